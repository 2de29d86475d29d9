"""The constants of the paper's Lemmas 3 and 4, for a sigmoid.

sigma(y)/y never rises on y > 0, so each lemma holds exactly when it holds at one point.
"""

from collections.abc import Callable
from fractions import Fraction

from certified.errors import InputError
from certified.exact import ONE, ZERO
from certified.functions.enclosure import BITS, Enclosure
from certified.functions.function import Function

_REACH_BITS = 100
_MOST_BITS = 1 << 15


def auxiliary_width(sigma: Function) -> Enclosure:
    """Enclose the least theta with psi (theta y - psi) >= 0 for all y, psi = sat - sigma (Lemma 3).

    The upper end is the one that is safe to use in a certificate.
    """
    return sigma.value(ONE).affine(-1, 1)


def narrowing_reach(sigma: Function, h: Fraction) -> Enclosure:
    """Enclose the largest ybar with y (sigma - h q) >= 0 on |y| <= ybar, q = y - sigma (Lemma 4).

    The lower end is the one that is safe to use in a certificate.
    """
    for ybar in (1 / h, 1 + 1 / h):
        if _surplus(sigma, h, ybar, BITS + 2 * _size(h)) == Enclosure.point(ZERO):
            return Enclosure.point(ybar)

    def holds(ybar: Fraction) -> bool:
        # sigma <= 1 ends the reach by 1 + 1/h, where no precision may tell sigma from 1.
        return ybar < 1 + 1 / h and reach_holds(sigma, h, ybar)

    low, high = ZERO, ONE
    while holds(high):
        low, high = high, max(2 * high, 1 / h)
    while high - low > low / (1 << _REACH_BITS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return Enclosure(low, high)


def width_holds(sigma: Function, theta: Fraction) -> bool:
    """Decide Lemma 3 for this theta >= 0. Where it fails, it fails at y = 1."""
    return _is_nonnegative(lambda bits: sigma.value(ONE, bits).affine(1, theta - 1))


def reach_holds(sigma: Function, h: Fraction, ybar: Fraction) -> bool:
    """Decide Lemma 4 for this h > 0 and ybar > 0. Where it fails, it fails at y = ybar."""
    return _is_nonnegative(lambda bits: _surplus(sigma, h, ybar, bits))


def _surplus(sigma: Function, h: Fraction, y: Fraction, bits: int) -> Enclosure:
    """Enclose sigma(y) - h q(y)."""
    return sigma.value(y, bits).affine(1 + h, -h * y)


def _size(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _is_nonnegative(enclose: Callable[[int], Enclosure]) -> bool:
    bits = BITS
    while bits <= _MOST_BITS:
        value = enclose(bits)
        if value.low >= 0 or value.high < 0:
            return value.low >= 0
        bits *= 2
    raise InputError(f"the value is too near the boundary to be judged with {_MOST_BITS} bits")
