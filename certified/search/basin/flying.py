"""The checker's own flights, with slack for a checker that rounds differently, on all cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

from certified.check.capture.flights import Flyer, Zonotopes
from certified.evidence.capture import Table
from certified.exact import Floats
from certified.process import cores
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.tree import Mask

T = TypeVar("T")

_SLACK = 2e-3
"""Of a set's width. Rounding alone needs far less, but it can tip a choice between two symbols."""
_LEAST_SLACK = 1e-9
"""Of a number's size."""
_CHUNK = 512
"""The most flights that a thread takes at once. It is fixed, so that runs repeat on any cores."""


class Flying:
    def __init__(self, problem: CaptureProblem, tables: Sequence[Table]) -> None:
        self.problem, self.tables, kept = problem, tuple(tables), problem.kept
        center = problem.certificate.claim.center
        self.flyer = Flyer(problem.loop, problem.signals, center, problem.frame, kept, tables)
        self._is_state = np.array([s.kind == "state" and not s.offset for s in problem.signals])

    def has_landed(self, z: Zonotopes) -> Mask:
        return self.flyer.level(z) <= 1 - _SLACK

    def hull(self, z: Zonotopes) -> tuple[Floats, Floats]:
        return _widened(*self.flyer.hull(z))

    def step(self, z: Zonotopes, is_first: Mask) -> tuple[Zonotopes, Floats, Floats]:
        """The next sets, and bounds on the signals now. Those of a cell's own states are exact."""
        following, low, high = self.flyer.step(z)
        is_exact = is_first[:, None] & self._is_state.astype(bool)
        wide_low, wide_high = _widened(low, high)
        return following, np.where(is_exact, low, wide_low), np.where(is_exact, high, wide_high)

    def keeps_limits(self, low: Floats, high: Floats) -> Mask:
        return np.asarray(((self.problem.low <= low) & (high <= self.problem.high)).all(axis=1))


def _widened(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):
        slack = _SLACK * (high - low) + _LEAST_SLACK * (np.abs(low) + np.abs(high))
        return low - slack, high + slack


def in_chunks(work: Callable[[slice], T], count: int) -> list[T]:
    """`work` on equal parts of range(count). NumPy lets the threads run side by side."""
    parts = max(1, -(-count // _CHUNK))
    chunks = [slice(i * count // parts, (i + 1) * count // parts) for i in range(parts)]
    return [work(chunks[0])] if parts == 1 else list(_threads().map(work, chunks))


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores())
