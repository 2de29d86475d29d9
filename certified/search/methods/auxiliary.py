"""The method `auxiliary` (Theorem 1): one saturation per neuron, and a band for the rest."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from certified.functions.sector import Knot, Sector
from certified.search.candidate import Candidate
from certified.search.methods.saturation import exact_sector
from certified.search.neuron import Neuron
from certified.search.problem import RegionProblem
from certified.search.rounding import dyadic
from certified.search.solve import solve

_SATURATED = 0.05
"""Below this share of its greatest slope, a neuron's tangent would clip too far out to help."""


@lru_cache(maxsize=1024)
def auxiliary_sector(neuron: Neuron) -> Sector:
    """The saturation is the tangent at the center, clipped to the activation's range.

    For an unshifted sigmoid that is sat, and the band's width is Lemma 3's theta.
    """
    if neuron.is_straight:
        return exact_sector(neuron)
    plain = neuron.sector()
    if neuron.slope < _SATURATED * neuron.steepest:
        return plain
    value = float(neuron.sigma.value(Fraction(neuron.y0)).low)
    low, high = (
        None if end is None else dyadic(neuron.y0 + (float(end) - value) / neuron.slope)
        for end in neuron.sigma.range
    )
    clipped = neuron.sector(knots=(Knot(low, high, dyadic(neuron.slope)),))
    return clipped if clipped.theta < plain.theta else plain


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if found := solve(problem, tuple(map(auxiliary_sector, problem.neurons))):
        yield replace(found, method="auxiliary")
