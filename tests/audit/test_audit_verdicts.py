"""Claims about loops whose basins are known by hand."""

from fractions import Fraction

import numpy as np
import pytest
from audit_loops import CLAIMS, V, audited, ball, biased, bistable, evidence, replay, runaway

import certified
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Cycle, Escape, Fence
from certified.exact import Matrix
from certified.search.audit import proofs
from certified.search.center import find_center

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


@pytest.mark.parametrize(
    ("name", "verdict", "invariant", "attracted"),
    [
        ("small", "certified", True, True),
        ("no center", "certified", True, True),
        ("rounded center", "certified", True, True),
        ("two equilibria", "refuted", True, False),
        ("flip-flop", "refuted", True, False),
        ("spiral", "refuted", None, False),
        ("marginal", "refuted", None, False),
        ("runaway", "refuted", False, False),
        ("wrong center", "refuted", False, False),
        ("off center", "refuted", False, False),
    ],
)
def test_each_half_is_judged_apart_and_verify_agrees(name, verdict, invariant, attracted):
    result = audited(name)
    again = certified.verify(result.bundle, model=CLAIMS[name][0](), coq=False)
    for outcome in (result, again):
        assert (outcome.verdict, outcome.level) == (verdict, "exact")
        assert (outcome.invariant, outcome.attracted) == (invariant, attracted)
        assert outcome.exit_code == (verdict == "refuted")
    assert again.counterexamples == result.counterexamples
    assert again.scaling == result.scaling


@pytest.mark.parametrize(
    ("name", "trap"),
    [
        ("two equilibria", Cycle),
        ("flip-flop", Cycle),
        ("spiral", Certificate),
        ("runaway", Escape),
    ],
)
def test_attraction_is_refuted_by_a_trap_and_not_by_simulation(name, trap):
    assert isinstance(evidence(name).stray.trajectory.trap, trap)


@pytest.mark.parametrize("name", CLAIMS)
def test_every_counterexample_is_short_and_replays_in_floats(name):
    result = audited(name)
    halves = {"invariant": result.invariant, "attracted": result.attracted}
    assert [c["refutes"] for c in result.counterexamples] == [
        half for half, holds in halves.items() if holds is False
    ]
    for counterexample in result.counterexamples:
        x = counterexample["x"]
        assert all(len(repr(v)) <= 8 for v in x)
        assert V(result, x) <= 1
        steps = 1 if counterexample["refutes"] == "invariant" else 500
        assert V(result, replay(result, x, steps)) > (1 if steps == 1 else 1e-3)


def test_a_refuted_claim_gives_nearly_the_whole_basin_as_its_largest_part():
    result = audited("runaway")  # the basin is |x| < 2, and the claim |x| <= 2.5
    assert 0.798 < result.scaling < 0.8
    assert result.radius == pytest.approx(2.5 * result.scaling)
    assert result.claimed_radius == pytest.approx(2.5)
    assert (result.P[0, 0], result.rate, result.floor) == (0.16, None, None)


def test_scalings_of_an_off_center_claim_stay_inside_the_basin():
    result = audited("off center")  # 0.1 + 2 scaling < 2
    assert 0.5 < result.scaling <= result.attracted_scaling < 0.95
    assert result.attracted_scaling > 0.94


def test_a_claim_with_no_center_is_about_the_equilibrium():
    result = audited("no center")
    assert result.center == pytest.approx(replay(result, [0.0], 200), abs=1e-12)
    assert 0 < result.floor < 1e-30


def test_a_rounded_center_is_kept_and_attraction_has_its_own_certificate():
    result, proof = audited("rounded center"), evidence("rounded center").proof
    assert proof.invariance.claim.center == (Fraction("2.39"),)
    assert proof.invariance.claim.floor > 1e-6
    assert proof.attraction.claim.floor < 1e-30
    assert any("not an equilibrium" in note for note in result.notes)


def test_a_huge_ellipsoid_is_invariant_by_the_ranges_alone():
    assert isinstance(evidence("two equilibria").proof.invariance, Fence)


def test_a_claim_just_past_the_basin_is_refuted_and_one_just_inside_is_proved():
    inside, past = (
        certified.audit(runaway("sat"), ball(r), coq=False) for r in ("1.9999", "2.0001")
    )
    assert inside.verdict == "certified"
    assert (past.invariant, past.attracted) == (False, False)
    assert 2 < abs(past.counterexample["x"][0]) <= 2.0001


def test_the_edge_of_the_basin_is_an_exact_second_equilibrium_that_is_not_proved_away():
    result = certified.audit(runaway("sat"), ball(2), coq=False)
    assert (result.verdict, result.attracted) == ("refuted", False)
    assert abs(result.counterexample["x"][0]) == 2


def test_what_is_neither_proved_nor_refuted_is_inconclusive(tmp_path):
    # x+ = tanh(x) converges, but more slowly than any rate.
    creeping = certified.rnn(A=[["0"]], B_sigma=[["1"]], C=[["1"]])
    result = certified.audit(creeping, ball("0.5"), coq=False, out=tmp_path / "bundle")
    assert (result.verdict, result.exit_code, result.level) == ("inconclusive", 3, None)
    assert (result.invariant, result.attracted, result.counterexample) == (None, None, None)
    assert not (tmp_path / "bundle").exists()


def test_a_loop_with_no_equilibrium_is_refuted():
    drifting = certified.rnn(A=[["1"]], B_sigma=[["0.1"]], C=[["1"]], b_x=["1"])
    result = certified.audit(drifting, ball(1), coq=False)
    assert (result.verdict, result.invariant) == ("refuted", False)
    assert any("no equilibrium" in note for note in result.notes)


@pytest.mark.parametrize("key", ["P", "S"])
@pytest.mark.parametrize("value", [-1, 0])
def test_a_matrix_that_is_no_ellipsoid_is_an_error(key, value):
    with pytest.raises(certified.InputError, match=f'"{key}" is (not positive definite|singular)'):
        certified.audit(bistable(), {key: np.array([[value]])})


def test_the_bundle_never_replaces_the_claim(tmp_path):
    (tmp_path / "bundle").mkdir()
    with pytest.raises(certified.InputError, match="would replace it"):
        certified.audit(bistable(), tmp_path / "bundle" / "model.json", out=tmp_path / "bundle")


@pytest.mark.parametrize(
    ("model", "radius", "method", "least", "most"),
    [
        (biased(), 1, "global", 1, 1),
        (runaway(), 1, "narrowing", 1, 1),
        (runaway(), 4, "narrowing", 0.3, 0.48),
    ],
)
def test_a_loop_too_large_for_an_sdp_gets_multipliers_by_descent(
    monkeypatch, model, radius, method, least, most
):
    monkeypatch.setattr(proofs, "by_sdp", lambda system: False)
    claimed = Ellipsoid(Matrix.of([[Fraction(1, radius**2)]]), find_center(model))
    ((factor, certificate),) = proofs.invariant_part(model, claimed, None, is_refuted=False)
    assert least <= factor <= most
    assert certificate.witness.method == method
    assert claimed.P * factor**-2 == certificate.claim.P
