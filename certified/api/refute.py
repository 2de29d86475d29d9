"""From requirements that are not proved to ones that are refuted."""

import logging
from dataclasses import replace

from certified.api.judge import judge, publish_found
from certified.api.run import Run
from certified.check.refutation import check_refutation
from certified.check.verdict import has_requirements, judge_box
from certified.errors import Rejected, ResourceError
from certified.evidence import bundle
from certified.evidence.bundle.refutation import decode_refutation, encode_refutation
from certified.evidence.bundle.text import parse_document
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Refutation
from certified.model import Model
from certified.numerals import point
from certified.prover.refutation import prove_refutation, refutation_theorem, render_refutation
from certified.results.certify import C, CertifyResult
from certified.results.refuted import refuted
from certified.search.escape import escape_in
from certified.search.jobs import refute

logger = logging.getLogger("certified")


def publish_or_refute(
    model: Model, result: C, document: str, solver: str | None, run: Run, *, is_full: bool = True
) -> C:
    """Finish the run. An inconclusive one first looks for a start that breaks a requirement.

    `is_full` says that capture cannot be asked to work harder.
    """
    if result.verdict != "inconclusive":
        return publish_found(result, document, run)
    if not (found := _search(model, result, solver, run)):
        run.notes += _about_the_open_box(result, run, is_full)
        return publish_found(result, document, run)
    with run.stage("check"):
        text = bundle.document_text(encode_refutation(found))
        stored = decode_refutation(parse_document(text, "certificate.json"))
    try:
        judged = judge_refutation(result, stored, run)
    except (Rejected, ResourceError) as error:
        run.notes.append(f"not proved: a counterexample to the requirements was found, but {error}")
        return publish_found(result, document, run)
    if result._certificate is None and result.reason:
        run.notes.append(f"no region is proved: {result.reason}")
    return run.publish(judged, text, lambda: render_refutation(stored))


def _search(model: Model, result: CertifyResult, solver: str | None, run: Run) -> Refutation | None:
    certificate = result._certificate
    empty = Refutation(model, certificate=certificate)
    if not has_requirements(model) or empty.starts is None or run.deadline.remaining == 0:
        return None
    try:
        return run.search(refute, empty, _is_box_met(certificate), solver)[-1]
    except ResourceError:
        return None


def _is_box_met(certificate: Certificate | None) -> bool:
    outcome = judge_box(certificate.model, certificate.claim) if certificate else None
    return outcome is not None and outcome.met


def _about_the_open_box(result: CertifyResult, run: Run, is_full: bool) -> list[str]:
    """No trap holds a runaway, but its owner should know that more effort will not help."""
    certificate = result._certificate
    if certificate is None or (box := certificate.model.initial_box) is None:
        return []
    if _is_box_met(certificate) or run.deadline.remaining == 0:
        return []
    with run.stage("simulation"):
        claim = certificate.claim
        x = escape_in(certificate.model.loop, box, list(map(float, claim.center)), claim.P.floats)
    if x is None:
        return [] if is_full else ["--basin full works harder at covering the initial box"]
    outcome = "is driven away" if certificate.model.disturbances else "does not converge"
    return [
        f"not proved: in simulation the start {point(x)} of the initial box {outcome}, so no option"
        " is likely to cover the whole box"
    ]


def judge_refutation(result: C, refutation: Refutation, run: Run, *, insist: bool = False) -> C:
    """`result` is that of the refutation's certificate. Raises Rejected if a checker says no."""
    logger.info("checking the counterexample in exact arithmetic")
    with run.stage("check"):
        values = check_refutation(refutation, run.deadline)
    level = result.level
    if level != "exact":
        level = run.prove(lambda limit: prove_refutation(refutation, limit), insist=insist)
    result = refuted(result, refutation, values)
    return replace(result, level=level, _theorem=refutation_theorem(refutation))


def verify_refutation(refutation: Refutation, run: Run) -> CertifyResult:
    model = refutation.model
    run.notes += model.notes
    result = CertifyResult(name=model.name, verdict="inconclusive", model=model)
    if refutation.certificate is not None:
        result = judge(CertifyResult, refutation.certificate, run, insist=True)
    return judge_refutation(result, refutation, run, insist=True)
