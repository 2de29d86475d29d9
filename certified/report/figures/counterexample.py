"""Counterexamples to a claim, replayed in the claim's own V."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from certified.exact import Floats
from certified.report.figures.scene import Scene
from certified.report.plot import Axis, Chart, Figure, styles

_EDGE = styles.CLAIMED_LINE.named("edge of the claimed region")
_REPLAY = styles.FAILING_RUN.named("its trajectory, simulated")
_STEP = styles.START.named("")
_FAR = 1e6


def replay_figures(scene: Scene, counterexamples: Sequence[Mapping[str, Any]]) -> list[Figure]:
    assert scene.claimed is not None
    charts = []
    for item in counterexamples:
        V = scene.claimed.V(scene.simulator.trajectory(item["x"], 60))
        charts.append(_leaving(V[:7]) if item["refutes"] == "invariant" else _straying(V))
    caption = (
        "V is 0 at the claimed center and 1 on the claimed edge. The replay is in floating point,"
        " so it can drift, above all from an unstable equilibrium. The refutation does not use it."
    )
    return [Figure(charts, caption)] if charts else []


def _leaving(V: Floats) -> Chart:
    """Close to the edge, as the first step may cross it by very little."""
    chart = _replay("It leaves the claimed region", Axis.around("V", [1, V[0], V[1]], 1.0), V)
    chart.draw(_STEP, np.arange(1, len(V)), V[1:])
    return chart


def _straying(V: Floats) -> Chart:
    shown = V[(V > 0) & (V < _FAR)]
    y = Axis.around("V", [0.1, 1, *shown], 0.1, log=True)
    return _replay("It is not attracted", y, V)


def _replay(title: str, y: Axis, V: Floats) -> Chart:
    steps = np.arange(len(V))
    chart = Chart(title, Axis.around("step k", steps), y, (420, 260))
    chart.across(_EDGE, 1)
    chart.draw(_REPLAY, steps, V)
    chart.draw(styles.COUNTEREXAMPLE, 0, V[0])
    return chart
