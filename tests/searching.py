"""Small loops for the search's tests, and the simulation that holds a claim to account."""

import numpy as np

from certified.model import lure, rnn
from certified.search.find import find
from certified.search.options import Options
from certified.search.simulation import Simulator, directions, spectral_radius

ACTIVATIONS = ["tanh", "sat", "softsign", "logistic", "relu", "linear"]


def scalar(activation="tanh", **entries):
    """x+ = 1.1 x - 0.6 sigma(x), whose basin ends where sigma(x) = x / 6."""
    return lure([["0.5"]], [["0.6"]], [[1]], activation=activation, **entries)


def planar(**entries):
    """An unstable oscillator held by one bounded input, with u = K x and the output x1."""
    A = [["1.02", "0.3"], ["-0.2", "1.0"]]
    K = [["-0.3", "-0.9"]]
    return rnn(A, [[0], ["0.7"]], [[0, 0]], D_u=[[1]], K=K, C_m=[[1, 0]], **entries)


def random_loop(seed, plain=False):
    """A loop whose Jacobian is Schur at a known equilibrium, which is the model's guess.

    Unless `plain`, it has biases, layers and any activation.
    """
    generator = np.random.default_rng(seed)
    n, nu = generator.integers(1, 4), generator.integers(1, 5)
    names = [str(name) for name in generator.choice(ACTIVATIONS[: 3 if plain else 6], nu)]
    B, C = generator.normal(size=(n, nu)), generator.normal(size=(nu, n))
    D = np.tril(generator.normal(size=(nu, nu)), -1) * (not plain)
    b_y, center = (generator.normal(size=size) * 0.6 * (not plain) for size in (nu, n))
    entries = {"D_sigma": D, "b_y": b_y, "activation": names}
    open_loop = Simulator(rnn(np.zeros((n, n)), B, C, **entries).loop)
    jacobian = generator.normal(size=(n, n))
    jacobian *= generator.uniform(0.3, 0.97) / spectral_radius(jacobian)
    A = jacobian - open_loop.jacobian(center)
    b_x = center - A @ center - open_loop.step(center)
    return rnn(A, B, C, b_x=b_x, guess=center, **entries)


def slowed(model, step):
    """x+ = x + step (f(x) - x): the same equilibria, as if sampled far faster."""
    loop, identity = Simulator(model.loop), np.eye(model.loop.states)
    entries = {"D_sigma": loop.D, "b_y": loop.b_y, "activation": list(model.loop.activations)}
    A = identity + step * (loop.A - identity)
    return rnn(A, step * loop.B, loop.C, b_x=step * loop.b_x, **entries)


def best(model, **options):
    return list(find(model, Options(**options)))[-1]


def radius(found):
    return np.linalg.eigvalsh(found.certificate.claim.P.floats)[-1] ** -0.5


def assert_simulation_agrees(certificate):
    """States on and inside the boundary, and far outside a global one, do as the claim says."""
    claim, simulator = certificate.claim, Simulator(certificate.model.loop)
    P, center = claim.P.floats, np.array(claim.center, dtype=float)
    rays = directions(300, len(P), np.random.default_rng(0))
    rays[200:] *= np.geomspace(0.01, 1000 if claim.is_global else 1, 100)[:, None]
    states = simulator.trajectory(center + rays @ np.linalg.inv(np.linalg.cholesky(P)), 40)
    V = (((states - center) @ P) * (states - center)).sum(axis=-1)
    assert (V[1:] <= float(claim.rate) * V[:-1] * (1 + 1e-9) + 1e-14).all()
    inside = states[V <= 1 + 1e-12]
    outputs = simulator.neurons(inside)[1]
    for proved in claim.ranges:
        signal = certificate.model.signals[proved.signal]
        values = inside @ np.array(signal.x, float) + outputs @ np.array(signal.s, float)
        assert float(proved.low) - 1e-12 <= values.min() + float(signal.offset)
        assert values.max() + float(signal.offset) <= float(proved.high) + 1e-12
