"""Floats to short dyadic rationals."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from certified.exact import ZERO, Floats, Matrix
from certified.numerals import shorten

SHORT_BITS = 24
"""Costs a size nothing that is printed, and keeps the checkers' products small."""
FINE_BITS = 40
"""For a multiplier whose inequality has little margin."""
FACTOR_DIGITS, FACTOR_ROOM = 4, 2e-4
"""A scaling has the digits that are printed, and leaves this share of the size for rounding."""
TINY = 1e-300
"""Stands in for 0 in a divisor."""


def dyadic(
    value: float, bits: int = SHORT_BITS, towards: Callable[[float], int] = round
) -> Fraction:
    """`value` with `bits` significant bits."""
    if not value:
        return ZERO
    mantissa, exponent = math.frexp(value)
    return towards(math.ldexp(mantissa, bits)) * Fraction(2) ** (exponent - bits)


def up(value: float, bits: int = SHORT_BITS) -> Fraction:
    return dyadic(value, bits, math.ceil)


def down(value: float, bits: int = SHORT_BITS) -> Fraction:
    return dyadic(value, bits, math.floor)


def factor_below(size: float) -> Fraction:
    """A short decimal scaling that a region of this size still holds once it is rounded."""
    return shorten(size * (1 - FACTOR_ROOM), FACTOR_DIGITS, "down")


def power_of_two(values: Floats) -> Floats:
    """The nearest powers of two, by which floats scale with no error."""
    return np.asarray(np.ldexp(1.0, np.round(np.log2(values)).astype(int)))


def on_grid(values: Floats, sizes: Floats, bits: int) -> Matrix:
    """Round each entry to `bits` bits below its own typical size."""
    grid = np.ldexp(sizes, -bits)
    return Matrix.of_floats(np.round(values / grid) * grid)


def symmetric(values: Floats, bits: int) -> Matrix:
    """Round a positive definite matrix, to `bits` bits after diagonal scaling."""
    sizes = power_of_two(np.sqrt(np.diag(values)))
    return on_grid((values + values.T) / 2, np.outer(sizes, sizes), bits)
