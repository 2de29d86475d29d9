"""The second stage of an audit: flights, for what the LMIs leave open."""

from functools import partial

from certified.api.audit.judge import judge_as_stored
from certified.api.audit.requirements import with_requirements
from certified.api.basin import CUT_SHORT, search_covers, try_cover
from certified.api.run import Run
from certified.check.audit import largest_attracted, naming_attraction
from certified.evidence.refutation import Audit
from certified.results.audit import AuditResult
from certified.search import jobs
from certified.search.audit.frame import is_searchable
from certified.search.basin.effort import MOST_BOX_STATES, Effort
from certified.search.center import Equilibria


def judge_with_flights(
    plain: Audit, known: Equilibria | None, solver: str | None, effort: Effort, run: Run
) -> tuple[AuditResult, Audit, str] | None:
    """As `judge_as_stored`, with what flights add. None if that is nothing, or fails its check.

    Level `exact` is preferred to `plain` only where the flights certify the claim, or add to
    its requirements.
    """
    extended = _with_flights(plain, known, solver, effort, run)
    extended = with_requirements(extended, solver, effort, run)
    if extended is plain:
        return None
    proof = naming_attraction(extended).proof
    is_needed = bool(proof.invariance and proof.attraction)
    return try_cover(
        lambda insist: judge_as_stored(extended, run, insist=insist),
        is_needed,
        "it",
        lambda cause: f"a cover was found, but {cause}; this is the audit without it",
        run,
    )


def _with_flights(
    audit: Audit, known: Equilibria | None, solver: str | None, effort: Effort, run: Run
) -> Audit:
    """With the best covers found, not yet checked; the same audit if there is none."""
    if not _is_worth_flying(audit, effort):
        return audit
    best = audit
    search = partial(jobs.with_flights, audit, known, solver, effort)
    for found, is_cut_short in search_covers(search, run):
        best = audit if found == audit else found
        run.notes += [CUT_SHORT] * is_cut_short
    return best


def _is_worth_flying(audit: Audit, effort: Effort) -> bool:
    states, best = audit.model.loop.states, largest_attracted(naming_attraction(audit))
    if states > MOST_BOX_STATES or not is_searchable(audit.claimed.P):
        return False
    if not (audit.leaves or audit.proof.invariance) and states <= effort.most_states:
        return True
    if audit.stray:  # only the scaling is left to gain
        return best is not None and states <= effort.most_states
    return best is None or best.scaling < 1
