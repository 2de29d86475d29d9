"""How soon a claim puts its states near the center."""

from fractions import Fraction

from flint import arb, ctx, fmpq

from certified.evidence.certificate import Claim

NEAR = Fraction(1, 20)
"""Of the region's radius."""
_BITS = 256


def steps_until_within(claim: Claim, distance: Fraction, least_of_P: Fraction) -> int | None:
    """From this step on, every start in the ellipsoid or in a capture is so near the center.

    `least_of_P` is a proved lower bound on P's least eigenvalue. None if the floor is too high.
    """
    room = distance**2 * least_of_P - claim.floor
    if room <= 0:
        return None
    captured = max((capture.steps for capture in claim.captures), default=0)
    if room >= 1 or claim.rate <= 0:
        return captured + (room < 1)
    with ctx.workprec(_BITS):
        # rate^k <= room, by ball arithmetic.
        needed = (_log(room) / _log(claim.rate)).upper().ceil().unique_fmpz()
    return None if needed is None else captured + int(needed)


def _log(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator)).log()
