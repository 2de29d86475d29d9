"""The second stage of a proof: extending the invariant ellipsoid by capture."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeVar

from certified import prover
from certified.api.judge import (
    as_stored,
    judge,
    judge_as_stored,
    judge_found,
    simulate,
    with_escape,
)
from certified.api.run import Run
from certified.check.settled_limits import is_late
from certified.check.verdict import meets_requirements
from certified.deadline import Deadline
from certified.errors import CertifiedError, Rejected, ResourceError
from certified.evidence.certificate import Certificate
from certified.process import stream
from certified.results.certify import CertifyResult
from certified.search.basin.effort import Effort
from certified.search.basin.plan import plan_for
from certified.search.jobs import find_captures
from certified.search.settling.target import within_the_limits

logger = logging.getLogger("certified")

C = TypeVar("C", bound=CertifyResult)
T = TypeVar("T")

_CAPTURE_SHARE = 0.8
"""Of the time that is left. The rest is kept for proving the ellipsoid alone, should that fail."""
_SEARCH_SHARE = 0.6
"""Of that share. The search stops by itself well before."""
_LEAST_SECONDS = 3.0
"""With less time left, no cover could be both found and checked."""
CUT_SHORT = "the time limit ended the search for a larger region; this is the best found so far"


def judge_with_basin(
    kind: type[C], found: Certificate, effort: Effort | None, run: Run
) -> tuple[C, str]:
    """As `judge_found`, with whatever capture can add. Where that fails the ellipsoid stands."""
    if effort is None:
        return judge_found(kind, found, run)
    escape = simulate(found, run)
    extended = in_time(found, effort, None if escape is None else escape.radius, run)
    judged = None if extended is found else _judge_captures(kind, extended, found, run)
    result, document = judged or judge_as_stored(kind, found, run)
    return with_escape(result, escape), document


def in_time(found: Certificate, effort: Effort, limit: float | None, run: Run) -> Certificate:
    """As `with_captures`. Where the box would settle too late, it flies to a smaller ellipsoid."""
    model, extended = found.model, None
    if model.settling is not None and not is_late(model, found.claim):
        extended = with_captures(found, effort, limit, run)
        if not is_late(model, extended.claim):
            return extended
    if model.settling is not None and (smaller := within_the_limits(found)):
        sooner = with_captures(smaller, effort, limit, run, model.settling.after)
        if meets_requirements(model, sooner.claim):
            return sooner
    return extended or with_captures(found, effort, limit, run)


def with_captures(
    certificate: Certificate,
    effort: Effort,
    limit: float | None,
    run: Run,
    most_steps: int | None = None,
) -> Certificate:
    """With the best captures found, not yet checked; the same certificate if there is none.

    `limit` is the simulated one, and `most_steps` what the initial box may take.
    """
    plan = plan_for(certificate, effort, limit, most_steps)
    if plan is None:
        return certificate
    for captured in search_covers(partial(find_captures, certificate, plan), run):
        certificate = captured.certificate or certificate
        run.notes += [CUT_SHORT] * captured.is_cut_short
    return certificate


def search_covers(search: Callable[[float | None, bool], Iterator[T]], run: Run) -> Iterator[T]:
    """What `search(seconds, in_coq)` yields in a worker process. If that fails, a note says so."""
    remaining = run.deadline.remaining
    if remaining is not None and remaining < _LEAST_SECONDS:
        run.notes.append("the time limit left no time to extend the ellipsoid by capture")
        return
    seconds = None if remaining is None else _CAPTURE_SHARE * remaining
    deadline = Deadline(None if seconds is None else _SEARCH_SHARE * seconds)
    job = partial(search, seconds, run.coq)
    with run.stage("capture"), closing(stream(job, lambda: deadline.remaining)) as found:
        try:
            yield from found
        except TimeoutError:
            run.notes.append(CUT_SHORT)
        except CertifiedError as error:
            run.notes.append(f"the search for a larger region stopped early: {error}")


def _judge_captures(
    kind: type[C], extended: Certificate, plain: Certificate, run: Run
) -> tuple[C, str] | None:
    """Level `exact` is preferred to the ellipsoid alone only where that misses a requirement."""
    is_needed = meets_requirements(extended.model, extended.claim) and not meets_requirements(
        plain.model, plain.claim
    )

    def judged(insist: bool) -> tuple[C, str]:
        certificate, document = as_stored(extended, run)
        return judge(kind, certificate, run, insist=insist), document

    def fallback(cause: str) -> str:
        return f"a larger region was found, but {cause}; this is the ellipsoid alone"

    return try_cover(judged, is_needed, "its cover", fallback, run)


def try_cover(
    judged: Callable[[bool], T],
    is_needed: bool,
    subject: str,
    fallback: Callable[[str], str],
    run: Run,
) -> T | None:
    """`judged(insist)`; or None, with the note `fallback(cause)`, if the check of `subject` fails.

    A cover that the verdict does not need must reach Coq, and leave time for a proof without it.
    """
    with _sooner(run, 1 if is_needed else _CAPTURE_SHARE) as deadline:
        try:
            return judged(not is_needed and _has_coq(run))
        except Rejected as error:
            cause = f"{subject} was refused ({error})"
        except ResourceError as error:
            if is_needed and (deadline.remaining == 0 or run.require_coq):
                raise
            cause = "the time limit came before its check ended"
            cause = cause if deadline.remaining == 0 else f"its check failed ({error})"
    run.notes.append(fallback(cause))
    return None


@contextmanager
def _sooner(run: Run, share: float) -> Iterator[Deadline]:
    """Within this, the run has only a share of the time that it has left."""
    whole = run.deadline
    if whole.seconds is not None and whole.remaining is not None:
        run.deadline = Deadline(whole.seconds - (1 - share) * whole.remaining, whole.start)
    try:
        yield run.deadline
    finally:
        run.deadline = whole


def _has_coq(run: Run) -> bool:
    try:
        return run.coq and bool(prover.find_coq())
    except ResourceError:
        return False
