"""The region on a plane: whole for two states, and as projections and slices for more."""

import numpy as np

from certified.exact import Floats
from certified.report.figures.cells import draw_cells, is_covered
from certified.report.figures.failures import draw_failures
from certified.report.figures.geometry import CIRCLE, Plane
from certified.report.figures.scene import LONGEST_RUN, Scene, axis_label, sides
from certified.report.plot import Axis, Chart, Figure, styles
from certified.report.signals import start_span

Pair = tuple[int, int]
Size = tuple[int, int]

_SIZE = (420, 320)
_STEPS = 400
_UNSETTLED_STEPS = 40
"""Of runs that are not known to settle. Those that diverge are soon out of sight."""
_IN_REACH = 40
"""Radii. A failure farther out would leave the region a dot."""
_EVERYWHERE = styles.PROVED_AREA.named("proved: every state")
_LEVEL_SET = styles.PROVED_OUTLINE.named("the ellipsoid V ≤ 1")
_SHADOW = styles.PROVED_AREA.named("shadow of the proved region")
_INNER_BALL = styles.PROVED_OUTLINE.named("largest ball inside it")
_STILL_PROVED = styles.PROVED_OUTLINE.named("another ellipsoid, which is proved")
_SLICES = (
    "These are slices: flat cuts through the center. Each point is one whole state, so a point"
    " inside an outline is inside that region."
)


def region_figures(scene: Scene) -> list[Figure]:
    n = scene.model.loop.states
    if n == 1:
        return [Figure([_line(scene)], "The loop has one state, so its region is an interval.")]
    if n == 2:
        charts = [overview(scene)]
        if scene.claimed and scene.proved and not scene.counterexamples:
            charts.append(_slice(scene, (0, 1)))
        elif not (scene.claimed or scene.counterexamples) and _is_speck(scene, charts[0]):
            charts += _close_ups(scene)
        caption = "The loop has two states, so each point is one whole state."
        return [Figure(charts, caption + _about(scene, charts))]
    pairs = _pairs(scene)
    if scene.counterexamples and (scene.failing_starts[-1] != scene.regions[0].center).any():
        slices = [
            _through_counterexample(scene, scene.failing_starts[-1]),
            _slice(scene, pairs[0]),
        ]
        return [Figure(slices, _SLICES + _about(scene, slices))]
    if scene.captures:
        close = _close_ups(scene)
        slices = [_slice(scene, pair) for pair in _by_gain(scene)[: 2 - len(close)]] + close
        return [Figure(slices, _SLICES + _about(scene, slices))]
    shadows = Figure(
        [_projection(scene, pair) for pair in pairs],
        f"These are projections: shadows of all {n} states on two of them. A state outside a"
        " shadow is outside the ellipsoid, but one inside a shadow need not be inside the"
        " ellipsoid" + ("." if scene.is_global else ", and may even diverge."),
    )
    slices = [] if scene.is_global and scene.claimed is None else [_slice(scene, pairs[0])]
    if scene.claimed is None:
        # An outline alone would add nothing to the shadows.
        slices = [chart for chart in slices if styles.FAILING in chart.layers] + _close_ups(scene)
    return [shadows, Figure(slices, _SLICES + _about(scene, slices))] if slices else [shadows]


def overview(scene: Scene, size: Size = _SIZE) -> Chart:
    """The one chart that says most."""
    n = scene.model.loop.states
    if n == 1:
        return _line(scene)
    if n > 2 and scene.captures:
        return _slice(scene, _by_gain(scene)[0], size)
    return _projection(scene, _pairs(scene)[0], size)


def _about(scene: Scene, charts: list[Chart]) -> str:
    words = ""
    if scene.captures:
        claimed = "the ellipsoid" if scene.claimed else "the ball or the boxes"
        words += (
            " The checkers follow each cell into the invariant ellipsoid. The theorem claims"
            f" {claimed} that the cells cover."
        )
    if any(styles.FAILING in chart.layers for chart in charts):
        fail = "are driven away by some disturbance" if scene.is_disturbed else "do not converge"
        return (
            f"{words} Starts in the crossed area {fail} in simulation. The rest is the simulated"
            " basin, with any start that was still on the move when the simulation ended."
        )
    return words if scene.is_global else f"{words} No start in view was seen to fail in simulation."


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


def _by_gain(scene: Scene) -> list[Pair]:
    """First the pair on whose plane the captured starts reach farthest past the ellipsoid."""
    region = scene.regions[0]

    def gain(pair: Pair) -> float:
        plane = Plane.of_states(pair, region.center)
        points = np.hstack([_ball(scene, plane, scene.ball), _box_corners(scene, plane)])
        return float(region.V(plane.states(points)).max(initial=0))

    return sorted(_pairs(scene), key=gain, reverse=True)


def _state_chart(scene: Scene, title: str, pair: Pair, points: list[Floats], size: Size) -> Chart:
    x, y = (
        Axis.around(axis_label(scene.model.signals[i]), values, 0.2)
        for i, values in zip(pair, np.hstack(points), strict=True)
    )
    return Chart(title, x, y, size)


