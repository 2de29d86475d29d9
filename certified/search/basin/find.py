"""Captures for a certificate: of the initial box, of a ball, or of a given ellipsoid.

None of these is checked here. Each function gives the certificate with its captures added.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from certified.check.region import inner_radius
from certified.evidence.capture import Capture, Cover
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Ellipsoid
from certified.exact import Floats
from certified.model.loop import Box
from certified.numerals import show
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
_URGENT = 0.2
"""Of the way from the proved radius to the limit. Work further out is lost if the budget ends."""
_SURVEYS, _SAME_CEILING = 4, 0.8
"""A ball is surveyed again while its samples fail within this share of its radius."""
_PROBES, _LEAST_HALVINGS = 12, 2
"""A cell is left open if so many of its points all fail, once it is halved so often per state."""
_CLEARANCE = 1.001
"""Cells are proved this far beyond a given ellipsoid, so that the others plainly miss it."""

_log = logging.getLogger("certified")


def find_captures(
    certificate: Certificate, plan: Plan, seconds: float | None = None, in_coq: bool = True
) -> Iterator[Captured]:
    """Ever more that is captured. `seconds` must do for this search and for checking its result."""
    clock, effort = Clock(seconds, in_coq), plan.effort
    with threadpool_limits(limits=1, user_api="blas"):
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
            for found in _balls(CaptureProblem(certificate), plan, radius, clock):
                yield Captured(_with(certificate, *found))
    yield Captured(is_cut_short=clock.has_cut)


def capture_ellipsoid(
    certificate: Certificate, starts: Ellipsoid, effort: Effort, seconds: float | None = None
) -> Certificate | None:
    """With all of this ellipsoid captured, within the model's limits; None if that fails."""
    problem = CaptureProblem(certificate)
    region = Round(np.array(starts.center, dtype=float), _CLEARANCE, starts.P.floats)
    with threadpool_limits(limits=1, user_api="blas"):
        costs = Costs(problem)
        survey = survey_of(problem, region, costs)
        if len(survey.failures):
            return None
        covering = Covering(problem, region, survey, costs, Clock(seconds))
        growth, budget = covering.growth, _budget_for(problem, effort)

        def progress() -> str:
            return f"captured {min(growth.frontier, 1):.0%} of the claimed region's size"

        while covering.advance(_CLEARANCE, budget, progress):
            if (_distances(covering, region, covering.failing()) <= 1).any():
                return None
        if growth.frontier <= _CLEARANCE:
            return None
        found = covering.best(math.nextafter(_CLEARANCE, math.inf), budget, starts)
    return found and _with(certificate, *found)


def _with(certificate: Certificate, capture: Capture, cover: Cover) -> Certificate:
    claim, witness = certificate.claim, certificate.witness
    return replace(
        certificate,
        claim=replace(claim, captures=(*claim.captures, capture)),
        witness=replace(witness, covers=(*witness.covers, cover)),
    )


def _budget_for(problem: CaptureProblem, effort: Effort) -> Budget:
    return effort.budget * (1 if problem.loop.states <= effort.most_states else effort.spare)


def _distances(covering: Covering, region: Round, leaves: Indices) -> Floats:
    middles = (covering.tree.low[leaves] + covering.tree.high[leaves]) / 2
    return region.priority(middles, middles)


def _cover_box(problem: CaptureProblem, box: Box, effort: Effort, clock: Clock) -> Covering | None:
    _log.info("capturing the initial box")
    costs, starts = Costs(problem), Whole.of(box)
    survey = survey_of(problem, starts, costs)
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
        survey = survey_of(problem, ball, costs)
        ceiling = float(ball.priority(survey.failures, survey.failures).min(initial=ceiling))
        has_limit |= ceiling < ball.radius
        if ceiling > _SAME_CEILING * ball.radius:
            break
    if radius >= effort.enough * ceiling:
        return
    _log.info("capturing a ball, up to a radius of %s", show(ceiling))
    covering = Covering(problem, ball, survey, costs, clock)
    growth, has_box = covering.growth, problem.certificate.model.initial_box is not None
    spare = effort.spare ** (has_box + (not has_limit))

    def urgent() -> float:
        return max(growth.frontier, radius) * (1 - _URGENT) + _URGENT * ceiling

    def progress() -> str:
        return f"captured a radius of {show(min(max(growth.frontier, radius), ceiling), 4, 'down')}"

    for share, of_budget in effort.rungs:
        budget = effort.budget * of_budget * spare
        if share * ceiling < _WORTH_A_BALL * radius or covering.replay > budget.replay / 2:
            continue
        while covering.advance(share * ceiling, budget, progress, urgent()):
            ceiling = float(_distances(covering, ball, covering.failing()).min(initial=ceiling))
            ceiling = float(growth.priority[growth.abandoned].min(initial=ceiling))
        bound = min(growth.frontier, math.nextafter(share * ceiling, math.inf))
        found = covering.best(bound, budget) if bound >= _WORTH_A_BALL * radius else None
        if found is not None and (found[0].radius or 0) >= _WORTH_A_BALL * radius:
            radius = float(found[0].radius or 0)
            yield found
        if radius < share * ceiling / _WORTH_A_BALL:
            return
