"""Which solvers there are, and the order in which they are tried."""

import logging
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from certified.deadline import Deadline
from certified.errors import InputError, ResourceError
from certified.sdp.expressions import symmetric, trace
from certified.sdp.interior import NAME as BUILTIN
from certified.sdp.interior import solve_interior
from certified.sdp.problem import Problem, Solution, minimize, psd
from certified.sdp.worker import solve_in_worker

_log = logging.getLogger("certified")

# cvxpy's solvers in order of preference: the module of each, and the package that holds it.
_GENERAL = {
    "mosek": ("mosek", "mosek"),
    "clarabel": ("clarabel", "clarabel"),
    "sdpa": ("sdpap", "sdpa-python"),
    "cvxopt": ("cvxopt", "cvxopt"),
    "scs": ("scs", "scs"),
}
_FIRST_THAT_WORKS = "cvxpy"
_WITHOUT_LOGARITHMS = ("sdpa", "cvxopt")
"""cvxpy gives these no exponential cone, which a log det needs."""
SOLVER_NAMES = (BUILTIN, _FIRST_THAT_WORKS, *_GENERAL)

_MOST_UNKNOWNS = 24_000  # the Schur complement then takes 4.6 GB
_FALLBACK_UNKNOWNS, _FALLBACK_ORDER = 400, 60
"""Past these sizes a general solver needs minutes, which a fallback is not worth."""
_GAP = 1e-6
"""The relative gap for a caller who names none: tighter than any printed figure."""
_TRIAL_SECONDS, _TRIAL_ERROR = 60, 1e-3
"""What a working solver needs at most for a problem of order 2, with its import."""


class SolverStatus(NamedTuple):
    name: str
    usable: bool
    status: str


def available_solvers() -> list[SolverStatus]:
    """Try every solver on a small problem, and say how to get those that are missing."""
    return [_probe(name) for name in (BUILTIN, *_GENERAL)]


def resolve_solver(name: str | None) -> str | None:
    """The name in its standard spelling. Raises if no such solver exists, or it cannot run."""
    if name is None:
        return None
    solver = name.lower()
    if solver not in SOLVER_NAMES:
        raise InputError(f"unknown solver {name!r}; choose one of {', '.join(SOLVER_NAMES)}")
    if solver in _GENERAL and not _is_usable(solver):
        raise ResourceError(f"the solver {solver} is {_probe(solver).status}")
    return solver


def handles_volume(solver: str | None) -> bool:
    return solver is None or solver.lower() not in _WITHOUT_LOGARITHMS


def solve(
    problem: Problem, solver: str | None = None, deadline: Deadline | None = None, gap: float = _GAP
) -> Solution:
    """Solve with the named solver; or with the built-in one, and with cvxpy's if that fails.

    Neither a solver's crash nor the deadline raises: see the solution's status. The built-in
    solver stops at the relative `gap`, and every point that it returns is strictly feasible.
    """
    solver, deadline = resolve_solver(solver), deadline or Deadline()
    if problem.volume is not None and not handles_volume(solver):
        raise InputError(
            f"the solver {solver} cannot handle the objective volume, which needs a logarithm;"
            " choose another objective, or the solver builtin, clarabel, scs or mosek"
        )
    if not _is_finite(problem):
        return Solution("failed", solver or BUILTIN, "the problem's numbers overflow a float")
    if solver == _FIRST_THAT_WORKS:
        return _solve_general(problem, deadline)
    if solver in _GENERAL:
        return solve_in_worker(problem, solver, deadline)
    solution = _solve_builtin(problem, deadline, gap)
    if solution.status == "failed" and solver is None and _is_small(problem):
        _log.info("%s; trying cvxpy", solution.reason)
        return _solve_general(problem, deadline)
    return solution


def _solve_builtin(problem: Problem, deadline: Deadline, gap: float) -> Solution:
    too_large = Solution("failed", BUILTIN, f"{problem.size} unknowns need too much memory")
    if problem.size > _MOST_UNKNOWNS:
        return too_large
    try:
        # One thread: the result then does not depend on the number of cores, and NumPy's and
        # SciPy's separate thread pools do not fight over them.
        with _thread_pools().limit(limits=1, user_api="blas"):
            return solve_interior(problem, deadline, gap)
    except MemoryError:
        return too_large
    except np.linalg.LinAlgError as error:
        return Solution("failed", BUILTIN, f"the built-in solver could not start: {error}")


def _solve_general(problem: Problem, deadline: Deadline) -> Solution:
    reasons = []
    able = (name for name in _GENERAL if problem.volume is None or handles_volume(name))
    for name in filter(_is_usable, able):
        solution = solve_in_worker(problem, name, deadline)
        if solution.status != "failed":
            return solution
        reasons.append(solution.reason)
    return Solution("failed", _FIRST_THAT_WORKS, "; ".join(reasons) or "cvxpy has no SDP solver")


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def _is_small(problem: Problem) -> bool:
    order = max((min(M.shape) for M in problem.expressions), default=0)
    return problem.size <= _FALLBACK_UNKNOWNS and order <= _FALLBACK_ORDER


def _is_finite(problem: Problem) -> bool:
    return all(
        np.isfinite(array).all()
        for M in problem.expressions
        for array in (M.constant, *(t.left for t in M.terms), *(t.right for t in M.terms))
    )


def _is_installed(name: str) -> bool:
    return find_spec(_GENERAL[name][0]) is not None


def _is_usable(name: str) -> bool:
    """Only MOSEK needs a trial: it installs without a licence."""
    return _probe(name).usable if name == "mosek" else _is_installed(name)


@cache
def _probe(name: str) -> SolverStatus:
    if name != BUILTIN and not _is_installed(name):
        return SolverStatus(name, False, f"not installed: run `pip install {_GENERAL[name][1]}`")
    X = symmetric(2)
    trial = minimize(trace(X), [psd(X, margin=1.0)])
    limit = Deadline(_TRIAL_SECONDS)
    solution = (
        _solve_builtin(trial, limit, _GAP)
        if name == BUILTIN
        else solve_in_worker(trial, name, limit)
    )
    if solution.found and abs(solution.objective - 2) < _TRIAL_ERROR:
        return SolverStatus(name, True, "works (the default)" if name == BUILTIN else "works")
    if name == "mosek" and "licens" in solution.reason.lower():
        return SolverStatus(name, False, "not licensed: put a licence at ~/mosek/mosek.lic")
    return SolverStatus(name, False, f"not working: {solution.reason or 'it gave a wrong answer'}")
