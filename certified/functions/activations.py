"""The activations. Each is non-decreasing and 1-Lipschitz."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import lru_cache

import numpy as np

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import BITS, Enclosure, decay

End = Fraction | None
"""An end of an interval. None stands for the infinity on that side."""


class Activation(ABC):
    name: str
    range: tuple[End, End]
    kinks: tuple[Fraction, ...] = ()
    """The inputs at which there is no derivative."""
    is_sigmoid: bool = False
    """Odd, within [-1, 1], of slope 1 at 0, and sigma(y)/y never rises on y > 0."""

    @abstractmethod
    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        """Enclose sigma(y), to within about 2^-bits."""

    @abstractmethod
    def slopes(self, low: End, high: End) -> Enclosure:
        """Enclose every difference quotient and derivative of sigma on [low, high]."""

    @abstractmethod
    def floats(self, y: Floats) -> Floats:
        """sigma(y) in floating point: for searching and showing, never for a verdict."""

    @abstractmethod
    def slope_floats(self, y: Floats) -> Floats:
        """sigma'(y) in floating point; 1/2 at a kink."""

    def image(self, y: Enclosure) -> Enclosure:
        return Enclosure(self.value(y.low).low, self.value(y.high).high)


class _Clip(Activation):
    """y clipped to [low, high]."""

    def __init__(self, name: str, low: End, high: End) -> None:
        self.name, self.range = name, (low, high)
        self.kinks = tuple(end for end in self.range if end is not None)
        self.is_sigmoid = self.range == (-ONE, ONE)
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


class _Smooth(Activation):
    """An activation whose derivative is even, and falls to 0 as |y| grows."""

    @abstractmethod
    def _slope(self, distance: Fraction) -> Enclosure:
        """Enclose the derivative at a point >= 0."""

    def slopes(self, low: End, high: End) -> Enclosure:
        steepest = self._slope(abs(clip(ZERO, low, high))).high
        if low is None or high is None:
            return Enclosure(ZERO, steepest)
        return Enclosure(self._slope(max(abs(low), abs(high))).low, steepest)


class _Tanh(_Smooth):
    name, range, is_sigmoid = "tanh", (-ONE, ONE), True

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return _tanh(y, bits)

    def _slope(self, distance: Fraction) -> Enclosure:
        t = self.value(distance)
        return Enclosure(1 - t.high**2, 1 - t.low**2)

    def floats(self, y: Floats) -> Floats:
        return np.tanh(y)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(1 - np.tanh(y) ** 2)


class _Logistic(_Smooth):
    """(1 + tanh(y/2)) / 2."""

    name, range = "logistic", (ZERO, ONE)

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return _tanh(y / 2, bits).affine(ONE / 2, ONE / 2)

    def _slope(self, distance: Fraction) -> Enclosure:
        s = self.value(distance)
        return Enclosure(s.high * (1 - s.high), s.low * (1 - s.low))

    def floats(self, y: Floats) -> Floats:
        return np.asarray((1 + np.tanh(y / 2)) / 2)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray((1 - np.tanh(y / 2) ** 2) / 4)


class _Softsign(_Smooth):
    name, range, is_sigmoid = "softsign", (-ONE, ONE), True

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        exact = Enclosure.point(y / (1 + abs(y)))
        return exact if exact.low.denominator <= 1 << bits else exact.rounded(bits)

    def _slope(self, distance: Fraction) -> Enclosure:
        return Enclosure.point(1 / (1 + distance) ** 2)

    def floats(self, y: Floats) -> Floats:
        return np.asarray(y / (1 + np.abs(y)))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray((1 / (1 + np.abs(y))) ** 2)


@lru_cache(maxsize=1 << 14)
def _tanh(y: Fraction, bits: int) -> Enclosure:
    if y <= 0:
        return _tanh(-y, bits).affine(-1) if y else Enclosure.point(ZERO)
    e = decay(2 * y, bits + 2)
    return Enclosure((1 - e.high) / (1 + e.high), (1 - e.low) / (1 + e.low)).rounded(bits)


def _at_most(left: End, right: End) -> bool:
    """Both are finite, and left <= right."""
    return left is not None and right is not None and left <= right


def clip(y: Fraction, low: End, high: End) -> Fraction:
    if low is not None and y < low:
        return low
    return high if high is not None and y > high else y


ACTIVATIONS: dict[str, Activation] = {
    sigma.name: sigma
    for sigma in (
        _Tanh(),
        _Clip("sat", -ONE, ONE),
        _Softsign(),
        _Logistic(),
        _Clip("relu", ZERO, None),
        _Clip("linear", None, None),
    )
}
