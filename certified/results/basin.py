"""The set that is proved to reach the ellipsoid, in numbers and in words."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Basin:
    """What capture adds to the invariant ellipsoid."""

    radius: float
    """Every state within this distance of the center reaches the ellipsoid."""
    share: float | None
    """The proved share of the initial box's volume. None without a box."""
    steps: int
    """The most steps that a covered state needs to reach the ellipsoid."""
    cells: int
    """The number of boxes that the proof carries there."""
