"""The natural logarithm."""

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import Smooth


class Log(Smooth):
    name, constructor = "log", "Log"
    gallina, gallina_domain = "ln y", "0 < y"
    rational_point = (ONE, ZERO, ONE)

    def ball(self, y: arb) -> arb:
        return y.log()

    def slope_ball(self, y: arb) -> arb:
        return 1 / y

    def require_domain(self, y: Enclosure) -> None:
        if y.low <= 0:
            raise self.refusal(y, "it needs a positive number")

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.log(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(1 / y)

    def room_floats(self, y: Floats) -> Floats:
        return np.asarray(y)
