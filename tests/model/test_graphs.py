"""Networks that are no chain: inline, and from ONNX, as controllers and as plants."""

import json

import jsonschema
import numpy as np
import pytest
from model_files import PLANT, controls, refusal, step
from numpy.testing import assert_allclose
from onnx_graphs import Graph, called, onnx
from shared_cases import case

from certified import feedback, load_model, model_schema, save_model
from certified.model.readers import builder, onnx_walk

X = np.float32(np.random.default_rng(0).normal(size=(5, 2)))
W, OUT = np.array([[0.5, -1], [2, 0.25]]), np.array([[1.0], [-0.5]])
CASES = [
    *("sb3-onnx", "leaky-relu", "onnx-skip", "onnx-minmax", "onnx-minus-value-at-zero"),
    *("onnx-batchnorm", "onnx-gru", "onnx-lstm"),
]
INPUTS = [{"name": "v", "size": 2}, {"name": "h", "size": 1, "next": "total"}]
STEPS = [
    {"name": "total", "reads": ["v", "h"], "W": [1, 0, 0.5]},
    {"name": "gate", "reads": "v", "W": [0, 1], "b": 1, "function": "sigmoid"},
    {"name": "u", "reads": "total", "function": "sin", "times": "gate"},
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "net.onnx"


def inline(inputs=INPUTS, steps=STEPS):
    return feedback(PLANT, [{"inputs": inputs, "steps": steps}])


@pytest.mark.parametrize("name", CASES)
def test_a_shared_file_gives_the_outputs_of_its_runtime(name):
    model = load_model(case(f"files/{name}/model.json"))
    expected = json.loads(case(f"files/{name}/expected.json").read_text())
    limit = float(model.document.get("input_limit", "inf"))
    outputs = np.clip(expected["outputs"], -limit, limit)
    assert_allclose(controls(model, expected["inputs"]), outputs, rtol=0, atol=1e-5)
    assert not any("could not be compared" in note for note in model.notes)


def test_an_inline_graph_computes_its_steps_and_keeps_its_memory():
    total, expected = 0, []
    for a, b in np.float64(X):
        total = a + total / 2
        expected.append([np.sin(total) / (1 + np.exp(-b - 1))])
    assert_allclose(controls(inline(), X), expected)


@pytest.mark.parametrize("name", ["saved.json", "saved.toml"])
def test_a_graph_is_saved_whole(tmp_path, name):
    save_model(inline(), tmp_path / name)
    assert load_model(tmp_path / name) == inline()
    jsonschema.validate(inline().document, model_schema())


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ({"name": "gate"}, "an earlier value has too"),
        ({"name": "u; v"}, "a name is a letter"),
        ({"reads": "u"}, "not known at that point"),
        ({"reads": None}, "only a constant"),
        ({"times": "v"}, "2 values, not 1"),
        ({"times": None}, '"gate", which nothing reads'),
        ({"W": [[1, 2]]}, "has 1 value"),
        ({"W": [[1], [2]], "times": "v", "reads": "gate"}, "ends in 2 values"),
        ({"function": "erf"}, '"erf"'),
        ({"negative_slope": 1}, 'not "leaky_relu"'),
        ({"activation": "tanh"}, "unknown key"),
    ],
)
def test_a_faulty_step_is_named(last, cause):
    assert cause in refusal(inline, steps=[*STEPS[:2], STEPS[2] | last])


def test_faulty_inputs_are_named():
    assert 'one item without "next"' in refusal(inline, [INPUTS[0], {"name": "h", "size": 1}])
    assert "2 values, not 1" in refusal(inline, [INPUTS[0], INPUTS[1] | {"next": "v"}])


def test_an_oversized_inline_graph_is_refused():
    def chain(count, **step):
        return [{"name": f"v{'_' * (i + 1)}", "reads": f"v{'_' * i}", **step} for i in range(count)]

    tiny = [["1e-300", 0], [0, 1]]
    assert "product is past" in refusal(inline, INPUTS[:1], chain(20, W=tiny))
    assert "limit of 1100" in refusal(inline, INPUTS[:1], chain(600, function="tanh"))
    wide = [{"name": f"c{i}", "b": [0] * 1000} for i in range(6)]
    assert "limit of 5500" in refusal(inline, INPUTS[:1], wide)


