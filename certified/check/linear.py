"""Is a matrix Schur?"""

import warnings
from fractions import Fraction

import numpy as np

from certified.check.definite import is_positive_definite
from certified.exact import ONE, Matrix

_SMALL = 8
_LARGEST_FALLBACK = 40


def is_schur(A: Matrix) -> bool | None:
    """Are all eigenvalues strictly inside the unit circle? None: a large A, too near to tell."""
    order = A.shape[0]
    if order > _SMALL:
        # Up to this order a rank is quicker than loading SciPy, and it settles every integrator.
        if order <= _LARGEST_FALLBACK and _has_one_or_minus_one(A):
            return False
        if (answer := _by_inertia(A)) is not None:
            return answer
    if order <= _LARGEST_FALLBACK:
        return _by_schur_cohn(A)
    return False if _has_one_or_minus_one(A) else None


def is_never_schur(A: Matrix, error: Matrix) -> bool:
    """True only if that is proved of every matrix within `error` of A, entry by entry."""
    return (is_schur(A) if error.is_zero() else _by_inertia(A, error)) is False


def _has_one_or_minus_one(A: Matrix) -> bool:
    """As an eigenvalue."""
    identity = Matrix.identity(A.shape[0])
    return any(M.raw.rank() < A.shape[0] for M in (identity - A, identity + A))


def _by_schur_cohn(A: Matrix) -> bool:
    """Lower the degree of the characteristic polynomial, keeping its roots' side of the circle."""
    p = [Fraction(int(c.p), int(c.q)) for c in A.raw.charpoly().coeffs()]
    while len(p) > 1:
        k = p[0] / p[-1]
        if abs(k) >= 1:
            return False
        p = [a - k * b for a, b in zip(p, reversed(p), strict=True)][1:]
    return True


def _by_inertia(A: Matrix, error: Matrix | None = None) -> bool | None:
    """If r^2 P - A' P A > 0, then A's eigenvalues are all below r exactly when P > 0."""
    from scipy.linalg import solve_discrete_lyapunov

    with warnings.catch_warnings(action="ignore"):
        try:
            # An r between 1 and the spectral radius keeps clear of eigenvalues on the circle.
            r = max(1.0, 0.382 + 0.618 * float(np.abs(np.linalg.eigvals(A.floats)).max()))
            guess = solve_discrete_lyapunov(A.floats.T / r, np.eye(A.shape[0]))
            guess = guess + guess.T
            values, vectors = np.linalg.eigh(guess)
            P = Matrix.of_floats(guess)
        except (np.linalg.LinAlgError, ValueError, OverflowError):
            return None
    fall = P * Fraction(r) ** 2 - A.T @ P @ A
    if not is_positive_definite(fall if error is None else fall - _allowance(A, error, P)):
        return None
    if values[0] < 0 and P.quadratic([Fraction(v) for v in vectors[:, 0].tolist()]) < 0:
        return False
    return True if r == 1 and is_positive_definite(P) else None


def _allowance(A: Matrix, error: Matrix, P: Matrix) -> Matrix:
    """A diagonal matrix above the change in A' P A, by the row sums of a bound on that change."""
    ones, size, weight = Matrix.column((ONE,) * A.shape[0]), abs(A), abs(P)
    sums = size.T @ (weight @ (error @ ones)) + error.T @ (weight @ ((size + error) @ ones))
    return Matrix.diagonal(sums.T.rows[0])
