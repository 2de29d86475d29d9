"""Certificate.v: the model as written, the theorem, and its proof by the checker.

Only numbers and checked identifiers reach the script.
"""

import re
from fractions import Fraction

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim
from certified.prover import syntax
from certified.prover.captures import flight_lemmas, lemmas_apart, replays_of
from certified.prover.gallina import Gallina, has_conditions
from certified.prover.kernel import confirm
from certified.prover.settling import (
    last_flight_of,
    range_list,
    require_printable,
    settled_parts,
    stages_of,
)
from certified.prover.templates import render

_FAILURES = {
    "Disturbances": "the range of a disturbance is empty",
    "Sizes": "the sizes do not fit the model",
    "Positive_P": "P is not a positive definite matrix of the model's size",
    "Domain": "a function is outside its domain at the center",
    "Floor": "the rate and the floor do not pay for the disturbances and the center's residual",
    "Inverse_bound": "S does not bound the inverse of P",
    "Guards": "a guard fails on the ellipsoid",
    "Sectors": "a function or a product leaves its sector",
    "Pairs": "a pair is not a fact of the loop",
    "Inequality": "the matrix inequality fails",
    "Ranges": "a signal's range does not follow",
    "Frame": "a cover's frame does not fit the ellipsoid",
    "Envelope": "a capture's range does not contain the range on the ellipsoid",
    "Start_sets": "a capture's cells are not shown to cover its starts",
    "Landings": "a flight leaves the capture's ranges, or does not land in time",
    "Box": "the box is not shown to lie inside the ellipsoid",
    "Inner_ellipsoid": "the claimed ellipsoid is not shown to be covered",
    "H2_bound": "the H2 bound does not follow",
    "Estimation_error": "the observer's error is not shown to shrink",
    "Next_link": "a link of the settled ranges' chain is not shown to be entered",
    "Settled_ranges": "a settled range does not follow from the chain",
}


def theorem_text(certificate: Certificate) -> str:
    """The theorem as it stands in Certificate.v."""
    return f"Theorem certificate :\n  {_statement(certificate)}."


def render_certificate(certificate: Certificate) -> str:
    """The whole of Certificate.v. Needs no Coq."""
    model, claim, witness = certificate.model, certificate.claim, certificate.witness
    if claim.delta is not None and (model.performance is None or witness.h2 is None):
        raise Rejected("an H2 bound needs a performance output and a witness")
    if claim.ellipsoid is not None and witness.ellipsoid is None:
        raise Rejected("a covered ellipsoid needs a multiplier")
    if claim.error is not None and witness.error is None:
        raise Rejected("a claim about the estimation error needs a witness")
    replays = replays_of(certificate)
    require_printable(certificate)
    return render(
        "Certificate.v.j2",
        theorem=theorem_text(certificate),
        proofs=_parts(certificate),
        terms=_conjuncts(certificate),
        replays=replays,
        flights="".join(flight_lemmas(replays)),
        gallina=Gallina(
            model.equations,
            signals=bool(claim.ranges or claim.settled),
            performance=claim.delta is not None,
        ),
        claim=claim,
        witness=witness,
        ranges=_ranges(certificate),
        range_witnesses=[syntax.range_witness(how) for how in witness.ranges],
        box=_box(claim),
        settled=stages_of(claim),
        range_list=range_list,
        last_flight=last_flight_of(certificate),
    )


def prove_certificate(certificate: Certificate, deadline: Deadline) -> None:
    """Have Coq prove the whole claim. Raises Rejected, with the failed condition, if it cannot."""
    script = render_certificate(certificate)
    apart = lemmas_apart(replays_of(certificate))
    try:
        confirm(script, {"certificate": _statement(certificate)}, deadline, apart)
    except Rejected as error:
        failed = re.search(r"\bFails (?:\w+\.)?(\w+)", str(error))
        if failed and failed[1] in _FAILURES:
            raise Rejected(f"Coq's checker finds that {_FAILURES[failed[1]]}") from None
        raise


def _parts(certificate: Certificate) -> dict[str, str]:
    """The theorem's conjuncts, by the names of their proofs in the script."""
    claim = certificate.claim
    scope = "globally" if claim.is_global else "regionally"
    parts = {"stable": f"{scope}_stable model region (real rate) (real floor)"}
    if has_conditions(certificate.model.equations):
        where = "model" if claim.is_global else "model region"
        parts["in_domain"] = f"{scope}_defined {where} Model.conditions"
    if claim.ranges:
        parts["in_range"] = "ranges_hold model region Model.signals (real_ranges ranges)"
    if claim.box is not None:
        parts["box_covered"] = "covers_box region (real_box box)"
    if claim.ellipsoid is not None:
        parts["ellipsoid_covered"] = "covers_ellipsoid model region covered"
    if claim.delta is not None:
        parts["energy_bounded"] = "h2_bounded model Model.performance (center region) (real delta)"
    if claim.error is not None:
        if (observer := certificate.model.equations.observer) is None:
            raise Rejected("a claim about the estimation error needs an observer")
        parts["estimate_converges"] = (
            f"error_shrinks {observer.states} {observer.inputs} Model.output Model.plant"
            " Model.observer error_P (real error_rate)"
        )
    return parts | settled_parts(claim)


def _conjuncts(certificate: Certificate) -> dict[str, str]:
    """Those and each capture's, by the terms that prove them."""
    parts = {f"Evidence.{name}": part for name, part in _parts(certificate).items()}
    for number, capture in enumerate(certificate.claim.captures, 1):
        proof, starts = f"capture{number}", f"starts{number} model"
        parts[f"(proj1 (proj1 {proof}))"] = f"captured {starts} region steps{number}"
        if capture.level != 1:
            parts[f"(proj2 (proj1 {proof}))"] = (
                f"always_from {starts} steps{number}\n"
                f"    (fun x _ => V region x <= real level{number} + real floor)%R"
            )
        if has_conditions(certificate.model.equations):
            parts[f"(proj1 (proj2 {proof}))"] = f"defined_along {starts} Model.conditions"
        if any(stage.ranges for stage in capture.envelope):
            parts[f"(proj2 (proj2 {proof}))"] = (
                f"(forall after bounds, In (after, bounds) envelope{number} ->\n"
                f"   ranges_from {starts} after Model.signals (real_ranges bounds))"
            )
        if settled := certificate.claim.settled:
            later = f"Captures.after_capture Evidence.stable (proj1 (proj1 {proof})) _ _"
            parts[f"({later} Evidence.stays_settled)"] = (
                f"ranges_from {starts} (steps{number} + {settled.steps})%N"
                " Model.signals (real_ranges settled)"
            )
    return parts


def _statement(certificate: Certificate) -> str:
    return " /\\\n  ".join(_conjuncts(certificate).values())


def _ranges(certificate: Certificate) -> list[str]:
    ranges = certificate.claim.ranges
    if not all(0 <= bound.signal < len(certificate.model.signals) for bound in ranges):
        raise Rejected("a range is claimed for a signal that the model lacks")
    return [f"({r.signal}%nat, {syntax.side(r.low, r.high)})" for r in ranges]


def _box(claim: Claim) -> list[tuple[Fraction, Fraction]]:
    if claim.box is None:
        return []
    if len(claim.box.low) != len(claim.box.high):
        raise Rejected("the box's two corners differ in size")
    return list(zip(claim.box.low, claim.box.high, strict=True))
