"""From a choice of sectors to the best candidate that they allow. Every method ends here."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from certified.evidence.bundle.decode import MOST_TERMS
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi, riccati
from certified.search.candidate import Candidate, best_of
from certified.search.goals import Goal
from certified.search.setting import Setting
from certified.search.simulation import spectral_radius
from certified.search.system import System

SECOND = 2e10
"""About the multiply-adds of one second on one core. Budgets are work, so that runs repeat."""
SHARE = 2e-4
"""The share of the available decay that V must keep, so that the optimum is not on the boundary."""

_MARGIN_PER_SHARE = 0.05
_MOST_UNKNOWNS = 6500
_MOST_WORK = 200 * SECOND
_RICCATI_WORK = 40 * SECOND
_RATE_COST = 0.002
"""The share of its size that a region gives up for a better rate."""


def by_sdp(system: System) -> bool:
    """Whether the SDP's normal equations fit in memory and in minutes."""
    return lmi.unknowns(system) <= _MOST_UNKNOWNS and lmi.work(system) <= _MOST_WORK


def work(system: System) -> float:
    """The estimated cost of `solve`."""
    return lmi.work(system) if by_sdp(system) else max(_RICCATI_WORK, 100 * riccati.work(system))


def edges_are_stable(setting: Setting, sectors: tuple[Sector, ...]) -> bool:
    """A quick necessary test: the linear loops on the sectors' two edges lie in the sectors."""
    edges = np.array([(s.slope, s.slope - s.theta) for s in sectors], dtype=float).reshape(-1, 2)
    limit = float(setting.worst_rate) - 1e-13
    return all(spectral_radius(setting.loop.linearised(edge)) ** 2 < limit for edge in edges.T)


def solve(
    setting: Setting,
    sectors: tuple[Sector, ...],
    near: Candidate | None = None,
    share: float = SHARE,
) -> Candidate | None:
    """The largest region within the limits that covers the box, or else the nearest to covering it.

    `near` is a candidate of about the same shape, which helps the solver.
    """
    system = setting.system(sectors)
    if not by_sdp(system):
        return solve_by_riccati(setting, system)
    if not edges_are_stable(setting, sectors):
        return None
    margin = min(_MARGIN_PER_SHARE * share, 1e-4)
    demands = lmi.Demands(setting.goal, setting.rate(share), margin)
    found = _within_limits(setting, system, near.S if near else setting.first_guess, demands)
    if found is None or found.covers or setting.box is None:
        return found
    nearest = _within_limits(setting, system, found.S, replace(demands, goal=setting.box))
    if nearest is None or not nearest.covers:
        return best_of(found, nearest)
    weights = [weight for _, weight in nearest.limit_loads]
    demands = replace(demands, cover=True, weights=weights)
    return best_of(nearest, _within_limits(setting, system, nearest.S, demands))


def solve_by_riccati(
    setting: Setting, system: System, budget: float = _RICCATI_WORK
) -> Candidate | None:
    """Like `solve`, with no SDP: quick and small in memory, and somewhat short of the optimum."""
    if setting.goal.shape is not None or system.terms > MOST_TERMS:
        return None
    if not edges_are_stable(setting, system.sectors):
        return None
    solutions = int(np.clip(budget / riccati.work(system), 60, 4000))

    def attempt(goal: Goal) -> Candidate | None:
        found = riccati.largest(setting, system, goal, setting.rate(10 * SHARE), solutions)
        return found and found.fitted()

    found = attempt(setting.goal)
    if found is None or found.covers or setting.box is None:
        return found
    return best_of(found, attempt(setting.box))


def _within_limits(
    setting: Setting, system: System, near: Floats, demands: lmi.Demands
) -> Candidate | None:
    """A limit on a signal that involves neurons is bilinear: alternate with its weight."""
    found = _well_framed(setting, system, near, demands)
    best = found and found.fitted()
    if found is None or all(load < 0.999 or not weight for load, weight in found.limit_loads):
        return best
    for _ in range(3):
        weights = [weight for _, weight in found.limit_loads]
        found = _well_framed(setting, system, found.fitted().S, replace(demands, weights=weights))
        if found is None:
            break
        best = best_of(best, found.fitted())
    return best


def _well_framed(
    setting: Setting, system: System, near: Floats, demands: lmi.Demands
) -> Candidate | None:
    """Solve again from the answer while that is far from where the solver was told to look."""
    found = None
    for _ in range(4):
        latest = lmi.largest(setting, system, near, demands)
        if latest is None:
            break
        found, ratios = latest, linalg.eigh(latest.S, near, eigvals_only=True)
        if ratios[0] > 1e-4 and 1e-2 < ratios[-1] < 300:
            break
        near = found.S
    return found


def resolve(candidate: Candidate, share: float) -> Candidate | None:
    """The same sectors, with another share of the decay."""
    found = solve(candidate.setting, candidate.system.sectors, candidate, share)
    return found and replace(found, method=candidate.method, h=candidate.h)


def spare_share(candidate: Candidate) -> float:
    """The share of the decay that V could keep at the cost of a sliver of this region."""
    setting, prices = candidate.setting, candidate.prices
    if prices is None or setting.options.rate or setting.given is not None or not candidate.covers:
        return SHARE
    share = 2 * _RATE_COST / max(prices.rate * (1 - setting.best_rate), 1e-9)
    return min(max(share, SHARE), 0.5)


def is_cheap(system: System) -> bool:
    """Whether one more solve is worth a better rate."""
    return work(system) <= 2 * SECOND


def quicken(candidate: Candidate) -> Candidate:
    """Trade a sliver of the region for a better rate."""
    share = spare_share(candidate) if is_cheap(candidate.system) else SHARE
    for tried in (share, share / 8):
        found = resolve(candidate, tried) if tried > 2 * SHARE else None
        if found is not None and found.merit >= (1 - 1.25 * _RATE_COST) * candidate.merit:
            return found
    return candidate
