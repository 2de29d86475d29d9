"""The region on a plane: whole for two states, and as projections and slices for more."""

import numpy as np

from certified.exact import Floats
from certified.report.figures.geometry import CIRCLE, Plane
from certified.report.figures.scene import Scene, axis_label
from certified.report.plot import Axis, Chart, Figure, styles

Pair = tuple[int, int]

_EVERYWHERE = styles.PROVED_AREA.named("proved: every state")
_LEVEL_SET = styles.PROVED_OUTLINE.named("the ellipsoid V ≤ 1")
_SHADOW = styles.PROVED_AREA.named("shadow of the proved region")
_BALL = styles.PROVED_OUTLINE.named("largest ball inside it")


def region_figures(scene: Scene) -> list[Figure]:
    n = scene.model.loop.states
    if n == 1:
        return [Figure([_line(scene)], "The loop has one state, so its region is an interval.")]
    if n == 2:
        charts = [overview(scene)]
        if scene.claimed and scene.proved:
            charts.append(_slice(scene, (0, 1)))
        elif scene.proved and not scene.is_global:
            charts.append(_close_up(scene))
        caption = "The loop has two states, so each point is one whole state."
        return [Figure(charts, caption + _grid_words(scene, charts))]
    pairs = _pairs(scene)
    shadows = Figure(
        [_projection(scene, pair) for pair in pairs],
        f"These are projections: shadows of all {n} states on two of them. A state outside a"
        " shadow is outside the ellipsoid, but one inside a shadow need not be inside the"
        " ellipsoid" + ("." if scene.is_global else ", and may even diverge."),
    )
    if scene.is_global and scene.claimed is None:
        return [shadows]
    slices = [_slice(scene, pairs[0])]
    if scene.counterexamples:
        slices.append(_through_counterexample(scene, scene.counterexamples[-1]))
    elif scene.proved and not scene.is_global:
        slices.append(_close_up(scene))
    caption = (
        "These are slices: flat cuts through the center. Each point is one whole state, so a"
        " point inside an outline is inside that region."
    )
    return [shadows, Figure(slices, caption + _grid_words(scene, slices))]


def overview(scene: Scene, size: tuple[int, int] = (420, 320)) -> Chart:
    """The one chart that says most."""
    if scene.model.loop.states == 1:
        return _line(scene)
    return _projection(scene, _pairs(scene)[0], size)


def _grid_words(scene: Scene, charts: list[Chart]) -> str:
    if any(styles.FAILING in chart.layers for chart in charts):
        return " Crosses mark the starts, on a grid, that do not converge in simulation."
    if scene.is_global:
        return ""
    return (
        " On a grid of starts, none was seen to fail in simulation. One that was still on the move"
        " when the simulation ended does not count."
    )


def _pairs(scene: Scene) -> list[Pair]:
    """Up to four states: those with limits, then those with names, then the most confined."""
    states, reach = scene.model.signals[: scene.model.loop.states], scene.regions[0].reach
    ranked = sorted(
        states,
        key=lambda s: (
            s.low is None and s.high is None,
            s.name == f"x{s.index + 1}",
            reach[s.index] if len(states) > 4 else 0,
        ),
    )
    best = [signal.index for signal in ranked[:4]]
    return [(min(pair), max(pair)) for pair in (best[:2], best[-2:])]


def _state_chart(
    scene: Scene, title: str, pair: Pair, points: Floats, size: tuple[int, int] = (420, 320)
) -> Chart:
    x, y = (
        Axis.around(axis_label(scene.model.signals[i]), values, 0.2)
        for i, values in zip(pair, points, strict=True)
    )
    return Chart(title, x, y, size)


def _projection(scene: Scene, pair: Pair, size: tuple[int, int] = (420, 320)) -> Chart:
    region, box = scene.regions[0], scene.model.initial_box
    plane, is_whole = Plane.of_states(pair, region.center), scene.model.loop.states == 2
    shadows = [item.shadow(plane) for item in scene.regions]
    corners = np.empty((2, 0))
    if box is not None:
        corners = plane.box_shadow(np.array(box.low, dtype=float), np.array(box.high, dtype=float))
    title = "The whole region" if is_whole else "Projection"
    chart = _state_chart(scene, title, pair, np.hstack([*shadows, corners]), size)

    _draw_regions(chart, scene, shadows, styles.PROVED_AREA if is_whole else _SHADOW)
    if is_whole:
        _draw_failures(chart, scene, plane)
    chart.draw(styles.REQUIRED_BOX, *corners)
    for i, rule in zip(pair, (chart.upright, chart.across), strict=True):
        for limit in (scene.model.signals[i].low, scene.model.signals[i].high):
            if limit is not None:
                rule(styles.REQUIRED_LINE, float(limit))
    starts = region.rim(plane, CIRCLE[:, 7::20])
    for run in scene.run(starts).swapaxes(0, 1):
        chart.draw(styles.RUN, *plane.project(run))
    chart.draw(styles.START, *plane.project(starts))
    if is_whole and scene.escape is not None:
        chart.draw(
            styles.FAILING_RUN, *plane.project(scene.simulator.trajectory(scene.escape, 400))
        )
        chart.draw(styles.NEAREST, *plane.project(scene.escape))
    _draw_points(chart, scene, plane, *scene.counterexamples)
    return chart


def _slice(scene: Scene, pair: Pair) -> Chart:
    """Framed on the claimed region, if there is one."""
    plane = Plane.of_states(pair, scene.regions[0].center)
    outlines = [region.slice(plane) for region in scene.regions]
    is_whole = scene.model.loop.states == 2
    title = "Around the claimed region" if is_whole else "Slice, other states at the center"
    chart = _state_chart(scene, title, pair, outlines[-1] if outlines[-1].size else outlines[0])
    _draw_regions(chart, scene, outlines)
    _draw_failures(chart, scene, plane)
    _draw_points(chart, scene, plane, *(scene.counterexamples if is_whole else ()))
    return chart


