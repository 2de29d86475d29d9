"""V and the signals over time, against their proved bounds."""

import math

import numpy as np

from certified.evidence.certificate import Range
from certified.model.fields import counted
from certified.report.figures.scene import Scene, axis_label
from certified.report.plot import Axis, Chart, Figure, styles

_MOST_SIGNALS = 4
_LEAST_V = 1e-8
_RANGE = styles.PROVED_AREA.named("proved range")
_STEP = styles.START.named("simulated step")


def decay_figures(scene: Scene) -> list[Figure]:
    claim, region = scene.claim, scene.proved
    assert claim is not None
    assert region is not None
    V = region.V(scene.runs)
    steps = np.arange(len(V))
    bound = float(claim.rate) ** steps + float(claim.floor)
    y = Axis.around("V", [1, max(_LEAST_V, min(V[-1].max(), 0.9))], 0.05, log=True)
    whole = Chart("Later, on a log scale", Axis.around("step k", steps, 0.02), y)
    first = Chart(
        "The first steps", Axis.around("step k", steps[:11], 0.03), Axis("V", -0.04, 1.06)
    )
    for chart, count in ((first, 11), (whole, len(V))):
        chart.draw(styles.PROVED_LINE, steps[:count], bound[:count])
        for run in V[:count].T:
            chart.draw(styles.RUN, steps[:count], run)
    first.draw(_STEP, steps[:11].repeat(V.shape[1]), V[:11].ravel())
    halving = math.ceil(math.log(0.5) / math.log1p(-min(0.9, float(1 - claim.rate))))
    caption = (
        "V is 0 at the center and 1 on the edge of the ellipsoid, where these runs start."
        f" The bound halves within {counted(halving, 'step')}. It must hold for the worst start,"
        " so most runs fall much faster."
    )
    return [Figure([first, whole], caption)]


def signal_figures(scene: Scene) -> list[Figure]:
    """The signals that have limits, or else the first outputs and inputs."""
    claim, signals = scene.claim, scene.model.signals
    assert claim is not None
    limited = [
        r for r in claim.ranges if (signals[r.signal].low, signals[r.signal].high) != (None, None)
    ]
    others = [r for r in claim.ranges if signals[r.signal].kind != "state" and r not in limited]
    others.sort(key=lambda r: signals[r.signal].index)
    shown = (limited + others)[: _MOST_SIGNALS if len(limited) > 2 else 2]
    if not shown:
        return []
    caption = "Each run starts on the edge of the ellipsoid. No run from inside it leaves the band."
    return [Figure([_signal_chart(scene, item) for item in shown], caption)]


def _signal_chart(scene: Scene, proved: Range) -> Chart:
    signal, region = scene.model.signals[proved.signal], scene.regions[0]
    # The starts at which the part of the signal that is linear in the state is extreme.
    steepest = np.array(signal.x, dtype=float) @ region.axes
    extremes = region.edge(np.array([steepest, -steepest])) if steepest.any() else scene.runs[0, :0]
    runs = scene.run(np.vstack([extremes, scene.runs[0]]))
    moving = np.flatnonzero(region.V(runs).max(axis=1) > 1e-3)
    values = scene.values(signal, runs[: max(11, moving[-1] + 1)])
    steps = np.arange(len(values))
    limits = [float(limit) for limit in (signal.low, signal.high) if limit is not None]
    ends = float(proved.low), float(proved.high)
    y = Axis.around(axis_label(signal), [*ends, *limits], 0.1)
    chart = Chart(signal.name, Axis.around("step k", steps, 0.03), y, (420, 250))
    chart.strip(_RANGE, *ends)
    for limit in limits:
        chart.across(styles.REQUIRED_LINE, limit)
    for run in values.T:
        chart.draw(styles.RUN, steps, run)
    chart.draw(styles.START, 0, values[0])
    return chart
