"""Functions and products inside the bands by which a proof bounds them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, zip_longest

import numpy as np

from certified.check.nodes import is_neuron
from certified.evidence.certificate import Certificate
from certified.exact import ONE, Floats
from certified.functions import FUNCTIONS, Function
from certified.functions.sector import Knot, Sector
from certified.model.loop import DISTURBANCE, PRODUCT, Model
from certified.numerals import show
from certified.report.figures.scene import Scene
from certified.report.plot import Axis, Chart, Figure, styles

_MOST_CHARTS = 6
_THIN = 0.05
"""The share of a chart's height below which a band looks like a line."""
_EXACT = 1e-9
_SIZE = (300, 220)
_AT_REST = styles.CENTER.named("at the center")
_FALSE_BAND = styles.CLAIMED.named("band that was claimed")
_LINEAR = Sector(ONE, Fraction(0))


@dataclass(frozen=True)
class _Diagonal:
    """The product a b as a function of a, on the line b - b0 = ratio (a - a0)."""

    a0: float
    b0: float
    ratio: float
    name = PRODUCT
    kinks = ()

    def floats(self, y: Floats) -> Floats:
        return y * (self.b0 + self.ratio * (y - self.a0))


@dataclass(frozen=True)
class Band:
    sigma: Function | _Diagonal
    y0: float
    sector: Sector

    def edges(self, y: Floats) -> tuple[Floats, Floats]:
        """The two curves between which sigma(y) is said to lie."""
        v = y - self.y0
        edge = self.sigma.floats(np.array(self.y0)) + float(self.sector.slope) * v
        for knot in self.sector.knots:
            low = -np.inf if knot.low is None else float(knot.low)
            high = np.inf if knot.high is None else float(knot.high)
            edge = edge - float(knot.gain) * (y - np.clip(y, low, high))
        return edge, edge - float(self.sector.theta) * v

    @property
    def is_thin(self) -> bool:
        reach = 4.0 if self.sector.ybar is None else float(self.sector.ybar)
        values = self.sigma.floats(self.y0 + np.linspace(-reach, reach, 9))
        return bool(abs(self.sector.theta) * reach < _THIN * np.ptp(values))

    def chart(
        self, title: str, style: styles.Style, size: tuple[int, int] = _SIZE, magnify: bool = False
    ) -> Chart:
        """With `magnify`, heights are measured from the band's first edge."""
        ybar = np.inf if self.sector.ybar is None else float(self.sector.ybar)
        knots = np.array(
            [float(end) for k in self.sector.knots for end in (k.low, k.high) if end is not None]
        )
        half = max(4.0, 1.3 * abs(self.y0)) if ybar == np.inf else 1.3 * ybar
        if isinstance(self.sigma, Function) and ybar < np.inf:
            # A line across a pole would be no part of the function.
            room = float(self.sigma.room_floats(np.array(self.y0)))
            half = min(half, max(ybar, (ybar + room) / 2))
        corners = [self.y0, self.y0 - ybar, self.y0 + ybar, *knots, *map(float, self.sigma.kinks)]
        y = np.unique(np.r_[self.y0 + np.linspace(-half, half, 241 if magnify else 61), corners])
        y = y[np.abs(y - self.y0) <= half * (1 + 1e-9)]
        held = np.abs(y - self.y0) <= ybar * (1 + 1e-9)
        curves = np.array([self.sigma.floats(y), *self.edges(y)])
        if magnify:
            curves -= curves[1].copy()
            output = Axis.around("output less one edge", curves[:, held])
        else:
            output = Axis.around("output", curves[0], 0.3)
            edges = curves[1:, held].ravel()
            # About a turning point, a local band reaches well past the function's own values.
            if ybar < np.inf and (edges.min() < output.low or edges.max() > output.high):
                output = Axis.around("output", np.r_[curves[0], edges])
        label = "input y" if isinstance(self.sigma, Function) else "first factor"
        chart = Chart(title, Axis(label, y[0], y[-1]), output, size)
        chart.between(style, y[held], curves[1, held], curves[2, held])
        chart.draw(styles.KNOT, knots, 0 if magnify else self.edges(knots)[0])
        chart.draw(styles.CURVE, y, curves[0])
        return chart


