"""Capture: a claim that a set of starts reaches the invariant ellipsoid, and its witness.

docs/basin.md states the conditions that tie the fields together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.evidence.sets import Ellipsoid, Range
from certified.exact import ONE, Matrix
from certified.model.loop import Box, Loop

# A bundle that exceeds one of these limits is refused unread, so the search keeps within them.
MOST_CAPTURES = 8
MOST_STATES = 64
"""Of a loop with a capture. The checkers invert its frame exactly."""
MOST_BOX_SIDES = 20_000
"""The boxes of one capture, times the states. Each side is two numbers of the theorem."""
MOST_STAGES = 256
LAST_STEP = 2**30 - 1
"""No step has a higher number, so that Coq holds a flight in one machine word."""
LONGEST_FLIGHT = 10_000
"""Its steps are taken one after another, in a few seconds for a small loop."""
MOST_KEPT = 64
MOST_KNOTS = 4097
"""Of one table. Each costs Coq a millisecond."""
MOST_DEPTH = 400
"""Of a tree. A side can be halved only about 50 times before its floats run out."""
_MOST_CELL_SIDES = 4_000_000
"""The cells of one tree, times the states: the checker holds their corners in memory."""
_MOST_WORK = 10**9
"""The steps of all of a cover's flights, times the states and nodes: hours in Coq."""


@dataclass(frozen=True)
class Stage:
    """These ranges hold at every step from `after` on."""

    after: int
    ranges: tuple[Range, ...]


@dataclass(frozen=True)
class Capture:
    """From every start in the ball or in one of the boxes, and under every disturbance, V <= 1 from
    step `steps` on, each stage of the envelope holds, and no formula ever leaves its domain.
    """

    radius: Fraction | None
    """Of a ball about the claim's center."""
    boxes: tuple[Box, ...]
    """The model's initial box, or parts of it that overlap at most on their faces."""
    steps: int
    envelope: tuple[Stage, ...]
    """In order of `after`. The first has `after` 0, and so gives the ranges all the way."""
    ellipsoid: Ellipsoid | None = None
    """Further starts: the set that an audit is asked about."""
    level: Fraction = ONE
    """Positive, and at most 1. From step `steps` on, V is also at most this plus the floor."""


@dataclass(frozen=True)
class Cut:
    """The box is halved along this axis, at the float (low + high) * 0.5."""

    axis: int


@dataclass(frozen=True)
class Flight:
    """After `steps` steps the box lies in the ellipsoid, or in cells that take off no earlier than
    this one lands.
    """

    takeoff: int
    """The latest step at which a trajectory is handed to this cell. It ranks the cells."""
    steps: int


@dataclass(frozen=True)
class Table:
    """The floats, in rising order, between which the checkers enclose a function by lines."""

    function: str
    knots: tuple[float, ...]


@dataclass(frozen=True)
class Cover:
    """The witness for one capture. Its floats are binary64, and stand for their exact values."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    tree: tuple[Cut | Flight | None, ...]
    """The box from `low` to `high`, in preorder with the lower half first. None is left open."""
    frame: Matrix
    """Upper triangular T with level T'T - P positive definite: where flights shed and land."""
    kept: int
    """The symbols that a flight keeps at each step, beside those of its box and of the frame."""
    tables: tuple[Table, ...]


ONE_STEP = Flight(0, 1)
"""The only flight of a cover that proves an ellipsoid invariant."""


def capture_of_ellipsoid(starts: Ellipsoid, steps: int) -> Capture:
    """The kind that an audit's theorem states: no other starts, and no ranges."""
    return Capture(None, (), steps, (), starts)


def most_cells(loop: Loop) -> int:
    return _MOST_CELL_SIDES // max(loop.states, 4)


def most_steps(loop: Loop) -> int:
    """Of all the flights of one cover."""
    return _MOST_WORK // max(loop.states + loop.neurons, 20)


def excess_of(tree: Sequence[Cut | Flight | None], loop: Loop) -> str | None:
    """What the tree has beyond the limits on its flights, in words."""
    flights = [node for node in tree if isinstance(node, Flight)]
    if any(flight.steps > LONGEST_FLIGHT for flight in flights):
        return f"a flight of more than the limit of {LONGEST_FLIGHT} steps"
    if any(flight.takeoff > LAST_STEP for flight in flights):
        return f"a takeoff after the limit of {LAST_STEP} steps"
    if sum(flight.steps for flight in flights) > most_steps(loop):
        return f"more than the limit of {most_steps(loop)} steps in all"
    return None
