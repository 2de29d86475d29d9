"""The paper's LMIs in S = P^-1, U = 1 / multipliers and L = H S, for any choice of sectors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from certified import sdp
from certified.exact import Floats
from certified.search.candidate import COVER_ROOM, Candidate, Sensitivities
from certified.search.lure import LureForm, NormalisedForm
from certified.search.matrices import inverse
from certified.search.objectives import Objective, ObjectiveLmis
from certified.search.problem import RegionProblem
from certified.search.rounding import TINY

_GAP = 1e-4
"""Finer than the printed digits of a size."""
_REGULARISATION = 1e-4
"""The weight on size that the objective does not ask for, which keeps P well conditioned."""
_THINNEST = 1e-6
"""The least ratio of the squares of two axes, in natural units."""
ROUGH_GAP = 1e-2
"""For a solve that only decides feasibility or gives a start."""
U_PER_S = 100
"""A bound or a cost on size weighs U so many times less than S, which the objective is about."""
_FREE_U_PER_S = 1000
"""The same where only the margin counts, and U should be all but free."""
_FAST_SAMPLED = 0.02
"""With a step that changes the state by less, the inequality's blocks nearly cancel."""
_ITERATIONS, _KNOTS_PER_ITERATION, _MOST_EXTRA_ITERATIONS = 15, 5, 60
"""A fit to the iterations that the built-in solver takes."""
_WORK_PER_ENTRY, _WORK_PER_CUBE, _OVERHEAD = 500, 25, 6e7
"""A fit to an iteration's time: the Schur complement, the large LMI, and the interpreter."""


def unknowns(form: LureForm) -> int:
    n = form.states
    return n * (n + 1) // 2 + form.terms + n * len(form.knots)


def work(form: LureForm, iterations: int = 0, size: int = 0) -> float:
    """The multiply-adds of one solve, with the interpreter's overhead counted as some.

    `size` is the number of unknowns, where some of the form's are fixed.
    """
    size, order = size or unknowns(form), 2 * form.states + form.terms
    expected = _ITERATIONS + min(len(form.knots) // _KNOTS_PER_ITERATION, _MOST_EXTRA_ITERATIONS)
    each = size**3 / 6 + _WORK_PER_ENTRY * size**2 + _WORK_PER_CUBE * order**3 + _OVERHEAD
    return (iterations or expected) * each


def run(
    problem: RegionProblem, form: LureForm, program: sdp.Problem, gap: float = _GAP
) -> sdp.Solution:
    """Solve with the user's solver, and count the work."""
    solution = sdp.solve(program, problem.options.solver, gap=gap)
    problem.counter.spent += work(form, solution.iterations)
    return solution


class Lmi(NormalisedForm):
    """The unknowns and the decrease condition."""

    def __init__(self, problem: RegionProblem, form: LureForm, near: Floats) -> None:
        super().__init__(form, near)
        n, m = form.states, form.terms
        self.problem = problem
        fixed = problem.objective.shape is not None
        self.S = sdp.scalar() * np.eye(n) if fixed else sdp.symmetric(n)
        self.U = sdp.diagonal(m)
        self.L = sdp.full(len(form.knots), n)

    def matrix(
        self, rate: float, margin: float, rows: Floats, corner: sdp.AffineMatrix | Floats,
        weight: float = 1.0,
    ) -> sdp.AffineMatrix:  # fmt: skip
        """[rate diag(P, 0) - weight * facts, rows'; rows, corner], after the change of unknowns."""
        n, m, S, U = self.form.states, self.form.terms, self.S, self.U
        knots = np.eye(m)[:, self.form.knots]
        coupling = -weight * (self.V[:, :n] @ S + knots @ self.L)
        terms = sdp.he(weight * ((1 - margin) * np.eye(m) - self.V[:, n:]) @ U)
        return sdp.symmetric_block(
            [[rate * S], [coupling, terms], [rows[:, :n] @ S, rows[:, n:] @ U, corner]]
        )

    def decrease(self, rate: float, margin: float) -> sdp.AffineMatrix:
        return self.matrix(rate, margin, self.F, self.S)

    def floor(self, rate: float) -> tuple[sdp.AffineMatrix, sdp.Constraint]:
        """A bound on the floor at this rate, and the constraint that makes it one."""
        count, floor = len(self.form.deviations), sdp.scalar()
        column = (self.form.deviations / self.d[:count] * np.sqrt(2 / (1 - rate)))[:, None]
        return floor, sdp.psd(sdp.symmetric_block([[floor], [column, self.U[:count, :count]]]))

    def preconditioner(self) -> Floats:
        """A congruence for `decrease`. In a fast-sampled loop it magnifies the step's change."""
        n, m = self.form.states, self.form.terms
        K, change = np.eye(2 * n + m), np.linalg.norm(self.F[:, :n] - np.eye(n), 2)
        if 0 < change < _FAST_SAMPLED:
            K[:n] = (K[:n] - K[n + m :]) / np.sqrt(change)
        return K

    def inside(self, rows: Floats, bounds: Floats) -> sdp.Constraint:
        """|rows x| <= bounds on the ellipsoid."""
        rows = rows @ self.T / bounds[:, None]
        return sdp.at_most(sdp.diag(rows @ self.S @ rows.T), 1.0)

    def candidate(
        self, solution: sdp.Solution, sensitivities: Sensitivities | None = None
    ) -> Candidate | None:
        """The solution in the model's units; None unless it makes V shrink."""
        U = np.diag(solution[self.U])
        if not (U > 0).all():
            return None
        try:
            P = inverse(solution[self.S])
            restored = self.restore(P, 1 / U, solution[self.L] @ P)
            found = Candidate(self.problem, self.form, *restored, sensitivities, by_sdp=True)
            return found if found.rate < self.problem.worst_rate else None
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True)
class Specification:
    """What one solve asks for."""

    objective: Objective | None
    """None asks for the least floor."""
    rate: float
    margin: float
    cover: bool = False
    """Whether the initial box is a constraint."""
    weights: Sequence[float] = ()
    """For each limit that involves neurons, the weight on the facts; 0 leaves it out."""


