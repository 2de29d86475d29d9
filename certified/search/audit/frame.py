"""The claimed ellipsoid as the unit ball, and short decimals for its states."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import linalg

from certified.evidence.certificate import Ellipsoid
from certified.exact import Floats, Matrix, Vector
from certified.model.loop import Loop
from certified.search.matrices import scaled_margin
from certified.search.simulation import Simulator, directions

_SINGULAR = 1e-15
"""The scaled eigenvalue at which a Cholesky factor is lost to round-off."""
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


def readings(x: Floats) -> tuple[Vector, Vector]:
    """A state as the decimals that are printed, and as the floats that they are read into."""
    return tuple(Fraction(repr(v)) for v in x.tolist()), tuple(map(Fraction, x.tolist()))
