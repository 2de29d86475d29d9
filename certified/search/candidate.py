"""A solution in floats, not yet rounded or checked."""

from __future__ import annotations

import math
from collections.abc import Callable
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
_FLOOR_ROOM = 1.003
"""The solver and `fitted` may pass the floor that was asked for by a little."""
NO_MERIT = -2.0
"""Below the merit of every candidate."""
_MOST_SHRINKINGS, _ROUND_OFF = 30, 1e-9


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
    floor: float = 0.0
    """Per unit of the logarithm of the greatest floor. Where that is out of reach, all of these are
    about -log(floor) and not the size."""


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
    def floor(self) -> float:
        """The level of V that the disturbances can hold up. The ellipsoid needs it below 1."""
        if not self.form.deviations.size:
            return 0.0
        is_falling = self.rate < self.problem.worst_rate
        return self.form.supply(self.multipliers) / (1 - self.rate) if is_falling else np.inf

    @property
    def is_steady(self) -> bool:
        """Whether the floor is as low as the problem asks."""
        return self.floor <= self.problem.most_floor * _FLOOR_ROOM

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
        """A low enough floor comes first, then covering the box, and then size."""
        if not self.is_steady:
            return NO_MERIT + 0.9 * math.sqrt(self.problem.most_floor / self.floor)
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
        """With the supply as a share of V. One that is too large counts as the most that fits."""
        facts, n = self.form.facts(self.multipliers, self.H), self.form.states
        if self.floor:
            facts[:n, :n] += min(self.floor, 1) * (1 - self.rate) * self.P
        return facts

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

    def with_held(self, multipliers: Floats) -> Floats:
        """The terms' multipliers as a witness has them: with a 0 for each held disturbance."""
        deviations, count = self.problem.deviation_floats, len(self.form.deviations)
        own = np.zeros(len(deviations))
        own[deviations > 0] = multipliers[:count]
        return np.concatenate([own, multipliers[count:]])

    def scaled(self, factor: float) -> Candidate:
        """The same ellipsoid, `factor` times as wide. The decrease condition is unaffected."""
        return replace(self, P=self.P / factor**2, multipliers=self.multipliers / factor**2)

    def fitted(self) -> Candidate:
        """As wide as the guards, the limits and the cap allow."""
        least = (self.floor / self.problem.most_floor) ** 0.5
        wanted = self.problem.objective.scaling(self.P, least)
        return self.scaled(min(wanted, 1 / self._load())).shrunk(Candidate._load, again=True)

    def _load(self) -> float:
        capped = (np.sqrt(np.diag(self.S)) / self.problem.cap).max()
        return float(max(self.guard_load, capped, *(load for load, _ in self.limit_loads)))

    def shrunk(self, load: Callable[[Candidate], float], *, again: bool = False) -> Candidate:
        """Until the load is at most 1. A disturbance's part of a signal does not shrink with V."""
        found = self if again else self.scaled(1 / max(load(self), 1.0))
        for _ in range(_MOST_SHRINKINGS if self.floor and self.problem.limits else 0):
            if (excess := load(found)) <= 1 + _ROUND_OFF:
                break
            found = found.scaled(excess**-2)
        return found


def best_of(*candidates: Candidate | None) -> Candidate | None:
    return max((c for c in candidates if c is not None), key=lambda c: c.merit, default=None)
