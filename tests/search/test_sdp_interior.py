"""The built-in solver: known optima, hard scaling, and problems with no answer."""

import numpy as np
import pytest
from scipy import linalg
from sdp_problems import (
    PROBLEMS,
    ball,
    dead_zones,
    h2_design,
    least_slack,
    narrowing,
    narrowing_constraints,
    plant,
)

from certified import sdp
from certified.deadline import Deadline


def solve(problem, **options):
    return sdp.solve(problem, "builtin", **options)


def lyapunov(pole, margin):
    A, S = np.array([[pole, 1.0], [0.0, 0.5]]), sdp.symmetric(2)
    decrease = sdp.psd(sdp.symmetric_block([[S], [A @ S, S]]), margin)
    return sdp.maximize(sdp.trace(S), [decrease, sdp.psd(np.eye(2) - S)])


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("gap", [1e-2, 1e-6])
def test_the_answer_is_strictly_feasible_and_within_the_gap(name, gap):
    problem = PROBLEMS[name]()
    solution, tight = solve(problem, gap=gap), solve(problem, gap=1e-8)
    assert solution.status == "optimal"
    assert least_slack(problem, solution) > 0
    assert solution.objective == pytest.approx(tight.objective, rel=gap, abs=4 * gap)
    assert solution.iterations <= min(tight.iterations, 40)


@pytest.mark.parametrize("order", [3, 100])
def test_it_finds_the_least_eigenvalue_and_its_eigenvector(order):
    M = np.random.default_rng(0).normal(size=(order, order))
    values, vectors = np.linalg.eigh(M + M.T)
    t = sdp.scalar()
    below = sdp.psd(M + M.T - t * np.eye(order))
    solution = solve(sdp.maximize(t, [below]))
    assert solution.objective == pytest.approx(values[0], rel=1e-6)
    expected = np.outer(vectors[:, 0], vectors[:, 0])
    np.testing.assert_allclose(solution.dual(below), expected, atol=1e-3)


def test_the_h2_design_reaches_the_riccati_cost():
    problem, A, B = h2_design()
    cost = np.trace(linalg.solve_discrete_are(A, B, np.eye(4), np.eye(2)))
    assert solve(problem).objective == pytest.approx(cost, rel=1e-5)


def test_log_det_finds_the_largest_ellipsoid_in_a_box_and_prices_its_sides():
    S, sides = sdp.symmetric(3), np.array([1e-3, 1.0, 1e4])
    box = sdp.at_most(sdp.diag(S), sides)
    solution = solve(sdp.maximize_log_det(S, [box]))
    assert solution.objective == pytest.approx(np.log(sides).sum(), abs=1e-5)
    np.testing.assert_allclose(solution.dual(box), 1 / sides, rtol=1e-2)


def test_batched_guards_equal_folded_ones_in_value_and_in_price():
    batched, folded = dead_zones(), dead_zones(folded=True)
    first, second = solve(batched, gap=1e-8), solve(folded, gap=1e-8)
    assert first.objective == pytest.approx(second.objective, rel=1e-6)
    prices = first.dual(batched.constraints[1])
    assert prices.max() > 0.01
    np.testing.assert_allclose(prices, second.dual(folded.constraints[2]), atol=1e-3)


def test_many_terms_and_guards_take_few_iterations():
    problem = dead_zones(2, 150)
    solution = solve(problem, gap=1e-4)
    assert solution.status == "optimal"
    assert least_slack(problem, solution) > 0
    assert solution.iterations < 40


@pytest.mark.parametrize("units", [[1e-4, 1, 1, 1e4], [1e-3] * 4, [1e4] * 4])
def test_the_units_of_the_states_do_not_change_the_answer(units):
    A, B, C = plant(4, 5)
    T = np.array(units)
    plain = solve(sdp.maximize_log_det(*narrowing_constraints(A, B, C)))
    changed = narrowing_constraints(T[:, None] * A / T, T[:, None] * B, C / T)
    scaled = solve(sdp.maximize_log_det(*changed))
    assert scaled.objective - 2 * np.log(T).sum() == pytest.approx(plain.objective, abs=1e-3)


def test_a_pole_just_inside_the_circle_is_feasible():
    problem = lyapunov(1 - 1e-7, margin=1e-9)
    assert least_slack(problem, solve(problem)) > 0


