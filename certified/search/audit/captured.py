"""Attraction by capture: of the whole claimed ellipsoid, or of as large a scaling as can be."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check.capture.cells import Cells
from certified.evidence.capture import Cover, capture_of_ellipsoid
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import scaled
from certified.exact import ONE
from certified.numerals import shorten, show
from certified.search.basin.costs import Costs
from certified.search.basin.covering import Clock, Covering
from certified.search.basin.effort import Budget, Effort
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Round
from certified.search.basin.survey import Survey, survey_of

_CLEARANCE = 1 + 1e-6
"""Open cells lie this far beyond what is claimed, so that the checkers see them miss it."""
_WORTH_A_COVER = 1.03
"""A scaling below 1 must be this much larger than the last to be worth its replay."""
_URGENT = 0.2
"""Of the way from the proved scaling to the goal. Work further out is lost if the budget ends."""
_SURVEYS, _SAME_CEILING = 6, 0.8
"""A scaling is surveyed again while its samples fail within this share of it."""
_SCALING_DIGITS = 4

_log = logging.getLogger("certified")


def captured_scalings(
    landing: Certificate,
    claimed: Ellipsoid,
    known: tuple[float, float],
    effort: Effort,
    clock: Clock,
) -> Iterator[tuple[Fraction, Certificate]]:
    """Ever larger scalings up to 1, each with `landing` and an unchecked capture of it.

    `known` is the scaling that is proved already, and the least that is known to fail, or inf.
    """
    proved, ceiling = known
    problem = CaptureProblem(landing)
    costs, center = Costs(problem), np.array(claimed.center, dtype=float)
    for _ in range(_SURVEYS):
        region = Round(center, min(ceiling, _CLEARANCE), claimed.P.floats)
        survey = survey_of(problem, region, costs, effort.budget)
        ceiling = float(region.priority(survey.failures, survey.failures).min(initial=ceiling))
        if proved >= effort.enough * ceiling:
            return
        if ceiling > _SAME_CEILING * region.radius:
            break
    _log.info("capturing the claimed ellipsoid")
    search = _Search(problem, region, survey, costs, clock, proved, ceiling)
    if ceiling == math.inf:
        search.grow(1, effort.budget)
    has_failed = search.ceiling < math.inf
    covers = search.climb(effort) if has_failed else [search.cover(math.inf, effort.budget)]
    for scaling, steps, cover in filter(None, covers):
        capture = capture_of_ellipsoid(scaled(claimed, scaling), steps)
        claim = replace(landing.claim, captures=(capture,))
        yield scaling, Certificate(landing.model, claim, replace(landing.witness, covers=(cover,)))


class _Search(Covering):
    def __init__(
        self,
        problem: CaptureProblem,
        region: Round,
        survey: Survey,
        costs: Costs,
        clock: Clock,
        proved: float,
        ceiling: float,
    ) -> None:
        super().__init__(problem, region, survey, costs, clock)
        self.region, self.proved = region, proved
        self.ceiling = ceiling
        """The least scaling that is seen to fail, or inf while the whole may hold."""

    def climb(self, effort: Effort) -> Iterator[tuple[Fraction, int, Cover]]:
        """Toward the ceiling. That decides nothing, so it has the spare budget."""
        for share, of_budget in effort.rungs:
            budget = effort.budget * min(of_budget, effort.spare)
            if share * self.ceiling < _WORTH_A_COVER * self.proved:
                continue
            self.grow(share, budget)
            if found := self.cover(share * self.ceiling, budget):
                yield found
            if self.proved < share * self.ceiling / _WORTH_A_COVER:
                return

    def grow(self, share: float, budget: Budget) -> None:
        """Up to this share of the ceiling. An attempt on the whole ends when a start fails."""
        growth, tree, region = self.growth, self.tree, self.region
        is_whole = self.ceiling == math.inf

        def progress() -> str:
            scaling = min(max(growth.frontier, self.proved), 1)
            return f"captured the claim scaled by {show(scaling, 3, 'down')}"

        while is_whole == (self.ceiling == math.inf):
            goal = min(share * self.ceiling, region.radius)
            urgent = max(growth.frontier, self.proved) * (1 - _URGENT) + _URGENT * goal
            if not self.advance(goal, budget, progress, urgent):
                return
            failing = self.failing()
            middles = (tree.low[failing] + tree.high[failing]) / 2
            fails = np.append(region.priority(middles, middles), growth.priority[growth.abandoned])
            self.ceiling = float(fails[fails <= region.radius].min(initial=self.ceiling))

    def cover(self, goal: float, budget: Budget) -> tuple[Fraction, int, Cover] | None:
        """The scaling that the affordable cells hold, with its steps, if that is a gain."""
        goal = math.nextafter(min(goal, self.region.radius), math.inf)
        bound, worth = min(self.growth.frontier, goal), min(_WORTH_A_COVER * self.proved, 1)
        if bound < worth or not (found := self.best(bound, budget)):
            return None
        cells = Cells.of(found[1])
        nearest = self.region.priority(cells.low[cells.is_open], cells.high[cells.is_open])
        reach = float(nearest.min(initial=self.region.radius)) / _CLEARANCE
        scaling = min(shorten(reach, _SCALING_DIGITS, "down"), ONE)
        if scaling < worth or not scaling:
            return None
        self.proved = float(scaling)
        return scaling, found[0].steps, found[1]
