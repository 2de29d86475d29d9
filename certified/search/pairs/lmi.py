"""The LMIs in P, the multipliers and G = multipliers H. A pair's fact is not linear in S."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from certified import sdp
from certified.exact import Floats
from certified.search import lmi
from certified.search.candidate import COVER_ROOM, Candidate
from certified.search.lure import NormalisedForm
from certified.search.objectives import Objective, ObjectiveLmis
from certified.search.pairs.form import PairedForm, PairedProblem
from certified.search.rounding import TINY

_GAP = 1e-3
_MARGIN = 1e-4
"""Of the terms' block, whose entries are about 1."""
_MOST_MEAN_MULTIPLIER = 300
"""Larger multipliers gain little, and their facts cancel to within the margin."""
_MULTIPLIER_COST = 1e-4
"""Drives the pairs that do not help to 0."""
_THINNEST = 1e-2
"""How far one solve may shrink an eigenvalue of P."""
_STEEPEST_H = 100
"""Bounds the knots' rows while no size is asked for."""
_LEAST_DECAY = 1e-4
"""The states' block is magnified by the inverse of the decay, down to this one."""


def work(order: int, unknowns: int, iterations: int = 20) -> float:
    """The multiply-adds of one solve: a fit, in the units of `lmi.work`."""
    return iterations * (unknowns**3 + 3000 * unknowns**2 + 25 * order**3 + 1e8)


@dataclass(frozen=True)
class Outcome:
    found: Candidate
    """It may have a rate above 1."""
    products: Floats
    """The mean product of any two excesses over the worst z. A negative one is a missing fact."""
    shares: Floats
    """Each pair's multiplier, in units that are the same for all."""


