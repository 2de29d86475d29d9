from fractions import Fraction as F

import numpy as np
import pytest
from searching import random_loop

from certified.check.center import enclose_center
from certified.search.simulation import Simulator


@pytest.mark.parametrize("seed", range(8))
def test_a_step_matches_exact_arithmetic_and_the_jacobian_its_differences(seed):
    loop = random_loop(seed).loop
    simulator, x = Simulator(loop), np.random.default_rng(seed).normal(size=loop.states)
    exact = [float(f.middle) for f in enclose_center(loop, tuple(map(F, x))).successor]
    assert simulator.trajectory([x, x], 1)[1] == pytest.approx(np.array([exact, exact]))
    nudges = 1e-6 * np.eye(loop.states)
    differences = (simulator.step(x + nudges) - simulator.step(x - nudges)).T / 2e-6
    assert simulator.jacobian(x) == pytest.approx(differences, abs=1e-6)
