"""Functions with a continuous derivative, enclosed by Arb.

On an interval the value has its extremes at the ends or where the slope is 0, and the slope at the
ends or at an inflection. A function declares those points.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb, ctx, fmpq

from certified.errors import Rejected
from certified.exact import Floats
from certified.functions.enclosure import BITS, Enclosure
from certified.functions.function import End, Function, repeated
from certified.numerals import show

_GUARD_BITS = 64
_SPARE_BITS = 20
"""Enclosures are widened by 2^-(bits + this), times the sizes, so that Coq's lie within them."""


class Smooth(Function):
    rational_point: tuple[Fraction, Fraction, Fraction] | None = None
    """(y, f(y), f'(y)), for a function that is rational at one point only."""
    turning_points: tuple[Enclosure, ...] = ()
    """Between them these hold every point at which the slope changes sign."""
    inflections: tuple[Enclosure, ...] = ()
    """Likewise for the second derivative."""

    @abstractmethod
    def ball(self, y: arb) -> arb:
        """f(y)."""

    @abstractmethod
    def slope_ball(self, y: arb) -> arb:
        """f'(y)."""

    def exact_value(self, y: Fraction) -> Fraction | None:
        point = self.rational_point
        return point[1] if point and y == point[0] else None

    def exact_slope(self, y: Fraction) -> Fraction | None:
        point = self.rational_point
        return point[2] if point and y == point[0] else None

    def turning_points_near(self, y: Enclosure) -> Iterable[Enclosure]:
        """A periodic function gives those of one period that starts at y's lower end."""
        return self.turning_points

    def inflections_near(self, y: Enclosure) -> Iterable[Enclosure]:
        return self.inflections

    def require_domain(self, y: Enclosure) -> None:
        """Raise Rejected unless f can be enclosed on all of y."""

    def refusal(self, y: Enclosure, reason: str) -> Rejected:
        where = f"at {show(y.low)}" if y.is_point else f"on [{show(y.low)}, {show(y.high)}]"
        return Rejected(f"{self.name} cannot be taken {where}: {reason}")

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        self.require_domain(Enclosure.point(y))
        return self._values(Enclosure.point(y), bits)

    def image(self, y: Enclosure) -> Enclosure:
        self.require_domain(y)
        return _extremes(self._values, y, self.turning_points_near)

    def slopes(self, low: End, high: End) -> Enclosure:
        if low is None or high is None:
            if self.secants is None:
                raise self.unbounded()
            return self.secants
        self.require_domain(Enclosure(low, high))
        return _extremes(self._slopes, Enclosure(low, high), self.inflections_near)

    def bend_floats(self, y: Floats) -> Floats:
        return repeated([float(point.middle) for point in self.inflections], y)

    def _values(self, y: Enclosure, bits: int = BITS) -> Enclosure:
        if y.is_point and (exact := self.exact_value(y.low)) is not None:
            return Enclosure.point(exact).shortened(bits)
        low, high = self.range
        known = None if low is None or high is None else Enclosure(low, high)
        return _within(enclose(self.ball, y, bits), known)

    def _slopes(self, y: Enclosure) -> Enclosure:
        if y.is_point and (exact := self.exact_slope(y.low)) is not None:
            return Enclosure.point(exact)
        return _within(enclose(self.slope_ball, y, BITS), self.secants)


def _extremes(
    on: Callable[[Enclosure], Enclosure],
    y: Enclosure,
    inner: Callable[[Enclosure], Iterable[Enclosure]],
) -> Enclosure:
    if y.is_point:
        return on(y)
    places = [Enclosure.point(y.low), Enclosure.point(y.high)]
    places += [_within(place, y) for place in inner(y) if overlap(place, y)]
    values = [on(place) for place in places]
    return Enclosure(min(value.low for value in values), max(value.high for value in values))


def overlap(a: Enclosure, b: Enclosure) -> bool:
    return a.low <= b.high and b.low <= a.high


def _within(a: Enclosure, b: Enclosure | None) -> Enclosure:
    return a if b is None else Enclosure(max(a.low, b.low), min(a.high, b.high))


@lru_cache(maxsize=1 << 14)
def enclose(f: Callable[[arb], arb], y: Enclosure, bits: int) -> Enclosure:
    """f on a narrow y, rounded outward."""
    with ctx.workprec(bits + _GUARD_BITS + int(y.magnitude).bit_length()):
        ball = _ball(y.low) if y.is_point else _ball(y.low).union(_ball(y.high))
        value = f(ball)
        if not value.is_finite():
            raise Rejected(f"a function has no finite enclosure at {show(y.low)}")
        value += arb(0, 1) * (1 + abs(ball)) * (1 + abs(value)) / 2 ** (bits + _SPARE_BITS)
        return Enclosure(_fraction(value.lower()), _fraction(value.upper())).rounded(bits)


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _fraction(exact: arb) -> Fraction:
    mantissa, exponent = exact.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def near(decimal: str) -> Enclosure:
    """Within a unit of the decimal's last place."""
    unit = Fraction(1, 10 ** len(decimal.partition(".")[2]))
    return Enclosure(Fraction(decimal) - unit, Fraction(decimal) + unit)


def _pi(_: arb) -> arb:
    return arb.pi()


def multiples_of_pi(y: Enclosure, offset: Fraction) -> list[Enclosure]:
    """(k + offset) pi for four whole k in a row, the first of them not past y's lower end."""
    bits = BITS + _GUARD_BITS + int(abs(y.low)).bit_length()
    pi = enclose(_pi, Enclosure.point(Fraction(0)), bits)
    first = math.floor(min(y.low / pi.low, y.low / pi.high) - offset)
    return [pi.affine(k + offset) for k in range(first, first + 4)]


def multiples_of_pi_floats(y: Floats, offset: float) -> Floats:
    """(k + offset) pi, for more than a period on either side of y."""
    nearest = np.round(np.asarray(y) / np.pi - offset)
    return np.asarray((nearest[..., None] + np.arange(-3, 4) + offset) * np.pi)


def logistic_ball(y: arb) -> arb:
    return 1 / (1 + (-y).exp()) if y.mid() >= 0 else y.exp() / (1 + y.exp())


def logistic_floats(y: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -y)))
