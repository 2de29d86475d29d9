"""A first region with no solver: the linearised loop's own V, on a small enough ellipsoid.

As the trial shrinks, every smooth node's sector closes in on its slope at the center, so this
succeeds whenever the Jacobian is Schur. One multiplier is tuned, and all terms share it.
"""

import numpy as np
import scipy  # its optimize loads when first used

from certified.search.candidate import Candidate
from certified.search.floor import with_least_floor
from certified.search.matrices import cholesky, inverse
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.problem import RegionProblem
from certified.search.solve import edges_are_stable

_SHRINK = 0.4
_MOST_TRIALS = 40
_DECAY_SHARE = 0.02
"""Of the available decay. The linearised loop's V has five times as much."""
_LOG_MULTIPLIERS = (-6.0, 12.0)
"""Relative to the typical ones."""
_DISTURBANCE_FACTOR = 1e3
"""The disturbances' multipliers are tuned later. Until then they are kept out of the way."""


def first_region(problem: RegionProblem, trial: Trial) -> tuple[Trial, Candidate] | None:
    for _ in range(_MOST_TRIALS):
        if found := _with_shape(problem, trial):
            return trial, with_least_floor(found).fitted()
        trial = trial.scaled(_SHRINK)
    return None


def _with_shape(problem: RegionProblem, trial: Trial) -> Candidate | None:
    try:
        sectors = Fit(problem, trial).sectors
    except NoSector:
        return None
    if not edges_are_stable(problem, sectors):
        return None
    form = problem.lure_form(sectors)
    P, H = inverse(trial.S), np.zeros((len(form.knots), form.states))
    typical = form.typical_multipliers(cholesky(trial.S))
    typical[: len(form.deviations)] *= _DISTURBANCE_FACTOR

    def candidate(log_multiplier: float) -> Candidate:
        problem.counter.spent += (form.states + form.terms) ** 3
        return Candidate(problem, form, P, typical * np.exp(log_multiplier), H, method="local")

    # Too small a multiplier leaves no rate at all, so that value leads to the larger ones.
    best = scipy.optimize.minimize_scalar(
        lambda t: min(candidate(t).rate, 1e30 * (100 - t)),
        bounds=_LOG_MULTIPLIERS,
        method="bounded",
        options={"xatol": 0.2},
    )
    return candidate(best.x) if best.fun < problem.rate(_DECAY_SHARE) else None
