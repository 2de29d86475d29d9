"""Flights: boxes of states carried through the graph as affine forms, many at once.

coq/Capture/Flights.v follows the same algorithm, so the two agree up to rounding. The columns of a
form are its center, the symbols of its box, those kept, those of the frame, and one for each node.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certified.check.capture import forms
from certified.check.capture.forms import LONGEST, ROUNDING, Forms, Images, Weights, inflated
from certified.check.capture.layers import Bounds, layers_of
from certified.check.capture.tables import Lines
from certified.errors import Rejected
from certified.evidence.capture import Table
from certified.exact import Floats, Matrix, Vector
from certified.functions import FUNCTIONS
from certified.model.loop import PRODUCT, Loop, Signal

WORKSPACE = 2**20
"""The floats that one pass through the graph may fill. A larger batch takes several passes."""

LEAST_TILT = 2.0**-20
"""A symbol nearer than this to an axis of the frame is boxed: that costs nothing, and the choice
does not hang on rounding."""


@dataclass(frozen=True)
class Zonotopes:
    """Sets of states x: forms for T (x - center), and bounds on x. Boxes are the last axis."""

    terms: Floats
    spill: Floats
    reach: Floats
    low: Floats
    high: Floats
    blames: Floats

    def __len__(self) -> int:
        return int(self.low.shape[-1])

    def __getitem__(self, boxes: Any) -> Zonotopes:
        """Select by a mask, an array of indices or a slice."""
        chosen = np.arange(len(self))[boxes]
        return Zonotopes(*(getattr(self, f.name).take(chosen, axis=-1) for f in fields(self)))

    @staticmethod
    def joined(parts: Sequence[Zonotopes]) -> Zonotopes:
        """One batch from several of the same flyer."""
        arrays = ([getattr(part, f.name) for part in parts] for f in fields(Zonotopes))
        return Zonotopes(*(np.concatenate(each, axis=-1) for each in arrays))

    @property
    def sides(self) -> Floats:
        """(B, side, n): what half of each side of the box has become, in the frame."""
        return self.terms[:, 1 : 1 + len(self.low)].T

    @property
    def blame(self) -> Floats:
        """(B, side): its share of what the last step's gaps added, in the frame. Only a hint."""
        return self.blames.T


