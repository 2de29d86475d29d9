"""What stands around a controller's layers: anchors, limits, leaky ReLUs, and no layers at all."""

import warnings
from fractions import Fraction as F

import numpy as np
import pytest
from model_files import PLANT, RNN, controls, load, refusal, step

import certified
from certified.exact import Matrix
from certified.model import with_gain

RANDOM = np.random.default_rng(0)
W1, B1, W2 = RANDOM.normal(size=(4, 2)), RANDOM.normal(size=4), RANDOM.normal(size=(1, 4))
POINTS = 3 * RANDOM.normal(size=(20, 2))
FUNCTIONS = {
    "relu": lambda y: np.maximum(y, 0),
    "tanh": np.tanh,
    "leaky_relu": lambda y: np.maximum(y, 0.01 * y),
}


def layers(activation, **entries):
    hidden = {"W": W1, "b": B1, "activation": activation, **entries}
    return [hidden, {"W": W2, "b": 0.5, "activation": "linear"}]


def network(function, x):
    return function(x @ W1.T + B1) @ W2.T + 0.5


@pytest.mark.parametrize("activation", FUNCTIONS)
def test_an_anchor_shifts_the_output_before_the_limit(activation):
    anchor, function = {"at": [1, -2], "gives": 0.25}, FUNCTIONS[activation]
    controller = {"layers": layers(activation), "anchor": anchor}
    model = certified.feedback(PLANT, controller, input_limit=1)
    shifted = network(function, POINTS) - network(function, np.array([1, -2])) + 0.25
    assert controls(model, POINTS) == pytest.approx(np.clip(shifted, -1, 1))
    assert model.loop.neurons == (9 if activation == "tanh" else 5)


def test_an_anchor_is_in_terms_of_what_the_controller_reads():
    controller = {"layers": [{"W": 2}], "reads": "output", "anchor": {"at": 1, "gives": 3}}
    model = certified.feedback(PLANT | {"C": [1, 1]}, controller)
    assert controls(model, [np.array([0.25, 0.75])]) == pytest.approx(3)


def test_a_lopsided_limit_clips_at_each_end():
    model = certified.feedback(PLANT, layers("relu"), input_limit={"low": -2, "high": -0.1})
    expected = np.clip(network(FUNCTIONS["relu"], POINTS), -2, -0.1)
    assert {-2, -0.1} < set(expected.flat)
    assert controls(model, POINTS) == pytest.approx(expected)


@pytest.mark.parametrize("slope", [0.2, [0.1, -1, 0, 2]])
def test_a_leaky_relu_has_its_negative_slope(slope):
    model = certified.feedback(PLANT, layers("Leaky ReLU", negative_slope=slope))
    expected = network(lambda y: np.where(y > 0, y, y * slope), POINTS)
    assert controls(model, POINTS) == pytest.approx(expected)


def test_every_kind_with_neurons_takes_a_leaky_relu():
    leaky, x = {"activation": "leaky_relu", "negative_slope": 0.25}, np.array([-4.0])
    assert step(certified.esn(2, **leaky), x)[0] == -2
    assert step(certified.lure(0, 1, 1, **leaky), x)[0] == -3
    assert step(certified.nnarx(1, 1, 3, output_lags=1, input_lags=1, **leaky), x)[0] == -3
    coupled = certified.rnn(0, [0, 1], [1, 0], D_sigma=[[0, 0], [2, 0]], **leaky)
    assert step(coupled, x)[0] == -0.5


@pytest.mark.parametrize("limit", [None, 2])
def test_a_plant_with_no_controller_takes_a_gain(limit):
    model = certified.feedback({"next": ["x2", "sin(x1) + u1"]}, input_limit=limit)
    assert (model.plant.K, controls(model, POINTS).any()) == (None, False)
    K = Matrix.of([[F(-1), F(1, 2)]])
    closed = with_gain(model, K)
    expected = np.clip(POINTS @ K.floats.T, -(limit or np.inf), limit)
    assert controls(closed, POINTS) == pytest.approx(expected)
    assert (closed.plant.K, closed.plant.loop) == (K, model.plant.loop)
    assert model.plant.loop.C + model.plant.D_u @ K == closed.loop.C
    assert with_gain(closed, None) == model


def test_a_network_is_no_gain():
    assert "has no gain" in refusal(with_gain, certified.feedback(PLANT, layers("tanh")), None)


