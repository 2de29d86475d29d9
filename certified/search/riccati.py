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
from certified.search.lure import LureForm, NormalisedForm
from certified.search.matrices import gramian, inverse
from certified.search.objectives import Objective, soft_maximum
from certified.search.problem import RegionProblem

_MARGIN = 1e-4
"""Keeps the terms' block definite through rounding."""
_STAGES = ((6, 60), (20, 30), (60, 10), (200, 3))
"""The power of the norm that stands in for a maximum, and the barrier's weight, stage by stage."""
_PROBE = 1.001
"""The barrier is the growth of log trace(P) when every term is made this much stronger."""
_WORK_PER_STATE_CUBE, _WORK_PER_TERM_CUBE, _OVERHEAD = 250, 6, 2e7
"""A fit to the time of one solution."""
_DOUBLINGS, _ADJOINT_DOUBLINGS = 45, 40
"""A sum that needs a longer horizon lies too near the edge to be of use."""
_CONVERGED, _BLOWN_UP = 1e-13, 1e-9
"""Relative terms: one that is round-off, and a negative one that is not."""
_FIRST_FORCING = 0.01
"""Small beside the terms, so that it hardly bears on whether there is a solution."""
_LEAST_STRENGTH, _LEAST_PROGRESS = 1e-6, 1.002
"""Where the terms must be weaker, or gain less in a round, full strength is out of reach."""
_STRENGTH_STEP = 4
"""The most that strength grows in a round. The multipliers grow alike, to stay feasible."""
_ROUND_SOLUTIONS, _LAST_ROUND_DIVISOR = 20, 10
"""A round only has to make room for the next. The last takes a small part of the effort."""
_CANCELLED, _NEARLY_ALL_CANCELLED = 0.8, 0.99
"""Of a dead zone's input, at the start. More is surer to be feasible, and gives a
smaller region."""


def work(form: LureForm) -> float:
    """The multiply-adds of one solution with its gradient."""
    n, m = form.states, form.terms
    return _WORK_PER_STATE_CUBE * n**3 + _WORK_PER_TERM_CUBE * (n + m) * m**2 + _OVERHEAD


@dataclass(frozen=True)
class _Parameters:
    multipliers: Floats
    H: Floats
    G: Floats


Score = Callable[[Floats, Floats], tuple[float, Floats, Floats]]
"""From P and H: a value to minimise, and its gradients in P and in H."""