def spelled_gelu(g, v, cubic=0.044715):
    inner = g.Mul(np.sqrt(2 / np.pi), g.Add(v, g.Mul(cubic, g.Pow(v, 3.0))))
    return g.Mul(g.Mul(v, 0.5), g.Add(g.Tanh(inner), 1.0))


@pytest.mark.parametrize(
    ("build", "nodes", "note"),
    [
        (lambda g, v: g.Min(g.Max(v, -0.5), 1.5), ["sat"], ""),
        (lambda g, v: g.Max(-0.5, g.Min(1.5, v)), ["sat"], ""),
        (lambda g, v: g.Min(g.Max(v, 0.5), 0.25), ["relu", "relu"], ""),
        (lambda g, v: g.Mul(g.Sigmoid(v), v), ["silu"], ""),
        (spelled_gelu, ["gelu"], "spells out GELU"),
        (lambda g, v: spelled_gelu(g, v, 0.05), ["square", "product", "tanh", "product"], ""),
        (lambda g, v: g.Where(g.Greater(v, 20.0), v, g.Softplus(v)), ["softplus"], "above 20"),
        (lambda g, v: g.Div(g.Tanh(v), g.Sqrt(4.0)), ["tanh"], ""),
        (lambda g, v: g.Div(g.Tanh(v), g.Sqrt(2.0)), ["tanh"], "rounded to doubles"),
    ],
)
def test_what_is_spelled_out_becomes_one_neuron(path, build, nodes, note):
    graph = Graph(x=(1, 2))
    model = feedback(PLANT, graph.save(path, u=build(graph, graph.MatMul("x", OUT))))
    assert list(model.loop.activations) == nodes
    assert [note in text for text in model.notes] == [True] * bool(note)
    assert_allclose(controls(model, X), called(path, X), atol=1e-5)


def repeated(count, operation, v):
    for _ in range(count):
        v = operation(v)
    return v


def wide(graph, v, width=1000):
    return graph.Tanh(graph.MatMul(v, np.ones((1, width))))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda g, v: g.Where(g.Greater(v, 0.0), 1.0, -1.0), "do not meet"),
        (lambda g, v: g.Where(g.Greater(v, 2.0), v, g.Softplus(v)), "do not meet"),
        (lambda g, v: g.BatchNormalization(v, *np.ones((4, 1)), training_mode=1), "in training"),
        (lambda g, v: g.BatchNormalization(v, *np.ones((4, 1)), results=3)[0], "has 3 outputs"),
        (lambda g, v: g.Erf(v), '"Erf" is not supported'),
        (lambda g, v: g.Add(v, g.Log(0.0)), "outside its domain"),
        (lambda g, v: g.Tanh(g.Expand(v, [1, 5000])), "the limit is 1 to 1100"),
        (lambda g, v: g.Add(v, g.ConstantOfShape([10**6, 10**6])), "past the limit"),
        (lambda g, v: g.Add(v, repeated(30, lambda c: g.Mul(c, c), g.Neg(3.0))), "limit"),
        (lambda g, v: g.Relu(g.MatMul(wide(g, v), np.ones((1000, 200)))), "1200 neurons or more"),
        (lambda g, v: repeated(900, g.Neg, wide(g, v, 500)), "exact matrices past the limit"),
        (lambda g, v: g.Pow(v, 1e9), "the exponent"),
    ],
)
def test_an_unsupported_or_oversized_graph_is_refused(path, build, cause):
    graph = Graph(x=(1, 2))
    graph.save(path, u=build(graph, graph.MatMul("x", OUT)))
    assert cause in refusal(feedback, PLANT, path)


