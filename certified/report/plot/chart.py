"""One pair of axes with what is drawn on it, and a figure of such charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.exact import Floats
from certified.report.plot.axis import Axis
from certified.report.plot.styles import Style

_CHARACTER = 7.6
"""A generous width for one character of a label, as the reader's fonts are unknown."""
_FAR = 1e7
"""Browsers drop a path whose coordinates are much larger."""


class Chart:
    """Its lengths are pixels, at about the size at which a phone shows it."""

    def __init__(
        self, title: str, x: Axis, y: Axis, size: tuple[int, int] = (420, 320), equal: bool = False
    ) -> None:
        """With `equal`, the x axis grows until a unit is equally long on both axes."""
        self.title, self.size = title, size
        self.top, self.height = 8, size[1] - 50
        y_ticks = y.ticks(self.height // 38)
        self.left = 30 + round(_CHARACTER * max([3, *(len(text) for _, text in y_ticks)]))
        self.width = size[0] - self.left - 16
        if equal:
            middle, half = (x.low + x.high) / 2, (y.high - y.low) / 2 * self.width / self.height
            x = Axis(x.label, middle - half, middle + half)
        self.x, self.y = x, y
        self.x_label, self.y_label = _cut(x.label, self.width), _cut(y.label, size[1] - 30)
        self.x_ticks = self._x_ticks()
        self.y_ticks = [(round(float(1 - y.share(v)) * self.height, 1), t) for v, t in y_ticks]
        self.layers: dict[Style, list[str]] = {}

    def _x_ticks(self) -> list[tuple[float, str]]:
        most = self.width // 40
        longest = max((len(text) for _, text in self.x.ticks(most)), default=0)
        ticks = self.x.ticks(min(most, max(2, int(self.width / (_CHARACTER * (longest + 2))))))
        placed = [(round(float(self.x.share(v)) * self.width, 1), text) for v, text in ticks]
        return [(at, text) for at, text in placed if at + len(text) * 3.5 < self.width + 16]

    def draw(self, style: Style, x: ArrayLike, y: ArrayLike) -> None:
        """Markers at these points, or a line through them. What is out of sight is left out."""
        shares = np.column_stack(np.broadcast_arrays(self.x.share(x), 1 - self.y.share(y)))
        distance = np.abs(shares - 0.5).max(axis=1)
        if style.marker:
            shares = shares[distance <= 0.5]
        elif not style.closed:
            # A diverging line ends at its first point far out of sight, or before its overflow.
            gone = ~(distance < 3) & (np.cumsum(distance < 3) > 0)
            shares = shares[: gone.argmax() + 1] if gone.any() else shares
        pixels = shares[np.isfinite(shares).all(axis=1)] * (self.width, self.height)
        pixels = (pixels / np.maximum(1, np.abs(pixels).max(axis=1) / _FAR)[:, None]).round(1)
        if not len(pixels):
            return
        # A slow run has hundreds of steps within a pixel or two.
        cells = pixels if style.marker or style.closed else pixels // 2
        moved = np.r_[True, np.diff(cells, axis=0).any(axis=1)]
        moved[-1] = True
        points = [f"{a:g} {b:g}" for a, b in pixels[moved].tolist()]
        if style.marker:
            data = "".join(f"M{point}{style.marker}" for point in points)
        else:
            data = "M" + " ".join(points) + "z" * style.closed
        self.layers.setdefault(style, []).append(data)

    def pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """One row for each point."""
        return np.column_stack([self.x.share(x) * self.width, (1 - self.y.share(y)) * self.height])

    def boxes(self, style: Style, low: Floats, high: Floats) -> None:
        """Rectangles between these corners, with x and y along the first axis."""
        ends = np.hstack([self.pixels(*low), self.pixels(*high)])
        ends = np.clip(ends, -2, 2 + np.tile((self.width, self.height), 2)).round(1)
        if data := "".join(f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in ends.tolist()):
            self.layers.setdefault(style, []).append(data)

    def grid(self, rows: int, columns: int) -> Floats:
        """The x and the y of the middles of so many squares, with the top row first."""
        x = np.linspace(self.x.low, self.x.high, 2 * columns + 1)[1::2]
        y = np.linspace(self.y.high, self.y.low, 2 * rows + 1)[1::2]
        return np.array(np.meshgrid(x, y))

    def raster(self, style: Style, mask: NDArray[np.bool_]) -> None:
        """Fill these squares of the `grid` of that shape. Each run in a row is one rectangle."""
        rows, columns = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
        x = np.linspace(self.x.low, self.x.high, mask.shape[1] + 1)[columns]
        y = np.linspace(self.y.high, self.y.low, mask.shape[0] + 1)
        self.boxes(style, np.array([x[::2], y[rows[::2] + 1]]), np.array([x[1::2], y[rows[::2]]]))

    def across(self, style: Style, y: float) -> None:
        if self.y.low <= y <= self.y.high:
            self.draw(style, [self.x.low, self.x.high], y)

    def upright(self, style: Style, x: float) -> None:
        if self.x.low <= x <= self.x.high:
            self.draw(style, x, [self.y.low, self.y.high])

    def between(self, style: Style, x: ArrayLike, one: ArrayLike, other: ArrayLike) -> None:
        """The area between two curves."""
        x, one, other = np.broadcast_arrays(x, one, other)
        self.draw(style, np.r_[x, x[::-1]], np.r_[one, other[::-1]])

    def strip(self, style: Style, low: float, high: float) -> None:
        """The area between two heights, with its ends out of sight."""
        span = self.x.high - self.x.low
        self.between(style, [self.x.low - span, self.x.high + span], low, high)


def _cut(label: str, pixels: int) -> str:
    most = int(pixels / (_CHARACTER * 0.85))
    return label if len(label) <= most else label[: most - 1] + "…"


@dataclass(frozen=True)
class Figure:
    """Charts that share a legend and a caption."""

    charts: Sequence[Chart]
    caption: str

    @property
    def legend(self) -> list[Style]:
        styles = [style for chart in self.charts for style in chart.layers if style.label]
        return list({style.label: style for style in styles}.values())
