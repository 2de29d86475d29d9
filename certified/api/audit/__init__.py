"""`audit`: judge someone else's design, and the region that they claim for it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from certified.api.audit.capture import judge_with_flights
from certified.api.audit.judge import judge_as_stored, judge_audit
from certified.api.basin import judge_with_basin
from certified.api.certify import explain_failure
from certified.api.refute import publish_or_refute
from certified.api.run import PathLike, Run, as_path
from certified.api.settling import with_settled
from certified.api.stale import naming_stale_bundle
from certified.check.audit import has_low_floor, naming_attraction
from certified.check.definite import is_positive_definite
from certified.check.nodes import has_partial_function
from certified.errors import InputError, Rejected
from certified.evidence.certificate import Ellipsoid
from certified.evidence.refutation import TOLERANCE, Audit, AuthorsSolution
from certified.exact import ZERO, Vector
from certified.model import Model, load_claim
from certified.model.claims import AuthorsClaim
from certified.numerals import point, show
from certified.prover.refutation import render_audit
from certified.results.audit import AuditResult
from certified.results.requirements import misses
from certified.search.audit.findings import about_design, about_methods
from certified.search.audit.frame import ClaimFrame, is_searchable
from certified.search.audit.leaving import find_undefined
from certified.search.audit.survey import MethodResult, survey
from certified.search.basin.effort import MOST_BOX_STATES, Effort, effort_of
from certified.search.center import Equilibria, find_equilibria
from certified.search.jobs import examine
from certified.search.options import Options
from certified.search.outcome import Found, NotFound

_WIDEST = 10**50


@naming_stale_bundle
def audit(
    model: Model | PathLike,
    claim: PathLike | Mapping[str, Any] | None = None,
    *,
    basin: str | None = None,
    solver: str | None = None,
    coq: bool = True,
    require_coq: bool = False,
    timeout: float | None = None,
    out: PathLike | None = None,
) -> AuditResult:
    r"""Prove or refute a claimed region :math:`(x - c)^\top P (x - c) \le 1`.

    The claim is that no step leaves the ellipsoid, and that all its states converge to one
    equilibrium in it.

    Parameters
    ----------
    model
        A `Model`, or the path of a model file.
    claim
        A claim file, or a mapping with its keys. Without one, certify the loop and describe it.
    basin
        How hard to work by capture at what the LMIs leave open: "auto" (the default), "full" or
        "off". Without a claim, as in `certify`.
    solver, coq, require_coq, timeout, out
        As in `certify`.

    Returns
    -------
    AuditResult
        If it is `refuted`, with a state that shows it.

    Examples
    --------
    >>> loop = certified.rnn(A=1.2, B_sigma=1, C=-0.5)
    >>> result = certified.audit(loop, {"P": 0.01}, coq=False)
    >>> result.verdict, result.attracted
    ('refuted', False)
    """
    run = Run(coq=coq, require_coq=require_coq, timeout=timeout, out=out)
    model = run.load(model)
    effort = effort_of(basin, False, timeout)
    if claim is None:
        return _audit_design(model, Options(solver=solver), effort, run)
    with run.stage("load"):
        stated = _load(claim, model, run)
    known = _equilibria(model, stated.center)
    unproved = Audit(
        model,
        Ellipsoid(stated.P, _center(stated, known, run)),
        authors=AuthorsSolution(stated.U, stated.R, stated.L, stated.h, stated.theta, stated.ybar),
    )
    *_, best = (
        unproved,
        *run.search(examine, unproved, known, solver),
    )
    judged = None if effort is None else judge_with_flights(best, known, solver, effort, run)
    try:
        result, stored, document = judged or judge_as_stored(best, run)
    except Rejected as error:
        reason = f"the evidence that the search found was refused: {error}; try another --solver"
        return run.give_up(replace(judge_audit(unproved, run), reason=reason))
    if not result and has_partial_function(model.loop) and is_searchable(stated.P):
        run.notes += _about_domain(unproved)
    is_open = result.verdict == "inconclusive" and result.attracted_scaling is not None
    if is_open and basin != "full" and model.loop.states <= MOST_BOX_STATES:
        run.notes.append("--basin full works longer at deciding the claim by capture")
    if result and any(item.holds is False for item in result.authors):
        run.notes.append(
            "the authors' solution is flawed, so the proof does not rely on it as given"
        )
    if missed := misses(result.requirements):
        verdict = "refuted" if stored.breaches and model.initial_box else "inconclusive"
        run.notes.append(
            f"this verdict is about the claim alone; `verify` will call the bundle {verdict},"
            f" as not every requirement of the model is proved: {missed}"
        )
    if result.level is None:
        return run.give_up(result)
    return run.publish(result, document, lambda: render_audit(naming_attraction(stored)))


def _about_domain(audit: Audit) -> list[str]:
    if (found := find_undefined(ClaimFrame(audit.model.loop, audit.claimed))) is None:
        return []
    what = "a divisor is zero" if found[1] == "reciprocal" else f"{found[1]} is outside its domain"
    return [
        f"not proved: at the claimed state {point(found[0])}, {what}, so the model has no next"
        " state there; claim a smaller ellipsoid"
    ]


def _load(claim: PathLike | Mapping[str, Any], model: Model, run: Run) -> AuthorsClaim:
    if not isinstance(claim, Mapping):
        claim = as_path(claim, "a claim that is not a mapping")
        if run.out is not None and claim.resolve().is_relative_to(run.out.resolve()):
            raise InputError(f"{claim}: the bundle would replace it; choose another --out")
    stated = load_claim(claim, model)
    if not is_positive_definite(stated.P):
        key = "P" if stated.S is None else "S"
        raise InputError(
            f'{stated.source}: "{key}" is not positive definite, so it is no ellipsoid'
        )
    if min(stated.P[i, i] for i in range(model.loop.states)) * _WIDEST**2 < 1:
        raise InputError(f"{stated.source}: the ellipsoid reaches past the limit of {_WIDEST:.0e}")
    run.notes += stated.notes
    run.sources += stated._sources
    if not is_searchable(stated.P):
        run.notes.append("P is singular to within round-off, so the search cannot work with it")
    return stated


def _equilibria(model: Model, claimed: Vector | None) -> Equilibria | None:
    """A claimed center is about the equilibrium nearest to it, stable or not."""
    try:
        return find_equilibria(model, claimed, prefer_stable=claimed is None)
    except NotFound:
        return None


def _center(stated: AuthorsClaim, known: Equilibria | None, run: Run) -> Vector:
    """The claimed center, with a note wherever that is not plainly the loop's equilibrium."""
    if known is None:
        used = "" if stated.center else ", so the ellipsoid is centered at the origin"
        run.notes.append(f"no equilibrium of the loop is found{used}")
        return stated.center or (ZERO,) * stated.P.shape[0]
    if stated.center is None:
        if any(known.center):
            run.notes.append("the claim has no center, so the loop's equilibrium is taken")
        return known.center
    gap = stated.P.quadratic([a - b for a, b in zip(stated.center, known.center, strict=True)])
    if gap > TOLERANCE:
        run.notes.append(
            "the claimed center is not an equilibrium; the nearest one found is"
            f" {point(known.center)}, where V = {show(gap, 3)}"
        )
    return stated.center


def _audit_design(model: Model, options: Options, effort: Effort | None, run: Run) -> AuditResult:
    findings = tuple(about_design(model, _equilibria(model, None)))
    try:
        items = run.search(survey, model, options)
    except NotFound as error:
        failure = explain_failure(model, options, error.reason)
        copied = {field.name: getattr(failure, field.name) for field in fields(failure)}
        result = AuditResult(**copied, findings=findings)
        return publish_or_refute(model, result, "", options.solver, run)
    found = [item for item in items if isinstance(item, Found)][-1]
    findings += tuple(about_methods([item for item in items if isinstance(item, MethodResult)]))
    run.notes += found.notes
    settled = with_settled(found.certificate, options, run)
    result, document = judge_with_basin(AuditResult, settled, effort, run)
    if result._certificate is not None:
        attracted = has_low_floor(result._certificate) or None
        result = replace(result, invariant=True, attracted=attracted)
    result = replace(result, findings=findings)
    return publish_or_refute(model, result, document, options.solver, run)
