"""The nodes that an ONNX graph's control depends on, each known in all its parts."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.onnx_chain import COMPUTING
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_shapes import constant

EXPORT = 'torch.onnx.export(model.eval(), (x,), "net.onnx", dynamo=False)'
INITIAL_H = 5
"""The position of an RNN's initial state among its inputs."""

_BROADCASTING = (2, "axis broadcast")
_SIGNATURES = {
    "Gemm": (3, "alpha beta transA transB broadcast"),
    "MatMul": (2, ""),
    "Conv": (3, "auto_pad dilations group kernel_shape pads strides"),
    "RNN": (
        6,
        "activations activation_alpha activation_beta clip direction hidden_size layout"
        " output_sequence",
    ),
    "LeakyRelu": (1, "alpha"),
    "Clip": (3, "min max"),
    **dict.fromkeys(("Add", "Sub", "Mul", "Div"), _BROADCASTING),
    **dict.fromkeys(("Neg", "Tanh", "Relu", "Sigmoid", "Softsign", "Identity"), (1, "")),
    "Dropout": (3, "ratio seed is_test"),
    "Flatten": (1, "axis"),
    "Reshape": (2, "shape allowzero"),
    "Squeeze": (2, "axes"),
    "Unsqueeze": (2, "axes"),
    "Transpose": (1, "perm"),
    "Gather": (2, "axis"),
    "Slice": (5, "starts ends axes"),
    "Concat": (limits.NODES, "axis"),
    "Expand": (2, ""),
    "Shape": (1, "start end"),
    "Constant": (0, "value value_float value_floats value_int value_ints"),
    "ConstantOfShape": (1, "value"),
    "Cast": (1, "to saturate round_mode"),
}
"""The most inputs of each operator, and the attributes whose effect the reader knows."""


def check_graph(graph: Any, where: str) -> None:
    """Each value is made once, before it is used."""
    if not graph.output:
        raise ValueError("it holds no graph")
    if len(graph.node) > limits.NODES:
        raise InputError(f"{where}: the graph is past the limit of {limits.NODES} nodes")
    made = {value.name for value in (*graph.input, *graph.initializer)}
    if len({tensor.name for tensor in graph.initializer}) < len(graph.initializer):
        raise InputError(f"{where}: two initialisers have the same name")
    for node in graph.node:
        for name in filter(None, node.output):
            if name in made:
                raise InputError(f"{where}: the graph gives {quoted(name)} two values")
            made.add(name)


def upstream(
    nodes: Sequence[Any], outputs: Iterable[str], through_memory: bool = True
) -> tuple[list[Any], set[str]]:
    """The nodes and the values that these outputs depend on."""
    kept, needed = [], set(outputs)
    for node in reversed(nodes):
        if not needed.isdisjoint(node.output):
            kept.append(node)
            is_cut = node.op_type == "RNN" and not through_memory
            needed.update(filter(None, node.input[:INITIAL_H] if is_cut else node.input))
    return kept[::-1], needed


def is_standard(node: Any, file: OnnxFile) -> bool:
    return node.domain in ("", "ai.onnx") and node.op_type not in file.redefined


def check_nodes(nodes: Sequence[Any], file: OnnxFile, where: str) -> None:
    unknown = [n.op_type for n in nodes if n.op_type not in _SIGNATURES or not is_standard(n, file)]
    if gated := {"LSTM", "GRU"}.intersection(unknown):
        raise InputError(
            f"{where}: {min(gated)} is not read from ONNX; export its weights with"
            ' torch.save(model.state_dict(), "weights.pt")'
        )
    if unknown:
        raise InputError(
            f"{where}: the operator {quoted(unknown[0])} is not supported; build the network from"
            f" {', '.join(COMPUTING)}, and export with {EXPORT}"
        )
    for node in nodes:
        if part := unknown_part(node):
            raise InputError(f"{where}: {described(node)} has {part}, which is not supported")


def unknown_part(node: Any) -> str | None:
    most, known = _SIGNATURES[node.op_type]
    names = [item.name for item in node.attribute]
    for name in names:
        # consumed_inputs was a hint about memory in the first opsets.
        if name not in (*known.split(), "consumed_inputs") or names.count(name) > 1:
            return f"the attribute {quoted(name)}"
    return f"{len(node.input)} inputs" if any(node.input[most:]) else None


def described(node: Any) -> str:
    return f"the {node.op_type} node {quoted(node.name or next(filter(None, node.output)))}"


def with_softsign(file: OnnxFile, where: str) -> list[Any]:
    """The graph's nodes, with v / (|v| + 1), which is how PyTorch exports softsign, as one."""
    plain = (node for node in file.graph.node if is_standard(node, file))
    makers = {name: node for node in plain for name in node.output}

    def operands(name: str, operator: str) -> list[str]:
        return (
            list(makers[name].input) if name in makers and makers[name].op_type == operator else []
        )

    def is_one(name: str) -> bool:
        if name in makers and makers[name].op_type == "Constant":
            return constant(file.attributes(makers[name], where)).ravel().tolist() == [1]
        return name in file.names() and file.array(name, where).ravel().tolist() == [1]

    def is_softsign(v: str, divisor: str) -> bool:
        terms = permutations(operands(divisor, "Add"), 2)
        is_sum = len(operands(divisor, "Add")) == 2
        return is_sum and any(operands(size, "Abs") == [v] and is_one(one) for size, one in terms)

    return [
        file.onnx.helper.make_node("Softsign", node.input[:1], node.output)
        if node.op_type == "Div" and is_standard(node, file) and is_softsign(*node.input)
        else node
        for node in file.graph.node
    ]
