"""The method `global`: absolute stability, with each activation in one sector for all reals."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy  # its optimize loads when first used

from certified.exact import ONE, ZERO
from certified.functions.sector import Sector
from certified.search import lmi, riccati
from certified.search.assemble import LEAST_MARGIN
from certified.search.candidate import Candidate, best_of
from certified.search.lure import LureForm
from certified.search.matrices import extents, scaled_margin
from certified.search.neuron import Neuron
from certified.search.problem import RegionProblem
from certified.search.solve import DECAY_SHARE, by_sdp, edges_are_stable, is_cheap, solve
from certified.search.work import SECOND

_LARGE = 60
"""From this many neurons on, sparse matrices matter more to the checkers than tight sectors."""


def global_sector(neuron: Neuron) -> Sector:
    return Sector(ONE, ZERO) if neuron.name == "linear" else neuron.sector()


def _sparse_sector(neuron: Neuron) -> Sector:
    """With slope 0 the term is the neuron's own output, so no product of weights arises."""
    if neuron.name == "linear":
        return global_sector(neuron)
    return Sector(ZERO, -Fraction(neuron.steepest))


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    found = None
    if len(problem.neurons) >= _LARGE and problem.objective.shape is None:
        found = _diagonal(problem, problem.lure_form(tuple(map(_sparse_sector, problem.neurons))))
    if found is None:
        sectors = tuple(map(global_sector, problem.neurons))
        if edges_are_stable(problem, sectors):
            found = _dense(problem, problem.lure_form(sectors), budget)
    if found is not None:
        yield replace(_sized(found), method="global")


def _diagonal(problem: RegionProblem, form: LureForm) -> Candidate | None:
    """P = I and one multiplier for all terms: enough for a contracting reservoir."""
    P, H = np.eye(form.states), np.zeros((0, form.states))
    typical = float(np.median(form.typical_multipliers(P))) if form.terms else 1.0
    least = (form.F[:, form.states :] ** 2).sum(axis=0).max(initial=1e-6 * typical) / 2

    def candidate(log_excess: float) -> Candidate:
        multiplier = least + typical * np.exp(log_excess)
        return Candidate(problem, form, P, np.full(form.terms, multiplier), H)

    best = scipy.optimize.minimize_scalar(
        lambda t: min(candidate(t).rate, 1e6 - t),
        bounds=(-4, 4),
        method="bounded",
        options={"xatol": 0.05},
    )
    return candidate(best.x) if best.fun < problem.rate(0.01) else None


def _dense(problem: RegionProblem, form: LureForm, budget: float) -> Candidate | None:
    found = None
    if problem.objective.shape is None:
        solutions = int(np.clip(20 * SECOND / riccati.work(form), 40, 100))
        found = riccati.any_solution(problem, form, problem.rate(0.05), solutions)
    if found is None and by_sdp(form) and problem.counter.spent + lmi.work(form) <= budget:
        found = lmi.most_interior(problem, form, problem.first_guess, problem.rate(DECAY_SHARE))
    if found is None or problem.options.rate or lmi.work(form) > SECOND:
        return found
    low, high = problem.best_rate, found.rate
    for _ in range(6):
        if high - low < 0.03 * (1 - high):
            break
        quicker = lmi.most_interior(problem, form, found.S, middle := (low + high) / 2)
        if quicker is None or _margin(quicker) < 10 * LEAST_MARGIN:
            low = middle
        else:
            found, high = quicker, quicker.rate
    return found


def _margin(found: Candidate) -> float:
    rate = (found.rate + float(found.problem.worst_rate)) / 2
    return scaled_margin(found.form.decrease(found.P, found.multipliers, found.H, rate))


def _sized(found: Candidate) -> Candidate:
    """Every level set of V is invariant: choose one that meets the requirements."""
    problem = found.problem
    if problem.limits:
        found = found.fitted()
        if found.covers and not is_cheap(found.form):
            return found
        return best_of(found, solve(problem, found.form.sectors, found)) or found
    if problem.box is not None:
        return found.scaled(1.001 / min(found.cover, 1e6))
    return found.scaled(1 / extents(np.eye(len(found.P)), found.S).max())
