"""Whatever a file holds, loading gives a model or an InputError."""

import contextlib
import copy
import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_files import EXPORTS, PLANT, RNN, load

from certified.errors import InputError
from certified.model import load_claim, model_from_document, model_text, rnn
from certified.model.numbers import number_text, parse_number

SEEDS = [
    RNN
    | {
        "B_u": [0, 1],
        "K": [1, 2],
        "C_m": [1, 0],
        "notes": ["a"],
        "activation": ["sat"],
        "states": ["a", {"name": "b", "unit": "m"}],
        "outputs": [{"scale": 2, "offset": 1}],
        "requirements": {"initial_box": {"low": 0, "high": 1}, "limits": {"a": [0, 1]}},
        "performance": {"Q": [1, 0], "R": 1},
    },
    {"kind": "esn", "W_x": 1, "W_u": 1, "W_y": 1, "leak": 1, "integrator": True, "reference": 1},
    {"kind": "nnarx", "output_lags": 1, "input_lags": 2, "W_y": 1, "W_u": [1, 2], "W_out": 1},
    {
        "kind": "feedback",
        "plant": PLANT | {"C": [1, 0], "continuous": True, "sampling_time": 1},
        "controller": {
            "reads": "output",
            "layers": [{"W": 1, "W_h": 1}, {"W": 1, "b": 1}],
            "last_activation": "tanh",
            "input": {"offset": 1, "scale": 3},
            "output": {"offset": 1, "scale": 3},
        },
        "input_limit": 1,
    },
]
SCALARS = st.one_of(
    st.sampled_from([None, True, "", "1/3", "1e99", "a.csv", "\0.mat:x", "tanh", "\ud800"]),
    st.integers(-2, 3),
    st.floats(),
    st.text(max_size=4),
)
KEYS = st.sampled_from(["low", "high", "name", "W", "file", "a", ""])
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v, max_size=3) | st.dictionaries(KEYS, v, max_size=2), max_leaves=5
)
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 2), st.binary(max_size=2)), max_size=3
)


def places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def edited(data, edits):
    for position, removed, inserted in edits:
        position %= len(data)
        data = data[:position] + inserted + data[position + removed :]
    return data


def survives(folder, content, name="model.json"):
    """A model that loads must also stand alone and be saved without loss."""
    try:
        model = load(folder, content, name)
    except InputError as error:
        message = str(error)
    else:
        assert model_from_document(model.document, "copy") == model
        assert load(folder, model_text(model, toml=True), "copy.toml") == model
        return
    assert message.startswith(str(folder))
    assert message.isprintable()


@settings(max_examples=400)
@given(st.sampled_from(SEEDS), st.integers(0, 999), VALUES)
def test_any_value_in_any_place(tmp_path, seed, position, value):
    content = copy.deepcopy(seed)
    spots = list(places(content))
    parent, key = spots[position % len(spots)]
    parent[key] = value
    survives(tmp_path, content)


@given(st.sampled_from(SEEDS), st.booleans(), EDITS)
def test_damaged_text(tmp_path, seed, toml, edits):
    text = model_text(model_from_document(seed, "seed"), toml=toml)
    survives(tmp_path, edited(text.encode(), edits), "m.toml" if toml else "m.json")


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*'012,,;.\n\n \t"-e#x|/', "1.5", "\r", "\xa0", "nan"]), max_size=16)
)
def test_any_csv(tmp_path, pieces):
    (tmp_path / "m.csv").write_text("".join(pieces), encoding="utf-8")
    survives(tmp_path, {"kind": "esn", "W_x": "m.csv"})


@pytest.mark.parametrize(
    "name",
    ["dense.onnx", "rnn.onnx", "dense-legacy.pt", "dense.safetensors", "dense.npz", "dense.mat"],
)
@given(
    st.lists(
        st.tuples(st.integers(0, 9999), st.just(1), st.binary(min_size=1, max_size=1)), max_size=3
    )
)
def test_damaged_binary_files(tmp_path, name, edits):
    if name.endswith(("onnx", "safetensors")):
        pytest.importorskip(name.partition(".")[2])
    (tmp_path / name).write_bytes(edited((EXPORTS / name).read_bytes(), edits))
    survives(tmp_path, {"kind": "feedback", "plant": PLANT, "controller": {"file": name}})


@given(st.sampled_from(["P", "S", "center", "U", "L", "h"]), VALUES)
def test_any_claim(tmp_path, key, value):
    (tmp_path / "claim.json").write_text(json.dumps({"S": [[1, 0], [0, 1]], key: value}))
    with contextlib.suppress(InputError):
        claim = load_claim(tmp_path / "claim.json", rnn(**RNN))
        assert claim.P == claim.P.T


@given(st.fractions(-1e9, 1e9) | st.floats(-1e99, 1e99).map(Fraction))
def test_a_number_survives_its_text(number):
    assert parse_number(number_text(number), "x") == Fraction(number_text(number)) == number


@given(
    st.from_regex(
        r"[+-]?([0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9})([eE]-?[0-8]?[0-9])?", fullmatch=True
    )
)
def test_decimals_agree_with_the_standard_library(text):
    assert parse_number(text, "x") == Fraction(text)
