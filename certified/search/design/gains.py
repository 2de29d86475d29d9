"""Each design method: from a delta to a gain in short decimals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.candidate import Candidate
from certified.search.design import lmis
from certified.search.design.climb import next_trial
from certified.search.design.closed import Closed
from certified.search.design.lmis import Draft
from certified.search.design.outcome import Request
from certified.search.methods.absolute import global_sector
from certified.search.methods.auxiliary import auxiliary_sector
from certified.search.methods.narrowing import sectors_at
from certified.search.solve import SECOND, SHARE
from certified.search.system import inverse

REGULATOR = "regulator"
"""The method with no SDP: the gentlest linear-quadratic regulator that meets delta."""

_AIM = 1 - 4e-4
"""The share of delta at which a design aims."""
_KEEP = 1 - 1e-4
"""The share of delta within which the rounded gain must stay."""
_DIGITS = (4, 6, 9, 13)
_BUDGET = 40 * SECOND
_AUTO_WORK = 10 * SECOND
_MOST_WORK = 300 * SECOND
_LOG_H = (math.log(1e-3), math.log(1e7))
_SETTLED = 0.02
"""A move of the neurons' inputs at the equilibrium that is not worth a new design."""


@dataclass(frozen=True, eq=False)
class Gain:
    """A rounded gain that meets delta."""

    method: str
    closed: Closed
    candidate: Candidate | None = None
    """The design's own region, where it has one."""


def sectors_of(base: Closed, method: str) -> tuple[Sector, ...]:
    if method == "narrowing":
        return sectors_at(base.setting, 1.0)
    return tuple(
        map(global_sector if method == "global" else auxiliary_sector, base.setting.neurons)
    )


def work(base: Closed, method: str) -> float:
    """The estimated cost of one solve; infinite where the SDP is too large."""
    system = base.setting.system(sectors_of(base, method))
    return cost if (cost := lmis.work(system)) < _MOST_WORK else math.inf


def is_affordable(base: Closed, method: str, request: Request) -> bool:
    """A method that is named is used if its SDP fits at all, and by `auto` if that is quick."""
    return work(base, method) < (_AUTO_WORK if request.method == "auto" else math.inf)


def best_performing(base: Closed, method: str) -> Draft | None:
    """The least delta of `global` or `auxiliary`. On a small enough region no dead zone acts."""
    sectors = tuple(replace(sector, knots=()) for sector in sectors_of(base, method))
    # The plant with every activation on the lower edge of its sector must be stabilisable too.
    lower = [float(sector.slope - sector.theta) for sector in sectors]
    G, _ = base.input_effects(lower)
    F = base.setting.loop.linearised(np.array(lower))
    if replace(base.linear, F=F, G=G).regulator() is None:
        return None
    return lmis.best_performing(base, sectors, max(base.h2, 1e-12))


def design_gain(base: Closed, method: str, delta: float) -> Gain | None:
    """Where the equilibrium moves with the gain, the design is repeated at the new one."""
    gain, aim, near = None, _AIM * delta, base.setting.first_guess
    for attempt in range(6):
        if method == REGULATOR:
            draft, K = None, base.linear.gentlest(aim)
        else:
            draft = DRAFTERS[method](base, aim, near)
            K = None if draft is None else draft.K
        moved = None if K is None else base.with_gain(K)
        if K is None or moved is None or moved.h2 == math.inf:
            break
        rounded = _rounded(method, base, K, draft, delta)
        gain, distance = rounded or gain, base.distance(moved)
        if distance < (_SETTLED if rounded else 1e-9):
            break
        if attempt:
            aim *= min(1.0, _AIM * delta / moved.h2) ** 2
        base, near = moved, near if draft is None else inverse(draft.P)
    return gain


def _rounded(
    method: str, base: Closed, K: Floats, draft: Draft | None, delta: float
) -> Gain | None:
    """The fewest digits that keep delta and, if any do, the design's own region."""
    gains = []
    for closed in _roundings(base, K, delta):
        if draft is None or base.distance(closed) > 1e-9:
            return Gain(method, closed)
        system = closed.setting.system(draft.sectors)
        solution = draft.P, draft.multipliers, draft.H
        own = Candidate(closed.setting, system, *solution, method=method, by_sdp=True)
        if own.rate < base.setting.rate(SHARE / 2) and own.guard_load < 1.0005:
            return Gain(method, closed, own)
        gains.append(Gain(method, closed))
    return gains[0] if gains else None


def _roundings(base: Closed, K: Floats, delta: float) -> Iterator[Closed]:
    for digits in _DIGITS:
        closed = base.with_gain(K, digits)
        if closed is not None and closed.h2 < _KEEP * delta:
            yield closed


def _by_global(base: Closed, delta: float, near: Floats) -> Draft | None:
    """Every global gain has the same region, so the one of least delta is taken."""
    draft = best_performing(base, "global")
    return draft if draft is not None and draft.delta <= delta else None


def _by_auxiliary(base: Closed, delta: float, near: Floats) -> Draft | None:
    return lmis.largest(base, sectors_of(base, "auxiliary"), delta, near)


def _by_narrowing(base: Closed, delta: float, near: Floats) -> Draft | None:
    """Algorithm 1, with the design problem at each h."""
    meter, best = base.setting.meter, None
    budget, sizes = meter.spent + _BUDGET, {}
    log_h: float | None = 0.0
    while log_h is not None and (best is None or meter.spent < budget):
        draft = lmis.largest(base, sectors_at(base.setting, math.exp(log_h)), delta, near)
        sizes[log_h] = -math.inf if draft is None else draft.size
        if draft is not None and (best is None or draft.size > best.size):
            best, near = draft, inverse(draft.P)
        log_h = next_trial(sizes, 0.7, _LOG_H, 0.08)
    return best


DRAFTERS: dict[str, Callable[[Closed, float, Floats], Draft | None]] = {
    "global": _by_global,
    "auxiliary": _by_auxiliary,
    "narrowing": _by_narrowing,
}
