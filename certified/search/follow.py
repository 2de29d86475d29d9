"""Whether a state converges in simulation. Nothing here is proved, but nothing is guessed.

That a state has not arrived yet says nothing: a slow or wound-up loop may need millions of steps.
A state *escapes* only if it is seen to diverge, to rest or drift for good, or to be drawn onto an
oscillation. Where the effort runs out first, it does not count.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.model.loop import Loop
from certified.search.leaps import FOREVER, leap, leap_work
from certified.search.simulation import Simulator, spectral_radius

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
_WINDOW = 20
"""Plain steps between two looks at a batch."""
_DIVERGED = 1e12
"""Growth past which no transient comes back, whatever the states' units."""
_ARRIVED = 1e-4
"""With no region known, the share of its first distance at which a state has arrived."""
_TIME_CONSTANTS = 12
"""Of the slowest mode: the time in which a state that converges has plainly done so."""
_SURELY_UNSTABLE = 1 + 1e-5
"""Round-off splits a triple eigenvalue of 1 by about this much."""
_FOLLOW_WORK = 4e9
"""The multiply-adds for following one batch to its end."""
_WINDOW_OVERHEAD = 1.5e7
"""What the interpreter adds to a window and its leap, in multiply-adds."""
_NO_NEARER = 0.999
"""The share of its distance that a state at rest keeps, round-off aside."""
_FIRST_EPOCH = 4
"""Windows in the first span over which amplitudes are compared. Each later one is twice as long."""
_PULL = 0.95
"""A steady oscillation is shrunk by this factor. If it attracts, it grows back."""
_SAME_AMPLITUDE = 0.01
"""Amplitudes this close are equal: well above their sampling error, and well below the pull."""
_ROUND_STEPS = (200, 600)
"""The fewest and most plain steps in a round. Slower loops are left to leaps."""


