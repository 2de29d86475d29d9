"""Small model files, and a plain float reading of the exact loop to compare them with."""

import json
from pathlib import Path

import numpy as np
import pytest

from certified.errors import InputError
from certified.model import load_model

EXPORTS = Path(__file__).parent / "model" / "exports"
RNN = {"kind": "rnn", "A": [[0.5, 0.1], [0, 0.25]], "B_sigma": [[0.1], [0.2]], "C": [[1, -1]]}
PLANT = {"A": [[1, 0.1], [0, 1]], "B": [[0], [0.1]]}
SIGMA = {
    "tanh": np.tanh,
    "sat": lambda y: np.clip(y, -1, 1),
    "softsign": lambda y: y / (1 + abs(y)),
    "logistic": lambda y: 1 / (1 + np.exp(-y)),
    "relu": lambda y: np.maximum(y, 0),
    "linear": lambda y: y,
}
NODES = SIGMA | {
    "elu": lambda y: y if y > 0 else np.expm1(y),
    "softplus": lambda y: np.logaddexp(0, y),
    "silu": lambda y: y / (1 + np.exp(-y)),
    "gelu": lambda y: y / 2 * (1 + np.tanh(np.sqrt(2 / np.pi) * (y + 0.044715 * y**3))),
    "reciprocal": lambda y: 1 / y,
    "pi": lambda _: np.pi,
    "product": np.multiply,
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "square")},
}


def load(folder, content, name="model.json"):
    """Write a table as JSON, or text or bytes as they are, and load the file."""
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_model(folder / name)


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def floats(vector):
    return np.array(vector, dtype=float)


def step(model, x):
    """The next state, and every signal by name."""
    loop, s = model.loop, np.zeros(model.loop.neurons)
    for i, node in enumerate(loop.nodes):
        y = (
            loop.C.floats[j] @ x + loop.D.floats[j] @ s + float(loop.b_y[j]) for j in node.operands
        )
        s[i] = NODES[node.function](*y)
    signals = {g.name: floats(g.x) @ x + floats(g.s) @ s + float(g.offset) for g in model.signals}
    return loop.A.floats @ x + loop.B.floats @ s + floats(loop.b_x), signals


def controls(model, inputs):
    """The control input along a sequence of plant states. Any memory starts at zero."""
    memory, outputs = np.zeros(model.loop.states - len(inputs[0])), []
    for x in inputs:
        following, signals = step(model, np.concatenate([x, memory]))
        memory = following[len(x) :]
        outputs.append([signals[g.name] for g in model.signals if g.kind == "input"])
    return np.array(outputs)


def load_controller(folder, file, inputs=2, outputs=1, **entries):
    """The network in this file, on a plant of its size."""
    plant = {"A": np.eye(inputs).tolist(), "B": np.ones((inputs, outputs)).tolist()}
    controller = {"file": file, **entries}
    return load(folder, {"kind": "feedback", "plant": plant, "controller": controller})
