"""The loop in floats: steps, trajectories and Jacobians.

Nothing here proves anything. States are the last axis of an array, so every function takes one
state or a batch of them.
"""

from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.model.loop import PRODUCT, Loop

_NODE_WORK = 100
"""A node's function costs about as much as this many multiply-adds."""
STABLE = 1 - 1e-14
"""The spectral radius up to which floats can tell a matrix from a marginal one."""


@dataclass(frozen=True)
class NodeRun:
    """A run of nodes that share a function and do not feed one another."""

    function: str
    nodes: slice
    operands: slice

    @property
    def arity(self) -> int:
        return 2 if self.function == PRODUCT else 1

    def outputs(self, y: Floats) -> Floats:
        if self.function == PRODUCT:
            return y[..., ::2] * y[..., 1::2]
        return FUNCTIONS[self.function].floats(y)

    def slopes(self, y: Floats) -> Floats:
        if self.function == PRODUCT:
            return y[..., np.arange(y.shape[-1]) ^ 1]
        return FUNCTIONS[self.function].slope_floats(y)


class Simulator:
    """x+ = A x + B s + b_x, where the nodes give s from y = C x + D s + b_y, in floats.

    The disturbances `d` are the first entries of s. By default each is in the middle of its range.
    """

    def __init__(self, loop: Loop) -> None:
        self.low, self.high = np.array(loop.disturbances, dtype=float).reshape(-1, 2).T
        self.middle = np.array([(low + high) / 2 for low, high in loop.disturbances], dtype=float)
        self.A, self.B, self.C, self.D = (M.floats for M in (loop.A, loop.B, loop.C, loop.D))
        self.b_x = np.array(loop.b_x, dtype=float)
        self.b_y = np.array(loop.b_y, dtype=float)
        self.owners = np.array(loop.owners, dtype=np.intp)
        self.B_y, self.D_y = self.B[:, self.owners], self.D[:, self.owners]
        """B and D with one column for each operand: that of its node."""
        self.groups = _groups(loop)
        size = loop.states + loop.neurons
        self.step_work = size**2 + _NODE_WORK * size
        """About the multiply-adds of one step from one state."""

    def holding(self, d: Floats) -> "Simulator":
        """The same loop, with these disturbances by default."""
        held = copy(self)
        held.middle = d
        return held

    def neurons(self, x: ArrayLike, d: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """The operands y and the nodes' outputs s. Outside a function's domain, s is not finite."""
        y = np.asarray(x, dtype=float) @ self.C.T + self.b_y
        s = np.empty((*y.shape[:-1], self.B.shape[1]))
        s[..., : len(self.middle)] = self.middle if d is None else d
        for group in self.groups:
            if before := group.nodes.start:
                y[..., group.operands] += s[..., :before] @ self.D[group.operands, :before].T
            s[..., group.nodes] = group.outputs(y[..., group.operands])
        return y, s

    def step(self, x: ArrayLike, d: ArrayLike | None = None) -> Floats:
        states = np.asarray(x, dtype=float)
        following: Floats = states @ self.A.T + self.neurons(states, d)[1] @ self.B.T + self.b_x
        return following

    def trajectory(self, x: ArrayLike, steps: int, d: Floats | None = None) -> Floats:
        """x_0 to x_steps along a new first axis, as `d` is. A diverging state may end as NaN."""
        states = [np.asarray(x, dtype=float)]
        with np.errstate(all="ignore"):
            for k in range(steps):
                states.append(self.step(states[-1], None if d is None else d[k]))
        return np.array(states)

    def slopes(self, x: ArrayLike, d: ArrayLike | None = None) -> Floats:
        """For each operand, the derivative of its node by it."""
        y = self.neurons(x, d)[0]
        slopes = np.empty_like(y)
        for group in self.groups:
            slopes[..., group.operands] = group.slopes(y[..., group.operands])
        return slopes

    def paths(self, slopes: Floats, direct: Floats) -> Floats:
        """How y moves in all, if it is moved by `direct` and each operand has its slope."""
        return np.linalg.solve(np.eye(len(slopes)) - self.D_y * slopes, direct).astype(float)

    def linearised(self, slopes: Floats) -> Floats:
        """The state matrix with a slope in place of each operand's function."""
        matrix: Floats = self.A + (self.B_y * slopes) @ self.paths(slopes, self.C)
        return matrix

    def output_gradients(self, x: ArrayLike, d: ArrayLike | None = None) -> Floats:
        """The derivative of each node's output by the state, along two last axes."""
        slopes = self.slopes(x, d)[..., None]
        gradients = np.zeros((*slopes.shape[:-2], *self.B.T.shape))
        for group in self.groups:
            before, operands = group.nodes.start, group.operands
            inputs = self.C[operands] + self.D[operands, :before] @ gradients[..., :before, :]
            parts = slopes[..., operands, :] * inputs
            for operand in range(group.arity):
                gradients[..., group.nodes, :] += parts[..., operand :: group.arity, :]
        return gradients

    def pull_back(self, x: Floats, d: Floats, on_s: Floats) -> tuple[Floats, Floats]:
        """The gradient of on_s . s by the state, and by the disturbances."""
        on_s, on_y = on_s.copy(), self.slopes(x, d)
        for group in reversed(self.groups):
            before, operands = group.nodes.start, group.operands
            on_y[..., operands] *= on_s[..., self.owners[operands]]
            on_s[..., :before] += on_y[..., operands] @ self.D[operands, :before]
        return on_y @ self.C, on_s[..., : len(self.middle)]

    def jacobian(self, x: ArrayLike, d: ArrayLike | None = None) -> Floats:
        """The derivative of `step`."""
        matrix: Floats = self.A + self.B @ self.output_gradients(x, d)
        return matrix


def _groups(loop: Loop) -> list[NodeRun]:
    D, nodes = loop.D.floats, loop.nodes
    starts: list[int] = []
    for i, node in enumerate(nodes[len(loop.disturbances) :], len(loop.disturbances)):
        is_alike = bool(starts) and node.function == nodes[i - 1].function
        if not is_alike or D[node.operands, starts[-1] : i].any():
            starts.append(i)
    return [
        NodeRun(
            nodes[a].function,
            slice(a, b),
            slice(nodes[a].operands.start, nodes[b - 1].operands.stop),
        )
        for a, b in pairwise([*starts, len(nodes)])
    ]


def spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def directions(count: int, states: int, generator: np.random.Generator) -> Floats:
    """Unit vectors, uniform on the sphere."""
    return unit_vectors(generator.standard_normal((count, states)))


def unit_vectors(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units


def finite(values: Floats) -> Floats:
    """With 0 in place of whatever overflowed or is undefined."""
    return np.where(np.isfinite(values), values, 0)
