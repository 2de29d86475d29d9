"""From a choice of sectors to the best candidate that they allow. Every method ends here."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from certified.evidence.certificate import MOST_TERMS
from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi, riccati
from certified.search.candidate import Candidate, best_of
from certified.search.floor import FIRST_SHARES, with_best_rate, with_least_floor
from certified.search.lure import LureForm
from certified.search.objectives import Objective
from certified.search.pairs import solve as paired
from certified.search.pairs.form import PairedProblem
from certified.search.problem import RegionProblem
from certified.search.simulation import spectral_radius
from certified.search.work import SECOND

DECAY_SHARE = 2e-4
"""The share of the available decay that V must keep, so that the optimum is not on the boundary."""
_MOST_UNKNOWNS = 6500
"""The Schur complement then takes 340 MB."""
_MOST_WORK = 200 * SECOND
"""Past a few minutes a solve, the Riccati route's smaller region is the better deal."""
_RICCATI_WORK = 40 * SECOND
"""The usual effort of that route."""
_MARGIN_PER_SHARE, _MOST_MARGIN = 0.05, 1e-4
"""The margin of the terms' block grows with the decay, up to all that rounding can need."""
_RICCATI_SOLUTIONS, _USUAL_SOLUTIONS = (60, 4000), 100
"""The fewest that find a region and the most that still enlarge it; and a count for estimates."""
_RICCATI_DECAY_SHARE = 10 * DECAY_SHARE
"""The equation is ill conditioned at a rate very near the worst."""
_ROUND_OFF = 1e-13
"""In a squared spectral radius."""
_ACTIVE, _ALTERNATIONS = 0.999, 3
"""A limit that uses this share of its room shapes the region; its weight settles in few rounds."""
_SETTLED = 0.003
"""A round that gains a smaller share of the size has settled the weights."""
_TUNING_WORK = SECOND
"""Up to this work a solve is repeated to tune the rate under disturbances."""
MOST_REFRAMINGS = 4
"""Each solve can move the scale by several decades, so this reaches any."""
_THINNEST_RATIO, WIDEST_RATIOS = 1e-4, (1e-2, 300)
"""The least and greatest eigenvalue of S over the expected one, at which a solve is accurate."""


def by_sdp(form: LureForm) -> bool:
    """Whether the SDP's normal equations fit in memory and in minutes."""
    return lmi.unknowns(form) <= _MOST_UNKNOWNS and lmi.work(form) <= _MOST_WORK


def work(form: LureForm) -> float:
    """The estimated cost of `solve`."""
    return (
        lmi.work(form)
        if by_sdp(form)
        else max(_RICCATI_WORK, _USUAL_SOLUTIONS * riccati.work(form))
    )


def edges_are_stable(problem: RegionProblem, sectors: tuple[Sector, ...]) -> bool:
    """A quick necessary test: the linear loops on the sectors' two edges lie in the sectors."""
    edges = np.array([(s.slope, s.slope - s.theta) for s in sectors], dtype=float).reshape(-1, 2)
    limit = float(problem.worst_rate) - _ROUND_OFF
    return all(spectral_radius(problem.simulator.linearised(edge)) ** 2 < limit for edge in edges.T)


def solve(
    problem: RegionProblem,
    sectors: tuple[Sector, ...],
    near: Candidate | None = None,
    share: float = DECAY_SHARE,
) -> Candidate | None:
    """The largest region within the limits that covers the box, or else the nearest to covering it.

    `near` is a candidate of about the same shape, which helps the solver.
    """
    if isinstance(problem, PairedProblem):
        return paired.solve(problem, sectors, near, share)
    form = problem.lure_form(sectors)
    if not by_sdp(form):
        return solve_by_riccati(problem, form)
    if not edges_are_stable(problem, sectors):
        return None
    margin = min(_MARGIN_PER_SHARE * share, _MOST_MARGIN)

    def largest(rate: float, near: Candidate | None) -> Candidate | None:
        specification = lmi.Specification(problem.objective, rate, margin)
        return _covering(problem, form, near.S if near else problem.first_guess, specification)

    def steadiest(rate: float, near: Candidate | None) -> Candidate | None:
        specification = lmi.Specification(None, rate, margin)
        return _within_limits(problem, form, near.S if near else problem.first_guess, specification)

    if not form.deviations.size:
        return largest(problem.rate(share), near)
    if (form.guard_bounds <= 0).any():
        return None
    is_cheap = lmi.work(form) <= _TUNING_WORK
    return with_best_rate(problem, largest, steadiest, near, problem.rate(share), is_cheap=is_cheap)


