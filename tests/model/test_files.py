"""JSON and TOML model files: what they mean, and what is refused."""

import inspect
import json
import re
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest
from model_files import PLANT, RNN, load, refusal
from shared_cases import CASES, case

import certified
from certified.model import load_model, model_schema, rnn, save_model
from certified.model.entries import KINDS
from certified.model.forms import alternatives

ESN = {"kind": "esn", "W_x": [[0.5]]}
NARX = {"kind": "nnarx", "output_lags": 1, "input_lags": 2, "W_y": 1, "W_u": [1, 2], "W_out": 1}
FEEDBACK = {"kind": "feedback", "plant": PLANT, "controller": {"layers": [{"W": [[1, 2]]}]}}
LABELLED = RNN | {
    "name": 'Tank "β" <b>\n\x7f',
    "notes": ["1.5"],
    "B_u": [0, 1],
    "C_m": [2, 0],
    "K": ["1/3", -0.5],
    "states": ["7", {"name": "level", "unit": "cm"}],
    "outputs": [{"name": "pH value", "scale": 0.5, "offset": 7}],
    "inputs": "name",
    "requirements": {
        "initial_box": {"low": -0.1, "high": [0.2, 0.3]},
        "limits": {"pH value": [6, 8], "name": {"high": 2}},
    },
    "guess": [1, 2],
    "performance": {"Q": [[1, 0], [0, 0]], "R": [0, 1]},
}


def test_text_means_exactly_the_decimal_written(tmp_path):
    text = '{"kind": "lure", "A": 0.1, "B": "1/3", "C": 1.00000000000000000000001e-2}'
    document = load(tmp_path, text).document
    values = [Fraction(document[key][0][0]) for key in "ABC"]
    assert values == [Fraction(1, 10), Fraction(1, 3), Fraction(10**23 + 1, 10**25)]
    toml = load(tmp_path, 'kind = "lure"\nA = 1_0.1\nB = 0\nC = 1', "m.toml")
    assert (toml.name, toml.loop.A[0, 0]) == ("m", Fraction(101, 10))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, suffix):
    clean, path = rnn(**RNN, name="Réacteur"), tmp_path / f"model.{suffix}"
    save_model(clean, path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    model = load_model(path)
    assert (model.name, model.loop) == (clean.name, clean.loop)
    assert bool(model.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *[(" Tanh ", "tanh"), ("tansig", "tanh"), ("LOGSIG", "logistic"), ("satlins", "sat")],
        *[("Hardtanh", "sat"), ("purelin", "linear"), ("poslin", "relu"), ("ReLU", "relu")],
    ],
)
def test_names_from_other_tools(tmp_path, written, name):
    assert load(tmp_path, RNN | {"kind": " RNN", "activation": written}).loop.activations == (name,)


def test_names_survive_shift_jis_and_a_stray_byte(tmp_path):
    text = json.dumps(RNN | {"name": "表示 é"}, ensure_ascii=False)
    assert load(tmp_path, text.replace(" é", "").encode("cp932")).name == "表示"
    assert load(tmp_path, text.encode().replace("é".encode(), b"\xe9")).name == "表示 é"


def test_names_units_and_requirements(tmp_path):
    model = load(tmp_path, LABELLED)
    _, level, pH, flow = model.signals
    assert (level.name, level.unit, level.low) == ("level", "cm", None)
    assert (pH.x, pH.offset, pH.low, pH.high) == ((1, 0), 7, 6, 8)
    assert (flow.kind, flow.x[0], flow.low, flow.high) == ("input", Fraction(1, 3), None, 2)
    assert model.initial_box.low == (Fraction(-1, 10),) * 2
    assert model.initial_box.high == (Fraction(2, 10), Fraction(3, 10))
    assert model.guess == (1, 2)
    assert model.performance.R.rows == ((0,), (1,))


