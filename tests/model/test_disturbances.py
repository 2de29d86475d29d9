"""Disturbances, uncertain parameters and the requirement `settled`, as a model gives them."""

import json
from fractions import Fraction as F
from math import sin, tanh

import jsonschema
import numpy as np
import pytest
import sympy
from disturbed_models import UNIT, every_form, scalar
from model_files import load, refusal
from shared_cases import case

import certified
from certified.check.identity import check_same_model
from certified.errors import Rejected
from certified.model import load_model, model_from_document, model_schema, model_text, save_model
from certified.model.inspection import inspect
from certified.model.load import nominal, with_ranges
from certified.search.simulation import Simulator

MODELS = every_form()
LURE = {"kind": "lure", "A": [[0.5, 0], [0, 0.5]], "B": [1, 0], "C": [1, 0], "states": ["p", "v"]}
PUSHED = LURE | {"disturbances": {"w": [-1, 1]}, "B_d": [0, 1]}
FORMULA = {"kind": "feedback", "states": ["x"], "plant": {"next": ["x / 2 + w"]}}


def settled(**entries):
    return LURE | {"requirements": {"settled": entries}}


def test_the_pendulum_reads_its_wind_and_its_mass():
    model = load_model(case("disturbed/pendulum/model.json"))
    assert [(d.name, d.low, d.high, d.is_parameter) for d in model.disturbances] == [
        ("wind", F("-0.02"), F("0.02"), False),
        ("m", F("0.14"), F("0.16"), True),
    ]
    theta, omega, wind, m = 0.3, -0.2, 0.01, 0.145
    torque = 0.75 * tanh(-2.8 * theta - 0.6 * omega)
    rate = 9.81 / 0.5 * sin(theta) + (torque + wind - 0.05 * omega) / (m * 0.25)
    following = Simulator(model.loop).step([theta, omega], [wind, m])
    assert following == pytest.approx([theta + 0.02 * omega, omega + 0.02 * rate])
    assert (model.settling.after, model.sampling_time) == (150, F("0.02"))
    assert [s.high for s in model.settling.limits] == [F("0.04"), None, None]
    assert all(s.high is None for s in model.signals)


@pytest.mark.parametrize("model", MODELS[2:], ids=lambda model: model.kind)
def test_every_kind_adds_B_d_d_to_its_next_state(model):
    calm = model_from_document({**model.document, "B_d": None, "disturbances": None}, "calm")
    x = np.linspace(0.1, 0.5, model.loop.states)
    push = Simulator(model.loop).step(x, [0.5, -0.1]) - Simulator(calm.loop).step(x)
    assert push == pytest.approx([0.5 - 0.2 + 9, 2 - 0.5 + 18] + [0] * (len(x) - 2))


def test_the_controller_sees_the_noise_of_the_output():
    plant = {"next": ["v", "f"], "output": ["p + noise", "v"]}
    names = {"states": ["p", "v"], "inputs": ["f"], "disturbances": {"noise": [-1, 1]}}
    model = certified.feedback(plant, {"layers": UNIT, "reads": "output"}, **names)
    assert Simulator(model.loop).step([1, 2], [0.5]) == pytest.approx([2, tanh(-2.75)])


@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_a_saved_model_is_the_same_and_fits_the_schema(suffix, tmp_path):
    validator = jsonschema.Draft202012Validator(model_schema())
    for model in (*MODELS[:3], scalar(settled={"limits": {"x": [None, 1]}, "after": 0})):
        save_model(model, tmp_path / f"m.{suffix}")
        assert load_model(tmp_path / f"m.{suffix}") == model
        validator.validate(json.loads(model_text(model)))


def test_the_order_of_the_names_matters_only_to_B_d():
    sorted_keys = json.loads(json.dumps(MODELS[0].document, sort_keys=True))
    assert model_from_document(sorted_keys, "sorted").loop == MODELS[0].loop
    assert [d.name for d in MODELS[1].disturbances] == ["wind", "d"]


