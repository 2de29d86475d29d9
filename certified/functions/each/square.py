"""y times y."""

from fractions import Fraction

import numpy as np
from flint import arb

from certified.exact import ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import Smooth

_LARGEST = 2**512


class Square(Smooth):
    name, constructor = "square", "Square"
    gallina = "y * y"
    range = (ZERO, None)
    turning_points = (Enclosure.point(ZERO),)

    def ball(self, y: arb) -> arb:
        return y * y

    def slope_ball(self, y: arb) -> arb:
        return 2 * y

    def exact_value(self, y: Fraction) -> Fraction:
        return y * y

    def exact_slope(self, y: Fraction) -> Fraction:
        return 2 * y

    def require_domain(self, y: Enclosure) -> None:
        if y.magnitude > _LARGEST:
            raise self.refusal(y, "it is enormous")

    def floats(self, y: Floats) -> Floats:
        return np.asarray(y * y)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(2 * y)
