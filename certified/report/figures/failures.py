"""The starts on a plane that fail in simulation: all but the simulated basin."""

import numpy as np

from certified.report.figures.geometry import Plane
from certified.report.figures.scene import Scene
from certified.report.plot import Chart, styles
from certified.search.follow import Mask

_REFINEMENTS = 2
"""Times that the grid is halved, along the edge of the basin only."""
_AGREEMENT = 0.95


def draw_failures(chart: Chart, scene: Scene, plane: Plane) -> None:
    """Crosses on a grid, on a tint that follows their edge more finely."""
    ratio = np.sqrt(chart.width / chart.height)
    grid = chart.grid(round(scene.grid_side / ratio), round(scene.grid_side * ratio))
    starts = plane.states(grid.reshape(2, -1))
    if scene.is_global or scene.is_nearer_than_escape(starts):
        return
    coarse = scene.fails(starts).reshape(grid.shape[1:])
    if not coarse.any():
        return
    failing: Mask = coarse
    # The quick test stands in for the sure one only where the two agree on the coarse grid.
    edge = _on_edge(coarse).ravel()
    is_quick = np.mean(scene.is_late(starts[edge]) == coarse.ravel()[edge]) >= _AGREEMENT
    for _ in range(_REFINEMENTS if is_quick else 1):
        failing, in_doubt = _doubled(failing), _doubled(_on_edge(failing))
        finer = plane.states(chart.grid(*np.shape(failing))[:, in_doubt])
        failing[in_doubt] = scene.is_late(finer) if is_quick else scene.fails(finer)
    chart.raster(styles.FAILING_AREA, failing)
    chart.draw(styles.FAILING, *grid[:, coarse])


def _doubled(mask: Mask) -> Mask:
    return mask.repeat(2, axis=0).repeat(2, axis=1)


def _on_edge(mask: Mask) -> Mask:
    """The squares that differ from one beside, above or below them."""
    padded = np.pad(mask, 1, mode="edge")
    neighbours = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray((np.array(neighbours) != mask).any(axis=0))
