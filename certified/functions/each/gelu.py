"""GELU in its tanh form, which is y times the logistic function of a cubic."""

import math

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.smooth import (
    Smooth,
    logistic_ball,
    logistic_floats,
    near,
)


class Gelu(Smooth):
    name, is_activation = "gelu", True
    constructor = "Gelu"
    gallina = "y / 2 * (1 + tanh (sqrt (2 / PI) * (y + 44715 / 1000000 * (y * y * y))))"
    range, strip = (-ONE, None), Strip(Enclosure(-ONE, ZERO), right=ONE)
    secants = Enclosure(-ONE / 4, 1 + ONE / 4)
    rational_point = (ZERO, ZERO, ONE / 2)
    turning_points = (near("-0.752461"),)
    inflections = (near("-1.418504008790828"), near("1.418504008790828"))

    def ball(self, y: arb) -> arb:
        return y * logistic_ball(_cubic_ball(y, 1))

    def slope_ball(self, y: arb) -> arb:
        u = _cubic_ball(y, 1)
        return logistic_ball(u) * (1 + _cubic_ball(y, 3) * logistic_ball(-u))

    def floats(self, y: Floats) -> Floats:
        return np.asarray(y * logistic_floats(_cubic_floats(y, 1)))

    def slope_floats(self, y: Floats) -> Floats:
        u = _cubic_floats(y, 1)
        return np.asarray(logistic_floats(u) * (1 + _cubic_floats(y, 3) * logistic_floats(-u)))


def _cubic_ball(y: arb, times: int) -> arb:
    """The cubic u for 1, and y u' for 3."""
    return (8 / arb.pi()).sqrt() * (y + times * 44715 * y * y * y / 10**6)


def _cubic_floats(y: Floats, times: int) -> Floats:
    flat = np.clip(y, -100, 100)  # beyond, the logistic function is 0 or 1
    return np.asarray(math.sqrt(8 / math.pi) * (flat + times * 0.044715 * flat * flat * flat))
