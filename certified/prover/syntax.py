"""Exact numbers and witnesses in Coq's syntax."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import fmpz

from certified.errors import Rejected
from certified.evidence.certificate import Pair, RangeWitness
from certified.exact import Matrix
from certified.functions import FUNCTIONS
from certified.functions.sector import Knot, Sector
from certified.model.expressions import Negation, Number, Scalar, Unary

_LONG_RUN = 8  # `zeros` is quicker to read, for Coq too, than this many
_DECIMAL_PLACES = 30
_SHORT_DYADIC = 16  # 0.0625 was typed as a decimal; a finer binary fraction came from a float


def terms(value: Fraction) -> tuple[str, str]:
    """The numerator and the denominator. A short decimal keeps its digits, over a power of ten."""
    p, q = value.numerator, value.denominator
    if 10**_DECIMAL_PLACES % q == 0 and (q % 5 == 0 or q <= _SHORT_DYADIC):
        ten = next(10**k for k in itertools.count() if 10**k % q == 0)
        p, q = p * ten // q, ten
    # FLINT prints integers of any length; str() stops at 4300 digits.
    return str(fmpz(p)), str(fmpz(q))


def number(value: Fraction) -> str:
    p, q = terms(value)
    return p if q == "1" else f"{p} # {q}"


def binary(value: float) -> str:
    """The literal of exactly this float. Python's names for infinity and NaN are not Coq's."""
    if not math.isfinite(value):
        return "nan"
    return re.sub(r"\.?0*p", "p", float(value).hex()) if value else "0"


def real_literal(value: Fraction) -> str:
    """What Coq reads as the real number with exactly these `terms`."""
    p, q = terms(value)
    if q.rstrip("0") != "1" or len(q) > _DECIMAL_PLACES + 1:
        return f"{p} / {q}"
    places = len(q) - 1
    digits = p.lstrip("-").rjust(places + 1, "0")
    return f"{'-' * (value < 0)}{digits[:-places]}.{digits[-places:]}" if places else p


def with_signed_numbers(scalar: Scalar) -> Scalar:
    """Coq reads a minus sign before digits as part of the number."""
    if isinstance(scalar, Negation):
        operand = with_signed_numbers(scalar.operand)
        if isinstance(operand, Number) and operand.name is None:
            return Number(-operand.value)
    return scalar


def domain(function: Unary) -> str | None:
    """The condition on its argument y, if it has one."""
    return FUNCTIONS[function.name].gallina_domain if function.name in FUNCTIONS else None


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


def side(low: Fraction, high: Fraction) -> str:
    return f"({number(low)}, {number(high)})"


def box(sides: Iterable[tuple[Fraction, Fraction]]) -> str:
    return stacked(itertools.starmap(side, sides))


def maybe(value: Fraction | None) -> str:
    return optional(None if value is None else argument(value))


def _knot(knot: Knot) -> str:
    return f"Knot {maybe(knot.low)} {maybe(knot.high)} {argument(knot.gain)}"


def sector(value: Sector) -> str:
    slope, theta = argument(value.slope), argument(value.theta)
    return f"Sector {slope} {theta} {maybe(value.ybar)} {listed(map(_knot, value.knots))}"


def pair(value: Pair) -> str:
    if value.first < 0 or value.second < 0:
        raise Rejected("a pair names an excess that the model lacks")
    return f"Pair {value.first} {value.second} {argument(value.multiplier)} {argument(value.ratio)}"


def range_witness(how: RangeWitness | None) -> str:
    if how is None:
        return "ByInverse"
    own = f"{argument(how.radius)} {vector(how.multipliers)}"
    return f"ByPairs {own} {argument(how.weight)}" if how.weight else f"ByMultipliers {own}"


def activation(name: str) -> str:
    """The constructor in Registry.v. Any other name is a KeyError, and never Coq code."""
    return f"Registry.{FUNCTIONS[name].constructor}"
