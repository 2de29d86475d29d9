"""The claim that signals enter ranges and stay within them. Its witness is a chain of `Link`s."""

from dataclasses import dataclass

from certified.evidence.capture import Stage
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
