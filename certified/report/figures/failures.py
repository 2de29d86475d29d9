"""The starts on a plane that fail in simulation: all but the simulated basin."""

import numpy as np
from numpy.typing import NDArray

from certified.report.figures.geometry import Plane
from certified.report.figures.scene import Scene
from certified.report.plot import Chart, styles

Mask = NDArray[np.bool_]

_REFINEMENTS = 2
"""Times that the grid is halved, along the edge of the basin only."""


def draw_failures(chart: Chart, scene: Scene, plane: Plane) -> None:
    """Crosses on a grid, on a tint that follows their edge more finely."""
    if scene.is_global:
        return
    ratio = np.sqrt(chart.width / chart.height)
    grid = chart.grid(round(scene.grid_side / ratio), round(scene.grid_side * ratio))
    coarse = scene.fails(plane.states(grid.reshape(2, -1))).reshape(grid.shape[1:])
    if not coarse.any():
        return
    failing: Mask = coarse
    for _ in range(_REFINEMENTS):
        failing, in_doubt = _doubled(failing), _doubled(_on_edge(failing))
        finer = chart.grid(*np.shape(failing))
        failing[in_doubt] = scene.fails(plane.states(finer[:, in_doubt]))
    chart.raster(styles.FAILING_AREA, failing)
    chart.draw(styles.FAILING, *grid[:, coarse])


def _doubled(mask: Mask) -> Mask:
    return mask.repeat(2, axis=0).repeat(2, axis=1)


def _on_edge(mask: Mask) -> Mask:
    """The squares that differ from one beside, above or below them."""
    padded = np.pad(mask, 1, mode="edge")
    neighbours = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray((np.array(neighbours) != mask).any(axis=0))
