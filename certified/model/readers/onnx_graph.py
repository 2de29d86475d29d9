"""The controller that an ONNX graph is: its input, its control and its memory."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed, missing
from certified.model.readers.inline import layers_of
from certified.model.readers.network import Request
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_memory import FEEDS, feedback_wires, named_wires
from certified.model.readers.onnx_nodes import EXPORT, check_graph, check_nodes, upstream
from certified.model.readers.onnx_recurrent import GATES, Recurrences
from certified.model.readers.onnx_reference import Reference
from certified.model.readers.onnx_trials import Trials
from certified.model.readers.onnx_values import Tensors, closed, declared_shapes
from certified.model.readers.onnx_walk import Walk

CONTROL_NAME = re.compile(r"u|actions?|controls?", re.IGNORECASE)
_OTHER_NAME = re.compile(r"v|values?|log_?(prob|std)s?|h(idden)?(_?(n|next|out))?", re.IGNORECASE)


def graph_layers(
    file: OnnxFile, weights: Mapping[str, Array], request: Request
) -> list[dict[str, Any]]:
    """Dense and recurrent layers if the graph is a chain of them, and otherwise one graph.

    `weights` gives the values of graph inputs that the file declares but does not hold.
    """
    graph, where = file.graph, request.where
    check_graph(graph, where)
    control, declared = _control_output(graph, request), declared_shapes(graph)
    nodes = upstream(graph.node, [control])[0]
    check_nodes(nodes, file, where)
    weights = {name: _fitted(name, array, declared, where) for name, array in weights.items()}
    free = [name for name in declared if name not in weights and name not in file.names()]
    signal, named, needed = _signal_input(graph, control, free, request)
    shapes = {name: closed(declared[name]) for name in free if name in needed and name != signal}
    is_unrolled = not shapes and _is_unrolled(graph, request)
    sample = _one_sample(declared[signal], request.inputs, where)

    walk = Walk(where, request.notes)
    recurrences = Recurrences(walk, request.memory, has_state_inputs=bool(shapes))
    tensors = Tensors(file, weights, recurrences)
    source = tensors.add_input(signal, sample)
    states = {name: tensors.add_input(name, shape) for name, shape in shapes.items()}
    output = tensors.value(control)
    is_recurrent = bool(recurrences.count or states)
    if request.memory is not None and not (is_recurrent or is_unrolled):
        raise request.needless_memory()
    wires = feedback_wires(tensors, states, control, named, request) if states else {}
    _note_wires(wires, recurrences.restarts, request)
    layers = layers_of(walk.sources, source, output)

    keeps_state = not wires and request.memory is not False
    reference = Reference(file, {signal: sample}, control, weights, shapes, wires, keeps_state)
    Trials(reference, layers, sample, declared[signal], request).check(is_recurrent)
    _note_unused(file, control, needed, wires.values(), weights, request)
    return layers


def _control_output(graph: Any, request: Request) -> str:
    names: list[str] = [value.name for value in graph.output]
    if request.part:
        if request.part not in names:
            raise missing(request.part, names, request.where, "the graph's list of outputs")
        return request.part
    first, *others = names
    is_misplaced = _OTHER_NAME.fullmatch(first) or any(map(CONTROL_NAME.fullmatch, others))
    if others and is_misplaced and not CONTROL_NAME.fullmatch(first):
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
    if not GATES.keys().isdisjoint(node.op_type for node in graph.node):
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
    shape = closed(declared[name])
    given, wanted = ([n for n in sizes if n != 1] for sizes in (array.shape, shape))
    if array.size != math.prod(shape) or (min(len(given), len(wanted)) > 1 and given != wanted):
        raise InputError(f"{where}: {quoted(name)} must have the shape {shape}")
    return array.reshape(shape)


def _signal_input(
    graph: Any, control: str, free: list[str], request: Request
) -> tuple[str, dict[str, str], set[str]]:
    """The one input that is no state, the wires that names show, and the values that are needed.

    A state has such a wire, or reaches the control only as a recurrent node's initial state.
    """
    direct = upstream(graph.node, [control], through_memory=False)[1]
    signals = [name for name in free if name in direct and name not in request.feeds]
    named = named_wires(graph, free, request)
    if len(signals) > 1:
        # An output x_next may be a prediction, so no name makes a state of the first input.
        signals = [name for name in signals if name not in named or name == free[0]] or signals
    if len(signals) != 1:
        raise InputError(
            f"{request.where}: the graph must have one input, the state, but has {listed(signals)};"
            f' give the values of weights under "weights", {FEEDS}, or export with {EXPORT}'
        )
    named.pop(signals[0], None)
    outputs, needed = {control}, upstream(graph.node, [control])[1]
    while fed_back := {output for name, output in named.items() if name in needed} - outputs:
        outputs |= fed_back
        needed = upstream(graph.node, outputs)[1]
    if idle := request.feeds.keys() - needed:
        cause = f"names {listed(sorted(idle))}, on which the control does not depend"
        raise InputError(f'{request.where}: "controller.feeds" {cause}')
    return signals[0], named, needed


def _note_wires(wires: Mapping[str, str], restarts: bool, request: Request) -> None:
    if not wires:
        return
    if request.memory is False or (request.memory and restarts):
        raise InputError(
            f'{request.where}: "controller.memory" contradicts the graph, which shows the states'
            " that are passed on; leave it out"
        )
    pairs = " and ".join(f"{quoted(output)} to {quoted(name)}" for name, output in wires.items())
    if request.memory is None and (restarts or wires != request.feeds):
        end = (
            "; the other recurrent layers start afresh"
            if restarts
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


def _one_sample(declared: tuple[int, ...], inputs: int, where: str) -> tuple[int, ...]:
    shape = closed(declared)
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
