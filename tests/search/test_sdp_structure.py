"""Expressions against NumPy, and each structured formula against its definition."""

import numpy as np
import pytest

from certified import sdp
from certified.sdp import stacks
from certified.sdp.bordered import Bordered
from certified.sdp.cone import least_eigenvalue
from certified.sdp.factored import Factored


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def at_random(rng, *expressions):
    problem = sdp.feasibility([sdp.at_most(0, M) for M in expressions])
    x = rng.normal(size=problem.size)
    return problem, x, problem.solution("optimal", "", x, [None] * len(expressions))


def test_expressions_and_their_jacobians_agree_with_numpy(rng):
    S, X, U, t = sdp.symmetric(3), sdp.full(2, 3), sdp.diagonal(2), sdp.scalar()
    problem, x, point = at_random(rng, S, X, U, t)
    s, y, u, tau = point[S], point[X], point[U], point[t].item()
    A, M = rng.normal(size=(2, 3)), rng.normal(size=(3, 3))
    for expression, expected in [
        (A @ S - 2 * X + U @ A / 4 + 1, A @ s - 2 * y + u @ A / 4 + 1),
        (M - (2 * t + 1) * M, -2 * tau * M),
        (sdp.he(A.T @ X), A.T @ y + y.T @ A),
        (sdp.diag(X @ S.constant @ A.T + A @ S @ A.T), np.diag(A @ s @ A.T)[:, None]),
        (sdp.trace(X.T @ A + M), [[np.trace(y.T @ A + M)]]),
        (X[1], y[1:]),
        (S[[2, 0], 1:], s[[2, 0], 1:]),
        (sdp.block([[U, X], [None, M]]), np.block([[u, y], [np.zeros((3, 2)), M]])),
        (sdp.symmetric_block([[S], [X, U]]), np.block([[s, y.T], [y, u]])),
    ]:
        np.testing.assert_allclose(point[expression], expected, atol=1e-12)
        flat = problem.jacobian(expression) @ x + expression.constant.ravel()
        np.testing.assert_allclose(flat, np.ravel(expected), atol=1e-12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda S: S + np.eye(3), "cannot add"),
        (lambda S: S * np.eye(2), "use @"),
        (lambda S: sdp.trace(S) * np.eye(2), "scalar variable"),
        (lambda S: sdp.psd(np.triu(np.ones((2, 2))) @ S), "not symmetric"),
        (lambda S: sdp.psd(S[0]), "not square"),
        (lambda S: sdp.symmetric_block([[S], [np.ones((1, 3)), 1.0]]), "block"),
        (lambda S: sdp.symmetric_block([[S, S], [S, S]]), "lower triangle"),
        (lambda S: sdp.guards(S, np.ones((4, 3)), 1.0), "L is"),
        (lambda S: sdp.minimize(S, []), "not 1x1"),
    ],
)
def test_a_malformed_expression_is_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(sdp.symmetric(2))


def mixed_matrix(rng, order):
    """Every kind of variable, each in several terms, some of which share a factor."""
    S, t = sdp.symmetric(3), sdp.scalar()
    variables = [sdp.full(4, 2), S, sdp.diagonal(3), sdp.full(2, 3), sdp.symmetric(4)]
    total = sdp.scalar() * rng.normal(size=(order, order)) + t * np.eye(order)
    for X in [*variables, *variables, S.T, variables[0].T, sdp.diag(S), t]:
        left, right = rng.normal(size=(order, X.shape[0])), rng.normal(size=(X.shape[1], order))
        total += left @ X @ right + 2 * left @ X @ rng.normal(size=right.shape)
    return sdp.he(total + rng.normal(size=(order, order)))


def stack_and_blocks(kind, rng):
    M = mixed_matrix(rng, 6)
    problem = sdp.feasibility([sdp.psd(M)])
    if kind == "factored":
        return problem, Factored(problem, M), [M]
    if kind == "explicit":
        blocks = [M, 2 * M[::-1, ::-1]]
        return (
            problem,
            stacks.Explicit(problem, blocks, list(map(problem.jacobian, blocks))),
            blocks,
        )
    if kind == "bordered":
        S, L, bounds = M[:3, :3], M[2:, 3:], M[:4, 0]
        blocks = [sdp.symmetric_block([[S], [L[j], bounds[j]]]) for j in range(4)]
        return problem, Bordered(problem, sdp.guards(S, L, bounds)), blocks
    X = sdp.full(120, 1)
    problem = sdp.feasibility([sdp.psd(M), sdp.at_most(0, X)])
    blocks = [M[0, 0], M[1, 0], X[0] + X[7], X[7]]  # long rows and short rows
    return problem, stacks.Scalars(problem, blocks), blocks


@pytest.mark.parametrize("kind", ["factored", "explicit", "bordered", "scalars"])
def test_each_stack_gives_the_gram_matrix_of_its_scaled_blocks(kind, rng):
    problem, stack, blocks = stack_and_blocks(kind, rng)
    T = rng.normal(size=stack.constant.shape)
    J = np.vstack(
        [np.kron(t, t) @ problem.jacobian(M).toarray() for t, M in zip(T, blocks, strict=True)]
    )
    x, Y = rng.normal(size=problem.size), stacks.symmetrised(rng.normal(size=T.shape))
    gram = np.ones((problem.size, problem.size))
    stack.rescale(T)
    stack.add_gram(gram)
    point = problem.solution("optimal", "", x, [None] * len(problem.constraints))
    np.testing.assert_allclose(stack.constant + stack.linear(x), [point[M] for M in blocks])
    np.testing.assert_allclose(stack.apply(x).ravel(), J @ x, atol=1e-8)
    np.testing.assert_allclose(stack.adjoint(Y), J.T @ Y.ravel(), atol=1e-8)
    np.testing.assert_allclose(np.tril(gram), np.tril(1 + J.T @ J), atol=1e-6)


def test_the_lanczos_estimate_is_near_the_least_eigenvalue(rng):
    M = stacks.symmetrised(rng.normal(size=(150, 150)))
    assert least_eigenvalue(M) == pytest.approx(np.linalg.eigvalsh(M)[0], rel=0.1)
    assert least_eigenvalue(-2 * np.eye(150)) == pytest.approx(-2)


@pytest.mark.parametrize("spread", [1e-1, 1e-2, 1e-4, 1e-6, 1e-9])
def test_the_lanczos_estimate_holds_when_the_eigenvalues_cluster(spread, rng):
    M = spread * stacks.symmetrised(rng.normal(size=(100, 100))) / 10 - np.eye(100)
    assert least_eigenvalue(M) == pytest.approx(np.linalg.eigvalsh(M)[0], abs=max(spread / 5, 1e-5))
