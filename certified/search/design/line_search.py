"""The maximum of a costly function of one variable, in few evaluations."""

import math
from collections.abc import Mapping

_GOLDEN = 0.382
"""The golden section, which shrinks the bracket fastest in the worst case."""
_STRIDE = 0.6
"""The share of the span so far by which it is extended, so that it grows geometrically."""


def next_trial(
    tried: Mapping[float, float], step: float, bounds: tuple[float, float], tolerance: float
) -> float | None:
    """Where to look next, given the values so far; None when the maximum is located.

    It strides outward until the best value has a neighbour on each side, and then cuts the wider
    gap. A value of minus infinity marks a point that is too low to be feasible.
    """
    points = sorted(tried)
    best = max(reversed(points), key=tried.__getitem__)
    place = points.index(best)
    stride = max(step, _STRIDE * (points[-1] - points[0]))
    if best == points[-1] < bounds[1]:
        return min(best + stride, bounds[1])
    if tried[best] == -math.inf:
        return None
    if best == points[0] > bounds[0]:
        return max(best - stride, bounds[0])
    neighbours = points[max(place - 1, 0) : place + 2]
    farther = max(neighbours, key=lambda point: abs(point - best))
    if abs(farther - best) <= tolerance or best in bounds:
        return None
    return best + _GOLDEN * (farther - best)
