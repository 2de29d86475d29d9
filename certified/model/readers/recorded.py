"""A network whose file records its structure: the steps from input to output, and their layers.

A reader checks the whole file and lists the steps. Only then are the numbers made exact, which is
the slow part, so a file that is refused is refused quickly.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from certified.errors import InputError
from certified.exact import ONE, ZERO, Matrix
from certified.model import limits
from certified.model.arrays import check_order
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed
from certified.model.readers.network import Network, Request
from certified.model.readers.selection import SCALING_ADVICE

Bounds = Sequence[Fraction | None]
_MAY_SCALE = re.compile(r"mean|std|scal|range|offset|min|max|norm|gain", re.IGNORECASE)


@dataclass(frozen=True)
class Dense:
    """activation(W v + W_h h + b), with W as neurons by inputs. No W is the identity."""

    W: Array | None
    b: Array | None
    activation: str | None
    """None where the file does not record it."""
    slopes: Any = None
    W_h: Array | None = None


@dataclass(frozen=True)
class Gated:
    """A GRU or an LSTM, with PyTorch's names and order of gates."""

    weights: Mapping[str, Array]


@dataclass(frozen=True)
class Rescale:
    """scale * v + offset. Each is one number, or one for each entry."""

    scale: Any = 1
    offset: Any = 0


@dataclass(frozen=True)
class Clip:
    """Each end is one bound, or one for each entry. None leaves that side open."""

    low: Bounds
    high: Bounds


Step = Dense | Gated | Rescale | Clip


@dataclass(frozen=True)
class Recorded:
    form: str
    """The format, in words."""
    inputs: int
    steps: Sequence[Step]
    notes: Sequence[str] = ()
    beside: Sequence[str] = ()
    """Variables of the file that the format gives no meaning."""
    usual_activation: str | None = None
    """What the format implies for a layer that records none."""
    memory: Callable[[Request], bool] | None = None
    """Whether the recurrent layers keep their state. None if there are none."""

    @property
    def activations(self) -> list[str | None]:
        return [step.activation for step in self.steps if isinstance(step, Dense)]

    def outputs(self, where: str) -> int:
        """The last width, once all are known to join up."""
        widths = [self.inputs]
        for step in self.steps:
            if isinstance(step, Gated):
                shape = step.weights["weight_hh"].shape[1], step.weights["weight_ih"].shape[1]
            elif isinstance(step, Dense) and step.W is not None:
                shape = step.W.shape
            else:
                continue
            if len(shape) != 2 or shape[1] != widths[-1]:
                raise InputError(
                    f"{where}: the weights of layer {len(widths)} are {'x'.join(map(str, shape))}"
                    f" as neurons by inputs, but {widths[-1]} values reach it"
                )
            widths.append(shape[0])
        check_widths(widths, where)
        return widths[-1]

    def layers(self, activations: Sequence[str], request: Request) -> list[dict[str, Any]]:
        """`activations` has a name for each `Dense` step."""
        sizes = self.inputs, self.outputs(request.where)
        if sizes != (request.inputs, request.outputs):
            raise InputError(
                f"{request.where}: the network leads from {sizes[0]} inputs to {sizes[1]}, but the"
                f" plant needs one from {request.inputs} to {request.outputs}"
            )
        if self.memory is None and request.memory is not None:
            raise request.needless_memory()
        memory = self.memory is not None and self.memory(request)
        self._check_neurons(activations, request.where)
        self._account_for_the_rest(request)
        request.notes.extend(self.notes)
        network, names = Network(self.inputs, request.where), iter(activations)
        for step in self.steps:
            match step:
                case Dense():
                    _add_dense(network, step, next(names), memory)
                case Gated():
                    network.gate(step.weights, memory)
                case Rescale():
                    _rescale(network, network.vector(step.scale), network.vector(step.offset))
                case Clip():
                    _clip(network, step)
        return network.finish()

    def _check_neurons(self, activations: Sequence[str], where: str) -> None:
        dense = zip((s for s in self.steps if isinstance(s, Dense)), activations, strict=True)
        count = sum(len(s.W) for s, name in dense if s.W is not None and name != "linear")
        if count > limits.ORDER:
            raise InputError(f"{where}: {count} neurons are past the limit of {limits.ORDER}")

    def _account_for_the_rest(self, request: Request) -> None:
        rest = [name for name in self.beside if name not in request.scalings]
        for name in rest:
            if _MAY_SCALE.search(name.rpartition(".")[2]) and not request.is_scaled:
                raise InputError(
                    f"{request.where}: the file also holds {quoted(name)}, which may act on the"
                    f' control; {SCALING_ADVICE} ({{"scale": 1}} for none)'
                )
        if rest:
            request.notes.append(
                f"Skipped as no part of the network: {listed(rest)}. If the control depends on"
                f" those, {SCALING_ADVICE}."
            )


def check_widths(widths: Sequence[int], where: str) -> None:
    """Refuse the declared widths of a chain before its weights are read."""
    if len(widths) > limits.LAYERS + 1:
        raise InputError(f"{where}: there are more than the limit of {limits.LAYERS} layers")
    if min(widths) < 1:
        raise InputError(f"{where}: a layer has no neurons")
    check_order((max(widths),), f"{where}: the width of a layer")
    check_total(list(pairwise(widths)), where)


def check_total(shapes: Sequence[Sequence[int]], where: str) -> None:
    if sum(map(math.prod, shapes)) > limits.VALUES:
        raise InputError(f"{where}: the weights are past the limit of {limits.VALUES} numbers")


def _add_dense(network: Network, step: Dense, name: str, memory: bool) -> None:
    if step.W is not None:
        network.multiply(network.matrix(step.W))
    if step.b is not None:
        network.add(network.vector(step.b))
    W_h = network.matrix(step.W_h) if memory and step.W_h is not None else None
    if name != "linear" or W_h is not None:
        network.activate(name, W_h, step.slopes)


def _each(network: Network, values: Sequence[Any]) -> tuple[Any, ...]:
    if len(values) not in (1, network.width):
        raise InputError(
            f"{network.where}: a scaling or a bound has {len(values)} entries for"
            f" {network.width} values"
        )
    return tuple(values) * (network.width // len(values))


def _rescale(network: Network, scale: Sequence[Fraction], offset: Sequence[Fraction]) -> None:
    network.multiply(Matrix.diagonal(_each(network, scale)))
    network.add(_each(network, offset))


def _clip(network: Network, step: Clip) -> None:
    """Each entry becomes shift + scale * sigma((v - shift) / scale)."""
    parts = []
    for low, high in zip(_each(network, step.low), _each(network, step.high), strict=True):
        if low is not None and high is not None:
            if low >= high:
                raise InputError(f"{network.where}: a lower bound is not below its upper bound")
            parts.append(("sat", (low + high) / 2, (high - low) / 2))
        elif low is not None:
            parts.append(("relu", low, ONE))
        else:
            parts.append(("linear", ZERO, ONE) if high is None else ("relu", high, -ONE))
    names, shifts, scales = zip(*parts, strict=True)
    if set(names) != {"linear"}:
        _rescale(network, [1 / s for s in scales], [-shift / s for _, shift, s in parts])
        network.activate(names[0])
        network.layers[-1]["activation"] = list(names)
        _rescale(network, scales, shifts)
