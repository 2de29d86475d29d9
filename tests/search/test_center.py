from fractions import Fraction as F

import pytest
from searching import best

from certified.check.center import enclose_center
from certified.model import esn, rnn
from certified.search.find import NotFound, find_center

BISTABLE = rnn([[0]], [[2]], [[1]])


def test_a_rational_equilibrium_is_exact_and_has_no_floor():
    model = rnn([["0.5"]], [["0.2"]], [[1]], b_x=["0.1"], activation="relu")
    assert find_center(model) == (F(1, 3),)
    assert best(model).certificate.claim.floor == 0


def test_an_irrational_equilibrium_is_found_far_beyond_a_floats_precision():
    model = rnn([["0.5"]], [["0.2"]], [[1]], b_x=["0.1"])
    assert 0 < enclose_center(model.loop, find_center(model)).residual[0] < 1e-26


@pytest.mark.parametrize(
    ("guess", "center"), [(None, 0), ((F(3),), 1.915008), ((F(-1),), -1.915008)]
)
def test_the_equilibrium_nearest_the_guess_is_taken(guess, center):
    assert find_center(BISTABLE, guess) == pytest.approx([center], abs=1e-6)


def test_other_equilibria_are_mentioned():
    found = best(BISTABLE, guess=(F(2),), method="narrowing", h=F(4))
    assert any("other equilibria, such as (0)" in note for note in found.notes)


def test_a_set_point_that_cannot_be_held_has_no_equilibrium():
    model = esn([["0.3"]], W_u=[[1]], W_y=[[1]], integrator=True, K=[[0, "0.2"]], reference=[2])
    with pytest.raises(NotFound, match="set point"):
        find_center(model)
