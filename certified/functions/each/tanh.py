"""The hyperbolic tangent."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import BITS, Enclosure, decay
from certified.functions.function import Strip
from certified.functions.shapes import SShape


class Tanh(SShape):
    name, aliases, is_activation = "tanh", ("tansig",), True
    constructor, gallina = "Tanh", "tanh y"
    range, strip = (-ONE, ONE), Strip(Enclosure(-ONE, ONE))
    secants = Enclosure(ZERO, ONE)
    is_sigmoid = True

    def value(self, y: Fraction, bits: int = BITS) -> Enclosure:
        return enclose_tanh(y, bits)

    def slope(self, distance: Fraction) -> Enclosure:
        t = self.value(distance)
        return Enclosure(1 - t.high**2, 1 - t.low**2)

    def floats(self, y: Floats) -> Floats:
        return np.tanh(y)

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(1 - np.tanh(y) ** 2)


@lru_cache(maxsize=1 << 14)
def enclose_tanh(y: Fraction, bits: int) -> Enclosure:
    if y <= 0:
        return enclose_tanh(-y, bits).affine(-1) if y else Enclosure.point(ZERO)
    e = decay(2 * y, bits + 2)
    return Enclosure((1 - e.high) / (1 + e.high), (1 - e.low) / (1 + e.low)).rounded(bits)
