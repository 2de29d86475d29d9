"""ln(1 + exp(y))."""

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.smooth import Smooth, logistic_ball, logistic_floats


class Softplus(Smooth):
    name, is_activation = "softplus", True
    constructor, gallina = "Softplus", "ln (1 + exp y)"
    range, strip = (ZERO, None), Strip(Enclosure(ZERO, ONE), right=ONE)
    secants = Enclosure(ZERO, ONE)

    def ball(self, y: arb) -> arb:
        return y.exp().log1p() if y.mid() <= 0 else y + (-y).exp().log1p()

    def slope_ball(self, y: arb) -> arb:
        return logistic_ball(y)

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, y))

    def slope_floats(self, y: Floats) -> Floats:
        return logistic_floats(y)
