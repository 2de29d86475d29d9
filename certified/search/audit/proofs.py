"""Certificates of invariance and of attraction for a claimed ellipsoid, or for the most of it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import linalg

from certified.certificate import Certificate, Ellipsoid
from certified.check import check
from certified.check.audit import why_no_attraction
from certified.check.centre import enclose_centre
from certified.check.requirements import covers_ellipsoid
from certified.errors import Rejected
from certified.exact import ONE, Vector
from certified.model.loop import Model
from certified.numerals import shorten
from certified.refutation import scaled
from certified.search import given, goals, rounding
from certified.search.assemble import assemble
from certified.search.audit.traps import bare
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.run import candidates
from certified.search.setting import Setting

_SPARE = 2e-4
"""The share of a size that is left for rounding."""
_NEGLIGIBLE_DRIFT = 1e-26

Scaled = tuple[Fraction, Certificate]


def invariant_part(model: Model, claimed: Ellipsoid, solver: str | None) -> Scaled | None:
    """The largest scaling up to 1 that a certificate with its own P and centre proves."""
    drift = abs(claimed.P).quadratic(enclose_centre(model.loop, claimed.center).residual)
    if drift < _NEGLIGIBLE_DRIFT:
        with suppress(NotFound):
            found = given.prove_ellipsoid(model, claimed, Options(solver=solver))
            return found.factor, bare(found.found.certificate)
        return None
    # A set of this size about a point that moves by sqrt(drift) must shrink by as much.
    for least in (1.0, 0.3, 0.03):
        pull = 1.02 * math.sqrt(min(drift, ONE)) / least
        best = None
        with suppress(NotFound):
            for best in _off_centre(model, claimed, drift, pull, solver) if pull < 1 else ():
                if best[0] == 1:
                    break
        if best is not None:
            return best
    return None


def _off_centre(
    model: Model, claimed: Ellipsoid, drift: Fraction, pull: float, solver: str | None
) -> Iterator[Scaled]:
    """Ever larger scalings, each with the rate that makes its floor least."""
    options = Options(solver=solver, rate=rounding.down((1 - pull) ** 2, 48))
    best = Fraction(0)
    for found in candidates(
        Setting(model, claimed.center, options, goals.Scaling(claimed.P.floats))
    ):
        size = 2.0 if found.system.is_global else found.size
        factor = min(ONE, shorten(size * (1 - _SPARE), 4, "down"))
        if factor <= best:
            continue
        with suppress(Rejected):
            exact = scaled(claimed, factor).P
            certificate = bare(assemble(found.scaled(float(factor) / found.size), exact, 0.0))
            inner = certificate.witness.rate
            rate = rounding.dyadic(math.sqrt(inner), 52)
            floor = rate * drift / (factor**2 * (rate - inner) * (1 - rate))
            claim = replace(
                certificate.claim, rate=rate, floor=shorten(floor * 1001 / 1000, 4, "up")
            )
            check(certificate := replace(certificate, claim=claim))
            best = factor
            yield factor, certificate


def attracting(
    model: Model, claimed: Ellipsoid, home: Vector, solver: str | None
) -> Certificate | None:
    """A region about the equilibrium that holds as much of the ellipsoid as any found."""
    with suppress(NotFound):
        found = given.largest_inside(model, home, claimed, Options(solver=solver))
        return bare(found.found.certificate)
    return None


def covering(certificate: Certificate, region: Ellipsoid) -> Certificate | None:
    """The checked certificate as a proof that the region is attracted, if it can be made one."""
    claim, witness = certificate.claim, certificate.witness
    if claim.is_global:
        claim, witness = replace(claim, ellipsoid=None), replace(witness, ellipsoid=None)
    elif claim.ellipsoid != region:
        offset, width = _lengths(certificate, region)
        tau = rounding.dyadic(width * (offset + width) + (1 - (offset + width) ** 2) / 2, 40)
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
    factor = shorten((1 - offset) / width * (1 - _SPARE), 4, "down")
    part = covering(certificate, scaled(claimed, factor)) if 0 < factor < 1 else None
    return (factor, part) if part else None


def _lengths(certificate: Certificate, region: Ellipsoid) -> tuple[float, float]:
    """How far off the region's centre lies, and its longest axis, both by the certificate's V."""
    claim = certificate.claim
    shift = [a - b for a, b in zip(region.center, claim.center, strict=True)]
    widest = linalg.eigh(claim.P.floats, region.P.floats, eigvals_only=True)[-1]
    return math.sqrt(claim.P.quadratic(shift)), float(np.sqrt(widest))
