from fractions import Fraction as F

import numpy as np
import pytest
from searching import assert_simulation_agrees, best, planar, radius, scalar

from certified.model import feedback, lure

FIXED = {"method": "narrowing", "h": F(1)}


def box(size):
    return {"initial_box": {"low": -np.array(size), "high": np.array(size)}}


def ranges(found):
    signals = found.certificate.model.signals
    return {signals[r.signal].name: (r.low, r.high) for r in found.certificate.claim.ranges}


def test_a_region_always_comes_with_the_range_of_every_signal():
    found = best(planar(), **FIXED)
    extent = np.linalg.inv(found.certificate.claim.P.floats)[0, 0] ** 0.5
    assert list(ranges(found)) == ["x1", "x2", "y1", "u1"]
    assert ranges(found)["y1"] == pytest.approx((-extent, extent), rel=1e-4)
    assert_simulation_agrees(found.certificate)


def test_a_box_bends_the_region_to_hold_it():
    size = [2.9, 0.0]
    free = best(planar(), **FIXED).certificate.claim
    assert free.P.quadratic(tuple(map(F, size))) > 1
    assert best(planar(requirements=box(size)), **FIXED).certificate.claim.box is not None


def test_a_box_past_the_basin_is_not_claimed_and_the_nearest_region_comes_back():
    found = best(scalar("sat", requirements=box([7.0])))
    assert found.certificate.claim.box is None
    assert 5.9 < radius(found) < 6


def test_a_limit_is_met_and_used_up():
    found = best(planar(requirements={"limits": {"u1": ["-0.5", 2]}}), **FIXED)
    assert F("-0.5") <= ranges(found)["u1"][0] < F("-0.497")
    assert_simulation_agrees(found.certificate)


def test_a_limit_that_the_equilibrium_breaks_leaves_an_honest_range():
    found = best(planar(requirements={"limits": {"x1": [1, 2]}}), **FIXED)
    assert ranges(found)["x1"][0] < 0


def test_a_limit_on_a_networks_output_has_a_tight_witness():
    layers = [{"W": [[1], ["0.5"]]}, {"W": [["-0.4", "-0.4"]], "activation": "linear"}]
    limit = {"limits": {"u1": ["-0.5", "0.5"]}}
    found = best(feedback(([["1.1"]], [[1]]), layers, requirements=limit), method="piecewise")
    assert F("0.49") < ranges(found)["u1"][1] <= F("0.5")
    assert 0.99 * 0.5 / 0.6 < radius(found) < 1.034  # where its tangent, and it, reach 0.5
    assert_simulation_agrees(found.certificate)


def test_a_global_claim_holds_the_box_within_the_limits():
    requirements = box([3.0, 1.0]) | {"limits": {"x2": ["-1.2", "1.2"]}}
    found = best(lure(np.diag([0.5, 0.4]), [["0.1"], [0]], [[1, 1]], requirements=requirements))
    claim = found.certificate.claim
    assert claim.is_global
    assert claim.box is not None
    assert ranges(found)["x2"][1] <= F("1.2")
    assert_simulation_agrees(found.certificate)


def test_a_box_with_many_sides_is_covered_by_multipliers():
    size = [0.3] * 13 + [0.0]
    model = lure(0.5 * np.eye(14), np.full((14, 1), 0.04), np.ones((1, 14)), requirements=box(size))
    certificate = best(model, method="narrowing", h=F(1, 4)).certificate
    assert certificate.claim.box == model.initial_box
    assert certificate.witness.box is not None


def test_a_box_that_is_only_the_equilibrium_is_covered():
    assert best(planar(requirements=box([0.0, 0.0])), **FIXED).certificate.claim.box is not None
