"""The cells of a cover's tree, and which of them a box meets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from certified.errors import Rejected
from certified.evidence.capture import LAST_STEP, MOST_DEPTH, Cover, Cut
from certified.exact import Floats

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

OPEN = -1
"""The takeoff of a cell that is left open: earlier than any step."""
_LEAF = -1
_LARGEST = 1e300
"""Of a corner, so that no midpoint overflows."""
_PAIRS_AT_ONCE = 2**16
_VISITS_PER_BOX, _SPARE_VISITS = 4000, 10**7
"""Cuts that the search makes take a box past some hundred nodes. Thin slabs could take every box
past all of them, for hours."""


@dataclass(frozen=True)
class Cells:
    """A tree's leaves in preorder. Its nodes are numbered in preorder too."""

    low: Floats
    high: Floats
    takeoff: Integers
    steps: Integers
    _root: tuple[Floats, Floats]
    _axis: Integers
    _middle: Floats
    _upper: Integers
    """The node of each cut's upper half. Its lower half is the next node."""
    _earliest: Integers
    """The least takeoff under each node."""

    @staticmethod
    def of(cover: Cover) -> "Cells":
        """Raises Rejected unless the tree is whole and fits its box."""
        root = np.array(cover.low, dtype=np.float64), np.array(cover.high, dtype=np.float64)
        if root[0].shape != root[1].shape or not np.all(
            (root[0] >= -_LARGEST) & (root[0] <= root[1]) & (root[1] <= _LARGEST)
        ):
            raise Rejected("a cover's corners are not those of a box")
        axis, upper, earliest, steps = _read(cover)
        is_leaf = axis == _LEAF
        place = np.cumsum(is_leaf) - 1
        corners = np.empty((2, place[-1] + 1, len(cover.low)))
        middle = np.zeros(len(axis))

        levels: list[Integers] = []
        nodes, boxes = np.zeros(1, dtype=np.int64), np.array(root)[:, None, :]
        while len(nodes):
            ends = is_leaf[nodes]
            corners[:, place[nodes[ends]]] = boxes[:, ends]
            cuts, boxes = nodes[~ends], boxes[:, ~ends]
            levels.append(cuts)
            if len(cuts) and len(levels) > MOST_DEPTH:
                raise Rejected(f"a cover's tree is deeper than the limit of {MOST_DEPTH}")
            rows, along = np.arange(len(cuts)), axis[cuts]
            middle[cuts] = (boxes[0, rows, along] + boxes[1, rows, along]) * 0.5
            nodes, boxes = np.concatenate([cuts + 1, upper[cuts]]), np.hstack([boxes, boxes])
            boxes[1, rows, along] = boxes[0, rows + len(cuts), along] = middle[cuts]
        for cuts in reversed(levels):
            earliest[cuts] = np.minimum(earliest[cuts + 1], earliest[upper[cuts]])
        leaves = corners[0], corners[1], earliest[is_leaf], steps[is_leaf]
        return Cells(*leaves, root, axis, middle, upper, earliest)

    @property
    def is_open(self) -> Mask:
        mask: Mask = self.takeoff == OPEN
        return mask

    def admit(self, low: Floats, high: Floats, step: Integers) -> Mask:
        """For each box: does every state in it lie in a cell that takes off at `step` or later?

        Cells are closed, so a box that only touches a cell does not need it.
        """
        admitted: Mask = np.all((self._root[0] <= low) & (high <= self._root[1]), axis=1)
        boxes = np.flatnonzero(admitted)
        pending = [(boxes, np.zeros_like(boxes))]
        visits = _SPARE_VISITS + _VISITS_PER_BOX * len(boxes)
        while pending:
            boxes, nodes = pending.pop()
            if len(boxes) > _PAIRS_AT_ONCE:
                pending += zip(np.array_split(boxes, 2), np.array_split(nodes, 2), strict=True)
                continue
            if (visits := visits - len(boxes)) < 0:
                raise Rejected("a cover's boxes meet far more cells than any search gives")
            in_doubt = admitted[boxes] & (self._earliest[nodes] < step[boxes])
            is_cut = self._axis[nodes] != _LEAF
            admitted[boxes[in_doubt & ~is_cut]] = False
            boxes, nodes = boxes[in_doubt & is_cut], nodes[in_doubt & is_cut]
            if len(boxes):
                along, middle = self._axis[nodes], self._middle[nodes]
                above = high[boxes, along] > middle
                below = ~above | (low[boxes, along] < middle)
                halves = np.concatenate([nodes[below] + 1, self._upper[nodes[above]]])
                pending.append((np.concatenate([boxes[below], boxes[above]]), halves))
        return admitted


def _read(cover: Cover) -> tuple[Integers, ...]:
    """Each node's axis, upper half, takeoff and steps."""
    count, sides = len(cover.tree), len(cover.low)
    axis, upper, takeoff, steps = [_LEAF] * count, [0] * count, [OPEN] * count, [0] * count
    waiting: list[int] = []
    for i, node in enumerate(cover.tree):
        if isinstance(node, Cut):
            if not 0 <= node.axis < sides:
                raise Rejected(f"a cover cuts axis {node.axis}, which its box lacks")
            axis[i] = node.axis
            waiting.append(i)
            continue
        if node is not None:
            if not (0 <= node.takeoff <= LAST_STEP and 0 <= node.steps <= LAST_STEP):
                raise Rejected(f"a flight's takeoff and steps must lie between 0 and {LAST_STEP}")
            takeoff[i], steps[i] = node.takeoff, node.steps
        if waiting:
            upper[waiting.pop()] = i + 1
        elif i + 1 < count:
            raise Rejected("a cover's tree goes on after its last leaf")
        else:
            return tuple(np.array(row, dtype=np.int64) for row in (axis, upper, takeoff, steps))
    raise Rejected("a cover's tree lacks a leaf")
