"""A solution in floats, not yet rounded or checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from certified.exact import Floats
from certified.search.limits import excursion
from certified.search.lure import LureForm
from certified.search.matrices import extents, inverse
from certified.search.problem import RegionProblem

COVER_ROOM = 1.0005
"""How much larger than the initial box a region must be for rounding to leave it covered."""
_AT_THE_CAP = 0.98
"""The solver stops a little short of a bound that is active."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """How fast log(size^2) grows as each part of the problem is eased, from the dual solution."""

    rate: float
    guards: Floats
    """Per unit of each neuron's guard."""
    upper: Floats
    """Per unit taken off each neuron's greatest slope."""
    lower: Floats
    """Per unit added to each neuron's least slope."""


@dataclass(frozen=True, eq=False)
class Candidate:
    problem: RegionProblem
    form: LureForm
    P: Floats
    multipliers: Floats
    H: Floats
    sensitivities: Sensitivities | None = None
    method: str = ""
    h: Fraction | None = None
    by_sdp: bool = False

    @cached_property
    def S(self) -> Floats:
        return inverse(self.P)

    @cached_property
    def rate(self) -> float:
        return self.form.least_rate(self.P, self.multipliers, self.H)

    @cached_property
    def size(self) -> float:
        return self.problem.objective.size(self.P)

    @cached_property
    def cover(self) -> float:
        """The factor by which the initial box could grow and still be covered."""
        return np.inf if self.problem.box is None else self.problem.box.size(self.P)

    @property
    def covers(self) -> bool:
        return self.cover >= COVER_ROOM

    @property
    def merit(self) -> float:
        """Covering the box comes first, and then size."""
        return self.size if self.covers else self.cover - COVER_ROOM

    @property
    def is_capped(self) -> bool:
        return bool((np.sqrt(np.diag(self.S)) >= _AT_THE_CAP * self.problem.cap).any())

    @cached_property
    def guard_load(self) -> float:
        """The greatest share of its bound that a guard uses."""
        form = self.form
        rows = np.vstack([self.H, form.guard_rows])
        bounds = np.r_[form.knot_bounds, form.guard_bounds]
        return float((extents(rows, self.S) / bounds).max(initial=0))

    @cached_property
    def facts(self) -> Floats:
        return self.form.facts(self.multipliers, self.H)

    @cached_property
    def limit_loads(self) -> list[tuple[float, float]]:
        """For each limit, the share of its room that is used, and the weight on the facts."""
        loads = []
        for limit in self.problem.limits:
            if limit.s.any():
                moved, weight = excursion(limit.row(self.form), self.P, self.facts)
            else:
                moved, weight = float(extents(limit.x[None], self.S)[0]), 0.0
            loads.append((moved / limit.room, weight))
        return loads

    def scaled(self, factor: float) -> Candidate:
        """The same ellipsoid, `factor` times as wide. The decrease condition is unaffected."""
        return replace(self, P=self.P / factor**2, multipliers=self.multipliers / factor**2)

    def fitted(self) -> Candidate:
        """As wide as the guards, the limits and the cap allow."""
        loads = [load for load, _ in self.limit_loads]
        capped = (np.sqrt(np.diag(self.S)) / self.problem.cap).max()
        return self.scaled(1 / max(self.guard_load, capped, *loads))


def best_of(*candidates: Candidate | None) -> Candidate | None:
    return max((c for c in candidates if c is not None), key=lambda c: c.merit, default=None)
