"""Torch modules with a `forward` of their own: live, and through both of PyTorch's exporters."""

import numpy as np
import pytest
from model_files import PLANT, controls, refusal
from numpy.testing import assert_allclose

from certified import feedback

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")
nn = torch.nn
pytestmark = pytest.mark.filterwarnings("ignore")

ACTIVATIONS = [
    *(nn.Tanh(), nn.ReLU(), nn.LeakyReLU(0.2), nn.PReLU(), nn.ELU(), nn.ELU(0.5), nn.Softplus()),
    *(nn.Softplus(2), nn.SiLU(), nn.GELU("tanh"), nn.Softsign(), nn.Hardtanh(), nn.ReLU6()),
    *(nn.Sigmoid(), nn.Hardsigmoid(), torch.sin, torch.cos, torch.abs, torch.square),
]
ENDS = [
    lambda m, x: m.net(x) + m.gain(x),
    lambda m, x: m.net(x) - m.net(torch.zeros_like(x)),
    lambda m, x: torch.clamp(m.net(x), -0.1, 0.3) * m.gain(x),
    lambda m, x: torch.min(torch.max(m.net(x), torch.tensor(-0.1)), m.gain(x)),
    lambda m, x: m.net(torch.cat(x.split(1, dim=1)[::-1], dim=1)) / (1 + m.gain(x).exp()),
    lambda m, x: m.net(x * x[:, :1]) + (x**3).sum(dim=1, keepdim=True),
]


class Own(nn.Module):
    def __init__(self, function, **parts):
        super().__init__()
        self.function = function
        for name, part in parts.items():
            setattr(self, name, part)

    def forward(self, x):
        return self.function(self, x)


class Recurrent(nn.Module):
    def __init__(self, kind, n, width, m, layers):
        super().__init__()
        self.is_cell = kind.__name__.endswith("Cell")
        self.rnn, self.head = kind(n, width, *[layers][self.is_cell :]), nn.Linear(width, m)
        zero = torch.zeros((1, width) if self.is_cell else (layers, 1, width))
        self.zero = (zero, zero.clone()) if "LSTM" in kind.__name__ else zero

    def forward(self, x, h=None):
        if self.is_cell:
            h = self.rnn(x, h)
            return self.head(h[0] if isinstance(h, tuple) else h), h
        y, h = self.rnn(x[None], h)
        return self.head(y[0]), h


def dense(seed, n, width, m):
    activation, norm = ACTIVATIONS[seed % len(ACTIVATIONS)], nn.BatchNorm1d(width)
    for values in (norm.running_mean, norm.running_var, norm.weight.data, norm.bias.data):
        values.uniform_(0.5, 2)
    hidden = Own(lambda m, y: m.activation(y), activation=activation)
    net = nn.Sequential(nn.Linear(n, width), *[norm][: seed % 2], hidden, nn.Linear(width, m))
    return Own(ENDS[seed % len(ENDS)], net=net, gain=nn.Linear(n, m))


def check(seed, route, path):
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    n, width, m, layers = (int(rng.integers(1, most)) for most in (5, 6, 3, 3))
    kinds = (nn.GRU, nn.LSTMCell, nn.LSTM, nn.GRUCell, nn.RNN, nn.RNNCell)
    is_recurrent = seed < len(kinds)
    module = (
        Recurrent(kinds[seed], n, width, m, layers) if is_recurrent else dense(seed, n, width, m)
    )
    controller, inputs = module.eval(), 2 * torch.randn(5, 1, n)
    states = [module.zero] if is_recurrent else []
    if route != "live":
        names = ["h", "c"][: 1 + isinstance(module.zero, tuple)] if is_recurrent else []
        options = {
            "input_names": ["x", *names],
            "output_names": ["u", *(f"{s}_next" for s in names)],
        }
        options |= {"dynamo": route == "dynamo", "opset_version": 18 + 2 * (seed % 2)}
        torch.onnx.export(module, (inputs[0], *states), controller := path, **options)
    model, expected = feedback({"A": np.eye(n), "B": np.ones((n, m))}, controller), []
    for x in inputs:
        u, *states = module(x, *states) if is_recurrent else [module(x)]
        expected.append(u[0].tolist())
    assert_allclose(controls(model, inputs[:, 0].numpy()), expected, rtol=1e-5, atol=1e-5)
    assert not any("could not be compared" in note for note in model.notes)


@pytest.mark.parametrize("route", ["live", "legacy"])
@pytest.mark.parametrize("seed", [0, 1, 7, 9])
def test_a_module_is_read_as_it_computes(tmp_path, seed, route):
    check(seed, route, tmp_path / "net.onnx")


@pytest.mark.slow
@pytest.mark.parametrize("route", ["live", "legacy", "dynamo"])
@pytest.mark.parametrize("seed", range(6 + len(ACTIVATIONS)))
def test_random_modules_by_every_route(tmp_path, seed, route):
    check(seed, route, tmp_path / "net.onnx")


def counting(module, x):
    module.calls += 1
    return module.gain(x) * (module.calls < 1000)


def rounding(module, x):
    return module.gain(x) * (1 if torch.onnx.is_in_onnx_export() else 2)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda m, x: m.gain(x) if x.abs().sum() < 1e9 else -m.gain(x), "branches on its input"),
        (lambda m, x: m.gain(x) * min(1, 1e9 - x.sum().item()), "branches on its input"),
        (lambda m, x: m.gain(x) + 1e-9 * torch.randn(1), '"RandomNormal" is not supported'),
        (lambda m, x: m.dropout(m.gain(x)), "call model.eval()"),
        (lambda m, x: m.gain(x[..., :1]), "cannot be called with one sample of 2 values"),
        (lambda m, x: m.gain(x) + 1e-9 * x.sum().item(), "a Python number"),
        (counting, 'changes the module\'s "calls"'),
        (rounding, "does not compute what the module does"),
    ],
)
def test_a_module_that_is_no_fixed_function_is_refused(function, cause):
    module = Own(function, gain=nn.Linear(2, 1), dropout=nn.Dropout(), calls=0)
    assert cause in refusal(feedback, PLANT, module)
    assert (module.calls, module.training) == (0, True)


def test_a_module_that_works_only_in_single_precision_is_still_compared():
    module = Own(lambda m, x: torch.tanh(x.float() @ m.K), K=torch.tensor([[0.1], [0.7]]))
    assert feedback(PLANT, module).notes == ()
    module.function = lambda m, x: x.float() @ m.K * (1 if torch.onnx.is_in_onnx_export() else 1.01)
    assert "does not compute" in refusal(feedback, PLANT, module)
