"""Where a cover's tables have their knots."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.evidence.capture import Table
from certified.exact import Floats
from certified.functions.function import Function
from certified.functions.registry import FUNCTIONS
from certified.model.loop import Loop
from certified.search.simulation import Simulator, finite

_PRECISION = 5e-5
"""A cell's gap, as a share of how far the function has moved from its value at the center. A loop
that contracts by 0.1% a step must not notice it. Finer cells save under 1% of a cover's steps."""
_WORST_PRECISION = 1e-3
"""If that still takes too many cells, the ranges are cut short instead."""
_MOST_CELLS = 1500
"""Each costs Coq a millisecond."""
_FLAT = 0.01
"""A slope below this share of the function's greatest asks for no finer cells."""
_NEAR = 1e-3
"""The share of an operand's range, or of 1, that is taken to lie in the ellipsoid if not given."""
_LEAST_REACH = 1e-3
"""Of an operand that hardly moves."""
_FARTHEST = 2.0**60
"""Of an operand whose range has overflowed."""
_OVERSHOOT = 1.5
"""Flights are wider than trajectories, so the fine cells go this much further than the ranges."""
_BEYOND = 2.0**12
"""So much further the cells grow geometrically, for flights that saturate a neuron."""
_COARSENESS = 0.25
"""The width of such a cell, as a share of its distance from the fine ones."""
_SAMPLES = np.linspace(0, 1, 5)
_MOST_HALVINGS = 128


def choose_tables(
    loop: Loop, center: ArrayLike, low: Floats, high: Floats, near: Floats | None = None
) -> tuple[Table, ...]:
    """A table for each function of the loop that is not piecewise linear.

    `low` and `high` hold each operand's range on the trajectories to be covered, and `near` how
    far it moves within the ellipsoid. All three are estimates.
    """
    with np.errstate(all="ignore"):
        resting = finite(Simulator(loop).neurons(np.asarray(center, dtype=float))[0])
    names = np.array([loop.activations[owner] for owner in loop.owners])
    tables = []
    for name in sorted(set(loop.activations) & set(FUNCTIONS)):
        if not FUNCTIONS[name].is_piecewise_linear:
            own = names == name
            inner = None if near is None else near[own]
            knots = choose_knots(FUNCTIONS[name], resting[own], low[own], high[own], inner)
            tables.append(Table(name, knots))
    return tuple(tables)


def choose_knots(
    function: Function, resting: Floats, low: Floats, high: Floats, near: Floats | None = None
) -> tuple[float, ...]:
    """Halve cells until each is fine enough for every operand, or there are too many."""
    resting = np.clip(resting, -_FARTHEST, _FARTHEST)
    precision, farthest = _PRECISION, _FARTHEST
    with np.errstate(all="ignore"):
        reaches = np.nan_to_num(_OVERSHOOT * np.array([resting - low, high - resting]), nan=1)
        while True:
            below, above = np.clip(reaches, _LEAST_REACH, farthest)
            needs = _Needs(function, resting, below, above, near)
            if (knots := _halved(needs, precision)) is not None:
                return tuple(knots.tolist())
            if precision < _WORST_PRECISION or needs.reach.max() < 1:
                precision *= 2
            else:
                farthest = needs.reach.max() / 4


class _Needs:
    """What the operands of one function ask of its cells."""

    def __init__(
        self, function: Function, resting: Floats, below: Floats, above: Floats, near: Floats | None
    ) -> None:
        self.function, self.resting = function, resting
        self.low, self.high = resting - below, resting + above
        self.reach = np.maximum(below, above)
        local = np.minimum(self.reach, 1)
        self.near = _NEAR * local if near is None else np.fmin(np.abs(near), self.reach)
        self.end = 2.0 ** np.ceil(np.log2(_BEYOND * np.abs([self.low, self.high]).max(initial=1)))
        about = np.linspace(resting - local, resting + local, 16)
        typical = np.maximum(np.median(self._steepness(about), axis=0), self._steepness(resting))
        self.steepness = max(typical.max(), _FLAT * float(function.lipschitz or 0))

    def _steepness(self, y: Floats) -> Floats:
        return finite(np.abs(self.function.slope_floats(y)))

    def too_wide(self, start: Floats, stop: Floats, precision: float) -> NDArray[np.bool_]:
        width = stop - start
        y = start[:, None] + width[:, None] * _SAMPLES
        slopes = self.function.slope_floats(y)
        defined = np.isfinite(slopes) & np.isfinite(self.function.floats(y))
        clear = (self.function.room_floats(y) > width[:, None] * _SAMPLES[1]).all(axis=1)
        gap = np.where(clear & defined.all(axis=1), np.ptp(slopes, axis=1) * width / 4, np.inf)
        steepness = np.maximum(self.steepness, finite(np.abs(slopes)).min(axis=1))

        a, b = start[:, None], stop[:, None]
        outside = np.maximum(np.maximum(self.low - b, a - self.high), 0)
        distance = np.maximum(np.maximum(self.resting - b, a - self.resting), 0) + self.near
        distance = np.where(outside > 0, np.inf, distance).min(axis=1)
        fine = (width > precision * distance) & (gap > precision * steepness * distance)
        coarse = _COARSENESS * (outside + _COARSENESS * self.reach).min(axis=1)
        coarse *= np.sqrt(precision / _PRECISION)
        wide = fine | (width > coarse) & (gap > precision * steepness * self.near.min())
        middle = (start + stop) * 0.5
        return np.asarray(wide & defined.any(axis=1) & (start < middle) & (middle < stop))


def _halved(needs: _Needs, precision: float) -> Floats | None:
    start, stop = np.array([-needs.end, 0]), np.array([0, needs.end])
    knots = [start, stop[1:]]
    for _ in range(_MOST_HALVINGS):
        wide = needs.too_wide(start, stop, precision)
        if not wide.any():
            break
        middle = (start[wide] + stop[wide]) * 0.5
        knots.append(middle)
        if sum(map(len, knots)) > _MOST_CELLS:
            return None
        start, stop = np.append(start[wide], middle), np.append(middle, stop[wide])
    return np.sort(np.concatenate(knots))
