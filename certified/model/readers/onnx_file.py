"""The tensors of an ONNX file, through the onnx package."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from certified.model.arrays import check_entries
from certified.model.readers.common import Array, Named, optional_library


class OnnxFile(Named):
    """A graph and its initialisers. `sibling` reads a file that holds external data."""

    def __init__(self, data: bytes, where: str, sibling: Callable[[str], bytes]) -> None:
        self.onnx, self.sibling = optional_library("onnx", "onnx", where), sibling
        self.graph = self.onnx.load_model_from_string(data).graph
        super().__init__({t.name: partial(self.tensor, t) for t in self.graph.initializer})

    def tensor(self, tensor: Any, where: str) -> Array:
        if tensor.data_location == tensor.EXTERNAL:
            entries = {entry.key: entry.value for entry in tensor.external_data}
            start, length = int(entries.get("offset", 0)), entries.get("length")
            end = None if length is None else start + int(length)
            tensor.raw_data = self.sibling(entries["location"])[start:end]
            tensor.data_location = tensor.DEFAULT
        return _numbers(self.onnx, tensor, where)

    def attributes(self, node: Any, where: str) -> dict[str, Any]:
        return {
            item.name: self.tensor(item.t, where)
            if item.type == item.TENSOR
            else self.onnx.helper.get_attribute_value(item)
            for item in node.attribute
        }


def _numbers(onnx: Any, tensor: Any, where: str) -> Array:
    check_entries(tuple(tensor.dims), where)
    if tensor.data_location == tensor.EXTERNAL:
        raise ValueError("a lone tensor refers to another file")
    array = np.asarray(onnx.numpy_helper.to_array(tensor))
    return array.astype(np.float32) if array.dtype.name == "bfloat16" else array


def open_tensor(data: bytes, where: str) -> Named:
    """One TensorProto in a .pb file."""
    onnx = optional_library("onnx", "onnx", where)
    array = _numbers(onnx, onnx.load_tensor_from_string(data), where)
    return Named({"": lambda _: array})
