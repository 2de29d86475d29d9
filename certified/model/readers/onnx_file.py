"""The tensors of an ONNX file, through the onnx package."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model.arrays import check_entries
from certified.model.readers.common import Array, Named, from_buffer, optional_library

_PLAIN_TYPES = {*range(1, 8), *range(9, 14)}
"""Of TensorProto: the floats, integers and booleans that NumPy has too."""


class OnnxFile(Named):
    """A graph and its initialisers. `sibling` reads a file that holds external data."""

    def __init__(self, data: bytes, where: str, sibling: Callable[[str], bytes]) -> None:
        self.onnx, self.sibling = optional_library("onnx", "onnx", where), sibling
        model = self.onnx.load_model_from_string(data)
        self.graph = model.graph
        standard = ("", "ai.onnx")
        self.opset = max((o.version for o in model.opset_import if o.domain in standard), default=1)
        self.redefined = {f.name for f in model.functions if f.domain in standard}
        """Operators whose standard name the file gives to a function of its own."""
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
    if tensor.data_type == tensor.BFLOAT16:
        # Older versions of onnx give its bits as if they were integers.
        data = tensor.raw_data or np.array(tensor.int32_data, "<u2").tobytes()
        return from_buffer(data, "bfloat16").reshape(tuple(tensor.dims))
    array = np.asarray(onnx.numpy_helper.to_array(tensor))
    if tensor.data_type in _PLAIN_TYPES:
        return array
    if array.dtype.type.__module__ == "ml_dtypes":
        return array.astype(np.float32)
    name = tensor.DataType.Name(tensor.data_type)
    raise InputError(f"{where}: tensors of type {name} are not read with onnx {onnx.__version__}")


def open_tensor(data: bytes, where: str) -> Named:
    """One TensorProto in a .pb file."""
    onnx = optional_library("onnx", "onnx", where)
    array = _numbers(onnx, onnx.load_tensor_from_string(data), where)
    return Named({"": lambda _: array})
