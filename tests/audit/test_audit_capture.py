"""Audits that flights decide. The basin of `bistable` is |x| < 2.61563; the LMIs prove 1.91."""

import functools
import json
import tempfile
from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import pytest
from audit_loops import ball, bistable
from command_line import run

import certified
from certified.api.audit import capture
from certified.check.audit import check_audit
from certified.deadline import Deadline
from certified.errors import InputError, Rejected
from certified.evidence.bundle import read_bundle
from certified.evidence.bundle.audit import decode_audit
from certified.evidence.capture import ONE_STEP, Cut, Flight
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import Audit, Proof
from certified.exact import Matrix
from certified.prover.refutation import prove_audit

EDGE = 2.61563
BOX = {"low": "-2.55", "high": "2.55"}
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def wide():
    return certified.audit(bistable(), ball("2.6"), coq=False, out=Path(_FOLDER.name) / "wide")


def evidence(result):
    return decode_audit(read_bundle(result.bundle))


def requiring(**requirements):
    weights = {"A": "0.5", "B_sigma": [["-1", "4"]], "C": [["1"], ["0.25"]]}
    return certified.rnn(**weights, requirements=requirements)


def interval(radius):
    return Ellipsoid(Matrix.of([[1 / F(radius) ** 2]]), (F(0),))


def finely(cover, radius, flight):
    """256 equal cells over a little more than the radius."""

    def tree(depth):
        return (Cut(0), *tree(depth - 1), *tree(depth - 1)) if depth else (flight,)

    return replace(cover, low=(-1.001 * radius,), high=(1.001 * radius,), tree=tree(8))


def attracting(radius):
    """Flights long enough for every claimed state that converges at all."""
    audit = evidence(wide())
    outer, region = audit.proof.attraction, interval(radius)
    claimed = replace(outer.claim.captures[0], ellipsoid=region, steps=80)
    cover = finely(outer.witness.covers[0], float(radius), Flight(0, 80))
    outer = replace(
        outer,
        claim=replace(outer.claim, captures=(claimed,)),
        witness=replace(outer.witness, covers=(cover,)),
    )
    return Audit(audit.model, region, Proof(None, outer))


def keeping(radius, **changes):
    audit = evidence(wide())
    cover = finely(audit.proof.invariance, float(radius), ONE_STEP)
    frame = Matrix.of([[F("1.000001") / F(radius)]])
    return Audit(audit.model, interval(radius), Proof(replace(cover, **{"frame": frame} | changes)))


def exactly(audit):
    check_audit(audit)


def in_coq(audit):
    prove_audit(audit, Deadline())


CHECKERS = pytest.mark.parametrize(
    "checker", [exactly, pytest.param(in_coq, marks=pytest.mark.slow)]
)


def test_a_true_claim_that_no_quadratic_function_proves_is_certified():
    result = wide()
    assert (result.verdict, result.scaling, result.attracted_scaling) == ("certified", 1, 1)
    assert result.rate is None
    assert result.radius == result.basin.radius == pytest.approx(2.6)
    assert f"by capture: within {result.basin.steps} steps" in str(result)
    assert json.loads((result.bundle / "certificate.json").read_text())["format"] == 2
    assert certified.verify(result.bundle, coq=False).verdict == "certified"


@pytest.mark.slow
def test_with_basin_off_that_claim_is_left_open(tmp_path):
    certified.save_model(bistable(), tmp_path / "model.json")
    (tmp_path / "claim.json").write_text(json.dumps(ball("2.6")))
    files = [tmp_path / "model.json", "--claim", tmp_path / "claim.json", "--out", tmp_path / "out"]
    data = json.loads(run("audit", *files, "--basin", "off", "--no-coq", "--json").out)
    assert (data["verdict"], data["attracted"], data["basin"]) == ("inconclusive", None, None)
    assert any("--basin full" in note for note in data["notes"])


def test_an_unknown_effort_is_an_error():
    with pytest.raises(InputError, match="unknown basin 'most'"):
        certified.audit(bistable(), ball(1), basin="most")


def test_nothing_is_flown_where_the_lmis_decide(monkeypatch):
    monkeypatch.delattr(capture, "search_covers")
    result = certified.audit(bistable(), ball(1), coq=False)
    assert (result.verdict, result.basin) == ("certified", None)


def test_a_false_claim_is_attracted_nearly_up_to_the_edge_of_the_basin():
    result = certified.audit(bistable(), ball(12), coq=False)
    assert result.attracted is False
    assert 0.9 * EDGE < result.basin.radius < EDGE
    assert result.basin.radius == pytest.approx(12 * result.attracted_scaling)
    assert result.radius < 1.92


@CHECKERS
def test_an_ellipsoid_with_a_state_that_strays_is_never_attracted(checker):
    checker(attracting("2.5"))
    with pytest.raises(Rejected, match=r"ends neither|Landings"):
        checker(attracting("2.62"))


@CHECKERS
def test_an_ellipsoid_that_a_state_leaves_is_never_invariant(checker):
    checker(keeping("2.5"))
    with pytest.raises(Rejected, match=r"one step is not shown|Landings"):
        checker(keeping("2.62"))


