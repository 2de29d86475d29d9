"""From an audit's evidence to a result: the one path by which a claim gets its verdict."""

import logging
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.api import audit_words
from certified.api.audit_result import AuditResult
from certified.api.judge import inner_radius, result_of
from certified.api.results import Verdict
from certified.api.run import Run
from certified.check.audit import Judgement, attraction_of, check_audit
from certified.check.authors import check_solution
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Audit, Part, scaled
from certified.exact import ONE
from certified.prover.refutation import audit_theorem, prove_audit

logger = logging.getLogger("certified")


def judge_audit(audit: Audit, run: Run, *, insist: bool = False) -> AuditResult:
    """Check all the evidence exactly, and prove it in Coq. Raises Rejected if either says no."""
    model, claimed, own = audit.model, audit.claimed, audit.proof.invariance
    logger.info("checking in exact arithmetic")
    with run.stage("check"):
        judgement = check_audit(audit, run.deadline)
        authors = check_solution(model.loop, claimed.P, audit.authors)
    theorem = audit_theorem(audit)
    level = run.prove(lambda limit: prove_audit(audit, limit), insist=insist) if theorem else None

    verdict = _verdict(judgement)
    attracted = _attracted_parts(audit)
    both = [part for part in attracted if part[0].proof.invariance is not None]
    scaling, attracted_scaling = (
        max((part.scaling for part, _ in parts), default=None) for parts in (both, attracted)
    )
    result = AuditResult(name=model.name, verdict=verdict, model=model)
    if isinstance(own, Certificate) and judgement.margins and level:
        result = result_of(AuditResult, own, judgement.margins, level)
    elif attracted:
        result = replace(result, _certificate=max(attracted, key=lambda pair: pair[0].scaling)[1])
    center, radius = np.array(claimed.center, dtype=float), inner_radius(claimed.P.floats)
    center.flags.writeable = False
    strays = {"invariant": audit.leaves, "attracted": audit.stray and audit.stray.fate.x}
    return replace(
        result,
        verdict=verdict,
        level=level,
        reason=audit_words.reason(audit, judgement),
        method=result._certificate.witness.method if result._certificate else None,
        P=claimed.P.floats,
        center=center,
        radius=None if scaling is None or result.is_global else radius * _below(scaling),
        ranges=(),
        requirements=(),
        invariant=judgement.invariant,
        attracted=judgement.attracted,
        counterexamples=tuple(
            {"x": [float(v) for v in x], "refutes": half} for half, x in strays.items() if x
        ),
        claimed_radius=radius,
        scaling=None if scaling is None else float(scaling),
        attracted_scaling=None if attracted_scaling is None else float(attracted_scaling),
        authors=authors,
        _claimed=claimed,
        _sentences=tuple(audit_words.describe(audit, judgement, scaling, attracted_scaling)),
        _theorem=theorem,
    )


def verify_audit(audit: Audit, run: Run) -> AuditResult:
    """The verdict of a bundle. One with no evidence left in it is rejected."""
    run.notes += audit.model.notes
    result = judge_audit(audit, run, insist=True)
    if result.level is None:
        raise Rejected("the audit holds no evidence")
    return result


def _verdict(judgement: Judgement) -> Verdict:
    halves = (judgement.invariant, judgement.attracted)
    return "refuted" if False in halves else "certified" if all(halves) else "inconclusive"


def _attracted_parts(audit: Audit) -> list[tuple[Part, Certificate]]:
    """Each scaling that is attracted, the whole included, with the certificate that says so."""
    pairs = (
        (part, attraction_of(scaled(audit.claimed, part.scaling), part.proof))
        for part in (Part(ONE, audit.proof), *audit.parts)
    )
    return [(part, certificate) for part, certificate in pairs if certificate is not None]


def _below(scaling: Fraction) -> float:
    return 1.0 if scaling == 1 else math.nextafter(float(scaling), 0)
