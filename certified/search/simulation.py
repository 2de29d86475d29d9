"""The loop in floats: trajectories, Jacobians and a quick hunt for states that do not converge.

Nothing here proves anything. States are the last axis of an array, so every function takes one
state or a batch of them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.exact import Floats
from certified.functions import ACTIVATIONS
from certified.model.loop import PRODUCT, Loop

_WINDOW = 25
"""Steps between two looks at a batch."""
_ROUND_WORK = 4e9
"""Multiply-adds that one round of the hunt may spend."""
_ROUNDS = 6
_DIVERGED = 1e9
_ARRIVED = 1e-4


@dataclass(frozen=True)
class _Group:
    """A run of nodes that share a function and do not feed one another."""

    function: str
    nodes: slice
    operands: slice

    def outputs(self, y: Floats) -> Floats:
        if self.function == PRODUCT:
            return y[..., ::2] * y[..., 1::2]
        return ACTIVATIONS[self.function].floats(y)

    def slopes(self, y: Floats) -> Floats:
        if self.function == PRODUCT:
            return y[..., np.arange(y.shape[-1]) ^ 1]
        return ACTIVATIONS[self.function].slope_floats(y)


class Simulator:
    """x+ = A x + B s + b_x, where the nodes give s from y = C x + D s + b_y, in floats."""

    def __init__(self, loop: Loop) -> None:
        self.A, self.B, self.C, self.D = (M.floats for M in (loop.A, loop.B, loop.C, loop.D))
        self.b_x = np.array(loop.b_x, dtype=float)
        self.b_y = np.array(loop.b_y, dtype=float)
        self.owners = np.array(loop.owners, dtype=np.intp)
        self.B_y, self.D_y = self.B[:, self.owners], self.D[:, self.owners]
        """B and D with one column for each operand: that of its node."""
        self._groups = _groups(loop)

    def neurons(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """The operands y and the nodes' outputs s. Outside a function's domain, s is not finite."""
        y = np.asarray(x, dtype=float) @ self.C.T + self.b_y
        s = np.empty((*y.shape[:-1], self.B.shape[1]))
        for group in self._groups:
            if before := group.nodes.start:
                y[..., group.operands] += s[..., :before] @ self.D[group.operands, :before].T
            s[..., group.nodes] = group.outputs(y[..., group.operands])
        return y, s

    def step(self, x: ArrayLike) -> Floats:
        states = np.asarray(x, dtype=float)
        following: Floats = states @ self.A.T + self.neurons(states)[1] @ self.B.T + self.b_x
        return following

    def trajectory(self, x: ArrayLike, steps: int) -> Floats:
        """x_0 to x_steps along a new first axis. A diverging state may end as inf or NaN."""
        states = [np.asarray(x, dtype=float)]
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps):
                states.append(self.step(states[-1]))
        return np.array(states)

    def slopes(self, x: ArrayLike) -> Floats:
        """For each operand, the derivative of its node by it."""
        y = self.neurons(x)[0]
        slopes = np.empty_like(y)
        for group in self._groups:
            slopes[..., group.operands] = group.slopes(y[..., group.operands])
        return slopes

    def paths(self, slopes: Floats, direct: Floats) -> Floats:
        """How y moves in all, if it is moved by `direct` and each operand has its slope."""
        return np.linalg.solve(np.eye(len(slopes)) - self.D_y * slopes, direct).astype(float)

    def linearised(self, slopes: Floats) -> Floats:
        """The state matrix with a slope in place of each operand's function."""
        matrix: Floats = self.A + (self.B_y * slopes) @ self.paths(slopes, self.C)
        return matrix

    def jacobian(self, x: ArrayLike) -> Floats:
        """The derivative of `step` at one state."""
        return self.linearised(self.slopes(x))


