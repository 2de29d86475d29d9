"""The identity."""

from certified.exact import ONE, ZERO
from certified.functions.enclosure import Enclosure
from certified.functions.function import Strip
from certified.functions.shapes import Clip


class Linear(Clip):
    name, aliases, is_activation = "linear", ("purelin", "identity"), True
    constructor, gallina = "Linear", "y"
    strip = Strip(Enclosure.point(ZERO), ONE, ONE)
    secants = Enclosure.point(ONE)
