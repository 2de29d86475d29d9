"""Sums of Kronecker products, restricted to the unknowns of two matrix variables.

`add_products` adds to `out` the matrix of the bilinear form

    (X, Y) -> sum X[i, j] Y[k, l] (sum A[i, k] B[j, l]  +  sum C[i, l] D[j, k]),

whose inner sums run over the `straight` pairs (A, B) and the `crossed` pairs (C, D).
"""

from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from certified.sdp.expressions import Array, Indices, Pattern

Pairs: TypeAlias = Sequence[tuple[Array, Array]]


@cache
def triangle(order: int) -> tuple[Indices, Indices, Array]:
    """The rows and columns of a lower triangle, and weights that halve its diagonal."""
    rows, columns = np.tril_indices(order)
    return rows, columns, np.where(rows == columns, 0.5, 1.0)


def add_products(out: Array, X: Pattern, Y: Pattern, straight: Pairs, crossed: Pairs) -> None:
    """If X is Y, only the lower triangle of `out` is sure to be right."""
    if X.is_diagonal:
        # With i = j, a crossed pair is a straight one in the other order.
        _add_diagonal(out, X, Y, [*straight, *_swapped(crossed)])
    elif Y.is_diagonal:
        _add_diagonal(out.T, Y, X, [(A.T, B.T) for A, B in (*straight, *crossed)])
    else:
        _add_dense(out, X, Y, straight, crossed)


def _swapped(pairs: Pairs) -> Pairs:
    return [(B, A) for A, B in pairs]


def _add_diagonal(out: Array, X: Pattern, Y: Pattern, pairs: Pairs) -> None:
    if Y.is_diagonal:
        block = np.add.reduce([A * B for A, B in pairs])
        if Y.kind == "repeated":
            block = block.sum(axis=1, keepdims=True)
    else:
        first = np.stack([A for A, _ in pairs], axis=2)
        second = np.stack([B for _, B in pairs], axis=1)
        block = first @ second
        if Y.kind == "symmetric":
            rows, columns, weights = triangle(Y.shape[0])
            block = (block[:, rows, columns] + block[:, columns, rows]) * weights
    block = block.reshape(len(block), -1)
    out += block.sum(axis=0) if X.kind == "repeated" else block


def _add_dense(out: Array, X: Pattern, Y: Pattern, straight: Pairs, crossed: Pairs) -> None:
    """One row of X at a time, so that the work stays in the cache and the sums go to BLAS."""
    # An unknown of a symmetric variable stands at (i, j) and at (j, i).
    if X.kind == "symmetric":
        straight, crossed = [*straight, *_swapped(crossed)], [*crossed, *_swapped(straight)]
    if Y.kind == "symmetric":
        straight = crossed = [*straight, *crossed]
    height, width = X.shape
    tall = height > width
    if tall:  # go by columns instead: there are fewer
        straight, crossed = _swapped(crossed), _swapped(straight)
    A = np.stack([M for M, _ in straight], axis=2)  # i, k, pair
    B = np.stack([M for _, M in straight], axis=1)  # j, pair, l
    C = np.stack([M for M, _ in crossed], axis=1)  # i, pair, l
    D = np.stack([M for _, M in crossed], axis=2)  # j, k, pair
    for i in range(min(height, width)):
        if X.kind == "symmetric":
            count, start = i + 1, i * (i + 1) // 2
            target = out[start : start + count]
        else:
            count = max(height, width)
            target = out[i::width] if tall else out[i * width : (i + 1) * width]
        if Y.kind == "symmetric":
            order = i + 1 if X == Y else Y.shape[0]
            rows, columns, weights = (v[: order * (order + 1) // 2] for v in triangle(Y.shape[0]))
            square = (A[i, :order] @ B[:count, :, :order]).reshape(count, -1)
            block = square.take(rows * order + columns, axis=1)
            block += square.take(columns * order + rows, axis=1)
            block *= weights
        else:
            block = A[i] @ B[:count]
            block += D[:count] @ C[i]
            block = block.reshape(count, -1)
        if X.kind == "symmetric":
            block[i] /= 2
        target[:, : block.shape[1]] += block
