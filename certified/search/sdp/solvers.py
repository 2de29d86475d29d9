"""Choosing a solver."""

from certified.deadline import Deadline
from certified.search.sdp.problem import Problem, Solution


def solve(
    problem: Problem, solver: str | None = None, deadline: Deadline | None = None, gap: float = 1e-6
) -> Solution:
    from certified.search.sdp.general import solve_with_cvxpy

    for name in [solver.lower()] if solver else ["clarabel", "scs"]:
        try:
            solution = solve_with_cvxpy(problem, name)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            solution = Solution("failed", name, str(error))
        if solution.status != "failed":
            break
    return solution
