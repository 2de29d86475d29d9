"""Exact vectors and matrices from nested lists and arrays, with their shapes checked."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import Matrix, Vector
from certified.model import limits
from certified.model.numbers import common_denominator, exact

Shape = tuple[int, int]


@dataclass(frozen=True)
class Size:
    """A required number of rows, columns or entries, and a clause that says why."""

    count: int
    reason: str = ""


@dataclass(frozen=True)
class Grid:
    """Numbers row by row. A flat grid is one row or column that may be turned to fit."""

    entries: Vector
    shape: Shape
    flat: bool

    def vector(self, where: str, size: Size | None = None) -> Vector:
        if 1 not in self.shape and self.entries:
            raise InputError(f"{where} is {_times(self.shape)}, but a vector is expected")
        if size is not None and len(self.entries) != size.count:
            raise _misfit(where, f"has length {len(self.entries)}", [size], f"length {size.count}")
        return self.entries

    def matrix(self, where: str, rows: Size | None = None, columns: Size | None = None) -> Matrix:
        sizes, shape = (rows, columns), self.shape
        if shape == (0, 0) and columns is not None:
            shape = (0, columns.count)
        if self.flat and not fits(shape, *sizes) and fits(shape[::-1], *sizes):
            shape = shape[::-1]
        if not fits(shape, *sizes):
            pairs = list(zip(sizes, shape, strict=True))
            wanted = tuple(n if s is None else s.count for s, n in pairs)
            hint = " (is it transposed?)" if fits(shape[::-1], *sizes) else ""
            broken = [s for s, n in pairs if s is not None and s.count != n]
            raise _misfit(where, f"is {_times(shape)}", broken, _times(wanted), hint)
        height, width = shape
        return Matrix.of((self.entries[i * width : (i + 1) * width] for i in range(height)), width)


def fits(shape: Shape, rows: Size | None, columns: Size | None) -> bool:
    return all(s is None or s.count == n for s, n in zip((rows, columns), shape, strict=True))


def _times(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape))


def _misfit(where: str, found: str, sizes: list[Size], wanted: str, hint: str = "") -> InputError:
    reasons = " and ".join(dict.fromkeys(size.reason for size in sizes if size.reason))
    because = f"{reasons}, so " if reasons else ""
    return InputError(f"{where} {found}, but {because}{wanted} is expected{hint}")


def check_entries(shape: tuple[int, ...], where: str) -> None:
    """Refuse a declared shape before anything of that size is allocated."""
    if min(shape, default=0) < 0:
        raise InputError(f"{where} declares the impossible shape {_times(shape)}")
    if math.prod(max(n, 1) for n in shape) > limits.ENTRIES:
        raise InputError(
            f"{where} is {_times(shape)}, past the limit of {limits.ENTRIES} entries in a matrix"
        )


def check_order(shape: tuple[int, ...], where: str) -> None:
    if max(shape, default=0) > limits.ORDER:
        raise InputError(f"{where} is {_times(shape)}, past the limit of order {limits.ORDER}")


def grid_of(value: Any, where: str, *, ordered: bool = False) -> Grid:
    """From a number, a flat or nested list, a `Matrix`, a NumPy array or a torch tensor.

    `ordered` holds both sides to the limit on a loop's order.
    """
    rows = _listed(value, where)
    if not isinstance(rows, list | tuple):
        rows = [rows]
    if rows and isinstance(_listed(rows[0], where), list | tuple):
        rows, flat = [_listed(row, where) for row in rows], False
    else:
        rows, flat = [rows] if rows else [], True
    width = len(rows[0]) if rows else 0
    (check_order if ordered else check_entries)((len(rows), width), where)
    entries = []
    for i, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple):
            raise InputError(f"{where} mixes rows with single values: row {i} is not a list")
        if len(row) != width:
            raise InputError(
                f"{where} is ragged: row {i} has {len(row)} entries, row 1 has {width}"
            )
        try:
            for entry in row:
                entries.append(exact(entry))
        except ValueError as error:
            j = len(entries) % width + 1
            place = f", row {i}, column {j}," if not flat else f", entry {j}," if width > 1 else ""
            raise InputError(f"{where}{place} {error}") from None
    common_denominator((entry.denominator for entry in entries), len(entries), where)
    return Grid(tuple(entries), (len(rows), width), flat)


def _listed(value: Any, where: str) -> Any:
    if isinstance(value, Matrix):
        return value.rows
    if hasattr(value, "toarray"):
        check_entries(value.shape, where)
        value = value.toarray()
    if isinstance(value, np.ndarray) or hasattr(value, "detach"):
        check_entries(tuple(value.shape), where)
        if len(value.shape) > 2:
            raise InputError(f"{where} is {_times(value.shape)}, but a matrix has two dimensions")
        if isinstance(value, np.ndarray) and value.dtype.kind in "mM":
            raise InputError(f"{where} holds dates or times, but real numbers are expected")
        return value.tolist()
    return value


def _size(count: int | None) -> Size | None:
    return None if count is None else Size(count)


def parse_vector(value: Any, where: str, size: int | None = None) -> Vector:
    """An exact vector, which may be empty. `where` starts each message: 'file: "field"'."""
    return grid_of(value, where).vector(where, _size(size))


def parse_matrix(
    value: Any, where: str, rows: int | None = None, columns: int | None = None
) -> Matrix:
    """An exact matrix, which may have no rows. `where` starts each message: 'file: "field"'."""
    return grid_of(value, where).matrix(where, _size(rows), _size(columns))