def _close_up(scene: Scene) -> Chart:
    """To scale, where the region is narrowest, with the nearest failure if one is in reach."""
    region = scene.regions[0]
    values, axes = np.linalg.eigh(region.P)
    radius = float(values[-1] ** -0.5)
    reach, toward, title = radius, axes[:, -1], "Across the narrowest direction, to scale"
    label, escape = "along the narrowest direction", None
    if scene.escape is not None and np.linalg.norm(scene.escape - region.center) < 40 * radius:
        escape, toward = scene.escape, scene.escape - region.center
        reach, title = float(np.linalg.norm(toward)), "Through the nearest failure, to scale"
        label = "toward the nearest failure"
    plane, chart = _plane_toward(scene, toward, axes[:, -2:], 1.5 * reach, title, label)
    _draw_regions(chart, scene, [item.slice(plane) for item in scene.regions])
    chart.draw(_BALL, *(plane.project(region.center)[:, None] + radius * CIRCLE))
    _draw_failures(chart, scene, plane)
    if escape is not None:
        chart.draw(styles.NEAREST, *plane.project(escape))
    _draw_points(chart, scene, plane)
    return chart


def _through_counterexample(scene: Scene, state: Floats) -> Chart:
    region = scene.regions[0]
    toward, others = state - region.center, np.linalg.eigh(region.P)[1][:, -2:]
    reach = float(np.linalg.norm(toward)) or float(region.reach.min())
    title, label = "Through the counterexample, to scale", "toward the counterexample"
    plane, chart = _plane_toward(scene, toward, others, 1.2 * reach, title, label)
    _draw_regions(chart, scene, [item.slice(plane) for item in scene.regions])
    _draw_failures(chart, scene, plane)
    _draw_points(chart, scene, plane, state)
    return chart


def _plane_toward(
    scene: Scene, toward: Floats, others: Floats, half: float, title: str, label: str
) -> tuple[Plane, Chart]:
    """The plane of `toward` and the column of `others` least like it, with equal scales."""
    center = scene.regions[0].center
    if len(center) == 2:
        plane, title = Plane.of_states((0, 1), center), "Close to the center, to scale"
        labels = [axis_label(signal) for signal in scene.model.signals[:2]]
    else:
        second = others[:, np.abs(toward @ others).argmin()]
        Q, R = np.linalg.qr(np.column_stack([toward, second]))
        plane = Plane(center, Q * np.copysign(1, np.diag(R)))
        labels = [f"distance {label}", "distance across"]
    x, y = (
        Axis(text, middle - half, middle + half)
        for text, middle in zip(labels, plane.project(center), strict=True)
    )
    return plane, Chart(title, x, y, equal=True)


def _draw_regions(
    chart: Chart, scene: Scene, outlines: list[Floats], area: styles.Style = styles.PROVED_AREA
) -> None:
    if scene.is_global:
        span = chart.y.high - chart.y.low
        chart.strip(_EVERYWHERE, chart.y.low - span, chart.y.high + span)
    if scene.proved:
        chart.draw(_LEVEL_SET if scene.is_global else area, *outlines[0])
    if scene.claimed:
        chart.draw(styles.CLAIMED, *outlines[-1])


def _draw_failures(chart: Chart, scene: Scene, plane: Plane) -> None:
    if scene.is_global:
        return
    ratio = np.sqrt(chart.width / chart.height)
    sides = (
        np.linspace(axis.low, axis.high, 2 * round(scene.grid_side * stretch) + 1)[1::2]
        for axis, stretch in ((chart.x, ratio), (chart.y, 1 / ratio))
    )
    grid = np.array(np.meshgrid(*sides)).reshape(2, -1)
    chart.draw(styles.FAILING, *plane.project(scene.fails(plane.states(grid))))


def _draw_points(chart: Chart, scene: Scene, plane: Plane, *counterexamples: Floats) -> None:
    # A claimed center need not be an equilibrium.
    style = styles.CENTER.named("center") if scene.claimed else styles.CENTER
    chart.draw(style, *plane.project(scene.regions[0].center))
    for state in counterexamples:
        chart.draw(styles.COUNTEREXAMPLE, *plane.project(state))


def _line(scene: Scene) -> Chart:
    """One state against time."""
    signal, box = scene.model.signals[0], scene.model.initial_box
    runs = scene.simulator.trajectory(scene.runs[0], 2 * len(scene.runs))[..., 0]
    ends = [region.center + region.reach * (-1, 1) for region in scene.regions]
    corners = [] if box is None else [float(box.low[0]), float(box.high[0])]
    steps = np.arange(len(runs))
    y = Axis.around(axis_label(signal), [*np.concatenate(ends), *corners], 0.3)
    chart = Chart("The state over time", Axis.around("step k", steps, 0.03), y)
    span = np.array([-1, -1, 1, 1]) * 2 * len(steps)
    _draw_regions(chart, scene, [np.array([span, end[[0, 1, 1, 0]]]) for end in ends])
    if corners:
        chart.strip(styles.REQUIRED_BOX, *corners)
    for run in runs.T:
        chart.draw(styles.RUN, steps, run)
    chart.draw(styles.START, 0, runs[0])
    if scene.escape is not None:
        run = scene.simulator.trajectory(scene.escape, len(steps) - 1)[:, 0]
        chart.draw(styles.FAILING_RUN, steps, run)
        chart.draw(styles.NEAREST, 0, scene.escape)
    for state in scene.counterexamples:
        chart.draw(styles.COUNTEREXAMPLE, 0, state)
    return chart
