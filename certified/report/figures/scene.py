"""What the figures of one result share: its regions, and seeded simulations of its loop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certified.check.capture.cells import Cells
from certified.evidence.capture import Capture, Cover, Stage
from certified.evidence.certificate import Claim, Ellipsoid
from certified.exact import Floats
from certified.model.loop import Box, Model, Signal
from certified.report.counterexamples import Counterexample, Start
from certified.report.figures.cells import is_covered
from certified.report.figures.geometry import Region
from certified.search.follow import Follower, Mask
from certified.search.roots import find_roots
from certified.search.sequences import Driver, Runs, corners
from certified.search.simulation import Simulator, directions

_RUNS = 8
LONGEST_RUN = 600
_SETTLED = 1e-7
"""The V at which a run has shown all that it has to show."""
_WORK = 2e9
"""Multiply-adds that one grid of starts may spend."""
_FOLLOW_WORK = 1.5e9
"""Multiply-adds for the starts of a grid that are slow to show where they go."""
_GRID_SIDES = (5, 22)


@dataclass(frozen=True)
class Scene:
    model: Model
    claim: Claim | None = None
    """What is proved."""
    escape: Floats | None = None
    """The nearest state that failed in simulation."""
    audited: Ellipsoid | None = None
    """What someone else claims."""
    counterexamples: tuple[Counterexample, ...] = ()
    covers: tuple[Cover, ...] = ()
    """The witnesses of the claim's captures."""

    @cached_property
    def proved(self) -> Region | None:
        return None if self.claim is None else Region(self.claim.P, self.claim.center)

    @cached_property
    def claimed(self) -> Region | None:
        return None if self.audited is None else Region(self.audited.P, self.audited.center)

    @property
    def regions(self) -> list[Region]:
        return [region for region in (self.proved, self.claimed) if region]

    @property
    def is_global(self) -> bool:
        return self.claim is not None and self.claim.is_global

    @property
    def is_disturbed(self) -> bool:
        return bool(self.model.loop.disturbances)

    @property
    def captures(self) -> tuple[Capture, ...]:
        return self.claim.captures if self.claim else ()

    @cached_property
    def capture(self) -> Capture | None:
        """The starts that a reviewer asks about first. None stands for the ellipsoid."""
        claim, model = self.claim, self.model
        if claim and claim.box and claim.settled and claim.settled.from_box:
            return Capture(None, (claim.box,), 0, (Stage(0, claim.ranges), *claim.settled.from_box))
        first = min(self.captures, key=lambda capture: not capture.boxes, default=None)
        # A `settled` requirement is never about the ball.
        return None if first and model.settling and not first.boxes else first

    @property
    def is_claim_refuted(self) -> bool:
        return any(item.is_about_claim for item in self.counterexamples)

    @property
    def failing_starts(self) -> list[Floats]:
        return [np.array(item.start.x) for item in self.counterexamples]

    @property
    def ball(self) -> float:
        """The radius of the largest ball that is captured."""
        return max((float(capture.radius or 0) for capture in self.captures), default=0.0)

    @cached_property
    def cells(self) -> list[Cells]:
        return [Cells.of(cover) for cover in self.covers]

    @cached_property
    def driver(self) -> Driver:
        return Driver(self.model)

    @property
    def simulator(self) -> Simulator:
        return self.driver.simulator

    def run(self, starts: Floats) -> Floats:
        """Trajectories by step, start and state, for as long as they take to settle undisturbed.

        A disturbance is at each step the one that makes V greatest.
        """
        states, region = starts[None], self.regions[0]
        while len(states) < LONGEST_RUN and (region.V(states[-1]) > _SETTLED).any():
            states = np.concatenate([states, self.simulator.trajectory(states[-1], 10)[1:]])
        if not self.is_disturbed:
            return states
        d = self.driver.greedy(starts, len(states), region.center, region.P)
        return self.simulator.trajectory(starts, len(d), d)

    @cached_property
    def runs(self) -> Floats:
        """From the region's edge. They include the sampled start at which V falls least."""
        region, n = self.regions[0], self.model.loop.states
        starts = region.edge(directions(200 if n > 1 else 16, n, np.random.default_rng(0)))
        starts = np.unique(starts, axis=0)
        order = np.argsort(-region.V(self.simulator.step(starts)))
        ranks = np.linspace(0, len(order) - 1, min(_RUNS, len(order))).astype(int)
        return self.run(starts[order[ranks]])

    def far_starts(self, count: int) -> Floats:
        """About so many states on the edge of what `capture` covers, or else of the ellipsoid."""
        region, capture, generator = self.regions[0], self.capture, np.random.default_rng(0)
        n = len(region.center)
        around = np.vstack([np.eye(n), -np.eye(n), directions(count, n, generator)])
        around = np.unique(around[-count:] if 2 * n > count else around[:count], axis=0)
        if capture and capture.boxes:
            ends = [corners(*sides(box), generator) for box in capture.boxes[:count]]
            starts = np.unique(np.vstack(ends), axis=0)
            return np.asarray(starts[np.argsort(-region.V(starts), kind="stable")[:count]])
        if capture and capture.ellipsoid:
            return Region(capture.ellipsoid.P, capture.ellipsoid.center).edge(around)
        if capture and capture.radius:
            return np.asarray(region.center + float(capture.radius) * around)
        return region.edge(around)

    def replay(self, start: Start, steps: int) -> Runs:
        return self.driver.run(start.x, start.d(steps)[:, None])

    def values(self, signal: Signal, states: Floats) -> Floats:
        x, s = np.array(signal.x, dtype=float), np.array(signal.s, dtype=float)
        outputs = self.simulator.neurons(states)[1]
        return np.asarray(states @ x + outputs @ s + float(signal.offset))

    @property
    def grid_side(self) -> int:
        """How many starts along each side of a chart can be afforded."""
        size = self.model.loop.states + self.model.loop.neurons
        return int(np.clip(np.sqrt(_WORK / (LONGEST_RUN * size * (size + 400))), *_GRID_SIDES))

    def fails(self, starts: Floats) -> Mask:
        """Which starts surely do not converge in simulation."""
        failing = self._is_unproved(starts)
        if failing.any():
            failing[failing] = self._follower.escapes(starts[failing])
        return failing

    def is_late(self, starts: Floats) -> Mask:
        """Which starts have not arrived after some hundred steps. That is far quicker to tell."""
        tried, late = np.flatnonzero(self._is_unproved(starts)), np.zeros(len(starts), dtype=bool)
        for follower in self._follower.held:
            if (tried := tried[~late[tried]]).size:
                late[tried], undecided, *_ = follower.screen(starts[tried])
                late[tried[undecided]] = True
        return late

    def is_nearer_than_escape(self, starts: Floats) -> bool:
        """A search has then already looked for a failure among such starts."""
        if self.escape is None or self.proved is None:
            return False
        return bool(
            np.linalg.norm(starts - self.proved.center, axis=1).max() < self.escape_distance
        )

    def _is_unproved(self, starts: Floats) -> Mask:
        is_unproved = np.ones(len(starts), dtype=bool)
        if self.proved is not None:
            is_unproved &= self.proved.V(starts) > 1
        for cells in self.cells:
            is_unproved &= ~is_covered(cells, starts)
        return is_unproved

    @property
    def escape_distance(self) -> float:
        if self.escape is None:
            return np.inf
        return float(np.linalg.norm(self.escape - self.regions[0].center))

    @cached_property
    def _follower(self) -> Follower:
        region, loop = self.regions[0], self.model.loop
        work = _FOLLOW_WORK / len(self.driver.corners)
        if self.proved is not None:
            return Follower(loop, region.center, region.P, work=work)
        # A claimed center may lie just beside the equilibrium, and then no state converges to it.
        roots = (root.x for root in find_roots(self.simulator, region.center) if root.is_located)
        inside = (x for x in roots if region.V(x) <= 1)
        return Follower(loop, next(inside, region.center), work=work)


def sides(box: Box) -> tuple[Floats, Floats]:
    return np.array(box.low, dtype=float), np.array(box.high, dtype=float)


def axis_label(signal: Signal) -> str:
    return f"{signal.name} ({signal.unit})" if signal.unit else signal.name
