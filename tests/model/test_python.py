"""Models from NumPy, python-control, SciPy and live torch modules."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from model_files import EXPORTS, PLANT, RNN, controls, refusal
from numpy.testing import assert_allclose
from scipy import signal, sparse

from certified.model import esn, feedback, lure, model_from_document, rnn

LAYERS = [{"W": [-1, -2], "activation": "tanh"}]
CONTINUOUS = [[0, 1], [9.81, -0.3]], [[0], [2]], [[1, 0]], [[0]]


@pytest.mark.parametrize(
    ("value", "exact"),
    [
        (0.1, Fraction(0.1)),
        ("0.1", Fraction(1, 10)),
        (Decimal("0.1"), Fraction(1, 10)),
        (np.array([[Fraction(1, 3)]]), Fraction(1, 3)),
        (np.float32([[0.1]]), Fraction(13421773, 2**27)),
        (np.array([2**62 + 1]), 2**62 + 1),
        (sparse.csr_array([[0.5]]), Fraction(1, 2)),
        (5e-324, Fraction(1, 2**1074)),
    ],
)
def test_a_number_keeps_its_exact_value(value, exact):
    model = lure(value, 0, 1)
    assert model_from_document(model.document, "copy").loop.A[0, 0] == exact


def test_bad_arrays_and_keywords_are_named():
    assert refusal(rnn, **RNN, bx=1) == 'rnn(): unknown key "bx"; did you mean "b_x"?'
    assert "complex" in refusal(esn, np.array([[1j]]))
    assert "two dimensions" in refusal(esn, np.zeros((1, 1, 1)))
    assert "not a finite" in refusal(esn, np.array([[np.inf]]))
    assert "StateSpace is expected" in refusal(feedback, "plant", LAYERS)


@pytest.mark.parametrize("library", ["control", "scipy.signal"])
def test_a_continuous_plant_needs_a_sampling_time_and_says_what_is_proved(library):
    plant = pytest.importorskip(library).StateSpace(*CONTINUOUS)
    assert "a continuous-time plant needs one" in refusal(feedback, plant, LAYERS)
    model = feedback(plant, LAYERS, sampling_time=0.05)
    A, B, *_ = signal.cont2discrete(tuple(map(np.array, CONTINUOUS)), 0.05)
    assert_allclose(model.loop.A.floats, A, rtol=1e-14)
    assert_allclose(model.loop.B.floats, B, rtol=1e-14)
    assert "about the discretised matrices" in model.notes[0]
    assert model_from_document(model.document, "copy") == model


def test_a_discrete_plant_is_taken_as_it_is():
    plant = pytest.importorskip("control").ss(PLANT["A"], PLANT["B"], [[1, 0]], 0, dt=0.1)
    model = feedback(plant, LAYERS)
    assert (model.loop, model.notes) == (feedback(PLANT, LAYERS).loop, ())
    assert "differs" in refusal(feedback, plant, LAYERS, sampling_time=0.2)


@pytest.mark.parametrize("stated", ["0.05", "1/20", 0.05, Fraction(1, 20), np.float32(0.05)])
def test_a_sampling_time_is_the_plants_own_however_it_is_written(stated):
    plant = pytest.importorskip("control").ss(1.2, 1, 1, 0, 0.05)
    layers = [{"W": [-0.75], "activation": "tanh"}]
    assert feedback(plant, layers, sampling_time=stated) == feedback(plant, layers)


@pytest.mark.parametrize("stated", ["0.05", None])
def test_an_open_time_base_is_asked_about(stated):
    plant = pytest.importorskip("control").ss(1.2, 1, 1, 0, None)
    error = refusal(feedback, plant, [{"W": -0.75}], sampling_time=stated)
    assert "continuous or in discrete time?" in error


def test_two_sampling_times_must_agree():
    plant = {"A": 1, "B": 1, "continuous": True, "sampling_time": "0.1"}
    assert "differs" in refusal(feedback, plant, [{"W": 1}], sampling_time=0.2)


def test_the_last_activation_of_inline_layers():
    model = feedback(PLANT, {"layers": [{"W": np.eye(2)}, {"W": [1, 2]}], "last_activation": "sat"})
    assert (model.loop.activations, model.notes) == (("tanh", "tanh", "sat"), ())
    assert "differs" in refusal(feedback, PLANT, {"layers": LAYERS, "last_activation": "sat"})


def test_a_plant_too_fast_to_sample_is_refused():
    plant = {"A": 1e6, "B": 1, "continuous": True, "sampling_time": 1}
    assert "too fast" in refusal(feedback, plant, [{"W": 1}])


def test_importing_the_readers_loads_none_of_their_libraries():
    heavy = {"torch", "onnx", "h5py", "safetensors", "control", "scipy"}
    script = f"import sys, certified.model; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.fixture
def torch():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    return torch


def test_a_module_computes_what_its_loop_does(torch):
    nn = torch.nn
    inner = nn.Sequential(nn.Linear(3, 3), nn.Linear(3, 4, bias=False), nn.Sigmoid(), nn.Dropout())
    ending = nn.Linear(4, 1), nn.Softsign(), nn.Hardtanh(-0.5, 0.01), nn.Identity()
    network = nn.Sequential(nn.Linear(2, 3), nn.ReLU6(), inner, *ending).eval()
    x = 9 * torch.randn(20, 2)
    assert_allclose(controls(feedback(PLANT, network), x.numpy()), network(x).detach(), atol=1e-6)


def test_a_recurrent_module_computes_what_its_loop_does(torch):
    network, x = torch.nn.RNN(2, 1, num_layers=2), torch.randn(6, 2)
    expected = network(x)[0].detach()
    assert feedback(PLANT, network.state_dict()).loop == feedback(PLANT, network).loop
    assert_allclose(controls(feedback(PLANT, network), x.numpy()), expected, atol=1e-6)


def test_a_module_that_may_compute_something_else_is_refused(torch):
    nn = torch.nn

    hooked = nn.Linear(2, 1)
    hooked.register_forward_hook(lambda *_: None)
    cases = {
        "hooks": hooked,
        "GELU": nn.Sequential(nn.Linear(2, 1), nn.GELU()),
        "bidirectional": nn.RNN(2, 1, bidirectional=True),
        ".eval()": nn.Sequential(nn.Dropout(), nn.Linear(2, 1)),
    }
    for message, module in cases.items():
        assert message in refusal(feedback, PLANT, module)


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float64"])
def test_saved_views_and_types_keep_their_values(torch, tmp_path, dtype):
    view = torch.randn(5, 6).to(getattr(torch, dtype))[1:3, 2::2].T
    torch.save({"W": torch.nn.Parameter(view)}, tmp_path / "w.pt")
    pytest.importorskip("safetensors.torch").save_file(
        {"W": view.contiguous()}, tmp_path / "w.safetensors"
    )
    for given in (view, tmp_path / "w.pt", tmp_path / "w.safetensors"):
        assert esn(given).loop.C.floats.tolist() == view.tolist()


@pytest.mark.slow
def test_fresh_exports_agree_with_each_other(torch, tmp_path):
    pytest.importorskip("onnxscript")
    subprocess.run([sys.executable, EXPORTS / "generate.py", tmp_path], check=True)
    files = [path for path in tmp_path.glob("dense*") if path.suffix != ".data"]
    assert len(files) == 10
    assert len({feedback(PLANT, path, activation=["tanh", "relu"]).loop for path in files}) == 1
