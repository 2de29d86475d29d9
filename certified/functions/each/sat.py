"""The unit saturation."""

from certified.exact import ONE
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.shapes import Clip


class Sat(Clip):
    name, aliases, is_activation = "sat", ("satlins", "hardtanh", "saturation"), True
    constructor, gallina = "Sat", "Rmax (-1) (Rmin y 1)"
    range, strip = (-ONE, ONE), Strip(Enclosure(-ONE, ONE))
    is_sigmoid = True
