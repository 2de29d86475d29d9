"""The method `global`: absolute stability, with each activation in one sector for all reals."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy  # its optimize loads when first used
from numpy.typing import NDArray

from certified.exact import ONE, ZERO
from certified.functions import FUNCTIONS, secant_bounds
from certified.functions.sector import Sector
from certified.model.loop import PRODUCT
from certified.search import lmi, riccati
from certified.search.candidate import Candidate, best_of
from certified.search.floor import with_least_floor
from certified.search.lure import LureForm
from certified.search.matrices import extents
from certified.search.methods.local.fit import Fit, NoSector, Trial
from certified.search.neuron import Neuron, is_plain
from certified.search.objectives import Smallest
from certified.search.problem import RegionProblem
from certified.search.rate import is_cheap, quickened, within_limits
from certified.search.rounding import down, up
from certified.search.solve import DECAY_SHARE, by_sdp, edges_are_stable, solve
from certified.search.work import SECOND

_LARGE = 60
"""From this many neurons on, sparse matrices matter more to the checkers than tight sectors."""
_LEAST_EFFECT = 1e-6
"""Of the typical multiplier: keeps the least one positive where no term has any effect."""
_INFEASIBLE = 1e6
"""Stands in for an infinite rate, with a slope toward the larger multipliers that cure it."""
_LOG_RANGE, _LOG_TOLERANCE = (-4, 4), 0.05
"""About the typical multiplier. Each trial is a large eigenvalue problem, so this is coarse."""
_DIAGONAL_DECAY, _RICCATI_DECAY = 0.01, 0.05
"""The shares of the decay that the routes with no SDP must keep, to leave a margin."""
_RICCATI_WORK, _RICCATI_SOLUTIONS = 20 * SECOND, (40, 100)
"""Enough to reach full strength where that is easy. The SDP decides the hard cases."""
_BOX_ROOM, _MOST_COVER = 1.001, 1e6
"""The level set clears the box by enough for rounding, and a box that is a point gives no size."""
_GLOBAL_FLOOR = 0.25
"""The level set is at least twice as wide as the one in which the states end."""
_POINT = 1e-12
"""Scales a trial on which the state all but stands still."""


def global_sector(neuron: Neuron) -> Sector:
    if neuron.spread and (secants := neuron.sigma.secants):
        return Sector(secants.high, secants.high - secants.low)
    if is_plain(neuron.name):
        return Sector(ONE, ZERO) if neuron.name == "linear" else neuron.sector()
    low, high, _ = secant_bounds(neuron.sigma, neuron.y0, np.inf)
    return Sector(up(float(high)), up(float(high)) - down(float(low)))


def without_global_sector(problem: RegionProblem) -> list[str]:
    """The loop's functions whose slope in the state has no bound."""
    reads, nodes = _reads_state(problem), problem.model.loop.nodes
    names = {node.function for node in nodes if node.operands and reads[node.operands].all()}
    return sorted(name for name in names if name == PRODUCT or FUNCTIONS[name].secants is None)


def _reads_state(problem: RegionProblem) -> NDArray[np.bool_]:
    """For each operand. The others read only disturbances, and so are bounded."""
    simulator = problem.simulator
    reads = np.array(simulator.C.any(axis=1) | (not problem.deviations))
    for group in simulator.groups:
        reads[group.operands] |= simulator.D_y[group.operands][:, reads].any(axis=1)
    return reads


def global_form(problem: RegionProblem) -> LureForm | None:
    """With sectors that hold at every state, if there are any."""
    if without_global_sector(problem):
        return None
    reads = _reads_state(problem)
    if reads.all():
        return problem.lure_form(tuple(map(global_sector, problem.neurons)))
    # The factor that reads the state takes the whole of a product's da db.
    trial = Trial(problem.first_guess * _POINT, reads.astype(float), np.full(len(reads), np.inf))
    for node in problem.model.loop.nodes:
        if not reads[node.operands].any():
            trial.shares[node.operands] = 0.5
    try:
        sectors = list(Fit(problem, trial).sectors)
    except NoSector:
        return None
    for j in np.flatnonzero(reads).tolist():
        neuron = problem.neurons[j]
        is_factor = neuron.name == PRODUCT
        sectors[j] = replace(sectors[j], ybar=None) if is_factor else global_sector(neuron)
    form = replace(problem, by_slopes=True).lure_form(tuple(sectors))
    return form if form.is_global else None


