"""The layers of an ONNX graph that is one chain from its input to its output."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed, missing
from certified.model.readers.network import Network, Request
from certified.model.readers.onnx_chain import Chain
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_memory import feedback_wires
from certified.model.readers.onnx_nodes import (
    EXPORT,
    check_graph,
    check_nodes,
    described,
    upstream,
    with_softsign,
)
from certified.model.readers.onnx_reference import Reference
from certified.model.readers.onnx_trials import Trials

_REAL_TYPES = (0, 1, 10, 11, 16)
"""Undeclared, float, float16, double and bfloat16."""
_CONTROL_NAME = re.compile(r"u|actions?|controls?", re.IGNORECASE)
_OTHER_NAME = re.compile(r"v|values?|log_?(prob|std)s?|h(idden)?(_?(n|next|out))?", re.IGNORECASE)


def graph_layers(
    file: OnnxFile, weights: Mapping[str, Array], request: Request
) -> list[dict[str, Any]]:
    """`weights` gives the values of graph inputs that the file declares but does not hold."""
    graph, where = file.graph, request.where
    check_graph(graph, where)
    control = _control_output(graph, request)
    is_unrolled = _is_unrolled(graph, request)
    nodes, needed = upstream(with_softsign(file, where), [control])
    check_nodes(nodes, file, where)
    declared = {value.name: _declared_shape(value) for value in graph.input}
    weights = {name: _fitted(name, array, declared, where) for name, array in weights.items()}
    values: dict[str, Any] = {n: file.array(n, where) for n in file.names() if n in needed}
    values |= weights

    free = [name for name in declared if name in needed and name not in values]
    signal = _signal_input(graph, free, upstream(nodes, [control], through_memory=False)[1], where)
    states = {name: _closed(declared[name]) for name in free if name != signal}
    sample = _one_sample(declared[signal], request.inputs, where)
    chain = Chain(Network(request.inputs, where), request.memory, has_state_inputs=bool(states))
    values[signal] = chain.signal(sample)
    values |= {name: chain.state(name, shape) for name, shape in states.items()}
    for node in nodes:
        chain.where = f"{where}: {described(node)}"
        if absent := [name for name in node.input if name and name not in values]:
            raise chain.refuse(f"reads {listed(absent)} before any node or dense tensor gives it")
        arguments = [values[name] if name else None for name in node.input]
        results = _applied(chain, node.op_type, arguments, file.attributes(node, where))
        values.update(zip(node.output, results, strict=False))
        chain.name_units(node.op_type, node.output, results)
    chain.gather(values[control])
    layers = chain.network.finish()

    if request.memory is not None and not (chain.units or is_unrolled):
        raise request.needless_memory()
    wires = feedback_wires(file, control, chain, values, request) if states else {}
    _note_wires(wires, chain, request)
    keeps_state = not wires and request.memory is not False
    reference = Reference(file, (signal, control), weights, states, wires, keeps_state)
    Trials(reference, layers, sample, declared[signal], request).check(bool(chain.units))
    _note_unused(file, control, needed, wires.values(), weights, request)
    return layers


def _applied(
    chain: Chain, operator: str, arguments: list[Any], attributes: dict[str, Any]
) -> list[Any]:
    try:
        return chain.apply(operator, arguments, attributes)
    except InputError:
        raise
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{chain.where} does not fit the shapes that one sample gives it"
            f" ({quoted(str(error))[1:-1]}); export the graph for one sample"
        ) from None


def _control_output(graph: Any, request: Request) -> str:
    names: list[str] = [value.name for value in graph.output]
    if request.part:
        if request.part not in names:
            raise missing(request.part, names, request.where, "the graph's list of outputs")
        return request.part
    first, *others = names
    is_misplaced = _OTHER_NAME.fullmatch(first) or any(map(_CONTROL_NAME.fullmatch, others))
    if others and is_misplaced and not _CONTROL_NAME.fullmatch(first):
        raise InputError(
            f"{request.where}: which of the outputs {listed(names)} is the control? Name it after a"
            f" colon, as in {quoted('net.onnx:' + others[0])}"
        )
    if others:
        request.notes.append(
            f"The control input is the graph's first output, {quoted(first)}; name another after a"
            ' colon in "controller.file".'
        )
    return first


def _is_unrolled(graph: Any, request: Request) -> bool:
    """PyTorch may export a recurrent layer as one step from a zero state, which has no memory."""
    if not {"RNN", "LSTM", "GRU"}.isdisjoint(node.op_type for node in graph.node):
        return False
    traces = [tensor.name for tensor in graph.initializer]
    traces += [entry.value for node in graph.node for entry in getattr(node, "metadata_props", ())]
    if not any(re.search(r"(weight|bias)_[ih]h|torch\.nn\.modules\.rnn\.", t) for t in traces):
        return False
    if request.memory is not False:
        raise InputError(
            f"{request.where}: a recurrent layer was unrolled in this graph, which loses its"
            f" memory; export nn.RNN with {EXPORT}, or torch.save(model.state_dict(),"
            ' "weights.pt"). If it is meant to start afresh at every step, set "controller.memory"'
            " to false"
        )
    return True


def _fitted(name: str, array: Array, declared: Mapping[str, tuple[int, ...]], where: str) -> Array:
    """A flat list fills any shape. A matrix is never cut into other rows."""
    if name not in declared:
        raise missing(name, declared, where, "the graph's list of inputs")
    shape = _closed(declared[name])
    given, wanted = ([n for n in sizes if n != 1] for sizes in (array.shape, shape))
    if array.size != math.prod(shape) or (min(len(given), len(wanted)) > 1 and given != wanted):
        raise InputError(f"{where}: {quoted(name)} must have the shape {shape}")
    return array.reshape(shape)


def _signal_input(graph: Any, free: list[str], direct: Collection[str], where: str) -> str:
    """The one input that reaches the control other than as an RNN's initial state."""
    signals = [name for name in free if name in direct]
    if len(signals) != 1:
        raise InputError(
            f"{where}: the graph must have one input, the state, but has {listed(signals)};"
            f' give the values of weights under "weights", or export with {EXPORT}'
        )
    for value in graph.input:
        if value.name in free and value.type.tensor_type.elem_type not in _REAL_TYPES:
            raise InputError(f"{where}: the input {quoted(value.name)} does not hold real numbers")
    return signals[0]


