"""The claim that signals enter ranges and stay within them. Its witness is a chain of `Link`s."""

from dataclasses import dataclass

from certified.errors import Rejected
from certified.evidence.capture import LONGEST_FLIGHT, MOST_KEPT, Cover, Flight, Stage
from certified.evidence.sets import Range

# A bundle that exceeds one of these limits is refused unread, so the search keeps within them.
MOST_LINKS = 16
"""Each costs the checkers as much as the claim itself."""
MOST_STEPS = 10**15
"""A float holds every count up to here."""


@dataclass(frozen=True)
class Settled:
    """From every start with V <= 1, under every disturbance, these hold from step `steps` on."""

    steps: int
    ranges: tuple[Range, ...]
    earlier: tuple[Stage, ...] = ()
    """Wider ranges that hold sooner, from the same starts."""
    from_box: tuple[Stage, ...] = ()
    """Ranges that hold sooner still, from every start in the claim's box."""

    @property
    def stages(self) -> tuple[Stage, ...]:
        return (*self.earlier, Stage(self.steps, self.ranges))


def steps_of(last_flight: Cover, states: int) -> int:
    """Raises Rejected unless the cover is one cell of this many sides, within the limits."""
    sides = len(last_flight.low) == len(last_flight.high) == states <= MOST_KEPT
    match last_flight.tree:
        case (Flight(0, steps),) if sides and 0 <= last_flight.kept <= MOST_KEPT:
            if 0 <= steps <= LONGEST_FLIGHT:
                return steps
    raise Rejected("the last flight toward the settled ranges does not fit the model")
