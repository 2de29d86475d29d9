"""Running a graph in onnx's own reference evaluator, in doubles."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from certified.exact import Floats
from certified.model.numbers import exact
from certified.model.readers.common import Array
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_nodes import upstream
from certified.model.readers.onnx_shapes import FLOAT_TYPES

_RNN_ACTIVATIONS = {
    "tanh": np.tanh,
    "relu": lambda y: np.maximum(y, 0),
    "sigmoid": lambda y: 1 / (1 + np.exp(-y)),
    "softsign": lambda y: y / (1 + np.abs(y)),
}
"""The evaluator knows only the first."""


def _doubles(array: Array) -> Array:
    if array.dtype.kind == "O":
        return np.array([float(exact(v)) for v in array.ravel()]).reshape(array.shape)
    return array.astype(np.float64) if array.dtype.kind == "f" else array


class Reference:
    """The part of a graph that gives the control and the next states, called as a loop would.

    `wires` names the output that is fed back to each input in `states`. With `keeps_state`, each
    RNN starts from its last state instead of the one that the graph gives it.
    """

    def __init__(
        self,
        file: OnnxFile,
        ends: tuple[str, str],
        weights: Mapping[str, Array],
        states: Mapping[str, tuple[int, ...]],
        wires: Mapping[str, str],
        keeps_state: bool,
    ) -> None:
        self.file, (self.input, control) = file, ends
        self.states, self.wires, self.keeps_state = states, wires, keeps_state
        self.outputs = [control, *wires.values()]
        self.weights = weights
        self.lengths: set[int] = set()
        """Of the sequences that the RNNs saw in the last run."""
        self._last_states: dict[int, Array] = {}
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
                    self.outputs, self._feed | states | {self.input: x}
                )
            controls.append(np.asarray(u, dtype=float))
            for name, state in zip(self.wires, following, strict=True):
                if state.size == states[name].size:
                    states[name] = state.reshape(self.states[name])
        return controls

    def _build(self) -> Any:
        onnx, file = self.file.onnx, self.file
        nodes, needed = upstream(file.graph.node, self.outputs)
        stored = {name: file.array(name, "") for name in file.names() if name in needed}
        self._feed = {
            name: _doubles(array) for name, array in (stored | dict(self.weights)).items()
        }
        varying, rewritten = {self.input, *self.states}, []
        for node in nodes:
            if node.op_type != "Shape" and not varying.isdisjoint(node.input):
                varying.update(filter(None, node.output))
            rewritten += self._in_doubles(node, node.output[0] in varying)
        untyped = onnx.helper.make_empty_tensor_value_info
        inputs = [untyped(name) for name in (self.input, *self.states, *self._feed)]
        graph = onnx.helper.make_graph(rewritten, "part", inputs, list(map(untyped, self.outputs)))
        reference = importlib.import_module("onnx.reference")
        return reference.ReferenceEvaluator(graph, opsets={"": file.opset}, new_ops=[self._rnn()])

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
        if node.op_type in ("Add", "Sub", "Mul", "Div") and "axis" in attributes:
            raise NotImplementedError("the evaluator lacks the broadcasting of opsets before 7")
        copy = type(node)()
        copy.CopyFrom(node)
        copy.domain = ""
        return [copy]

    def _rnn(self) -> type:
        standard = importlib.import_module("onnx.reference.ops.op_rnn").RNN_14
        owner = self

        class RNN(standard):  # type: ignore[misc, valid-type]
            op_domain = ""

            def choose_act(self, name: str, *_: Any) -> Any:
                return _RNN_ACTIVATIONS[name.lower()]

            def _run(self, X: Array, W: Array, R: Array, *optional: Any, **attributes: Any) -> Any:
                B, lengths, h = (*optional, None, None, None)[:3]
                # Only the layout with time first is alike in every version of onnx.
                is_batch_first = attributes.get("layout") == 1
                if is_batch_first:
                    X, h = X.swapaxes(0, 1), None if h is None else h.swapaxes(0, 1)
                if lengths is not None and np.any(lengths != len(X)):
                    raise NotImplementedError("the evaluator ignores sequence_lens")
                owner.lengths.add(len(X))
                if owner.keeps_state:
                    h = owner._last_states.get(id(self))
                self.n_outputs, self.layout = 2, 0
                Y, last = super()._run(X, W, R, B, None, h, **attributes | {"layout": 0})
                self.layout = int(is_batch_first)
                owner._last_states[id(self)] = last = last.reshape(1, X.shape[1], -1)
                if is_batch_first:
                    Y, last = Y.transpose(2, 0, 1, 3), last.swapaxes(0, 1)
                return (Y, last)[: len(self.onnx_node.output)]

        return RNN
