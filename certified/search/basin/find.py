"""Captures for a certificate: of the initial box, of a ball, or of a given ellipsoid.

None of these is checked here. Each function gives the certificate with its captures added.
"""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from certified.check.definite import without_sympy
from certified.check.region import inner_radius
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Ellipsoid
from certified.search.basin.assemble import with_capture
from certified.search.basin.ball import cover_balls
from certified.search.basin.box import cover_box
from certified.search.basin.covering import Clock
from certified.search.basin.effort import Effort
from certified.search.basin.plan import Captured, Plan
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Round
from certified.search.basin.whole import CLEARANCE, cover_all, to_the_center


def find_captures(
    certificate: Certificate, plan: Plan, seconds: float | None = None, in_coq: bool = True
) -> Iterator[Captured]:
    """Ever more that is captured. `seconds` must do for this search and for checking its result."""
    clock, effort = Clock(seconds, in_coq), plan.effort
    with threadpool_limits(limits=1, user_api="blas"), without_sympy():
        radius = inner_radius(certificate.claim.P.floats)
        if plan.box is not None:
            problem = CaptureProblem(certificate, plan.most_steps)
            if found := cover_box(problem, plan.box, effort, clock):
                certificate = with_capture(certificate, *found)
                radius = max(radius, float(found[0].radius or 0))
                yield Captured(certificate)
        if plan.has_ball and not clock.is_late():
            before = certificate
            for found in cover_balls(CaptureProblem(before), plan, radius, clock):
                yield Captured(certificate := with_capture(before, *found))
        yield Captured(is_cut_short=clock.has_cut)
        if certificate.claim.captures and not certificate.claim.is_global and not clock.is_late():
            yield Captured(to_the_center(certificate, effort.budget * effort.approach, clock))


def capture_ellipsoid(
    certificate: Certificate, starts: Ellipsoid, effort: Effort, seconds: float | None = None
) -> Certificate | None:
    """With all of this ellipsoid captured, within the model's limits; None if that fails."""
    problem = CaptureProblem(certificate)
    region = Round(np.array(starts.center, dtype=float), CLEARANCE, starts.P.floats)
    with threadpool_limits(limits=1, user_api="blas"), without_sympy():
        found = cover_all(
            problem, region, starts, effort.budget_for(problem.loop.states), Clock(seconds)
        )
    return found and with_capture(certificate, *found)
