"""`auto`: the global method first, a quick first region, and then the others as size allows."""

import logging
from collections.abc import Iterator

from certified.search.candidate import Candidate, best_of
from certified.search.methods import (
    absolute,
    auxiliary,
    kinks,
    local,
    narrowing,
    piecewise,
    saturation,
)
from certified.search.methods.narrowing.no_sdp import around_without_sdp, without_sdp
from certified.search.methods.narrowing.sectors import sectors_at
from certified.search.problem import RegionProblem
from certified.search.solve import work
from certified.search.work import SECOND

_GLOBAL_SHARE = 1 / 4
"""Of the budget. A global result is usually found at once, or not at all."""
_NARROWING_SOLVES = 4
"""With a budget for fewer solves, narrowing cannot search for h."""
_RICCATI_RUNS = 3
"""About how many times h is halved on a large loop; they share one budget."""
_FIRST_EFFORT = SECOND / 10
"""The first region is only there in case the time limit comes."""
_WIDE = 100
"""From so many neurons in layers, piecewise takes minutes, and is skipped where one knot fails."""

_log = logging.getLogger("certified")


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    """The caller stops this at a global certificate that meets the requirements."""
    _log.info("trying the method global")
    yield from absolute.search(problem, _after(problem, _GLOBAL_SHARE * budget))
    paired, best = kinks.with_pairs(problem, budget), None
    yield from kinks.globally(paired)
    for candidate in _unpaired(problem, budget):
        best = best_of(best, candidate)
        yield candidate
    yield from kinks.regionally(paired, best)


def _unpaired(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if problem.other_functions:
        yield from _local(problem, budget)
        return
    is_layered = bool(problem.simulator.D_y.any())
    if is_layered and len(problem.neurons) >= _WIDE and problem.options.h is None:
        yield from _on_a_wide_network(problem, budget)
        return
    best = None
    for candidate in _on_plain_neurons(problem, budget):
        best = best_of(best, candidate)
        yield candidate
    # Narrowing's bounds grow from layer to layer: where it did best even so, local does better.
    is_poor = best is None or not best.is_steady or (is_layered and best.method == "narrowing")
    if problem.options.h is None and is_poor:
        yield from _local(problem, budget)


def _on_a_wide_network(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    yield from _local(problem, budget)
    one_knot = list(_with_one_knot(problem, budget))
    yield from one_knot
    if one_knot:
        yield from _with_more_knots(problem, budget)


def _on_plain_neurons(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    one_solve = work(problem.lure_form(sectors_at(problem, 1.0)))
    is_large = one_solve > SECOND
    first = _first_region(problem) if is_large else None
    yield from filter(None, [first])
    best = None
    for candidate in _regional(problem, budget, one_solve):
        best = best_of(best, candidate)
        yield candidate
    if best is None and not is_large:
        first = _first_region(problem)
        yield from filter(None, [first])
    if first is not None and best_of(best, first) is first:
        yield from around_without_sdp(first, budget / _RICCATI_RUNS if is_large else SECOND)


def _local(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    _log.info("trying the method local")
    return local.search(problem, _after(problem, budget))


def _first_region(problem: RegionProblem) -> Candidate | None:
    _log.info("looking for a region with no SDP")
    return without_sdp(problem, _FIRST_EFFORT)


def _with_one_knot(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    straight = all(neuron.is_straight for neuron in problem.neurons)
    _log.info("trying the method %s", "saturation" if straight else "auxiliary")
    yield from (saturation if straight else auxiliary).search(problem, _after(problem, budget))


def _with_more_knots(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if not all(neuron.is_straight for neuron in problem.neurons):
        _log.info("trying the method piecewise")
        yield from piecewise.search(problem, _after(problem, budget))


def _regional(problem: RegionProblem, budget: float, one_solve: float) -> Iterator[Candidate]:
    yield from _with_one_knot(problem, budget)
    yield from _with_more_knots(problem, budget)
    if problem.options.h is not None or one_solve <= budget / _NARROWING_SOLVES:
        _log.info("trying the method narrowing")
        yield from narrowing.search(problem, _after(problem, budget))


def _after(problem: RegionProblem, budget: float) -> float:
    """Each method gets the budget that it would have alone, and so does at least as well."""
    return problem.counter.spent + budget