def _note_wires(wires: Mapping[str, str], chain: Chain, request: Request) -> None:
    if not wires:
        return
    if request.memory is False or (request.memory and chain.restarts):
        raise InputError(
            f'{request.where}: "controller.memory" contradicts the graph, which shows the states'
            " that are passed on; leave it out"
        )
    pairs = " and ".join(f"{quoted(output)} to {quoted(name)}" for name, output in wires.items())
    if request.memory is None:
        end = (
            "; the other recurrent layers start afresh"
            if chain.restarts
            else '; "controller.memory": true confirms this'
        )
        request.notes.append(
            f"The graph was taken to be called with one sample a step, feeding {pairs} for the"
            f" next call{end}."
        )


def _note_unused(
    file: OnnxFile,
    control: str,
    needed: Collection[str],
    fed_back: Collection[str],
    weights: Collection[str],
    request: Request,
) -> None:
    graph = file.graph
    outputs = [value.name for value in graph.output if value.name not in (control, *fed_back)]
    inputs = [value.name for value in graph.input]
    unused = [name for name in inputs if name not in needed and name not in file.names()]
    for kind, names in (("outputs", outputs), ("inputs", unused)):
        if names:
            request.notes.append(
                f"Skipped, because the control does not depend on them: the graph's {kind}"
                f" {listed(names)}."
            )
    defaults = [n for n in inputs if n in needed and n in file.names() and n not in weights]
    if outputs and defaults:
        request.notes.append(
            f"The graph's inputs {listed(defaults)} were taken to keep their stored values; give"
            ' others under "controller.weights".'
        )


def _declared_shape(value: Any) -> tuple[int, ...]:
    """With 0 for an open dimension."""
    return tuple(max(dim.dim_value, 0) for dim in value.type.tensor_type.shape.dim)


def _closed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(n or 1 for n in shape)


def _one_sample(declared: tuple[int, ...], inputs: int, where: str) -> tuple[int, ...]:
    shape = _closed(declared)
    if math.prod(shape) == inputs:
        return shape
    if not shape:
        return (1, inputs)
    if declared[-1] == inputs:
        return (*(1 for _ in shape[:-1]), inputs)
    if math.prod(shape) == 1 and 0 in declared:
        axis = max(i for i, n in enumerate(declared) if not n)
        return (*shape[:axis], inputs, *shape[axis + 1 :])
    size = "x".join(map(str, shape))
    raise InputError(
        f"{where}: the graph's input is {size}, but the plant gives it {inputs} values"
    )
