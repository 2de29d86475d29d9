"""A chain of operations, gathered exactly into the layers of a model file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certified.errors import InputError
from certified.exact import ZERO, Matrix, Vector
from certified.model import limits
from certified.model.arrays import check_order, grid_of
from certified.model.numbers import common_denominator

MEMORY_NOTE = (
    "The recurrent layers were taken to keep their state from each step of the loop to the next."
    ' Set "controller.memory" to true to confirm that, or to false if they start afresh at every'
    " step."
)


@dataclass(frozen=True)
class Request:
    """What the model file says about a network, and the notes that take a reader's assumptions."""

    inputs: int
    outputs: int
    where: str
    notes: list[str]
    part: str = ""
    """What follows the colon in the reference: a prefix of tensors, or a graph's output."""
    order: Sequence[str] | None = None
    memory: bool | None = None
    feeds: Mapping[str, str] = field(default_factory=dict)
    """For a graph's inputs that are states, the output that is fed back to each."""
    is_scaled: bool = False
    """The model file scales the network's input or output."""
    scalings: Collection[str] = ()
    """The tensors of this file that it uses to do so."""

    def needless_memory(self) -> InputError:
        return InputError(
            f'{self.where}: "controller.memory" is given, but there is no recurrent layer'
        )


class Network:
    """The layers so far, and the affine map W v + b that waits for the next activation."""

    def __init__(self, inputs: int, where: str) -> None:
        self.where = where
        self.layers: list[dict[str, Any]] = []
        self._restart(inputs)

    def _restart(self, width: int) -> None:
        check_order((width,), self.where)
        self.W, self.b = Matrix.identity(width), (ZERO,) * width

    @property
    def width(self) -> int:
        return len(self.b)

    def matrix(self, array: Any) -> Matrix:
        return grid_of(array, f"{self.where}: a weight", ordered=True).matrix(self.where)

    def vector(self, array: Any) -> Vector:
        return grid_of(array, f"{self.where}: a bias", ordered=True).vector(self.where)

    def _check_inputs(self, M: Matrix) -> None:
        if M.shape[1] != self.width:
            raise InputError(
                f"{self.where}: layer {len(self.layers) + 1} takes {M.shape[1]} inputs,"
                f" but {self.width} values reach it"
            )

    def multiply(self, M: Matrix) -> None:
        self._check_inputs(M)
        self.W, self.b = M @ self.W, M.apply(self.b)
        denominator = int(self.W.raw.numer_denom()[1])
        common_denominator([denominator], self.W.shape[0] * self.W.shape[1], self.where)

    def add(self, b: Vector) -> None:
        if len(b) != self.width:
            raise InputError(f"{self.where}: a bias has {len(b)} entries for {self.width} neurons")
        self.b = tuple(old + new for old, new in zip(self.b, b, strict=True))

    def activate(self, name: str, W_h: Matrix | None = None, slopes: Any = None) -> None:
        """`slopes` are those of a leaky ReLU below zero: one, or one for each neuron."""
        b = self.b if any(self.b) else None
        layer: dict[str, Any] = {"W": self.W, "b": b, "activation": name, "W_h": W_h}
        if slopes is not None:
            layer["negative_slope"] = self.vector(slopes)
            if len(layer["negative_slope"]) not in (1, self.width):
                raise InputError(f"{self.where}: the slopes do not fit {self.width} neurons")
        self._append(layer, self.width)

    def gate(self, weights: Mapping[str, Any], memory: bool) -> None:
        """Add a GRU or an LSTM with PyTorch's weights, which stay as they are."""
        W_ih, W_hh = (self.matrix(weights[role]) for role in ("weight_ih", "weight_hh"))
        self._check_inputs(W_ih)
        self._flush()
        layer: dict[str, Any] = {"W_ih": W_ih, "W_hh": W_hh, "memory": None if memory else False}
        for role in ("ih", "hh"):
            if (bias := weights.get(f"bias_{role}")) is not None:
                layer[f"b_{role}"] = self.vector(bias)
        self._append(layer, W_hh.shape[1])

    def _append(self, layer: dict[str, Any], width: int) -> None:
        if len(self.layers) >= limits.LAYERS:
            raise InputError(
                f"{self.where}: there are more than the limit of {limits.LAYERS} layers"
            )
        self.layers.append(layer)
        self._restart(width)

    def _flush(self) -> None:
        if any(self.b) or Matrix.identity(self.width) != self.W:
            self.activate("linear")

    def clip(self, low: Fraction | None, high: Fraction | None) -> None:
        """clip(y) = middle + half sat((y - middle) / half), or a shifted ReLU if a side is open."""
        if low is not None and high is not None:
            if low >= high:
                raise InputError(f"{self.where}: a clip's lower end is not below its upper end")
            name, shift, scale = "sat", (low + high) / 2, (high - low) / 2
        elif low is not None:
            name, shift, scale = "relu", low, Fraction(1)
        elif high is not None:
            name, shift, scale = "relu", high, Fraction(-1)
        else:
            return
        self.add((-shift,) * self.width)
        self.multiply(Matrix.identity(self.width) * (1 / scale))
        self.activate(name)
        self.multiply(Matrix.identity(self.width) * scale)
        self.add((shift,) * self.width)

    def finish(self) -> list[dict[str, Any]]:
        self._flush()
        if not self.layers:
            self.activate("linear")
        return self.layers
