"""A problem's constraints as stacks: k symmetric matrices of one order d, affine in x.

Each kind of stack knows a cheap way to its part of the Schur complement, the Gram matrix of the
map x -> T (F(x) - F(0)) T' for the current scaling T.
"""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from certified.search.sdp.expressions import Array, Expression, Pattern, Term, Unknowns
from certified.search.sdp.kronecker import add_products, triangle
from certified.search.sdp.problem import Constraint, Guards, Nonnegative, Problem

# An LMI is written out when its coefficients are at most this many numbers.
_EXPLICIT_LIMIT = 30_000


def symmetrised(M: Array) -> Array:
    total: Array = M + M.swapaxes(-1, -2)
    total /= 2
    return total


class Stack(ABC):
    constant: Array
    """F(0), of shape (k, d, d)."""
    size: int
    """The length of x."""

    @abstractmethod
    def linear(self, x: Array) -> Array:
        """F(x) - F(0)."""

    @abstractmethod
    def rescale(self, T: Array) -> None:
        """Set the scaling that the next three methods use."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """T (F(x) - F(0)) T'."""

    @abstractmethod
    def adjoint(self, Y: Array) -> Array:
        """The adjoint of `apply`, at a symmetric Y."""

    @abstractmethod
    def add_gram(self, M: Array) -> None:
        """Add the matrix of adjoint(apply(.)) to the lower triangle of M; the rest is scratch."""

    @abstractmethod
    def duals(self, Z: Array) -> Sequence[Array]:
        """The dual value of each constraint in the stack."""


class Explicit(Stack):
    """Small LMIs of one shape, each held as one matrix per unknown that it mentions."""

    def __init__(self, problem: Problem, matrices: Sequence[Expression], jacobians: Any) -> None:
        self.size = problem.size
        self.constant = symmetrised(np.array([M.constant for M in matrices]))
        count, order, _ = self.constant.shape
        self.used = np.array([np.unique(J.indices) for J in jacobians], dtype=np.intp)
        columns = [J[:, used].toarray().T for J, used in zip(jacobians, self.used, strict=True)]
        self.F = symmetrised(np.reshape(columns, (count, self.used.shape[1], order, order)))

    def linear(self, x: Array) -> Array:
        result: Array = np.einsum("kp,kpij->kij", x[self.used], self.F)
        return result

    def rescale(self, T: Array) -> None:
        scaled = T[:, None] @ self.F @ T[:, None].swapaxes(2, 3)
        self.scaled = scaled.reshape(*self.used.shape, T[0].size)

    def apply(self, x: Array) -> Array:
        return symmetrised((x[self.used][:, None] @ self.scaled).reshape(self.constant.shape))

    def adjoint(self, Y: Array) -> Array:
        parts = self.scaled @ Y.reshape(len(Y), -1, 1)
        return np.asarray(np.bincount(self.used.ravel(), parts.ravel(), self.size), dtype=float)

    def add_gram(self, M: Array) -> None:
        places = self.used[:, :, None] * self.size + self.used[:, None, :]
        np.add.at(M.reshape(-1), places.ravel(), (self.scaled @ self.scaled.swapaxes(1, 2)).ravel())

    def duals(self, Z: Array) -> Sequence[Array]:
        return list(Z)


class Factored(Stack):
    """One large LMI, held as the symmetric part of a sum of L X R'."""

    def __init__(self, problem: Problem, matrix: Expression) -> None:
        self.size, self.places = problem.size, problem.places
        self.constant = symmetrised(matrix.constant)[None]
        self.terms = _merged(matrix.terms)

    def _sum(self, terms: Sequence[Term], x: Array) -> Array:
        total = np.zeros(self.constant.shape)
        for term in terms:
            total += term.value(x[self.places[term.pattern.unknowns]])
        return symmetrised(total)

    def linear(self, x: Array) -> Array:
        return self._sum(self.terms, x)

    def rescale(self, T: Array) -> None:
        self.scaled = [t.between(T[0] @ t.left, T[0] @ t.right) for t in self.terms]

    def apply(self, x: Array) -> Array:
        return self._sum(self.scaled, x)

    def adjoint(self, Y: Array) -> Array:
        total = np.zeros(self.size)
        for t in self.scaled:
            if t.pattern.is_diagonal:
                entries = np.einsum("ij,ij->j", t.left, Y[0] @ t.right)
            else:
                entries = np.linalg.multi_dot([t.left.T, Y[0], t.right]).ravel()
            total[self.places[t.pattern.unknowns]] += np.bincount(t.pattern.entries[2], entries)
        return total

    def add_gram(self, M: Array) -> None:
        groups = defaultdict(list)
        for term in self.scaled:
            groups[term.pattern].append(term)
        for X, Y in itertools.product(groups, repeat=2):
            rows, columns = self.places[X.unknowns], self.places[Y.unknowns]
            if rows.start < columns.start:
                continue
            straight, crossed = [], []
            for s, t in itertools.product(groups[X], groups[Y]):
                straight.append((s.left.T @ t.left / 2, s.right.T @ t.right))
                across = s.left.T @ t.right
                crossed.append((across / 2, across.T if s is t else s.right.T @ t.left))
            add_products(M[rows, columns], X, Y, straight, crossed)

    def duals(self, Z: Array) -> Sequence[Array]:
        return list(Z)


