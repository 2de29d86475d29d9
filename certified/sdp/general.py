"""The general path: hand a problem to one of cvxpy's solvers."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from certified.sdp.expressions import AffineMatrix, Array
from certified.sdp.problem import Guards, Nonnegative, Problem, Solution, Status

_STATUSES: dict[str, Status] = {
    cp.OPTIMAL: "optimal",
    cp.OPTIMAL_INACCURATE: "feasible",
    cp.INFEASIBLE: "infeasible",
    cp.INFEASIBLE_INACCURATE: "infeasible",
    cp.UNBOUNDED: "unbounded",
    cp.UNBOUNDED_INACCURATE: "unbounded",
}
_OPTIONS: dict[str, dict[str, Any]] = {"scs": {"eps": 1e-7, "max_iters": 20_000}}


def solve_with_cvxpy(
    problem: Problem, solver: str
) -> Solution | tuple[Status, Array, list[Array], int]:
    """A solution without values, or the status, unknowns, duals and iterations of one."""
    x = cp.Variable(problem.size)

    def convert(M: AffineMatrix) -> Any:
        return cp.reshape(problem.jacobian(M) @ x, M.shape, order="C") + M.constant

    groups = []
    for constraint in problem.constraints:
        if isinstance(constraint, Guards):
            parts = (constraint.S, constraint.L, constraint.bounds)
            groups.append(_guards(*map(convert, parts)) if constraint.L.shape[0] else [])
        elif isinstance(constraint, Nonnegative):
            M = constraint.entries
            groups.append([convert(M) >= 0] if M.constant.size else [])
        else:
            M = constraint.matrix
            groups.append([convert(M) >> 0] if M.constant.size else [])
    objective = 0 if problem.cost is None else cp.sum(convert(problem.cost))
    if problem.volume is not None:
        objective -= cp.log_det(convert(problem.volume))
    program = cp.Problem(cp.Minimize(objective), [c for group in groups for c in group])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program.solve(solver=solver.upper(), **_OPTIONS.get(solver, {}))
    status = _STATUSES.get(program.status, "failed")
    if status not in ("optimal", "feasible"):
        return Solution(status, solver, f"{solver} ended with status {program.status}")
    if not np.isfinite(x.value).all():
        return Solution("failed", solver, f"{solver} returned numbers that are not finite")
    duals: list[Array] = []
    for constraint, group in zip(problem.constraints, groups, strict=True):
        dual = np.asarray(group[0].dual_value if group else [], dtype=float)
        duals.append(dual.ravel() if isinstance(constraint, Guards | Nonnegative) else dual)
    return status, x.value, duals, program.solver_stats.num_iters or 0


def _guards(S: Any, L: Any, bounds: Any) -> list[Any]:
    """The bounds first, then one LMI per row or one for all rows, whichever is smaller."""
    count, order = L.shape
    if (count + order) ** 2 <= count * (order + 1) ** 2:
        Z = cp.Variable((count, count), symmetric=True)
        diagonal = cp.reshape(cp.diag(Z), (count, 1), order="C")
        return [diagonal <= bounds, cp.bmat([[S, L.T], [L, Z]]) >> 0]
    z = cp.Variable((count, 1))
    rows = [slice(j, j + 1) for j in range(count)]
    return [z <= bounds, *(cp.bmat([[S, L[j].T], [L[j], z[j]]]) >> 0 for j in rows)]
