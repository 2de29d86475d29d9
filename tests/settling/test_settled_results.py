"""The verdict, the `settled` requirement and the words, under disturbances and without."""

import json
from dataclasses import replace
from fractions import Fraction as F

import pytest
from disturbed_loops import LOOPS, first
from disturbed_models import scalar
from settled_cases import SOON, settle, soon
from shared_cases import case

import certified
from certified.check import check
from certified.results.certify import CertifyResult, result_of


def judged(certificate):
    return result_of(CertifyResult, certificate, check(certificate), "exact")


def requiring(**settled):
    """The scalar loop's one proof, held against other settled limits."""
    return judged(replace(soon(), model=scalar(**SOON | {"settled": settled})))


def test_a_disturbed_loop_is_certified_to_stay_within_and_not_to_converge():
    result = judged(soon())
    assert result.verdict == "certified"
    assert result.floor > 0.1
    assert "stays within 0.22 of it" in str(result)
    assert "for every sequence of d in [-0.1, 0.1]" in str(result)
    assert "converge" not in str(result)
    assert "equilibrium" not in str(result)


def test_the_settled_ranges_are_tight_and_in_the_order_of_the_others():
    data = judged(soon()).as_dict()
    assert [r["name"] for r in data["settled"]] == [r["name"] for r in data["ranges"]]
    for proved, worst in zip(data["settled"], (0.2, 0.14), strict=True):
        assert -1.1 * worst < proved["low"] <= -worst
        assert worst <= proved["high"] < 1.1 * worst
    assert data["settled_steps"] == soon().claim.settled.steps


@pytest.mark.slow
def test_even_the_faintest_disturbance_is_not_said_to_converge():
    result = judged(settle(scalar("1e-12")))
    assert result.verdict == "certified"
    assert "converge" not in str(result)
    assert 2e-12 <= result.settled[0].high < 4e-12


def test_a_parameter_that_leaves_the_equilibrium_in_place_lets_it_converge():
    result = judged(settle(LOOPS["uncertain pole"]()))
    assert (result.verdict, result.floor) == ("certified", 0)
    assert "converges to the origin" in str(result)
    assert result.settled[0].high < 1e-5 * result.ranges[0].high


def test_a_parameter_that_moves_the_equilibrium_does_not():
    result = judged(settle(LOOPS["moving equilibrium"]()))
    assert result.verdict == "certified"
    assert "converge" not in str(result)


@pytest.mark.parametrize(
    ("formulas", "worst"),
    [(["x / 2 + u + d", "y / 2"], [2, 0]), (["u + d", "x"], [1, 1])],
    ids=["a state that nothing moves", "dead-beat"],
)
def test_a_linear_loop_settles_within_twice_its_worst_case(formulas, worst):
    idle = [{"W": [[0, 0]], "activation": "linear"}]
    names = {"states": ["x", "y"], "inputs": ["u"], "disturbances": {"d": [-1, 1]}}
    ranges = settle(certified.feedback({"next": formulas}, idle, **names)).claim.settled.ranges
    for proved, reach in zip(ranges, worst, strict=False):
        assert reach <= proved.high <= max(2 * reach, F(1, 10))


def test_with_no_chain_the_settled_ranges_are_the_ellipsoids_own():
    result = judged(first("saturated"))
    assert (result.verdict, result.settled, result.settled_steps) == ("certified", result.ranges, 0)


def test_a_floor_with_no_disturbance_is_still_not_certified():
    result = certified.verify(case("faults/floor-one/bundle"), coq=False)
    assert (result.verdict, result.settled) == ("inconclusive", None)


def test_a_limit_is_met_from_the_step_that_is_proved_and_no_sooner():
    step, limits = soon().claim.settled.from_box[0].after, SOON["settled"]["limits"]
    assert requiring(limits=limits, after=step).verdict == "certified"
    late = requiring(limits=limits, after=step - 1)
    assert late.verdict == "inconclusive"
    assert f"only after {step} steps, not {step - 1}" in late.reason
    assert f"from step {step} on" in requiring(limits=limits).requirements[-1].description


