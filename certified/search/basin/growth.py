"""Growing a cover: fly each open cell, and halve the ones that fail.

A pool of flights is in the air at all times, and is refilled with the cells of least priority. So
the proved set grows outward, and later flights end in the cells that earlier ones have proved.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from certified.check.capture.flights import Zonotopes
from certified.evidence.capture import LONGEST_FLIGHT, MOST_DEPTH
from certified.exact import Floats
from certified.search.basin.costs import Costs
from certified.search.basin.flying import Flying, in_chunks
from certified.search.basin.starts import Starts
from certified.search.basin.survey import Survey
from certified.search.basin.tree import Indices, Mask, Tree
from certified.search.simulation import finite

_POOL, _LEAST_POOL = 2048, 96
"""Flights in the air: enough to fill NumPy's loops on several cores, and so few as cost nothing."""
_STRIDE = 4
"""Steps between two looks at the pool."""
_FINEST = 16
"""A cell is not cut once it has been halved so many times for each state."""
_PATIENCE = 24
"""Steps that a set about the center may go without shrinking."""
_SHRINKS = 0.999
_OVERGROWN = 4
"""A flight is given up at so many times the size of its cell, and of any flight that came in."""
_BLAME_FOR_SIZE = 1e-3
"""Decides the cut where a flight has no gaps, and fails only by being wide."""
_LEAST_EXPERIENCE = 32
"""Flights that must have come in before their sizes say anything."""


