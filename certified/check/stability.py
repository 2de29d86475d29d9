"""Conditions 1 to 5: the ellipsoid is invariant, and V falls on it."""

from dataclasses import dataclass
from fractions import Fraction

from certified.check.center import Center, enclose_center
from certified.check.definite import require_definite
from certified.check.disturbances import deviations, references, supply
from certified.check.guards import check_guards
from certified.check.pairs import pair_facts
from certified.check.sectors import CHECKING, check_sectors
from certified.check.terms import Terms
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.exact import Matrix, Vector


@dataclass(frozen=True)
class Margins:
    """Proved lower bounds on the least eigenvalues."""

    P: Fraction
    decrease: Fraction
    """Of the matrix inequality that makes V fall."""


@dataclass(frozen=True)
class Stable:
    """What the later conditions may rely on."""

    center: Center
    terms: Terms
    margins: Margins
    paired: Matrix
    """The facts of the witness's pairs."""


def check_stability(certificate: Certificate, deadline: Deadline) -> Stable:
    loop, claim, witness = certificate.model.loop, certificate.claim, certificate.witness
    n = loop.states
    if claim.P.shape != (n, n) or len(claim.center) != n:
        raise Rejected(f"P and the center do not fit the model's {n} states")
    least_of_P = require_definite(claim.P, "P")
    moves = deviations(loop, witness.multipliers)
    center = enclose_center(loop, claim.center, references(loop, moves))
    _check_floor(certificate, center.residual, supply(moves, witness.multipliers))

    terms = Terms.of(loop, witness.sectors, moves)
    check_sectors(loop, center.inputs, witness.sectors, deadline)
    paired = pair_facts(loop, center, terms, witness.pairs)
    facts = terms.facts(witness.multipliers, witness.H) + paired
    check_guards(certificate, center)
    deadline.enforce(CHECKING)
    M = (claim.P * witness.rate).padded(*facts.shape) - terms.F.T @ (claim.P @ terms.F) - facts
    deadline.enforce(CHECKING)
    decrease = require_definite(M, "the matrix that makes V fall")
    return Stable(center, terms, Margins(least_of_P, decrease), paired)


def _check_floor(certificate: Certificate, residual: Vector, supplied: Fraction) -> None:
    claim, inner_rate = certificate.claim, certificate.witness.rate
    if not 0 < inner_rate <= claim.rate < 1:
        raise Rejected("the rate must be below 1, and at least the witness's positive rate")
    if not 0 <= claim.floor <= 1:
        raise Rejected("the floor must lie between 0 and 1")
    spare = (1 - claim.rate) * claim.floor - claim.rate / inner_rate * supplied
    if spare < 0:
        raise Rejected("the disturbances are too large for this floor")
    drift = abs(claim.P).quadratic(residual)
    if claim.rate * drift > (claim.rate - inner_rate) * spare:
        raise Rejected("the center is too far from an equilibrium for this floor")
