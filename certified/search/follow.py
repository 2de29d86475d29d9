"""Whether a state converges in simulation. Nothing here is proved, but nothing is guessed.

That a state has not arrived yet says nothing: a slow or wound-up loop may need millions of steps.
A state *escapes* only if it is seen to diverge or run away, to rest or drift for good, or to be
drawn onto an oscillation. Where the effort runs out first, it does not count.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.model.loop import Loop
from certified.search.leaps import FOREVER, leap, leap_work, settle
from certified.search.sequences import corners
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
_FOLLOW_WORK = 1e10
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
_IRREGULAR = 0.975
"""An irregular motion is steady if it keeps this share of its size: half way from the pull to 1."""
_SWELLING = 1.25
"""One that grows by this factor in an epoch is still on its way somewhere."""
_IRREGULAR_EPOCH = 4
"""The first epoch that is long enough to measure the size of an irregular motion."""
_LONG_LEAP = 64
"""A motion that allows leaps this long is left to them, since they can see it turn back."""
_RUNAWAY_POWER, _RUNAWAY_EPOCHS, _RUNAWAY_GROWTH = 0.9, 3, 100
"""A runaway's distance grows at least as this power of time, for so many epochs, and so far."""
_MOST_CORNERS = 8
"""Of the box of disturbances. Each is a search of its own."""
_RESTING_LEAPS = 100
"""To find where a constant disturbance moves the equilibrium."""
_ROUND_STEPS = (200, 600)
"""The fewest and most plain steps in a round. Slower loops are left to leaps."""


class Follower:
    """Follows batches of states. One that enters V <= 1, when `P` is given, converges.

    The disturbances are held at `d`. Without it, `escapes` tries each corner of their ranges.
    """

    def __init__(
        self,
        loop: Loop,
        center: ArrayLike,
        P: ArrayLike | None = None,
        d: Floats | None = None,
        work: float = _FOLLOW_WORK,
    ) -> None:
        self.loop, self.simulator, self.d, self.work = loop, Simulator(loop), d, work
        self.center = np.asarray(center, dtype=float)
        self.P = None if P is None else np.asarray(P, dtype=float)
        if d is not None:
            self.simulator = self.simulator.holding(d)
        if d is not None and P is None:
            rest = settle(self.simulator, self.center[None], _RESTING_LEAPS)[0]
            if np.allclose(self.simulator.step(rest), rest):
                self.center = rest
        gap = abs(1 - spectral_radius(self.simulator.jacobian(self.center)))
        self.settling_steps = _TIME_CONSTANTS / max(gap, 1 / FOREVER)
        self.plain_steps = int(np.clip(self.settling_steps, *_ROUND_STEPS))
        self.is_slow = self.settling_steps > max(_ROUND_STEPS)

    @cached_property
    def held(self) -> list["Follower"]:
        """One follower for each constant disturbance that is tried."""
        if self.d is not None or not self.loop.disturbances:
            return [self]
        box = self.simulator.low, self.simulator.high
        chosen = corners(*box, np.random.default_rng(0), _MOST_CORNERS)
        return [Follower(self.loop, self.center, self.P, d, self.work) for d in chosen]

    def escapes(self, starts: Floats, first_only: bool = False) -> Mask:
        """Which starts surely do not converge. With `first_only`, later ones may be missed."""
        escaped = np.zeros(len(starts), dtype=bool)
        for follower in self.held:
            left = np.flatnonzero(~escaped)
            escaped[left], live, x, _ = follower.screen(starts[left])
            escaped[left[live]] = follower.follow(starts[left[live]], x, first_only)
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
        motion = _Motion(pair, self._distance(x), self.plain_steps)
        window, epoch, epoch_end = 0, 0, _FIRST_EPOCH
        each = 2 * (leap_work(self.simulator) + _WINDOW * self.simulator.step_work)
        with np.errstate(all="ignore"):
            while live.size and spent < self.work:
                spent, window = spent + _WINDOW_OVERHEAD + len(live) * each, window + 1
                path = self.simulator.trajectory(pair, _WINDOW)
                gone, arrived = self._decide(starts[live], path[-1, 0])
                landed, steps = leap(self.simulator, np.vstack(path[-1]), self.center)
                pair = landed.reshape(pair.shape)
                motion.record(path[1:] - self.center, steps[: len(live)])
                is_final = (steps[: len(live)] == FOREVER) & (self.settling_steps < FOREVER)
                # A leap that ends nearer may miss the center by its own error, so it is not final.
                is_final &= self._distance(pair[0]) >= _NO_NEARER * self._distance(path[-1, 0])
                far, near = self._decide(starts[live], pair[0])
                arrived |= near & ~gone
                gone |= (far | is_final) & ~arrived
                if window == epoch_end:
                    # An epoch after a pull is for recovery, and the next one is measured.
                    if epoch % 2:
                        pair[1] = self.center + _PULL * (pair[0] - self.center)
                    elif epoch:
                        gone |= motion.is_attracting(epoch >= _IRREGULAR_EPOCH) & ~arrived
                    now = self._distance(pair[0])
                    is_far = now > _RUNAWAY_GROWTH * self._distance(starts[live])
                    gone |= (motion.end_epoch(now) >= _RUNAWAY_EPOCHS) & is_far
                    epoch, epoch_end = epoch + 1, 2 * epoch_end
                escaped[live[gone]] = True
                kept = ~(gone | arrived)
                if first_only and escaped.any():
                    kept &= live < escaped.argmax()
                live, pair = live[kept], pair[:, kept]
                motion.keep(kept)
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
        ranges[: len(simulator.middle)] = [(Fraction(d),) * 2 for d in simulator.middle]
        bounded = np.array([None not in ends for ends in ranges], dtype=bool)
        low, high = np.array([(0, 0) if None in e else e for e in ranges], float).reshape(-1, 2).T
        usable = (np.abs(values) > _SURELY_UNSTABLE) & ~simulator.B[:, ~bounded].any()
        values, modes = values[usable], modes[:, usable]
        shifts = (simulator.B @ (low + high) / 2 + simulator.b_x) @ modes / (values - 1)
        push = (high - low) / 2 @ np.abs(simulator.B.T @ modes)
        return modes + 0j, shifts + 0j, push / (np.abs(values) - _SURELY_UNSTABLE)