def test_ranges_may_be_arrays_under_symbols():
    x, w, a = sympy.symbols("x w a")
    plant = {"next": [a * x + w], "parameters": {a: np.array([0.25, 0.5])}}
    model = certified.feedback(plant, states=[x], disturbances={w: (sympy.Rational(-1, 3), 1)})
    assert model.loop.disturbances == ((F(-1, 3), 1), (F(1, 4), F(1, 2)))


def test_a_range_of_one_point_is_a_number():
    model, x = MODELS[0], [0.3, 0.1]
    assert [d.name for d in model.disturbances] == ["d", "wind", "m"]
    assert not nominal(model).loop.disturbances
    assert Simulator(nominal(model).loop).step(x) == pytest.approx(Simulator(model.loop).step(x))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PUSHED | {"disturbances": {"w": 1}}, "holds 1 number, but a range [low, high]"),
        (PUSHED | {"disturbances": {"w": [1, 2, 3]}}, "holds 3 numbers"),
        (PUSHED | {"disturbances": {"w": [None, 1]}}, "both ends of its range are needed"),
        (PUSHED | {"disturbances": {"w": None}}, "but a range [low, high] is expected"),
        (PUSHED | {"disturbances": {"w": {"low": 1}}}, "but a range [low, high] is expected"),
        (PUSHED | {"disturbances": {"w": [1, -1]}}, "must be [low, high], but 1 > -1"),
        (PUSHED | {"disturbances": {" ": [0, 1]}}, "has an empty name"),
        (PUSHED | {"disturbances": {"p": [0, 1]}}, "which a disturbance or parameter has too"),
        (PUSHED | {"disturbances": [[0, 1]]}, "but a table is expected"),
        (PUSHED | {"disturbances": None}, '"B_d" is given, but there are no "disturbances"'),
        (PUSHED | {"B_d": None}, 'has "w", but nothing lets it act'),
        (PUSHED | {"B_d": [1, 2, 3]}, "the loop has 2 states"),
        (PUSHED | {"B_d": [[1, 2], [3, 4]]}, '"disturbances" has 1 name'),
        (FORMULA | {"disturbances": {"w": [0, 1], "z": [0, 1]}}, 'has "z", but nothing lets it'),
        (FORMULA | {"disturbances": {"x": [0, 1]}}, "names both a state and a disturbance"),
        (settled(), '"requirements.settled.limits" is missing'),
        (settled(limits={}), "names no signal"),
        (settled(limits={"q": [0, 1]}), "is no state, output or input"),
        (settled(limits={"p": [0, 1]}, after=-1), "a whole number from 0 to"),
        (settled(limits={"p": [0, 1]}, after=1.5), "a whole number from 0 to"),
        (LURE | {"sampling_time": 0}, "must be positive"),
        ({"kind": "feedback", "plant": {"A": 1, "B": 1}, "sampling_time": 1}, "samples nothing"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(data, message, tmp_path):
    assert message in refusal(load, tmp_path, data)


def test_a_discrete_model_may_name_its_sampling_time(tmp_path):
    assert load(tmp_path, LURE | {"sampling_time": 10}).sampling_time == 10
    assert certified.feedback({"next": ["x1"]}, sampling_time="0.1").sampling_time == F("0.1")


def test_inspect_lists_the_ranges(tmp_path):
    save_model(scalar(), tmp_path / "m.json")
    contents = inspect(str(tmp_path / "m.json"))
    assert contents["disturbances"] == [{"name": "d", "low": -0.1, "high": 0.1, "parameter": False}]
    assert contents["nodes"] == {"sat": 1}


def test_another_range_or_settled_limit_makes_another_model():
    model = scalar(settled={"limits": {"x": [-1, 1]}})
    assert check_same_model(model, model) == []
    for other in (
        with_ranges(model, [(F(-1), F(1))]),
        scalar(settled={"limits": {"x": [-1, 2]}}),
        scalar(settled={"limits": {"x": [-1, 1]}, "after": 3}),
    ):
        with pytest.raises(Rejected, match="another model"):
            check_same_model(model, other)
