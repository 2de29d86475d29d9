"""The sectors that hold on a trial ellipsoid."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from certified.errors import Rejected
from certified.exact import ONE, ZERO, Floats
from certified.functions import FUNCTIONS, secant_bounds
from certified.functions.sector import Sector
from certified.model.loop import PRODUCT
from certified.search.knots import banded_sector
from certified.search.matrices import extents
from certified.search.methods.saturation import exact_sector
from certified.search.neuron import knot_room
from certified.search.problem import RegionProblem
from certified.search.reaches import Reaches
from certified.search.rounding import down, up
from certified.search.simulation import NodeRun, finite

_SLACK = 1e-6
"""The share of a bound that is left to the checkers' rounding."""
_CLEARANCE = 0.002
"""The share of a band left free at each edge, so that the checkers' bisections end early."""
_LEAST_CLEARANCE = 1e-13
"""Relative to the slope, or to 1: more than a float center can be wrong by."""
_STRETCH = 1.05
"""A sector's growth is measured between its reach and this multiple of it."""


@dataclass(frozen=True)
class Trial:
    S: Floats
    """The ellipsoid x' S^-1 x <= 1."""
    shares: Floats
    """For each operand of a product, the share of da db that its sector takes."""
    widths: Floats
    """For each operand, the width of a band with knots; infinite where it is to have none."""

    def scaled(self, factor: float) -> "Trial":
        return replace(self, S=self.S * factor**2)


class NoSector(Exception):
    """The trial reaches the edge of a domain, or an operand that needs a bound has none."""


