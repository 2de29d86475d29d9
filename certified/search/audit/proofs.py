"""Certificates of invariance and of attraction for a claimed ellipsoid, or for the most of it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import linalg

from certified.check import check
from certified.check.audit import why_no_attraction
from certified.check.center import enclose_center
from certified.check.disturbances import deviations, middles, supply
from certified.check.requirements import covers_ellipsoid
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import only_settles, scaled
from certified.exact import ONE, ZERO, Vector
from certified.model.loop import Model
from certified.numerals import shorten
from certified.search import objectives, rounding
from certified.search.assemble import assemble
from certified.search.audit.containing import largest_inside
from certified.search.audit.large import large_candidates
from certified.search.audit.local import local_candidates
from certified.search.audit.solution import widest_margin
from certified.search.audit.traps import without_ranges
from certified.search.candidate import Candidate, best_of
from certified.search.matrices import cholesky, inverse, scaled_margin
from certified.search.methods import absolute
from certified.search.methods.absolute import global_sector
from certified.search.methods.piecewise import sectors_of
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.run import BUDGET, candidates
from certified.search.smallest import smallest
from certified.search.solve import DECAY_SHARE, by_sdp, solve, work

_NEGLIGIBLE_DRIFT = 1e-26
"""The V of one step from the center, below which it is an equilibrium but for its rounding."""
_WITHIN_REACH = 0.85
"""From this scaling on, sharper solves may prove the whole ellipsoid."""
_ON_THE_EDGE = 0.995
"""From this scaling on, the rest may be lost only to the margins that the search keeps."""
_FINE_WIDTHS = (2.0**-8, 2.0**-10)
"""Narrower bands than `piecewise` starts with, down to the narrowest that it allows."""
_SHARP_DECAY_SHARE = DECAY_SHARE / 100
"""An author's optimum has next to no decay to spare."""
_SIZES = (1.0, 0.3, 0.03)
"""The scalings for which a rate that outweighs the center's drift is tried."""
_PULL_ROOM, _FLOOR_ROOM = 1.02, 1.001
"""For rounding: in the shrinking that is asked for, and in the floor that is claimed."""
_MOST_FLOOR = 0.999
"""A claim may be invariant with next to nothing to spare for the disturbances."""
_DRIFT_SHARES = (ONE, Fraction(3, 4), *(Fraction(1, 2**k) for k in range(1, 12)))
"""Of that decay which the drift would take alone. Disturbances want the rest."""
_ATTRACTING_FLOOR = 0.2
"""Twice this, in an ellipsoid somewhat wider than the claimed one, is still inside that."""
_RATE_BITS = 52
"""All of a float: with a tiny drift, the rate lies very near 1."""

Scaled = tuple[Fraction, Certificate]


def invariant_part(
    model: Model, claimed: Ellipsoid, solver: str | None, *, is_refuted: bool
) -> Iterator[Scaled]:
    """Ever larger scalings up to 1, each with a certificate that has its own P and center."""
    try:
        at_center = enclose_center(model.loop, claimed.center, middles(model.loop))
    except Rejected:  # a formula is undefined at the center
        return
    best, nearest, drift = ZERO, None, abs(claimed.P).quadratic(at_center.residual)
    for rate in _rates(drift):
        options = Options(solver=solver, rate=rate)
        shape = objectives.FixedShape(claimed.P.floats)
        problem = RegionProblem(model, claimed.center, options, shape, most_floor=_MOST_FLOOR)
        for candidate in _candidates(problem, sharpen=not is_refuted):
            size = 2.0 if candidate.form.is_global else candidate.size
            factors = (ONE if size > 1 else ZERO, rounding.factor_below(size))
            for factor in factors:
                if best < factor <= 1 and (found := _certified(candidate, claimed, factor, drift)):
                    yield (best := factor), found
            if best == 1:
                return
            nearest = best_of(nearest, candidate)
        if best:
            break
    if is_refuted or nearest is None or nearest.size < _ON_THE_EDGE or drift or nearest.floor:
        return
    if by_sdp(nearest.form) and (certificate := widest_margin(claimed, nearest)):
        yield ONE, certificate


def _rates(drift: Fraction) -> list[Fraction | None]:
    """A set about a point that moves by sqrt(drift) must shrink by as much, in its own size."""
    if drift < _NEGLIGIBLE_DRIFT:
        return [None]
    pulls = (_PULL_ROOM * math.sqrt(min(drift, ONE)) / size for size in _SIZES)
    return [rounding.down((1 - pull) ** 2, _RATE_BITS) for pull in pulls if pull < 1]