def _merged(terms: Sequence[Term]) -> list[Term]:
    """Fewer terms with the same symmetric part: the Gram matrix costs their number squared."""
    upright = [Term(t.right, t.pattern, t.left) if t.transposed else t for t in terms]
    while True:
        merged: list[Term] = []
        for term in upright:
            for i, other in enumerate(merged):
                if (joined := _joined(term, other)) is not None:
                    merged[i] = joined
                    break
            else:
                merged.append(term)
        if len(merged) == len(upright):
            return merged
        upright = merged


def _joined(s: Term, t: Term) -> Term | None:
    """One term for the symmetric part of s + t, if they share a factor up to its scale."""
    if s.pattern != t.pattern:
        return None
    sides = [(s.left, s.right)] + ([] if s.pattern.kind == "full" else [(s.right, s.left)])
    for left, right in sides:
        if (ratio := _ratio(right, t.right)) is not None:
            return t.between(t.left + ratio * left, t.right)
        if (ratio := _ratio(left, t.left)) is not None:
            return t.between(t.left, t.right + ratio * right)
    return None


def _ratio(A: Array, B: Array) -> float | None:
    peak = np.abs(B).argmax()
    ratio = float(A.flat[peak] / B.flat[peak]) if B.flat[peak] else 0.0
    return ratio if np.array_equal(A, ratio * B) else None


class Scalars(Stack):
    """All the scalar inequalities, as blocks of order 1."""

    def __init__(self, problem: Problem, columns: Sequence[Expression]) -> None:
        self.size = problem.size
        self.constant = np.concatenate([M.constant.ravel() for M in columns])[:, None, None]
        self.ends = np.cumsum([M.constant.size for M in columns])
        self.J = sparse.vstack([problem.jacobian(M) for M in columns], format="csr")
        self.transposed = self.J.T.tocsr()
        # 0 >= 0 always holds, but never strictly.
        self.constant[(np.diff(self.J.indptr) == 0) & (self.constant.ravel() == 0)] = 1.0
        # Long rows go through BLAS; short ones, such as bounds, touch few entries of M.
        self.long = (np.diff(self.J.indptr) > self.size / 20) | (self.size < 100)
        self.dense, self.short = self.J[self.long].toarray(), self.J[~self.long]

    def linear(self, x: Array) -> Array:
        return np.reshape(self.J @ x, self.constant.shape)

    def rescale(self, T: Array) -> None:
        self.weights = T.ravel() ** 2

    def apply(self, x: Array) -> Array:
        return np.reshape(self.weights * (self.J @ x), self.constant.shape)

    def adjoint(self, Y: Array) -> Array:
        return np.asarray(self.transposed @ (self.weights * Y.ravel()))

    def add_gram(self, M: Array) -> None:
        if self.dense.size:
            rows = self.dense * self.weights[self.long, None]
            blas.dsyrk(1.0, rows.T, beta=1.0, c=M.T, overwrite_c=True)
        if self.short.nnz:
            short = sparse.diags_array(self.weights[~self.long]) @ self.short
            _add_sparse(M, short.T @ short)

    def duals(self, Z: Array) -> Sequence[Array]:
        return np.split(Z.ravel(), self.ends[:-1])


