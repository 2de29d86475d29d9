"""How each kind of thing is drawn.

What is proved is solid, what is simulated is dotted, hollow or a cross, and what is only asked
for or claimed is dashed. So colour is never the only difference.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

_BLUE, _PALE_BLUE, _INK, _GREY = "#14559e", "#d6e6f7", "#1b2430", "#56606d"
_ORANGE, _RED, _PURPLE = "#c2570c", "#b3202c", "#7a3aa5"


@dataclass(frozen=True, eq=False)
class Style:
    label: str
    """For the legend. Empty keeps it out."""
    paint: Mapping[str, str | float]
    """SVG presentation attributes."""
    marker: str = ""
    """Relative path data drawn at each point. Without it the points are joined."""
    closed: bool = False

    def named(self, label: str) -> "Style":
        return replace(self, label=label)

    @property
    def swatch(self) -> str:
        """Path data for the legend, in a box of 28 by 16."""
        if self.marker:
            return f"M14 8{self.marker}"
        return "M2 2h24v12h-24z" if self.closed else "M1 8h26"


def _paint(stroke: str, width: float, fill: str = "none", dash: str = "") -> dict[str, str | float]:
    paint: dict[str, str | float] = {"stroke": stroke, "stroke-width": width, "fill": fill}
    return paint | ({"stroke-dasharray": dash} if dash else {})


def _circle(radius: float) -> str:
    half = f"a{radius} {radius} 0 1 0"
    return f"m-{radius} 0{half} {2 * radius} 0{half} -{2 * radius} 0z"


PROVED_AREA = Style("proved region", _paint(_BLUE, 2, _PALE_BLUE), closed=True)
PROVED_BAND = Style("proved band", _paint(_BLUE, 0.8, _PALE_BLUE), closed=True)
PROVED_OUTLINE = Style("", _paint(_BLUE, 1), closed=True)
PROVED_CELL = Style("proved cells", _paint("#8fb4dd", 0.5, _PALE_BLUE), closed=True)
PROVED_CELLS = Style("proved cells", _paint("none", 0, _PALE_BLUE), closed=True)
PROVED_BALL = Style("proved ball", _paint(_BLUE, 1.6), closed=True)
ELLIPSOID = Style("invariant ellipsoid", _paint(_BLUE, 1.2, "#9dbfe6"), closed=True)
PROVED_LINE = Style("proved bound", _paint(_BLUE, 2.5))
PROVED_POINT = Style("", _paint(_BLUE, 1, _BLUE), _circle(4))
PROVED_ARROW = Style("", _paint(_BLUE, 1, _BLUE), "m0-5l5 9h-10z")
KNOT = Style("knot", _paint(_BLUE, 1), "m0-4v8")
COUNTEREXAMPLE = Style("counterexample", _paint("#fff", 1, _RED), "m0-7l7 7-7 7-7-7z")

RUN = Style("simulated trajectory", _paint(_GREY, 1.2, dash="1 3"))
START = Style("simulated start", _paint(_GREY, 1.1, "#fff"), _circle(2.5))
FAILING_RUN = Style("trajectory that fails", _paint(_ORANGE, 1.6, dash="1 3.5"))
FAILING = Style("fails in simulation", _paint(_ORANGE, 1), "m-2-2l4 4m0-4l-4 4")
FAILING_AREA = Style("", _paint("none", 0, "#fdeadb"), closed=True)
OPEN_AREA = Style("left open", _paint("none", 0, "#f6d860"), closed=True)
NEAREST = Style("nearest failure found", _paint(_ORANGE, 2, "#fff"), "m0-6l6 10h-12z")

REQUIRED_BOX = Style("required initial box", _paint(_INK, 1.3, dash="7 4"), closed=True)
REQUIRED_LINE = Style("required limit", _paint(_INK, 1.3, dash="9 4 2 4"))
SETTLED_LINE = Style("required once settled", _paint(_INK, 1.6, dash="4 4"))
CLAIMED = Style("claimed region", _paint(_PURPLE, 2, dash="10 5"), closed=True)
CLAIMED_LINE = Style("", _paint(_PURPLE, 2, dash="10 5"))

CURVE = Style("function", _paint(_INK, 1.3))
CENTER = Style("equilibrium", _paint("#fff", 1, _INK), _circle(3.5))
CHOSEN = Style("", _paint(_INK, 1.3), "m-7-7h14v14h-14z")
