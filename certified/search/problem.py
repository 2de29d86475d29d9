"""What a search is to solve: the loop at its center, the objective and the requirements."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import permutations

import numpy as np

from certified.check.center import Center, enclose_center
from certified.check.disturbances import references
from certified.errors import InputError
from certified.exact import ONE, Floats, Vector
from certified.functions.sector import Sector
from certified.model.loop import DISTURBANCE, PRODUCT, Model
from certified.numerals import center_words
from certified.search import objectives
from certified.search.held import choose_deviations
from certified.search.limits import SignalLimit, limits_of
from certified.search.lure import LureForm
from certified.search.matrices import extents, gramian
from certified.search.neuron import Factor, Neuron, is_plain
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.simulation import STABLE, Simulator, spectral_radius
from certified.search.work import WorkCounter

CAP = 1000.0
"""How many of its own units, or of its natural scale if that is larger, a state may span."""
MOST_FLOOR = 0.9
"""A floor of 1 gives the largest region, but then V is not proved to fall. This costs about as much
as disturbances that are 5% larger."""
_LEAST_SPREAD = 1e-30
"""An enclosure that is narrower than this is only the round-off of a point."""
_CAP_OVER_NEEDED = 100
"""The cap stays well clear of a set that must be covered."""
_LEAST_DOUBLINGS = 3
"""A scale looks at least 16 steps ahead, and further than there are states."""
_FAINTEST = 1e-3
"""A state that the neurons barely see gets a scale of at most its inverse times the fallback."""
_REFERENCE_DECAY = 0.1
"""The share of the decay that the reference keeps: enough to be well inside."""


@dataclass(frozen=True, eq=False)
class RegionProblem:
    model: Model
    center: Vector
    options: Options
    override: objectives.Objective | None = None
    """Replaces the options' objective. The model's requirements then do not shape the search."""
    counter: WorkCounter = field(default_factory=WorkCounter)
    by_slopes: bool = False
    """Whether each ybar is proved through the earlier sectors' slopes, and not their moves."""
    most_floor: float = MOST_FLOOR
    may_hold: bool = True
    """Whether a disturbance that leaves the equilibrium in place is held."""

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.model.loop)

    @cached_property
    def center_floats(self) -> Floats:
        return np.array(self.center, dtype=float)

    @cached_property
    def deviations(self) -> Vector:
        """For each disturbance, half of its range; or 0 where it is held."""
        return choose_deviations(self.model.loop, self.center, self.may_hold)

    @cached_property
    def deviation_floats(self) -> Floats:
        return np.array(self.deviations, dtype=float)

    @cached_property
    def enclosure(self) -> Center:
        loop = self.model.loop
        return enclose_center(loop, self.center, references(loop, self.deviations))

    @cached_property
    def neurons(self) -> tuple[Neuron, ...]:
        """One for each operand."""
        y0 = [float(y.middle) for y in self.enclosure.inputs]
        spreads = [float(y.radius) * (y.radius > _LEAST_SPREAD) for y in self.enclosure.inputs]
        neurons: list[Neuron] = []
        for node in self.model.loop.nodes:
            if node.function == PRODUCT:
                pairs = permutations(node.operands)
                neurons += [Factor(PRODUCT, y0[j], y0[k], spread=spreads[k]) for j, k in pairs]
            else:
                neurons += [Neuron(node.function, y0[j], spread=spreads[j]) for j in node.operands]
        shared: dict[Neuron, Neuron] = {}
        return tuple(shared.setdefault(neuron, neuron) for neuron in neurons)

    @cached_property
    def other_functions(self) -> list[str]:
        """What the loop has besides plain activations."""
        names = set(self.model.loop.activations) - {DISTURBANCE}
        return sorted(name for name in names if not is_plain(name))

    def lure_form(self, sectors: tuple[Sector, ...]) -> LureForm:
        return LureForm.of(
            self.simulator, self.neurons, sectors, self.by_slopes, self.deviation_floats
        )

    @cached_property
    def slopes(self) -> Floats:
        return np.array([neuron.slope for neuron in self.neurons])

    @cached_property
    def tangent_inputs(self) -> Floats:
        """Each neuron's input in the linearised loop, as a function of the state."""
        return self.simulator.paths(self.slopes, self.simulator.C)

    @cached_property
    def jacobian(self) -> Floats:
        return self.simulator.linearised(self.slopes)

    @cached_property
    def pushes(self) -> Floats:
        """How far each disturbance moves the next state of the linearised loop."""
        loop, slopes, count = self.simulator, self.slopes, len(self.deviations)
        through_nodes = (loop.B_y * slopes) @ loop.paths(slopes, loop.D[:, :count])
        pushes: Floats = (loop.B[:, :count] + through_nodes) * self.deviation_floats
        return pushes

    @cached_property
    def _held_up(self) -> Floats:
        """An S of about the states that the disturbances can hold the linearised loop at."""
        if not self.pushes.any():
            return np.zeros_like(self.jacobian)
        return gramian(self.jacobian, self.pushes @ self.pushes.T) / (1 - self.best_rate)

    @cached_property
    def best_rate(self) -> float:
        """No V shrinks faster than the linearised loop lets it."""
        return spectral_radius(self.jacobian) ** 2

    @property
    def worst_rate(self) -> Fraction:
        return self.options.rate or ONE

    def rate(self, share: float) -> float:
        """The rate that lies this share of the way from the worst allowed to the best."""
        return float(self.worst_rate) - share * (float(self.worst_rate) - self.best_rate)

    @property
    def suits_sectors(self) -> bool:
        """Whether the linearised loop meets the worst rate, with slope 0, 1/2 or 1 at all kinks."""
        at_kink = np.array([neuron.at_kink for neuron in self.neurons], dtype=bool)
        edges = (self.simulator.linearised(np.where(at_kink, s, self.slopes)) for s in (0, 0.5, 1))
        return max(map(spectral_radius, edges)) ** 2 < min(STABLE, float(self.worst_rate))

    def require_interior(self) -> None:
        for neuron in self.neurons:
            if neuron.name != PRODUCT and neuron.sigma.room_floats(np.array(neuron.y0)) <= 0:
                raise NotFound(
                    f"at {center_words(self.center)}, {neuron.name} is on the edge of its domain,"
                    " so no region lies about it; give a guess near another equilibrium"
                )

    def require_stable(self) -> None:
        radius = math.sqrt(self.best_rate)
        if self.best_rate >= STABLE:
            kink = any(neuron.at_kink for neuron in self.neurons)
            where = ("with slope 1/2 for each kink " * kink) + f"at {center_words(self.center)}"
            raise NotFound(
                f"the loop's Jacobian {where} has spectral radius {radius:.6g}, so "
                "it is not Schur and no method here applies; change the gain, or give a guess "
                "near another equilibrium"
            )
        if self.best_rate >= self.worst_rate:
            raise NotFound(
                f"the rate {float(self.worst_rate):g} is out of reach: near the equilibrium no V "
                f"shrinks by a factor under {self.best_rate:.9g}; ask for a rate above that"
            )

    @cached_property
    def objective(self) -> objectives.Objective:
        if self.override is not None:
            return self.override
        plain = {
            "radius": objectives.Radius(),
            "volume": objectives.Volume(),
            "trace": objectives.Trace(),
        }
        if self.options.objective in plain:
            return plain[self.options.objective]
        tangent = self.simulator.output_gradients(self.center_floats)
        outputs = [s for s in self.model.signals if s.kind == "output"]
        rows = np.array([np.array(s.x, float) + np.array(s.s, float) @ tangent for s in outputs])
        if not rows.any():
            raise InputError('the objective "output" needs a model with outputs, such as "C_m"')
        return objectives.Output(rows)

    @cached_property
    def box(self) -> objectives.Covering | None:
        box = self.model.initial_box
        if box is None or self.override is not None:
            return None
        low, high = np.array(box.low, dtype=float), np.array(box.high, dtype=float)
        middle, axes = (low + high) / 2 - self.center_floats, np.diag(high - low) / 2
        return objectives.Covering(middle, axes, is_round=False, solver=self.options.solver)

    @cached_property
    def limits(self) -> tuple[SignalLimit, ...]:
        return limits_of(self.model, self.center, self.enclosure) if self.override is None else ()

    @cached_property
    def scale(self) -> Floats:
        """For each state, the size at which it soon moves the neurons' inputs by about 1."""
        doublings = 1 + max(_LEAST_DOUBLINGS, self.model.loop.states.bit_length())
        seen = np.sqrt(
            np.diag(gramian(self.jacobian.T, self.simulator.C.T @ self.simulator.C, doublings))
        )
        moved = np.sqrt(
            np.diag(gramian(self.jacobian, self.simulator.B @ self.simulator.B.T, doublings))
        )
        fallback = np.maximum(moved, 1)
        return np.where(seen > 0, 1 / np.maximum(seen, _FAINTEST / fallback), fallback)

    @cached_property
    def cap(self) -> Floats:
        """The greatest extent allowed along each state, which keeps every optimum finite."""
        needed = np.maximum(self.objective.span(), self.box.span() if self.box else 0.0)
        needed = np.maximum(needed, np.sqrt(np.diag(self._held_up)))
        # Volume is the one objective that ignores the model's units, so its cap does too.
        unit = (
            self.scale
            if isinstance(self.objective, objectives.Volume)
            else np.maximum(self.scale, 1)
        )
        cap: Floats = np.maximum(CAP * unit, _CAP_OVER_NEEDED * needed)
        return cap

    @cached_property
    def reference(self) -> Floats:
        """An S above diag(scale^2) whose ellipsoid the linearised loop keeps."""
        return gramian(
            self.jacobian / math.sqrt(self.rate(_REFERENCE_DECAY)), np.diag(self.scale**2)
        )

    @cached_property
    def first_guess(self) -> Floats:
        """An S of about the right shape and size, for the first solve."""
        S = self.reference if self.objective.shape is None else self.objective.shape
        bent = [neuron.name != "linear" for neuron in self.neurons]
        guess: Floats = S * (2 / (extents(self.tangent_inputs[bent], S).max(initial=0) or 2)) ** 2
        if self.pushes.any():
            guess = guess * max(1.0, float(np.trace(np.linalg.solve(guess, self._held_up))))
        return guess
