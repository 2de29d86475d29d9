"""Audits of loops with products and partial functions, whose basins are known by hand."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from relu_loops import difference

import certified
from certified.check import check
from certified.check.audit import check_audit, largest_attracted, naming_attraction
from certified.check.refutation import fence_holds
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import Audit, Proof
from certified.exact import Matrix
from certified.prover.refutation import audit_theorem, prove_audit
from certified.search.audit.examine import examine
from certified.search.audit.findings import about_design
from certified.search.audit.frame import ClaimFrame
from certified.search.audit.leaving import find_undefined
from certified.search.audit.requirements import with_requirements
from certified.search.audit.traps import confining_fence
from certified.search.center import find_equilibria

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

QUOTIENT = "0.5 * x1 / (1 + x1)"
"""It shrinks |x| exactly where x > -1/2, and has a pole at -1."""


def plant(*formulas, output=None, **entries):
    outputs = {"output": output} if output else {}
    return certified.feedback({"next": list(formulas), **outputs}, **entries)


def ellipsoid(*radii, center=0):
    P = Matrix.diagonal([Fraction(radius) ** -2 for radius in radii])
    return Ellipsoid(P, (Fraction(center),) * len(radii))


def judged(model, claimed):
    unproved = Audit(model, claimed)
    *_, best = unproved, *examine(unproved, find_equilibria(model), None)
    return check_audit(best)


def test_a_true_claim_about_a_quotient_is_proved_with_its_domain():
    judgement = judged(plant(QUOTIENT), ellipsoid("0.45"))
    assert judgement.verdict == "certified"
    assert "regionally_defined model claimed Model.conditions" in audit_theorem(judgement.audit)


@pytest.mark.coq
def test_a_claim_across_a_pole_is_refuted_and_its_true_part_proved():
    judgement = judged(plant(QUOTIENT), ellipsoid(1))
    assert (judgement.invariant, judgement.attracted) == (False, False)
    assert -1 < judgement.audit.leaves[0] < Fraction(-2, 3)
    assert 0.49 < largest_attracted(judgement.audit, invariant=True).scaling < 0.5
    assert "regionally_defined model (scaled" in audit_theorem(judgement.audit)
    prove_audit(judgement.audit, Deadline())


def test_a_product_puts_its_remainder_on_the_factor_that_can_bear_it():
    # With all of it on x2, V falls for |x1| up to about 1.9. Half on the slow x1 is too much.
    model = plant("0.99 * x1", "0.5 * x2 + 0.25 * x1 * x2")
    assert judged(model, ellipsoid("1.5", "1.5")).verdict == "certified"


@pytest.mark.slow
@pytest.mark.coq
def test_an_ellipsoid_that_states_leave_is_attracted_through_a_larger_one():
    model = plant("0.5 * x1 + 2 * x2 + 0.1 * x1 * x2", "0.5 * sin(x2) / (2 + x1^2)")
    judgement = judged(model, ellipsoid("0.1", "0.1"))
    assert (judgement.invariant, judgement.attracted) == (False, True)
    assert "regionally_defined model claimed" in audit_theorem(judgement.audit)
    prove_audit(judgement.audit, Deadline())


@pytest.mark.coq
def test_neither_checker_takes_a_proof_past_the_edge_of_a_domain():
    # The root does not move the state, so nothing but its domain stands in the way.
    inside = plant("0.5 * x1", output=["sqrt(1 + x1)"])
    own = judged(inside, ellipsoid("0.9")).audit.proof.invariance
    model = plant("0.5 * x1", output=["sqrt(0.8 + x1)"])
    forged = Audit(model, ellipsoid("0.9"), proof=Proof(replace(own, model=model)))
    with pytest.raises(Rejected):
        check_audit(forged)
    with pytest.raises(Rejected):
        prove_audit(naming_attraction(forged), Deadline())


def test_no_fence_proves_a_set_on_which_a_formula_is_undefined():
    total, partial = (plant(f"0.5 * x1 + tanh({name}(x1))").loop for name in ("sin", "log"))
    claimed = ellipsoid(10)
    fence = confining_fence(ClaimFrame(total, claimed))
    assert fence_holds(total, claimed, fence, 1)
    assert not fence_holds(partial, claimed, fence, 1)


def test_an_undefined_state_is_found_only_where_there_is_one():
    loop = plant("sqrt(x1)").loop
    state, function = find_undefined(ClaimFrame(loop, ellipsoid(2, center=1)))
    assert (function, -1 <= state[0] <= 0) == ("sqrt", True)
    assert find_undefined(ClaimFrame(loop, ellipsoid("0.9", center=1))) is None


def test_a_claim_whose_center_is_undefined_is_not_certified():
    result = certified.audit(plant("1 + 0.5 * log(x1)"), {"P": [[9]], "center": [-3]}, coq=False)
    assert (result.verdict, result.level) == ("inconclusive", None)
    assert any("log is outside its domain" in note for note in result.notes)


def test_an_equilibrium_on_the_edge_of_a_domain_gets_a_reason():
    model = plant("0.5 * sqrt(x1) * x1")
    result = certified.audit(model, coq=False)
    assert result.verdict == "inconclusive"
    assert "sqrt is on the edge of its domain" in result.reason
    assert judged(model, ellipsoid("0.1")).verdict != "certified"


def test_a_pole_is_not_taken_for_another_equilibrium():
    model = plant("x1 + 0.1 * x2", "x2 - 0.1 * (sin(x1) + x2 / (2 + x1))")
    others = find_equilibria(model).others
    assert others
    assert all(abs(np.sin(x[0])) < 1e-6 for x in others)


def test_an_equilibrium_is_found_where_the_origin_is_undefined():
    assert find_equilibria(plant("1 + 0.5 * log(x1)")).center == (1,)


@pytest.mark.parametrize(("limit", "is_met"), [("0.37", True), ("0.35", False)])
def test_a_limit_on_an_output_formula_is_judged_on_the_claimed_ellipsoid(limit, is_met):
    # On this disc the output reaches 0.36.
    limits = {"limits": {"y1": {"high": limit}}}
    formulas = "0.5 * x1 + x1 * x2", "0.5 * sin(x2)"
    model = plant(*formulas, output=["4 * x1^2"], requirements=limits)
    own = judged(model, ellipsoid("0.3", "0.3")).audit.proof.invariance
    proof = with_requirements(own, Deadline())
    check(proof)
    assert Fraction("0.36") <= proof.claim.ranges[0].high
    assert (proof.claim.ranges[0].high <= Fraction(limit)) == is_met


@pytest.mark.slow
@pytest.mark.parametrize("activation", ["relu", "leaky_relu"])
def test_a_kink_at_the_center_of_a_nonlinear_plant(activation):
    # The controller is u = -0.7 x, or a little more, and no sector alone shows that.
    layers = difference(activation=activation)["controller"]["layers"]
    model = plant("1.2 * x1 + x1^2 + u1", controller=layers)
    assert judged(model, ellipsoid("0.3")).verdict == "certified"


def test_findings_count_neurons_and_not_the_other_nodes():
    layers = [
        {"W": [[1, 0], [0, 1], [1, 1]], "b": [0, 9, 0]},
        {"W": [[0.1, 1e-3, 0]], "activation": "linear"},
    ]
    model = plant("0.5 * sin(x1) * cos(x2) + u1", "0.5 * x2", controller=layers)
    found = {item.topic: item for item in about_design(model, find_equilibria(model))}
    assert found["saturated"].text.endswith("saturated neurons: 2")
    assert found["dead"].text == "dead neurons: 3, whose output is never used"


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("kind", ["gru", "lstm"])
def test_a_gated_cell_is_audited_and_verified(kind, tmp_path):
    generator, rows = np.random.default_rng(0), 2 * {"gru": 3, "lstm": 4}[kind]
    W_ih, W_hh, b_ih = (generator.uniform(-0.5, 0.5, (rows, k)).round(2) for k in (1, 2, 1))
    n = {"gru": 2, "lstm": 4}[kind]
    model = getattr(certified, kind)(W_ih=W_ih, W_hh=W_hh, b_ih=b_ih[:, 0], K=np.zeros((1, n)))
    claim = {"P": (100 * np.eye(n)).tolist(), "U": 1}
    result = certified.audit(model, claim, out=tmp_path / "bundle")
    assert (result.verdict, result.level) == ("certified", "coq")
    assert [item.topic for item in result.authors] == ["scope"]
    assert certified.verify(result.bundle, coq=False).verdict == "certified"
