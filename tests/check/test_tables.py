"""Lines that enclose a function on an interval. A new function is tested without a line here."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
from flint import ctx
from gallina import ball, by_arb
from table_cases import REACH, chosen_knots, intervals, resting

from certified.check.capture.tables import FAR, Lines
from certified.errors import Rejected
from certified.evidence.capture import MOST_KNOTS
from certified.functions import FUNCTIONS
from certified.search.basin.tables import choose_knots

every_function = pytest.mark.parametrize("f", FUNCTIONS.values(), ids=FUNCTIONS)
COARSE = (-40.0, -7.5, -2.0, -0.3, 0.0, 1e-3, 0.7, 1.3, 2.5, 9.0, 40.0)


def line(name, low, high, knots=None):
    f = FUNCTIONS[name]
    lines = Lines(f, chosen_knots(f) if knots is None else knots)
    return tuple(float(part) for part in lines.enclose(np.array(float(low)), np.array(float(high))))


def assert_encloses(f, knots, count):
    """Arb judges the ends, and the points at which floats see the line farthest off."""
    low, high = intervals(knots, count, seed=1)
    found = Lines(f, knots).enclose(low, high)
    known = np.isfinite(found[2])
    assert known.sum() > count / 5
    for a, b, slope, offset, gap in zip(*(v[known] for v in (low, high, *found)), strict=True):
        y = np.clip(np.append(np.linspace(a, b, 1001), np.array(f.kinks, dtype=float)), a, b)
        error = f.floats(y) - slope * y
        for point in map(F, (a, b, y[error.argmin()], y[error.argmax()])):
            with ctx.workprec(300):
                truth = by_arb(f, point)
                assert truth.is_finite()
                assert not abs(truth - ball(F(slope) * point + F(offset))) > ball(F(gap))


@every_function
def test_the_line_encloses_the_function(f):
    assert_encloses(f, chosen_knots(f), 150)


@every_function
def test_a_coarse_table_encloses_it_too(f):
    assert_encloses(f, COARSE, 150)


@pytest.mark.slow
@every_function
def test_the_line_encloses_the_function_on_many_intervals(f):
    assert_encloses(f, chosen_knots(f), 3000)


@every_function
@pytest.mark.parametrize("width", [0.1, 0.5, REACH])
def test_the_gap_is_near_that_of_the_chord(f, width):
    low = resting(f) + np.linspace(-0.7, 0.7, 15)[:, None]
    low = low[f.room_floats(low + width / 2) > 0.7 * width][:, None]
    y = low + np.linspace(0, width, 2001)
    values = f.floats(y)
    chord = np.ptp(values - (values[:, -1:] - values[:, :1]) / width * y, axis=1) / 2
    gap = Lines(f, chosen_knots(f)).enclose(y[:, 0], y[:, -1])[2]
    assert (gap <= 1.02 * chord + 1e-4 * np.abs(f.slope_floats(y)).max(axis=1) + 1e-4).all()


@every_function
@pytest.mark.parametrize("radius", [1e-2, 1e-4])
def test_about_the_center_the_gap_is_small_beside_the_radius(f, radius):
    gap = line(f.name, resting(f) - radius, resting(f) + radius)[2]
    assert gap <= (radius / 3 if f.kinks else radius**2 + radius / 200)


@pytest.mark.parametrize(
    ("name", "low", "high", "slope", "offset"),
    [
        ("relu", 0, 1e30, 1, 0),
        ("relu", -5, 0, 0, 0),
        ("sat", -1, 1, 1, 0),
        ("sat", 1, 9, 0, 1),
        ("sat", -9, -1, 0, -1),
        ("linear", -1e30, 1e30, 1, 0),
    ],
)
def test_one_linear_piece_has_no_gap(name, low, high, slope, offset):
    assert line(name, low, high) == (slope, offset, 0)


def test_a_kink_gives_the_usual_parallelogram():
    assert line("relu", -1, 3) == pytest.approx((0.75, 0.375, 0.375))


@pytest.mark.parametrize(
    ("name", "reach"), [("tanh", 0.5), ("softsign", 5), ("sat", 3), ("sin", 2)]
)
def test_about_an_inflection_the_gap_is_near_the_least_of_any_line(name, reach):
    y = np.linspace(-reach, reach, 601)
    residuals = FUNCTIONS[name].floats(y) - np.linspace(0, 1, 1001)[:, None] * y
    assert line(name, -reach, reach)[2] <= 1.08 * np.ptp(residuals, axis=1).min() / 2


def test_squares_are_enclosed_over_a_wide_range():
    knots = choose_knots(FUNCTIONS["square"], np.zeros(1), np.array([-1e9]), np.array([1e9]))
    assert line("square", 1e8, 3e8, knots) == pytest.approx((4e8, -3.5e16, 5e15), rel=0.02)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("log", 0, 1),
        ("log", -2, -1),
        ("sqrt", -1e-300, 1),
        ("reciprocal", -1, 1),
        ("reciprocal", 0, 0),
        ("tan", 1.5, 1.6),
        ("tan", -0.1, 3.2),
        ("exp", 0, 800),
    ],
)
def test_nothing_is_known_of_an_interval_that_leaves_the_domain(name, low, high):
    assert line(name, low, high)[2] == math.inf
    assert line(name, low, high, COARSE)[2] == math.inf


@pytest.mark.parametrize("name", ["relu", "tanh"])
@pytest.mark.parametrize(
    ("low", "high"),
    [(math.nan, 1), (0, math.nan), (-math.inf, 0), (0, math.inf), (1, 0), (0, 1e300), (-1e300, 0)],
)
def test_nothing_is_known_of_a_bad_interval_or_beyond_the_knots(name, low, high):
    assert line(name, low, high)[2] == math.inf


@pytest.mark.parametrize(
    "knots",
    [
        (),
        (0.0,),
        (1.0, 0.0),
        (0.0, 0.0),
        (0.0, math.nan, 1.0),
        (0.0, math.inf),
        (-1e300, 0.0),
        tuple(map(float, range(MOST_KNOTS + 1))),
    ],
    ids=lambda knots: str(knots[:3]),
)
def test_bad_knots_are_rejected(knots):
    with pytest.raises(Rejected, match="of tanh"):
        Lines(FUNCTIONS["tanh"], knots)


@every_function
def test_extreme_knots_give_a_true_line_or_none(f):
    y = np.array([1.0])
    knots = (-FAR, -5e-324, 0.0, 5e-324, 1e-300, 0.5, FAR)
    slope, offset, gap = Lines(f, knots).enclose(y / 4, y)
    assert abs(f.floats(y) - slope - offset) <= gap


def test_a_large_batch_gives_the_lines_of_its_parts():
    f = FUNCTIONS["tanh"]
    lines, (low, high) = Lines(f, chosen_knots(f)), intervals((), 40_000, seed=4)
    parts = [lines.enclose(low[i::20], high[i::20]) for i in range(20)]
    assert np.array_equal(np.stack(parts, axis=-1).reshape(3, -1), lines.enclose(low, high))


def test_the_shape_of_the_ends_is_kept():
    lines = Lines(FUNCTIONS["tanh"], COARSE)
    for shape in ((), (0, 3), (4, 3)):
        assert [part.shape for part in lines.enclose(np.zeros(shape), np.ones(shape))] == [
            shape
        ] * 3
