"""Sort a problem's constraints into stacks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from certified.sdp.bordered import Bordered
from certified.sdp.expressions import AffineMatrix
from certified.sdp.factored import Factored
from certified.sdp.problem import Constraint, Guards, Nonnegative, Problem
from certified.sdp.stacks import ConstraintStack, Explicit, Scalars

# An LMI is written out when its coefficients are at most this many numbers.
_EXPLICIT_LIMIT = 30_000
"""The coefficients up to which writing an LMI out is quicker than using its structure."""


def compile_stacks(problem: Problem) -> list[tuple[ConstraintStack, Sequence[Constraint]]]:
    """Each stack with the constraints in it. Empty constraints are left out."""
    stacks: list[tuple[ConstraintStack, Sequence[Constraint]]] = []
    scalars: list[Nonnegative] = []
    small = defaultdict(list)
    for constraint in problem.constraints:
        if isinstance(constraint, Nonnegative):
            if constraint.entries.constant.size:
                scalars.append(constraint)
        elif isinstance(constraint, Guards):
            if constraint.L.shape[0]:
                stacks.append((Bordered(problem, constraint), [constraint]))
        elif not _is_small(constraint.matrix):
            stacks.append((Factored(problem, constraint.matrix), [constraint]))
        elif constraint.matrix.constant.size:
            J = problem.jacobian(constraint.matrix)
            small[J.shape[0], len(np.unique(J.indices))].append((constraint, J))
    for group in small.values():
        members, jacobians = zip(*group, strict=True)
        stacks.append((Explicit(problem, [c.matrix for c in members], jacobians), members))
    if scalars:
        stacks.append((Scalars(problem, [c.entries for c in scalars]), scalars))
    return stacks


def single_stack(problem: Problem, matrix: AffineMatrix) -> ConstraintStack:
    if _is_small(matrix):
        return Explicit(problem, [matrix], [problem.jacobian(matrix)])
    return Factored(problem, matrix)


def _is_small(matrix: AffineMatrix) -> bool:
    # An entry of a variable counts only if both factors reach it.
    unknowns = sum(
        min(t.pattern.unknowns.size, int(t.left.any(axis=0).sum() * t.right.any(axis=0).sum()))
        for t in matrix.terms
    )
    return unknowns * matrix.constant.size <= _EXPLICIT_LIMIT
