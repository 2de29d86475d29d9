"""How hard to work at a cover. Importing this loads no flights.

Work is in the nominal seconds of `costs.py`.
"""

from dataclasses import dataclass, replace

from certified.errors import InputError

DEFAULT = "auto"


@dataclass(frozen=True)
class Budget:
    search: float
    replay: float

    def __mul__(self, share: float) -> "Budget":
        return Budget(self.search * share, self.replay * share)


@dataclass(frozen=True)
class Effort:
    budget: Budget
    rungs: tuple[tuple[float, float], ...]
    """In turn, a share of the simulated limit to reach for, and the share of the budget for it."""
    enough: float
    """An ellipsoid with this share of the simulated limit is left as it is."""
    beyond: float
    """Where simulation finds no limit, so many times the ellipsoid's radius stand in for it."""
    spare: float
    """The share of the budget for what is only nice to have: a ball beside a box or with no limit
    in sight, and part of a box of which some starts fail."""
    approach: float
    """The share of the budget for flights that go on from the ellipsoid to near the center."""
    undecided: float
    """The share of such a box that may be left undecided."""
    most_states: int
    """Past these a ball is not tried, and a box has the spare budget."""

    def budget_for(self, states: int) -> Budget:
        return self.budget * (1 if states <= self.most_states else self.spare)


EFFORTS = {
    "auto": Effort(
        Budget(search=25, replay=40),
        rungs=((0.74, 1), (0.85, 0.1), (0.93, 0.1), (0.98, 0.04)),
        enough=0.85,
        beyond=8,
        spare=0.15,
        approach=0.2,
        undecided=0.02,
        most_states=6,
    ),
    "full": Effort(
        Budget(search=220, replay=500),
        rungs=((0.74, 1), (0.93, 1), (0.98, 0.04), (0.995, 0.01)),
        enough=0.98,
        beyond=32,
        spare=0.5,
        approach=0.04,
        undecided=0.002,
        most_states=12,
    ),
}
MOST_BOX_STATES = 40
"""A step costs by the cube of the states, and a box of more is hardly ever covered unless the
ellipsoid holds it."""


def effort_of(basin: object, is_method_named: bool, timeout: float | None) -> Effort | None:
    """For the option `basin`; None for no capture. Under a time limit `full` may use all of it."""
    if basin is None:
        basin = "off" if is_method_named else DEFAULT
    if not isinstance(basin, str) or basin not in ("off", *EFFORTS):
        raise InputError(f"unknown basin {basin!r}; choose from auto, off, full")
    effort = EFFORTS.get(basin)
    if effort is not None and basin == "full" and timeout is not None:
        return replace(effort, budget=effort.budget * max(1, timeout / effort.budget.replay))
    return effort
