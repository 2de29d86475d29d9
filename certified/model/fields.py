"""Reading a table field by field: checked values out, and a self-contained copy kept."""

from __future__ import annotations

import difflib
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import ZERO, Matrix, Vector
from certified.model import limits
from certified.model.arrays import Grid, Shape, Size, fits, grid_of
from certified.model.numbers import (
    Numeral,
    common_denominator,
    described,
    looks_like_number,
    number_text,
    quoted,
)
from certified.model.provenance import SourceFile
from certified.model.readers.folder import Folder


def suggestion(name: str, known: Collection[str]) -> str:
    """The nearest known name as a question, or else a list of them."""
    folded = {option.lower(): option for option in known}
    if nearest := difflib.get_close_matches(name.strip().lower()[:100], folded, 1):
        return f"did you mean {quoted(folded[nearest[0]])}?"
    return "known: " + ", ".join(map(quoted, list(known)[:30]))


def check_keys(table: Iterable[Any], known: Collection[str], source: str, prefix: str = "") -> None:
    """Refuse an unknown key, naming the nearest known one."""
    for key in table:
        if key not in known:
            name = key if isinstance(key, str) else described(key)
            raise InputError(
                f"{source}: unknown key {quoted(prefix + name)}; {suggestion(name, known)}"
            )


@dataclass
class Source:
    """What all the tables of one file share. With no folder, references are refused."""

    name: str
    folder: Folder | None = None
    notes: list[str] = field(default_factory=list)
    values: int = 0
    denominator: int = 1
    files: list[SourceFile] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.folder is not None:
            self.folder.notes, self.folder.files = self.notes, self.files

    @staticmethod
    def beside(path: Path) -> Source:
        return Source(str(path), Folder(path.parent))

    @staticmethod
    def in_python(name: str) -> Source:
        return Source(name, Folder(None))

    def count(self, numbers: Vector, where: str) -> None:
        self.values += len(numbers)
        if self.values > limits.VALUES:
            raise InputError(f"{where} takes the total past the limit of {limits.VALUES} numbers")
        denominators = {number.denominator for number in numbers} | {self.denominator}
        self.denominator = common_denominator(denominators, self.values, where)


