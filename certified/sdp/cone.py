"""The slack S and the dual Z of one stack, seen in their Nesterov-Todd scaling.

The scaling T makes T S T' and T^-T Z T^-1 the same diagonal matrix, the `point`. Directions live
in that space, where everything is well conditioned near the central path.
"""

import numpy as np
from scipy.linalg import blas, lapack

from certified.sdp.expressions import Array
from certified.sdp.stacks import ConstraintStack, symmetrised

_START = 5.0  # the least diagonal entry of the first S: best for a solution of order 1
_LANCZOS_ORDER = 90  # from here on an estimate of the least eigenvalue is the cheaper way
_LANCZOS_STEPS = 24
"""Enough for the extreme eigenvalue to two digits, which is all that a step length needs."""
_LANCZOS_DONE = 1e-6
"""A new direction this short means that the Krylov space is exhausted."""
_ROUND_OFF = 2e-15
"""Taken off the diagonal, so that a singular S does not pass by round-off."""
UNLIMITED_REACH = 1e9
"""The step length that stands for a direction which never leaves the cone."""


class Cone:
    """The central path is S Z = (weight mu + limit) I. The limit is 1 for a log det, else 0."""

    def __init__(self, stack: ConstraintStack, weight: float, limit: float = 0.0) -> None:
        """Start on the central path at mu = 1, with a diagonal S that dominates F(0)."""
        self.stack, self.weight, self.limit = stack, weight, limit
        sizes = np.maximum(_START, 2 * np.abs(stack.constant).sum(axis=2))
        self.identity = np.eye(sizes.shape[1])
        self.shift = self._diagonal(sizes) - stack.constant
        self.slack_root = self._diagonal(np.sqrt(sizes))
        self.dual_root = self._diagonal(np.sqrt((weight + limit) / sizes))

    def _diagonal(self, entries: Array) -> Array:
        return entries[:, :, None] * self.identity

    @property
    def dual(self) -> Array:
        return self.dual_root @ self.dual_root.swapaxes(1, 2)

    def slack_root_at(self, x: Array, shortfall: float) -> Array:
        """The Cholesky factor of S, computed from x afresh so that no error builds up."""
        S = self.stack.constant + self.stack.linear(x) + shortfall * self.shift
        steps = np.arange(S.shape[1])
        S[:, steps, steps] *= 1 - _ROUND_OFF
        return np.linalg.cholesky(S)

    def dual_root_after(self, step: Array) -> Array:
        root: Array = self.T.swapaxes(1, 2) @ np.linalg.cholesky(self.point + step)
        return root

    def rescale(self, shortfall: float) -> None:
        L = self.slack_root
        K = L.swapaxes(1, 2) @ self.dual_root
        self.products, V = np.linalg.eigh(K @ K.swapaxes(1, 2))  # the eigenvalues of S Z
        if not self.products.min() > 0:
            raise np.linalg.LinAlgError("the iterate has left the cone")
        self.values = np.sqrt(self.products)
        root = np.sqrt(self.values)
        if len(L) == 1:
            rotated = blas.dtrsm(1.0, L[0].T, V[0]).T[None]
        else:
            rotated = np.linalg.solve(L.swapaxes(1, 2), V).swapaxes(1, 2)
        self.T = root[:, :, None] * rotated
        self.stack.rescale(self.T)
        self.point = self._diagonal(self.values)
        self._normaliser = 1 / (root[:, :, None] * root[:, None, :])
        self._means = (self.values[:, :, None] + self.values[:, None, :]) / 2
        self.residual: Array | float = 0.0
        if shortfall:
            self.residual = shortfall * symmetrised(self.T @ self.shift @ self.T.swapaxes(1, 2))

    def aim(self, mu: float) -> Array:
        """The dS + dZ that reaches the central path at mu, to first order."""
        return self._diagonal((self.weight * mu + self.limit) / self.values - self.values)

    def curvature(self, dS: Array, dZ: Array) -> Array:
        """The second-order term that `aim` leaves out."""
        return np.asarray(symmetrised(dS @ dZ) / self._means)

    def reach(self, direction: Array) -> float:
        """The longest step from the point that stays in the cone."""
        M = direction * self._normaliser
        if len(M) == 1 and M.shape[1] >= _LANCZOS_ORDER:
            least = least_eigenvalue(M[0])
        else:
            least = float(np.linalg.eigvalsh(M)[:, 0].min())
        return 1 / max(-least, 1 / UNLIMITED_REACH)


def least_eigenvalue(M: Array) -> float:
    """A Lanczos estimate, lowered by its residual. It can be too high, so steps are checked."""
    basis = np.zeros((_LANCZOS_STEPS, len(M)))
    diagonal, beside = np.zeros(_LANCZOS_STEPS), np.zeros(_LANCZOS_STEPS)
    v = np.cos(np.arange(len(M)) ** 2.0)
    v /= np.linalg.norm(v)
    for k in range(_LANCZOS_STEPS):
        basis[k] = v
        v = M @ v
        overlaps = basis[: k + 1] @ v
        v -= overlaps @ basis[: k + 1]
        # Directions are close to a multiple of I, and then one pass does not orthogonalise.
        v -= (basis[: k + 1] @ v) @ basis[: k + 1]
        diagonal[k], beside[k] = overlaps[k], np.sqrt(v @ v)
        if beside[k] <= _LANCZOS_DONE * (1 + abs(diagonal[k])):
            break
        v /= beside[k]
    values, vectors, _ = lapack.dstev(diagonal[: k + 1], beside[: max(k, 1)])
    return float(values[0] - abs(beside[k] * vectors[k, 0]))
