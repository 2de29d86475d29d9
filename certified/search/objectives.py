"""What it means for an ellipsoid to be large.

An objective measures P as a length, is written as LMIs in S = P^-1, and has a smooth stand-in for
the route with no SDP. LMIs are posed in a frame x = T x~, in which a good S is near I.
"""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from certified import sdp
from certified.exact import Floats
from certified.search.matrices import cholesky, extents, inverse
from certified.search.rounding import TINY

_VERTEX_SIDES = 8
"""A box with more sides than this is bounded with multipliers, not vertex by vertex."""
_HOLDING_ROOM = 1.002
"""Leaves an ellipsoid inside another through rounding."""
_NOT_HOLDING = 1e-30
"""Below every size."""


@dataclass(frozen=True)
class ObjectiveLmis:
    """Minimise `cost` - log det `volume`. Near S = I, that changes as -2 log(size) does."""

    cost: sdp.AffineMatrix | None
    constraints: list[sdp.Constraint] = field(default_factory=list)
    volume: sdp.AffineMatrix | None = None


class Objective(ABC):
    shape: Floats | None = None
    """Where this is set, S must be a multiple of it."""

    @abstractmethod
    def size(self, P: Floats) -> float:
        """A length, which doubles when the ellipsoid does."""

    @abstractmethod
    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis: ...

    @abstractmethod
    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        """About -2 log(size), with maxima softened to norms of this power, and its gradient."""

    def span(self) -> Floats | float:
        """How far each state must be free to reach."""
        return 0.0

    def scaling(self, P: Floats, least: float) -> float:
        """The best factor on the ellipsoid, if the floor asks for at least this one."""
        return np.inf


def soft_maximum(values: Floats, power: float) -> tuple[float, Floats]:
    """The logarithm of the power-norm of non-negative values, and its gradient."""
    top = values.max()
    ratios = np.maximum(values / top, 0)
    total = (ratios**power).sum()
    return float(np.log(top) + np.log(total) / power), ratios ** (power - 1) / (total * top)


def _soft_eigenvalue(P: Floats, columns: Floats, power: float) -> tuple[float, Floats]:
    values, vectors = np.linalg.eigh(columns.T @ P @ columns)
    value, weights = soft_maximum(values, power)
    vectors = columns @ vectors
    return value, (vectors * weights) @ vectors.T


class Radius(Objective):
    """The radius of the largest ball inside the ellipsoid."""

    def size(self, P: Floats) -> float:
        return float(np.linalg.eigvalsh(P)[-1] ** -0.5)

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        back, gamma = np.linalg.inv(T), sdp.scalar()
        back /= np.linalg.norm(back, 2)
        return ObjectiveLmis(-gamma, [sdp.psd(S - gamma * (back @ back.T))])

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        return _soft_eigenvalue(P, np.eye(len(P)), power)


class Volume(Objective):
    """The radius of the ball of the same volume."""

    def size(self, P: Floats) -> float:
        return float(np.exp(-np.linalg.slogdet(P)[1] / (2 * len(P))))

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        return ObjectiveLmis(None, volume=S)

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        return -2 * np.log(self.size(P)), inverse(P) / len(P)


class Trace(Objective):
    """trace(P)^(-1/2)."""

    def size(self, P: Floats) -> float:
        return float(np.trace(P) ** -0.5)

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        back, bounds = np.linalg.inv(T), sdp.full(len(T), 1)
        lengths = np.linalg.norm(back, axis=0)
        cost = (lengths**2 / (lengths**2).sum()) @ bounds
        return ObjectiveLmis(cost, [sdp.guards(S, (back / lengths).T, bounds)])

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        return float(np.log(np.trace(P))), np.eye(len(P)) / np.trace(P)


class Output(Objective):
    """The radius of the largest ball inside the ellipsoid's image under the output rows."""

    def __init__(self, rows: Floats) -> None:
        # Outputs that repeat one another would leave the image flat, so keep their span only.
        self.rows = linalg.orth(rows).T @ rows

    def size(self, P: Floats) -> float:
        return float(np.linalg.eigvalsh(self.rows @ inverse(P) @ self.rows.T)[0] ** 0.5)

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        _, lengths, rows = np.linalg.svd(self.rows @ T, full_matrices=False)
        gamma, ball = sdp.scalar(), np.diag((lengths[-1] / lengths) ** 2)
        return ObjectiveLmis(-gamma, [sdp.psd(rows @ S @ rows.T - gamma * ball)])

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        reach = inverse(P) @ self.rows.T
        image = inverse(self.rows @ reach)
        value, gradient = _soft_eigenvalue(image, np.eye(len(image)), power)
        return value, reach @ image @ gradient @ image @ reach.T


class FixedShape(Objective):
    """The factor by which one given ellipsoid is enlarged; its shape stays."""

    def __init__(self, P: Floats) -> None:
        self.P, self.shape = P, inverse(P)

    def size(self, P: Floats) -> float:
        return float(np.sqrt(self.P[0, 0] / P[0, 0]))

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        return ObjectiveLmis(-sdp.trace(S) / len(T))

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        return _soft_eigenvalue(P, cholesky(inverse(self.P)), power)

    def span(self) -> Floats:
        return np.sqrt(np.diag(inverse(self.P)))


