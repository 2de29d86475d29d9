"""Prove that a function stays in a sector's band, for all reals (condition 2).

Let g_t(y) = (slope - t) y - sum_j gain_j dz_j(y) - sigma(y), so that psi - t v = g_t(y) - g_t(y0).
Then psi lies between 0 and theta v exactly when, for both G = g_min(0, theta) and
G = -g_max(0, theta), the change G(y) - G(y0) has the sign of y - y0. That is shown by a walk
outward from y0, on each side.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from certified.errors import Rejected
from certified.exact import ZERO
from certified.functions.enclosure import Enclosure
from certified.functions.function import End, Function, clip
from certified.functions.sector import Sector
from certified.numerals import show

_MOST_SPLITS = 4000


@dataclass(frozen=True)
class _Edge:
    """u -> side * G(side * u), so that a walk to either side of y0 is a walk to the right."""

    sigma: Function
    sector: Sector
    sign: int
    side: int

    @property
    def _slope(self) -> Fraction:
        edge = min if self.sign > 0 else max
        return self.sector.slope - edge(ZERO, self.sector.theta)

    def _polyline(self, u: Fraction) -> Fraction:
        """The value without its sigma term."""
        y = self.side * u
        zones = sum(knot.gain * (y - clip(y, knot.low, knot.high)) for knot in self.sector.knots)
        return self.sign * self.side * (self._slope * y - zones)

    def value(self, u: Fraction) -> Enclosure:
        return self.sigma.value(self.side * u).affine(-self.sign * self.side, self._polyline(u))

    def _polyline_slope(self, start: Fraction, stop: End) -> Fraction:
        stop = start + 1 if stop is None else stop
        return (self._polyline(stop) - self._polyline(start)) / (stop - start)

    def slopes(self, start: Fraction, stop: End) -> Enclosure:
        """Enclose the slope on a cell that has no knot inside it."""
        ends = (self.side * start, None if stop is None else self.side * stop)
        return self.sigma.slopes(*ends[:: self.side]).affine(
            -self.sign, self._polyline_slope(start, stop)
        )

    def least_beyond(self, start: Fraction) -> End:
        """A lower bound on [start, infinity), past 0 and the last knot, from the strip."""
        strip = self.sigma.strip
        if strip is None or start < 0:
            return None
        drift = -self.sign * (strip.right if self.side > 0 else strip.left)
        if self._polyline_slope(start, None) + drift < 0:
            return None
        return strip.gap.affine(-self.sign * self.side, self._polyline(start) + drift * start).low


@lru_cache(maxsize=1 << 12)
def band_failure(sigma: Function, y0: Enclosure, sector: Sector) -> str | None:
    """None when the sector holds about every point of y0. Otherwise, where the proof fails."""
    for knot in sector.knots:
        if any(clip(end, knot.low, knot.high) != end for end in (y0.low, y0.high)):
            return "a knot's interval does not contain the input at the center"
    if sector.ybar is not None and sector.ybar <= 0:
        return "ybar is negative" if sector.ybar else None
    try:
        if sector.ybar is None:
            sigma.slopes(None, None)
        else:
            sigma.slopes(y0.low - sector.ybar, y0.high + sector.ybar)
    except Rejected as outside:
        return str(outside)
    for sign in (1, -1):
        for side in (1, -1):
            stuck = _walk(_Edge(sigma, sector, sign, side), y0.affine(side))
            if stuck is not None:
                return f"{sigma.name} leaves its sector near y = {show(side * stuck)}"
    return None


def _walk(edge: _Edge, u0: Enclosure) -> Fraction | None:
    """Show edge(u) >= edge(u0) for u >= u0, or return a point near which that was not shown."""
    sector = edge.sector
    last = None if sector.ybar is None else u0.high + sector.ybar
    corners = [ZERO, *edge.sigma.kinks, *(end for k in sector.knots for end in (k.low, k.high))]
    cuts = {u0.high, *(edge.side * corner for corner in corners if corner is not None)}
    inner = (cut for cut in cuts if cut > u0.low and (last is None or cut < last))
    stops: list[End] = [last, *sorted(inner, reverse=True)]

    # The edge must rise all through the enclosure of u0, so its top end is the worst case.
    base = edge.value(u0.high).high
    start, rise, splits = u0.low, ZERO, 0  # rise <= edge(start) - edge(u0.high), once past u0
    while stops:
        stop = stops[-1]
        slopes = edge.slopes(start, stop)
        if stop is None:
            least = edge.least_beyond(start)
            if slopes.low >= 0 or (least is not None and least >= base):
                return None
            stops.append(start + max(abs(start), Fraction(1)))
        elif stop <= u0.high:
            if slopes.low < 0:
                return start
            start = stop
            stops.pop()
            continue
        else:
            end = edge.value(stop).affine(1, -base)
            if _stays_up(rise, end.low, slopes, stop - start):
                start, rise = stop, max(rise + slopes.low * (stop - start), end.low, ZERO)
                stops.pop()
                continue
            if end.high < 0:
                return stop
            stops.append((start + stop) / 2)
        splits += 1
        if splits > _MOST_SPLITS:
            return start
    return None


def _stays_up(first: Fraction, last: Fraction, slopes: Enclosure, width: Fraction) -> bool:
    """Is a function >= 0 on a cell, if it is >= first >= 0 at the start and >= last at the end?"""
    if first + slopes.low * width >= 0:
        return True
    # The fastest fall from the start stays up for first / -slopes.low; the end covers the rest.
    rest = width - first / -slopes.low
    return last >= 0 and last - slopes.high * rest >= 0
