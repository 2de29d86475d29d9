"""The sets that a cover is for. Each orders the cells by `priority`, the least first, and a cover
of every cell below some priority is a cover of part of the set."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from certified.check.capture.starts import above, below
from certified.exact import Floats
from certified.model.loop import Box
from certified.search.simulation import directions

_SWEEPS = 16
"""Of coordinate descent toward a cell's nearest point: as many as the checkers make."""
_ROOT_ROOM = 1.01


class Starts(Protocol):
    def root(self) -> tuple[Floats, Floats]: ...

    def priority(self, low: Floats, high: Floats) -> Floats: ...

    def samples(self, count: int, generator: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class Round:
    """The states within `radius` of the center, in the norm of P if there is one. A cell's
    priority is its distance."""

    center: Floats
    radius: float
    P: Floats | None = None

    def root(self) -> tuple[Floats, Floats]:
        extents = 1.0 if self.P is None else np.sqrt(np.diag(np.linalg.inv(self.P)))
        half = _ROOT_ROOM * self.radius * extents
        return self.center - half, self.center + half

    def priority(self, low: Floats, high: Floats) -> Floats:
        low, high = low - self.center, high - self.center
        e = np.clip(0.0, low, high)
        if self.P is None:
            return np.asarray(np.linalg.norm(e, axis=1))
        for _ in range(_SWEEPS):
            for i, row in enumerate(self.P):
                e[:, i] = np.clip(e[:, i] - e @ row / row[i], low[:, i], high[:, i])
        normal = e @ self.P
        least = np.minimum(normal * low, normal * high).sum(axis=1)
        length = np.sqrt(np.maximum((normal * e).sum(axis=1), np.finfo(float).tiny))
        return np.asarray(np.maximum(least, 0) / length)

    def samples(self, count: int, generator: np.random.Generator) -> Floats:
        rays = directions(count, len(self.center), generator)
        if self.P is not None:
            rays = rays @ np.linalg.inv(np.linalg.cholesky(self.P))
        return self.center + rays * self.radius * np.linspace(0, 1, count + 1)[1:, None] ** 0.5


@dataclass(frozen=True)
class Whole:
    """A box, which is its own root. A cell's priority is the number of halvings that made it."""

    low: Floats
    high: Floats

    @staticmethod
    def of(box: Box) -> "Whole":
        return Whole(below(box.low), above(box.high))

    def root(self) -> tuple[Floats, Floats]:
        return self.low, self.high

    def priority(self, low: Floats, high: Floats) -> Floats:
        long = self.high > self.low
        shares = (high - low)[:, long] / (self.high - self.low)[long]
        return np.asarray(np.round(-np.log2(np.maximum(shares, np.finfo(float).tiny)).sum(axis=1)))

    def samples(self, count: int, generator: np.random.Generator) -> Floats:
        """Many of them on faces and corners, where the hardest starts usually are."""
        shares = np.clip(generator.uniform(-0.25, 1.25, (count, len(self.low))), 0, 1)
        return self.low + shares * (self.high - self.low)
