"""The search for starts, and sequences of disturbances, that provably break a requirement."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import Any, Literal

import numpy as np

from certified.check.refutation import check_breach, most_steps
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import MOST_BREACHES, Breach, Refutation, Trajectory
from certified.exact import Floats, Vector
from certified.model.holding import holding, middle
from certified.model.loop import Model
from certified.numerals import shorten
from certified.search.audit.frame import BoxFrame, within
from certified.search.audit.nonconvergence import NonconvergenceSearch
from certified.search.audit.strays import Framer, extreme_values, find_stray
from certified.search.center import Equilibria, find_equilibria
from certified.search.outcome import NotFound
from certified.search.sequences import Driver, Runs

_WORK = 2e9
"""The multiply-adds of the first simulation."""
_STARTS = (8, 100)
"""The fewest that find anything, and the most that still help, as an ascent follows."""
_HORIZON = 300
"""Steps in which most transients have peaked."""
_MEMORY = 100
"""The steps before `after` in which disturbances count, and those past it that are looked at."""
_MOST_TRIED = 8
"""Limits, the nearest to being broken first."""
_ASCENDED = 4
"""Runs for each limit."""
_CLEARLY = 0.1
"""The share of the greatest excess that an earlier or simpler counterexample must keep."""
_LEAST_LEVEL = Fraction(1, 10**20)
"""Of V, above a floor of 0: a signal is then all but at its value at the center."""
_REQUIREMENTS: tuple[Literal["limits", "settled"], ...] = ("limits", "settled")
_SIDES: tuple[Literal["low", "high"], ...] = ("high", "low")
_NOWHERE = Trajectory((), 0, None)

_log = logging.getLogger("certified")


def refute(empty: Refutation, is_box_met: bool, solver: str | None) -> Iterator[Refutation]:
    """Yield the refutation as it is, and then each time that it gains evidence which is checked."""
    yield (found := empty)
    model, box = empty.model, empty.starts
    if box is None:
        return
    _log.info("looking for a start that breaks a requirement")
    framer = partial(BoxFrame, box=box)
    with np.errstate(all="ignore"):
        for breach in find_breaches(model, framer, solver):
            yield (found := replace(found, breaches=(*found.breaches, breach)))
        if found or is_box_met or model.initial_box is None:
            return
        known = _equilibria(empty)
        sides = zip(box.low, known.center if known else (), box.high, strict=False)
        inside = known.center if known and all(a <= c <= b for a, c, b in sides) else None
        if stray := find_stray(model, framer, known, inside, None, solver):
            yield replace(found, stray=stray)


def find_breaches(model: Model, framer: Framer, solver: str | None) -> Iterator[Breach]:
    """From the starts of the frame. Each is checked."""
    return islice(_BreachSearch(model, framer, solver).find(), MOST_BREACHES)


def _equilibria(refutation: Refutation) -> Equilibria | None:
    certificate = refutation.certificate
    try:
        return find_equilibria(refutation.model, certificate.claim.center if certificate else None)
    except NotFound:
        return None


class _BreachSearch:
    def __init__(self, model: Model, framer: Framer, solver: str | None) -> None:
        self.model, self.framer, self.solver = model, framer, solver
        self.driver = Driver(model)
        self.frame = framer(holding(model.loop, middle(model.loop)))
        self.after = model.settling.after if model.settling else None
        self.most_steps = most_steps(model.loop)

    def find(self) -> Iterator[Breach]:
        """At most one for each requirement on each signal."""
        signals = range(len(self.model.signals))
        every = [
            Breach(_NOWHERE, requirement, signal, side)
            for requirement in _REQUIREMENTS
            for signal, side in product(signals, _SIDES)
        ]
        if not (wanted := [breach for breach in every if breach.limit(self.model) is not None]):
            return
        runs, broken = self._first_runs(), set()
        wanted.sort(key=lambda breach: -self._excess(breach, runs).max())
        for breach in wanted[:_MOST_TRIED]:
            if (key := (breach.requirement, breach.signal)) not in broken:
                with suppress(np.linalg.LinAlgError):
                    if found := next(filter(self._holds, self._candidates(breach, runs)), None):
                        broken.add(key)
                        yield found

    def _first_runs(self) -> Runs:
        steps = min(max(_HORIZON, (self.after or 0) + _MEMORY), self.most_steps + 1)
        driver, frame = self.driver, self.frame
        work = steps * driver.simulator.step_work * (2 * len(driver.corners) + 1)
        starts = frame.states(frame.scatter(int(np.clip(_WORK / work, *_STARTS))))
        each = np.repeat(starts, len(driver.corners), axis=0)
        d = driver.constant(steps, len(each))
        if not self.model.disturbances:
            return driver.run(each, d)
        greedy = driver.greedy(starts, steps, frame.center, frame.claimed.P.floats)
        return driver.run(np.vstack([each, starts]), np.concatenate([d, greedy], axis=1))

    def _beyond(self, breach: Breach, values: Floats) -> Floats:
        limit = float(breach.limit(self.model) or 0)
        excess = values - limit if breach.side == "high" else limit - values
        return np.where(np.isfinite(excess), excess, -np.inf)

    def _excess(self, breach: Breach, runs: Runs) -> Floats:
        """How far past the limit each run is at each step at which that counts."""
        excess = self._beyond(breach, runs.signals[..., breach.signal])
        if breach.requirement == "settled":
            last = len(excess) - 1
            excess[: last if self.after is None else min(self.after, last)] = -np.inf
        return excess

    def _candidates(self, breach: Breach, runs: Runs) -> Iterator[Breach]:
        """The plainest first."""
        is_settled = breach.requirement == "settled"
        if not is_settled or (self.after is not None and self.after <= self.most_steps):
            yield from self._finite(breach, runs)
            yield from self._finite(breach, self._ascended(breach, runs))
        if is_settled:
            yield from self._lasting(breach)

    def _ascended(self, breach: Breach, runs: Runs) -> Runs:
        """From the worst runs, each at its worst step and at a late one."""
        driver, excess = self.driver, self._excess(breach, runs)
        worst = np.argsort(-excess.max(axis=0))[:_ASCENDED]
        late = min(
            (self.after or 0) if breach.requirement == "settled" else _MEMORY, len(excess) - 1
        )
        at = np.r_[excess[:, worst].argmax(axis=0), np.full(len(worst), late)]
        chosen = Runs(
            *(values[: at.max() + 1, np.r_[worst, worst]] for values in vars(runs).values())
        )
        weights = np.zeros((len(at), runs.signals.shape[-1]))
        weights[:, breach.signal] = 1 if breach.side == "high" else -1
        box = (self.frame.low, self.frame.high) if isinstance(self.frame, BoxFrame) else None
        return driver.ascend(chosen, weights, at, box)

    def _finite(self, breach: Breach, runs: Runs) -> Iterator[Breach]:
        """The run that is first to be clearly past the limit."""
        excess = self._excess(breach, runs)
        if not (most := excess.max()) > 0:
            return
        size = max(abs(float(breach.limit(self.model) or 0)), self.frame.extents.min())
        enough = _CLEARLY * min(most, size)
        step = int((excess >= enough).any(axis=1).argmax())
        run = int(excess[step].argmax())
        starts = np.array([self.frame.center, *self.frame.short_states(runs.states[0, run])])
        for d in self._simpler(runs, run, step):
            tried = self.driver.run(starts, np.repeat(d[:, None], len(starts), axis=1))
            for x in starts[self._excess(breach, tried)[step] >= enough / 2][:2]:
                trajectory = Trajectory(self.frame.readings(x)[0], step, None, self._exact(d))
                yield replace(breach, trajectory=trajectory)

    def _simpler(self, runs: Runs, run: int, step: int) -> list[Floats]:
        """The run's disturbances, and before that the same with their early part left calm.

        Enclosures widen at every step, except from an equilibrium while nothing disturbs it.
        """
        d = runs.d[: step + 1, run]
        if step <= 2 * _MEMORY or not d.size:
            return [d]
        calm = d.copy()
        calm[: step - _MEMORY] = self.driver.simulator.middle
        return [calm, d]

    def _exact(self, d: Floats) -> tuple[Vector, ...]:
        ranges = self.model.loop.disturbances
        values = [within(row, ranges) for row in d] if ranges else []
        while len(values) > 1 and values[-1] == values[-2]:
            values.pop()
        return tuple(values)

    def _lasting(self, breach: Breach) -> Iterator[Breach]:
        """Under a constant disturbance, a trajectory that ends past the limit."""
        model, readout = self.model, self.driver.readout
        for corner in extreme_values(model.loop):
            d, frame = (
                np.array(corner, dtype=float),
                self.framer(holding(model.loop, corner)),
            )
            search = NonconvergenceSearch(
                model, frame, None, None, self.solver, (corner,) if corner else ()
            )
            for limit, period in search.limits(None):
                orbit = frame.simulator.trajectory(limit, period - 1)
                values = orbit @ readout.X + self.driver.simulator.neurons(orbit, d)[1] @ readout.S
                excess = self._beyond(breach, (values + readout.offset)[:, breach.signal])
                state = orbit[excess.argmax()]
                for trap in search.traps(state, period) if excess.max() > 0 else ():
                    near = _near(trap) if isinstance(trap, Certificate) else {}
                    for trajectories in search.entering(trap, state):
                        yield replace(breach, trajectory=trajectories[0], **near)

    def _holds(self, breach: Breach) -> bool:
        try:
            check_breach(self.model, self.frame.starts, breach, Deadline())
        except Rejected:
            return False
        return True


def _near(basin: Certificate) -> dict[str, Any]:
    """A level above the floor, and a radius that holds it, with a factor of 2 to spare in each."""
    level = shorten(max(2 * basin.claim.floor, _LEAST_LEVEL), 2, "up")
    least = np.linalg.eigvalsh(basin.claim.P.floats)[0]
    return {"level": level, "radius": shorten(2 * float(np.sqrt(float(level) / least)), 2, "up")}
