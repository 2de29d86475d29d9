"""A model's sampling time, and the zero-order-hold discretisation of a continuous-time plant."""

import math
import os
from fractions import Fraction

from flint import arb_mat, ctx

from certified.errors import InputError
from certified.exact import Matrix
from certified.model import limits
from certified.model.fields import Fields
from certified.model.readers.folder import split


def read_sampling_time(fields: Fields, own: Fraction | None) -> Fraction | None:
    """That of a model in discrete time, or the `own` one of a plant that was sampled here."""
    if "sampling_time" not in fields:
        return own
    if own is not None:
        raise fields.error("sampling_time", 'is also given in "plant"; keep that one')
    plant = fields.document.get("plant", {})
    if plant and "next" not in plant and "continuous" not in plant:
        raise fields.error(
            "sampling_time",
            'samples nothing here. If the plant is in continuous time, move it into "plant" beside'
            ' "continuous": true; otherwise set "plant.continuous" to false',
        )
    period = fields.number("sampling_time")
    if period <= 0:
        raise fields.error("sampling_time", "must be positive")
    return period


def check_is_discrete(plant: Fields) -> None:
    """MATLAB marks continuous time by Ts = 0, which ssdata's matrices alone do not show."""
    reference = plant.data["A"]
    if "continuous" in plant or not isinstance(reference, str | os.PathLike):
        return
    name, suffix, variable = split(os.fspath(reference))
    if suffix != ".mat" or variable.rpartition(".")[2] not in ("A", "a"):
        return
    try:
        Ts = plant.folder("A").array(f"{name}:{variable[:-1]}Ts", plant.where("A"))
    except InputError:
        return
    if Ts.size == 1 and Ts.item() == 0:
        raise plant.error(
            "A",
            'is saved beside Ts = 0, which marks continuous time; add "continuous": true and a'
            ' "sampling_time", or "continuous": false if A and B are in discrete time',
        )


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
