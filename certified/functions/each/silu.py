"""y times the logistic function of y."""

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.smooth import Smooth, logistic_ball, logistic_floats, near


class Silu(Smooth):
    name, aliases, is_activation = "silu", ("swish",), True
    constructor, gallina = "Silu", "y / (1 + exp (- y))"
    range, strip = (-ONE, None), Strip(Enclosure(-ONE, ZERO), right=ONE)
    secants = Enclosure(-ONE / 7, 1 + ONE / 7)
    rational_point = (ZERO, ZERO, ONE / 2)
    turning_points = (near("-1.278465"),)
    inflections = (near("-2.399357280515468"), near("2.399357280515468"))

    def ball(self, y: arb) -> arb:
        return y * logistic_ball(y)

    def slope_ball(self, y: arb) -> arb:
        return logistic_ball(y) * (1 + y * logistic_ball(-y))

    def floats(self, y: Floats) -> Floats:
        return np.asarray(y * logistic_floats(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(logistic_floats(y) * (1 + y * logistic_floats(-y)))
