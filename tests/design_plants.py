"""Small plants for the design tests, and checks of a design that use none of the product's code."""

import numpy as np
from scipy import linalg

import certified
from certified.resources import EXAMPLES

PH_PLANT = EXAMPLES / "ph-esn3-plant.json"


def unstable(**changes):
    """Two states and one saturating actuator. Only a regional design exists."""
    entries = {
        "A": [["1.1", "0.5"], [0, "0.9"]],
        "B_sigma": [[0], [1]],
        "C": [[0, 0]],
        "D_u": [[1]],
        "C_m": [[1, 0]],
    }
    return certified.rnn(**entries | changes)


def contracting(**changes):
    """An echo state network with no integrator, for which a global design exists."""
    entries = {
        "W_x": [["0.6", "0.7"], ["-0.5", "0.4"]],
        "W_u": [[1], ["0.5"]],
        "W_y": [[1, "-0.5"]],
    }
    return certified.esn(**entries | changes)


def step(model, x):
    """One step of a loop with no links between its tanh neurons."""
    loop = model.loop
    y = x @ loop.C.floats.T + np.array(loop.b_y, float)
    return x @ loop.A.floats.T + np.tanh(y) @ loop.B.floats.T + np.array(loop.b_x, float)


def squared_h2(result):
    """By SciPy, from a Jacobian by differences at the result's center."""
    model, moves = result.model, 1e-6 * np.eye(len(result.center))
    A = (step(model, result.center + moves) - step(model, result.center - moves)).T / 2e-6
    Z = model.performance.Q.floats + model.performance.R.floats @ result.K
    assert np.abs(np.linalg.eigvals(A)).max() < 1
    return np.trace(linalg.solve_discrete_lyapunov(A.T, Z.T @ Z))


def boundary(result, count=200):
    rays = np.random.default_rng(0).normal(size=(count, len(result.center)))
    return result.center + rays / np.sqrt(((rays @ result.P) * rays).sum(axis=1))[:, None]


def assert_sound(result):
    """Certified, with the H2 norm below delta and V shrinking on the boundary of the region."""
    assert result, result
    assert squared_h2(result) < result.delta
    after = step(result.model, boundary(result)) - result.center
    assert ((after @ result.P) * after).sum(axis=1).max() <= result.rate + 1e-9
