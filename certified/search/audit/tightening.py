"""A signal's own multipliers, by Newton's method with a barrier. `verify` may load no solver.

Those of the decrease condition all but ignore a node that only an output reads.
"""

import numpy as np
from scipy import linalg

from certified.exact import Floats

MOST_TERMS = 400
"""Each Newton step inverts a matrix of about this order."""
_STEPS = 150
_CENTERED = 0.5
"""The squared Newton decrement at which the barrier's weight may fall."""
_FALL, _GAP = 0.2, 2e-3
"""How the weight falls, and the share of the squared bound that it may cost in the end."""
_LENGTHS = 0.5 ** np.arange(30)


def tightened(row: Floats, base: Floats, unit_facts: Floats, start: Floats) -> tuple[float, Floats]:
    """The least root of row M^-1 row', where M = base - sum_j mu_j fact_j > 0, and those mu > 0.

    `unit_facts` is the sum with every mu_j = 1, and `start` must make M positive definite.
    """
    size, m = len(row), len(start)
    a = np.eye(size)[size - m :]
    # Fact j is a_j b_j' + b_j a_j', and a term reads only those before it.
    b = np.tril(unit_facts)[size - m :] + a

    def evaluate(mu: Floats) -> tuple[float, float, Floats]:
        """The squared bound, the barrier, and M's Cholesky factor. Raises LinAlgError outside."""
        half = a.T @ (mu[:, None] * b)
        root: Floats = np.linalg.cholesky(base - half - half.T).astype(float)
        square = float((linalg.solve_triangular(root, row, lower=True) ** 2).sum())
        return square, float(-2 * np.log(np.diag(root)).sum() - np.log(mu).sum()), root

    mu = start
    square, barrier, root = evaluate(mu)
    best, weight = (square, mu), square / (size + m)
    for _ in range(_STEPS):
        W = linalg.cho_solve((root, True), np.eye(size))
        z, mixed = W @ row, a @ W @ b.T
        pulls = a * (b @ z)[:, None] + b * (a @ z)[:, None]
        gradient = mu * (pulls @ z / weight + 2 * np.diag(mixed)) - 1
        hessian = pulls @ W @ pulls.T / weight + mixed * mixed.T + (a @ W @ a.T) * (b @ W @ b.T)
        step = -np.linalg.solve(2 * hessian * np.outer(mu, mu) + np.eye(m), gradient)
        for length in _LENGTHS[_LENGTHS * step.min() > -1]:
            try:
                tried = evaluate(moved := mu * (1 + length * step))
            except np.linalg.LinAlgError:
                continue
            if tried[0] / weight + tried[1] < square / weight + barrier:
                mu, (square, barrier, root) = moved, tried
                break
        best = min(best, (square, mu), key=lambda item: item[0])
        if -gradient @ step < _CENTERED:
            if weight * (size + m) < _GAP * square:
                break
            weight *= _FALL
    return best[0] ** 0.5, best[1]
