"""A model's numbers, written so that a reader gets each of them back exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certified.exact import Matrix
from certified.model import expressions as e
from certified.numerals import show, show_exactly
from certified.report.model.listing import Numbers
from certified.report.model.mathml import Formula

SMALL_LOOP = 20
"""Neurons up to which a report holds all that is needed to rebuild the loop."""
_ALL_ENTRIES, _SOME_ENTRIES = 200_000, 2500
"""How many numbers are printed of a small loop, and of another: a few megabytes, or pages."""
_MOST_UNFOLDED, _FEW_UNFOLDED = 128, 32
"""Entries of one array, likewise."""
_PAGE_CHARACTERS = 112
"""Across a printed page, in the font of a matrix."""
_SPARSE_FROM, _SPARSE_SHARE = 200, 0.1
_SHORT_DIGITS, _DOUBLE_DIGITS = 10, 17
"""Up to the first, a decimal is no longer than a float32's. Likewise the second for a float64."""


@dataclass(frozen=True)
class Columns:
    """As many of a matrix's columns as fit a page. They count from 1."""

    first: int
    last: int
    rows: list[list[str]]


@dataclass(frozen=True)
class Array:
    """A matrix, a vector or a parameter. It has `blocks`, `values`, `nonzero` or a `summary`."""

    symbol: Formula
    shape: tuple[int, ...]
    binary: str = ""
    """Where given, each entry is the float of this format that is nearest to the decimal."""
    blocks: Sequence[Columns] = ()
    values: Sequence[str] = ()
    nonzero: Sequence[tuple[int, int, str]] | None = None
    summary: str = ""
    is_folded: bool = False

    @property
    def count(self) -> int:
        """Of the numbers that are shown."""
        return math.prod(self.shape) if self.nonzero is None else len(self.nonzero)


def arrays_of(numbers: Sequence[tuple[Formula, Numbers]], neurons: int) -> list[Array]:
    """In the given order. The smallest are written out, as far as there is room."""
    room = _ALL_ENTRIES if neurons <= SMALL_LOOP else _SOME_ENTRIES
    arrays = {}
    for i, (name, item) in sorted(enumerate(numbers), key=lambda pair: _size(pair[1][1])):
        room -= _size(item)
        if isinstance(item, e.Table):
            arrays[i] = (
                matrix_array(name, item.matrix) if room >= 0 else _summary(name, item.matrix)
            )
        elif isinstance(item, e.Number):
            texts, binary = _written([item.value])
            arrays[i] = Array(name, (), binary, values=texts)
        elif room >= 0:
            texts, binary = _written(item.values)
            arrays[i] = Array(name, (item.size,), binary, values=texts)
        else:
            arrays[i] = replace(_summary(name, Matrix.column(item.values)), shape=(item.size,))
    most = _MOST_UNFOLDED if neurons <= SMALL_LOOP else _FEW_UNFOLDED
    return [replace(array, is_folded=array.count > most) for _, array in sorted(arrays.items())]


def matrix_array(name: Formula, M: Matrix, digits: int | None = None) -> Array:
    """Exact, unless `digits` is given."""
    height, width = M.shape
    values = [value for row in M.rows for value in row]
    texts, binary = _written(values) if digits is None else ([show(v, digits) for v in values], "")
    array = Array(name, M.shape, binary)
    nonzero = [(k // width + 1, k % width + 1, texts[k]) for k, v in enumerate(values) if v]
    if len(values) >= _SPARSE_FROM and len(nonzero) <= _SPARSE_SHARE * len(values):
        return replace(array, nonzero=nonzero)
    if height == 1 < width:
        return replace(array, values=texts)
    characters = sum(max(map(len, texts[j::width])) + 2 for j in range(width))
    count = math.ceil(width / math.ceil(characters / _PAGE_CHARACTERS))
    rows = [texts[i * width : (i + 1) * width] for i in range(height)]
    blocks = [
        Columns(j + 1, min(j + count, width), [row[j : j + count] for row in rows])
        for j in range(0, width, count)
    ]
    return replace(array, blocks=blocks)


def _size(item: Numbers) -> int:
    if isinstance(item, e.Table):
        return item.matrix.shape[0] * item.matrix.shape[1]
    return item.size if isinstance(item, e.Constant) else 0


def _summary(name: Formula, M: Matrix) -> Array:
    values = M.floats
    ends = f"from about {show(float(values.min()), 3)} to {show(float(values.max()), 3)}"
    return Array(name, M.shape, summary=f"{np.count_nonzero(values)} nonzero entries, {ends}")


def _written(values: Sequence[Fraction]) -> tuple[list[str], str]:
    """The shortest texts that name these numbers, and the binary format that they need, if any."""
    if all(_is_decimal(value, _SHORT_DIGITS) for value in values):
        return [show(value, _SHORT_DIGITS) if value else "0" for value in values], ""
    doubles = np.array(values, dtype=float)
    is_binary = all(a == b for a, b in zip(values, doubles.tolist(), strict=True))
    with np.errstate(over="ignore"):
        singles = doubles.astype(np.float32)
    if is_binary and (singles == doubles).all():
        return [str(value).removesuffix(".0") for value in singles], "float32"
    if is_binary and not all(_is_decimal(value, _DOUBLE_DIGITS) for value in values):
        return [repr(value).removesuffix(".0") for value in doubles.tolist()], "float64"
    return list(map(show_exactly, values)), ""


def _is_decimal(value: Fraction, digits: int) -> bool:
    return not value or Fraction(show(value, digits)) == value
