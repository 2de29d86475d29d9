"""The method `local`, and `auto` on loops that only it can handle."""

from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from formula_loops import network_loop, pendulum, random_formula_loop, scalar
from searching import assert_simulation_agrees, best, planar, radius

import certified
from certified.evidence.bundle.encode import encode_certificate
from certified.evidence.bundle.first_format import first_novelty
from certified.model import load_model
from certified.search.center import find_center
from certified.search.find import find
from certified.search.methods import local
from certified.search.options import Options
from certified.search.outcome import NotFound
from certified.search.problem import RegionProblem
from certified.search.run import round_and_check

slow = pytest.mark.slow

EXAMPLES = Path(certified.__file__).parent / "examples"


@pytest.mark.parametrize(
    ("formula", "basin"),
    [
        ("x / 2 + x^2", 0.5),
        ("x / 2 + x * (x + 0.1)", 0.4),
        ("x / (2 - 4 * x)", 0.25),
        ("2 * x - 1.5 * sin(x)", 1.4957816),
    ],
)
def test_a_scalar_loop_gets_nearly_its_whole_basin(formula, basin):
    assert 0.93 * basin < radius(best(scalar(formula))) < basin


def test_the_region_keeps_clear_of_the_edge_of_a_domain():
    assert 0.9 < radius(best(scalar("0.01 * log(1 + x)"))) < 1


def test_a_sine_can_be_certified_globally():
    assert best(scalar("0.3 * x + 0.6 * sin(x)")).certificate.claim.is_global


def test_a_function_of_a_constant_costs_no_term():
    witness = best(scalar("x / 2 + x^2 + 0.01 * sin(1)")).certificate.witness
    assert [sector.gains for sector in witness.sectors if sector.ybar == 0] == [()]


@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in ("global", "saturation", "auxiliary", "narrowing", "piecewise")]
    + [{"h": F(1)}],
)
def test_the_other_methods_say_what_they_cannot_handle(options):
    with pytest.raises(NotFound, match=r"not apply to a loop with .*a product.*the method local"):
        best(pendulum(), **options)


@slow
def test_each_objective_makes_its_own_measure_largest():
    found = {name: best(pendulum(), objective=name) for name in ("radius", "volume", "trace")}
    P = {name: each.certificate.claim.P.floats for name, each in found.items()}
    measures = {"radius": lambda M: np.linalg.norm(M, 2), "volume": np.linalg.det}
    for name, measure in (measures | {"trace": np.trace}).items():
        assert measure(P[name]) <= 1.03 * min(map(measure, P.values()))


@slow
def test_the_objective_output_follows_a_formula():
    plant = pendulum().document["plant"] | {"output": ["sin(theta)"]}
    wide, plain = (best(pendulum(plant=plant), objective=name) for name in ("output", "trace"))
    spans = [np.linalg.inv(found.certificate.claim.P.floats)[0, 0] for found in (wide, plain)]
    assert spans[0] > spans[1]


def test_a_rate_limits_and_a_box_are_met_together():
    requirements = {"initial_box": {"low": -0.05, "high": 0.05}, "limits": {"u": [-3, 3]}}
    certificate = best(pendulum(requirements=requirements), rate=F("0.95")).certificate
    claim = certificate.claim
    assert claim.rate <= F("0.95")
    assert claim.box is not None
    assert -3 <= claim.ranges[-1].low < claim.ranges[-1].high <= 3
    assert_simulation_agrees(certificate)


@slow
def test_a_certificate_repeats_exactly_and_needs_format_2():
    first, second = (encode_certificate(best(planar(), method="local").certificate) for _ in "12")
    assert first == second
    assert "local" in first_novelty(first)


def test_neurons_that_keep_to_one_piece_drop_out():
    model = network_loop([12, 12], "relu")
    candidate, *_ = local.search(RegionProblem(model, find_center(model), Options()), budget=0)
    witness = round_and_check(candidate)[1].certificate.witness
    assert len(witness.multipliers) < len(witness.sectors) / 2


@pytest.mark.parametrize(
    "hidden", [[3] * 12, pytest.param([6] * 30, marks=slow), pytest.param([200, 200], marks=slow)]
)
def test_some_region_needs_no_solver_at_any_width_or_depth(hidden):
    model = network_loop(hidden)
    problem = RegionProblem(model, find_center(model), Options())
    (candidate,) = local.search(problem, budget=0)
    assert not candidate.by_sdp
    assert_simulation_agrees(round_and_check(candidate)[1].certificate)


@slow
def test_knots_enlarge_the_region_of_saturating_neurons():
    first, *_, last = find(load_model(EXAMPLES / "ph-esn3.json"), Options(method="local"))
    assert any(sector.knots for sector in last.certificate.witness.sectors)
    assert radius(last) > 1.02 * radius(first)


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=slow) for s in range(1, 20))])
def test_simulation_never_contradicts_a_certificate_of_a_random_formula(seed):
    found = list(find(random_formula_loop(seed), Options()))
    assert found
    for each in found:
        assert_simulation_agrees(each.certificate)
