"""Check every piece of an audit's evidence, and say what follows from it."""

from dataclasses import dataclass, replace
from typing import Literal

from certified.check import Margins, boxes, check
from certified.check.definite import is_positive_definite, require_definite
from certified.check.refutation import check_breach, check_leaves, check_stray, fence_holds
from certified.check.region import residual_of
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Cover, capture_of_ellipsoid
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    SETTLING_OFFSET,
    SETTLING_TOLERANCE,
    TOLERANCE,
    Audit,
    Fence,
    Part,
    Proof,
    only_settles,
    scaled,
)
from certified.exact import ONE
from certified.functions import Enclosure
from certified.model.loop import Loop


@dataclass(frozen=True)
class Judgement:
    """True is proved, False is refuted, and None is neither."""

    invariant: bool | None
    attracted: bool | None
    margins: Margins | None
    """Of the certificate of invariance."""
    audit: Audit
    """The evidence, in which every proof names its certificate of attraction, if it has one."""
    values: tuple[Enclosure, ...] = ()
    """The signal of each breach."""

    @property
    def verdict(self) -> Literal["certified", "refuted", "inconclusive"]:
        halves = (self.invariant, self.attracted)
        return "refuted" if False in halves else "certified" if all(halves) else "inconclusive"


def largest_attracted(audit: Audit, *, invariant: bool = False) -> Part | None:
    """The largest scaling, the whole included, that is attracted, and invariant if asked.

    The audit must name its certificates of attraction.
    """
    parts = [
        part
        for part in (Part(ONE, audit.proof), *audit.parts)
        if part.proof.attraction and (part.proof.invariance or not invariant)
    ]
    return max(parts, key=lambda part: part.scaling, default=None)


def check_audit(audit: Audit, deadline: Deadline | None = None) -> Judgement:
    """Raises Rejected if any piece fails, whether or not the verdict needs it."""
    deadline = deadline or Deadline()
    loop, claimed, n = audit.model.loop, audit.claimed, audit.model.loop.states
    if claimed.P.shape != (n, n) or len(claimed.center) != n:
        raise Rejected(f"P and the center do not fit the model's {n} states")
    require_definite(claimed.P, "the claimed P")
    margins = check_proof(loop, claimed, audit.proof, deadline)
    for part in audit.parts:
        if not 0 < part.scaling < 1:
            raise Rejected("a scaling must lie strictly between 0 and 1")
        check_proof(loop, scaled(claimed, part.scaling), part.proof, deadline)
    invariant = None if audit.proof.invariance is None else True
    attracted = None if attraction_of(claimed, audit.proof) is None else True
    if audit.leaves is not None:
        check_leaves(loop, claimed, audit.leaves, audit.leaves_under)
        invariant = False
    if audit.stray is not None:
        check_stray(loop, claimed, audit.stray, deadline)
        attracted = False
    if audit.requirements is not None:
        if not (invariant and attracted):
            raise Rejected("the model's requirements are judged only once the claim is certified")
        check(audit.requirements, deadline)
        if failure := why_not_for_requirements(audit, audit.requirements):
            raise Rejected(f"the certificate of the requirements {failure}")
    values = tuple(check_breach(audit.model, audit.starts, b, deadline) for b in audit.breaches)
    return Judgement(invariant, attracted, margins, naming_attraction(audit), values)


def naming_attraction(audit: Audit) -> Audit:
    """The audit with `attraction` filled in wherever the certificate of invariance serves."""

    def named(region: Ellipsoid, proof: Proof) -> Proof:
        return replace(proof, attraction=attraction_of(region, proof))

    parts = tuple(
        replace(part, proof=named(scaled(audit.claimed, part.scaling), part.proof))
        for part in audit.parts
    )
    return replace(audit, proof=named(audit.claimed, audit.proof), parts=parts)


