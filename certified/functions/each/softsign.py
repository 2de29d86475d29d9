"""y / (1 + |y|)."""

from fractions import Fraction

import numpy as np

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import BITS, Enclosure
from certified.functions.function import Strip
from certified.functions.shapes import SShape


class Softsign(SShape):
    name, aliases, is_activation = "softsign", ("elliotsig",), True
    constructor, gallina = "Softsign", "y / (1 + Rabs y)"
    range, strip = (-ONE, ONE), Strip(Enclosure(-ONE, ONE))
    secants = Enclosure(ZERO, ONE)
    is_sigmoid = True

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return Enclosure.point(y / (1 + abs(y))).shortened(bits)

    def slope(self, distance: Fraction) -> Enclosure:
        return Enclosure.point(1 / (1 + distance) ** 2)

    def floats(self, y: Floats) -> Floats:
        return np.asarray(y / (1 + np.abs(y)))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray((1 / (1 + np.abs(y))) ** 2)
