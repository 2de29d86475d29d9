"""Floats to short dyadic rationals."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from certified.exact import ZERO, Floats, Matrix


def dyadic(value: float, bits: int = 24, towards: Callable[[float], int] = round) -> Fraction:
    """`value` with `bits` significant bits."""
    if not value:
        return ZERO
    mantissa, exponent = math.frexp(value)
    return towards(math.ldexp(mantissa, bits)) * Fraction(2) ** (exponent - bits)


def up(value: float, bits: int = 24) -> Fraction:
    return dyadic(value, bits, math.ceil)


def down(value: float, bits: int = 24) -> Fraction:
    return dyadic(value, bits, math.floor)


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
