"""Narrowing by Riccati equations, for a first region or a large loop."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from certified.search.candidate import Candidate
from certified.search.methods.narrowing.sectors import sectors_at
from certified.search.problem import RegionProblem
from certified.search.solve import solve_by_riccati

_COARSE_H = tuple(Fraction(4**power) for power in range(16))
"""For a first region: from 1 to the end of the range in few steps."""
_FINER_H = 4
"""The values of h tried from there down, each half the last."""


def without_sdp(problem: RegionProblem, effort: float) -> Candidate | None:
    """Some region. As h grows the sectors close in on the Jacobian, which is Schur."""
    for h in _COARSE_H:
        if found := _by_riccati(problem, h, effort):
            return found
    return None


def around_without_sdp(first: Candidate, effort: float) -> Iterator[Candidate]:
    """From a first region, halve h for as long as the region grows."""
    h, merit = first.h, first.merit
    for step in range(_FINER_H):
        found = h and _by_riccati(first.problem, h / 2**step, effort)
        if not found or found.merit < merit:
            return
        merit = found.merit
        yield found


def _by_riccati(problem: RegionProblem, h: Fraction, effort: float) -> Candidate | None:
    found = solve_by_riccati(problem, problem.lure_form(sectors_at(problem, float(h))), effort)
    return found and replace(found, method="narrowing", h=h)
