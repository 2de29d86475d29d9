import numpy as np
import pytest

import certified
from certified.check.stabilisable import is_unstabilisable


def hidden_mode(pole, **changes):
    """In mixed coordinates, two modes that two inputs reach and one that they do not."""
    T = np.array([[1, 2, 0], [0, 1, 1], [0, 0, 1]]) @ np.array([[1, 0, 0], [1, 1, 0], [2, 1, 1]])
    F = T @ np.array([[2, 1, 1], [0, 3, 1], [0, 0, pole]]) @ np.linalg.inv(T).round()
    G = T[:, :2]
    return certified.rnn(F, G[:, 1:], [[0, 0, 0]], B_u=G * [1, 0], D_u=[[0, 1]], **changes)


@pytest.mark.parametrize(("pole", "answer"), [(0.5, False), (1, True), (-1, True), (1.25, True)])
def test_only_an_unstable_hidden_mode_is_an_obstacle(pole, answer):
    assert is_unstabilisable(hidden_mode(pole)) is answer


def test_nothing_is_claimed_where_the_origin_is_no_equilibrium():
    assert not is_unstabilisable(hidden_mode(2, b_x=[1, 0, 0]))


def test_a_weak_hold_is_still_a_hold():
    assert not is_unstabilisable(certified.rnn([[2]], [[0]], [[1]], B_u=[["1e-40"]]))
