"""The forms that the value of a model's entry can have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Numbers:
    """A number, a vector or a matrix, or a reference to one. `shape` names the axes."""

    shape: tuple[str, ...] = ()


@dataclass(frozen=True)
class Text:
    """Any text, or one of the `options` in any case and with any padding."""

    options: tuple[str, ...] = ()
    or_number: bool = False
    """A number stands for its own text."""


@dataclass(frozen=True)
class Flag:
    pass


@dataclass(frozen=True)
class Reference:
    """The name of a file."""


@dataclass(frozen=True)
class Pair:
    """[low, high]."""

    may_be_open: bool = False
    """A null leaves its side open."""


@dataclass(frozen=True)
class ListOf:
    item: Form
    or_one: bool = False
    """One item may stand without its list."""


@dataclass(frozen=True)
class ByName:
    """A table whose keys are the user's own names."""

    item: Form


@dataclass(frozen=True)
class Key:
    form: Form
    meaning: str = ""
    is_required: bool = False

    @property
    def description(self) -> str:
        shape = " by ".join(self.form.shape) if isinstance(self.form, Numbers) else ""
        return f"{self.meaning} Size: {shape}.".strip() if shape else self.meaning


@dataclass(frozen=True)
class Layout:
    """A table with these keys and no others. A document has them in this order."""

    keys: Mapping[str, Key]
    one_of: tuple[str, ...] = ()
    """Exactly one of these is given."""
    is_never_empty: bool = False


@dataclass(frozen=True)
class Either:
    forms: tuple[Form, ...]


Form = Numbers | Text | Flag | Reference | Pair | ListOf | ByName | Layout | Either


def alternatives(form: Form) -> list[Form]:
    """The forms that a value may have, or each item of it if it is a list."""
    match form:
        case Either(forms):
            return [found for option in forms for found in alternatives(option)]
        case ListOf(item):
            return alternatives(item)
    return [form]


def under(form: Form, key: str) -> Form:
    """The form of one entry of a table."""
    for option in alternatives(form):
        if isinstance(option, ByName):
            return option.item
        if isinstance(option, Layout) and key in option.keys:
            return option.keys[key].form
    raise KeyError(key)
