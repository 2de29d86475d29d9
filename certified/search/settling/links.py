"""The next link of a chain: an ellipsoid that holds a level set, and in which V falls further.

Nearer the center the sectors are narrower, which lowers both the rate and the floor.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from certified.evidence.certificate import Certificate
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.model.loop import PRODUCT
from certified.search.candidate import Candidate
from certified.search.matrices import inverse
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.neuron import is_plain
from certified.search.problem import RegionProblem
from certified.search.run import round_and_check
from certified.search.settling.goal import Goal, overhang
from certified.search.settling.lmi import LinkProblem
from certified.search.solve import edges_are_stable

_ROOMY, _SNUG = 1.15, 1.005
"""How much wider a trial is than what the link must hold. Room lets the shape adapt."""
_BAND = 0.1
"""The width of a band with knots, for where plain sectors are too wide."""
_MANY_STATES, _BLEND = 30, 9.0
"""Where the SDP cannot choose the shape, one between is tried: the goal juts out threefold."""
_LEAST_SHARE = 1e-3
"""Of a product's remainder, for each of its factors."""
_QUICKER = 3.0
"""Each solve asks for so many times the decay of the last, up to the goal's."""
_SLOW_SHARE, QUICK_SHARE = 0.03, 0.25
"""Of the linearised loop's decay. A slow link is left early, and a quick one near its floor."""
_NO_FLOOR = 1e-12
"""Less is only the round-off of the center."""
_GAPS, _GAP_AT_THE_FLOOR = (0.7, 0.2), 0.15
"""Where a link is left, from its floor to 1: a slow one, others, and one that is all floor."""
_LEAST_GAP = 1e-3
"""With no floor: by then the sectors are as narrow as is of any use."""
_LEAST_PROGRESS, _GOOD_PROGRESS = 0.02, 1.0
"""In the logarithm of the squared size. With good progress, no costlier sectors are tried."""


def leaving_gap(problem: RegionProblem, rate: float, floor: float, patience: float) -> float:
    """How far above its floor V falls before the next link takes over.

    One more link is worth `patience` steps, so V is given at least so many.
    """
    nearest = _GAP_AT_THE_FLOOR * min(2 * floor, 1 - floor) if floor > _NO_FLOOR else 0.0
    if nearest and 1 - rate >= QUICK_SHARE * (1 - problem.best_rate):
        return nearest
    gap = _GAPS[0] if 1 - rate < _SLOW_SHARE * (1 - problem.best_rate) else _GAPS[1]
    gap = (1 - floor) * (gap * (1 - floor) + _GAP_AT_THE_FLOOR * floor)
    return min(gap, max(max(rate, 0.0) ** patience, nearest or _LEAST_GAP))


