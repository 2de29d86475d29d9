"""Simulation under disturbances finds the worst that they can do."""

import numpy as np
import pytest
from disturbed_models import every_form, scalar
from shared_cases import case

import certified
from certified.model import load_model
from certified.search.sequences import Driver
from certified.search.simulation import Simulator

ALTERNATING = certified.feedback({"next": ["w - x1 / 2"]}, disturbances={"w": [-1, 1]})


def test_the_worst_sequence_alternates_where_the_loop_does():
    driver = Driver(ALTERNATING)
    runs = driver.extremes([0], 40)
    assert runs.signals[-1, :, 0] == pytest.approx([-2, 2])
    assert (runs.d[:-2] == -runs.d[1:-1]).all()
    held = driver.run([0], driver.constant(40, 2))
    assert held.signals[-1, :, 0] == pytest.approx([-2 / 3, 2 / 3])
    greedy = driver.run([0], driver.greedy(np.zeros((1, 1)), 40, [0], [[1]]))
    assert abs(greedy.signals[-1, 0, 0]) == pytest.approx(2)


def test_every_sequence_keeps_to_its_ranges_and_gives_its_states():
    model = every_form()[0]
    driver, simulator = Driver(model), Simulator(model.loop)
    runs = driver.mixed(np.eye(2), 30, [0, 0], np.eye(2))
    assert ((simulator.low <= runs.d) & (runs.d <= simulator.high)).all()
    assert runs.states == pytest.approx(simulator.trajectory(runs.states[0], 29, runs.d))
    assert runs.signals[..., 2] == pytest.approx(runs.states[..., 0] + runs.d[..., 0])


def test_gradients_by_the_disturbances_match_differences():
    simulator, x, weights = Simulator(every_form()[0].loop), np.array([0.3, -0.2]), np.array([1, 2])
    d, h = simulator.middle, 1e-6
    found = simulator.pull_back(x, d, weights @ simulator.B)[1]
    moved = [simulator.step(x, d + h * e) - simulator.step(x, d - h * e) for e in np.eye(3)]
    assert found == pytest.approx(np.array(moved) @ weights / (2 * h), abs=1e-8)


def test_the_start_moves_to_the_worst_corner_of_its_box():
    driver = Driver(scalar())
    runs = driver.run([0.5], np.zeros((3, 1, 1)))
    worst = driver.ascend(runs, np.array([[1.0, 0]]), [2], (np.array([-1.0]), np.array([1.0])))
    assert worst.signals[:, 0, 0] == pytest.approx([1, 0.6, 0.4])


def test_a_model_without_disturbances_runs_too():
    driver = Driver(certified.feedback({"next": ["x1 / 2"]}))
    assert (driver.mixed(np.ones((1, 1)), 3, [0], [[1]]).signals[-1] == 0.25).all()
    assert (driver.extremes([1], 3).signals[-1] == 0.25).all()


@pytest.mark.parametrize(
    ("name", "worst"),
    [("pendulum", [0.01521, 0.0653]), ("ph-esn3", [0.03016, 0.03925, 0.05555, 0.28811])],
)
def test_the_worst_cases_of_the_linearised_loops_are_reached(name, worst):
    driver = Driver(load_model(case(f"disturbed/{name}/model.json")))
    ends = driver.extremes(np.zeros(len(worst)), 200).states[-1]
    assert ends.max(axis=0) == pytest.approx(worst, rel=0.05)
