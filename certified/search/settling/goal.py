"""Where a chain is headed: the ellipsoid in which the linearised loop ends up."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from certified.exact import Floats
from certified.search.matrices import gramian
from certified.search.problem import RegionProblem

_QUICK_SHARE = 0.7
"""With no floor, the goal is the shape of a V with this share of the linearised loop's decay."""
_QUICKEST = 1e-3
"""A dead-beat loop counts as having this rate."""
_FAINTEST = 1e-3
"""A state that no disturbance moves counts as moved by this share of the others."""
_THINNEST = 0.08
"""Of the states' extents. One disturbance alone would leave an ellipsoid too flat to enter."""


@dataclass(frozen=True)
class Goal:
    """The ellipsoid x' S^-1 x <= 1, and a rate for it."""

    S: Floats
    rate: float

    @property
    def rows(self) -> Floats:
        """Each state, in units of its extent."""
        return np.diag(np.diag(self.S) ** -0.5)

    @property
    def core(self) -> Floats:
        """The S of a small round ellipsoid inside."""
        return np.diag(np.diag(self.S)) * _THINNEST**2


def overhang(inner: Floats, outer: Floats) -> float:
    """The least factor on the S of the outer ellipsoid with which it holds the inner."""
    return float(linalg.eigh(inner, outer, eigvals_only=True)[-1])


def goal_of(problem: RegionProblem) -> Goal:
    """What the disturbances hold up; or, where they leave no floor, the shape of a quick V."""
    natural = np.diag(problem.scale**2)
    if not any(problem.deviations):
        rate = problem.rate(_QUICK_SHARE)
        return Goal(gramian(problem.jacobian / math.sqrt(rate), natural), rate)
    rate, pushes = math.sqrt(max(problem.best_rate, _QUICKEST)), problem.pushes
    slowed, forcing = problem.jacobian / math.sqrt(rate), pushes @ pushes.T / (1 - rate)
    moved = np.diag(np.diag(gramian(slowed, forcing)))
    moved += _FAINTEST**2 * (overhang(moved, natural) or 1.0) * natural
    return Goal(gramian(slowed, forcing + (1 - rate) * Goal(moved, rate).core), rate)
