"""An ONNX graph as a plant: a function of the state and the input."""

import math
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers import cross_check
from certified.model.readers.common import listed, missing
from certified.model.readers.inline import graph_of
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_graph import CONTROL_NAME
from certified.model.readers.onnx_nodes import check_graph, upstream
from certified.model.readers.onnx_recurrent import GATES, Recurrences
from certified.model.readers.onnx_reference import RUNTIME, Reference
from certified.model.readers.onnx_values import Tensors, closed, declared_shapes
from certified.model.readers.onnx_walk import Walk
from certified.model.readers.values import Source, Value

Shapes = dict[str, tuple[int, ...]]


def plant_graph(file: OnnxFile, part: str, where: str, notes: list[str]) -> dict[str, Any]:
    """`part` names the output. The graph takes x and u, or one input [x; u]."""
    check_graph(file.graph, where)
    output, shapes = _output(file, part, where, notes), _inputs(file, where)
    if any(node.op_type in GATES for node in upstream(file.graph.node, [output])[0]):
        raise InputError(
            f"{where}: a plant's graph may hold no RNN, GRU or LSTM node; export its cell, with the"
            ' hidden state as part of the plant\'s, or use the kind "gru" or "lstm"'
        )
    sizes = [math.prod(shape) for shape in shapes.values()]
    if len(sizes) == 1:
        # Only the output's size tells where the state ends in the one input.
        n = min(_read(file, shapes, sizes, output, Walk(where, []))[1].size, sizes[0])
        sizes = [n, sizes[0] - n]
    walk = Walk(where, notes)
    sources, value = _read(file, shapes, sizes, output, walk)
    first, last = (quoted(list(shapes)[i]) for i in (0, -1))
    if value.size != sizes[0]:
        cause = f"has {value.size} values, but the state, {first}, has {sizes[0]}"
        raise InputError(f"{where}: the output {quoted(output)} {cause}")
    if sizes[1] and not CONTROL_NAME.fullmatch(list(shapes)[-1]):
        notes.append(
            f"The plant's graph was taken to read the state from {first}, and then the control"
            f' from {last}. Export it with two inputs, named "x" and "u", to confirm that.'
        )
    graph = graph_of(walk.sources, dict(zip(sources, "xu", strict=False)), value)
    reference = Reference(file, shapes, output, {}, {}, {}, keeps_state=False)
    trials = cross_check.trials((sum(sizes),))
    try:
        runs = [(x, np.array(reference.run(x))) for x in trials]
    except Exception as error:
        notes.append(cross_check.unchecked(RUNTIME, error))
    else:
        cross_check.compare_all([graph], runs, RUNTIME, where, notes)
    return graph


def _read(
    file: OnnxFile, shapes: Shapes, sizes: list[int], output: str, walk: Walk
) -> tuple[list[Source], Value]:
    tensors = Tensors(file, {}, Recurrences(walk, memory=False, has_state_inputs=False))
    sources = [tensors.add_input(name, shape) for name, shape in shapes.items()]
    if len(sources) < len(sizes):
        ((name, shape),) = shapes.items()
        sources = [walk.add(Source(size)) for size in sizes if size]
        tensors.known[name] = walk.tensor(Value.stack([s.value for s in sources]), shape)
    return sources, tensors.value(output)


def _output(file: OnnxFile, part: str, where: str, notes: list[str]) -> str:
    names: list[str] = [value.name for value in file.graph.output]
    if part and part not in names:
        raise missing(part, names, where, "the graph's list of outputs")
    if not part and len(names) > 1:
        raise InputError(
            f"{where}: which of the outputs {listed(names)} gives the state? Name it after a"
            f" colon, as in {quoted('plant.onnx:' + names[0])}"
        )
    if others := [name for name in names if part and name != part]:
        notes.append(f"Skipped: the outputs {listed(others)} of the plant's graph.")
    return part or names[0]


def _inputs(file: OnnxFile, where: str) -> Shapes:
    """The state first."""
    declared = {n: s for n, s in declared_shapes(file.graph).items() if n not in file.names()}
    if len(declared) not in (1, 2):
        raise InputError(
            f"{where}: a plant's graph must take the state and the control, as two inputs or as"
            f" one, but it has {listed(declared)}"
        )
    for name, shape in declared.items():
        if sum(n > 1 for n in shape) > 1 or (len(shape) > 1 and not shape[-1] and max(shape) < 2):
            raise InputError(
                f"{where}: the input {quoted(name)} is not one vector of a fixed size; export the"
                " graph for one sample"
            )
    names = sorted(declared, key=lambda name: bool(CONTROL_NAME.fullmatch(name)))
    return {name: closed(declared[name]) for name in names}
