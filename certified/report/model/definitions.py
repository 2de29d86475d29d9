"""What the equations take for granted: the activations, and the schemes that sample a plant."""

from collections.abc import Callable
from functools import cache, reduce

from certified.model import expressions as e
from certified.model.formulas import Term, parse
from certified.report.model import mathml as m
from certified.report.model.mathml import Formula
from certified.report.model.symbols import Symbols

MEANINGS = {
    "sat": ("y", "max(-1, min(y, 1))"),
    "relu": ("y", "max(0, y)"),
    "leaky_relu": ("y slope", "max(0, y) + slope * min(0, y)"),
    "softsign": ("y", "y / (1 + abs(y))"),
    "logistic": ("y", "1 / (1 + exp(-y))"),
    "elu": ("y", "max(0, y) + min(0, exp(y) - 1)"),
    "softplus": ("y", "log(1 + exp(y))"),
    "silu": ("y", "y / (1 + exp(-y))"),
    "gelu": ("y", "y / 2 * (1 + tanh(sqrt(2 / pi) * (y + 0.044715 * y^3)))"),
    "clip": ("y low high", "max(low, min(y, high))"),
}
"""The arguments and the formula of each function that is not in every textbook."""


@cache
def meaning_of(function: str) -> tuple[list[e.Variable], e.Scalar] | None:
    if function not in MEANINGS:
        return None
    names, formula = MEANINGS[function]
    arguments = [e.Variable(name, 1, is_scalar=True) for name in names.split()]
    scope = {argument.name: Term(e.Entry(argument)) for argument in arguments}
    return arguments, parse(formula, scope, function).scalar


def stages_of(
    scheme: e.Scheme, f: Callable[[Formula], Formula], x: Formula, h: Formula, symbols: Symbols
) -> list[Formula]:
    """The equations of a step of length h for x' = f(x), and last the state after it."""

    def times(factor: Formula, vector: Formula) -> Formula:
        return m.infix(factor, m.TIMES, vector, m.PRODUCT)

    def plus(left: Formula, right: Formula) -> Formula:
        return m.infix(left, "+", right, m.SUM)

    if scheme == "euler":
        return [plus(x, times(h, f(x)))]
    k = [symbols.fresh(f"k_{i}", "vector") for i in range(1, 5)]
    two = m.number("2")
    half, sixth = m.fraction(h, two), m.fraction(h, m.number("6"))
    points = [x, *(plus(x, times(*pair)) for pair in zip((half, half, h), k, strict=False))]
    total = reduce(plus, (k[0], times(two, k[1]), times(two, k[2]), k[3]))
    return [*map(m.equation, k, map(f, points)), plus(x, times(sixth, total))]
