"""The paper's LMIs in S = P^-1, U = 1 / multipliers and L = H S, for any choice of sectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certified import sdp
from certified.exact import Floats
from certified.search.candidate import COVER_ROOM, Candidate, Prices
from certified.search.goals import Goal
from certified.search.setting import Setting
from certified.search.system import Frame, System, inverse

_GAP = 1e-4
_THRIFT = 1e-4
"""The weight on size that the goal does not ask for, which keeps P well conditioned."""
_THINNEST = 1e-6
"""The least ratio of the squares of two axes, in natural units."""


def unknowns(system: System) -> int:
    n = system.states
    return n * (n + 1) // 2 + system.terms + n * len(system.knots)


def work(system: System, iterations: int = 0) -> float:
    """The multiply-adds of one solve, with the interpreter's overhead counted as some."""
    size, order = unknowns(system), 2 * system.states + system.terms
    expected = 15 + min(len(system.knots) // 5, 60)
    return (iterations or expected) * (size**3 / 6 + 500 * size**2 + 25 * order**3 + 6e7)


def run(setting: Setting, system: System, problem: sdp.Problem, gap: float = _GAP) -> sdp.Solution:
    """Solve with the user's solver, and count the work."""
    solution = sdp.solve(problem, setting.options.solver, gap=gap)
    setting.meter.spent += work(system, solution.iterations)
    return solution


class Lmi(Frame):
    """The unknowns and the decrease condition."""

    def __init__(self, setting: Setting, system: System, near: Floats) -> None:
        super().__init__(system, near)
        n, m = system.states, system.terms
        self.setting = setting
        fixed = setting.goal.shape is not None
        self.S = sdp.scalar() * np.eye(n) if fixed else sdp.symmetric(n)
        self.U = sdp.diagonal(m)
        self.L = sdp.full(len(system.knots), n)

    def matrix(
        self, rate: float, margin: float, rows: Floats, corner: sdp.Expression | Floats,
        weight: float = 1.0,
    ) -> sdp.Expression:  # fmt: skip
        """[rate diag(P, 0) - weight * facts, rows'; rows, corner], after the change of unknowns."""
        n, m, S, U = self.system.states, self.system.terms, self.S, self.U
        knots = np.eye(m)[:, self.system.knots]
        coupling = -weight * (self.V[:, :n] @ S + knots @ self.L)
        terms = sdp.he(weight * ((1 - margin) * np.eye(m) - self.V[:, n:]) @ U)
        return sdp.symmetric_block(
            [[rate * S], [coupling, terms], [rows[:, :n] @ S, rows[:, n:] @ U, corner]]
        )

    def decrease(self, rate: float, margin: float) -> sdp.Expression:
        return self.matrix(rate, margin, self.F, self.S)

    def evener(self) -> Floats:
        """A congruence for `decrease`. In a fast-sampled loop it magnifies the step's change."""
        n, m = self.system.states, self.system.terms
        K, change = np.eye(2 * n + m), np.linalg.norm(self.F[:, :n] - np.eye(n), 2)
        if 0 < change < 0.02:
            K[:n] = (K[:n] - K[n + m :]) / np.sqrt(change)
        return K

    def inside(self, rows: Floats, bounds: Floats) -> sdp.Constraint:
        """|rows x| <= bounds on the ellipsoid."""
        rows = rows @ self.T / bounds[:, None]
        return sdp.at_most(sdp.diag(rows @ self.S @ rows.T), 1.0)

    def candidate(self, solution: sdp.Solution, prices: Prices | None = None) -> Candidate | None:
        """The solution in the model's units; None unless it makes V shrink."""
        U = np.diag(solution[self.U])
        if not (U > 0).all():
            return None
        try:
            P = inverse(solution[self.S])
            restored = self.restore(P, 1 / U, solution[self.L] @ P)
            found = Candidate(self.setting, self.system, *restored, prices, by_sdp=True)
            return found if found.rate < self.setting.worst_rate else None
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True)
class Demands:
    """What one solve asks for."""

    goal: Goal
    rate: float
    margin: float
    cover: bool = False
    """Whether the initial box is a constraint."""
    weights: Sequence[float] = ()
    """For each limit that involves neurons, the weight on the facts; 0 leaves it out."""


