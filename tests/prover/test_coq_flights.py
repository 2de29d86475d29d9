"""Coq's flights agree with Python's up to rounding, and fail where nothing is known."""

import re
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from coq_verdicts import truths
from flight_loops import case_of, random_boxes, random_case
from graphs import graph_model, matrix

from benchmarks.replay import PREAMBLE, boxes_in_coq, network_loop
from certified.deadline import Deadline
from certified.functions import FUNCTIONS
from certified.prover.kernel import compile_script

pytestmark = pytest.mark.coq

NAMES = list(FUNCTIONS)
STEPS = 8
FIGURES = """Definition sides (box : list (float * float)) := map fst box ++ map snd box.
Definition figures F box :=
  match F, flown F %d box with
  | Some F, Some z =>
    match Flight.level z, Flight.step F z with
    | Some level, Some (_, signals) => level :: sides (Flight.hull z) ++ sides signals
    | _, _ => nil
    end
  | _, _ => nil
  end.
"""


def python_figures(setting, low, high):
    flyer = setting.in_python()
    z = flyer.start(low, high)
    for _ in range(STEPS):
        z, _, _ = flyer.step(z)
    figures = np.hstack([flyer.level(z)[:, None], *flyer.hull(z), *flyer.step(z)[1:]])
    return figures[~np.isnan(figures).any(axis=1)].ravel()


def check_agreement(settings):
    generator = np.random.default_rng(0)
    flights = [(each, *random_boxes(generator, 4, each.loop.states)) for each in settings]
    script = "".join(
        f"Eval vm_compute in flat_map (figures ({each.in_coq()})) {boxes_in_coq(low, high)}.\n"
        for each, low, high in flights
    )
    output = compile_script(PREAMBLE + FIGURES % STEPS + script, Deadline())
    for flight, answer in zip(flights, output.split("= ")[1:], strict=True):
        figures = list(map(float, re.findall(r"-?\d[\d.e+-]*", answer)))
        assert figures
        assert figures == pytest.approx(python_figures(*flight), rel=1e-7, abs=1e-7)


def test_both_checkers_find_the_same_enclosures():
    settings = [random_case(seed, NAMES[seed::7]) for seed in range(7)]
    check_agreement([*settings, replace(network_loop(3, "relu", (8, 8)), kept=3)])


@pytest.mark.slow
def test_both_checkers_find_the_same_enclosures_for_many_more_loops():
    check_agreement([random_case(seed, NAMES[seed % 9 :: 9]) for seed in range(10, 110)])


def flies(setting, low, high, steps=1, test="true"):
    box = boxes_in_coq(np.array([low], dtype=float), np.array([high], dtype=float))
    flight = f"flown ({setting.in_coq()}) {steps} (hd nil {box})"
    return f"match {flight} with Some z => {test} | None => false end"


def test_coq_fails_a_flight_of_which_nothing_is_known():
    def scalar(name, gain=1, **options):
        return case_of(graph_model([name], [[gain]], [[0]], [[1]]).loop, **options)

    square = case_of(graph_model(["product"], [[0]], [[1]], [[1], [1]]).loop)
    plane = case_of(graph_model(["relu"], [[1, 0], [0, 1]], [[0], [0]], [[1, 0]]).loop)
    half = scalar("relu", F(1, 2))
    expected = {
        flies(square, [2], [3], 8): True,
        flies(square, [2], [3], 11): False,
        flies(scalar("relu", 10**300), [0], [1]): True,
        flies(scalar("relu", 10**300), [0], [1e10]): False,
        flies(scalar("relu", 10**400), [0], [0]): False,
        flies(scalar("relu", F(1, 10**400)), [0], [1]): True,
        flies(half, [0], [np.inf]): False,
        flies(half, [np.nan], [1]): False,
        flies(half, [0, 0], [1, 1]): False,
        flies(half, [np.nan], [0], 0, "Flight.lands z"): False,
        flies(half, [-1.99], [1], 1, "Flight.lands z"): True,
        flies(half, [-2.01], [1], 1, "Flight.lands z"): False,
        flies(scalar("log"), [1], [2]): True,
        flies(scalar("log"), [-1], [2]): False,
        flies(replace(scalar("log"), tables=()), [1], [2]): False,
        flies(scalar("relu", frame=matrix([[0]])), [0], [1]): False,
        flies(replace(plane, frame=matrix([[1, 1], [0, 1]])), [0, 0], [1, 1]): True,
        flies(replace(plane, frame=matrix([[1, 0], [1, 1]])), [0, 0], [1, 1]): False,
    }
    assert truths(list(expected), PREAMBLE) == list(expected.values())
