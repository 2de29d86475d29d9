"""The order in which an audit looks for evidence about a claimed ellipsoid."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from certified import sdp
from certified.check import boxes
from certified.check.audit import attraction_of
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import Audit, Fence, Part, Proof, scaled
from certified.exact import Vector
from certified.model.holding import holding, middle
from certified.model.loop import Model
from certified.search.audit import proofs
from certified.search.audit.breaches import find_breaches
from certified.search.audit.frame import BoxFrame, ClaimFrame, is_searchable, readings
from certified.search.audit.leaving import find_leaving
from certified.search.audit.solution import authors_certificate
from certified.search.audit.strays import Framer, extreme_values, find_stray
from certified.search.audit.traps import confining_fence
from certified.search.center import Equilibria, nearest_equilibrium
from certified.search.outcome import NotFound

_WORTH_A_PART = 1.001
"""A further scaling is kept only if it is this much larger than the others."""

_log = logging.getLogger("certified")


def examine(audit: Audit, known: Equilibria | None, solver: str | None) -> Iterator[Audit]:
    """Yield the audit each time that it gains evidence which the exact checker accepts."""
    sdp.resolve_solver(solver)
    if is_searchable(audit.claimed.P):
        box, ellipsoid = audit.model.initial_box, partial(ClaimFrame, claimed=audit.claimed)
        framer: Framer = ellipsoid if box is None else partial(BoxFrame, box=box)
        with np.errstate(all="ignore"):
            audit = replace(audit, breaches=tuple(find_breaches(audit.model, framer, solver)))
        if audit.breaches:
            yield audit
    if own := authors_certificate(audit.model, audit.claimed, audit.authors):
        yield replace(audit, proof=Proof(own))
    elif is_searchable(audit.claimed.P):
        with np.errstate(all="ignore"):
            yield from _gather(audit, known, solver)


def _gather(audit: Audit, known: Equilibria | None, solver: str | None) -> Iterator[Audit]:
    model, claimed = audit.model, audit.claimed
    framer = partial(ClaimFrame, claimed=claimed)
    frame = framer(holding(model.loop, middle(model.loop)))
    equilibrium = claimed_equilibrium(model, frame, known)

    _log.info("looking for a state that leaves the ellipsoid")
    for d in extreme_values(model.loop):
        if leaves := find_leaving(framer(holding(model.loop, d))):
            yield (audit := replace(audit, leaves=leaves, leaves_under=d))
            break
    _log.info("looking for a state that does not converge")
    if stray := find_stray(model, framer, known, equilibrium, audit.leaves, solver):
        yield (audit := replace(audit, stray=stray))

    _log.info("looking for multipliers for the claimed P")
    is_refuted = bool(audit.leaves or audit.stray)
    for factor, certificate in proofs.invariant_part(model, claimed, solver, is_refuted=is_refuted):
        if factor == 1:
            yield (audit := replace(audit, proof=Proof(certificate), parts=()))
        else:
            yield (audit := replace(audit, parts=(Part(factor, Proof(certificate)),)))
    if not (audit.leaves or audit.proof.invariance) and (fence := _fence(model, frame)):
        yield (audit := replace(audit, proof=Proof(fence)))

    if equilibrium is not None and attraction_of(claimed, audit.proof) is None:
        yield from _with_attraction(audit, equilibrium, solver)


def _fence(model: Model, frame: ClaimFrame) -> Fence | None:
    return None if model.disturbances else confining_fence(frame)


def claimed_equilibrium(model: Model, frame: ClaimFrame, known: Equilibria | None) -> Vector | None:
    """The equilibrium that the claim is about: the nearest to its center that it holds."""
    if known is None:
        return None
    equilibrium = known.center
    if frame.V(np.array(equilibrium, dtype=float)) > 1 and known.others:
        with suppress(NotFound):
            equilibrium = nearest_equilibrium(
                model, readings(min(known.others, key=lambda x: float(frame.V(x))))[1]
            )
    return equilibrium if boxes.enclose_V(frame.claimed, boxes.at(equilibrium)).high <= 1 else None


def _with_attraction(audit: Audit, equilibrium: Vector, solver: str | None) -> Iterator[Audit]:
    _log.info("looking for a region of attraction that holds the ellipsoid")
    outer = proofs.attracting(audit.model, audit.claimed, equilibrium, solver)
    if outer is None:
        return
    parts = tuple(_completed(audit, part, outer) for part in audit.parts)
    covered = proofs.covered_part(outer, audit.claimed)
    if covered is not None and covered[0] == 1:
        audit = replace(audit, proof=replace(audit.proof, attraction=covered[1]))
    elif covered is not None and all(covered[0] > part.scaling * _WORTH_A_PART for part in parts):
        parts += (Part(covered[0], Proof(None, covered[1])),)
    yield replace(audit, parts=parts)


def _completed(audit: Audit, part: Part, outer: Certificate) -> Part:
    """An invariant part, with a certificate of attraction where its own floor is too high."""
    region = scaled(audit.claimed, part.scaling)
    if attraction_of(region, part.proof) is not None:
        return part
    return replace(part, proof=replace(part.proof, attraction=proofs.covering(outer, region)))
