"""The other methods' sectors, with pairs, for loops with relu kinks at or near the center."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from certified.search.candidate import Candidate
from certified.search.matrices import cholesky, extents
from certified.search.methods import absolute, auxiliary, local, saturation
from certified.search.pairs import solve as paired
from certified.search.pairs.form import PairedProblem
from certified.search.problem import RegionProblem
from certified.search.solve import DECAY_SHARE

_NEAR = 0.1
"""A kink is near if it lies within this share of its input's reach on the first guess."""
_MANY = 1 / 2
"""So many of the kinks must be near. A few are, by chance, in any network with biases."""
_LEAST_SOLVES = 3
"""Pairs are tried only if the budget has room for so many solves."""
_NEAR_SHARE = 1 / 3
"""Of the budget, where no kink is at the center: the other methods then give a region."""
_FAR = 1e6
"""In the states' units: here the biases no longer count."""
_WIDER, _SETTLING_STEPS = 3.0, 500
"""A region is worth enlarging if states this many times as far out are seen to come back."""

_log = logging.getLogger("certified")


def with_pairs(problem: RegionProblem, allowance: float) -> PairedProblem | None:
    """The problem with pairs, if they can help and need no more work than this."""
    relus = [j for j, neuron in enumerate(problem.neurons) if neuron.name == "relu"]
    if not relus:
        return None
    own = PairedProblem(
        problem.model,
        problem.center,
        problem.options,
        problem.override,
        problem.counter,
        most_floor=problem.most_floor,
        may_hold=problem.may_hold,
        allowance=allowance,
    )
    is_at_kink = any(problem.neurons[j].at_kink for j in relus)
    if not (own.best_rate < own.rate(0) if is_at_kink else problem.suits_sectors):
        return None
    seen = own if is_at_kink else problem
    distances = np.abs([problem.neurons[j].y0 for j in relus])
    is_near = distances <= _NEAR * extents(seen.tangent_inputs[relus], seen.first_guess)
    if not is_at_kink and is_near.mean() < _MANY:
        return None
    allowance *= 1 if is_at_kink else _NEAR_SHARE
    own = replace(own, allowance=allowance, near=frozenset(compress(relus, is_near)))
    if not len(own.pairs) or _LEAST_SOLVES * paired.work(own) > allowance:
        return None
    return own if own.best_rate < own.rate(0) else None


def globally(problem: PairedProblem | None) -> Iterator[Candidate]:
    if problem is None or (form := absolute.global_form(problem)) is None:
        return
    if not problem.growth(_FAR) ** 2 < problem.rate(0):
        return
    _log.info("trying the method global, with pairs")
    if found := paired.quickest(problem, form, problem.rate(DECAY_SHARE), polish=True):
        yield replace(absolute.sized(found), method="global")


def regionally(problem: PairedProblem | None, best: Candidate | None = None) -> Iterator[Candidate]:
    """`best` is the region that was found with no pairs."""
    if problem is None or (best is not None and not _has_room(best)):
        return
    _log.info("looking for a region with pairs")
    if all(neuron.is_straight for neuron in problem.neurons):
        # With no knot, these are the sectors that `globally` has tried.
        if any(saturation.exact_sector(neuron).knots for neuron in problem.neurons):
            yield from saturation.search(problem, problem.counter.spent + problem.allowance)
        return
    found = []
    if not problem.other_functions:
        found = list(auxiliary.search(problem, problem.counter.spent + problem.allowance))
    yield from found or locally(problem)


def locally(problem: PairedProblem | None) -> Iterator[Candidate]:
    if problem is not None:
        yield from local.search(problem, problem.counter.spent + problem.allowance / 4)


def _has_room(best: Candidate) -> bool:
    """Whether the basin is seen to reach well beyond the region."""
    problem, T = best.problem, cholesky(best.S)
    starts = _WIDER * np.vstack([T.T, -T.T]) + problem.center_floats
    ends = problem.simulator.trajectory(starts, _SETTLING_STEPS)[-1] - problem.center_floats
    with np.errstate(all="ignore"):
        return bool((extents(ends, best.P) < _WIDER).all())
