"""Random graphs, state dicts and modules: each is read right or refused.

A file of weights cannot show all. There, a wrong reading must come with a note that names the
entry which corrects it, and that entry must then do so.
"""

from collections import Counter, OrderedDict

import numpy as np
import pytest
from model_files import SIGMA, controls
from onnx_graphs import Graph, called

from certified.errors import InputError
from certified.model import feedback, model_from_document

SIZES = [range(250), pytest.param(range(1000, 6000), marks=pytest.mark.slow)]
VANISHING = 2754  # a graph whose output is 0 by our logistic, and 1e-122 by onnx's


def plant(n, m):
    return {"A": np.eye(n), "B": np.ones((n, m))}


def read(n, m, controller):
    """The model, or None if it is refused with a cause."""
    try:
        model = feedback(plant(n, m), controller)
    except InputError as error:
        message = str(error)
    else:
        assert not any("could not be compared" in note for note in model.notes)
        return model
    assert "damaged" not in message
    assert "does not fit the shapes" not in message
    assert "does not compute" not in message
    return None


def computes(model, inputs, expected):
    found = controls(model, inputs)
    return found.shape == expected.shape and np.allclose(found, expected, rtol=1e-3, atol=2e-4)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def dense(rng, graph, v, width, rows):
    """From a 1 x width value to a 1 x rows one, in one of the ways that exporters have."""
    W, b = rng.normal(size=(rows, width)), rng.normal(size=rows)
    match rng.integers(5):
        case 0:
            return graph.Gemm(
                v, W, b, transB=1, alpha=pick(rng, 1.0, 0.5), beta=pick(rng, 1.0, -2.0)
            )
        case 1:
            return graph.Add(b, graph.MatMul(v, W.T))
        case 2:
            return graph.Transpose(graph.Gemm(W.T, v, b[:, None], transA=1, transB=1))
        case 3:
            image = graph.Reshape(v, [-1, width, 1, 1])
            return graph.Flatten(graph.Conv(image, W[..., None, None], b))
    return graph.MatMul(v, graph.Constant(value=graph_tensor(W.T)))


def graph_tensor(array):
    return pytest.importorskip("onnx").numpy_helper.from_array(np.float32(array))


def elementwise(rng, graph, v, width, earlier):
    c = rng.uniform(0.5, 2, size=pick(rng, (), (width,), (1, width))) * pick(rng, 1, -1)
    other = pick(rng, *[name for name, size in earlier if size == width], v)
    return pick(
        rng,
        *[lambda op=op: getattr(graph, op)(v) for op in ("Tanh", "Relu", "Sigmoid", "Softsign")]
        * 3,
        *[lambda op=op: getattr(graph, op)(v, c) for op in ("Add", "Sub", "Mul", "Div")],
        lambda: graph.Sub(c, v),
        lambda: graph.Neg(graph.Dropout(graph.Cast(v, to=1))),
        lambda: graph.Clip(v, pick(rng, "", -0.5), pick(rng, "", 0.25)),
        lambda: graph.Div(v, graph.Add(graph.Abs(v), pick(rng, 1.0, 1.0, 2.0))),
        lambda: graph.Gather(v, rng.integers(-width, width, width), axis=1),
        lambda: graph.Slice(v, [-1], [-99], [1], [-1]),
        *[lambda: getattr(graph, pick(rng, "Add", "Sub", "Mul", "Max", "Min"))(v, other)] * 6,
        *[lambda: getattr(graph, pick(rng, "Sin", "Cos", "Softplus", "Abs", "Softmax"))(v)] * 3,
        lambda: getattr(graph, pick(rng, "Elu", "LeakyRelu"))(v, alpha=pick(rng, 1.0, 0.3)),
        lambda: graph.PRelu(v, c),
        lambda: graph.HardSigmoid(v),
        lambda: graph.Mul(v, graph.Sigmoid(graph.Mul(pick(rng, v, other), c))),
        lambda: graph.Exp(graph.Neg(graph.Pow(v, 2.0))),
        lambda: graph.Div(other, graph.Sqrt(graph.Add(graph.Mul(v, v), 1.0))),
        lambda: graph.Log(graph.Add(graph.Sigmoid(v), abs(c))),
        lambda: graph.Sub(v, getattr(graph, pick(rng, "Tanh", "Relu", "Sqrt", "Exp"))(abs(c))),
        lambda: graph.Min(graph.Max(v, pick(rng, -abs(c), c)), pick(rng, 0.25, other)),
        lambda: graph.Max(-0.5, graph.Min(c, v), other),
        lambda: graph.Where(graph.Greater(v, 0.0), v, pick(rng, graph.Mul(v, 0.1), other)),
        lambda: graph.Sub(v, graph.ReduceMean(graph.Tanh(v), axes=[1])),
        lambda: graph.BatchNormalization(v, *rng.uniform(0.5, 2, (4, width)), epsilon=0.01),
        lambda: graph.Sum(*graph.Split(graph.Concat(v, graph.Tanh(v), axis=1), axis=1, results=2)),
        lambda: graph.Slice(graph.Concat(graph.Relu(v), other, axis=1), [1], [width + 1], [1]),
    )()