def _covering(
    problem: RegionProblem, form: LureForm, near: Floats, specification: lmi.Specification
) -> Candidate | None:
    found = _within_limits(problem, form, near, specification)
    if found is None or found.covers or problem.box is None:
        return found
    nearest = _within_limits(problem, form, found.S, replace(specification, objective=problem.box))
    if nearest is None or not nearest.covers:
        return best_of(found, nearest)
    weights = [weight for _, weight in nearest.limit_loads]
    specification = replace(specification, cover=True, weights=weights)
    return best_of(nearest, _within_limits(problem, form, nearest.S, specification))


def solve_by_riccati(
    problem: RegionProblem, form: LureForm, budget: float = _RICCATI_WORK
) -> Candidate | None:
    """Like `solve`, with no SDP: quick and small in memory, and somewhat short of the optimum."""
    if problem.objective.shape is not None or form.terms > MOST_TERMS:
        return None
    if not edges_are_stable(problem, form.sectors):
        return None
    solutions = int(np.clip(budget / riccati.work(form), *_RICCATI_SOLUTIONS))

    # The equation knows no floor, so it must leave some decay for the disturbances.
    shares = FIRST_SHARES if form.deviations.size else (_RICCATI_DECAY_SHARE,)

    def attempt(objective: Objective) -> Candidate | None:
        for share in shares:
            if found := riccati.largest(problem, form, objective, problem.rate(share), solutions):
                return with_least_floor(found).fitted()
        return None

    found = attempt(problem.objective)
    if found is None or found.covers or problem.box is None:
        return found
    return best_of(found, attempt(problem.box))


def _within_limits(
    problem: RegionProblem, form: LureForm, near: Floats, specification: lmi.Specification
) -> Candidate | None:
    """A limit on a signal that involves neurons is bilinear: alternate with its weight."""
    found = _well_framed(problem, form, near, specification)
    best = found and found.fitted()
    if found is None or all(load < _ACTIVE or not weight for load, weight in found.limit_loads):
        return best
    for _ in range(_ALTERNATIONS):
        weights = [weight for _, weight in found.limit_loads]
        found = _well_framed(
            problem, form, found.fitted().S, replace(specification, weights=weights)
        )
        if found is None:
            break
        before, best = best, best_of(best, found.fitted())
        if (
            found.floor
            and before
            and best
            and best.merit < before.merit + _SETTLED * abs(best.merit)
        ):
            break  # under disturbances the search for a rate repeats all of this
    return best


def _well_framed(
    problem: RegionProblem, form: LureForm, near: Floats, specification: lmi.Specification
) -> Candidate | None:
    """Solve again from the answer while that is far from where the solver was told to look."""
    found = None
    for _ in range(MOST_REFRAMINGS):
        latest = lmi.largest(problem, form, near, specification)
        if latest is None:
            break
        found, ratios = latest, linalg.eigh(latest.S, near, eigvals_only=True)
        if ratios[0] > _THINNEST_RATIO and WIDEST_RATIOS[0] < ratios[-1] < WIDEST_RATIOS[1]:
            break
        near = found.S
    return found


def solve_again(candidate: Candidate, share: float) -> Candidate | None:
    """The same sectors, with another share of the decay."""
    found = solve(candidate.problem, candidate.form.sectors, candidate, share)
    return found and replace(found, method=candidate.method, h=candidate.h)
