"""Under disturbances a step gives V+ <= rate V + supply, so the floor is supply / (1 - rate).

The floor must stay below 1, and that is not convex in the rate. A slow rate leaves no room for the
supply, and a quick one none for the sectors. So the rate is tuned, solve by solve.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy  # its optimize loads when first used

from certified.search.candidate import Candidate, best_of
from certified.search.matrices import cholesky, extents, inverse
from certified.search.problem import RegionProblem
from certified.search.rounding import TINY

FIRST_SHARES = (0.3, 0.05, 0.005)
"""Of the linearised loop's decay, tried in turn where nothing is known of the rate."""
_MOST_SHARE = 0.9
_MOST_FACTOR, _NEAR_ENOUGH = 8.0, 1.35
"""How far one step may change the decay; and a change that gains only a percent or two."""
_MOST_STEPS, _MOST_FAILURES = 5, 1
_RETREAT = 2.5
"""Where a solve fails, the next asks for so many times less decay."""
_WORTH_A_STEP = 0.003
"""The gain in the logarithm of size^2 that the duals must promise."""
_LOG_MULTIPLIERS = (-5.0, 14.0)
"""Relative to the typical ones."""
_NO_FLOOR = 1e4
"""Stands in for the logarithm of an infinite floor, with a slope toward the larger multipliers."""

Solver = Callable[[float, Candidate | None], Candidate | None]
"""From a rate, and a candidate of about the right shape."""


def next_rate(found: Candidate, slowest: float, most_factor: float = _MOST_FACTOR) -> float:
    """With u = 1 - rate, a size suffers about as u + k / u does, and the duals give both slopes."""
    dual, decay = found.sensitivities, max(1 - found.rate, 0.0)
    if dual is not None:
        factor = math.sqrt(max(dual.floor, TINY) / max(dual.rate * decay, TINY))
        decay *= min(max(factor, 1 / most_factor), most_factor)
    return min(slowest, max(1 - decay, found.problem.rate(_MOST_SHARE)))


def _expected_rate(problem: RegionProblem, near: Candidate | None, slowest: float) -> float:
    """A push of p times the ellipsoid's width takes a decay of about 2 p to undo."""
    if near is not None and near.sensitivities is not None:
        return next_rate(near, slowest)
    P = inverse(problem.first_guess) if near is None else near.P
    decay = 2 * extents(problem.pushes.T, P).sum() / math.sqrt(problem.most_floor)
    return min(slowest, max(1 - float(decay), problem.rate(FIRST_SHARES[0])))


def with_best_rate(
    problem: RegionProblem, largest: Solver, steadiest: Solver, near: Candidate | None,
    slowest: float, *, is_cheap: bool,
) -> Candidate | None:  # fmt: skip
    """The largest ellipsoid whose floor is low enough, or else the one with the least floor.

    Where solves are not cheap, the rate is tuned only from one call to the next.
    """

    def tuned(solver: Solver, found: Candidate, rate: float) -> Candidate:
        return _tuned(solver, found, rate, slowest) if is_cheap else found

    rates = [min(slowest, problem.rate(share)) for share in FIRST_SHARES]
    if near is not None or not is_cheap:
        own = _expected_rate(problem, near, slowest)
        rates = [own, *(rate for rate in rates if rate > own)]
        if not is_cheap or (near is not None and near.is_steady):
            if (found := largest(own, near)) and found.is_steady:
                return tuned(largest, found, own)
            # These sectors are probably too wide, and one more try will do.
            rates = [min(slowest, 1 - (1 - own) / _RETREAT)]
    for rate in rates:
        if found := steadiest(rate, near):
            break
    else:
        return None
    if not found.is_steady:
        found = tuned(steadiest, found, rate)
        rate = min(slowest, found.rate)
    if found.is_steady and (larger := largest(rate, found)):
        return best_of(tuned(largest, larger, rate), replace(found, sensitivities=None))
    return found


def _tuned(solver: Solver, best: Candidate, rate: float, slowest: float) -> Candidate:
    aim, failures = next_rate(best, slowest), 0
    for _ in range(_MOST_STEPS):
        step, dual = abs(math.log((1 - aim) / (1 - rate))), best.sensitivities
        if dual is None or failures > _MOST_FAILURES or step < math.log(_NEAR_ENOUGH):
            break
        if best.covers and step * max(dual.floor, dual.rate * (1 - rate)) < _WORTH_A_STEP:
            break
        found = solver(aim, best)
        if found is not None and found.merit > best.merit:
            best, rate, aim = found, aim, next_rate(found, slowest)
        else:
            aim, failures = 1 - math.sqrt((1 - aim) * (1 - rate)), failures + 1
    return best


def with_least_floor(found: Candidate) -> Candidate:
    """The same ellipsoid and facts, with better multipliers for the disturbances. Needs no SDP."""
    count = len(found.form.deviations)
    if not count:
        return found
    typical = found.form.typical_multipliers(cholesky(found.S))[:count]

    def candidate(log_factor: float) -> Candidate:
        own = typical * math.exp(log_factor)
        return replace(found, multipliers=np.r_[own, found.multipliers[count:]])

    best = scipy.optimize.minimize_scalar(
        lambda t: min(math.log(candidate(t).floor), _NO_FLOOR - t),
        bounds=_LOG_MULTIPLIERS,
        method="bounded",
        options={"xatol": 0.05},
    )
    return min(found, candidate(best.x), key=lambda each: each.floor)