@pytest.mark.parametrize("suffix", ["json", "toml"])
@pytest.mark.parametrize("content", [LABELLED, ESN | {"leak": 0.1}, NARX, FEEDBACK])
def test_a_saved_model_loads_the_same(tmp_path, content, suffix):
    model = load(tmp_path, content)
    save_model(model, tmp_path / f"saved.{suffix}")
    assert load_model(tmp_path / f"saved.{suffix}") == model


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    assert "cannot write" in refusal(save_model, rnn(**RNN), tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def limit(value):
    return RNN | {"requirements": {"limits": value}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RNN | {"B_sigma": [[1, 2], [3, 4]]}, '"B_sigma" is 2x2, but "C" has 1 row, so 2x1 is'),
        (RNN | {"B_sigma": [[1, 2]]}, "is it transposed?"),
        (RNN | {"A": [[1, 2]]}, '"A" is 1x2, but it must be square'),
        (RNN | {"A": [[1, 2], [3]]}, '"A" is ragged: row 2 has 1'),
        (RNN | {"A": [[1, 2], 3]}, "row 2 is not a list"),
        (RNN | {"A": []}, '"A" is empty'),
        (RNN | {"A": None}, '"A" is missing'),
        (RNN | {"A": [[1, float("nan")], [0, 0]]}, '"A", row 1, column 2, is NaN'),
        (RNN | {"C": [1, True]}, '"C", entry 2, is true'),
        (RNN | {"C": [1, "0,5"]}, "write a decimal point"),
        (RNN | {"C": [1, "1/0"]}, "divides by zero"),
        (RNN | {"C": [1, "__import__('os')"]}, "which is not a number"),
        (RNN | {"b_x": [1, 2, 3]}, '"b_x" has length 3, but "A" has 2 rows'),
        (RNN | {"bx": [1, 2]}, 'unknown key "bx"; did you mean "b_x"?'),
        (RNN | {"D_sigma": 1}, "not strictly lower triangular"),
        (RNN | {"K": [1, 2]}, '"K" is given, but neither'),
        (RNN | {"activation": "satlin"}, '"satlin", which is not supported'),
        (RNN | {"activation": ["tanh", "sat"]}, '"activation" has 2 names'),
        (RNN | {"kind": "rn"}, 'did you mean "rnn"?'),
        (RNN | {"name": 5}, "text in quotes is expected"),
        (RNN | {"name": "\ud800"}, "surrogate"),
        (RNN | {"states": ["a"]}, '"states" has 1 item, but the loop has 2 states'),
        (RNN | {"states": ["a", "a"]}, "which another signal has too"),
        (RNN | {"states": ["a", {"offset": 1}]}, 'unknown key "states[1].offset"'),
        (RNN | {"requirements": {"initial_box": {"low": 1, "high": 0}}}, 'is above "high"'),
        (limit({"x3": [0, 1]}), "is no state, output or input"),
        (limit({"x1": [1, 0]}), 'is above "high" for "x1"'),
        (limit({"x1": 1}), "a pair [low, high]"),
        (limit({"x1": {}}), 'neither "low" nor "high"'),
        (ESN | {"reference": 1}, "acts only with"),
        (ESN | {"integrator": True}, 'there is no "W_y"'),
        (ESN | {"integrator": "false"}, "true or false is expected"),
        (ESN | {"leak": 0}, '"leak" must be above 0'),
        (ESN | {"W_u": 1, "W_y": 1, "integrator": True, "K": 1}, "2 states with the integrator"),
        (NARX | {"input_lags": 3}, 'not a multiple of "input_lags"'),
        (NARX | {"output_lags": 0.5}, "a whole number"),
        (NARX | {"output_lags": 1e9}, "a whole number from 1 to"),
        (NARX | {"bias": {"sum": [1]}}, "a list of two vectors"),
        (FEEDBACK | {"input_limit": [-1, 1]}, '"input_limit" has length 2'),
        (FEEDBACK | {"input_limit": 0}, "must be positive"),
        (FEEDBACK | {"controller": {}}, "must be given"),
        (FEEDBACK | {"controller": {"layers": [{"W": [1, 2], "bias": 1}]}}, "layers[0].bias"),
        (FEEDBACK | {"plant": PLANT | {"continuous": True}}, '"plant.sampling_time" is missing'),
        (FEEDBACK | {"plant": PLANT | {"sampling_time": 1}}, 'without "continuous": true'),
        ({"P": [[1]]}, "looks like a claim"),
        ({"Kind": "rnn"}, 'did you mean "kind"?'),
        ([1], "a table is expected"),
        ("", "the file is empty"),
        (json.dumps(RNN)[:-9], "may be truncated"),
        ('{"kind": "rnn", "kind": "esn"}', 'the key "kind" is repeated'),
        ('{"kind": "rnn",}', "a comma after the last item (line 1"),
        (b"\x93NUMPY\x01\0", "binary file"),
    ],
)
def test_an_error_names_the_file_the_field_and_the_cause(tmp_path, content, message):
    error = refusal(load, tmp_path, content)
    assert error.startswith(f"{tmp_path / 'model.json'}: ")
    assert message in error