def test_a_controllers_memory_needs_no_names():
    recurrent = [{"W": [1, 1], "W_h": 0.5}]
    model = certified.feedback({"next": ["b", "a + u1"]}, recurrent, states=["a", "b"])
    assert [signal.name for signal in model.signals] == ["a", "b", "x3", "u1"]


ANCHOR = {"at": [0, 0], "gives": 0}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"input_limit": {"low": 1, "high": 1}}, 'must be below "high"'),
        ({"input_limit": {"high": 1}}, '"input_limit.low" is missing'),
        ({"controller": {"layers": [{"W": [1, 1], "W_h": 1}], "anchor": ANCHOR}}, "recurrent"),
        ({"controller": {"layers": [{"W": [1, 1]}], "anchor": {"at": 0}}}, 'gives" is missing'),
        ({"controller": {"layers": [{"W": [1, 1], "negative_slope": 1}]}}, "no activation is"),
        ({"controller": {"layers": [{"W": [1, 1]}]}, "negative_slope": 1}, "no activation is"),
        ({"controller": {}}, "must be given"),
        ({"activation": "relu"}, 'there is no "controller"'),
        ({"plant": {"next": "x1"}, "controller": {"layers": [{"W": 1}]}}, 'no "inputs"'),
        (RNN | {"plant": None, "negative_slope": 1}, 'no activation is "leaky_relu"'),
    ],
)
def test_an_entry_that_cannot_act_is_refused(entries, message, tmp_path):
    content = {"kind": "feedback", "plant": PLANT} | entries
    assert message in refusal(load, tmp_path, {k: v for k, v in content.items() if v is not None})


def test_a_leaky_relu_is_read_from_modules_graphs_and_weights(tmp_path):
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    module = torch.nn.Sequential(
        torch.nn.Linear(2, 4), torch.nn.LeakyReLU(0.25), torch.nn.Linear(4, 1)
    )
    model = certified.feedback(PLANT, module)
    expected = module(torch.tensor(POINTS).float()).detach().numpy()
    assert controls(model, POINTS) == pytest.approx(expected, abs=1e-5)

    weights = {"file": module.state_dict(), "activation": "leaky_relu"}
    assert certified.feedback(PLANT, weights, negative_slope=0.25).loop == model.loop
    assert any("the slope 0.01" in note for note in certified.feedback(PLANT, weights).notes)
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(module, (torch.ones(1, 2),), tmp_path / "net.onnx", dynamo=False)
    assert certified.feedback(PLANT, tmp_path / "net.onnx").loop == model.loop
    wrong = {"file": tmp_path / "net.onnx", "negative_slope": 0.2}
    assert "differs from the network's, 0.25" in refusal(certified.feedback, PLANT, wrong)


def test_the_scalings_stay_in_the_model_and_inside_its_anchor():
    scalings = {"input": {"offset": [1, 2], "scale": [3, 4]}, "output": {"offset": 5, "scale": 7}}
    model = certified.feedback(PLANT, {"layers": layers("tanh"), "anchor": ANCHOR, **scalings})
    seen = (np.vstack([POINTS, [0, 0]]) - [1, 2]) / [3, 4]
    outputs = 5 + 7 * network(np.tanh, seen)
    assert controls(model, POINTS) == pytest.approx(outputs[:-1] - outputs[-1])
    assert model.document["controller"]["input"]["scale"] == ["3", "4"]


@pytest.mark.parametrize(
    ("name", "settings", "other"),
    [
        ("ELU", {}, {"alpha": 2}),
        ("Softplus", {}, {"beta": 2}),
        ("GELU", {"approximate": "tanh"}, None),
        ("SiLU", {}, None),
        ("PReLU", {"num_parameters": 4}, None),
    ],
)
def test_a_modules_activation_is_read_with_its_settings(name, settings, other):
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    nn = torch.nn
    module = nn.Sequential(nn.Linear(2, 4), getattr(nn, name)(**settings), nn.Linear(4, 1)).double()
    expected = module(torch.tensor(POINTS)).detach().numpy()
    assert controls(certified.feedback(PLANT, module), POINTS) == pytest.approx(expected)
    if other:
        module[1] = getattr(nn, name)(**other)
        expected = module(torch.tensor(POINTS)).detach().numpy()
        assert controls(certified.feedback(PLANT, module), POINTS) == pytest.approx(expected)
