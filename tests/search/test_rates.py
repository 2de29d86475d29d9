"""By default a global result has at least half of the decay, 1 - rate, that can be proved."""

from fractions import Fraction as F

import numpy as np
import pytest
from searching import best
from shared_cases import case

from certified.check.verdict import meets_requirements
from certified.model import load_model, rnn
from certified.search.outcome import NotFound


def damped(**requirements):
    """A stable oscillator that a bounded input damps further."""
    A, B = [["0.9", "0.3"], ["-0.2", "0.95"]], [[0], ["-0.3"]]
    return rnn(A, B, [["0.1", 1]], **({"requirements": requirements} if requirements else {}))


def reservoir(size, gain):
    """Far from normal, so that P = I gives a poor rate."""
    W = np.random.default_rng(0).standard_normal((size, size)).round(3)
    W *= gain / np.linalg.norm(W, 2)
    return rnn(np.zeros((size, size)), np.eye(size), W.round(4))


def assert_half_of_the_best(model):
    claim = best(model).certificate.claim
    assert claim.is_global
    assert meets_requirements(model, claim)
    if (twice := 2 * (1 - claim.rate)) < 1:
        try:
            quicker = best(model, method="global", rate=1 - twice).certificate.claim
        except NotFound:
            return
        assert not meets_requirements(model, quicker)


@pytest.mark.parametrize(
    "requirements",
    [
        {},
        {"limits": {"x1": [-1, 1], "x2": [-2, 2]}},
        {"limits": {"x1": [-1, 1]}, "initial_box": {"low": "-0.3", "high": "0.3"}},
    ],
)
def test_a_global_rate_has_half_of_the_best_decay(requirements):
    assert_half_of_the_best(damped(**requirements))


def test_the_initial_box_comes_before_the_rate():
    limits = {"x1": [-1, 1], "x2": [-1, 1]}
    model = damped(limits=limits, initial_box={"low": [-1 + F(1, 9), 0], "high": [1 - F(1, 9), 0]})
    assert meets_requirements(model, best(model).certificate.claim)


@pytest.mark.slow
def test_a_reservoir_gets_half_of_the_best_decay():
    assert_half_of_the_best(reservoir(60, 0.97))


@pytest.mark.parametrize("number", [4, pytest.param(7, marks=pytest.mark.slow)])
def test_a_loop_near_the_edge_of_stability_gets_half_of_the_best_decay(number):
    assert_half_of_the_best(load_model(case(f"published/lure-{number}.json")))
