"""Positive definiteness of a rational matrix, decided in exact arithmetic."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction

import numpy as np
from flint import fmpz_mat

from certified.errors import Rejected
from certified.exact import ONE, ZERO, Matrix
from certified.numerals import shorten

_SMALL = 16
"""Up to this order the characteristic polynomial decides."""
_LARGEST_FALLBACK = 120
"""Up to this order it also decides what is too near singular for a Cholesky factor."""
_FACTOR_BITS = 50


def require_definite(M: Matrix, what: str) -> Fraction:
    """A positive lower bound on the least eigenvalue. Raises Rejected where there is none."""
    if M != M.T:
        raise Rejected(f"{what} is not symmetric")
    margin = definite_margin(M)
    if margin is None:
        raise Rejected(f"{what} is not positive definite")
    return margin


def is_positive_definite(M: Matrix) -> bool:
    return definite_margin(M) is not None


def definite_margin(M: Matrix) -> Fraction | None:
    """A positive lower bound on the least eigenvalue, if M is symmetric and positive definite.

    Above order 120, a matrix within about 1e-12 of singular also gives None.
    """
    order = M.shape[0]
    if M != M.T or any(M[i, i] <= 0 for i in range(order)):
        return None
    return margin_by_eigenvalues(M) if order <= _SMALL else _margin_of_large(M)


def _by_sympy(M: Matrix) -> list[Fraction]:
    """The characteristic polynomial's coefficients, the highest first."""
    from sympy.polys.domains import QQ
    from sympy.polys.matrices import DomainMatrix

    rows = [[QQ(v.numerator, v.denominator) for v in row] for row in M.rows]
    polynomial = DomainMatrix(rows, M.shape, QQ).charpoly()
    return [Fraction(int(c.numerator), int(c.denominator)) for c in polynomial]


def _by_flint(M: Matrix) -> list[Fraction]:
    return [Fraction(int(c.p), int(c.q)) for c in reversed(M.raw.charpoly().coeffs())]


_characteristic = ContextVar("characteristic", default=_by_sympy)


@contextmanager
def without_sympy() -> Iterator[None]:
    """For the search's own trials: FLINT gives the same polynomial, and SymPy is slow to load.

    A verdict is never reached in here.
    """
    token = _characteristic.set(_by_flint)
    try:
        yield
    finally:
        _characteristic.reset(token)


def load_for_order(order: int) -> None:
    """Load SymPy now, if a matrix of this order will need it."""
    if order <= _SMALL:
        _by_sympy(Matrix.identity(1))


def margin_by_eigenvalues(M: Matrix) -> Fraction | None:
    """A symmetric M is positive definite exactly when det(t I + M) has positive coefficients."""
    coefficients = _characteristic.get()(M * -ONE)
    if any(c <= 0 for c in coefficients):
        return None

    # All the roots are real, so Newton's method from 0 nears the closest one and never passes it.
    margin = ZERO
    for _ in range(60):
        value = slope = ZERO
        for c in coefficients:
            value, slope = c - value * margin, value - slope * margin
        if value == 0 or slope == 0:
            break
        previous, margin = margin, shorten(margin + value / slope, 6, "down")
        if margin - previous < margin / 10_000:
            break
    return margin or ONE  # only a matrix of order 0 leaves it at zero


def _margin_of_large(M: Matrix) -> Fraction | None:
    """Floats propose a factor G, and integers confirm that M - G G' is diagonally dominant."""
    order = M.shape[0]
    exponents = [_half_exponent(M[i, i]) for i in range(order)]
    top = max(exponents)

    # N is 2^(2 bits) E M E with E = diag(2^-exponent), to within 1 in each entry.
    numerators, denominator = M.raw.numer_denom()
    N = np.array([int(v) for v in numerators.entries()], dtype=object).reshape(M.shape)
    shifts = np.array([top - exponent for exponent in exponents], dtype=object)
    N = (N << (shifts[:, None] + shifts + 2 * _FACTOR_BITS + max(0, -2 * top))) // (
        int(denominator) << max(0, 2 * top)
    )
    unit = 4**_FACTOR_BITS
    if np.abs(N).max() > 16 * unit:  # the diagonal is below 4, so a 2x2 minor is negative
        return None

    scaled = (N / unit).astype(np.float64)
    values, vectors = np.linalg.eigh(scaled)
    if values[0] > 0:
        root = vectors * np.sqrt(values - values[0] / 2)
        G = fmpz_mat(np.rint(np.ldexp(root, _FACTOR_BITS)).astype(np.int64).tolist())
        square = np.array([int(v) for v in (G * G.transpose()).entries()], dtype=object)
        rest = N - square.reshape(M.shape)
        diagonal = rest.diagonal()
        excess = int((diagonal + np.abs(diagonal) - np.abs(rest).sum(axis=1)).min()) - order
        if excess > 0:
            return shorten(Fraction(excess, unit) * Fraction(4) ** min(exponents), 6, "down")

    direction = zip(vectors[:, 0].tolist(), exponents, strict=True)
    if M.quadratic([Fraction(v) / Fraction(2) ** exponent for v, exponent in direction]) <= 0:
        return None
    return margin_by_eigenvalues(M) if order <= _LARGEST_FALLBACK else None


def _half_exponent(value: Fraction) -> int:
    """An e with 1/2 < value / 4^e < 4."""
    return (value.numerator.bit_length() - value.denominator.bit_length()) // 2
