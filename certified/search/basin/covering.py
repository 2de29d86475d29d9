"""One search for a cover: its budget, its progress, and the best that it can hand over."""

import logging
from collections.abc import Callable

import numpy as np

from certified.deadline import Deadline
from certified.evidence.capture import Capture, Cover, most_cells, most_steps
from certified.evidence.sets import Ellipsoid
from certified.exact import Floats
from certified.model.loop import Box
from certified.search.basin.assemble import assemble
from certified.search.basin.costs import Costs
from certified.search.basin.effort import Budget
from certified.search.basin.flying import Flying
from certified.search.basin.growth import Growth
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.ranking import ranking_of
from certified.search.basin.starts import Starts
from certified.search.basin.survey import Survey
from certified.search.basin.tree import Indices, Mask

URGENT = 0.2
"""Of the way from the proved radius to the limit. Work further out is lost if the budget ends."""
_PACE, _CHEAP = 0.25, 3.0
"""A replay of more than so many seconds is shortened at this pace, at the price of more steps."""
_SEARCH_SHARE, _REPLAY_SHARE = 0.35, 0.3
"""Of the time that a limit leaves. The rest is for ranking, and for the ellipsoid's own proof."""
_BETWEEN_LOOKS, _FIRST_LOOK = 8, 0.3
"""Undecided cells are simulated after so many times the work that this last took, or seconds."""
_SIMULATED = 512
"""Cells in one look."""
_PROGRESS_SECONDS = 3.0
_TRIMS = 8
"""Bisections for the part of a cover that fits the budget."""

_log = logging.getLogger("certified")


class Clock:
    """The time that is left for all the searches and for checking what they find."""

    def __init__(self, seconds: float | None, in_coq: bool = True) -> None:
        self.deadline, self.in_coq = Deadline(seconds), in_coq
        self.has_cut = False

    def is_late(self) -> bool:
        """Whether a search that would go on must stop."""
        seconds = self.deadline.seconds
        self.has_cut |= seconds is not None and self.deadline.elapsed > _SEARCH_SHARE * seconds
        return self.has_cut


class Covering:
    def __init__(
        self,
        problem: CaptureProblem,
        starts: Starts,
        survey: Survey,
        costs: Costs,
        clock: Clock,
    ) -> None:
        self.problem, self.costs, self.clock = problem, costs, clock
        self.flying = Flying(problem, survey.tables)
        self.growth = Growth(self.flying, starts, survey, costs)
        self.tree = self.growth.tree
        self.replay = 0.0
        """The cost of the last cover that `best` gave."""
        self._watch, self._first_cost = Deadline(), costs.spent
        self._next_look, self._next_report = costs.spent + _FIRST_LOOK, _PROGRESS_SECONDS

    def advance(
        self, goal: float, budget: Budget, progress: Callable[[], str], urgent: float = np.inf
    ) -> bool:
        """False once the goal is reached, or the budget or the time is spent."""
        if self._watch.elapsed > self._next_report:
            self._next_report = self._watch.elapsed + _PROGRESS_SECONDS
            _log.info("%s (%d cells proved)", progress(), self.growth.proved)
        has_room = len(self.tree) < most_cells(self.problem.loop)
        has_room &= self.costs.spent < budget.search
        return has_room and not self.clock.is_late() and self.growth.advance(goal, urgent)

    def failing(self) -> Indices:
        """Now and then, the next undecided cells whose middles do not arrive in simulation."""
        if self.costs.spent < self._next_look:
            return np.zeros(0, dtype=np.intp)
        before, leaves = self.costs.spent, self.growth.undecided
        leaves = leaves[np.argsort(self.growth.priority[leaves], kind="stable")]
        leaves = leaves[: max(_SIMULATED, len(leaves) // 2)]
        failing: Indices = leaves[~self.arrives(leaves, 0.5)]
        self._next_look = self.costs.spent + _BETWEEN_LOOKS * (self.costs.spent - before)
        return failing

    def priorities_of_middles(self, leaves: Indices) -> Floats:
        middles = (self.tree.low[leaves] + self.tree.high[leaves]) / 2
        return self.growth.starts.priority(middles, middles)

    def arrives(self, leaves: Indices, shares: float | Floats) -> Mask:
        """For the points that lie these shares of the way across each leaf."""
        low, high = self.tree.low[leaves], self.tree.high[leaves]
        points = low + shares * (high - low)
        trips = self.problem.trips(points.reshape(-1, low.shape[1]), self.growth.survey.horizon)
        self.costs.simulate(trips.total, trips.longest)
        return (trips.steps < np.inf).reshape(points.shape[:-1])

    def best(
        self,
        bound: float,
        budget: Budget,
        starts: Box | Ellipsoid | None = None,
        *,
        is_whole: bool = False,
    ) -> tuple[Capture, Cover] | None:
        """For the proved cells of priority under `bound`, or unless `is_whole` under a lower one
        that is affordable."""
        priority, is_proved = self.growth.priority, self.tree.rank < np.inf
        bounds = np.unique(priority[is_proved & (priority < bound)])
        if not len(bounds):
            return None
        is_cheap = self.growth.proved_steps * self.costs.replay <= _CHEAP
        is_tight = is_cheap or self.problem.most_steps < np.inf
        ranking = ranking_of(self.flying, self.tree, 1.0 if is_tight else _PACE)
        allowed = min(budget.replay / self.costs.replay, most_steps(self.problem.loop))
        in_time, takeoff = self._steps_in_time(), None
        fits, too_many = -1, len(bounds)
        for trim in range(1 if is_whole else _TRIMS):
            tried = (fits + too_many) // 2 if trim else len(bounds) - 1
            attempt = ranking.takeoffs(is_proved & (priority <= bounds[tried]))
            steps = int(ranking.steps[attempt >= 0].sum())
            self.clock.has_cut |= in_time < steps <= allowed
            if steps <= min(allowed, in_time):
                fits, takeoff = tried, attempt
            else:
                too_many = tried
            if too_many - fits <= 1:
                break
        if takeoff is None:
            return None
        steps = int(ranking.steps[takeoff >= 0].sum())
        self.replay = steps * self.costs.replay
        _log.debug("a cover of %d steps, after %.1f s of work", steps, self.costs.spent)
        return assemble(self.flying, self.tree, ranking, takeoff, starts)

    def _steps_in_time(self) -> float:
        """The search has shown how long a nominal second takes here and now."""
        remaining = self.clock.deadline.remaining
        if remaining is None:
            return np.inf
        slowness = self._watch.elapsed / max(self.costs.spent - self._first_cost, _FIRST_LOOK)
        step = self.costs.flight + self.costs.replay * self.clock.in_coq
        return _REPLAY_SHARE * remaining / max(slowness, 1) / step