def check_proof(loop: Loop, region: Ellipsoid, proof: Proof, deadline: Deadline) -> Margins | None:
    margins = None
    if isinstance(proof.invariance, Certificate):
        if region_of(proof.invariance) != region:
            raise Rejected("the certificate of invariance is about another ellipsoid")
        _require_no_more(region, proof.invariance)
        margins = check(proof.invariance, deadline)
    if isinstance(proof.invariance, Cover):
        from certified.check.capture.invariance import check_invariance

        check_invariance(loop, region, proof.invariance, deadline)
    if isinstance(proof.invariance, Fence) and not fence_holds(loop, region, proof.invariance, 1):
        raise Rejected("the activations' ranges are not proved to keep the ellipsoid invariant")
    if proof.attraction is not None:
        _require_no_more(region, proof.attraction)
        check(proof.attraction, deadline)
        if failure := why_no_attraction(region, proof.attraction):
            raise Rejected(f"the certificate of attraction {failure}")
    return margins


def _require_no_more(region: Ellipsoid, certificate: Certificate) -> None:
    """An audit's theorem states a capture only where it is needed, and only of the region."""
    claim = certificate.claim
    needed = [capture_of_ellipsoid(region, capture.steps) for capture in claim.captures[:1]]
    if claim.is_global or holds(region, certificate):
        needed = []
    if claim.settled or list(claim.captures) != needed:
        raise Rejected("a certificate in an audit claims more than that its ellipsoid is attracted")


def holds(region: Ellipsoid, certificate: Certificate) -> bool:
    """Is the region the certificate's own ellipsoid, or the one that it covers?"""
    return region in (region_of(certificate), certificate.claim.ellipsoid)


def _holds_or_captures(region: Ellipsoid, certificate: Certificate) -> bool:
    captured = [capture.ellipsoid for capture in certificate.claim.captures]
    return holds(region, certificate) or region in captured


def region_of(certificate: Certificate) -> Ellipsoid:
    return Ellipsoid(certificate.claim.P, certificate.claim.center)


def attraction_of(region: Ellipsoid, proof: Proof) -> Certificate | None:
    """The certificate that makes the region attracted, once `check_proof` has passed."""
    own = proof.invariance
    serves = isinstance(own, Certificate) and why_no_attraction(region, own) is None
    for certificate in (own if serves else None, proof.attraction):
        if isinstance(certificate, Certificate) and has_low_floor(certificate):
            return certificate
    return None


def has_low_floor(certificate: Certificate) -> bool:
    """Negligible, or as disturbances leave it."""
    if only_settles(certificate):
        return certificate.claim.floor < 1
    return bool(certificate.model.disturbances) or residual_of(certificate).is_negligible


def why_no_attraction(region: Ellipsoid, certificate: Certificate) -> str | None:
    """Why a checked certificate does not bring the region near enough to a point in it."""
    claim, nearness, offset = certificate.claim, TOLERANCE, ONE
    if only_settles(certificate):
        if region == region_of(certificate):
            return None
        nearness, offset = SETTLING_TOLERANCE, SETTLING_OFFSET
    if not (claim.is_global or _holds_or_captures(region, certificate)):
        return "does not cover the claimed ellipsoid"
    if boxes.enclose_V(region, boxes.at(claim.center)).high > offset:
        return f"has its center {'outside' if offset == 1 else 'off that of'} the claimed ellipsoid"
    if claim.floor and not is_positive_definite(claim.P * nearness - region.P * (2 * claim.floor)):
        return "has too high a floor"
    return None


def why_not_for_requirements(audit: Audit, certificate: Certificate) -> str | None:
    """Its states must end where the claimed ones do, and its ranges must hold from those too."""
    model, claimed, claim = audit.model, audit.claimed, certificate.claim
    if boxes.enclose_V(claimed, boxes.at(claim.center)).high > 1:
        return "has its center outside the claimed ellipsoid"
    if not has_low_floor(certificate):
        return "has too high a floor"
    if claim.ranges and not _holds_or_captures(claimed, certificate):
        return "has ranges that are not proved from the claimed ellipsoid"
    has_ranges = claim.ranges or claim.settled
    if model.settling and not model.initial_box and has_ranges and not holds(claimed, certificate):
        return "does not say when the claimed states settle"
    return None


def regions_for_requirements(audit: Audit) -> list[Certificate]:
    """Each certificate whose ellipsoid is invariant and attracted, of an audit that is certified
    and names them."""
    own, outer = audit.proof.invariance, audit.proof.attraction
    assert outer is not None
    if not isinstance(own, Certificate) or own is outer:
        return [outer]
    # Its own floor is too high, so its convergence holds only where `outer` gives it.
    return [replace(own, claim=replace(own.claim, is_global=False)), outer]
