"""A problem and a Lur'e form that have pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certified.check.pairs import vanishing_excesses
from certified.exact import Floats
from certified.search.lure import Indices, LureForm
from certified.search.problem import RegionProblem
from certified.search.simulation import spectral_radius

_STARTS, _STEPS = 32, 300
"""Enough for the growth of a homogeneous map to about a percent of its logarithm."""
_CLOSE = 1e-7
"""In the states' natural units: here the loop is its tangent cone, and floats still resolve it."""
_LEAST_GROWTH = 0.03
"""A deadbeat loop is given this growth, so that rates have a scale."""


@dataclass(frozen=True, eq=False)
class PairedForm(LureForm):
    """Its multipliers are the terms', and then the pairs'."""

    excesses: Floats
    """The change of each node's two excesses, as a function of z."""
    pairs: Indices
    """Two excesses in each row."""

    @staticmethod
    def around(form: LureForm, problem: RegionProblem, pairs: Indices) -> PairedForm:
        loop = problem.simulator
        operands = loop.D @ form.outputs
        operands[:, : form.states] += loop.C
        excesses = form.outputs.repeat(2, axis=0)
        excesses[2 * loop.owners + 1] -= operands
        return PairedForm(**vars(form), excesses=excesses, pairs=pairs)

    def facts(self, multipliers: Floats, H: Floats) -> Floats:
        first, second = self.excesses[self.pairs.T]
        half = (first.T * multipliers[self.terms :]) @ second
        facts: Floats = super().facts(multipliers[: self.terms], H) + half + half.T
        return facts


@dataclass(frozen=True, eq=False)
class PairedProblem(RegionProblem):
    """At a kink there is no Jacobian, and slopes of 1/2 misjudge a deep network.

    So this problem takes its rates and shapes from simulation close to the center.
    """

    allowance: float = 0.0
    """The work that one search with pairs may take."""

    @cached_property
    def excesses(self) -> Indices:
        """Those that a pair may name."""
        return np.array(vanishing_excesses(self.model.loop, self.enclosure), dtype=np.intp)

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
