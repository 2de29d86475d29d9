"""One h for each neuron, from the sensitivities of the last solve."""

import math
from dataclasses import replace

import numpy as np

from certified.exact import Floats
from certified.search.candidate import Candidate
from certified.search.matrices import extents
from certified.search.methods.narrowing.sectors import sectors_within
from certified.search.rounding import TINY
from certified.search.solve import solve, work

_PROGRESS = 1e-3
"""The relative gain in size that is worth another solve at this stride."""
_FIRST_STRIDE, _MOST_STRIDES, _MOST_HALVINGS = 0.2, 12, 4
"""In the log of each guard. After so many halvings a stride gains less than is printed."""
_DIFFERENCE = 0.02
"""The relative step of a central difference, wide enough to span the secants' grid."""


def per_neuron(best: Candidate, budget: float) -> Candidate:
    """One h per neuron: widen each guard that is worth more than the wider sector costs."""
    problem, stride, failures = best.problem, _FIRST_STRIDE, 0
    for _ in range(_MOST_STRIDES):
        if (
            best.sensitivities is None
            or failures == _MOST_HALVINGS
            or problem.counter.spent + work(best.form) > budget
        ):
            break
        gain, cost = best.sensitivities.guards, _cost_of_guards(best)
        direction = (gain - cost) / np.maximum(gain + cost, TINY)
        guards = np.full(len(gain), math.inf)
        rows, bounds = best.form.guard_rows, best.form.guard_bounds
        # A slack guard is first drawn in, which only narrows its sector.
        guards[best.form.narrowed] = np.minimum(bounds, extents(rows, best.S) * (1 + 2 * stride))
        found = solve(problem, sectors_within(problem, guards * np.exp(stride * direction)), best)
        if found is None or found.merit < best.merit + _PROGRESS * abs(best.merit):
            stride, failures = stride / 2, failures + 1
        if found is not None and found.merit > best.merit:
            best = replace(found, method="narrowing")
    return best


def _cost_of_guards(candidate: Candidate) -> Floats:
    """What a unit more of each guard costs, in its own sector and in those that it feeds."""
    problem, sensitivities = candidate.problem, candidate.sensitivities
    costs = np.zeros(len(problem.neurons))
    for i, (neuron, sector) in enumerate(zip(problem.neurons, candidate.form.sectors, strict=True)):
        if sensitivities is not None and sector.ybar is not None:
            ybar = float(sector.ybar)
            lower, upper = neuron.secant_range((1 + _DIFFERENCE) * ybar) - neuron.secant_range(
                (1 - _DIFFERENCE) * ybar
            )
            costs[i] = (sensitivities.upper[i] * upper - sensitivities.lower[i] * lower) / (
                2 * _DIFFERENCE * ybar
            )
    links = np.abs(problem.simulator.D_y)
    return np.linalg.solve(np.eye(len(costs)) - links.T, costs).astype(float)
