"""Lemmas 3 and 4 in Coq, with no slack, and their refutations."""

from fractions import Fraction as F

import mpmath
import pytest
from coq_verdicts import truths

from certified import prover
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.functions import FUNCTIONS, narrowing_reach
from certified.numerals import shorten
from certified.prover import syntax
from certified.prover.kernel import compile_script

pytestmark = pytest.mark.coq

HAIR = F(1, 10**70)
WIDTHS = [F(10) ** k for k in (-12, -3, 0, 3, 12)]


def just_below(value):
    return F(int(mpmath.floor(value * 10**70)), 10**70)


with mpmath.workdps(100):
    THETA = just_below(1 - mpmath.tanh(1))
    YBAR = just_below(mpmath.findroot(lambda y: 2 * mpmath.tanh(y) - y, 2))  # at h = 1


def test_tanh_is_proved_for_any_h_and_within_a_hair_of_the_truth():
    tanh = FUNCTIONS["tanh"]
    reaches = [(h, shorten(narrowing_reach(tanh, h).low, 25, "down")) for h in WIDTHS]
    prover.prove_sector("tanh", THETA + HAIR, [*reaches, (F(1), YBAR)], Deadline())


@pytest.mark.parametrize(("name", "theta", "extra"), [("sat", F(0), 1), ("softsign", F(1, 2), 0)])
def test_exact_constants_are_proved_as_they_are(name, theta, extra):
    prover.prove_sector(name, theta, [(h, 1 / h + extra) for h in WIDTHS], Deadline())


def test_the_papers_theta_for_tanh_cannot_be_proved():
    with pytest.raises(Rejected):
        prover.prove_sector("tanh", F("0.2384"), [], Deadline())


def test_a_script_defines_its_own_words_and_coq_holds_it_to_them():
    script = prover.render_sector("tanh", F("0.2385"), [])
    assert "Definition sigma (y : R) : R := tanh y." in script
    assert "forall y, 0 <= psi y * (theta * y - psi y)." in script
    with pytest.raises(Rejected, match="has type"):
        compile_script(script.replace(":= tanh y.", ":= y / (1 + Rabs y)."), Deadline())


def test_constants_a_hair_from_the_truth_are_refuted():
    prover.prove_sector_refutation("tanh", F(1), theta=THETA, deadline=Deadline())
    beyond = YBAR + HAIR
    prover.prove_sector_refutation("tanh", beyond, reach=(F(1), beyond), deadline=Deadline())


def test_no_checker_proves_what_is_false_or_refutes_what_is_true():
    far = 10**12 + 1  # tanh(far) differs from 1 only after a trillion digits
    cases = [
        ("check_width", "Tanh", [THETA], False),
        ("check_width", "Softsign", [F(1, 2) - HAIR], False),
        ("check_width", "Relu", [1], False),
        ("check_narrowing", "Tanh", [1, YBAR + HAIR], False),
        ("check_narrowing", "Tanh", [F(1, 10**12), far], False),
        ("check_narrowing", "Sat", [1, 2 + HAIR], False),
        ("check_narrowing", "Softsign", [2, F(1, 2) + HAIR], False),
        ("refute_width", "Tanh", [THETA + HAIR, 1], False),
        ("refute_width", "Tanh", [THETA, -1], True),
        ("refute_width", "Softsign", [F(1, 2), 1], False),
        ("refute_narrowing", "Tanh", [1, YBAR, YBAR], False),
        ("refute_narrowing", "Tanh", [1, 1, 3], False),
        ("refute_narrowing", "Tanh", [F(1, 10**12), far, far], True),
        ("refute_narrowing", "Sat", [1, 2, 2], False),
        ("refute_narrowing", "Sat", [1, 3, -2 - HAIR], True),
    ]
    tests = [
        " ".join([checker, "400", kind, *(syntax.argument(F(value)) for value in values)])
        for checker, kind, values, _ in cases
    ]
    assert truths(tests, "From Certified Require Import Sigmoids.\n") == [c[-1] for c in cases]
