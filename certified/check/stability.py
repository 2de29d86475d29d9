"""Conditions 1 to 5: the ellipsoid is invariant, and V falls on it."""

from dataclasses import dataclass
from fractions import Fraction

from certified.check.center import Center, enclose_center
from certified.check.definite import require_definite
from certified.check.terms import Terms
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.exact import ZERO, Matrix, Vector, dot
from certified.functions import ACTIVATIONS, band_failure
from certified.functions.sector import Sector
from certified.model.loop import Loop

CHECKING = "checking the certificate"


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


def check_stability(certificate: Certificate, deadline: Deadline) -> Stable:
    loop, claim, witness = certificate.model.loop, certificate.claim, certificate.witness
    n = loop.states
    if claim.P.shape != (n, n) or len(claim.center) != n:
        raise Rejected(f"P and the center do not fit the model's {n} states")
    least_of_P = require_definite(claim.P, "P")
    center = enclose_center(loop, claim.center)
    _check_floor(certificate, center.residual)

    terms = Terms.of(loop, witness.sectors)
    for i, (name, y0) in enumerate(zip(loop.activations, center.inputs, strict=True)):
        deadline.enforce(CHECKING)
        failure = band_failure(ACTIVATIONS[name], y0, witness.sectors[i])
        if failure:
            raise Rejected(f"the sector of neuron {i + 1} is not proved: {failure}")

    facts = terms.facts(witness.multipliers, witness.H)
    _check_guards(certificate, center)
    deadline.enforce(CHECKING)
    M = (claim.P * witness.rate).padded(*facts.shape) - terms.F.T @ (claim.P @ terms.F) - facts
    deadline.enforce(CHECKING)
    decrease = require_definite(M, "the matrix that makes V fall")
    return Stable(center, terms, Margins(least_of_P, decrease))


def _check_floor(certificate: Certificate, residual: Vector) -> None:
    claim, inner_rate = certificate.claim, certificate.witness.rate
    if not 0 < inner_rate <= claim.rate < 1:
        raise Rejected("the rate must be below 1, and at least the witness's positive rate")
    if not 0 <= claim.floor <= 1:
        raise Rejected("the floor must lie between 0 and 1")
    drift = abs(claim.P).quadratic(residual)
    if claim.rate * drift > (claim.rate - inner_rate) * (1 - claim.rate) * claim.floor:
        raise Rejected("the center is too far from an equilibrium for this floor")


def _check_guards(certificate: Certificate, center: Center) -> None:
    loop, claim, witness = certificate.model.loop, certificate.claim, certificate.witness
    n, S = loop.states, witness.S
    if S is not None:
        if S.shape != (n, n):
            raise Rejected(f"S does not fit the model's {n} states")
        identity = Matrix.identity(n)
        require_definite(Matrix.block([[claim.P, identity], [identity, S]]), "[P, I; I, S]")
    narrowed = [i for i, sector in enumerate(witness.sectors) if sector.ybar is not None]
    if claim.is_global and (narrowed or not witness.H.is_zero()):
        raise Rejected("the claim is global, but its sectors hold only in a region")

    knots = [(i, knot) for i, sector in enumerate(witness.sectors) for knot in sector.knots]
    for g, (i, knot) in zip(witness.H.rows, knots, strict=True):
        y0 = center.inputs[i]
        below = [] if knot.low is None else [y0.low - knot.low]
        above = [] if knot.high is None else [knot.high - y0.high]
        if not all(stays_within(g, room, S) for room in below + above):
            raise Rejected(f"the ellipsoid reaches past the guard of a knot of neuron {i + 1}")
    for i in narrowed:
        if not stays_within(loop.C.rows[i], _room(loop, witness.sectors, i), S):
            raise Rejected(f"the ellipsoid reaches past ybar of neuron {i + 1}")


def _room(loop: Loop, sectors: tuple[Sector, ...], i: int) -> Fraction:
    """What is left of neuron i's ybar once the earlier neurons have moved as far as they can."""
    weights = loop.D.rows[i]
    if any(w and sector.ybar is None for w, sector in zip(weights, sectors, strict=True)):
        raise Rejected(f"neuron {i + 1} has a ybar, but a neuron that feeds it has none")
    reaches = [sector.ybar or ZERO for sector in sectors]
    return reaches[i] - dot([abs(w) for w in weights], reaches)


def stays_within(g: Vector, bound: Fraction, S: Matrix | None) -> bool:
    """Is |g (x - center)| <= bound on the ellipsoid? S must be known to bound P's inverse."""
    if bound < 0:
        return False
    support = [i for i, value in enumerate(g) if value]
    if not support or S is None:
        return not support
    if len(support) == 1:
        return g[support[0]] ** 2 * S[support[0], support[0]] <= bound**2
    return S.quadratic(g) <= bound**2
