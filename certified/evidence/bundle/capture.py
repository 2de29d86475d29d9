"""Captures and their covers as JSON data, and back from untrusted data.

A cover's tree is one text, with a word for each node in preorder: `x2` cuts axis 2, `30+12` is a
flight that takes off by step 30 and lasts 12 steps, and `.` is left open. Its floats are written
as the shortest decimals that round to them.
"""

import functools
import math
import re
from collections.abc import Iterable
from typing import Any

from certified.errors import InputError
from certified.evidence import capture as limits
from certified.evidence.bundle import size
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sets import (
    decode_box,
    decode_ellipsoid,
    decode_range,
    encode_box,
    encode_ellipsoid,
    encode_matrix,
    encode_range,
)
from certified.evidence.capture import Capture, Cover, Cut, Flight, Stage, Table
from certified.exact import ONE
from certified.functions import FUNCTIONS
from certified.model.loop import Model
from certified.model.numbers import number_text, quoted

_NODE = re.compile(r"x(\d{1,4})|(\d{1,10})\+(\d{1,10})|\.", re.ASCII)
_FLOAT = re.compile(r"-?\d{1,20}(\.\d{1,25})?(e[+-]?\d{1,3})?", re.ASCII)


def encode_capture(capture: Capture) -> dict[str, Any]:
    table: dict[str, Any] = {"steps": capture.steps}
    if capture.level != 1:
        table["level"] = number_text(capture.level)
    if capture.radius is not None:
        table["radius"] = number_text(capture.radius)
    if capture.boxes:
        table["boxes"] = [encode_box(box) for box in capture.boxes]
    if capture.ellipsoid is not None:
        table["ellipsoid"] = encode_ellipsoid(capture.ellipsoid)
    table["envelope"] = [
        {"after": stage.after, "ranges": [encode_range(r) for r in stage.ranges]}
        for stage in capture.envelope
    ]
    return table


def encode_cover(cover: Cover) -> dict[str, Any]:
    return {
        "low": _floats_text(cover.low),
        "high": _floats_text(cover.high),
        "frame": encode_matrix(cover.frame),
        "kept": cover.kept,
        "tables": [{"function": t.function, "knots": _floats_text(t.knots)} for t in cover.tables],
        "tree": " ".join(map(_node_text, cover.tree)),
    }


def _floats_text(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _node_text(node: Cut | Flight | None) -> str:
    if node is None:
        return "."
    return f"x{node.axis}" if isinstance(node, Cut) else f"{node.takeoff}+{node.steps}"


def decode_captures(entry: Entry, model: Model) -> tuple[Capture, ...]:
    return entry.at_most(limits.MOST_CAPTURES).each(lambda item: _capture(item, model))


def decode_covers(entry: Entry, model: Model) -> tuple[Cover, ...]:
    return entry.at_most(limits.MOST_CAPTURES).each(lambda item: decode_cover(item, model))


def _capture(entry: Entry, model: Model) -> Capture:
    entry.table("steps", "level", "radius", "boxes", "ellipsoid", "envelope")
    sides = model.loop.states
    boxes = entry["boxes"].at_most(max(limits.MOST_BOX_SIDES // sides, sides))
    stages = entry["envelope"].at_most(limits.MOST_STAGES)
    return Capture(
        radius=entry["radius"].optional(Entry.number),
        boxes=boxes.each(lambda item: decode_box(item.at_most(sides))),
        steps=_count(entry["steps"], limits.LAST_STEP),
        envelope=stages.each(lambda item: _stage(item, model)),
        ellipsoid=entry["ellipsoid"].at_most(sides).optional(decode_ellipsoid),
        level=ONE if entry["level"].value is None else entry["level"].number(),
    )


def _stage(entry: Entry, model: Model) -> Stage:
    entry.table("after", "ranges")
    ranges = entry["ranges"].at_most(len(model.signals)).each(decode_range)
    return Stage(_count(entry["after"], limits.LAST_STEP), ranges)


def decode_cover(entry: Entry, model: Model) -> Cover:
    entry.table("low", "high", "frame", "kept", "tables", "tree")
    states = model.loop.states
    if states > limits.MOST_STATES:
        raise size.too_large(entry, f"a box of more than the limit of {limits.MOST_STATES} states")
    return Cover(
        low=_floats(entry["low"], states),
        high=_floats(entry["high"], states),
        tree=_tree(entry["tree"], model),
        frame=entry["frame"].at_most(states).matrix(),
        kept=_count(entry["kept"], limits.MOST_KEPT),
        tables=entry["tables"].at_most(len(FUNCTIONS)).each(_table),
    )


def _table(entry: Entry) -> Table:
    entry.table("function", "knots")
    return Table(entry["function"].choice(FUNCTIONS), _floats(entry["knots"], limits.MOST_KNOTS))


def _count(entry: Entry, most: int) -> int:
    count = entry.index()
    if not 0 <= count <= most:
        raise InputError(f"{entry.where} must lie between 0 and the limit of {most}")
    return count


def _words(entry: Entry, most: int, what: str) -> list[str]:
    words = entry.text().split(maxsplit=most)
    if len(words) > most:
        raise size.too_large(entry, f"more than the limit of {most} {what}")
    return words


def _floats(entry: Entry, most: int) -> tuple[float, ...]:
    words = _words(entry, most, "numbers")
    for word in words:
        if not (_FLOAT.fullmatch(word) and math.isfinite(float(word))):
            raise InputError(f"{entry.where} has {quoted(word)}, which is not a finite float")
    return tuple(map(float, words))


def _tree(entry: Entry, model: Model) -> tuple[Cut | Flight | None, ...]:
    @functools.cache
    def node(word: str) -> Cut | Flight | None:
        match = _NODE.fullmatch(word)
        if match is None:
            raise InputError(
                f"{entry.where} has {quoted(word)}, but a cut (x0), a flight (0+12) or an open"
                " cell (.) is expected"
            )
        if match[1]:
            return Cut(int(match[1]))
        return Flight(int(match[2]), int(match[3])) if match[2] else None

    tree = tuple(map(node, _words(entry, 2 * limits.most_cells(model.loop) - 1, "nodes")))
    if excess := limits.excess_of(tree, model.loop):
        raise size.too_large(entry, excess)
    return tree
