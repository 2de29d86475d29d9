"""The exact checker on captures. tests/prover/test_coq_covers.py puts the same cases to Coq."""

import json
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from cover_cases import (
    bare,
    box,
    claiming,
    false_cases,
    flip_flop,
    parabola,
    stage,
    true_cases,
    whole,
)

from certified.check import check
from certified.check.capture.cells import Cells
from certified.check.capture.flights import Flyer
from certified.errors import InputError, Rejected
from certified.evidence import bundle
from certified.evidence.capture import Cut, Flight


def test_true_captures_are_accepted_as_they_are_stored():
    for certificate in true_cases().values():
        text = bundle.dumps(certificate)
        stored = bundle.loads(text)
        assert json.loads(text)["format"] == 2
        assert (stored.claim, stored.witness) == (certificate.claim, certificate.witness)
        check(stored)


def test_false_captures_are_rejected_for_their_own_fault():
    wrong = {}
    for name, (certificate, words, _) in false_cases().items():
        try:
            check(certificate)
            wrong[name] = "accepted"
        except Rejected as error:
            if words not in str(error):
                wrong[name] = str(error)
    assert not wrong


@pytest.mark.parametrize(
    ("change", "claimed", "words"),
    [
        ({"tree": (Flight(0, 9), None)}, {}, "goes on after its last leaf"),
        ({"tree": (Cut(2), None, None)}, {}, "axis 2"),
        ({"tree": (Cut(0), None) * 500 + (None,)}, {}, "deeper than"),
        ({"tree": (Flight(-1, 9),)}, {}, "must lie between"),
        ({"tree": (Flight(0, 10**9),)}, {}, "more than the limit"),
        ({"low": (0.0,)}, {"radius": F(0)}, "does not fit"),
        ({"low": (1.0, 0.0)}, {"radius": F(0)}, "corners"),
        ({"kept": 10**6}, {}, "does not fit"),
        ({"tables": ()}, {}, "table of"),
        ({}, {"boxes": ()}, "claims no starts"),
        ({}, {"boxes": (box([0, 1], [0, 0]),)}, "empty"),
        ({}, {"boxes": (box([0], [0]),)}, "does not fit"),
    ],
)
def test_a_malformed_cover_is_rejected(change, claimed, words):
    with pytest.raises(Rejected, match=words):
        check(claiming(parabola(), replace(whole(), **change), **claimed))


def test_false_step_counts_within_the_limits_fail_in_the_first_small_batch(monkeypatch):
    tree = [Flight(0, 300)]
    for _ in range(12):
        tree = [Cut(1), *tree, *tree]
    cover = bare(flip_flop(), (4, -1), (8, 1), tree)
    flown, start = [], Flyer.start
    monkeypatch.setattr(Flyer, "start", lambda *box: flown.append(len(box[1])) or start(*box))
    with pytest.raises(Rejected, match="ends neither"):
        check(claiming(flip_flop(), cover))
    assert sum(flown) <= 16


def test_a_tree_of_slabs_that_every_box_meets_is_rejected():
    def halves(axis, depth, leaf):
        return [Cut(axis), *halves(axis, depth - 1, leaf) * 2] if depth else leaf

    slabs = halves(0, 13, [Cut(1), Flight(0, 1), None])
    cells = Cells.of(replace(whole(), tree=tuple(slabs)))
    low, high = np.tile([-1.5, -1], (2000, 1)), np.tile([0.75, -0.5], (2000, 1))
    assert cells.admit(low[:9], high[:9], np.zeros(9, dtype=int)).all()
    with pytest.raises(Rejected, match="far more cells"):
        cells.admit(low, high, np.zeros(len(low), dtype=int))


def test_stages_must_come_in_order():
    envelope = (stage(3, 0, -9, 9), stage(0, 0, -9, 9))
    with pytest.raises(Rejected, match="order"):
        check(claiming(parabola(), whole(), envelope=envelope))


def test_a_capture_needs_its_cover():
    certificate = claiming(parabola(), whole())
    with pytest.raises(Rejected, match="needs one cover"):
        check(replace(certificate, witness=replace(certificate.witness, covers=())))


def test_a_box_is_admitted_exactly_when_no_early_cell_overlaps_it():
    generator = np.random.default_rng(0)

    def tree(depth):
        if depth and generator.random() < 0.85:
            return [Cut(int(generator.integers(2))), *tree(depth - 1), *tree(depth - 1)]
        return [Flight(int(generator.integers(9)), 1) if generator.random() < 0.9 else None]

    nodes = (Cut(0), *tree(6), *tree(6))
    cells = Cells.of(replace(whole(), low=(0.0, 0.0), high=(64.0, 64.0), tree=nodes))
    low = generator.integers(-2, 64, (2000, 2)).astype(float)
    high, step = low + generator.integers(1, 9, low.shape), generator.integers(0, 9, len(low))
    overlap = ((low[:, None] < cells.high) & (cells.low < high[:, None])).all(axis=2)
    expected = ~(overlap & (cells.takeoff < step[:, None])).any(axis=1)
    expected &= ((low >= 0) & (high <= 64)).all(axis=1)
    assert 100 < expected.sum() < 1900
    assert (cells.admit(low, high, step) == expected).all()
    assert np.prod(cells.high - cells.low, axis=1).sum() == 64 * 64


@pytest.mark.parametrize(
    ("part", "key", "value", "words"),
    [
        ("covers", "tree", "0+10001", "a flight of more than the limit"),
        ("covers", "tree", "9999999999+1", "a takeoff after the limit"),
        ("covers", "tree", "0+" + "9" * 5000, "but a cut"),
        ("covers", "tree", "x0 0+9999 " * 6000 + ".", "steps in all"),
        ("covers", "tree", "x0 . " * 10**6 + ".", "limit of 1999999 nodes"),
        ("covers", "tree", "x0 . -1+1", "but a cut"),
        ("covers", "tree", [[]], "a text is expected"),
        ("covers", "low", "nan 0", "not a finite float"),
        ("covers", "high", "1e999 0", "not a finite float"),
        ("covers", "low", "0 0 0", "limit of 2 numbers"),
        ("covers", "kept", 65, "limit of 64"),
        ("covers", "tables", [{"function": "sin", "knots": "0 " * 5000}], "limit of 4097"),
        ("covers", "tables", [{"function": "Axiom", "knots": ""}], "Axiom"),
        ("captures", "steps", 2**40, "must lie between"),
        ("captures", "envelope", [{"after": 0}] * 300, "limit of 256"),
        ("captures", "boxes", [{"low": [0, 0], "high": [0, 0]}] * 10_001, "limit of 10000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_hostile_cover_is_refused_unread(part, key, value, words):
    document = json.loads(bundle.dumps(claiming(parabola(), whole())))
    document["witness" if part == "covers" else "claim"][part][0][key] = value
    with pytest.raises(InputError, match=words):
        bundle.loads(json.dumps(document))
