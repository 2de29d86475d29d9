"""The method `piecewise`: several knots per neuron, and so a narrow band, for all reals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi
from certified.search.candidate import Candidate
from certified.search.knots import banded_sector
from certified.search.lure import LureForm
from certified.search.methods.saturation import exact_sector
from certified.search.problem import RegionProblem
from certified.search.rate import is_cheap, spare_decay_share
from certified.search.solve import DECAY_SHARE, solve, solve_by_riccati

_WIDTHS = (0.1, 0.025, 0.006, 0.0015)
"""Typical widths of a band, as shares of the activation's greatest slope, from first to last."""
_NARROWEST, _WIDEST = 2.0**-10, 2.0**-2
"""A narrower band needs dozens of knots, and a wider one is no better than `auxiliary`."""
_MOST_TERMS = 700
"""Past this the checkers, not the solver, set the time."""
_WORTHWHILE = 0.004
"""More knots are tried while the bands' widths cost more than this share of the size."""
_LEAST_SENSITIVITY = 0.003
"""As a share of the greatest. A band that costs nothing now may matter once others narrow."""
_EASINGS = (1.0, 1.4, 2.0, 2.8)
"""Steps of the ladder of widths, tried in turn until a solve fits the budget."""
_MOST_DECAY_SHARE = 0.02
"""The sensitivity to the rate comes from wider bands, so it is trusted only this far."""
_LARGE_LOOP_WIDTHS = (0.025, 0.05, 0.1)
"""From about five knots a neuron down to two."""


def sectors_of(problem: RegionProblem, widths: Floats) -> tuple[Sector, ...]:
    """Widths are rounded to a ladder, so that neurons share sectors and their proofs."""
    steps = np.round(2 * np.log2(np.clip(widths, _NARROWEST, _WIDEST))) / 2
    return tuple(
        exact_sector(neuron)
        if neuron.is_straight
        else banded_sector(neuron, 2**step * neuron.steepest)
        for neuron, step in zip(problem.neurons, steps.tolist(), strict=True)
    )


def _band_sensitivities(candidate: Candidate) -> Floats | None:
    """What a unit of width costs in each band that more knots can narrow."""
    if candidate.sensitivities is None:
        return None
    scales = [0 if u.is_straight else u.steepest for u in candidate.problem.neurons]
    sensitivities: Floats = (
        (candidate.sensitivities.upper + candidate.sensitivities.lower) / 2 * scales
    )
    return sensitivities


def _shares(problem: RegionProblem, best: Candidate | None) -> Floats:
    """Relative widths that add knots where they enlarge the region most.

    Knots grow as width^(-1/2), so the loss is least with widths as sensitivity^(-2/3).
    """
    sensitivities = None if best is None else _band_sensitivities(best)
    if sensitivities is None or not (sensitivities > 0).any():
        return np.ones(len(problem.neurons))
    knots = np.maximum(sensitivities / sensitivities.max(), _LEAST_SENSITIVITY) ** (1 / 3)
    shares: Floats = (knots[sensitivities > 0].mean() / knots) ** 2
    return shares


def _is_finished(best: Candidate) -> bool:
    sensitivities = _band_sensitivities(best)
    if sensitivities is None:
        return False
    widths = [
        float(s.theta) / u.steepest
        for s, u in zip(best.form.sectors, best.problem.neurons, strict=True)
    ]
    return bool(sensitivities @ widths / 2 < _WORTHWHILE)


def _affordable(problem: RegionProblem, widths: Floats, budget: float) -> LureForm | None:
    """These widths, or somewhat greater ones where the budget would not stretch to them."""
    for easing in _EASINGS:
        form = problem.lure_form(sectors_of(problem, easing * widths))
        if form.terms <= _MOST_TERMS and problem.counter.spent + lmi.work(form) <= budget:
            return form
    return None


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    best: Candidate | None = None
    tried: set[tuple[Sector, ...]] = set()
    widths = np.full(len(problem.neurons), _WIDEST)
    for width in _WIDTHS:
        widths = np.minimum(widths, width * _shares(problem, best))
        form = _affordable(problem, widths, budget)
        if form is None:
            break
        if form.sectors in tried:
            continue
        tried.add(form.sectors)
        # A costly solve is not repeated for the rate's sake, so it asks for a good rate at once.
        share = (
            DECAY_SHARE
            if best is None or is_cheap(form)
            else min(spare_decay_share(best), _MOST_DECAY_SHARE)
        )
        found = solve(problem, form.sectors, best, share)
        if found is not None and (best is None or found.merit > best.merit):
            best = replace(found, method="piecewise")
            yield best
            if _is_finished(best):
                return
    if not tried:
        yield from _on_a_large_loop(problem)


def _on_a_large_loop(problem: RegionProblem) -> Iterator[Candidate]:
    """One attempt, with as many knots as the checkers can bear, and no SDP if that is quicker."""
    for width in _LARGE_LOOP_WIDTHS:
        form = problem.lure_form(sectors_of(problem, np.full(len(problem.neurons), width)))
        if form.terms <= _MOST_TERMS / 2:
            break
    if form.terms <= _MOST_TERMS:
        found = solve_by_riccati(problem, form)
    else:
        found = solve(problem, form.sectors) if form.terms <= 2 * _MOST_TERMS else None
    if found is not None:
        yield replace(found, method="piecewise")
