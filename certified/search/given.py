"""Certificates for an ellipsoid that someone else chose.

Each function runs the method in `options`, and stops as soon as the ellipsoid is proved whole.
The model's requirements do not shape these searches. Each raises NotFound if no multiple of the
ellipsoid can be proved.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certified.certificate import Certificate, Ellipsoid
from certified.check import check
from certified.errors import Rejected
from certified.exact import ONE, Vector
from certified.model.loop import Model
from certified.numerals import shorten
from certified.search import goals, rounding
from certified.search.assemble import assemble
from certified.search.candidate import Candidate
from certified.search.options import Options
from certified.search.outcome import Found, NotFound
from certified.search.run import candidates, certify
from certified.search.setting import Setting
from certified.search.system import inverse, root, scaled_margin

_SPARE = 2e-4
"""The share of a candidate's size that is left for rounding."""


@dataclass(frozen=True)
class Scaled:
    """A checked certificate for the given ellipsoid made `factor` times as wide."""

    factor: Fraction
    found: Found


def prove_ellipsoid(model: Model, ellipsoid: Ellipsoid, options: Options) -> Scaled:
    """Prove the ellipsoid itself invariant and attracted, or else the most of it that can be.

    The claim has the ellipsoid's own centre, and exactly its P / factor^2, with factor <= 1.
    """
    return _last(_scalings(model, ellipsoid, options, ONE), _NO_LYAPUNOV)


def largest_scaling(model: Model, ellipsoid: Ellipsoid, options: Options) -> Scaled:
    """Like `prove_ellipsoid`, but the factor may pass 1. A global claim has factor 1."""
    return _last(_scalings(model, ellipsoid, options, None), _NO_LYAPUNOV)


def largest_inside(model: Model, centre: Vector, ellipsoid: Ellipsoid, options: Options) -> Scaled:
    """A region about the equilibrium `centre` that holds the ellipsoid, or as much as fits.

    `claim.ellipsoid` is the given one when factor is 1, and otherwise that one shrunk toward
    `centre`.
    """
    middle = np.array([a - c for a, c in zip(ellipsoid.center, centre, strict=True)], dtype=float)
    goal = goals.Covering(middle, root(inverse(ellipsoid.P.floats)), is_round=True)

    def improvements() -> Iterator[Scaled]:
        for candidate in _growing(Setting(model, centre, options, goal)):
            if (checked := certify(candidate)) and (scaled := _inside(checked[1], ellipsoid, goal)):
                yield scaled

    return _last(improvements(), "no region was found; try the method auto", ONE)


_NO_LYAPUNOV = (
    "no multipliers show that this V falls, even close to the centre; the ellipsoid may still lie "
    "inside a region of another shape"
)


def _last(results: Iterator[Scaled], reason: str, enough: Fraction | None = None) -> Scaled:
    best = None
    for result in results:
        if best is None or result.factor > best.factor:
            best = result
        if result.factor == enough or result.found.certificate.claim.is_global:
            return result
    if best is None:
        raise NotFound(reason)
    return best


def _growing(setting: Setting) -> Iterator[Candidate]:
    """Candidates of growing size. A global one is scaled to hold the ellipsoid."""
    size = 0.0
    for candidate in candidates(setting):
        if candidate.system.is_global:
            yield candidate.scaled((1 + 10 * _SPARE) / candidate.size)
        elif candidate.size > size:
            size = candidate.size
            yield candidate


def _factor(size: float, enough: Fraction | None) -> Fraction:
    factor = shorten(size * (1 - _SPARE), 4, "down")
    return factor if enough is None else min(factor, enough)


def _scalings(
    model: Model, ellipsoid: Ellipsoid, options: Options, enough: Fraction | None
) -> Iterator[Scaled]:
    """A centre that is no equilibrium costs decay, and more of it as the ellipsoid shrinks."""
    setting = Setting(model, ellipsoid.center, options, goals.Scaling(ellipsoid.P.floats))
    setting.require_stable()
    P, J = ellipsoid.P.floats, setting.jacobian
    residual = np.array(setting.enclosure.residual, dtype=float)
    drift, expected = 1.01 * float(residual @ np.abs(P) @ residual) ** 0.5, 1.0
    for _ in range(4):
        setting = replace(setting, drift=drift / expected)
        if scaled_margin(float(setting.worst_rate) * P - J.T @ P @ J) <= 0:
            return
        proved, size = False, 0.0
        for candidate in _growing(setting):
            size = candidate.size
            if scaled := _exactly(candidate, ellipsoid, enough):
                proved = True
                yield scaled
                if scaled.factor == enough:
                    return
        if proved or not drift or not 0 < size < expected:
            return
        expected = 0.9 * size


def _exactly(candidate: Candidate, ellipsoid: Ellipsoid, enough: Fraction | None) -> Scaled | None:
    factor = _factor(candidate.size, ONE if candidate.system.is_global else enough)
    resized = candidate.scaled(float(factor) / candidate.size)
    try:
        certificate = assemble(resized, ellipsoid.P * factor**-2, least_margin=0.0)
        return Scaled(factor, Found(certificate, check(certificate), h=candidate.h))
    except Rejected:
        return None


def _inside(found: Found, ellipsoid: Ellipsoid, goal: goals.Covering) -> Scaled | None:
    claim = found.certificate.claim
    multipliers = goal.multipliers(claim.P.floats)
    factor = _factor(float(multipliers.sum() ** -0.5), ONE)
    pairs = zip(claim.center, ellipsoid.center, strict=True)
    inner = Ellipsoid(ellipsoid.P * factor**-2, tuple(c + factor * (a - c) for c, a in pairs))
    middle, axes = multipliers * float(factor) ** 2
    tau = rounding.dyadic(axes + (1 - middle - axes) / 2)
    witness = replace(found.certificate.witness, ellipsoid=tau)
    certificate = Certificate(found.certificate.model, replace(claim, ellipsoid=inner), witness)
    try:
        return Scaled(factor, replace(found, certificate=certificate, margins=check(certificate)))
    except Rejected:
        return None
