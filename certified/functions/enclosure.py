"""Intervals with rational ends, and the one transcendental function that the activations need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from mpmath import libmp

BITS = 160
"""Inexact values are rounded outward to multiples of 2^-BITS, unless more is asked for."""

_GUARD_BITS = 40


@dataclass(frozen=True)
class Enclosure:
    """low <= the true value <= high."""

    low: Fraction
    high: Fraction

    @staticmethod
    def point(value: Fraction) -> Enclosure:
        return Enclosure(value, value)

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Fraction:
        return (self.high - self.low) / 2

    @property
    def magnitude(self) -> Fraction:
        return max(abs(self.low), abs(self.high))

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    def affine(self, factor: Fraction | int, offset: Fraction | int = 0) -> Enclosure:
        """Enclose factor * value + offset."""
        ends = (factor * self.low + offset, factor * self.high + offset)
        return Enclosure(*ends) if factor >= 0 else Enclosure(*reversed(ends))

    def __add__(self, other: Enclosure) -> Enclosure:
        return Enclosure(self.low + other.low, self.high + other.high)

    def rounded(self, bits: int) -> Enclosure:
        """Widen to multiples of 2^-bits."""
        unit = 1 << bits
        return Enclosure(
            Fraction(math.floor(self.low * unit), unit), Fraction(math.ceil(self.high * unit), unit)
        )

    def shortened(self, bits: int = BITS) -> Enclosure:
        """Rounded outward only if its ends are long, so that a short rational stays exact."""
        long = max(self.low.denominator, self.high.denominator) > 1 << bits
        return self.rounded(bits) if long else self


def decay(t: Fraction, bits: int) -> Enclosure:
    """Enclose exp(-t) for t >= 0, to within 2^-bits.

    mpmath's interval exponential can be wrong in its last place (mpmath issue 1181). So it runs
    with guard bits, and its ends are moved outward by 2^30 such places.
    """
    if t >= bits:
        return Enclosure(Fraction(0), Fraction(1, 1 << bits))
    precision = bits + _GUARD_BITS
    argument = tuple(
        libmp.from_rational(-t.numerator, t.denominator, precision, rounding) for rounding in "fc"
    )
    low, high = (
        Fraction(*map(int, libmp.to_rational(end))) for end in libmp.mpi_exp(argument, precision)
    )
    widening = Fraction(1, 1 << (bits + 10))
    return Enclosure(max(low - widening, Fraction(0)), min(high + widening, Fraction(1)))
