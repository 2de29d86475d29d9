from fractions import Fraction as F

import numpy as np
import pytest
from searching import random_loop, scalar

from certified.check.center import enclose_center
from certified.model import lure, rnn
from certified.search.simulation import Simulator, nearest_escape


@pytest.mark.parametrize("seed", range(8))
def test_a_step_matches_exact_arithmetic_and_the_jacobian_its_differences(seed):
    loop = random_loop(seed).loop
    simulator, x = Simulator(loop), np.random.default_rng(seed).normal(size=loop.states)
    exact = [float(f.middle) for f in enclose_center(loop, tuple(map(F, x))).successor]
    assert simulator.trajectory([x, x], 1)[1] == pytest.approx(np.array([exact, exact]))
    nudges = 1e-6 * np.eye(loop.states)
    differences = (simulator.step(x + nudges) - simulator.step(x - nudges)).T / 2e-6
    assert simulator.jacobian(x) == pytest.approx(differences, abs=1e-6)


@pytest.mark.parametrize("P", [None, [[0.25]]])
def test_the_nearest_escape_is_at_the_edge_of_the_basin(P):
    escape = nearest_escape(scalar("sat").loop, [0], P)
    assert 6 <= escape.radius == abs(escape.state[0]) < 6.01


def test_settling_at_another_equilibrium_is_an_escape():
    escape = nearest_escape(rnn([[0]], [[2]], [[1]]).loop, [1.9150080481545375])
    assert escape.radius == pytest.approx(1.915, abs=0.01)


def test_the_worst_direction_is_found_among_many():
    loop = lure(0.5 * np.eye(6), 0.6 * np.eye(6, 1), np.eye(1, 6), activation="sat").loop
    assert 6 <= nearest_escape(loop, np.zeros(6)).radius < 6.1


@pytest.mark.parametrize("pole", ["0.5", "0.9999999"])
def test_a_globally_stable_loop_has_no_escape_however_slow(pole):
    loop = rnn([[pole, 0], [0, "0.5"]], [[0], ["0.2"]], [[0, 1]]).loop
    assert nearest_escape(loop, [0, 0]) is None
