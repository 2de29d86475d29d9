"""The method `piecewise`: several knots per neuron, and so a narrow band, for all reals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certified.exact import Floats
from certified.functions.sector import Sector
from certified.search import lmi
from certified.search.candidate import Candidate
from certified.search.knots import banded_sector
from certified.search.methods.saturation import exact_sector
from certified.search.setting import Setting
from certified.search.solve import SHARE, is_cheap, solve, solve_by_riccati, spare_share
from certified.search.system import System

_WIDTHS = (0.1, 0.025, 0.006, 0.0015)
"""Typical widths of a band, as shares of the activation's greatest slope, from first to last."""
_NARROWEST, _WIDEST = 2.0**-10, 2.0**-2
_MOST_TERMS = 700
"""Past this the checkers, not the solver, set the time."""
_WORTHWHILE = 0.004
"""More knots are tried while the bands' widths cost more than this share of the size."""


def sectors_of(setting: Setting, widths: Floats) -> tuple[Sector, ...]:
    """Widths are rounded to a ladder, so that neurons share sectors and their proofs."""
    steps = np.round(2 * np.log2(np.clip(widths, _NARROWEST, _WIDEST))) / 2
    return tuple(
        exact_sector(neuron)
        if neuron.is_straight
        else banded_sector(neuron, 2**step * neuron.steepest)
        for neuron, step in zip(setting.neurons, steps.tolist(), strict=True)
    )


def _band_prices(candidate: Candidate) -> Floats | None:
    """What a unit of width costs in each band that more knots can narrow."""
    if candidate.prices is None:
        return None
    scales = [0 if u.is_straight else u.steepest for u in candidate.setting.neurons]
    prices: Floats = (candidate.prices.upper + candidate.prices.lower) / 2 * scales
    return prices


def _shares(setting: Setting, best: Candidate | None) -> Floats:
    """Relative widths that spend the knots where they pay.

    Knots grow as width^(-1/2), so the total price is least with widths as price^(-2/3).
    """
    prices = None if best is None else _band_prices(best)
    if prices is None or not (prices > 0).any():
        return np.ones(len(setting.neurons))
    knots = np.maximum(prices / prices.max(), 0.003) ** (1 / 3)
    shares: Floats = (knots[prices > 0].mean() / knots) ** 2
    return shares


def _is_finished(best: Candidate) -> bool:
    prices = _band_prices(best)
    if prices is None:
        return False
    widths = [
        float(s.theta) / u.steepest
        for s, u in zip(best.system.sectors, best.setting.neurons, strict=True)
    ]
    return bool(prices @ widths / 2 < _WORTHWHILE)


def _affordable(setting: Setting, widths: Floats, budget: float) -> System | None:
    """These widths, or somewhat greater ones where the budget would not stretch to them."""
    for easing in (1.0, 1.4, 2.0, 2.8):
        system = setting.system(sectors_of(setting, easing * widths))
        if system.terms <= _MOST_TERMS and setting.meter.spent + lmi.work(system) <= budget:
            return system
    return None


def search(setting: Setting, budget: float) -> Iterator[Candidate]:
    best: Candidate | None = None
    tried: set[tuple[Sector, ...]] = set()
    widths = np.full(len(setting.neurons), _WIDEST)
    for width in _WIDTHS:
        widths = np.minimum(widths, width * _shares(setting, best))
        system = _affordable(setting, widths, budget)
        if system is None:
            break
        if system.sectors in tried:
            continue
        tried.add(system.sectors)
        # A costly solve is not repeated for the rate's sake, so it asks for a good rate at once.
        share = SHARE if best is None or is_cheap(system) else min(spare_share(best), 0.02)
        found = solve(setting, system.sectors, best, share)
        if found is not None and (best is None or found.merit > best.merit):
            best = replace(found, method="piecewise")
            yield best
            if _is_finished(best):
                return
    if not tried:
        yield from _on_a_large_loop(setting)


def _on_a_large_loop(setting: Setting) -> Iterator[Candidate]:
    """One attempt, with as many knots as the checkers can bear, and no SDP if that is quicker."""
    for width in (0.025, 0.05, 0.1):
        system = setting.system(sectors_of(setting, np.full(len(setting.neurons), width)))
        if system.terms <= _MOST_TERMS / 2:
            break
    if system.terms <= _MOST_TERMS:
        found = solve_by_riccati(setting, system)
    else:
        found = solve(setting, system.sectors) if system.terms <= 2 * _MOST_TERMS else None
    if found is not None:
        yield replace(found, method="piecewise")
