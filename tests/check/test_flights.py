"""Flights hold every trajectory, stay tight, and fail where nothing is known."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flight_loops import case_of, precise_step, random_boxes, random_case
from graphs import graph_model, matrix

from certified.check.capture import flights
from certified.check.capture.flights import Zonotopes
from certified.errors import Rejected
from certified.exact import Matrix, dot
from certified.functions import FUNCTIONS
from certified.model.loop import Loop

NAMES = list(FUNCTIONS)


def linear(A, **options):
    n = len(A)
    return case_of(graph_model(["linear"], A, [[0]] * n, [[0] * n]).loop, **options)


def flown(flyer, low, high, steps):
    z = flyer.start(np.array(low, dtype=float), np.array(high, dtype=float))
    for _ in range(steps):
        z, _, _ = flyer.step(z)
    return z


def sample(generator, low, high):
    """Mostly an end, where enclosures are tightest."""
    share = F(generator.choice([0, 1, 0, 1, generator.random()]))
    return F(low) + share * (F(high) - F(low))


def within(low, values, high):
    return all(F(a) <= value <= F(b) for a, value, b in zip(low, values, high, strict=True))


def checked_steps(case, low, high, generator, steps=5, trajectories=2):
    """Assert that samples stay in their enclosures, and count the steps that have one."""
    flyer, checked = case.in_python(), 0
    z = flyer.start(low, high)
    owners = [*range(len(low))] * trajectories
    xs = [[sample(generator, *side) for side in zip(low[b], high[b], strict=True)] for b in owners]
    for _ in range(steps):
        (least, most), levels = flyer.hull(z), flyer.level(z)
        z, below, above = flyer.step(z)
        for i, b in enumerate(owners):
            if not np.isnan(below[b]).any():
                framed = case.frame.apply([x - c for x, c in zip(xs[i], case.center, strict=True)])
                assert within(least[b], xs[i], most[b])
                assert dot(framed, framed) <= F(levels[b])
                d = [sample(generator, *side) for side in case.loop.disturbances]
                xs[i], signals = precise_step(case.loop, case.signals, xs[i], d)
                assert within(below[b], signals, above[b])
                checked += 1
    return checked


def check_random_flights(seed):
    functions = [NAMES[(seed + 7 * k) % len(NAMES)] for k in range(1 + seed % 4)]
    case, generator = random_case(seed, functions), np.random.default_rng(seed)
    boxes = random_boxes(generator, 4, case.loop.states)
    assert checked_steps(case, *boxes, generator) >= 20


@pytest.mark.parametrize("seed", range(2 * len(NAMES)))
def test_no_trajectory_leaves_its_enclosure(seed):
    check_random_flights(seed)


@pytest.mark.slow
def test_no_trajectory_of_many_more_loops_leaves_its_enclosure():
    for seed in range(100, 500):
        check_random_flights(seed)


@pytest.mark.parametrize("seed", range(6))
def test_rounding_alone_is_enclosed(seed):
    """From a point, and with no gaps and no disturbance, an enclosure is all rounding error."""
    case, generator = random_case(seed, ["relu", "sat", "linear"]), np.random.default_rng(seed)
    calm = tuple((low, low) for low, _ in case.loop.disturbances)
    case = replace(case, loop=replace(case.loop, disturbances=calm))
    point = generator.uniform(-1, 1, (3, case.loop.states))
    assert checked_steps(case, point, point, generator, trajectories=1) == 15
    low, high = case.in_python().hull(flown(case.in_python(), point, point, 5))
    assert (high - low).max() < 1e-8


@pytest.mark.parametrize(
    ("A", "x"),
    [
        ([[10**17 + 1, -(10**17)], [0, 1]], [1, 1]),
        ([[F(1, 10**330), 0], [0, 0]], [1e100, 0]),
        ([[F(1, 10**200), 0], [0, 0]], [1e-200, 0]),
    ],
    ids=["cancellation", "weight underflows", "product underflows"],
)
def test_what_floats_lose_is_enclosed(A, x):
    flyer = linear(A).in_python()
    low, high = flyer.hull(flown(flyer, [x], [x], 1))
    assert within(low[0], matrix(A).apply([*map(F, x)]), high[0])


def test_a_rotation_does_not_widen_a_box():
    flyer = linear([["0.6", "-0.8"], ["0.8", "0.6"]]).in_python()
    z = flown(flyer, [[-1, -1]], [[1, 1]], 30)
    assert flyer.hull(z)[1].max() <= 2**0.5 + 1e-4


def test_a_product_keeps_its_linear_part():
    loop = graph_model(["product"], [[-3, -2], [0, 0]], [[1], [0]], [[1, 0], [0, 1]]).loop
    flyer = case_of(loop).in_python()
    low, high = flyer.hull(flown(flyer, [[1.9, 2.9]], [[2.1, 3.1]], 1))
    assert (low[0, 0], high[0, 0]) == pytest.approx((-6.01, -5.99))


def test_each_step_has_a_disturbance_of_its_own():
    """Were it the same twice, x+ = d - x would be back at 0 after two steps."""
    loop = linear([[-1]]).loop
    none = Matrix.zeros(0, 1)
    loop = replace(
        loop,
        B=matrix([[1]]),
        C=none,
        D=none,
        b_y=(),
        activations=("disturbance",),
        disturbances=((F(-1), F(1)),),
    )
    flyer = case_of(loop).in_python()
    assert flyer.hull(flown(flyer, [[0]], [[0]], 2))[1][0, 0] == pytest.approx(2)


def test_the_level_of_a_segment_is_that_of_its_far_end():
    flyer = linear([[1, 0], [-1, 0]], center=(F(-2), F(-1))).in_python()
    assert flyer.level(flown(flyer, [[-1, 0]], [[1, 0]], 1))[0] == pytest.approx(9)


def test_the_states_of_the_first_step_are_bounded_by_the_box_itself():
    flyer = linear([[1, 2], [3, 4]], frame=matrix([[3, 1], [0, 7]])).in_python()
    _, low, high = flyer.step(flown(flyer, [[-12, 0.1]], [[12, 0.3]], 0))
    assert (low.tolist(), high.tolist()) == ([[-12, 0.1]], [[12, 0.3]])


def has_failed(flyer, z):
    _, *signals = flyer.step(z)
    return [
        all(np.isnan(bound[b]).all() for bound in (*flyer.hull(z), flyer.level(z), *signals))
        for b in range(len(z))
    ]


@pytest.mark.parametrize("end", [1e300, np.inf, np.nan])
def test_overflow_and_nan_fail_their_own_flight_for_good(end):
    flyer = linear([[0, 10**10], [0, 0]]).in_python()
    z = flown(flyer, [[0, 0], [0, 0]], [[1, end], [1, 1]], 3)
    assert has_failed(flyer, z) == [True, False]


@pytest.mark.parametrize("name", ["log", "sqrt", "reciprocal"])
def test_leaving_a_domain_fails_a_flight_even_if_nothing_reads_the_node(name):
    flyer = case_of(graph_model([name], [[1]], [[0]], [[1]]).loop).in_python()
    assert has_failed(flyer, flown(flyer, [[-1], [1]], [[2], [2]], 1)) == [True, False]


def test_a_large_batch_flies_as_its_parts_do(monkeypatch):
    case = random_case(3, ["tanh", "relu"])
    low, high = random_boxes(np.random.default_rng(0), 9, case.loop.states)
    whole = flown(case.in_python(), low, high, 3)
    monkeypatch.setattr(flights, "WORKSPACE", 1)
    z = flown(case.in_python(), low, high, 3)
    assert np.allclose(Zonotopes.joined([z[:4], z[np.arange(9) >= 4]]).terms, whole.terms)
    assert len(case.in_python().step(z[:0])[0]) == 0


def test_a_loop_with_no_nodes_and_no_signals_flies():
    none = Matrix.zeros(0, 1)
    loop = Loop(matrix([["0.5"]]), none.T, none, Matrix.zeros(0, 0), (F(1),), (), ())
    flyer = replace(case_of(loop), signals=()).in_python()
    assert np.ravel(flyer.hull(flown(flyer, [[0]], [[4]], 2))) == pytest.approx([1.5, 2.5])


def test_the_side_that_feeds_a_gap_is_blamed():
    flyer = case_of(graph_model(["relu"], [[0, 0], [0, 1]], [[1], [0]], [[1, 0]]).loop).in_python()
    assert flown(flyer, [[-1, -9]], [[1, 9]], 1).blame[0] == pytest.approx([0.25, 0])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"kept": -1}, "symbols"),
        ({"kept": 10**12}, "symbols"),
        ({"frame": matrix([[0]])}, "singular"),
        ({"frame": matrix([[1, 0], [0, 1]])}, "does not fit"),
        ({"frame": matrix([[10**400]])}, "too large"),
        ({"tables": ()}, "table of tanh"),
    ],
)
def test_a_bad_setting_is_rejected(changes, cause):
    case = case_of(graph_model(["tanh"], [[0]], [[1]], [[1]]).loop)
    with pytest.raises(Rejected, match=cause):
        replace(case, **changes).in_python()


def test_a_frame_that_is_not_upper_triangular_is_rejected():
    with pytest.raises(Rejected, match="upper triangular"):
        linear([[1, 0], [0, 1]], frame=matrix([[1, 0], [1, 1]])).in_python()
