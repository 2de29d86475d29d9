"""Networks whose activations are unbounded, or not monotone."""

import pytest

import certified

pytestmark = pytest.mark.usefixtures("ellipsoid_only")

NAMES = ["softplus", "elu", "silu", "gelu"]


def stabilised(name):
    """An unstable plant under u = 0.6 (sigma(-x) - sigma(x + 0.1))."""
    layers = [
        {"W": [[-1], [1]], "b": [0, 0.1], "activation": name},
        {"W": [[0.6, -0.6]], "activation": "linear"},
    ]
    return certified.feedback(([[1.1]], [[1]]), layers, input_limit=1)


def reservoir(name):
    return certified.rnn(A=[[0.5]], B_sigma=[[0.2]], C=[[1]], C_m=[[1]], activation=name)


@pytest.mark.coq
@pytest.mark.parametrize(
    "name", [NAMES[0], *(pytest.param(name, marks=pytest.mark.slow) for name in NAMES[1:])]
)
def test_a_network_is_certified_in_coq(name):
    result = certified.certify(stabilised(name))
    assert (result.verdict, result.level) == ("certified", "coq")
    assert 1 < result.radius < 10.5  # past x = 10 the limited input cannot hold the plant


def test_an_observer_claims_no_global_error_where_the_activation_falls():
    result = certified.observer(reservoir("silu"), coq=False)
    assert (result.verdict, result.error_rate) == ("certified", None)
