"""No verdict or sentence says more than the theorem does."""

import json
from fractions import Fraction as F

import pytest
import scalar_loop
from audit_loops import ball, biased
from command_line import run
from report_cases import text_of
from shared_cases import case

import certified
from certified.check.region import residual_of
from certified.model import model_from_document

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def read(name):
    return json.loads(case(f"faults/{name}").read_text(), parse_float=str)


def stored(folder, document):
    folder.mkdir()
    (folder / "certificate.json").write_text(json.dumps(document))
    return folder


@pytest.mark.parametrize("name", ["bundle", "small-floor"])
def test_a_large_residual_distance_is_not_convergence(name, tmp_path):
    folder = stored(tmp_path / "b", read(f"floor-one/{name}/certificate.json"))
    outcome = run("verify", folder, "--no-coq", "--rewrite", "--junit", tmp_path / "j.xml")
    assert outcome.code == 3
    assert "every state ends within 110 of the point (20)" in outcome.out
    assert "<failure" in (tmp_path / "j.xml").read_text()
    for text in (outcome.out, text_of((folder / "report.html").read_text())):
        assert "converges" not in text
        assert "the equilibrium (20)" not in text


@pytest.mark.parametrize("scale", ["1", "1e-20"])
def test_tiny_units_do_not_hide_a_residual_distance(scale, tmp_path):
    """The unstable loop of floor-one, with a state that is 1e12 times smaller."""
    document, k = read("floor-one/bundle/certificate.json"), F(scale)
    document["model"] |= {"B_sigma": [["-2e-12"]], "C": [["1e12"]]}
    document["claim"] |= {"P": [[str(10**20 * k)]], "center": ["2e-11"], "floor": scale}
    document["witness"]["multipliers"] = [str(k / 10**5)]
    result = certified.verify(stored(tmp_path / "b", document), coq=False)
    assert (result.verdict, result.level) == ("inconclusive", "exact")


@pytest.mark.parametrize(
    ("P", "floor", "negligible"),
    [
        ("1", "0", True),
        ("1", "1e-14", True),
        ("1e-8", "1e-14", False),
        ("1e20", "1e-14", True),
        ("1e20", "1e-4", False),
    ],
)
def test_the_distance_must_be_small_absolutely_and_beside_the_region(P, floor, negligible):
    residual = residual_of(scalar_loop.certificate({"P": scalar_loop.scalar(P), "floor": F(floor)}))
    assert residual.square >= F(floor) / F(P)
    assert residual.is_negligible == negligible


def test_an_audit_is_not_attracted_by_a_floor_that_is_small_only_beside_its_ellipsoid(tmp_path):
    document = read("floor-one/small-floor/certificate.json") | {"audit": {}}
    result = certified.verify(stored(tmp_path / "b", document), coq=False)
    assert (result.verdict, result.invariant, result.attracted) == ("inconclusive", True, None)
    assert not result.is_global
    assert "converges" not in str(result)


def test_a_huge_claim_about_an_irrational_equilibrium_is_still_attracted():
    assert certified.audit(biased(), ball("1e30"), coq=False).attracted


@pytest.fixture(scope="module")
def audit_bundle(tmp_path_factory):
    folder, out = "faults/audit-bundle-skips-requirements", tmp_path_factory.mktemp("audit") / "b"
    model, claim = case(f"{folder}/model.json"), case(f"{folder}/claim.json")
    return certified.audit(model, claim, coq=False, out=out)


def test_verify_judges_the_requirements_of_an_audit(audit_bundle):
    assert audit_bundle.verdict == "certified"
    assert "NOT MET: the initial box" in str(audit_bundle)
    assert "should say “inconclusive”" in text_of((audit_bundle.bundle / "report.html").read_text())
    outcome = run("verify", audit_bundle.bundle, "--no-coq", "--json")
    assert outcome.code == 3
    assert [item["met"] for item in outcome.result["requirements"]] == [False]


def requiring(result, folder, requirements):
    document = json.loads((result.bundle / "certificate.json").read_text())
    document["model"]["requirements"] = requirements
    return stored(folder, document)


