"""Conditions 6 and 7: the ranges of signals on the ellipsoid, and the sets that it covers."""

from fractions import Fraction
from itertools import product

from certified.check.definite import is_positive_definite
from certified.check.disturbances import supply
from certified.check.guards import stays_within
from certified.check.nodes import enclose_by_ranges, enclose_sum
from certified.check.sectors import CHECKING
from certified.check.stability import Stable
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, Ellipsoid, Range, RangeWitness
from certified.exact import Matrix, Vector, dot
from certified.functions import Enclosure
from certified.model.loop import Box, Signal

MOST_BOX_SIDES = 12
"""Without multipliers, a box may have so many sides of non-zero length."""


def check_ranges(certificate: Certificate, stable: Stable, deadline: Deadline) -> None:
    model, claim, witnesses = certificate.model, certificate.claim, certificate.witness.ranges
    if len(witnesses) != len(claim.ranges):
        raise Rejected("each claimed range needs one entry in the witness")
    for claimed, witness in zip(claim.ranges, witnesses, strict=True):
        deadline.enforce(CHECKING)
        if not 0 <= claimed.signal < len(model.signals):
            raise Rejected(f"the model has no signal number {claimed.signal}")
        signal = model.signals[claimed.signal]
        at_center = signal.offset + dot(signal.x, claim.center)
        if witness is None:
            rest = enclose_by_ranges(model.loop, at_center, signal.s)
            holds = rest is not None and stays_within(
                signal.x, _spare(claimed, rest), certificate.witness.S
            )
        else:
            value = enclose_sum(at_center, signal.s, stable.center.outputs)
            holds = 0 <= witness.radius <= _spare(claimed, value) and _deviates_at_most(
                certificate, stable, signal, witness
            )
        if not holds:
            raise Rejected(f"the range of {signal.kind} {signal.index + 1} is not proved")


def _spare(claimed: Range, value: Enclosure) -> Fraction:
    return min(value.low - claimed.low, claimed.high - value.high)


def _deviates_at_most(
    certificate: Certificate, stable: Stable, signal: Signal, witness: RangeWitness
) -> bool:
    facts = stable.terms.facts(witness.multipliers, certificate.witness.H)
    facts += stable.paired * witness.weight
    u = Matrix.of([signal.x]).padded(1, facts.shape[0])
    u += Matrix.of([signal.s]) @ stable.terms.outputs
    spare = witness.radius**2 - supply(stable.terms.deviations, witness.multipliers)
    bound = (certificate.claim.P * spare).padded(*facts.shape)
    return witness.weight >= 0 and spare >= 0 and is_positive_definite(bound - u.T @ u - facts)


def covers_box(claim: Claim, box: Box, multipliers: Vector | None) -> bool:
    """Does V <= 1 hold on the box? P must be known to be positive definite."""
    n = len(claim.center)
    if len(box.low) != n or len(box.high) != n:
        return False
    sides = [(a - c, b - c) for a, b, c in zip(box.low, box.high, claim.center, strict=True)]
    if any(low > high for low, high in sides):
        return False
    if multipliers is None:
        return sum(low < high for low, high in sides) <= MOST_BOX_SIDES and all(
            claim.P.quadratic(vertex) <= 1 for vertex in product(*map(set, sides))
        )
    if len(multipliers) != n or any(d < 0 for d in multipliers):
        return False
    return _is_positive(
        Matrix.diagonal(multipliers) - claim.P,
        tuple(-d * (low + high) / 2 for d, (low, high) in zip(multipliers, sides, strict=True)),
        1 + dot(multipliers, [low * high for low, high in sides]),
    )


def covers_ellipsoid(claim: Claim, inner: Ellipsoid, tau: Fraction | None) -> bool:
    """Does V <= 1 hold on the inner ellipsoid?"""
    if tau is None or tau < 0:
        return False
    if inner.P.shape != claim.P.shape or len(inner.center) != len(claim.center):
        return False
    shift = [a - c for a, c in zip(inner.center, claim.center, strict=True)]
    return _is_positive(
        inner.P * tau - claim.P,
        (inner.P * -tau).apply(shift),
        1 - tau + tau * inner.P.quadratic(shift),
    )


def _is_positive(quadratic: Matrix, linear: Vector, constant: Fraction) -> bool:
    """Is e' quadratic e + 2 linear . e + constant positive definite as a form in (e, 1)?"""
    column = Matrix.column(linear)
    return is_positive_definite(
        Matrix.block([[quadratic, column], [column.T, Matrix.of([[constant]])]])
    )
