"""The paper's necessary conditions: is a matrix Schur, and what is the loop's Jacobian?"""

import warnings
from fractions import Fraction

import numpy as np

from certified.check.center import enclose_center
from certified.check.definite import is_positive_definite
from certified.check.nodes import enclose_slopes
from certified.check.terms import Terms
from certified.exact import ZERO, Matrix, Vector
from certified.functions.sector import Sector
from certified.model.loop import Loop

_SMALL = 8
_LARGEST_FALLBACK = 40


def exact_jacobian(loop: Loop, center: Vector) -> Matrix | None:
    """The Jacobian, if `center` is exactly an equilibrium and every slope there is rational."""
    step = enclose_center(loop, center)
    if any(step.residual):
        return None
    sectors = []
    for slopes in enclose_slopes(loop, step.inputs):
        if slopes is None or not slopes.is_point:
            return None
        sectors.append(Sector(slopes.low, ZERO))
    return Terms.of(loop, sectors).F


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


def _by_inertia(A: Matrix) -> bool | None:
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
    if not is_positive_definite(P * Fraction(r) ** 2 - A.T @ P @ A):
        return None
    if values[0] < 0 and P.quadratic([Fraction(v) for v in vectors[:, 0].tolist()]) < 0:
        return False
    return True if r == 1 and is_positive_definite(P) else None