class Flyer:
    """Encloses the steps of a loop under every disturbance.

    A flight that overflows, or may leave a function's domain or table, has NaN for all its bounds
    from then on, so that every comparison of them is false.
    """

    def __init__(
        self,
        loop: Loop,
        signals: Sequence[Signal],
        center: Vector,
        frame: Matrix,
        kept: int,
        tables: Sequence[Table],
    ) -> None:
        n = self._states = loop.states
        self._kept = kept
        self._carried = 1 + n + kept + n
        self._width = self._carried + loop.neurons
        if kept < 0 or self._width > LONGEST:
            raise Rejected(f"a flight must keep from 0 to {LONGEST} symbols in all")
        if frame.shape != (n, n) or len(center) != n:
            raise Rejected("the frame of a cover does not fit the loop's states")
        if any(any(row[:i]) for i, row in enumerate(frame.rows)):
            raise Rejected("the frame of a cover is not upper triangular")
        try:
            self._graph = layers_of(loop, signals)
            middle = Matrix.column(center)
            self._into_frame = Weights(frame.floats, -(frame @ middle).floats[:, 0])
            self._from_frame = Weights(frame.inverse().floats, middle.floats[:, 0])
            ranges = Matrix.of(loop.disturbances, 2).floats
        except ZeroDivisionError:
            raise Rejected("the frame of a cover is singular") from None
        except OverflowError:
            raise Rejected("a number of the loop or the frame is too large for a float") from None
        with np.errstate(all="ignore"):
            self._disturbances = forms.between(ranges[:, :1], ranges[:, 1:])
        knots = {table.function: table.knots for table in reversed(tables)}
        used = sorted({layer.function for layer in self._graph.layers} - {PRODUCT})
        self._lines = {name: Lines(FUNCTIONS[name], knots.get(name, ())) for name in used}
        places = self._carried + np.argsort(self._graph.order).astype(np.intp)
        self._by_age = np.concatenate([np.arange(1 + n, self._carried), places])
        self._batch = max(1, WORKSPACE // ((n + loop.neurons) * self._width))

    def start(self, low: Floats, high: Floats) -> Zonotopes:
        """The boxes with these corners, each (B, n)."""
        low, high = np.array(low.T, dtype=np.float64), np.array(high.T, dtype=np.float64)
        terms = np.zeros((self._states, self._width, low.shape[1]))
        spill = np.empty(low.shape)
        with np.errstate(all="ignore"):
            _place(forms.between(low, high), terms, spill, 0, 1)
            shares = np.zeros((self._width - self._carried, *low.shape))
            return self._framed(terms, spill, (low, high), spill.sum(axis=0), shares)

    def step(self, z: Zonotopes) -> tuple[Zonotopes, Floats, Floats]:
        """The next sets, and the least and greatest value of each signal on z, as (B, signals)."""
        with np.errstate(all="ignore"):
            if len(z) <= self._batch:
                return self._step(z)
            passes = [self._step(z[i : i + self._batch]) for i in range(0, len(z), self._batch)]
        following, low, high = zip(*passes, strict=True)
        return Zonotopes.joined(following), np.concatenate(low), np.concatenate(high)

    def hull(self, z: Zonotopes) -> tuple[Floats, Floats]:
        """The least and greatest value of each state, as (B, n)."""
        return z.low.T, z.high.T

    def level(self, z: Zonotopes) -> Floats:
        """(B,): an upper bound on |T (x - center)|^2."""
        with np.errstate(all="ignore"):
            level = forms.squared_length(Forms(z.terms, z.spill, z.reach))
        return np.where(np.isfinite(level), level, np.nan)

    def _step(self, z: Zonotopes) -> tuple[Zonotopes, Floats, Floats]:
        n, hull = self._states, (z.low, z.high)
        terms = np.zeros((n + self._width - self._carried, self._width, len(z)))
        spill = np.empty((len(terms), len(z)))
        x = self._from_frame.apply(*self._shed(z))
        terms[:n, : self._carried], spill[:n] = x.terms, x.spill
        row, column = _place(self._disturbances, terms, spill, n, self._carried)
        shares = np.zeros((len(terms) - n, n, len(z)))
        for layer in self._graph.layers:
            y, bounds = layer.operands.apply(terms[:, :column], spill, hull)
            share = np.abs(y.terms[:, 1 : 1 + n]) / y.reach[:, None]
            if layer.function == PRODUCT:
                half = len(y.terms) // 2
                images = forms.product(y[:half], y[half:])
                share = share[:half] + share[half:]
            else:
                images = forms.along(y, *self._lines[layer.function].enclose(*bounds))
            shares[row - n : row - n + len(share)] = share
            row, column = _place(images, terms, spill, row, column)
        signals, (low, high) = self._graph.signals.apply(terms, spill, hull)
        x, hull = self._graph.next.apply(terms, spill, hull)
        total = spill.sum(axis=0) + (np.abs(signals.center) + signals.reach).sum(axis=0)
        following = self._framed(x.terms, x.spill, hull, total, shares)
        failed = np.isnan(following.low[0])
        low[:, failed] = high[:, failed] = np.nan
        return following, low.T, high.T

    def _framed(
        self, terms: Floats, spill: Floats, hull: Bounds, total: Floats, shares: Floats
    ) -> Zonotopes:
        """The sets with these forms for x. `total` is finite if all that led to them was."""
        z, (low, high) = self._into_frame.apply(terms, spill), hull
        failed = ~np.isfinite(total + (z.reach + np.abs(low) + np.abs(high)).sum(axis=0))
        for bound in (z.spill, z.reach, low, high):
            bound[:, failed] = np.nan
        added = np.abs(z.terms[:, self._carried :]).sum(axis=0)
        return Zonotopes(
            z.terms, z.spill, z.reach, low, high, (added[:, None] * shares).sum(axis=0)
        )

    def _shed(self, z: Zonotopes) -> tuple[Floats, Floats]:
        """The terms and spills once all but the box's symbols and `kept` others are boxed.

        Those stay that boxing would cost most, by Girard's measure, and of equals the older.
        """
        n, kept, boxes = self._states, self._kept, len(z)
        others = z.terms.take(self._by_age, axis=1)
        sizes = np.abs(others)
        costs = np.fmax(sizes.sum(axis=0) - sizes.max(axis=0) * (1 + LEAST_TILT), 0)
        chosen = _greatest(costs, kept)
        stays = np.zeros(costs.size)
        stays[chosen] = costs.take(chosen) > 0
        sizes *= 1 - stays.reshape(costs.shape)
        terms = np.zeros((n, self._carried, boxes))
        terms[:, : 1 + n] = z.terms[:, : 1 + n]
        terms[:, 1 + n : -n] = others.reshape(n, costs.size).take(chosen, axis=1) * stays[chosen]
        each = np.arange(n)
        terms[each, each - n] = inflated(sizes.sum(axis=1) + z.spill)
        return terms, inflated(ROUNDING * (np.abs(z.terms[:, 0]) + z.reach))


def _greatest(costs: Floats, count: int) -> NDArray[np.intp]:
    """The flat indices of each column's greatest entries, in their order. Of equals, the first."""
    rows, columns = costs.shape
    if count == 0:
        return np.zeros((0, columns), dtype=np.intp)
    across = np.ascontiguousarray(costs.T)
    least = np.sort(across, axis=1)[:, -count, None]
    above, equal = across > least, across == least
    above |= equal & (equal.cumsum(axis=1) <= count - above.sum(axis=1, keepdims=True))
    each = np.arange(columns)
    places = np.flatnonzero(above).reshape(columns, count).T - each * rows
    return np.asarray(places * columns + each)


def _place(images: Images, terms: Floats, spill: Floats, row: int, column: int) -> tuple[int, int]:
    """Write the images from this row on, with their symbols from this column on. Gives the next."""
    count, width, _ = images.terms.shape
    each = np.arange(count)
    terms[row : row + count, :width] = images.terms
    terms[row + each, column + each] = images.gap
    spill[row : row + count] = images.spill
    return row + count, column + count
