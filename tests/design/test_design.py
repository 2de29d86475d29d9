from fractions import Fraction

import numpy as np
import pytest
from design_plants import PH_PLANT, assert_sound, boundary, contracting, squared_h2, unstable
from scipy import linalg
from shared_cases import case, expected

import certified
from certified.api.design import _open_plant, _prove
from certified.api.run import Run
from certified.resources import EXAMPLES
from certified.search.design.outcome import DesignRequest

pytestmark = pytest.mark.usefixtures("ellipsoid_only")


def design(model, **options):
    return certified.design(model, **{"coq": False, "method": "auxiliary"} | options)


@pytest.mark.parametrize("method", ["auxiliary", "narrowing"])
def test_the_design_problem_reaches_the_reference_radius_and_analysis_adds_to_it(method):
    name = "paper/ph-esn3-plant.json"
    result = design(case(name), delta=10, method=method)
    assert_sound(result)
    assert (result.delta, result.design_method, result.method) == (10, method, method)
    assert result.design_radius == pytest.approx(expected(name)["design"]["10"][method], rel=0.01)
    assert result.radius > 1.1 * result.design_radius


@pytest.mark.slow
@pytest.mark.coq
@pytest.mark.parametrize("method", ["auxiliary", "narrowing"])
@pytest.mark.parametrize("delta", [5, 10, 20])
def test_the_ph_plant_is_proved_in_coq(method, delta):
    name = "paper/ph-esn3-plant.json"
    result = design(case(name), delta=delta, method=method, coq=True)
    assert_sound(result)
    assert result.level == "coq"
    assert result.radius >= 0.99 * expected(name)["design"][str(delta)][method]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auxiliary", "narrowing"])
@pytest.mark.parametrize("size", [10, 20, 50])
def test_both_theorems_design_for_large_reservoirs(method, size):
    result = design(case(f"scale/esn{size}.json"), method=method)
    assert_sound(result)
    assert result.design_method == method


@pytest.mark.slow
def test_auto_is_at_least_as_good_as_each_theorem():
    results = [design(PH_PLANT, delta=10, method=m) for m in ("auto", "auxiliary", "narrowing")]
    assert_sound(results[0])
    assert results[0].radius >= max(result.radius for result in results)


def test_the_gain_is_short_and_is_the_gain_of_the_proved_model():
    result = design(unstable(K=[[5, 5]]))
    assert_sound(result)
    (row,) = result.model.plant.K.rows
    assert row == tuple(Fraction(f"{value:.6g}") for value in result.K[0])
    assert "the model's own K was ignored" in result.notes


def test_the_defaults_are_stated_and_kept_in_the_model():
    result = design(unstable())
    F, G = np.array([[1.1, 0.5], [0, 0.9]]), np.array([[0], [1]])
    least = np.trace(linalg.solve_discrete_are(F, G, np.eye(2), np.eye(1)))
    assert result.least_delta == pytest.approx(least)
    assert 2 * least <= result.delta <= 2.2 * least
    assert any(f"no delta was given, so it is {result.delta:g}" in note for note in result.notes)
    assert any('no "performance"' in note for note in result.notes)
    assert result.model.document["performance"]["R"] == [["0"], ["0"], ["1"]]


@pytest.mark.parametrize("method", ["auto", pytest.param("global", marks=pytest.mark.slow)])
def test_a_global_design_is_found_where_there_is_one(method):
    result = design(contracting(), method=method)
    assert_sound(result)
    assert (result.is_global, result.radius, result.design_method) == (True, None, "global")


def test_the_global_method_says_why_an_integrator_defeats_it():
    result = design(PH_PLANT, method="global")
    assert (result.exit_code, result.K) == (3, None)
    assert "at any delta" in result.reason


@pytest.mark.parametrize("method", ["auxiliary", pytest.param("narrowing", marks=pytest.mark.slow)])
def test_several_inputs_and_integrators(method):
    eye = [[1, 0], [0, 1]]
    model = contracting(W_u=[[1, "0.2"], ["0.5", -1]], W_y=eye, integrator=True)
    result = design(model, method=method)
    assert_sound(result)
    assert result.K.shape == (2, 4)


def test_a_set_point_is_the_center_of_the_design():
    result = design(contracting(integrator=True, reference=["0.2"], bias=["0.1", "-0.2"]))
    assert_sound(result)
    assert result.center[:2] @ [1, -0.5] == pytest.approx(0.2)
    assert result.design_method == "auxiliary"


def test_an_equilibrium_that_moves_with_the_gain_is_followed():
    result = design(unstable(b_x=["0.05", "0.1"], u_0=["0.3"]))
    assert_sound(result)
    assert np.abs(result.center).max() > 0.1
    assert result.design_method == "auxiliary"


def test_the_requirements_shape_the_gain_and_the_region():
    limits = {"u1": ["-0.5", "0.5"]}
    box = {"low": "-0.2", "high": "0.2"}
    result = design(unstable(requirements={"limits": limits, "initial_box": box}))
    assert_sound(result)
    assert [item.met for item in result.requirements] == [True, True]
    assert 0.45 < np.abs(boundary(result) @ result.K.T).max() <= 0.5