class PairedLmi(NormalisedForm):
    def __init__(self, problem: PairedProblem, form: PairedForm, near: Floats) -> None:
        super().__init__(form, near)
        n, m = form.states, form.terms
        self.problem, self.excesses = problem, form.excesses @ self.to_z
        factors = np.array(form.factors) @ self.to_z
        self.lengths = np.linalg.norm(factors, axis=2)
        self.lengths[self.lengths == 0] = 1
        first, second = factors / self.lengths[..., None]
        fixed = problem.objective.shape is not None
        self.P = sdp.scalar() * np.eye(n) if fixed else sdp.symmetric(n)
        self.G = sdp.full(len(form.knots), n)
        self.multipliers, self.mu = sdp.diagonal(m), sdp.diagonal(len(form.pairs))
        self.x, w = np.eye(n, n + m), np.eye(m, n + m, n)
        decay = max(1 - problem.best_rate, _LEAST_DECAY)
        self.K = np.diag(np.r_[np.full(n, decay**-0.5), np.ones(m)])
        self.bulk = (sdp.trace(self.multipliers) + sdp.trace(self.mu)) / m
        own = w.T @ self.multipliers @ (self.V - w) + w[form.knots].T @ self.G @ self.x
        self.facts = sdp.he(own + first.T @ self.mu @ second) + _MARGIN * w.T @ w
        self.level = self.x.T @ self.P @ self.x

    def _decrease(self, rate: float, spare: sdp.AffineMatrix | Floats) -> sdp.Constraint:
        falls = rate * self.level - self.F.T @ self.P @ self.F - self.facts
        return sdp.psd(self.K @ falls @ self.K - spare)

    def _supply(self) -> sdp.AffineMatrix:
        count = len(self.form.deviations)
        weights = np.zeros(self.form.terms)
        weights[:count] = 2 * (self.form.deviations / self.d[:count]) ** 2
        return weights @ sdp.diag(self.multipliers)

    def _limits_through_neurons(self, near: Candidate, rate: float) -> Iterator[sdp.Constraint]:
        """Each keeps the weight on the facts that it has at `near`."""
        supply = self.problem.most_floor * (1 - rate) if near.floor else 0.0
        for limit, (_, weight) in zip(self.problem.limits, near.limit_loads, strict=True):
            if weight:
                row = limit.row(self.form) @ self.to_z / limit.room
                level = (1 - weight * supply) * self.level
                yield sdp.psd(level - weight * self.facts - np.outer(row, row))

    def _bounds(self) -> list[sdp.Constraint]:
        return [
            sdp.at_most(0, sdp.diag(self.multipliers)),
            sdp.at_most(0, sdp.diag(self.mu)),
            sdp.at_most(self.bulk, _MOST_MEAN_MULTIPLIER),
            sdp.psd(self.P, _THINNEST),
        ]

    def quickest(self, rate: float) -> Outcome | None:
        """The P near `near` that beats this rate by most, or misses it by least, at any size."""
        form, spare = self.form, sdp.scalar()
        decrease = self._decrease(rate, spare * (self.x.T @ self.x))
        size = sdp.trace(self.P) / form.states
        constraints = [decrease, *self._bounds(), sdp.at_most(1, size), sdp.at_most(size, 1.01)]
        if form.knots.size:
            own = sdp.diag(self.multipliers)[form.knots]
            constraints.append(sdp.guards(self.P, self.G, _STEEPEST_H * own))
        solution = self._run(sdp.minimize(_MULTIPLIER_COST * self.bulk - spare, constraints))
        return self._outcome(solution, decrease) if solution.found else None

    def largest(
        self, near: Candidate, objective: Objective | None, rate: float, cover: bool
    ) -> Outcome | None:
        """One step toward the largest ellipsoid, from one that meets the conditions.

        S = P^-1 and the squares of the knots' multipliers are convex, so their tangents at `near`
        lie below them: what a step finds holds, and the next step starts from there. With no
        objective, the step is toward the least floor.
        """
        form, problem = self.form, self.problem
        S = 2 * np.eye(form.states) - self.P
        decrease = self._decrease(rate, np.zeros_like(self.K))
        limits = [limit for limit in problem.limits if not limit.s.any()]
        rows = np.vstack([form.guard_rows, np.eye(form.states), *(each.x for each in limits)])
        rooms = np.r_[form.guard_bounds, problem.cap, [each.room for each in limits]]
        guards = sdp.guards(self.P, rows @ self.T / rooms[:, None], 1.0)
        load = self._supply() / (problem.most_floor * (1 - rate))
        aim, steady = (
            ObjectiveLmis(load) if objective is None else objective.as_lmis(S, self.T),
            None,
        )
        constraints = [decrease, guards, *self._bounds(), *aim.constraints]
        if objective is not None and form.deviations.size:
            constraints.append(steady := sdp.at_most(load, 1.0))
        constraints += self._limits_through_neurons(near, rate)
        if form.knots.size:
            old = (near.multipliers[: form.terms] * self.d**2)[form.knots]
            scaled = np.diag(self.d[form.knots] / form.knot_bounds / old) @ self.G
            tangent = np.diag(2 / old) @ sdp.diag(self.multipliers)[form.knots] - 1
            constraints.append(sdp.guards(self.P, scaled, tangent))
        if cover and problem.box is not None:
            constraints += problem.box.within(S, self.T, COVER_ROOM**-4)
        cost = _MULTIPLIER_COST * (self.bulk + sdp.trace(self.P))
        cost = cost if aim.cost is None else cost + aim.cost
        solution = self._run(sdp.Problem(tuple(constraints), cost, aim.volume))
        if not solution.found:
            return None
        outcome, n = self._outcome(solution, decrease), form.states
        unit = max(n if aim.cost is None else abs(solution[aim.cost].item()), TINY)
        moment = self.K @ solution.dual(decrease) @ self.K / unit
        sensitivities = lmi.sensitivities_of(
            self,
            float((moment[:n, :n] * solution[self.P]).sum()),
            moment,
            np.diag(solution[self.multipliers]),
            solution.dual(guards)[: len(form.narrowed)] / unit,
        )
        by_floor = 1.0 if steady is None else solution.dual(steady).item() / unit
        sensitivities = replace(sensitivities, floor=by_floor)
        return replace(outcome, found=replace(outcome.found, sensitivities=sensitivities))

    def _run(self, program: sdp.Problem) -> sdp.Solution:
        # Many of these programs have no solution, so a failure is not worth a second solver.
        solution = sdp.solve(program, self.problem.options.solver or "builtin", gap=_GAP)
        self.problem.counter.spent += work(len(self.K), program.size, solution.iterations or 20)
        return solution

    def _outcome(self, solution: sdp.Solution, decrease: sdp.Constraint) -> Outcome:
        own, shares = (np.maximum(np.diag(solution[M]), 0) for M in (self.multipliers, self.mu))
        rows = solution[self.G] / np.maximum(own[self.form.knots, None], TINY)
        P, own, H = self.restore(solution[self.P], own, rows)
        multipliers = np.r_[own, shares / self.lengths.prod(axis=0)]
        found = Candidate(self.problem, self.form, P, multipliers, H, by_sdp=True)
        moment = self.K @ solution.dual(decrease) @ self.K
        return Outcome(found, self.excesses @ moment @ self.excesses.T, shares)
