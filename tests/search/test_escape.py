"""A state is said not to converge only if it does not, however slow the loop."""

from pathlib import Path

import disturbed_models
import numpy as np
import pytest
from searching import random_loop, scalar, slowed
from shared_cases import case, expected

import certified
from certified.model import load_model, lure, rnn
from certified.model.load import with_ranges
from certified.report.figures.scene import Scene
from certified.search.escape import nearest_escape
from certified.search.follow import Follower
from certified.search.leaps import leap
from certified.search.simulation import Simulator

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

FURNACE = Path(__file__).parent / "faults" / "false-simulated-limit.json"
BISTABLE = rnn([[0]], [[2]], [[1]])
LATCHED = 1.9150080481545375


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize("step", [1, 1e-3, 1e-6])
@pytest.mark.parametrize("P", [None, [[0.25]]])
def test_the_nearest_escape_is_at_the_edge_of_the_basin(P, step):
    escape = nearest_escape(slowed(scalar("sat"), step).loop, [0], P)
    assert 6 <= escape.radius == abs(escape.state[0]) < (6.01 if step == 1 else 6.05)


@pytest.mark.parametrize("step", [1, 1e-4])
def test_settling_at_another_equilibrium_is_an_escape(step):
    escape = nearest_escape(slowed(BISTABLE, step).loop, [LATCHED])
    assert LATCHED <= escape.radius < LATCHED + 0.02


def test_an_integrator_that_winds_up_for_good_is_an_escape():
    # The drive is -sat(x) + 1.001 sat(x / 4), which changes sign at 4 / 1.001.
    loop = rnn([[1]], [["-0.01", "0.01001"]], [[1], ["0.25"]], activation="sat").loop
    assert 4 / 1.001 <= nearest_escape(loop, [0], [[1]]).radius < 4.04


def test_a_limit_cycle_is_an_escape():
    # The radial gain is 0.8 near the origin, above 1 in between, and 0.8 far out.
    B, C = np.hstack([-turn(0.7), 2 * turn(0.7)]), np.vstack([np.eye(2), np.eye(2) / 2])
    loop = rnn(0.8 * turn(0.7), 1.5 * B, C).loop
    escape = nearest_escape(loop, [0, 0])
    ends = Simulator(loop).trajectory([escape.state, 0.95 * escape.state], 500)[-1]
    assert 1 < np.linalg.norm(ends[0]) < 20
    assert np.linalg.norm(ends[1]) < 1e-9


def test_the_worst_direction_is_found_among_many():
    loop = lure(0.5 * np.eye(6), 0.6 * np.eye(6, 1), np.eye(1, 6), activation="sat").loop
    assert 6 <= nearest_escape(loop, np.zeros(6)).radius < 6.1


@pytest.mark.parametrize(
    "model",
    [
        rnn([["0.9999999", 0], [0, "0.5"]], [[0], ["0.2"]], [[0, 1]]),
        rnn([[1, "0.1"], [0, 1]], [[0], ["0.1"]], [[-1, -2]], activation="sat"),
        rnn([[1, "0.001"], [0, 1]], [[0], ["0.001"]], [[-1, "-0.5"]]),
        rnn([["0.6", "-0.8"], ["0.8", "0.6"]], [["-0.0006"], ["-0.0008"]], [[1, 0]]),
        rnn([[0, -1], [1, 0]], [[0], ["-0.001"]], [[1, 0]], activation="sat"),
    ],
    ids=["slow pole", "double integrator", "at 1 ms", "oscillator", "period four"],
)
def test_a_globally_stable_loop_has_no_escape_however_slow(model):
    assert nearest_escape(model.loop, [0, 0]) is None


def test_a_long_wind_up_is_not_reported_in_the_result_or_drawn_in_the_report():
    result = certified.certify(FURNACE, coq=False)
    assert result.verdict == "certified"
    assert result.simulated_limit is None
    assert "does not converge" not in str(result)
    grid = np.array(np.meshgrid(*[np.linspace(-2, 2, 8)] * 2)).reshape(2, -1).T
    starts = grid * np.sqrt(np.diag(np.linalg.inv(result.P)))
    assert not Scene(result.model, result._certificate.claim).fails(starts).any()


def test_a_grid_is_divided_at_the_edge_of_a_slow_basin():
    starts = np.linspace(-9.9, 9.9, 40)[:, None]
    escaped = Follower(slowed(scalar("sat"), 1e-4).loop, [0]).escapes(starts)
    assert (escaped == (np.abs(starts[:, 0]) > 6)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_leap_lands_where_as_many_steps_do(seed):
    model = random_loop(seed)
    simulator, center = Simulator(slowed(model, 1e-4).loop), np.array(model.guess, dtype=float)
    start = center + np.random.default_rng(seed).normal(size=(1, len(center)))
    landed, (steps,) = leap(simulator, start, center)
    assert steps >= 16
    if steps <= 4096:
        truth = simulator.trajectory(start, int(steps))[-1]
        assert np.linalg.norm(landed - truth) < 0.01 * np.linalg.norm(truth - start)


@pytest.mark.parametrize(
    "name",
    [
        "paper/ph-esn3.json",
        "paper/unstable-plant-1-tanh.json",
        "paper/unstable-plant-4-softsign.json",
        "paper/unstable-plant-6-mixed.json",
        "networks/pauli-pendulum.json",
        "networks/ph-esn3-setpoint.json",
        "nonlinear/own/cart-pole.json",
        pytest.param("nonlinear/arch/tora.json", marks=pytest.mark.slow),
    ],
)
def test_the_real_limits_are_found(name):
    loop, figures = load_model(case(name)).loop, expected(name)
    escape = nearest_escape(loop, figures.get("center", np.zeros(loop.states)))
    assert escape.radius == pytest.approx(figures["limit"], rel=0.02)


@pytest.mark.parametrize("P", [None, [[1]]])
def test_the_worst_constant_disturbance_sets_the_edge(P):
    loop = with_ranges(disturbed_models.scalar(), [("-0.3", "0.1")]).loop
    assert -3.51 < nearest_escape(loop, [-0.2], P).state[0] <= -3.5
    escaped = Follower(loop, [-0.2], P).escapes(np.array([[-3.6], [-3.4], [4.4], [4.6]]))
    assert escaped.tolist() == [True, False, False, True]
