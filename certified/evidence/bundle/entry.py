"""A place in an untrusted certificate.json. Each error names the file and the place."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

from certified.errors import InputError
from certified.exact import Matrix, Vector
from certified.model import Model, limits, model_from_document
from certified.model.arrays import parse_matrix, parse_vector
from certified.model.fields import check_keys, suggestion
from certified.model.numbers import described, parse_number, quoted

T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    value: Any
    source: str
    path: str = ""
    most_items: int = 10 * limits.ORDER
    """Of any list from here down."""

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
        return Entry(self._expect(Mapping, "a table").get(key), self.source, path, self.most_items)

    def at_most(self, items: int) -> Entry:
        """This entry, with another limit on its lists."""
        return replace(self, most_items=items)

    def optional(self, read: Callable[[Entry], T]) -> T | None:
        return None if self.value is None else read(self)

    def each(self, read: Callable[[Entry], T]) -> tuple[T, ...]:
        """Read every item of a list. A missing list is empty."""
        items = [] if self.value is None else self._list("a list")
        places = (replace(self, value=v, path=f"{self.path}[{i}]") for i, v in enumerate(items))
        return tuple(map(read, places))

    def _list(self, words: str) -> list[Any]:
        items: list[Any] = self._expect(list, words)
        if any(isinstance(row, list) and len(row) > self.most_items for row in (items, *items)):
            raise InputError(
                f"{self.where} is far larger than it needs to be: it has more than the limit of"
                f" {self.most_items} items"
            )
        return items

    def flag(self) -> bool:
        return bool(self._expect(bool, "true or false"))

    def index(self) -> int:
        return int(self._expect(int, "a whole number"))

    def text(self) -> str:
        return str(self._expect(str, "a text"))

    def choice(self, options: Collection[str]) -> str:
        name = str(self._expect(str, "a name"))
        if name not in options:
            raise InputError(f"{self.where} is {quoted(name)}; {suggestion(name, options)}")
        return name

    def number(self) -> Fraction:
        return parse_number(self._expect(object, "a number"), self.where)

    def vector(self) -> Vector:
        return parse_vector(self._list("a list"), self.where)

    def matrix(self) -> Matrix:
        return parse_matrix(self._list("a list of rows"), self.where)

    def model(self) -> Model:
        return model_from_document(self._expect(Mapping, "a table"), self.where)
