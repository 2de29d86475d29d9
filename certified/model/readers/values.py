"""The vectors that a network computes, each an exact affine map of its inputs and neurons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress

from certified.exact import ONE, ZERO, Matrix, Vector


@dataclass(eq=False)
class Source:
    """factor * function(operand), entry by entry. With no operand, an input or a memory."""

    size: int
    operand: Value | None = None
    function: str = "linear"
    slopes: Vector = ()
    """Of a leaky ReLU below zero: one, or one for each entry."""
    factor: Value | None = None
    next: Value | None = None
    """Of a memory, what it holds at the next call. One without it is zero at every call."""

    @property
    def value(self) -> Value:
        return Value({self: Matrix.identity(self.size)}, (ZERO,) * self.size)


@dataclass(frozen=True)
class Value:
    """offset + the sum of matrix @ source."""

    terms: Mapping[Source, Matrix]
    offset: Vector

    @staticmethod
    def constant(numbers: Sequence[Fraction]) -> Value:
        return Value({}, tuple(numbers))

    @staticmethod
    def stack(parts: Sequence[Value]) -> Value:
        blocks: dict[Source, list[tuple[int, int, Matrix]]] = {}
        size = 0
        for part in parts:
            for source, M in part.terms.items():
                blocks.setdefault(source, []).append((size, 0, M))
            size += part.size
        terms = {s: Matrix.placed(size, s.size, found) for s, found in blocks.items()}
        return Value(terms, tuple(number for part in parts for number in part.offset))

    @property
    def size(self) -> int:
        return len(self.offset)

    @property
    def source(self) -> Source | None:
        """The only one that it reads, if that has its size."""
        first = next(iter(self.terms), None)
        return first if first and len(self.terms) == 1 and first.size == self.size else None

    @property
    def plain(self) -> Source | None:
        """The source that it is."""
        return self.source if self.source and self == self.source.value else None

    def times(self, M: Matrix) -> Value:
        return Value({source: M @ N for source, N in self.terms.items()}, M.apply(self.offset))

    def picked(self, places: Sequence[int]) -> Value:
        """A branch of which no entry is picked is no longer read."""
        if list(places) == list(range(self.size)):
            return self
        value = self._rows(places, [ONE] * len(places))
        return value.pruned() if len(self.terms) > 1 else value

    def pruned(self) -> Value:
        return Value({s: M for s, M in self.terms.items() if not M.is_zero()}, self.offset)

    def scaled(self, factors: Sequence[Fraction]) -> Value:
        if len(set(factors)) == 1:
            return self * factors[0]
        return self._rows(range(self.size), factors)

    def _rows(self, places: Sequence[int], factors: Sequence[Fraction]) -> Value:
        """Those entries, each times its factor. A product of matrices would take far longer."""
        terms, column = {}, Matrix.column(factors).raw.entries()
        for source, M in self.terms.items():
            rows, raw = M.raw.tolist(), Matrix.zeros(len(places), source.size).raw
            for i, place in enumerate(places):
                for j in compress(range(source.size), rows[place]):
                    raw[i, j] = rows[place][j] * column[i]
            terms[source] = Matrix(raw)
        return Value(terms, tuple(self.offset[p] * f for p, f in zip(places, factors, strict=True)))

    def shifted(self, number: Fraction) -> Value:
        return Value(self.terms, tuple(old + number for old in self.offset))

    def ratio(self, other: Value) -> Fraction | None:
        """The number r with self = r * other, if there is one and `other` is no constant."""
        own, other = self.pruned(), other.pruned()
        if own.size != other.size or not own.terms or own.terms.keys() != other.terms.keys():
            return None
        source, M = next(iter(other.terms.items()))
        place = next((i, j) for i, row in enumerate(M.rows) for j, v in enumerate(row) if v)
        ratio = own.terms[source][place] / M[place]
        return ratio if own == other * ratio else None

    def __add__(self, other: Value) -> Value:
        terms = dict(self.terms)
        for source, M in other.terms.items():
            terms[source] = terms[source] + M if source in terms else M
        return Value(terms, tuple(a + b for a, b in zip(self.offset, other.offset, strict=True)))

    def __mul__(self, factor: Fraction) -> Value:
        if factor == 1:
            return self
        terms = {source: M * factor for source, M in self.terms.items()}
        return Value(terms, tuple(factor * number for number in self.offset))

    def __neg__(self) -> Value:
        return self * -ONE

    def __sub__(self, other: Value) -> Value:
        return self + -other
