"""From a certificate to a result: the one path by which anything becomes `certified`."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from certified import prover
from certified.api.run import Run
from certified.check import Margins, check
from certified.errors import Rejected
from certified.evidence import bundle
from certified.evidence.certificate import Certificate
from certified.results.certify import CertifyResult, result_of
from certified.search.escape import Nonconvergence, nearest_escape

logger = logging.getLogger("certified")

C = TypeVar("C", bound=CertifyResult)


def as_stored(certificate: Certificate, run: Run) -> tuple[Certificate, str]:
    """The text of certificate.json, and what it reads back as: that is what gets checked."""
    with run.stage("check"):
        document = bundle.dumps(certificate)
        return bundle.loads(document), document


def judge_found(kind: type[C], found: Certificate, run: Run) -> tuple[C, str]:
    """The result for what a search found, and the text of its certificate.json."""
    result, document = judge_as_stored(kind, found, run)
    return with_simulated_limit(result, run), document


def judge_as_stored(kind: type[C], found: Certificate, run: Run) -> tuple[C, str]:
    """A refused certificate says nothing about the loop, so the result is then `inconclusive`."""
    certificate, document = as_stored(found, run)
    try:
        result = judge(kind, certificate, run)
    except Rejected as error:
        reason = f"the certificate that the search found was refused: {error}; try another --solver"
        return kind(name=found.model.name, verdict="inconclusive", reason=reason), document
    return result, document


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


def with_simulated_limit(result: C, run: Run) -> C:
    certificate = result._certificate
    return result if certificate is None else with_escape(result, simulate(certificate, run))


def simulate(certificate: Certificate, run: Run) -> Nonconvergence | None:
    """The nearest state that simulation sees fail, which shows how much is left to gain."""
    claim = certificate.claim
    if claim.is_global or run.deadline.remaining == 0:
        return None
    with run.stage("simulation"):
        center = [float(value) for value in claim.center]
        return nearest_escape(certificate.model.loop, center, claim.P.floats)


def with_escape(result: C, escape: Nonconvergence | None) -> C:
    if escape is None or result.level is None:
        return result
    return replace(result, simulated_limit=escape.radius, _escape=escape.state)
