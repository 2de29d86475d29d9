"""Small covers built with no search for the basin: true ones, and false ones of every kind."""

import math
from dataclasses import replace
from fractions import Fraction as F
from functools import cache

import numpy as np

from certified.check.capture.cells import Cells
from certified.check.capture.flights import Flyer
from certified.evidence.capture import Capture, Cover, Cut, Flight, Stage, Table
from certified.evidence.sets import Ellipsoid, Range
from certified.exact import Matrix
from certified.model import model_from_document
from certified.model.loop import Box
from certified.search.find import find
from certified.search.options import Options

X, Y, U = 0, 1, -1
TABLES = tuple(
    Table(name, tuple(np.linspace(low, 8, 65).tolist()))
    for name, low in [("sin", -8), ("square", -8), ("sqrt", 0.125)]
)


def box(low, high):
    return Box(tuple(map(F, low)), tuple(map(F, high)))


def proved(formulas, reach="0.2", **entries):
    """An ellipsoid with |x| <= reach, for (x, y)+ = formulas, u = -sat(y) / 4."""
    layers = [{"W": [[0, 1]], "activation": "sat"}, {"W": [["-0.25"]], "activation": "linear"}]
    limits = {"x": [f"-{reach}", reach], "y": [f"-{reach}", reach], "u": ["-0.25", "0.25"]}
    document = {
        "kind": "feedback",
        "states": ["x", "y"],
        "inputs": ["u"],
        "plant": {"next": formulas},
        "controller": {"layers": layers},
        "guess": [0, 0],
        "requirements": {"limits": limits},
    }
    model = model_from_document(document | entries, "cover")
    return next(
        found.certificate for found in find(model, Options()) if found.certificate.claim.ranges
    )


@cache
def parabola():
    """The basin is -2 < x < 1. At x = 1 lies a second equilibrium, and beyond it x diverges."""
    return proved(["0.5 * x + 0.5 * x^2", "0.75 * y + 0.25 * sin(x) + u"])


@cache
def windy():
    return proved(["0.5 * x + w", "0.75 * y + u"], disturbances={"w": ["-0.01", "0.01"]})


@cache
def flip_flop():
    """The origin attracts |x| < 1, and the orbit x = 6, -6, 6, ... attracts |x| > 2."""
    return proved(["-(0.5 * x + 3 * (clip(x, -2, 2) - clip(x, -1, 1)))", "0.5 * y + u"])


def bare(certificate, low, high, tree):
    frame = np.triu(np.linalg.cholesky(certificate.claim.P.floats * 1.01).T)
    return Cover(tuple(low), tuple(high), tuple(tree), Matrix.of_floats(frame), 2, TABLES)


def flyer_of(certificate, cover):
    model, center = certificate.model, certificate.claim.center
    return Flyer(model.loop, model.signals, center, cover.frame, cover.kept, cover.tables)


def grown(certificate, low, high, depth=6, longest=16, widest=4):
    """Halve each box until it is narrow and lands. One that does not is left open."""
    cover = bare(certificate, low, high, ())
    flyer = flyer_of(certificate, cover)

    def grow(low, high, depth):
        z = flyer.start(np.array([low]), np.array([high]))
        for steps in range(longest if high[X] - low[X] <= widest else 0):
            if flyer.level(z)[0] <= 0.99:
                return [Flight(0, steps)]
            z = flyer.step(z)[0]
        if not depth:
            return [None]
        middle = (low[X] + high[X]) * 0.5
        lower, upper = (
            grow(low, (middle, high[Y]), depth - 1),
            grow((middle, low[Y]), high, depth - 1),
        )
        return [Cut(X), *lower, *upper]

    return replace(cover, tree=tuple(grow(low, high, depth)))


def with_leaves(cover, change):
    """`change` takes a leaf's number and the leaf."""
    numbers = iter(range(len(cover.tree)))
    tree = (node if isinstance(node, Cut) else change(next(numbers), node) for node in cover.tree)
    return replace(cover, tree=tuple(tree))


def ranked(certificate, cover):
    """All flights land at the same step, and those that can are handed on after one step."""
    last = int(Cells.of(cover).steps.max())
    cover = with_leaves(cover, lambda _, leaf: leaf and Flight(last - leaf.steps, leaf.steps))
    cells, flyer = Cells.of(cover), flyer_of(certificate, cover)
    low, high = flyer.hull(flyer.step(flyer.start(cells.low, cells.high))[0])
    handed = cells.admit(low - 1e-6, high + 1e-6, cells.takeoff + 1) & ~cells.is_open
    assert handed.any()
    return with_leaves(cover, lambda i, leaf: replace(leaf, steps=1) if handed[i] else leaf)


