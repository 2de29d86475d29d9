"""Running a graph in onnx's own reference evaluator, in doubles."""

import importlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from certified.exact import Floats
from certified.model.numbers import exact
from certified.model.readers.common import Array
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_nodes import upstream
from certified.model.readers.onnx_shapes import FLOAT_TYPES

RUNTIME = "onnx's reference evaluator"
_RNN_ACTIVATIONS = {
    "tanh": np.tanh,
    "relu": lambda y: np.maximum(y, 0),
    "sigmoid": lambda y: 1 / (1 + np.exp(-y)),
    "softsign": lambda y: y / (1 + np.abs(y)),
}
"""The evaluator knows only the first."""
_RECURRENT = {"RNN": "RNN_14", "GRU": "GRU", "LSTM": "LSTM"}
"""The evaluator's class for each."""


def _doubles(array: Array) -> Array:
    if array.dtype.kind == "O":
        return np.array([float(exact(v)) for v in array.ravel()]).reshape(array.shape)
    return array.astype(np.float64) if array.dtype.kind == "f" else array


class Reference:
    """The part of a graph that gives the control and the next states, called as a loop would.

    `inputs` have the shapes of one sample, and share its values in order. `wires` names the output
    that is fed back to each input in `states`. With `keeps_state`, each recurrent node
    starts from its last state instead of the one that the graph gives it.
    """

    def __init__(
        self,
        file: OnnxFile,
        inputs: Mapping[str, tuple[int, ...]],
        control: str,
        weights: Mapping[str, Array],
        states: Mapping[str, tuple[int, ...]],
        wires: Mapping[str, str],
        keeps_state: bool,
    ) -> None:
        self.file, self.inputs = file, inputs
        self.states, self.wires, self.keeps_state = states, wires, keeps_state
        self.outputs = [control, *wires.values()]
        self.weights = weights
        self.lengths: set[int] = set()
        """Of the sequences that the RNNs saw in the last run."""
        self._last_states: dict[int, list[Any]] = {}
        self._evaluator: Any = None

    def run(self, calls: Sequence[Floats] | Floats) -> list[Floats]:
        """The control at each call, from a zero state. Raises whatever the evaluator does."""
        if self._evaluator is None:
            self._evaluator = self._build()
        self.lengths.clear()
        self._last_states.clear()
        states = {name: np.zeros(shape) for name, shape in self.states.items()}
        controls = []
        for x in calls:
            with np.errstate(all="ignore"):
                u, *following = self._evaluator.run(
                    self.outputs, self._feed | states | self._shared(x)
                )
            controls.append(np.asarray(u, dtype=float))
            for name, state in zip(self.wires, following, strict=True):
                if state.size == states[name].size:
                    states[name] = state.reshape(self.states[name])
        return controls

    def _shared(self, x: Floats) -> dict[str, Floats]:
        sizes = [math.prod(shape) for shape in self.inputs.values()]
        if x.size != sum(sizes):
            return dict.fromkeys(self.inputs, x)
        parts = zip(self.inputs.items(), np.split(x.ravel(), np.cumsum(sizes)[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}

    def _build(self) -> Any:
        onnx, file = self.file.onnx, self.file
        nodes, needed = upstream(file.graph.node, self.outputs)
        stored = {name: file.array(name, "") for name in file.names() if name in needed}
        self._feed = {
            name: _doubles(array) for name, array in (stored | dict(self.weights)).items()
        }
        varying, rewritten = {*self.inputs, *self.states}, []
        for node in nodes:
            if node.op_type != "Shape" and not varying.isdisjoint(node.input):
                varying.update(filter(None, node.output))
            rewritten += self._in_doubles(node, node.output[0] in varying)
        untyped = onnx.helper.make_empty_tensor_value_info
        inputs = [untyped(name) for name in (*self.inputs, *self.states, *self._feed)]
        graph = onnx.helper.make_graph(rewritten, "part", inputs, list(map(untyped, self.outputs)))
        reference = importlib.import_module("onnx.reference")
        own = [*map(self._recurrent, _RECURRENT), *_corrected()]
        return reference.ReferenceEvaluator(graph, opsets={"": file.opset}, new_ops=own)

    def _in_doubles(self, node: Any, varies: bool) -> list[Any]:
        """A cast rounds a constant, as it does in the reader, but never the signal."""
        helper, attributes = self.file.onnx.helper, self.file.attributes(node, "")
        if node.op_type == "Constant":
            self._feed[node.output[0]] = _doubles(np.asarray(*attributes.values()))
            return []
        if node.op_type == "Cast" and attributes["to"] in FLOAT_TYPES:
            if varies:
                return [helper.make_node("Identity", node.input, node.output)]
            double = self.file.onnx.TensorProto.DOUBLE
            rounded = f"{node.output[0]} (rounded)"
            return [
                helper.make_node("Cast", node.input, [rounded], to=attributes["to"]),
                helper.make_node("Cast", [rounded], node.output, to=double),
            ]
        if node.op_type == "ConstantOfShape":
            value = _doubles(attributes.get("value", np.zeros(1)))
            filling = self.file.onnx.numpy_helper.from_array(value)
            return [helper.make_node(node.op_type, node.input, node.output, value=filling)]
        if node.op_type in ("Add", "Sub", "Mul", "Div", "Pow") and "axis" in attributes:
            raise NotImplementedError("the evaluator lacks the broadcasting of opsets before 7")
        copy = type(node)()
        copy.CopyFrom(node)
        copy.domain = ""
        return [copy]

    def _recurrent(self, operator: str) -> type:
        module = importlib.import_module(f"onnx.reference.ops.op_{operator.lower()}")
        owner, count = self, 2 if operator == "LSTM" else 1

        class Recurrent(getattr(module, _RECURRENT[operator])):  # type: ignore[misc]
            op_domain = ""

            def choose_act(self, name: str, *_: Any) -> Any:
                return _RNN_ACTIVATIONS[name.lower()]

            def _run(self, X: Array, W: Array, R: Array, *optional: Any, **attributes: Any) -> Any:
                padded: list[Any] = [*optional, *[None] * 4]
                B, lengths, *states = padded[: 2 + count]
                # Only the layout with time first is alike in every version of onnx.
                is_batch_first = attributes.get("layout") == 1
                if is_batch_first:
                    X = X.swapaxes(0, 1)
                    states = [None if v is None else v.swapaxes(0, 1) for v in states]
                if lengths is not None and np.any(lengths != len(X)):
                    raise NotImplementedError("the evaluator ignores sequence_lens")
                owner.lengths.add(len(X))
                if owner.keeps_state:
                    states = owner._last_states.get(id(self), [None] * count)
                self.n_outputs, self.layout = 1 + count, 0
                Y, *last = super()._run(X, W, R, B, None, *states, **attributes | {"layout": 0})
                self.layout = int(is_batch_first)
                owner._last_states[id(self)] = last = [v.reshape(1, X.shape[1], -1) for v in last]
                if is_batch_first:
                    Y, last = Y.transpose(2, 0, 1, 3), [v.swapaxes(0, 1) for v in last]
                return (Y, *last)[: len(self.onnx_node.output)]

        return type(operator, (Recurrent,), {})


def _corrected() -> list[type]:
    """The evaluator updates the statistics of a BatchNormalization before opset 14, and it can
    expand a Gelu only where the graph declares its types.
    """
    base = importlib.import_module("onnx.reference.op_run").OpRun

    class BatchNormalization(base):  # type: ignore[misc, valid-type]
        op_domain = ""

        def _run(self, x: Array, *stored: Array, epsilon: float, **_: Any) -> tuple[Array]:
            shaped = (v.reshape(v.shape + (1,) * (x.ndim - 1 - v.ndim)) for v in stored)
            scale, bias, mean, variance = shaped
            return (scale * (x - mean) / np.sqrt(variance + epsilon) + bias,)

    class Gelu(base):  # type: ignore[misc, valid-type]
        op_domain = ""

        def _run(self, x: Array, **_: Any) -> tuple[Array]:
            return (x / 2 * (1 + np.tanh(np.sqrt(2 / np.pi) * (x + 0.044715 * x**3))),)

    return [BatchNormalization, Gelu]
