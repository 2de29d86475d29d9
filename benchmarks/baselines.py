"""The usual route: one unproved solve of Theorem 2 at h = 1, typed straight into cvxpy.

    python -m benchmarks.baselines printed|compact MODEL

The last line of output is JSON with the radius and the seconds spent inside cvxpy's `solve`.
"""

import json
import sys
import time
from fractions import Fraction

import cvxpy as cp
import numpy as np

from certified import load_model
from certified.functions import FUNCTIONS, narrowing_reach

SOLVERS = {"printed": "CLARABEL", "compact": "SDPA"}
H = 1


def solve(form: str, path: str) -> dict[str, float]:
    loop = load_model(path).loop
    A_o, B_sigma, C = (np.array(M.rows, dtype=float) for M in (loop.A, loop.B, loop.C))
    A, B = A_o + B_sigma @ C, -B_sigma
    nu, n = C.shape
    (activation,) = set(loop.activations)
    ybar = float(narrowing_reach(FUNCTIONS[activation], Fraction(H)).low)

    S, U, gamma = cp.Variable((n, n), symmetric=True), cp.diag(cp.Variable(nu)), cp.Variable()
    decrease = cp.bmat(
        [[S, -S @ C.T, S @ A.T], [-C @ S, 2 * (H + 1) * U, U @ B.T], [A @ S, B @ U, S]]
    )
    if form == "printed":
        corner = np.array([[ybar**2]])
        guards = [cp.bmat([[S, S @ row.T], [row @ S, corner]]) >> 0 for row in C[:, None]]
    else:
        guards = [row @ S @ row <= ybar**2 for row in C]
    problem = cp.Problem(cp.Maximize(gamma), [decrease >> 0, S >> gamma * np.eye(n), *guards])
    start = time.perf_counter()
    problem.solve(solver=SOLVERS[form])
    return {"solve": time.perf_counter() - start, "radius": float(gamma.value) ** 0.5}


if __name__ == "__main__":
    print("\n" + json.dumps(solve(*sys.argv[1:])))
