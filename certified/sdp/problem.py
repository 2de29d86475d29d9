"""Constraints, problems and solutions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from certified.sdp.expressions import AffineMatrix, Array, Operand, Unknowns, lift

_ASYMMETRY = 1e-6
"""More than round-off can leave in a matrix that was written to be symmetric."""


@dataclass(frozen=True, eq=False)
class Semidefinite:
    """matrix >= 0. Its dual value is a matrix of the same order."""

    matrix: AffineMatrix


@dataclass(frozen=True, eq=False)
class Nonnegative:
    """Every entry is >= 0. Its dual value is flat, with one number per entry."""

    entries: AffineMatrix


@dataclass(frozen=True, eq=False)
class Guards:
    """[S, L_j'; L_j, bounds_j] >= 0 for each row j. Its dual value has one number per bound."""

    S: AffineMatrix
    L: AffineMatrix
    bounds: AffineMatrix


Constraint: TypeAlias = Semidefinite | Nonnegative | Guards


def psd(matrix: Operand, margin: float = 0.0) -> Semidefinite:
    """matrix >= margin I, for a symmetric expression."""
    M = lift(matrix)
    _require_symmetric(M)
    return Semidefinite(M - margin * np.eye(M.shape[0]))


def at_most(small: Operand, large: Operand) -> Nonnegative:
    """small <= large, entry by entry. A number or a 1x1 side stands against every entry."""
    a, b = lift(small), lift(large)
    shape = b.shape if a.shape == (1, 1) else a.shape
    a, b = (M * np.ones(shape) if M.shape == (1, 1) else M for M in (a, b))
    return Nonnegative(b - a)


def guards(S: Operand, L: Operand, bounds: Operand) -> Guards:
    """L_j S^-1 L_j' <= bounds_j for each row of L: one small LMI per row, solved as a batch."""
    S, L = lift(S), lift(L)
    _require_symmetric(S)
    column = lift(bounds)
    if column.shape == (1, 1):
        column = column * np.ones(L.shape[0])
    if L.shape[1] != S.shape[0] or column.shape != (L.shape[0], 1):
        raise ValueError(f"S is {S.shape} and bounds is {column.shape}, but L is {L.shape}")
    return Guards(S, L, column)


def _require_symmetric(M: AffineMatrix) -> None:
    """Catch a forgotten transpose, by trying one arbitrary point."""
    if M.shape[0] != M.shape[1]:
        raise ValueError(f"a {M.shape} expression is not square")
    point = {
        t.pattern.unknowns: np.cos(np.arange(1.0, t.pattern.unknowns.size + 1)) for t in M.terms
    }
    with np.errstate(all="ignore"):
        value = M.value(point)
        if np.abs(value - value.T).max(initial=0) > _ASYMMETRY * np.abs(value).max(initial=1):
            raise ValueError("the expression is not symmetric")


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost - log det(volume) under the constraints; either part may be absent."""

    constraints: Sequence[Constraint]
    cost: AffineMatrix | None = None
    volume: AffineMatrix | None = None
    sign: float = 1.0  # the objective as its author wrote it is `sign` times the one minimised

    def __post_init__(self) -> None:
        if self.cost is not None and self.cost.shape != (1, 1):
            raise ValueError(f"the objective is {self.cost.shape}, not 1x1")

    @property
    def expressions(self) -> list[AffineMatrix]:
        parts = [M for constraint in self.constraints for M in vars(constraint).values()]
        return parts + [M for M in (self.cost, self.volume) if M is not None]

    @cached_property
    def places(self) -> dict[Unknowns, slice]:
        """Where each variable lies in the vector of all unknowns."""
        places, end = {}, 0
        for unknowns in dict.fromkeys(
            t.pattern.unknowns for M in self.expressions for t in M.terms
        ):
            places[unknowns] = slice(end, end + unknowns.size)
            end += unknowns.size
        return places

    @cached_property
    def size(self) -> int:
        """The number of unknowns."""
        return sum(unknowns.size for unknowns in self.places)

    def jacobian(self, M: AffineMatrix) -> Any:
        """The sparse map from all unknowns to the entries of M, row by row."""
        shape = (M.constant.size, self.size)
        total = sparse.csr_array(shape)
        for term in M.terms:
            J, start = term.jacobian(), self.places[term.pattern.unknowns].start
            total = total + sparse.csr_array((J.data, J.indices + start, J.indptr), shape)
        return total

    def solution(
        self, status: "Status", solver: str, x: Array, duals: Sequence[Array], iterations: int = 0
    ) -> "Solution":
        values = {unknowns: x[place] for unknowns, place in self.places.items()}
        objective = 0.0 if self.cost is None else self.cost.value(values).item()
        if self.volume is not None:
            objective -= float(np.linalg.slogdet(self.volume.value(values))[1])
        paired = dict(zip(self.constraints, duals, strict=True))
        return Solution(status, solver, "", self.sign * objective, iterations, values, paired)


def minimize(cost: AffineMatrix, constraints: Sequence[Constraint]) -> Problem:
    return Problem(tuple(constraints), cost)


def maximize(gain: AffineMatrix, constraints: Sequence[Constraint]) -> Problem:
    return Problem(tuple(constraints), -gain, sign=-1.0)


def maximize_log_det(matrix: AffineMatrix, constraints: Sequence[Constraint]) -> Problem:
    _require_symmetric(matrix)
    return Problem(tuple(constraints), volume=matrix, sign=-1.0)


def feasibility(constraints: Sequence[Constraint]) -> Problem:
    return Problem(tuple(constraints))


Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unbounded", "timeout", "failed"]


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer, which proves nothing. "feasible" is a point short of the asked gap."""

    status: Status
    solver: str
    reason: str = ""
    objective: float = float("nan")
    iterations: int = 0
    values: Mapping[Unknowns, Array] = field(default_factory=dict, repr=False)
    duals: Mapping[Constraint, Array] = field(default_factory=dict, repr=False)

    @property
    def found(self) -> bool:
        """Whether there are values to read."""
        return self.status in ("optimal", "feasible")

    def __getitem__(self, M: AffineMatrix) -> Array:
        """The value of any expression, as a 2-D array. A variable that nothing constrains is 0."""
        if not self.found:
            raise ValueError(f"a solution with status {self.status!r} has no values")
        unused = {t.pattern.unknowns: np.zeros(t.pattern.unknowns.size) for t in M.terms}
        return M.value({**unused, **self.values})

    def dual(self, constraint: Constraint) -> Array:
        """How fast the objective improves as the constraint is loosened; never negative."""
        return self.duals[constraint]
