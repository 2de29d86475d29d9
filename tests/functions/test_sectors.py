from fractions import Fraction as F

import gallina
import pytest
from flint import ctx
from gallina import ball, encloses
from hypothesis import example, given
from hypothesis import strategies as st

from certified.functions import (
    FUNCTIONS,
    Enclosure,
    auxiliary_width,
    band_failure,
    narrowing_reach,
)
from certified.functions.enclosure import decay
from certified.functions.lemmas import reach_holds, width_holds
from certified.functions.sector import Knot, Sector

TANH, SAT, RELU = (FUNCTIONS[name] for name in ("tanh", "sat", "relu"))
ORIGIN = Enclosure.point(F(0))
UNIT_KNOT = Knot(F(-1), F(1), F(1))

names = st.sampled_from(sorted(FUNCTIONS))
at_any_scale = st.sampled_from(["tanh", "sat", "softsign", "logistic", "relu", "linear"])
sigmoids = st.sampled_from(["tanh", "sat", "softsign"])
moderate = st.floats(-8, 8).map(F)
reals = moderate | st.floats(-1e300, 1e300).map(F) | st.fractions(-3, 3, max_denominator=100)
hs = st.floats(-12, 12).map(lambda power: F(10**power))


@pytest.fixture(autouse=True)
def high_precision():
    with ctx.workprec(5000):
        yield


def by_arb(name, y):
    return gallina.by_arb(FUNCTIONS[name], y)


@given(at_any_scale, reals)
def test_values_enclose_those_of_arb_tightly(name, y):
    value = FUNCTIONS[name].value(y)
    assert encloses(value, by_arb(name, y))
    assert value.radius <= F(1, 2**158)


@given(st.floats(0, 200).map(F), st.sampled_from([13, 53, 160]))
@example(F(3893924827815215, 2**50), 13)
def test_the_exponential_is_sound_where_mpmath_alone_is_not(t, bits):
    assert encloses(decay(t, bits), (-ball(t)).exp())


@given(at_any_scale, reals, reals)
def test_slopes_enclose_every_difference_quotient(name, a, b):
    low, high = min(a, b), max(a, b) + F(1, 1000)
    quotient = (by_arb(name, high) - by_arb(name, low)) / ball(high - low)
    for ends in ((low, high), (None, high), (low, None), (None, None)):
        assert encloses(FUNCTIONS[name].slopes(*ends), quotient)


@given(sigmoids, reals)
def test_the_global_sector_and_lemma_3_hold_at_every_scale(name, y):
    sigma = by_arb(name, y)
    psi = by_arb("sat", y) - sigma
    theta = auxiliary_width(FUNCTIONS[name]).high
    assert not (ball(y) - sigma) * sigma < 0
    assert not psi * (ball(theta * y) - psi) < 0


@given(sigmoids, hs, st.floats(-1, 1).map(F))
@example("tanh", F(1), F(1))
@example("tanh", F(1, 2**15), F(1))
def test_lemma_4_holds_up_to_ybar_and_fails_past_it(name, h, share):
    def surplus(y):
        return ball(y) * (by_arb(name, y) * ball(1 + h) - ball(h * y))

    reach = narrowing_reach(FUNCTIONS[name], h)
    assert not surplus(share * reach.low) < 0
    assert surplus(reach.high * (1 + F(1, 2**120))) < 0
    assert reach.radius <= reach.low / 2**99


def test_the_constants_of_sat_and_softsign_are_exact():
    softsign = FUNCTIONS["softsign"]
    assert auxiliary_width(SAT) == ORIGIN
    assert auxiliary_width(softsign) == Enclosure.point(F(1, 2))
    assert narrowing_reach(SAT, F(3, 7)) == Enclosure.point(F(10, 3))
    assert narrowing_reach(softsign, F(3, 7)) == Enclosure.point(F(7, 3))


