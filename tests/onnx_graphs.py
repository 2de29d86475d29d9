"""Building ONNX graphs by hand, and calling them as a control loop would."""

import numpy as np
import pytest

onnx = pytest.importorskip("onnx")
onnxruntime = pytest.importorskip("onnxruntime")
helper = onnx.helper


class Graph:
    """`graph.Tanh(v)` adds a node and gives its result. Operands that are not names are stored."""

    def __init__(self, opset=17, **inputs):
        self.opset, self.inputs, self.nodes, self.tensors, self.count = opset, inputs, [], [], 0

    def name(self):
        self.count += 1
        return f"t{self.count * 37 % 1009}"

    def stored(self, array, name=None):
        array = np.asarray(array)
        array = np.float32(array) if array.dtype.kind == "f" else array
        self.tensors.append(onnx.numpy_helper.from_array(np.asarray(array), name or self.name()))
        return self.tensors[-1].name

    def __getattr__(self, operator):
        def add(*operands, results=1, **attributes):
            names = [v if isinstance(v, str) else self.stored(v) for v in operands]
            outputs = [self.name() for _ in range(results)]
            self.nodes.append(helper.make_node(operator, names, outputs, **attributes))
            return outputs if results > 1 else outputs[0]

        return add

    def save(self, path, elements=onnx.TensorProto.FLOAT, functions=(), **outputs):
        nodes = [helper.make_node("Identity", [v], [name]) for name, v in outputs.items()]
        graph = helper.make_graph(
            self.nodes + nodes,
            "net",
            [helper.make_tensor_value_info(name, elements, s) for name, s in self.inputs.items()],
            [helper.make_tensor_value_info(name, elements, None) for name in outputs],
            self.tensors,
        )
        opsets = [helper.make_opsetid("", self.opset)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=8, functions=functions)
        onnx.save(model, path)
        return path


def called(path, inputs, wires=None, control="u"):
    """The control at each step by onnxruntime. `wires` names the output that feeds each input.

    An input that holds several samples gets the latest ones, as a window.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session = onnxruntime.InferenceSession(path, options)
    shapes = {v.name: [n if type(n) is int else 1 for n in v.shape] for v in session.get_inputs()}
    feed = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
    wires, controls = wires or {}, []
    for x in inputs:
        feed["x"] = np.float32(np.append(feed["x"], x)[len(x) :]).reshape(shapes["x"])
        u, *states = session.run([control, *wires.values()], feed)
        feed |= {name: h.reshape(shapes[name]) for name, h in zip(wires, states, strict=True)}
        controls.append(u.ravel())
    return np.array(controls)
