"""Every function's record in Coq agrees with its class. A new one is tested without a line here."""

import random
from fractions import Fraction as F

import pytest
from band_cases import PAIRS
from coq_verdicts import PREAMBLE, truths
from sectors import proposed, random_reaches

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.functions import FUNCTIONS, Enclosure, band_failure
from certified.functions.sector import Sector
from certified.prover import syntax
from certified.prover.kernel import compile_script

pytestmark = pytest.mark.coq

INSIDE = f"""{PREAMBLE}
Definition lies_within (a b : option bounds) :=
  match a, b with
  | Some a, Some b => Rat.leb (fst b) (fst a) && Rat.leb (snd a) (snd b)
  | None, None => true
  | _, _ => false
  end.
"""
HAIR = F(1, 2**200)
NEAR = [
    *(Enclosure.point(F(y)) for y in (0, 1, "9/4", "-7/3")),
    Enclosure(-HAIR, HAIR),
    Enclosure(F(1, 2), F(3, 2)),
]
FAR_OR_WIDE = [
    *(Enclosure.point(F(y)) for y in (-1, 40, -300, 10**9, -(10**9))),
    *(Enclosure(F(y) - HAIR, F(y) + HAIR) for y in ("1/3", "-5/2")),
    *(Enclosure(F(a), F(b)) for a, b in ((1, 2), (-2, 1), (0, 4), (-90, 200))),
]


def pair(y):
    return f"({syntax.number(y.low)}, {syntax.number(y.high)})"


def optional(y):
    return "None" if y is None else f"(Some {pair(y)})"


def band_test(f, y0, sector, holds):
    test = f"check_band (Band {f.constructor} {pair(y0)} ({syntax.sector(sector)}))"
    return test if holds else f"negb ({test})"


def failing(tests):
    return [test for test, holds in zip(tests, truths(tests, INSIDE), strict=True) if not holds]


def test_the_formulas_are_convertible_and_no_function_is_missing():
    script = "From Certified Require Import Certificates.\nOpen Scope R_scope.\n"
    for f in FUNCTIONS.values():
        script += (
            f"Check eq_refl : sigma {f.constructor} = fun y => {f.gallina}.\n"
            f"Check eq_refl : in_domain {f.constructor} = fun y => {f.gallina_domain or 'True'}.\n"
        )
    cases = " | ".join(f.constructor for f in FUNCTIONS.values())
    compile_script(f"{script}Check fun a => match a with {cases} => tt end.\n", Deadline())


def test_the_declared_constants_are_the_same():
    tests = []
    for f in FUNCTIONS.values():
        bounded = None if None in f.range else Enclosure(*f.range)
        for name, ours in (("activation_range", bounded), ("secants", f.secants)):
            both = f"({name} {f.constructor})", optional(ours)
            tests += [f"lies_within {a} {b}" for a, b in (both, both[::-1])]
    assert not failing(tests)


@pytest.mark.parametrize("inputs", [NEAR, pytest.param(FAR_OR_WIDE, marks=pytest.mark.slow)])
def test_images_and_slopes_lie_within_pythons_and_exist_where_those_do(inputs):
    def attempt(enclose, *arguments):
        try:
            return optional(enclose(*arguments))
        except Rejected:
            return "None"

    tests = []
    for f in FUNCTIONS.values():
        for y in inputs:
            tests.append(f"lies_within (image {f.constructor} {pair(y)}) {attempt(f.image, y)}")
            if y.is_point:
                ours = "None" if y.low in f.kinks else attempt(f.slopes, y.low, y.high)
                tests.append(f"lies_within (slopes_on {f.constructor} {pair(y)}) {ours}")
    assert not failing(tests)


def test_the_true_sectors_are_accepted_and_the_false_ones_refused():
    tests = []
    for name, y0, true, false in PAIRS.values():
        f = FUNCTIONS[name]
        tests += [band_test(f, y0, true, holds=True), band_test(f, y0, false, holds=False)]
    assert not failing(tests)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_proposed_sectors_are_accepted_and_narrower_ones_judged_as_python_does(seed):
    rng, tests = random.Random(seed), []
    for f in FUNCTIONS.values():
        for y0, ybar in random_reaches(f, rng, 10 if seed else 3):
            center, sector = Enclosure.point(y0), proposed(f, y0, ybar)
            less = sector.theta / 500
            narrower = Sector(sector.slope - rng.choice((0, less)), sector.theta - less, ybar)
            tests.append(band_test(f, center, sector, holds=True))
            tests.append(band_test(f, center, narrower, not band_failure(f, center, narrower)))
    assert not failing(tests)
