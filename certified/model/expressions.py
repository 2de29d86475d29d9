"""The expressions in which a model's equations are written, with their owner's numbers.

coq/Equations/Expressions.v has the same constructors, and gives them their meaning.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from certified.exact import ZERO, Matrix, Vector

Scheme = Literal["euler", "rk4"]


@dataclass(frozen=True)
class Unary:
    """A function of one number: a registered one, `abs`, or `leaky_relu` with its slope."""

    name: str
    negative_slope: Fraction = ZERO


# Scalars


@dataclass(frozen=True, eq=False)
class Number:
    """A number in a formula. One with a name is a parameter."""

    value: Fraction
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Entry:
    of: Variable
    index: int = 0


@dataclass(frozen=True, eq=False)
class Operation:
    operator: Literal["+", "-", "*", "/", "min", "max"]
    left: Scalar
    right: Scalar


@dataclass(frozen=True, eq=False)
class Negation:
    operand: Scalar


@dataclass(frozen=True, eq=False)
class Power:
    base: Scalar
    exponent: int
    """Not negative."""


@dataclass(frozen=True, eq=False)
class Application:
    function: Unary
    argument: Scalar


@dataclass(frozen=True, eq=False)
class Clamp:
    """max(low, min(value, high))."""

    value: Scalar
    low: Scalar
    high: Scalar


Scalar = Number | Entry | Operation | Negation | Power | Application | Clamp


# Vectors


class Expression:
    """A vector of `size` entries. Its operators build expressions; `*` and `/` are entrywise."""

    size: int

    def __add__(self, other: Expression) -> Expression:
        return Entrywise("+", self, other)

    def __sub__(self, other: Expression) -> Expression:
        return Entrywise("-", self, other)

    def __mul__(self, other: Expression) -> Expression:
        return Entrywise("*", self, other)

    def __truediv__(self, other: Constant) -> Expression:
        return Quotient(self, other)

    def __getitem__(self, span: slice) -> Expression:
        start, stop, _ = span.indices(self.size)
        return Part(self, start, stop - start)

    def _has_size(self, size: int, *agreeing: tuple[int, int]) -> None:
        if any(found != wanted for found, wanted in agreeing):
            raise ValueError(f"the operands of {type(self).__name__} do not fit together")
        object.__setattr__(self, "size", size)


@dataclass(frozen=True, eq=False)
class Variable(Expression):
    """A named value. A scalar one has size 1, and is written without an index."""

    name: str
    size: int = field()
    is_scalar: bool = False


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    """One of the model's vectors, under its own name."""

    name: str
    values: Vector

    def __post_init__(self) -> None:
        self._has_size(len(self.values))


@dataclass(frozen=True, eq=False)
class Table:
    """One of the model's matrices, under its own name."""

    name: str
    matrix: Matrix

    def __matmul__(self, operand: Expression) -> Expression:
        return Product(self, operand)


@dataclass(frozen=True, eq=False)
class Product(Expression):
    table: Table
    operand: Expression

    def __post_init__(self) -> None:
        rows, columns = self.table.matrix.shape
        self._has_size(rows, (columns, self.operand.size))


@dataclass(frozen=True, eq=False)
class Entries(Expression):
    scalars: tuple[Scalar, ...]

    def __post_init__(self) -> None:
        self._has_size(len(self.scalars))


@dataclass(frozen=True, eq=False)
class Part(Expression):
    operand: Expression
    start: int
    count: int

    def __post_init__(self) -> None:
        self._has_size(self.count)


@dataclass(frozen=True, eq=False)
class Stack(Expression):
    top: Expression
    bottom: Expression

    def __post_init__(self) -> None:
        self._has_size(self.top.size + self.bottom.size)


@dataclass(frozen=True, eq=False)
class Entrywise(Expression):
    operator: Literal["+", "-", "*"]
    left: Expression
    right: Expression

    def __post_init__(self) -> None:
        self._has_size(self.left.size, (self.left.size, self.right.size))


@dataclass(frozen=True, eq=False)
class Quotient(Expression):
    """Entry by entry. No divisor is zero."""

    operand: Expression
    divisors: Constant

    def __post_init__(self) -> None:
        self._has_size(self.operand.size, (self.operand.size, self.divisors.size))


@dataclass(frozen=True, eq=False)
class Neurons(Expression):
    """s_i = functions_i(inputs_i + coupling_i s), with a strictly lower triangular coupling.

    Each function is defined on all reals.
    """

    functions: tuple[Unary, ...]
    inputs: Expression
    coupling: Table | None = None

    def __post_init__(self) -> None:
        self._has_size(self.inputs.size, (len(self.functions), self.inputs.size))


@dataclass(frozen=True, eq=False)
class Clip(Expression):
    """Each entry clipped to [low, high]. With no `low`, to [-high, high]."""

    operand: Expression
    high: Constant
    low: Constant | None = None

    def __post_init__(self) -> None:
        size = self.operand.size
        self._has_size(size, (self.high.size, size), ((self.low or self.high).size, size))


@dataclass(frozen=True)
class Binding:
    variable: Variable
    value: Expression


@dataclass(frozen=True, eq=False)
class Definition:
    """A named function of vectors. It reads no variable but its parameters and bindings."""

    name: str
    parameters: tuple[Variable, ...]
    bindings: tuple[Binding, ...]
    result: Expression

    def __call__(self, *arguments: Expression, at_constants: bool = False) -> Call:
        return Call(self, arguments, at_constants)


@dataclass(frozen=True, eq=False)
class Call(Expression):
    definition: Definition
    arguments: tuple[Expression, ...]
    at_constants: bool = False
    """Lowering then replaces each neuron whose output is a known rational by that number."""

    def __post_init__(self) -> None:
        pairs = zip(self.arguments, self.definition.parameters, strict=True)
        self._has_size(self.definition.result.size, *((a.size, p.size) for a, p in pairs))


@dataclass(frozen=True, eq=False)
class Sampled(Expression):
    """x after one period of x' = derivative(x, *held), in `substeps` steps of the scheme."""

    scheme: Scheme
    derivative: Definition
    x: Expression
    held: tuple[Variable, ...]
    period: Number
    substeps: int = 1

    def __post_init__(self) -> None:
        self._has_size(self.x.size, (self.derivative(self.x, *self.held).size, self.x.size))


NOTHING = Entries(())
"""The vector with no entries."""


def stacked(*parts: Expression | None) -> Expression:
    """One part below the other, leaving out those that are missing or empty."""
    first, *rest = [part for part in parts if part is not None and part.size] or [NOTHING]
    return Stack(first, stacked(*rest)) if rest else first


def summed(*terms: Expression | None) -> Expression:
    """The sum of the terms that are there. At least one is."""
    first, *rest = (term for term in terms if term is not None)
    return sum(rest, first)


Piece = Expression | Scalar | Table | Definition


def pieces(whole: Piece) -> Iterator[Piece]:
    """What it is directly made of, in the order of evaluation. A variable is made of nothing."""
    if isinstance(whole, Definition):
        yield from (binding.value for binding in whole.bindings)
        yield whole.result
        return
    for value in vars(whole).values():
        for item in (
            value if isinstance(value, tuple) and not isinstance(whole, Constant) else [value]
        ):
            if isinstance(item, Piece):
                yield item
