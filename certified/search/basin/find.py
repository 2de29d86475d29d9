"""Captures for a certificate: of the initial box, of a ball, or of a given ellipsoid.

None of these is checked here. Each function gives the certificate with its captures added.
"""

import logging
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from threadpoolctl import threadpool_limits

from certified.check.approach import NEAR, region_radius, steps_until_within
from certified.check.definite import require_definite, without_sympy
from certified.check.region import inner_radius
from certified.check.verdict import judge_box
from certified.evidence.capture import Capture, Cover, Flight
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Ellipsoid
from certified.exact import Floats
from certified.model.loop import Box
from certified.numerals import shorten, show
from certified.search.basin.costs import Costs
from certified.search.basin.covering import Clock, Covering
from certified.search.basin.effort import Budget, Effort
from certified.search.basin.plan import Captured, Plan
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Round, Whole
from certified.search.basin.survey import survey_of
from certified.search.basin.tree import Indices

_WORTH_A_BALL = 1.03
"""A ball must be this much larger than the last to be worth its replay."""
_DEARER = 3
"""A rung's replay is at least about so many times as long as that of the one before."""
_LEAST_SEARCH = 0.6
"""Building the tables takes about as long."""
_URGENT = 0.2
"""Of the way from the proved radius to the limit. Work further out is lost if the budget ends."""
_SURVEYS, _SAME_CEILING = 4, 0.8
"""A ball is surveyed again while its samples fail within this share of its radius."""
_PROBES, _LEAST_HALVINGS = 12, 2
"""A cell is left open if so many of its points all fail, once it is halved so often per state."""
_CLEARANCE = 1.0001
"""Cells are proved this far beyond a given set, so that the others plainly miss it."""
_SLOW_APPROACH = 3
"""Flights go on to the center where the rate needs so many times the steps of the capture."""
_LEVEL_DIGITS, _LEVEL_ROOM = 2, Fraction(9, 10)
"""The checker's bound on P's least eigenvalue may differ a little from ours."""

_log = logging.getLogger("certified")


def find_captures(
    certificate: Certificate, plan: Plan, seconds: float | None = None, in_coq: bool = True
) -> Iterator[Captured]:
    """Ever more that is captured. `seconds` must do for this search and for checking its result."""
    clock, effort = Clock(seconds, in_coq), plan.effort
    with threadpool_limits(limits=1, user_api="blas"), without_sympy():
        radius = inner_radius(certificate.claim.P.floats)
        if plan.box is not None:
            problem = CaptureProblem(certificate, plan.most_steps)
            covering = _cover_box(problem, plan.box, effort, clock)
            found = covering and covering.best(math.inf, effort.budget, plan.box)
            if found:
                certificate = _with(certificate, *found)
                radius = max(radius, float(found[0].radius or 0))
                yield Captured(certificate)
        if plan.has_ball and not clock.is_late():
            before = certificate
            for found in _balls(CaptureProblem(before), plan, radius, clock):
                yield Captured(certificate := _with(before, *found))
        yield Captured(is_cut_short=clock.has_cut)
        if certificate.claim.captures and not certificate.claim.is_global and not clock.is_late():
            yield Captured(_to_the_center(certificate, effort.budget * effort.approach, clock))


def capture_ellipsoid(
    certificate: Certificate, starts: Ellipsoid, effort: Effort, seconds: float | None = None
) -> Certificate | None:
    """With all of this ellipsoid captured, within the model's limits; None if that fails."""
    problem = CaptureProblem(certificate)
    region = Round(np.array(starts.center, dtype=float), _CLEARANCE, starts.P.floats)
    with threadpool_limits(limits=1, user_api="blas"), without_sympy():
        found = _cover_all(problem, region, starts, _budget_for(problem, effort), Clock(seconds))
    return found and _with(certificate, *found)


def _cover_all(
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

    while covering.advance(goal, budget, progress, growth.frontier + _URGENT * goal):
        if (_priorities_of_middles(covering, covering.failing()) <= goal).any():
            return None
    if growth.frontier <= goal:
        return None
    return covering.best(math.nextafter(goal, math.inf), budget, starts, is_whole=True)


def _to_the_center(certificate: Certificate, budget: Budget, clock: Clock) -> Certificate | None:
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
    problem = CaptureProblem(certificate, level=level)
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
        region = Whole.of(starts) if starts else Round(problem.center, radius * _CLEARANCE)
        found = _cover_all(problem, region, starts, budget, clock)
        if found is None or found[0].steps >= by_rate:
            return None
        nearer = _with(nearer, replace(found[0], radius=capture.radius), found[1])
    return nearer


def _with(certificate: Certificate, capture: Capture, cover: Cover) -> Certificate:
    claim, witness = certificate.claim, certificate.witness
    return replace(
        certificate,
        claim=replace(claim, captures=(*claim.captures, capture)),
        witness=replace(witness, covers=(*witness.covers, cover)),
    )


def _budget_for(problem: CaptureProblem, effort: Effort) -> Budget:
    return effort.budget * (1 if problem.loop.states <= effort.most_states else effort.spare)


def _priorities_of_middles(covering: Covering, leaves: Indices) -> Floats:
    middles = (covering.tree.low[leaves] + covering.tree.high[leaves]) / 2
    return covering.growth.starts.priority(middles, middles)


def _cover_box(problem: CaptureProblem, box: Box, effort: Effort, clock: Clock) -> Covering | None:
    _log.info("capturing the initial box")
    costs, starts = Costs(problem), Whole.of(box)
    survey = survey_of(problem, starts, costs, effort.budget)
    if not survey.arrived:
        return None
    covering = Covering(problem, starts, survey, costs, clock)
    growth, n, budget = covering.growth, problem.loop.states, _budget_for(problem, effort)
    probes = Whole(np.zeros(n), np.ones(n)).samples(_PROBES, np.random.default_rng(0))[:, None]
    may_be_whole = not len(survey.failures)

    def share(leaves: Indices) -> float:
        return float(np.exp2(-growth.priority[leaves]).sum())

    def progress() -> str:
        return f"captured {share(np.flatnonzero(covering.tree.rank < np.inf)):.1%} of the box"

    while covering.advance(math.inf, budget * (1 if may_be_whole else effort.spare), progress):
        failing = covering.failing()
        may_be_whole &= not len(failing) and not len(growth.abandoned)
        small = failing[covering.tree.depth[failing] >= _LEAST_HALVINGS * n]
        if len(small):
            growth.abandon(small[~covering.arrives(small, probes).any(axis=0)])
        if not may_be_whole and share(growth.undecided) <= effort.undecided:
            break
    return covering


def _balls(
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
        return max(growth.frontier, radius) * (1 - _URGENT) + _URGENT * ceiling

    def progress() -> str:
        return f"captured a radius of {show(min(max(growth.frontier, radius), ceiling), 4, 'down')}"

    for share, of_budget in effort.rungs:
        budget = whole * of_budget
        if share * ceiling < _WORTH_A_BALL * radius:
            continue
        if of_budget < 1 and _DEARER * covering.replay > budget.replay:
            return
        while covering.advance(share * ceiling, budget, progress, urgent()):
            failing = _priorities_of_middles(covering, covering.failing())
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
