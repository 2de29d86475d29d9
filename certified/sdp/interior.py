"""A primal-dual interior-point method with Nesterov-Todd scaling and Mehrotra's corrector.

    minimise c'x  with  S = F(x) >= 0          maximise -<F(0), Z>  with  F*(Z) = c,  Z >= 0

It starts outside the feasible set, at S = F(x) + shortfall * shift with shortfall = 1. The first
full step makes the shortfall 0, and from then on every iterate is strictly feasible.
"""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from certified.deadline import Deadline
from certified.sdp.cone import UNLIMITED_REACH, Cone
from certified.sdp.expressions import Array
from certified.sdp.problem import Constraint, Problem, Solution, Status
from certified.sdp.schur import SchurComplement
from certified.sdp.stacking import compile_stacks, single_stack

NAME = "builtin"

_ITERATIONS = 200
"""Most solves take 10 to 25, so by now the path has stalled."""
_CORRECTORS = 4
"""Each reuses the factorisation, and later ones seldom lengthen the step."""
_NO_INTERIOR = "no point satisfies the inequalities strictly"
_AMPLE_REACH = 1.1
"""With this much room a full step stays inside, so more is worth nothing."""
_MISLED_MERIT, _MISLED_RATIO = 1e-5, 100
"""A corrector with less merit, and so many times less than the predictor's, gives
way to centring."""
_STEP_SHARE, _STEP_BONUS = 0.75, 0.24
"""The share of the way to the boundary that is taken, and what a straight path adds to it."""
_CENTRING_POWER = 3
"""Mehrotra's exponent, for a predictor that goes the whole way."""
_LEAST_CENTRING, _MOST_CENTRING = 0.1, 0.25
"""Of the share of the complementarity that a step aims for. The least holds while infeasible."""
_FELT_DRIFT = 0.1
"""The dual counts as infeasible while that adds this share to the gap."""
_BACKTRACKS, _BACKTRACK_FACTOR = 4, 0.7
"""Step lengths are estimates, so one that leaves the cone is shortened a few times."""
_SHORTEST_STEP = 1e-6
"""Steps this short would not finish within the iterations."""
_SMALL_SHORTFALL, _INSIDE_BY = 1e-4, 3
"""So small a shortfall is dropped, if x is inside by so many times as much."""
_ZERO_OBJECTIVE = 1e-9
"""Keeps the relative gap finite where the optimum is 0."""
_DUAL_FEASIBLE = 1e-3
"""The share of its first infeasibility at which the dual's bound is believed."""
_OPTIMAL_ROUND_OFF = 1e-4
"""With more round-off in the objective, a point is called feasible and not optimal."""
_UNBOUNDED, _RUNAWAY = 1e15, 1e18
"""Sizes of x and of the complementarity at which floats no longer see the problem's constants."""
_COLLAPSED_SHORTFALL, _COLLAPSED_X = 1e-16, 1e-8
"""Together, these show an iterate that has shrunk to 0 and not come inside."""
_OUT_OF_REACH = 1e-7
"""LMIs are infeasible if a solution would be larger than the iterate by the inverse of this."""
_LOST_SHORTFALL, _NO_SHORTFALL = 1e-14, 1e-26
"""Still outside at so small a shortfall means no interior: after a breakdown, and without one."""

_T = TypeVar("_T")


@dataclass(frozen=True)
class _Direction:
    dx: Array
    dS: Sequence[Array]
    dZ: Sequence[Array]
    primal_reach: float
    dual_reach: float

    @property
    def merit(self) -> float:
        return min(self.primal_reach, _AMPLE_REACH) * min(self.dual_reach, _AMPLE_REACH)