def claiming(certificate, cover, **claimed):
    """By default the capture is of the cover's whole box, in the steps that the cover takes."""
    flights = [node for node in cover.tree if isinstance(node, Flight)]
    steps = max((flight.takeoff + flight.steps for flight in flights), default=0)
    starts = {"radius", "boxes", "ellipsoid"} & set(claimed)
    capture = Capture(None, () if starts else (box(cover.low, cover.high),), steps, ())
    claim = replace(certificate.claim, captures=(replace(capture, **claimed),))
    return replace(certificate, claim=claim, witness=replace(certificate.witness, covers=(cover,)))


def stage(after, signal, low, high):
    return Stage(after, (Range(signal % len(parabola().model.signals), F(low), F(high)),))


def disc(radius, x=0):
    return Ellipsoid(Matrix.of([[2, 1], [1, 2]]) * F(radius) ** -2, (F(x), F(0)))


@cache
def whole():
    return grown(parabola(), (-1.5, -1.0), (0.75, 1.0), widest=0.2)


@cache
def partial():
    """Its cells end at x = 0.875, and the rest is open."""
    return grown(parabola(), (-1.5, -2.0), (2.5, 2.0), depth=5)


def _deeper():
    """Its flights land where V <= 1 / 4."""
    cover = with_leaves(whole(), lambda _, leaf: Flight(0, leaf.steps + 3))
    return replace(cover, frame=cover.frame * 2)


@cache
def true_cases():
    loop, last = parabola(), int(Cells.of(whole()).steps.max())
    envelope = (
        Stage(0, stage(0, X, "-1.5", "0.75").ranges + stage(0, U, "-0.25", "0.25").ranges),
        stage(1, X, "-0.6", "0.7"),
        stage(last, Y, "-0.2", "0.2"),
    )
    parts = (box(["-1.5", "-2"], ["0.1", "2"]), box(["0.1", "-1"], ["0.875", "1"]))
    return {
        "a whole box, with an envelope": claiming(loop, whole(), envelope=envelope),
        "ranked cells": claiming(loop, ranked(loop, whole())),
        "a box that touches an open cell": claiming(loop, partial(), boxes=parts),
        "a ball": claiming(loop, partial(), radius=F("0.87")),
        "an ellipsoid": claiming(loop, partial(), ellipsoid=disc("1.07")),
        "all three": claiming(loop, partial(), radius=F(1, 3), boxes=parts, ellipsoid=disc(1)),
        "a lower level": claiming(loop, _deeper(), level=F(1, 4)),
        "disturbances": claiming(windy(), grown(windy(), (-1.0, -1.0), (1.0, 1.0))),
    }


def _flown(certificate, low, high, *tree, **claimed):
    return claiming(certificate, bare(certificate, low, high, tree), **claimed)


