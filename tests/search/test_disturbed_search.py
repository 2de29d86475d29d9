"""The first stage under disturbances."""

from fractions import Fraction as F

import numpy as np
import pytest
from disturbed_loops import LOOPS, first, layer, one_state
from disturbed_models import scalar

from certified.check.region import inner_radius
from certified.search.find import NotFound, find
from certified.search.options import Options
from certified.search.sequences import Driver
from certified.search.smallest import smallest

SLOW = {"gru", "lstm", "esn", "noisy and limited", "saturated relus", "root"}
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in LOOPS]


def best(model, **options):
    return list(find(model, Options(**options)))[-1].certificate


def radius(certificate):
    return inner_radius(certificate.claim.P.floats)


@pytest.mark.parametrize("name", NAMES)
def test_no_sequence_breaks_the_bound_on_v_or_leaves_a_range(name):
    certificate = first(name)
    claim, P = certificate.claim, certificate.claim.P.floats
    center = np.array(claim.center, dtype=float)
    units = np.random.default_rng(0).standard_normal((8, len(P)))
    starts = units / np.sqrt(((units @ P) * units).sum(axis=1, keepdims=True))
    runs = Driver(certificate.model).mixed(center + starts, 60, center, P)
    offsets = runs.states - center
    V = ((offsets @ P) * offsets).sum(axis=-1)
    bounds = np.minimum(1, float(claim.rate) ** np.arange(len(V)) + float(claim.floor))
    assert (bounds[:, None] + 1e-9 >= V).all()
    for proved in claim.ranges:
        values = runs.signals[..., proved.signal]
        assert float(proved.low) <= values.min() <= values.max() <= float(proved.high)


@pytest.mark.parametrize("name", ["uncertain pole", "uncertain mass", "uncertain phase"])
def test_parameters_that_leave_the_equilibrium_in_place_need_no_floor(name):
    assert first(name).claim.floor == 0


def test_a_parameter_that_moves_the_equilibrium_has_a_floor():
    assert 0.01 < first("moving equilibrium").claim.floor < 1


@pytest.mark.parametrize("name", ["lopsided", "uncertain pole", "moving equilibrium", "relus"])
def test_a_loop_that_is_stable_from_every_state_is_certified_globally(name):
    assert first(name).claim.is_global


@pytest.mark.parametrize(
    "method", ["saturation", "narrowing", pytest.param("local", marks=pytest.mark.slow)]
)
def test_each_method_nearly_fills_the_basin_of_the_scalar_loop(method):
    certificate = best(scalar(), method=method)
    assert 4.3 < radius(certificate) < 4.5
    assert certificate.claim.floor < 0.91


def test_a_given_rate_is_kept():
    assert best(scalar(), method="saturation", rate=F("0.9")).claim.rate <= F("0.9")


def test_a_limit_on_a_noisy_input_is_met():
    claim = first("noisy and limited", "auxiliary").claim
    assert 0.49 < claim.ranges[-1].high <= 0.5


def test_a_limit_that_the_disturbance_breaks_still_leaves_a_region():
    assert radius(best(scalar(limits={"x": ["-0.1", "0.1"]}), method="saturation")) > 4


@pytest.mark.slow
def test_a_push_that_the_input_cannot_match_gives_no_certificate():
    with pytest.raises(NotFound, match="invariant under every disturbance"):
        best(scalar("0.8"))


def test_a_parameter_whose_enclosure_is_too_coarse_to_hold_becomes_a_term():
    model = one_state("(p * p - p) * x + u", [layer(0)], {"p": ["0.5", "1.2"]})
    assert next(find(model, Options())).certificate.claim.rate < 1


def test_the_least_ellipsoid_is_near_the_true_worst_case():
    least = smallest(scalar(), (F(0),), Options(), np.eye(1), floor=0.99)
    assert 0.2 <= radius(least) < 0.21


def test_a_small_ellipsoid_holds_a_given_one():
    found = smallest(scalar(), (F(0),), Options(), np.eye(1), np.array([[9.0]]), floor=0.5)
    assert 3 <= radius(found) < 3.1
    assert found.claim.floor < 0.51
