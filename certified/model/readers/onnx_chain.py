"""What each ONNX operator does to the one signal that runs through a graph."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import ONE, Matrix
from certified.model import limits
from certified.model.numbers import parse_number, quoted
from certified.model.readers.common import Array
from certified.model.readers.network import Network
from certified.model.readers.onnx_shapes import REARRANGING, constant, rearranged

_ACTIVATIONS = {"Tanh": "tanh", "Relu": "relu", "Sigmoid": "logistic", "Softsign": "softsign"}
_ELEMENTWISE = ("Add", "Sub", "Mul", "Div", "Neg")
COMPUTING = ("Gemm", "MatMul", "Conv", "RNN", "Clip", *_ELEMENTWISE, *_ACTIVATIONS)
_FLOAT_TYPES = {1: np.float32, 11: np.float64}


@dataclass(frozen=True)
class _Signal:
    """A tensor that depends on the input: each entry's place in the vector after `step` steps."""

    places: Array
    step: int


class Chain:
    def __init__(self, network: Network) -> None:
        self.network, self.where, self.step = network, network.where, 0

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.where} {cause}, which is not supported")

    def signal(self, shape: tuple[int, ...]) -> _Signal:
        self.step += 1
        return _Signal(np.arange(self.network.width).reshape(shape), self.step)

    def gather(self, value: Any) -> tuple[int, ...]:
        """Make the network's vector that of this tensor, and give the tensor's shape."""
        if not isinstance(value, _Signal):
            raise self.refuse("computes on constants alone")
        if value.step != self.step:
            raise self.refuse("is on a second branch of the graph")
        places, width = value.places.ravel().tolist(), self.network.width
        if places != list(range(width)):
            if not 0 < len(places) <= limits.ORDER:
                raise self.refuse(f"has {len(places)} values")
            picks = ((i, j, ONE) for i, j in enumerate(places))
            self.network.multiply(Matrix.sparse(len(places), width, picks))
        return value.places.shape

    def apply(self, operator: str, arguments: list[Any], attributes: dict[str, Any]) -> list[Any]:
        if operator == "Constant":
            return [constant(attributes)]
        first = arguments[0]
        signals = [value for value in arguments if isinstance(value, _Signal)]
        if len(signals) > 1:
            raise self.refuse("joins two branches of the graph")
        if operator == "Cast":
            if attributes["to"] not in _FLOAT_TYPES:
                raise self.refuse("rounds to a type other than float or double")
            return [first if signals else first.astype(_FLOAT_TYPES[attributes["to"]])]
        if operator == "Shape":
            shape = (first.places if signals else first).shape
            return [np.array(shape[attributes.get("start", 0) : attributes.get("end")], np.int64)]
        if operator in _ELEMENTWISE:
            return [self.elementwise(operator, arguments, attributes)]
        if operator in ("Gemm", "MatMul"):
            return [self.product(arguments, attributes)]
        if signals and (signals[0] is not first or (operator == "Concat" and arguments[1:])):
            raise self.refuse("takes the signal beside or in place of a constant")
        if operator in REARRANGING:
            data = first.places if signals else first
            result = rearranged(operator, [data, *arguments[1:]], attributes, self.where)
            return [_Signal(result, first.step) if signals else result]
        shape = self.gather(first)
        constants: list[Any] = [*arguments[1:], None, None]
        if operator == "Conv":
            return [self.convolution(shape, constants[0], constants[1], attributes)]
        if operator == "RNN":
            return self.recurrence(shape, constants[:3], attributes)
        if operator == "Clip":
            ends = [
                attributes.get(key, v) for key, v in zip(("min", "max"), constants, strict=False)
            ]
            self.network.clip(*map(self.bound, ends))
        else:
            self.network.activate(_ACTIVATIONS[operator])
        return [self.signal(shape)]

    def bound(self, end: Any) -> Any:
        # Exporters write the largest float32 for an open side.
        if end is None or abs(end := np.asarray(end).item()) >= np.finfo(np.float32).max:
            return None
        return parse_number(end, self.where)

    def broadcast(self, array: Array, shape: tuple[int, ...]) -> tuple[Any, tuple[int, ...]]:
        joint = np.broadcast_shapes(array.shape, shape)
        if math.prod(joint) != math.prod(shape):
            raise self.refuse("repeats the signal")
        return self.network.vector(np.broadcast_to(array, joint).ravel()), joint

    def elementwise(self, operator: str, arguments: list[Any], attributes: Any) -> _Signal:
        if operator == "Neg":
            operator, arguments = "Mul", [arguments[0], np.array(-1)]
        flipped = not isinstance(arguments[0], _Signal)
        value, other = arguments[::-1] if flipped else arguments
        shape = self.gather(value)
        if "axis" in attributes:
            other = other.reshape(
                other.shape + (1,) * (len(shape) - attributes["axis"] - other.ndim)
            )
        numbers, shape = self.broadcast(other, shape)
        if operator == "Div" and (flipped or not all(numbers)):
            raise self.refuse("divides by the signal or by zero")
        if operator in ("Mul", "Div"):
            factors = numbers if operator == "Mul" else [1 / number for number in numbers]
            self.network.multiply(Matrix.diagonal(factors))
        elif operator == "Sub" and not flipped:
            self.network.add(tuple(-number for number in numbers))
        else:
            if operator == "Sub":
                self.network.multiply(-Matrix.identity(self.network.width))
            self.network.add(numbers)
        return self.signal(shape)

    def product(self, arguments: list[Any], attributes: dict[str, Any]) -> _Signal:
        left, right = (
            _transposed(value) if attributes.get(key) else value
            for key, value in zip(("transA", "transB"), arguments, strict=False)
        )
        on_left = isinstance(left, _Signal)
        shape, weight = self.gather(left if on_left else right), right if on_left else left
        axis = len(shape) - 1 if on_left else max(len(shape) - 2, 0)
        if shape[axis] != self.network.width or weight.ndim not in (1, 2):
            raise self.refuse("multiplies more than one vector")
        W = self.network.matrix(np.atleast_2d(weight.T if on_left else weight))
        self.network.multiply(W * parse_number(attributes.get("alpha", 1), self.where))
        shape = (*shape[:axis], *W.shape[: weight.ndim - 1], *shape[axis + 1 :])
        if len(arguments) > 2 and arguments[2] is not None:
            beta = parse_number(attributes.get("beta", 1), self.where)
            self.network.add(tuple(beta * v for v in self.broadcast(arguments[2], shape)[0]))
        return self.signal(shape)

    def convolution(self, shape: tuple[int, ...], W: Array, b: Any, attributes: Any) -> _Signal:
        """MATLAB writes a dense layer as a convolution whose kernel covers the whole input."""
        pads_itself = attributes.get("auto_pad", b"").startswith(b"SAME") and max(W.shape[2:]) > 1
        is_dense = shape == (1, *W.shape[1:]) and attributes.get("group", 1) == 1
        if not is_dense or pads_itself or any(attributes.get("pads", ())):
            raise self.refuse("slides a kernel over its input")
        self.network.multiply(self.network.matrix(W.reshape(len(W), -1)))
        if b is not None:
            self.network.add(self.network.vector(b))
        return self.signal((1, len(W), *(1 for _ in shape[2:])))

    def recurrence(self, shape: tuple[int, ...], weights: list[Any], attributes: Any) -> list[Any]:
        W, R, B = weights
        name = attributes.get("activations", [b"Tanh"])[0].decode().capitalize()
        if attributes.get("direction", b"forward") != b"forward":
            raise self.refuse("runs backwards in time")
        if name not in _ACTIVATIONS or "clip" in attributes:
            raise self.refuse(f"clips or uses the activation {quoted(name)}")
        if shape != (1, 1, W.shape[2]):
            raise self.refuse("reads the state as a sequence")
        network = self.network
        network.multiply(network.matrix(W[0]))
        for bias in () if B is None else B.reshape(2, -1):
            network.add(network.vector(bias))
        network.activate(_ACTIVATIONS[name], network.matrix(R[0]))
        last = self.signal((1, 1, network.width))
        return [_Signal(last.places[np.newaxis], last.step), last]


def _transposed(value: Any) -> Any:
    return _Signal(value.places.T, value.step) if isinstance(value, _Signal) else value.T
