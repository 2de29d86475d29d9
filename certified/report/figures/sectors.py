"""Activations inside the bands by which a proof bounds them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, zip_longest

import numpy as np

from certified.evidence.certificate import Certificate
from certified.exact import ONE, Floats
from certified.functions import ACTIVATIONS, Activation
from certified.functions.sector import Knot, Sector
from certified.numerals import show
from certified.report.figures.scene import Scene
from certified.report.plot import Axis, Chart, Figure, styles

_MOST_CHARTS = 6
_THIN = 0.05
_SIZE = (300, 220)
_AT_REST = styles.CENTER.named("at the equilibrium")
_FALSE_BAND = styles.CLAIMED.named("band that was claimed")
_LINEAR = Sector(ONE, Fraction(0))


@dataclass(frozen=True)
class Band:
    sigma: Activation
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

    def chart(
        self, title: str, style: styles.Style, size: tuple[int, int] = _SIZE, magnify: bool = False
    ) -> Chart:
        """With `magnify`, heights are measured from the band's first edge."""
        ybar = np.inf if self.sector.ybar is None else float(self.sector.ybar)
        knots = np.array(
            [float(end) for k in self.sector.knots for end in (k.low, k.high) if end is not None]
        )
        half = max(4.0, 1.3 * abs(self.y0)) if ybar == np.inf else 1.3 * ybar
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
        chart = Chart(title, Axis("input y", y[0], y[-1]), output, size)
        chart.between(style, y[held], curves[1, held], curves[2, held])
        chart.draw(styles.KNOT, knots, 0 if magnify else self.edges(knots)[0])
        chart.draw(styles.CURVE, y, curves[0])
        return chart


def neuron_figures(scene: Scene, certificate: Certificate) -> list[Figure]:
    """Every distinct band, or the widest few of each activation."""
    inputs = scene.simulator.neurons(scene.regions[0].center)[0].round(12).tolist()
    names, neurons = scene.model.loop.activations, defaultdict(list)
    for i, sector in enumerate(certificate.witness.sectors):
        if (names[i], sector) != ("linear", _LINEAR):
            neurons[Band(ACTIVATIONS[names[i]], inputs[i], sector)].append(i + 1)
    widest = sorted(neurons, key=lambda band: -abs(band.sector.theta))
    by_name = ([band for band in widest if band.sigma.name == name] for name in ACTIVATIONS)
    chosen = [band for band in chain(*zip_longest(*by_name)) if band][:_MOST_CHARTS]

    charts, thin = [], []
    for band in sorted(chosen, key=neurons.__getitem__):
        first, *alike = neurons[band]
        title = f"{band.sigma.name}: neuron {first}" + (f" and {len(alike)} more" if alike else "")
        charts.append(band.chart(title, styles.PROVED_BAND))
        charts[-1].draw(_AT_REST, band.y0, band.sigma.floats(np.array(band.y0)))
        if 1e-9 < abs(band.sector.theta) < _THIN:
            thin.append(band)
    caption = ""
    if len(chosen) < len(neurons):
        caption = f"Of {len(neurons)} different bands, the widest of each activation are shown."
    for band in thin[: -len(charts) % 3 or 3]:
        charts.append(
            band.chart(f"neuron {neurons[band][0]}, magnified", styles.PROVED_BAND, magnify=True)
        )
    if thin:
        caption += " A band too thin to see is magnified by drawing one of its edges flat."
    return [Figure(charts, caption)] if charts else []


def lemma_figures(
    sigma: Activation,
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
