"""The constants of the paper's Lemmas 3 and 4, and a point at which one of them fails."""

from dataclasses import dataclass
from fractions import Fraction

from certified.functions import FUNCTIONS, Function

SIGMOIDS = [name for name, sigma in FUNCTIONS.items() if sigma.is_sigmoid]


@dataclass(frozen=True)
class Lemmas:
    """Lemma 3 with this theta, and Lemma 4 with each (h, ybar)."""

    sigma: Function
    theta: Fraction
    reaches: tuple[tuple[Fraction, Fraction], ...]


@dataclass(frozen=True)
class LemmaFailure:
    """Lemma 3 fails at y with `theta`, or Lemma 4 with `reach`, which is (h, ybar)."""

    y: Fraction
    theta: Fraction | None = None
    reach: tuple[Fraction, Fraction] | None = None
