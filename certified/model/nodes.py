"""Growing a graph: the nodes that each function, product and clip becomes.

A witness has one sector for each operand of the graph, so these rules are part of the format of a
certificate. coq/Equations/Nodes.v follows the same ones, and proves them.
"""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction

from certified.exact import ONE, ZERO, Matrix
from certified.model import limits
from certified.model.affine import Affine
from certified.model.expressions import Unary
from certified.model.loop import PRODUCT

_RATIONAL: dict[str, Callable[[Fraction], Fraction | None]] = {
    "linear": lambda y: y,
    "relu": lambda y: max(y, ZERO),
    "sat": lambda y: max(-ONE, min(y, ONE)),
    "square": lambda y: y * y,
    "reciprocal": lambda y: 1 / y if y else None,
}
"""The functions whose value at a constant is worked out, and needs no node."""


class TooLarge(Exception):
    """The graph, or a number in it, is past a limit. The message completes "the loop has"."""


class Nodes:
    """The nodes so far. Their outputs are the variables from `first` on.

    Where a method is asked to `simplify`, a rational value of a constant needs no node, and a
    node that is there already is used again. Otherwise every neuron is a node of its own.
    """

    def __init__(self, first: int) -> None:
        self.first = first
        self.functions: list[str] = []
        self.operands: list[Affine] = []
        self._known: dict[Hashable, Affine] = {}

    def add(self, functions: Sequence[str], *operands: Affine) -> Affine:
        outputs = Affine.variables(self.first + len(self.functions), len(functions))
        self.functions += functions
        self.operands += operands
        if len(self.functions) > limits.ORDER:
            raise TooLarge(f"more neurons and products than the limit of {limits.ORDER}")
        return outputs

    def _shared(self, function: str, *operands: Affine) -> Affine:
        key = (function, *((y.terms, y.offset) for y in operands))
        if key not in self._known:
            self._known[key] = self.add([function], *operands)
        return self._known[key]

    def node(self, function: str, y: Affine, simplify: bool = True) -> Affine:
        if not simplify:
            return self.add([function], y)
        if function in _RATIONAL and not y.terms:
            value = _RATIONAL[function](y.offset[0])
            if value is not None:
                return _short(Affine.constant([value]))
        return self._shared(function, y)

    def apply(self, function: Unary, y: Affine, simplify: bool = True) -> Affine:
        if function.name not in ("abs", "leaky_relu"):
            return self.node(function.name, y, simplify)
        slope = -ONE if function.name == "abs" else function.negative_slope
        return y * slope + self.node("relu", y, simplify) * (1 - slope)

    def neurons(
        self, functions: Sequence[Unary], y: Affine, coupling: Matrix | None, simplify: bool
    ) -> Affine:
        names = [function.name for function in functions]
        if not simplify and "leaky_relu" not in names:
            if coupling is not None:
                y += Affine.variables(self.first + len(self.functions), y.size).times(coupling)
            return self.add(names, y)
        if not simplify and coupling is None and len(set(functions)) == 1:
            slope = functions[0].negative_slope
            return y * slope + self.add(["relu"] * y.size, y) * (1 - slope)
        outputs: list[Affine] = []
        for i, entry in enumerate(y.entries()):
            for weight, earlier in zip(coupling.rows[i] if coupling else (), outputs, strict=False):
                if weight:
                    entry += earlier * weight
            outputs.append(self.apply(functions[i], entry, simplify))
        return Affine.stack(outputs)

    def multiply(self, a: Affine, b: Affine) -> Affine:
        """Of two vectors with one entry."""
        if not a.terms:
            return _short(b * a.offset[0])
        if not b.terms:
            return _short(a * b.offset[0])
        if (a.terms, a.offset) == (b.terms, b.offset):
            return self.node("square", a)
        return self._shared(PRODUCT, a, b)

    def multiply_each(self, a: Affine, b: Affine) -> Affine:
        if a.is_constant:
            return b.scaled(a.offset)
        return Affine.stack(list(map(self.multiply, a.entries(), b.entries())))

    def power(self, base: Affine, exponent: int) -> Affine:
        if exponent <= 1:
            return base if exponent else Affine.constant([ONE])
        squared = self.node("square", self.power(base, exponent // 2))
        return self.multiply(base, squared) if exponent % 2 else squared

    def maximum(self, a: Affine, b: Affine, simplify: bool = True) -> Affine:
        return b + self.node("relu", a - b, simplify)

    def minimum(self, a: Affine, b: Affine, simplify: bool = True) -> Affine:
        return b - self.node("relu", b - a, simplify)

    def clip(self, y: Affine, low: Affine, high: Affine, simplify: bool = True) -> Affine:
        """One `sat` between constant limits, and otherwise two ReLUs."""
        radius = (high.offset[0] - low.offset[0]) / 2
        if low.terms or high.terms or radius <= 0:
            return self.maximum(self.minimum(y, high, simplify), low, simplify)
        middle = Affine.constant([low.offset[0] + radius])
        return middle + self.node("sat", (y - middle) * (1 / radius), simplify) * radius


def _short(value: Affine) -> Affine:
    """A chain of products could otherwise double the length of a number at each link."""
    for number in (*value.offset, *(weight for _, weight in value.terms)):
        if max(abs(number.numerator), number.denominator).bit_length() > limits.DENOMINATOR_BITS:
            raise TooLarge(f"a product past the limit of {limits.DENOMINATOR_BITS} bits")
    return value
