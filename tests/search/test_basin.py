"""The search for covers: what it finds is checked, and simulation agrees with it."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from searching import best, planar, radius, scalar

from certified.check import check
from certified.check.approach import steps_until_within
from certified.check.definite import require_definite
from certified.check.verdict import judge_box, meets_requirements
from certified.evidence import bundle
from certified.evidence.capture import Flight
from certified.evidence.sets import Ellipsoid
from certified.model import feedback
from certified.results.basin import basin_of
from certified.search.basin import covering, flying
from certified.search.basin.effort import EFFORTS, Budget
from certified.search.basin.find import capture_ellipsoid, find_captures
from certified.search.basin.plan import plan_for
from certified.search.basin.tree import Tree
from certified.search.escape import nearest_escape
from certified.search.simulation import Simulator, directions

QUICK = replace(EFFORTS["auto"], budget=Budget(0.6, 5), rungs=((0.9, 1),), spare=1, approach=0)
EDGE = 6.0  # the scalar loop's basin ends just short of this


def ellipsoid(model):
    return best(model, method="auxiliary").certificate


@cache
def oscillator():
    certificate = ellipsoid(planar())
    return certificate, nearest_escape(certificate.model.loop, [0, 0], certificate.claim.P.floats)


def captured(certificate, limit=None, effort=QUICK, seconds=None, **options):
    plan = plan_for(certificate, effort, limit, **options)
    found = [each.certificate for each in find_captures(certificate, plan, seconds)]
    certificate = bundle.loads(bundle.dumps([certificate, *filter(None, found)][-1]))
    check(certificate)
    return certificate


def with_box(low, high, **requirements):
    box = {"initial_box": {"low": low, "high": high}}
    return ellipsoid(scalar(requirements=box | requirements))


def only_the_box(certificate, **options):
    return captured(certificate, limit=1e-9, **options)


def assert_simulation_agrees(certificate, capture, starts):
    claim, simulator = certificate.claim, Simulator(certificate.model.loop)
    states = simulator.trajectory(starts, capture.steps + 5)
    outputs = simulator.neurons(states)[1]
    assert (((states @ claim.P.floats) * states).sum(axis=-1)[capture.steps :] <= 1).all()
    for stage in capture.envelope:
        for proved in stage.ranges:
            signal = certificate.model.signals[proved.signal]
            values = states @ np.array(signal.x, float) + outputs @ np.array(signal.s, float)
            assert proved.low <= values[stage.after :].min()
            assert values[stage.after :].max() <= proved.high


def test_a_ball_reaches_its_share_of_the_limit_and_no_further():
    certificate, escape = oscillator()
    found = captured(certificate, escape.radius)
    (capture,) = found.claim.captures
    assert radius(best(planar(), method="auxiliary")) < 0.7 * escape.radius
    assert 0.89 * escape.radius <= capture.radius < escape.radius
    assert len(capture.envelope) > 2
    starts = float(capture.radius) * directions(500, 2, np.random.default_rng(0))
    assert_simulation_agrees(found, capture, starts)


def test_flights_that_go_on_to_the_center_say_far_sooner_when_it_is_near():
    certificate, escape = oscillator()
    least, steps = require_definite(certificate.claim.P, "P"), []
    for share in (0, 2):
        found = captured(certificate, 0.9 * escape.radius, replace(QUICK, approach=share))
        (capture,) = found.claim.captures
        steps.append(steps_until_within(found.claim, capture.radius / 20, least))
    starts = float(capture.radius) * directions(500, 2, np.random.default_rng(0))
    ends = Simulator(found.model.loop).trajectory(starts, steps[1] + 20)[steps[1] :]
    assert np.linalg.norm(ends, axis=-1).max() <= capture.radius / 20
    assert steps[1] < steps[0] / 3


def test_a_cover_is_the_same_however_many_threads_fly_it(monkeypatch):
    certificate, escape = oscillator()
    monkeypatch.setattr(flying, "_CHUNK", 16)
    covers = []
    for cores in (1, 3):
        flying._threads.cache_clear()
        monkeypatch.setattr(flying, "cores", lambda cores=cores: cores)
        covers.append(captured(certificate, 0.8 * escape.radius).witness.covers)
    flying._threads.cache_clear()
    assert covers[0] == covers[1] != ()


def test_handing_over_early_shortens_the_replay(monkeypatch):
    certificate, escape = oscillator()
    steps = []
    for cheap in (np.inf, 0):
        monkeypatch.setattr(covering, "_CHEAP", cheap)
        (cover,) = captured(certificate, escape.radius).witness.covers
        steps.append(sum(node.steps for node in cover.tree if isinstance(node, Flight)))
    assert steps[1] < steps[0]


def test_a_limit_that_simulation_overrates_is_found_out():
    (capture,) = captured(ellipsoid(scalar()), limit=50).claim.captures
    assert 0.8 * EDGE < capture.radius < EDGE


def test_a_small_budget_for_the_replay_gives_a_smaller_ball():
    certificate, escape = oscillator()
    radii = [
        basin_of(captured(certificate, escape.radius, replace(QUICK, budget=budget))).radius
        for budget in (QUICK.budget, Budget(0.6, 0.02))
    ]
    assert radii[1] < radii[0]


def test_a_box_beyond_every_ellipsoid_is_captured_whole():
    certificate = with_box("-5.9", "5.3")
    found = only_the_box(certificate)
    assert not meets_requirements(certificate.model, certificate.claim)
    assert meets_requirements(found.model, found.claim)
    assert found.claim.captures[0].boxes == (found.model.initial_box,)


def test_a_box_that_holds_diverging_states_is_captured_in_part():
    found = only_the_box(with_box(0, 12))
    assert Fraction(47, 100) < judge_box(found.model, found.claim).share < Fraction(1, 2)
    assert not meets_requirements(found.model, found.claim)


def test_a_box_of_diverging_states_is_given_up():
    assert only_the_box(with_box(7, 12)).claim.captures == ()


def test_a_single_state_can_be_the_box():
    found = only_the_box(with_box("5.7", "5.7"))
    assert meets_requirements(found.model, found.claim)


def test_limits_hold_along_the_way_and_may_touch_the_box():
    found = only_the_box(with_box(-5, "5.5", limits={"x1": [-5, "5.5"]}))
    assert meets_requirements(found.model, found.claim)


def test_a_ball_keeps_the_limits():
    model = planar(requirements={"limits": {"x1": [-4, 4]}})
    found = captured(ellipsoid(model), limit=oscillator()[1].radius)
    (capture,) = found.claim.captures
    assert meets_requirements(model, found.claim)
    assert capture.radius < 4


def test_a_box_is_captured_within_a_given_number_of_steps():
    certificate = with_box("-5.9", "5.9")
    x, steps = 5.9, 0
    while float(certificate.claim.P[0, 0]) * x**2 > 1:
        x, steps = 1.1 * x - 0.6 * np.tanh(x), steps + 1
    in_time, too_soon = (only_the_box(certificate, most_steps=steps + k) for k in (2, -2))
    assert meets_requirements(in_time.model, in_time.claim)
    assert in_time.claim.captures[0].steps <= steps + 2
    assert not meets_requirements(too_soon.model, too_soon.claim)


def test_a_box_is_captured_under_every_disturbance():
    model = feedback(
        {"next": ["0.5 * x + 0.1 * x^2 + w"]},
        states=["x"],
        disturbances={"w": ["-0.1", "0.1"]},
        requirements={"initial_box": {"low": -7, "high": 6}},
    )
    found = only_the_box(best(model).certificate)
    highest = max(box.high[0] for box in found.claim.captures[0].boxes)
    assert 4.4 < highest < 2.5 + 5.25**0.5  # the rest point under the strongest wind


@pytest.mark.parametrize(("size", "is_captured"), [(2, True), (100, False)])
def test_a_given_ellipsoid_is_captured_whole_or_not_at_all(size, is_captured):
    certificate = oscillator()[0]
    P = certificate.claim.P * Fraction(2, size**2)
    found = capture_ellipsoid(certificate, Ellipsoid(P, certificate.claim.center), QUICK)
    assert (found is not None) == is_captured
    if found is not None:
        check(found)


def test_nothing_is_planned_near_the_limit_or_with_many_states():
    certificate, escape = oscillator()
    auto = EFFORTS["auto"]
    inner = np.linalg.eigvalsh(certificate.claim.P.floats)[-1] ** -0.5
    assert plan_for(certificate, auto, escape.radius) is not None
    assert plan_for(certificate, auto, inner / 0.9) is None
    assert plan_for(certificate, replace(auto, most_states=1), escape.radius) is None


def test_a_search_that_is_out_of_time_says_so():
    certificate, escape = oscillator()
    plan = plan_for(certificate, QUICK, escape.radius)
    assert list(find_captures(certificate, plan, 1e-6))[-1].is_cut_short


def test_a_hull_is_handed_over_only_to_proved_cells_of_low_enough_rank():
    tree = Tree(np.zeros(1), np.full(1, 4.0))
    first, second, third, _ = tree.cut(tree.cut(np.array([0]), [0]), [0, 0])
    tree.rank[[first, second, third]] = 1, 2, 5
    low, high = np.array([[0.5], [0.5], [2.5], [-1]]), np.array([[1.5], [2.5], [3.5], [0.5]])
    assert tree.worst_rank(low, high, np.full(4, 9)).tolist() == [2, 5, np.inf, np.inf]
    assert tree.worst_rank(low, high, np.full(4, 4)).tolist() == [2, np.inf, np.inf, np.inf]