def largest(setting: Setting, system: System, near: Floats, demands: Demands) -> Candidate | None:
    """The largest ellipsoid by one SDP, which is best conditioned if the answer is like `near`."""
    lmi = Lmi(setting, system, near)
    K = lmi.evener()
    decrease = sdp.psd(K @ lmi.decrease(demands.rate, demands.margin) @ K.T)
    guards = lmi.inside(system.guard_rows, system.guard_bounds)
    scaled_rows = np.diag(lmi.d[system.knots] / system.knot_bounds) @ lmi.L
    posed = demands.goal.pose(lmi.S, lmi.T)
    thrift, conditioning = _conditioning(lmi)
    constraints = [decrease, guards, *posed.constraints, *conditioning, *_required(lmi, demands)]
    if system.knots.size:
        constraints.append(sdp.guards(lmi.S, scaled_rows, 1.0))
    cost = thrift if posed.cost is None else thrift + posed.cost
    solution = run(setting, system, sdp.Problem(tuple(constraints), cost, posed.volume))
    if not solution.found:
        return None
    unit = system.states if posed.cost is None else abs(solution[posed.cost].item())
    dual, guard_duals = (solution.dual(c) / max(unit, 1e-300) for c in (decrease, guards))
    return lmi.candidate(solution, _prices(lmi, solution, K.T @ dual @ K, guard_duals))


def _conditioning(lmi: Lmi) -> tuple[sdp.Expression, list[sdp.Constraint]]:
    """A small cost and loose bounds, which keep the ellipsoid finite and not too thin."""
    setting, n = lmi.setting, lmi.system.states
    root = np.linalg.solve(np.linalg.cholesky(setting.reference), lmi.T)
    unit = float((root**2).sum())
    bulk = sdp.scalar()
    constraints = [
        lmi.inside(np.eye(n), setting.cap),
        sdp.at_most(sdp.trace(root @ lmi.S @ root.T) / unit, bulk),
    ]
    if setting.goal.shape is None:
        natural = np.linalg.solve(lmi.T, np.diag(setting.scale))
        constraints.append(sdp.psd(lmi.S - bulk * (_THINNEST * unit / n * natural @ natural.T)))
    return _THRIFT * (bulk + sdp.trace(lmi.U) / (100 * max(1, lmi.system.terms))), constraints


def _required(lmi: Lmi, demands: Demands) -> list[sdp.Constraint]:
    setting, constraints = lmi.setting, []
    if linear := [limit for limit in setting.limits if not limit.s.any()]:
        rows, rooms = zip(*((limit.x, limit.room) for limit in linear), strict=True)
        constraints.append(lmi.inside(np.array(rows), np.array(rooms)))
    for limit, weight in zip(setting.limits, demands.weights, strict=False):
        if weight:
            row = limit.row(lmi.system) @ lmi.to_z / limit.room
            constraints.append(sdp.psd(lmi.matrix(1.0, 0.0, row[None], np.eye(1), weight)))
    if demands.cover and setting.box is not None:
        constraints += setting.box.within(lmi.S, lmi.T, COVER_ROOM**-4)
    return constraints


def _prices(lmi: Lmi, solution: sdp.Solution, dual: Floats, guard_duals: Floats) -> Prices:
    """The dual matrix is the second moment of the worst z, and each price is a mean over it."""
    system, n, m = lmi.system, lmi.system.states, lmi.system.terms
    S, U = solution[lmi.S], np.diag(solution[lmi.U])
    to_z = np.block([[S, np.zeros((n, m))], [np.zeros((m, n)), np.diag(U)]])
    moment = to_z @ dual[: n + m, : n + m] @ to_z
    terms = np.eye(n + m)[n:]
    guards, upper, lower = np.zeros((3, len(system.sectors)))
    guards[system.narrowed] = 2 * guard_duals / system.guard_bounds
    bands = np.setdiff1d(np.arange(m), system.knots)
    widths = np.array([abs(system.sectors[i].theta) for i in system.owners[bands]], dtype=float)
    for prices, rows in ((upper, (lmi.V - terms)[bands]), (lower, terms[bands])):
        squares = ((rows @ moment) * rows).sum(axis=1)
        prices[system.owners[bands]] = 2 * squares / (np.maximum(U[bands], 1e-300) * widths)
    return Prices(float((dual[:n, :n] * S).sum()), guards, upper, lower)


def most_interior(setting: Setting, system: System, near: Floats, rate: float) -> Candidate | None:
    """For sectors with no guards: the solution with the widest margin, if there is one."""
    lmi, margin = Lmi(setting, system, near), sdp.scalar()
    n, m, K = system.states, system.terms, lmi.evener()
    constraints: list[sdp.Constraint] = [
        sdp.psd(K @ lmi.decrease(rate, 0.0) @ K.T - margin * np.eye(2 * n + m)),
        sdp.at_most(n / 2, sdp.trace(lmi.S)),
        sdp.at_most(sdp.trace(lmi.S) / n + sdp.trace(lmi.U) / (1000 * max(m, 1)), 1.0),
    ]
    solution = run(setting, system, sdp.maximize(margin, constraints))
    found = lmi.candidate(solution) if solution.found else None
    return found if found is not None and found.rate <= rate else None
