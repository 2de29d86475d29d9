"""How large a claim's region is, and how near its center the states are proved to end."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.check.definite import require_definite
from certified.evidence.certificate import Certificate, Claim
from certified.exact import ZERO, Floats, dot

NEGLIGIBLE_DISTANCE = Fraction(1, 10**6)
"""In the states' own units. A center that the search computes leaves about 1e-20."""
NEGLIGIBLE_SHARE = Fraction(1, 10**5)
"""Of the region's inner radius, and of the unit scale on which the activations bend."""


@dataclass(frozen=True)
class Residual:
    """The floor as a distance: limsup |x_k - center|^2 <= square."""

    square: Fraction
    is_negligible: bool
    """Only then may a result say that the states converge, or call the center an equilibrium."""
    is_disturbed: bool = False
    """The model has disturbances, so a floor is expected, and a result says "stays within"."""


def residual_of(certificate: Certificate, least_of_P: Fraction | None = None) -> Residual:
    """Of a checked certificate. `least_of_P` is a proved lower bound on P's least eigenvalue.

    No one bound would do. P and the floor can be scaled together, which moves the floor and the
    region but not the distance; and the states' units can be so large that any motion is small.
    """
    claim, loop = certificate.claim, certificate.model.loop
    if not claim.floor:
        return Residual(ZERO, True, bool(loop.disturbances))
    square = claim.floor / (least_of_P or require_definite(claim.P, "P"))
    trace = sum((claim.P[i, i] for i in range(loop.states)), ZERO)  # at least 1 / radius^2
    steepest = max([trace, *(dot(row, row) for row in loop.C.rows)])
    is_small = square <= NEGLIGIBLE_DISTANCE**2 and square * steepest <= NEGLIGIBLE_SHARE**2
    if not loop.disturbances:
        return Residual(square, is_small)
    if is_small and all(d.is_parameter for d in certificate.model.disturbances):
        return Residual(square, True, True)
    return Residual(min(square, _settled_square(claim) or square), False, True)


def _settled_square(claim: Claim) -> Fraction | None:
    """Of the distance to the farthest corner of the states' settled ranges."""
    # A global claim's states all enter the ellipsoid, and so settle, if its floor is below 1.
    if claim.settled is None or (claim.is_global and claim.floor >= 1):
        return None
    ranges = {r.signal: r for r in claim.settled.ranges}
    if not all(i in ranges for i in range(len(claim.center))):
        return None
    sides = (max(c - ranges[i].low, ranges[i].high - c) for i, c in enumerate(claim.center))
    return sum((side**2 for side in sides), ZERO)


def inner_radius(P: Floats) -> float:
    """Of the largest ball in x' P x <= 1, less far more than the eigenvalue's round-off."""
    return (1 - 1e-10) / math.sqrt(max(np.linalg.eigvalsh(P)[-1], 1e-300))