class Smallest(Objective):
    """The inverse of the rows' joint extent, for an ellipsoid that holds x' around^-1 x <= 1."""

    def __init__(self, rows: Floats, around: Floats | None) -> None:
        self.rows, self.around = rows, None if around is None else around * _HOLDING_ROOM**2

    def _overhang(self, P: Floats) -> float:
        """The factor by which the ellipsoid must grow to hold `around`."""
        if self.around is None:
            return 0.0
        return float(linalg.eigh(self.around, inverse(P), eigvals_only=True)[-1] ** 0.5)

    def size(self, P: Floats) -> float:
        size, overhang = np.linalg.norm(extents(self.rows, inverse(P))), self._overhang(P)
        return float(1 / size if overhang < _HOLDING_ROOM**0.5 else _NOT_HOLDING / overhang)

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        rows, back = self.rows @ T / np.linalg.norm(self.rows @ T), np.linalg.inv(T)
        least = np.zeros_like(T) if self.around is None else back @ self.around @ back.T
        return ObjectiveLmis(sdp.trace(rows @ S @ rows.T), [sdp.psd(S - (least + least.T) / 2)])

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        """A route with no SDP scales the ellipsoid last, so here only its roundness counts."""
        return Volume().smoothed(P, power)

    def span(self) -> Floats | float:
        return 0.0 if self.around is None else np.sqrt(np.diag(self.around))

    def scaling(self, P: Floats, least: float) -> float:
        return max(least, self._overhang(P))


class Covering(Objective):
    """The factor by which a set can grow about the center and stay inside the ellipsoid.

    The set is middle + axes u, with u in the unit cube or, when `is_round`, in the unit ball.
    """

    def __init__(self, middle: Floats, axes: Floats, *, is_round: bool, solver: str | None) -> None:
        self.solver = solver
        axes = axes[:, axes.any(axis=0)]
        self.columns = np.column_stack([middle, axes])
        sides = axes.shape[1]
        self.groups = np.eye(2)[[0] + [1] * sides] if is_round else np.eye(1 + sides)
        """Which multiplier each column takes."""
        self.vertices: Floats | None = None
        if not is_round and sides <= _VERTEX_SIDES:
            signs = np.array(list(itertools.product((-1.0, 1.0), repeat=sides)))
            self.vertices = middle + signs @ axes.T

    def size(self, P: Floats) -> float:
        if self.vertices is None:
            return float(self.multipliers(P).sum() ** -0.5)
        return float(max(((self.vertices @ P) * self.vertices).sum(axis=1).max(), TINY) ** -0.5)

    def multipliers(self, P: Floats) -> Floats:
        """The S-procedure's: the middle's, then the axes'. Their sum bounds V on the set."""
        gram = self.columns.T @ P @ self.columns
        top = np.linalg.eigvalsh(gram)[-1]
        tau, spread = self._multipliers()
        program = sdp.minimize(sdp.trace(tau), [sdp.psd(spread - gram / top)])
        solution = sdp.solve(program, self.solver)
        if not solution.found:
            return np.full(self.groups.shape[1], top)
        shortfall = max(0.0, -np.linalg.eigvalsh(solution[spread] - gram / top)[0])
        multipliers: Floats = (np.diag(solution[tau]) + shortfall) * top
        return multipliers

    def _multipliers(self) -> tuple[sdp.AffineMatrix, sdp.AffineMatrix]:
        """A diagonal matrix with each multiplier once, and one with each at its columns."""
        if self.groups.shape[0] == self.groups.shape[1]:
            tau = sdp.diagonal(len(self.groups))
            return tau, tau
        first, second = sdp.scalar(), sdp.scalar()
        spread = first * np.diag(self.groups[:, 0]) + second * np.diag(self.groups[:, 1])
        return spread[:2, :2], spread

    def within(
        self, S: sdp.AffineMatrix, T: Floats, level: sdp.AffineMatrix | float
    ) -> list[sdp.Constraint]:
        """V <= level on the whole set."""
        if self.vertices is not None:
            return [sdp.guards(S, np.linalg.solve(T, self.vertices.T).T, level)]
        tau, spread = self._multipliers()
        matrix = sdp.symmetric_block([[spread], [np.linalg.solve(T, self.columns), S]])
        return [sdp.psd(matrix), sdp.at_most(sdp.trace(tau), level)]

    def as_lmis(self, S: sdp.AffineMatrix, T: Floats) -> ObjectiveLmis:
        level, unit = sdp.scalar(), np.linalg.norm(np.linalg.solve(T, self.columns))
        return ObjectiveLmis(level, self.within(S, T * unit, level))

    def smoothed(self, P: Floats, power: float) -> tuple[float, Floats]:
        if self.vertices is None:
            return _soft_eigenvalue(P, self.columns, power)
        value, weights = soft_maximum(((self.vertices @ P) * self.vertices).sum(axis=1), power)
        return value, (self.vertices.T * weights) @ self.vertices

    def span(self) -> Floats:
        span: Floats = np.abs(self.columns).sum(axis=1)
        return span
