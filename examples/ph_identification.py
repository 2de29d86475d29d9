"""An echo state network from data: x+ = tanh(W_x x + W_u u + W_xy y),  y = W_y x."""

from dataclasses import dataclass

import numpy as np
from ph_process import Floats

STATES = 3
RESERVOIRS = 100
TRAINING_SHARE = 0.7
RIDGE = 1e-3
"""Keeps W_y small, and with it the effect on y of a disturbance on the state."""
WASHOUT = 100
"""Samples left out while the network forgets its first state."""


@dataclass(frozen=True)
class Network:
    """With one input and one output. A leading axis, if there is one, runs over reservoirs."""

    W_x: Floats
    W_u: Floats
    W_xy: Floats
    W_y: Floats

    def output(self, x: Floats) -> Floats:
        return np.asarray((self.W_y * x).sum(axis=-1))

    def step(
        self, x: Floats, u: float, y: Floats | float, correction: Floats | float = 0
    ) -> Floats:
        recurrent = (self.W_x @ x[..., None])[..., 0]
        return np.tanh(recurrent + self.W_u * u + self.W_xy * np.expand_dims(y, -1) + correction)

    def simulate(self, inputs: Floats) -> Floats:
        """The outputs from the inputs alone, with the network's own output fed back."""
        x, outputs = np.zeros_like(self.W_u), []
        for u in inputs:
            outputs.append(self.output(x))
            x = self.step(x, u, outputs[-1])
        return np.array(outputs)


def fit(measured: Floats, simulated: Floats) -> Floats:
    """100 (1 - |y - simulated| / |y - mean y|), in percent."""
    y = measured[WASHOUT:]
    errors = np.linalg.norm(simulated[WASHOUT:].T - y, axis=-1)
    return np.asarray(100 * (1 - errors / np.linalg.norm(y - y.mean())))


def identify(u: Floats, y: Floats, generator: np.random.Generator) -> tuple[Network, float]:
    """The random reservoir that fits the training data best, and its FIT on the rest."""
    split = round(TRAINING_SHARE * len(u))
    networks = _trained(u[:split], y[:split], generator)
    best = np.argmax(fit(y[:split], networks.simulate(u[:split])))
    network = Network(*(weights[best].round(6) for weights in vars(networks).values()))
    return network, float(fit(y[split:], network.simulate(u[split:])))


def _trained(u: Floats, y: Floats, generator: np.random.Generator) -> Network:
    """Only W_y is learnt: by ridge regression, while the measured output is fed back."""
    W_x = generator.normal(size=(RESERVOIRS, STATES, STATES))
    W_x *= 0.8 / np.linalg.norm(W_x, 2, axis=(1, 2), keepdims=True)
    W_u, W_xy = generator.uniform(-0.5, 0.5, (2, RESERVOIRS, STATES))
    untrained = Network(W_x, W_u, W_xy, np.zeros_like(W_u))
    states = np.zeros((len(u), RESERVOIRS, STATES))
    for k in range(len(u) - 1):
        states[k + 1] = untrained.step(states[k], u[k], y[k])
    X = states[WASHOUT:].transpose(1, 2, 0)
    normal = X @ X.swapaxes(1, 2) + RIDGE * X.shape[2] * np.eye(STATES)
    W_y = np.linalg.solve(normal, X @ y[WASHOUT:, None])[..., 0]
    return Network(W_x, W_u, W_xy, W_y)
