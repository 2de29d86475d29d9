"""The nonlinear operations on values. An activation that was spelled out becomes one neuron."""

import math
from fractions import Fraction

from certified.errors import InputError
from certified.exact import ONE, ZERO, Vector
from certified.model import limits
from certified.model.readers.values import Source, Value

SOFTPLUS_NOTE = (
    "PyTorch's Softplus returns v itself above 20, which is off by at most 2.1e-9. The proof is"
    " about log(1 + exp(v)) everywhere."
)
_ROOT_NOTE = (
    "The square roots of constants, as in batch normalisation, were rounded to doubles. The proof"
    " is about the network with those numbers."
)
_GELU_NOTE = (
    "The graph spells out GELU with rounded constants. The proof is about its exact ones,"
    " sqrt(2 / pi) and 0.044715."
)
_SOFTPLUS_THRESHOLD = 20
_FLOAT32 = 2**-22


class Builder:
    """`where` starts each message, and `notes` takes every departure from exactness."""

    def __init__(self, where: str, notes: list[str]) -> None:
        self.where, self.notes = where, notes
        self.sources: list[Source] = []
        self._entries = 0
        self._bounded: dict[Source, tuple[Value, Value, Vector, bool]] = {}
        """Of each ReLU that is a bound: the result, the value, the bound, and if it is lower."""

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.where} {cause}, which is not supported")

    def check_size(self, size: int) -> None:
        if not 0 < size <= limits.ORDER:
            raise InputError(
                f"{self.where} has {size} values, but the limit is 1 to {limits.ORDER}"
            )

    def add(self, source: Source) -> Source:
        self.check_size(source.size)
        self._entries += source.size
        if self._entries > limits.GRAPH_VALUES:
            raise InputError(f"{self.where} takes the neurons past the limit of {limits.ORDER}")
        self.sources.append(source)
        return source

    def apply(self, function: str, y: Value, slopes: Vector = ()) -> Value:
        if not y.terms and (numbers := self._at_constant(function, y.offset, slopes)):
            return Value.constant(numbers)
        return self.add(Source(y.size, y, function, slopes)).value

    def _at_constant(self, function: str, ys: Vector, slopes: Vector) -> list[Fraction] | None:
        """None if the value is irrational: it then stays exact, as a neuron that reads nothing."""
        match function:
            case "relu" | "leaky_relu":
                each = slopes if len(slopes) > 1 else (slopes or (ZERO,)) * len(ys)
                return [y if y > 0 else slope * y for y, slope in zip(ys, each, strict=True)]
            case "sat":
                return [max(-ONE, min(y, ONE)) for y in ys]
            case "reciprocal" if not all(ys):
                raise self.refuse("divides by zero")
            case "reciprocal":
                return [1 / y for y in ys]
            case "sqrt" | "log" if min(ys) < 0 or (function == "log" and not all(ys)):
                raise self.refuse(f"takes {function} of a constant outside its domain")
            case "sqrt":
                roots = [Fraction(math.sqrt(y)) for y in ys]
                if any(root * root != y for root, y in zip(roots, ys, strict=True)):
                    self.notes.append(_ROOT_NOTE)
                return roots
        return None

    def multiply(self, a: Value, b: Value) -> Value:
        if not a.terms or not b.terms:
            return a.scaled(b.offset) if a.terms else b.scaled(a.offset)
        if a == b:
            return self.apply("square", a)
        for y, gate in ((a, b), (b, a)):
            if (result := self._silu(y, gate) or self._gelu(y, gate)) is not None:
                return result
        return self.add(Source(a.size, b, factor=a)).value

    def _silu(self, y: Value, gate: Value) -> Value | None:
        """y logistic(k y) = silu(k y) / k."""
        source = gate.plain
        if not (source and source.function == "logistic" and source.operand):
            return None
        ratio = y.ratio(source.operand)
        return None if ratio is None else self.apply("silu", source.operand) * ratio

    def _gelu(self, scaled: Value, gate: Value) -> Value | None:
        """y (1 + tanh(sqrt(2 / pi) (y + 0.044715 y^3))) = 2 gelu(y), with a factor on each side."""
        source = gate.source
        if not (source and source.function == "tanh" and source.operand):
            return None
        inner, outer = source.operand, gate.ratio(source.value.shifted(ONE))
        for cube, M in inner.terms.items():
            if outer and (y := _cubed(cube)) and y.size == inner.size:
                slope, factor = (inner - cube.value * M[0, 0]).ratio(y), scaled.ratio(y)
                pairs = ((slope, math.sqrt(2 / math.pi)), (slope and M[0, 0] / slope, 0.044715))
                if factor and all(math.isclose(a or 0, b, rel_tol=_FLOAT32) for a, b in pairs):
                    self.notes.append(_GELU_NOTE)
                    return self.apply("gelu", y) * (2 * outer * factor)
        return None

    def divide(self, a: Value, b: Value) -> Value:
        size = b.shifted(-ONE).plain if b.terms else None
        if size and size.slopes == (-ONE,) and size.operand == a:
            return self.apply("softsign", a)
        return self.multiply(a, self.apply("reciprocal", b))

    def power(self, base: Value, exponent: Fraction) -> Value:
        if exponent.denominator > 2 or abs(exponent) > limits.POWER:
            raise self.refuse(f"has the exponent {float(exponent):g}")
        if exponent.denominator == 2:
            base = self.apply("sqrt", base)
        n = exponent.numerator
        if n < 0:
            return self.apply("reciprocal", self.power(base, Fraction(-n)))
        if n <= 1:
            return base if n else Value.constant([ONE] * base.size)
        half = self.power(base, Fraction(n // 2))
        squared = self.multiply(half, half)
        return self.multiply(base, squared) if n % 2 else squared

    def elu(self, y: Value, alpha: Fraction) -> Value:
        unit = self.apply("elu", y)
        return unit if alpha == 1 else unit * alpha + self.apply("relu", y) * (1 - alpha)

    def clip(self, y: Value, low: Vector, high: Vector) -> Value:
        """middle + half sat((y - middle) / half)."""
        halves = [(b - a) / 2 for a, b in zip(low, high, strict=True)]
        if min(halves) <= 0:
            raise InputError(f"{self.where}: a clip's lower end is not below its upper end")
        middle = Value.constant(low) + Value.constant(halves)
        inside = self.apply("sat", (y - middle).scaled([1 / half for half in halves]))
        return middle + inside.scaled(halves)

    def bound(self, y: Value, end: Value, is_lower: bool) -> Value:
        """max(y, end) if the end is a lower one, and otherwise min(y, end), as one ReLU."""
        sign = ONE if is_lower else -ONE
        excess = self.apply("relu", (y - end) * sign)
        result = end + excess * sign
        if excess.source and not end.terms:
            self._bounded[excess.source] = result, y, end.offset, is_lower
        return result

    def extreme(self, a: Value, b: Value, is_maximum: bool) -> Value:
        """A maximum and a minimum with constants, one after the other, are one clip."""
        y, end = (a, b) if a.terms else (b, a)
        if not end.terms and y.source and y.source in self._bounded:
            result, inner, other, is_lower = self._bounded[y.source]
            low, high = (other, end.offset) if is_lower else (end.offset, other)
            is_range = all(least < most for least, most in zip(low, high, strict=True))
            if result == y and is_lower != is_maximum and is_range:
                return self.clip(inner, low, high)
        return self.bound(y, end, is_maximum)

    def choose(self, y: Value, above: Value, below: Value) -> Value:
        """`above` where y > 0, and `below` elsewhere. They must meet at y = 0."""
        if (kink := (above - below).ratio(y)) is not None:
            return below + self.apply("relu", y) * kink
        source = below.source
        if source and source.function == "softplus" and (v := source.operand):
            scale, rate = below.ratio(source.value), _linear_part(v).ratio(_linear_part(y))
            if scale and rate and rate > 0 and above.ratio(v) == scale:
                thresholds = (v - y * rate).offset
                if min(thresholds) >= _SOFTPLUS_THRESHOLD * (1 - _FLOAT32):
                    self.notes.append(SOFTPLUS_NOTE)
                    return below
        raise self.refuse("switches between two values that depend on the signal or do not meet")


def _linear_part(value: Value) -> Value:
    return Value(value.terms, (ZERO,) * value.size)


def _cubed(source: Source) -> Value | None:
    """y, if the source is y^3."""
    for y, other in ((source.operand, source.factor), (source.factor, source.operand)):
        square = other and other.plain
        if y and square and square.function == "square" and square.operand == y:
            return y
    return None
