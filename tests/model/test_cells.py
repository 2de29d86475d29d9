"""GRU and LSTM cells, as plants and as layers, against PyTorch."""

import numpy as np
import pytest
from model_files import refusal, step

import certified

torch = pytest.importorskip("torch")

CELLS = {"gru": torch.nn.GRUCell, "lstm": torch.nn.LSTMCell}


def weights(cell):
    keys = {"W_ih": "weight_ih", "W_hh": "weight_hh", "b_ih": "bias_ih", "b_hh": "bias_hh"}
    return {key: getattr(cell, name) for key, name in keys.items()}


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(("inputs", "width"), [(1, 1), (2, 3)])
def test_a_gated_plant_steps_as_pytorch_does(kind, inputs, width):
    torch.manual_seed(0)
    cell, random = CELLS[kind](inputs, width).double(), np.random.default_rng(0)
    n = width * (2 if kind == "lstm" else 1)
    W_y, K = random.normal(size=(1, width)), random.normal(size=(inputs, n + 1))
    u_0, state = random.normal(size=inputs), random.normal(size=n + 1)
    servo = {"W_y": W_y, "b_y": 0.5, "integrator": True, "reference": 2, "K": K, "u_0": u_0}
    model = getattr(certified, kind)(**weights(cell), **servo)

    u, memory = torch.tensor(K @ state + u_0), torch.tensor(state[:n]).split(width)
    expected = torch.cat(cell(u, memory)) if kind == "lstm" else cell(u, *memory)
    y = W_y[0] @ state[:width] + 0.5
    following, signals = step(model, state)
    assert following == pytest.approx([*expected.tolist(), state[n] + 2 - y], abs=1e-12)
    assert signals["y1"] == pytest.approx(y)
    assert model.plant.B_u.shape == (n + 1, inputs)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"W_hh": np.ones((8, 2))}, "is 8x2, but GRU weights have 3 rows for each column"),
        ({"W_ih": np.ones((4, 1))}, '"W_hh" has 6 rows'),
        ({"activation": "relu"}, "a cell's functions are fixed"),
        ({"integrator": True}, 'there is no "W_y"'),
        ({"K": [1, 2, 3]}, "the loop has 2 states"),
    ],
)
def test_a_gated_plant_that_does_not_fit_is_refused(entries, message):
    entries = {"W_ih": np.ones((6, 1)), "W_hh": np.ones((6, 2))} | entries
    assert message in refusal(certified.gru, **entries)