def test_the_theta_in_the_papers_caption_is_false_for_tanh_and_loose_for_softsign():
    assert not width_holds(TANH, F("0.2384"))
    assert width_holds(TANH, F("0.2385"))
    assert width_holds(FUNCTIONS["softsign"], F("0.5"))
    assert not width_holds(FUNCTIONS["softsign"], F("0.4999"))


def test_a_value_nearer_the_boundary_than_the_usual_precision_is_still_judged():
    truth = TANH.value(F(1), 1000)
    assert width_holds(TANH, 1 - truth.low)
    assert not width_holds(TANH, 1 - truth.high)
    assert not reach_holds(TANH, F(1), narrowing_reach(TANH, F(1)).high)


@pytest.mark.parametrize(
    ("sigma", "y0", "sector"),
    [
        (TANH, ORIGIN, Sector(F(1), F(1))),
        (TANH, Enclosure.point(F(1, 2**200)), Sector(F(1), F(1))),
        (TANH, Enclosure(F(2), F("2.001")), Sector(F(0), F(-1))),
        (TANH, ORIGIN, Sector(F(1), F("0.2385"), None, (UNIT_KNOT,))),
        (TANH, ORIGIN, Sector(F(1), F(1, 2), F("1.915"))),
        (SAT, Enclosure(F("0.3"), F("0.4")), Sector(F(1), F(0), None, (UNIT_KNOT,))),
        (SAT, ORIGIN, Sector(F(1), F(1, 2), F(2))),
        (RELU, ORIGIN, Sector(F(1), F(1))),
        (RELU, Enclosure.point(F(-2)), Sector(F(0), F(0), None, (Knot(None, F(0), F(-1)),))),
    ],
)
def test_true_bands_are_proved(sigma, y0, sector):
    assert band_failure(sigma, y0, sector) is None


@pytest.mark.parametrize(
    ("sigma", "y0", "sector"),
    [
        (TANH, ORIGIN, Sector(F(1), F("0.2384"), None, (UNIT_KNOT,))),
        (TANH, ORIGIN, Sector(F(1), F(1, 2), F("1.9151"))),
        (TANH, ORIGIN, Sector(F(1), 1 - F(1, 10**30))),  # fails only past y = 1e30
        (TANH, ORIGIN, Sector(1 - F(1, 10**30), F(1))),  # fails only within 1e-14 of 0
        (TANH, ORIGIN, Sector(F(1), F(1, 2), F(-1))),
        (SAT, Enclosure.point(F(2)), Sector(F(1), F(0), None, (UNIT_KNOT,))),
        (SAT, Enclosure(F("0.9"), F("1.1")), Sector(F(1), F(0), F("0.01"))),
        (RELU, ORIGIN, Sector(F(1), F("0.99"))),
    ],
)
def test_false_bands_are_refused(sigma, y0, sector):
    assert band_failure(sigma, y0, sector) is not None


@given(
    names,
    moderate,
    st.fractions(0, 1, max_denominator=8),
    st.fractions(-1, 1, max_denominator=8),
    st.none() | st.fractions(F(1, 8), 4, max_denominator=8),
    st.none() | st.fractions(0, 2, max_denominator=8),
)
def test_no_point_contradicts_a_proved_band(name, y0, slope, theta, ybar, knot):
    knots = () if knot is None else (Knot(y0 - knot, y0 + knot, slope / 2),)
    proved = not band_failure(
        FUNCTIONS[name], Enclosure.point(y0), Sector(slope, theta, ybar, knots)
    )

    def fails_at(v):
        zone = F(0) if knot is None else v - max(-knot, min(v, knot))
        psi = ball(slope * (v - zone / 2)) - (by_arb(name, y0 + v) - by_arb(name, y0))
        return not psi.is_finite() or psi * (ball(theta * v) - psi) < 0

    offsets = [F(k, 8) for k in range(-32, 33)] + [F(s * 10**k) for s in (1, -1) for k in (1, 9)]
    assert not (proved and any(fails_at(v) for v in offsets if ybar is None or abs(v) <= ybar))
