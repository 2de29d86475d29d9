"""From proved cells to the shortest flights that still prove them.

The search leaves each cell with a rank that is above those of the cells in which its flight ends.
So any flight may end as soon as it is among cells of lower rank, and no cycle can arise.
"""

from dataclasses import dataclass

import numpy as np

from certified.exact import Floats
from certified.search.basin.flying import Flying, in_chunks
from certified.search.basin.tree import Indices, Mask, Tree
from certified.search.outcome import NotFound

_BLOCK = 8192
"""Cells that are flown together, which bounds the memory."""


@dataclass(frozen=True)
class Log:
    """The signals' bounds at every step of every flight."""

    leaf: Indices
    step: Indices
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Ranking:
    steps: Indices
    """Of each node's flight."""
    giver: Indices
    taker: Indices
    """Each pair of a flight and a leaf in which it ends."""
    log: Log

    def takeoffs(self, starts: Mask) -> Indices:
        """The latest step at which a trajectory from these leaves is in each; -1 for never."""
        takeoff, changed = np.where(starts, 0, -1), starts
        while changed.any():
            giver, taker = self.giver[changed[self.giver]], self.taker[changed[self.giver]]
            before = takeoff.copy()
            np.maximum.at(takeoff, taker, before[giver] + self.steps[giver])
            changed = takeoff > before
        return takeoff


def ranking_of(flying: Flying, tree: Tree, pace: float) -> Ranking:
    """A flight of j steps must lower the rank by `pace` * j. The proved number of steps is then
    at most the greatest rank over `pace`, so a low pace trades that number for a shorter replay."""
    leaves = np.flatnonzero(tree.rank < np.inf)
    leaves = leaves[np.argsort(tree.rank[leaves], kind="stable")]
    parts = [
        part
        for block in np.split(leaves, range(_BLOCK, len(leaves), _BLOCK))
        for part in in_chunks(lambda c, b=block: _shortest(flying, tree, b[c], pace), len(block))  # type: ignore[misc]
    ]
    flown, giver, taker, *log = (np.concatenate(each) for each in zip(*parts, strict=True))
    steps = np.zeros(len(tree), dtype=np.intp)
    steps[leaves] = flown
    return Ranking(steps, giver, taker, Log(*log))


def _shortest(
    flying: Flying, tree: Tree, leaves: Indices, pace: float
) -> tuple[Indices, Indices, Indices, Indices, Indices, Floats, Floats]:
    z, live = flying.flyer.start(tree.low[leaves], tree.high[leaves]), np.arange(len(leaves))
    steps, none = np.zeros(len(leaves), dtype=np.intp), leaves[:0]
    signals = np.zeros((0, len(flying.problem.signals)))
    ends, log = [(none, tree.low[:0], tree.high[:0])], [(none, none, signals, signals)]
    for step in range(int(tree.rank[leaves].max(initial=0)) + 1):
        is_in = flying.has_landed(z)
        if step:
            low, high = flying.hull(z)
            ceiling = np.where(is_in, -1, tree.rank[leaves[live]] - pace * step)
            is_handed = tree.worst_rank(low, high, ceiling) < np.inf
            ends.append((leaves[live[is_handed]], low[is_handed], high[is_handed]))
            is_in |= is_handed
        steps[live[is_in]] = step
        z, live = z[~is_in], live[~is_in]
        if not len(live):
            break
        z, low, high = flying.step(z, np.full(len(live), step == 0))
        log.append((leaves[live], np.full(len(live), step), low, high))
    if len(live):
        raise NotFound("a flight that had landed did not land again")
    givers, low, high = map(np.concatenate, zip(*ends, strict=True))
    hulls, takers = tree.meetings(low, high)
    flights, numbers, lows, highs = map(np.concatenate, zip(*log, strict=True))
    return steps, givers[hulls], takers, flights, numbers, lows, highs
