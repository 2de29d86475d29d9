"""The logistic function, by way of (1 + tanh(y/2)) / 2."""

from fractions import Fraction

import numpy as np

from certified.exact import ONE, ZERO, Floats
from certified.functions.each.tanh import enclose_tanh
from certified.functions.enclosure import BITS, Enclosure
from certified.functions.function import Strip
from certified.functions.shapes import SShape


class Logistic(SShape):
    name, aliases, is_activation = "logistic", ("logsig", "sigmoid"), True
    constructor, gallina = "Logistic", "1 / (1 + exp (- y))"
    range, strip = (ZERO, ONE), Strip(Enclosure(ZERO, ONE))
    secants = Enclosure(ZERO, ONE / 4)

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return enclose_tanh(y / 2, bits).affine(ONE / 2, ONE / 2)

    def slope(self, distance: Fraction) -> Enclosure:
        s = self.value(distance)
        return Enclosure(s.high * (1 - s.high), s.low * (1 - s.low))

    def floats(self, y: Floats) -> Floats:
        return np.asarray((1 + np.tanh(y / 2)) / 2)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray((1 - np.tanh(y / 2) ** 2) / 4)
