"""The constant pi, whatever y is."""

from fractions import Fraction

import numpy as np
from flint import arb

from certified.exact import ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import Smooth


class Pi(Smooth):
    name, constructor = "pi", "Pi"
    gallina = "PI"
    range = (Fraction(3), Fraction(4))
    secants = Enclosure.point(ZERO)

    def ball(self, y: arb) -> arb:
        return arb.pi()

    def slope_ball(self, y: arb) -> arb:
        return arb(0)

    def exact_slope(self, y: Fraction) -> Fraction:
        return ZERO

    def floats(self, y: Floats) -> Floats:
        return np.full(np.shape(y), np.pi)

    def slope_floats(self, y: Floats) -> Floats:
        return np.zeros(np.shape(y))
