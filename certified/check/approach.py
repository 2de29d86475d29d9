"""How soon a claim puts its states near the center."""

from fractions import Fraction

from flint import arb, ctx, fmpq

from certified.check.region import inner_radius
from certified.evidence.certificate import Claim

NEAR = Fraction(1, 20)
"""Of the region's radius."""
_BITS = 256


def region_radius(claim: Claim) -> Fraction:
    """Of the largest ball about the center that the ellipsoid or a capture holds."""
    radii = [capture.radius for capture in claim.captures if capture.radius is not None]
    return max([Fraction(inner_radius(claim.P.floats)), *radii])


def steps_until_within(claim: Claim, distance: Fraction, least_of_P: Fraction) -> int | None:
    """From this step on, every captured start is so near the center; or, where there is no
    capture, every start in the ellipsoid.

    `least_of_P` is a proved lower bound on P's least eigenvalue. None if the floor is too high.
    """
    room = distance**2 * least_of_P - claim.floor
    inside = _steps_until(claim.rate, room) if room > 0 else None
    if inside is None:
        return None
    return max((c.steps + inside * (c.level > room) for c in claim.captures), default=inside)


def _steps_until(rate: Fraction, level: Fraction) -> int | None:
    """A k with rate^k <= level, by ball arithmetic."""
    if level >= 1 or rate <= 0:
        return int(level < 1)
    with ctx.workprec(_BITS):
        steps = (_log(level) / _log(rate)).upper().ceil().unique_fmpz()
    return None if steps is None else int(steps)


def _log(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator)).log()
