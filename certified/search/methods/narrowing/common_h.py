"""One h for all neurons: a given one, or the best by Algorithm 1."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy  # its optimize loads when first used

from certified import sdp
from certified.numerals import shorten
from certified.search import lmi
from certified.search.candidate import NO_MERIT, Candidate, best_of
from certified.search.methods.absolute import global_sector
from certified.search.methods.narrowing.sectors import sectors_at
from certified.search.problem import RegionProblem
from certified.search.solve import solve
from certified.search.work import SECOND

_GRID = math.log(1.4)
"""The first step in log h. The size changes little over it."""
_LOG_H = (math.log(1e-4), math.log(1e9))
"""From nearly the whole sector to one that floats cannot tell from the tangent."""
_START_WORK, _START_DECAY, _START_SIZE = 10 * SECOND, 0.01, 1e4
"""The solve for the least h only gives a start: it must be cheap, well inside, and bounded."""
_USUAL_H, _LEAST_START = 0.7, 0.01
"""Where the grid starts if the least h is not known, and if it is about 0."""
_H_DIGITS = 4
"""As many as are printed, so that `--h` repeats the result."""
_GROWTH_INFEASIBLE, _GROWTH_FEASIBLE = 1.5, 1.4
"""The grid's steps lengthen, so that a few solves span many decades."""
_PROGRESS = 1e-4
"""The relative gain in size that counts as progress: above the solver's gap."""
_BRENT_OFFSET, _BRENT_OPTIONS = 10, {"xtol": 5e-4, "maxiter": 10}
"""Brent's tolerance is relative, so the bracket is moved to where it means about 0.5% of h."""


def least_h(problem: RegionProblem) -> float | None:
    """An h from which on the LMI is feasible, by the paper's problem after Corollary 1."""
    form = problem.lure_form(tuple(map(global_sector, problem.neurons)))
    is_shifted = any(neuron.y0 for neuron in problem.neurons)
    if is_shifted or form.deviations.size or lmi.work(form) > _START_WORK:
        return None
    n, m = form.states, form.terms
    unknowns = lmi.Lmi(problem, form, problem.first_guess)
    H_u, gamma_u = sdp.diagonal(m), sdp.scalar()
    middle = np.eye(2 * n + m)[:, n : n + m]
    constraints: list[sdp.Constraint] = [
        sdp.psd(unknowns.decrease(problem.rate(_START_DECAY), 0.0) + middle @ (2 * H_u) @ middle.T),
        sdp.at_most(1.0, sdp.diag(unknowns.U)),
        sdp.at_most(0.0, sdp.diag(H_u)),
        sdp.at_most(sdp.diag(H_u), gamma_u),
        sdp.at_most(sdp.trace(unknowns.U) + sdp.trace(unknowns.S), _START_SIZE * (n + m)),
    ]
    solution = lmi.run(problem, form, sdp.minimize(gamma_u, constraints), gap=lmi.ROUGH_GAP)
    if not solution.found:
        return None
    return float((np.diag(solution[H_u]) / np.diag(solution[unknowns.U])).max(initial=0))


def at_h(problem: RegionProblem, h: Fraction, near: Candidate | None = None) -> Candidate | None:
    found = solve(problem, sectors_at(problem, float(h)), near)
    return found and replace(found, method="narrowing", h=h)


def best_h(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    """Algorithm 1: a grid of h from the least feasible one, then Brent's method around its best."""
    tried: dict[Fraction, Candidate | None] = {}

    def loss(log_h: float) -> float:
        h = shorten(math.exp(log_h), _H_DIGITS)
        if h not in tried and (problem.counter.spent < budget or not any(tried.values())):
            tried[h] = at_h(problem, h, best_of(*tried.values()))
        found = tried.get(h)
        return -(found.merit if found else NO_MERIT)

    # The least h itself lies on the boundary of feasibility, so the grid starts one step above.
    here = math.log(max(least_h(problem) or _USUAL_H, _LEAST_START)) + _GRID / 2
    step = _GRID
    while loss(here) == -NO_MERIT:
        here, step = here + step, _GROWTH_INFEASIBLE * step
        if here > _LOG_H[1]:
            return
    yield from filter(None, tried.values())
    step = _GRID if loss(here + _GRID) < loss(here) else -_GRID
    behind = here - step
    while _LOG_H[0] < here < _LOG_H[1] and loss(here + step) < loss(here) - _PROGRESS * abs(
        loss(here)
    ):
        behind, here, step = here, here + step, _GROWTH_FEASIBLE * step
    if loss(here) < min(loss(behind), loss(here + step)):
        bracket = (behind - here + _BRENT_OFFSET, _BRENT_OFFSET, step + _BRENT_OFFSET)
        scipy.optimize.minimize_scalar(
            lambda t: loss(here + (t - _BRENT_OFFSET)), bracket, options=_BRENT_OPTIONS
        )
    yield from filter(None, [best_of(*tried.values())])
