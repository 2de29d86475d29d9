"""The model's requirements in words: what is proved of each, or by how much it is missed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from certified.check.settled_limits import judge_settling
from certified.check.verdict import BoxOutcome, LimitOutcome, judge_requirements
from certified.evidence.certificate import Claim
from certified.evidence.refutation import Breach
from certified.exact import Floats
from certified.model.loop import Box, Model
from certified.numerals import point, show
from certified.results.basin import share_words
from certified.results.settled import settled_description, settled_detail
from certified.results.words import limit_words, span, starts_words, with_unit


@dataclass(frozen=True)
class Requirement:
    """One requirement of the model file. `detail` says what is proved, or by how much it misses."""

    description: str
    met: bool
    detail: str


def requirements_of(
    model: Model, claim: Claim, broken: Iterable[tuple[Breach, str]] = ()
) -> tuple[Requirement, ...]:
    """`broken` has the checked breaches, each with its words."""
    why = {model.signals[b.signal]: words for b, words in broken if b.requirement == "limits"}
    starts = f" {starts_words(claim)}" if claim.is_global and claim.ranges else ""
    settled = tuple(
        Requirement(
            settled_description(model, outcome), outcome.met, settled_detail(model, outcome)
        )
        for outcome in judge_settling(model, claim)
    )
    always = tuple(
        _box(outcome, claim)
        if isinstance(outcome, BoxOutcome)
        else _limit(outcome, starts, claim, why.get(outcome.signal))
        for outcome in judge_requirements(model, claim)
    )
    return always + settled


def _limit(outcome: LimitOutcome, starts: str, claim: Claim, broken: str | None) -> Requirement:
    """A global claim needs `starts`, as its limits would be read as global too."""
    signal = outcome.signal
    description = f"{signal.name} stays {limit_words(signal)}"
    if broken or outcome.proved is None:
        return Requirement(description, False, broken or f"no range of {signal.name} is proved")
    covered = "start in the ellipsoid" + " or captured" * bool(claim.captures)
    description += f" from every {covered}" if starts else ""
    detail = f"{signal.name} is proved to stay in {span(*outcome.proved, signal)}{starts}"
    if outcome.miss:
        detail += f", which misses the limit by {with_unit(show(outcome.miss, 3, 'up'), signal)}"
    return Requirement(description, outcome.met, detail)


def _box(outcome: BoxOutcome, claim: Claim) -> Requirement:
    box = outcome.box
    description = f"the initial box from {point(box.low)} to {point(box.high)} is covered"
    if outcome.is_global:
        return Requirement(description, True, "the claim is global")
    if outcome.capture is not None:
        steps = outcome.capture.steps
        detail = (
            f"the box reaches the ellipsoid within {steps} step{'' if steps == 1 else 's'}"
            if outcome.met
            else f"only {share_words(outcome.share)} of the initial box is proved to be covered"
        )
        return Requirement(description, outcome.met, detail)
    if outcome.met:
        return Requirement(description, True, "the box lies inside the ellipsoid")
    edge = "ellipsoid" if claim.captures else "proved region"
    corner, V = _farthest_corner(box, claim)
    if not 1 < V < math.inf:
        return Requirement(description, False, "the initial box is not proved to be covered")
    detail = (
        f"the initial box is not covered: its corner {point(corner.tolist())} lies"
        f" {show(math.sqrt(V), 4, 'up')} times as far out as the edge of the {edge}"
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


def misses(requirements: Iterable[Requirement]) -> str:
    return "; ".join(item.detail for item in requirements if not item.met)


def requirement_lines(requirements: Iterable[Requirement]) -> list[str]:
    return [f"{'met' if item.met else 'NOT MET'}: {item.description}" for item in requirements]
