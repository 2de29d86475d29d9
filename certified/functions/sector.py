"""A sector: the band about its value at the center in which a function stays."""

from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Vector


@dataclass(frozen=True)
class Knot:
    """The dead zone y - clip(y, low, high), and its gain. None leaves that side open."""

    low: Fraction | None
    high: Fraction | None
    gain: Fraction


@dataclass(frozen=True)
class Sector:
    """How one activation splits about its input y0 at the center. With v = y - y0,

        sigma(y) - sigma(y0) = slope v - sum_j gain_j dz_j(y) - theta p,    p (v - p) >= 0,

    for |v| <= ybar, or for all reals when ybar is None.
    """

    slope: Fraction
    theta: Fraction
    ybar: Fraction | None = None
    knots: tuple[Knot, ...] = ()

    @property
    def gains(self) -> Vector:
        """The gain of each term: the dead zones, then p unless theta is zero."""
        return tuple(knot.gain for knot in self.knots) + ((self.theta,) if self.theta else ())