@CHECKERS
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"frame": Matrix.of([[F(1, 3)]])}, "land inside|Frame"),
        ({"tree": (None,)}, "cover its ellipsoid|Start_sets"),
        ({"low": (-1.0,), "high": (1.0,)}, "cover its ellipsoid|Start_sets"),
    ],
)
def test_a_cover_for_invariance_must_hold_the_ellipsoid_and_land_in_it(checker, changes, reason):
    with pytest.raises(Rejected, match=reason):
        checker(keeping("2.62", **changes))


def test_a_longer_flight_proves_no_invariance():
    with pytest.raises(Rejected, match=r"must be 0\+1"):
        check_audit(keeping("2.5", tree=(Flight(0, 2),)))


def test_a_capture_of_another_ellipsoid_attracts_nothing():
    with pytest.raises(Rejected, match="claims more"):
        check_audit(replace(attracting("2.6"), claimed=interval("2.62")))


def test_a_capture_may_claim_nothing_that_the_theorem_does_not_state():
    audit = attracting("2.6")
    outer = audit.proof.attraction
    more = replace(outer.claim, captures=(replace(outer.claim.captures[0], radius=F(2)),))
    with pytest.raises(Rejected, match="claims more"):
        check_audit(replace(audit, proof=Proof(None, replace(outer, claim=more))))


@pytest.mark.slow
def test_a_cover_that_is_refused_leaves_the_audit_without_it(monkeypatch):
    monkeypatch.setattr(capture, "_with_flights", lambda *_: attracting("2.62"))
    result = certified.audit(bistable(), ball("2.62"), coq=False)
    assert result.attracted is not True
    assert any("a cover was found, but it was refused" in note for note in result.notes)


@pytest.mark.slow
def test_the_box_and_the_limits_are_met_by_capture(tmp_path):
    model = requiring(initial_box=BOX, limits={"x1": ["-2.605", "2.605"]})
    result = certified.audit(model, ball("2.6"), out=tmp_path / "out")
    assert (result.verdict, result.level, result.basin.share) == ("certified", "coq", 1)
    assert [item.met for item in result.requirements] == [True, True]
    assert (
        f"model claimed_landing {evidence(result).proof.attraction.claim.captures[0].steps}%N"
        in (result._theorem)
    )
    again = certified.verify(result.bundle)
    assert (again.verdict, again.level) == ("certified", "coq")

    audit = evidence(result)
    proof = audit.requirements
    only_the_box = replace(
        proof,
        claim=replace(proof.claim, captures=proof.claim.captures[:1]),
        witness=replace(proof.witness, covers=proof.witness.covers[:1]),
    )
    with pytest.raises(Rejected, match="not proved from the claimed ellipsoid"):
        check_audit(replace(audit, requirements=only_the_box))
    with pytest.raises(Rejected, match="only once the claim is certified"):
        check_audit(replace(audit, proof=replace(audit.proof, invariance=None)))


@pytest.mark.slow
def test_a_limit_that_only_the_claimed_states_break_is_not_met():
    model = requiring(initial_box={"low": "-1.95", "high": "1.95"}, limits={"x1": [-2, 2]})
    result = certified.audit(model, ball("2.6"), coq=False)
    assert [item.met for item in result.requirements] == [True, False]


@pytest.mark.slow
def test_a_box_settles_in_time_by_capture():
    model = requiring(initial_box=BOX, settled={"limits": {"x1": ["-0.1", "0.1"]}, "after": 40})
    result = certified.audit(model, ball(1), coq=False)
    assert [item.met for item in result.requirements] == [True, True]


@pytest.mark.slow
def test_with_no_claim_the_basin_is_that_of_certify():
    result = certified.audit(bistable(), coq=False)
    assert result.basin == certified.certify(bistable(), coq=False).basin
    assert 0.9 * EDGE < result.basin.radius < EDGE


@pytest.mark.slow
def test_a_part_of_a_nonlinear_claim_is_captured_where_its_formulas_are_defined():
    """The step is undefined below x = -3, and the basin ends at x = 2.19."""
    plant = {"next": ["0.5 * x + 0.1 * x^2 * sqrt(x + 3)", "0.5 * y + 4 * sin(x) + u"]}
    layers = [{"W": [[0, "-0.2"]], "activation": "tanh"}]
    model = certified.feedback(plant, layers, states=["x", "y"], inputs=["u"])
    result = certified.audit(model, ball(4, 2), basin="full")
    assert (result.verdict, result.level) == ("refuted", "coq")
    assert 0.9 * 2.19 < result.basin.radius < 2.2
    assert "regionally_defined model (scaled" in result._theorem


@pytest.mark.slow
def test_a_claim_is_captured_under_every_disturbance():
    plant = {"next": ["0.5 * x - tanh(x) + 4 * tanh(x / 4) + u + d"]}
    names = {"states": ["x"], "inputs": ["u"], "disturbances": {"d": ["-0.002", "0.002"]}}
    model = certified.feedback(plant, [{"W": 0, "activation": "linear"}], **names)
    result = certified.audit(model, ball("2.5"))
    assert (result.verdict, result.level) == ("certified", "coq")
    assert result.basin.radius == pytest.approx(2.5)
