"""Condition 8: a bound on the squared H2 norm of the loop linearised at the center."""

from fractions import Fraction

from certified.check.center import Center
from certified.check.definite import require_definite
from certified.check.nodes import enclose_slopes, node_name
from certified.check.sectors import slope_room
from certified.check.terms import Terms
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.exact import Matrix


def check_h2(certificate: Certificate, center: Center, delta: Fraction) -> None:
    loop, witness = certificate.model.loop, certificate.witness.h2
    n, performance = loop.states, certificate.model.performance
    if performance is None or witness is None:
        raise Rejected("an H2 bound needs a performance output and a witness")
    if witness.P.shape != (n, n):
        raise Rejected(f"the H2 witness does not fit the model's {n} states")
    terms = Terms.of(loop, witness.sectors)
    tangents = enclose_slopes(loop, center.inputs)
    for i, slopes, sector in zip(loop.owners, tangents, witness.sectors, strict=True):
        if slopes is None:
            raise Rejected(f"{node_name(loop, i)} has no derivative at the center")
        if sector.knots or sector.ybar is not None or slope_room(sector, slopes) < 0:
            raise Rejected(f"the H2 witness does not enclose the slope of {node_name(loop, i)}")

    require_definite(witness.P, "the H2 witness")
    facts = terms.facts(witness.multipliers, Matrix.zeros(0, n))
    z = performance.z
    Z = z.X.padded(len(z.offset), facts.shape[0]) + z.S @ terms.outputs
    M = witness.P.padded(*facts.shape) - Z.T @ Z - terms.F.T @ witness.P @ terms.F - facts
    require_definite(M, "the matrix that bounds the H2 norm")
    if sum(witness.P[i, i] for i in range(n)) > delta:
        raise Rejected("the H2 witness proves only a larger delta")
