"""Rationals as text: exactly, or shortened toward a chosen side."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Literal

from certified.plaintext import listed

Side = Literal["down", "up", "nearest"]

_ROUNDING = {"down": ROUND_FLOOR, "up": ROUND_CEILING, "nearest": ROUND_HALF_EVEN}
_DIGITS, _MOST_DIGITS = 4, 20
_SLACK = Fraction(1, 50)
"""The share of a range's width by which rounding may move an end."""


def _decimal(value: Fraction | float, digits: int, side: Side) -> Decimal:
    context = Context(prec=digits, rounding=_ROUNDING[side])
    return context.normalize(context.divide(*map(Decimal, value.as_integer_ratio())))


def shorten(value: Fraction | float, digits: int, side: Side = "nearest") -> Fraction:
    """Round to so many significant decimal digits."""
    return Fraction(_decimal(value, digits, side))


def show(value: Fraction | float, digits: int = 4, side: Side = "nearest") -> str:
    """At most so many significant digits. Print a bound rounded toward its safe side."""
    number = _decimal(value, digits, side)
    return format(number, "f" if -5 <= number.adjusted() < max(digits, 7) else "e")


def show_rate(rate: Fraction | float) -> str:
    """A rate below 1, rounded up, with enough digits to stay below 1."""
    digits = 4
    while rate < 1 and 1 - shorten(rate, digits, "up") < (1 - rate) * 9 / 10:
        digits += 1
    return show(rate, digits, "up")


def show_root(square: Fraction) -> str:
    """A square root, rounded up to two digits."""
    p, q = square.numerator, square.denominator
    return show(Fraction(math.isqrt(p * q << 64) + 1, q << 32), 2, "up")


def show_exactly(value: Fraction) -> str:
    """A decimal where one of at most 60 digits is exact, and p/q otherwise."""
    return show(value, 60) if shorten(value, 60) == value else str(value)


def span_words(span: tuple[Fraction, Fraction], is_inner: bool = False) -> str:
    """Rounded outward, or inward for a set of starts. A narrow range gets more digits."""
    low, high = span
    sides: tuple[Side, Side] = ("up", "down") if is_inner else ("down", "up")
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        ends = show(low, digits, sides[0]), show(high, digits, sides[1])
        moved = max(abs(Fraction(text) - end) for text, end in zip(ends, span, strict=True))
        if moved <= _SLACK * (high - low):
            break
    return f"{ends[0]} to {ends[1]}"


def as_given(value: Fraction) -> str:
    """Exactly, but a binary float by the shortest decimal that names it."""
    text = show_exactly(value)
    return repr(float(value)) if len(text) > _MOST_DIGITS and float(value) == value else text


def point(vector: Iterable[Fraction | float]) -> str:
    return f"({listed([show(0 if -1e-20 < v < 1e-20 else v, 6) for v in vector])})"


def center_words(center: Sequence[Fraction], is_equilibrium: bool = True) -> str:
    kind = "equilibrium" if is_equilibrium else "point"
    return f"the {kind} {point(center)}" if any(center) else "the origin"
