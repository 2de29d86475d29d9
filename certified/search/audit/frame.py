"""A claimed ellipsoid or an initial box as a unit ball, and short decimals for its states."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy import linalg

from certified.evidence.certificate import Ellipsoid
from certified.exact import Floats, Matrix, Vector
from certified.model.loop import Box, Loop
from certified.search.matrices import scaled_margin
from certified.search.rounding import power_of_two
from certified.search.sequences import corners
from certified.search.simulation import Simulator, directions

_SINGULAR = 1e-15
"""The scaled eigenvalue at which a Cholesky factor is lost to round-off."""
_THINNEST = 0.01
"""As a scale, no side of a box counts as less than this share of the largest."""
_DEEPEST = 1e-4
"""The least radius of a scatter: nearer the center, the loop is linear."""
_FLOAT_DIGITS = 16
"""More digits would not change a float."""
_INSIDE_DIGITS, _MOST_INSIDE_DIGITS = 6, 14
"""A short state is inside by so many digits more than it has, up to what a float can show."""
_BITS_PER_DIGIT = 3.0
"""A state is first moved inward by about its last digit."""


def is_searchable(P: Matrix) -> bool:
    """Whether floats see this P as positive definite."""
    return scaled_margin(P.floats) > _SINGULAR


class ClaimFrame:
    """x = center + u T, and V(x) = |u|^2. States are rows."""

    def __init__(self, loop: Loop, claimed: Ellipsoid) -> None:
        self.starts: Ellipsoid | Box = claimed
        self.loop, self.claimed, self.simulator = loop, claimed, Simulator(loop)
        self.center = np.array(claimed.center, dtype=float)
        self.root = np.linalg.cholesky(claimed.P.floats)
        self.T = linalg.solve_triangular(self.root, np.eye(loop.states), lower=True)
        self.extents = np.linalg.norm(self.T, axis=0)

    def states(self, u: Floats) -> Floats:
        x: Floats = self.center + u @ self.T
        return x

    def units(self, x: Floats) -> Floats:
        u: Floats = (x - self.center) @ self.root
        return u

    def V(self, x: Floats) -> Floats:
        values: Floats = (self.units(x) ** 2).sum(axis=-1)
        return values

    def scatter(self, count: int) -> Floats:
        """Points u: half on the boundary, and the rest at every depth."""
        generator = np.random.default_rng(0)
        quarter = count // 4
        radii = np.r_[
            np.ones(2 * quarter), np.linspace(0, 1, quarter), np.geomspace(_DEEPEST, 1, quarter)
        ]
        points: Floats = directions(4 * quarter, len(self.T), generator) * radii[:, None]
        return points

    def short_states(self, x: Floats) -> Iterator[Floats]:
        """Claimed states ever nearer to x, with ever more decimal digits."""
        previous = None
        for digits in range(1, _FLOAT_DIGITS + 1):
            places = [digits - 1 - math.floor(math.log10(extent)) for extent in self.extents]
            for inward in (0.0, *0.5 ** np.arange(_BITS_PER_DIGIT * digits + 2, 1, -1)):
                near = (x + inward * (self.center - x)).tolist()
                short = np.array([round(v, k) + 0.0 for v, k in zip(near, places, strict=True)])
                # A replay in floats must find the state inside too.
                if self.V(short) <= 1 - 10.0 ** -min(digits + _INSIDE_DIGITS, _MOST_INSIDE_DIGITS):
                    if previous is None or (short != previous).any():
                        yield (previous := short)
                    break

    def nearest(self, x: Floats) -> Floats:
        """A start, for a state with V <= 1."""
        return x

    def readings(self, x: Floats) -> tuple[Vector, ...]:
        """The exact states that must all be counterexamples, for this one to be given."""
        return readings(x)


class BoxFrame(ClaimFrame):
    """V(x) <= 1 is the box. `claimed` has its proportions, and serves only as a scale."""

    def __init__(self, loop: Loop, box: Box) -> None:
        self.low, self.high = np.array([box.low, box.high], dtype=float)
        center, self.halves = (self.low + self.high) / 2, (self.high - self.low) / 2
        sizes = np.maximum(self.halves, np.abs(center))
        sizes = np.maximum(sizes, _THINNEST * sizes.max()) if sizes.any() else sizes + 1
        P = Matrix.of_floats(np.diag(power_of_two(sizes) ** -2))
        super().__init__(loop, Ellipsoid(P, readings(center)[1]))
        self.starts = self.box = box

    def states(self, u: Floats) -> Floats:
        return np.asarray(np.clip(self.center + u * self.halves, self.low, self.high))

    def V(self, x: Floats) -> Floats:
        shares = np.abs(x - self.center) / np.where(self.halves > 0, self.halves, np.inf)
        return np.asarray(shares.max(axis=-1) ** 2)

    def scatter(self, count: int) -> Floats:
        """Points u: the middle, corners, and the rest anywhere."""
        generator, ones = np.random.default_rng(0), np.ones(len(self.T))
        if not self.halves.any():
            return 0 * ones[None]
        edge = corners(-ones, ones, generator, count // 2)
        inside = generator.uniform(-1, 1, (count - len(edge) - 1, len(ones)))
        return np.vstack([0 * ones, edge, inside])

    def short_states(self, x: Floats) -> Iterator[Floats]:
        previous = None
        for digits in range(1, _FLOAT_DIGITS + 1):
            places = [digits - 1 - math.floor(math.log10(extent)) for extent in self.extents]
            rounded = [round(v, k) + 0.0 for v, k in zip(x.tolist(), places, strict=True)]
            short = np.clip(rounded, self.low, self.high)
            if previous is None or (short != previous).any():
                yield (previous := short)

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.clip(x, self.low, self.high))

    def readings(self, x: Floats) -> tuple[Vector, ...]:
        """The box's own faces are decimals, so only those can lie on them."""
        return (within(x, zip(self.box.low, self.box.high, strict=True)),)


def within(values: Floats, ranges: Iterable[tuple[Fraction, Fraction]]) -> Vector:
    """The floats as decimals in their ranges. One that stands for an end is that end."""
    pairs = zip(values.tolist(), ranges, strict=True)
    return tuple(
        low if v <= float(low) else high if v >= float(high) else Fraction(repr(v))
        for v, (low, high) in pairs
    )


def readings(x: Floats) -> tuple[Vector, Vector]:
    """A state as the decimals that are printed, and as the floats that they are read into."""
    return tuple(Fraction(repr(v)) for v in x.tolist()), tuple(map(Fraction, x.tolist()))
