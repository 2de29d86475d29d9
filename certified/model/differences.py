"""Where a bundle's model and another one differ, in words."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from certified.model.fields import counted
from certified.model.numbers import exact, looks_like_number, quoted
from certified.plaintext import listed

_LABELS = ("name", "unit")
_LONGEST_NUMBER = 200
_LONGEST_FLOAT = 24
"""Characters in the shortest decimal that names a float."""


@dataclass(frozen=True)
class _Difference:
    """The first in one entry. `place` counts from 1 along each axis of an array."""

    key: str
    place: tuple[int, ...]
    stored: Any
    given: Any

    def __str__(self) -> str:
        axes = ("row", "column") if len(self.place) == 2 else ("item",) * len(self.place)
        place = "".join(f", {axis} {i}," for axis, i in zip(axes, self.place, strict=True))
        stored, given = _shown(self.stored), _shown(self.given)
        where = quoted(self.key) + place.replace(",,", ",")
        return f"{where} is {stored} in the bundle, but {given} in the model"


def describe_differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    """Of two documents: the first entry that differs, and the keys of the others."""
    found = list(_differences(stored, given))
    # A name or a unit is seldom what makes it another model.
    found.sort(key=lambda item: item.key.rpartition(".")[2] in _LABELS)
    if not found:
        return "their loops differ"
    first, *others = found
    keys = [quoted(item.key) for item in others]
    return f"{first}; they also differ in {listed(keys)}" if keys else str(first)


def _differences(
    stored: Any, given: Any, key: str = "", place: tuple[int, ...] = ()
) -> Iterator[_Difference]:
    if stored == given:
        return
    if isinstance(stored, Mapping) and isinstance(given, Mapping):
        for name in {**stored, **given}:
            if key or name not in ("name", "notes"):
                inner = f"{key}.{name}" if key else name
                yield from _differences(stored.get(name), given.get(name), inner)
    elif isinstance(stored, list) and isinstance(given, list) and _shape(stored) == _shape(given):
        for i, (old, new) in enumerate(zip(stored, given, strict=True)):
            if isinstance(old, Mapping):
                yield from _differences(old, new, f"{key}[{i}]")
            elif old != new:
                yield from _differences(old, new, key, (*place, i + 1))
                return
    else:
        yield _Difference(key, place, stored, given)


def _shape(items: list[Any]) -> tuple[int, ...]:
    return (len(items), len(items[0])) if items and isinstance(items[0], list) else (len(items),)


def _shown(value: Any) -> str:
    if value is None:
        return "missing"
    if isinstance(value, Mapping):
        return f"a table of {listed([quoted(key) for key in value])}"
    if isinstance(value, list):
        rows, *columns = _shape(value)
        return f"{rows}x{columns[0]}" if columns else f"a list of {counted(rows, 'item')}"
    if isinstance(value, str):
        is_plain = len(value) <= _LONGEST_NUMBER and looks_like_number(value)
        return _number(value) if is_plain else quoted(value)
    return str(value).lower()


def _number(text: str) -> str:
    """A document holds a binary float as a long fraction, which its owner would not know again."""
    with suppress(ValueError):
        value = exact(text)
        if len(text) > _LONGEST_FLOAT and float(value) == value:
            return f"the float {float(value)!r}"
    return text
