"""How far signals move on an ellipsoid, and how far the model lets them."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy  # its optimize loads when first used
from scipy import linalg

from certified.check.center import Center
from certified.check.nodes import enclose_by_ranges, enclose_sum
from certified.exact import Floats, Vector, dot
from certified.model.loop import Model, Signal
from certified.search.lure import LureForm

_LOG_LEAST_WEIGHT, _MOST_WEIGHT = -7, 1e6
"""Beyond these the bound no longer changes."""
_CLEAR_OF_POLE = 0.999
"""The matrix is singular at the greatest weight."""


@dataclass(frozen=True, eq=False)
class SignalLimit:
    """The signal x . state + s . neuron outputs must move by `room` at most from the center."""

    x: Floats
    s: Floats
    room: float

    def row(self, form: LureForm) -> Floats:
        return signal_row(self.x, self.s, form)


def signal_row(x: Floats, s: Floats, form: LureForm) -> Floats:
    """A signal's distance from its value at the center, as a function of z."""
    row: Floats = np.r_[x, np.zeros(form.terms)] + s @ form.outputs
    return row


def at_center(signal: Signal, center: Vector, enclosure: Center) -> tuple[Fraction, Fraction]:
    """Bounds on the signal's value at the center."""
    bounds = enclose_sum(dot(signal.x, center) + signal.offset, signal.s, enclosure.outputs)
    return bounds.low, bounds.high


def by_activations(
    signal: Signal, center: Vector, model: Model
) -> tuple[Fraction, Fraction] | None:
    """Bounds at the center's state whatever the neurons put out; None if one is unbounded."""
    bounds = enclose_by_ranges(model.loop, dot(signal.x, center) + signal.offset, signal.s)
    return None if bounds is None else (bounds.low, bounds.high)


def reads_functions(signal: Signal, model: Model) -> bool:
    """If it reads only the state and the disturbances, `by_activations` is exact."""
    return any(signal.s[len(model.loop.disturbances) :])


def room(signal: Signal, bounds: tuple[Fraction, Fraction]) -> float:
    """The distance from these bounds to the signal's nearer limit; negative beyond it."""
    below = math.inf if signal.low is None else float(bounds[0] - signal.low)
    return min(below, math.inf if signal.high is None else float(signal.high - bounds[1]))


def limits_of(model: Model, center: Vector, enclosure: Center) -> tuple[SignalLimit, ...]:
    """The limits that a smaller region can meet. One that the center itself breaks is left out."""
    limits = []
    for signal in model.signals:
        if signal.low is None and signal.high is None:
            continue
        crude = by_activations(signal, center, model)
        if not any(signal.x) and crude is not None and room(signal, crude) >= 0:
            continue
        x, s = np.array(signal.x, float), np.array(signal.s, float)
        free = room(signal, at_center(signal, center, enclosure))
        if crude is not None and not reads_functions(signal, model):
            free, s = room(signal, crude), np.zeros_like(s)
        if free > 0:
            limits.append(SignalLimit(x, s, free))
    return tuple(limits)


def excursion(row: Floats, P: Floats, facts: Floats) -> tuple[float, float]:
    """A bound on |row z| where V <= 1, and the weight t on the facts that proves it.

    The bound is the root of row (diag(P, 0) - t facts)^-1 row', which is convex in t. The
    decrease condition makes that matrix positive definite at t = 1.
    """
    lyapunov = linalg.block_diag(P, np.zeros((len(row) - len(P),) * 2))
    shares, basis = linalg.eigh(lyapunov, lyapunov - facts)
    weights = (row @ basis) ** 2

    def square(log_t: float) -> float:
        return float((weights / (shares + math.exp(log_t) * (1 - shares))).sum())

    top = shares[-1] / (shares[-1] - 1) if shares[-1] > 1 + 1 / _MOST_WEIGHT else _MOST_WEIGHT
    best = scipy.optimize.minimize_scalar(
        square, bounds=(_LOG_LEAST_WEIGHT, math.log(top * _CLEAR_OF_POLE)), method="bounded"
    )
    return math.sqrt(best.fun), math.exp(best.x)