def recurrent(rng, graph, v, width, rows, outputs, wires):
    W, R = rng.normal(size=(1, rows, width)), rng.normal(size=(1, rows, rows))
    start = pick(rng, "none", "constant", "input", "input", "input", "signal")
    h = {"none": "", "constant": rng.normal(size=(1, 1, rows))}.get(start)
    if start == "signal":
        h = graph.Unsqueeze(graph.MatMul(v, rng.normal(size=(width, rows))), [0])
    if start == "input":
        name = f"h{len(wires)}"
        graph.inputs[name] = (1, 1, rows)
        h = pick(
            rng,
            *[lambda: name] * 4,
            lambda: graph.Mul(name, 3.0),
            lambda: graph.Sub(0.5, graph.Div(name, 2.0)),
            lambda: graph.Gather(name, rng.permutation(rows), axis=2),
            lambda: graph.Tanh(name),
        )()
    B = pick(rng, "", rng.normal(size=(1, 2 * rows)))
    options = pick(
        rng, *[{}] * 6, {"activations": ["Relu"]}, {"activations": ["Sigmoid"]}, {"clip": 0.5}
    )
    Y, last = graph.RNN(
        graph.Unsqueeze(v, [1]), W, R, B, "", h, results=2, hidden_size=rows, **options
    )
    if start == "input":
        wires[name] = f"next_{name}"
        outputs[f"next_{name}"] = pick(
            rng,
            *[lambda: last] * 5,
            lambda: graph.Squeeze(Y, [1]),
            lambda: graph.Mul(last, 0.5),
            lambda: graph.Gather(last, rng.permutation(rows), axis=2),
        )()
    return graph.Reshape(pick(rng, Y, last), [-1, rows])


def gated(rng, graph, v, width, rows, outputs, wires):
    operator, gates, count = pick(rng, ("GRU", 3, 1), ("LSTM", 4, 2))
    W, R = rng.normal(size=(1, gates * rows, width)), rng.normal(size=(1, gates * rows, rows))
    names = [f"h{len(wires) + i}" for i in range(count)] if rng.random() < 0.8 else []
    graph.inputs |= dict.fromkeys(names, (1, 1, rows))
    starts = names or [pick(rng, "", rng.normal(size=(1, 1, rows))) for _ in range(count)]
    options = pick(rng, *[{}] * 8, {"clip": 0.5}, {"activations": ["Tanh"] * (gates - 1)})
    if operator == "GRU":
        options = options | {"linear_before_reset": pick(rng, 0, 1)}
    elif rng.random() < 0.1:
        starts = [*starts, rng.normal(size=(1, 3 * rows))]
    B, x = pick(rng, "", rng.normal(size=(1, 2 * gates * rows))), graph.Unsqueeze(v, [1])
    Y, *last = getattr(graph, operator)(
        x, W, R, B, "", *starts, results=1 + count, hidden_size=rows, **options
    )
    for name, state in zip(names, last, strict=False):
        wires[name] = pick(rng, f"{name}_out", f"result{len(wires)}")
        outputs[wires[name]] = pick(rng, *[state] * 5, graph.Tanh(state))
    return graph.Reshape(pick(rng, Y, *last), [-1, rows])