class Fit:
    """The sectors for one trial, chosen in the order of the graph. Raises NoSector."""

    def __init__(self, problem: RegionProblem, trial: Trial) -> None:
        self.problem, self.trial = problem, trial
        simulator, count = problem.simulator, len(problem.neurons)
        self.reaches = Reaches(simulator, problem.neurons, problem.deviation_floats)
        self.reach = np.zeros(count)
        self.partners = np.arange(count)
        """The operand whose reach sets each sector's width: itself, or the other factor."""
        self.growth = np.zeros((2, count))
        """How fast the least slope falls, and the greatest rises, with that reach."""
        self._needs_ybar = np.zeros(count, dtype=bool)
        sectors: list[Sector] = []
        direct, moves = extents(simulator.C, trial.S), np.zeros(simulator.B.shape[1])
        moves[: len(problem.deviations)] = problem.deviation_floats
        for group in simulator.groups:
            own = group.operands
            self.reaches.read(group)
            # Where its parts cancel, an operand still moves by their round-off.
            parts = direct[own] + np.abs(simulator.D[own]) @ moves
            reach = extents(self.reaches.g[own], trial.S) + self.reaches.spreads[own]
            self.reach[own] = reach + _SLACK * np.maximum(reach, parts)
            choose = self._of_products if group.function == PRODUCT else self._of_functions
            sectors += choose(group)
            self.reaches.add(group, sectors[own])
            sloped = np.abs(self.reaches.middles[own]) * finite(self.reach[own])
            moves[group.nodes] = sloped.reshape(-1, group.arity).sum(axis=1)
            moves[group.nodes] += finite(self.reaches.errors[group.nodes])
        self.sectors = self._with_needed_ybars(sectors)

    def _ybar(self, j: int) -> Fraction | None:
        return up(self.reach[j]) if math.isfinite(self.reach[j]) else None

    def _of_products(self, group: NodeRun) -> list[Sector]:
        own, sectors = group.operands, []
        self.partners[own] = own.start + (np.arange(own.stop - own.start) ^ 1)
        for j in range(own.start, own.stop):
            ybar, partners = self._ybar(j), self._ybar(self.partners[j])
            if ybar is None and partners is None:
                raise NoSector
            share = 1.0 if ybar is None else 0.0 if partners is None else self.trial.shares[j]
            share = 0.0 if ybar == 0 else share
            neuron = self.problem.neurons[j]
            room = share * float(partners or 0) + neuron.spread
            sectors.append(_between(neuron.slope - room, neuron.slope + room, ybar, _SLACK))
            self.growth[:, j], self._needs_ybar[j] = share, ybar == 0 or partners != 0
        return sectors

    def _of_functions(self, group: NodeRun) -> list[Sector]:
        own = group.operands
        y0 = np.array([neuron.y0 for neuron in self.problem.neurons[own]])
        reach = self.reach[own] * (1 + _SLACK)
        low, high, _ = secant_bounds(FUNCTIONS[group.function], y0, [reach, reach * _STRETCH])
        with np.errstate(invalid="ignore", divide="ignore"):
            # Beside the edge of a domain the stretched sector is missing: take it as twice as wide.
            growth = np.minimum([low[0] - low[1], high[1] - high[0]], high[0] - low[0])
            self.growth[:, own] = finite(growth / (reach * (_STRETCH - 1)))
        return list(map(self._of_function, range(own.start, own.stop), low[0], high[0]))

    def _of_function(self, j: int, low: float, high: float) -> Sector:
        neuron, ybar, width = self.problem.neurons[j], self._ybar(j), self.trial.widths[j]
        if neuron.name == "linear":
            return Sector(ONE, ZERO)
        if ybar == 0:
            self._needs_ybar[j] = True
            return Sector(ZERO, ZERO, ZERO)
        if neuron.spread:
            return self._of_shifting(j, ybar)
        if not math.isfinite(high - low):
            raise NoSector
        if neuron.at_kink:
            return neuron.sector(ybar)
        if neuron.is_straight:
            return self._of_straight(j, ybar)
        if high - low < 2 * width:
            self._needs_ybar[j] = True
            return _between(low, high, ybar, _CLEARANCE)
        return self._with_knots(j, banded_sector(neuron, width), ybar)

    def _of_shifting(self, j: int, ybar: Fraction | None) -> Sector:
        """Held disturbances move y0 too, so the sector holds every slope that is in reach."""
        y0, sigma = self.problem.enclosure.inputs[j], self.problem.neurons[j].sigma
        try:
            ends = (None, None) if ybar is None else (y0.low - ybar, y0.high + ybar)
            slopes = sigma.slopes(*ends)
        except Rejected:
            raise NoSector from None
        self._needs_ybar[j] = True
        return _between(float(slopes.low), float(slopes.high), ybar, _CLEARANCE)

    def _of_straight(self, j: int, ybar: Fraction | None) -> Sector:
        """A neuron that keeps to one linear piece has no term, and may use all of that piece."""
        neuron = self.problem.neurons[j]
        piece = down(min(abs(neuron.y0 - kink) for kink in neuron.sigma.kinks) * (1 - _SLACK))
        if ybar is None or ybar > piece:
            return self._with_knots(j, exact_sector(neuron), ybar)
        self.growth[:, j], self._needs_ybar[j] = 0, True
        return Sector(Fraction(neuron.slope), ZERO, piece)

    def _with_knots(self, j: int, sector: Sector, ybar: Fraction | None) -> Sector:
        """Knots out of reach are dropped. Deep in saturation, the range says more than a ybar."""
        neuron, self.growth[:, j] = self.problem.neurons[j], 0
        if ybar is None or abs(neuron.slope) * ybar > 2 * neuron.greatest_move:
            return sector
        reached = tuple(
            k for k in sector.knots if knot_room(k, neuron.y0) < ybar * (1 + 2 * _SLACK)
        )
        self._needs_ybar[j] = len(reached) < len(sector.knots)
        return replace(sector, ybar=ybar, knots=reached)

    def _with_needed_ybars(self, sectors: list[Sector]) -> tuple[Sector, ...]:
        """A ybar on which no sector rests would only hold the region back."""
        simulator = self.problem.simulator
        is_sloped = np.array([s.ybar is not None or not s.gains for s in sectors], dtype=bool)
        needed = self._needs_ybar & is_sloped
        for group in reversed(simulator.groups):
            own = group.operands
            needed[own] |= simulator.D_y[needed, own].any(axis=0) & is_sloped[own]
        pairs = zip(sectors, needed, strict=True)
        return tuple(sector if kept else replace(sector, ybar=None) for sector, kept in pairs)


def _between(low: float, high: float, ybar: Fraction | None, clearance: float) -> Sector:
    """A sector with short numbers whose slopes hold these, and a little more."""
    room = clearance * (high - low) + _LEAST_CLEARANCE * max(abs(low), abs(high), 1)
    grid = Fraction(2) ** math.floor(math.log2(room / 2))
    least, most = math.floor((low - room) / grid), math.ceil((high + room) / grid)
    return Sector(most * grid, (most - least) * grid, ybar)
