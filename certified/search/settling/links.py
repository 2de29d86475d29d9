"""The next link of a chain: an ellipsoid that holds a level set, and in which V falls further.

Nearer the center the sectors are narrower, which lowers both the rate and the floor.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from certified import sdp
from certified.evidence.certificate import Certificate
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi
from certified.search.candidate import COVER_ROOM, Candidate
from certified.search.matrices import inverse
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.neuron import is_plain
from certified.search.problem import RegionProblem
from certified.search.run import round_and_check
from certified.search.solve import edges_are_stable
from certified.search.work import SECOND

_HOLDING_ROOM = 1.002
"""Leaves a level set inside the next ellipsoid through rounding."""
_TRIAL_ROOM = 1.15
"""A trial is this much wider than what the link must hold, so that the shape can adapt."""
_BAND = 0.1
"""The width of a band with knots, for where plain sectors are too wide."""
_QUICKER = 3.0
"""Each solve asks for so many times the decay of the last, up to the goal's."""
_SLOW_SHARE, QUICK_SHARE = 0.03, 0.25
"""Of the linearised loop's decay. A slow link is left early, and a quick one near its floor."""
_NO_FLOOR = 1e-12
"""Less is only the round-off of the center."""
_GAPS, _GAP_AT_THE_FLOOR = (0.7, 0.2), 0.15
"""Where a link is left, from its floor to 1: a slow one, others, and one that is all floor."""
_LEAST_PROGRESS = 0.02
"""In the logarithm of the squared size."""
_MARGIN, _SIZE_OF_U = 1e-4, 1e-6
"""Keep the terms' block definite through rounding, and the multipliers away from 0."""
_ONE_SOLVE = SECOND
"""A larger loop keeps its own V: each link would also double the checkers' time."""


def leaving_gap(problem: RegionProblem, rate: float, floor: float) -> float:
    """How far above its floor V has to fall before the next link takes over."""
    if floor > _NO_FLOOR and 1 - rate >= QUICK_SHARE * (1 - problem.best_rate):
        return _GAP_AT_THE_FLOOR * min(2 * floor, 1 - floor)
    gap = _GAPS[0] if 1 - rate < _SLOW_SHARE * (1 - problem.best_rate) else _GAPS[1]
    return (1 - floor) * (gap * (1 - floor) + _GAP_AT_THE_FLOOR * floor)


def overhang(inner: Floats, outer: Floats) -> float:
    """The least factor on the S of the outer ellipsoid with which it holds the inner."""
    return float(linalg.eigh(inner, outer, eigvals_only=True)[-1])


@dataclass(frozen=True)
class Goal:
    """The ellipsoid x' S^-1 x <= 1 that the links tend to, and its rate."""

    S: Floats
    rate: float


