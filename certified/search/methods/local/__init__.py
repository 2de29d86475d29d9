"""The method `local`: each node in the sector that holds on a trial ellipsoid. For any graph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified.search import lmi
from certified.search.candidate import Candidate
from certified.search.methods.local.ascent import Ascent, Solved, better
from certified.search.methods.local.first import first_region
from certified.search.methods.local.fit import Trial
from certified.search.problem import RegionProblem
from certified.search.work import SECOND

_FALLBACK_SCALES = (0.25, 0.05, 1e-2, 1e-3, 1e-5)
_STRIDES = (0.5, 0.3, 0.2, 0.1)
"""The first stride of each climb."""
_WORTH_CLIMBING = 1.01
_WORTH_KNOTS = 1.02
"""Knots slow the checkers, so they must enlarge the region by this much."""
_MOST_REFINEMENTS = 2


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    problem, count = replace(problem, by_slopes=True), len(problem.neurons)
    trial = Trial(problem.first_guess, np.full(count, 0.5), np.full(count, np.inf))
    ascent, first = Ascent(problem, budget), first_region(problem, trial)
    is_large = first is not None and lmi.work(first[1].form) > SECOND / 2
    if first is not None and is_large:
        yield first[1]
    start = first and ascent.solve(*first)
    # A kink at the center keeps its sector, and a given shape its P, however small the trial is.
    for scale in _FALLBACK_SCALES if first is None else ():
        start = start or ascent.solve(trial.scaled(scale), None)
    if start is not None:
        yield from (solved.found for solved in _improvements(ascent, start))
    if first is not None and not is_large:
        yield first[1]


def _improvements(ascent: Ascent, start: Solved) -> Iterator[Solved]:
    best = ascent.expanded(start)
    for stride in _STRIDES:
        before, best = best, ascent.climbed(best, stride)
        if best.gain_over(before) < _WORTH_CLIMBING and stride != _STRIDES[0]:
            break
    yield best
    for _ in range(_MOST_REFINEMENTS):
        knotted = ascent.with_knots(best)
        if knotted is None or better(best, knotted) is best:
            return
        before, best = best, ascent.climbed(knotted, _STRIDES[2])
        if best.gain_over(before) < _WORTH_KNOTS:
            return
        yield best
