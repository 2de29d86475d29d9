"""A region that holds an ellipsoid which someone else chose."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certified.check import check
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.exact import ONE, Vector
from certified.model.loop import Model
from certified.search import objectives, rounding
from certified.search.matrices import cholesky, inverse
from certified.search.notes import why_nothing
from certified.search.options import Options
from certified.search.outcome import Found, NotFound
from certified.search.problem import RegionProblem
from certified.search.run import candidates, round_and_check

_GLOBAL_SIZE = 1 + 10 * rounding.FACTOR_ROOM
"""A global region is drawn just large enough to hold the ellipsoid after rounding."""


@dataclass(frozen=True)
class Containment:
    """A checked certificate that covers the given ellipsoid made `factor` times as wide."""

    factor: Fraction
    found: Found


def largest_inside(
    model: Model, center: Vector, ellipsoid: Ellipsoid, options: Options
) -> Containment:
    """A region about the equilibrium `center` that holds the ellipsoid, or as much as fits.

    `claim.ellipsoid` is the given one when factor is 1, and otherwise that one shrunk toward
    `center`. The model's requirements play no part. Raises NotFound if there is no region.
    """
    middle = np.array([a - c for a, c in zip(ellipsoid.center, center, strict=True)], dtype=float)
    axes = cholesky(inverse(ellipsoid.P.floats))
    objective = objectives.Covering(middle, axes, is_round=True, solver=options.solver)
    problem = RegionProblem(model, center, options, objective)
    best: Containment | None = None
    for candidate in candidates(problem):
        if candidate.form.is_global:
            candidate = candidate.scaled(_GLOBAL_SIZE / candidate.size)
        if best is not None and _factor(candidate.size) <= best.factor:
            continue
        if (checked := round_and_check(candidate)) and (
            scaled := _inside(checked[1], ellipsoid, objective)
        ):
            best = scaled if best is None or scaled.factor > best.factor else best
            if best.factor == 1:
                break
    if best is None:
        raise NotFound(why_nothing(problem))
    return best


def _factor(size: float) -> Fraction:
    return min(rounding.factor_below(size), ONE)


def _inside(
    found: Found, ellipsoid: Ellipsoid, objective: objectives.Covering
) -> Containment | None:
    claim = found.certificate.claim
    multipliers = objective.multipliers(claim.P.floats)
    factor = _factor(float(multipliers.sum() ** -0.5))
    pairs = zip(claim.center, ellipsoid.center, strict=True)
    inner = Ellipsoid(ellipsoid.P * factor**-2, tuple(c + factor * (a - c) for c, a in pairs))
    middle, axes = multipliers * float(factor) ** 2
    tau = rounding.dyadic(axes + (1 - middle - axes) / 2)
    witness = replace(found.certificate.witness, ellipsoid=tau)
    certificate = Certificate(found.certificate.model, replace(claim, ellipsoid=inner), witness)
    try:
        check(certificate)
    except Rejected:
        return None
    return Containment(factor, replace(found, certificate=certificate))
