"""The search for a claimed state that provably does not converge to the claimed equilibrium."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from certified.check import boxes
from certified.check.refutation import Sublevel, check_stray
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Cycle, Drift, Escape, Stray, Trajectory, Trap, around
from certified.exact import ONE, Floats, Vector
from certified.model.holding import held_model
from certified.model.loop import Box, Model
from certified.search import rounding
from certified.search.audit import traps
from certified.search.audit.drifts import drifts
from certified.search.audit.frame import ClaimFrame, readings
from certified.search.center import Equilibria, nearest_equilibrium
from certified.search.matrices import inverse
from certified.search.outcome import NotFound
from certified.search.simulation import Simulator

_WORK = 6e9
"""The multiply-adds of one simulation of the whole scatter."""
_SETTLING = 3000
"""The steps in which a state must settle, for a refutation of a length that can be checked."""
_PERIODS = 12
"""The longest period tried. Over longer ones the boxes' enclosures blow up."""
_MOST_LIMITS = 4
"""Each may cost a search for its own region."""
_MOST_FIRINGS = 6000
"""Steps times neurons of a trajectory that the checkers must enclose."""
_STARTS = (16, 400)
"""The fewest that find anything, and the most that still help."""
_JUST_INSIDE = 0.999
"""Keeps a state inside the ellipsoid, or a gap open, through rounding."""
_MOST_STEPS = boxes.MOST_STEPS // 5
"""Well under the checkers' limit, since a rounded state may take longer."""
_EXTRA_STEPS = 0.25
"""The share by which it may."""
_DISTINCT = 1e-6
"""Limits nearer than this, in the ellipsoid's extents, are one."""
_ON_THE_BOUNDARY = 1 + 1e-9
"""V there, round-off aside."""
_RETURNED = 1e-7
"""A state is periodic if it comes back to within this share of its first step."""
_DIVERGED = 1e9
"""Times the size of the starts: a state so far out has settled nowhere."""
_WELL_INSIDE = 0.1
"""The share by which a state must clear a trap's edge, for its enclosure to do so too."""
_MULTIPLIERS = np.geomspace(1e-9, 1e9, 145)
"""Eight a decade: the gap is flat near its best, so a coarse grid and few bits will do."""
_MULTIPLIER_BITS = 8
"""Finer than that grid."""


