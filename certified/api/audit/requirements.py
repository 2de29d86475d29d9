"""The model's requirements in an audit, where the ellipsoids that prove the claim do not meet them.

They are sought as `certify` would, and the limits must hold from the claimed states too.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from certified.api.basin import in_time, search_covers
from certified.api.run import Run
from certified.api.settling import with_settled
from certified.check.audit import holds, naming_attraction, why_not_for_requirements
from certified.check.settled_limits import judge_settling
from certified.check.verdict import (
    BoxOutcome,
    has_requirements,
    judge_requirements,
    meets_requirements,
)
from certified.errors import ResourceError
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Audit
from certified.search import jobs
from certified.search.basin.effort import Effort
from certified.search.find import find
from certified.search.options import Options
from certified.search.outcome import NotFound

_NO_BALL = 0.0
"""A limit that every ellipsoid has reached, so that only the initial box is captured."""


def with_requirements(audit: Audit, solver: str | None, effort: Effort, run: Run) -> Audit:
    """With a certificate for them, not yet checked; the same audit if none proves more."""
    named = naming_attraction(audit)
    outer = named.proof.attraction
    if not (has_requirements(audit.model) and named.proof.invariance and outer):
        return audit
    from certified.search.audit.requirements import on_the_ellipsoids

    with run.stage("check"):
        best = plain = on_the_ellipsoids(named, run.deadline)
    if meets_requirements(plain.model, plain.claim):
        return audit
    options = Options(solver=solver, guess=outer.claim.center)
    for start in _starts(named, plain, options, run):
        found = in_time(with_settled(start, options, run), effort, _NO_BALL, run)
        if _progress(found) > _progress(best) and found.claim.ranges:
            found = _from_the_claim(audit, found, effort, run)
        if _progress(found) > _progress(best) and not why_not_for_requirements(audit, found):
            best = found
            break
    return audit if best is plain else replace(audit, requirements=best)


def _starts(audit: Audit, plain: Certificate, options: Options, run: Run) -> Iterator[Certificate]:
    """Invariant ellipsoids to extend. A new one costs a search, so it must have a chance."""
    from certified.search.audit.requirements import breaks_a_limit, without_captures

    model, outer = audit.model, audit.proof.attraction
    assert outer is not None
    outcomes = judge_requirements(model, plain.claim)
    keeps_limits = all(o.met for o in outcomes if not isinstance(o, BoxOutcome))
    is_usable = not why_not_for_requirements(audit, plain)
    is_wanted = not (keeps_limits and is_usable) or bool(model.settling and model.initial_box)
    if is_wanted and not breaks_a_limit(audit):
        with suppress(NotFound, ResourceError):
            yield run.search(find, model, options)[-1].certificate
    yield plain if is_usable else without_captures(outer)


def _from_the_claim(audit: Audit, found: Certificate, effort: Effort, run: Run) -> Certificate:
    """With the claimed ellipsoid among its starts, if that can be shown."""
    if holds(audit.claimed, found):
        return found
    search = partial(jobs.holding_or_capturing, found, audit.claimed, effort)
    return [found, *search_covers(search, run)][-1]


def _progress(certificate: Certificate) -> Fraction:
    """The requirements that are met. The box counts by its share, and settling late by half."""
    model, claim = certificate.model, certificate.claim
    outcomes, settling = judge_requirements(model, claim), judge_settling(model, claim)
    met = sum(o.share if isinstance(o, BoxOutcome) else int(o.met) for o in outcomes)
    return met + Fraction(sum(o.met + (o.step is not None) for o in settling), 2)