def test_a_limit_inside_the_settled_range_is_missed_by_so_much():
    result = requiring(limits={"x": {"high": "0.2"}})
    assert result.verdict == "inconclusive"
    assert "misses the limit by 0.01" in result.reason


def test_a_box_that_is_not_covered_is_not_said_to_settle():
    wider = scalar(**SOON | {"initial_box": {"low": -1, "high": 2}})
    requirement = judged(replace(soon(), model=wider)).requirements[-1]
    assert (requirement.met, "is not proved to settle" in requirement.detail) == (False, True)


def calm(**requirements):
    """x+ = 1.1 x - 0.6 tanh(x), which takes 7 steps from 1 to 0.02, and 21 from 5."""
    return certified.lure("0.5", "0.6", 1, requirements=requirements)


@pytest.mark.parametrize(("start", "after"), [(1, 20), (5, 24)])
@pytest.mark.slow
def test_a_settled_requirement_is_met_with_no_disturbance(start, after, tmp_path):
    settled = {"limits": {"x1": ["-0.02", "0.02"]}, "after": after}
    model = calm(initial_box={"low": -start, "high": start}, settled=settled)
    result = certified.certify(model, coq=False, out=tmp_path / "proof")
    again = certified.verify(tmp_path / "proof", coq=False)
    assert (result.verdict, result.settled) == ("certified", None)
    assert (again.verdict, again.requirements) == ("certified", result.requirements)


def test_a_loop_with_no_disturbance_gets_only_the_ranges_that_are_required():
    certificate = settle(calm(settled={"limits": {"x1": ["-0.02", "0.02"]}}))
    (proved,) = certificate.claim.settled.ranges
    assert F("0.019") < proved.high <= F("0.02")
    assert (judged(certificate).verdict, judged(certificate).settled) == ("certified", None)


def test_a_global_result_says_from_where_its_step_counts():
    result = judged(settle(LOOPS["lopsided"]()))
    assert result.is_global
    assert "every state settles, and then stays within" in str(result)
    (line,) = (line for line in str(result).splitlines() if "its settled range after" in line)
    assert "from starts in the ellipsoid" in line


@pytest.mark.slow
def test_a_loop_with_relu_kinks_and_a_saturation_settles_tightly():
    (state, _) = settle(LOOPS["saturated relus"]()).claim.settled.ranges
    assert F("0.2") <= state.high < F("0.25")


@pytest.mark.coq
@pytest.mark.slow
@pytest.mark.parametrize("name", ["scalar", "pendulum", "ph-esn3"])
def test_a_reference_case_settles_within_twice_its_worst_case(name, tmp_path):
    expected = json.loads(case("disturbed/expected.json").read_text())[f"{name}/model.json"]
    result = certified.certify(case(f"disturbed/{name}/model.json"), out=tmp_path / "proof")
    assert (result.verdict, result.level) == ("certified", "coq")
    assert all(requirement.met for requirement in result.requirements)
    for proved, worst in zip(result.settled, expected["worst_case"], strict=False):
        assert -2 * worst <= proved.low < -0.99 * worst
        assert 0.99 * worst < proved.high <= 2 * worst
    if limit := expected["limit"]:
        assert limit / 2 <= result.radius <= (result.basin or result).radius <= limit
    again = certified.verify(tmp_path / "proof", coq=False)
    assert (again.verdict, again.settled) == ("certified", result.settled)


@pytest.mark.coq
@pytest.mark.slow
def test_the_pendulum_is_not_certified_in_ten_times_the_wind(tmp_path):
    document = json.loads(case("disturbed/pendulum/model.json").read_text())
    document["disturbances"]["wind"] = [-0.2, 0.2]
    (tmp_path / "model.json").write_text(json.dumps(document))
    result = certified.certify(tmp_path / "model.json")
    assert (result.verdict, result.level) == ("refuted", "coq")
    assert not result.requirements[-1].met
