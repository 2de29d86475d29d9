"""The largest region has a rate of 1. A sliver of it buys a much better one."""

from certified.search.candidate import Candidate
from certified.search.lure import LureForm
from certified.search.solve import DECAY_SHARE, solve_again, work
from certified.search.work import SECOND

_RATE_COST = 0.002
"""The share of its size that a region gives up for a better rate."""
_FREE_DECAY = 1e-9
"""A sensitivity to the rate that counts as none."""
_SECOND_TRY, _RATE_COST_ROOM = 8, 1.25
"""A sensitivity is only a slope: the cost may overrun a little, or else a smaller
share is tried."""


def spare_decay_share(candidate: Candidate) -> float:
    """The share of the decay that V could keep at the cost of a sliver of this region."""
    problem, sensitivities = candidate.problem, candidate.sensitivities
    if (
        sensitivities is None
        or problem.options.rate
        or problem.override is not None
        or not candidate.covers
    ):
        return DECAY_SHARE
    share = 2 * _RATE_COST / max(sensitivities.rate * (1 - problem.best_rate), _FREE_DECAY)
    return min(max(share, DECAY_SHARE), 0.5)


def is_cheap(form: LureForm) -> bool:
    """Whether one more solve is worth a better rate."""
    return work(form) <= 2 * SECOND


def improve_rate(candidate: Candidate) -> Candidate:
    """Trade a sliver of the region for a better rate."""
    share = spare_decay_share(candidate) if is_cheap(candidate.form) else DECAY_SHARE
    for tried in (share, share / _SECOND_TRY):
        found = solve_again(candidate, tried) if tried > 2 * DECAY_SHARE else None
        if (
            found is not None
            and found.merit >= (1 - _RATE_COST_ROOM * _RATE_COST) * candidate.merit
        ):
            return found
    return candidate
