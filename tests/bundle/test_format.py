import copy
import json
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scalar_loop import certificate, scalar

import certified
from certified.errors import InputError
from certified.evidence import bundle
from certified.evidence.certificate import Ellipsoid, H2Witness, Range, RangeWitness
from certified.functions.sector import Knot, Sector
from certified.model.loop import Box

FULL = certificate(
    {
        "ranges": (Range(0, F(-2), F(2)), Range(0, F(-3), F(7, 3))),
        "box": Box((F(-1),), (F(1),)),
        "ellipsoid": Ellipsoid(scalar(1), (F("0.85"),)),
        "delta": F(2),
    },
    {
        "sectors": (Sector(F(1), F("0.5"), F("1.9"), (Knot(None, F(9), F(0)),)),),
        "multipliers": (F("0.001"), F("0.084")),
        "H": scalar(0),
        "ranges": (None, RangeWitness(F(2), (F("0.001"), F("0.001")))),
        "box": (F("0.5"),),
        "ellipsoid": F("0.52"),
        "h2": H2Witness(scalar("1.5"), (Sector(F(1), F(0)),), ()),
    },
    performance={"Q": [[1]]},
)
DATA = json.loads(bundle.dumps(FULL))


def places(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def verify_data(data, folder):
    (folder / "certificate.json").write_text(json.dumps(data))
    return certified.verify(folder, coq=False)


def test_every_field_survives_the_file(tmp_path):
    assert bundle.loads(bundle.dumps(FULL)) == FULL
    assert verify_data(DATA, tmp_path).verdict == "certified"


def test_numbers_are_strings_that_fraction_parses():
    claim = DATA["claim"]
    assert DATA["format"] == 1
    assert [claim["P"], claim["center"], claim["rate"]] == [[["0.28"]], ["0"], "0.9"]
    assert F(claim["ranges"][1]["high"]) == F(7, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.update(format=3), "later version"),
        (lambda data: data.pop("format"), "not a certificate"),
        (lambda data: data.pop("witness"), '"witness" is missing'),
        (lambda data: data["claim"].update(flor="0"), 'did you mean "floor"'),
        (lambda data: data["claim"].update(rate="1e999999999"), "claim.rate.*exponent"),
        (lambda data: data["claim"].update({"global": "no"}), "true or false"),
        (lambda data: data["model"].update(A="weights.csv"), "no file may be named"),
        (lambda data: data["witness"].update(method="x). Qed."), "witness.method"),
    ],
)
def test_a_malformed_bundle_gets_an_error_that_names_the_place(change, message, tmp_path):
    data = copy.deepcopy(DATA)
    change(data)
    with pytest.raises(InputError, match=message):
        verify_data(data, tmp_path)


atoms = st.sampled_from(
    [None, True, 0, -1, 10**30, 0.5, "0", "-1", "1/0", "1e99", "1e-399", "nan", "", "a.csv", {}]
)


@settings(max_examples=400)
@given(st.sampled_from(list(places(DATA))), st.recursive(atoms, st.lists, max_leaves=4))
def test_a_damaged_bundle_gives_a_verdict_or_a_clean_error(tmp_path, place, junk):
    parent = data = copy.deepcopy(DATA)
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = junk
    try:
        result = verify_data(data, tmp_path)
    except InputError as error:
        text = str(error)
        assert "certificate.json" in text
    else:
        assert result.verdict in ("certified", "rejected")
        assert result.verdict in str(result)
        json.dumps(result.as_dict(), allow_nan=False)


@given(st.data())
def test_a_truncated_bundle_gets_a_clean_error(data):
    text = bundle.dumps(FULL).rstrip()
    with pytest.raises(InputError, match=r"certificate\.json"):
        bundle.loads(text[: data.draw(st.integers(0, len(text) - 1))])
