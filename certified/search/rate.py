"""Rates that mean something.

The largest region has a rate of 1, and a sliver of it buys a much better one. A global result has
no region to lose, so it gets at least half of the best decay, which is 1 - rate.
"""

import math
from collections.abc import Callable

import numpy as np

from certified.search import lmi, riccati
from certified.search.assemble import LEAST_MARGIN
from certified.search.candidate import Candidate, best_of
from certified.search.lure import LureForm
from certified.search.matrices import scaled_margin
from certified.search.simulation import spectral_radius
from certified.search.solve import DECAY_SHARE, by_sdp, solve_again, work
from certified.search.work import SECOND

_RATE_COST = 0.002
"""The share of its size that a region gives up for a better rate."""
_FREE_DECAY = 1e-9
"""A sensitivity to the rate that counts as none."""
_SECOND_TRY, _RATE_COST_ROOM = 8, 1.25
"""A sensitivity is only a slope: the cost may overrun a little, or else a smaller
share is tried."""
_FINE, _COARSE = 1.03, 1.5
"""The best decay is located within the first factor where solves are cheap, else the second."""
_MOST_BISECTIONS = 10
"""Of the decay's logarithm: enough to reach the fine factor from twelve decades."""
_BISECTION_WORK = 10 * SECOND
"""No bisection starts past this work, nor at all if one would take half of it."""
_RICCATI_SOLUTIONS = 40
"""Enough to reach full strength where that is easy."""
_SAFE_MARGIN, _THIN_MARGIN, _SMALL_ORDER = 2 * LEAST_MARGIN, 1e-12, 30
"""A quicker rate needs a margin that keeps the checkers on their fast paths. For a small matrix
the slow ones will do, and the margin only has to survive rounding."""
_LEAST_KEPT = 0.8
"""The share of a solution's decay at which it must have that margin."""
_KEPT_WITHIN_LIMITS = (0.85, 1 / 2, 1 / 8, 1 / 64)
"""The shares of the best decay that are kept, in turn, until the level set covers the box."""


def spare_decay_share(candidate: Candidate) -> float:
    """The share of the decay that V could keep at the cost of a sliver of this region."""
    problem, sensitivities = candidate.problem, candidate.sensitivities
    if (
        sensitivities is None
        or problem.options.rate
        or problem.override is not None
        or not candidate.covers
    ):
        return DECAY_SHARE
    share = 2 * _RATE_COST / max(sensitivities.rate * (1 - problem.best_rate), _FREE_DECAY)
    return min(max(share, DECAY_SHARE), 0.5)


def is_cheap(form: LureForm) -> bool:
    """Whether one more solve is worth a better rate."""
    return work(form) <= 2 * SECOND


def improve_rate(candidate: Candidate) -> Candidate:
    """Trade a sliver of the region for a better rate."""
    share = spare_decay_share(candidate) if is_cheap(candidate.form) else DECAY_SHARE
    for tried in (share, share / _SECOND_TRY):
        found = solve_again(candidate, tried) if tried > 2 * DECAY_SHARE else None
        if (
            found is not None
            and found.merit >= (1 - _RATE_COST_ROOM * _RATE_COST) * candidate.merit
        ):
            return found
    return candidate


def quickened(found: Candidate) -> Candidate:
    """A global candidate with about the least rate that its sectors allow."""
    problem, form = found.problem, found.form
    if problem.options.rate or 2 * _RICCATI_SOLUTIONS * riccati.work(form) > _BISECTION_WORK:
        return found
    is_small = lmi.work(form) <= SECOND
    budget = problem.counter.spent + _BISECTION_WORK

    def at(rate: float, near: Candidate) -> Candidate | None:
        quicker = None
        if not is_small and problem.objective.shape is None:
            quicker = riccati.any_solution(problem, form, rate, _RICCATI_SOLUTIONS)
        if quicker is None and by_sdp(form) and problem.counter.spent + lmi.work(form) <= budget:
            quicker = lmi.most_interior(problem, form, near.S, rate)
        return quicker

    return _bisected(found, at, _FINE if is_small else _COARSE, budget)


def _bisected(
    found: Candidate,
    at: Callable[[float, Candidate], Candidate | None],
    factor: float,
    budget: float,
) -> Candidate:
    most = 1 - _rate_on_edges(found)
    for _ in range(_MOST_BISECTIONS):
        if most <= factor * (1 - found.rate) or found.problem.counter.spent > budget:
            break
        decay = math.sqrt(most * (1 - found.rate))
        quicker = at(1 - decay, found)
        if quicker is not None and quicker.rate < found.rate and _is_safe(quicker):
            found = quicker
        else:
            most = decay
    return found


def _rate_on_edges(found: Candidate) -> float:
    """No V beats the linear loops on the sectors' two edges, nor the linearised loop."""
    sectors, simulator = found.form.sectors, found.problem.simulator
    edges = np.array([(s.slope, s.slope - s.theta) for s in sectors], dtype=float).reshape(-1, 2)
    rates = [spectral_radius(simulator.linearised(edge)) ** 2 for edge in edges.T]
    return max(found.problem.best_rate, *rates)


def _is_safe(found: Candidate) -> bool:
    rate = 1 - _LEAST_KEPT * (1 - found.rate)
    matrix = found.form.decrease(found.P, found.multipliers, found.H, rate)
    return scaled_margin(matrix) >= (_THIN_MARGIN if len(matrix) <= _SMALL_ORDER else _SAFE_MARGIN)


def within_limits(quickest: Candidate) -> Candidate:
    """The largest level set within the limits that keeps most of a global candidate's decay.

    Only the initial box comes before the rate.
    """
    problem, best = quickest.problem, quickest.fitted()
    if best.covers and not is_cheap(best.form):
        return best
    ceiling = float(problem.worst_rate)
    whole = (ceiling - quickest.rate) / (ceiling - problem.best_rate)
    is_free = not problem.options.rate and is_cheap(best.form)
    shares = [kept * whole for kept in _KEPT_WITHIN_LIMITS if is_free]
    for share in [*(share for share in shares if share > DECAY_SHARE), min(DECAY_SHARE, whole / 2)]:
        if best.covers and share < _KEPT_WITHIN_LIMITS[0] * whole and is_free:
            break
        best = best_of(best, solve_again(best, share)) or best
    return best
