"""Condition 10: a set of starts reaches the ellipsoid, with its signals in range on the way."""

from certified.check.capture.cover import check_cover
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate


def check_captures(certificate: Certificate, deadline: Deadline) -> None:
    """Raises Rejected. The ellipsoid and its ranges must have passed their own conditions."""
    claim, covers = certificate.claim, certificate.witness.covers
    if len(covers) != len(claim.captures):
        raise Rejected("each claimed capture needs one cover in the witness")
    for capture, cover in zip(claim.captures, covers, strict=True):
        check_cover(certificate.model, claim, capture, cover, deadline)
