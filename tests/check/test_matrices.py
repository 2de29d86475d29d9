from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from certified.check.definite import definite_margin, is_positive_definite
from certified.check.linear import is_schur
from certified.exact import Matrix

seeds = st.integers(0, 2**32 - 1)


def by_elimination(M):
    """Definiteness by another method: every pivot of Gaussian elimination is positive."""
    rows = [list(row) for row in M.rows]
    for k, pivot_row in enumerate(rows):
        if pivot_row[k] <= 0:
            return False
        for i in range(k + 1, len(rows)):
            factor = rows[i][k] / pivot_row[k]
            rows[i] = [a - factor * b for a, b in zip(rows[i], pivot_row, strict=True)]
    return True


def singular_gram(order, seed):
    G = Matrix.of(np.random.default_rng(seed).integers(-9, 10, (order, order - 1)).tolist())
    return G @ G.T


@given(
    st.sampled_from([2, 3, 7, 17, 20]),
    seeds,
    st.sampled_from([F(0), F(1, 3), F(1, 10**6), F(1, 10**40)]),
    st.sampled_from([1, -1]),
    st.sampled_from([1, 1000]),
)
def test_definiteness_agrees_with_elimination_even_a_hair_from_singular(
    order, seed, shift, sign, ratio
):
    scales = Matrix.diagonal([F(ratio) ** (i % 5 - 3) for i in range(order)])
    M = scales @ (singular_gram(order, seed) + Matrix.identity(order) * (sign * shift)) @ scales
    margin = definite_margin(M)
    assert (margin is not None) == by_elimination(M) == (sign * shift > 0)
    if margin is not None:
        assert margin > 0
        assert by_elimination(M - Matrix.identity(order) * (margin * F(999_999, 10**6)))


def test_the_margin_of_a_small_matrix_is_its_least_eigenvalue():
    assert 0.999 < definite_margin(Matrix.of([[2, 1], [1, 2]])) <= 1


@pytest.mark.parametrize(("shift", "answer"), [(F(1, 1000), True), (F(0), False), (F(-1), False)])
def test_large_matrices_are_decided_by_their_factor(shift, answer):
    assert is_positive_definite(singular_gram(130, 0) + Matrix.identity(130) * shift) is answer


def test_an_asymmetric_matrix_is_not_positive_definite():
    assert not is_positive_definite(Matrix.of([[1, 0], [F(1, 10**9), 1]]))


def test_a_vast_entry_off_the_diagonal_is_refused_without_overflow():
    vast = Matrix.sparse(20, 20, [(0, 1, F(10**400)), (1, 0, F(10**400))])
    assert not is_positive_definite(Matrix.identity(20) + vast)


@given(st.sampled_from([1, 2, 5, 12]), seeds, st.floats(0.3, 2))
def test_schur_agrees_with_floating_eigenvalues_away_from_the_circle(order, seed, size):
    A = np.random.default_rng(seed).normal(size=(order, order)) * size / order**0.5
    radius = np.abs(np.linalg.eigvals(A)).max()
    assume(abs(radius - 1) > 1e-6)
    assert is_schur(Matrix.of_floats(A)) == (radius < 1)


@pytest.mark.parametrize("order", [2, 12])
@pytest.mark.parametrize("gap", [F(0), F(1, 10**30), F(-1, 10**30)])
def test_schur_is_exact_on_the_circle(order, gap):
    rotation = Matrix.of([[F(3, 5), F(4, 5)], [F(-4, 5), F(3, 5)]]) * (1 - gap)
    assert is_schur(rotation.padded(order, order)) is (gap > 0)


def test_a_large_loop_with_an_integrator_is_not_schur():
    assert is_schur(Matrix.diagonal([F(1), *[F(1, 2)] * 99])) is False