def _candidates(problem: RegionProblem, sharpen: bool) -> Iterator[Candidate]:
    """Those of every method, and then sharper ones: an optimum leaves no room to give away."""
    S, J, best = problem.objective.shape, problem.jacobian, None
    assert S is not None
    if not np.isfinite(J).all():
        return
    has_kink = any(neuron.at_kink for neuron in problem.neurons)
    if not has_kink and scaled_margin(float(problem.worst_rate) * S - J @ S @ J.T) <= 0:
        return
    if any(problem.deviations):
        # A smaller copy of an invariant ellipsoid need not be one, so the largest will not do.
        yield from local_candidates(problem, BUDGET)
        with suppress(NotFound):
            yield from candidates(problem)
        return
    if problem.other_functions:
        yield from absolute.search(problem, problem.counter.spent + BUDGET / 4)
        yield from local_candidates(problem, BUDGET)
        with suppress(NotFound):
            yield from candidates(problem) if has_kink else ()
        return
    if not by_sdp(problem.lure_form(tuple(map(global_sector, problem.neurons)))):
        yield from large_candidates(problem, S)
        return
    with suppress(NotFound):
        for candidate in candidates(problem):
            best = best_of(best, candidate)
            yield candidate
    if best is not None and best.method == "local":
        yield from local_candidates(problem, BUDGET)
    if not sharpen or best is None or best.size < _WITHIN_REACH:
        return
    choices = {best.form.sectors: best.method}
    if not all(neuron.is_straight for neuron in problem.neurons):
        widths = (np.full(len(problem.neurons), width) for width in _FINE_WIDTHS)
        choices |= {sectors_of(problem, width): "piecewise" for width in widths}
    for sectors, method in choices.items():
        affordable = work(problem.lure_form(sectors)) <= BUDGET / 2
        if affordable and (found := solve(problem, sectors, best, _SHARP_DECAY_SHARE)):
            yield replace(found, method=method)


def _certified(
    candidate: Candidate, claimed: Ellipsoid, factor: Fraction, drift: Fraction
) -> Certificate | None:
    try:
        fitted = candidate.scaled(float(factor) / candidate.size)
        certificate = without_ranges(assemble(fitted, scaled(claimed, factor).P, 0.0))
        if drift >= _NEGLIGIBLE_DRIFT:
            certificate = _with_least_floor(certificate, fitted.problem.enclosure.residual)
        check(certificate)
    except (Rejected, ZeroDivisionError):
        return None
    return certificate


def _with_least_floor(certificate: Certificate, residual: Vector) -> Certificate:
    """The floor is (pushed + drift / (rate - inner)) rate / (1 - rate), for any rate."""
    claim, inner, loop = certificate.claim, certificate.witness.rate, certificate.model.loop
    multipliers, drift = certificate.witness.multipliers, abs(claim.P).quadratic(residual)
    pushed = supply(deviations(loop, multipliers), multipliers) / inner

    def floor(rate: Fraction) -> Fraction:
        return (pushed + drift / (rate - inner)) * rate / (1 - rate)

    undisturbed = rounding.dyadic(math.sqrt(inner), _RATE_BITS + 1)  # the least with no push
    rate = min((inner + (undisturbed - inner) * share for share in _DRIFT_SHARES), key=floor)
    least = shorten(floor(rate) * _FLOOR_ROOM, rounding.FACTOR_DIGITS, "up")
    return replace(certificate, claim=replace(claim, rate=rate, floor=least))


def attracting(
    model: Model, claimed: Ellipsoid, equilibrium: Vector, solver: str | None
) -> Certificate | None:
    """A region about the equilibrium that holds as much of the ellipsoid as any found."""
    options = Options(solver=solver)
    if all(given.is_parameter for given in model.disturbances):
        with suppress(NotFound):
            found = largest_inside(model, equilibrium, claimed, options).found.certificate
            if not only_settles(found):
                return without_ranges(found)
    # The states must end well inside the claim, so the region is no larger than it needs to be.
    rows, S = cholesky(claimed.P.floats).T, inverse(claimed.P.floats)
    for around in (S, None) if model.disturbances else ():
        small = smallest(model, equilibrium, options, rows, around, _ATTRACTING_FLOOR)
        if small is not None and (around is None or covering(small, claimed)):
            return without_ranges(small)
    return None


def covering(certificate: Certificate, region: Ellipsoid) -> Certificate | None:
    """The checked certificate as a proof that the region is attracted, if it can be made one."""
    claim, witness = certificate.claim, certificate.witness
    if claim.is_global:
        claim, witness = replace(claim, ellipsoid=None), replace(witness, ellipsoid=None)
    elif claim.ellipsoid != region:
        offset, width = _lengths(certificate, region)
        tau = rounding.dyadic(
            width * (offset + width) + (1 - (offset + width) ** 2) / 2, rounding.FINE_BITS
        )
        if not covers_ellipsoid(claim, region, tau):
            return None
        claim, witness = replace(claim, ellipsoid=region), replace(witness, ellipsoid=tau)
    certificate = Certificate(certificate.model, claim, witness)
    return None if why_no_attraction(region, certificate) else certificate


def covered_part(certificate: Certificate, claimed: Ellipsoid) -> Scaled | None:
    """The largest scaling up to 1 that lies in the certificate's region."""
    if whole := covering(certificate, claimed):
        return ONE, whole
    offset, width = _lengths(certificate, claimed)
    factor = rounding.factor_below((1 - offset) / width)
    part = covering(certificate, scaled(claimed, factor)) if 0 < factor < 1 else None
    return (factor, part) if part else None


def _lengths(certificate: Certificate, region: Ellipsoid) -> tuple[float, float]:
    """How far off the region's center lies, and its longest axis, both by the certificate's V."""
    claim = certificate.claim
    shift = [a - b for a, b in zip(region.center, claim.center, strict=True)]
    widest = linalg.eigh(claim.P.floats, region.P.floats, eigvals_only=True)[-1]
    return math.sqrt(claim.P.quadratic(shift)), float(np.sqrt(widest))
