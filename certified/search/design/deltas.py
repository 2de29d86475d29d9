"""The choice of delta where the user gives none: by default, or by the weighted objective."""

import math
from fractions import Fraction

import numpy as np

from certified.numerals import shorten, show
from certified.search.design import gains
from certified.search.design.closed_loop import ClosedLoop
from certified.search.design.line_search import next_trial
from certified.search.design.outcome import DesignRequest, NoGain
from certified.search.work import SECOND

_EXCESSES = (1.0, 10.0, 0.1, 3.0, 0.3, 100.0, 30.0, 0.01)
"""The first trials for the weighted objective, as delta / least - 1. The coarsest come first."""
_BOUNDS = (math.log(min(_EXCESSES)), math.log(max(_EXCESSES)))
_BUDGET = 100 * SECOND
"""The work after which no further delta is tried."""
_LEAST_DELTA = 1e-6
"""As a share of the weight on u."""
_DEFAULT_ROOM, _LEAST_ROOM = 1.1, 1.002
"""Above a method's least delta: room for a useful region, and room only to round the gain."""
_DIGITS = 4
"""Of a delta that is chosen by the weight: as many as are printed."""
_LOG_TOLERANCE = 0.1
"""The objective is flat near its best, so the excess is located to 10%."""


def choose_delta(base: ClosedLoop, request: DesignRequest) -> tuple[Fraction, str]:
    """A delta, and a note that says why."""
    method = "global" if request.method == "auto" else request.method
    # Where z can be held at 0 the least delta is 0, and gives no scale.
    least = max(base.h2, _LEAST_DELTA * float((base.linear.R**2).sum()))
    floor = None
    if method != "narrowing" and gains.is_affordable(base, method, request):
        floor = gains.best_performing(base, method)
    if request.weight is None:
        delta = shorten(2 * least, 2, "up")
        if floor is not None and delta < _DEFAULT_ROOM * floor.delta:
            delta = shorten(_DEFAULT_ROOM * floor.delta, 2, "up")
            why = f"just above the least that the method {method} allows"
        else:
            why = "about twice the least achievable"
        return delta, f"no delta was given, so it is {show(delta)}, {why}"
    if floor is not None and method == "global":
        delta = shorten(_LEAST_ROOM * max(least, floor.delta), _DIGITS, "up")
        return delta, f"the region is global, so any weight chooses the least delta, {show(delta)}"
    return _weighted(base, request, least if floor is None else max(least, floor.delta))


def _weighted(base: ClosedLoop, request: DesignRequest, least: float) -> tuple[Fraction, str]:
    """Minimise weight * delta - gamma, where gamma is the design's own squared radius."""
    wanted = ("auxiliary", "narrowing") if request.method == "auto" else (request.method,)
    methods = [method for method in wanted if gains.is_affordable(base, method, request)]
    if not methods:
        why = "the plant is too large for the weighted objective"
        if request.method not in ("auto", *gains.DESIGN_METHODS) or base.problem.other_functions:
            why = "the weighted objective needs the method auxiliary or narrowing to apply"
        raise NoGain(f"{why}; give a delta", least)
    weight, counter = float(request.weight or 0), base.problem.counter
    budget = counter.spent + _BUDGET

    def delta_at(log_excess: float) -> Fraction:
        return shorten(least * (1 + math.exp(log_excess)), _DIGITS, "up")

    def worth(log_excess: float) -> float:
        delta = float(delta_at(log_excess))
        for method in methods:
            if solved := gains.DESIGN_METHODS[method](base, delta, base.problem.first_guess):
                return float(1 / np.linalg.eigvalsh(solved.P)[-1]) - weight * delta
        return -math.inf

    # Gamma need not be concave in delta, so the whole range is scanned before any climbing.
    tried: dict[float, float] = {}
    scan = map(math.log, _EXCESSES)
    while not tried or counter.spent < budget:
        trial = next(scan, None)
        trial = next_trial(tried, 1.0, _BOUNDS, _LOG_TOLERANCE) if trial is None else trial
        if trial is None:
            break
        tried[trial] = worth(trial)
    best = max(tried, key=tried.__getitem__)
    delta = delta_at(best)
    note = f"the weight {show(weight, 6)} chose delta = {show(delta)}"
    if counter.spent >= budget:
        note += f", the best of the {len(tried)} that the search's budget allowed"
    elif best == _BOUNDS[1]:
        note += ", the largest that is tried: the radius still outweighs delta there"
    return delta, note
