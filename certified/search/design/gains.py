"""Each design method: from a delta to a gain in short decimals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.candidate import Candidate
from certified.search.design import lmis
from certified.search.design.closed_loop import GAIN_DIGITS, SAME_EQUILIBRIUM, ClosedLoop
from certified.search.design.line_search import next_trial
from certified.search.design.lmis import GainSolution
from certified.search.design.outcome import DesignRequest
from certified.search.matrices import inverse
from certified.search.methods.absolute import global_sector, without_global_sector
from certified.search.methods.auxiliary import auxiliary_sector
from certified.search.methods.narrowing.sectors import sectors_at
from certified.search.solve import DECAY_SHARE
from certified.search.work import SECOND

REGULATOR = "regulator"
"""The method with no SDP: the gentlest linear-quadratic regulator that meets delta."""

_AIM = 1 - 4e-4
"""The share of delta at which a design aims."""
_KEEP = 1 - 1e-4
"""The share of delta within which the rounded gain must stay."""
_BUDGET = 40 * SECOND
"""The work after which narrowing tries no further h."""
_AUTO_WORK = 10 * SECOND
"""The dearest single solve that `auto` starts."""
_MOST_WORK = 300 * SECOND
"""The dearest single solve of a method that is named."""
_LOG_H = (math.log(1e-3), math.log(1e7))
"""From nearly the whole sector to nearly the tangent."""
_SETTLED = 0.02
"""A move of the neurons' inputs at the equilibrium that is not worth a new design."""
_LOG_H_STEP, _LOG_H_TOLERANCE = 0.7, 0.08
"""h is first doubled, and is located to 8%, where the size is flat."""
_LEAST_DELTA = 1e-12
"""Gives the solver a scale where the H2 norm can be 0."""
_MOST_DESIGNS = 6
"""An equilibrium that has not settled after so many will not."""
_GUARD_EXCESS = 1.0005
"""What rounding the gain may add to a guard. The region is shrunk by as much afterwards."""


@dataclass(frozen=True, eq=False)
class RoundedGain:
    """A rounded gain that meets delta."""

    method: str
    closed: ClosedLoop
    candidate: Candidate | None = None
    """The design's own region, where it has one."""


def sectors_of(base: ClosedLoop, method: str) -> tuple[Sector, ...]:
    if method == "narrowing":
        return sectors_at(base.problem, 1.0)
    return tuple(
        map(global_sector if method == "global" else auxiliary_sector, base.problem.neurons)
    )


def out_of_scope(base: ClosedLoop, method: str) -> list[str]:
    """The loop's functions for which the method has no sector."""
    if method == "global":
        return without_global_sector(base.problem)
    return base.problem.other_functions if method in DESIGN_METHODS else []


def work(base: ClosedLoop, method: str) -> float:
    """The estimated cost of one solve; infinite where there is no SDP, or it is too large."""
    if method not in DESIGN_METHODS or out_of_scope(base, method):
        return math.inf
    form = base.problem.lure_form(sectors_of(base, method))
    return cost if (cost := lmis.work(form)) < _MOST_WORK else math.inf


def is_affordable(base: ClosedLoop, method: str, request: DesignRequest) -> bool:
    """A method that is named is used if its SDP fits at all, and by `auto` if that is quick."""
    return work(base, method) < (_AUTO_WORK if request.method == "auto" else math.inf)


def best_performing(base: ClosedLoop, method: str) -> GainSolution | None:
    """The least delta of `global` or `auxiliary`. On a small enough region no dead zone acts."""
    sectors = tuple(replace(sector, knots=()) for sector in sectors_of(base, method))
    # The plant with every activation on the lower edge of its sector must be stabilisable too.
    lower = [float(sector.slope - sector.theta) for sector in sectors]
    G, _ = base.input_effects(lower)
    F = base.problem.simulator.linearised(np.array(lower))
    if replace(base.linear, F=F, G=G).regulator() is None:
        return None
    return lmis.best_performing(base, sectors, max(base.h2, _LEAST_DELTA))


def design_gain(base: ClosedLoop, method: str, delta: float) -> RoundedGain | None:
    """Where the equilibrium moves with the gain, the design is repeated at the new one."""
    gain, aim, near = None, _AIM * delta, base.problem.first_guess
    for attempt in range(_MOST_DESIGNS):
        if method == REGULATOR:
            solved, K = None, base.linear.gentlest(aim)
        else:
            solved = DESIGN_METHODS[method](base, aim, near)
            K = None if solved is None else solved.K
        moved = None if K is None else base.with_gain(K)
        if K is None or moved is None or moved.h2 == math.inf:
            break
        rounded = _rounded(method, base, K, solved, delta)
        gain, distance = rounded or gain, base.distance(moved)
        if distance < (_SETTLED if rounded else SAME_EQUILIBRIUM):
            break
        if attempt:
            aim *= min(1.0, _AIM * delta / moved.h2) ** 2
        base, near = moved, near if solved is None else inverse(solved.P)
    return gain


def _rounded(
    method: str, base: ClosedLoop, K: Floats, solved: GainSolution | None, delta: float
) -> RoundedGain | None:
    """The fewest digits that keep delta and, if any do, the design's own region."""
    gains = []
    for closed in _roundings(base, K, delta):
        if solved is None or base.distance(closed) > SAME_EQUILIBRIUM:
            return RoundedGain(method, closed)
        form = closed.problem.lure_form(solved.sectors)
        solution = solved.P, solved.multipliers, solved.H
        own = Candidate(closed.problem, form, *solution, method=method, by_sdp=True)
        if own.rate < base.problem.rate(DECAY_SHARE / 2) and own.guard_load < _GUARD_EXCESS:
            return RoundedGain(method, closed, own)
        gains.append(RoundedGain(method, closed))
    return gains[0] if gains else None


def _roundings(base: ClosedLoop, K: Floats, delta: float) -> Iterator[ClosedLoop]:
    for digits in GAIN_DIGITS:
        closed = base.with_gain(K, digits)
        if closed is not None and closed.h2 < _KEEP * delta:
            yield closed


def _by_global(base: ClosedLoop, delta: float, near: Floats) -> GainSolution | None:
    """Every global gain has the same region, so the one of least delta is taken."""
    solved = best_performing(base, "global")
    return solved if solved is not None and solved.delta <= delta else None


def _by_auxiliary(base: ClosedLoop, delta: float, near: Floats) -> GainSolution | None:
    return lmis.largest(base, sectors_of(base, "auxiliary"), delta, near)


def _by_narrowing(base: ClosedLoop, delta: float, near: Floats) -> GainSolution | None:
    """Algorithm 1, with the design problem at each h."""
    counter, best = base.problem.counter, None
    budget, sizes = counter.spent + _BUDGET, {}
    log_h: float | None = 0.0
    while log_h is not None and (best is None or counter.spent < budget):
        solved = lmis.largest(base, sectors_at(base.problem, math.exp(log_h)), delta, near)
        sizes[log_h] = -math.inf if solved is None else solved.size
        if solved is not None and (best is None or solved.size > best.size):
            best, near = solved, inverse(solved.P)
        log_h = next_trial(sizes, _LOG_H_STEP, _LOG_H, _LOG_H_TOLERANCE)
    return best


DESIGN_METHODS: dict[str, Callable[[ClosedLoop, float, Floats], GainSolution | None]] = {
    "global": _by_global,
    "auxiliary": _by_auxiliary,
    "narrowing": _by_narrowing,
}
