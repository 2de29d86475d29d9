"""A linear or logarithmic axis, and its ticks."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from certified.exact import Floats
from certified.numerals import show

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        if not (0 if self.log else -math.inf) < self.low < self.high < math.inf:
            raise ValueError(f"no axis runs from {self.low} to {self.high}")

    @staticmethod
    def around(label: str, values: ArrayLike, pad: float = 0.06, log: bool = False) -> "Axis":
        """The axis that holds the finite values, with this share of their span at each end."""
        numbers = np.log10(values) if log else np.asarray(values, dtype=float)
        numbers = numbers[np.isfinite(numbers)]
        low, high = float(numbers.min()), float(numbers.max())
        size = max(abs(low), abs(high))
        room = pad * (high - low) if high - low > 1e-12 * size else size / 10 or 1
        low, high = low - room, high + room
        return Axis(label, 10**low, 10**high, log) if log else Axis(label, low, high)

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end, and 1 at the high end."""
        numbers, low, high = np.asarray(values, dtype=float), self.low, self.high
        if self.log:
            numbers, low, high = np.log(np.maximum(numbers, 1e-300)), math.log(low), math.log(high)
        return np.asarray((numbers - low) / (high - low))

    def value(self, share: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round values, each with its label."""
        if self.log and self.high >= 100 * self.low:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            stride = math.ceil((last - first + 1) / most)
            return [(10.0**e, _power(e)) for e in range(first, last + 1) if e % stride == 0]
        if self.log and self.high >= 10 * self.low:
            decade = Fraction(10) ** math.floor(math.log10(self.low))
            values = [decade * k * 10**e for e in range(3) for k in (1, 2, 5)]
            return [(float(v), show(v)) for v in values if self.low <= v <= self.high]
        least = (self.high - self.low) / most
        decade = Fraction(10) ** math.floor(math.log10(least))
        step = next(decade * k for k in (1, 2, 5, 10, 20) if decade * k >= least)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(float(k * step), _label(k * step, len(str(abs(k))) + 1)) for k in counts]


def _power(exponent: int) -> str:
    if -2 <= exponent <= 3:
        return show(Fraction(10) ** exponent)
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def _label(value: Fraction, digits: int) -> str:
    return show(value, digits).replace("e+", "e").replace("-", "\N{MINUS SIGN}")
