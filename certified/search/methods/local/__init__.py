"""The method `local`: each node in the sector that holds on a trial ellipsoid. For any graph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified.search import lmi
from certified.search.candidate import Candidate
from certified.search.methods.local.ascent import Ascent, Solved, better
from certified.search.methods.local.first import first_region
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.problem import RegionProblem
from certified.search.solve import solve
from certified.search.work import SECOND

_FALLBACK_SCALES = (0.25, 0.05, 1e-2, 1e-3, 1e-5)
_TIGHT_SCALES = (1.1, 1.3, 1.7, 2.5)
"""Of the trial over the linearised loop's ellipsoid, tried in turn."""
_STRIDES = (0.5, 0.3, 0.2, 0.1)
"""The first stride of each climb."""
_WORTH_CLIMBING = 1.01
_WORTH_KNOTS = 1.02
"""Knots slow the checkers, so they must enlarge the region by this much."""
_MOST_REFINEMENTS = 2


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    problem = replace(problem, by_slopes=True)
    trial = _first_trial(problem)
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


def tightly(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    """For an objective that wants the ellipsoid small: trials close about the linearised loop's."""
    problem = replace(problem, by_slopes=True)
    ascent, trial = Ascent(problem, budget), _first_trial(problem)
    try:
        sectors = Fit(problem, trial.scaled(_FALLBACK_SCALES[-1])).sectors
    except NoSector:
        return
    start = solve(problem, tuple(replace(sector, ybar=None) for sector in sectors))
    if start is None or not start.is_steady:
        return
    for scale in _TIGHT_SCALES:
        solved = ascent.solve(replace(trial, S=start.S).scaled(scale), start)
        if solved is not None and solved.found.is_steady:
            yield solved.found
            closer = ascent.around(solved, _TIGHT_SCALES[0]) if scale > _TIGHT_SCALES[0] else None
            yield from (each.found for each in [closer] if each)
            return


def _first_trial(problem: RegionProblem) -> Trial:
    count = len(problem.neurons)
    return Trial(problem.first_guess, np.full(count, 0.5), np.full(count, np.inf))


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