def node_figures(scene: Scene, certificate: Certificate) -> list[Figure]:
    """Every distinct band that has a width, or the widest few of each function."""
    nodes: defaultdict[Band, list[int]] = defaultdict(list)
    for i, band in _bands(scene, certificate):
        if abs(band.sector.theta) > _EXACT:
            nodes[band].append(i)
    widest = sorted(nodes, key=lambda band: -abs(band.sector.theta))
    by_name = ([b for b in widest if b.sigma.name == name] for name in (PRODUCT, *FUNCTIONS))
    groups = list(filter(None, by_name))
    chosen = [band for band in chain(*zip_longest(*groups)) if band][:_MOST_CHARTS]

    charts = []
    for band in sorted(chosen, key=nodes.__getitem__):
        first, *alike = nodes[band]
        title = _title(scene.model, first) + (f" and {len(alike)} more" if alike else "")
        if band.is_thin:
            charts.append(band.chart(f"{title}, magnified", styles.PROVED_BAND, magnify=True))
        else:
            charts.append(band.chart(title, styles.PROVED_BAND))
            charts[-1].draw(_AT_REST, band.y0, band.sigma.floats(np.array(band.y0)))
    caption = ""
    if len(chosen) < len(nodes):
        caption = f"Of {len(nodes)} different bands, the widest of each function are shown"
        caption += ", as far as there is room." if len(groups) > _MOST_CHARTS else "."
    if any(band.is_thin for band in chosen):
        caption += " A band too thin to see is magnified by drawing one of its edges flat."
    if any(isinstance(band.sigma, _Diagonal) for band in chosen):
        caption += (
            " A product is drawn against its first factor, with the second moving in step, so that"
            " both reach their bounds together."
        )
    return [Figure(charts, caption)] if charts else []


def _bands(scene: Scene, certificate: Certificate) -> Iterator[tuple[int, Band]]:
    """With the number of its node. A constant has none, nor has a factor with no bound."""
    inputs = scene.simulator.neurons(scene.regions[0].center)[0].round(12).tolist()
    for i, node in enumerate(scene.model.loop.nodes):
        y0 = [inputs[j] for j in node.operands]
        sectors = [certificate.witness.sectors[j] for j in node.operands]
        if node.function == DISTURBANCE:
            continue
        if node.function != PRODUCT:
            if sectors[0].ybar != 0 and (node.function, sectors[0]) != ("linear", _LINEAR):
                yield i, Band(FUNCTIONS[node.function], y0[0], sectors[0])
            continue
        a, b = sectors
        if a.ybar and b.ybar and min(a.theta, b.theta) >= 0 and not a.knots + b.knots:
            ratio = b.ybar / a.ybar
            both = Sector(a.slope + ratio * b.slope, a.theta + ratio * b.theta, a.ybar)
            yield i, Band(_Diagonal(y0[0], y0[1], float(ratio)), y0[0], both)


def _title(model: Model, i: int) -> str:
    """A neuron by its number, and any other node by the signals that it reads, if they are such."""
    loop, node = model.loop, model.loop.nodes[i]
    if is_neuron(node.function):
        return f"{node.function}: neuron {sum(map(is_neuron, loop.activations[: i + 1]))}"
    names = {(s.x, s.s, s.offset): s.name for s in reversed(model.signals)}
    operands = [names.get((loop.C.rows[j], loop.D.rows[j], loop.b_y[j])) for j in node.operands]
    if all(operands):
        return f"{node.function} of {' and '.join(filter(None, operands))}"
    return f"{node.function} {loop.activations[: i + 1].count(node.function)}"


def lemma_figures(
    sigma: Function,
    theta: Fraction | None,
    reaches: Sequence[tuple[Fraction, Fraction]],
    fails_at: Fraction | None,
) -> list[Figure]:
    """The band of Lemma 3 unless theta is None, and of Lemma 4 for each (h, ybar)."""
    sectors = {}
    if theta is not None:
        sectors["Lemma 3"] = Sector(ONE, theta, knots=(Knot(-ONE, ONE, ONE),))
    for h, ybar in reaches[: _MOST_CHARTS - 1]:
        sectors[f"Lemma 4 at h = {show(h, 8)}"] = Sector(ONE, 1 / (1 + h), ybar)
    style = styles.PROVED_BAND if fails_at is None else _FALSE_BAND
    charts = [
        Band(sigma, 0.0, sector).chart(title, style, (420, 290))
        for title, sector in sectors.items()
    ]
    if fails_at is None:
        return [Figure(charts, "Each lemma says that the activation stays inside a band.")]
    y = np.array(float(fails_at))
    charts[0].draw(styles.COUNTEREXAMPLE, y, sigma.floats(y))
    return [Figure(charts, "The activation leaves the band here, perhaps by too little to see.")]
