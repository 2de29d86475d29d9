"""An audit of a claim in plain words."""

from collections.abc import Iterator
from fractions import Fraction

from certified.check.audit import Judgement
from certified.check.authors import is_the_papers
from certified.check.refutation import check_leaves
from certified.check.region import inner_radius, residual_of
from certified.evidence.capture import Cover, Flight
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Audit, Fence, Part, only_settles
from certified.numerals import point, show
from certified.results.basin import steps_words
from certified.results.counterexamples import sequence_words, state_words, stray_words
from certified.results.necessary import why_unstable
from certified.results.settled import disturbance_words
from certified.results.words import destiny, method_words, rate_sentence


def reason(judgement: Judgement) -> str | None:
    audit = judgement.audit
    halves = {"invariant": judgement.invariant, "attracted": judgement.attracted}
    if false := [f"not {half}" for half, holds in halves.items() if holds is False]:
        return f"the claimed ellipsoid is {' and '.join(false)}"
    if all(halves.values()):
        return None
    missing = " or ".join(half for half, holds in halves.items() if holds is None)
    hint = " add the authors' multipliers to the claim," if is_the_papers(audit.model.loop) else ""
    advice = why_unstable(audit.model.loop, audit.claimed.center) or (
        f"claim a smaller ellipsoid,{hint} or let `certified certify` choose the shape"
    )
    return f"the claimed ellipsoid is not proved {missing}, nor refuted; {advice}"


def describe(audit: Audit, scaling: Fraction | None, attracted: Part | None) -> Iterator[str]:
    radius = inner_radius(audit.claimed.P.floats)
    center = point(audit.claimed.center) if any(audit.claimed.center) else "the origin"
    yield f"claimed: an ellipsoid about {center}, of inner radius {show(radius)}"
    if audit.model.disturbances:
        yield f"judged for every sequence of {disturbance_words(audit.model)}"
    yield f"invariant: {_invariance(audit)}"
    yield f"attracted: {_attraction(audit)}"
    if scaling is not None and scaling < 1:
        yield (
            f"proved invariant and attracted: the ellipsoid scaled by {show(scaling, 6, 'down')},"
            f" of inner radius {show(radius * scaling, 4, 'down')}"
        )
    if attracted is not None and attracted.scaling not in (1, scaling):
        yield (
            f"proved attracted: the ellipsoid scaled by {show(attracted.scaling, 6, 'down')}"
            + _by_capture(attracted.proof.attraction)
        )
    if scaling is None:
        yield "no scaling of the ellipsoid is proved both invariant and attracted"


def other_ellipsoid(proof: Certificate) -> str:
    radius = show(inner_radius(proof.claim.P.floats), 4, "down")
    return f"the requirements speak of another invariant ellipsoid, of inner radius {radius}"


def _invariance(audit: Audit) -> str:
    own = audit.proof.invariance
    if audit.leaves is not None:
        after = check_leaves(audit.model.loop, audit.claimed, audit.leaves, audit.leaves_under).low
        under = sequence_words(audit.model, (audit.leaves_under,))
        return (
            f"no; {state_words(audit.leaves)} has V <= 1, and one step later{under}"
            f" V >= 1 + {show(after - 1, 3, 'down')}"
        )
    if isinstance(own, Cover):
        return f"yes; one step takes each cell of a cover into the ellipsoid ({_cells(own)} cells)"
    if isinstance(own, Fence):
        return "yes, by the ranges of the activations"
    return f"yes; {rate_sentence(own.claim)} ({method_words(own)})" if own else "not proved"


def _attraction(audit: Audit) -> str:
    if audit.stray is not None:
        return f"no; {stray_words(audit.model, audit.stray)}"
    certificate = audit.proof.attraction
    if certificate is None:
        return "not proved"
    claim = certificate.claim
    states = "every state at all" if claim.is_global else "every claimed state"
    text = f"yes; {states} {destiny(claim, residual_of(certificate))}"
    if certificate is audit.proof.invariance:
        return text
    if only_settles(certificate):
        text = f"yes; {states} ends, and stays, in the claimed ellipsoid"
    return text + (_by_capture(certificate) or f", by another V ({method_words(certificate)})")


def _by_capture(certificate: Certificate | None) -> str:
    if certificate is None or not certificate.claim.captures:
        return ""
    steps = steps_words(certificate.model, certificate.claim.captures[0].steps)
    return (
        f", by capture: within {steps} it is in an invariant ellipsoid"
        f" ({method_words(certificate)}; {_cells(certificate.witness.covers[0])} cells)"
    )


def _cells(cover: Cover) -> int:
    return sum(isinstance(node, Flight) for node in cover.tree)