@cache
def false_cases():
    """Each with the words of Python's refusal, and the condition that fails in Coq."""
    loop, cover = parabola(), whole()
    last = int(Cells.of(cover).steps.max())
    uncovered, adrift = ("not shown to cover", "Start_sets"), ("ends neither", "Landings")
    lost, strays = ("overflows, or may leave", "Landings"), ("out of the capture's", "Landings")

    def changed(change, cover=cover):
        return claiming(loop, with_leaves(cover, change))

    def cycle(first, second):
        tree = Cut(X), Cut(X), first, None, Cut(X), None, second
        return _flown(flip_flop(), (-8, -1), (8, 1), *tree, boxes=(box([4, -1], [8, 1]),), steps=99)

    def ranges(*envelope):
        return claiming(loop, cover, envelope=envelope)

    past_the_cut = box([0, 0], [F(0.875) + F(1, 10**30), 1])
    blows_up = proved(["0.5 * x + 1e60 * relu(x - 1)", "0.5 * y + u"])
    rooted = proved(["0.5 * x + 0.01 * (sqrt(x + 1) - 1)", "0.5 * y + u"])
    bistable = proved(["0.5 * x + relu(x - 0.5)", "0.5 * y + u"])
    handing = ranked(loop, cover)
    return {
        "a missing leaf": (changed(lambda i, leaf: leaf if i != 1 else None), *uncovered),
        "a tree cut short": (
            claiming(loop, replace(cover, tree=cover.tree[:-1])), "lacks a leaf", "Start_sets"
        ),
        "a box beyond the root": (claiming(loop, cover, boxes=(box([0, 0], [0, 3]),)), *uncovered),
        "a box just past a cut": (claiming(loop, partial(), boxes=(past_the_cut,)), *uncovered),
        "a ball that touches an open cell": (claiming(loop, partial(), radius=F(7, 8)), *uncovered),
        "a ball beyond the root": (claiming(loop, cover, radius=F("0.76")), *uncovered),
        "a negative radius": (claiming(loop, cover, radius=F(-5)), *uncovered),
        "an ellipsoid in an open cell": (
            claiming(loop, partial(), ellipsoid=disc("1.08")), *uncovered
        ),
        "an ellipsoid beyond the root": (claiming(loop, cover, ellipsoid=disc(1)), *uncovered),
        "an unbounded ellipsoid": (
            claiming(loop, cover, ellipsoid=replace(disc(1), P=Matrix.diagonal([F(99), F(0)]))),
            *uncovered,
        ),
        "a flight too short": (
            changed(lambda i, leaf: Flight(0, 2) if leaf.steps == last else leaf), *adrift
        ),
        "too few steps claimed": (claiming(loop, cover, steps=last - 1), "lands after", "Landings"),
        "a handover to cells that have left": (
            changed(lambda _, leaf: replace(leaf, takeoff=0), handing), *adrift
        ),
        "a cycle of equal ranks": (cycle(Flight(0, 1), Flight(0, 1)), *adrift),
        "a cycle of rising ranks": (cycle(Flight(1, 1), Flight(0, 1)), *adrift),
        "a cell that returns to itself": (cycle(None, Flight(5, 2)), *adrift),
        "a cell that stays put": (cycle(None, Flight(0, 0)), *adrift),
        "a diverging state": (_flown(loop, (0.99, 0), (1.01, 0), Flight(0, 60)), *lost),
        "a second equilibrium on the edge": (
            _flown(bistable, (0.75, 0), (1, 0), Flight(0, 40)), *adrift
        ),
        "only a second equilibrium": (_flown(loop, (1, 0), (1, 0), Flight(0, 5)), *adrift),
        "an overflow": (_flown(blows_up, (2, 0), (3, 0), Flight(0, 12)), *lost),
        "a root of a negative number": (_flown(rooted, (-2, 0), (-1.5, 0), Flight(0, 20)), *lost),
        "a corner that is NaN": (
            _flown(loop, (math.nan, 0), (0.5, 0), Flight(0, 9), boxes=(box([0, 0], [0, 0]),)),
            "corners", "Sizes",
        ),
        "a frame wider than the ellipsoid": (
            claiming(loop, replace(cover, frame=cover.frame * F("0.99"))), "land inside", "Frame"
        ),
        "a range that the start breaks": (ranges(stage(0, X, "-1.49", "0.75")), *strays),
        "a range that begins too soon": (ranges(stage(1, Y, "-0.2", "0.2")), *strays),
        "an earlier stage that a later one forgets": (
            ranges(stage(1, Y, "-0.2", "0.2"), stage(1, X, -9, 9)), *strays
        ),
        "an input's range inside its saturation": (
            ranges(stage(0, U, "-0.25", "0.249")), "capture's range", "Envelope Landings"
        ),
        "a range that the ellipsoid breaks": (
            ranges(stage(last, X, "-0.001", "0.001")), "range on the ellipsoid", "Envelope"
        ),
        "a level that the flights do not reach": (
            claiming(loop, _deeper(), level=F(1, 5)), "land inside", "Frame"
        ),
        "a level above the ellipsoid's": (claiming(loop, cover, level=F(2)), "at most 1", "Frame"),
        "a cover that forgets the disturbance": (
            claiming(windy(), _barely_landing()), *adrift
        ),
    }  # fmt: skip


def _barely_landing():
    """A single start that one undisturbed step takes just inside the frame's unit ball."""
    cover = bare(windy(), (0, 0), (0, 0), [Flight(0, 1)])
    edge = 0.999 / np.linalg.norm(cover.frame.floats[:, X])
    x = 2 * edge
    return replace(cover, low=(x, 0.0), high=(x, 0.0))
