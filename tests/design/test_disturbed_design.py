"""`design` finds a gain for the nominal loop, and proves the disturbed one."""

import pytest
from disturbed_loops import one_state

import certified


def plant(wind):
    ranges = {"parameters": {"p": [1, "1.2"]}, "disturbances": {"d": [-wind, wind]}}
    return one_state("p * x + u + d", None, input_limit=1, **ranges)


@pytest.mark.slow
def test_the_certificate_is_about_the_disturbed_loop_and_claims_no_h2_bound():
    result = certified.design(plant(0.05), method="local", coq=False)
    assert result.verdict == "certified"
    assert [d.name for d in result.model.disturbances] == ["d", "p"]
    assert result.settled[0].high > 0.05
    assert result.delta is None
    assert any("not proved by this certificate" in note for note in result.notes)


@pytest.mark.slow
def test_a_gain_that_holds_only_the_nominal_loop_is_not_certified():
    result = certified.design(plant(2), method="local", coq=False)
    assert result.verdict == "inconclusive"
    assert "invariant under every disturbance" in result.reason
    assert any("fraction of the ranges" in note for note in result.notes)
