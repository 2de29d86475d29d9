"""The square root. It is defined at 0, but has no slope there."""

import math
from fractions import Fraction

import numpy as np
from flint import arb

from certified.exact import ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import End
from certified.functions.smooth import (
    Smooth,
)


class Sqrt(Smooth):
    name, constructor = "sqrt", "Sqrt"
    gallina, gallina_domain = "sqrt y", "0 <= y"
    range = (ZERO, None)

    def ball(self, y: arb) -> arb:
        return y.sqrt()

    def slope_ball(self, y: arb) -> arb:
        return 1 / (2 * y.sqrt())

    def exact_value(self, y: Fraction) -> Fraction | None:
        root = Fraction(math.isqrt(y.numerator), math.isqrt(y.denominator))
        return root if root * root == y else None

    def exact_slope(self, y: Fraction) -> Fraction | None:
        root = self.exact_value(y)
        return 1 / (2 * root) if root else None

    def require_domain(self, y: Enclosure) -> None:
        if y.low < 0:
            raise self.refusal(y, "it needs a number that is not negative")

    def slopes(self, low: End, high: End) -> Enclosure:
        if low == 0:
            raise self.refusal(Enclosure.point(ZERO), "its slope there is infinite")
        return super().slopes(low, high)

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.sqrt(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(0.5 / np.sqrt(y))

    def room_floats(self, y: Floats) -> Floats:
        return np.asarray(y)
