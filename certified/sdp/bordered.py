"""Guards as one batch, whose Gram matrix has a closed form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from certified.sdp.expressions import Array, Pattern, Unknowns
from certified.sdp.kronecker import add_products, triangle
from certified.sdp.problem import Guards, Problem
from certified.sdp.stacks import ConstraintStack, add_sparse, symmetrised


class Bordered(ConstraintStack):
    """The blocks [S, l_j'; l_j, b_j], which share S and differ in their border (l_j, b_j)."""

    def __init__(self, problem: Problem, guards: Guards) -> None:
        self.size = problem.size
        count, n = guards.L.shape
        self.pattern = Pattern(Unknowns(n * (n + 1) // 2), "symmetric", (n, n))
        rows, columns, _ = triangle(n)
        # A block is S, padded, plus e v' + v e', with e the last unit vector and v = (l, b / 2).
        border = guards.L @ np.eye(n, n + 1) + guards.bounds @ np.eye(1, n + 1, n) / 2
        self.corner = _Map(problem.jacobian(guards.S)[rows * n + columns])
        self.border = _Map(problem.jacobian(border))
        self.constant = self._blocks(guards.S.constant[rows, columns], border.constant)
        starts = np.arange(count + 1)
        self.block_diagonal = starts[:-1], starts

    def _blocks(self, corner: Array, border: Array) -> Array:
        n = self.pattern.shape[0]
        border = border.reshape(-1, n + 1)
        blocks = np.zeros((len(border), n + 1, n + 1))
        blocks[:, :n, :n] = self.pattern.fill(corner)
        blocks[:, n] = border
        blocks[:, :, n] += border
        return blocks

    def linear(self, x: Array) -> Array:
        return self._blocks(
            self.corner.J @ x[self.corner.used], self.border.J @ x[self.border.used]
        )

    def rescale(self, T: Array) -> None:
        self.T = T

    def apply(self, x: Array) -> Array:
        return symmetrised(self.T @ self.linear(x) @ self.T.swapaxes(1, 2))

    def adjoint(self, Y: Array) -> Array:
        Z = self.T.swapaxes(1, 2) @ Y @ self.T
        corner = np.bincount(self.pattern.entries[2], Z[:, :-1, :-1].sum(axis=0).ravel())
        total = np.zeros(self.size)
        total[self.corner.used] = self.corner.transposed @ corner
        total[self.border.used] += self.border.transposed @ (2 * Z[:, -1].ravel())
        return total

    def add_gram(self, M: Array) -> None:
        W = self.T.swapaxes(1, 2) @ self.T
        w, S, corner, border = W[:, -1], self.pattern, self.corner, self.border

        shared = np.zeros((S.unknowns.size, S.unknowns.size))
        add_products(shared, S, S, [(A, A) for A in W[:, :-1, :-1]], [])
        shared = np.tril(shared) + np.tril(shared, -1).T
        M[corner.used, corner.used] += corner.transposed @ (corner.transposed @ shared).T

        rows, columns, weights = triangle(S.shape[0])
        mixed = W[:, :, rows] * w[:, None, columns] + W[:, :, columns] * w[:, None, rows]
        mixed = border.transposed @ (2 * weights * mixed).reshape(-1, len(rows))
        mixed = corner.transposed @ mixed.T
        M[corner.used, border.used] += mixed
        M[border.used, corner.used] += mixed.T

        own = 2 * (w[:, -1, None, None] * W + w[:, :, None] * w[:, None, :])
        blocks = sparse.bsr_array((own, *self.block_diagonal)).tocsr()
        add_sparse(M[border.used, border.used], border.transposed @ blocks @ border.J)

    def duals(self, Z: Array) -> Sequence[Array]:
        return [Z[:, -1, -1]]


class _Map:
    """A sparse Jacobian, cut down to the range of unknowns that it uses."""

    def __init__(self, J: Any) -> None:
        self.used = slice(J.indices.min(), J.indices.max() + 1) if J.nnz else slice(0, 0)
        self.J = J[:, self.used]
        self.transposed = self.J.T.tocsr()
