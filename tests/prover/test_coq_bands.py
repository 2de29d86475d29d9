"""Condition 2 in Coq, at its equalities and against the Python checker."""

import random
from fractions import Fraction as F

import pytest
from coq_verdicts import truths

from certified.functions import FUNCTIONS, Enclosure, band_failure
from certified.functions.sector import Knot, Sector
from certified.prover import syntax
from certified.search.neuron import Neuron, is_plain

pytestmark = pytest.mark.coq

TINY = F(1, 10**40)
SATURATION = (Knot(F(-1), F(1), F(1)),)
TANH_THETA = F("0.2384058440442351118805417173952064095872")  # 1 - tanh 1 lies just above


def sector(slope, theta, ybar=None, knots=()):
    return Sector(F(slope), F(theta), ybar and F(ybar), knots)


def coq_accepts(bands):
    return truths(
        [
            f"check_band (Band {syntax.activation(name)}"
            f" ({syntax.number(y0.low)}, {syntax.number(y0.high)}) ({syntax.sector(band)}))"
            for name, y0, band in bands
        ]
    )


def test_equalities_pass_and_a_hair_less_fails():
    zero, third = Enclosure.point(F(0)), Enclosure(F(1, 3), F(1, 3) + TINY)
    about_zero = Enclosure(-TINY, TINY)
    ramp = (Knot(F(0), None, F(1)),)
    pairs = [
        ("tanh", zero, sector(1, 1), sector(1 - TINY, 1 - TINY)),
        ("tanh", third, sector(0, -1), sector(TINY, TINY - 1)),
        ("tanh", about_zero, sector(1, 1), sector(1, 1 - TINY)),
        ("tanh", Enclosure.point(F(-(10**12))), sector(0, -1), sector(TINY, -1)),
        ("tanh", zero, *(sector(1, t, None, SATURATION) for t in (TANH_THETA + TINY, TANH_THETA))),
        ("logistic", zero, sector("1/4", "1/4"), sector(F(1, 4) - TINY, "1/4")),
        ("softsign", zero, sector(1, "1/4", "1/3"), sector(1, "1/4", F(1, 3) + TINY)),
        ("softsign", zero, *(sector(1, t, None, SATURATION) for t in ("1/2", F(1, 2) - TINY))),
        ("sat", third, sector(1, 0, None, SATURATION), sector(1, 0)),
        ("sat", zero, sector(1, "1/4", "4/3"), sector(1, "1/4", F(4, 3) + TINY)),
        ("relu", about_zero, sector(1, 1), sector(1, 1 - TINY)),
        ("relu", third, sector(1, 0, None, ramp), sector(1 + TINY, 0, None, ramp)),
        ("linear", third, sector(1, 0), sector(1 - TINY, 0)),
    ]
    bands = [(name, y0, band) for name, y0, *both in pairs for band in both]
    assert coq_accepts(bands) == [True, False] * len(pairs)


def random_band(rng):
    """The narrowest band for random knots, made a little wider or narrower on one side."""
    name = rng.choice(list(filter(is_plain, FUNCTIONS)))
    y0 = F(rng.choice((0, rng.randint(-300, 300), rng.randint(-3000, 3000))), 128)

    def side(sign):
        return y0 + sign * F(rng.randint(1, 400), 128) if rng.random() < 0.8 else None

    knots = [Knot(side(-1), side(1), F(rng.randint(-8, 32), 64)) for _ in range(rng.randrange(4))]
    knots = [knot for knot in knots if (knot.low, knot.high) != (None, None)]
    ybar = rng.choice((None, F(rng.randint(1, 500), 100)))
    tight = Neuron(name, float(y0)).sector(ybar, knots)
    change = rng.choice((0, 0, F(1, 10**4), F(1, 100)))
    slope = tight.slope - rng.choice((0, change))
    return name, Enclosure.point(y0), Sector(slope, tight.theta - change, ybar, tuple(knots))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]
)
def test_coq_and_python_judge_random_bands_alike(seed):
    rng = random.Random(seed)
    bands = [random_band(rng) for _ in range(200)]
    by_python = [band_failure(FUNCTIONS[name], y0, band) is None for name, y0, band in bands]
    assert 40 < sum(by_python) < 160
    differing = [b for b, c, p in zip(bands, coq_accepts(bands), by_python, strict=True) if c != p]
    assert not differing
