"""The sets of which claims speak."""

from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Matrix, Vector


@dataclass(frozen=True)
class Ellipsoid:
    """The states with (x - center)' P (x - center) <= 1."""

    P: Matrix
    center: Vector


@dataclass(frozen=True)
class Range:
    """low <= model.signals[signal] <= high."""

    signal: int
    low: Fraction
    high: Fraction
