"""From an audit's evidence to a result: the one path by which a claim gets its verdict."""

import logging
from dataclasses import replace

from certified.api.run import Run
from certified.check.audit import check_audit
from certified.check.authors import check_solution
from certified.errors import Rejected
from certified.evidence.refutation import Audit
from certified.prover.refutation import audit_theorem, prove_audit
from certified.results.audit import AuditResult, audit_result

logger = logging.getLogger("certified")


def judge_audit(audit: Audit, run: Run, *, insist: bool = False) -> AuditResult:
    """Check all the evidence exactly, and prove it in Coq. Raises Rejected if either says no."""
    logger.info("checking in exact arithmetic")
    with run.stage("check"):
        judgement = check_audit(audit, run.deadline)
        authors = check_solution(audit.model.loop, audit.claimed.P, audit.authors)
    audit = judgement.audit
    theorem = audit_theorem(audit)
    level = run.prove(lambda limit: prove_audit(audit, limit), insist=insist) if theorem else None
    return replace(audit_result(judgement, level), authors=authors, _theorem=theorem)


def verify_audit(audit: Audit, run: Run) -> AuditResult:
    """The verdict of a bundle. One with no evidence left in it is rejected."""
    run.notes += audit.model.notes
    result = judge_audit(audit, run, insist=True)
    if result.level is None:
        raise Rejected("the audit holds no evidence")
    return result
