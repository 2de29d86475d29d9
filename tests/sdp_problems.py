"""Seeded LMI problems of the kinds that the search and the design pose."""

import numpy as np

from certified import sdp


def plant(n, nu, seed=0):
    """x+ = A x + B q(C x): stable for q = 0, and not for every q in the sector."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(n, n))
    A *= 0.7 / np.abs(np.linalg.eigvals(A)).max()
    B, C = rng.normal(size=(n, nu)), rng.normal(size=(nu, n))
    return A, B / np.linalg.norm(B, 2), 1.5 * C / np.linalg.norm(C, 2)


def ball(S, constraints):
    n, t = S.shape[0], sdp.scalar()
    shape = [sdp.psd(S - t * np.eye(n)), sdp.at_most(sdp.trace(S), 1000)]
    return sdp.maximize(t, [*constraints, *shape])


def narrowing_constraints(A, B, C, h=3.0, margin=0.0):
    S, U = sdp.symmetric(len(A)), sdp.diagonal(len(C))
    decrease = sdp.symmetric_block([[S], [-C @ S, 2 * (1 + h) * U], [A @ S, B @ U, S]])
    return S, [sdp.psd(decrease, margin), sdp.at_most(sdp.diag(C @ S @ C.T), 1.0)]


def narrowing(n=4, nu=5):
    return ball(*narrowing_constraints(*plant(n, nu)))


def volume(n=4, nu=5):
    return sdp.maximize_log_det(*narrowing_constraints(*plant(n, nu)))


def dead_zones(n=3, nu=6, folded=False):
    A, B, C = plant(n, nu, seed=1)
    S, U, L = sdp.symmetric(n), sdp.diagonal(nu), sdp.full(nu, n)
    bounds = np.linspace(0.5, 2, nu)
    decrease = sdp.symmetric_block([[S], [-(C @ S + L), sdp.he(U)], [A @ S, 3 * B @ U, S]])
    guards = [sdp.guards(S, L, bounds)]
    if folded:
        Z = sdp.symmetric(nu)
        guards = [sdp.psd(sdp.symmetric_block([[S], [L, Z]])), sdp.at_most(sdp.diag(Z), bounds)]
    return ball(S, [sdp.psd(decrease), *guards])


def h2_design(n=4):
    """The least H2 cost of x+ = A x + B u with z = (x, u), in S and Y = K S."""
    A, B, _ = plant(n, 2, seed=2)
    A = 2 * A
    S, Y, Gamma = sdp.symmetric(n), sdp.full(2, n), sdp.symmetric(n)
    z = sdp.block([[S], [Y]])
    decrease = sdp.symmetric_block([[S], [A @ S + B @ Y, S], [z, 0, np.eye(n + 2)]])
    inverse = sdp.symmetric_block([[Gamma], [np.eye(n), S]])
    return sdp.minimize(sdp.trace(Gamma), [sdp.psd(decrease), sdp.psd(inverse)]), A, B


def primal(n=3, nu=4):
    """The certificate's own form, in P and the multipliers."""
    A, B, C = plant(n, nu, seed=3)
    P, multipliers = sdp.symmetric(n), sdp.diagonal(nu)
    x, w = np.eye(n, n + nu), np.eye(nu, n + nu, n)
    F = np.hstack([A, B])
    decrease = 0.99 * x.T @ P @ x - F.T @ P @ F - sdp.he(w.T @ multipliers @ (C @ x - 5 * w))
    constraints = [sdp.psd(decrease), sdp.guards(P, C, 1.0), sdp.at_most(0, sdp.diag(multipliers))]
    return sdp.minimize(sdp.trace(P), constraints)


PROBLEMS = {
    "narrowing": narrowing,
    "narrowing, factored": lambda: narrowing(8, 10),
    "volume": volume,
    "dead zones": dead_zones,
    "dead zones, factored": lambda: dead_zones(2, 24),
    "folded guards": lambda: dead_zones(folded=True),
    "h2 design": lambda: h2_design()[0],
    "primal": primal,
}


def least_slack(problem, solution):
    """The least eigenvalue over all the constraints, worked out from their definitions."""
    slacks = []
    for constraint in problem.constraints:
        match {name: solution[M] for name, M in vars(constraint).items()}:
            case {"matrix": M}:
                slacks += list(np.linalg.eigvalsh(M))
            case {"entries": M}:
                slacks += list(M.ravel())
            case {"S": S, "L": L, "bounds": bounds}:
                slacks += list(np.linalg.eigvalsh(S))
                slacks += list(bounds.ravel() - np.diag(L @ np.linalg.solve(S, L.T)))
    return min(slacks)
