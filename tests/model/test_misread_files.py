"""The shared files that were once read as another loop. Each twin is the real loop, inline."""

import json
import shutil

import pytest
from command_line import run
from model_files import load, refusal
from shared_cases import case

from certified.model import load_model

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def twin(name):
    return load_model(case(f"faults/{name}/twin.json"))


def with_entries(folder, name, **entries):
    """The case's model, with these entries added to its controller."""
    source = case(f"faults/{name}")
    for file in source.iterdir():
        shutil.copyfile(file, folder / file.name)
    content = json.loads((source / "model.json").read_text())
    content["controller"] |= entries
    return load(folder, content)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("model-prefix-drops-tensors", '"head"'),
        ("layer-order", '"controller.order"'),
        ("onnx-stateless-rnn", "starts afresh at every call"),
        ("onnx-window", "runs over them as a window"),
    ],
)
def test_a_file_with_two_readings_is_refused(name, cause):
    assert cause in refusal(load_model, case(f"faults/{name}/model.json"))


@pytest.mark.parametrize(
    ("name", "entries", "code"),
    [
        ("model-prefix-drops-tensors", {"order": ["model", "head"]}, 1),
        ("layer-order", {"order": ["fc1", "rnn", "fc2"]}, 1),
        ("onnx-initial-h", {}, 1),
        ("onnx-stateless-rnn", {"memory": False}, 1),
        ("safetensors-tied", {}, 1),
        ("onnx-bfloat16", {}, 0),
        ("csv-zero-one", {}, 1),
        ("actor-final-tanh", {"last_activation": "tanh", "output": {"scale": 0.5}}, 0),
    ],
)
def test_the_loop_is_its_twin_and_has_its_verdict(tmp_path, name, entries, code):
    model = with_entries(tmp_path, name, **entries)
    assert (model.loop, model.signals) == (twin(name).loop, twin(name).signals)
    outcome = run("certify", tmp_path / "model.json", "--no-coq", "--json", "--method", "auxiliary")
    assert outcome.code == code
    assert (outcome.result["verdict"] == "refuted") == (code == 1)


def test_an_assumed_last_layer_is_stated_wherever_the_result_is(tmp_path):
    path, bundle = case("faults/actor-final-tanh/model.json"), tmp_path / "b"
    certified = run("certify", path, "--no-coq", "--out", bundle, "--method", "auxiliary")
    verified = run("verify", bundle, "--no-coq", "--json")
    report = (bundle / "report.html").read_text()
    for text in (certified.out, " ".join(verified.result["notes"]), report):
        assert "The last layer was taken as linear" in text
        assert "controller.last_activation" in text
        assert "controller.output" in text
    assert json.loads((bundle / "certificate.json").read_text())["format"] == 1