def _box_corners(scene: Scene, plane: Plane) -> Floats:
    box = scene.model.initial_box
    return np.empty((2, 0)) if box is None else plane.box_shadow(*sides(box))


def _ball(scene: Scene, plane: Plane, radius: float) -> Floats:
    """Its outline on a plane through the center."""
    outline: Floats = plane.project(scene.regions[0].center)[:, None] + radius * CIRCLE
    return outline if radius else outline[:, :0]


def _projection(scene: Scene, pair: Pair, size: Size = _SIZE) -> Chart:
    region = scene.regions[0]
    plane, is_whole = Plane.of_states(pair, region.center), scene.model.loop.states == 2
    shadows, corners = [item.shadow(plane) for item in scene.regions], _box_corners(scene, plane)
    points = [*shadows, corners, _ball(scene, plane, scene.ball)]
    if scene.captures and scene.escape_distance < 2 * scene.ball and scene.escape is not None:
        points.append(plane.project(scene.escape)[:, None])
    title = "The whole region" if is_whole else "Projection"
    chart = _state_chart(scene, title, pair, points, size)

    if is_whole:
        _draw_ground(chart, scene, plane, corners)
    _draw_regions(chart, scene, shadows, styles.PROVED_AREA if is_whole else _SHADOW)
    _draw_required(chart, scene, pair, corners)
    if not scene.counterexamples:
        starts = scene.far_starts(4) if scene.captures else region.rim(plane, CIRCLE[:, 7::20])
        for run in scene.run(starts).swapaxes(0, 1):
            chart.draw(styles.RUN, *plane.project(run))
        chart.draw(styles.START, *plane.project(starts))
    for item in scene.counterexamples if is_whole else ():
        last = 1 if item.refutes == "invariant" else _STEPS if item.step is None else item.step
        run = scene.replay(item.start, min(last, LONGEST_RUN) + 1).states[:, 0]
        chart.draw(styles.FAILING_RUN, *plane.project(run))
    if is_whole and scene.escape is not None and not scene.counterexamples:
        if not scene.is_disturbed:
            run = scene.simulator.trajectory(scene.escape, _STEPS)
            chart.draw(styles.FAILING_RUN, *plane.project(run))
        chart.draw(styles.NEAREST, *plane.project(scene.escape))
    _draw_points(chart, scene, plane, *scene.failing_starts)
    return chart


def _slice(scene: Scene, pair: Pair, size: Size = _SIZE) -> Chart:
    """Framed on the claimed region, if there is one."""
    center, box = scene.regions[0].center, scene.model.initial_box
    plane = Plane.of_states(pair, center)
    outlines = [region.slice(plane) for region in scene.regions]
    corners = np.empty((2, 0))
    if box is not None and np.delete(np.clip(center, *sides(box)) == center, pair).all():
        corners = _box_corners(scene, plane)
    points = [outlines[-1] if outlines[-1].size else outlines[0]]
    if scene.claimed is None:
        points += [corners, _ball(scene, plane, scene.ball)]
    is_whole = scene.model.loop.states == 2
    title = "Around the claimed region" if is_whole else "Slice, other states at the center"
    chart = _state_chart(scene, title, pair, points, size)
    _draw_ground(chart, scene, plane, corners)
    _draw_regions(chart, scene, outlines)
    _draw_required(chart, scene, pair, corners)
    _draw_points(chart, scene, plane, *(scene.failing_starts if is_whole else ()))
    return chart


def _radius(scene: Scene) -> float:
    return max(scene.ball, float(np.linalg.eigvalsh(scene.regions[0].P)[-1] ** -0.5))


def _is_speck(scene: Scene, chart: Chart) -> bool:
    """Whether the chart hides how near the nearest failure is, by its frame or by its scale."""
    longest = max(axis.high - axis.low for axis in (chart.x, chart.y))
    return styles.NEAREST not in chart.layers or longest > 15 * scene.escape_distance


def _close_ups(scene: Scene) -> list[Chart]:
    """To scale, through the nearest failure, if one is in reach."""
    region, radius = scene.regions[0], _radius(scene)
    if scene.escape is None or scene.escape_distance > _IN_REACH * radius:
        return []
    title, label = "Through the nearest failure, to scale", "toward the nearest failure"
    toward, half = scene.escape - region.center, 1.5 * scene.escape_distance
    plane, chart = _plane_toward(scene, toward, half, title, label)
    _draw_ground(chart, scene, plane)
    _draw_regions(chart, scene, [item.slice(plane) for item in scene.regions])
    if not scene.ball:
        chart.draw(_INNER_BALL, *_ball(scene, plane, radius))
    chart.draw(styles.NEAREST, *plane.project(scene.escape))
    _draw_points(chart, scene, plane)
    return [chart]


