"""Covers of ever larger balls about the center, toward the simulated limit."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from certified.evidence.capture import Capture, Cover
from certified.numerals import show
from certified.search.basin.costs import Costs
from certified.search.basin.covering import URGENT, Clock, Covering
from certified.search.basin.plan import Plan
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Round
from certified.search.basin.survey import survey_of

_WORTH_A_BALL = 1.03
"""A ball must be this much larger than the last to be worth its replay."""
_DEARER = 3
"""A rung's replay is at least about so many times as long as that of the one before."""
_LEAST_SEARCH = 0.6
"""Building the tables takes about as long."""
_SURVEYS, _SAME_CEILING = 4, 0.8
"""A ball is surveyed again while its samples fail within this share of its radius."""

_log = logging.getLogger("certified")


def cover_balls(
    problem: CaptureProblem, plan: Plan, radius: float, clock: Clock
) -> Iterator[tuple[Capture, Cover]]:
    """Ever larger balls than `radius`."""
    effort, costs = plan.effort, Costs(problem)
    ceiling = plan.limit or effort.beyond * radius
    has_limit = plan.limit is not None
    for _ in range(_SURVEYS):
        if radius >= effort.enough * ceiling:
            return
        ball = Round(problem.center, ceiling)
        survey = survey_of(problem, ball, costs, effort.budget)
        ceiling = float(ball.priority(survey.failures, survey.failures).min(initial=ceiling))
        has_limit |= ceiling < ball.radius
        if ceiling > _SAME_CEILING * ball.radius:
            break
    has_box = problem.certificate.model.initial_box is not None
    whole = effort.budget * effort.spare ** (has_box + (not has_limit))
    if radius >= effort.enough * ceiling or whole.search < _LEAST_SEARCH:
        return
    _log.info("capturing a ball, up to a radius of %s", show(ceiling))
    covering = Covering(problem, ball, survey, costs, clock)
    growth = covering.growth

    def urgent() -> float:
        return max(growth.frontier, radius) * (1 - URGENT) + URGENT * ceiling

    def progress() -> str:
        return f"captured a radius of {show(min(max(growth.frontier, radius), ceiling), 4, 'down')}"

    for share, of_budget in effort.rungs:
        budget = whole * of_budget
        if share * ceiling < _WORTH_A_BALL * radius:
            continue
        if of_budget < 1 and _DEARER * covering.replay > budget.replay:
            return
        while covering.advance(share * ceiling, budget, progress, urgent()):
            failing = covering.priorities_of_middles(covering.failing())
            ceiling = float(np.r_[ceiling, failing, growth.priority[growth.abandoned]].min())
        # An optional rung is taken whole or not at all, so that round-off seldom moves the radius.
        bound = min(growth.frontier, math.nextafter(share * ceiling, math.inf))
        is_reached = bound > share * ceiling
        if bound < _WORTH_A_BALL * radius or not (is_reached or of_budget == 1):
            return
        found = covering.best(bound, budget, is_whole=of_budget < 1)
        if found is None or (found[0].radius or 0) < _WORTH_A_BALL * radius:
            return
        radius = float(found[0].radius or 0)
        yield found
        if radius < share * ceiling / _WORTH_A_BALL:
            return
