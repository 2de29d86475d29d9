"""The paper's design inequalities: those of the analysis with J = K S, and Proposition H2.

They are posed about a gain K0 that is known to stabilise, so the unknown is J = (K - K0) S.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from certified import sdp
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi
from certified.search.design.closed_loop import ClosedLoop
from certified.search.lure import LureForm
from certified.search.matrices import inverse
from certified.search.solve import DECAY_SHARE, MOST_REFRAMINGS, WIDEST_RATIOS
from certified.search.work import SECOND

_GAP = 3e-4
"""Finer than the printed digits of a radius."""
_LOOSE_GAP = 0.1
"""For large plants, where the bound on the gap closes long after the gain has settled."""
_MARGIN = 1e-5
"""Keeps the terms' block definite through the rounding of the gain."""
_LARGEST_SPREAD = 1e6
"""Keeps the bound on J S^-1 J' finite along an input that no guard sees."""
_REGULARISATION = 1e-4
"""The weight on size that the objective does not ask for, which keeps S well conditioned."""
_WORK_RATIO = 3
"""The H2 inequalities make a solve about this much dearer than an analysis."""
_THINNEST_RATIO = 1e-3
"""As in the analysis, but stricter: these inequalities are worse conditioned."""
_FOR_LEAST_DELTA = 10
"""With no size to lose, V keeps so many times more decay, and size weighs as much less."""


@dataclass(frozen=True, eq=False)
class GainSolution:
    """A gain in floats, with the solution that came with it."""

    K: Floats
    sectors: tuple[Sector, ...]
    P: Floats
    multipliers: Floats
    H: Floats
    delta: float
    size: float
    """The radius; or, where the model has an initial box, how far that could grow."""


def work(form: LureForm, iterations: int = 0) -> float:
    """The multiply-adds of one solve."""
    return _WORK_RATIO * lmi.work(form, iterations)


class _DesignLmi(lmi.Lmi):
    """The unknowns, in units that put a solution like `near` close to identity."""

    def __init__(self, base: ClosedLoop, sectors: tuple[Sector, ...], near: Floats) -> None:
        super().__init__(base.problem, base.problem.lure_form(sectors), near)
        self.base = base
        steps, inputs = base.input_effects([float(sector.slope) for sector in sectors])
        effects = np.vstack([-inputs[self.form.owners] / self.d[:, None], self.back @ steps])
        lengths = np.linalg.norm(np.vstack([effects, self.back @ base.linear.G]), axis=0)
        self.input_units = 1 / np.where(lengths > 0, lengths, 1.0)
        self.effects = effects
        self.J = sdp.full(len(lengths), self.form.states)

    def image(self, X: Floats, U: Floats) -> sdp.AffineMatrix:
        """(X + U (K - K0)) S."""
        return X @ self.T @ self.S + (U * self.input_units) @ self.J

    def stability(self, share: float) -> sdp.Constraint:
        n, m = self.form.states, self.J.shape[0]
        column = np.vstack([np.zeros((n, m)), self.effects * self.input_units])
        change = sdp.he(column @ self.J @ np.eye(n, len(column)))
        return sdp.psd(self.decrease(self.problem.rate(share), _MARGIN) + change)

    def performance(
        self, eta: sdp.AffineMatrix, delta: float
    ) -> tuple[list[sdp.Constraint], sdp.AffineMatrix]:
        """Constraints, and an expression t: the squared H2 norm is then below delta t / eta.

        Only the trace of the paper's Gamma matters, so only its diagonal is kept.
        """
        linear, n = self.base.linear, self.form.states
        axes, lengths, _ = np.linalg.svd(self.back)
        weights = lengths**2 / (lengths**2).sum()
        unit = np.sqrt((lengths**2).sum() / delta)
        step = self.back @ self.image(self.problem.jacobian, linear.G)
        z = unit * self.image(linear.Q + linear.R @ self.base.K, linear.R)
        matrix = sdp.symmetric_block([[self.S], [step, self.S], [z, 0, eta * np.eye(z.shape[0])]])
        gamma = sdp.full(n, 1)
        return [sdp.psd(matrix), sdp.guards(self.S, eta * axes.T, gamma)], weights @ gamma

    def guards(self) -> list[sdp.Constraint]:
        """The sectors' guards, the model's limits, and the cap on the size."""
        form, (X, U) = self.form, self.base.limits
        bounds = form.guard_bounds[:, None]
        X = np.vstack([form.guard_rows / bounds, X]) @ self.T
        U = np.vstack([self.base.plant.D_u.floats[form.narrowed] / bounds, U]) * self.input_units
        # One bound on J S^-1 J' turns the paper's LMI per guard into a scalar inequality.
        spread = sdp.symmetric(self.J.shape[0])
        squares = X @ self.S @ X.T + U @ self.J @ (2 * X.T) + U @ spread @ U.T
        constraints = [self.inside(np.eye(form.states), self.problem.cap)]
        constraints.append(sdp.at_most(sdp.diag(squares), 1.0))
        if U.any():
            constraints.append(sdp.psd(sdp.symmetric_block([[self.S], [self.J, spread]])))
            constraints.append(sdp.at_most(sdp.trace(spread), _LARGEST_SPREAD))
        if form.knots.size:
            rows = np.diag(self.d[form.knots] / form.knot_bounds) @ self.L
            constraints.append(sdp.guards(self.S, rows, 1.0))
        return constraints

    @property
    def regulariser(self) -> sdp.AffineMatrix:
        n, m = self.form.states, max(1, self.form.terms)
        return _REGULARISATION * (sdp.trace(self.S) / n + sdp.trace(self.U) / (lmi.U_PER_S * m))

    def solve(self, cost: sdp.AffineMatrix, constraints: list[sdp.Constraint]) -> sdp.Solution:
        gap = _GAP if work(self.form) < 2 * SECOND else _LOOSE_GAP
        solution = sdp.solve(sdp.minimize(cost, constraints), self.problem.options.solver, gap=gap)
        self.problem.counter.spent += work(self.form, solution.iterations)
        return solution

    def gain_solution(self, solution: sdp.Solution, delta: float) -> GainSolution | None:
        U = np.diag(solution[self.U])
        try:
            P = inverse(solution[self.S])
        except np.linalg.LinAlgError:
            return None
        if not (U > 0).all():
            return None
        K = self.base.K + self.input_units[:, None] * solution[self.J] @ P @ self.back
        P, multipliers, H = self.restore(P, 1 / U, solution[self.L] @ P)
        size = (self.problem.box or self.problem.objective).size(P)
        return GainSolution(K, self.form.sectors, P, multipliers, H, delta, size)


