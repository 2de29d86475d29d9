"""The equations of the kind feedback: a plant, and the network that controls it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Matrix, Vector
from certified.model.cells import Cell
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
from certified.model.graph import Graph
from certified.model.uncertainty import Uncertainty

LINEAR = Unary("linear")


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
    notes: tuple[str, ...] = ()
    uncertainty: Uncertainty | None = None
    """Of a plant whose formulas may read it."""
    names: frozenset[str] = frozenset()
    """Those that its formulas read."""


@dataclass(frozen=True)
class Layer:
    """sigma(W input + W_h h + b), where h is the layer's own output one step earlier."""

    W: Matrix
    b: Vector
    functions: tuple[Unary, ...]
    W_h: Matrix | None = None

    @property
    def width(self) -> int:
        return len(self.b)

    @property
    def states(self) -> int:
        return 0 if self.W_h is None else self.width

    @property
    def is_linear(self) -> bool:
        """Such a layer needs no nodes."""
        return self.W_h is None and set(self.functions) == {LINEAR}


@dataclass(frozen=True)
class Scaling:
    offset: Vector | None
    scale: Vector | None

    def removed(self, value: Expression) -> Expression:
        """(value - offset) / scale."""
        if self.offset:
            value -= Constant("controller_input_offset", self.offset)
        return value / Constant("controller_input_scale", self.scale) if self.scale else value

    def applied(self, value: Expression) -> Expression:
        """offset + scale * value."""
        if self.scale:
            value = Constant("controller_output_scale", self.scale) * value
        return Constant("controller_output_offset", self.offset) + value if self.offset else value


@dataclass(frozen=True)
class Anchor:
    """u = network(v) - network(at) + gives."""

    at: Vector
    gives: Vector


@dataclass(frozen=True)
class Controller:
    layers: Sequence[Layer | Cell | Graph]
    reads_output: bool = False
    input: Scaling | None = None
    output: Scaling | None = None
    anchor: Anchor | None = None

    @property
    def linear_layers(self) -> list[Layer]:
        return [layer for layer in self.layers if isinstance(layer, Layer) and layer.is_linear]

    @property
    def is_linear(self) -> bool:
        return len(self.linear_layers) == len(self.layers)

    @property
    def has_nodes(self) -> bool:
        affine = [layer for layer in self.layers if isinstance(layer, Graph) and layer.is_affine]
        return len(self.linear_layers) + len(affine) < len(self.layers)

    @property
    def gain(self) -> Matrix | None:
        """K, if the controller is just u = K x."""
        if self.reads_output or self.input or self.output or self.anchor or not self.is_linear:
            return None
        layer, *others = self.linear_layers
        return None if others or any(layer.b) else layer.W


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


def feedback(plant: Process, controller: Controller, limit: Limit | None) -> Equations:
    """u = controller(x or y), clipped. Recurrent layers append their states."""
    if controller.gain is not None:
        return under_gain(plant, controller.gain, limit)
    n = plant.states
    state, body = (
        Variable("state", n + sum(layer.states for layer in controller.layers)),
        Bindings(),
    )
    x = body.let("x", state[:n])
    y = body.let("y", plant.output(x, None)) if controller.reads_output else None

    def run(body: Bindings, v: Variable) -> tuple[Expression, list[Variable]]:
        value, memories = _network(body, controller, v, state, n)
        return value if controller.has_nodes or limit else _as_nodes(value), memories

    if anchor := controller.anchor:
        inner, v = Bindings(), Variable("v", (y or x).size)
        result, memories = run(inner, v)
        network = Definition("network", (v,), inner.made, result)
        value = network(y or x) - network(Constant("anchor_at", anchor.at), at_constants=True)
        value = summed(value, unless_zero("anchor_gives", anchor.gives))
    else:
        value, memories = run(body, y or x)
    u = body.let("u", limit.clip(value) if limit else value)
    following = stacked(plant.step(x, u), *memories)
    return Equations(state, body.made, following, y or plant.output(x, u), inputs=u)


def under_gain(plant: Process, K: Matrix | None, limit: Limit | None) -> Equations:
    """u = K x, clipped, or 0 with no K. The nodes are the same for every K."""
    state, body = Variable("state", plant.states), Bindings()
    x = body.let("x", state[:])
    v = body.let("v", zeros(plant.inputs) if K is None else Table("W_1", K) @ x)
    u = body.let("u", limit.clip(v) if limit else _as_nodes(v))
    return Equations(state, body.made, plant.step(x, u), plant.output(x, u), inputs=u, control=v)


def _as_nodes(u: Expression) -> Expression:
    """A controller that is wholly linear has one linear neuron for each input."""
    return Neurons((LINEAR,) * u.size, u)


def _network(
    body: Bindings, controller: Controller, value: Expression, state: Variable, start: int
) -> tuple[Expression, list[Variable]]:
    """The output, and the next values of the layers' own states, which begin at `start`."""
    memories: list[Variable] = []
    if controller.input:
        value = body.let("s_0", controller.input.removed(value))
    for number, layer in enumerate(controller.layers, 1):
        memory, start = state[start : start + layer.states], start + layer.states
        if isinstance(layer, Graph):
            value, parts = layer.step(body, [value], memory)
            memories += parts
            continue
        if isinstance(layer, Cell):
            parts = layer.step(
                body, value, memory if layer.states else zeros(layer.size), f"_{number}"
            )
            value, memories = parts[0], memories + (parts if layer.states else [])
            continue
        recurrence = None
        if layer.W_h is not None:
            recurrence = Table(f"W_h_{number}", layer.W_h) @ body.let(f"h_{number}", memory)
        bias = unless_zero(f"b_{number}", layer.b)
        value = summed(Table(f"W_{number}", layer.W) @ value, recurrence, bias)
        if not layer.is_linear:
            value = Neurons(layer.functions, value)
        if number < len(controller.layers) or layer.states:
            value = body.let(f"s_{number}", value)
            memories += [value] if layer.states else []
    return controller.output.applied(value) if controller.output else value, memories
