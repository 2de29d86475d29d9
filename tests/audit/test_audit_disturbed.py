"""A claim about a disturbed loop is true of every sequence, or is refuted with one."""

import json
from dataclasses import replace
from fractions import Fraction as F

import pytest
from disturbed_models import scalar

import certified
from certified.check.audit import check_audit, naming_attraction
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.bundle.audit import decode_audit
from certified.evidence.bundle.text import open_document
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import Audit, Proof
from certified.exact import Matrix
from certified.prover.refutation import prove_audit

BOX = {"initial_box": {"low": "-0.5", "high": "0.5"}}


def audited(radius, model=None, center=0, **options):
    claim = {"P": 1 / F(radius) ** 2, "center": [center]}
    return certified.audit(model or scalar(), claim, **{"coq": False, "basin": "off"} | options)


def interval(radius, center=0):
    return Ellipsoid(Matrix.of([[1 / F(radius) ** 2]]), (F(center),))


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return audited(1, out=tmp_path_factory.mktemp("audit") / "bundle")


def stored(result, **changes):
    data = json.loads((result.bundle / "certificate.json").read_text())
    return decode_audit(open_document(data | {"model": data["model"] | changes}, "stored"))


def test_a_true_claim_stays_within_and_is_not_said_to_converge(bundle):
    assert (bundle.verdict, bundle.invariant, bundle.attracted) == ("certified", True, True)
    assert 0.2**2 <= bundle.floor < 1
    assert "converge" not in str(bundle)
    assert "converges to one equilibrium" not in (bundle.bundle / "report.html").read_text()
    assert certified.verify(bundle.bundle, coq=False).verdict == "certified"


def test_the_same_proof_is_rejected_in_a_stronger_wind(bundle):
    with pytest.raises(Rejected):
        check_audit(stored(bundle, disturbances={"d": ["-0.6", "0.6"]}))


def test_a_wider_ellipsoid_does_not_attract_a_claim_that_its_states_end_outside(bundle):
    own = stored(bundle).proof.invariance
    inner = interval("0.15")
    claim, witness = replace(own.claim, ellipsoid=inner), replace(own.witness, ellipsoid=F(1, 2))
    outer = replace(own, claim=claim, witness=witness)
    with pytest.raises(Rejected, match="too high a floor"):
        check_audit(Audit(own.model, inner, Proof(None, outer)))


@pytest.mark.parametrize(("d", "is_true"), [("0.1", True), ("0", False), ("0.11", False)])
def test_a_state_leaves_only_under_a_disturbance_in_its_range(d, is_true):
    audit = Audit(scalar(), interval("0.15"), leaves=(F("0.14"),), leaves_under=(F(d),))
    if is_true:
        assert check_audit(audit).invariant is False
    else:
        with pytest.raises(Rejected):
            check_audit(audit)


@pytest.mark.slow
@pytest.mark.coq
def test_coq_rejects_a_stronger_wind_and_a_disturbance_past_its_range(bundle):
    gale = naming_attraction(stored(bundle, disturbances={"d": ["-0.6", "0.6"]}))
    past = Audit(scalar(), interval("0.2"), leaves=(F("0.2"),), leaves_under=(F("0.11"),))
    for audit in (gale, past):
        with pytest.raises(Rejected, match="Coq refuses"):
            prove_audit(audit, Deadline())


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "center"), [("0.21", 0), ("4.4", 0), (1, "0.3")])
def test_an_invariant_interval_is_proved_near_its_limits_and_off_center(radius, center):
    assert audited(radius, center=center).verdict == "certified"


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("radius", ["0.15", "4.8"])
def test_a_false_claim_is_refuted_with_its_disturbance(radius):
    result = audited(radius, coq=True)
    assert (result.invariant, result.attracted, result.level) == (False, False, "coq")
    (x,), (d,) = result.counterexample["x"], result.counterexample["disturbances"]["d"]
    assert abs(x) <= float(radius) < abs(1.2 * x + max(-1, min(1, -0.7 * x)) + d)


@pytest.mark.slow
def test_an_uncertain_parameter_leaves_convergence():
    plant = {"next": ["a * x1 + u1"], "parameters": {"a": ["1.1", "1.2"]}}
    result = audited(2, certified.feedback(plant, [{"W": "-0.7", "activation": "sat"}]))
    assert (result.verdict, result.floor) == ("certified", 0)
    assert "converges to the origin" in str(result)


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize(
    ("requirements", "refutes", "verified"),
    [
        (BOX | {"limits": {"u": ["-0.8", "0.8"]}}, [], "certified"),
        ({"limits": {"u": ["-0.5", "0.5"]}}, ["limits"], "inconclusive"),
        (BOX | {"settled": {"limits": {"x": ["-0.1", "0.1"]}}}, ["settled"], "refuted"),
    ],
)
def test_limits_are_proved_or_broken_beside_a_true_claim(requirements, refutes, verified, tmp_path):
    result = audited(1, scalar(**requirements), coq=True, out=tmp_path / "bundle")
    assert (result.verdict, result.level) == ("certified", "coq")
    assert [item["refutes"] for item in result.counterexamples] == refutes
    assert all(item.met for item in result.requirements) == (not refutes)
    assert "The claim is false" not in (result.bundle / "report.html").read_text()
    assert certified.verify(result.bundle, coq=False).verdict == verified


@pytest.mark.slow
@pytest.mark.coq
def test_a_claim_that_holds_a_wind_up_is_not_attracted():
    plant = {"next": ["x1 / 2 + tanh(x2) - 1.5 * tanh(x2 / 4) + w", "x2 - x1 / 10"]}
    model = certified.feedback(plant, disturbances={"w": ["-0.01", "0.01"]})
    result = certified.audit(model, {"P": [[1, 0], [0, "1/36"]]}, basin="off")
    assert (result.attracted, result.level) == (False, "coq")
    assert "diverges, as x2" in str(result)
