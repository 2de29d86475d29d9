"""A first look at a set of starts by simulation: how long, and how far, their trips are."""

from dataclasses import dataclass

import numpy as np

from certified.evidence.capture import Table
from certified.exact import Floats
from certified.search.basin.costs import Costs
from certified.search.basin.effort import Budget
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.starts import Starts
from certified.search.basin.tables import choose_tables
from certified.search.simulation import finite

_SAMPLES = 400
_TRIP_PER_SECOND, _TRIPS = 100, (2500, 20_000)
"""The steps that a sample is followed for: by the search's budget, and at least and at most."""
_SLOWER, _SPARE_STEPS = 3, 60
"""A flight may take so many times as long as the longest trip, and so many steps more."""
_WIDER = 3
"""A flight that is so many times as wide as all the trips together will not land."""


@dataclass(frozen=True)
class Survey:
    horizon: int
    """The most steps that a trip, or a flight, is given."""
    extent: float
    """The greatest width, in the frame, that a flight may reach."""
    failures: Floats
    """The samples that did not arrive."""
    arrived: float
    """The share of those that did."""
    tables: tuple[Table, ...]


def survey_of(problem: CaptureProblem, starts: Starts, costs: Costs, budget: Budget) -> Survey:
    n, center = problem.loop.states, problem.center
    samples = np.vstack([starts.samples(_SAMPLES, np.random.default_rng(0)), center])
    trips = problem.trips(samples, int(np.clip(_TRIP_PER_SECOND * budget.search, *_TRIPS)))
    costs.simulate(trips.total, trips.longest)
    arrived = trips.steps < np.inf
    low = trips.low[arrived].min(axis=0, initial=np.inf)
    high = trips.high[arrived].max(axis=0, initial=-np.inf)
    root_low, root_high = starts.root()
    widths = np.fmax(finite(high[:n] - low[:n]), root_high - root_low) * problem.weights
    axes = np.linalg.inv(problem.frame.floats).T
    with np.errstate(all="ignore"):
        moves = problem.simulator.neurons(center + axes)[0] - problem.simulator.neurons(center)[0]
    near = np.linalg.norm(finite(moves), axis=0)
    longest = int(trips.steps[arrived].max(initial=0))
    return Survey(
        horizon=_SLOWER * longest + _SPARE_STEPS,
        extent=_WIDER * max(float(widths.max()), 2),
        failures=samples[:-1][~arrived[:-1]],
        arrived=float(arrived[:-1].mean()),
        tables=choose_tables(problem.loop, center, finite(low[n:]), finite(high[n:]), near),
    )
