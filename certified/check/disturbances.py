"""How each disturbance enters the conditions, by its multiplier.

A step from (x, d) is compared with one from (center, d0). Where the multiplier is positive, d0 is
the middle of the range, and d - d0 is a term with the fact (d - low)(high - d) >= 0. Where it is 0
the disturbance is *held*: d0 is d itself, so the center's enclosures span the whole range. That
suits a parameter which leaves the equilibrium in place, and costs no floor.
"""

from collections.abc import Sequence
from fractions import Fraction

from certified.errors import Rejected
from certified.exact import ZERO, Vector
from certified.functions import Enclosure
from certified.model.loop import Loop


def deviations(loop: Loop, multipliers: Sequence[Fraction]) -> Vector:
    """For each disturbance, the most that |d - d0| can be. The first multipliers are theirs."""
    if len(multipliers) < len(loop.disturbances):
        raise Rejected("each disturbance needs a multiplier")
    if any(low > high for low, high in loop.disturbances):
        raise Rejected("the range of a disturbance is empty")
    pairs = zip(loop.disturbances, multipliers, strict=False)
    return tuple((high - low) / 2 if multiplier else ZERO for (low, high), multiplier in pairs)


def references(loop: Loop, deviations: Vector) -> tuple[Enclosure, ...]:
    """Each d0."""
    pairs = zip(loop.disturbances, deviations, strict=True)
    return tuple(Enclosure(low + r, high - r) for (low, high), r in pairs)


def middles(loop: Loop) -> tuple[Enclosure, ...]:
    """Each disturbance at the middle of its range."""
    return tuple(Enclosure.point((low + high) / 2) for low, high in loop.disturbances)


def supply(deviations: Vector, multipliers: Sequence[Fraction]) -> Fraction:
    """The constant part of the disturbances' facts: the most that they can add to V in a step."""
    return sum((2 * mu * r * r for r, mu in zip(deviations, multipliers, strict=False)), ZERO)
