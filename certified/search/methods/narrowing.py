"""The method `narrowing` (Theorem 2): a narrower sector, on the inputs that the region reaches."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy  # its optimize loads when first used

from certified import sdp
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.numerals import shorten
from certified.search import lmi, rounding
from certified.search.candidate import Candidate, best_of
from certified.search.matrices import extents
from certified.search.methods.absolute import global_sector
from certified.search.neuron import Neuron
from certified.search.problem import RegionProblem
from certified.search.rounding import TINY
from certified.search.solve import solve, solve_by_riccati, work
from certified.search.work import SECOND

_GRID = math.log(1.4)
"""The first step in log h. The size changes little over it."""
_LOG_H = (math.log(1e-4), math.log(1e9))
"""From nearly the whole sector to one that floats cannot tell from the tangent."""
_NO_REGION = -2.0
"""A merit below that of every candidate."""
_SUM_ROOM, _LEAST_REACH = 1e-9, 2.0**-30
"""A ybar clears the round-off of its sum, and is positive even for a constant input."""
_WIDTH_ROOM = 4e-5
"""What `Neuron.sector` adds to a width, at its two edges."""
_LEAST_LOAD = 1e-6
"""Keeps the guards finite where no layer passes anything on."""
_START_WORK, _START_DECAY, _START_SIZE = 10 * SECOND, 0.01, 1e4
"""The solve for the least h only gives a start: it must be cheap, well inside, and bounded."""
_USUAL_H, _LEAST_START = 0.7, 0.01
"""Where the grid starts if the least h is not known, and if it is about 0."""
_H_DIGITS = 4
"""As many as are printed, so that `--h` repeats the result."""
_GROWTH_INFEASIBLE, _GROWTH_FEASIBLE = 1.5, 1.4
"""The grid's steps lengthen, so that a few solves span many decades."""
_GAIN_IN_H, _GAIN_PER_NEURON = 1e-4, 1e-3
"""The relative gains in size that count as progress: above the solver's gap."""
_BRENT_OFFSET, _BRENT_OPTIONS = 10, {"xtol": 5e-4, "maxiter": 10}
"""Brent's tolerance is relative, so the bracket is moved to where it means about 0.5% of h."""
_FIRST_STRIDE, _MOST_STRIDES, _MOST_HALVINGS = 0.2, 12, 4
"""In the log of each guard. After so many halvings a stride gains less than is printed."""
_DIFFERENCE = 0.02
"""The relative step of a central difference, wide enough to span the secants' grid."""
_COARSE_H = tuple(Fraction(4**power) for power in range(16))
"""For a first region: from 1 to the end of the range in few steps."""
_FINER_H = 4
"""The values of h tried from there down, each half the last."""

_sector = lru_cache(maxsize=4096)(Neuron.sector)


def sectors_within(problem: RegionProblem, guards: Floats) -> tuple[Sector, ...]:
    """Sectors for |C_i x| <= guards[i]. Each ybar adds what the earlier neurons can contribute."""
    links, ybar = np.abs(problem.simulator.D), np.zeros(len(guards))
    sectors = []
    for i, neuron in enumerate(problem.neurons):
        fed = links[i] > 0
        own = guards[i] if problem.simulator.C[i].any() else 0.0
        reach = own + links[i, fed] @ ybar[fed] * (1 + _SUM_ROOM)
        if math.isinf(reach) or (neuron.name == "linear" and not links[:, i].any()):
            ybar[i] = math.inf
            sectors.append(global_sector(neuron))
        else:
            bound = rounding.up(reach or _LEAST_REACH)
            ybar[i] = bound
            sectors.append(_sector(neuron, bound))
    return tuple(sectors)


def sectors_at(problem: RegionProblem, h: float) -> tuple[Sector, ...]:
    """Every sector at most 1/(1 + h) of the full one wide; Lemma 4, for an unshifted sigmoid."""
    reach = {u: u.reach(u.steepest / (1 + h) * (1 - _WIDTH_ROOM)) for u in set(problem.neurons)}
    reaches = np.array([reach[neuron] for neuron in problem.neurons])
    links, finite = np.abs(problem.simulator.D), np.isfinite(reaches)
    if not links.any() or not finite.any():
        return sectors_within(problem, reaches)
    # With layers, the first ones give way until what they pass on fits the later ones.
    guards = np.where(finite, reaches, reaches[finite].max()) * problem.simulator.C.any(axis=1)
    passed = np.linalg.solve(np.eye(len(guards)) - links, guards)
    return sectors_within(problem, guards / max((passed / reaches).max(), _LEAST_LOAD))


def least_h(problem: RegionProblem) -> float | None:
    """An h from which on the LMI is feasible, by the paper's eq:minh_th2 with gamma_u minimised."""
    form = problem.lure_form(tuple(map(global_sector, problem.neurons)))
    if any(neuron.y0 for neuron in problem.neurons) or lmi.work(form) > _START_WORK:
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
        return -(found.merit if found else _NO_REGION)

    # The least h itself lies on the boundary of feasibility, so the grid starts one step above.
    here = math.log(max(least_h(problem) or _USUAL_H, _LEAST_START)) + _GRID / 2
    step = _GRID
    while loss(here) == -_NO_REGION:
        here, step = here + step, _GROWTH_INFEASIBLE * step
        if here > _LOG_H[1]:
            return
    yield from filter(None, tried.values())
    step = _GRID if loss(here + _GRID) < loss(here) else -_GRID
    behind = here - step
    while _LOG_H[0] < here < _LOG_H[1] and loss(here + step) < loss(here) - _GAIN_IN_H * abs(
        loss(here)
    ):
        behind, here, step = here, here + step, _GROWTH_FEASIBLE * step
    if loss(here) < min(loss(behind), loss(here + step)):
        bracket = (behind - here + _BRENT_OFFSET, _BRENT_OFFSET, step + _BRENT_OFFSET)
        scipy.optimize.minimize_scalar(
            lambda t: loss(here + (t - _BRENT_OFFSET)), bracket, options=_BRENT_OPTIONS
        )
    yield from filter(None, [best_of(*tried.values())])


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
        if found is None or found.merit < best.merit + _GAIN_PER_NEURON * abs(best.merit):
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
    return np.linalg.solve(np.eye(len(costs)) - np.abs(problem.simulator.D).T, costs).astype(float)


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


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if problem.options.h is not None:
        yield from filter(None, [at_h(problem, problem.options.h)])
        return
    best = None
    for best in best_h(problem, budget):
        yield best
    if best is not None:
        yield per_neuron(best, budget)
