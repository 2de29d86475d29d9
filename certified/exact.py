"""Immutable rational matrices, on FLINT. Scalars are `Fraction`s and vectors are tuples."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from numpy.typing import ArrayLike, NDArray

Vector = tuple[Fraction, ...]
Floats = NDArray[np.float64]

ZERO = Fraction(0)
ONE = Fraction(1)


def _to_flint(value: Fraction | int) -> Any:
    return fmpq(value.numerator, value.denominator)


def _from_flint(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q)) if value else ZERO


class Matrix:
    """A rational matrix. `raw` is the FLINT matrix behind it and must not be changed."""

    def __init__(self, raw: Any) -> None:
        self.raw = raw

    @staticmethod
    def of(rows: Iterable[Sequence[Fraction | int]], columns: int | None = None) -> Matrix:
        """Build from rows. `columns` gives the width of a matrix that may have no rows."""
        rows = list(rows)
        width = len(rows[0]) if columns is None else columns
        if any(len(row) != width for row in rows):
            raise ValueError("ragged rows")
        return Matrix(fmpq_mat(len(rows), width, [_to_flint(v) for row in rows for v in row]))

    @staticmethod
    def of_floats(array: ArrayLike) -> Matrix:
        """The exact binary values of a finite two-dimensional array."""
        values = np.asarray(array, dtype=np.float64)
        entries = [fmpq(*value.as_integer_ratio()) for value in values.ravel().tolist()]
        return Matrix(fmpq_mat(*values.shape, entries))

    @staticmethod
    def zeros(rows: int, columns: int) -> Matrix:
        return Matrix(fmpq_mat(rows, columns))

    @staticmethod
    def sparse(rows: int, columns: int, entries: Iterable[tuple[int, int, Fraction]]) -> Matrix:
        """Zero except at the given (row, column, value) entries."""
        raw = fmpq_mat(rows, columns)
        for i, j, value in entries:
            raw[i, j] = _to_flint(value)
        return Matrix(raw)

    @staticmethod
    def placed(rows: int, columns: int, blocks: Sequence[tuple[int, int, Matrix]]) -> Matrix:
        """The sum of the blocks, each with its top left corner at its (row, column)."""
        whole = [block for _, _, block in blocks if block.shape == (rows, columns)]
        if len(blocks) == len(whole) == 1:
            return whole[0]
        raw = sum((block.raw for block in whole), fmpq_mat(rows, columns))
        for top, left, block in blocks:
            if block.shape != (rows, columns) and not block.is_zero():
                for i, row in enumerate(block.raw.tolist(), top):
                    for j, value in enumerate(row, left):
                        if value:
                            raw[i, j] += value
        return Matrix(raw)

    @staticmethod
    def diagonal(values: Sequence[Fraction]) -> Matrix:
        return Matrix.sparse(len(values), len(values), ((i, i, v) for i, v in enumerate(values)))

    @staticmethod
    def identity(order: int) -> Matrix:
        return Matrix.diagonal((ONE,) * order)

    @staticmethod
    def column(values: Sequence[Fraction]) -> Matrix:
        return Matrix.of([values]).T

    @staticmethod
    def vstack(*blocks: Matrix) -> Matrix:
        width = blocks[0].shape[1]
        if any(block.shape[1] != width for block in blocks):
            raise ValueError("blocks of different widths")
        entries = [value for block in blocks for value in block.raw.entries()]
        return Matrix(fmpq_mat(sum(block.shape[0] for block in blocks), width, entries))

    @staticmethod
    def hstack(*blocks: Matrix) -> Matrix:
        return Matrix.vstack(*(block.T for block in blocks)).T

    @staticmethod
    def block(grid: Sequence[Sequence[Matrix]]) -> Matrix:
        return Matrix.vstack(*(Matrix.hstack(*row) for row in grid))

    @property
    def shape(self) -> tuple[int, int]:
        return self.raw.nrows(), self.raw.ncols()

    @property
    def T(self) -> Matrix:
        return Matrix(self.raw.transpose())

    @cached_property
    def rows(self) -> tuple[Vector, ...]:
        return tuple(tuple(map(_from_flint, row)) for row in self.raw.tolist())

    @cached_property
    def floats(self) -> Floats:
        """The nearest floats, read-only. For searching and showing, never for a verdict."""
        values = [int(v.p) / int(v.q) if v else 0.0 for v in self.raw.entries()]
        array = np.array(values, dtype=np.float64).reshape(self.shape)
        array.flags.writeable = False
        return array

    def is_zero(self) -> bool:
        return self == Matrix.zeros(*self.shape)

    def apply(self, vector: Sequence[Fraction]) -> Vector:
        """The product with a column vector."""
        return (self @ Matrix.column(vector)).T.rows[0]

    def quadratic(self, vector: Sequence[Fraction]) -> Fraction:
        """v' M v."""
        return dot(vector, self.apply(vector))

    def padded(self, rows: int, columns: int) -> Matrix:
        """This matrix in the top left corner of a larger one that is otherwise zero."""
        return Matrix.placed(rows, columns, [(0, 0, self)])

    def slice(self, start: int, count: int) -> Matrix:
        """`count` rows from `start` on. Rows past the end are zero."""
        height, width = self.shape
        rows = range(start, min(start + count, height))
        entries = [self.raw[i, j] for i in rows for j in range(width)]
        return Matrix(fmpq_mat(len(rows), width, entries)).padded(count, width)

    def solve(self, right: Matrix) -> Matrix:
        """The X with M X = right. Raises ZeroDivisionError for a singular matrix."""
        return Matrix(self.raw.solve(right.raw))

    def inverse(self) -> Matrix:
        """Raises ZeroDivisionError for a singular matrix."""
        return Matrix(self.raw.inv())

    def __getitem__(self, index: tuple[int, int]) -> Fraction:
        return _from_flint(self.raw[index])

    def __add__(self, other: Matrix) -> Matrix:
        return Matrix(self.raw + other.raw)

    def __sub__(self, other: Matrix) -> Matrix:
        return Matrix(self.raw - other.raw)

    def __neg__(self) -> Matrix:
        return Matrix(-self.raw)

    def __abs__(self) -> Matrix:
        return Matrix(fmpq_mat(*self.shape, [abs(value) for value in self.raw.entries()]))

    def __mul__(self, scalar: Fraction | int) -> Matrix:
        return Matrix(self.raw * _to_flint(scalar))

    __rmul__ = __mul__

    def __matmul__(self, other: Matrix) -> Matrix:
        return Matrix(self.raw * other.raw)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.shape == other.shape and self.raw == other.raw

    def __hash__(self) -> int:
        return hash(self.rows)

    def __reduce__(self) -> tuple[Any, ...]:
        numerators, denominator = self.raw.numer_denom()
        return _of_integers, (self.shape, list(map(int, numerators.entries())), int(denominator))

    def __repr__(self) -> str:
        return "Matrix({}x{})".format(*self.shape)


def _of_integers(shape: tuple[int, int], numerators: list[int], denominator: int) -> Matrix:
    return Matrix(fmpq_mat(fmpz_mat(*shape, numerators)) / denominator)


def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), ZERO)
