"""How far the operands move on an ellipsoid, through the middle slopes of the sectors before them.

This is the second rule for a ybar in docs/certificates.md, in floats.
"""

import math
from collections.abc import Sequence

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search.neuron import Neuron, knot_room
from certified.search.simulation import NodeRun, Simulator


class Reaches:
    """Each operand is v = g x + h eps, where node k leaves out |eps_k| <= errors[k].

    The groups of nodes are taken in order: first `read`, then `add` with their sectors.
    """

    def __init__(self, simulator: Simulator, neurons: Sequence[Neuron], deviations: Floats) -> None:
        self.simulator, self.neurons = simulator, neurons
        n, nodes = simulator.B.shape
        self._operands = np.hstack([simulator.C, np.zeros_like(simulator.D)])
        self._outputs = np.eye(nodes, n + nodes, n)
        self.g, self.h = self._operands[:, :n], self._operands[:, n:]
        self.middles, self.errors = np.zeros(len(neurons)), np.zeros(nodes)
        self.errors[: len(deviations)] = deviations
        self.spreads = np.zeros(len(neurons))
        """The most that h eps can be; infinite if a node that the operand reads has no bound."""

    @staticmethod
    def of(
        simulator: Simulator, neurons: Sequence[Neuron], sectors: Sequence[Sector],
        deviations: Floats,
    ) -> "Reaches":  # fmt: skip
        reaches = Reaches(simulator, neurons, deviations)
        for group in simulator.groups:
            reaches.read(group)
            reaches.add(group, sectors[group.operands])
        return reaches

    def read(self, group: NodeRun) -> None:
        before, own = group.nodes.start, group.operands
        weights, unbounded = self.simulator.D[own, :before], np.isinf(self.errors)
        self._operands[own] += weights @ self._outputs[:before]
        spreads = np.abs(self.h[own]) @ np.where(unbounded, 0, self.errors)
        self.spreads[own] = np.where(weights[:, unbounded[:before]].any(axis=1), np.inf, spreads)

    def add(self, group: NodeRun, sectors: Sequence[Sector]) -> None:
        own, arity = group.operands, group.arity
        errors = np.array(list(map(sector_error, self.neurons[own], sectors))).reshape(-1, arity)
        errors, is_sloped = errors.sum(axis=1), np.isfinite(errors).all(axis=1)
        middles = [float(sector.slope - sector.theta / 2) for sector in sectors]
        self.middles[own] = np.where(is_sloped.repeat(arity), middles, 0)
        parts = self.middles[own, None] * self._operands[own]
        self._outputs[group.nodes] += parts.reshape(len(errors), arity, -1).sum(axis=1)
        errors[np.isinf(self.spreads[own]).reshape(-1, arity).any(axis=1)] = np.inf
        for k in np.flatnonzero(~is_sloped).tolist():
            errors[k] = self.neurons[own][k * arity].greatest_move
        self.errors[group.nodes] = errors


def sector_error(neuron: Neuron, sector: Sector) -> float:
    """How far the operand's part of its node's output lies from its middle slope."""
    if sector.ybar is None:
        return math.inf if sector.gains else 0.0
    ybar = float(sector.ybar)
    overshoots = (abs(k.gain) * max(0.0, ybar - knot_room(k, neuron.y0)) for k in sector.knots)
    return abs(sector.theta) / 2 * ybar + sum(overshoots)
