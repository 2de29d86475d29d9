"""Does a checked claim meet what the model file requires, and if not, by how much does it miss?"""

import math

import numpy as np

from certified.api.results import Requirement
from certified.api.words import point, span, with_unit
from certified.evidence.certificate import Claim
from certified.exact import Floats
from certified.model.loop import Box, Model, Signal
from certified.numerals import show, show_exactly


def judge_requirements(model: Model, claim: Claim) -> tuple[Requirement, ...]:
    limits = [
        _judge_limit(signal, number, claim)
        for number, signal in enumerate(model.signals)
        if signal.low is not None or signal.high is not None
    ]
    if model.initial_box is None:
        return tuple(limits)
    return (_judge_box(model.initial_box, claim, has_limits=bool(limits)), *limits)


def _judge_limit(signal: Signal, number: int, claim: Claim) -> Requirement:
    ends = [show_exactly(bound) for bound in (signal.low, signal.high) if bound is not None]
    if len(ends) == 2:
        limit = f"within [{ends[0]}, {ends[1]}]"
    else:
        limit = f"{'at most' if signal.low is None else 'at least'} {ends[0]}"
    description = f"{signal.name} stays {with_unit(limit, signal)}"
    ranges = [r for r in claim.ranges if r.signal == number]
    if not ranges:
        return Requirement(description, False, f"no range of {signal.name} is proved")
    low, high = max(r.low for r in ranges), min(r.high for r in ranges)
    miss = max(
        0 if signal.low is None else signal.low - low,
        0 if signal.high is None else high - signal.high,
    )
    detail = f"{signal.name} is proved to stay in {span(low, high, signal)}"
    if miss > 0:
        detail += f", which misses the limit by {with_unit(show(miss, 3, 'up'), signal)}"
    return Requirement(description, miss <= 0, detail)


def _judge_box(box: Box, claim: Claim, has_limits: bool) -> Requirement:
    description = f"the initial box from {point(box.low)} to {point(box.high)} is covered"
    if claim.is_global and not has_limits:  # limits are proved only on the ellipsoid
        return Requirement(description, True, "the claim is global")
    proved = claim.box
    if proved is not None and all(
        outer_low <= low and high <= outer_high
        for outer_low, low, high, outer_high in zip(
            proved.low, box.low, box.high, proved.high, strict=True
        )
    ):
        return Requirement(description, True, "the box lies inside the ellipsoid")
    corner, V = _farthest_corner(box, claim)
    if not 1 < V < math.inf:
        return Requirement(description, False, "the initial box is not proved to be covered")
    detail = (
        f"the initial box is not covered: its corner {point(corner.tolist())} lies"
        f" {show(math.sqrt(V), 4, 'up')} times as far out as the edge of the proved region"
    )
    return Requirement(description, False, detail)


def _farthest_corner(box: Box, claim: Claim) -> tuple[Floats, float]:
    """A corner of large V, and that V, by ascent from each principal axis. For the message only."""
    P, center = claim.P.floats, np.array(claim.center, dtype=float)
    low, high = np.array(box.low, dtype=float), np.array(box.high, dtype=float)
    sides = high - low
    axes = np.linalg.eigh(P * np.outer(sides, sides))[1].T
    slopes = np.vstack([axes, -axes])
    with np.errstate(all="ignore"):
        for _ in range(10):
            corners = np.where(slopes > 0, high, low)
            slopes = (corners - center) @ P
        values = (slopes * (corners - center)).sum(axis=1)
    return corners[values.argmax()], float(values.max())
