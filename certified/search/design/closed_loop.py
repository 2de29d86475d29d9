"""The plant closed by one gain, at the equilibrium which that gain gives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certified.check.nodes import enclose_slopes
from certified.exact import ZERO, Floats, Matrix, Vector
from certified.model import Model, with_gain
from certified.model.loop import Loop, Plant
from certified.numerals import center_words, shorten
from certified.search.center import find_equilibria, nearest_equilibrium
from certified.search.design.linear import LinearPlant
from certified.search.design.outcome import NoGain, Unstabilisable
from certified.search.limits import at_center, room
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.rounding import TINY
from certified.search.work import WorkCounter

_FULL_DIGITS = 15
"""All that a float holds, for a gain that is not final."""
GAIN_DIGITS = (4, 6, 9, 13)
"""Tried in turn for a final gain: the shortest that works is the easiest to copy."""
SAME_EQUILIBRIUM = 1e-9
"""A `distance` that is only round-off."""
_MOST_ROUNDS, _SAME_GAIN = 12, 1e-5
"""Gain and equilibrium are found from each other until the gain keeps its printed digits."""


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    problem: RegionProblem
    notes: tuple[str, ...]

    @staticmethod
    def of(model: Model, K: Matrix, options: Options, counter: WorkCounter) -> ClosedLoop:
        """Raises NotFound if this gain leaves the loop with no equilibrium."""
        model = with_gain(model, K)
        equilibria = find_equilibria(model)
        problem = RegionProblem(model, equilibria.center, options, counter=counter)
        return ClosedLoop(problem, equilibria.notes)

    def with_gain(self, K: Floats, digits: int = _FULL_DIGITS) -> ClosedLoop | None:
        """The same plant with K rounded to decimals; None if it then has no equilibrium."""
        problem = self.problem
        parts = np.abs(K) * problem.scale
        rounded = decimals(K, parts / np.maximum(parts.max(axis=1, keepdims=True), TINY), digits)
        try:
            return ClosedLoop.of(problem.model, rounded, problem.options, problem.counter)
        except NotFound:
            return None

    @property
    def plant(self) -> Plant:
        assert self.problem.model.plant is not None
        return self.problem.model.plant

    @property
    def K(self) -> Floats:
        assert self.plant.K is not None
        return self.plant.K.floats

    @property
    def has_kink(self) -> bool:
        problem = self.problem
        tangents = enclose_slopes(problem.model.loop, problem.enclosure.inputs)
        return None in tangents or any(neuron.at_kink for neuron in problem.neurons)

    def input_effects(self, slopes: Sequence[float]) -> tuple[Floats, Floats]:
        """How u moves the next state and the neurons' inputs, with activations of these slopes."""
        loop, gains = self.problem.simulator, np.array(slopes, dtype=float)
        inputs = np.linalg.solve(np.eye(len(gains)) - loop.D_y * gains, self.plant.D_u.floats)
        return self.plant.B_u.floats + (loop.B_y * gains) @ inputs, inputs

    @cached_property
    def linear(self) -> LinearPlant:
        """The open plant, linearised at this equilibrium."""
        G, _ = self.input_effects([neuron.slope for neuron in self.problem.neurons])
        return _linear(self.problem.model, self.problem.jacobian - G @ self.K, G)

    @cached_property
    def h2(self) -> float:
        """The squared H2 norm."""
        return self.linear.h2(self.K)

    def distance(self, other: ClosedLoop) -> float:
        """How far the neurons' inputs lie apart at the two equilibria."""
        pairs = zip(self.problem.neurons, other.problem.neurons, strict=True)
        return max(abs(a.y0 - b.y0) for a, b in pairs)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """Rows X and U: the model's limits hold where |X x + U (change of u)| <= 1."""
        problem, (m, n) = self.problem, self.K.shape
        # Under a gain of ones, each input signal's row shows the scale of its unit.
        probes = with_gain(problem.model, Matrix.of_floats(np.ones((m, n)))).signals
        rows = []
        for signal, probe in zip(problem.model.signals, probes, strict=True):
            free = room(signal, at_center(signal, problem.center, problem.enclosure))
            if 0 < free < np.inf:
                u = np.zeros(m)
                if signal.kind == "input":
                    u[signal.index] = probe.x[0]
                rows.append(np.r_[np.array(signal.x, dtype=float), u] / free)
        table = np.array(rows).reshape(-1, n + m)
        return table[:, :n], table[:, n:]


def decimals(gain: Floats, shares: Floats, digits: int) -> Matrix:
    """Round to significant digits. An entry whose share of its row's signal is dust becomes 0."""
    kept = np.where(np.abs(shares) > 10.0 ** -(digits + 2), gain, 0.0)
    return Matrix.of([[shorten(value, digits) for value in row] for row in kept.tolist()])


def input_as_state(plant: Plant) -> Loop:
    """The open plant as a loop in (x, u), with u held constant."""
    loop, (n, m) = plant.loop, plant.B_u.shape
    return replace(
        loop,
        A=Matrix.block([[loop.A, plant.B_u], [Matrix.zeros(m, n), Matrix.identity(m)]]),
        B=loop.B.padded(n + m, loop.neurons),
        C=Matrix.hstack(loop.C, plant.D_u),
        b_x=loop.b_x + (ZERO,) * m,
    )


def _linear(model: Model, F: Floats, G: Floats) -> LinearPlant:
    assert model.performance is not None
    return LinearPlant(F, G, model.performance.Q.floats, model.performance.R.floats)


def _at_rest(model: Model) -> tuple[Vector, LinearPlant]:
    """The nearest state at which some constant input holds the plant, and its linearisation."""
    assert model.plant is not None
    n, m = model.plant.B_u.shape
    start: Vector = (model.guess or (ZERO,) * n) + (ZERO,) * m
    held = replace(model, loop=input_as_state(model.plant))
    try:
        rest = nearest_equilibrium(held, start)
    except NotFound:
        raise NoGain(
            "no constant input holds the plant at rest, so no gain gives it an equilibrium; "
            "check that the reference is within the plant's reach, or give a guess"
        ) from None
    jacobian = RegionProblem(held, rest, Options()).jacobian
    return rest[:n], _linear(model, jacobian[:n, :n], jacobian[:n, n:])


def regulated(model: Model, options: Options) -> ClosedLoop:
    """The plant under its linear-quadratic regulator, from which every design starts.

    Its squared H2 norm is the least achievable delta.
    With biases the equilibrium moves with the gain, so each is found from the other in turn.
    """
    rest, linear = _at_rest(model)
    gain = linear.regulator()
    if gain is None:
        raise Unstabilisable(
            f"the plant cannot be stabilised: {linear.obstacle()} at {center_words(rest)}, so no"
            " gain has a finite H2 norm; add an actuator, or change the model"
        )
    tried = [ClosedLoop.of(model, Matrix.of_floats(gain), options, WorkCounter())]
    for _ in range(_MOST_ROUNDS):
        gain = tried[-1].linear.regulator()
        if gain is None or np.allclose(gain, tried[-1].K, rtol=_SAME_GAIN, atol=0):
            break
        if (moved := tried[-1].with_gain(gain)) is None:
            break
        tried.append(moved)
    best = min(tried, key=lambda closed: closed.h2)
    if best.h2 == np.inf:
        raise NoGain(
            "the equilibrium moves with the gain, and no gain was found that stabilises its own; "
            "give a guess near the one you mean, shift the model so that it is the origin, or "
            "add an integrator"
        )
    return best
