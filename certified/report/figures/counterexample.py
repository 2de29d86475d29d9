"""Counterexamples, replayed: a claim's in its own V, and a requirement's in its signal."""

from collections.abc import Sequence

import numpy as np

from certified.exact import Floats
from certified.report.counterexamples import Counterexample, Start
from certified.report.figures.scene import Scene, axis_label
from certified.report.plot import Axis, Chart, Figure, styles

_EDGE = styles.CLAIMED_LINE.named("edge of the claimed region")
_REPLAY = styles.FAILING_RUN.named("its trajectory, simulated")
_OTHER = styles.RUN.named("that of the other start")
_SEQUENCE = styles.CURVE.named("the disturbance")
_STEP = styles.START.named("")
_SIZE = (420, 260)
_FAR = 1e6
_DWARFING, _MOST_SWITCHES = 20, 30
_STEPS, _LONGEST = 60, 3000
"""A replay goes on so long after its sequence ends, and is cut short here."""


def replay_figures(scene: Scene, items: Sequence[Counterexample]) -> list[Figure]:
    charts, caption = [], ""
    for item in items:
        if item.is_about_claim and scene.claimed is not None:
            caption = "V is 0 at the claimed center and 1 on the claimed edge. "
            V = scene.claimed.V(scene.replay(item.start, _length(item.start)).states[:, 0])
            if item.refutes == "invariant":
                charts.append(_leaving(V[:7]))
            elif not np.allclose(V, V[0]):
                charts.append(_straying(V))
        elif item.signal is None:
            charts.append(_parting(scene, item))
        elif (item.step or 0) < _LONGEST:
            charts += _breach(scene, item, item.signal)
    caption += (
        "The replay is in floating point, so it can drift, above all from an unstable equilibrium."
        " The refutation does not use it."
    )
    return [Figure(charts, caption)] if charts else []


def _length(start: Start) -> int:
    return min(start.length + _STEPS, _LONGEST)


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
    chart = Chart(title, Axis.around("step k", steps), y, _SIZE)
    chart.across(_EDGE, 1)
    chart.draw(_REPLAY, steps, V)
    chart.draw(styles.COUNTEREXAMPLE, 0, V[0])
    return chart


def _breach(scene: Scene, item: Counterexample, index: int) -> list[Chart]:
    """The signal against its limits, and the disturbance that switches most often, if any does."""
    model, settling = scene.model, scene.model.settling
    is_settled = item.refutes == "settled" and settling is not None
    signal = settling.limits[index] if settling and is_settled else model.signals[index]
    count = _length(item.start) if item.step is None else item.step + max(6, item.step // 8)
    values, steps = scene.replay(item.start, count).signals[:, 0, index], np.arange(count)
    limits = [float(limit) for limit in (signal.low, signal.high) if limit is not None]
    shown = _tame(values[: None if item.step is None else item.step + 2], limits)
    names = list(item.start.sequences)
    switches = [len(item.start.spells(name)) - 1 for name in names]
    if max(switches, default=0) > _MOST_SWITCHES:
        # They would merge into a blot, so only the end is shown.
        steps = steps[: None if item.step is None else item.step + 6][-_STEPS:]
    x, y = Axis.around("step k", steps, 0.03), Axis.around(axis_label(signal), shown, 0.12)
    chart = Chart(f"{signal.name} passes its limit", x, y, _SIZE)
    after = settling.after or 0 if settling and is_settled else 0
    for limit in limits:
        style = styles.SETTLED_LINE if is_settled else styles.REQUIRED_LINE
        chart.draw(style, [max(after or x.low, x.low), max(after, x.high)], limit)
    chart.draw(_REPLAY, steps, values[steps])
    if item.step is not None and item.value is not None:
        chart.draw(styles.COUNTEREXAMPLE, item.step, item.value)
    if not any(switches):
        return [chart]
    most = int(np.argmax(switches))
    d = item.start.d(count)[steps, most]
    sequence = Chart(f"{names[most]}, which drives it", x, Axis.around(names[most], d, 0.2), _SIZE)
    sequence.draw(_SEQUENCE, np.c_[steps, steps + 1].ravel(), d.repeat(2))
    return [chart, sequence]


def _parting(scene: Scene, item: Counterexample) -> Chart:
    """The state in which the start ends farthest from the other one, or from the center."""
    count = 4 * max(_length(start) for start in (item.start, item.other) if start)
    run = scene.replay(item.start, count).states[:, 0]
    other = scene.replay(item.other, count).states[:, 0] if item.other else None
    center = scene.proved.center if scene.proved else 0
    gaps = np.abs(run - (center if other is None else other))
    i = int(np.nan_to_num(gaps[np.isfinite(gaps).all(axis=1)][-1]).argmax())
    known = [run[0, i], *([] if other is None else other[:, i])]
    known += [scene.proved.center[i]] if scene.proved else []
    shown = _tame(run[:, i], known)
    steps = np.arange(min(count, len(shown) - len(known) + 2))
    y = Axis.around(axis_label(scene.model.signals[i]), shown, 0.12)
    chart = Chart("It is not attracted", Axis.around("step k", steps, 0.03), y, _SIZE)
    chart.draw(_REPLAY, steps, run[steps, i])
    if other is not None:
        chart.draw(_OTHER, steps, other[steps, i])
    chart.draw(styles.COUNTEREXAMPLE, 0, run[0, i])
    return chart


def _tame(values: Floats, landmarks: list[float]) -> list[float]:
    """The landmarks, and the values up to where they would make those too small to see."""
    size = max(abs(values[0]), *map(abs, landmarks)) or np.inf
    is_wild = ~(np.abs(values) <= _DWARFING * size)
    return [*landmarks, *values[: is_wild.argmax() if is_wild.any() else None]]
