"""Local sectors for a fixed P, on any graph: the largest scaling at which V is seen to fall.

The ellipsoid sets each sector, so what is left to choose is how a product shares its remainder
between its factors, and which neurons get knots. Each solve finds the least rate. That has an
answer even where V is not seen to fall, and its dual says what to change. Under disturbances their
supply is added to the rate: the ellipsoid is invariant where the sum is below 1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified import sdp
from certified.exact import Floats
from certified.sdp.expressions import lift
from certified.search import lmi
from certified.search.audit.large import descend
from certified.search.candidate import Candidate
from certified.search.matrices import inverse
from certified.search.methods.local.ascent import Ascent, Solved
from certified.search.methods.local.first import first_region
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.methods.local.steering import Slope
from certified.search.problem import RegionProblem
from certified.search.solve import by_sdp

_WHOLE = 1.00001
"""The scaling that leaves the whole ellipsoid proved after rounding."""
_GUARD_ROOM = 1.001
"""Sectors and guards hold so much further out, since the witness's S is a little too large."""
_SHRINKING = (1.0, 0.8, 0.5, 0.25, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6)
"""The scalings that are tried until one is proved."""
_RESOLUTION = 1.005
"""The bisection ends when its two ends are this near."""
_STEPS = 16
"""The most times that the shares move at one scaling."""
_FIRST_STRIDE, _LONGEST_STRIDE, _LEAST_STRIDE = 0.3, 1.0, 0.02
_AFTER_SUCCESS, _AFTER_FAILURE = 1.4, 0.4
_HOPELESS = 0.03
"""The shares stop moving when a step closes less than this share of the gap."""
_KNOTTINGS = 2
_TERMS_MARGIN = 1e-4
"""In the terms' block, so that the optimum survives rounding."""
_COST_OF_U = 1e-5
"""Keeps the multiplier of a node that the step never reads away from zero."""
_GAP = 1e-6
_KEPT_DECAY = 1e-4
"""The share of the available decay below which a solution is lost in rounding."""


def local_candidates(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    """Ever larger scalings, as the checker may refuse any. `budget` is an amount of work."""
    problem, count = replace(problem, by_slopes=True), len(problem.neurons)
    assert problem.objective.shape is not None
    trial = Trial(problem.objective.shape, np.full(count, 0.5), np.full(count, np.inf))
    search = _Scalings(problem, problem.counter.spent + budget, trial)
    low, high, best = 0.0, None, None
    for scaling in _SHRINKING:
        if best := search.proved(scaling):
            low = scaling
            break
        high = scaling
    if best is None:
        if first := first_region(problem, trial):
            yield first[1]
        return
    yield best
    while high is not None and high > low * _RESOLUTION:
        middle = (low * high) ** 0.5
        if found := search.proved(middle):
            low = middle
            yield found
        else:
            high = middle
    # The shares have improved on the way up.
    if low < 1 < low * _RESOLUTION**2 and (whole := search.proved(1.0)):
        yield whole


class _Scalings(Ascent):
    """Solves for the least rate, and starts from the shares of the last scaling that was proved."""

    def __init__(self, problem: RegionProblem, budget: float, trial: Trial) -> None:
        super().__init__(problem, budget)
        self._claimed = trial

    def proved(self, scaling: float) -> Candidate | None:
        trial = self._claimed.scaled(scaling * _WHOLE * _GUARD_ROOM)
        best = self.solve(trial, None)
        if best is None:
            return None
        best = self._with_better_shares(best)
        for _ in range(_KNOTTINGS):
            knotted = None if self._falls(best) else self.with_knots(best)
            if knotted is None or _growth(knotted) >= _growth(best):
                break
            best = self._with_better_shares(knotted)
        if not self._falls(best):
            return None
        self._claimed = replace(self._claimed, shares=best.fit.trial.shares)
        return best.found

    def _falls(self, solved: Solved) -> bool:
        return _growth(solved) < self.problem.rate(_KEPT_DECAY)

    def _with_better_shares(self, best: Solved) -> Solved:
        stride, has_products = _FIRST_STRIDE, (best.fit.partners[:-1] > best.fit.partners[1:]).any()
        for _ in range(_STEPS if has_products else 0):
            if self._falls(best) or best.found.sensitivities is None or stride < _LEAST_STRIDE:
                break
            trial, slope = best.fit.trial, Slope.of(best.fit, best.found.sensitivities, None)
            moved = self.solve(replace(trial, shares=slope.followed(trial, stride).shares), None)
            if moved is not None and _growth(moved) < _growth(best):
                gain, best = _growth(best) - _growth(moved), moved
                if gain < _HOPELESS * (_growth(best) - float(self.problem.worst_rate)):
                    break
                stride = min(stride * _AFTER_SUCCESS, _LONGEST_STRIDE)
            else:
                stride *= _AFTER_FAILURE
        return best

    def solve(self, trial: Trial, near: Candidate | None) -> Solved | None:
        """The least rate on an ellipsoid just inside the trial, be it below 1 or not."""
        if self.problem.counter.spent > self.budget:
            return None
        try:
            fit = Fit(self.problem, trial)
            form, S = self.problem.lure_form(fit.sectors), trial.S / _GUARD_ROOM**2
            if by_sdp(form) and lmi.work(form) <= self._one_solve:
                found = _least_rate(lmi.Lmi(self.problem, form, S), inverse(S))
            else:
                found = descend(self.problem, fit.sectors, S)
        except (NoSector, np.linalg.LinAlgError):
            return None
        return None if found is None else Solved(fit, replace(found, method="local"))


def _growth(solved: Solved) -> float:
    found = solved.found
    if not found.form.deviations.size:
        return found.rate
    return found.rate + found.form.supply(found.multipliers) / found.problem.most_floor


def _least_rate(unknowns: lmi.Lmi, P: Floats) -> Candidate | None:
    """In the unknowns' frame, S is the identity."""
    problem, form, excess = unknowns.problem, unknowns.form, sdp.scalar()
    n, m, worst = form.states, form.terms, float(problem.worst_rate)
    unknowns.S, K = lift(np.eye(n)), unknowns.preconditioner()
    unit = np.diag(np.r_[np.full(n, worst - problem.best_rate), np.zeros(n + m)])
    decrease = sdp.psd(K @ (unknowns.decrease(worst, _TERMS_MARGIN) + excess * unit) @ K.T)
    constraints: list[sdp.Constraint] = [decrease]
    if form.knots.size:
        rows = np.diag(_GUARD_ROOM * unknowns.d[form.knots] / form.knot_bounds) @ unknowns.L
        constraints.append(sdp.guards(unknowns.S, rows, 1.0))
    cost = excess + _COST_OF_U / max(m, 1) * sdp.trace(unknowns.U)
    if form.deviations.size:
        supply, bounding = unknowns.floor(0.0)
        constraints.append(bounding)
        cost += supply / (problem.most_floor * (worst - problem.best_rate))
    solution = lmi.run(problem, form, sdp.minimize(cost, constraints), gap=_GAP)
    if not solution.found or not ((U := np.diag(solution[unknowns.U])) > 0).all():
        return None
    _, multipliers, H = unknowns.restore(np.eye(n), 1 / U, solution[unknowns.L])
    dual, no_guards = K.T @ solution.dual(decrease) @ K, np.zeros(len(form.narrowed))
    sensitivities = lmi.read_sensitivities(unknowns, solution, dual, no_guards)
    return Candidate(problem, form, P, multipliers, H, sensitivities, by_sdp=True)