def sparse_sector(neuron: Neuron) -> Sector:
    """With slope 0 the term is the neuron's own output, so no product of weights arises."""
    if neuron.name == "linear" or not is_plain(neuron.name):
        return global_sector(neuron)
    return Sector(ZERO, -Fraction(neuron.steepest))


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if without_global_sector(problem):
        return
    found, is_large = None, len(problem.neurons) >= _LARGE
    if is_large and problem.objective.shape is None and _reads_state(problem).all():
        found = _diagonal(problem, problem.lure_form(tuple(map(sparse_sector, problem.neurons))))
    if found is None and (form := global_form(problem)) and edges_are_stable(problem, form.sectors):
        found = _dense(problem, form, budget)
    if found is not None:
        yield replace(sized(found if found.floor else quickened(found)), method="global")


def _diagonal(problem: RegionProblem, form: LureForm) -> Candidate | None:
    """P = I and one multiplier for all terms: enough for a contracting reservoir."""
    P, H = np.eye(form.states), np.zeros((0, form.states))
    typical = float(np.median(form.typical_multipliers(P))) if form.terms else 1.0
    least = (form.F[:, form.states :] ** 2).sum(axis=0).max(initial=_LEAST_EFFECT * typical) / 2

    def candidate(log_excess: float) -> Candidate:
        multiplier = least + typical * np.exp(log_excess)
        return Candidate(problem, form, P, np.full(form.terms, multiplier), H)

    best = scipy.optimize.minimize_scalar(
        lambda t: min(candidate(t).rate, _INFEASIBLE - t),
        bounds=_LOG_RANGE,
        method="bounded",
        options={"xatol": _LOG_TOLERANCE},
    )
    return candidate(best.x) if best.fun < problem.rate(_DIAGONAL_DECAY) else None


def _dense(problem: RegionProblem, form: LureForm, budget: float) -> Candidate | None:
    found = None
    if problem.objective.shape is None:
        solutions = int(np.clip(_RICCATI_WORK / riccati.work(form), *_RICCATI_SOLUTIONS))
        found = riccati.any_solution(problem, form, problem.rate(_RICCATI_DECAY), solutions)
    if found is None and by_sdp(form) and problem.counter.spent + lmi.work(form) <= budget:
        found = lmi.most_interior(problem, form, problem.first_guess, problem.rate(DECAY_SHARE))
    return found


def sized(found: Candidate) -> Candidate:
    """Every level set of V is invariant: choose one that meets the requirements."""
    problem = found.problem
    if found.floor:
        found = with_least_floor(found)
        if problem.limits or isinstance(problem.objective, Smallest):
            return best_of(found := found.fitted(), _solved(problem, found)) or found
        found = _steadiest(found)
    if problem.limits:
        return within_limits(found)
    if problem.box is not None:
        factor = _BOX_ROOM / min(found.cover, _MOST_COVER)
    else:
        factor = 1 / extents(np.eye(len(found.P)), found.S).max()
    return found.scaled(max(factor, (found.floor / _GLOBAL_FLOOR) ** 0.5))


def _steadiest(found: Candidate) -> Candidate:
    """There is no region to enlarge, so the set in which the states end is made small."""
    problem = found.problem
    least = replace(problem, override=Smallest(np.eye(len(found.P)), None))
    solved = _solved(least, replace(found, problem=least).fitted())
    return found if solved is None or not solved.is_steady else replace(solved, problem=problem)


def _solved(problem: RegionProblem, near: Candidate) -> Candidate | None:
    if not is_cheap(near.form) and near.is_steady and near.covers:
        return None
    found = solve(replace(problem, by_slopes=True), near.form.sectors, near)
    return found and replace(found, problem=problem)
