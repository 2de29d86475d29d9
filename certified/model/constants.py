"""Enclosures of the constant parts of a formula, to refuse one that has no value.

A rational stays a point. Each function raises Rejected, with the cause.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Literal

from certified.errors import Rejected
from certified.exact import ONE, ZERO
from certified.functions import FUNCTIONS, Enclosure
from certified.model.expressions import Unary

Operator = Literal["+", "-", "*", "/", "min", "max"]
_ARITHMETIC: dict[Operator, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": min,
    "max": max,
}


def combined(sign: Operator, a: Enclosure | None, b: Enclosure | None) -> Enclosure | None:
    """None stands for a value that is no constant."""
    if sign == "/" and b is not None and b.low <= 0 <= b.high:
        raise Rejected("the divisor is zero" + ("" if b.is_point else ", or too near it to tell"))
    if a is None or b is None:
        return None
    return _hull([_ARITHMETIC[sign](x, y) for x in (a.low, a.high) for y in (b.low, b.high)])


def raised(base: Enclosure, exponent: int) -> Enclosure:
    return _hull([y**exponent for y in _ends_and_zero(base)])


def applied(function: Unary, y: Enclosure) -> Enclosure:
    if function.name in FUNCTIONS:
        return FUNCTIONS[function.name].image(y)
    slope = -ONE if function.name == "abs" else function.negative_slope
    return _hull([end if end > 0 else slope * end for end in _ends_and_zero(y)])


def _ends_and_zero(y: Enclosure) -> list[Fraction]:
    return [y.low, y.high, *([ZERO] if y.low < 0 < y.high else [])]


def _hull(values: list[Fraction]) -> Enclosure:
    hull = Enclosure(min(values), max(values))
    return hull if hull.is_point else hull.shortened()
