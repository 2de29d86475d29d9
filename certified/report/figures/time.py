"""V and the signals over time, against their proved bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.evidence.capture import Stage
from certified.evidence.certificate import Claim, Range
from certified.exact import Floats
from certified.model.loop import Model, Signal
from certified.report.figures.scene import LONGEST_RUN, Scene, axis_label
from certified.report.plot import Axis, Chart, Figure, styles
from certified.report.signals import Span, envelope, spans_of

_MOST_SIGNALS = 6
_STARTS = 8
_SIZE, _THIRD = (420, 240), (310, 205)
_LEAST_V = 1e-8
_LEAST_STEPS = 12
_VISIBLE_FALL = 0.5
"""A bound that stays above this while the runs settle would be drawn as a flat line."""
_ENVELOPE = styles.PROVED_AREA.named("proved range")
_SETTLED_RANGE = styles.PROVED_AREA.named("proved settled range")
_WORST = styles.FAILING_RUN.named("worst simulated run")
_SETTLED_LIMIT = styles.SETTLED_LINE


def halving_steps(claim: Claim) -> int:
    return math.ceil(math.log(0.5) / math.log1p(-min(0.9, float(1 - claim.rate))))


def decay_figures(scene: Scene) -> list[Figure]:
    claim, region = scene.claim, scene.proved
    assert claim is not None
    assert region is not None
    if float(claim.rate) ** LONGEST_RUN + claim.floor > _VISIBLE_FALL:
        return []
    V = region.V(scene.runs)
    steps = np.arange(len(V))
    bound = float(claim.rate) ** steps + float(claim.floor)
    if bound[-1] > _VISIBLE_FALL:
        return []
    y = Axis.around("V", [1, max(_LEAST_V, min(V[-1].max(), 0.1))], 0.05, log=True)
    chart = Chart("V over time, on a log scale", Axis.around("step k", steps, 0.02), y, _SIZE)
    chart.draw(styles.PROVED_LINE, steps, np.minimum(bound, 1))
    for run in V.T:
        chart.draw(styles.RUN, steps, run)
    caption = (
        "These runs start on the edge of the ellipsoid. The bound must hold for the worst start,"
        " so most runs fall much faster."
    )
    return [Figure([chart], caption)]


def envelope_figures(scene: Scene) -> list[Figure]:
    """The signals whose range narrows with time, or has a limit to be held against."""
    claim, model = scene.claim, scene.model
    assert claim is not None
    stairs = {i: _stairs(scene, claim, i) for i in _by_interest(model)[:_MOST_SIGNALS]}
    shown = {
        i: found
        for i, found in stairs.items()
        if found and ((found[1:] and found[1][0] < LONGEST_RUN) or _limits(model.signals[i]))
    }
    if not shown:
        return []
    starts = scene.far_starts(_STARTS)
    narrowing = max(at for found in shown.values() for at, _ in found if at < LONGEST_RUN)
    region = scene.regions[0]
    if narrowing:
        required = model.settling.after or 0 if model.settling else 0
        count = max(_LEAST_STEPS, round(1.2 * max(narrowing, min(required, LONGEST_RUN))))
    else:
        moving = np.flatnonzero(region.V(scene.run(starts)).max(axis=1) > 1e-3)
        count = max(_LEAST_STEPS, moving[-1] + 1)
    driver = scene.driver
    d = driver.constant(count, len(starts))
    if scene.is_disturbed:
        d = driver.greedy(starts, count, region.center, region.P)
    values = driver.run(starts, d).signals
    size = _size(len(shown))
    charts = [_envelope_chart(model, i, found, values[..., i], size) for i, found in shown.items()]
    caption = f"No run from {_starts_words(scene)} leaves the band"
    caption += ", whatever the disturbances do." if scene.is_disturbed else "."
    return [Figure(charts, f"{caption} The simulated runs start on the edge of that set.")]


def _stairs(scene: Scene, claim: Claim, signal: int) -> list[tuple[int, Span]]:
    """A capture that ends deep inside the ellipsoid confines the states to that level of V."""
    capture, region = scene.capture, scene.regions[0]
    if capture is None or capture.level + claim.floor >= 1 or signal >= len(region.center):
        return envelope(claim, capture, signal)
    reach = Fraction(region.reach[signal] * math.sqrt(capture.level + claim.floor))
    last = Range(signal, claim.center[signal] - reach, claim.center[signal] + reach)
    stages = (*capture.envelope, Stage(capture.steps, (last,)))
    return envelope(claim, replace(capture, envelope=stages), signal)


def _starts_words(scene: Scene) -> str:
    capture = scene.capture
    if capture is None:
        return "the ellipsoid"
    if capture.boxes:
        is_whole = capture.boxes == (scene.model.initial_box,)
        return "the initial box" if is_whole else "the proved part of the initial box"
    return "the claimed ellipsoid" if capture.ellipsoid else "the proved ball"


def _envelope_chart(
    model: Model,
    index: int,
    stairs: Sequence[tuple[int, Span]],
    values: Floats,
    size: tuple[int, int],
) -> Chart:
    signal, steps = model.signals[index], np.arange(len(values))
    spans = np.array([span for _, span in stairs], dtype=float)
    y = Axis.around(axis_label(signal), [*spans[0], *_limits(signal)], 0.1)
    chart = Chart(signal.name, Axis("step k", 0, steps[-1]), y, size)
    # A range holds up to the step before the next one, and the line to that step is a slope.
    begins = np.array([at for at, _ in stairs], dtype=float)
    ends = np.r_[begins[1:] - 1, 2 * max(len(steps), begins[-1])]
    begins[0] -= len(steps) * (begins[0] == 0)
    chart.between(_ENVELOPE, np.c_[begins, ends].ravel(), *spans.repeat(2, axis=0).T)
    for run in values.T:
        chart.draw(styles.RUN, steps, run)
    for limit in _limits(signal):
        chart.across(styles.REQUIRED_LINE, limit)
    if model.settling and model.settling.after is not None:
        for limit in _limits(model.settling.limits[index]):
            chart.draw(_SETTLED_LIMIT, [model.settling.after, steps[-1]], limit)
    return chart


def worst_runs(scene: Scene) -> dict[int, Floats]:
    """For the signals of most interest: the two runs that end lowest and highest, by step."""
    claim, model, driver = scene.claim, scene.model, scene.driver
    if claim is None or claim.settled is None or not scene.is_disturbed:
        return {}
    settled, region = spans_of(claim.settled.ranges), scene.regions[0]
    chosen = [i for i in _by_interest(model) if i in settled][:_MOST_SIGNALS]
    if not chosen:
        return {}
    count = max(_LEAST_STEPS, len(scene.runs))
    weights = np.kron(np.eye(len(model.signals))[chosen], [[-1], [1]]).astype(float)
    # A parameter acts only once something else has moved the state, so no run begins calm.
    runs = driver.run(region.center, driver.constant(count, len(weights)))
    runs = driver.ascend(runs, weights, np.full(len(weights), count - 1))
    return {i: runs.signals[:, 2 * k : 2 * k + 2, i] for k, i in enumerate(chosen)}


def settled_figures(scene: Scene, worst: dict[int, Floats]) -> list[Figure]:
    claim, model, charts = scene.claim, scene.model, []
    assert claim is not None
    settled = spans_of(claim.settled.ranges if claim.settled else ())
    moved = [
        i for i, runs in worst.items() if np.ptp(runs) > 1e-6 * (settled[i][1] - settled[i][0])
    ]
    for i in moved:
        signal, values, (low, high) = model.signals[i], worst[i], settled[i]
        steps = np.arange(len(values))
        limits = _limits(model.settling.limits[i]) if model.settling else []
        y = Axis.around(axis_label(signal), [float(low), float(high), *limits], 0.12)
        chart = Chart(signal.name, Axis("step k", 0, steps[-1]), y, _size(len(moved)))
        chart.strip(_SETTLED_RANGE, float(low), float(high))
        for limit in limits:
            chart.across(_SETTLED_LIMIT, limit)
        for run in values.T:
            chart.draw(_WORST, steps, run)
        charts.append(chart)
    caption = (
        "Each run starts at the center, under the sequence of disturbances that was found to leave"
        " its signal lowest or highest at the last step. A true bound lies outside these runs."
    )
    return [Figure(charts, caption)] if charts else []


def _size(charts: int) -> tuple[int, int]:
    """Two or three to a row, whichever leaves fewer gaps."""
    return _SIZE if charts in (1, 2, 4) else _THIRD


def _limits(signal: Signal) -> list[float]:
    return [float(limit) for limit in (signal.low, signal.high) if limit is not None]


def _by_interest(model: Model) -> list[int]:
    """Signals with limits first. Where they are many, then outputs and inputs, and named states."""
    settled = model.settling.limits if model.settling else model.signals
    is_crowded = len(model.signals) > _MOST_SIGNALS

    def rank(i: int) -> tuple[bool, bool, bool]:
        signal = model.signals[i]
        is_free = not _limits(signal) + _limits(settled[i])
        is_unnamed = signal.name == f"x{i + 1}"
        return is_free, is_crowded and signal.kind == "state", is_crowded and is_unnamed

    return sorted(range(len(model.signals)), key=rank)
