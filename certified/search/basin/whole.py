"""Covers that are of use only if they are whole."""

import logging
import math
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check.approach import NEAR, region_radius, steps_until_within
from certified.check.definite import require_definite
from certified.check.verdict import judge_box
from certified.evidence.capture import Capture, Cover, Flight
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Ellipsoid
from certified.model.loop import Box
from certified.numerals import shorten
from certified.search.basin.assemble import with_capture
from certified.search.basin.costs import Costs
from certified.search.basin.covering import URGENT, Clock, Covering
from certified.search.basin.effort import Budget
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Round, Whole
from certified.search.basin.survey import survey_of
from certified.search.outcome import NotFound

CLEARANCE = 1.0001
"""Cells are proved this far beyond a given set, so that the others plainly miss it."""
_SLOW_APPROACH = 3
"""Flights go on to the center where the rate needs so many times the steps of the capture."""
_LEVEL_DIGITS, _LEVEL_ROOM = 2, Fraction(9, 10)
"""The checker's bound on P's least eigenvalue may differ a little from ours."""

_log = logging.getLogger("certified")


def cover_all(
    problem: CaptureProblem,
    region: Round | Whole,
    starts: Box | Ellipsoid | None,
    budget: Budget,
    clock: Clock,
) -> tuple[Capture, Cover] | None:
    """The whole region, or nothing."""
    costs = Costs(problem)
    survey = survey_of(problem, region, costs, budget)
    if len(survey.failures):
        return None
    covering = Covering(problem, region, survey, costs, clock)
    goal = region.radius if isinstance(region, Round) else sys.float_info.max
    growth = covering.growth

    def progress() -> str:
        return f"{len(growth.undecided)} cells are undecided"

    while covering.advance(goal, budget, progress, growth.frontier + URGENT * goal):
        if (covering.priorities_of_middles(covering.failing()) <= goal).any():
            return None
    if growth.frontier <= goal:
        return None
    return covering.best(math.nextafter(goal, math.inf), budget, starts, is_whole=True)


def to_the_center(certificate: Certificate, budget: Budget, clock: Clock) -> Certificate | None:
    """The same captures with flights that go on until near the center, where the rate would take
    far longer to show that. None unless that is cheap for all of them."""
    model, claim = certificate.model, certificate.claim
    distance, least = NEAR * region_radius(claim), require_definite(claim.P, "P")
    level = shorten(_LEVEL_ROOM * (distance**2 * least - claim.floor), _LEVEL_DIGITS, "down")
    by_rate = steps_until_within(claim, distance, least)
    captured = max(capture.steps for capture in claim.captures)
    box = judge_box(model, claim)
    if by_rate is None or by_rate <= _SLOW_APPROACH * captured or level >= 1:
        return None
    if model.settling is not None or (box is not None and not box.met):
        return None
    try:
        problem = CaptureProblem(certificate, level=level)
    except (NotFound, np.linalg.LinAlgError):
        return None
    trees = (cover.tree for cover in certificate.witness.covers)
    flown = sum(node.steps for tree in trees for node in tree if isinstance(node, Flight))
    if flown * Costs(problem).replay > budget.replay:
        return None
    _log.info("following the captured states to the center")
    nearer = replace(
        certificate,
        claim=replace(claim, captures=()),
        witness=replace(certificate.witness, covers=()),
    )
    for capture in claim.captures:
        starts = capture.boxes[0] if capture.boxes else None
        radius = float(capture.radius or 0)
        region = Whole.of(starts) if starts else Round(problem.center, radius * CLEARANCE)
        found = cover_all(problem, region, starts, budget, clock)
        if found is None or found[0].steps >= by_rate:
            return None
        nearer = with_capture(nearer, replace(found[0], radius=capture.radius), found[1])
    return nearer
