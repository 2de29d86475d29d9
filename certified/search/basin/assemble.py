"""Write a ranked tree out as a capture and its cover."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from certified.check.region import inner_radius
from certified.evidence.capture import MOST_BOX_SIDES, Capture, Cover, Cut, Flight, Stage
from certified.evidence.certificate import Certificate
from certified.evidence.sets import Ellipsoid, Range
from certified.functions import Enclosure
from certified.model.loop import Box, Signal
from certified.numerals import shorten
from certified.search.basin.flying import Flying
from certified.search.basin.problem import CaptureProblem
from certified.search.basin.ranking import Ranking
from certified.search.basin.starts import Round
from certified.search.basin.tree import Indices, Mask, Tree

_STAGES = 20
"""Of an envelope: enough to draw it. Each is a range for every signal in the theorem."""
_RANGE_DIGITS = 3
"""A range's ends have so many digits below its width's first."""
_RADIUS_DIGITS, _RADIUS_ROOM = 4, 1 - 1e-9
_MOST_BOXES = 500
"""Of a box that is proved in part. The many small ones along its edge add little to the share."""


def assemble(
    flying: Flying,
    tree: Tree,
    ranking: Ranking,
    takeoff: Indices,
    starts: Box | Ellipsoid | None,
) -> tuple[Capture, Cover]:
    """The leaves with a `takeoff` are kept. The ball that they hold is claimed beside `starts`."""
    problem, is_kept = flying.problem, takeoff >= 0
    steps = int((takeoff + ranking.steps)[is_kept].max())
    capture = Capture(
        radius=_radius(problem, tree, is_kept),
        boxes=_parts(starts, tree, is_kept) if isinstance(starts, Box) else (),
        steps=steps,
        envelope=tuple(_envelope(problem, ranking, takeoff, steps)),
        ellipsoid=starts if isinstance(starts, Ellipsoid) else None,
        level=problem.target,
    )
    nodes = tuple(preorder(tree, takeoff, ranking.steps))
    low, high = tuple(tree.low[0].tolist()), tuple(tree.high[0].tolist())
    return capture, Cover(low, high, nodes, problem.frame, problem.kept, flying.tables)


def preorder(tree: Tree, takeoff: Indices, steps: Indices) -> Iterator[Cut | Flight | None]:
    is_needed, pending = tree.folded(takeoff >= 0, np.logical_or), [0]
    while pending:
        node = pending.pop()
        if not is_needed[node]:
            yield None
        elif child := int(tree.child[node]):
            yield Cut(int(tree.axis[node]))
            pending += [child + 1, child]
        else:
            yield Flight(int(takeoff[node]), int(steps[node]))


def with_capture(certificate: Certificate, capture: Capture, cover: Cover) -> Certificate:
    claim, witness = certificate.claim, certificate.witness
    return replace(
        certificate,
        claim=replace(claim, captures=(*claim.captures, capture)),
        witness=replace(witness, covers=(*witness.covers, cover)),
    )


def _radius(problem: CaptureProblem, tree: Tree, is_kept: Mask) -> Fraction | None:
    """Of the largest ball in the kept leaves, if that is larger than the one in the ellipsoid."""
    center, claim = problem.center, problem.certificate.claim
    is_open = (tree.child == 0) & ~is_kept
    to_faces = np.minimum(center - tree.low[0], tree.high[0] - center)
    to_open = Round(center, 0).priority(tree.low[is_open], tree.high[is_open])
    radius = float(np.append(to_faces, to_open).min()) * _RADIUS_ROOM
    radius -= float(np.spacing(np.abs(center)).sum())
    short = shorten(max(radius, 0), _RADIUS_DIGITS, "down")
    return short if short > inner_radius(claim.P.floats) else None


def _parts(box: Box, tree: Tree, is_kept: Mask) -> tuple[Box, ...]:
    """The largest nodes that are kept throughout, within the box."""
    is_whole = tree.folded(is_kept, np.logical_and)
    is_top, halves = is_whole.copy(), tree.child[is_whole & (tree.child > 0)]
    is_top[halves] = is_top[halves + 1] = False
    nodes = np.flatnonzero(is_top)
    most = min(_MOST_BOXES, MOST_BOX_SIDES // len(box.low))
    parts = (
        Box(
            tuple(map(max, box.low, map(Fraction, tree.low[node].tolist()))),
            tuple(map(min, box.high, map(Fraction, tree.high[node].tolist()))),
        )
        for node in nodes[np.argsort(tree.depth[nodes], kind="stable")[:most]]
    )
    return tuple(part for part in parts if all(map(Fraction.__le__, part.low, part.high)))


def _envelope(
    problem: CaptureProblem, ranking: Ranking, takeoff: Indices, steps: int
) -> Iterator[Stage]:
    """The stages lie closer together early on, where the signals change most."""
    certificate, log = problem.certificate, ranking.log
    afters = {round(steps * (i / _STAGES) ** 2) for i in range(_STAGES + 1)}
    if (settling := certificate.model.settling) and settling.after is not None:
        afters.add(min(settling.after, steps))
    times = np.where(takeoff[log.leaf] >= 0, takeoff[log.leaf] + log.step, -1)
    earlier = None
    for after in sorted(afters):
        lows = log.low[times >= after].min(axis=0, initial=np.inf).tolist()
        highs = log.high[times >= after].max(axis=0, initial=-np.inf).tolist()
        sides = zip(
            certificate.claim.ranges, lows, highs, problem.signals, problem.bounds, strict=True
        )
        ranges = tuple(_range(*each) for each in sides)
        if earlier is not None:
            ranges = tuple(
                Range(new.signal, max(new.low, old.low), min(new.high, old.high))
                for new, old in zip(ranges, earlier, strict=True)
            )
        if ranges != earlier:
            yield Stage(after, ranges)
        earlier = ranges


def _range(
    inside: Range, low: float, high: float, signal: Signal, bounds: Enclosure | None
) -> Range:
    """Short decimals around the flights and the ellipsoid, but not past a limit that they keep."""
    if low > high:
        return inside
    width = max(high - low, float(inside.high - inside.low), np.finfo(float).tiny)
    grid = Fraction(10) ** (math.floor(math.log10(width)) - _RANGE_DIGITS)
    lows = [math.floor(Fraction(low) / grid) * grid]
    highs = [math.ceil(Fraction(high) / grid) * grid]
    lows += [end for end in (signal.low, inside.low) if end is not None and end <= low]
    highs += [end for end in (signal.high, inside.high) if end is not None and high <= end]
    if bounds is not None:
        lows, highs = [*lows, bounds.low], [*highs, bounds.high]
    return Range(inside.signal, min(inside.low, max(lows)), max(inside.high, min(highs)))
