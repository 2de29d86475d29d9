"""Every start that a capture claims lies in a cell that is not left open."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from certified.check.capture.cells import Cells, Mask
from certified.check.definite import is_positive_definite
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Capture, Cover
from certified.evidence.sets import Ellipsoid
from certified.exact import ZERO, Floats, Matrix, Vector, dot

_SWEEPS = 16
"""Of coordinate descent toward a cell's nearest point. Any point gives a true bound."""
_CELLS_AT_ONCE = 2000


def check_starts(
    capture: Capture, center: Vector, cover: Cover, cells: Cells, deadline: Deadline
) -> None:
    radius, inner, n = capture.radius, capture.ellipsoid, len(center)
    if radius is None and inner is None and not capture.boxes:
        raise Rejected("a capture claims no starts")
    low, high = cells.low[cells.is_open], cells.high[cells.is_open]
    if radius is not None and not (
        0 <= radius <= min(_room(cover, center)) and misses_ball(center, radius, low, high).all()
    ):
        raise Rejected("a capture's cells are not shown to cover its ball")
    if inner is not None and not _covers_ellipsoid(cover, inner, low, high, deadline):
        raise Rejected("a capture's cells are not shown to cover its ellipsoid")
    for box in capture.boxes:
        if not len(box.low) == len(box.high) == n or any(map(Fraction.__gt__, box.low, box.high)):
            raise Rejected("a capture claims a box that is empty or does not fit the model")
    low = below(v for box in capture.boxes for v in box.low).reshape(-1, n)
    high = above(v for box in capture.boxes for v in box.high).reshape(-1, n)
    if not cells.admit(low, high, np.zeros(len(low), dtype=np.int64)).all():
        raise Rejected("a capture's cells are not shown to cover its boxes")


def below(values: Iterable[Fraction]) -> Floats:
    """The greatest floats that are at most the values."""
    pairs = ((value, float(value)) for value in values)
    return np.array([v if v <= exact else math.nextafter(v, -math.inf) for exact, v in pairs])


def above(values: Iterable[Fraction]) -> Floats:
    return -below(-value for value in values)


def _room(cover: Cover, center: Vector) -> list[Fraction]:
    """The distance from the center to the nearer face, along each axis."""
    sides = zip(cover.low, center, cover.high, strict=True)
    return [min(c - Fraction(low), Fraction(high) - c) for low, c, high in sides]


def misses_ball(center: Vector, radius: Fraction, low: Floats, high: Floats) -> Mask:
    """For each box: is all of it further than `radius` from the center?"""
    with np.errstate(over="ignore"):
        gaps = np.maximum(_down(np.maximum(low - above(center), below(center) - high)), 0)
        square = np.zeros(len(low))
        for gap in gaps.T:
            square = _down(square + _down(gap * gap))
    misses: Mask = square > above([radius**2])
    return misses


def _down(rounded: Floats) -> Floats:
    return np.nextafter(rounded, -np.inf)


def _covers_ellipsoid(
    cover: Cover, inner: Ellipsoid, low: Floats, high: Floats, deadline: Deadline
) -> bool:
    if not holds_ellipsoid(cover, inner):
        return False
    for first in range(0, len(low), _CELLS_AT_ONCE):
        deadline.enforce("checking a capture's starts")
        some = slice(first, first + _CELLS_AT_ONCE)
        if not misses_ellipsoid(inner, low[some], high[some]).all():
            return False
    return True


def holds_ellipsoid(cover: Cover, inner: Ellipsoid) -> bool:
    """Is P positive definite, and is the ellipsoid strictly inside the cover's box?"""
    n = len(cover.low)
    if inner.P.shape != (n, n) or len(inner.center) != n or not is_positive_definite(inner.P):
        return False
    spread, rooms = inner.P.inverse(), _room(cover, inner.center)
    return all(room > 0 and spread[i, i] < room**2 for i, room in enumerate(rooms))


def misses_ellipsoid(inner: Ellipsoid, low: Floats, high: Floats) -> Mask:
    """For each box: is all of it outside? P must be symmetric and positive definite.

    For any e, the ellipsoid has (e' P (x - center))^2 <= e' P e, by Cauchy and Schwarz.
    """
    if not len(low):
        return np.zeros(0, dtype=np.bool_)
    E = Matrix.of_floats(_nearest(inner, low, high))
    misses = []
    for e, g, *corners in zip(E.rows, (E @ inner.P).rows, low.tolist(), high.tolist(), strict=True):
        sides = zip(g, *corners, inner.center, strict=True)
        least = sum((k * (Fraction(a if k > 0 else b) - c) for k, a, b, c in sides), ZERO)
        misses.append(least > 0 and least**2 > dot(e, g))
    return np.array(misses)


def _nearest(inner: Ellipsoid, low: Floats, high: Floats) -> Floats:
    """About the point of each box with the least V, less the center."""
    P, center = inner.P.floats, np.array([float(c) for c in inner.center])
    low, high = low - center, high - center
    e: Floats = np.clip(0.0, low, high)
    with np.errstate(all="ignore"):
        for _ in range(_SWEEPS):
            for i, row in enumerate(P):
                e[:, i] = np.clip(e[:, i] - e @ row / row[i], low[:, i], high[:, i])
    return np.nan_to_num(e)
