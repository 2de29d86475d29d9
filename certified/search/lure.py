"""The loop about its center in Lur'e form: a linear part, and terms that lie in sectors.

With w the stacked terms and z = (x - center, w), the step is F z, and term j obeys
w_j (V_j z - w_j + H_j x) >= 0. docs/certificates.md defines all of these. The first terms are
the disturbances that are not held. Their V_j is 0, and their facts hold only with a supply.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.matrices import cholesky
from certified.search.neuron import Neuron, knot_room
from certified.search.reaches import Reaches
from certified.search.simulation import Simulator

_LEAST_EFFECT, _LEAST_INPUT = 1e-12, 1e-6
"""As shares of the greatest. They keep a dead neuron's multiplier finite and positive."""

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class LureForm:
    sectors: tuple[Sector, ...]
    F: Floats
    V: Floats
    """Each term's operand, as a function of z."""
    outputs: Floats
    """The output of each node, as a function of z."""
    owners: Indices
    """The operand of each term after the disturbances."""
    knots: Indices
    """The terms that are dead zones."""
    knot_bounds: Floats
    narrowed: Indices
    """The operands that have a ybar and read the state."""
    guard_rows: Floats
    guard_bounds: Floats
    deviations: Floats
    """The bound on each disturbance's term."""
    is_global: bool

    @staticmethod
    def of(
        loop: Simulator, neurons: Sequence[Neuron], sectors: Sequence[Sector], by_slopes: bool,
        deviations: Floats,
    ) -> LureForm:  # fmt: skip
        (ny, n), varying = loop.C.shape, np.flatnonzero(deviations)
        first = n + len(varying)
        owners = np.array([i for i, s in enumerate(sectors) for _ in s.gains], dtype=np.intp)
        gains = np.zeros((ny, first + len(owners)))
        gains[owners, first + np.arange(len(owners))] = [float(g) for s in sectors for g in s.gains]
        slopes = np.array([s.slope for s in sectors], dtype=float)
        direct = np.hstack([loop.C, loop.D[:, varying], np.zeros((ny, len(owners)))])
        Y = loop.paths(slopes, direct - loop.D_y @ gains)
        outputs = np.zeros((loop.B.shape[1], Y.shape[1]))
        outputs[varying, np.arange(n, first)] = 1
        np.add.at(outputs, loop.owners, slopes[:, None] * Y - gains)
        F = loop.B @ outputs
        F[:, :n] += loop.A
        knots = np.flatnonzero([j < len(s.knots) for s in sectors for j in range(len(s.gains))])
        rooms = [knot_room(k, u.y0) for u, s in zip(neurons, sectors, strict=True) for k in s.knots]
        ybar = np.array([s.ybar or 0 for s in sectors], dtype=float)
        rows, spreads = loop.C, np.abs(loop.D_y) @ ybar
        spreads += np.abs(loop.D[:, : len(deviations)]) @ deviations
        if by_slopes:
            reaches = Reaches.of(loop, neurons, sectors, deviations)
            rows, spreads = reaches.g, reaches.spreads
        narrowed = np.flatnonzero((ybar > 0) & rows.any(axis=1))
        # An operand that reads only disturbances keeps within its ybar at every state.
        is_guarded = narrowed.size if deviations.size else any(s.ybar is not None for s in sectors)
        V = np.vstack([np.zeros((len(varying), Y.shape[1])), Y[owners]])
        return LureForm(
            tuple(sectors), F, V, outputs, owners, knots + len(varying), np.array(rooms),
            narrowed, rows[narrowed], (ybar - spreads)[narrowed],
            deviations[varying], not knots.size and not is_guarded,
        )  # fmt: skip

    @property
    def states(self) -> int:
        return len(self.F)

    @property
    def terms(self) -> int:
        return len(self.V)

    def supply(self, multipliers: Floats) -> float:
        """The most that the disturbances add to V in a step."""
        return float(2 * multipliers[: len(self.deviations)] @ self.deviations**2)

    def facts(self, multipliers: Floats, H: Floats) -> Floats:
        """The matrix of 2 sum_j lambda_j w_j (V_j z - w_j + H_j x)."""
        n = self.states
        half = np.zeros((n + self.terms,) * 2)
        half[n:] = self.V
        half[n:, n:] -= np.eye(self.terms)
        half[n + self.knots, :n] += H
        half[n:] *= multipliers[:, None]
        return half + half.T

    def decrease(self, P: Floats, multipliers: Floats, H: Floats, rate: float) -> Floats:
        """The matrix that must be positive definite."""
        matrix = -self.facts(multipliers, H) - self.F.T @ P @ self.F
        matrix[: self.states, : self.states] += rate * P
        return matrix

    def least_rate(self, P: Floats, multipliers: Floats, H: Floats) -> float:
        """The least rate at which `decrease` is semidefinite; infinite if there is none."""
        n, M = self.states, self.decrease(P, multipliers, H, 0.0)
        try:
            coupling = linalg.solve_triangular(np.linalg.cholesky(M[n:, n:]), M[n:, :n], lower=True)
            growth = coupling.T @ coupling - M[:n, :n]
            return float(linalg.eigh(growth, P, eigvals_only=True)[-1])
        except ValueError:
            return np.inf

    def typical_multipliers(self, T: Floats) -> Floats:
        """Each term's effect over its input, for the ellipsoid that is T times the unit ball."""
        n = self.states
        links = self.V[:, n:] ** 2
        inputs = ((self.V[:, :n] @ T) ** 2).sum(axis=1)
        inputs[: len(self.deviations)] = self.deviations**2
        effects = (np.linalg.solve(T, self.F[:, n:]) ** 2).sum(axis=0)
        paths = np.eye(self.terms) - links
        inputs = np.abs(linalg.solve_triangular(paths, inputs, lower=True))
        effects = np.abs(linalg.solve_triangular(paths.T, effects))
        inputs = np.r_[self.deviations**2, _floored(inputs[len(self.deviations) :], _LEAST_INPUT)]
        typical: Floats = np.sqrt(_floored(effects, _LEAST_EFFECT) / inputs)
        return typical


class NormalisedForm:
    """A Lur'e form in units that put a solution like `near` close to identity.

    The state is x = T x~, and term j is w_j = d_j w~_j.
    """

    def __init__(self, form: LureForm, near: Floats) -> None:
        self.form = form
        self.T = cholesky(near)
        self.back = np.linalg.inv(self.T)
        self.d = form.typical_multipliers(self.T) ** -0.5
        self.to_z = linalg.block_diag(self.T, np.diag(self.d))
        self.F = self.back @ form.F @ self.to_z
        self.V = form.V @ self.to_z / self.d[:, None]

    def restore(self, P: Floats, multipliers: Floats, H: Floats) -> tuple[Floats, Floats, Floats]:
        """A solution in the model's units."""
        rows = self.d[self.form.knots, None] * H @ self.back
        return self.back.T @ P @ self.back, multipliers / self.d**2, rows


def _floored(values: Floats, fraction: float) -> Floats:
    return np.maximum(values, fraction * (values.max(initial=0) or 1.0))