class Step:
    """From `around`, the S of a level set of the certificate before, toward the goal."""

    def __init__(
        self,
        problem: RegionProblem,
        before: Certificate,
        around: Floats,
        goal: Goal,
        patience: float,
    ) -> None:
        self.patience = patience
        self.problem, self.claim, self.witness = problem, before.claim, before.witness
        self.around, self.goal, self._metric = around, goal, inverse(goal.S)

    def best(self) -> Certificate | None:
        """The checked link that shrinks the set soonest."""
        for found in sorted(self._candidates(), key=self._speed, reverse=True):
            if self._progress(found) > _LEAST_PROGRESS and (checked := round_and_check(found)):
                certificate = checked[1].certificate
                S = inverse(certificate.claim.P.floats)
                if certificate.claim.box if self.problem.box else overhang(self.around, S) < 1:
                    return certificate
        return None

    def _gap(self, found: Candidate) -> float:
        return leaving_gap(self.problem, found.rate, found.floor, self.patience)

    def _growth(self, found: Candidate) -> float:
        return math.log((self._metric * found.S).sum() / (self._metric * self.around).sum())

    def _progress(self, found: Candidate) -> float:
        level = found.floor + self._gap(found)
        # With no floor, one can stay in a link for as long as it takes to make up for its size.
        return -math.log(level) - (self._growth(found) if found.floor else 0.0)

    def _speed(self, found: Candidate) -> float:
        fall = -math.log(self._gap(found))
        fall += 0.0 if found.floor else max(0.0, self._growth(found))
        return self._progress(found) / (self.patience - fall / math.log(max(found.rate, _NO_FLOOR)))

    def _candidates(self) -> list[Candidate]:
        """Knots slow the checkers, so they come last."""
        found: list[Candidate] = []
        for choices in (self._plain, self._as_before, self._knotted):
            if not any(self._progress(each) > _GOOD_PROGRESS for each in found):
                found += (each for link in choices() for each in self._by_rates(link))
        return found

    def _plain(self) -> Iterator[LinkProblem]:
        count = len(self.problem.neurons)
        return self._on_trials(self._shapes(), np.full(count, 0.5), np.full(count, np.inf), _ROOMY)

    def _as_before(self) -> Iterator[LinkProblem]:
        """The sectors that are known to work, and those drawn alike on the smaller ellipsoid."""
        sectors, method = self.witness.sectors, self.witness.method
        problem = replace(self.problem, by_slopes=method == "local")
        if any(sector.knots for sector in sectors) or self.claim.is_global:
            form, around = problem.lure_form(sectors), self.around
            yield LinkProblem(problem, form, method, around, around, self.witness.H.floats)
        if any(sector.ybar is not None for sector in sectors):
            widths = np.array([abs(s.theta) if s.knots else np.inf for s in sectors], dtype=float)
            widths = np.where(self._can_bend() & (widths > 0), widths, np.inf)
            yield from self._on_trials([self.around], self._shares(sectors), widths, _SNUG)

    def _knotted(self) -> Iterator[LinkProblem]:
        can_bend = self._can_bend()
        shapes, shares = (
            self._shapes() if can_bend.any() else [],
            self._shares(self.witness.sectors),
        )
        return self._on_trials(shapes, shares, np.where(can_bend, _BAND, np.inf), _ROOMY)

    def _shapes(self) -> list[Floats]:
        goal, around = self.goal.S, self.around
        shapes = [goal * overhang(around, goal), around]
        if len(goal) > _MANY_STATES:
            shapes.append(around + goal * (_BLEND / overhang(goal, around)))
        return shapes

    def _can_bend(self) -> np.ndarray:
        return np.array(
            [is_plain(u.name) and not u.is_straight for u in self.problem.neurons], bool
        )

    def _shares(self, sectors: tuple[Sector, ...]) -> Floats:
        """Of each product's remainder, as these sectors divide it between its factors."""
        shares, neurons = np.full(len(sectors), 0.5), self.problem.neurons
        for node in self.problem.model.loop.nodes:
            if node.function == PRODUCT:
                own = list(node.operands)
                rooms = [max(float(sectors[j].theta) / 2 - neurons[j].spread, 0) for j in own]
                parts = np.array(rooms) * [float(sectors[j].ybar or 0) for j in own]
                if parts.sum():
                    shares[own] = np.clip(parts / parts.sum(), _LEAST_SHARE, 1 - _LEAST_SHARE)
        return shares

    def _on_trials(
        self, shapes: Iterable[Floats], shares: Floats, widths: Floats, room: float
    ) -> Iterator[LinkProblem]:
        problem = replace(self.problem, by_slopes=True)
        for S in shapes:
            try:
                sectors = Fit(problem, Trial(S, shares, widths).scaled(room)).sectors
            except NoSector:
                continue
            yield LinkProblem(problem, problem.lure_form(sectors), "local", self.around, S)

    def _by_rates(self, link: LinkProblem) -> Iterator[Candidate]:
        """From the rate of the link before toward the goal's, until there is no solution."""
        form = link.form
        if not link.is_affordable or (form.guard_bounds <= 0).any():
            return
        if not edges_are_stable(link.problem, form.sectors):
            return
        decay, aim, expected = float(1 - self.claim.rate), 1 - self.goal.rate, 1.0
        while found := link.solve(1 - decay, self._metric, expected):
            if found.floor < 1:
                yield found
            if decay == aim:
                return
            decay, expected = min(_QUICKER * decay, aim), found.floor
        if decay > aim and (found := link.solve(1 - aim, self._metric, 1.0)) and found.floor < 1:
            yield found
