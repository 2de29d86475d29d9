"""A cover of the initial box, or of as much of it as converges."""

import logging
import math

import numpy as np

from certified.evidence.capture import Capture, Cover
from certified.model.loop import Box
from certified.search.basin.costs import Costs
from certified.search.basin.covering import Clock, Covering
from certified.search.basin.effort import Effort
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Whole
from certified.search.basin.survey import survey_of
from certified.search.basin.tree import Indices

_PROBES, _LEAST_HALVINGS = 12, 2
"""A cell is left open if so many of its points all fail, once it is halved so often per state."""

_log = logging.getLogger("certified")


def cover_box(
    problem: CaptureProblem, box: Box, effort: Effort, clock: Clock
) -> tuple[Capture, Cover] | None:
    _log.info("capturing the initial box")
    costs, starts = Costs(problem), Whole.of(box)
    survey = survey_of(problem, starts, costs, effort.budget)
    if not survey.arrived:
        return None
    covering = Covering(problem, starts, survey, costs, clock)
    growth, n, budget = covering.growth, problem.loop.states, effort.budget_for(problem.loop.states)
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
    return covering.best(math.inf, effort.budget, box)