def test_toml_errors(tmp_path):
    assert '"A = 2"' in refusal(load, tmp_path, "A = 1\nA = 2\n", "m.toml")
    assert "not a finite" in refusal(load, tmp_path, 'kind = "lure"\nA = inf', "m.toml")
    assert "a real number" in refusal(load, tmp_path, 'kind = "lure"\nA = 2020-01-01', "m.toml")


def test_a_missing_file_or_a_folder(tmp_path):
    assert "no such file" in refusal(load_model, tmp_path / "none.json")
    assert "is a folder" in refusal(load_model, tmp_path)


def test_a_reference_stays_in_its_folder(tmp_path):
    inner = tmp_path / "inner"
    (inner / "sub").mkdir(parents=True)
    for folder in (tmp_path, inner / "sub"):
        (folder / "C.csv").write_text("1\n-1\n")
    (inner / "link.csv").symlink_to(tmp_path / "C.csv")
    assert load(inner, RNN | {"C": "sub\\C.csv"}).loop == load(inner, RNN).loop
    for reference in ("../C.csv", str(tmp_path / "C.csv"), "link.csv", "C:\\C.csv"):
        assert "stays inside the folder" in refusal(load, inner, RNN | {"C": reference})


@pytest.mark.parametrize("kind", KINDS)
def test_a_constructor_requires_and_explains_the_entries_of_its_kind(kind):
    constructor, keys = getattr(certified, kind), KINDS[kind].keys
    parameters = inspect.signature(constructor).parameters.values()
    required = {p.name for p in parameters if p.default is p.empty} - {"entries"}
    assert required == {name for name, key in keys.items() if key.is_required} - {"kind"}
    assert set(keys) - set(constructor.__doc__.split()) == {"$schema", "kind"}


def test_the_manual_names_every_entry():
    def keys(form):
        for option in alternatives(form):
            for name, key in getattr(option, "keys", {}).items():
                yield from (name, *keys(key.form))

    manual = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text()
    named = set(re.findall(r"[`.]([$\w]+)`", manual))
    assert {name for layout in KINDS.values() for name in keys(layout)} <= named


def test_the_schema_accepts_models_and_refuses_mistakes(tmp_path):
    jsonschema.Draft202012Validator.check_schema(model_schema())
    validator = jsonschema.Draft202012Validator(model_schema())
    for content in (LABELLED, ESN, NARX, FEEDBACK, RNN | {"kind": "RNN ", "K": None}):
        validator.validate(content)
        validator.validate(load(tmp_path, content).document)
    mistakes = [{"bx": 1}, {"A": "one"}, {"C": [True]}, {"activation": "selu"}, {"kind": "esn"}]
    assert not any(validator.is_valid(RNN | mistake) for mistake in mistakes)


def test_the_schema_accepts_every_shared_model():
    validator = jsonschema.Draft202012Validator(model_schema())
    paths = (*case(".").glob("*/*.json"), *case("nonlinear").glob("*/*.json"))
    models = [model for path in paths if "kind" in (model := json.loads(path.read_text()))]
    assert len(models) > 30, CASES
    for model in models:
        validator.validate(model)
