"""The exponential."""

import numpy as np
from flint import arb

from certified.exact import ONE, ZERO, Floats
from certified.functions.enclosure import Enclosure
from certified.functions.smooth import Smooth

_LARGEST = 500


class Exp(Smooth):
    name, constructor = "exp", "Exp"
    gallina = "exp y"
    range = (ZERO, None)
    rational_point = (ZERO, ONE, ONE)

    def ball(self, y: arb) -> arb:
        return y.exp()

    def slope_ball(self, y: arb) -> arb:
        return y.exp()

    def require_domain(self, y: Enclosure) -> None:
        if y.high > _LARGEST:
            raise self.refusal(y, f"it is enormous past {_LARGEST}")

    def floats(self, y: Floats) -> Floats:
        return np.asarray(np.exp(y))

    def slope_floats(self, y: Floats) -> Floats:
        return np.asarray(np.exp(y))
