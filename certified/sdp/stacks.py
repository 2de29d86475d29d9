"""A problem's constraints as stacks: k symmetric matrices of one order d, affine in x.

Each kind of stack knows a cheap way to its part of the Schur complement, the Gram matrix of the
map x -> T (F(x) - F(0)) T' for the current scaling T.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from certified.sdp.expressions import AffineMatrix, Array
from certified.sdp.problem import Problem

_SPARSE_RATIO, _ALWAYS_DENSE = 20, 100
"""Sparse products win only on rows this many times shorter, and with this many unknowns."""


def symmetrised(M: Array) -> Array:
    total: Array = M + M.swapaxes(-1, -2)
    total /= 2
    return total


class ConstraintStack(ABC):
    constant: Array
    """F(0), of shape (k, d, d)."""
    size: int
    """The length of x."""

    @abstractmethod
    def linear(self, x: Array) -> Array:
        """F(x) - F(0)."""

    @abstractmethod
    def rescale(self, T: Array) -> None:
        """Set the scaling that the next three methods use."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """T (F(x) - F(0)) T'."""

    @abstractmethod
    def adjoint(self, Y: Array) -> Array:
        """The adjoint of `apply`, at a symmetric Y."""

    @abstractmethod
    def add_gram(self, M: Array) -> None:
        """Add the matrix of adjoint(apply(.)) to the lower triangle of M; the rest is scratch."""

    @abstractmethod
    def duals(self, Z: Array) -> Sequence[Array]:
        """The dual value of each constraint in the stack."""


class Explicit(ConstraintStack):
    """Small LMIs of one shape, each held as one matrix per unknown that it mentions."""

    def __init__(self, problem: Problem, matrices: Sequence[AffineMatrix], jacobians: Any) -> None:
        self.size = problem.size
        self.constant = symmetrised(np.array([M.constant for M in matrices]))
        count, order, _ = self.constant.shape
        self.used = np.array([np.unique(J.indices) for J in jacobians], dtype=np.intp)
        columns = [J[:, used].toarray().T for J, used in zip(jacobians, self.used, strict=True)]
        self.F = symmetrised(np.reshape(columns, (count, self.used.shape[1], order, order)))

    def linear(self, x: Array) -> Array:
        result: Array = np.einsum("kp,kpij->kij", x[self.used], self.F)
        return result

    def rescale(self, T: Array) -> None:
        scaled = T[:, None] @ self.F @ T[:, None].swapaxes(2, 3)
        self.scaled = scaled.reshape(*self.used.shape, T[0].size)

    def apply(self, x: Array) -> Array:
        return symmetrised((x[self.used][:, None] @ self.scaled).reshape(self.constant.shape))

    def adjoint(self, Y: Array) -> Array:
        parts = self.scaled @ Y.reshape(len(Y), -1, 1)
        return np.asarray(np.bincount(self.used.ravel(), parts.ravel(), self.size), dtype=float)

    def add_gram(self, M: Array) -> None:
        places = self.used[:, :, None] * self.size + self.used[:, None, :]
        np.add.at(M.reshape(-1), places.ravel(), (self.scaled @ self.scaled.swapaxes(1, 2)).ravel())

    def duals(self, Z: Array) -> Sequence[Array]:
        return list(Z)


class Scalars(ConstraintStack):
    """All the scalar inequalities, as blocks of order 1."""

    def __init__(self, problem: Problem, columns: Sequence[AffineMatrix]) -> None:
        self.size = problem.size
        self.constant = np.concatenate([M.constant.ravel() for M in columns])[:, None, None]
        self.ends = np.cumsum([M.constant.size for M in columns])
        self.J = sparse.vstack([problem.jacobian(M) for M in columns], format="csr")
        self.transposed = self.J.T.tocsr()
        # 0 >= 0 always holds, but never strictly.
        self.constant[(np.diff(self.J.indptr) == 0) & (self.constant.ravel() == 0)] = 1.0
        # Long rows go through BLAS; short ones, such as bounds, touch few entries of M.
        self.long = (np.diff(self.J.indptr) > self.size / _SPARSE_RATIO) | (
            self.size < _ALWAYS_DENSE
        )
        self.dense, self.short = self.J[self.long].toarray(), self.J[~self.long]

    def linear(self, x: Array) -> Array:
        return np.reshape(self.J @ x, self.constant.shape)

    def rescale(self, T: Array) -> None:
        self.weights = T.ravel() ** 2

    def apply(self, x: Array) -> Array:
        return np.reshape(self.weights * (self.J @ x), self.constant.shape)

    def adjoint(self, Y: Array) -> Array:
        return np.asarray(self.transposed @ (self.weights * Y.ravel()))

    def add_gram(self, M: Array) -> None:
        if self.dense.size:
            rows = self.dense * self.weights[self.long, None]
            blas.dsyrk(1.0, rows.T, beta=1.0, c=M.T, overwrite_c=True)
        if self.short.nnz:
            short = sparse.diags_array(self.weights[~self.long]) @ self.short
            add_sparse(M, short.T @ short)

    def duals(self, Z: Array) -> Sequence[Array]:
        return np.split(Z.ravel(), self.ends[:-1])


def add_sparse(M: Array, addition: Any) -> None:
    entries = addition.tocoo()
    np.add.at(M, (entries.row, entries.col), entries.data)