class Follower:
    """Follows batches of states. One that enters V <= 1, when `P` is given, converges."""

    def __init__(self, loop: Loop, center: ArrayLike, P: ArrayLike | None = None) -> None:
        self.loop, self.simulator = loop, Simulator(loop)
        self.center = np.asarray(center, dtype=float)
        self.P = None if P is None else np.asarray(P, dtype=float)
        gap = abs(1 - spectral_radius(self.simulator.jacobian(self.center)))
        self.settling_steps = _TIME_CONSTANTS / max(gap, 1 / FOREVER)
        self.plain_steps = int(np.clip(self.settling_steps, *_ROUND_STEPS))
        self.is_slow = self.settling_steps > max(_ROUND_STEPS)

    def escapes(self, starts: Floats) -> Mask:
        """Which starts surely do not converge."""
        escaped, live, x, _ = self.screen(starts)
        escaped[live] = self.follow(starts[live], x)
        return escaped

    def screen(self, starts: Floats) -> tuple[Mask, Indices, Floats, Mask]:
        """By plain steps: the starts that diverge, the undecided ones, where those are now, and
        which of them have stopped coming nearer."""
        escaped, live, x = np.zeros(len(starts), dtype=bool), np.arange(len(starts)), starts
        windows = self.plain_steps // _WINDOW
        distances = np.zeros((windows, len(starts)))
        with np.errstate(all="ignore"):
            for window in range(windows):
                for _ in range(_WINDOW):
                    x = self.simulator.step(x)
                distances[window, live] = self._distance(x)
                gone, arrived = self._decide(starts[live], x)
                escaped[live[gone]] = True
                live, x = live[~(gone | arrived)], x[~(gone | arrived)]
                if not live.size:
                    break
        *_, before, last = (part.max(axis=0) for part in np.array_split(distances[:, live], 4))
        return escaped, live, x, last >= before * (1 - 1 / self.settling_steps)

    def follow(self, starts: Floats, x: Floats, first_only: bool = False) -> Mask:
        """Which starts escape, now that they have reached `x`.

        With `first_only`, those after one that escapes are dropped.
        """
        escaped, live = np.zeros(len(starts), dtype=bool), np.arange(len(starts))
        # Row 1 is a twin of row 0, pulled toward the center at the start of every other epoch.
        pair, spent = np.stack([x, x]), 0.0
        amplitudes, earlier = np.zeros_like(pair), np.zeros_like(x)
        window, epoch, epoch_end = 0, 0, _FIRST_EPOCH
        each = 2 * (leap_work(self.simulator) + _WINDOW * self.simulator.step_work)
        with np.errstate(all="ignore"):
            while live.size and spent < _FOLLOW_WORK:
                spent, window = spent + _WINDOW_OVERHEAD + len(live) * each, window + 1
                path = self.simulator.trajectory(pair, _WINDOW)
                amplitudes = np.maximum(amplitudes, np.abs(path - self.center).max(axis=0))
                gone, arrived = self._decide(starts[live], path[-1, 0])
                landed, steps = leap(self.simulator, np.vstack(path[-1]), self.center)
                pair = landed.reshape(pair.shape)
                is_final = (steps[: len(live)] == FOREVER) & (self.settling_steps < FOREVER)
                # A leap that ends nearer may miss the center by its own error, so it is not final.
                is_final &= self._distance(pair[0]) >= _NO_NEARER * self._distance(path[-1, 0])
                far, near = self._decide(starts[live], pair[0])
                arrived |= near & ~gone
                gone |= (far | is_final) & ~arrived
                if window == epoch_end:
                    if epoch % 2:
                        pair[1] = self.center + _PULL * (pair[0] - self.center)
                    elif epoch:
                        gone |= _is_attracting(earlier, *amplitudes) & ~arrived
                    # An epoch after a pull is for recovery, and the next one is measured.
                    earlier, amplitudes = amplitudes[0], np.zeros_like(pair)
                    epoch, epoch_end = epoch + 1, 2 * epoch_end
                escaped[live[gone]] = True
                kept = ~(gone | arrived)
                if first_only and escaped.any():
                    kept &= live < escaped.argmax()
                live, earlier = live[kept], earlier[kept]
                pair, amplitudes = pair[:, kept], amplitudes[:, kept]
        return escaped

    def _distance(self, x: Floats) -> Floats:
        offset = x - self.center
        weighted = offset if self.P is None else offset @ self.P
        distance: Floats = np.sqrt((weighted * offset).sum(axis=1))
        return distance

    def _decide(self, starts: Floats, x: Floats) -> tuple[Mask, Mask]:
        """Which states have diverged, and which have arrived."""
        first, now = self._distance(starts), self._distance(x)
        arrived = now <= (_ARRIVED * first if self.P is None else 1)
        modes, shifts, reaches = self._runaway_modes
        runaway = (np.abs(x @ modes + shifts) > reaches).any(axis=1)
        return (runaway | ~(now < _DIVERGED * first)) & ~arrived, arrived

    @cached_property
    def _runaway_modes(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128], Floats]:
        """Past |x w + shift| = reach, an unstable mode of A outgrows all that the neurons add."""
        simulator = self.simulator
        values, modes = np.linalg.eig(simulator.A.T)
        functions = map(FUNCTIONS.get, self.loop.activations)
        ranges = [(None, None) if f is None else f.range for f in functions]
        bounded = np.array([None not in ends for ends in ranges], dtype=bool)
        low, high = np.array([(0, 0) if None in e else e for e in ranges], float).reshape(-1, 2).T
        usable = (np.abs(values) > _SURELY_UNSTABLE) & ~simulator.B[:, ~bounded].any()
        values, modes = values[usable], modes[:, usable]
        shifts = (simulator.B @ (low + high) / 2 + simulator.b_x) @ modes / (values - 1)
        push = (high - low) / 2 @ np.abs(simulator.B.T @ modes)
        return modes + 0j, shifts + 0j, push / (np.abs(values) - _SURELY_UNSTABLE)


def _is_attracting(earlier: Floats, latest: Floats, pulled: Floats) -> Mask:
    """Whether each state's amplitude is steady, and its twin's has grown back to it."""
    amplitudes = np.stack([earlier, latest, pulled])
    spread = np.ptp(amplitudes, axis=0)
    has_died_out = amplitudes.max(axis=0) <= latest.max(axis=1, keepdims=True) / _DIVERGED
    return np.asarray(((spread <= _SAME_AMPLITUDE * latest) | has_died_out).all(axis=1))
