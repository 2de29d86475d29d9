from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searching import ACTIVATIONS

from certified.functions import Enclosure, band_failure
from certified.search.knots import banded_sector
from certified.search.methods.auxiliary import auxiliary_sector
from certified.search.neuron import Neuron

shifts = st.one_of(
    st.sampled_from([0.0, 1.0, -1.0, 1e-7, 25.0]), st.floats(-6, 6).map(lambda y: round(y, 20))
)
neurons = st.builds(Neuron, st.sampled_from(ACTIVATIONS), shifts)
curved = st.builds(Neuron, st.sampled_from(["tanh", "softsign", "logistic"]), shifts)


def assert_proved(neuron, sector):
    assert band_failure(neuron.sigma, Enclosure.point(F(neuron.y0)), sector) is None


@given(neurons, st.one_of(st.none(), st.floats(-4, 3).map(lambda power: F(10**power))))
def test_the_checker_proves_every_narrowed_sector(neuron, ybar):
    assert_proved(neuron, neuron.sector(ybar))


@given(neurons)
def test_the_checker_proves_every_auxiliary_sector(neuron):
    assert_proved(neuron, auxiliary_sector(neuron))


@settings(max_examples=30)
@given(curved, st.sampled_from([0.2, 0.03, 0.004]))
def test_the_checker_proves_every_band_and_it_is_as_narrow_as_asked(neuron, share):
    sector = banded_sector(neuron, share * neuron.steepest)
    assert_proved(neuron, sector)
    assert sector.theta < 1.02 * share * neuron.steepest


@pytest.mark.parametrize("power", [-8.5, -10])
def test_the_narrowest_bands_keep_clear_of_softsigns_sharp_bend(power):
    neuron = Neuron("softsign", 0.0)
    assert_proved(neuron, banded_sector(neuron, 2**power))


@pytest.mark.parametrize(("width", "most"), [(0.05, 3), (0.02, 5), (0.005, 9)])
def test_tanh_needs_few_knots(width, most):
    knots = banded_sector(Neuron("tanh", 0.0), width * 1.04).knots
    assert len(knots) <= most
    assert all(knot.low == -knot.high for knot in knots)