class Step:
    """From the ellipsoid `around`, a level set of the certificate before, toward the goal.

    `around` is an S. Where the problem has a box, the link holds that instead.
    """

    def __init__(
        self, problem: RegionProblem, before: Certificate, around: Floats, goal: Goal
    ) -> None:
        self.problem, self.claim, self.witness = problem, before.claim, before.witness
        self.around, self.goal, self.quickest = around, goal.S, goal.rate
        self._metric = inverse(goal.S)

    def best(self, patience: float) -> Certificate | None:
        """The link that shrinks the set soonest. One more link is worth `patience` steps."""
        ranked = sorted(self._candidates(), key=lambda found: -self._speed(found, patience))
        for found in ranked:
            if self._progress(found) > _LEAST_PROGRESS and (checked := round_and_check(found)):
                certificate = checked[1].certificate
                S = inverse(certificate.claim.P.floats)
                if certificate.claim.box if self.problem.box else overhang(self.around, S) < 1:
                    return certificate
        return None

    def _size(self, S: Floats) -> float:
        return float((self._metric * S).sum())

    def _progress(self, found: Candidate) -> float:
        if found.floor >= 1:
            return -math.inf
        level = found.floor + leaving_gap(self.problem, found.rate, found.floor)
        # With no floor, one can stay in a link for as long as it takes to make up for its size.
        grown = math.log(self._size(found.S) / self._size(self.around))
        return -math.log(level) - grown if found.floor else -math.log(level)

    def _speed(self, found: Candidate, patience: float) -> float:
        if found.floor >= 1:
            return -math.inf
        fall = -math.log(leaving_gap(self.problem, found.rate, found.floor))
        if not found.floor:
            fall += max(0.0, math.log(self._size(found.S) / self._size(self.around)))
        return self._progress(found) / (patience + fall / -math.log(max(found.rate, 1e-9)))

    def _candidates(self) -> Iterator[Candidate]:
        """Knots slow the checkers, so new ones are drawn only if plain sectors give nothing."""
        plain = [*self._on_trials(np.inf)]
        yield from plain
        own = replace(self.problem, by_slopes=self.witness.method == "local")
        yield from self._by_rates(own, self.witness.sectors, self.witness.method, self.around)
        if not plain:
            yield from self._on_trials(_BAND)

    def _on_trials(self, band: float) -> Iterator[Candidate]:
        problem = replace(self.problem, by_slopes=True)
        can_bend = [is_plain(u.name) and not u.is_straight for u in problem.neurons]
        if band < np.inf and not any(can_bend):
            return
        shares, widths = np.full(len(can_bend), 0.5), np.where(can_bend, band, np.inf)
        for S in (self.goal * overhang(self.around, self.goal), self.around):
            try:
                sectors = Fit(problem, Trial(S, shares, widths).scaled(_TRIAL_ROOM)).sectors
            except NoSector:
                continue
            yield from self._by_rates(problem, sectors, "local", S)

    def _by_rates(
        self, problem: RegionProblem, sectors: tuple[Sector, ...], method: str, near: Floats
    ) -> Iterator[Candidate]:
        """At ever quicker rates, from that of the link before, until there is no solution."""
        form = problem.lure_form(sectors)
        if lmi.work(form) > _ONE_SOLVE or not edges_are_stable(problem, sectors):
            return
        if (form.guard_bounds <= 0).any():
            return
        most = 1 - self.quickest
        decay = min(float(1 - self.claim.rate), most / _QUICKER)
        expected = 1.0
        while found := self._solve(lmi.Lmi(problem, form, near), 1 - decay, expected):
            yield replace(found, method=method)
            expected = found.floor
            if decay >= most:
                return
            decay = min(_QUICKER * decay, most)

    def _solve(self, own: lmi.Lmi, rate: float, expected: float) -> Candidate | None:
        """The least size times floor, linearised at the frame's size and the expected floor."""
        problem, form, K = own.problem, own.form, own.preconditioner()
        metric = own.T.T @ self._metric @ own.T
        cost = sdp.trace(metric / np.trace(metric) @ own.S)
        cost += _SIZE_OF_U * sdp.trace(own.U) / max(form.terms, 1)
        constraints = [
            sdp.psd(K @ own.decrease(rate, _MARGIN) @ K.T),
            own.inside(form.guard_rows, form.guard_bounds),
        ]
        if problem.box is None:
            inner = own.back @ self.around @ own.back.T * _HOLDING_ROOM
            constraints.append(sdp.psd(own.S - (inner + inner.T) / 2))
        else:
            constraints += problem.box.within(own.S, own.T, COVER_ROOM**-8)
        if form.knots.size:
            rows = np.diag(own.d[form.knots] / form.knot_bounds) @ own.L
            constraints.append(sdp.guards(own.S, rows, 1.0))
        if form.deviations.size:
            floor, bounding = own.floor(rate)
            cost += floor / expected
            constraints += [bounding, sdp.at_most(floor, 1.0)]
        solution = lmi.run(problem, form, sdp.minimize(cost, constraints))
        return own.candidate(solution) if solution.found else None
