from fractions import Fraction as F

import numpy as np
import pytest
from searching import assert_simulation_agrees, best, radius
from shared_cases import case, expected

from certified.model import load_model

slow = pytest.mark.slow

PLANTS = ["0-tanh", "1-tanh", "2-tanh", "3-tanh", "4-softsign", "5-sat", "6-mixed"]
PAPER = ["paper/ph-esn3.json", *(f"paper/unstable-plant-{name}.json" for name in PLANTS)]
NETWORKS = [
    "pauli-pendulum",
    "ph-esn3-setpoint",
    "yin-imitation-pendulum",
    "yin-pendulum-biased",
    "yin-pendulum-saturated",
    "yin-vehicle",
]


def search(name, **options):
    return best(load_model(case(name)), **options)


@pytest.mark.parametrize("method", ["auxiliary", "narrowing"])
@pytest.mark.parametrize("name", PAPER)
def test_the_papers_methods_reach_the_reference_radii(name, method):
    figures = expected(name)
    assert 0.99 * figures[method] <= radius(search(name, method=method)) < figures["limit"]


@pytest.mark.parametrize("name", [PAPER[0], *(pytest.param(n, marks=slow) for n in PAPER[1:])])
def test_auto_reaches_the_piecewise_radii(name):
    figures = expected(name)
    assert 0.97 * figures["piecewise"] <= radius(search(name)) < figures["limit"]


@pytest.mark.parametrize("number", range(1, 9))
def test_the_published_plants_are_globally_stable(number):
    assert search(f"published/lure-{number}.json").certificate.claim.is_global


def test_a_very_slow_mode_is_certified_globally():
    assert search("traps/slow-mode.json").certificate.claim.is_global


def test_a_dead_neuron_changes_nothing():
    dead, plain = (search(n, method="auxiliary") for n in ("traps/dead-neuron.json", PAPER[3]))
    assert radius(dead) == pytest.approx(radius(plain), rel=2e-3)


@pytest.mark.parametrize("method", ["auxiliary", "auto"])
def test_other_units_give_the_same_ellipsoid(method):
    scaled, plain = (
        search(name, method=method, objective="volume").certificate.claim.P.floats
        for name in ("traps/badly-scaled.json", PAPER[3])
    )
    units = np.array([1e-4, 1, 1e3])
    assert scaled * np.outer(units, units) == pytest.approx(plain, abs=5e-3 * plain.max())


@slow
@pytest.mark.parametrize("network", NETWORKS)
def test_auto_reaches_the_networks_radii(network):
    name = f"networks/{network}.json"
    figures, found = expected(name), search(name)
    assert 0.95 * figures["piecewise"] <= radius(found) < (figures["limit"] or np.inf)
    center = found.certificate.claim.center
    assert center == pytest.approx(figures.get("center", [0] * len(center)), abs=1e-6)
    assert_simulation_agrees(found.certificate)


@slow
def test_the_aircraft_is_globally_stable_and_piecewise_passes_its_capped_radius():
    name = "networks/yin-aircraft.json"
    assert search(name).certificate.claim.is_global
    assert radius(search(name, method="piecewise")) >= expected(name)["piecewise"]


@slow
def test_the_pendulums_trace_is_under_half_the_published_one():
    found = search("networks/pauli-pendulum.json", objective="trace")
    assert np.trace(found.certificate.claim.P.floats) <= 90


@pytest.mark.parametrize("size", [10, 20, *(pytest.param(n, marks=slow) for n in (50, 100))])
def test_narrowing_at_h_1_scales(size):
    name = f"scale/esn{size}.json"
    found = search(name, method="narrowing", h=F(1))
    assert radius(found) >= 0.99 * expected(name)["narrowing_at_h_1"]


@slow
@pytest.mark.parametrize(
    ("size", "method", "figure"),
    [(50, "auxiliary", "auxiliary"), (100, "auto", "narrowing_at_h_1")],
)
def test_large_reservoirs_reach_their_radii(size, method, figure):
    name = f"scale/esn{size}.json"
    assert radius(search(name, method=method)) >= 0.99 * expected(name)[figure]


@slow
def test_the_trained_reservoir_is_globally_stable():
    assert search("scale/reservoir500.json").certificate.claim.is_global
