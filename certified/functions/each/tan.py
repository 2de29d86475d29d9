"""The tangent."""

from collections.abc import Iterable

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import (
    Smooth,
    multiples_of_pi,
    multiples_of_pi_floats,
    overlap,
)


class Tan(Smooth):
    name, constructor = "tan", "Tan"
    gallina, gallina_domain = "tan y", "cos y <> 0"
    rational_point = (ZERO, ZERO, ONE)

    def ball(self, y: arb) -> arb:
        return y.tan()

    def slope_ball(self, y: arb) -> arb:
        return 1 / (y.cos() * y.cos())

    def inflections_near(self, y: Enclosure) -> Iterable[Enclosure]:
        return multiples_of_pi(y, ZERO)

    def require_domain(self, y: Enclosure) -> None:
        if any(overlap(pole, y) for pole in multiples_of_pi(y, ONE / 2)):
            raise self.refusal(y, "it has a pole there")

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.tan(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(1 / np.cos(y) ** 2)

    def bend_floats(self, y: Floats) -> Floats:
        return multiples_of_pi_floats(y, 0)

    def room_floats(self, y: Floats) -> Floats:
        return np.asarray(np.arcsin(np.abs(np.cos(y))))
