"""What a function declares. The checkers and the search use nothing else about it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.errors import Rejected
from certified.exact import ZERO, Floats
from certified.functions.enclosure import BITS, Enclosure

End = Fraction | None
"""An end of an interval. None stands for the infinity on that side."""


@dataclass(frozen=True)
class Strip:
    """f(y) - left min(y, 0) - right max(y, 0) lies within `gap` for all y."""

    gap: Enclosure
    left: Fraction = ZERO
    right: Fraction = ZERO


class Function(ABC):
    """A function f of one real variable. Its twin in Coq is coq/Functions/Each/<constructor>.v."""

    name: str
    aliases: tuple[str, ...] = ()
    is_activation: bool = False
    """Whether a layer may have it. Any function may stand in a formula."""

    constructor: str
    """Its name in Registry.v."""
    gallina: str
    """f(y) as a Gallina term, convertible with `sigma`."""
    gallina_domain: str | None = None
    """The domain as a proposition in y, convertible with `in_domain`. None for all reals."""

    range: tuple[End, End] = (None, None)
    secants: Enclosure | None = None
    """Every difference quotient over all reals, if they are bounded."""
    strip: Strip | None = None
    kinks: tuple[Fraction, ...] = ()
    """The inputs at which there is no derivative."""
    is_piecewise_linear: bool = False
    is_sigmoid: bool = False
    """Odd, within [-1, 1], of slope 1 at 0, rising, and f(y)/y never rises on y > 0."""

    @property
    def lipschitz(self) -> Fraction | None:
        return None if self.secants is None else self.secants.magnitude

    @abstractmethod
    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        """Enclose f(y), to within about 2^-bits. Raises Rejected outside the domain."""

    @abstractmethod
    def image(self, y: Enclosure) -> Enclosure:
        """Enclose f on all of y. Raises Rejected unless y lies in the domain."""

    @abstractmethod
    def slopes(self, low: End, high: End) -> Enclosure:
        """Enclose every difference quotient and derivative on [low, high].

        Raises Rejected unless the interval lies in the domain and they are bounded on it.
        """

    # The rest is floating point: for searching and showing, never for a verdict.

    @abstractmethod
    def floats(self, y: Floats) -> Floats:
        """f(y); not finite outside the domain."""

    @abstractmethod
    def slope_floats(self, y: Floats) -> Floats:
        """f'(y); at a kink, the mean of the two slopes."""

    @abstractmethod
    def bend_floats(self, y: Floats) -> Floats:
        """The kinks and inflections, along a new last axis; if there is no end of them, those
        within a period of y. Between them f is convex or concave.
        """

    def room_floats(self, y: Floats) -> Floats:
        """How far y can move before it meets the domain's edge; not positive outside."""
        return np.full(np.shape(y), np.inf)

    def unbounded(self) -> Rejected:
        return Rejected(f"the slope of {self.name} has no bound over all reals")


def clip(y: Fraction, low: End, high: End) -> Fraction:
    if low is not None and y < low:
        return low
    return high if high is not None and y > high else y


def repeated(points: list[float], y: Floats) -> Floats:
    """The same points for every entry of y."""
    return np.broadcast_to(np.array(points, dtype=float), (*np.shape(y), len(points)))
