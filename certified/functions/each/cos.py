"""The cosine."""

from collections.abc import Iterable

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.smooth import Smooth, multiples_of_pi, multiples_of_pi_floats


class Cos(Smooth):
    name, constructor = "cos", "Cos"
    gallina = "cos y"
    range, strip = (-ONE, ONE), Strip(Enclosure(-ONE, ONE))
    secants = Enclosure(-ONE, ONE)
    rational_point = (ZERO, ONE, ZERO)

    def ball(self, y: arb) -> arb:
        return y.cos()

    def slope_ball(self, y: arb) -> arb:
        return -y.sin()

    def turning_points_near(self, y: Enclosure) -> Iterable[Enclosure]:
        return multiples_of_pi(y, ZERO)

    def inflections_near(self, y: Enclosure) -> Iterable[Enclosure]:
        return multiples_of_pi(y, ONE / 2)

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.cos(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(-np.sin(y))

    def bend_floats(self, y: Floats) -> Floats:
        return multiples_of_pi_floats(y, 0.5)