class Fields:
    """One table. `document` collects each field that is read, with numbers as strings.

    A null counts as missing.
    """

    def __init__(self, data: Any, source: Source, path: str = "") -> None:
        self.source, self.path = source, path
        self.prefix = f"{path}." if path else ""
        if not isinstance(data, Mapping):
            where = quoted(path) if path else "the content"
            raise InputError(
                f"{source.name}: {where} is {described(data)}, but a table is expected"
            )
        self.data = dict(data)
        self.document: dict[str, Any] = {}

    def __contains__(self, key: str) -> bool:
        return self.data.get(key) is not None

    def allow(self, *keys: str) -> Fields:
        check_keys(self.data, keys, self.source.name, self.prefix)
        return self

    def label(self, key: str) -> str:
        return quoted(self.prefix + key)

    def where(self, key: str) -> str:
        return f"{self.source.name}: {self.label(key)}"

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.where(key)} {cause}")

    def mistyped(self, key: str, expected: str) -> InputError:
        return self.error(key, f"is {described(self.data[key])}, but {expected} is expected")

    def raw(self, key: str) -> Any:
        if key not in self:
            raise self.error(key, "is missing")
        return self.data[key]

    def rows(self, key: str, matrix: Matrix) -> Size:
        return self._size(key, matrix.shape[0], "row")

    def columns(self, key: str, matrix: Matrix) -> Size:
        return self._size(key, matrix.shape[1], "column")

    def _size(self, key: str, count: int, noun: str) -> Size:
        return Size(count, f"{self.label(key)} has {counted(count, noun)}")

    def table(self, key: str) -> Fields:
        child = Fields(self.raw(key), self.source, self.prefix + key)
        self.document[key] = child.document
        return child

    def tables(self, key: str, most: int) -> list[Fields]:
        items = self.raw(key)
        if not isinstance(items, list | tuple):
            raise self.mistyped(key, "a list")
        if len(items) > most:
            raise self.error(key, f"has {len(items)} items, past the limit of {most}")
        path = self.prefix + key
        children = [Fields(item, self.source, f"{path}[{i}]") for i, item in enumerate(items)]
        self.document[key] = [child.document for child in children]
        return children

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        self.document[key] = text = self.as_text(key, self.raw(key))
        return text

    def as_text(self, key: str, value: Any) -> str:
        if not isinstance(value, str) or isinstance(value, Numeral):
            raise self.error(key, f"holds {described(value)}, but text in quotes is expected")
        if len(value) > limits.TEXT:
            raise self.error(key, f"is longer than the limit of {limits.TEXT} characters")
        if any("\ud800" <= character <= "\udfff" for character in value):
            raise self.error(key, "holds half of a Unicode surrogate pair")
        return str(value)

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        """One of the options, in any case and with any padding."""
        name = self.text(key, default).strip().lower()
        if name not in options:
            raise self.error(key, f"is {quoted(name)}; {suggestion(name, options)}")
        self.document[key] = name
        return name

    def flag(self, key: str) -> bool:
        if key not in self:
            return False
        if not isinstance(self.data[key], bool | np.bool_):
            raise self.mistyped(key, "true or false")
        self.document[key] = flag = bool(self.data[key])
        return flag

    def number(self, key: str) -> Fraction:
        entries = self._grid(key, lambda shape: shape == (1, 1)).entries
        if len(entries) != 1:
            raise self.error(key, f"holds {len(entries)} numbers, but one is expected")
        self.document[key] = number_text(entries[0])
        return entries[0]

    def whole(self, key: str, most: int = limits.ORDER, least: int = 1) -> int:
        number = self.number(key)
        if number.denominator != 1 or not least <= number <= most:
            raise self.mistyped(key, f"a whole number from {least} to {most}")
        return number.numerator

    def vector(self, key: str, size: Size) -> Vector:
        """Zero when missing."""
        if key not in self:
            return (ZERO,) * size.count
        if isinstance(self.data[key], Mapping):
            self.data[key] = self._sum(key, size)
        grid = self._grid(key, lambda shape: sorted(shape) == [1, size.count])
        vector = grid.vector(self.where(key), size)
        self.document[key] = list(map(number_text, vector))
        return vector

    def _sum(self, key: str, size: Size) -> Vector:
        """{"sum": [a, b]}, because PyTorch keeps an RNN's bias in two parts."""
        table = Fields(self.data[key], self.source, self.prefix + key).allow("sum")
        parts = table.raw("sum")
        if not isinstance(parts, list | tuple) or len(parts) != 2 or any(p is None for p in parts):
            raise table.mistyped("sum", "a list of two vectors")
        table.data = {"sum[0]": parts[0], "sum[1]": parts[1]}
        left, right = (table.vector(part, size) for part in table.data)
        return tuple(a + b for a, b in zip(left, right, strict=True))

    def each(self, key: str, size: Size) -> Vector:
        """A vector, or one number that stands for every entry."""
        grid = self._grid(key, lambda shape: sorted(shape) in ([1, 1], [1, size.count]))
        if len(grid.entries) == 1:
            self.document[key] = number_text(grid.entries[0])
            return grid.entries * size.count
        self.document[key] = list(map(number_text, grid.entries))
        return grid.vector(self.where(key), size)

    def matrix(self, key: str, rows: Size | None = None, columns: Size | None = None) -> Matrix:
        def suits(shape: Shape) -> bool:
            return fits(shape, rows, columns) or (1 in shape and fits(shape[::-1], rows, columns))

        return self._matrix(key, self._grid(key, suits), rows, columns)

    def _matrix(self, key: str, grid: Grid, rows: Size | None, columns: Size | None) -> Matrix:
        matrix = grid.matrix(self.where(key), rows, columns)
        height, width = matrix.shape
        texts = list(map(number_text, grid.entries))
        self.document[key] = [texts[i * width : (i + 1) * width] for i in range(height)]
        return matrix

    def square(self, key: str) -> Matrix:
        matrix = self._matrix(key, self._grid(key, lambda shape: shape[0] == shape[1]), None, None)
        if matrix.shape[0] != matrix.shape[1]:
            raise self.error(key, "is {}x{}, but it must be square".format(*matrix.shape))
        return matrix

    def folder(self, key: str) -> Folder:
        if self.source.folder is None:
            raise self.error(key, f"is {described(self.data[key])}, but no file may be named here")
        return self.source.folder

    def peek(self, key: str, suits: Callable[[Shape], bool]) -> Grid:
        """The numbers of a field, neither checked for shape nor recorded."""
        value, where = self.raw(key), self.where(key)
        if isinstance(value, os.PathLike) or (isinstance(value, str) and _is_reference(value)):
            reference = os.fspath(value)
            where = f"{where} ({quoted(reference)})"
            grid = grid_of(self.folder(key).array(reference, where, suits), where, ordered=True)
            return replace(grid, flat=1 in grid.shape)
        return grid_of(value, where, ordered=True)

    def _grid(self, key: str, suits: Callable[[Shape], bool]) -> Grid:
        grid = self.peek(key, suits)
        if not grid.entries:
            raise self.error(key, "is empty")
        self.source.count(grid.entries, self.where(key))
        return grid


def _is_reference(text: str) -> bool:
    return not looks_like_number(text) and "." in text and any(map(str.isalpha, text))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
