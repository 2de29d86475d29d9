"""The witness of the H2 bound: condition 8 of docs/certificates.md."""

from fractions import Fraction

import numpy as np
from scipy import linalg

from certified.check.nodes import enclose_slopes
from certified.evidence.certificate import H2Witness
from certified.exact import ZERO
from certified.functions.sector import Sector
from certified.search import rounding
from certified.search.design.closed_loop import ClosedLoop
from certified.search.matrices import gramian, inverse, scaled_margin
from certified.search.neuron import is_plain
from certified.search.problem import RegionProblem

_BITS = (24, 32, 40, 50)
"""Tried in turn, nearly up to all that a float has. Short numbers make Coq quicker."""


def h2_witness(closed: ClosedLoop, delta: Fraction) -> H2Witness | None:
    """The observability Gramian, raised by half of what delta leaves, and rounded."""
    problem, spare = closed.problem, float(delta) - closed.h2
    if not spare > 0:
        return None
    A, Z = problem.jacobian, closed.linear.Q + closed.linear.R @ closed.K
    least, natural = gramian(A.T, Z.T @ Z), problem.scale**-2
    slack = gramian(A.T, np.diag(np.diag(least) / float(delta) + natural / natural.sum()))
    P = least + spare / 2 * slack / np.trace(slack)
    root = linalg.cholesky(inverse(P), lower=True)
    attempts = []
    for bits in _BITS:
        sectors, rounded = _slope_sectors(problem, bits), rounding.symmetric(P, bits)
        form = problem.lure_form(sectors)
        multipliers = tuple(map(rounding.dyadic, form.typical_multipliers(root)))
        no_knots = np.zeros((0, len(P)))
        matrix = form.decrease(rounded.floats, np.array(multipliers, dtype=float), no_knots, 1.0)
        matrix[: len(P), : len(P)] -= Z.T @ Z
        attempts.append((scaled_margin(matrix), H2Witness(rounded, sectors, multipliers)))
    widest = max(margin for margin, _ in attempts)
    return next((w for margin, w in attempts if margin > max(0.0, widest / 2)), None)


def _slope_sectors(problem: RegionProblem, bits: int) -> tuple[Sector, ...]:
    """Each operand's slope at the center: exactly where both checkers know it, else to 2^-bits."""
    sectors, grid = [], Fraction(1, 2**bits)
    tangents = enclose_slopes(problem.model.loop, problem.enclosure.inputs)
    for neuron, slopes in zip(problem.neurons, tangents, strict=True):
        assert slopes is not None
        if slopes.is_point and is_plain(neuron.name) and (neuron.is_straight or not neuron.y0):
            sectors.append(Sector(slopes.low, ZERO))
        else:
            sectors.append(Sector((round(slopes.middle / grid) + 1) * grid, 2 * grid))
    return tuple(sectors)
