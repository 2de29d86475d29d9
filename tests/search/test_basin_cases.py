"""How much of each reference case's basin is proved. `python -m benchmarks.basin` has the times."""

import pytest
from shared_cases import CASES, case

import certified
from benchmarks.basin import BALLS, BOXES, limit_of

pytestmark = [pytest.mark.slow, pytest.mark.coq]
SMALL_TORQUE, PPO = "nonlinear/yang/pendulum-small-torque", "nonlinear/zoo/ppo-pendulum"


def proved(name, basin):
    result = certified.certify(case(f"{name}.json"), basin=basin)
    assert result.level == "coq"
    return result


@pytest.mark.parametrize(("basin", "share"), [("auto", 0.7), ("full", 0.9)])
@pytest.mark.parametrize("name", [name for name in BALLS if name != PPO])
def test_the_radius_comes_near_the_simulated_limit(name, basin, share):
    result = proved(name, basin)
    assert result.verdict == "certified"
    assert share <= (result.basin or result).radius / limit_of(name, CASES) <= 1


@pytest.mark.parametrize("name", [name for name in BOXES if name != SMALL_TORQUE])
def test_the_whole_initial_box_is_proved(name):
    assert proved(name, "auto").verdict == "certified"


def test_nearly_all_of_the_box_is_proved_with_a_small_torque():
    assert proved(SMALL_TORQUE, "full").basin.share >= 0.95


def test_a_trained_policy_is_proved_beyond_its_ellipsoid():
    assert 0.2 <= proved(PPO, "full").basin.radius <= limit_of(PPO, CASES)
