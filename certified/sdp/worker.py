"""cvxpy's solvers run in a worker process, which is kept for the next problem.

There they may print, panic, exit or overrun: the caller's output stays clean, its process lives,
and the time limit holds.
"""

import atexit
import contextlib
from functools import partial

from certified.deadline import Deadline
from certified.errors import ResourceError
from certified.process import Worker, WorkerDied
from certified.sdp.expressions import Array
from certified.sdp.problem import Problem, Solution, Status

_idle: list[Worker] = []


def solve_in_worker(problem: Problem, solver: str, deadline: Deadline) -> Solution:
    try:
        worker = _take()
        reply = worker.call(partial(_solve, problem, solver), lambda: deadline.remaining)
    except TimeoutError:
        return Solution("timeout", solver, "the time ran out")
    except WorkerDied:
        return Solution("failed", solver, f"{solver} crashed, or ran out of memory")
    except ResourceError as error:
        return Solution("failed", solver, f"{solver} could not be run: {error}")
    _idle.append(worker)
    if isinstance(reply, Solution):
        return reply
    status, x, duals, iterations = reply
    return problem.solution(status, solver, x, duals, iterations)


def _take() -> Worker:
    with contextlib.suppress(IndexError):
        while not (worker := _idle.pop()).is_ready:
            worker.close()
        return worker
    return Worker()


@atexit.register
def stop_workers() -> None:
    while _idle:
        _idle.pop().close()


def _solve(problem: Problem, solver: str) -> Solution | tuple[Status, Array, list[Array], int]:
    try:
        from certified.sdp.general import solve_with_cvxpy

        return solve_with_cvxpy(problem, solver)
    except BaseException as error:  # Clarabel's panics are not Exceptions
        return Solution("failed", solver, f"{solver} failed: {error}")
