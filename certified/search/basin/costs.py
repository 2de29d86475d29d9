"""What flights cost, in nominal seconds of one core. They are counted from the loop's size and not
timed, so that a search repeats exactly under any load."""

from certified.model.loop import Loop
from certified.search.basin.problem import CaptureProblem

_LAYER = 1.5e-4
"""The interpreter's share of one layer of one step, however many flights take it."""
_TERM, _PRODUCT = 2e-8, 2e-10
"""In NumPy, for one flight: each term of a form, and each multiply-add."""
_REPLAYED_TERM, _REPLAYED_PRODUCT = 3e-7, 1e-8
"""The same in Coq."""
_SIMULATED_LAYER, _SIMULATED_NODE = 1e-5, 2e-8


def step_costs(loop: Loop, kept: int) -> tuple[float, float]:
    """Of one flight's step: in NumPy, and in Coq."""
    n, values = loop.states, loop.states + loop.neurons
    symbols = 1 + 2 * n + kept + loop.neurons / 2
    weights = sum(int((M.floats != 0).sum()) for M in (loop.A, loop.B, loop.C, loop.D)) + n * n
    terms = (values + 3 * n) * symbols
    flight = _TERM * terms + _PRODUCT * weights * symbols
    return flight, _REPLAYED_TERM * terms + _REPLAYED_PRODUCT * weights * symbols


class Costs:
    def __init__(self, problem: CaptureProblem) -> None:
        loop = problem.loop
        self._layers, self._values = len(problem.simulator.groups) + 2, loop.states + loop.neurons
        self.flight, self.replay = step_costs(loop, problem.kept)
        self.spent = 0.0

    def fly(self, flights: int, steps: int) -> None:
        self.spent += steps * (_LAYER * self._layers + flights * self.flight)

    def simulate(self, total: int, longest: int) -> None:
        self.spent += _SIMULATED_LAYER * self._layers * longest
        self.spent += _SIMULATED_NODE * self._values * total
