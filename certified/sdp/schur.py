"""The Newton system: M dx = right, where M is the Gram matrix of the stacks' scaled maps."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from certified.sdp.expressions import Array
from certified.sdp.stacks import ConstraintStack

_RIDGES = (1e-15, 1e-13, 1e-11, 1e-9, 1e-6)
"""Added to the diagonal of M, relative to it, in turn until the Cholesky factor exists."""
_QR_RIDGE = 1e-22
"""The same for QR, which resolves twice as many digits."""
_SMALL_PIVOT = 1e-12
"""Relative to the diagonal. Below it a step has lost most of its digits, and is refined."""

_QR_WORK = 3e8
"""The multiply-adds up to which QR is as quick as the rest of an iteration."""
_REFINEMENTS = 3
"""The factor is a good preconditioner, so a few conjugate gradients do all that can be done."""
_REFINED = 1e-12
"""The relative energy of an error that is mere round-off."""


class SchurComplement:
    def __init__(self, stacks: Sequence[ConstraintStack], size: int) -> None:
        self.stacks, self.size = stacks, size
        self._storage = np.empty((size, size))
        self._ridges = list(_RIDGES)
        self._is_small = size**2 * sum(stack.constant.size for stack in stacks) <= _QR_WORK
        self._is_delicate = False

    def factor(self) -> None:
        """Find a triangular R with R'R = M, at the stacks' current scaling."""
        if not self._is_delicate or not self._is_small:
            self._by_cholesky()
        if self._is_delicate and self._is_small:
            self._by_qr()

    def _by_cholesky(self) -> None:
        M = self._storage
        while self._ridges:
            M.fill(0.0)
            for stack in self.stacks:
                stack.add_gram(M)
            diagonal = np.where(M.diagonal() == 0, 1.0, M.diagonal())
            np.fill_diagonal(M, diagonal * (1 + self._ridges[0]))
            self._R, failed = lapack.dpotrf(M.T, clean=False, overwrite_a=True)
            if failed or (self._R.diagonal() ** 2 < _SMALL_PIVOT * diagonal).any():
                self._is_delicate = True
            if not failed or self._is_small:
                return
            del self._ridges[0]
        raise np.linalg.LinAlgError("the Schur complement is singular")

    def _by_qr(self) -> None:
        """Forming M squares the condition number, which hides margins below about 1e-8."""
        J = np.array([np.concatenate(self._apply(unit), axis=None) for unit in np.eye(self.size)]).T
        lengths = np.linalg.norm(J, axis=0)
        ridge = np.diag(np.where(lengths == 0, 1.0, lengths * _QR_RIDGE**0.5))
        self._R = np.linalg.qr(np.vstack([J, ridge]), mode="r")

    def _apply(self, x: Array) -> list[Array]:
        return [stack.apply(x) for stack in self.stacks]

    def adjoint(self, matrices: Sequence[Array]) -> Array:
        parts = (stack.adjoint(Y) for stack, Y in zip(self.stacks, matrices, strict=True))
        return sum(parts, np.zeros(self.size))

    def _substitute(self, right: Array) -> Array:
        if not self.size:
            return right
        return np.asarray(blas.dtrsv(self._R, blas.dtrsv(self._R, right, trans=1)))

    def solve(self, right: Array) -> tuple[Array, list[Array]]:
        """dx, and its image in each stack."""
        dx = self._substitute(right)
        if not np.isfinite(dx).all():
            raise np.linalg.LinAlgError("the step is not finite")
        images = self._apply(dx)
        return self._refined(right, dx, images) if self._is_delicate else (dx, images)

    def _refined(self, right: Array, dx: Array, images: list[Array]) -> tuple[Array, list[Array]]:
        """Conjugate gradients on the maps themselves, with the factor as preconditioner."""
        direction, previous = np.zeros(self.size), np.inf
        for _ in range(_REFINEMENTS):
            error = right - self.adjoint(images)
            correction = self._substitute(error)
            energy = float(error @ correction)
            if not energy > _REFINED * abs(right @ dx):
                break
            direction, previous = correction + energy / previous * direction, energy
            moves = self._apply(direction)
            length = (error @ direction) / sum(np.vdot(move, move) for move in moves)
            if not np.isfinite(length):
                break
            dx = dx + length * direction
            images = [image + length * move for image, move in zip(images, moves, strict=True)]
        return dx, images
