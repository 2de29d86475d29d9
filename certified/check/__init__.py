"""The exact checker. docs/certificates.md numbers its conditions.

It rebuilds every matrix from the model. Floats appear as hints that integers then confirm, and in a
capture's flights, where every rounding error is bounded.
"""

from certified.check.capture import check_captures
from certified.check.h2 import check_h2
from certified.check.observer import check_error
from certified.check.requirements import check_ranges, covers_box, covers_ellipsoid
from certified.check.settling import check_settled
from certified.check.stability import Margins, check_stability
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate

__all__ = ["Margins", "check"]


def check(certificate: Certificate, deadline: Deadline | None = None) -> Margins:
    """Prove the certificate's whole claim, or raise Rejected with the condition that fails."""
    deadline = deadline or Deadline()
    claim, witness = certificate.claim, certificate.witness
    stable = check_stability(certificate, deadline)
    check_ranges(certificate, stable, deadline)
    if claim.box is not None and not covers_box(claim, claim.box, witness.box):
        raise Rejected("the claimed box is not proved to lie inside the ellipsoid")
    if claim.ellipsoid and not covers_ellipsoid(claim, claim.ellipsoid, witness.ellipsoid):
        raise Rejected("the claimed inner ellipsoid is not proved to lie inside the ellipsoid")
    if claim.delta is not None:
        check_h2(certificate, stable.center, claim.delta)
    if claim.error is not None:
        check_error(certificate.model, claim.error, witness.error)
    check_settled(certificate, deadline)
    check_captures(certificate, deadline)
    return stable.margins
