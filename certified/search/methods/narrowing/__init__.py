"""The method `narrowing` (Theorem 2): a narrower sector, on the inputs that the region reaches."""

from collections.abc import Iterator

from certified.search.candidate import Candidate
from certified.search.methods.narrowing.common_h import at_h, best_h
from certified.search.methods.narrowing.own_h import per_neuron
from certified.search.problem import RegionProblem


def search(problem: RegionProblem, budget: float) -> Iterator[Candidate]:
    if problem.options.h is not None:
        yield from filter(None, [at_h(problem, problem.options.h)])
        return
    best = None
    for best in best_h(problem, budget):
        yield best
    if best is not None:
        yield per_neuron(best, budget)
