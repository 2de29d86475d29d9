"""Two families of rising functions: clips, and S-shaped curves."""

from abc import abstractmethod
from fractions import Fraction

import numpy as np

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import BITS, Enclosure
from certified.functions.function import End, Function, clip, repeated


class _Rising(Function):
    def image(self, y: Enclosure) -> Enclosure:
        return Enclosure(self.value(y.low).low, self.value(y.high).high)


class Clip(_Rising):
    """y clipped to the function's range."""

    is_piecewise_linear = True
    secants = Enclosure(ZERO, ONE)

    def __init__(self) -> None:
        low, high = self.range
        self.kinks = tuple(end for end in self.range if end is not None)
        self._low = -np.inf if low is None else float(low)
        self._high = np.inf if high is None else float(high)

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return Enclosure.point(clip(y, *self.range))

    def slopes(self, low: End, high: End) -> Enclosure:
        if low == high and low in self.kinks:
            return Enclosure(ZERO, ONE)
        start, stop = self.range
        inside = (start is None or _at_most(start, low)) and (stop is None or _at_most(high, stop))
        outside = _at_most(high, start) or _at_most(stop, low)
        return Enclosure(ONE if inside else ZERO, ZERO if outside else ONE)

    def floats(self, y: Floats) -> Floats:
        return np.clip(y, self._low, self._high)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray((np.sign(y - self._low) + np.sign(self._high - y)) / 2)

    def bend_floats(self, y: Floats) -> Floats:
        return repeated([float(kink) for kink in self.kinks], y)


def _at_most(left: End, right: End) -> bool:
    """Both are finite, and left <= right."""
    return left is not None and right is not None and left <= right


class SShape(_Rising):
    """A function whose derivative is even, and falls to 0 as |y| grows."""

    @abstractmethod
    def slope(self, distance: Fraction) -> Enclosure:
        """Enclose the derivative at a point >= 0."""

    def slopes(self, low: End, high: End) -> Enclosure:
        steepest = self.slope(abs(clip(ZERO, low, high))).high
        if low is None or high is None:
            return Enclosure(ZERO, steepest)
        return Enclosure(self.slope(max(abs(low), abs(high))).low, steepest)

    def bend_floats(self, y: Floats) -> Floats:
        return repeated([0.0], y)