@dataclass
class _Pool:
    """The flights in the air."""

    z: Zonotopes
    leaf: Indices
    steps: Indices
    first_size: Floats
    peak_size: Floats
    least_level: Floats
    shrank_at: Indices
    blame: Floats
    """For each side of the cell, how much of the flight's width has been due to it."""

    def __len__(self) -> int:
        return len(self.leaf)

    def __getitem__(self, chosen: Mask) -> _Pool:
        return _Pool(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def joined(self, other: _Pool) -> _Pool:
        rest = ([getattr(pool, f.name) for pool in (self, other)] for f in fields(self)[1:])
        return _Pool(Zonotopes.joined([self.z, other.z]), *map(np.concatenate, rest))


class Growth:
    def __init__(self, flying: Flying, starts: Starts, survey: Survey, costs: Costs) -> None:
        self.flying, self.problem, self.starts = flying, flying.problem, starts
        self.survey, self.costs = survey, costs
        self.tree = Tree(*starts.root())
        self.priority = starts.priority(self.tree.low, self.tree.high)
        """Of each node."""
        self.waiting = np.zeros(1, dtype=np.intp)
        self.abandoned = self.waiting[:0]
        self.proved = self.proved_steps = 0
        self._pool = self._launched(self.waiting[:0])
        self._largest = 0.0

    @property
    def undecided(self) -> Indices:
        return np.concatenate([self.waiting, self._pool.leaf])

    @property
    def frontier(self) -> float:
        """Every cell of lesser priority is proved."""
        return float(self.priority[np.append(self.undecided, self.abandoned)].min(initial=np.inf))

    def abandon(self, leaves: Indices) -> None:
        self.abandoned = np.append(self.abandoned, leaves)
        self.waiting = self.waiting[~np.isin(self.waiting, leaves)]
        self._pool = self._pool[~np.isin(self._pool.leaf, leaves)]

    def advance(self, goal: float, urgent: float) -> bool:
        """Some steps toward a frontier past `goal`. False if no cell short of it is undecided.

        Cells of a priority past `urgent` only fill a pool that is nearly empty.
        """
        self._refill(min(goal, urgent), _POOL)
        self._refill(goal, _LEAST_POOL)
        pool = self._pool
        if not (self.priority[pool.leaf] <= goal).any():
            return bool((self.priority[self.waiting] <= goal).any())
        # A limit on the steps leaves none to waste.
        stride = _STRIDE if self.problem.most_steps == np.inf else 1

        def fly(part: slice) -> tuple[Zonotopes, Mask]:
            z, is_first = pool.z[part], pool.steps[part] == 0
            is_sound = np.ones(len(z), dtype=bool)
            for step in range(stride):
                z, low, high = self.flying.step(z, is_first & (step == 0))
                is_sound &= self.flying.keeps_limits(low, high)
                pool.blame[part] += _blame(z)
            return z, is_sound

        sets, are_sound = zip(*in_chunks(fly, len(pool)), strict=True)
        pool.z, pool.steps = Zonotopes.joined(sets), pool.steps + stride
        self.costs.fly(len(pool), stride)
        with np.errstate(all="ignore"):
            self._judge(np.concatenate(are_sound))
        return True

    def _refill(self, goal: float, size: int) -> None:
        priorities = self.priority[self.waiting]
        wanted = np.flatnonzero(priorities <= goal)
        room = max(size - int((self.priority[self._pool.leaf] <= goal).sum()), 0)
        chosen = wanted[np.argsort(priorities[wanted], kind="stable")[:room]]
        if len(chosen):
            fresh = self._launched(self.waiting[chosen])
            self.waiting = np.delete(self.waiting, chosen)
            is_inside = self.flying.has_landed(fresh.z)
            self.tree.rank[fresh.leaf[is_inside]] = 0
            self._pool = self._pool.joined(fresh[~is_inside])

    def _launched(self, leaves: Indices) -> _Pool:
        low, high = self.tree.low[leaves], self.tree.high[leaves]
        z, size = self.flying.flyer.start(low, high), self._size(low, high)
        zeros = np.zeros(len(leaves), dtype=np.intp)
        level = np.full(len(leaves), np.inf)
        return _Pool(z, leaves, zeros, size, size, level, zeros, _blame(z))

    def _size(self, low: Floats, high: Floats) -> Floats:
        return np.asarray(((high - low) * self.problem.weights).max(axis=1))

    def _judge(self, is_sound: Mask) -> None:
        """Take out of the pool the flights that have come in, and those that will not."""
        pool, problem, tree = self._pool, self.problem, self.tree
        low, high = self.flying.hull(pool.z)
        left = problem.most_steps - pool.steps.astype(float)
        rest = np.where(self.flying.has_landed(pool.z), 0, tree.worst_rank(low, high, left))
        is_in = is_sound & (rest < np.inf) & (rest <= left)
        tree.rank[pool.leaf[is_in]] = (pool.steps + rest)[is_in]
        self.proved += int(is_in.sum())
        self.proved_steps += int(pool.steps[is_in].sum())

        size, level = self._size(low, high), self.flying.flyer.level(pool.z)
        pool.peak_size = np.maximum(pool.peak_size, size)
        self._largest = max(self._largest, float(pool.peak_size[is_in].max(initial=0)))
        pool.shrank_at = np.where(level < _SHRINKS * pool.least_level, pool.steps, pool.shrank_at)
        pool.least_level = np.fmin(pool.least_level, level)

        largest = np.full(len(pool), self.survey.extent)
        if self.proved >= _LEAST_EXPERIENCE:
            largest = np.minimum(largest, _OVERGROWN * np.maximum(pool.first_size, self._largest))
        is_stuck = ((low <= problem.center) & (problem.center <= high)).all(axis=1)
        is_stuck &= pool.steps - pool.shrank_at > np.maximum(_PATIENCE, pool.shrank_at)
        may_land = is_sound & (size <= largest) & ~is_stuck
        may_land &= (pool.steps < min(self.survey.horizon, LONGEST_FLIGHT - _STRIDE)) & (left > 0)
        self._cut(pool[~is_in & ~may_land])
        self._pool = pool[~is_in & may_land]

    def _cut(self, failed: _Pool) -> None:
        tree = self.tree
        is_finest = tree.depth[failed.leaf] >= min(_FINEST * self.problem.loop.states, MOST_DEPTH)
        self.abandoned = np.append(self.abandoned, failed.leaf[is_finest])
        if not is_finest.all():
            halves = tree.cut(failed.leaf[~is_finest], failed.blame[~is_finest].argmax(axis=1))
            priorities = self.starts.priority(tree.low[halves], tree.high[halves])
            self.priority = np.append(self.priority, priorities)
            self.waiting = np.append(self.waiting, halves)


def _blame(z: Zonotopes) -> Floats:
    """Each side's part in the last step's gaps and, a little, in the set's size, over that size."""
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(z.sides, axis=2)
        return finite((z.blame + _BLAME_FOR_SIZE * lengths) / z.reach.sum(axis=0)[:, None])
