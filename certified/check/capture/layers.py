"""The graph as flights read it: its nodes in layers, each of which reads only the ones before."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from certified.check.capture.forms import Forms, Weights
from certified.exact import Floats, Matrix
from certified.model.loop import Loop, Signal

Bounds = tuple[Floats, Floats]


class Readout:
    """Affine rows of the values: the state, then the nodes in the order of their layers."""

    def __init__(self, W: Floats, b: Floats, copies: dict[int, int]) -> None:
        self._weights = Weights(W, b)
        self._count = W.shape[1]
        self._copies = np.array(list(copies), dtype=np.intp)
        self._states = np.array(list(copies.values()), dtype=np.intp)

    def apply(self, terms: Floats, spill: Floats, hull: Bounds) -> tuple[Forms, Bounds]:
        """A row that is just a state takes its bounds from the hull, which is tighter."""
        forms = self._weights.apply(terms, spill[: self._count])
        low, high = forms.bounds()
        if len(self._copies):
            low[self._copies], high[self._copies] = hull[0][self._states], hull[1][self._states]
        return forms, (low, high)


@dataclass(frozen=True)
class Layer:
    """Nodes with one function. Products have all their left operands first."""

    function: str
    operands: Readout


@dataclass(frozen=True)
class Layers:
    layers: tuple[Layer, ...]
    next: Readout
    signals: Readout
    order: tuple[int, ...]
    """The node in each place."""


def layers_of(loop: Loop, signals: Sequence[Signal]) -> Layers:
    """Raises OverflowError for a number that is too large for a float."""
    n, depths = loop.states, _depths(loop)

    def rank(node: int) -> tuple[int, str]:
        return depths[node], loop.activations[node]

    order = sorted(range(loop.neurons), key=rank)

    def readout(X: Matrix, S: Matrix, b: Matrix, rows: Sequence[int], known: int) -> Readout:
        W = np.hstack([X.floats[rows], S.floats[rows][:, order[:known]]])
        alone = np.flatnonzero((np.count_nonzero(W, axis=1) == 1) & (W[:, :n] == 1).any(axis=1))
        copies = {
            i: X.rows[row].index(1)
            for i in map(int, alone)
            if _is_state(X.rows[row := rows[i]], (*S.rows[row], b[row, 0]))
        }
        return Readout(W, b.floats[rows, 0], copies)

    layers, known = [], len(loop.disturbances)
    b_y = Matrix.column(loop.b_y)
    for (_, function), group in groupby(order[known:], key=rank):
        spans = [loop.nodes[node].operands for node in group]
        rows = [row for side in zip(*spans, strict=True) for row in side]
        layers.append(Layer(function, readout(loop.C, loop.D, b_y, rows, known)))
        known += len(spans)
    X = Matrix.of([signal.x for signal in signals], n)
    S = Matrix.of([signal.s for signal in signals], loop.neurons)
    offsets = Matrix.column([signal.offset for signal in signals])
    return Layers(
        tuple(layers),
        readout(loop.A, loop.B, Matrix.column(loop.b_x), list(range(n)), known),
        readout(X, S, offsets, list(range(len(signals))), known),
        tuple(order),
    )


def _is_state(x: Sequence[object], rest: Sequence[object]) -> bool:
    return [weight for weight in x if weight] == [1] and not any(rest)


def _depths(loop: Loop) -> list[int]:
    """The disturbances have depth 0, and every other node lies deeper than all that it reads."""
    reads = np.array(list(map(bool, loop.D.raw.entries())), dtype=bool).reshape(loop.D.shape)
    depths = np.zeros(loop.neurons, dtype=np.intp)
    for i, node in enumerate(loop.nodes):
        if node.operands:
            read = reads[node.operands.start : node.operands.stop].any(axis=0)
            depths[i] = 1 + depths[read].max(initial=0)
    return [int(depth) for depth in depths]
