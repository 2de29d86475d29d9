"""Where the disturbances are too large, the result says what fraction of them can be proved."""

import re
from fractions import Fraction as F

import pytest
from disturbed_loops import GAIN, layer, one_state
from disturbed_models import scalar

import certified


def fraction_in(result):
    (note,) = (note for note in result.notes if "fraction of the ranges" in note)
    return F(re.search(r"to ([\d.]+)% of its width", note)[1]) / 100


@pytest.mark.slow
def test_the_fraction_of_a_parameter_is_near_the_true_one_and_is_certified():
    """x+ = (p - 0.7) x is stable for p below 1.7, which is 35% of the way from 1 to 3."""

    def loop(share):
        return one_state("p * x + u", GAIN, {"p": [1 - 2 * share, 1 + 2 * share]})

    result = certified.certify(loop(1), method="global", coq=False)
    assert result.verdict == "inconclusive"
    assert F("0.3") <= fraction_in(result) < F("0.35")
    assert certified.certify(loop(fraction_in(result)), coq=False).verdict == "certified"


@pytest.mark.slow
def test_the_fraction_meets_the_settled_limits():
    """The state settles within twice the disturbance, so a quarter of it is the most."""
    model = scalar(settled={"limits": {"x": ["-0.05", "0.05"]}})
    result = certified.certify(model, method="saturation", coq=False)
    assert result.verdict != "certified"
    assert F("0.2") <= fraction_in(result) < F("0.25")


def test_an_unstable_loop_is_told_that_its_ranges_are_not_the_cause():
    model = one_state("1.2 * x + u + d", [layer("-0.1")], disturbances={"d": [-1, 1]})
    result = certified.certify(model, coq=False)
    assert result.verdict == "inconclusive"
    assert any("not the only obstacle" in note for note in result.notes)
