"""Affine forms in floats, with rigorous bounds on rounding. coq/Capture/AffineForms.v is the twin.

A form stands for a real v with |v - (c + sum_j g_j e_j)| <= error, where each symbol e_j lies in
[-1, 1]. Its magnitude is |c| + sum_j |g_j|.

Rounding is paid for in advance. A sum of at most LONGEST products, in any order and with or without
fused operations, is within (ROUNDING / 4) * sum |product| + LONGEST * 2^-1074 of the truth (Higham,
Accuracy and Stability of Numerical Algorithms, section 3.1). So a form carries its `spill`, which
is at least error + ROUNDING * magnitude, and the error of sum_i w_i v_i is at most
sum_i |w_i| spill_i, plus TINY for underflow. That also pays for w_i being only the float nearest
to a rational weight.

Every array has the boxes of a batch along its last axis.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from certified.exact import Floats

LONGEST = 2**13
"""The most terms in any sum: of weights in a row, or of symbols in a form."""

ROUNDING = 2.0**-37
"""LONGEST times 8 units of roundoff."""

TINY = 2.0**-400
"""Far above all underflow in a sum, and its square is still a normal float, and so is quick."""


def inflated(value: Floats) -> Floats:
    """An upper bound on the sum of non-negative products that `value` was computed as."""
    return value * (1 + ROUNDING) + TINY


@dataclass(frozen=True)
class Forms:
    """Rows of forms over the same symbols."""

    terms: Floats
    """(rows, 1 + symbols, boxes): the center c, then each g_j."""
    spill: Floats
    """(rows, boxes). It is finite only if all of the form is."""
    reach: Floats
    """(rows, boxes): at least |v - c|, and the rounding of c - reach and c + reach."""

    @staticmethod
    def of(terms: Floats, error: Floats) -> Forms:
        radius = np.abs(terms[:, 1:]).sum(axis=1)
        spill = inflated(error + ROUNDING * (np.abs(terms[:, 0]) + radius))
        return Forms(terms, spill, inflated(radius + spill))

    @property
    def center(self) -> Floats:
        return self.terms[:, 0]

    def bounds(self) -> tuple[Floats, Floats]:
        return self.center - self.reach, self.center + self.reach

    def __getitem__(self, rows: slice) -> Forms:
        return Forms(self.terms[rows], self.spill[rows], self.reach[rows])


@dataclass(frozen=True)
class Images:
    """Forms that each await a symbol of their own, with `gap` as its coefficient."""

    terms: Floats
    error: Floats
    gap: Floats
    magnitude: Floats
    """That of the form with its new symbol, but for rounding."""

    @property
    def spill(self) -> Floats:
        return inflated(self.error + ROUNDING * self.magnitude)


def between(low: Floats, high: Floats) -> Images:
    """Any values from `low` to `high`, each of which may be the float nearest to a rational."""
    center = (low + high) * 0.5
    gap = inflated(np.maximum(high - center, center - low))
    magnitude = np.abs(center) + gap
    return Images(center[:, None], inflated(ROUNDING * magnitude), gap, magnitude)


def along(y: Forms, slope: Floats, offset: Floats, gap: Floats) -> Images:
    """Any values within `gap` of slope * y + offset."""
    terms = y.terms * slope[:, None]
    terms[:, 0] += offset
    steepness, height = np.abs(slope), np.abs(offset)
    error = inflated(steepness * y.spill + ROUNDING * height)
    return Images(terms, error, gap, steepness * (np.abs(y.center) + y.reach) + height + gap)


def product(a: Forms, b: Forms) -> Images:
    """a b = b0 a + a0 (b - b0) + (a - a0) (b - b0), where a0 and b0 are the centers."""
    terms = a.terms * b.center[:, None]
    terms[:, 1:] += b.terms[:, 1:] * a.center[:, None]
    a0, b0 = np.abs(a.center), np.abs(b.center)
    error = inflated(b0 * a.spill + a0 * b.spill)
    return Images(terms, error, inflated(a.reach * b.reach), (a0 + a.reach) * (b0 + b.reach))


def squared_length(z: Forms) -> Floats:
    """An upper bound on the sum of the squares of the rows, for each box."""
    squares = product(z, z)
    error = inflated((squares.spill + squares.gap).sum(axis=0, keepdims=True))
    return Forms.of(squares.terms.sum(axis=0, keepdims=True), error).bounds()[1].ravel()


class Weights:
    """The map v -> W v + b, from the floats nearest to its exact numbers."""

    def __init__(self, W: Floats, b: Floats) -> None:
        read = np.flatnonzero(W.any(axis=0))
        is_run = len(read) > 0 and read[-1] - read[0] < len(read)
        self._read = slice(read[0], read[-1] + 1) if is_run else read
        self._W = np.ascontiguousarray(W[:, read])
        # A weight that underflowed to 0 is within TINY of its exact value.
        self._sizes = np.abs(W) + TINY
        self._b = b[:, None]
        self._b_spill = ROUNDING * np.abs(self._b)

    def apply(self, terms: Floats, spill: Floats) -> Forms:
        """The image of the forms that have these terms and spills."""
        read = terms[self._read]
        count, width, boxes = read.shape
        image = (self._W @ read.reshape(count, width * boxes)).reshape(len(self._W), width, boxes)
        image[:, 0] += self._b
        return Forms.of(image, inflated(self._sizes @ spill + self._b_spill))