def _through_counterexample(scene: Scene, state: Floats) -> Chart:
    region = scene.regions[0]
    toward = state - region.center
    reach = float(np.linalg.norm(toward)) or float(region.reach.min())
    title, label = "Through the counterexample, to scale", "toward the counterexample"
    plane, chart = _plane_toward(scene, toward, 1.2 * reach, title, label)
    _draw_ground(chart, scene, plane)
    _draw_regions(chart, scene, [item.slice(plane) for item in scene.regions])
    _draw_points(chart, scene, plane, state)
    return chart


def _plane_toward(
    scene: Scene, toward: Floats, half: float, title: str, label: str
) -> tuple[Plane, Chart]:
    """The plane of `toward` and a narrow direction of the region, with equal scales."""
    center = scene.regions[0].center
    if len(center) == 2:
        plane, title = Plane.of_states((0, 1), center), "Close to the center, to scale"
        labels = [axis_label(signal) for signal in scene.model.signals[:2]]
    else:
        narrow = np.linalg.eigh(scene.regions[0].P)[1][:, -2:]
        Q, R = np.linalg.qr(np.column_stack([toward, narrow[:, np.abs(toward @ narrow).argmin()]]))
        plane = Plane(center, Q * np.copysign(1, np.diag(R)))
        labels = [f"distance {label}", "distance across"]
    x, y = (
        Axis(text, middle - half, middle + half)
        for text, middle in zip(labels, plane.project(center), strict=True)
    )
    return plane, Chart(title, x, y, equal=True)


def _draw_ground(chart: Chart, scene: Scene, plane: Plane, corners: Floats | None = None) -> None:
    """On a slice: what is left open of the initial box, what fails, and the proved cells."""
    capture = scene.capture
    if corners is not None and capture and capture.boxes not in ((), (scene.model.initial_box,)):
        chart.draw(styles.OPEN_AREA, *corners)
    draw_failures(chart, scene, plane)
    for cells in reversed(scene.cells):
        draw_cells(chart, cells, plane)


def _draw_regions(
    chart: Chart, scene: Scene, outlines: list[Floats], area: styles.Style = styles.PROVED_AREA
) -> None:
    if scene.is_global:
        span = chart.y.high - chart.y.low
        chart.strip(_EVERYWHERE, chart.y.low - span, chart.y.high + span)
        area = _LEVEL_SET
    elif scene.is_claim_refuted:
        area = _STILL_PROVED
    elif scene.captures:
        area = styles.ELLIPSOID
    if scene.proved:
        chart.draw(area, *outlines[0])
    if scene.claimed:
        chart.draw(styles.CLAIMED, *outlines[-1])


def _draw_required(chart: Chart, scene: Scene, pair: Pair, corners: Floats) -> None:
    chart.draw(styles.REQUIRED_BOX, *corners)
    for i, rule in zip(pair, (chart.upright, chart.across), strict=True):
        for limit in (scene.model.signals[i].low, scene.model.signals[i].high):
            if limit is not None:
                rule(styles.REQUIRED_LINE, float(limit))


def _draw_points(chart: Chart, scene: Scene, plane: Plane, *counterexamples: Floats) -> None:
    chart.draw(styles.PROVED_BALL, *_ball(scene, plane, scene.ball))
    # A claimed center need not be an equilibrium, and a disturbed loop may have none.
    is_at_rest = scene.claimed is None and not scene.is_disturbed
    style = styles.CENTER if is_at_rest else styles.CENTER.named("center")
    chart.draw(style, *plane.project(scene.regions[0].center))
    for state in counterexamples:
        chart.draw(styles.COUNTEREXAMPLE, *plane.project(state))


def _line(scene: Scene) -> Chart:
    """One state against time."""
    signal, box = scene.model.signals[0], scene.model.initial_box
    runs = scene.run(scene.far_starts(2))[: None if scene.proved else _UNSETTLED_STEPS, :, 0]
    ends = [region.center + region.reach * (-1, 1) for region in scene.regions]
    corners = [] if box is None else [float(box.low[0]), float(box.high[0])]
    starts = list(map(float, start_span(scene.claim, 0))) if scene.claim and scene.captures else []
    steps = np.arange(len(runs))
    y = Axis.around(axis_label(signal), [*np.concatenate(ends), *corners, *starts], 0.3)
    chart = Chart("The state over time", Axis.around("step k", steps, 0.03), y)
    span = np.array([-1, -1, 1, 1]) * 2 * len(steps)
    heights = chart.grid(chart.height, 1)[1]
    for cells in scene.cells:
        chart.raster(styles.PROVED_CELLS, is_covered(cells, heights)[:, None])
    _draw_regions(chart, scene, [np.array([span, end[[0, 1, 1, 0]]]) for end in ends])
    if corners:
        chart.strip(styles.REQUIRED_BOX, *corners)
    for run in runs.T:
        chart.draw(styles.RUN, steps, run)
    chart.draw(styles.START, 0, runs[0])
    if scene.escape is not None:
        run = scene.run(scene.escape[None])[: len(steps), 0, 0]
        chart.draw(styles.FAILING_RUN, steps[: len(run)], run)
        chart.draw(styles.NEAREST, 0, scene.escape)
    for state in scene.failing_starts:
        chart.draw(styles.COUNTEREXAMPLE, 0, state)
    return chart
