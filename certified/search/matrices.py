"""Positive definite matrices and their ellipsoids, in floats."""

import numpy as np
from scipy import linalg

from certified.exact import Floats

_DOUBLINGS = 60
"""Outlasts the slowest mode that a float can tell from 1."""
_ROUND_OFF = 1e-15
"""Terms this small no longer change the sum."""


def scaled_margin(matrix: Floats) -> float:
    """The least eigenvalue once the diagonal is scaled to 1."""
    diagonal = np.diag(matrix)
    if not np.isfinite(matrix).all() or (diagonal <= 0).any():
        return -np.inf
    sizes = np.sqrt(diagonal)
    return float(np.linalg.eigvalsh(matrix / np.outer(sizes, sizes))[0])


def cholesky(matrix: Floats) -> Floats:
    """The lower Cholesky factor. Raises LinAlgError unless the matrix is positive definite."""
    return np.asarray(np.linalg.cholesky(matrix), dtype=np.float64)


def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, accurate however its rows are scaled."""
    half = linalg.solve_triangular(cholesky(matrix), np.eye(len(matrix)), lower=True)
    product: Floats = half.T @ half
    return product


def extents(rows: Floats, S: Floats) -> Floats:
    """The greatest value of each row on the ellipsoid x' S^-1 x <= 1."""
    squares: Floats = ((rows @ S) * rows).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0))


def gramian(A: Floats, Q: Floats, doublings: int = _DOUBLINGS) -> Floats:
    """The sum of A^k Q A'^k over k < 2^doublings, which for a Schur A solves X = A X A' + Q."""
    X = Q
    for _ in range(doublings):
        added = A @ X @ A.T
        X, A = X + added, A @ A
        if (np.abs(np.diag(added)) <= _ROUND_OFF * np.abs(np.diag(X))).all():
            break
    return (X + X.T) / 2
