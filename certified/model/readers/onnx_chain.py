"""What each ONNX operator does to the one signal that runs through a graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import ONE, ZERO, Matrix
from certified.model import limits
from certified.model.numbers import parse_number, quoted
from certified.model.readers.common import Array
from certified.model.readers.network import Network
from certified.model.readers.onnx_shapes import (
    FLOAT_TYPES,
    REARRANGING,
    check_built,
    constant,
    rearranged,
)

_ACTIVATIONS = {"Tanh": "tanh", "Relu": "relu", "Sigmoid": "logistic", "Softsign": "softsign"}
_ELEMENTWISE = ("Add", "Sub", "Mul", "Div", "Neg")
COMPUTING = ("Gemm", "MatMul", "Conv", "RNN", "Clip", "LeakyRelu", *_ELEMENTWISE, *_ACTIVATIONS)
_INTEGER_TYPES = {6: np.int32, 7: np.int64}
_ON_INTEGERS = {"Add": np.add, "Sub": np.subtract, "Mul": np.multiply}


@dataclass(frozen=True)
class Signal:
    """A tensor that depends on the input: each entry's place in the vector after `step` steps."""

    places: Array
    step: int


@dataclass(frozen=True)
class _State(Signal):
    """A tensor on the way from a graph input to an RNN's initial state.

    Each entry is `scale` times the entry of the input `name` at its place, plus `offset`.
    """

    name: str
    scale: Fraction = ONE
    offset: Fraction = ZERO


