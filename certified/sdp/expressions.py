"""Affine matrix expressions that keep their structure: constant + sum of L X R."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.intp]
Operand: TypeAlias = "AffineMatrix | ArrayLike"

_serials = itertools.count()


@dataclass(frozen=True)
class Unknowns:
    """The `size` numbers behind one variable."""

    size: int
    serial: int = field(default_factory=lambda: next(_serials))


@dataclass(frozen=True)
class Pattern:
    """A matrix X filled with unknowns, row by row. A `repeated` X is one unknown times I."""

    unknowns: Unknowns
    kind: Literal["full", "symmetric", "diagonal", "repeated"]
    shape: tuple[int, int]

    @property
    def is_diagonal(self) -> bool:
        return self.kind in ("diagonal", "repeated")

    @cached_property
    def entries(self) -> tuple[Indices, Indices, Indices]:
        """The row, the column and the unknown of each entry that is not always zero."""
        height, width = self.shape
        if self.is_diagonal:
            steps = np.arange(height)
            return steps, steps, steps if self.kind == "diagonal" else np.zeros_like(steps)
        rows, columns = np.divmod(np.arange(height * width), max(width, 1))
        if self.kind == "full":
            return rows, columns, np.arange(height * width)
        high, low = np.maximum(rows, columns), np.minimum(rows, columns)
        return rows, columns, high * (high + 1) // 2 + low

    def fill(self, values: Array) -> Array:
        rows, columns, which = self.entries
        X = np.zeros(self.shape)
        X[rows, columns] = values[which]
        return X


@dataclass(frozen=True, eq=False)
class MatrixTerm:
    """left X right', or left X' right' when `transposed`."""

    left: Array
    pattern: Pattern
    right: Array
    transposed: bool = False

    def between(self, left: Array, right: Array) -> "MatrixTerm":
        return MatrixTerm(left, self.pattern, right, self.transposed)

    def value(self, values: Array) -> Array:
        if self.pattern.is_diagonal:
            return np.asarray((self.left * values) @ self.right.T)
        X = self.pattern.fill(values)
        product: Array = np.linalg.multi_dot(
            [self.left, X.T if self.transposed else X, self.right.T]
        )
        return product

    def jacobian(self, diagonal: bool = False) -> Any:
        """The sparse map from the unknowns to the entries, row by row, or to the diagonal."""
        rows, columns, which = self.pattern.entries
        if self.transposed:
            rows, columns = columns, rows
        left = sparse.csc_array(self.left)[:, rows]
        right = sparse.csc_array(self.right)[:, columns]
        size = self.pattern.unknowns.size
        if diagonal:
            both = left.multiply(right).tocoo()
            return sparse.csr_array(
                (both.data, (both.row, which[both.col])), (len(self.left), size)
            )
        # Each entry of X contributes the outer product of one column of each factor.
        left = left.tocoo()
        counts = np.diff(right.indptr)[left.col]
        a = np.repeat(np.arange(left.nnz), counts)
        b = np.arange(len(a)) + np.repeat(right.indptr[left.col] - counts.cumsum() + counts, counts)
        places = left.row[a].astype(np.intp) * len(self.right) + right.indices[b]
        return sparse.csr_array(
            (left.data[a] * right.data[b], (places, which[left.col[a]])),
            (len(self.left) * len(self.right), size),
        )


