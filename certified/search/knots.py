"""Knots that keep a smooth activation within a band of a given width."""

from functools import lru_cache

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Knot, Sector
from certified.search.neuron import Neuron
from certified.search.rounding import dyadic

_CLEARANCE = 0.01
"""The share of the band left free at each edge, so that the checkers' bisections end early."""
_MOST_PIECES = 60
"""Far more than the narrowest band needs; it only ends a fit that makes no headway."""
_MIRROR_ROOM = 0.25
"""One polyline for both sides is tried if it has this share of the band to run in."""
_ROUND_OFF, _NO_GAIN = 1e-12, 1e-9
"""What floats leave in a secant, and in a sum of gains."""
_BITS = 20
"""Of a knot's place and gain: far finer than the clearance of the narrowest band."""

Bends = list[tuple[float, float]]
"""Where a polyline bends, as a distance from the center, and by how much its slope falls there."""


@lru_cache(maxsize=4096)
def banded_sector(neuron: Neuron, width: float) -> Sector:
    """A sector about `width` wide, in which each linear piece runs as far as it can."""
    clear, inner = width * _CLEARANCE, width * (1 - 2 * _CLEARANCE)
    first = neuron.reach(inner)
    if np.isinf(first):
        return neuron.sector()
    slope = float(neuron.secant_range(first)[1])
    v = neuron.distances[neuron.distances > first]
    left, right = neuron.secant(-v), neuron.secant(v)
    sides = (_bends(first, slope, v, side + clear, side + inner) for side in (left, right))
    knots = _paired(neuron, *sides)
    low, high = np.maximum(left, right) + clear, np.minimum(left, right) + inner
    if (high - low).min() > inner * _MIRROR_ROOM:
        mirrored = _bends(first, slope, v, low, high)
        knots = min(knots, _paired(neuron, mirrored, mirrored), key=len)
    return neuron.sector(knots=knots, margin=_CLEARANCE)


def _bends(start: float, slope: float, v: Floats, low: Floats, high: Floats) -> Bends:
    """Continue the line slope * v from `start`, keeping its secant between `low` and `high`."""
    outside = np.flatnonzero((slope < low - _ROUND_OFF) | (slope > high + _ROUND_OFF))
    if not outside.size:
        return []
    start = float(v[outside[0] - 1]) if outside[0] else start
    bends, height = [], slope * start
    for _ in range(_MOST_PIECES):
        ahead = v > start
        v, low, high = v[ahead], low[ahead], high[ahead]
        least = np.maximum.accumulate((low * v - height) / (v - start))
        most = np.minimum.accumulate((high * v - height) / (v - start))
        last = max(0, int((least <= most).sum()) - 1)
        # The last piece is free to be the steepest that fits, which saves gain.
        following = float(most[last] if last == len(v) - 1 else (least[last] + most[last]) / 2)
        bends.append((start, slope - following))
        if last == len(v) - 1:
            break
        start, height, slope = float(v[last]), height + following * (v[last] - start), following
    return bends


def _paired(neuron: Neuron, left: Bends, right: Bends) -> tuple[Knot, ...]:
    """Join bends of the two sides into two-sided knots, nearest with nearest.

    Two one-sided ramps would each be allowed to act on both sides, which doubles their gain.
    """
    knots = []
    for sign in (1, -1):
        sides = [[(at, sign * g) for at, g in bends if sign * g > 0] for bends in (left, right)]
        while any(sides):
            gain = min(side[0][1] for side in sides if side)
            low, high = (
                dyadic(neuron.y0 + direction * side[0][0], _BITS) if side else None
                for side, direction in zip(sides, (-1, 1), strict=True)
            )
            knots.append(Knot(low, high, dyadic(sign * gain, _BITS)))
            for side in filter(None, sides):
                side[0] = (side[0][0], side[0][1] - gain)
                if side[0][1] < _NO_GAIN:
                    del side[0]
    return tuple(knots)