class NonconvergenceSearch:
    """Under the disturbances `d`, of which the last is kept: `frame` has the loop under that one.

    `equilibrium` is the claimed one, where the starts hold one. `suspect` is tried too.
    """

    def __init__(
        self,
        model: Model,
        frame: ClaimFrame,
        equilibrium: Vector | None,
        suspect: Vector | None,
        solver: str | None,
        d: tuple[Vector, ...] = (),
    ) -> None:
        self.loop, self.model, self.d = model.loop, held_model(model, d[-1] if d else ()), d
        self.frame, self.equilibrium, self.solver = frame, equilibrium, solver
        count = int(np.clip(_WORK / (_SETTLING * frame.simulator.step_work), *_STARTS))
        self.starts = frame.states(frame.scatter(count) * _JUST_INSIDE)
        if suspect is not None:
            self.starts = np.vstack([np.array(suspect, dtype=float), self.starts])
        self.most_steps = min(_MOST_STEPS, _MOST_FIRINGS // max(1, model.loop.neurons))

    def find(self, known: Equilibria | None) -> Stray | None:
        """A refutation that holds for each of the frame's readings of its state."""
        return next(self._strays(known), None)

    def diverging(self) -> Iterator[Stray]:
        for escape in traps.escape_sets(self.frame):
            for trajectories in self.entering(escape):
                yield from self._checked(trajectories, None)
        for drift in drifts(self.frame, self._once_held(self.starts), self.most_steps):
            for trajectories in self.entering(drift):
                yield from self._checked(trajectories, None)

    def entering(self, trap: Trap, limit: Floats | None = None) -> Iterator[list[Trajectory]]:
        """A few trajectories into the trap, each in all its readings. None is checked."""
        for x, steps in self._entries(trap, limit):
            yield [Trajectory(v, steps, trap, self.d) for v in self.frame.readings(x)]

    def _strays(self, known: Equilibria | None) -> Iterator[Stray]:
        yield from self.diverging()
        earlier: list[Trajectory] = []
        for limit, period in self.limits(known):
            yield from self._resting(limit, period)
            for trap in self.traps(limit, period):
                for trajectories in self.entering(trap, limit):
                    for other in self._others(trajectories[0], earlier):
                        yield from self._checked(trajectories, other)
                    earlier.append(trajectories[0])

    def _others(
        self, trajectory: Trajectory, earlier: list[Trajectory]
    ) -> Iterator[Trajectory | None]:
        """What to set against a trajectory: the ellipsoid, its equilibrium, or another one."""
        yield None
        if self._at_equilibrium is not None:
            yield self._at_equilibrium
        yield from earlier
        if isinstance(trajectory.trap, Cycle) and trajectory.trap.period > 1:
            middle = np.mean(
                np.array([trajectory.trap.box.low, trajectory.trap.box.high], dtype=float), axis=0
            )
            following = self.frame.simulator.step(middle)
            if trap := traps.cycle_box(self.frame, following, trajectory.trap.period):
                yield from (found[0] for found in self.entering(trap, following))

    def _checked(self, trajectories: list[Trajectory], other: Trajectory | None) -> Iterator[Stray]:
        """The refutation by the first trajectory, if every one of them refutes."""
        strays = []
        for trajectory in trajectories:
            second = (self.frame.claimed, ONE) if other is None else _limits_in(other.trap)
            tau = _separation(_limits_in(trajectory.trap), second)
            if tau is None:
                return
            strays.append(Stray(trajectory, other, tau))
            try:
                check_stray(self.loop, self.frame.starts, strays[-1], Deadline())
            except Rejected:
                return
        yield strays[0]

    @cached_property
    def _at_equilibrium(self) -> Trajectory | None:
        if self.equilibrium is None:
            return None
        point, state = np.array(self.equilibrium, dtype=float), boxes.at(self.equilibrium)
        if boxes.enclose_step(self.model.loop, state) == state:
            return self._at_rest(self.equilibrium, 1)
        trap = next(self.traps(point, 1), None)
        return Trajectory(self.equilibrium, 0, trap, self.d[-1:]) if trap else None

    def _at_rest(self, x: Vector, period: int) -> Trajectory:
        return Trajectory(x, 0, Cycle(Box(x, x), period), self.d[-1:])

    def _resting(self, limit: Floats, period: int) -> Iterator[Stray]:
        """States that are exactly periodic, stable or not."""
        for x in (*self.frame.short_states(limit), limit):
            if self._at_equilibrium and np.array_equal(
                self.frame.simulator.trajectory(x, period)[-1], x
            ):
                yield from self._checked(
                    [self._at_rest(v, period) for v in self.frame.readings(x)], self._at_equilibrium
                )

    def traps(self, limit: Floats, period: int) -> Iterator[Trap]:
        if cycle := traps.cycle_box(self.frame, limit, period):
            yield cycle
        if period == 1 and (equilibrium := self._equilibrium_near(limit)):
            yield from traps.basins(self.model, equilibrium, self.solver)

    def _equilibrium_near(self, x: Floats) -> Vector | None:
        try:
            return nearest_equilibrium(self.model, readings(x)[1])
        except NotFound:
            return None

    def limits(self, known: Equilibria | None) -> Iterator[tuple[Floats, int]]:
        """A few periodic states other than the claimed equilibrium, with their periods."""
        return islice(self._limits(known), _MOST_LIMITS)

    def _limits(self, known: Equilibria | None) -> Iterator[tuple[Floats, int]]:
        seen = [] if self.equilibrium is None else [np.array(self.equilibrium, dtype=float)]

        def is_new(x: Floats) -> bool:
            return all(self._distance(x, other) > _DISTINCT for other in seen)

        inside = [x for x in (known.others if known else ()) if self.frame.V(x) <= _ON_THE_BOUNDARY]
        for end in [*self._ends(), *inside]:
            if not is_new(end):
                continue
            orbit = self.frame.simulator.trajectory(end, _PERIODS)
            gaps = [self._distance(x, end) for x in orbit]
            returns = (k for k in range(2, len(gaps)) if gaps[k] < _RETURNED * gaps[1])
            period = next(returns, 1) if gaps[1] > _DISTINCT else 1  # round-off can cycle too
            if period == 1:
                root = self._equilibrium_near(end)
                orbit = orbit[:0] if root is None else np.array([root], dtype=float)
            if len(orbit) and is_new(orbit[0]):
                seen += list(orbit[:period])
                yield orbit[0], period

    def _distance(self, x: Floats, other: Floats) -> float:
        return float(np.abs((x - other) / np.minimum(self.frame.extents, 1 + np.abs(x))).max())

    def _ends(self) -> list[Floats]:
        """A few far-apart states among those at which the scatter has settled."""
        x = self._once_held(self.starts)
        for _ in range(_SETTLING):
            x = self.frame.simulator.step(x)
        x = x[(np.abs(x) < _DIVERGED * (1 + np.abs(self.starts).max())).all(axis=1)]
        ends: list[Floats] = []
        gaps = self.frame.V(x)
        while len(x) and len(ends) < _MOST_LIMITS:
            ends.append(x[gaps.argmax()])
            gaps = np.minimum(gaps, (((x - ends[-1]) @ self.frame.root) ** 2).sum(axis=1))
        return ends

    def _entries(self, trap: Trap, limit: Floats | None = None) -> Iterator[tuple[Floats, int]]:
        """A few short claimed states that soon enter the trap, each with its number of steps."""
        starts = self.starts
        if limit is not None:
            depth = min(1.0, _JUST_INSIDE / float(np.sqrt(self.frame.V(limit)) or 1))
            nearest = self.frame.center + depth * (limit - self.frame.center)
            starts = np.vstack([self.frame.nearest(nearest), starts])
        first = self._first_entry(trap, starts, self.most_steps)
        if first is not None:
            index, steps = first
            shorts = self.frame.short_states(starts[index])
            entries = (
                (x, self._first_entry(trap, x[None], int(steps * (1 + _EXTRA_STEPS))))
                for x in shorts
            )
            yield from islice(((x, entry[1]) for x, entry in entries if entry), 2)

    def _first_entry(self, trap: Trap, x: Floats, most: int) -> tuple[int, int] | None:
        x = self._once_held(x)
        for steps in range(len(self.d[:-1]), most + 1):
            if (caught := _well_inside(trap, x)).any():
                return int(caught.argmax()), steps
            x = self.frame.simulator.step(x)
        return None

    def _once_held(self, x: Floats) -> Floats:
        """The states at the step from which the disturbances keep their value."""
        first = np.array(self.d[:-1], dtype=float)
        return np.asarray(Simulator(self.loop).trajectory(x, len(first), first)[-1])


def _well_inside(trap: Trap, x: Floats) -> NDArray[np.bool_]:
    if isinstance(trap, Cycle):
        low, high = np.array([trap.box.low, trap.box.high], dtype=float)
        return np.asarray(
            (np.abs(2 * x - low - high) < (1 - _WELL_INSIDE) * (high - low)).all(axis=1)
        )
    if isinstance(trap, Drift):
        least = [-np.inf if side[0] is None else float(side[0]) for side in trap.sides]
        most = [np.inf if side[1] is None else float(side[1]) for side in trap.sides]
        return np.asarray(((least < x) & (x < most)).all(axis=1))
    region = trap.region if isinstance(trap, Escape) else trap.claim
    e = x - np.array(region.center, dtype=float)
    values = ((e @ region.P.floats) * e).sum(axis=1)
    return np.asarray((values - 1 if isinstance(trap, Escape) else 1 - values) > _WELL_INSIDE)


def _limits_in(trap: Trap | None) -> Sublevel | None:
    if isinstance(trap, Certificate):
        return Ellipsoid(trap.claim.P, trap.claim.center), trap.claim.floor
    return around(trap) if isinstance(trap, Cycle) else None


def _separation(first: Sublevel | None, second: Sublevel | None) -> Fraction | None:
    """The multiplier that best keeps two sets apart; None if they seem to meet."""
    if first is None or second is None:
        return Fraction(0)
    (one, one_level), (two, two_level) = first, second
    shift = np.array([a - b for a, b in zip(one.center, two.center, strict=True)], dtype=float)
    S_one, S_two = inverse(one.P.floats), inverse(two.P.floats)
    unit = float(np.trace(one.P.floats) / np.trace(two.P.floats))

    def gap(tau: float) -> float:
        least = shift @ np.linalg.solve(S_one + S_two / tau, shift)
        return float(_JUST_INSIDE * least - one_level - tau * two_level) / (1 + tau / unit)

    best = max(unit * _MULTIPLIERS, key=gap)
    return rounding.dyadic(best, _MULTIPLIER_BITS) if gap(best) > 0 else None