def _groups(loop: Loop) -> list[_Group]:
    D, nodes = loop.D.floats, loop.nodes
    starts: list[int] = []
    for i, node in enumerate(nodes):
        is_alike = i > 0 and node.function == nodes[i - 1].function
        if not is_alike or D[node.operands, starts[-1] : i].any():
            starts.append(i)
    return [
        _Group(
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
    return _unit(generator.standard_normal((count, states)))


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units


@dataclass(frozen=True)
class Nonconvergence:
    """A state that did not converge in simulation, and its distance from the center."""

    radius: float
    state: Floats


def escapes(
    simulator: Simulator, center: Floats, starts: Floats, steps: int, P: Floats | None = None
) -> NDArray[np.bool_]:
    """Which starts diverge, or have stopped approaching the center after `steps` steps.

    A state that enters V <= 1, when `P` is given, counts as converging.
    """
    escaped = np.zeros(len(starts), dtype=bool)
    live, x = np.arange(len(starts)), starts
    first = np.linalg.norm(starts - center, axis=1)
    peaks = np.zeros((2, len(starts)))
    """The greatest distance in the third and in the last quarter of the run."""
    windows = max(4, steps // _WINDOW)
    with np.errstate(over="ignore", invalid="ignore"):
        for window in range(windows):
            quarter = 4 * window // windows - 2
            for _ in range(_WINDOW):
                x = simulator.step(x)
                if quarter >= 0:
                    distance = np.linalg.norm(x - center, axis=1)
                    peaks[quarter, live] = np.maximum(peaks[quarter, live], distance)
            offset = x - center
            growth = np.linalg.norm(offset, axis=1) / first[live]
            gone = ~(growth < _DIVERGED)
            arrived = growth < _ARRIVED if P is None else ((offset @ P) * offset).sum(axis=1) <= 1
            escaped[live[gone]] = True
            live, x = live[~(gone | arrived)], x[~(gone | arrived)]
            if not live.size:
                return escaped
    escaped[live] = peaks[1, live] >= peaks[0, live] * (1 - 1e-7)
    return escaped


def nearest_escape(
    loop: Loop, center: ArrayLike, P: ArrayLike | None = None, seed: int = 0
) -> Nonconvergence | None:
    """The nearest state found that does not converge to the center; None if there is none.

    The hunt climbs a ladder of radii in random directions, then closes in on the best state.
    `P`, the matrix of a region known to converge, makes it quicker and sets the first radius.
    """
    simulator, generator = Simulator(loop), np.random.default_rng(seed)
    origin, n = np.asarray(center, dtype=float), loop.states
    region = None if P is None else np.asarray(P, dtype=float)
    gap = abs(1 - spectral_radius(simulator.jacobian(origin)))
    steps = int(np.clip(12 / max(gap, 1e-9), 300, 1000))
    step_work = (n + loop.neurons) ** 2 + 100 * (n + loop.neurons)
    batch = int(np.clip(_ROUND_WORK / (steps * step_work), 48, 600))

    def first_escape(rays: Floats, radii: Floats) -> Nonconvergence | None:
        starts = origin + rays * radii[:, None]
        found = np.flatnonzero(escapes(simulator, origin, starts, steps, region))
        # A long transient looks like an escape, so the nearest few get a longer run.
        found = found[np.argsort(radii[found])]
        found = found[
            np.unique(np.geomspace(1, len(found), 6).astype(int)) - 1 if found.size else []
        ]
        found = found[escapes(simulator, origin, starts[found], 4 * steps, region)]
        return Nonconvergence(float(radii[found[0]]), starts[found[0]]) if found.size else None

    inner = 1e-2 if region is None else float(np.linalg.eigvalsh(region)[-1] ** -0.5)
    span = 1e6 if region is None else 1e3
    best = first_escape(directions(batch, n, generator), inner * np.geomspace(1, span, batch))
    if best is None:
        return None
    for spread in np.geomspace(1.0, 0.03, _ROUNDS):
        ray = (best.state - origin) / best.radius
        widths = spread * generator.uniform(0, 2, (batch, 1))
        rays = _unit(ray + widths * directions(batch, n, generator))
        rays[::4] *= generator.choice([-1.0, 1.0], (len(rays[::4]), 1))
        least = best.radius * (1 - 0.7 * spread)
        radii = np.linspace(least if region is None else max(least, inner), best.radius, batch)
        best = first_escape(rays, radii) or best
    return best
