"""The method `global`: absolute stability, with each activation in one sector for all reals."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import optimize

from certified.exact import ONE, ZERO
from certified.functions.sector import Sector
from certified.search import lmi, riccati
from certified.search.assemble import LEAST_MARGIN
from certified.search.bands import Neuron
from certified.search.candidate import Candidate, best_of
from certified.search.setting import Setting
from certified.search.solve import SECOND, SHARE, by_sdp, edges_are_stable, is_cheap, solve
from certified.search.system import System, extents, scaled_margin

_LARGE = 60
"""From this many neurons on, sparse matrices matter more to the checkers than tight sectors."""


def global_sector(neuron: Neuron) -> Sector:
    return Sector(ONE, ZERO) if neuron.name == "linear" else neuron.sector()


def _sparse_sector(neuron: Neuron) -> Sector:
    """With slope 0 the term is the neuron's own output, so no product of weights arises."""
    if neuron.name == "linear":
        return global_sector(neuron)
    return Sector(ZERO, -Fraction(neuron.steepest))


def search(setting: Setting, budget: float) -> Iterator[Candidate]:
    found = None
    if len(setting.neurons) >= _LARGE and setting.goal.shape is None:
        found = _diagonal(setting, setting.system(tuple(map(_sparse_sector, setting.neurons))))
    if found is None:
        sectors = tuple(map(global_sector, setting.neurons))
        if edges_are_stable(setting, sectors):
            found = _dense(setting, setting.system(sectors), budget)
    if found is not None:
        yield replace(_sized(found), method="global")


def _diagonal(setting: Setting, system: System) -> Candidate | None:
    """P = I and one multiplier for all terms: enough for a contracting reservoir."""
    P, H = np.eye(system.states), np.zeros((0, system.states))
    typical = float(np.median(system.typical_multipliers(P))) if system.terms else 1.0
    least = (system.F[:, system.states :] ** 2).sum(axis=0).max(initial=1e-6 * typical) / 2

    def candidate(log_excess: float) -> Candidate:
        multiplier = least + typical * np.exp(log_excess)
        return Candidate(setting, system, P, np.full(system.terms, multiplier), H)

    best = optimize.minimize_scalar(
        lambda t: min(candidate(t).rate, 1e6 - t),
        bounds=(-4, 4),
        method="bounded",
        options={"xatol": 0.05},
    )
    return candidate(best.x) if best.fun < setting.rate(0.01) else None


def _dense(setting: Setting, system: System, budget: float) -> Candidate | None:
    found = None
    if setting.goal.shape is None:
        solutions = int(np.clip(20 * SECOND / riccati.work(system), 40, 100))
        found = riccati.any_solution(setting, system, setting.rate(0.05), solutions)
    if found is None and by_sdp(system) and setting.meter.spent + lmi.work(system) <= budget:
        found = lmi.most_interior(setting, system, setting.first_guess, setting.rate(SHARE))
    if found is None or setting.options.rate or lmi.work(system) > SECOND:
        return found
    low, high = setting.best_rate, found.rate
    for _ in range(6):
        if high - low < 0.03 * (1 - high):
            break
        quicker = lmi.most_interior(setting, system, found.S, middle := (low + high) / 2)
        if quicker is None or _margin(quicker) < 10 * LEAST_MARGIN:
            low = middle
        else:
            found, high = quicker, quicker.rate
    return found


def _margin(found: Candidate) -> float:
    rate = (found.rate + float(found.setting.worst_rate)) / 2
    return scaled_margin(found.system.decrease(found.P, found.multipliers, found.H, rate))


def _sized(found: Candidate) -> Candidate:
    """Every level set of V is invariant: choose one that meets the requirements."""
    setting = found.setting
    if setting.limits:
        found = found.fitted()
        if found.covers and not is_cheap(found.system):
            return found
        return best_of(found, solve(setting, found.system.sectors, found)) or found
    if setting.box is not None:
        return found.scaled(1.001 / min(found.cover, 1e6))
    return found.scaled(1 / extents(np.eye(len(found.P)), found.S).max())
