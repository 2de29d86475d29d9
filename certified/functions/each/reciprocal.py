"""1 / y."""

from fractions import Fraction

import numpy as np
from flint import arb

from certified.exact import Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import Smooth


class Reciprocal(Smooth):
    name, constructor = "reciprocal", "Reciprocal"
    gallina, gallina_domain = "/ y", "y <> 0"

    def ball(self, y: arb) -> arb:
        return 1 / y

    def slope_ball(self, y: arb) -> arb:
        return -1 / (y * y)

    def exact_value(self, y: Fraction) -> Fraction:
        return 1 / y

    def exact_slope(self, y: Fraction) -> Fraction:
        return -1 / (y * y)

    def require_domain(self, y: Enclosure) -> None:
        if y.low <= 0 <= y.high:
            raise self.refusal(y, "a divisor must not be 0")

    def floats(self, y: Floats) -> Floats:
        return np.asarray(1 / y)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(-1 / (y * y))

    def room_floats(self, y: Floats) -> Floats:
        return np.asarray(np.abs(y))
