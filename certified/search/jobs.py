"""Searches that are slow to load, as jobs for a worker process. Naming one here loads nothing."""

from collections.abc import Iterator

from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Audit, Refutation
from certified.exact import Matrix
from certified.model import Model
from certified.search.basin.effort import Effort
from certified.search.basin.plan import Captured, Plan
from certified.search.center import Equilibria
from certified.search.design.outcome import Designed, DesignRequest
from certified.search.options import Options


def examine(audit: Audit, known: Equilibria | None, solver: str | None) -> Iterator[Audit]:
    from certified.search.audit.examine import examine

    return examine(audit, known, solver)


def with_flights(
    audit: Audit,
    known: Equilibria | None,
    solver: str | None,
    effort: Effort,
    seconds: float | None,
    in_coq: bool,
) -> Iterator[tuple[Audit, bool]]:
    from certified.search.audit.flown import with_flights

    return with_flights(audit, known, solver, effort, seconds, in_coq)


def holding_or_capturing(
    certificate: Certificate, claimed: Ellipsoid, effort: Effort, seconds: float | None, _: bool
) -> Iterator[Certificate]:
    from certified.search.audit.flown import holding_or_capturing

    return holding_or_capturing(certificate, claimed, effort, seconds)


def find_captures(
    certificate: Certificate, plan: Plan, seconds: float | None, in_coq: bool
) -> Iterator[Captured]:
    from certified.search.basin.find import find_captures

    return find_captures(certificate, plan, seconds, in_coq)


def find_settled(certificate: Certificate, options: Options) -> Iterator[Certificate]:
    from certified.search.settling.find import find_settled

    return find_settled(certificate, options)


def find_gain(model: Model, request: DesignRequest) -> Iterator[Designed]:
    from certified.search.design.find import find_gain

    return find_gain(model, request)


def find_observer(
    model: Model, solver: str | None
) -> Iterator[tuple[Matrix, Matrix, Certificate | None]]:
    from certified.search.design.observer import find_observer

    return find_observer(model, solver)


def refute(empty: Refutation, is_box_met: bool, solver: str | None) -> Iterator[Refutation]:
    from certified.search.audit.breaches import refute

    return refute(empty, is_box_met, solver)
