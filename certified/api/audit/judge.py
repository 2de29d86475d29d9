"""From an audit's evidence to a result: the one path by which a claim gets its verdict."""

import logging
from dataclasses import replace

from certified.api.run import Run
from certified.check.audit import check_audit
from certified.check.authors import check_solution
from certified.check.verdict import has_requirements
from certified.errors import Rejected
from certified.evidence import bundle
from certified.evidence.bundle.audit import decode_audit, encode_audit
from certified.evidence.bundle.text import parse_document
from certified.evidence.refutation import Audit
from certified.prover import prove_certificate
from certified.prover.refutation import audit_theorem, prove_audit
from certified.results.audit import AuditResult, audit_result, with_requirements
from certified.results.requirements import misses

logger = logging.getLogger("certified")


def judge_as_stored(
    audit: Audit, run: Run, *, insist: bool = False
) -> tuple[AuditResult, Audit, str]:
    """The result, what certificate.json reads back as, and its text."""
    with run.stage("check"):
        document = bundle.document_text(encode_audit(audit))
        stored = decode_audit(parse_document(document, "certificate.json"))
    return judge_audit(stored, run, insist=insist), stored, document


def judge_audit(audit: Audit, run: Run, *, insist: bool = False) -> AuditResult:
    """Check all the evidence exactly, and prove it in Coq. Raises Rejected if either says no."""
    logger.info("checking in exact arithmetic")
    with run.stage("check"):
        judgement = check_audit(audit, run.deadline)
        authors = check_solution(audit.model.loop, audit.claimed.P, audit.authors)
    audit = judgement.audit
    theorem = audit_theorem(audit)
    level = run.prove(lambda limit: prove_audit(audit, limit), insist=insist) if theorem else None
    result = replace(audit_result(judgement, level), authors=authors, _theorem=theorem)
    if not has_requirements(audit.model):
        return result
    if not result:
        run.notes.append("the model's requirements are judged only once the claim is certified")
        return result
    return _with_requirements(result, audit, run, insist)


def _with_requirements(result: AuditResult, audit: Audit, run: Run, insist: bool) -> AuditResult:
    """The audit's theorem states no requirement, so those that are met get a proof of their own."""
    from certified.search.audit.requirements import on_the_ellipsoids

    with run.stage("check"):
        proof = audit.requirements or on_the_ellipsoids(audit, run.deadline)
    level = result.level
    if level == "coq" and (audit.requirements or proof.claim.box or proof.claim.ranges):
        level = run.prove(lambda limit: prove_certificate(proof, limit), insist=insist)
    return with_requirements(replace(result, level=level), proof)


def verify_audit(audit: Audit, run: Run) -> AuditResult:
    """The verdict of a bundle, which covers the model's requirements as that of any bundle does."""
    run.notes += audit.model.notes
    result = judge_audit(audit, run, insist=True)
    if result.level is None:
        raise Rejected("the audit holds no evidence")
    if result._broken and audit.model.initial_box and result.verdict != "refuted":
        return replace(
            result, verdict="refuted", reason="a start in the initial box breaks a requirement"
        )
    if missed := misses(result.requirements):
        reason = f"the claim is proved, but not every requirement of the model: {missed}"
        return replace(result, verdict="inconclusive", reason=reason)
    return result
