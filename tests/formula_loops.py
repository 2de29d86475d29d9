"""Loops with formulas for plants: a pendulum, and random ones that are stable by construction."""

import numpy as np

from certified.model import model_from_document
from certified.search.simulation import Simulator, spectral_radius

_SMOOTH = ["tanh", "softsign", "logistic", "elu", "softplus", "silu", "gelu"]
_LAYERS = [*_SMOOTH, "relu", "sat", "leaky_relu"]
_SHAPES = [
    "({} * {})",
    "({} + {})",
    "({} - 0.7 * {})",
    "({} / (1.5 + sin({})))",
    "({})^2",
    "({})^3",
    "sin({})",
    "cos({})",
    "tan(0.5 * tanh({}))",
    "exp(0.5 * {})",
    "log(1.2 + ({})^2)",
    "sqrt(1.5 + cos({}))",
    "abs({} + 0.13)",
    "max({}, {} + 0.21)",
    "clip({}, -0.47, 0.81)",
    *(name + "({})" for name in _SMOOTH),
]


def layer(W, b, activation):
    return {"W": np.round(W, 4).tolist(), "b": np.round(b, 4).tolist(), "activation": activation}


def pendulum_document(**entries):
    """An inverted pendulum whose inertia varies with its angle, held by one tanh neuron."""
    plant = {
        "parameters": {"g": "9.8"},
        "derivative": ["omega", "(g * sin(theta) + u) / (0.5 + cos(theta))"],
        "sampling_time": "0.05",
        "scheme": "euler",
    }
    layers = [layer([[-3, -1]], [0], "tanh"), layer([[8]], [0], "linear")]
    document = {"kind": "feedback", "states": ["theta", "omega"], "inputs": ["u"], "plant": plant}
    return document | {"controller": {"layers": layers}} | entries


def pendulum(**entries):
    return model_from_document(pendulum_document(**entries), "pendulum")


def scalar(formula):
    """x+ = formula. The first node is the idle controller's, and is linear."""
    document = {"kind": "feedback", "states": ["x"], "inputs": ["u"], "plant": {"next": [formula]}}
    layers = [{"W": [[0]], "activation": "linear"}]
    return model_from_document(document | {"controller": {"layers": layers}}, "scalar")


def random_network(generator, sizes, activations):
    """`sizes` runs from the inputs to the outputs, and the last layer is linear."""
    shapes = zip(sizes[1:], sizes[:-1], [*activations, "linear"], strict=True)
    return [
        layer(generator.normal(size=(m, k)) / np.sqrt(k), 0.3 * generator.normal(size=m), name)
        for m, k, name in shapes
    ]


def stabilised(formulas, layers, generator, **entries):
    """x+ = formulas + an affine part that puts a stable equilibrium at the model's guess."""
    states = [f"x{i}" for i in range(len(formulas))]
    center = np.round(0.4 * generator.normal(size=len(states)), 3)
    document = {"kind": "feedback", "states": states, "inputs": ["u"], "guess": center.tolist()}

    def model(step):
        whole = document | {"plant": {"next": step}, "controller": {"layers": layers}} | entries
        return model_from_document(whole, "random")

    bare = Simulator(model(formulas).loop)
    jacobian = generator.normal(size=(len(states),) * 2)
    jacobian *= generator.uniform(0.3, 0.97) / spectral_radius(jacobian)
    A = np.round(jacobian - bare.jacobian(center), 6)
    rows = zip(formulas, A, center - A @ center - bare.step(center), strict=True)
    terms = " + ".join(f"({{:.6f}}) * {name}" for name in states)
    return model([f"{formula} + {terms.format(*row)} + ({b:.6f})" for formula, row, b in rows])


def random_formula_loop(seed):
    generator = np.random.default_rng(seed)
    n = int(generator.integers(1, 4))

    def formula(depth):
        if not depth:
            return str(generator.choice([*(f"x{i}" for i in range(n)), "u"]))
        parts = (formula(depth - int(generator.integers(1, depth + 1))) for _ in range(2))
        return str(generator.choice(_SHAPES)).format(*parts)

    hidden = generator.integers(1, 5, generator.integers(1, 3)).tolist()
    activations = generator.choice(_LAYERS, len(hidden)).tolist()
    layers = random_network(generator, [n, *hidden, 1], activations)
    formulas = [f"{formula(3)} + 0.5 * u" for _ in range(n)]
    return stabilised(formulas, layers, generator, **({"input_limit": 1} if seed % 3 else {}))


def network_loop(hidden, activation="tanh", seed=0):
    """Two states and a linear plant, under a random network with these hidden layers."""
    generator = np.random.default_rng(seed)
    layers = random_network(generator, [2, *hidden, 1], [activation] * len(hidden))
    return stabilised(["u", "0.5 * u"], layers, generator)
