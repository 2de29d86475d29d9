"""A box that is halved again and again, as arrays, so that many cells are handled at once."""

import numpy as np
from numpy.typing import NDArray

from certified.exact import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_VISITS = 600
"""Of the nodes under one hull. Past this, a checker is quicker to fly on than to hand over."""


class Tree:
    """Node 0 is the whole box. A node that is cut has its lower half at `child`, then its upper."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low[None].copy(), high[None].copy()
        self.child = np.zeros(1, dtype=np.intp)
        """0 for a leaf."""
        self.axis = np.zeros(1, dtype=np.intp)
        self.middle = np.zeros(1)
        self.depth = np.zeros(1, dtype=np.intp)
        self.rank = np.full(1, np.inf)
        """The steps within which a leaf is proved to reach the ellipsoid; inf if it is open."""

    def __len__(self) -> int:
        return len(self.child)

    def cut(self, leaves: Indices, axes: Indices) -> Indices:
        """Halve each leaf as the checkers do, and return the new leaves."""
        count, first = 2 * len(leaves), len(self)
        middle = (self.low[leaves, axes] + self.high[leaves, axes]) * 0.5
        low, high = self.low[leaves].repeat(2, axis=0), self.high[leaves].repeat(2, axis=0)
        lower = np.arange(0, count, 2)
        high[lower, axes] = low[lower + 1, axes] = middle
        self.child[leaves], self.axis[leaves], self.middle[leaves] = first + lower, axes, middle
        self.low, self.high = np.vstack([self.low, low]), np.vstack([self.high, high])
        self.depth = np.append(self.depth, self.depth[leaves].repeat(2) + 1)
        self.child = np.append(self.child, np.zeros(count, dtype=np.intp))
        self.axis = np.append(self.axis, np.zeros(count, dtype=np.intp))
        self.middle = np.append(self.middle, np.zeros(count))
        self.rank = np.append(self.rank, np.full(count, np.inf))
        return np.arange(first, first + count)

    def rank_at(self, points: Floats) -> Floats:
        """The rank of the leaf that holds each point; inf outside the box."""
        rank = np.full(len(points), np.inf)
        inside = np.flatnonzero(self._holds(points, points))
        nodes = np.zeros(len(inside), dtype=np.intp)
        while (children := self.child[nodes]).any():
            is_upper = points[inside, self.axis[nodes]] > self.middle[nodes]
            nodes = np.where(children > 0, children + is_upper, nodes)
        rank[inside] = self.rank[nodes]
        return rank

    def worst_rank(self, low: Floats, high: Floats, ceiling: Floats) -> Floats:
        """The greatest rank among the leaves that each hull meets; inf if past its `ceiling`."""
        worst = np.full(len(low), np.inf)
        hulls = np.flatnonzero(self._holds(low, high))
        hulls = hulls[self.rank_at((low[hulls] + high[hulls]) / 2) <= ceiling[hulls]]
        worst[hulls] = 0
        nodes, visits = np.zeros(len(hulls), dtype=np.intp), np.zeros(len(low), dtype=np.intp)
        while len(hulls):
            visits += np.bincount(hulls, minlength=len(low))
            is_leaf = self.child[nodes] == 0
            np.maximum.at(worst, hulls[is_leaf], self.rank[nodes[is_leaf]])
            worst[(worst > ceiling) | (visits > _MOST_VISITS)] = np.inf
            going = ~is_leaf & (worst[hulls] < np.inf)
            hulls, nodes = self._descend(low, high, hulls[going], nodes[going])
        return worst

    def meetings(self, low: Floats, high: Floats) -> tuple[Indices, Indices]:
        """Each pair of a hull and a leaf that it meets."""
        hulls, nodes = np.arange(len(low)), np.zeros(len(low), dtype=np.intp)
        pairs = [(hulls[:0], nodes[:0])]
        while len(hulls):
            is_leaf = self.child[nodes] == 0
            pairs.append((hulls[is_leaf], nodes[is_leaf]))
            hulls, nodes = self._descend(low, high, hulls[~is_leaf], nodes[~is_leaf])
        return np.concatenate([h for h, _ in pairs]), np.concatenate([n for _, n in pairs])

    def folded(self, marked: Mask, join: np.ufunc) -> Mask:
        """The leaves' marks, with each cut marked by `join` of its halves'."""
        marks, cuts = marked.copy(), np.flatnonzero(self.child)
        for depth in range(int(self.depth.max()) - 1, -1, -1):
            nodes = cuts[self.depth[cuts] == depth]
            marks[nodes] = join(marks[self.child[nodes]], marks[self.child[nodes] + 1])
        return marks

    def _holds(self, low: Floats, high: Floats) -> Mask:
        return np.asarray(((self.low[0] <= low) & (high <= self.high[0])).all(axis=1))

    def _descend(
        self, low: Floats, high: Floats, hulls: Indices, nodes: Indices
    ) -> tuple[Indices, Indices]:
        axes, middle, children = self.axis[nodes], self.middle[nodes], self.child[nodes]
        lower, upper = low[hulls, axes] <= middle, high[hulls, axes] >= middle
        return (
            np.concatenate([hulls[lower], hulls[upper]]),
            np.concatenate([children[lower], children[upper] + 1]),
        )
