"""What each ONNX operator does to the tensors that run through a graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import ONE, Matrix, Vector
from certified.model import limits
from certified.model.arrays import grid_of
from certified.model.numbers import common_denominator, parse_number
from certified.model.readers.builder import Builder
from certified.model.readers.common import Array
from certified.model.readers.onnx_shapes import (
    FLOAT_TYPES,
    ON_INTEGERS,
    REARRANGING,
    check_built,
    constant,
    rearranged,
    split,
)
from certified.model.readers.values import Value

FUNCTIONS = {"Sigmoid": "logistic"} | {
    name: name.lower()
    for name in (
        *("Tanh", "Relu", "Softsign", "Softplus", "Sin", "Cos", "Tan", "Exp", "Log", "Sqrt"),
        "Reciprocal",
    )
}
_COMPARISONS = ("Greater", "GreaterOrEqual", "Less", "LessOrEqual")
_INTEGER_TYPES = {6: np.int32, 7: np.int64}
_FRACTION = 50
"""An entry of a matrix is held by FLINT. One of a vector takes this many times as long."""
Attributes = dict[str, Any]


@dataclass(frozen=True)
class Signal:
    """A tensor that is no known array of numbers: the place of each of its entries in a value."""

    places: Array
    value: Value

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape

    @property
    def T(self) -> "Signal":
        return replace(self, places=self.places.T)


@dataclass(frozen=True)
class _Positive:
    """The result of a comparison of signals: whether each entry is above zero."""

    tensor: Signal


Tensor = Signal | Array


class Walk(Builder):
    """A constant that is computed is an array of Fractions."""

    spent = 0

    def counted(self, value: Value) -> Value:
        self.spent += value.size * (_FRACTION + sum(source.size for source in value.terms))
        if self.spent > limits.GRAPH_ENTRIES:
            limit = f"the limit of {limits.GRAPH_ENTRIES} entries"
            raise InputError(f"{self.where} takes the graph's exact matrices past {limit}")
        return value

    def tensor(self, value: Value, shape: tuple[int, ...]) -> Tensor:
        self.counted(value)
        for M in value.terms.values():
            common_denominator([int(M.raw.numer_denom()[1])], math.prod(M.shape), self.where)
        sizes = (max(abs(v.numerator), v.denominator).bit_length() for v in value.offset)
        if max(sizes, default=0) > limits.DENOMINATOR_BITS:
            cause = f"makes a number past the limit of {limits.DENOMINATOR_BITS} bits"
            raise InputError(f"{self.where} {cause}")
        if value.terms:
            return Signal(np.arange(value.size).reshape(shape), value)
        return np.array(value.offset, dtype=object).reshape(shape)

    def flat(self, tensor: Tensor, shape: tuple[int, ...] | None = None) -> Value:
        """Its entries in order, after it is broadcast to `shape`."""
        shape = tensor.shape if shape is None else shape
        if isinstance(tensor, Signal):
            self.check_size(math.prod(shape))
            value = tensor.value.picked(np.broadcast_to(tensor.places, shape).ravel().tolist())
            return value if value is tensor.value else self.counted(value)
        check_built(math.prod(shape), self.where)
        entries = np.broadcast_to(tensor, shape).ravel()
        return self.counted(Value.constant(grid_of(entries, f"{self.where}: a constant").entries))

    def matrix(self, array: Tensor) -> Matrix:
        where = f"{self.where}: a weight"
        return grid_of(self.known(array), where, ordered=True).matrix(self.where)

    def known(self, tensor: Any) -> Any:
        if isinstance(tensor, Signal):
            raise self.refuse("takes the signal in place of a constant")
        return tensor

    def number(self, attributes: Attributes, key: str, default: float) -> Fraction:
        return parse_number(attributes.get(key, np.float32(default)), f"{self.where}: {key}")

    def each(self, operation: Callable[..., Value], *tensors: Tensor) -> Tensor:
        shape = np.broadcast_shapes(*(tensor.shape for tensor in tensors))
        return self.tensor(operation(*(self.flat(tensor, shape) for tensor in tensors)), shape)

    def results(self, operator: str, arguments: list[Any], attributes: Attributes) -> list[Any]:
        if operator == "Constant":
            return [constant(attributes)]
        first, *rest = arguments
        if any(isinstance(a, _Positive) for a in (rest if operator == "Where" else arguments)):
            raise self.refuse("computes on a comparison of the signal")
        if operator == "Split":
            data = first.places if isinstance(first, Signal) else first
            parts = split(data, list(map(self.known, rest)), attributes)
            return [replace(first, places=p) if isinstance(first, Signal) else p for p in parts]
        if operator in REARRANGING:
            return [self.rearranged(operator, arguments, attributes)]
        arrays = [a for a in arguments if isinstance(a, np.ndarray) and a.dtype.kind in "iub"]
        if operator in ON_INTEGERS and len(arrays) == len(arguments):
            if operator == "Div" and not np.all(arrays[1]):
                raise self.refuse("divides by zero")
            check_built(math.prod(np.broadcast_shapes(*(a.shape for a in arrays))), self.where)
            return [np.asarray(ON_INTEGERS[operator](*arrays))]
        if len(arrays) == len(arguments) and operator not in ("Cast", "ConstantOfShape", "Shape"):
            raise self.refuse("computes on integers")
        return [self.result(operator, arguments, attributes)]

    def rearranged(self, operator: str, arguments: list[Any], attributes: Attributes) -> Tensor:
        first, *rest = arguments
        if operator == "Concat" and any(isinstance(a, Signal) for a in arguments):
            self.check_size(sum(math.prod(a.shape) for a in arguments))
            parts: list[Value] = []
            places = []
            for tensor in arguments:
                start = sum(part.size for part in parts)
                parts += [self.flat(tensor)] if math.prod(tensor.shape) else []
                places.append(start + np.arange(math.prod(tensor.shape)).reshape(tensor.shape))
            value = self.counted(Value.stack(parts))
            return Signal(rearranged(operator, places, attributes, self.where), value)
        data = first.places if isinstance(first, Signal) else first
        result = rearranged(operator, [data, *map(self.known, rest)], attributes, self.where)
        return replace(first, places=result) if isinstance(first, Signal) else result

    def result(self, operator: str, arguments: list[Any], attributes: Attributes) -> Any:
        padded: list[Any] = [*arguments, None, None]
        first, second, third = padded[:3]
        match operator:
            case "Cast":
                is_signal = isinstance(first, Signal)
                types: dict[int, Any] = {**FLOAT_TYPES, **({} if is_signal else _INTEGER_TYPES)}
                if attributes["to"] not in types:
                    raise self.refuse("rounds to a type other than float or double")
                return first if is_signal else first.astype(types[attributes["to"]])
            case "ConstantOfShape":
                value = np.asarray(attributes.get("value", np.float32(0))).reshape(())
                return rearranged("Expand", [value, self.known(first)], {}, self.where)
            case "Shape":
                span = slice(attributes.get("start", 0), attributes.get("end"))
                return np.array(first.shape[span], np.int64)
            case "Gemm" | "MatMul":
                return self.product(first, second, third, attributes)
            case "Conv":
                return self.convolution(first, self.known(second), third, attributes)
            case "BatchNormalization":
                return self.normalised(first, list(map(self.known, arguments[1:])), attributes)
            case "ReduceSum" | "ReduceMean":
                return self.reduced(first, self.known(second), operator == "ReduceMean", attributes)
            case "Clip":
                ends = (attributes.get("min", second), attributes.get("max", third))
                return self.clipped(first, *map(_unless_open, ends))
            case "Where":
                return self.chosen(first, second, third)
            case "Equal":
                raise self.refuse("compares real numbers for equality")
            case _ if operator in _COMPARISONS:
                pair = arguments if operator.startswith("Greater") else arguments[::-1]
                excess = self.each(Value.__sub__, *pair)
                if isinstance(excess, Signal):
                    return _Positive(excess)
                return np.asarray(excess >= 0 if operator.endswith("Equal") else excess > 0, bool)
        if "axis" in attributes:
            ones = (1,) * (len(first.shape) - attributes["axis"] - len(second.shape))
            arguments = [first, _reshaped(second, second.shape + ones)]
        return self.each(self.entrywise(operator, attributes), *arguments)

    def entrywise(self, operator: str, attributes: Attributes) -> Callable[..., Value]:
        if operator in FUNCTIONS:
            return partial(self.apply, FUNCTIONS[operator])
        number = partial(self.number, attributes)

        def numbers(value: Value) -> Vector:
            if value.terms:
                raise self.refuse("takes the signal in place of a constant")
            return value.offset[:1] if len(set(value.offset)) == 1 else value.offset

        def power(base: Value, exponents: Value) -> Value:
            if len(numbers(exponents)) > 1:
                raise self.refuse("has several exponents")
            return self.power(base, exponents.offset[0])

        def hard_sigmoid(y: Value) -> Value:
            y = (y * number("alpha", 0.2)).shifted(number("beta", 0.5))
            return self.clip(y, (0 * ONE,) * y.size, (ONE,) * y.size)

        if operator == "Gelu" and attributes.get("approximate") != b"tanh":
            raise self.refuse('is the GELU with erf, not the one with approximate="tanh"')
        operations: dict[str, Callable[..., Value]] = {
            "Add": Value.__add__,
            "Sub": Value.__sub__,
            "Neg": Value.__neg__,
            "Mul": self.multiply,
            "Div": self.divide,
            "Pow": power,
            "Sum": lambda *terms: reduce(Value.__add__, terms),
            "Max": lambda *terms: reduce(partial(self.extreme, is_maximum=True), terms),
            "Min": lambda *terms: reduce(partial(self.extreme, is_maximum=False), terms),
            "Abs": lambda y: self.apply("leaky_relu", y, (-ONE,)),
            "LeakyRelu": lambda y: self.apply("leaky_relu", y, (number("alpha", 0.01),)),
            "PRelu": lambda y, slopes: self.apply("leaky_relu", y, numbers(slopes)),
            "Elu": lambda y: self.elu(y, number("alpha", 1)),
            "Gelu": partial(self.apply, "gelu"),
            "HardSigmoid": hard_sigmoid,
        }
        return operations[operator]

    def clipped(self, tensor: Tensor, low: Tensor | None, high: Tensor | None) -> Tensor:
        if isinstance(low, np.ndarray) and isinstance(high, np.ndarray):
            return self.each(lambda y, a, b: self.clip(y, a.offset, b.offset), tensor, low, high)
        for end, is_lower in ((low, True), (high, False)):
            if end is not None:
                tensor = self.each(partial(self.bound, is_lower=is_lower), tensor, end)
        return tensor

    def chosen(self, condition: Any, above: Tensor, below: Tensor) -> Tensor:
        if isinstance(condition, _Positive):
            return self.each(self.choose, condition.tensor, above, below)

        def mixed(mask: Value, a: Value, b: Value) -> Value:
            return b + (a - b).scaled(mask.offset)

        return self.each(mixed, self.known(condition).astype(bool).astype(int), above, below)

    def product(self, left: Any, right: Any, bias: Tensor | None, attributes: Attributes) -> Tensor:
        left = left.T if attributes.get("transA") else left
        right = right.T if attributes.get("transB") else right
        if isinstance(left, Signal) and isinstance(right, Signal):
            raise self.refuse("multiplies two signals as matrices")
        on_left = not isinstance(right, Signal)
        tensor, weight = (left, right) if on_left else (right, left)
        shape = tensor.shape
        axis = len(shape) - 1 if on_left else max(len(shape) - 2, 0)
        if weight.ndim not in (1, 2):
            raise self.refuse("multiplies by more than one matrix")
        W = self.matrix(np.atleast_2d(weight.T if on_left else weight))
        if W.shape[1] != shape[axis]:
            raise InputError(
                f"{self.where} takes {W.shape[1]} inputs, but {shape[axis]} values reach it"
            )
        W = W * self.number(attributes, "alpha", 1)
        if math.prod(shape) == shape[axis]:
            value = self.flat(tensor).times(W)
        elif isinstance(tensor, Signal):
            raise self.refuse("multiplies more than one vector")
        else:
            check_built(math.prod(shape[:-1]) * W.shape[0], self.where)
            rows = (self.matrix(tensor.reshape(-1, shape[-1])) @ W.T).rows
            value = Value.constant([number for row in rows for number in row])
        shape = (*shape[:axis], *W.shape[: weight.ndim - 1], *shape[axis + 1 :])
        if bias is not None:
            beta = self.number(attributes, "beta", 1)
            return self.each(lambda y, b: y + b * beta, self.tensor(value, shape), bias)
        return self.tensor(value, shape)

    def convolution(self, tensor: Tensor, W: Array, b: Any, attributes: Attributes) -> Tensor:
        """MATLAB writes a dense layer as a convolution whose kernel covers the whole input."""
        shape, kernel = tensor.shape, W.shape[2:]
        pads_itself = attributes.get("auto_pad", b"").startswith(b"SAME") and max(kernel) > 1
        is_dense = shape == (1, *W.shape[1:]) and attributes.get("group", 1) == 1
        spreads = any(
            n > 1 and d != 1 for n, d in zip(kernel, attributes.get("dilations", ()), strict=False)
        )
        if not is_dense or pads_itself or spreads or any(attributes.get("pads", ())):
            raise self.refuse("slides a kernel over its input")
        value = self.flat(tensor).times(self.matrix(W.reshape(len(W), -1)))
        value = value if b is None else value + self.flat(b)
        return self.tensor(value, (1, len(W), *(1 for _ in shape[2:])))

    def normalised(self, tensor: Tensor, stored: list[Array], attributes: Attributes) -> Tensor:
        if attributes.get("training_mode") or attributes.get("is_test") == 0:
            raise InputError(f"{self.where} is in training; call model.eval() before exporting")
        epsilon = self.number(attributes, "epsilon", 1e-5)

        def normal(y: Value, scale: Value, bias: Value, mean: Value, variance: Value) -> Value:
            inverses = self.apply("reciprocal", variance.shifted(epsilon))
            return (y - mean).scaled(self.apply("sqrt", inverses).offset).scaled(
                scale.offset
            ) + bias

        axes = len(tensor.shape) - 1
        per_channel = (a.reshape(a.shape + (1,) * (axes - a.ndim)) for a in stored)
        return self.each(normal, tensor, *per_channel)

    def reduced(self, tensor: Tensor, axes: Any, is_mean: bool, attributes: Attributes) -> Tensor:
        axes = tuple(attributes.get("axes", ()) if axes is None else axes.ravel().tolist())
        if not axes and attributes.get("noop_with_empty_axes"):
            return tensor
        value = self.flat(tensor)
        self.check_size(value.size)
        kept = np.zeros(tensor.shape).sum(axes or None, keepdims=True)
        rows = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), tensor.shape).ravel()
        weight = Fraction(kept.size, value.size) if is_mean else ONE
        M = Matrix.sparse(kept.size, value.size, ((int(i), j, weight) for j, i in enumerate(rows)))
        shape = kept.shape if attributes.get("keepdims", 1) else kept.squeeze(axes or None).shape
        return self.tensor(value.times(M), shape)


def _unless_open(end: Any) -> Tensor | None:
    """Exporters write the largest float32 for an open side of a clip."""
    if end is None or isinstance(end, Signal):
        return end
    end = np.asarray(end).reshape(())
    return None if abs(end.item()) >= float(np.finfo(np.float32).max) else end


def _reshaped(tensor: Tensor, shape: tuple[int, ...]) -> Tensor:
    if isinstance(tensor, Signal):
        return replace(tensor, places=tensor.places.reshape(shape))
    return tensor.reshape(shape)
