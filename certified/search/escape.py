"""The search for the nearest state that does not converge in simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from certified.exact import Floats
from certified.model.loop import Loop
from certified.search.follow import Follower
from certified.search.simulation import directions, unit_vectors

_ROUND_WORK = 2e9
"""The multiply-adds for the plain steps of one round of the search."""
_ROUND_STARTS = (48, 500)
"""The fewest starts that find anything, and the most that still bring the answer nearer."""
_FOLLOWED = 12
"""Of each kind of undecided start, how many are followed to their end in a round."""
_SPREADS = np.geomspace(1.0, 0.03, 6)
"""How far each round strays from the best direction so far."""
_INWARD = 0.7
"""How far inward of the best radius a round looks, per unit of spread."""
_CLEARANCE = 1.005
"""Leaps blur the basin's edge by their tolerance, so their answer is moved this far clear of it."""
_RADII, _RADII_BEYOND_REGION = (1e-2, 1e4), 1e3
"""Where the first round looks: with no region, and as a multiple of a region's radius."""
_MIRRORED = 4
"""Many loops are nearly odd, so one start in so many may go to the opposite side."""


@dataclass(frozen=True)
class Nonconvergence:
    """A state that did not converge in simulation, and its distance from the center."""

    radius: float
    state: Floats


def nearest_escape(
    loop: Loop, center: ArrayLike, P: ArrayLike | None = None, seed: int = 0
) -> Nonconvergence | None:
    """The nearest state found that does not converge to the center; None if there is none.

    The search climbs a ladder of radii in random directions, then closes in on the best state.
    `P`, the matrix of a region known to converge, makes it quicker and sets the first radius.
    """
    follower, generator, n = Follower(loop, center, P), np.random.default_rng(seed), loop.states
    run_work = follower.plain_steps * follower.simulator.step_work
    batch = int(np.clip(_ROUND_WORK / run_work, *_ROUND_STARTS))
    inner, outer = _RADII
    if follower.P is not None:
        inner = float(np.linalg.eigvalsh(follower.P)[-1] ** -0.5)
        outer = inner * _RADII_BEYOND_REGION
    rays = directions(batch, n, generator)
    best = _first_escape(follower, rays, np.geomspace(inner, outer, batch))
    if best is None:
        return None
    for spread in _SPREADS:
        ray = (best.state - follower.center) / best.radius
        widths = spread * generator.uniform(0, 2, (batch, 1))
        rays = unit_vectors(ray + widths * directions(batch, n, generator))
        rays[::_MIRRORED] *= generator.choice([-1.0, 1.0], (len(rays[::_MIRRORED]), 1))
        least = max(best.radius * (1 - _INWARD * spread), 0.0 if P is None else inner)
        best = _first_escape(follower, rays, np.linspace(least, best.radius, batch)) or best
    if not follower.is_slow:
        return best
    state = follower.center + _CLEARANCE * (best.state - follower.center)
    is_sure = follower.escapes(state[None]).all()
    return Nonconvergence(_CLEARANCE * best.radius, state) if is_sure else None


def _first_escape(follower: Follower, rays: Floats, radii: Floats) -> Nonconvergence | None:
    """The radii rise. Of the starts that plain steps leave undecided, a few are followed."""
    starts = follower.center + rays * radii[:, None]
    escaped, live, x, has_stalled = follower.screen(starts)
    nearer = live < (escaped.argmax() if escaped.any() else len(starts))
    stalled, undecided = np.flatnonzero(nearer & has_stalled), np.flatnonzero(nearer)
    chosen = []
    if stalled.size:
        chosen += list(stalled[np.geomspace(1, len(stalled), _FOLLOWED).astype(int) - 1])
    if undecided.size and follower.is_slow:
        chosen += list(undecided[np.linspace(0, len(undecided) - 1, _FOLLOWED).astype(int)])
    picks = np.unique(np.array(chosen, dtype=np.intp))
    escaped[live[picks]] = follower.follow(starts[live[picks]], x[picks], first_only=True)
    first = int(escaped.argmax())
    return Nonconvergence(float(radii[first]), starts[first]) if escaped.any() else None
