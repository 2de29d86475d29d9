"""The cells of a capture proof on a plane. The drawing's size does not grow with their number."""

import numpy as np
from numpy.typing import NDArray

from certified.check.capture.cells import Cells
from certified.exact import Floats
from certified.report.figures.geometry import Plane
from certified.report.plot import Chart, styles

_MOST_DRAWN = 900
"""Cells that get an outline of their own, at about 25 bytes each."""
_PIXEL = 2
"""The side of the squares in which the others are painted."""
_LEAST_SIDE = 3
"""Pixels. The outline of a smaller cell would hide it."""


def is_covered(cells: Cells, states: Floats) -> NDArray[np.bool_]:
    return cells.admit(states, states, np.zeros(len(states), dtype=np.int64))


def draw_cells(chart: Chart, cells: Cells, plane: Plane) -> None:
    # A style of its own is a layer of its own, so that a second cover hides the first.
    outlined = styles.PROVED_CELL.named(styles.PROVED_CELL.label)
    if (boxes := _in_plane(chart, cells, plane)) is None:
        return _paint(chart, cells, plane)
    low, high = boxes
    if low.shape[1] > _MOST_DRAWN:
        _paint(chart, cells, plane)
        sides = np.abs(chart.pixels(*high) - chart.pixels(*low)).min(axis=1)
        largest = np.argsort(-sides, kind="stable")[:_MOST_DRAWN]
        largest = largest[sides[largest] >= _LEAST_SIDE]
        low, high = low[:, largest], high[:, largest]
    return chart.boxes(outlined, low, high)


def _in_plane(chart: Chart, cells: Cells, plane: Plane) -> tuple[Floats, Floats] | None:
    """The corners of the proved cells that the plane cuts in sight. None if it is oblique."""
    if np.count_nonzero(plane.basis == 1) != 2 or np.count_nonzero(plane.basis) != 2:
        return None
    others = ~plane.basis.any(axis=1)
    low, at, high = cells.low[:, others], plane.origin[others], cells.high[:, others]
    # Of two cells that meet on the plane, the lower one is taken.
    is_cut = (((low < at) | (low == cells.low.min(axis=0)[others])) & (low <= at)) & (at <= high)
    chosen = is_cut.all(axis=1) & ~cells.is_open
    near, far = plane.project(cells.low[chosen]), plane.project(cells.high[chosen])
    in_sight = ((chart.x.low, chart.y.low) < far.T) & ((chart.x.high, chart.y.high) > near.T)
    return near[:, in_sight.all(axis=1)], far[:, in_sight.all(axis=1)]


def _paint(chart: Chart, cells: Cells, plane: Plane) -> None:
    shape = chart.height // _PIXEL, chart.width // _PIXEL
    covered = is_covered(cells, plane.states(chart.grid(*shape).reshape(2, -1)))
    chart.raster(styles.PROVED_CELLS.named(styles.PROVED_CELL.label), covered.reshape(shape))
