"""What every function in the registry declares is true. A new one is tested without a line here."""

import math
import random
from fractions import Fraction as F

import numpy as np
import pytest
from flint import ctx
from gallina import ball, by_arb, encloses
from hypothesis import given, settings
from hypothesis import strategies as st
from sectors import proposed, random_reaches

from certified.errors import Rejected
from certified.functions import FUNCTIONS, Enclosure, band_failure, secant_bounds
from certified.functions.sector import Sector

pytestmark = pytest.mark.parametrize("f", FUNCTIONS.values(), ids=FUNCTIONS)

few = settings(max_examples=25)
points = st.floats(-8, 8).map(F) | st.fractions(-300, 300, max_denominator=100)
widths = st.floats(-9, 2).map(lambda power: F(10**power))
SHARES = [F(k, 12) for k in range(13)]


@pytest.fixture(autouse=True)
def high_precision():
    with ctx.workprec(1500):
        yield


def is_inside(f, low, high):
    """Clear of the domain's edge."""
    return f.room_floats(np.array(float(low + high) / 2)) > 0.51 * (high - low) + 1e-9


def quotient(f, a, b):
    return (by_arb(f, b) - by_arb(f, a)) / ball(b - a)


@few
@given(y=points)
def test_values_are_those_of_the_formula_shown_in_coq(f, y):
    if not by_arb(f, y).is_finite():
        with pytest.raises(Rejected, match=f.name):
            f.value(y)
    elif is_inside(f, y, y):
        value = f.value(y)
        assert encloses(value, by_arb(f, y))
        assert value.radius <= max(1, value.magnitude) / 2**158
        close = {"rel": 1e-6, "abs": 1e-12}
        assert f.floats(np.array(float(y))) == pytest.approx(float(value.middle), **close)
        slope = float(quotient(f, y - F(1, 2**100), y + F(1, 2**100)))
        if all(abs(y - kink) > 1e-9 or y == kink for kink in f.kinks):
            assert f.slope_floats(np.array(float(y))) == pytest.approx(slope, **close)


@few
@given(low=points, width=widths)
def test_images_and_slopes_enclose_those_at_every_point(f, low, width):
    if is_inside(f, low, low + width):
        image, slopes = f.image(Enclosure(low, low + width)), f.slopes(low, low + width)
        step = width / 10**6
        for y in (low + share * (width - step) for share in SHARES):
            assert encloses(image, by_arb(f, y))
            assert encloses(slopes, quotient(f, y, y + step))


def test_the_range_the_secants_and_the_strip_hold_over_all_reals(f):
    grid = [F(k, 16) for k in range(-128, 129)] + [F(s * 7**k) for s in (1, -1) for k in (2, 3)]
    low, high = f.range
    for y in (y for y in grid if by_arb(f, y).is_finite()):
        value = by_arb(f, y)
        assert low is None or not value < ball(low)
        assert high is None or not value > ball(high)
        if f.strip:
            lines = f.strip.left * min(y, 0) + f.strip.right * max(y, 0)
            assert encloses(f.strip.gap, value - ball(lines))
        if f.secants:
            slope = quotient(f, y, y + F(1, 2**20))
            for slopes in (
                f.secants,
                f.slopes(None, None),
                f.slopes(y, None),
                f.slopes(None, y + 1),
            ):
                assert encloses(slopes, slope)
    if f.secants is None:
        with pytest.raises(Rejected, match=f.name):
            f.slopes(None, None)


def test_the_slope_is_monotone_between_the_declared_bends(f):
    y = np.linspace(-6, 6, 1201) + 1e-4
    with np.errstate(all="ignore"):
        change = np.diff(f.slope_floats(y))
    turns = y[1:-1][(change[:-1] * change[1:] < -1e-24) & (f.room_floats(y[1:-1]) > 0.03)]
    assert (np.abs(f.bend_floats(turns) - turns[:, None]).min(axis=1, initial=1) < 0.02).all()


def test_proposed_sectors_are_proved_and_a_little_less_is_refused(f):
    for y0, ybar in random_reaches(f, random.Random(0), 12):
        center, sector = Enclosure.point(y0), proposed(f, y0, ybar)
        assert band_failure(f, center, sector) is None, (y0, ybar)
        less = sector.theta / 500
        if sector.theta > 1e-5 * max(1, abs(sector.slope)) and not (f.kinks and y0 in f.kinks):
            for slope in (sector.slope, sector.slope - less):
                narrower = Sector(slope, sector.theta - less, ybar)
                assert band_failure(f, center, narrower) is not None, (y0, ybar)


def test_secant_bounds_work_on_arrays_and_say_where_there_is_no_sector(f):
    y0, reach = np.array([[0.5], [1.0], [2.0]]), np.array([0, 0.25, 3, math.inf])
    low, high, in_domain = secant_bounds(f, y0, reach)
    assert low.shape == high.shape == in_domain.shape == (3, 4)
    assert (low <= high).all()
    assert high[1, 1] == pytest.approx(secant_bounds(f, 1, 0.25).high)
    assert in_domain[:, :2].all()
    assert (in_domain[:, 2:] == (f.gallina_domain is None)).all()
    assert (np.isfinite(high[:, 3]) == (f.secants is not None)).all()
    assert np.isinf(low[~in_domain]).all()
