"""y above 0, and exp(y) - 1 below."""

from fractions import Fraction

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.smooth import Smooth


class Elu(Smooth):
    name, is_activation = "elu", True
    constructor, gallina = "Elu", "Rmax 0 y + Rmin 0 (exp y - 1)"
    range, strip = (-ONE, None), Strip(Enclosure(-ONE, ZERO), right=ONE)
    secants = Enclosure(ZERO, ONE)

    def ball(self, y: arb) -> arb:
        return y if y >= 0 else y.expm1()

    def slope_ball(self, y: arb) -> arb:
        return arb(1) if y >= 0 else y.exp()

    def exact_value(self, y: Fraction) -> Fraction | None:
        return y if y >= 0 else None

    def exact_slope(self, y: Fraction) -> Fraction | None:
        return ONE if y >= 0 else None

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.maximum(y, 0) + np.expm1(np.minimum(y, 0)))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(y, 0)))
