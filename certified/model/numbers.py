"""Exact numbers from text and from Python, and back to text."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np

from certified.errors import InputError
from certified.exact import ZERO
from certified.model import limits

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*+)(?:\.(\d*+))?(?:[eEdD]([+-]?\d++))?", re.ASCII)
_RATIO = re.compile(r"([+-]?\d++) *+/ *+(\d++)", re.ASCII)
_LARGEST = 10**limits.MAGNITUDE
_LONGEST = 10**limits.DIGITS


class Numeral(str):
    """An unquoted number of a JSON or TOML file, kept as written until its field is known."""

    __slots__ = ()


def quoted(text: str) -> str:
    """A user's text for a message: one short line."""
    short = text if len(text) <= 80 else text[:77] + "..."
    return json.dumps(short, ensure_ascii=not short.isprintable())


def described(value: object) -> str:
    """Any value for a message."""
    if isinstance(value, Numeral):
        return quoted(value)[1:-1]
    if isinstance(value, str):
        return quoted(value)
    if value is None or isinstance(value, bool | np.bool_):
        return json.dumps(None if value is None else bool(value))
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple | np.ndarray):
        return "a list"
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < _LARGEST):
        return str(value)
    return f"of type {type(value).__name__}"


def looks_like_number(text: str) -> bool:
    text = _tidied(text)
    return bool(_DECIMAL.fullmatch(text) or _RATIO.fullmatch(text)) or _is_not_finite(text)


def parse_number(value: object, where: str) -> Fraction:
    """The exact value: the decimal or p/q that text spells, or the binary value of a float."""
    try:
        return exact(value)
    except ValueError as error:
        raise InputError(f"{where} {error}") from None


def exact(value: object) -> Fraction:
    """`parse_number` for inner loops. The ValueError's text follows the name of the field."""
    if isinstance(value, str | Decimal):
        number = _from_text(str(value))
    elif isinstance(value, float | np.floating):
        if not math.isfinite(value):
            raise ValueError(f"is {value}, which is not a finite number")
        number = Fraction(*value.as_integer_ratio()) if value else ZERO
    elif isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        number = Fraction(int(value))
    elif isinstance(value, Fraction):
        is_plain = type(value.numerator) is type(value.denominator) is int
        number = value if is_plain else Fraction(int(value.numerator), int(value.denominator))
    else:
        raise ValueError(f"is {described(value)}, but a real number is expected")
    size, denominator = abs(number.numerator), number.denominator
    if size > _LARGEST and size > _LARGEST * denominator:
        raise ValueError(f"is larger than the limit of 1e{limits.MAGNITUDE}")
    if size >= _LONGEST or denominator >= _LONGEST:
        raise ValueError(f"has more than the limit of {limits.DIGITS} digits")
    return number


def _tidied(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def _is_not_finite(text: str) -> bool:
    return text.lower().lstrip("+-") in ("nan", "inf", "infinity")


def _from_text(text: str) -> Fraction:
    if text == "0":
        return ZERO
    tidy = _tidied(text)
    if ratio := _RATIO.fullmatch(tidy):
        numerator, denominator = _integer(ratio[1]), _integer(ratio[2])
        if not denominator:
            raise ValueError(f"is {quoted(text)}, which divides by zero")
        return Fraction(numerator, denominator)
    if decimal := _DECIMAL.fullmatch(tidy):
        sign, whole, part, power = decimal.groups("")
        digits, exponent = _integer(sign + whole + part), _integer(power or "0")
        if abs(exponent) > limits.EXPONENT:
            raise ValueError(f"is {quoted(text)}: its exponent is past the limit {limits.EXPONENT}")
        exponent -= len(part)
        return Fraction(digits * 10 ** max(exponent, 0), 10 ** max(-exponent, 0))
    if _is_not_finite(tidy):
        raise ValueError(f"is {tidy}, which is not a finite number")
    hint = " (write a decimal point, and no thousands separator)" if "," in text else ""
    raise ValueError(f"is {quoted(text)}, which is not a number{hint}")


def _integer(digits: str) -> int:
    if len(digits.lstrip("+-")) > limits.DIGITS:
        raise ValueError(f"has more than the limit of {limits.DIGITS} digits")
    return int(digits)


def common_denominator(denominators: Iterable[int], entries: int, where: str) -> int:
    """The least common multiple, refused as soon as exact arithmetic on it would not end."""
    allowed = min(limits.DENOMINATOR_BITS, limits.CLEARED_BITS // max(entries, 1))
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        if common.bit_length() > allowed:
            raise InputError(
                f"{where} needs a common denominator of more than the limit of {allowed} bits;"
                " round the numbers to decimals"
            )
    return common


@lru_cache(maxsize=1024)
def _decimal_places(denominator: int) -> int | None:
    return next((places for places in range(41) if 10**places % denominator == 0), None)


def number_text(number: Fraction) -> str:
    """A decimal where one of at most 40 places is exact, and otherwise p/q."""
    numerator, denominator = number.numerator, number.denominator
    places = _decimal_places(denominator)
    if not places:
        return str(number)
    digits = str(abs(numerator) * 10**places // denominator).zfill(places + 1)
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"
