"""The ONNX operators that only move entries about."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.readers.common import Array

REARRANGING = (
    *("Identity", "Dropout", "Flatten", "Reshape", "Squeeze", "Unsqueeze", "Transpose"),
    *("Gather", "Slice", "Concat", "Expand"),
)
ON_INTEGERS: dict[str, Callable[..., Any]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mul": np.multiply,
    "Div": lambda a, b: np.sign(a) * np.sign(b) * (abs(a) // abs(b)),
    "Neg": np.negative,
    "Equal": np.equal,
    "Where": np.where,
}
"""With which exporters work out shapes."""
FLOAT_TYPES = {1: np.float32, 11: np.float64}
"""By their numbers in TensorProto."""


def constant(attributes: dict[str, Any]) -> Array:
    (value,) = attributes.values()
    return np.asarray(value)


def rearranged(
    operator: str, arguments: list[Any], attributes: dict[str, Any], where: str
) -> Array:
    data = arguments[0]

    def setting(position: int, name: str) -> Any:
        """Newer opsets pass as an input what older ones hold in an attribute."""
        given = arguments[position] if position < len(arguments) else None
        return attributes.get(name) if given is None else given.tolist()

    match operator:
        case "Dropout" if setting(2, "training_mode") or attributes.get("is_test") == 0:
            raise InputError(f"{where} is random; call model.eval() before exporting")
        case "Flatten":
            data = data.reshape(int(np.prod(data.shape[: attributes.get("axis", 1)])), -1)
        case "Reshape" if attributes.get("allowzero"):
            data = data.reshape(setting(1, "shape"))
        case "Reshape":
            data = data.reshape([n or data.shape[i] for i, n in enumerate(setting(1, "shape"))])
        case "Squeeze":
            axes = setting(1, "axes")
            data = data.squeeze(None if axes is None else tuple(np.ravel(axes)))
        case "Unsqueeze":
            data = np.expand_dims(data, tuple(np.ravel(setting(1, "axes"))))
        case "Transpose":
            data = data.transpose(attributes.get("perm"))
        case "Gather":
            axis, indices = attributes.get("axis", 0), arguments[1]
            check_built(data.size // data.shape[axis] * indices.size, where)
            data = np.take(data, indices, axis)
        case "Concat":
            check_built(sum(part.size for part in arguments), where)
            data = np.concatenate(arguments, attributes["axis"])
        case "Expand":
            shape = np.broadcast_shapes(data.shape, tuple(setting(1, "shape")))
            check_built(math.prod(shape), where)
            data = np.broadcast_to(data, shape)
        case "Slice":
            starts, index = setting(1, "starts"), [slice(None)] * data.ndim
            axes = setting(3, "axes") or range(len(starts))
            steps = setting(4, "steps") or [1] * len(starts)
            for axis, *ends in zip(axes, starts, setting(2, "ends"), steps, strict=True):
                index[axis] = slice(*ends)
            data = data[tuple(index)]
    return np.asarray(data)


def split(data: Array, arguments: list[Any], attributes: dict[str, Any]) -> list[Array]:
    axis, count = attributes.get("axis", 0), attributes["num_outputs"]
    length, given = data.shape[axis], arguments[0] if arguments else None
    sizes = attributes.get("split") if given is None else given.tolist()
    if sizes is None:
        each = -(-length // count)
        sizes = [*[each] * (count - 1), length - each * (count - 1)]
    if len(sizes) != count or sum(sizes) != length or min(sizes) < 0:
        raise ValueError("the parts do not make up the whole")
    return np.split(data, np.cumsum(sizes)[:-1], axis)


def check_built(entries: int, where: str) -> None:
    """Every node's result is kept, so each may build only its share of the unpacked limit."""
    limit = limits.UNPACKED_BYTES // limits.NODES // 8
    if entries > limit:
        raise InputError(f"{where} builds a tensor past the limit of {limit} entries")
