"""Condition 11: each signal enters its settled range, by a chain of ever smaller ellipsoids."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from certified.check.capture.flights import Flyer
from certified.check.capture.starts import holds_ellipsoid
from certified.check.definite import is_positive_definite
from certified.check.requirements import check_ranges, covers_box
from certified.check.stability import check_stability
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Cover, Stage
from certified.evidence.certificate import Certificate, Claim, Link
from certified.evidence.sets import Ellipsoid, Range
from certified.evidence.settling import steps_of
from certified.exact import ONE, Vector
from certified.model.loop import Model

_Known = list[tuple[int, Range]]
"""Ranges, each with the step from which it is proved."""
_GRID = 2**256
"""Powers are rounded up to multiples of its inverse, so that any exponent is quick."""


def check_settled(certificate: Certificate, deadline: Deadline) -> None:
    """The claim's own ellipsoid and ranges must have been checked."""
    claim, witness = certificate.claim, certificate.witness
    from_box = claim.settled.from_box if claim.settled else ()
    is_stray = not claim.settled and (witness.chain or witness.last_flight)
    if is_stray or bool(witness.box_chain) != bool(from_box):
        raise Rejected("the witness's chains do not match the settled ranges that are claimed")
    if claim.settled:
        known, step, last = _follow(certificate, claim, witness.chain, deadline)
        _require(claim.settled.earlier, known)
        if witness.last_flight is not None:
            steps, flown = flown_ranges(
                certificate.model, claim.center, witness.last_flight, deadline
            )
            is_held = holds_ellipsoid(witness.last_flight, Ellipsoid(last.P, last.center))
            if not is_held or step + steps > claim.settled.steps:
                raise Rejected(
                    "the last flight misses the last link, or ends after the settled step"
                )
            known += [(step + steps, proved) for proved in flown]
        _require(claim.settled.stages[-1:], known)
    if from_box:
        first, *rest = witness.box_chain
        entry = _checked(certificate, first, deadline)
        if first.wait or not (claim.box and covers_box(entry, claim.box, first.witness.box)):
            raise Rejected("the claimed box is not proved to lie inside its chain's first link")
        _require(from_box, _follow(certificate, entry, rest, deadline)[0])


def _follow(
    certificate: Certificate, start: Claim, chain: Sequence[Link], deadline: Deadline
) -> tuple[_Known, int, Claim]:
    """From the ellipsoid of `start`: what the chain proves, when it ends, and its last link."""
    step, before = 0, start
    known = [(step, proved) for proved in start.ranges]
    for link in chain:
        own = _checked(certificate, link, deadline)
        level = power_above(before.rate, max(link.wait, 0)) + before.floor
        if link.wait < 0 or not is_positive_definite(before.P - own.P * level):
            raise Rejected(f"a link is not proved to be entered after its wait of {link.wait}")
        step, before = step + link.wait, own
        known += [(step, proved) for proved in own.ranges]
    return known, step, before


def _require(stages: Iterable[Stage], known: _Known) -> None:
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


def flown_ranges(
    model: Model, center: Vector, cover: Cover, deadline: Deadline
) -> tuple[int, tuple[Range, ...]]:
    """The flight's steps, and each signal's range so many steps after any state of its cell."""
    steps = steps_of(cover, model.loop.states)
    flyer = Flyer(model.loop, model.signals, center, cover.frame, cover.kept, cover.tables)
    z = flyer.start(np.array([cover.low]), np.array([cover.high]))
    for _ in range(steps + 1):
        deadline.enforce("replaying the last flight")
        z, (low,), (high,) = flyer.step(z)
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise Rejected("the last flight overflows, or may leave a function's domain or table")
    sides = enumerate(zip(low.tolist(), high.tolist(), strict=True))
    return steps, tuple(Range(i, Fraction(a), Fraction(b)) for i, (a, b) in sides)


def _implies(proved: Range, claimed: Range) -> bool:
    is_inside = claimed.low <= proved.low and proved.high <= claimed.high
    return proved.signal == claimed.signal and is_inside


def power_above(rate: Fraction, steps: int) -> Fraction:
    """A positive upper bound on rate^steps, for 0 < rate < 1 and steps >= 0."""
    power = ONE
    for digit in f"{steps:b}":
        power = Fraction(math.ceil(power**2 * rate ** int(digit) * _GRID), _GRID)
    return power
