"""From a certificate to a result: the one path by which anything becomes `certified`."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from certified import prover
from certified.api.requirements import judge_requirements
from certified.api.results import CertifyResult, Level, SignalRange
from certified.api.run import Run
from certified.check import Margins, check
from certified.errors import Rejected
from certified.evidence import bundle
from certified.evidence.certificate import Certificate
from certified.exact import Floats
from certified.search.simulation import nearest_escape

logger = logging.getLogger("certified")

C = TypeVar("C", bound=CertifyResult)


def as_stored(certificate: Certificate, run: Run) -> tuple[Certificate, str]:
    """The text of certificate.json, and what it reads back as: that is what gets checked."""
    with run.stage("check"):
        document = bundle.dumps(certificate)
        return bundle.loads(document), document


def judge_found(kind: type[C], found: Certificate, run: Run) -> tuple[C, str]:
    """The result for what a search found, and the text of its certificate.json.

    A refused certificate says nothing about the loop, so the result is then `inconclusive`.
    """
    certificate, document = as_stored(found, run)
    try:
        result = judge(kind, certificate, run)
    except Rejected as error:
        reason = f"the certificate that the search found was refused: {error}; try another --solver"
        return kind(name=found.model.name, verdict="inconclusive", reason=reason), document
    return with_simulated_limit(result, run), document


def publish_found(result: C, document: str, run: Run, extras: Mapping[str, str] = {}) -> C:
    """Finish the run, with a bundle if the result holds a certificate."""
    certificate = result._certificate
    if certificate is None:
        return run.give_up(result)
    return run.publish(result, document, lambda: prover.render_certificate(certificate), extras)


def judge(kind: type[C], certificate: Certificate, run: Run, *, insist: bool = False) -> C:
    """Check exactly, prove in Coq, and hold the claim against the model's requirements.

    Raises Rejected when either checker says no.
    """
    margins = check_exactly(certificate, run)
    level = run.prove(lambda limit: prover.prove_certificate(certificate, limit), insist=insist)
    return result_of(kind, certificate, margins, level)


def check_exactly(certificate: Certificate, run: Run) -> Margins:
    logger.info("checking in exact arithmetic")
    with run.stage("check"):
        return check(certificate, run.deadline)


def result_of(kind: type[C], certificate: Certificate, margins: Margins, level: Level) -> C:
    """The result for a certificate that has passed the checks of this level."""
    model, claim = certificate.model, certificate.claim
    requirements = judge_requirements(model, claim)
    misses = "; ".join(item.detail for item in requirements if not item.met)
    center = np.array(claim.center, dtype=float)
    center.flags.writeable = False
    signals = [model.signals[r.signal] for r in claim.ranges]
    return kind(
        name=model.name,
        verdict="inconclusive" if misses else "certified",
        level=level,
        reason=(
            f"stability is proved, but not every requirement: {misses}."
            " Relax the requirements, retune the controller, or try another --method"
            if misses
            else None
        ),
        method=certificate.witness.method,
        is_global=claim.is_global,
        P=claim.P.floats,
        center=center,
        rate=_float(claim.rate, math.inf),
        floor=_float(claim.floor, math.inf),
        radius=None if claim.is_global else inner_radius(claim.P.floats),
        margin=_float(margins.decrease, 0),
        ranges=tuple(
            SignalRange(s.kind, s.name, s.unit, _float(r.low, -math.inf), _float(r.high, math.inf))
            for r, s in zip(claim.ranges, signals, strict=True)
        ),
        requirements=requirements,
        model=model,
        _certificate=certificate,
        _margin_of_P=margins.P,
    )


def inner_radius(P: Floats) -> float:
    """Of the largest ball in x' P x <= 1, less far more than the eigenvalue's round-off."""
    return (1 - 1e-10) / math.sqrt(max(np.linalg.eigvalsh(P)[-1], 1e-300))


def _float(value: Fraction, toward: float) -> float:
    """The nearest float on the side of `toward`."""
    near = float(value)
    wrong_side = near < value if toward > value else near > value
    return math.nextafter(near, toward) if wrong_side else near


def with_simulated_limit(result: C, run: Run) -> C:
    """Add the nearest state that simulation sees fail, to show how much is left to gain."""
    if result.model is None or result.center is None or result.is_global:
        return result
    if run.deadline.remaining == 0:
        return result
    with run.stage("simulation"):
        escape = nearest_escape(result.model.loop, result.center, result.P)
    if escape is None:
        return result
    return replace(result, simulated_limit=escape.radius, _escape=escape.state)