@dataclass(frozen=True, eq=False)
class AffineMatrix:
    """A matrix that is affine in the unknowns. Always 2-D: a flat array counts as a column."""

    constant: Array
    terms: tuple[MatrixTerm, ...] = ()

    __array_ufunc__ = None  # makes `array @ expression` call __rmatmul__

    @property
    def shape(self) -> tuple[int, int]:
        return self.constant.shape[0], self.constant.shape[1]

    @property
    def T(self) -> "AffineMatrix":
        terms = (MatrixTerm(t.right, t.pattern, t.left, not t.transposed) for t in self.terms)
        return AffineMatrix(self.constant.T, tuple(terms))

    def value(self, values: Mapping[Unknowns, Array]) -> Array:
        return sum((t.value(values[t.pattern.unknowns]) for t in self.terms), self.constant.copy())

    def __add__(self, other: Operand) -> "AffineMatrix":
        other = lift(other, self.shape)
        if other.shape != self.shape:
            raise ValueError(f"cannot add shapes {self.shape} and {other.shape}")
        return AffineMatrix(self.constant + other.constant, self.terms + other.terms)

    __radd__ = __add__

    def __neg__(self) -> "AffineMatrix":
        return self * -1.0

    def __sub__(self, other: Operand) -> "AffineMatrix":
        return self + -lift(other, self.shape)

    def __rsub__(self, other: Operand) -> "AffineMatrix":
        return -self + other

    def __mul__(self, factor: ArrayLike) -> "AffineMatrix":
        """Multiply by a number, or multiply a 1x1 expression by a constant matrix."""
        M = np.asarray(factor, dtype=float)
        if M.ndim == 0:
            terms = [t.between(t.left * M, t.right) for t in self.terms]
            return AffineMatrix(self.constant * M, tuple(terms))
        M = lift(M).constant
        if self.shape != (1, 1):
            raise ValueError("only a 1x1 expression can be multiplied by an array; use @")
        if M.shape[1] == 1:
            return self.__rmatmul__(M)
        width, terms = M.shape[1], []
        for t in self.terms:
            if t.pattern.unknowns.size != 1:
                raise ValueError("only a scalar variable can multiply a matrix")
            pattern = Pattern(t.pattern.unknowns, "repeated", (width, width))
            terms.append(MatrixTerm(M * t.value(np.ones(1)), pattern, np.eye(width)))
        return AffineMatrix(self.constant * M, tuple(terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "AffineMatrix":
        return self * (1 / divisor)

    def __matmul__(self, matrix: ArrayLike) -> "AffineMatrix":
        M = lift(np.asarray(matrix, dtype=float)).constant
        terms = (t.between(t.left, M.T @ t.right) for t in self.terms)
        return AffineMatrix(self.constant @ M, tuple(terms))

    def __rmatmul__(self, matrix: ArrayLike) -> "AffineMatrix":
        M = np.atleast_2d(np.asarray(matrix, dtype=float))
        terms = (t.between(M @ t.left, t.right) for t in self.terms)
        return AffineMatrix(M @ self.constant, tuple(terms))

    def __getitem__(self, key: Any) -> "AffineMatrix":
        """Pick rows, or rows and columns, each by an integer, a slice, a list or a mask."""
        picks = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = (
            np.atleast_1d(np.arange(size)[pick])
            for size, pick in zip(self.shape, picks, strict=True)
        )
        terms = (t.between(t.left[rows], t.right[columns]) for t in self.terms)
        return AffineMatrix(self.constant[np.ix_(rows, columns)], tuple(terms))


def lift(operand: Operand, shape: tuple[int, int] = (1, 1)) -> AffineMatrix:
    """An operand as an expression. A bare number fills `shape`."""
    if isinstance(operand, AffineMatrix):
        return operand
    M = np.asarray(operand, dtype=float)
    return AffineMatrix(np.full(shape, M) if M.ndim == 0 else M[:, None] if M.ndim == 1 else M)


def _variable(pattern: Pattern) -> AffineMatrix:
    height, width = pattern.shape
    terms = (MatrixTerm(np.eye(height), pattern, np.eye(width)),) if pattern.unknowns.size else ()
    return AffineMatrix(np.zeros(pattern.shape), terms)


def symmetric(order: int) -> AffineMatrix:
    return _variable(Pattern(Unknowns(order * (order + 1) // 2), "symmetric", (order, order)))


def full(height: int, width: int) -> AffineMatrix:
    return _variable(Pattern(Unknowns(height * width), "full", (height, width)))


def diagonal(order: int) -> AffineMatrix:
    return _variable(Pattern(Unknowns(order), "diagonal", (order, order)))


def scalar() -> AffineMatrix:
    return full(1, 1)


def he(M: AffineMatrix) -> AffineMatrix:
    """M + M'."""
    return M + M.T


def diag(M: AffineMatrix) -> AffineMatrix:
    """The diagonal of a square expression, as a column."""
    if M.shape[0] != M.shape[1]:
        raise ValueError(f"a {M.shape} expression has no diagonal")
    terms = []
    for t in M.terms:
        column = Pattern(t.pattern.unknowns, "full", (t.pattern.unknowns.size, 1))
        terms.append(MatrixTerm(t.jacobian(diagonal=True).toarray(), column, np.ones((1, 1))))
    return AffineMatrix(np.diag(M.constant)[:, None], tuple(terms))


def trace(M: AffineMatrix) -> AffineMatrix:
    return np.ones((1, M.shape[0])) @ diag(M)


def block(rows: Sequence[Sequence["Operand | None"]]) -> AffineMatrix:
    """A block matrix. None or 0 is a zero block, sized by its neighbours."""
    cells = {
        (i, j): lift(cell)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if cell is not None and not _is_blank(cell)
    }
    heights, widths = [1] * len(rows), [1] * len(rows[0])
    for (i, j), cell in cells.items():
        heights[i], widths[j] = cell.shape
    tops, lefts = np.cumsum([0, *heights]), np.cumsum([0, *widths])
    constant, terms = np.zeros((tops[-1], lefts[-1])), []
    for (i, j), cell in cells.items():
        if cell.shape != (heights[i], widths[j]):
            raise ValueError(f"block ({i}, {j}) is {cell.shape}, not {(heights[i], widths[j])}")
        down, across = slice(tops[i], tops[i + 1]), slice(lefts[j], lefts[j + 1])
        constant[down, across] = cell.constant
        terms += [
            t.between(_padded(t.left, down, tops[-1]), _padded(t.right, across, lefts[-1]))
            for t in cell.terms
        ]
    return AffineMatrix(constant, tuple(terms))


def symmetric_block(lower: Sequence[Sequence["Operand | None"]]) -> AffineMatrix:
    """A symmetric block matrix from its lower triangle: row i lists blocks 0 to i."""
    if any(len(row) != i + 1 for i, row in enumerate(lower)):
        raise ValueError("row i of a lower triangle must hold i + 1 blocks")
    rows = [list(row) for row in lower]
    for row in lower:
        for j, cell in enumerate(row[:-1]):
            rows[j].append(None if cell is None or _is_blank(cell) else lift(cell).T)
    return block(rows)


def _is_blank(cell: Operand) -> bool:
    return isinstance(cell, int | float) and cell == 0


def _padded(M: Array, rows: slice, height: int) -> Array:
    padded = np.zeros((height, M.shape[1]))
    padded[rows] = M
    return padded