class _Path:
    """The iterate, and the step to the next."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.compiled = compile_stacks(problem)
        self.c = np.zeros(problem.size)
        self.offset = 0.0
        if problem.cost is not None:
            self.c, self.offset = (
                problem.jacobian(problem.cost).toarray()[0],
                problem.cost.constant.item(),
            )
        # Every stack gets the same say in the barrier. Otherwise hundreds of terms and guards
        # press the path against the few small constraints, and steps along it are short.
        rows = [stack.constant[..., 0].size for stack, _ in self.compiled]
        order = max((stack.constant.shape[1] for stack, _ in self.compiled), default=1)
        self.degree = order * max(1, len(rows))
        self.constraints = [
            Cone(stack, order / count)
            for (stack, _), count in zip(self.compiled, rows, strict=True)
        ]
        self.cones = list(self.constraints)
        if problem.volume is not None:
            self.cones.append(Cone(single_stack(problem, problem.volume), 1.0, limit=1.0))
        self.x, self.iterations = np.zeros(problem.size), 0
        self.shortfall = self.dual_shortfall = 1.0
        self.schur = SchurComplement([cone.stack for cone in self.cones], problem.size)
        self._rescale()
        self.first_residual = np.abs(self.residual)
        self.extent = max((np.abs(cone.shift).max() for cone in self.cones), default=1.0)

    def _rescale(self) -> None:
        for cone in self.cones:
            cone.rescale(self.shortfall)
        self.residual = self.c - self.schur.adjoint([cone.point for cone in self.cones])
        self.complementarity = float(sum(cone.products.sum() for cone in self.constraints))

    @property
    def drift(self) -> float:
        """What the dual's infeasibility may add to the gap, round-off aside."""
        return self.dual_shortfall * float(np.abs(self.x) @ self.first_residual)

    @property
    def objective_size(self) -> float:
        """What the gap is relative to. For log det: the same share of every semi-axis."""
        if self.problem.volume is not None:
            return self.problem.volume.shape[0]
        return abs(float(self.c @ self.x) + self.offset) + _ZERO_OBJECTIVE

    @property
    def gap(self) -> float:
        gap = self.complementarity + self.drift
        if self.problem.volume is not None:
            products = self.cones[-1].products
            gap += float((products - np.log(products) - 1).sum())
        return gap / self.objective_size

    def verdict(self, gap: float) -> tuple[Status, str] | None:
        """Why to stop here, if there is a reason."""
        if self.shortfall:
            return ("infeasible", _NO_INTERIOR) if self._is_hopeless() else None
        if self.problem.volume is None and not self.c.any():
            return "optimal", ""
        if self.gap <= gap and self.dual_shortfall <= _DUAL_FEASIBLE:
            round_off = abs(self.x @ self.residual) / self.objective_size
            return "optimal" if round_off <= max(gap, _OPTIMAL_ROUND_OFF) else "feasible", ""
        if self.drift > self.complementarity and np.abs(self.x).max() > _UNBOUNDED * self.extent:
            return "unbounded", "the objective improves without limit"
        return None

    def _is_hopeless(self) -> bool:
        """A feasible x has <F(0), Z> + x'F*(Z) >= 0: see whether it would have to be huge."""
        offset = sum(np.vdot(k.stack.constant @ k.dual_root, k.dual_root) for k in self.cones)
        within_reach = np.maximum(np.abs(self.x), 1) @ np.abs(self.c - self.residual)
        # Homogeneous LMIs that only 0 satisfies draw x there, along with the shortfall.
        collapsed = (
            self.shortfall < _COLLAPSED_SHORTFALL and np.abs(self.x).max(initial=0) < _COLLAPSED_X
        )
        # Round-off can spoil the test above when the LMIs miss by little, but Z still runs away.
        runaway = self.complementarity > _RUNAWAY * self.extent
        return bool(
            within_reach < -_OUT_OF_REACH * offset
            or collapsed
            or runaway
            or self.shortfall < _NO_SHORTFALL
        )

    def step(self) -> None:
        if self.iterations == _ITERATIONS:
            raise np.linalg.LinAlgError(f"no convergence in {_ITERATIONS} iterations")
        self.iterations += 1
        best, share = self._choose()

        def slack_roots(length: float) -> list[Array]:
            x, shortfall = self.x + length * best.dx, (1 - length) * self.shortfall
            return [cone.slack_root_at(x, shortfall) for cone in self.cones]

        def dual_roots(length: float) -> list[Array]:
            return [
                k.dual_root_after(length * dZ) for k, dZ in zip(self.cones, best.dZ, strict=True)
            ]

        primal, slacks = _backtrack(slack_roots, min(1.0, share * best.primal_reach))
        dual, duals = _backtrack(dual_roots, min(1.0, share * best.dual_reach))
        if not max(primal, dual) > _SHORTEST_STEP:
            raise np.linalg.LinAlgError("the steps have become too short")
        self.x = self.x + primal * best.dx
        self.shortfall *= 1 - primal
        self.dual_shortfall *= 1 - dual
        for cone, slack_root, dual_root in zip(self.cones, slacks, duals, strict=True):
            cone.slack_root, cone.dual_root = slack_root, dual_root
        if 0 < self.shortfall < _SMALL_SHORTFALL:
            self._drop_negligible_shortfall()
        self._rescale()

    def _drop_negligible_shortfall(self) -> None:
        """Steps may stay short of 1 long after x has come well inside."""
        with contextlib.suppress(np.linalg.LinAlgError):
            for cone in self.cones:
                cone.slack_root_at(self.x, -_INSIDE_BY * self.shortfall)
            roots = [cone.slack_root_at(self.x, 0.0) for cone in self.cones]
            for cone, root in zip(self.cones, roots, strict=True):
                cone.slack_root = root
            self.shortfall = 0.0

    def _choose(self) -> tuple[_Direction, float]:
        """A direction, and the share of the way to the boundary to go along it."""
        self.schur.factor()
        predictor = self._direction([cone.aim(0.0) for cone in self.cones])
        mu = self.complementarity / self.degree
        target = self._centring(predictor) * mu
        best = self._corrected(predictor, target)
        for _ in range(_CORRECTORS - 1):
            if min(best.primal_reach, best.dual_reach) >= _AMPLE_REACH:
                break
            candidate = self._corrected(best, target)
            if candidate.merit < best.merit:
                break
            best = candidate
        if best.merit < min(_MISLED_MERIT, predictor.merit / _MISLED_RATIO):
            centring = self._direction([cone.aim(mu) for cone in self.cones])
            best = max(best, centring, key=lambda direction: direction.merit)
        # Keep further from the boundary where the path bends.
        return best, _STEP_SHARE + _STEP_BONUS * min(
            1.0, predictor.primal_reach, predictor.dual_reach
        )

    def _direction(self, aims: Sequence[Array]) -> _Direction:
        """Newton's step: both residuals vanish, and dS + dZ = aim in each cone."""
        cones = self.cones
        right = self.schur.adjoint([aim + k.residual for k, aim in zip(cones, aims, strict=True)])
        dx, images = self.schur.solve(right - self.residual)
        dS = [image - cone.residual for cone, image in zip(cones, images, strict=True)]
        dZ = [aim - S for aim, S in zip(aims, dS, strict=True)]
        primal, dual = (
            min(map(Cone.reach, cones, side), default=UNLIMITED_REACH) for side in (dS, dZ)
        )
        return _Direction(dx, dS, dZ, primal, dual)

    def _corrected(self, guess: _Direction, mu: float) -> _Direction:
        moves = zip(self.cones, guess.dS, guess.dZ, strict=True)
        return self._direction([cone.aim(mu) - cone.curvature(dS, dZ) for cone, dS, dZ in moves])

    def _centring(self, predictor: _Direction) -> float:
        """The share of the complementarity to aim for: small if the predictor went far."""
        if not self.constraints:
            return 0.0
        primal, dual = min(1.0, predictor.primal_reach), min(1.0, predictor.dual_reach)
        moves = zip(self.constraints, predictor.dS, predictor.dZ, strict=False)
        left = sum(np.vdot(k.point + primal * dS, k.point + dual * dZ) for k, dS, dZ in moves)
        ratio = min(1.0, max(0.0, float(left) / self.complementarity))
        share: float = ratio ** max(1.0, _CENTRING_POWER * min(primal, dual) ** 2)
        # Infeasibility must fall faster than the gap, or the iterate jams against the boundary.
        outside = self.shortfall or self.drift > _FELT_DRIFT * self.complementarity
        # Bold aims cut across the bends of the path, which cautious ones crawl along.
        return min(max(share, _LEAST_CENTRING if outside else 0.0), _MOST_CENTRING)

    def solution(self, status: Status, reason: str) -> Solution:
        if self.shortfall or status == "unbounded":
            return Solution(status, NAME, reason, iterations=self.iterations)
        duals: dict[Constraint, Array] = {}
        for cone, (stack, members) in zip(self.constraints, self.compiled, strict=True):
            duals.update(zip(members, stack.duals(cone.dual), strict=True))
        ordered = [duals.get(constraint, np.zeros(0)) for constraint in self.problem.constraints]
        return self.problem.solution(status, NAME, self.x, ordered, self.iterations)


def _backtrack(attempt: Callable[[float], _T], length: float) -> tuple[float, _T]:
    for _ in range(_BACKTRACKS):
        try:
            return length, attempt(length)
        except np.linalg.LinAlgError:
            length *= _BACKTRACK_FACTOR
    return length, attempt(length)


def solve_interior(problem: Problem, deadline: Deadline, gap: float) -> Solution:
    """Follow the central path until the relative gap is reached, or no step can be made."""
    with np.errstate(all="ignore"):
        path = _Path(problem)
        try:
            while (verdict := path.verdict(gap)) is None:
                if deadline.remaining == 0:
                    return path.solution(
                        "timeout" if path.shortfall else "feasible", "the time ran out"
                    )
                path.step()
        except np.linalg.LinAlgError as error:
            return path.solution(*_after_breakdown(path.shortfall, str(error)))
        status, reason = verdict
        return path.solution(status, reason)


def _after_breakdown(shortfall: float, cause: str) -> tuple[Status, str]:
    if shortfall == 0:
        return "feasible", ""
    if shortfall < _LOST_SHORTFALL:
        return "infeasible", _NO_INTERIOR
    return "failed", f"the built-in solver broke down: {cause}"
