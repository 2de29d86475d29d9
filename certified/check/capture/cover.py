"""Replaying a cover: a trajectory that is in a cell by the cell's takeoff satisfies the capture.

That holds by induction on the steps left, as each flight ends in the ellipsoid or hands its states
to cells whose takeoff is no earlier than its landing, and so later than its own.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from certified.check.capture.cells import Cells, Integers
from certified.check.capture.flights import Flyer
from certified.check.capture.starts import above, below, check_starts
from certified.check.definite import is_positive_definite
from certified.check.nodes import enclose_by_ranges
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import LAST_STEP, MOST_KEPT, Capture, Cover, excess_of
from certified.evidence.certificate import Claim
from certified.exact import Floats, Matrix
from certified.functions import Enclosure
from certified.model.loop import Loop, Model, Signal

_REPLAYING = "replaying the flights"
_FLOATS_AT_ONCE = 2**19
"""Of the affine forms of one batch, at most: larger arrays fall out of the processor's cache."""
_FEWEST_AT_ONCE = 16
"""The longest flights go first, in a batch this small, so that false step counts fail soon."""


def check_cover(
    model: Model, claim: Claim, capture: Capture, cover: Cover, deadline: Deadline
) -> None:
    """The claim's ellipsoid must be known to be invariant, with its ranges and domains."""
    loop = model.loop
    if not 0 < capture.level <= 1:
        raise Rejected("a capture's level must be positive, and at most 1")
    check_frame(loop, cover, claim.P * (1 / capture.level))
    if excess := excess_of(cover.tree, loop):
        raise Rejected(f"a cover has {excess}")
    cells = Cells.of(cover)
    if not max(0, (cells.takeoff + cells.steps).max()) <= capture.steps <= LAST_STEP:
        raise Rejected("a flight lands after the steps that the capture claims")
    envelope = _Envelope(model, claim, capture)
    check_starts(capture, claim.center, cover, cells, deadline)

    flyer = Flyer(loop, model.signals, claim.center, cover.frame, cover.kept, cover.tables)
    flown = np.flatnonzero(~cells.is_open)
    flown = flown[np.argsort(-cells.steps[flown], kind="stable")]
    size = _FEWEST_AT_ONCE
    with np.errstate(all="ignore"):  # an overflow leaves bounds that fail every test
        while len(flown):
            _replay(flyer, cells, flown[:size], envelope, deadline)
            flown, size = flown[size:], batch_size(loop, cover)


def check_frame(loop: Loop, cover: Cover, P: Matrix) -> None:
    """A flight that lands is where the form of P is at most 1."""
    n = loop.states
    if len(cover.low) != n or cover.frame.shape != (n, n) or not 0 <= cover.kept <= MOST_KEPT:
        raise Rejected(f"a cover does not fit the model's {n} states")
    if not is_positive_definite(cover.frame.T @ cover.frame - P):
        raise Rejected("a cover's flights are not shown to land inside the ellipsoid")


def batch_size(loop: Loop, cover: Cover) -> int:
    symbols = 2 * loop.states + cover.kept + loop.neurons
    return max(_FEWEST_AT_ONCE, _FLOATS_AT_ONCE // (symbols * (loop.states + loop.neurons)))


def bounds_everywhere(loop: Loop, signal: Signal) -> Enclosure | None:
    """All that a signal can be, if it reads only bounded nodes.

    A flight's bounds overshoot these, and a saturated input often has them as its limits.
    """
    return None if any(signal.x) else enclose_by_ranges(loop, signal.offset, signal.s)


class _Envelope:
    """The bounds on the signals at each step: those of all the stages that have begun."""

    def __init__(self, model: Model, claim: Claim, capture: Capture) -> None:
        afters = [0, *(stage.after for stage in capture.envelope), LAST_STEP]
        if any(earlier > later for earlier, later in pairwise(afters)):
            raise Rejected("a capture's stages are not in the order of their steps")
        self._model, self._afters = model, np.array(afters[:-1])
        largest = np.full((len(self._afters), len(model.signals)), np.finfo(np.float64).max)
        low, high = -largest, largest
        everywhere = [bounds_everywhere(model.loop, signal) for signal in model.signals]
        inside = defaultdict(list)
        for own in claim.ranges:
            inside[own.signal].append(own)
        for number, stage in enumerate(capture.envelope, 1):
            for bound in stage.ranges:
                proved = inside[bound.signal]
                if not any(bound.low <= r.low and r.high <= bound.high for r in proved):
                    raise Rejected("a capture's range does not contain the range on the ellipsoid")
                at, known = (number, bound.signal), everywhere[bound.signal]
                if known is None or known.low < bound.low:
                    low[at] = max(low[at], above([bound.low])[0])
                if known is None or known.high > bound.high:
                    high[at] = min(high[at], below([bound.high])[0])
        self._low, self._high = np.maximum.accumulate(low), np.minimum.accumulate(high)

    def require(self, steps: Integers, low: Floats, high: Floats) -> None:
        stages = np.searchsorted(self._afters, steps, side="right") - 1
        holds = (self._low[stages] <= low) & (high <= self._high[stages])
        if holds.all():
            return
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise Rejected("a flight overflows, or may leave a function's domain or table")
        box, number = np.argwhere(~holds)[0]
        signal = self._model.signals[number]
        raise Rejected(
            f"a flight takes {signal.kind} {signal.index + 1} out of the capture's range at step"
            f" {steps[box]}"
        )


def _replay(
    flyer: Flyer, cells: Cells, batch: Integers, envelope: _Envelope, deadline: Deadline
) -> None:
    takeoff, steps = cells.takeoff[batch], cells.steps[batch]
    z = flyer.start(cells.low[batch], cells.high[batch])
    for step in range(steps.max() + 1):
        deadline.enforce(_REPLAYING)
        if step:
            z, low, high = flyer.step(z)
            envelope.require(takeoff + step - 1, low, high)
        ends = steps == step
        if not ends.any():
            continue
        ended = z[ends]
        outside = ~(flyer.level(ended) <= 1)
        if outside.any():
            low, high = flyer.hull(ended[outside])
            if not (step and cells.admit(low, high, takeoff[ends][outside] + step).all()):
                raise Rejected(
                    f"a flight of {step} steps ends neither in the ellipsoid nor in cells that take"
                    " off after it"
                )
        z, takeoff, steps = z[~ends], takeoff[~ends], steps[~ends]