def random_graph(rng, n, m, path):
    samples = pick(rng, 1, 1, 1, 1, 1, 1, "open", 3)
    graph, outputs, wires = Graph(x=(samples, n)), {}, {}
    v, width, earlier = "x", n, []
    for _ in range(rng.integers(4)):
        rows = int(rng.integers(1, 4))
        earlier.append((v, width))
        if rng.random() < 0.3:
            v = pick(rng, recurrent, gated)(rng, graph, v, width, rows, outputs, wires)
        else:
            v = elementwise(rng, graph, dense(rng, graph, v, width, rows), rows, earlier)
        width = rows
    if samples == 3:
        v = graph.Gather(v, [pick(rng, 0, -1)], axis=0)
    if rng.random() < 0.2:
        outputs["value"] = graph.Exp(graph.MatMul(v, rng.normal(size=(width, 1))))
    graph.save(path, u=dense(rng, graph, v, width, m), **outputs)
    return wires


@pytest.mark.parametrize("seeds", [[*range(150), VANISHING], SIZES[1]])
def test_random_graphs(tmp_path, seeds):
    counts, path = Counter(), tmp_path / "net.onnx"
    for seed in seeds:
        rng = np.random.default_rng(seed)
        n, m = map(int, rng.integers(1, 4, 2))
        wires, inputs = random_graph(rng, n, m, path), np.float32(rng.normal(size=(5, n)))
        model = read(n, m, path)
        # The oracle calls the graph once a step, so a note that assumes more must be overruled.
        if model is None or any("keep their state" in note for note in model.notes):
            model = read(n, m, {"file": path, "memory": False})
        if model is not None:
            assert computes(model, inputs, called(path, inputs, wires)), seed
            assert model_from_document(model.document, "copy") == model
        counts["refused" if model is None else "memory" if model.loop.states > n else "read"] += 1
    assert min(counts[key] for key in ("refused", "memory", "read")) > len(seeds) / 25, counts
    assert counts["refused"] < len(seeds) / 3, counts


def random_names(rng, count):
    style = rng.integers(5)
    if style == 0:
        return [f"net.{2 * i}" for i in range(count)]
    if style == 1:
        return [f"fc{i + 9}" for i in range(count)]
    if style == 2:
        return [f"model.{2 * i}" for i in range(count - 1)] + ["head"]
    pool = ["fc1", "fc2", "fc10", "inp", "out", "value", "model.a", "enc.0", "enc.1", "rnn"]
    return [str(name) for name in rng.permutation(pool)[:count]]


def random_weights(rng, n, m, inputs):
    """The tensors, the true order, the true outputs, and whether a chain can give them."""
    widths = [n, *rng.integers(1, 4, rng.integers(4)), m]
    names, layers, v = random_names(rng, len(widths) - 1), {}, inputs
    for name, columns, rows in zip(names, widths, widths[1:], strict=False):
        W, b = rng.normal(size=(rows, columns)), rng.normal(size=rows)
        if name != names[-1] and rng.random() < 0.25:
            R, h, suffix = rng.normal(size=(rows, rows)), np.zeros(rows), pick(rng, "", "_l0")
            layers[name] = {f"weight_ih{suffix}": W, f"weight_hh{suffix}": R, f"bias_hh{suffix}": b}
            v = np.array([h := np.tanh(W @ x + R @ h + b) for x in v])
        else:
            layers[name] = {"weight": W, "bias": b}
            v = SIGMA["linear" if name == names[-1] else "tanh"](v @ W.T + b)
    extra = pick(rng, *[None] * 5, "skip", "scale", "log_std", "critic")
    if extra == "skip":
        layers["skip"] = {"weight": rng.normal(size=(m, n))}
        v = v + inputs @ layers["skip"]["weight"].T
    elif extra == "critic":
        layers["critic_head"] = {"weight": rng.normal(size=(1, widths[-2]))}
    order = pick(rng, list(layers), rng.permutation(list(layers)))
    tensors = {f"{name}.{role}": array for name in order for role, array in layers[name].items()}
    if extra in ("scale", "log_std"):
        tensors[extra] = rng.uniform(2, 3, m)
        v = v * tensors[extra] if extra == "scale" else v
    return tensors, names, v, extra not in ("skip", "scale")


