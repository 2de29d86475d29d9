"""The search for the nearest state that does not converge in simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from certified.exact import Floats
from certified.model.loop import Box, Loop
from certified.search.follow import Follower
from certified.search.sequences import corners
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
_MARGINS = (1, 1.005, 1.01, 1.02, 1.04)
"""A state that seems to escape is confirmed at these multiples of its radius."""
_COARSE_ROUNDS = 3
"""The rounds that each constant disturbance gets before the worst one goes on alone."""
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
    Disturbances are held at each corner of their ranges in turn.
    """
    origin = np.asarray(center, dtype=float)
    searches = [_Search(follower, origin, seed) for follower in Follower(loop, center, P).held]
    if not (searches := [search for search in searches if search.found]):
        return None
    for search in searches:
        search.close_in(_SPREADS[:_COARSE_ROUNDS])
    search = min(searches, key=lambda search: search.found[-1].radius)
    search.close_in(_SPREADS[_COARSE_ROUNDS:])
    if not search.trusts_stalling:
        return search.confirmed(search.found[-1:]) if search.follower.is_slow else search.found[-1]
    best = search.confirmed(search.found)
    if best and best.radius <= _MARGINS[-1] * _CLEARANCE * search.found[-1].radius:
        return best
    search.found[1:], search.trusts_stalling = [best] if best else [], False
    search.close_in(_SPREADS)
    return search.confirmed(search.found[-1:]) or best


def escape_in(loop: Loop, box: Box, center: ArrayLike, P: ArrayLike) -> Floats | None:
    """A corner of the box, or its middle, that does not reach V <= 1 in simulation."""
    low, high = np.array([box.low, box.high], dtype=float)
    starts = np.vstack([(low + high) / 2, corners(low, high, np.random.default_rng(0))])
    escaped = Follower(loop, center, P).escapes(starts, first_only=True)
    return starts[escaped.argmax()] if escaped.any() else None


class _Search:
    """Rounds of starts, each of which may add a nearer escape to `found`.

    Following a start to its end is slow. So if in the first round a start escaped as soon as it
    stalled, later rounds take stalling for escaping, and what they find must be confirmed.
    """

    def __init__(self, follower: Follower, center: Floats, seed: int) -> None:
        self.follower, self.center, self.generator = follower, center, np.random.default_rng(seed)
        run_work = follower.plain_steps * follower.simulator.step_work
        self.batch = int(np.clip(_ROUND_WORK / run_work, *_ROUND_STARTS))
        self.found: list[Nonconvergence] = []
        self.trusts_stalling, self.inner = False, 0.0
        ends = _RADII
        if follower.P is not None:
            self.inner = float(np.linalg.eigvalsh(follower.P)[-1] ** -0.5)
            ends = self.inner, self.inner * _RADII_BEYOND_REGION
        self.trusts_stalling = self._round(self._directions(), np.geomspace(*ends, self.batch))

    def close_in(self, spreads: Floats) -> None:
        for spread in spreads:
            best = self.found[-1]
            widths = spread * self.generator.uniform(0, 2, (self.batch, 1))
            ray = (best.state - self.center) / best.radius
            rays = unit_vectors(ray + widths * self._directions())
            rays[::_MIRRORED] *= self.generator.choice([-1.0, 1.0], (len(rays[::_MIRRORED]), 1))
            least = max(best.radius * (1 - _INWARD * spread), self.inner)
            self._round(rays, np.linspace(least, best.radius, self.batch))

    def confirmed(self, found: list[Nonconvergence]) -> Nonconvergence | None:
        """The nearest of these states, or of those just beyond them, that surely escapes."""
        clearance = _CLEARANCE if self.follower.is_slow else 1
        tried = [(clearance * margin, escape) for margin in _MARGINS for escape in found]
        tried.sort(key=lambda pair: pair[0] * pair[1].radius)
        starts = self.center + np.array([k * (escape.state - self.center) for k, escape in tried])
        escaped = self.follower.escapes(starts, first_only=True)
        factor, escape = tried[first := int(escaped.argmax())]
        return Nonconvergence(factor * escape.radius, starts[first]) if escaped.any() else None

    def _directions(self) -> Floats:
        return directions(self.batch, len(self.center), self.generator)

    def _round(self, rays: Floats, radii: Floats) -> bool:
        """The radii rise. Of the starts that plain steps leave undecided, a few are followed.

        Returns whether one of the first few that stalled was followed, and escaped.
        """
        follower, starts = self.follower, self.center + rays * radii[:, None]
        escaped, live, x, has_stalled = follower.screen(starts)
        nearer = live < (escaped.argmax() if escaped.any() else len(starts))
        stalled, undecided = np.flatnonzero(nearer & has_stalled), np.flatnonzero(nearer)
        if self.trusts_stalling:
            escaped[live[stalled]] = True
        else:
            chosen = []
            if stalled.size:
                chosen += list(stalled[np.geomspace(1, len(stalled), _FOLLOWED).astype(int) - 1])
            if undecided.size and follower.is_slow:
                chosen += list(undecided[np.linspace(0, len(undecided) - 1, _FOLLOWED).astype(int)])
            picks = np.unique(np.array(chosen, dtype=np.intp))
            escaped[live[picks]] = follower.follow(starts[live[picks]], x[picks], first_only=True)
        if escaped.any():
            first = int(escaped.argmax())
            self.found.append(Nonconvergence(float(radii[first]), starts[first]))
        return bool(escaped.any()) and first in live[stalled[:_FOLLOWED]]
