"""Which disturbances to hold: those that leave the equilibrium in place, and so need no floor."""

from fractions import Fraction

from certified.check.center import enclose_center
from certified.check.disturbances import deviations, references
from certified.errors import Rejected
from certified.exact import ONE, ZERO, Vector
from certified.model.loop import PRODUCT, Loop

_SAME_RESIDUAL = 1000
"""A center that is not exact has a residual, which a parameter's range may scale this much."""


def choose_deviations(loop: Loop, center: Vector, may_hold: bool) -> Vector:
    """For each disturbance, half of its range; or 0 where it is held."""
    chosen = deviations(loop, [ONE] * len(loop.disturbances))
    if not (chosen and may_hold) or PRODUCT not in loop.activations:
        return chosen
    allowed = _SAME_RESIDUAL * _residual(loop, center, chosen)
    for i in range(len(chosen)):
        holding = (*chosen[:i], ZERO, *chosen[i + 1 :])
        try:
            if _residual(loop, center, holding) <= allowed:
                chosen = holding
        except Rejected:
            continue
    return chosen


def _residual(loop: Loop, center: Vector, deviations: Vector) -> Fraction:
    return max(enclose_center(loop, center, references(loop, deviations)).residual)
