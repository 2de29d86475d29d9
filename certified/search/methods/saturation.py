"""The method `saturation`: dead zones alone, which are exact for a piecewise linear activation."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from certified.exact import ONE, ZERO
from certified.functions.sector import Knot, Sector
from certified.search.candidate import Candidate
from certified.search.neuron import Neuron
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.solve import solve


def exact_sector(neuron: Neuron) -> Sector:
    """For sat, relu and linear. At a kink no dead zone fits, and the sector is [0, 1]."""
    if neuron.at_kink or not neuron.sigma.kinks:
        return neuron.sector()
    slope = Fraction(neuron.slope)
    if slope:
        return Sector(slope, ZERO, knots=(Knot(*neuron.sigma.range, ONE),))
    # On a flat part, the slope rises at the nearer kink and falls again at the next.
    kinks = sorted(neuron.sigma.kinks, key=lambda kink: abs(kink - neuron.y0))
    knots = (
        Knot(None, kink, gain) if kink > neuron.y0 else Knot(kink, None, gain)
        for kink, gain in zip(kinks, (-ONE, ONE), strict=False)
    )
    return Sector(slope, ZERO, knots=tuple(knots))


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if curved := sorted({neuron.name for neuron in problem.neurons if not neuron.is_straight}):
        raise NotFound(
            f"the method saturation does not apply to {' or '.join(curved)}: it holds only for "
            "sat, relu and linear; try auxiliary or piecewise"
        )
    if found := solve(problem, tuple(map(exact_sector, problem.neurons))):
        yield replace(found, method="saturation")
