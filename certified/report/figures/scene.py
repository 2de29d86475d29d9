"""What the figures of one result share: its regions, and seeded simulations of its loop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certified.evidence.certificate import Claim, Ellipsoid
from certified.exact import Floats
from certified.model.loop import Model, Signal
from certified.report.figures.geometry import Region
from certified.search.follow import Follower
from certified.search.roots import find_roots
from certified.search.simulation import Simulator, directions

_RUNS = 8
_LONGEST_RUN = 600
_SETTLED = 1e-7
"""The V at which a run has shown all that it has to show."""
_WORK = 4e9
"""Multiply-adds that one grid of starts may spend."""


@dataclass(frozen=True)
class Scene:
    model: Model
    claim: Claim | None = None
    """What is proved."""
    escape: Floats | None = None
    """The nearest state that failed in simulation."""
    audited: Ellipsoid | None = None
    """What someone else claims."""
    counterexamples: tuple[Floats, ...] = ()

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

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.model.loop)

    def run(self, starts: Floats) -> Floats:
        """Trajectories by step, start and state, until all have settled."""
        states, region = starts[None], self.regions[0]
        while len(states) < _LONGEST_RUN and (region.V(states[-1]) > _SETTLED).any():
            states = np.concatenate([states, self.simulator.trajectory(states[-1], 10)[1:]])
        return states

    @cached_property
    def runs(self) -> Floats:
        """From the region's edge. They include the sampled start at which V falls least."""
        region, n = self.regions[0], self.model.loop.states
        starts = region.edge(directions(200 if n > 1 else 16, n, np.random.default_rng(0)))
        starts = np.unique(starts, axis=0)
        order = np.argsort(-region.V(self.simulator.step(starts)))
        ranks = np.linspace(0, len(order) - 1, min(_RUNS, len(order))).astype(int)
        return self.run(starts[order[ranks]])

    def values(self, signal: Signal, states: Floats) -> Floats:
        x, s = np.array(signal.x, dtype=float), np.array(signal.s, dtype=float)
        outputs = self.simulator.neurons(states)[1]
        return np.asarray(states @ x + outputs @ s + float(signal.offset))

    @property
    def grid_side(self) -> int:
        """How many starts along each side of a chart can be afforded."""
        size = self.model.loop.states + self.model.loop.neurons
        return int(np.clip(np.sqrt(_WORK / (_LONGEST_RUN * size * (size + 400))), 5, 27))

    def fails(self, starts: Floats) -> Floats:
        """The starts that do not converge in simulation."""
        if self.proved is not None:
            starts = starts[self.proved.V(starts) > 1]
        return starts[self._follower.escapes(starts)]

    @cached_property
    def _follower(self) -> Follower:
        region = self.regions[0]
        if self.proved is not None:
            return Follower(self.model.loop, region.center, region.P)
        # A claimed center may lie just beside the equilibrium, and then no state converges to it.
        roots = (root.x for root in find_roots(self.simulator, region.center) if root.is_located)
        inside = (x for x in roots if region.V(x) <= 1)
        return Follower(self.model.loop, next(inside, region.center))


def axis_label(signal: Signal) -> str:
    return f"{signal.name} ({signal.unit})" if signal.unit else signal.name
