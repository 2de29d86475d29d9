"""The value of any tensor of an ONNX graph, worked out from the nodes that it needs."""

import math
from collections.abc import Mapping
from typing import Any

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_nodes import check_neurons, check_nodes, described, upstream
from certified.model.readers.onnx_recurrent import GATES, Recurrences
from certified.model.readers.onnx_walk import Signal, Walk
from certified.model.readers.values import Source, Value

_REAL_TYPES = (0, 1, 10, 11, 16)
"""Undeclared, float, float16, double and bfloat16."""


def declared_shapes(graph: Any) -> dict[str, tuple[int, ...]]:
    """Of each input, with 0 for an open dimension."""
    return {
        value.name: tuple(max(dim.dim_value, 0) for dim in value.type.tensor_type.shape.dim)
        for value in graph.input
    }


def closed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(n or 1 for n in shape)


class Tensors:
    """`weights` are the values of graph inputs that are no signals."""

    def __init__(
        self, file: OnnxFile, weights: Mapping[str, Array], recurrences: Recurrences
    ) -> None:
        self.file, self.recurrences = file, recurrences
        self.walk: Walk = recurrences.walk
        self.where = self.walk.where
        self.known: dict[str, Any] = dict(weights)
        self.inputs: dict[str, Source] = {}

    def add_input(self, name: str, shape: tuple[int, ...]) -> Source:
        declared = next(value for value in self.file.graph.input if value.name == name)
        self.walk.where = f"{self.where}: the input {quoted(name)}"
        if declared.type.tensor_type.elem_type not in _REAL_TYPES:
            raise InputError(f"{self.walk.where} does not hold real numbers")
        self.inputs[name] = source = self.walk.add(Source(math.prod(shape)))
        self.known[name] = self.walk.tensor(source.value, shape)
        return source

    def missing(self, output: str) -> list[Any]:
        """The nodes that are still to be read for this tensor."""
        nodes = upstream(self.file.graph.node, [output])[0]
        return [node for node in nodes if self.known.keys().isdisjoint(node.output)]

    def value(self, output: str) -> Value:
        nodes, walk = self.missing(output), self.walk
        check_nodes(nodes, self.file, self.where)
        check_neurons(nodes, self.file, self.where)
        for node in nodes:
            walk.where = f"{self.where}: {described(node)}"
            results = self._results(node, [self._tensor(n) if n else None for n in node.input])
            if any(node.output[len(results) :]):
                raise walk.refuse(f"has {len(node.output)} outputs")
            self.known.update(pair for pair in zip(node.output, results, strict=False) if pair[0])
        walk.where = f"{self.where}: the output {quoted(output)}"
        tensor = self._tensor(output)
        if not isinstance(tensor, Signal):
            raise walk.refuse("is a constant or a comparison")
        return walk.flat(tensor)

    def _tensor(self, name: str) -> Any:
        if name not in self.known:
            if name not in self.file.names():
                cause = f"reads {listed([name])} before any node or dense tensor gives it"
                raise self.walk.refuse(cause)
            self.known[name] = self.file.array(name, self.where)
        return self.known[name]

    def _results(self, node: Any, arguments: list[Any]) -> list[Any]:
        attributes = self.file.attributes(node, self.where)
        if node.op_type == "Split":
            attributes["num_outputs"] = len(node.output)
        reader = self.recurrences if node.op_type in GATES else self.walk
        try:
            return list(reader.results(node.op_type, arguments, attributes))
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{self.walk.where} does not fit the shapes that one sample gives it"
                f" ({quoted(str(error))[1:-1]}); export the graph for one sample"
            ) from None
