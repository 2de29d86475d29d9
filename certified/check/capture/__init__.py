"""Condition 10: a set of starts reaches the ellipsoid, with its signals in range on the way."""

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate


def check_captures(certificate: Certificate, deadline: Deadline) -> None:
    if certificate.claim.captures or certificate.witness.covers:
        raise Rejected("no condition covers a capture")
