"""Sectors that hold while each neuron's input stays within its ybar."""

import math
from functools import lru_cache

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import rounding
from certified.search.methods.absolute import global_sector
from certified.search.neuron import Neuron
from certified.search.problem import RegionProblem

_SUM_ROOM, _LEAST_REACH = 1e-9, 2.0**-30
"""A ybar clears the round-off of its sum, and is positive even for a constant input."""
_WIDTH_ROOM = 4e-5
"""What `Neuron.sector` adds to a width, at its two edges."""
_LEAST_LOAD = 1e-6
"""Keeps the guards finite where no layer passes anything on."""
_sector = lru_cache(maxsize=4096)(Neuron.sector)


def sectors_within(problem: RegionProblem, guards: Floats) -> tuple[Sector, ...]:
    """Sectors for |C_i x| <= guards[i]. Each ybar adds what the earlier neurons can contribute."""
    links, ybar = np.abs(problem.simulator.D_y), np.zeros(len(guards))
    noise = np.abs(problem.simulator.D[:, : len(problem.deviations)]) @ problem.deviation_floats
    sectors = []
    for i, neuron in enumerate(problem.neurons):
        fed = links[i] > 0
        own = guards[i] if problem.simulator.C[i].any() else 0.0
        reach = own + (noise[i] + links[i, fed] @ ybar[fed]) * (1 + _SUM_ROOM)
        if math.isinf(reach) or (neuron.name == "linear" and not links[:, i].any()):
            ybar[i] = math.inf
            sectors.append(global_sector(neuron))
        else:
            bound = rounding.up(reach or _LEAST_REACH)
            ybar[i] = bound
            sectors.append(_sector(neuron, bound))
    return tuple(sectors)


def sectors_at(problem: RegionProblem, h: float) -> tuple[Sector, ...]:
    """Every sector at most 1/(1 + h) of the full one wide; Lemma 4, for an unshifted sigmoid."""
    reach = {u: u.reach(u.steepest / (1 + h) * (1 - _WIDTH_ROOM)) for u in set(problem.neurons)}
    reaches = np.array([reach[neuron] for neuron in problem.neurons])
    links, finite = np.abs(problem.simulator.D_y), np.isfinite(reaches)
    if not links.any() or not finite.any():
        return sectors_within(problem, reaches)
    # With layers, the first ones give way until what they pass on fits the later ones.
    guards = np.where(finite, reaches, reaches[finite].max()) * problem.simulator.C.any(axis=1)
    passed = np.linalg.solve(np.eye(len(guards)) - links, guards)
    return sectors_within(problem, guards / max((passed / reaches).max(), _LEAST_LOAD))
