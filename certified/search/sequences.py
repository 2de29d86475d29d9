"""Simulation under sequences of disturbances: constant, switching, greedy and worst-case ones.

Nothing here proves anything. Arrays have the steps on their first axis, and then the runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from certified.exact import Floats
from certified.model.loop import Model, Signal
from certified.search.simulation import Simulator, finite

_MOST_CORNERS = 16
"""Of the box of disturbances. Past this many, a random choice of them is tried."""
_ASCENTS = 6
"""Rounds of `ascend`. One is exact for a linear loop, and few more change anything."""


@dataclass(frozen=True)
class Runs:
    """At step k of run i: `states[k, i]`, the disturbances `d[k, i]`, and `signals[k, i]`."""

    states: Floats
    d: Floats
    signals: Floats
    """In the order of the model's signals."""


class Readout:
    """Signals in floats: x X + s S + offset."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.X = np.array([signal.x for signal in signals], dtype=float).T
        self.S = np.array([signal.s for signal in signals], dtype=float).T
        self.offset = np.array([signal.offset for signal in signals], dtype=float)


class Driver:
    """Runs a model under chosen sequences. It serves a model with no disturbances too."""

    def __init__(self, model: Model, seed: int = 0) -> None:
        self.simulator, self.readout = Simulator(model.loop), Readout(model.signals)
        self.generator = np.random.default_rng(seed)
        self.corners = corners(self.simulator.low, self.simulator.high, self.generator)

    def run(self, starts: ArrayLike, d: Floats) -> Runs:
        """One step for each row of `d`. After an overflow or a domain's edge, values are NaN."""
        simulator, readout = self.simulator, self.readout
        x = np.broadcast_to(np.asarray(starts, dtype=float), (d.shape[1], len(simulator.A)))
        states, signals = [], []
        with np.errstate(all="ignore"):
            for values in d:
                s = simulator.neurons(x, values)[1]
                states.append(x)
                signals.append(x @ readout.X + s @ readout.S + readout.offset)
                x = x @ simulator.A.T + s @ simulator.B.T + simulator.b_x
        return Runs(np.array(states), d, np.array(signals))

    def constant(self, steps: int, runs: int) -> Floats:
        """Each run keeps to one corner of the ranges, taken in turn."""
        chosen = self.corners[np.arange(runs) % len(self.corners)]
        return np.repeat(chosen[None], steps, axis=0)

    def switching(self, steps: int, runs: int) -> Floats:
        """Each disturbance jumps between its ends at random, more often in some runs."""
        low, high = self.simulator.low, self.simulator.high
        chances = np.geomspace(0.5, min(0.5, 2 / steps), runs)[:, None]
        jumps = self.generator.random((steps, runs, len(low))) < chances
        jumps[0] = self.generator.random(jumps.shape[1:]) < 0.5
        return np.asarray(np.where(jumps.cumsum(axis=0) % 2, high, low))

    def greedy(self, starts: Floats, steps: int, center: ArrayLike, P: ArrayLike) -> Floats:
        """At each step, the corner after which (x - center)' P (x - center) is greatest."""
        x, chosen = starts, []
        with np.errstate(all="ignore"):
            for _ in range(steps):
                x, d = greedy_step(self.simulator, x, self.corners, center, P)
                chosen.append(d)
        return np.array(chosen)

    def mixed(self, starts: Floats, steps: int, center: ArrayLike, P: ArrayLike) -> Runs:
        """From each start, a constant, a switching and a greedy run: three blocks in that order."""
        kinds = (self.constant(steps, len(starts)), self.switching(steps, len(starts)))
        d = np.concatenate([*kinds, self.greedy(starts, steps, center, P)], axis=1)
        return self.run(np.tile(starts, (3, 1)), d)

    def extremes(self, start: ArrayLike, steps: int) -> Runs:
        """From one start, runs 2 i and 2 i + 1 end with signal i as low and as high as is found."""
        weights = np.kron(np.eye(len(self.readout.offset)), [[-1], [1]]).astype(float)
        runs = self.run(start, np.tile(self.simulator.middle, (steps, len(weights), 1)))
        return self.ascend(runs, weights, np.full(len(weights), steps - 1))

    def ascend(
        self, runs: Runs, weights: Floats, at: ArrayLike, box: tuple[Floats, Floats] | None = None
    ) -> Runs:
        """Runs in which `weights[i] . signals[at[i], i]` is larger, or no less.

        Each disturbance moves to the end that the gradient favours, and so does the start within
        `box`. Where that overshoots, the next move is half as long.
        """
        each, simulator = np.arange(len(weights)), self.simulator
        at, share = np.asarray(at), np.ones((len(weights), 1))

        def score(runs: Runs) -> Floats:
            with np.errstate(all="ignore"):
                return np.asarray((runs.signals[at, each] * weights).sum(axis=1))

        for _ in range(_ASCENTS):
            on_start, on_d = self._gradients(runs, weights, at)
            d = _toward(runs.d, on_d, simulator.low, simulator.high, share)
            starts = _toward(runs.states[0], on_start, *box, share) if box else runs.states[0]
            if np.array_equal(d, runs.d) and np.array_equal(starts, runs.states[0]):
                break
            tried = self.run(starts, d)
            better = (score(tried) > score(runs))[:, None]
            share = np.where(better, share, share / 2)
            pairs = zip(vars(tried).values(), vars(runs).values(), strict=True)
            runs = Runs(*(np.where(better, new, old) for new, old in pairs))
        return runs

    def _gradients(self, runs: Runs, weights: Floats, at: ArrayLike) -> tuple[Floats, Floats]:
        """Of each run's score, by its start and by its disturbances, up to positive factors."""
        simulator, readout = self.simulator, self.readout
        on_x, on_d = np.zeros_like(runs.states[0]), np.zeros_like(runs.d)
        with np.errstate(all="ignore"):
            for k in range(int(np.max(at)), -1, -1):
                now = weights * (np.asarray(at) == k)[:, None]
                on_s = on_x @ simulator.B + now @ readout.S.T
                through, on_d[k] = simulator.pull_back(runs.states[k], runs.d[k], on_s)
                on_x = finite(on_x @ simulator.A + now @ readout.X.T + through)
                # Only signs are used, and a long run would underflow.
                on_x /= np.maximum(np.abs(on_x).max(axis=1, keepdims=True), np.finfo(float).tiny)
        return on_x, finite(on_d)


