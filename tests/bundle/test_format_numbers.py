"""A certificate is of format 2 exactly if it uses something that format 1 does not have."""

import copy
import json
from pathlib import Path

import pytest
from model_files import refusal

import certified
from certified.evidence.bundle import document_text, parse_document

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

STORED = sorted((Path(__file__).parents[1] / "stored").rglob("certificate.json"))
PLANT = {"next": "k * x1 + u1 / m", "parameters": {"k": "0.5", "m": 4, "unused": 1}}
LAYERS = [{"W": -1, "activation": "tanh"}]
LINEAR = {"A": 0.5, "B": 1}


def number(content):
    return json.loads(document_text(content))["format"]


def test_a_stored_bundle_is_still_written_in_its_own_format():
    assert STORED
    for path in STORED:
        written = number(parse_document(path.read_text(), path.name).value)
        assert path.parents[2].name == f"format-{written}"


@pytest.mark.parametrize(
    "model",
    [
        lambda: certified.feedback(PLANT, LAYERS),
        lambda: certified.feedback(LINEAR),
        lambda: certified.feedback(LINEAR, LAYERS, input_limit={"low": -1, "high": 2}),
        lambda: certified.feedback(LINEAR, {"layers": LAYERS, "anchor": {"at": 0, "gives": 0}}),
        lambda: certified.feedback(LINEAR, [{"W": 1, "activation": "leaky_relu"}]),
        lambda: certified.esn([[1, 0], [0, 1]], activation=["tanh", "leaky_relu"]),
        lambda: certified.gru([1, 1, 1], [1, 1, 1]),
    ],
)
def test_a_new_kind_of_model_needs_format_2(model):
    content = {"model": model().document}
    assert number(content) == 2
    old = json.dumps({"format": 1, **content})
    assert '"format" is 1, but that format does not have' in refusal(parse_document, old, "c.json")


def test_anything_new_in_a_witness_needs_format_2():
    witness = {"method": "global", "sectors": [{"slope": "1", "knots": []}]}
    assert number({"witness": witness}) == 1
    assert number({"witness": witness | {"method": "local"}}) == 2
    assert number({"audit": {"attraction": {"witness": {"sectors": [{"low": "0"}]}}}}) == 2


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formulas") / "bundle"
    assert certified.certify(certified.feedback(PLANT, LAYERS), out=folder, coq=False)
    return folder


def test_a_bundle_of_format_2_verifies(bundle):
    assert json.loads((bundle / "certificate.json").read_text())["format"] == 2
    respaced = certified.feedback(PLANT | {"next": "k*x1+u1/m"}, LAYERS)
    assert certified.verify(bundle, model=respaced, coq=False).verdict == "certified"


@pytest.mark.parametrize("change", ["next", "parameters.k", "parameters.unused"])
def test_verify_notices_a_changed_formula_or_parameter(bundle, change):
    plant = copy.deepcopy(PLANT)
    if change == "next":
        plant["next"] = "k * x1 - u1 / m"
    else:
        plant["parameters"][change.split(".")[1]] = "0.5000000001"
    result = certified.verify(bundle, model=certified.feedback(plant, LAYERS), coq=False)
    assert result.verdict == "rejected"
    assert f'another model: "plant.{change}"' in result.reason
