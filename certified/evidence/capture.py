"""Capture: a claim that a set of starts reaches the invariant ellipsoid, and its witness.

docs/basin.md states the conditions that tie the fields together.
"""

from dataclasses import dataclass
from fractions import Fraction

from certified.evidence.sets import Ellipsoid, Range
from certified.exact import Matrix
from certified.model.loop import Box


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
    """Upper triangular T with T'T - P positive definite: where flights shed symbols, and land."""
    kept: int
    """The symbols that a flight keeps at each step, beside those of its box and of the frame."""
    tables: tuple[Table, ...]
