"""An activation seen from its input at the center, and the sectors that hold it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from certified.check.nodes import output_range
from certified.exact import ZERO, Floats
from certified.functions import FUNCTIONS, Function
from certified.functions.sector import Knot, Sector
from certified.model.loop import PRODUCT
from certified.search.rounding import down, up

_AT_KINK = 1e-9
"""An input this near a kink leaves a dead zone no room that rounding would keep."""
_SPREAD = np.r_[np.geomspace(1e-9, 1e9, 1000), np.geomspace(1e-2, 1e2, 1500)]
"""Distances at every scale, and densely where the activations curve."""
_BEND = np.linspace(-8, 8, 4001)
"""The inputs at which the activations curve."""
_CANCELLING = 1e-5
"""Nearer than this, a difference quotient is less accurate than the slope halfway."""
_FINER_POINTS = 2000
"""Between two distances of the grid: locates a ybar to about seven digits."""
_MARGIN, _LEAST_MARGIN = 2e-5, 1e-10
"""A sector's widening, as a share of its width and at least. It ends the checkers' bisections."""
_BEYOND_YBAR = 1e-7
"""Covers the rounding of ybar to a float."""
_ROUND_OFF = 1e-12
"""What floats leave in a secant."""
_SPARE_BITS = 12
"""Rounding a sector's edges uses only this small a part of the margin."""
_BETWEEN_POINTS = 1e-5
"""How far a secant can peak between two distances of the grid."""


@dataclass(frozen=True)
class Neuron:
    """g(v) = sigma(y0 + v) - sigma(y0). Neurons that are equal share their sectors."""

    name: str
    y0: float
    spread: float = field(default=0.0, kw_only=True)
    """How far held disturbances move y0; for a `Factor`, the other operand. Only the methods
    `local` and `global` meet one."""

    @property
    def sigma(self) -> Function:
        return FUNCTIONS[self.name]

    @property
    def is_straight(self) -> bool:
        """Whether the activation is piecewise linear."""
        return self.sigma.is_piecewise_linear

    @property
    def at_kink(self) -> bool:
        return self.is_straight and any(abs(self.y0 - k) <= _AT_KINK for k in self.sigma.kinks)

    @cached_property
    def slope(self) -> float:
        return float(self.sigma.slope_floats(np.array(self.y0)))

    @cached_property
    def greatest_move(self) -> float:
        """How far the output can get from its value at the center."""
        bounds = output_range(self.name)
        if bounds is None:
            return math.inf
        value = float(self.sigma.floats(np.array(self.y0)))
        return max(float(bounds.high) - value, value - float(bounds.low))

    @cached_property
    def steepest(self) -> float:
        return float(self.sigma.slopes(None, None).high)

    @cached_property
    def distances(self) -> Floats:
        """Values of |v|, in order, that resolve every feature on both sides."""
        kinks = np.array(self.sigma.kinks, dtype=float)
        distances = np.unique(np.r_[_SPREAD, np.abs(np.r_[_BEND, kinks] - self.y0)])
        return np.asarray(distances[distances >= _SPREAD[0]])

    def secant(self, v: ArrayLike) -> Floats:
        """g(v) / v."""
        v = np.asarray(v, dtype=float)
        y = self.y0 + v
        step = y - self.y0
        with np.errstate(all="ignore"):
            secant = (self.sigma.floats(y) - self.sigma.floats(np.array(self.y0))) / step
        # Close to y0 the quotient loses its digits, and the slope halfway is the better value.
        near = np.abs(v) < (_AT_KINK if self.is_straight else _CANCELLING)
        return np.where(near | (step == 0), self.sigma.slope_floats(self.y0 + v / 2), secant)

    def secant_range(self, ybar: float = math.inf, knots: Sequence[Knot] = ()) -> Floats:
        """The least and greatest (g(v) + the knots' dead zones) / v over |v| <= ybar."""
        sides = [(_offset(k.low, self.y0, -1), _offset(k.high, self.y0, 1)) for k in knots]
        distances = np.r_[self.distances, np.abs(sides).ravel(), ybar]
        distances = distances[(distances <= ybar) & np.isfinite(distances)]
        v = np.r_[-distances, distances]
        ratios = self.secant(v)
        for knot, (low, high) in zip(knots, sides, strict=True):
            ratios += float(knot.gain) * (v - np.clip(v, low, high)) / v
        return np.array([ratios.min(), ratios.max()])

    def reach(self, width: float) -> float:
        """The largest ybar over which the secants differ by `width` at most.

        It is infinite where no ybar would help: every one will do, or none.
        """
        both = self.secant([-self.distances, self.distances])
        widths = np.maximum.accumulate(both.max(axis=0)) - np.minimum.accumulate(both.min(axis=0))
        first = int(np.searchsorted(widths, width, side="right"))
        if self.at_kink or first == len(widths):
            return math.inf
        first = max(first, 1)
        finer = np.linspace(self.distances[first - 1], self.distances[first], _FINER_POINTS)
        ends = self.secant([-finer, finer])
        high = np.maximum(ends.max(axis=0), both[:, :first].max())
        low = np.minimum(ends.min(axis=0), both[:, :first].min())
        return float(finer[max(0, int((high - low <= width).sum()) - 1)])

    def sector(
        self, ybar: Fraction | None = None, knots: Sequence[Knot] = (), margin: float = _MARGIN
    ) -> Sector:
        """The narrowest sector with these knots, widened by `margin` for the checkers' sake."""
        if self.at_kink:
            return Sector(Fraction(1), Fraction(1), ybar)
        reach = math.inf if ybar is None else float(ybar) * (1 + _BEYOND_YBAR)
        low, high = map(float, self.secant_range(reach, knots))
        if self.is_straight and high - low < _ROUND_OFF:
            return Sector(Fraction(self.slope), ZERO, ybar, tuple(knots))
        room = margin * (high - low) + _LEAST_MARGIN
        bits = _SPARE_BITS + math.ceil(-math.log2(room))
        if self.y0 == 0 and not self.is_straight and high <= self.slope + _ROUND_OFF:
            slope = Fraction(self.slope)
        else:
            # Away from 0 the greatest secant lies between the points that were tried.
            slope = up(high + room + _BETWEEN_POINTS * min(1.0, high - low), bits)
        lowest = down(low - room, bits)
        if not knots and (secants := self.sigma.secants):
            slope, lowest = min(slope, secants.high), max(lowest, secants.low)
        return Sector(slope, slope - lowest, ybar, tuple(knots))


@dataclass(frozen=True)
class Factor(Neuron):
    """An operand of a product. It has no `sigma`, and its slope is the other operand."""

    other: float

    @property
    def is_straight(self) -> bool:
        return False

    @cached_property
    def slope(self) -> float:
        return self.other


def is_plain(function: str) -> bool:
    """Whether this is an activation that never falls, as the paper's methods and the knots need."""
    f = None if function == PRODUCT else FUNCTIONS[function]
    return f is not None and f.is_activation and f.secants is not None and f.secants.low >= 0


def _offset(side: Fraction | None, y0: float, sign: int) -> float:
    return sign * math.inf if side is None else float(side) - y0


def knot_room(knot: Knot, y0: float) -> float:
    """The distance from y0 to the knot's nearer side."""
    return min(-_offset(knot.low, y0, -1), _offset(knot.high, y0, 1))