@pytest.mark.parametrize("pole", [1.0, 1 + 1e-6, 1.01])
@pytest.mark.parametrize("margin", [0.0, 1e-9, 1e-3])
def test_an_unstable_pole_is_infeasible_at_any_margin(pole, margin):
    solution = solve(lyapunov(pole, margin))
    assert solution.status == "infeasible"
    with pytest.raises(ValueError, match="no values"):
        solution[sdp.scalar()]


def test_a_sector_too_wide_is_infeasible():
    A, B, C = plant(8, 10)
    assert solve(ball(*narrowing_constraints(A, 9 * B, C, h=0))).status == "infeasible"


def test_an_objective_without_a_limit_is_unbounded():
    S = sdp.symmetric(2)
    assert solve(sdp.maximize(sdp.trace(S), [sdp.psd(S)])).status == "unbounded"
    assert solve(sdp.maximize_log_det(S, [sdp.at_most(S[0, 0], 1)])).status == "unbounded"


def test_a_feasibility_problem_gets_an_interior_point():
    problem = sdp.feasibility(narrowing_constraints(*plant(4, 5))[1])
    assert least_slack(problem, solve(problem)) > 1e-6


def test_empty_idle_and_repeated_unknowns_do_no_harm():
    S, X, unused = sdp.symmetric(2), sdp.full(3, 1), sdp.scalar()
    nothing = sdp.guards(S, sdp.full(0, 2), np.zeros(0))
    constraints = [
        nothing,
        sdp.psd(sdp.diagonal(0)),
        sdp.at_most(0 * unused, 0),
        sdp.psd(S),
        sdp.at_most(1, X[0] + X[1]),
    ]
    solution = solve(sdp.minimize(sdp.trace(S) + X[0] + X[1], constraints))
    assert solution.objective == pytest.approx(1, rel=1e-5)
    assert solution.dual(nothing).size == 0


def test_a_problem_without_unknowns_is_judged():
    assert solve(sdp.feasibility([sdp.psd(np.eye(2))])).status == "optimal"
    assert solve(sdp.feasibility([sdp.psd(-np.eye(2))])).status == "infeasible"


def test_the_same_problem_gives_the_same_bits():
    first, second = (solve(narrowing(8, 10)) for _ in range(2))
    assert [v.tobytes() for v in first.values.values()] == [
        v.tobytes() for v in second.values.values()
    ]


class AfterLooks(Deadline):
    """Runs out once it has been read `seconds` times."""

    @property
    def remaining(self):
        self.__dict__["seconds"] -= 1
        return max(self.seconds, 0)


def test_the_deadline_gives_the_last_feasible_iterate_if_there_is_one():
    problem = narrowing()
    assert solve(problem, deadline=Deadline(0)).status == "timeout"
    solution = solve(problem, deadline=AfterLooks(solve(problem).iterations - 1))
    assert solution.status == "feasible"
    assert least_slack(problem, solution) > 0


def test_a_problem_too_large_or_not_finite_fails_with_its_cause():
    X = sdp.full(200, 200)
    assert "memory" in solve(sdp.minimize(X[0, 0], [sdp.at_most(0, X)])).reason
    t = sdp.scalar()
    assert "overflow" in solve(sdp.maximize(t, [sdp.at_most(t, np.inf)])).reason


@pytest.mark.parametrize("seed", range(12))
def test_marginal_loops_in_odd_units_have_the_optimum_that_they_have_in_plain_ones(seed):
    rng = np.random.default_rng(seed)
    n, nu = rng.integers(1, 5), rng.integers(1, 6)
    A, B, C = plant(n, nu, seed)
    A *= rng.choice([0.999, 0.999999]) / 0.7
    volumes = []
    for T in (np.ones(n), 10 ** rng.uniform(-3, 3, n)):
        S, U, L = sdp.symmetric(n), sdp.diagonal(nu), sdp.full(nu, n)
        a, b, c = T[:, None] * A / T, T[:, None] * B, C / T
        decrease = sdp.psd(sdp.symmetric_block([[S], [-(c @ S + L), 2 * U], [a @ S, b @ U, S]]))
        plain = np.diag(1 / T) @ S @ np.diag(1 / T)
        constraints = [decrease, sdp.guards(S, L, 1), sdp.at_most(sdp.trace(plain), 1000)]
        volumes.append(solve(sdp.maximize_log_det(plain, constraints), gap=1e-4).objective)
    assert volumes[0] == pytest.approx(volumes[1], abs=1e-2)
