"""Exact numbers, and the templates that they fill, in Coq's syntax."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction

import jinja2
from flint import fmpz

from certified.exact import Matrix, Vector
from certified.functions import FUNCTIONS
from certified.functions.sector import Knot, Sector
from certified.resources import TEMPLATES

_LONG_RUN = 8  # `zeros` is quicker to read, for Coq too, than this many
_DECIMAL_PLACES = 30


def number(value: Fraction) -> str:
    """`p # q`. A short decimal keeps its digits, over a power of ten."""
    p, q = value.numerator, value.denominator
    if q % 5 == 0 and 10**_DECIMAL_PLACES % q == 0:
        ten = next(10**k for k in itertools.count() if 10**k % q == 0)
        p, q = p * ten // q, ten
    # FLINT prints integers of any length; str() stops at 4300 digits.
    return str(fmpz(p)) if q == 1 else f"{fmpz(p)} # {fmpz(q)}"


def argument(value: Fraction) -> str:
    text = number(value)
    return text if text.isdigit() else f"({text})"


def optional(text: str | None) -> str:
    return "None" if text is None else f"(Some {text})"


def listed(items: Iterable[str]) -> str:
    return f"[{'; '.join(items)}]"


def stacked(items: Iterable[str]) -> str:
    """A list with one item on each line."""
    return "[" + ";".join(f"\n    {item}" for item in items) + "]"


def vector(values: Sequence[Fraction]) -> str:
    parts: list[str] = []
    plain: list[str] = []
    for is_zero, group in itertools.groupby(values, lambda value: not value):
        run = list(group)
        if is_zero and len(run) >= _LONG_RUN:
            parts += [listed(plain)] if plain else []
            parts.append(f"zeros {len(run)}")
            plain = []
        else:
            plain += map(number, run)
    if not parts:
        return listed(plain)
    return f"({' ++ '.join([*parts, listed(plain)] if plain else parts)})"


def matrix(value: Matrix) -> str:
    return stacked(map(vector, value.rows))


def affine(on_x: Vector, on_s: Vector, offset: Fraction) -> str:
    return f"row {vector(on_x)} {vector(on_s)} {argument(offset)}"


def maybe(value: Fraction | None) -> str:
    return optional(None if value is None else argument(value))


def _knot(knot: Knot) -> str:
    return f"Knot {maybe(knot.low)} {maybe(knot.high)} {argument(knot.gain)}"


def sector(value: Sector) -> str:
    slope, theta = argument(value.slope), argument(value.theta)
    return f"Sector {slope} {theta} {maybe(value.ybar)} {listed(map(_knot, value.knots))}"


def activation(name: str) -> str:
    """The constructor in Registry.v. Any other name is a KeyError, and never Coq code."""
    return FUNCTIONS[name].constructor


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    filters = (number, argument, maybe, optional, stacked, vector, matrix, sector)
    environment.filters.update({function.__name__: function for function in filters})
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
