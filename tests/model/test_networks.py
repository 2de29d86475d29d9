"""Networks exported by PyTorch: see exports/generate.py."""

import json
import pickle
import shutil
import zipfile

import numpy as np
import pytest
from model_files import EXPORTS, PLANT, controls, load, refusal
from numpy.testing import assert_allclose

from certified.errors import ResourceError
from certified.model import esn, feedback
from certified.model.readers import common

TORCH = json.loads((EXPORTS / "outputs.json").read_text())
ACTIVATIONS = ["tanh", "relu", "linear"]


def of_file(name, **entries):
    for suffix in ("onnx", "safetensors"):
        if name.endswith(suffix):
            pytest.importorskip(suffix)
    return feedback(PLANT, {"file": EXPORTS / name, **entries})


def of_references(pattern):
    layers = [
        {key: str(EXPORTS / pattern.format(f"{key}{i}")) for key in "Wb"} | {"activation": name}
        for i, name in enumerate(ACTIVATIONS, 1)
    ]
    return feedback(PLANT, layers)


@pytest.mark.parametrize(
    "name",
    [
        *("dense.onnx", "dense-matmul.onnx", "dense-inputs.onnx", "dense-dynamo.onnx"),
        *("dense.safetensors", "dense.pt", "dense-legacy.pt", "dense-checkpoint.pt"),
        *("dense.npz", "dense.mat", "dense-checkpoint.pt:model_state_dict"),
    ],
)
def test_every_export_gives_the_same_exact_model(name):
    assert of_file(name, activation=ACTIVATIONS).document == of_references("{}.csv").document


@pytest.mark.parametrize("pattern", ["{}.csv", "dense.npz:{}", "dense.mat:{}"])
def test_the_loop_computes_what_pytorch_did(pattern):
    assert_allclose(controls(of_references(pattern), TORCH["x"]), TORCH["dense"], atol=1e-6)


@pytest.mark.parametrize("name", ["rnn.onnx", "rnn.safetensors", "rnn.pt"])
def test_a_recurrent_controller_adds_its_states(name):
    model = of_file(name, memory=True)
    assert model.loop.states == 2 + 3 + 3
    assert model.loop == of_file("rnn.pt").loop
    assert_allclose(controls(model, TORCH["x"]), TORCH["rnn"], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "shape"), [("dense.onnx", (1, 2)), ("softsign.onnx", (1, 2)), ("rnn.onnx", (1, 1, 2))]
)
def test_the_loop_computes_what_onnxruntime_does(name, shape):
    session = pytest.importorskip("onnxruntime").InferenceSession(EXPORTS / name)
    model = of_file(name, memory=False) if name == "rnn.onnx" else of_file(name)
    for x in np.float32(TORCH["x"]):
        (u,) = session.run(None, {session.get_inputs()[0].name: x.reshape(shape)})
        assert_allclose(controls(model, [x]).ravel(), u.ravel(), atol=1e-6)


def test_assumed_activations_are_announced_and_wrong_ones_refused():
    assert "tanh, tanh, linear" in of_file("dense.pt").notes[0]
    assert of_file("dense.pt", activation="relu").loop.activations == ("relu",) * 8
    assert "differs from the network's" in refusal(of_file, "dense.onnx", activation="relu")
    assert "has 3 layers" in refusal(of_file, "dense.pt", activation=["relu"])


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("unrolled.onnx", "loses its memory"),
        ("whole-module.pt", "whole-module pickle"),
    ],
)
def test_what_cannot_be_read_is_named_with_the_line_that_exports(name, found):
    error = refusal(of_file, name)
    assert found in error
    assert "torch.save(model.state_dict()" in error


def test_an_exported_lstm_has_both_of_its_states():
    weights, graph = of_file("lstm.pt"), of_file("lstm.onnx", memory=True)
    assert weights.loop.states == graph.loop.states == 2 + 2 * (3 + 3)
    assert_allclose(controls(graph, TORCH["x"]), controls(weights, TORCH["x"]), atol=1e-12)
    assert "starts afresh" in refusal(of_file, "lstm.onnx")


def test_a_recurrent_layer_can_be_the_plant():
    part = f"{EXPORTS / 'rnn.pt'}:rnn.{{}}_l0".format
    model = esn(part("weight_hh"), bias={"sum": [part("bias_ih"), part("bias_hh")]})
    assert model.loop.b_y == of_file("rnn.pt").loop.b_y[:3]


def test_a_missing_tensor_lists_those_present():
    error = refusal(esn, f"{EXPORTS / 'rnn.pt'}:weight_hh_l0")
    assert '"rnn.weight_ih_l0", "rnn.weight_hh_l0"' in error


@pytest.mark.parametrize("name", ["net.pt", "plain.pt", "net.pkl", "net.npz:W", "net.npy"])
def test_no_pickle_is_executed(tmp_path, name):
    class MakesFolder:
        def __reduce__(self):
            return type(tmp_path).mkdir, (tmp_path / "ran",)

    payload = pickle.dumps({"0.weight": MakesFolder()}, protocol=2)
    with zipfile.ZipFile(tmp_path / "net.pt", "w") as archive:
        archive.writestr("net/data.pkl", payload)
    for plain in ("plain.pt", "net.pkl"):
        (tmp_path / plain).write_bytes(payload)
    np.savez(tmp_path / "net.npz", W=np.array([MakesFolder()]))
    np.save(tmp_path / "net.npy", np.array([MakesFolder()]))
    assert "never loaded" in refusal(esn, str(tmp_path / name))
    assert not (tmp_path / "ran").exists()


def of_arrays(folder, shapes):
    np.savez(folder / "net.npz", **{name: np.ones(shape) for name, shape in shapes.items()})
    layers = feedback(PLANT, folder / "net.npz").document["controller"]["layers"]
    return [len(layer["W"]) for layer in layers]


def test_layers_follow_their_numbers_and_then_their_shapes(tmp_path):
    assert of_arrays(tmp_path, {"10.weight": (1, 3), "2.weight": (3, 2)}) == [3, 1]
    named = {"a.weight": (1, 4), "fc2.weight": (4, 3), "fc1.weight": (3, 2)}
    assert of_arrays(tmp_path, named) == [3, 4, 1]
    unclear = {"a.weight": (2, 2), "b.weight": (2, 2), "out.weight": (1, 2)}
    assert "do not give one order" in refusal(of_arrays, tmp_path, unclear)


def test_no_tensor_is_dropped_in_silence(tmp_path):
    shapes = {"0.weight": (1, 2), "1.running_mean": (1,)}
    assert '"1.running_mean" is not a weight' in refusal(of_arrays, tmp_path, shapes)


def test_external_onnx_data_stays_in_the_folder(tmp_path):
    pytest.importorskip("onnx")
    shutil.copy(EXPORTS / "dense-dynamo.onnx", tmp_path)
    (tmp_path / "dense-dynamo.onnx.data").symlink_to(EXPORTS / "dense-dynamo.onnx.data")
    content = {"kind": "feedback", "plant": PLANT, "controller": {"file": "dense-dynamo.onnx"}}
    assert "stays inside the folder" in refusal(load, tmp_path, content)


def test_a_missing_extra_is_named():
    with pytest.raises(ResourceError, match=r"certified-rnn\[onnx\]"):
        common.optional_library("no_such_module", "onnx", "here")
