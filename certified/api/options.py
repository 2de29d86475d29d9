"""Numbers given as options."""

from decimal import Decimal
from fractions import Fraction

from certified.model.numbers import parse_number

Number = int | float | str | Fraction | Decimal


def option_number(value: object, name: str) -> Fraction:
    """An option's exact value. A float stands for the decimal that Python prints for it."""
    return parse_number(repr(float(value)) if isinstance(value, float) else value, name)