class _Riccati(NormalisedForm):
    """`strength` scales the effect of every term. Below 1 that is easier, and proves nothing."""

    def __init__(self, problem: RegionProblem, form: LureForm, near: Floats, rate: float) -> None:
        super().__init__(form, near)
        self.problem, self.rate = problem, rate

    def _parts(self, point: _Parameters, strength: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The step A x + B w, and the facts' second factors C x - E w."""
        n, m = self.form.states, self.form.terms
        C = self.V[:, :n].copy()
        C[self.form.knots] += point.H
        E = (1 - _MARGIN) * np.eye(m) - strength * self.V[:, n:]
        return self.F[:, :n], strength * self.F[:, n:], C, E

    def solve(self, point: _Parameters, strength: float) -> tuple[Floats, Floats] | None:
        """P, and the worst terms w = K x; None where there is no solution."""
        self.problem.counter.spent += work(self.form)
        A, B, C, E = self._parts(point, strength)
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

    def score(
        self, point: _Parameters, strength: float, score: Score
    ) -> tuple[float, _Parameters] | None:
        """The score, and its gradient in the logarithms of the multipliers, in H and in G."""
        if (solved := self.solve(point, strength)) is None:
            return None
        (P, K), (A, B, C, E) = solved, self._parts(point, strength)
        with np.errstate(all="ignore"):
            value, by_P, by_H = score(P, point.H)
            X = gramian((A + B @ K) / np.sqrt(self.rate), by_P / self.rate, _ADJOINT_DOUBLINGS)
            pull = 2 * point.multipliers[:, None] * (K @ X)
            by_multipliers = (pull * (C - E @ K)).sum(axis=1)
            gradient = _Parameters(by_multipliers, by_H + pull[self.form.knots], 2 * X @ point.G)
        return (value, gradient) if np.isfinite(X).all() and np.isfinite(value) else None

    def tune(
        self, start: _Parameters, scores: dict[float, Score], solutions: int, shapes: bool = False
    ) -> _Parameters:
        """Lower a sum of scores, one per strength, over the multipliers, or all if `shapes`."""
        n, m, k = self.form.states, self.form.terms, len(start.H)
        lengths = np.linalg.norm(self.V[self.form.knots, :n], axis=1, keepdims=True)

        def unpack(x: Floats) -> _Parameters:
            multipliers = start.multipliers * np.exp(x[:m])
            if not shapes:
                return _Parameters(multipliers, start.H, start.G)
            H, G = x[m : m + k * n].reshape(k, n), x[m + k * n :].reshape(n, n)
            return _Parameters(multipliers, start.H + lengths * H, start.G + G)

        def cost(x: Floats) -> tuple[float, Floats] | None:
            point, total, gradient = unpack(x), 0.0, np.zeros_like(x)
            for strength, score in scores.items():
                if (scored := self.score(point, strength, score)) is None:
                    return None
                total, by = total + scored[0], scored[1]
                gradient += np.r_[by.multipliers, (by.H * lengths).ravel(), by.G.ravel()][: len(x)]
            return total, gradient

        x = np.zeros(m + shapes * (k + n) * n)
        return unpack(descend(cost, x, solutions // len(scores)))

    def candidate(self, point: _Parameters) -> Candidate | None:
        if (solved := self.solve(point, 1.0)) is None:
            return None
        restored = self.restore(solved[0], point.multipliers, point.H)
        found = Candidate(self.problem, self.form, *restored)
        return found if found.rate < self.problem.worst_rate else None


def _doubling(A: Floats, G: Floats, Q: Floats) -> Floats:
    """The least P = Q + A' P (I - G P)^-1 A, by doubling the horizon. Raises if it blows up."""
    n, P = len(A), np.asarray(Q)
    for _ in range(_DOUBLINGS):
        solved = np.linalg.solve(np.eye(n) - G @ P, np.hstack([A, G]))
        added = A.T @ P @ solved[:, :n]
        P = np.asarray(P + (added + added.T) / 2)
        np.linalg.cholesky(P)
        if np.abs(added).max() <= _CONVERGED * np.abs(P).max():
            return P
        if np.diag(added).min() < -_BLOWN_UP * np.abs(P).max():
            break
        A, G = A @ solved[:, :n], G + A @ solved[:, n:] @ A.T
    raise np.linalg.LinAlgError("the Riccati equation has no solution")


def _log_trace(weight: float) -> Score:
    def score(P: Floats, H: Floats) -> tuple[float, Floats, Floats]:
        trace = float(np.trace(P))
        return weight * np.log(trace), weight / trace * np.eye(len(P)), np.zeros_like(H)

    return score


def _first_point(equation: _Riccati, solutions: int, cancelled: float) -> _Parameters | None:
    """Weaken the terms until the equation has a solution, then tune them back to full strength.

    H cancels a share of each dead zone's input, which narrows the dead zone's sector.
    """
    form, counter = equation.form, equation.problem.counter
    n, last = form.states, counter.spent + solutions * work(form)
    H = -cancelled * equation.V[form.knots, :n]
    slack = np.sqrt(equation.rate - equation.problem.best_rate)
    point, strength = (
        _Parameters(np.ones(form.terms), H, _FIRST_FORCING * slack * np.eye(n)),
        _PROBE,
    )
    while equation.solve(point, strength) is None:
        strength /= 2
        if strength < _LEAST_STRENGTH:
            return None
    while strength < _PROBE:
        tuned = equation.tune(point, {strength: _log_trace(1)}, _ROUND_SOLUTIONS)
        point, reached = _Parameters(_STRENGTH_STEP * tuned.multipliers, H, tuned.G), strength
        strength = min(_PROBE, _STRENGTH_STEP * reached)
        while equation.solve(point, strength) is None:
            strength = (reached + strength) / 2
            if strength < _LEAST_PROGRESS * reached or counter.spent > last:
                return None
    return equation.tune(
        point, {_PROBE: _log_trace(1)}, min(_ROUND_SOLUTIONS, solutions // _LAST_ROUND_DIVISOR)
    )


def _size_score(equation: _Riccati, objective: Objective, power: float, barrier: float) -> Score:
    """About -2 log(size), once the ellipsoid is scaled to touch its tightest guard."""
    form, problem, back = equation.form, equation.problem, equation.back
    limits = [limit.row(form)[: form.states] / limit.room for limit in problem.limits]
    guards = form.guard_rows / form.guard_bounds[:, None]
    fixed = np.vstack([guards, np.diag(1 / problem.cap), *limits]) @ equation.T
    per_bound = (equation.d[form.knots] / form.knot_bounds)[:, None]

    def score(P: Floats, H: Floats) -> tuple[float, Floats, Floats]:
        smallness, by_model_P = objective.smoothed(back.T @ P @ back, power)
        rows = np.vstack([per_bound * H, fixed])
        reach = rows @ inverse(P)
        load, weights = soft_maximum((reach * rows).sum(axis=1), power)
        base, by_P, _ = _log_trace(-barrier)(P, H)
        by_P += back @ by_model_P @ back.T - (reach.T * weights) @ reach
        return base + smallness + load, by_P, 2 * per_bound * (weights[:, None] * reach)[: len(H)]

    return score


def any_solution(
    problem: RegionProblem, form: LureForm, rate: float, solutions: int
) -> Candidate | None:
    """A solution with no regard for its size, from at most about so many Riccati solutions."""
    equation = _Riccati(problem, form, problem.first_guess, rate)
    point = _first_point(equation, solutions, 1.0)
    return None if point is None else equation.candidate(point)


def largest(
    problem: RegionProblem, form: LureForm, objective: Objective, rate: float, solutions: int
) -> Candidate | None:
    """As large an ellipsoid as so many Riccati solutions reach. Its shape must be free."""
    equation = _Riccati(problem, form, problem.first_guess, rate)
    for_start = solutions // len(_STAGES) + 2 * _ROUND_SOLUTIONS
    point = _first_point(equation, for_start, _CANCELLED)
    if point is None and form.knots.size:
        point = _first_point(equation, for_start, _NEARLY_ALL_CANCELLED)
    found = None if point is None else equation.candidate(point)
    for power, barrier in _STAGES:
        if point is None or found is None:
            break
        # The frame of the best ellipsoid so far is the preconditioner of the next descent.
        forcing = equation.back.T @ point.G
        equation = _Riccati(problem, form, found.S, rate)
        H = found.H @ equation.T / equation.d[form.knots, None]
        G = linalg.polar(equation.T.T @ forcing, "left")[1]
        point = _Parameters(found.multipliers * equation.d**2, H, G)
        scores = {
            _PROBE: _log_trace(barrier),
            1.0: _size_score(equation, objective, power, barrier),
        }
        point = equation.tune(point, scores, solutions // len(_STAGES), shapes=True)
        if (tuned := equation.candidate(point)) is None:
            break
        found = tuned
    return found
