"""The reference cases with formulas, gated cells or wide networks, proved in Coq."""

import json
from dataclasses import replace

import numpy as np
import pytest
from coq_verdicts import verdicts
from searching import assert_simulation_agrees, best, radius
from shared_cases import case

from certified.model import load_model

pytestmark = [pytest.mark.slow, pytest.mark.coq]

NONLINEAR = [
    "yang/pendulum",
    "yang/pendulum-small-torque",
    "yang/path",
    "yang/path-small-steering",
    "arch/pendulum",
    "arch/tora",
    "zoo/ppo-pendulum",
    "own/cart-pole",
    "own/van-der-pol",
    "own/ph-gru6",
    "own/ph-lstm4",
]


def without_requirements(model):
    signals = tuple(replace(signal, low=None, high=None) for signal in model.signals)
    return replace(model, initial_box=None, signals=signals)


@pytest.mark.parametrize(
    ("folder", "name"), [*(("nonlinear", name) for name in NONLINEAR), ("wide", "tanh-64-64/model")]
)
def test_auto_passes_the_reference_radius_at_the_reference_center(folder, name):
    figures = json.loads(case(f"{folder}/expected.json").read_text())[f"{name}.json"]
    found = best(without_requirements(load_model(case(f"{folder}/{name}.json"))))
    center = np.array(found.certificate.claim.center, dtype=float)
    assert center == pytest.approx(figures["center"], abs=1e-6)
    least = figures["local"] if "local" in figures else figures["limit"] / 5
    assert least < radius(found) < (figures["limit"] or np.inf)
    assert_simulation_agrees(found.certificate)
    assert verdicts([found.certificate]) == ["Accepted"]