def largest(
    base: ClosedLoop, sectors: tuple[Sector, ...], delta: float, near: Floats
) -> GainSolution | None:
    """The gain with the largest region at this delta: Theorem 1 or 2, with Proposition 3.

    It is solved again from its answer while that is far from `near`, an S of the expected shape.
    """
    found = None
    for _ in range(MOST_REFRAMINGS):
        design, eta = _DesignLmi(base, sectors, near), sdp.scalar()
        constraints, trace = design.performance(eta, delta)
        objective_lmis = (base.problem.box or base.problem.objective).as_lmis(design.S, design.T)
        assert objective_lmis.cost is not None
        constraints += [sdp.at_most(trace, eta), design.stability(DECAY_SHARE), *design.guards()]
        solution = design.solve(
            objective_lmis.cost + design.regulariser, constraints + objective_lmis.constraints
        )
        latest = design.gain_solution(solution, delta) if solution.found else None
        if latest is None:
            break
        found, ratios = latest, linalg.eigh(inverse(latest.P), near, eigvals_only=True)
        if ratios[0] > _THINNEST_RATIO and WIDEST_RATIOS[0] < ratios[-1] < WIDEST_RATIOS[1]:
            break
        near = inverse(found.P)
    return found


def best_performing(
    base: ClosedLoop, sectors: tuple[Sector, ...], delta: float
) -> GainSolution | None:
    """The least delta that sectors with no guards allow. `delta` is only its expected size."""
    design = _DesignLmi(base, sectors, base.problem.first_guess)
    # With no guard the inequalities are homogeneous, so eta = 1 loses nothing.
    constraints, trace = design.performance(sdp.block([[1.0]]), delta)
    constraints.append(design.stability(_FOR_LEAST_DELTA * DECAY_SHARE))
    solution = design.solve(trace + design.regulariser / _FOR_LEAST_DELTA, constraints)
    return (
        design.gain_solution(solution, delta * solution[trace].item()) if solution.found else None
    )
