"""cvxpy's solvers run in a child process, which is kept for the next problem.

There they may print, panic, exit or overrun: the caller's output stays clean, its process lives,
and the time limit holds. Both ends of the pipes are this package, so pickles are safe.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

from certified.deadline import Deadline
from certified.sdp.problem import Problem, Solution

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def ask(self, request: object, seconds: float | None) -> Any:
        """The reply, or None if the child died. Raises queue.Empty when the time is up."""
        replies: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def exchange() -> None:
            assert self.process.stdin
            assert self.process.stdout
            try:
                pickle.dump(request, self.process.stdin)
                self.process.stdin.flush()
                replies.put(pickle.load(self.process.stdout))
            except Exception:
                replies.put(None)

        threading.Thread(target=exchange, daemon=True).start()
        return replies.get(timeout=None if seconds is None else min(seconds, threading.TIMEOUT_MAX))

    def stop(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError), self.process:  # closes the pipes and waits
            pass


_idle: list[_Worker] = []


def _take() -> _Worker:
    with contextlib.suppress(IndexError):
        while True:
            worker = _idle.pop()
            if worker.owner == os.getpid():  # not one inherited through a fork
                if worker.process.poll() is None:
                    return worker
                worker.stop()
    return _Worker()


@atexit.register
def stop_workers() -> None:
    while _idle:
        if (worker := _idle.pop()).owner == os.getpid():
            worker.stop()


def solve_in_worker(problem: Problem, solver: str, deadline: Deadline) -> Solution:
    try:
        worker = _take()
    except OSError as error:
        return Solution("failed", solver, f"no process could be started for {solver}: {error}")
    reply = None
    try:
        reply = worker.ask((problem, solver), deadline.remaining)
    except queue.Empty:
        return Solution("timeout", solver, "the time ran out")
    finally:
        if reply is None:
            worker.stop()
        else:
            _idle.append(worker)
    if reply is None:
        return Solution("failed", solver, f"{solver} crashed, or ran out of memory")
    if isinstance(reply, Solution):
        return reply
    status, x, duals, iterations = reply
    return problem.solution(status, solver, x, duals, iterations)


def serve() -> None:
    """The child's side."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.SimpleQueue[tuple[Problem, str]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:  # the parent has gone, perhaps in the middle of a solve
            os._exit(0)

    from certified.sdp.general import solve_with_cvxpy

    threading.Thread(target=listen, daemon=True).start()
    while True:
        problem, solver = requests.get()
        try:
            reply = solve_with_cvxpy(problem, solver)
        except BaseException as error:  # Clarabel's panics are not Exceptions
            reply = Solution("failed", solver, f"{solver} failed: {error}")
        pickle.dump(reply, replies)
        replies.flush()
