"""Where the search puts a table's knots."""

import math

import numpy as np
import pytest

from certified.check.capture.tables import Lines
from certified.functions import FUNCTIONS
from certified.search.basin.tables import choose_knots


def knots(name, resting, low, high, near=None):
    arrays = (np.array(values, dtype=float) for values in (resting, low, high))
    return choose_knots(FUNCTIONS[name], *arrays, near)


def test_every_neuron_of_a_wide_layer_has_fine_cells_at_its_center():
    resting = np.random.default_rng(0).normal(size=128)
    lines = Lines(FUNCTIONS["tanh"], knots("tanh", resting, resting - 3, resting + 3))
    assert lines.enclose(resting - 1e-4, resting + 1e-4)[2].max() < 1e-5


def test_a_steep_far_end_leaves_the_center_fine():
    lines = Lines(FUNCTIONS["exp"], knots("exp", [0], [-1], [20]))
    assert lines.enclose(np.array(-1e-3), np.array(1e-3))[2] < 1e-5


def test_a_neuron_that_saturates_far_beyond_its_range_still_has_a_line():
    lines = Lines(FUNCTIONS["tanh"], knots("tanh", [0], [-1], [1]))
    assert lines.enclose(np.array(30.0), np.array(1000.0))[2] < 1e-12


@pytest.mark.parametrize("name", ["tanh", "tan", "log", "exp"])
@pytest.mark.parametrize(
    ("low", "high"), [(1, 1), (math.nan, math.nan), (-math.inf, math.inf), (-1e300, 1e300), (3, 2)]
)
def test_any_estimate_of_the_range_gives_knots_that_the_checker_takes(name, low, high):
    lines = Lines(FUNCTIONS[name], knots(name, [1], [low], [high], near=np.array([0.01])))
    assert lines.enclose(np.array(0.999), np.array(1.001))[2] < 1e-4
