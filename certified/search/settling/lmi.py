"""The SDP for one link: with given sectors and a given rate, the least size times floor."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certified import sdp
from certified.exact import Floats
from certified.search import lmi
from certified.search.candidate import COVER_ROOM, Candidate
from certified.search.lure import LureForm
from certified.search.matrices import extents
from certified.search.problem import RegionProblem
from certified.search.work import SECOND

_HOLDING_ROOM = 1.002
"""Leaves a level set inside the next ellipsoid through rounding."""
_MARGIN, _SIZE_OF_U = 1e-4, 1e-6
"""Keep the terms' block definite through rounding, and the multipliers away from 0."""
_CHEAP_WORK, _MOST_WORK = SECOND / 2, 3 * SECOND
"""A chain takes dozens of solves. Past the first, H is fixed, and then the shape too."""
_WORTH_FIXING = 2.5
"""Unknowns are fixed only if they make a solve so many times slower."""
_GAP = 1e-3
"""A link need not be the very best."""
_GUARD_USED, _BISECTIONS = 0.99, 12
"""A fixed row of H leaves the shape a little room under its guard."""


@dataclass(frozen=True, eq=False)
class LinkProblem:
    """Where the problem has a box, the link holds that in place of `around`."""

    problem: RegionProblem
    form: LureForm
    method: str
    around: Floats
    near: Floats
    """An S that holds `around`, and for which the sectors were drawn."""
    H: Floats | None = None
    """Rows with which the sectors are known to work."""

    @cached_property
    def _unknowns(self) -> int:
        form = self.form
        counts = lmi.unknowns(form), lmi.unknowns(form) - form.states * len(form.knots)
        least = lmi.work(form, size=form.terms + 1)
        enough = max(_CHEAP_WORK, _WORTH_FIXING * least)
        return next((c for c in counts if lmi.work(form, size=c) <= enough), form.terms + 1)

    @property
    def is_affordable(self) -> bool:
        return lmi.work(self.form, size=self._unknowns) <= _MOST_WORK

    @cached_property
    def _inward_H(self) -> Floats:
        """Each row, moved as far toward cancelling its dead zone's input as its guard allows."""
        form = self.form
        end = -form.V[form.knots, : form.states]
        start = np.zeros_like(end) if self.H is None else self.H
        low, high = np.zeros((len(end), 1)), np.full((len(end), 1), 1.0)
        for _ in range(_BISECTIONS):
            share = (low + high) / 2
            loads = extents(start + share * (end - start), self.near) / form.knot_bounds
            is_guarded = (loads <= _GUARD_USED)[:, None]
            low, high = np.where(is_guarded, share, low), np.where(is_guarded, high, share)
        rows: Floats = start + low * (end - start)
        return rows

    def solve(self, rate: float, metric: Floats, expected: float) -> Candidate | None:
        """The size is trace(metric S). The product is linearised at `near` and `expected`."""
        problem, form = self.problem, self.form
        own = lmi.Lmi(problem, form, self.near)
        guards = self._guards(own)
        K, weights = own.preconditioner(), own.T.T @ metric @ own.T
        constraints = [sdp.psd(K @ own.decrease(rate, _MARGIN) @ K.T), *guards, *self._holding(own)]
        cost = sdp.trace(weights / np.trace(weights) @ own.S)
        cost += _SIZE_OF_U * sdp.trace(own.U) / max(form.terms, 1)
        if form.deviations.size:
            floor, bounding = own.floor(rate)
            cost += floor / expected
            constraints += [bounding, sdp.at_most(floor, 1.0)]
        # Many of these have no solution, so a failure is not worth a second solver's time.
        solution = sdp.solve(
            sdp.minimize(cost, constraints),
            problem.options.solver or "builtin",
            gap=_GAP,
        )
        problem.counter.spent += lmi.work(form, solution.iterations, self._unknowns)
        found = own.candidate(solution) if solution.found else None
        return found and replace(found, method=self.method)

    def _guards(self, own: lmi.Lmi) -> list[sdp.Constraint]:
        """Fixes those of the LMI's unknowns that would cost too much."""
        form, d = self.form, own.d[self.form.knots]
        if self._unknowns == form.terms + 1:
            own.S = sdp.scalar() * np.eye(form.states)
        guards = [own.inside(form.guard_rows, form.guard_bounds)]
        if not form.knots.size:
            return guards
        if self._unknowns == lmi.unknowns(form):
            return [*guards, sdp.guards(own.S, np.diag(d / form.knot_bounds) @ own.L, 1.0)]
        own.L = (self._inward_H @ own.T / d[:, None]) @ own.S
        return [*guards, own.inside(self._inward_H, form.knot_bounds)]

    def _holding(self, own: lmi.Lmi) -> list[sdp.Constraint]:
        if self.problem.box is not None:
            return self.problem.box.within(own.S, own.T, COVER_ROOM**-8)
        inner = own.back @ self.around @ own.back.T * _HOLDING_ROOM
        return [sdp.psd(own.S - (inner + inner.T) / 2)]
