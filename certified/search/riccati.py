"""The route with no SDP: a Riccati equation gives P, and gradients tune what goes into it.

For fixed multipliers, rows H and a forcing Q = G G', the equation

    rate P = Q + max over w of (F z)' P (F z) + facts(z),      z = (x, w),

makes the decrease condition hold. Solving it costs O(n^3), and so does the gradient of any
function of P, through one adjoint Lyapunov equation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from certified.exact import Floats
from certified.search.candidate import Candidate
from certified.search.descent import descend
from certified.search.goals import Goal, soft_maximum
from certified.search.setting import Setting, gramian
from certified.search.system import Frame, System, inverse

_MARGIN = 1e-4
_POWERS = (6, 20, 60, 200)
"""Maxima are softened to norms of these powers, one after another."""


def work(system: System) -> float:
    """The multiply-adds of one solution with its gradient."""
    n, m = system.states, system.terms
    return 250 * n**3 + 6 * (n + m) * m**2 + 1e7


@dataclass(frozen=True)
class _Point:
    multipliers: Floats
    H: Floats
    G: Floats


Score = Callable[[Floats, Floats], tuple[float, Floats, Floats]]
"""From P and H: a value to minimise, and its gradients in P and in H."""


class _Equation(Frame):
    def __init__(self, setting: Setting, system: System, near: Floats, rate: float) -> None:
        super().__init__(system, near)
        self.setting, self.rate = setting, rate
        self.strength = 1.0
        """Scales the effect of every term. Below 1 the equation is easier, and proves nothing."""

    def _parts(self, point: _Point) -> tuple[Floats, Floats, Floats, Floats]:
        """The step A x + B w, and the facts' second factors C x - E w."""
        n, m = self.system.states, self.system.terms
        C = self.V[:, :n].copy()
        C[self.system.knots] += point.H
        E = (1 - _MARGIN) * np.eye(m) - self.strength * self.V[:, n:]
        return self.F[:, :n], self.strength * self.F[:, n:], C, E

    def solve(self, point: _Point) -> tuple[Floats, Floats] | None:
        """P, and the worst terms w = K x; None where there is no solution."""
        self.setting.meter.spent += work(self.system)
        A, B, C, E = self._parts(point)
        N, R = point.multipliers[:, None] * C, point.multipliers[:, None] * E
        R = R + R.T
        try:
            with np.errstate(over="raise", invalid="raise"):
                softness = inverse(R)
                middle = (A + B @ softness @ N) / np.sqrt(self.rate)
                forcing = (point.G @ point.G.T + N.T @ softness @ N) / self.rate
                P = _doubling(middle, B @ softness @ B.T, forcing)
                return P, inverse(R - B.T @ P @ B) @ (B.T @ P @ A + N)
        except (ValueError, FloatingPointError):
            return None

    def gradient(self, point: _Point, K: Floats, by_P: Floats) -> _Point:
        """Pull a gradient in P back to the logarithms of the multipliers, to H and to G."""
        A, B, C, E = self._parts(point)
        X = gramian((A + B @ K) / np.sqrt(self.rate), by_P / self.rate, 40)
        pull = 2 * point.multipliers[:, None] * (K @ X)
        return _Point((pull * (C - E @ K)).sum(axis=1), pull[self.system.knots], 2 * X @ point.G)

    def tune(self, start: _Point, score: Score, evaluations: int, shapes: bool) -> _Point:
        """Lower the score over the multipliers, and over H and G too if `shapes`."""
        n, m, k = self.system.states, self.system.terms, len(start.H)
        lengths = np.linalg.norm(self.V[self.system.knots, :n], axis=1, keepdims=True)

        def unpack(x: Floats) -> _Point:
            multipliers = start.multipliers * np.exp(x[:m])
            if not shapes:
                return _Point(multipliers, start.H, start.G)
            H, G = x[m : m + k * n].reshape(k, n), x[m + k * n :].reshape(n, n)
            return _Point(multipliers, start.H + lengths * H, start.G + G)

        def objective(x: Floats) -> tuple[float, Floats] | None:
            point = unpack(x)
            if (solved := self.solve(point)) is None:
                return None
            with np.errstate(all="ignore"):
                value, by_P, by_H = score(solved[0], point.H)
                by = self.gradient(point, solved[1], by_P)
            parts = [by.multipliers, ((by.H + by_H) * lengths).ravel(), by.G.ravel()]
            gradient = np.concatenate(parts) if shapes else by.multipliers
            return (value, gradient) if np.isfinite(gradient).all() else None

        return unpack(descend(objective, np.zeros(m + shapes * (k + n) * n), evaluations))

    def candidate(self, point: _Point) -> Candidate | None:
        if (solved := self.solve(point)) is None:
            return None
        restored = self.restore(solved[0], point.multipliers, point.H)
        found = Candidate(self.setting, self.system, *restored)
        return found if found.rate < self.setting.worst_rate else None


