"""A function's `gallina` text evaluated by Arb: a reference that shares no code with its class."""

import operator
import re
from fractions import Fraction

from flint import arb, fmpq

_UNARY = {
    "Rabs": abs,
    "ln": arb.log,
    **{name: getattr(arb, name) for name in ("tanh", "exp", "sin", "cos", "tan", "sqrt")},
}
_BINARY = {"Rmax": arb.max, "Rmin": arb.min}
_LEVELS = ({"+": operator.add, "-": operator.sub}, {"*": operator.mul, "/": operator.truediv})


def ball(value):
    return arb(fmpq(value.numerator, value.denominator))


def encloses(enclosure, truth):
    assert truth.is_finite()
    return not (truth < ball(enclosure.low) or truth > ball(enclosure.high))


def by_arb(function, y):
    tokens = ["", *reversed(re.findall(r"[\w.]+|\S", function.gallina))]

    def chain(level=0):
        if level == len(_LEVELS):
            return factor()
        value = chain(level + 1)
        while tokens[-1] in _LEVELS[level]:
            value = _LEVELS[level][tokens.pop()](value, chain(level + 1))
        return value

    def factor():
        token = tokens.pop()
        if token == "(":
            value = chain()
            assert tokens.pop() == ")"
            return value
        if token in "-/":
            return -factor() if token == "-" else 1 / factor()
        if token in _UNARY:
            return _UNARY[token](factor())
        if token in _BINARY:
            return _BINARY[token](factor(), factor())
        return arb.pi() if token == "PI" else ball(y if token == "y" else Fraction(token))

    value = chain()
    assert tokens == [""]
    return value
