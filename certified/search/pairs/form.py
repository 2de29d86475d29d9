"""A problem and a Lur'e form that have pairs."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from certified.check.pairs import enclose_excesses
from certified.evidence.certificate import Pair
from certified.exact import Floats, Vector
from certified.search.lure import Indices, LureForm
from certified.search.neuron import Neuron
from certified.search.problem import RegionProblem
from certified.search.rounding import TINY
from certified.search.simulation import spectral_radius

_STARTS, _STEPS = 32, 300
"""Enough for the growth of a homogeneous map to about a percent of its logarithm."""
_CLOSE = 1e-7
"""In the states' natural units: here the loop is its tangent cone, and floats still resolve it."""
_RATIO_GRID = 2.0**-20
"""A ratio lies a step or two above the least, which covers the checkers' enclosures."""
_MOST_RATIO = 1e4
"""Past this a pair says no more than the first excess's own sector."""
_LEAST_GROWTH = 0.03
"""A deadbeat loop is given this growth, so that rates have a scale."""


@dataclass(frozen=True, eq=False)
class PairedForm(LureForm):
    """Its multipliers are the terms', and then the pairs'."""

    excesses: Floats
    """The change of each node's two excesses, as a function of z."""
    pairs: Indices
    """Two excesses in each row."""
    ratios: Floats
    """The problem's, for any two excesses."""

    @staticmethod
    def around(form: LureForm, problem: PairedProblem, pairs: Indices) -> PairedForm:
        loop = problem.simulator
        operands = loop.D @ form.outputs
        operands[:, : form.states] += loop.C
        excesses = form.outputs.repeat(2, axis=0)
        excesses[2 * loop.owners + 1] -= operands
        return PairedForm(**vars(form), excesses=excesses, pairs=pairs, ratios=problem.ratios)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """Of each pair's product, as functions of z."""
        (a, b), rows = self.pairs.T, self.excesses
        return rows[a], rows[b] - self.ratios[a, b, None] * rows[a ^ 1]

    def facts(self, multipliers: Floats, H: Floats) -> Floats:
        first, second = self.factors
        half = (first.T * multipliers[self.terms :]) @ second
        facts: Floats = super().facts(multipliers[: self.terms], H) + half + half.T
        return facts

    def witnessed(self, multipliers: Vector) -> tuple[Pair, ...]:
        pairs = zip(self.pairs.tolist(), multipliers, strict=True)
        return tuple(Pair(a, b, mu, Fraction(self.ratios[a, b])) for (a, b), mu in pairs if mu)


class _Kinked(Neuron):
    """A relu that takes the sector [0, 1]. A knot's guard would hold the region to the kink."""

    @property
    def at_kink(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class PairedProblem(RegionProblem):
    """At a kink there is no Jacobian, and slopes of 1/2 misjudge a deep network.

    So this problem takes its rates and shapes from simulation close to the center.
    """

    allowance: float = 0.0
    """The work that one search with pairs may take."""
    near: frozenset[int] = frozenset()
    """The operands whose kinks are near the center."""

    @cached_property
    def neurons(self) -> tuple[Neuron, ...]:
        plain = RegionProblem(self.model, self.center, self.options, may_hold=self.may_hold).neurons
        return tuple(
            _Kinked(u.name, u.y0, spread=u.spread) if j in self.near else u
            for j, u in enumerate(plain)
        )

    @cached_property
    def ratios(self) -> Floats:
        """For each first and second excess, about the least ratio; infinite if they are no pair."""
        bounds = enclose_excesses(self.model.loop, self.enclosure)
        count = 2 * self.model.loop.neurons
        low, high = np.zeros(count), np.full(count, np.inf)
        for excess, value in bounds.items():
            low[excess], high[excess] = value.low, value.high and max(value.high, TINY)
        with np.errstate(all="ignore"):
            least = np.where(high == 0, 0, high / low[np.arange(count) ^ 1, None])
            ratios = np.where(least == 0, 0, np.floor(least / _RATIO_GRID + 2) * _RATIO_GRID)
        ratios[(high > 0)[:, None] | (ratios > _MOST_RATIO)] = np.inf
        return ratios

    @cached_property
    def pairs(self) -> Indices:
        """All that say something, each once."""
        a, b = np.nonzero(np.isfinite(self.ratios))
        is_new = np.where(self.ratios[a, b] == 0, a < b, a // 2 != b // 2)
        return np.column_stack([a[is_new], b[is_new]])

    @cached_property
    def directions(self) -> Floats:
        half = np.random.default_rng(0).standard_normal((_STARTS // 2, len(self.center)))
        half /= np.linalg.norm(half, axis=1, keepdims=True)
        return np.vstack([half, -half])

    def growth(self, distance: float) -> float:
        """The factor by which a step moves the worst states out, if they are held this far away."""
        offsets, center = distance * self.directions, self.center_floats
        logs = np.zeros((_STEPS, len(offsets)))
        with np.errstate(all="ignore"):
            for step in range(_STEPS):
                offsets = self.simulator.step(center + offsets) - center
                factors = np.linalg.norm(offsets, axis=1) / distance
                logs[step] = np.log(factors)
                offsets /= np.where(factors > 0, factors, 1)[:, None]
            worst = np.exp(logs[_STEPS // 4 :].mean(axis=0).max())
        return float(np.nan_to_num(worst, nan=np.inf))

    @cached_property
    def _close(self) -> float:
        return _CLOSE * max(1.0, float(np.abs(self.center_floats).max()))

    @cached_property
    def best_rate(self) -> float:
        return max(self.growth(self._close), _LEAST_GROWTH) ** 2

    @cached_property
    def jacobian(self) -> Floats:
        """The mean of the linear pieces that meet at the center, no slower than the loop is."""
        slopes = self.simulator.slopes(self.center_floats + self._close * self.directions)
        mean: Floats = np.mean([self.simulator.linearised(each) for each in slopes], axis=0)
        return mean / max(1.0, spectral_radius(mean) / float(np.sqrt(self.best_rate)))
