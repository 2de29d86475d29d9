"""Hand-built ONNX graphs, against onnxruntime."""

import numpy as np
import pytest
from model_files import PLANT, controls, refusal
from numpy.testing import assert_allclose

from certified.model import feedback

onnx = pytest.importorskip("onnx")
onnxruntime = pytest.importorskip("onnxruntime")
helper, FLOAT = onnx.helper, onnx.TensorProto.FLOAT
random = np.random.default_rng(0)
SIGNAL = object()


def draw(*shape):
    return np.float32(random.normal(size=shape))


def save(path, shape, steps, declared=()):
    """Each step is (operator, operands, attributes). SIGNAL is the previous step's result."""
    nodes, constants, last = [], {}, "x"
    for i, (operator, operands, *attributes) in enumerate(steps):
        names = []
        for operand in operands:
            names.append(last if operand is SIGNAL else operand)
            if not isinstance(names[-1], str):
                names[-1] = f"c{len(constants)}"
                constants[names[-1]] = np.asarray(operand)
        last = f"v{i}"
        nodes.append(helper.make_node(operator, names, [last], **dict(*attributes)))
    inputs = [helper.make_tensor_value_info(n, FLOAT, s) for n, s in [("x", shape), *declared]]
    outputs = [helper.make_tensor_value_info(last, FLOAT, None)]
    tensors = [onnx.numpy_helper.from_array(array, name) for name, array in constants.items()]
    graph = helper.make_graph(nodes, "net", inputs, outputs, tensors)
    opsets = [helper.make_opsetid("", 17)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=8), path)
    return path


READOUT = ("MatMul", [SIGNAL, draw(2, 1)])
GRAPHS = {
    "matlab": (
        (1, 1, 1, 2),
        [
            ("Sub", [SIGNAL, draw(1, 1, 1, 2)]),
            ("Conv", [SIGNAL, draw(3, 1, 1, 2), draw(3)], {"pads": [0] * 4}),
            ("Relu", [SIGNAL]),
            ("Conv", [SIGNAL, draw(1, 3, 1, 1), draw(1)]),
            ("Flatten", [SIGNAL]),
        ],
    ),
    "gemm": (
        ("batch", 2),
        [
            ("Gemm", [draw(2, 3), SIGNAL, draw(3, 1)], {"transA": 1, "transB": 1, "alpha": 0.3}),
            ("Sigmoid", [SIGNAL]),
            ("Gemm", [SIGNAL, draw(3, 1), draw(1)], {"transA": 1, "beta": -2.0}),
        ],
    ),
    "scaling": (
        (2,),
        [
            ("Div", [SIGNAL, draw(2)]),
            ("Sub", [draw(2), SIGNAL]),
            ("Softsign", [SIGNAL]),
            ("Neg", [SIGNAL]),
            ("Add", [draw(1, 2), SIGNAL]),
            READOUT,
            ("Tanh", [SIGNAL]),
            ("Mul", [SIGNAL, draw()]),
        ],
    ),
    "clip": ((1, 2), [READOUT, ("Clip", [SIGNAL, np.float32(-0.1), np.float32(0.7)])]),
    "clip above": ((1, 2), [READOUT, ("Clip", [SIGNAL, "", np.float32(0.2)])]),
    "clip below": ((1, 2), [READOUT, ("Clip", [SIGNAL, np.float32(0.2)])]),
    "rearranging": (
        (1, 2),
        [
            ("MatMul", [SIGNAL, draw(2, 6)]),
            ("Reshape", [SIGNAL, [2, -1]]),
            ("Transpose", [SIGNAL]),
            ("Add", [SIGNAL, draw(2)]),
            ("Tanh", [SIGNAL]),
            ("Slice", [SIGNAL, [1], [3], [0]]),
            ("Gather", [SIGNAL, -1], {"axis": 1}),
            ("Unsqueeze", [SIGNAL, [0]]),
            READOUT,
        ],
    ),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_loop_computes_what_onnxruntime_does(tmp_path, name):
    shape, steps = GRAPHS[name]
    path = save(tmp_path / "net.onnx", shape, steps)
    model, session = feedback(PLANT, path), onnxruntime.InferenceSession(path)
    for x in np.float32(2 * np.random.default_rng(1).normal(size=(12, 2))):
        (u,) = session.run(None, {"x": x.reshape([1 if n == "batch" else n for n in shape])})
        assert_allclose(controls(model, [x]).ravel(), u.ravel(), atol=1e-5)


def test_weights_that_are_graph_inputs_come_from_the_model_file(tmp_path):
    W, R = draw(1, 1, 2), draw(1, 1, 1)
    steps, declared = [("RNN", [SIGNAL, "W", "R"], {"hidden_size": 1})], {"W": W, "R": R}
    shapes = [(name, array.shape) for name, array in declared.items()]
    path = save(tmp_path / "net.onnx", ("time", 1, 2), steps, shapes)
    assert 'has "x", "W", "R"' in refusal(feedback, PLANT, path)
    onnx.save_tensor(onnx.numpy_helper.from_array(W), tmp_path / "W.pb")
    model = feedback(PLANT, {"file": path, "weights": {"W": str(tmp_path / "W.pb"), "R": R}})
    x = draw(5, 1, 2)
    (u,) = onnxruntime.InferenceSession(path).run(None, {"x": x, **declared})
    assert_allclose(controls(model, x[:, 0]).ravel(), u.ravel(), atol=1e-6)


@pytest.mark.parametrize(
    ("shape", "steps", "message"),
    [
        ((1, 2), [READOUT, ("Selu", [SIGNAL])], 'the operator "Selu" is not supported'),
        ((1, 2), [READOUT, ("Tanh", [SIGNAL], {"domain": "mine"})], "is not supported"),
        ((1, 2), [READOUT, ("Div", [SIGNAL, np.float32(0)])], "divides by zero"),
        ((1, 2), [READOUT, ("Pow", [SIGNAL, np.float32(0.3)])], "the exponent 0.3"),
        ((1, 2), [READOUT, ("Pow", [np.float32(2), SIGNAL])], "in place of a constant"),
        ((1, 2), [READOUT, ("Greater", [SIGNAL, np.float32(0)])], "a comparison"),
        ((2,), [("MatMul", [SIGNAL, SIGNAL])], "two signals"),
        ((1, 2), [("Cast", [SIGNAL], {"to": 7}), READOUT], "rounds to a type"),
        ((1, 1, 2), [("Conv", [SIGNAL, draw(1, 1, 1)])], "slides a kernel"),
        ((2, 1), [("MatMul", [SIGNAL, draw(1, 1)])], "more than one vector"),
        ((1, 3), [READOUT], "the plant gives it 2 values"),
        ((1, 2), [("Tanh", [SIGNAL])], '"plant.B" has 1 column'),
        (
            (1, 1, 2),
            [("RNN", [SIGNAL, draw(1, 1, 2), draw(1, 1, 1)], {"direction": "reverse"})],
            "backwards in time",
        ),
    ],
)
def test_a_graph_that_means_something_else_is_refused(tmp_path, shape, steps, message):
    assert message in refusal(feedback, PLANT, save(tmp_path / "net.onnx", shape, steps))
