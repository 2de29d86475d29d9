"""A place in an untrusted certificate.json. Each error names the file and the place."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from certified.errors import InputError
from certified.exact import Matrix, Vector
from certified.model import Model, limits, model_from_document
from certified.model.arrays import parse_matrix, parse_vector
from certified.model.fields import check_keys, suggestion
from certified.model.numbers import described, parse_number, quoted

T = TypeVar("T")

_MOST_ITEMS = 10 * limits.ORDER


@dataclass(frozen=True)
class Entry:
    value: Any
    source: str
    path: str = ""

    @property
    def where(self) -> str:
        return f"{self.source}: {quoted(self.path)}"

    def _expect(self, kind: type, words: str) -> Any:
        if self.value is None:
            raise InputError(f"{self.where} is missing")
        if not isinstance(self.value, kind):
            raise InputError(f"{self.where} is {described(self.value)}, but {words} is expected")
        return self.value

    def table(self, *keys: str) -> Entry:
        """This entry, once it is known to be a table with no other keys."""
        prefix = f"{self.path}." if self.path else ""
        check_keys(self._expect(Mapping, "a table"), keys, self.source, prefix)
        return self

    def __getitem__(self, key: str) -> Entry:
        path = f"{self.path}.{key}" if self.path else key
        return Entry(self._expect(Mapping, "a table").get(key), self.source, path)

    def optional(self, read: Callable[[Entry], T]) -> T | None:
        return None if self.value is None else read(self)

    def each(self, read: Callable[[Entry], T]) -> tuple[T, ...]:
        """Read every item of a list. A missing list is empty."""
        items = [] if self.value is None else self._expect(list, "a list")
        if len(items) > _MOST_ITEMS:
            raise InputError(f"{self.where} has more than the limit of {_MOST_ITEMS} items")
        return tuple(
            read(Entry(item, self.source, f"{self.path}[{i}]")) for i, item in enumerate(items)
        )

    def flag(self) -> bool:
        return bool(self._expect(bool, "true or false"))

    def index(self) -> int:
        return int(self._expect(int, "a whole number"))

    def choice(self, options: Collection[str]) -> str:
        name = str(self._expect(str, "a name"))
        if name not in options:
            raise InputError(f"{self.where} is {quoted(name)}; {suggestion(name, options)}")
        return name

    def number(self) -> Fraction:
        return parse_number(self._expect(object, "a number"), self.where)

    def vector(self) -> Vector:
        return parse_vector(self._expect(list, "a list"), self.where)

    def matrix(self) -> Matrix:
        return parse_matrix(self._expect(list, "a list of rows"), self.where)

    def model(self) -> Model:
        return model_from_document(self._expect(Mapping, "a table"), self.where)
