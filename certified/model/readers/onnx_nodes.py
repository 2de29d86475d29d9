"""The nodes that an ONNX graph's control depends on, each known in all its parts."""

from collections.abc import Iterable, Sequence
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_recurrent import GATES, INITIAL_H
from certified.model.readers.onnx_walk import FUNCTIONS

EXPORT = 'torch.onnx.export(model.eval(), (x,), "net.onnx", dynamo=False)'

_BROADCASTING = (2, "axis broadcast")
_RECURRENT = "activations activation_alpha activation_beta clip direction hidden_size layout"
_SIGNATURES = {
    "Gemm": (3, "alpha beta transA transB broadcast"),
    "MatMul": (2, ""),
    "Conv": (3, "auto_pad dilations group kernel_shape pads strides"),
    "RNN": (6, f"{_RECURRENT} output_sequence"),
    "GRU": (6, f"{_RECURRENT} output_sequence linear_before_reset"),
    "LSTM": (8, f"{_RECURRENT} output_sequence input_forget"),
    "BatchNormalization": (5, "epsilon momentum training_mode is_test spatial"),
    **dict.fromkeys(("Add", "Sub", "Mul", "Div", "Pow"), _BROADCASTING),
    **dict.fromkeys(("Sum", "Max", "Min"), (limits.NODES, "")),
    **dict.fromkeys(("ReduceSum", "ReduceMean"), (2, "axes keepdims noop_with_empty_axes")),
    **dict.fromkeys((*FUNCTIONS, "Neg", "Abs", "Identity"), (1, "")),
    **dict.fromkeys(("LeakyRelu", "Elu"), (1, "alpha")),
    "PRelu": (2, ""),
    "Gelu": (1, "approximate"),
    "HardSigmoid": (1, "alpha beta"),
    "Clip": (3, "min max"),
    **dict.fromkeys(("Greater", "GreaterOrEqual", "Less", "LessOrEqual", "Equal"), (2, "")),
    "Where": (3, ""),
    "Split": (2, "axis split num_outputs"),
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
            is_cut = node.op_type in GATES and not through_memory
            needed.update(filter(None, node.input[: INITIAL_H if is_cut else None]))
    return kept[::-1], needed


def is_standard(node: Any, file: OnnxFile) -> bool:
    return node.domain in ("", "ai.onnx") and node.op_type not in file.redefined


def check_nodes(nodes: Sequence[Any], file: OnnxFile, where: str) -> None:
    unknown = [n.op_type for n in nodes if n.op_type not in _SIGNATURES or not is_standard(n, file)]
    if unknown:
        raise InputError(
            f"{where}: the operator {quoted(unknown[0])} is not supported; known:"
            f" {', '.join(sorted(_SIGNATURES))}"
        )
    for node in nodes:
        if part := unknown_part(node):
            raise InputError(f"{where}: {described(node)} has {part}, which is not supported")


def check_neurons(nodes: Sequence[Any], file: OnnxFile, where: str) -> None:
    """Count those after plain dense layers, before any weight is converted, which takes time."""
    stored = {tensor.name: tensor.dims for tensor in file.graph.initializer}
    widths = {value.name: 0 for value in file.graph.input if value.name not in stored}
    neurons = 0
    for node in nodes:
        if node.op_type == "Shape" or not node.input or node.input[0] not in widths:
            continue
        width, dims = 0, stored.get(node.input[1], ()) if node.input[1:] else ()
        if node.op_type in ("Gemm", "MatMul") and len(dims) == 2:
            width = dims[0 if any(a.name == "transB" and a.i for a in node.attribute) else 1]
        elif node.op_type in ("Add", "BatchNormalization"):
            width = widths[node.input[0]]
        elif node.op_type in (*FUNCTIONS, "LeakyRelu", "PRelu", "Elu", "Gelu", "Clip"):
            neurons += widths[node.input[0]]
        widths |= dict.fromkeys(node.output, width)
    if neurons > limits.ORDER:
        raise InputError(f"{where} has {neurons} neurons or more, past the limit of {limits.ORDER}")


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