def skip(path):
    graph = Graph(x=(1, 2))
    hidden = graph.Mul(graph.Tanh(graph.MatMul("x", W)), "x")
    return graph.save(path, u=graph.MatMul(graph.Add(hidden, "x"), OUT))


def test_every_truncation_of_a_graph_is_refused(path):
    data = skip(path).read_bytes()
    for length in range(1, len(data) - 8, 7):
        path.write_bytes(data[:length])
        assert "damaged" in refusal(feedback, PLANT, path)


def test_a_fault_in_reading_a_graph_fails_the_comparison(path, monkeypatch):
    monkeypatch.setattr(builder.Builder, "multiply", lambda _, a, b: a + b)
    assert "does not compute" in refusal(feedback, PLANT, skip(path))


def test_stated_activations_must_be_the_graphs(path):
    assert feedback(PLANT, {"file": skip(path), "activation": "tanh"}).notes == ()
    for entries in ({"activation": "relu"}, {"last_activation": "tanh"}):
        assert "leave it out" in refusal(feedback, PLANT, {"file": path, **entries})


def dynamics(path, *inputs):
    """f(x, u) = x + sin(x W) + u [1, -0.5]."""
    graph = Graph(**{name: ("batch", size) for name, size in inputs})
    x, u = graph.Split("z", [2, 1], axis=1, results=2) if len(inputs) == 1 else "xu"
    return graph.save(path, f=graph.Sum(x, graph.Sin(graph.MatMul(x, W)), graph.MatMul(u, OUT.T)))


GAIN = [{"W": [-1, 2], "activation": "linear"}]


def f(x):
    return x + np.sin(x @ W) + OUT[:, 0] * (x @ [-1, 2])


@pytest.mark.parametrize("inputs", [[("x", 2), ("u", 1)], [("u", 1), ("x", 2)], [("z", 3)]])
def test_the_plant_may_be_a_graph(path, inputs):
    model = feedback({"file": dynamics(path, *inputs)}, GAIN)
    x = np.float64(X[0])
    assert_allclose(step(model, x)[0], f(x))
    assert "the next state itself" in model.notes[-1]
    assert any("and then the control" in note for note in model.notes) == (len(inputs) == 1)
    save_model(model, path.with_suffix(".json"))
    path.unlink()
    assert load_model(path.with_suffix(".json")) == model
    jsonschema.validate(model.document, model_schema())


def test_a_plants_graph_may_give_the_derivative(path):
    plant = {"file": dynamics(path, ("z", 3)), "scheme": "euler", "sampling_time": 0.125}
    assert '"continuous": true' in refusal(feedback, plant, GAIN)
    model, x = feedback(plant | {"continuous": True, "C": [1, 0]}, GAIN), np.float64(X[0])
    following, signals = step(model, x)
    assert_allclose([*following, signals["y1"]], [*(x + f(x) / 8), x[0]])


def test_a_plants_graph_is_checked(path, monkeypatch):
    assert "is a graph" in refusal(feedback, {"file": dynamics(path, ("z", 3)), "A": 1})
    monkeypatch.setitem(onnx_walk.FUNCTIONS, "Sin", "cos")
    assert "does not compute" in refusal(feedback, {"file": path})
    assert "as two inputs" in refusal(
        feedback, {"file": dynamics(path, *zip("xud", (2, 1, 1), strict=True))}
    )
    graph = Graph(x=(1, 2), u=(1, 1))
    assert "but the state" in refusal(feedback, {"file": graph.save(path, f=graph.Tanh("u"))})
    graph.save(path, f="x", g="x")
    assert "which of the outputs" in refusal(feedback, {"file": path})


def test_a_graph_reads_its_external_data(path):
    whole = feedback(PLANT, skip(path))
    options = {"save_as_external_data": True, "size_threshold": 0, "location": "net.data"}
    onnx.save(onnx.load(path), path, **options)
    assert feedback(PLANT, path) == whole
    path.with_suffix(".data").write_bytes(b"\0" * 5)
    assert "damaged" in refusal(feedback, PLANT, path)
