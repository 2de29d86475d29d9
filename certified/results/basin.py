"""The set that is proved to reach the ellipsoid, in numbers and in words."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certified.check.approach import NEAR, region_radius, steps_until_within
from certified.check.region import Residual
from certified.check.verdict import judge_box, range_all_the_way
from certified.evidence.capture import Capture, Flight
from certified.evidence.certificate import Certificate, Claim
from certified.model.loop import Model
from certified.numerals import point, show
from certified.plaintext import listed
from certified.results.words import destiny, region_sentence, span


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


def basin_of(certificate: Certificate) -> Basin | None:
    model, claim = certificate.model, certificate.claim
    if not claim.captures:
        return None
    box = judge_box(model, claim)
    trees = (cover.tree for cover in certificate.witness.covers)
    return Basin(
        radius=_float_below(region_radius(claim)),
        share=None if box is None else _float_below(box.share),
        steps=max(capture.steps for capture in claim.captures),
        cells=sum(isinstance(node, Flight) for tree in trees for node in tree),
    )


def _float_below(value: Fraction) -> float:
    near = float(value)
    return near if near <= value else math.nextafter(near, 0)


def headlines(certificate: Certificate, residual: Residual) -> list[str]:
    """What the captures prove, the initial box first. Empty if the ellipsoid is all there is."""
    model, claim, lines = certificate.model, certificate.claim, []
    box, radius = judge_box(model, claim), region_radius(claim)
    if box is not None and box.capture is not None:
        part = "all" if box.met else share_words(box.share)
        arrival = _arrival(model, box.capture)
        lines.append(f"{part} of the initial box {destiny(claim, residual)}, {arrival}")
    for capture in claim.captures:
        if capture.radius == radius and not claim.is_global:
            return [
                *lines,
                f"{region_sentence(claim, residual, radius)}, {_arrival(model, capture)}",
            ]
    return lines


def _arrival(model: Model, capture: Capture) -> str:
    return f"and is within the ellipsoid after {steps_words(model, capture.steps)}"


def share_words(share: Fraction) -> str:
    return f"{show(100 * share, 4, 'down')}%"


def steps_words(model: Model, steps: int) -> str:
    time = (
        "" if model.sampling_time is None else f" ({show(steps * model.sampling_time, 4, 'up')} s)"
    )
    return f"{steps} step{'' if steps == 1 else 's'}{time}"


def approach_of(claim: Claim, least_of_P: Fraction | None) -> tuple[Fraction, int] | None:
    """5% of the region's radius, and the steps after which every captured start is so near."""
    if claim.is_global or not least_of_P:
        return None
    distance = NEAR * region_radius(claim)
    steps = steps_until_within(claim, distance, least_of_P)
    return None if steps is None else (distance, steps)


def approach_sentence(certificate: Certificate, distance: Fraction, steps: int) -> str:
    starts = "captured start" if certificate.claim.captures else "start in the ellipsoid"
    return (
        f"from every {starts}, the state is within {show(distance, 3, 'up')} of the center"
        f" ({show(100 * NEAR)}% of the radius) after {steps_words(certificate.model, steps)}"
    )


def lines_left_open(certificate: Certificate) -> list[str]:
    """Where the initial box is proved only in part."""
    box = judge_box(certificate.model, certificate.claim)
    if box is None or box.met or box.capture is None:
        return []
    from certified.check.capture.cells import Cells

    cells = Cells.of(certificate.witness.covers[certificate.claim.captures.index(box.capture)])
    low, high = (np.array(corner, dtype=float) for corner in (box.box.low, box.box.high))
    lows, highs = (np.clip(ends[cells.is_open], low, high) for ends in (cells.low, cells.high))
    line = f"left open: at most {show(100 * (1 - box.share), 3, 'up')}% of the initial box"
    if len(lows):
        largest = ((highs - lows)[:, low < high] / (high - low)[low < high]).prod(axis=1).argmax()
        line += f"; its largest cell is from {point(lows[largest])} to {point(highs[largest])}"
    return [line]


def lines_on_the_way(certificate: Certificate) -> list[str]:
    """The range of each signal at every step, from every covered start."""
    claim, lines = certificate.claim, []
    for kind in ("state", "output", "input") if claim.captures else ():
        spans = [
            f"{signal.name} in {span(*proved, signal)}"
            for number, signal in enumerate(certificate.model.signals)
            if signal.kind == kind and (proved := range_all_the_way(claim, number))
        ]
        if spans:
            lines.append(f"{kind}s on the way: {listed(spans)}")
    return lines
