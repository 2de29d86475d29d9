"""A large LMI, whose Gram matrix is a short sum of Kronecker products."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from certified.sdp.expressions import AffineMatrix, Array, MatrixTerm
from certified.sdp.kronecker import add_products
from certified.sdp.problem import Problem
from certified.sdp.stacks import ConstraintStack, symmetrised


class Factored(ConstraintStack):
    """One large LMI, held as the symmetric part of a sum of L X R'."""

    def __init__(self, problem: Problem, matrix: AffineMatrix) -> None:
        self.size, self.places = problem.size, problem.places
        self.constant = symmetrised(matrix.constant)[None]
        self.terms = _merged(matrix.terms)

    def _sum(self, terms: Sequence[MatrixTerm], x: Array) -> Array:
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


def _merged(terms: Sequence[MatrixTerm]) -> list[MatrixTerm]:
    """Fewer terms with the same symmetric part: the Gram matrix costs their number squared."""
    upright = [MatrixTerm(t.right, t.pattern, t.left) if t.transposed else t for t in terms]
    while True:
        merged: list[MatrixTerm] = []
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


def _joined(s: MatrixTerm, t: MatrixTerm) -> MatrixTerm | None:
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
