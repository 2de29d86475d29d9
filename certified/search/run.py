"""Run a method, and turn its improvements into checked certificates."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from certified import sdp
from certified.check import check
from certified.check.definite import without_sympy
from certified.errors import Rejected
from certified.numerals import show
from certified.search.assemble import LEAST_MARGIN, assemble
from certified.search.candidate import Candidate
from certified.search.methods import (
    absolute,
    auto,
    auxiliary,
    kinks,
    local,
    narrowing,
    piecewise,
    saturation,
)
from certified.search.notes import about_region, why_not_applicable, why_nothing
from certified.search.outcome import Found, NotFound
from certified.search.problem import RegionProblem
from certified.search.rate import improve_rate
from certified.search.solve import DECAY_SHARE, solve_again
from certified.search.work import SECOND

BUDGET = 60 * SECOND
"""The work after which a method takes no more optional steps."""

_METHODS = {
    "auto": auto,
    "global": absolute,
    "saturation": saturation,
    "auxiliary": auxiliary,
    "narrowing": narrowing,
    "piecewise": piecewise,
    "local": local,
}
_ANY_GAIN = 1e-9
"""A certificate replaces the best only if it is better by more than round-off."""
_WIDER_SHARES = (10 * DECAY_SHARE, 100 * DECAY_SHARE)
"""Tried in turn where rounding fails: more decay leaves a wider margin."""
_FOR_ANY_GRAPH = ("auto", "global", "local")
_log = logging.getLogger("certified")


def candidates(problem: RegionProblem) -> Iterator[Candidate]:
    """The candidates of the method in the problem's options, in floats and in no order."""
    sdp.resolve_solver(problem.options.solver)
    problem.require_interior()
    method = problem.options.method if problem.options.h is None else "narrowing"
    paired = kinks.with_pairs(problem, BUDGET) if method in _FOR_ANY_GRAPH else None
    if paired is None or problem.suits_sectors:
        yield from _by_method(problem, method)
        if method == "auto":  # which has tried the pairs in their turn
            return
    if method != "local":
        yield from kinks.globally(paired)
    if method != "global":
        yield from (kinks.locally if method == "local" else kinks.regionally)(paired)


def _by_method(problem: RegionProblem, method: str) -> Iterator[Candidate]:
    problem.require_stable()
    if problem.other_functions and method not in _FOR_ANY_GRAPH:
        raise NotFound(why_not_applicable(method, problem.other_functions))
    budget = BUDGET if problem.options.method != "global" else float("inf")
    yield from _METHODS[problem.options.method].search(problem, problem.counter.spent + budget)


def improve(problem: RegionProblem, notes: tuple[str, ...] = ()) -> Iterator[Found]:
    """Ever better checked certificates; raises NotFound if there is none."""
    best: Candidate | None = None
    for candidate in candidates(problem):
        if candidate.floor >= 1 or (best is not None and candidate.merit <= best.merit):
            continue
        checked = round_and_check(
            candidate if candidate.form.is_global else improve_rate(candidate), notes
        )
        if checked is None or (
            best is not None and checked[0].merit <= best.merit * (1 + _ANY_GAIN)
        ):
            continue
        best, found = checked
        extent = "global" if best.form.is_global else f"size {show(best.size)}"
        _log.info("checked a certificate by %s: %s", best.method, extent)
        yield found
        if best.form.is_global and best.covers and best.is_steady:
            return
    if best is None and not all(problem.deviations):
        # Intervals lose what cancels between two uses of one parameter, and slopes keep it.
        yield from improve(replace(problem, may_hold=False), notes)
    elif best is None and problem.limits and any(problem.deviations):
        # With no disturbance, a small enough ellipsoid would meet any limit.
        yield from improve(replace(problem, override=problem.objective), notes)
    elif best is None:
        raise NotFound(why_nothing(problem))


def round_and_check(
    candidate: Candidate, notes: tuple[str, ...] = ()
) -> tuple[Candidate, Found] | None:
    """Round and check a candidate, solving again with wider margins if that fails."""
    for attempt, least_margin in _attempts(candidate):
        try:
            certificate = assemble(attempt, least_margin=least_margin)
            with without_sympy():
                check(certificate)
        except Rejected as error:
            _log.debug("a solution by %s was set aside: %s", attempt.method, error)
            continue
        kept = replace(attempt, P=certificate.claim.P.floats)
        return kept, Found(certificate, notes + about_region(attempt))
    return None


def _attempts(candidate: Candidate) -> Iterator[tuple[Candidate, float]]:
    yield candidate, LEAST_MARGIN
    for share in () if candidate.form.is_global else _WIDER_SHARES:
        if wider := solve_again(candidate, share):
            yield wider, LEAST_MARGIN
    # A thin margin only slows the checkers, which is better than no certificate.
    yield candidate, 0.0
