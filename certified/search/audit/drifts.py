"""The search for a drift: a state that moves on for ever, as an integrator does that winds up."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from certified.check.drift import Rays, check_drift, enclose_step, lies_on
from certified.errors import Rejected
from certified.evidence.refutation import Drift, Ray
from certified.exact import Floats
from certified.model.loop import Loop
from certified.search import rounding
from certified.search.audit.frame import ClaimFrame

_STILL_MOVING = 0.3
"""Of its move in the first half of a run, a drifting state makes at least this in the second."""
_LEAST_MOVE = 1e-3
"""In that half, as a share of the state's extent."""
_SHARES = (1 / 16, 1 / 4, 1 / 2)
"""Of the run: where the box begins. An early one is soon reached, and a late one more saturated."""
_ROOM = 1e-3
"""By this share of its extent, each side is wider than it needs to be."""
_WIDENINGS = 25
"""A box that still grows after so many steps is given up."""


def drifts(frame: ClaimFrame, starts: Floats, steps: int) -> Iterator[Drift]:
    """Checked drifts about the run that moves on the furthest."""
    may_drift = np.diag(frame.simulator.A) >= 1
    if not may_drift.any():
        return
    states = frame.simulator.trajectory(starts, steps)
    first, second = states[steps // 2] - states[0], states[-1] - states[steps // 2]
    is_moving = may_drift & (second * np.sign(first) >= _STILL_MOVING * np.abs(first))
    is_moving &= np.isfinite(states[-1]).all(axis=1, keepdims=True)
    moves = np.where(is_moving, np.abs(second) / frame.extents, 0)
    run, i = divmod(int(moves.argmax()), len(may_drift))
    if not moves[run, i] > _LEAST_MOVE:
        return
    sign = int(np.sign(second[run, i]))
    for share in _SHARES:
        x = states[int(share * steps), run]
        with suppress(Rejected, OverflowError):
            drift = Drift(_closed(frame.loop, x, _ROOM * frame.extents, i, sign), i, sign)
            check_drift(frame.loop, drift)
            yield drift


def _closed(loop: Loop, x: Floats, room: Floats, i: int, sign: int) -> Rays:
    """A box about x that is open where state i drifts to, widened until it holds its image."""
    sides = [_widened((Fraction(v), Fraction(v)), r) for v, r in zip(x, room, strict=True)]
    sides[i] = (sides[i][0], None) if sign > 0 else (None, sides[i][1])
    for _ in range(_WIDENINGS):
        image = enclose_step(loop, tuple(sides))
        if lies_on(image, tuple(sides)):
            break
        sides = [_hull(a, _widened(b, r)) for a, b, r in zip(sides, image, room, strict=True)]
    return tuple(sides)


def _widened(side: Ray, room: float) -> Ray:
    low, high = side
    return (
        None if low is None else rounding.down(float(low) - room, rounding.FINE_BITS),
        None if high is None else rounding.up(float(high) + room, rounding.FINE_BITS),
    )


def _hull(first: Ray, second: Ray) -> Ray:
    (a, b), (c, d) = first, second
    low = None if a is None or c is None else min(a, c)
    return low, None if b is None or d is None else max(b, d)
