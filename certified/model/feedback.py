"""The equations of the kind feedback: a plant, and the network that controls it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Matrix, Vector
from certified.model.dynamics import times, unless_zero, zeros
from certified.model.equations import Bindings, Equations
from certified.model.expressions import (
    NOTHING,
    Clip,
    Constant,
    Definition,
    Expression,
    Neurons,
    Table,
    Unary,
    Variable,
    stacked,
    summed,
)


@dataclass(frozen=True)
class Process:
    """The plant x+ = step(x, u), y = output(x, u). Without feedthrough, y needs no u."""

    states: int
    inputs: int
    outputs: int
    step: Callable[[Variable, Variable], Expression]
    output: Callable[[Variable, Variable | None], Expression]
    sampling_time: Fraction | None = None
    has_feedthrough: bool = False


@dataclass(frozen=True)
class Layer:
    """sigma(W input + W_h h + b), where h is the layer's own output one step earlier."""

    W: Matrix
    b: Vector
    activations: tuple[str, ...]
    W_h: Matrix | None = None


@dataclass(frozen=True)
class Anchor:
    """u = network(v) - network(at) + gives."""

    at: Vector
    gives: Vector


@dataclass(frozen=True)
class Controller:
    layers: Sequence[Layer]
    reads_output: bool = False
    anchor: Anchor | None = None


@dataclass(frozen=True)
class Limit:
    """u is clipped to [low, high]. With no `low`, to [-high, high]."""

    high: Vector
    low: Vector | None = None

    def clip(self, value: Expression) -> Expression:
        if self.low is None:
            return Clip(value, Constant("input_limit", self.high))
        return Clip(value, Constant("input_high", self.high), Constant("input_low", self.low))


def linear(A: Matrix, B: Matrix, C: Matrix, D: Matrix, sampling_time: Fraction | None) -> Process:
    """x+ = A x + B u,  y = C x + D u."""
    direct = None if D.is_zero() else Table("D", D)

    def step(x: Variable, u: Variable) -> Expression:
        return Table("A", A) @ x + Table("B", B) @ u

    def output(x: Variable, u: Variable | None) -> Expression:
        return summed(Table("C", C) @ x, u and times(direct, u)) if C.shape[0] else NOTHING

    return Process(*B.shape, C.shape[0], step, output, sampling_time, direct is not None)


def kept_layers(layers: Sequence[Layer], is_limited: bool) -> list[int]:
    """The layers that become neurons. Linear ones need none, but a loop keeps at least one."""
    kept = [
        i
        for i, layer in enumerate(layers)
        if layer.W_h is not None or set(layer.activations) != {"linear"}
    ]
    return kept if kept or is_limited else [len(layers) - 1]


def feedback(plant: Process, controller: Controller, limit: Limit | None) -> Equations:
    """u = controller(x or y), clipped. Recurrent layers append their states."""
    n, layers = plant.states, controller.layers
    total = n + sum(len(layer.b) for layer in layers if layer.W_h is not None)
    state, body = Variable("state", total), Bindings()
    x = body.let("x", state[:n])
    y = body.let("y", plant.output(x, None)) if controller.reads_output else None
    kept = kept_layers(layers, limit is not None)
    if anchor := controller.anchor:
        inner, v = Bindings(), Variable("v", (y or x).size)
        result, memories = _network(inner, layers, kept, v, state, n)
        network = Definition("network", (v,), inner.made, result)
        value = network(y or x) - network(Constant("anchor_at", anchor.at), at_constants=True)
        value = summed(value, unless_zero("anchor_gives", anchor.gives))
    else:
        value, memories = _network(body, layers, kept, y or x, state, n)
    u = body.let("u", limit.clip(value) if limit else value)
    following = stacked(plant.step(x, u), *memories)
    return Equations(state, body.made, following, y or plant.output(x, u), inputs=u)


def uncontrolled(plant: Process, limit: Limit | None) -> Equations:
    """u = 0, with the nodes that the loop has under a linear controller."""
    state, body = Variable("state", plant.states), Bindings()
    x = body.let("x", state[:])
    v = body.let("v", zeros(plant.inputs))
    u = body.let("u", limit.clip(v) if limit else Neurons((Unary("linear"),) * v.size, v))
    return Equations(state, body.made, plant.step(x, u), plant.output(x, u), inputs=u, control=v)


def _network(
    body: Bindings,
    layers: Sequence[Layer],
    kept: Sequence[int],
    value: Expression,
    state: Variable,
    start: int,
) -> tuple[Expression, list[Variable]]:
    """The output, and the next values of the layers' own states, which begin at `start`."""
    memories: list[Variable] = []
    for i, layer in enumerate(layers):
        number, width, recurrence = i + 1, len(layer.b), None
        if layer.W_h is not None:
            h = body.let(f"h_{number}", state[start : start + width])
            recurrence, start = Table(f"W_h_{number}", layer.W_h) @ h, start + width
        bias = unless_zero(f"b_{number}", layer.b)
        value = summed(Table(f"W_{number}", layer.W) @ value, recurrence, bias)
        if i in kept:
            value = Neurons(tuple(map(Unary, layer.activations)), value)
        if number < len(layers) or recurrence is not None:
            value = body.let(f"s_{number}", value)
            memories += [] if recurrence is None else [value]
    return value, memories
