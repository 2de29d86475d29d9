"""Condition 11: each signal enters its settled range, by a chain of ever smaller ellipsoids."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from certified.check.definite import is_positive_definite
from certified.check.requirements import check_ranges, covers_box
from certified.check.stability import check_stability
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Stage
from certified.evidence.certificate import Certificate, Claim, Link
from certified.evidence.sets import Range
from certified.exact import ONE

_GRID = 2**256
"""Powers are rounded up to multiples of its inverse, so that any exponent is quick."""


def check_settled(certificate: Certificate, deadline: Deadline) -> None:
    """The claim's own ellipsoid and ranges must have been checked."""
    claim, witness = certificate.claim, certificate.witness
    from_box = claim.settled.from_box if claim.settled else ()
    if (witness.chain and not claim.settled) or bool(witness.box_chain) != bool(from_box):
        raise Rejected("the witness's chains do not match the settled ranges that are claimed")
    if claim.settled:
        _follow(certificate, claim, witness.chain, claim.settled.stages, deadline)
    if from_box:
        first, *rest = witness.box_chain
        entry = _checked(certificate, first, deadline)
        if first.wait or not (claim.box and covers_box(entry, claim.box, first.witness.box)):
            raise Rejected("the claimed box is not proved to lie inside its chain's first link")
        _follow(certificate, entry, rest, from_box, deadline)


def _follow(
    certificate: Certificate,
    start: Claim,
    chain: Sequence[Link],
    stages: Iterable[Stage],
    deadline: Deadline,
) -> None:
    """Prove the stages for every state in the ellipsoid of `start`."""
    step, before = 0, start
    known = [(step, proved) for proved in start.ranges]
    for link in chain:
        own = _checked(certificate, link, deadline)
        level = power_above(before.rate, max(link.wait, 0)) + before.floor
        if link.wait < 0 or not is_positive_definite(before.P - own.P * level):
            raise Rejected(f"a link is not proved to be entered after its wait of {link.wait}")
        step, before = step + link.wait, own
        known += [(step, proved) for proved in own.ranges]
    for stage in stages:
        reached = [proved for step, proved in known if step <= stage.after]
        for claimed in stage.ranges:
            if not any(_implies(proved, claimed) for proved in reached):
                raise Rejected(
                    f"the settled range of signal {claimed.signal} is not proved from step"
                    f" {stage.after} on"
                )


def _checked(certificate: Certificate, link: Link, deadline: Deadline) -> Claim:
    own = Certificate(certificate.model, link.claim(certificate.claim.center), link.witness)
    try:
        check_ranges(own, check_stability(own, deadline), deadline)
    except Rejected as error:
        raise Rejected(f"in a link toward the settled ranges, {error}") from None
    return own.claim


def _implies(proved: Range, claimed: Range) -> bool:
    is_inside = claimed.low <= proved.low and proved.high <= claimed.high
    return proved.signal == claimed.signal and is_inside


def power_above(rate: Fraction, steps: int) -> Fraction:
    """A positive upper bound on rate^steps, for 0 < rate < 1 and steps >= 0."""
    power = ONE
    for digit in f"{steps:b}":
        power = Fraction(math.ceil(power**2 * rate ** int(digit) * _GRID), _GRID)
    return power