def _toward(values: Floats, slopes: Floats, low: Floats, high: Floats, share: Floats) -> Floats:
    ends = np.where(slopes > 0, high, np.where(slopes < 0, low, values))
    return np.where(share == 1, ends, np.clip(values + share * (ends - values), low, high))


def corners(
    low: Floats, high: Floats, generator: np.random.Generator, most: int = _MOST_CORNERS
) -> Floats:
    """All the corners of a box, or `most` of them."""
    if len(low) < most.bit_length():
        sides = np.array(list(product([False, True], repeat=len(low))), dtype=bool)
    else:
        half = generator.random((most // 2, len(low))) < 0.5
        half[0] = True
        sides = np.vstack([half, ~half])
    return np.where(sides, high, low)


def greedy_step(
    simulator: Simulator, x: Floats, choices: Floats, center: ArrayLike, P: ArrayLike
) -> tuple[Floats, Floats]:
    """The next states that are farthest from the center, and the choices of d that lead there."""
    following = simulator.step(np.broadcast_to(x, (len(choices), *x.shape)), choices[:, None])
    offsets = following - np.asarray(center)
    best = ((offsets @ np.asarray(P)) * offsets).sum(axis=-1).argmax(axis=0)
    return following[best, np.arange(len(x))], choices[best]
