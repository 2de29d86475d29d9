"""Ever better gains, each with a certificate that is checked exactly."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from certified import sdp
from certified.check.h2 import check_h2
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.model import Model
from certified.numerals import shorten, show
from certified.search import run
from certified.search.design import gains
from certified.search.design.closed_loop import SAME_EQUILIBRIUM, ClosedLoop, regulated
from certified.search.design.deltas import choose_delta
from certified.search.design.gains import REGULATOR, RoundedGain
from certified.search.design.h2 import h2_witness
from certified.search.design.outcome import Designed, DesignRequest, NoGain
from certified.search.notes import why_not_applicable
from certified.search.options import Options
from certified.search.outcome import Found, NotFound
from certified.search.problem import RegionProblem
from certified.search.work import SECOND

_BUDGET = 40 * SECOND
"""The work after which `auto` starts no further design."""
_PROBING_GAIN = 0.9
"""Times the regulator: another gain that is likely stable, to see if the equilibrium moves."""
_ADVICE_ROOM = 1.001
"""A delta that is advised must leave room to round the gain."""

_log = logging.getLogger("certified")


def find_gain(model: Model, request: DesignRequest) -> Iterator[Designed]:
    """Yield designs, each better than the last, for a model with a performance output and no gain.

    Raises NotFound if there is none.
    """
    base = regulated(model, Options(solver=sdp.resolve_solver(request.solver)))
    _require_reachable(base, request)
    delta, notes = request.delta, []
    if delta is None:
        delta, why = choose_delta(base, request)
        notes.append(why)
    if base.has_kink:
        notes = ["an activation has a kink at the equilibrium, so there is no H2 norm to bound"]
    best: Designed | None = None
    for method in _methods(request):
        if best is not None and _is_enough(best, base, request):
            break
        if method != REGULATOR and not gains.is_affordable(base, method, request):
            continue
        _log.info("designing by the method %s at delta %s", method, show(delta, 6))
        gain = gains.design_gain(base, method, float(delta))
        for designed in _designs(gain, request, delta, base) if gain else ():
            if best is None or designed.merit > best.merit:
                best = designed
                yield replace(best, notes=(*notes, *best.notes))
    if best is None:
        raise NoGain(_why_nothing(base, request, delta), base.h2)


def _require_reachable(base: ClosedLoop, request: DesignRequest) -> None:
    if functions := gains.out_of_scope(base, request.method):
        raise NoGain(why_not_applicable(request.method, functions), base.h2)
    if base.has_kink and (request.delta is not None or request.weight is not None):
        raise NoGain(
            "an activation has a kink at the equilibrium, so the loop has no linearisation and no "
            "H2 norm; give neither a delta nor a weight, to design for stability alone"
        )
    least = base.h2
    if request.delta is not None and request.delta <= least:
        gentler = base.with_gain(_PROBING_GAIN * base.K)
        moves = gentler is None or base.distance(gentler) > SAME_EQUILIBRIUM
        where = " at the regulator's equilibrium (another gain has another)" if moves else ""
        raise NoGain(
            f"delta = {show(request.delta, 6)} is below the least achievable{where}, "
            f"{show(least, 6, 'up')}; ask for a delta above that",
            least,
        )


def _methods(request: DesignRequest) -> tuple[str, ...]:
    """With one method named, the regulator is only the way out when that finds nothing."""
    if request.method == "auto":
        return "global", REGULATOR, "auxiliary", "narrowing"
    return (request.method, REGULATOR) if request.method in gains.DESIGN_METHODS else (REGULATOR,)


def _is_enough(best: Designed, base: ClosedLoop, request: DesignRequest) -> bool:
    claim = best.certificate.claim
    if claim.is_global and claim.box == best.certificate.model.initial_box:
        return True
    return request.method != "auto" or base.problem.counter.spent > _BUDGET


def _designs(
    gain: RoundedGain, request: DesignRequest, delta: Fraction, base: ClosedLoop
) -> Iterator[Designed]:
    """The design's own region, and then those from analysing the loop with the gain fixed."""
    closed, own = gain.closed, gain.candidate
    witness = None if closed.has_kink else h2_witness(closed, delta)
    radius = None if own is None or own.form.is_global else own.size
    for found in _regions(gain, request):
        certificate = found.certificate
        if not closed.has_kink:
            claim, proof = replace(certificate.claim, delta=delta), certificate.witness
            certificate = Certificate(certificate.model, claim, replace(proof, h2=witness))
            try:
                check_h2(certificate, closed.problem.enclosure, delta)
            except Rejected as error:
                _log.debug("a gain by %s was set aside: %s", gain.method, error)
                return
        notes = found.notes
        if request.method in gains.DESIGN_METHODS and request.method != gain.method:
            notes += (
                f"the design by {request.method} gave no gain at this delta, so K is a "
                f"linear-quadratic regulator, analysed by {request.method}",
            )
        least = None if closed.has_kink else min(base.h2, closed.h2)
        yield Designed(
            certificate, _merit(certificate, closed.problem), gain.method, radius, least, notes
        )


def _regions(gain: RoundedGain, request: DesignRequest) -> Iterator[Found]:
    closed = gain.closed
    if gain.candidate is not None and (
        checked := run.round_and_check(gain.candidate, closed.notes)
    ):
        yield checked[1]
    _log.info("analysing the loop with the gain fixed")
    options = replace(closed.problem.options, method=request.method)
    try:
        yield from run.improve(replace(closed.problem, options=options), closed.notes)
    except NotFound as error:
        _log.debug("%s", error)


def _merit(certificate: Certificate, problem: RegionProblem) -> tuple[float, ...]:
    """Covering the initial box comes first, then the radius, and for global claims the rate."""
    claim = certificate.claim
    P = claim.P.floats
    cover = math.inf if problem.box is None or claim.box is not None else problem.box.size(P)
    return cover, math.inf if claim.is_global else problem.objective.size(P), -float(claim.rate)


def _why_nothing(base: ClosedLoop, request: DesignRequest, delta: Fraction) -> str:
    method, least = request.method, show(base.h2, 6, "up")
    if method in ("global", "auxiliary") and gains.work(base, method) < math.inf:
        floor = gains.best_performing(base, method)
        if floor is None:
            hint = " (an integrator behind bounded activations never is)" * (method == "global")
            wanted = "globally stable" if method == "global" else "stable"
            return (
                f"the method {method} finds no gain, at any delta, under which the loop is "
                f"{wanted}{hint}; try the method auto"
            )
        if delta < (enough := shorten(_ADVICE_ROOM * floor.delta, 4, "up")):
            return (
                f"delta = {show(delta, 6)} is below the least that the method {method} allows, "
                f"{show(enough)}; ask for that much, or try the method auto, whose least "
                f"achievable is {least}"
            )
    if base.has_kink:
        return (
            "an activation has a kink at the equilibrium, and no gain was found that suits all its "
            "slopes from 0 to 1; try a bias that moves it off the kink, or a smooth activation"
        )
    other = "" if method == "auto" else ", or the method auto"
    return (
        f"no gain could be certified at delta = {show(delta, 6)}, where the least achievable is "
        f"{least}; try a larger delta{other}"
    )
