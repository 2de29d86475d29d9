from fractions import Fraction as F

import numpy as np
import pytest
from searching import assert_simulation_agrees, planar, random_loop

from certified.search import solve
from certified.search.descent import descend
from certified.search.find import find_center
from certified.search.methods import auxiliary
from certified.search.methods.narrowing.no_sdp import without_sdp
from certified.search.options import OBJECTIVES, Options
from certified.search.problem import RegionProblem
from certified.search.run import round_and_check


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_route_with_no_sdp_comes_close_to_the_sdp(objective):
    problem = RegionProblem(planar(), (F(0), F(0)), Options(objective=objective))
    sectors = tuple(map(auxiliary.auxiliary_sector, problem.neurons))
    tuned = solve.solve_by_riccati(problem, problem.lure_form(sectors), solve.SECOND)
    assert 0.9 < tuned.size / solve.solve(problem, sectors).size < 1.001
    assert_simulation_agrees(round_and_check(tuned)[1].certificate)


@pytest.mark.parametrize("seed", range(3))
def test_a_first_region_needs_no_sdp(seed, monkeypatch):
    monkeypatch.delattr("certified.sdp.solve")
    model = random_loop(seed)
    first = without_sdp(RegionProblem(model, find_center(model), Options()), 0)
    assert_simulation_agrees(round_and_check(first)[1].certificate)


def test_descent_stays_inside_the_domain():
    def objective(x):
        return (float((100 * x - np.log(x)).sum()), 100 - 1 / x) if (x > 0).all() else None

    assert descend(objective, np.array([1.0, 0.5]), 300) == pytest.approx([0.01, 0.01], rel=1e-2)
