"""Models with products, built straight from a graph."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np

from certified.exact import Matrix
from certified.model import rnn
from certified.model.loop import Loop


def matrix(rows):
    return Matrix.of([[F(value) for value in row] for row in rows])


def graph_model(functions, A, B, C, D=None, b_x=None, b_y=None):
    """Its signals are its states. Only `loop` describes it, so it cannot be written to a file."""
    n, nodes = len(A), len(functions)
    D = D or [[0] * nodes] * len(C)
    biases = (tuple(map(F, b or [0] * size)) for b, size in ((b_x, n), (b_y, len(C))))
    loop = Loop(*map(matrix, (A, B, C, D)), *biases, tuple(functions))
    plain = rnn(np.eye(n), np.zeros((n, nodes)), np.zeros((nodes, n)))
    return replace(plain, loop=loop, signals=plain.signals[:n])
