"""The zero-order-hold discretisation of a continuous-time plant."""

import math
from fractions import Fraction

from flint import arb_mat, ctx

from certified.errors import InputError
from certified.exact import Matrix
from certified.model import limits


def zero_order_hold(A: Matrix, B: Matrix, step: Fraction, where: str) -> tuple[Matrix, Matrix]:
    """[A_d, B_d; 0, I] = exp([A, B; 0, 0] step), rounded to doubles.

    Ball arithmetic gives the same doubles on every machine, which `verify --model` relies on.
    """
    n, m = B.shape
    if n + m > limits.CONTINUOUS_ORDER:
        raise InputError(
            f"{where} has more than the limit of {limits.CONTINUOUS_ORDER} states and inputs"
            " for a continuous-time plant; discretise it first"
        )
    generator = Matrix.vstack(Matrix.hstack(A, B), Matrix.zeros(m, n + m)) * step
    with ctx.workprec(256):
        balls = arb_mat(generator.raw).exp().tolist()[:n]
    rows = [[0.0 if ball.contains(0) else float(ball.mid()) for ball in row] for row in balls]
    error = max(float(ball.rad()) for row in balls for ball in row)
    largest = max(abs(value) for row in rows for value in row)
    if not (
        math.isfinite(error) and largest < 10**limits.MAGNITUDE and error < 1e-40 * max(largest, 1)
    ):
        raise InputError(f"{where} is too fast to discretise at this sampling time")
    return Matrix.of_floats([row[:n] for row in rows]), Matrix.of_floats([row[n:] for row in rows])
