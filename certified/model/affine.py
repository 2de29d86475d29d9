"""Vectors that are affine in a row of variables, held block by block so that no zero is stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from certified.exact import ONE, ZERO, Matrix, Vector

Terms = tuple[tuple[int, Fraction], ...]

_TILE = 64
"""A formula makes its nodes one by one. Their columns are gathered into blocks of this width."""
_LOOSE_COLUMNS = 8


@dataclass(frozen=True, eq=False)
class Affine:
    """offset + the sum over `blocks` of matrix @ variables[span]. Spans may overlap."""

    blocks: Mapping[range, Matrix]
    offset: Vector
    span: range | None = None
    """Set where the vector is just these variables, which spares a product with the identity."""

    @staticmethod
    def constant(values: Sequence[Fraction]) -> Affine:
        return Affine({}, tuple(values))

    @staticmethod
    def variables(start: int, count: int) -> Affine:
        span = range(start, start + count)
        return Affine({span: Matrix.identity(count)} if count else {}, (ZERO,) * count, span)

    @staticmethod
    def stack(parts: Sequence[Affine]) -> Affine:
        parts = [part for part in parts if part.size]
        if len(parts) == 1:
            return parts[0]
        pieces: dict[range, list[tuple[int, int, Matrix]]] = {}
        size = 0
        for part in parts:
            for span, matrix in part.blocks.items():
                pieces.setdefault(span, []).append((size, 0, matrix))
            size += part.size
        blocks = {span: Matrix.placed(size, len(span), found) for span, found in pieces.items()}
        return Affine(blocks, tuple(value for part in parts for value in part.offset))

    @property
    def size(self) -> int:
        return len(self.offset)

    @property
    def is_constant(self) -> bool:
        return all(matrix.is_zero() for matrix in self.blocks.values())

    @cached_property
    def bits(self) -> int:
        """Of the largest common denominator of a block."""
        sizes = (int(M.raw.numer_denom()[1]).bit_length() for M in self.blocks.values())
        return max(sizes, default=0)

    @cached_property
    def terms(self) -> Terms:
        """Of a vector with one entry: each variable that it reads, in order, and its weight."""
        weights: dict[int, Fraction] = {}
        for span, matrix in self.blocks.items():
            for index, weight in zip(span, matrix.rows[0], strict=True):
                if weight:
                    weights[index] = weights[index] + weight if index in weights else weight
        return tuple(sorted(term for term in weights.items() if term[1]))

    def entries(self) -> list[Affine]:
        return [self.part(i, 1) for i in range(self.size)]

    def part(self, start: int, count: int) -> Affine:
        """Entries past the end are zero."""
        if (start, count) == (0, self.size):
            return self
        if self.span is not None and start + count <= self.size:
            return Affine.variables(self.span.start + start, count)
        blocks = {span: matrix.slice(start, count) for span, matrix in self.blocks.items()}
        offset = self.offset[start : start + count]
        return Affine(
            {span: matrix for span, matrix in blocks.items() if not matrix.is_zero()},
            offset + (ZERO,) * (count - len(offset)),
        )

    def times(self, M: Matrix) -> Affine:
        if self.span:
            return Affine({self.span: M}, (ZERO,) * M.shape[0])
        offset = M.apply(self.offset) if any(self.offset) else (ZERO,) * M.shape[0]
        return Affine({span: M @ matrix for span, matrix in self.blocks.items()}, offset)

    def scaled(self, factors: Sequence[Fraction]) -> Affine:
        """Each entry by its own factor."""
        if len(set(factors)) == 1:
            return self * factors[0]
        return self.times(Matrix.diagonal(factors))

    def on(self, span: range) -> Matrix:
        """The weights of these variables."""
        inside = []
        for own, matrix in self.blocks.items():
            if common := range(max(own.start, span.start), min(own.stop, span.stop)):
                if common != own:
                    matrix = matrix.T.slice(common.start - own.start, len(common)).T
                inside.append((0, common.start - span.start, matrix))
        return Matrix.placed(self.size, len(span), inside)

    def __add__(self, other: Affine) -> Affine:
        blocks = dict(self.blocks)
        for span, matrix in other.blocks.items():
            blocks[span] = blocks[span] + matrix if span in blocks else matrix
        offset = tuple(a + b for a, b in zip(self.offset, other.offset, strict=True))
        return Affine(_gathered(blocks, self.size), offset)

    def __mul__(self, factor: Fraction) -> Affine:
        if factor == 1:
            return self
        blocks = {span: matrix * factor for span, matrix in self.blocks.items()}
        return Affine(blocks, tuple(factor * value for value in self.offset))

    def __neg__(self) -> Affine:
        return self * -ONE

    def __sub__(self, other: Affine) -> Affine:
        return self + -other


def _gathered(blocks: dict[range, Matrix], size: int) -> dict[range, Matrix]:
    columns = [span for span in blocks if len(span) == 1]
    if len(columns) > _LOOSE_COLUMNS:
        for span in columns:
            start = span.start - span.start % _TILE
            tile = range(start, start + _TILE)
            earlier = [(0, 0, blocks[tile])] if tile in blocks else []
            column = (0, span.start - start, blocks.pop(span))
            blocks[tile] = Matrix.placed(size, _TILE, [*earlier, column])
    return blocks