class _Motion:
    """How each followed state and its twin have moved, epoch by epoch."""

    def __init__(self, pair: Floats, distances: Floats, steps: int) -> None:
        # Rows: the state in the last epoch, the state in this one, and its twin in this one.
        self.amplitudes = np.zeros((3, *pair.shape[1:]))
        self.squares = np.zeros_like(self.amplitudes)
        self.windows = np.zeros((3, 1, 1))
        self.steps = np.full((2, len(distances)), float(steps))
        """In all, when this epoch began and now."""
        self.distances = distances
        """When this epoch began."""
        self.has_leapt = np.zeros(len(distances), dtype=bool)
        self.growing = np.zeros(len(distances), dtype=int)

    def record(self, offsets: Floats, leaps: Floats) -> None:
        self.amplitudes[1:] = np.maximum(self.amplitudes[1:], np.abs(offsets).max(axis=0))
        self.squares[1:] += (offsets**2).sum(axis=0)
        self.windows[1:] += 1
        self.steps[1] += len(offsets) + leaps
        self.has_leapt |= leaps >= _LONG_LEAP

    def is_attracting(self, may_be_irregular: bool) -> Mask:
        """Whether each state's oscillation is steady, and its twin's has grown back to it."""
        latest = self.amplitudes[1]
        has_died_out = self.amplitudes.max(axis=0) <= latest.max(axis=1, keepdims=True) / _DIVERGED
        is_steady = np.ptp(self.amplitudes, axis=0) <= _SAME_AMPLITUDE * latest
        if may_be_irregular:
            sizes = np.sqrt(self.squares / self.windows)
            holds_up = (sizes[1:] >= _IRREGULAR * sizes[0]).all(axis=0)
            is_steady |= holds_up & (sizes[1] < _SWELLING * sizes[0]) & ~self.has_leapt[:, None]
        return np.asarray((is_steady | has_died_out).all(axis=1))

    def end_epoch(self, distances: Floats) -> NDArray[np.int_]:
        """For how many epochs in a row each distance has grown as a runaway's does."""
        least = self.distances * (self.steps[1] / self.steps[0]) ** _RUNAWAY_POWER
        self.growing = np.where((distances >= least) & ~self.has_leapt, self.growing + 1, 0)
        for sums in (self.amplitudes, self.squares, self.windows):
            sums[0], sums[1:] = sums[1], 0
        self.steps[0], self.distances, self.has_leapt[:] = self.steps[1], distances, False
        return self.growing

    def keep(self, kept: Mask) -> None:
        self.amplitudes, self.squares = self.amplitudes[:, kept], self.squares[:, kept]
        self.steps, self.distances = self.steps[:, kept], self.distances[kept]
        self.has_leapt, self.growing = self.has_leapt[kept], self.growing[kept]
