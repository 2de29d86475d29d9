"""The equations of the kind feedback: a plant, and the network that controls it."""

from collections.abc import Sequence
from dataclasses import dataclass

from certified.exact import Matrix, Vector
from certified.model.dynamics import times, unless_zero
from certified.model.equations import Bindings, Equations
from certified.model.expressions import (
    NOTHING,
    Clip,
    Constant,
    Expression,
    Neurons,
    Table,
    Unary,
    Variable,
    stacked,
    summed,
)


@dataclass(frozen=True)
class Layer:
    """sigma(W input + W_h h + b), where h is the layer's own output one step earlier."""

    W: Matrix
    b: Vector
    activations: tuple[str, ...]
    W_h: Matrix | None = None


def kept_layers(layers: Sequence[Layer], is_limited: bool) -> list[int]:
    """The layers that become neurons. Linear ones need none, but a loop keeps at least one."""
    kept = [
        i
        for i, layer in enumerate(layers)
        if layer.W_h is not None or set(layer.activations) != {"linear"}
    ]
    return kept if kept or is_limited else [len(layers) - 1]


def feedback(
    A: Matrix,
    B: Matrix,
    C: Matrix,
    D: Matrix,
    layers: Sequence[Layer],
    *,
    reads_output: bool,
    limit: Vector | None,
) -> Equations:
    """x+ = A x + B u,  y = C x + D u,  u = layers(x or y). Recurrent layers append their states."""
    n = A.shape[0]
    total = n + sum(len(layer.b) for layer in layers if layer.W_h is not None)
    state, body, measured = Variable("state", total), Bindings(), Table("C", C)
    x = body.let("x", state[:n])
    y = body.let("y", measured @ x) if reads_output else None
    kept, memories = kept_layers(layers, limit is not None), list[Variable]()
    value: Expression = y or x
    for i, layer in enumerate(layers):
        number, width, recurrence = i + 1, len(layer.b), None
        if layer.W_h is not None:
            start = n + sum(memory.size for memory in memories)
            h = body.let(f"h_{number}", state[start : start + width])
            recurrence = Table(f"W_h_{number}", layer.W_h) @ h
        bias = unless_zero(f"b_{number}", layer.b)
        value = summed(Table(f"W_{number}", layer.W) @ value, recurrence, bias)
        if i in kept:
            value = Neurons(tuple(map(Unary, layer.activations)), value)
        is_input = number == len(layers) and limit is None
        value = body.let("u" if is_input else f"s_{number}", value)
        if recurrence is not None:
            memories.append(value)
    u = value if limit is None else body.let("u", Clip(value, Constant("input_limit", limit)))
    feedthrough = times(None if D.is_zero() else Table("D", D), u)
    outputs = y or (summed(measured @ x, feedthrough) if C.shape[0] else NOTHING)
    following = stacked(Table("A", A) @ x + Table("B", B) @ u, *memories)
    return Equations(state, body.made, following, outputs, inputs=u)
