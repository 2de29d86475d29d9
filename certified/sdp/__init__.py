"""Linear matrix inequalities: a modelling layer that keeps their structure, and its solvers.

S, t = sdp.symmetric(n), sdp.scalar()
decrease = sdp.psd(sdp.symmetric_block([[S], [A @ S, S]]))
inside = sdp.at_most(sdp.diag(C @ S @ C.T), 1)
solution = sdp.solve(sdp.maximize(t, [decrease, inside, sdp.psd(S - t * np.eye(n))]))
if solution.found:
    solution[S], solution.objective, solution.dual(inside)
"""

from certified.sdp.expressions import (
    AffineMatrix,
    block,
    diag,
    diagonal,
    full,
    he,
    scalar,
    symmetric,
    symmetric_block,
    trace,
)
from certified.sdp.problem import (
    Constraint,
    Problem,
    Solution,
    at_most,
    feasibility,
    guards,
    maximize,
    maximize_log_det,
    minimize,
    psd,
)
from certified.sdp.solvers import (
    SOLVER_NAMES,
    available_solvers,
    handles_volume,
    resolve_solver,
    solve,
)

__all__ = [
    "SOLVER_NAMES",
    "AffineMatrix",
    "Constraint",
    "Problem",
    "Solution",
    "at_most",
    "available_solvers",
    "block",
    "diag",
    "diagonal",
    "feasibility",
    "full",
    "guards",
    "handles_volume",
    "he",
    "maximize",
    "maximize_log_det",
    "minimize",
    "psd",
    "resolve_solver",
    "scalar",
    "solve",
    "symmetric",
    "symmetric_block",
    "trace",
]