def largest(
    problem: RegionProblem, form: LureForm, near: Floats, specification: Specification
) -> Candidate | None:
    """The largest ellipsoid by one SDP, which is best conditioned if the answer is like `near`."""
    lmi = Lmi(problem, form, near)
    K = lmi.preconditioner()
    decrease = sdp.psd(K @ lmi.decrease(specification.rate, specification.margin) @ K.T)
    guards = lmi.inside(form.guard_rows, form.guard_bounds)
    scaled_rows = np.diag(lmi.d[form.knots] / form.knot_bounds) @ lmi.L
    objective_lmis, steady = _aim(lmi, specification)
    regulariser, conditioning = _conditioning(lmi)
    constraints = [
        decrease,
        guards,
        *objective_lmis.constraints,
        *conditioning,
        *_required(lmi, specification),
    ]
    if form.knots.size:
        constraints.append(sdp.guards(lmi.S, scaled_rows, 1.0))
    cost = regulariser if objective_lmis.cost is None else regulariser + objective_lmis.cost
    solution = run(problem, form, sdp.Problem(tuple(constraints), cost, objective_lmis.volume))
    if not solution.found:
        return None
    unit = form.states if objective_lmis.cost is None else abs(solution[objective_lmis.cost].item())
    dual, guard_duals = (solution.dual(c) / max(unit, TINY) for c in (decrease, guards))
    sensitivities = read_sensitivities(lmi, solution, K.T @ dual @ K, guard_duals)
    if form.deviations.size:
        by_floor = 1.0 if steady is None else solution.dual(steady).item() / max(unit, TINY)
        sensitivities = replace(sensitivities, floor=by_floor)
    return lmi.candidate(solution, sensitivities)


def _aim(lmi: Lmi, specification: Specification) -> tuple[ObjectiveLmis, sdp.Constraint | None]:
    """The objective, and the one of its constraints that keeps the floor low."""
    objective = specification.objective
    if objective is not None and not lmi.form.deviations.size:
        return objective.as_lmis(lmi.S, lmi.T), None
    floor, bounding = lmi.floor(specification.rate)
    if objective is None:
        return ObjectiveLmis(floor, [bounding]), None
    own, steady = objective.as_lmis(lmi.S, lmi.T), sdp.at_most(floor / lmi.problem.most_floor, 1.0)
    return replace(own, constraints=[*own.constraints, bounding, steady]), steady


