"""Trial after trial: solve for an ellipsoid within each, and move the trial where that grows."""

from dataclasses import dataclass, replace

import numpy as np

from certified.search import lmi, riccati
from certified.search.candidate import Candidate
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.methods.local.steering import Slope
from certified.search.neuron import is_plain
from certified.search.problem import RegionProblem
from certified.search.solve import by_sdp, solve, solve_by_riccati
from certified.search.work import SECOND

_LEAST_SOLVES = 6
"""The SDP is used where the budget has room for so many solves."""
_LEAST_RICCATI_SOLUTIONS = 100
_EXPANSION, _WORTH_EXPANDING = 2.0, 1.3
"""The trial grows by the first while the region grows by the second."""
_STEPS, _CLIMB_WORK = (4, 12), 2 * SECOND
"""The least and the most steps of a climb, and the work that decides between them."""
_LONGER, _SHORTER, _AFTER_FAILURE = 1.1, 0.75, 0.5
"""How the stride changes after a larger region, a smaller one, and none."""
_LEAST_STRIDE = 0.02
_SNUG = 1.03
"""A climb starts from a trial this much wider than the region, so that idle neurons drop out."""
_NARROWING = 1 / 6
"""The width of a band with knots, as a share of that of the sector which it replaces."""
_NARROWEST = 2.0**-8
_WORTH_KNOTS = 0.002
"""The share of the size that a neuron's sector must cost for it to get knots."""
_MOST_KNOTTED = 32


@dataclass(frozen=True)
class Solved:
    fit: Fit
    found: Candidate

    def gain_over(self, other: "Solved") -> float:
        """The ratio of sizes, or of the shares of the initial box until that is covered."""
        mine, theirs = self.found, other.found
        if not (mine.is_steady and theirs.is_steady):
            return float(np.sqrt(theirs.floor / mine.floor))
        return (
            mine.size / theirs.size if mine.covers and theirs.covers else mine.cover / theirs.cover
        )


def better(old: Solved, new: Solved | None) -> Solved:
    return new if new is not None and new.gain_over(old) > 1 else old


class Ascent:
    """`budget` is the reading of the work counter at which it stops."""

    def __init__(self, problem: RegionProblem, budget: float) -> None:
        self.problem, self.budget = problem, budget
        self._one_solve = (budget - problem.counter.spent) / _LEAST_SOLVES

    def solve(self, trial: Trial, near: Candidate | None) -> Solved | None:
        problem = self.problem
        if problem.counter.spent > self.budget:
            return None
        try:
            fit = Fit(problem, trial)
        except NoSector:
            return None
        form = problem.lure_form(fit.sectors)
        if by_sdp(form) and lmi.work(form) <= self._one_solve:
            found = solve(problem, fit.sectors, near)
        elif _LEAST_RICCATI_SOLUTIONS * riccati.work(form) <= self._one_solve:
            found = solve_by_riccati(problem, form, self._one_solve)
        else:
            return None
        return None if found is None else Solved(fit, replace(found, method="local"))

    def around(self, solved: Solved, factor: float) -> Solved | None:
        """With the region itself for a trial, made `factor` times as wide."""
        return self.solve(replace(solved.fit.trial, S=solved.found.S).scaled(factor), solved.found)

    def expanded(self, best: Solved) -> Solved:
        while True:
            wider = self.around(best, _EXPANSION)
            if wider is None or wider.gain_over(best) < _WORTH_EXPANDING:
                return better(best, wider)
            best = wider

    def climbed(self, best: Solved, stride: float) -> Solved:
        """The size is not smooth in the trial, so a step that loses some is taken all the same."""
        here, slope = self.around(best, _SNUG) or best, None
        best = better(best, here)
        for _ in range(int(np.clip(_CLIMB_WORK / lmi.work(best.found.form), *_STEPS))):
            if dual := here.found.sensitivities:
                slope = Slope.of(here.fit, dual, slope)
                following = self.solve(slope.followed(here.fit.trial, stride), here.found)
            else:
                following = self.around(best, np.exp(stride))
            if following:
                stride *= _LONGER if following.gain_over(here) > 1 else _SHORTER
                here, best = following, better(best, following)
            else:
                stride *= _AFTER_FAILURE
            if stride < _LEAST_STRIDE:
                break
        return best

    def with_knots(self, best: Solved) -> Solved | None:
        """The same trial, with knots for the smooth activations whose sectors cost the most."""
        dual, trial = best.found.sensitivities, best.fit.trial
        if dual is None:
            return None
        can_bend = [
            is_plain(u.name) and not (u.is_straight or u.spread) for u in self.problem.neurons
        ]
        thetas = np.array([sector.theta for sector in best.fit.sectors], dtype=float)
        costs = (dual.upper + dual.lower) / 4 * thetas * can_bend * (thetas > 2 * _NARROWEST)
        chosen = [j for j in np.argsort(-costs)[:_MOST_KNOTTED] if costs[j] > _WORTH_KNOTS]
        if not chosen:
            return None
        widths = trial.widths.copy()
        widths[chosen] = np.maximum(_NARROWING * thetas[chosen], _NARROWEST)
        return self.solve(replace(trial, widths=widths), best.found)