ALL_MET = {"initial_box": {"low": -1, "high": 1}, "limits": {"x1": [-1.1, 1.1], "u1": [-0.9, 0.9]}}


@pytest.mark.parametrize(
    ("requirements", "code"),
    [
        (ALL_MET, 0),
        ({"initial_box": {"low": -1, "high": "1.001"}}, 3),
        ({"limits": {"x1": ["-0.999", 2]}}, 3),
        ({"limits": {"u1": [-0.6, 0.6]}}, 3),
    ],
)
def test_an_audit_meets_the_requirements_that_hold_on_its_ellipsoid(
    audit_bundle, requirements, code, tmp_path
):
    folder = requiring(audit_bundle, tmp_path / "b", requirements)
    assert run("verify", folder, "--no-coq").code == code


@pytest.mark.coq
def test_an_audits_requirements_are_proved_in_coq(audit_bundle, tmp_path):
    result = certified.verify(requiring(audit_bundle, tmp_path / "b", ALL_MET))
    assert (result.verdict, result.level, len(result.requirements)) == ("certified", "coq", 3)


@pytest.mark.slow
def test_a_box_with_many_sides_is_covered_without_its_vertices(tmp_path):
    n = 14
    A = [["1.5" if i == j == 0 else "0.5" if i == j else 0 for j in range(n)] for i in range(n)]
    first = [1] + [0] * (n - 1)
    model = certified.rnn(A=A, B_sigma=[[-v] for v in first], C=[first], activation="sat")
    result = certified.audit(model, ball(1, n), coq=False, out=tmp_path / "b")
    for side, met in ("0.26", True), ("0.27", False):  # the corner lies at sqrt(14) times that
        box = {"initial_box": {"low": f"-{side}", "high": side}}
        assert bool(certified.verify(requiring(result, tmp_path / side, box), coq=False)) == met


def test_a_global_result_says_from_which_starts_its_limits_hold(tmp_path):
    model = certified.rnn(A="0.5", B_sigma="0.1", C=1, requirements={"limits": {"x1": [-2, 2]}})
    result = certified.certify(model, coq=False, out=tmp_path / "b")
    assert (result.verdict, result.is_global) == ("certified", True)
    (limit,) = result.as_dict()["requirements"]
    assert limit["description"].endswith("from every start in the ellipsoid")
    radius = F(limit["detail"].split("holds all within ")[1].split()[0])
    assert 1 < radius <= 2
    for text in (str(result), text_of((tmp_path / "b" / "report.html").read_text())):
        assert "anges and limits are not global" in text


@pytest.fixture(scope="module")
def radians(tmp_path_factory):
    model, out = case("faults/relabelled-units/model.json"), tmp_path_factory.mktemp("units") / "b"
    return certified.certify(model, method="auxiliary", coq=False, out=out).bundle


def test_a_limit_in_another_unit_is_another_model(radians):
    degrees = case("faults/relabelled-units/degrees.json")
    outcome = run("verify", radians, "--no-coq", "--model", degrees)
    assert outcome.code == 1
    assert "in rad, but the model states it in deg" in outcome.out


@pytest.mark.parametrize(
    ("labels", "noted"),
    [
        ({}, False),
        ({"outputs": ["angle"]}, True),
        ({"inputs": [{"name": "u1", "unit": "V"}]}, True),
    ],
)
def test_a_label_that_changes_no_requirement_gets_a_note(radians, labels, noted):
    model = model_from_document(read("relabelled-units/model.json") | labels, "model")
    result = certified.verify(radians, model=model, coq=False)
    assert result.verdict == "certified"
    assert any("labels differ" in note for note in result.notes) == noted


def test_an_initial_box_in_another_unit_is_another_model(radians, tmp_path):
    document = json.loads((radians / "certificate.json").read_text())
    metres, feet = ({"states": [{"name": "x1", "unit": unit}]} for unit in ("m", "ft"))
    folder = stored(tmp_path / "b", document | {"model": document["model"] | metres})
    model = model_from_document(document["model"] | feet, "model")
    assert certified.verify(folder, model=model, coq=False).verdict == "rejected"
