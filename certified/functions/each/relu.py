"""max(0, y)."""

from certified.exact import ONE, ZERO
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.shapes import Clip


class Relu(Clip):
    name, aliases, is_activation = "relu", ("poslin",), True
    constructor, gallina = "Relu", "Rmax 0 y"
    range, strip = (ZERO, None), Strip(Enclosure.point(ZERO), right=ONE)
