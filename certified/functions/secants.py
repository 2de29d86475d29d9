"""The narrowest sectors, in floating point. They are proposals, which `band_failure` judges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.exact import Floats
from certified.functions.function import Function

_FAR = 1e12
"""Stands for an infinite reach."""
_STEEPEST = 1e100
"""The checkers refuse enormous values."""
_HALVINGS = 30
"""A secant is stationary at a tangent, so its error is the square of the search's."""
_SHORT = 1e-3
"""Over a shorter step a difference quotient may lose its digits."""
_DRIFT = 1e-11
"""How far, relative to its size, the exact center may lie from the float."""
_SHARE_OF_WIDTH, _SHARE_OF_SLOPE, _SHARE_OF_VALUE, _LEAST_PADDING = 4e-6, 1e-9, 1e-12, 1e-15
"""The padding: it ends the checkers' bisections early, and covers the rounding here."""


class SecantBounds(NamedTuple):
    low: Floats
    high: Floats
    """Both are infinite where there is no sector."""
    in_domain: NDArray[np.bool_]
    """False where the reach meets the edge of the domain."""


def secant_bounds(f: Function, y0: ArrayLike, reach: ArrayLike) -> SecantBounds:
    """The least and the greatest (f(y) - f(y0)) / (y - y0) over |y - y0| <= reach.

    The arguments broadcast, and a reach may be infinite. The bounds are padded, so that both
    checkers accept Sector(high, high - low, reach), also once low and high are rounded outward.
    """
    center, distance = np.broadcast_arrays(np.asarray(y0, float), np.asarray(reach, float))
    with np.errstate(all="ignore"):
        drift = _DRIFT * np.abs(center)
        distance = distance * (1 + _DRIFT) + drift
        room = f.room_floats(center)
        in_domain = np.isinf(room) | (distance < room)
        slopes = _candidates(f, center[..., None], np.minimum(distance, _FAR)[..., None])
        low, high = slopes.min(axis=-1), slopes.max(axis=-1)
        if f.strip is not None:
            limits = float(f.strip.left), float(f.strip.right)
            low = np.where(distance >= _FAR, np.minimum(low, min(limits)), low)
            high = np.where(distance >= _FAR, np.maximum(high, max(limits)), high)
        padding = _padding(f, center, low, high)
        low, high = low - padding, high + padding
    exists = in_domain & np.isfinite(padding) | in_domain & (f.secants is not None)
    if f.secants is None:
        exists &= (distance < _FAR) & (np.maximum(-low, high) < _STEEPEST)
    else:
        least, most = float(f.secants.low), float(f.secants.high)
        low, high = np.fmax(low, least), np.fmin(high, most)
    return SecantBounds(np.where(exists, low, -np.inf), np.where(exists, high, np.inf), in_domain)


def _padding(f: Function, y0: Floats, low: Floats, high: Floats) -> Floats:
    padding = _SHARE_OF_WIDTH * (high - low)
    if f.is_piecewise_linear:
        # Beside a kink the secants swing with the last digits of the center.
        gap = np.abs(f.bend_floats(y0) - y0[..., None]).min(axis=-1, initial=np.inf)
        swing = np.where(gap > 0, _DRIFT * np.maximum(1, np.abs(y0)) / gap, np.inf)
        return np.asarray(padding + np.where((high > low) | (swing >= 1), swing, 0))
    value = np.abs(f.floats(y0)) / np.maximum(1, np.abs(y0))
    steepest = np.maximum(-low, high)
    return np.asarray(
        padding + _SHARE_OF_SLOPE * steepest + _SHARE_OF_VALUE * value + _LEAST_PADDING
    )


def _candidates(f: Function, y0: Floats, reach: Floats) -> Floats:
    """The secants to the ends of each convex or concave piece, and to its tangent from y0."""
    first, last = y0 - reach, y0 + reach
    bends = np.clip(f.bend_floats(y0[..., 0]), first, last)
    cuts = np.sort(np.concatenate([first, y0, last, bends], axis=-1), axis=-1)
    if f.is_piecewise_linear or not ((first < bends) & (bends < last)).any():
        return _secants(f, y0, cuts)
    return _secants(f, y0, np.concatenate([cuts, _tangents(f, y0, cuts)], axis=-1))


def _tangents(f: Function, y0: Floats, cuts: Floats) -> Floats:
    """On a piece, f'(y) (y - y0) - (f(y) - f(y0)) is monotone. Its root, or else any point."""
    value = f.floats(y0)

    def side(t: Floats) -> NDArray[np.bool_]:
        y = np.sinh(t)
        return np.asarray(f.slope_floats(y) * (y - y0) > f.floats(y) - value)

    # Halving asinh(y) serves a short piece and an endless one alike.
    left, right = np.arcsinh(cuts[..., :-1]), np.arcsinh(cuts[..., 1:])
    beyond = cuts[..., :-1] >= y0
    near, far = np.where(beyond, left, right), np.where(beyond, right, left)
    at_near = side(near)
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        same = side(middle) == at_near
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return np.asarray(np.clip(np.sinh(near), cuts[..., :-1], cuts[..., 1:]))


def _secants(f: Function, y0: Floats, y: Floats) -> Floats:
    value, step = f.floats(y0), y - y0
    quotient = (f.floats(y) - value) / step
    if f.is_piecewise_linear:
        return np.where(step == 0, f.slope_floats(y0), quotient)
    simpson = (f.slope_floats(y0) + 4 * f.slope_floats(y0 + step / 2) + f.slope_floats(y)) / 6
    short = np.abs(step) <= _SHORT * np.minimum(1, f.room_floats(y0))
    # Near a zero at the origin the quotient keeps its digits, and f'' may jump there.
    exact = np.maximum(np.abs(value), np.abs(y0)) < 2 * np.abs(step)
    return np.where(short & ~exact, simpson, quotient)