def _doubling(A: Floats, G: Floats, Q: Floats) -> Floats:
    """The least P = Q + A' P (I - G P)^-1 A, by doubling the horizon. Raises if it blows up."""
    n, P = len(A), Q
    for _ in range(45):
        solved = np.linalg.solve(np.eye(n) - G @ P, np.hstack([A, G]))
        added = A.T @ P @ solved[:, :n]
        P = P + (added + added.T) / 2
        np.linalg.cholesky(P)
        if np.abs(added).max() <= 1e-13 * np.abs(P).max():
            return P
        if np.diag(added).min() < -1e-9 * np.abs(P).max():
            break
        A, G = A @ solved[:, :n], G + A @ solved[:, n:] @ A.T
    raise np.linalg.LinAlgError("the Riccati equation has no solution")


def _log_trace(P: Floats, H: Floats) -> tuple[float, Floats, Floats]:
    return float(np.log(np.trace(P))), np.eye(len(P)) / np.trace(P), np.zeros_like(H)


def _first_point(equation: _Equation, evaluations: int) -> _Point | None:
    """Weaken the terms until the equation has a solution, then tune them back to full strength."""
    system, meter = equation.system, equation.setting.meter
    n, last = system.states, meter.spent + evaluations * work(system)
    # These rows cancel each dead zone's input, so that at first only the bands matter.
    H = -0.8 * equation.V[system.knots, :n]
    slack = np.sqrt(equation.rate - equation.setting.best_rate)
    point = _Point(np.ones(system.terms), H, 0.01 * slack * np.eye(n))
    while equation.solve(point) is None:
        equation.strength /= 2
        if equation.strength < 1e-6:
            return None
    while equation.strength < 1:
        tuned = equation.tune(point, _log_trace, 20, shapes=False)
        point, reached = _Point(4 * tuned.multipliers, H, tuned.G), equation.strength
        equation.strength = min(1.0, 4 * reached)
        while equation.solve(point) is None:
            equation.strength = (reached + equation.strength) / 2
            if equation.strength < 1.002 * reached or meter.spent > last:
                return None
    return equation.tune(point, _log_trace, min(20, evaluations // 10), shapes=False)


def _size_score(equation: _Equation, goal: Goal, power: float) -> Score:
    """About -2 log(size), once the ellipsoid is scaled to touch its tightest guard."""
    system, setting, back = equation.system, equation.setting, equation.back
    limits = [limit.row(system)[: system.states] / limit.room for limit in setting.limits]
    guards = system.guard_rows / system.guard_bounds[:, None]
    fixed = np.vstack([guards, np.diag(1 / setting.cap), *limits]) @ equation.T
    per_bound = (equation.d[system.knots] / system.knot_bounds)[:, None]

    def score(P: Floats, H: Floats) -> tuple[float, Floats, Floats]:
        smallness, by_P = goal.smooth(back.T @ P @ back, power)
        rows = np.vstack([per_bound * H, fixed])
        reach = rows @ inverse(P)
        load, weights = soft_maximum((reach * rows).sum(axis=1), power)
        by_H = 2 * per_bound * (weights[:, None] * reach)[: len(H)]
        return smallness + load, back @ by_P @ back.T - (reach.T * weights) @ reach, by_H

    return score


def any_solution(
    setting: Setting, system: System, rate: float, evaluations: int
) -> Candidate | None:
    """A solution with no regard for its size."""
    equation = _Equation(setting, system, setting.first_guess, rate)
    point = _first_point(equation, evaluations)
    return None if point is None else equation.candidate(point)


def largest(
    setting: Setting, system: System, goal: Goal, rate: float, evaluations: int
) -> Candidate | None:
    """As large an ellipsoid as so many evaluations reach. The goal must leave its shape free."""
    equation = _Equation(setting, system, setting.first_guess, rate)
    point = _first_point(equation, evaluations)
    found = None if point is None else equation.candidate(point)
    for power in _POWERS:
        if point is None or found is None:
            break
        # The frame of the best ellipsoid so far is the preconditioner of the next descent.
        forcing = equation.back.T @ point.G
        equation = _Equation(setting, system, found.S, rate)
        H = found.H @ equation.T / equation.d[system.knots, None]
        G = linalg.polar(equation.T.T @ forcing, "left")[1]
        point = _Point(found.multipliers * equation.d**2, H, G)
        score = _size_score(equation, goal, power)
        point = equation.tune(point, score, evaluations // len(_POWERS), shapes=True)
        if (tuned := equation.candidate(point)) is None:
            break
        found = tuned
    return found