class Chain:
    """`memory` is the model file's entry. The units of all RNNs are numbered in order."""

    def __init__(self, network: Network, memory: bool | None, has_state_inputs: bool) -> None:
        self.network, self.where, self.step = network, network.where, 0
        self.memory, self.has_state_inputs = memory, has_state_inputs
        self.units = 0
        self.units_of_input: dict[str, list[int | None]] = {}
        """For each entry of a state input, the unit that starts from it."""
        self.units_of_value: dict[str, Array] = {}
        """For each entry of an RNN's outputs, the unit whose new state it is."""
        self.changes_state = False
        """A state input is scaled or shifted on its way to the RNN."""
        self.restarts = False
        """An RNN's initial state is a constant."""

    def state(self, name: str, shape: tuple[int, ...]) -> Signal:
        check_built(math.prod(shape), self.where)
        self.units_of_input[name] = [None] * math.prod(shape)
        return _State(np.arange(math.prod(shape)).reshape(shape), 0, name)

    def name_units(self, operator: str, names: Sequence[str], results: list[Any]) -> None:
        if operator == "RNN":
            for name, result in zip(names, results, strict=False):
                self.units_of_value[name] = result.places + self.units - result.places.size
            self.units_of_value.pop("", None)

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.where} {cause}, which is not supported")

    def signal(self, shape: tuple[int, ...]) -> Signal:
        self.step += 1
        return Signal(np.arange(self.network.width).reshape(shape), self.step)

    def gather(self, value: Any) -> tuple[int, ...]:
        """Make the network's vector that of this tensor, and give the tensor's shape."""
        if not isinstance(value, Signal):
            raise self.refuse("computes on constants alone")
        if isinstance(value, _State):
            raise self.refuse("computes on an RNN's initial state")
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
        initial = arguments.pop() if operator == "RNN" and len(arguments) == 6 else None
        signals = [value for value in arguments if isinstance(value, Signal)]
        if len(signals) > 1:
            raise self.refuse("joins two branches of the graph")
        if operator == "Cast":
            types: dict[int, Any] = FLOAT_TYPES if signals else {**FLOAT_TYPES, **_INTEGER_TYPES}
            if attributes["to"] not in types:
                raise self.refuse("rounds to a type other than float or double")
            return [first if signals else first.astype(types[attributes["to"]])]
        if operator == "ConstantOfShape" and not signals:
            value = np.asarray(attributes.get("value", np.float32(0))).reshape(())
            return [rearranged("Expand", [value, first], {}, self.where)]
        if operator in _ON_INTEGERS and not signals and all(a.dtype.kind == "i" for a in arguments):
            check_built(math.prod(np.broadcast_shapes(*(a.shape for a in arguments))), self.where)
            return [np.asarray(_ON_INTEGERS[operator](*arguments))]
        if operator == "Shape":
            shape = (first.places if signals else first).shape
            return [np.array(shape[attributes.get("start", 0) : attributes.get("end")], np.int64)]
        if operator in _ELEMENTWISE and signals and isinstance(signals[0], _State):
            return [self.rescaled(operator, signals[0], arguments)]
        if operator in _ELEMENTWISE:
            return [self.elementwise(operator, arguments, attributes)]
        if operator in ("Gemm", "MatMul"):
            return [self.product(arguments, attributes)]
        if signals and (signals[0] is not first or (operator == "Concat" and arguments[1:])):
            raise self.refuse("takes the signal beside or in place of a constant")
        if operator in REARRANGING:
            data = first.places if signals else first
            result = rearranged(operator, [data, *arguments[1:]], attributes, self.where)
            return [replace(first, places=result) if signals else result]
        shape = self.gather(first)
        constants: list[Any] = [*arguments[1:], None, None, None]
        if operator == "Conv":
            return [self.convolution(shape, constants[0], constants[1], attributes)]
        if operator == "RNN":
            return self.recurrence(shape, constants[:4], initial, attributes)
        if operator == "Clip":
            ends = [
                attributes.get(key, v) for key, v in zip(("min", "max"), constants, strict=False)
            ]
            self.network.clip(*map(self.bound, ends))
        elif operator == "LeakyRelu":
            slope = attributes.get("alpha", np.float32(0.01))
            self.network.activate("leaky_relu", slopes=slope)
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

    def elementwise(self, operator: str, arguments: list[Any], attributes: Any) -> Signal:
        if operator == "Neg":
            operator, arguments = "Mul", [arguments[0], np.array(-1)]
        flipped = not isinstance(arguments[0], Signal)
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

    def rescaled(self, operator: str, state: _State, arguments: list[Any]) -> _State:
        others = [np.array(-1)] if operator == "Neg" else [a for a in arguments if a is not state]
        if others[0].size != 1 or others[0].ndim > state.places.ndim:
            raise self.refuse("changes an RNN's initial state by more than one number")
        number, flipped = parse_number(others[0].item(), self.where), arguments[0] is not state
        scale, shift = ONE, ZERO
        match operator:
            case "Div" if flipped or not number:
                raise self.refuse("divides by the signal or by zero")
            case "Mul" | "Neg" | "Div":
                scale = 1 / number if operator == "Div" else number
            case "Sub" if flipped:
                scale, shift = -ONE, number
            case _:
                shift = number if operator == "Add" else -number
        scale, shift = scale * state.scale, scale * state.offset + shift
        where = f"{self.where} makes a number that"
        return replace(state, scale=parse_number(scale, where), offset=parse_number(shift, where))

    def product(self, arguments: list[Any], attributes: dict[str, Any]) -> Signal:
        left, right = (
            _transposed(value) if attributes.get(key) else value
            for key, value in zip(("transA", "transB"), arguments, strict=False)
        )
        on_left = isinstance(left, Signal)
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

    def convolution(self, shape: tuple[int, ...], W: Array, b: Any, attributes: Any) -> Signal:
        """MATLAB writes a dense layer as a convolution whose kernel covers the whole input."""
        pads_itself = attributes.get("auto_pad", b"").startswith(b"SAME") and max(W.shape[2:]) > 1
        is_dense = shape == (1, *W.shape[1:]) and attributes.get("group", 1) == 1
        kernel = W.shape[2:]
        spreads = any(
            n > 1 and d != 1 for n, d in zip(kernel, attributes.get("dilations", ()), strict=False)
        )
        if not is_dense or pads_itself or spreads or any(attributes.get("pads", ())):
            raise self.refuse("slides a kernel over its input")
        self.network.multiply(self.network.matrix(W.reshape(len(W), -1)))
        if b is not None:
            self.network.add(self.network.vector(b))
        return self.signal((1, len(W), *(1 for _ in shape[2:])))

    def recurrence(
        self, shape: tuple[int, ...], weights: list[Any], initial: Any, attributes: Any
    ) -> list[Any]:
        W, R, B, lengths = weights
        name = attributes.get("activations", [b"Tanh"])[0].decode().capitalize()
        if attributes.get("direction", b"forward") != b"forward" or len(W) != 1:
            raise self.refuse("runs backwards in time")
        if name not in _ACTIVATIONS or "clip" in attributes:
            raise self.refuse(f"clips or uses the activation {quoted(name)}")
        if shape != (1, 1, W.shape[2]):
            raise self.refuse("reads the state as a sequence")
        if lengths is not None and np.any(lengths < 1):
            raise self.refuse("has an empty sequence")
        if attributes.get("hidden_size", W.shape[1]) != W.shape[1]:
            raise self.refuse("has a hidden_size other than that of its weights")
        network = self.network
        network.multiply(network.matrix(W[0]))
        for bias in () if B is None else B.reshape(2, -1):
            network.add(network.vector(bias))
        network.activate(_ACTIVATIONS[name], self.start(network.matrix(R[0]), initial))
        self.units += network.width
        last = self.signal((1, 1, network.width))
        return [Signal(last.places[np.newaxis], last.step), last]

    def start(self, R: Matrix, initial: Any) -> Matrix | None:
        """Add the constant part of R h to the layer, and give the weights on its last output."""
        width = self.network.width
        if isinstance(initial, _State):
            units, places = self.units_of_input[initial.name], initial.places.ravel().tolist()
            if len(set(places)) != width or any(units[place] is not None for place in places):
                raise self.refuse("does not start each unit from its own entry of a state input")
            for unit, place in enumerate(places, self.units):
                units[place] = unit
            self.changes_state |= (initial.scale, initial.offset) != (ONE, ZERO)
            self.network.add(R.apply((initial.offset,) * width))
            return None if self.memory is False else R * initial.scale
        if isinstance(initial, Signal):
            raise self.refuse("takes its initial state from the signal")
        self.restarts = True
        if self.memory or (self.memory is None and not self.has_state_inputs):
            return R
        if initial is not None:
            rows = initial.reshape(-1, width)
            if np.any(rows != rows[0]):
                raise self.refuse("starts each sample of a batch from another state")
            self.network.add(R.apply(self.network.vector(rows[0])))
        return None


def _transposed(value: Any) -> Any:
    return replace(value, places=value.places.T) if isinstance(value, Signal) else value.T
