"""A small invariant ellipsoid: where the states of a disturbed loop end up."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified.evidence.certificate import Certificate
from certified.exact import Floats, Vector
from certified.model.loop import Model
from certified.search.candidate import Candidate
from certified.search.matrices import inverse
from certified.search.methods import kinks, local
from certified.search.objectives import Smallest
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import MOST_FLOOR, RegionProblem
from certified.search.run import BUDGET, candidates, round_and_check


def smallest(
    model: Model,
    center: Vector,
    options: Options,
    rows: Floats,
    around: Floats | None = None,
    floor: float = MOST_FLOOR,
) -> Certificate | None:
    """A checked certificate on whose ellipsoid the squares of the rows' extents have the least sum.

    The ellipsoid holds x' around^-1 x <= 1, and its floor is at most about `floor`.
    """
    options = replace(options, method="auto", h=None)
    problem = RegionProblem(model, center, options, Smallest(rows, around), most_floor=floor)
    if around is None and not any(problem.deviations):
        return None
    for search in (_near_the_tangent, candidates):
        try:
            found = [each for each in search(problem) if each.is_steady]
        except NotFound:
            continue
        for candidate in sorted(found, key=lambda each: -each.merit):
            checked = round_and_check(candidate)
            if checked and _holds(checked[1].certificate, around):
                return checked[1].certificate
    return None


def _near_the_tangent(problem: RegionProblem) -> Iterator[Candidate]:
    return local.tightly(kinks.with_pairs(problem, BUDGET) or problem, BUDGET / 4)


def _holds(certificate: Certificate, around: Floats | None) -> bool:
    S = inverse(certificate.claim.P.floats)
    return around is None or bool(np.linalg.eigvals(np.linalg.solve(S, around)).real.max() < 1)
