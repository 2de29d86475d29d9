"""GRU and LSTM cells, as plants and as layers, against PyTorch."""

import json

import jsonschema
import numpy as np
import pytest
from model_files import PLANT, controls, refusal, step

import certified

torch = pytest.importorskip("torch")
nn = torch.nn

CELLS = {"gru": nn.GRUCell, "lstm": nn.LSTMCell}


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


class Policy(nn.Module):
    def __init__(self, core, after):
        super().__init__()
        self.fc1, self.core, self.fc2, self.after = nn.Linear(2, 3), core, nn.Linear(4, 1), after

    def controls(self, inputs, memory=True):
        state, outputs = None, []
        for x in torch.tensor(inputs):
            result = self.core(torch.relu(self.fc1(x[None])), state if memory else None)
            if isinstance(self.core, nn.RNNBase):
                h, state = result
            else:
                h, state = result[0] if isinstance(result, tuple) else result, result
            outputs.append(self.fc2(self.after(h))[0].tolist())
        return np.array(outputs)


CORES = {
    "GRU": lambda: nn.GRU(3, 4, num_layers=2),
    "GRUCell": lambda: nn.GRUCell(3, 4, bias=False),
    "LSTM": lambda: nn.LSTM(3, 4, num_layers=2, batch_first=True),
    "LSTMCell": lambda: nn.LSTMCell(3, 4),
}
INPUTS = 2 * np.random.default_rng(0).normal(size=(5, 2))


def policy(core, after=None):
    torch.manual_seed(0)
    return Policy(CORES[core](), after or nn.Identity()).double()


@pytest.mark.parametrize("memory", [True, False])
@pytest.mark.parametrize("core", CORES)
def test_a_gated_controller_steps_as_pytorch_does_in_every_form(core, memory, tmp_path):
    net = policy(core)
    module = nn.Sequential(net.fc1, nn.ReLU(), net.core, net.fc2)
    model = certified.feedback(PLANT, {"layers": module, "memory": memory})
    assert controls(model, INPUTS) == pytest.approx(net.controls(INPUTS, memory), abs=1e-12)
    assert (model.notes, model.loop.states > 2) == ((), memory)

    torch.save(net.state_dict(), tmp_path / "net.pt")
    controller = {"file": tmp_path / "net.pt", "activation": "relu", "memory": memory}
    of_file = certified.feedback(PLANT, controller)
    assert of_file.loop == model.loop
    assert any('No activation was taken to follow "core' in note for note in of_file.notes)
    certified.save_model(of_file, tmp_path / "saved.json")
    assert certified.load_model(tmp_path / "saved.json").loop == model.loop
    jsonschema.validate(json.loads((tmp_path / "saved.json").read_text()), certified.model_schema())


def test_a_list_names_the_activation_after_a_cell():
    net = policy("GRUCell", nn.Tanh())
    model = certified.feedback(PLANT, {"file": net.state_dict(), "activation": ["relu", "tanh"]})
    assert controls(model, INPUTS) == pytest.approx(net.controls(INPUTS), abs=1e-12)
    assert any("keep their state" in note for note in model.notes)


@pytest.mark.parametrize("kind", CELLS)
def test_a_cell_may_be_the_only_layer(kind):
    cell = CELLS[kind](2, 1)
    model = certified.feedback(PLANT, cell)
    for controller in ([weights(cell)], [{"kind": kind, **weights(cell)}], cell.state_dict()):
        assert certified.feedback(PLANT, controller).loop == model.loop


ONES = {"W_ih": np.ones((6, 2)), "W_hh": np.ones((6, 2))}
READ_OUT = {"fc.weight": torch.ones(1, 2)}


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (nn.GRU(2, 1, bidirectional=True), "a bidirectional GRU"),
        (nn.GRU(2, 1, bidirectional=True).state_dict(), "one-way"),
        (nn.LSTM(2, 3, proj_size=1), "projections"),
        (nn.LSTM(2, 3, proj_size=1).state_dict(), '"weight_hr_l0" is not'),
        (nn.GRU(2, 1, num_layers=2, dropout=0.5), ".eval()"),
        (nn.Sequential(nn.GRUCell(2, 1)), "starts its GRUCell from zero"),
        ({"weight_ih": torch.ones(2, 2), "weight_hh": torch.ones(2, 1)}, "fit no RNN, GRU or LSTM"),
        ({"file": nn.GRU(2, 2).state_dict() | READ_OUT, "activation": "relu"}, "are fixed"),
        ([ONES], 'has 2 columns, but "plant.B" has 1 column'),
        ([ONES | {"kind": "lstm"}, {"W": [1, 1]}], "LSTM weights have 4 rows"),
        ([ONES | {"activation": "relu"}, {"W": [1, 1]}], "unknown key"),
        ([ONES, {"W": [1, 1, 1]}], '"controller.layers[0]" has 2 units'),
        ({"layers": [ONES, {"W": [1, 1]}], "anchor": {"at": 0, "gives": 0}}, "recurrent"),
    ],
)
def test_a_gated_controller_that_cannot_be_read_is_refused(controller, message):
    assert message in refusal(certified.feedback, PLANT, controller)
