"""A plant that is a graph, as learned dynamics are."""

import os

from certified.model.arrays import Size
from certified.model.equations import Bindings
from certified.model.expressions import NOTHING, Definition, Expression, Table, Variable
from certified.model.feedback_kind import Process
from certified.model.fields import Fields, counted
from certified.model.formula_plant import sampled
from certified.model.graph_entries import read_graph
from certified.model.numbers import quoted
from certified.model.readers.common import parsing
from certified.model.readers.folder import split
from certified.model.readers.onnx_file import OnnxFile


def read_graph_plant(plant: Fields) -> Process:
    if "file" in plant:
        if "graph" in plant:
            raise plant.error("graph", 'or "plant.file" must be given, and not both')
        _inline(plant)
    table = plant.table("graph")
    graph = read_graph(table)
    if graph.states or len(graph.inputs) not in (1, 2) or graph.inputs[0].size != graph.width:
        cause = "must be the state, of the size of the last step, and then the input, if any"
        raise table.error("inputs", f'{cause}, each without "next"')
    n, m = graph.width, sum(given.size for given in graph.inputs[1:])
    x, u, body = Variable("x", n), Variable("u", m), Bindings()
    result, _ = graph.step(body, [x, u] if m else [x])
    is_continuous = plant.flag("continuous")
    step = Definition("derivative" if is_continuous else "next", (x, u), body.made, result)
    states = Size(n, f"the plant has {counted(n, 'state')}")
    C = plant.matrix("C", None, states) if "C" in plant else None

    def output(x: Variable, _: Variable | None) -> Expression:
        return NOTHING if C is None else Table("C", C) @ x

    process = Process(n, m, 0 if C is None else C.shape[0], step, output)
    if is_continuous:
        return sampled(plant, process, step, len(graph.steps))
    for unused in ("sampling_time", "scheme", "substeps"):
        if unused in plant:
            cause = 'is given without "continuous": true; add that if the graph gives a derivative'
            raise plant.error(unused, cause)
    return process


def _inline(plant: Fields) -> None:
    from certified.model.readers.onnx_plant import plant_graph

    given = plant.data["file"]
    reference = plant.as_text("file", os.fspath(given) if isinstance(given, os.PathLike) else given)
    where, notes = f"{plant.where('file')} ({quoted(reference)})", plant.source.notes
    file = plant.folder("file").variables(reference, where)
    if not isinstance(file, OnnxFile):
        raise plant.error("file", "must be an ONNX file: weights alone do not show the dynamics")
    with parsing(where, "a .onnx file"):
        plant.data["graph"] = plant_graph(file, split(reference)[2], where, notes)
    if "continuous" not in plant:
        notes.append(
            "The plant's graph was taken to give the next state itself. Set"
            ' "plant.continuous" to false to confirm that, or to true if it gives the derivative.'
            " Export a network that gives an increment together with its sum, x + net(x, u)."
        )