def test_a_box_out_of_reach_is_inconclusive_but_keeps_its_proof():
    result = design(unstable(requirements={"initial_box": {"low": -500, "high": 500}}))
    assert (result.verdict, result.level) == ("inconclusive", "exact")
    assert squared_h2(result) < result.delta


def test_a_greater_weight_buys_a_smaller_delta():
    light, heavy = (design(PH_PLANT, weight=weight) for weight in (1, 3))
    assert_sound(light)
    assert heavy.least_delta < heavy.delta < 1.1 * heavy.least_delta < light.delta
    for radius, delta in (1.4597, 5), (2.8998, 10), (4.3157, 20):
        assert light.delta - light.design_radius**2 < delta - radius**2


def test_too_small_a_delta_gives_the_least():
    result = design(PH_PLANT, delta=2.5)
    assert (result.verdict, result.exit_code, result.K) == ("inconclusive", 3, None)
    assert "below the least achievable, 2.53125" in result.reason
    assert result.least_delta == pytest.approx(2.531246)


@pytest.mark.parametrize("pole", ["1", "-1.5"])
def test_a_mode_out_of_the_inputs_reach_is_refuted(pole):
    result = design(unstable(A=[[pole, 0], ["0.3", "0.9"]]))
    assert (result.verdict, result.level, result.exit_code) == ("refuted", "exact", 1)
    assert (
        f"cannot be stabilised: the input has no hold on a mode of modulus {pole.strip('-')}"
        in (result.reason)
    )


def test_away_from_the_origin_an_unstabilisable_plant_is_not_called_refuted():
    result = design(unstable(A=[["1.2", 0], ["0.3", "0.9"]], b_x=["0.01", 0]))
    assert result.verdict == "inconclusive"
    assert "cannot be stabilised" in result.reason
    assert "not proved" in result.reason


def test_each_delta_that_runs_out_of_time_is_named():
    results = design(PH_PLANT, delta=[5, 10], timeout=0.001)
    assert [result.exit_code for result in results] == [4, 4]
    assert results[1].reason.startswith("at delta 10: the time limit")


@pytest.mark.slow
def test_a_gain_for_a_smaller_delta_serves_a_larger_one():
    plant = _open_plant(Run(coq=False), PH_PLANT, None)
    rival = _prove(plant, DesignRequest("auxiliary", Fraction(20)), None, Run(coq=False)).designed
    wider = DesignRequest("global", Fraction(30))
    result = _prove(plant, wider, None, Run(coq=False), rival).result
    assert_sound(result)
    assert (result.delta, result.model) == (30, rival.certificate.model)


def test_a_stable_mode_out_of_reach_does_no_harm():
    assert_sound(design(unstable(A=[["0.8", 0], ["0.3", "1.1"]])))


def test_a_set_point_out_of_reach_is_named():
    result = design(contracting(integrator=True, reference=[5]))
    assert result.exit_code == 3
    assert "reference" in result.reason


def test_a_kink_at_the_equilibrium_leaves_stability_without_an_h2_bound():
    result = design(contracting(activation="relu"), method="auto")
    assert (result.verdict, result.delta, result.is_global) == ("certified", None, True)
    refused = design(contracting(activation="relu"), delta=10)
    assert refused.exit_code == 3
    assert "kink" in refused.reason


def test_a_list_of_deltas_gives_a_front_and_survives_a_failure():
    results = design(PH_PLANT, delta=np.array([10, 1, 5]))
    assert [(r.delta, r.exit_code) for r in results] == [(10, 0), (1, 3), (5, 0)]
    points = [(point.delta, point.radius) for point in results[0].front]
    assert points == [(5, results[2].radius), (10, results[0].radius)]
    assert results[2].radius < results[0].radius


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (PH_PLANT, {"delta": 0}, "delta must be positive"),
        (PH_PLANT, {"delta": [5, -1]}, "delta must be positive"),
        (PH_PLANT, {"delta": []}, "empty"),
        (PH_PLANT, {"delta": float("nan")}, "delta"),
        (PH_PLANT, {"delta": 5, "weight": 1}, "not both"),
        (PH_PLANT, {"weight": -1}, "must not be negative"),
        (PH_PLANT, {"method": "piecewise"}, "unknown design method"),
        (PH_PLANT, {"delta": [5, 10], "solver": "abacus"}, "unknown solver"),
        (PH_PLANT, {"guess": [1]}, "guess"),
        (EXAMPLES / "absent.json", {}, "absent.json"),
        (certified.lure([["0.5"]], [[1]], [[1]]), {}, "no gain to design"),
        (certified.esn([["0.5"]]), {}, "no input"),
        (unstable(performance={"Q": [[0, 0]]}), {}, "is zero"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(certified.InputError, match=message):
        design(model, **options)
