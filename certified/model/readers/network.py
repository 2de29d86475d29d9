"""A chain of operations, gathered exactly into the layers of a model file."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certified.errors import InputError
from certified.exact import ZERO, Matrix, Vector
from certified.model import limits
from certified.model.arrays import check_order, grid_of
from certified.model.numbers import common_denominator

RECURRENT_ADVICE = (
    "its gates multiply signals, which no sector bound covers; use torch.nn.RNN or dense layers,"
    ' and export with torch.save(model.state_dict(), "weights.pt")'
)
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

    def multiply(self, M: Matrix) -> None:
        if M.shape[1] != self.width:
            raise InputError(
                f"{self.where}: layer {len(self.layers) + 1} takes {M.shape[1]} inputs,"
                f" but {self.width} values reach it"
            )
        self.W, self.b = M @ self.W, M.apply(self.b)
        denominator = int(self.W.raw.numer_denom()[1])
        common_denominator([denominator], self.W.shape[0] * self.W.shape[1], self.where)

    def add(self, b: Vector) -> None:
        if len(b) != self.width:
            raise InputError(f"{self.where}: a bias has {len(b)} entries for {self.width} neurons")
        self.b = tuple(old + new for old, new in zip(self.b, b, strict=True))

    def activate(self, name: str, W_h: Matrix | None = None) -> None:
        if len(self.layers) >= limits.LAYERS:
            raise InputError(
                f"{self.where}: there are more than the limit of {limits.LAYERS} layers"
            )
        b = self.b if any(self.b) else None
        self.layers.append({"W": self.W, "b": b, "activation": name, "W_h": W_h})
        self._restart(self.width)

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
        if not self.layers or any(self.b) or Matrix.identity(self.width) != self.W:
            self.activate("linear")
        return self.layers