def saved(rng, tensors, folder):
    torch = pytest.importorskip("torch")
    prefix = pick(rng, "", "", "module.", "model.", "policy.")
    tensors = {prefix + name: array for name, array in tensors.items()}
    state = OrderedDict((name, torch.tensor(array)) for name, array in tensors.items())
    path = folder / pick(rng, "net.npz", "net.safetensors", "net.pt", "net.ckpt", "live")
    if path.suffix == ".npz":
        np.savez(path, **tensors)
    elif path.suffix == ".safetensors":
        pytest.importorskip("safetensors.numpy").save_file(tensors, path)
    elif path.suffix == ".ckpt":
        optimizer = {"state": {0: {"exp_avg": torch.ones(2)}}}
        torch.save({pick(rng, "model", "state_dict"): state, "optimizer": optimizer}, path)
    elif path.suffix == ".pt":
        torch.save(state, path)
    return path if path.suffix else state, prefix


@pytest.mark.parametrize("seeds", SIZES)
def test_random_state_dicts(tmp_path, seeds):
    counts = Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        n, m = map(int, rng.integers(1, 4, 2))
        inputs = rng.normal(size=(5, n))
        tensors, order, expected, is_chain = random_weights(rng, n, m, inputs)
        file, prefix = saved(rng, tensors, tmp_path)
        entries = {"file": file, "activation": "tanh", "last_activation": "linear"}
        model = read(n, m, entries)
        if model is None:
            counts["refused"] += 1
        elif computes(model, inputs, expected):
            counts["read"] += 1
            assert model_from_document(model.document, "copy") == model
        else:
            counts["noted"] += 1
            assert any('"controller.order"' in note for note in model.notes), seed
        if is_chain:
            settled = feedback(plant(n, m), entries | {"order": [prefix + name for name in order]})
            assert computes(settled, inputs, expected), seed
    assert counts["read"] > len(seeds) / 2, counts
    assert counts["refused"] > len(seeds) / 10 > 3 * counts["noted"], counts


def random_module(rng, nn, n, m):
    class Residual(nn.Sequential):
        def forward(self, x):
            return x + super().forward(x)

    class Negated(nn.Tanh):
        def __call__(self, x):
            return -super().__call__(x)

    modules, width = [], n
    for _ in range(rng.integers(4)):
        rows = int(rng.integers(1, 4))
        kind = pick(rng, *[nn.Linear] * 4, nn.RNNCell)
        after = pick(
            rng,
            *[nn.Tanh(), nn.ReLU(inplace=True), nn.Sigmoid(), nn.Softsign(), nn.ReLU6()] * 2,
            *[nn.Hardtanh(-0.2, 0.7), nn.Dropout(), nn.Identity(), nn.Flatten(), nn.PReLU()],
            *[nn.LayerNorm(rows, elementwise_affine=False), nn.BatchNorm1d(rows), Negated()],
            Residual(nn.Linear(rows, rows)),
            nn.Sequential(*[nn.Linear(rows, rows), nn.Tanh()] * 2),
        )
        modules += [kind(width, rows, bias=pick(rng, True, False)), after]
        width = rows
    return nn.Sequential(*modules, nn.Linear(width, m)).eval()


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(1000, 1500), marks=pytest.mark.slow)]
)
def test_random_modules(seeds):
    torch, counts = pytest.importorskip("torch"), Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        torch.manual_seed(seed)
        n, m = map(int, rng.integers(1, 4, 2))
        module, inputs = random_module(rng, torch.nn, n, m), 3 * torch.randn(5, n)
        model = read(n, m, module) or read(n, m, {"layers": module, "memory": False})
        if model is not None:
            expected = torch.cat([module(x[None].clone()) for x in inputs]).detach().numpy()
            assert computes(model, inputs.numpy(), expected), seed
        counts[model is None] += 1
    assert counts[False] > 3 * counts[True] > 0, counts