def _conditioning(lmi: Lmi) -> tuple[sdp.AffineMatrix, list[sdp.Constraint]]:
    """A small cost and loose bounds, which keep the ellipsoid finite and not too thin."""
    problem, n = lmi.problem, lmi.form.states
    root = np.linalg.solve(np.linalg.cholesky(problem.reference), lmi.T)
    unit = float((root**2).sum())
    bulk = sdp.scalar()
    constraints = [
        lmi.inside(np.eye(n), problem.cap),
        sdp.at_most(sdp.trace(root @ lmi.S @ root.T) / unit, bulk),
    ]
    if problem.objective.shape is None:
        natural = np.linalg.solve(lmi.T, np.diag(problem.scale))
        constraints.append(sdp.psd(lmi.S - bulk * (_THINNEST * unit / n * natural @ natural.T)))
    return _REGULARISATION * (
        bulk + sdp.trace(lmi.U) / (U_PER_S * max(1, lmi.form.terms))
    ), constraints


def _required(lmi: Lmi, specification: Specification) -> list[sdp.Constraint]:
    problem, constraints = lmi.problem, []
    if linear := [limit for limit in problem.limits if not limit.s.any()]:
        rows, rooms = zip(*((limit.x, limit.room) for limit in linear), strict=True)
        constraints.append(lmi.inside(np.array(rows), np.array(rooms)))
    supply = problem.most_floor * (1 - specification.rate) if lmi.form.deviations.size else 0.0
    for limit, weight in zip(problem.limits, specification.weights, strict=False):
        if weight:
            row = limit.row(lmi.form) @ lmi.to_z / limit.room
            matrix = lmi.matrix(1 - weight * supply, 0.0, row[None], np.eye(1), weight)
            constraints.append(sdp.psd(matrix))
    if specification.cover and problem.box is not None:
        constraints += problem.box.within(lmi.S, lmi.T, COVER_ROOM**-4)
    return constraints


def read_sensitivities(
    lmi: Lmi, solution: sdp.Solution, dual: Floats, guard_duals: Floats
) -> Sensitivities:
    """The dual matrix is the second moment of the worst z, and each result is a mean over it."""
    n, m = lmi.form.states, lmi.form.terms
    S, U = solution[lmi.S], np.diag(solution[lmi.U])
    to_z = np.block([[S, np.zeros((n, m))], [np.zeros((m, n)), np.diag(U)]])
    moment = to_z @ dual[: n + m, : n + m] @ to_z
    rate = float((dual[:n, :n] * S).sum())
    return sensitivities_of(lmi, rate, moment, 1 / np.maximum(U, TINY), guard_duals)


def sensitivities_of(
    lmi: NormalisedForm, rate: float, moment: Floats, multipliers: Floats, guard_duals: Floats
) -> Sensitivities:
    form, n, m = lmi.form, lmi.form.states, lmi.form.terms
    terms = np.eye(n + m)[n:]
    guards, upper, lower = np.zeros((3, len(form.sectors)))
    guards[form.narrowed] = 2 * guard_duals / form.guard_bounds
    bands = np.setdiff1d(np.arange(len(form.deviations), m), form.knots)
    owners = form.owners[bands - len(form.deviations)]
    widths = np.array([abs(form.sectors[i].theta) for i in owners], dtype=float)
    for sensitivities, rows in ((upper, (lmi.V - terms)[bands]), (lower, terms[bands])):
        squares = ((rows @ moment) * rows).sum(axis=1)
        sensitivities[owners] = 2 * squares * multipliers[bands] / widths
    return Sensitivities(rate, guards, upper, lower)


def most_interior(
    problem: RegionProblem, form: LureForm, near: Floats, rate: float
) -> Candidate | None:
    """For sectors with no guards: the solution with the widest margin, if there is one."""
    lmi, margin = Lmi(problem, form, near), sdp.scalar()
    n, m, K = form.states, form.terms, lmi.preconditioner()
    constraints: list[sdp.Constraint] = [
        sdp.psd(K @ lmi.decrease(rate, 0.0) @ K.T - margin * np.eye(2 * n + m)),
        sdp.at_most(n / 2, sdp.trace(lmi.S)),
        sdp.at_most(sdp.trace(lmi.S) / n + sdp.trace(lmi.U) / (_FREE_U_PER_S * max(m, 1)), 1.0),
    ]
    solution = run(problem, form, sdp.maximize(margin, constraints))
    found = lmi.candidate(solution) if solution.found else None
    return found if found is not None and found.rate <= rate else None