class Bordered(Stack):
    """The blocks [S, l_j'; l_j, b_j], which share S and differ in their border (l_j, b_j)."""

    def __init__(self, problem: Problem, guards: Guards) -> None:
        self.size = problem.size
        count, n = guards.L.shape
        self.pattern = Pattern(Unknowns(n * (n + 1) // 2), "symmetric", (n, n))
        rows, columns, _ = triangle(n)
        # A block is S, padded, plus e v' + v e', with e the last unit vector and v = (l, b / 2).
        border = guards.L @ np.eye(n, n + 1) + guards.bounds @ np.eye(1, n + 1, n) / 2
        self.corner = _Map(problem.jacobian(guards.S)[rows * n + columns])
        self.border = _Map(problem.jacobian(border))
        self.constant = self._blocks(guards.S.constant[rows, columns], border.constant)
        starts = np.arange(count + 1)
        self.block_diagonal = starts[:-1], starts

    def _blocks(self, corner: Array, border: Array) -> Array:
        n = self.pattern.shape[0]
        border = border.reshape(-1, n + 1)
        blocks = np.zeros((len(border), n + 1, n + 1))
        blocks[:, :n, :n] = self.pattern.fill(corner)
        blocks[:, n] = border
        blocks[:, :, n] += border
        return blocks

    def linear(self, x: Array) -> Array:
        return self._blocks(
            self.corner.J @ x[self.corner.used], self.border.J @ x[self.border.used]
        )

    def rescale(self, T: Array) -> None:
        self.T = T

    def apply(self, x: Array) -> Array:
        return symmetrised(self.T @ self.linear(x) @ self.T.swapaxes(1, 2))

    def adjoint(self, Y: Array) -> Array:
        Z = self.T.swapaxes(1, 2) @ Y @ self.T
        corner = np.bincount(self.pattern.entries[2], Z[:, :-1, :-1].sum(axis=0).ravel())
        total = np.zeros(self.size)
        total[self.corner.used] = self.corner.transposed @ corner
        total[self.border.used] += self.border.transposed @ (2 * Z[:, -1].ravel())
        return total

    def add_gram(self, M: Array) -> None:
        W = self.T.swapaxes(1, 2) @ self.T
        w, S, corner, border = W[:, -1], self.pattern, self.corner, self.border

        shared = np.zeros((S.unknowns.size, S.unknowns.size))
        add_products(shared, S, S, [(A, A) for A in W[:, :-1, :-1]], [])
        shared = np.tril(shared) + np.tril(shared, -1).T
        M[corner.used, corner.used] += corner.transposed @ (corner.transposed @ shared).T

        rows, columns, weights = triangle(S.shape[0])
        mixed = W[:, :, rows] * w[:, None, columns] + W[:, :, columns] * w[:, None, rows]
        mixed = border.transposed @ (2 * weights * mixed).reshape(-1, len(rows))
        mixed = corner.transposed @ mixed.T
        M[corner.used, border.used] += mixed
        M[border.used, corner.used] += mixed.T

        own = 2 * (w[:, -1, None, None] * W + w[:, :, None] * w[:, None, :])
        blocks = sparse.bsr_array((own, *self.block_diagonal)).tocsr()
        _add_sparse(M[border.used, border.used], border.transposed @ blocks @ border.J)

    def duals(self, Z: Array) -> Sequence[Array]:
        return [Z[:, -1, -1]]


class _Map:
    """A sparse Jacobian, cut down to the range of unknowns that it uses."""

    def __init__(self, J: Any) -> None:
        self.used = slice(J.indices.min(), J.indices.max() + 1) if J.nnz else slice(0, 0)
        self.J = J[:, self.used]
        self.transposed = self.J.T.tocsr()


def _add_sparse(M: Array, addition: Any) -> None:
    entries = addition.tocoo()
    np.add.at(M, (entries.row, entries.col), entries.data)


def compile_stacks(problem: Problem) -> list[tuple[Stack, Sequence[Constraint]]]:
    """Each stack with the constraints in it. Empty constraints are left out."""
    stacks: list[tuple[Stack, Sequence[Constraint]]] = []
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


def single_stack(problem: Problem, matrix: Expression) -> Stack:
    if _is_small(matrix):
        return Explicit(problem, [matrix], [problem.jacobian(matrix)])
    return Factored(problem, matrix)


def _is_small(matrix: Expression) -> bool:
    # An entry of a variable counts only if both factors reach it.
    unknowns = sum(
        min(t.pattern.unknowns.size, int(t.left.any(axis=0).sum() * t.right.any(axis=0).sum()))
        for t in matrix.terms
    )
    return unknowns * matrix.constant.size <= _EXPLICIT_LIMIT
