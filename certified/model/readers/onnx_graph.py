"""The layers of an ONNX graph that is one chain from its input to its output."""

import math
import re
from collections.abc import Mapping
from itertools import permutations
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed, missing
from certified.model.readers.network import RECURRENT_ADVICE, Network
from certified.model.readers.onnx_chain import COMPUTING, Chain
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_shapes import REARRANGING, constant

_EXPORT = 'torch.onnx.export(model.eval(), (x,), "net.onnx", dynamo=False)'


def graph_layers(
    file: OnnxFile, inputs: int, weights: Mapping[str, Array], notes: list[str], where: str
) -> list[dict[str, Any]]:
    """`weights` gives the values of graph inputs that the file declares but does not hold."""
    graph = file.graph
    if not graph.output:
        raise ValueError("it holds no graph")
    if len(graph.node) > limits.NODES:
        raise InputError(f"{where}: the graph is past the limit of {limits.NODES} nodes")
    output = graph.output[0].name
    if len(graph.output) > 1:
        notes.append(f"The control input is the graph's first output, {quoted(output)}.")
    _check_not_unrolled(graph, where)
    nodes, needed = _needed(file, output, where)
    shapes = {value.name: _declared_shape(value) for value in graph.input}
    values: dict[str, Any] = {n: file.array(n, where) for n in file.names() if n in needed}
    for name, array in weights.items():
        if name not in shapes:
            raise missing(name, shapes, where, "the graph's list of inputs")
        if array.size != math.prod(shapes[name]):
            raise InputError(f"{where}: {quoted(name)} must have the shape {shapes[name]}")
        values[name] = array.reshape(shapes[name])
    free = [name for name in shapes if name in needed and name not in values]
    if len(free) != 1:
        raise InputError(
            f"{where}: the graph must have one input, the state, but has {listed(free)};"
            f' give the values of weights under "weights", or export with {_EXPORT}'
        )
    chain = Chain(Network(inputs, where))
    values[free[0]] = chain.signal(_one_sample(shapes[free[0]], inputs, where))
    for node in nodes:
        chain.where = f"{where}: the {node.op_type} node {quoted(node.name or node.output[0])}"
        arguments = [values[name] if name else None for name in _operands(node)]
        results = chain.apply(node.op_type, arguments, file.attributes(node, where))
        values.update(zip(node.output, results, strict=False))
    chain.gather(values[output])
    return chain.network.finish()


def _check_not_unrolled(graph: Any, where: str) -> None:
    """PyTorch may export a recurrent layer as one step from a zero state, which has no memory."""
    if not {"RNN", "LSTM", "GRU"}.isdisjoint(node.op_type for node in graph.node):
        return
    traces = [tensor.name for tensor in graph.initializer]
    traces += [entry.value for node in graph.node for entry in node.metadata_props]
    if any(re.search(r"(weight|bias)_[ih]h|torch\.nn\.modules\.rnn\.", text) for text in traces):
        raise InputError(
            f"{where}: a recurrent layer was unrolled in this graph, which loses its memory;"
            f' export nn.RNN with {_EXPORT}, or torch.save(model.state_dict(), "weights.pt")'
        )


def _with_softsign(file: OnnxFile, where: str) -> list[Any]:
    """The graph's nodes, with v / (|v| + 1), which is how PyTorch exports softsign, as one."""
    makers = {name: node for node in file.graph.node for name in node.output}

    def operands(name: str, operator: str) -> list[str]:
        return (
            list(makers[name].input) if name in makers and makers[name].op_type == operator else []
        )

    def is_one(name: str) -> bool:
        if name in makers and makers[name].op_type == "Constant":
            return constant(file.attributes(makers[name], where)).ravel().tolist() == [1]
        return name in file.names() and file.array(name, where).ravel().tolist() == [1]

    def is_softsign(v: str, divisor: str) -> bool:
        terms = permutations(operands(divisor, "Add")[:2], 2)
        return any(operands(size, "Abs") == [v] and is_one(one) for size, one in terms)

    return [
        file.onnx.helper.make_node("Softsign", node.input[:1], node.output)
        if node.op_type == "Div" and is_softsign(*node.input)
        else node
        for node in file.graph.node
    ]


def _operands(node: Any) -> list[str]:
    """An RNN's initial state is left out: it becomes part of the loop's state."""
    return list(node.input[:4] if node.op_type == "RNN" else node.input)


def _needed(file: OnnxFile, output: str, where: str) -> tuple[list[Any], set[str]]:
    nodes, needed = [], {output}
    for node in reversed(_with_softsign(file, where)):
        if not needed.isdisjoint(node.output):
            nodes.append(node)
            needed.update(filter(None, _operands(node)))
    known = {*COMPUTING, *REARRANGING, "Constant", "Shape", "Cast"}
    unknown = [
        n.op_type for n in nodes if n.op_type not in known or n.domain not in ("", "ai.onnx")
    ]
    if gated := {"LSTM", "GRU"}.intersection(unknown):
        raise InputError(f"{where}: {min(gated)} is not supported: {RECURRENT_ADVICE}")
    if unknown:
        raise InputError(
            f"{where}: the operator {quoted(unknown[-1])} is not supported; build the network from"
            f" {', '.join(COMPUTING)}, and export with {_EXPORT}"
        )
    return nodes[::-1], needed


def _declared_shape(value: Any) -> tuple[int, ...]:
    """Open dimensions are taken as 1."""
    return tuple(max(dim.dim_value, 1) for dim in value.type.tensor_type.shape.dim)


def _one_sample(shape: tuple[int, ...], inputs: int, where: str) -> tuple[int, ...]:
    if math.prod(shape) == inputs:
        return shape
    if math.prod(shape) == 1 or shape[-1] == inputs:
        return (*(1 for _ in shape[:-1] or (1,)), inputs)
    size = "x".join(map(str, shape))
    raise InputError(
        f"{where}: the graph's input is {size}, but the plant gives it {inputs} values"
    )
