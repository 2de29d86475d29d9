"""Coq's tables give the lines that Python's do, so that one cover satisfies both checkers."""

import math
import re

import numpy as np
import pytest
from table_cases import chosen_knots, intervals

from certified.check.capture.tables import Lines
from certified.deadline import Deadline
from certified.functions import FUNCTIONS
from certified.prover.kernel import compile_script

pytestmark = pytest.mark.coq

PREAMBLE = """From Coq Require Import Floats List.
From Certified Require Import Registry Tables.
Import ListNotations.
Open Scope float_scope.
Definition lines a knots low high :=
  let table := Lines.build a knots in
  flat_map (fun ends => match Lines.enclose table (fst ends) (snd ends) with
                        | Some (k, o, g) => [k; o; g]
                        | None => [0; 0; infinity]
                        end) (combine low high).
"""
NAMED = {"inf": "infinity", "-inf": "neg_infinity", "nan": "nan"}


def floats(values):
    return "[" + "; ".join(NAMED.get(str(v), float(v).hex()) for v in values) + "]"


def in_coq(cases):
    """The rows slope, offset and gap, for each case of a function, knots, and intervals' ends."""
    script = PREAMBLE + "".join(
        f"Eval vm_compute in lines {f.constructor} {' '.join(map(floats, lists))}.\n"
        for f, *lists in cases
    )
    printed = re.findall(r"= \[(.*?)\]", compile_script(script, Deadline()), re.DOTALL)
    return [np.array(text.split(";"), dtype=float).reshape(-1, 3).T for text in printed]


def assert_agree(cases):
    for (f, knots, low, high), (slope, offset, gap) in zip(cases, in_coq(cases), strict=True):
        ours = Lines(f, knots).enclose(low, high)
        assert gap == pytest.approx(ours[2], rel=1e-6, abs=2e-8), f.name
        assert ((gap == 0) == (ours[2] == 0)).all() or not f.is_piecewise_linear
        for y in (low, high):
            expected = pytest.approx(ours[0] * y + ours[1], rel=1e-6, abs=2e-8)
            assert slope * y + offset == expected, f.name


def test_the_checkers_agree_on_a_short_table_of_every_function():
    knots = tuple(np.linspace(-3, 3, 49))
    assert_agree([(f, knots, *intervals(knots, 40, seed=2)) for f in FUNCTIONS.values()])


@pytest.mark.slow
def test_the_checkers_agree_on_the_tables_that_the_search_makes():
    tables = ((f, chosen_knots(f)) for f in FUNCTIONS.values())
    assert_agree([(f, knots, *intervals(knots, 300, seed=3)) for f, knots in tables])


def test_coq_knows_nothing_from_bad_knots_or_of_a_bad_interval():
    tanh, log, relu = (FUNCTIONS[name] for name in ("tanh", "log", "relu"))
    bad_knots = ([], [0], [1, 0], [0, math.nan, 1], [-math.inf, 1], [0, math.inf])
    low, high = [math.nan, 0, -math.inf, 0, 0], [1, math.nan, 0, math.inf, 1e300]
    cases = [(tanh, knots, [0.25], [0.75]) for knots in bad_knots]
    cases += [(f, [-1, 0, 1], low, high) for f in (tanh, relu)]
    cases += [(log, [-1, 0, 1, 2], [-1, 0, 0.5], [2, 2, 2])]
    assert [set(gap) for _, _, gap in in_coq(cases)] == [{math.inf}] * len(cases)
