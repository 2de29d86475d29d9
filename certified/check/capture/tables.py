"""Enclose a function on an interval by a line and a gap, in floats with rigorous bounds.

The knots cut the function into cells. Each cell has its own line and bounds on the slope, from
exact enclosures. An interval across cells takes a slope k at or near its chord's. Then f(y) - k y
has its extremes at the two ends, at a kink, or where f'(y) = k, so only those cells are read.
coq/Capture/Tables.v does the same, and proves it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from certified.errors import Rejected
from certified.evidence.capture import MOST_KNOTS
from certified.exact import Floats
from certified.functions.function import Function

FAR = 2.0**200
"""The ends of a piecewise linear function's table. No knot lies beyond."""
_BITS = 64
"""Of a cell's value. The line is in floats, which have fewer."""
_TILT = 1.375
"""Across an interval, a line is tilted by this times the function's lesser lobe about the chord.
The best figure is 1.3 for a cubic, and nears 2 for a step."""
_MOST_PAIRS = 2**22
"""Of an interval and a cell, in one batch. It bounds the memory if all cells have one slope."""
_FAN = 8
"""Branches at each level of the search for a slope: few array operations, and little waste."""

Indices = NDArray[np.intp]


class Lines:
    """Lines that enclose one function. A piecewise linear one has its kinks for knots."""

    def __init__(self, function: Function, knots: Sequence[float] = ()) -> None:
        if function.is_piecewise_linear:
            knots = (-FAR, *map(float, function.kinks), FAR)
        elif not 2 <= len(knots) <= MOST_KNOTS:
            raise Rejected(f"the table of {function.name} needs from 2 to {MOST_KNOTS} knots")
        elif not all(-FAR <= a < b <= FAR for a, b in pairwise(knots)):
            raise Rejected(f"the knots of {function.name} must rise, and lie within {FAR:.2g} of 0")
        self._knots = np.array(knots, dtype=float)
        cells = _cells(function, tuple(self._knots.tolist()))
        self._slope, self._offset, self._gap, least, most = cells
        self._levels = _levels(least, most)

    def enclose(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """Slope, offset and gap: all y from low to high lie in the domain, and have
        |f(y) - (slope y + offset)| <= gap. Where that is not known, the gap is infinite.
        """
        shape = np.shape(low)
        low, high = np.ravel(low), np.ravel(high)
        inner = self._knots[1:-1]
        first, last = inner.searchsorted(low, "right"), inner.searchsorted(high, "left")
        slope, offset, gap = self._slope[first], self._offset[first], self._gap[first]
        known = (self._knots[0] <= low) & (low <= high) & (high <= self._knots[-1])
        spanning, batch = np.flatnonzero(known & (first < last)), _MOST_PAIRS // len(self._knots)
        for start in range(0, len(spanning), batch):
            wide = spanning[start : start + batch]
            with np.errstate(all="ignore"):
                line = self._across(low[wide], high[wide], first[wide], last[wide])
            slope[wide], offset[wide], gap[wide] = line
        known &= np.isfinite(slope) & np.isfinite(offset) & np.isfinite(gap)
        if not known.all():
            slope[~known], offset[~known], gap[~known] = 0, 0, np.inf
        return slope.reshape(shape), offset.reshape(shape), gap.reshape(shape)

    def _across(
        self, low: Floats, high: Floats, first: Indices, last: Indices
    ) -> tuple[Floats, Floats, Floats]:
        slope = self._chord(low, high, first, last)
        least, most, lobe = self._extremes(slope, low, high, first, last)
        # Where f crosses its chord, as about an inflection, a tilted line may lie closer.
        left, right = slope - self._slope[first], slope - self._slope[last]
        crossing = np.flatnonzero((lobe > 0) & (left * right > 0))
        if crossing.size:
            tilted = (slope + np.copysign(_TILT * lobe / (high - low), left))[crossing]
            ends = low[crossing], high[crossing], first[crossing], last[crossing]
            below, above, _ = self._extremes(tilted, *ends)
            closer = above - below < (most - least)[crossing]
            better = crossing[closer]
            slope[better], least[better], most[better] = (
                tilted[closer],
                below[closer],
                above[closer],
            )
        offset = (least + most) * 0.5
        return slope, offset, _up(np.maximum(most - offset, offset - least))

    def _extremes(
        self, slope: Floats, low: Floats, high: Floats, first: Indices, last: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """Bounds on f(y) - slope y, and the lesser amount by which they pass those at the ends."""
        turning, cells = self._turning(slope, first, last)
        starts = np.maximum(self._knots[cells], low[turning])
        stops = np.minimum(self._knots[cells + 1], high[turning])
        end_least, end_most = self._residual(slope, (first, last), (low, high))
        below, above = self._residual(slope[turning], (cells, cells), (starts, stops))
        least, most = end_least.copy(), end_most.copy()
        np.minimum.at(least, turning, below)
        np.maximum.at(most, turning, above)
        return least, most, np.minimum(most - end_most, end_least - least)

    def _chord(self, low: Floats, high: Floats, first: Indices, last: Indices) -> Floats:
        """Any slope would be sound. The cells' gaps leave a short chord's slope in doubt, so of
        those that it may have, this is the nearest to the mean of the two cells' own.
        """
        left, right = self._slope[first], self._slope[last]
        rise = (right * high + self._offset[last]) - (left * low + self._offset[first])
        doubt, width = self._gap[first] + self._gap[last], high - low
        slope: Floats = np.minimum(
            np.maximum((left + right) * 0.5, (rise - doubt) / width), (rise + doubt) / width
        )
        return slope

    def _turning(self, slope: Floats, first: Indices, last: Indices) -> tuple[Indices, Indices]:
        """The pairs of an interval and a cell of it in which f' may equal the interval's slope."""
        owners = np.arange(len(slope))
        nodes = np.zeros(len(slope), dtype=np.intp)
        for size, least, most in self._levels:
            k = slope[owners, None]
            found = np.flatnonzero((least.take(nodes, 0) <= k) & (k <= most.take(nodes, 0)))
            rows, branches = np.divmod(found, _FAN)
            owners, nodes = owners[rows], nodes[rows] * _FAN + branches
            meets = (nodes * size <= last[owners]) & (first[owners] < (nodes + 1) * size)
            owners, nodes = owners[meets], nodes[meets]
        return owners, nodes

    def _residual(
        self, slope: Floats, places: tuple[Indices, Indices], points: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Bounds on f(y) - slope y at two points y, each by the line of its cell."""
        cells, y = np.array(places), np.array(points)
        own, other = self._slope[cells] * y, slope * y
        offset, gap = self._offset[cells], self._gap[cells]
        difference = own - other
        value = difference + offset
        # Four roundings lie behind `value`, and three follow. None is more than 2^-53 of this
        # size, but for underflow.
        size = np.abs(own) + np.abs(other) + np.abs(offset) + gap
        radius = gap + (size * 2.0**-50 + 2.0**-1000)
        return np.minimum(*(value - radius)), np.maximum(*(value + radius))


def _up(value: Floats) -> Floats:
    return np.asarray(np.nextafter(value, np.inf))


@lru_cache(maxsize=64)
def _cells(function: Function, knots: tuple[float, ...]) -> Floats:
    """The rows slope, offset, gap, least slope and greatest slope."""
    cells = np.array([_cell(function, a, b) for a, b in pairwise(map(Fraction, knots))]).T.copy()
    if function.kinks:  # an extreme may lie at a kink, so every cell is read
        cells[3], cells[4] = -np.inf, np.inf
    cells.flags.writeable = False
    return cells


def _cell(function: Function, start: Fraction, stop: Fraction) -> tuple[float, ...]:
    """A line through the middle, with its gap by the mean value theorem."""
    middle = (start + stop) / 2
    try:
        slopes, value = function.slopes(start, stop), function.value(middle, _BITS)
        least, most = -_above(-slopes.low), _above(slopes.high)
        slope = (least + most) * 0.5
        k = Fraction(slope)
        residual = value.affine(1, -k * middle)
        offset = float(residual.middle)
        spread = max(slopes.high - k, k - slopes.low) * (stop - middle)
        gap = _above(residual.affine(1, -Fraction(offset)).magnitude + spread)
    except (Rejected, OverflowError):
        return math.nan, math.nan, math.nan, -math.inf, math.inf
    return slope, offset, gap, least, most


def _above(value: Fraction) -> float:
    near = float(value)
    return near if Fraction(near) >= value else math.nextafter(near, math.inf)


def _levels(least: Floats, most: Floats) -> list[tuple[int, Floats, Floats]]:
    """A tree of slope ranges, from the root: the cells in a node, and a row for each parent."""
    levels: list[tuple[int, Floats, Floats]] = []
    while not levels or len(least) > 1:
        spare = np.full(-len(least) % _FAN, np.inf)
        least, most = (
            np.append(*pair).reshape(-1, _FAN) for pair in ((least, spare), (most, -spare))
        )
        levels.insert(0, (_FAN ** len(levels), least, most))
        least, most = least.min(axis=1), most.max(axis=1)
    return levels
