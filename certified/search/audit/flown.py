"""What flights add to an audit's evidence, where the LMIs leave something open."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from threadpoolctl import threadpool_limits

from certified.check.audit import (
    has_low_floor,
    largest_attracted,
    naming_attraction,
    why_no_attraction,
)
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Audit, Part, Proof, only_settles, scaled
from certified.search.audit import proofs
from certified.search.audit.captured import captured_scalings
from certified.search.audit.examine import claimed_equilibrium
from certified.search.audit.frame import ClaimFrame
from certified.search.audit.stepped import invariant_cover
from certified.search.audit.traps import without_ranges
from certified.search.basin.covering import Clock
from certified.search.basin.effort import Effort
from certified.search.basin.find import capture_ellipsoid
from certified.search.center import Equilibria
from certified.search.matrices import inverse
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.smallest import smallest

_SMALLER = 0.5
"""The size of an ellipsoid whose floor is well within the claim, and that flights still hit."""

_log = logging.getLogger("certified")


def with_flights(
    audit: Audit,
    known: Equilibria | None,
    solver: str | None,
    effort: Effort,
    seconds: float | None,
    in_coq: bool,
) -> Iterator[tuple[Audit, bool]]:
    """The audit with ever more evidence, not checked, and whether the time limit cut it short."""
    clock, frame = Clock(seconds, in_coq), ClaimFrame(audit.model.loop, audit.claimed)
    effort = replace(effort, budget=effort.budget_for(audit.model.loop.states))
    with threadpool_limits(limits=1, user_api="blas"), np.errstate(all="ignore"):
        if not (audit.leaves or audit.proof.invariance):
            _log.info("following the claimed ellipsoid for one step")
            with suppress(NotFound):
                if cover := invariant_cover(frame, effort.budget, clock):
                    audit = replace(audit, proof=replace(audit.proof, invariance=cover))
                    yield audit, False
        best = largest_attracted(naming_attraction(audit))
        proved, ceiling = float(best.scaling) if best else 0.0, _ceiling(audit, frame)
        if proved < min(1, effort.enough * ceiling) and (
            landing := _landing(audit, best, frame, known, solver)
        ):
            for found in captured_scalings(
                landing, audit.claimed, (proved, ceiling), effort, clock
            ):
                yield (audit := _attracted(audit, *found)), False
    yield audit, clock.has_cut


def holding_or_capturing(
    certificate: Certificate, claimed: Ellipsoid, effort: Effort, seconds: float | None
) -> Iterator[Certificate]:
    """With the claimed ellipsoid among its starts, within the model's limits, if it can be."""
    # A global claim would cover it with no word on the limits.
    regional = replace(certificate, claim=replace(certificate.claim, is_global=False))
    found = proofs.covering(regional, claimed)
    if found := found or capture_ellipsoid(certificate, claimed, effort, seconds):
        yield replace(found, claim=replace(found.claim, is_global=certificate.claim.is_global))


def _ceiling(audit: Audit, frame: ClaimFrame) -> float:
    """No scaling that holds the counterexamples to attraction is attracted."""
    if (stray := audit.stray) is None:
        return math.inf
    starts = [trajectory.x for trajectory in (stray.trajectory, stray.other) if trajectory]
    return min(math.sqrt(frame.V(np.array(starts, dtype=float)).max()), 1)


def _landing(
    audit: Audit, best: Part | None, frame: ClaimFrame, known: Equilibria | None, solver: str | None
) -> Certificate | None:
    """The invariant ellipsoid that holds the most of the claim, if its states converge."""
    found = best and best.proof.attraction
    if not found and (equilibrium := claimed_equilibrium(audit.model, frame, known)):
        found = proofs.attracting(audit.model, audit.claimed, equilibrium, solver)
    if not found or not has_low_floor(found):
        return None
    if only_settles(found) and why_no_attraction(audit.claimed, _covering(found, audit.claimed)):
        found = _smaller(found, solver) or found
    return None if found.claim.is_global else _covering(found, None)


def _covering(certificate: Certificate, region: Ellipsoid | None) -> Certificate:
    """As if it held the region, or with no word of one."""
    claim, witness = certificate.claim, certificate.witness
    return Certificate(
        certificate.model, replace(claim, ellipsoid=region), replace(witness, ellipsoid=None)
    )


def _smaller(certificate: Certificate, solver: str | None) -> Certificate | None:
    """Under disturbances the largest ellipsoid has a floor near 1, which says too little."""
    model, claim = certificate.model, certificate.claim
    S = inverse(claim.P.floats)
    rows = np.diag(np.diag(S) ** -0.5)
    found = smallest(model, claim.center, Options(solver=solver), rows, _SMALLER**2 * S)
    return found and without_ranges(found)


def _attracted(audit: Audit, scaling: Fraction, certificate: Certificate) -> Audit:
    """A part that is only attracted gives way. An invariant one stays, for `scaling`."""
    if why_no_attraction(scaled(audit.claimed, scaling), certificate):
        return audit
    parts = tuple(part for part in audit.parts if part.proof.invariance)
    if scaling < 1:
        return replace(audit, parts=(*parts, Part(scaling, Proof(None, certificate))))
    parts = () if audit.proof.invariance else parts
    return replace(audit, proof=replace(audit.proof, attraction=certificate), parts=parts)
