"""The equations of each model kind. Shapes are checked before anything comes here.

A matrix or vector that the model leaves out is None, and its term is left out too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from certified.exact import ZERO, Matrix, Vector
from certified.model.cells import Cell
from certified.model.equations import Bindings, Equations, Observer
from certified.model.expressions import (
    NOTHING,
    Constant,
    Definition,
    Entries,
    Expression,
    Neurons,
    Number,
    Table,
    Unary,
    Variable,
    stacked,
    summed,
)

Correction = Expression | None
"""What an observer adds to the neurons' inputs."""


@dataclass(frozen=True)
class Identified:
    """A plant x+ = step(x, u, y, None), y = output(x), that a gain may close."""

    states: int
    inputs: int
    output: Callable[[Variable], Expression]
    step: Callable[[Bindings, Variable, Variable, Variable, Correction], Expression]


@dataclass(frozen=True)
class Gain:
    """u = K [x; x_i] + u_0, where x_i+ = x_i + reference - y for each of the `integrators`."""

    K: Table | None
    u_0: Constant | None = None
    integrators: int = 0
    reference: Constant | None = None


@dataclass(frozen=True)
class ObserverGains:
    """From the output error to the neurons' inputs, and to the next estimate."""

    L: Table | None
    L_x: Table | None
    neurons: int


def times(table: Table | None, operand: Expression) -> Expression | None:
    return None if table is None else table @ operand


def zeros(size: int) -> Expression:
    return Entries((Number(ZERO),) * size)


def closed(plant: Identified, gain: Gain) -> Equations:
    state, body = Variable("state", plant.states + gain.integrators), Bindings()
    x = body.let("x", state[: plant.states])
    x_i = body.let("x_i", state[plant.states :]) if gain.integrators else None
    y = body.let("y", plant.output(x))
    u = body.let("u", _control(gain, stacked(x, x_i), plant.inputs))
    following = stacked(plant.step(body, x, u, y, None), _integrated(gain, x_i, y))
    return Equations(state, body.made, following, outputs=y, inputs=u, control=u)


def observed(plant: Identified, gain: Gain, corrections: ObserverGains) -> Equations:
    """The state is [x; x_i; v]. The gain acts on the estimate v, and x_i adds up the true y."""
    n, observer = plant.states, _observer(plant, corrections)
    state, body = Variable("state", 2 * n + gain.integrators), Bindings()
    x = body.let("x", state[:n])
    x_i = body.let("x_i", state[n:-n]) if gain.integrators else None
    v = body.let("v", state[-n:])
    y = body.let("y", observer.output(x))
    u = body.let("u", _control(gain, stacked(v, x_i), plant.inputs))
    following = stacked(observer.plant(x, u), _integrated(gain, x_i, y), observer.estimate(v, u, y))
    return Equations(state, body.made, following, y, u, control=u, observer=observer)


def _control(gain: Gain, fed_back: Expression, inputs: int) -> Expression:
    terms = (times(gain.K, fed_back), gain.u_0)
    return summed(*terms) if any(terms) else zeros(inputs)


def _integrated(gain: Gain, x_i: Variable | None, y: Variable) -> Expression | None:
    return None if x_i is None else summed(x_i, gain.reference) - y


def _observer(plant: Identified, gains: ObserverGains) -> Observer:
    x, v = Variable("x", plant.states), Variable("v", plant.states)
    output = Definition("output", (x,), (), plant.output(x))
    u, y = Variable("u", plant.inputs), Variable("y", output.result.size)

    body = Bindings()
    following = plant.step(body, x, u, body.let("y", output(x)), None)
    step = Definition("plant", (x, u), body.made, following)

    body = Bindings()
    expected = body.let("y_v", output(v))
    following = plant.step(body, v, u, expected, times(gains.L, y - expected))
    following = summed(following, times(gains.L_x, y - expected))
    estimate = Definition("observer", (v, u, y), body.made, following)

    L = gains.L.matrix if gains.L else Matrix.zeros(gains.neurons, y.size)
    L_x = gains.L_x.matrix if gains.L_x else Matrix.zeros(plant.states, y.size)
    return Observer(output, step, estimate, L, L_x)


def rnn(
    *,
    A: Table,
    B_sigma: Table,
    C: Table,
    D_sigma: Table | None,
    B_u: Table | None,
    D_u: Table | None,
    b_x: Constant | None,
    b_y: Constant | None,
    C_m: Table | None,
    inputs: int,
    functions: Sequence[Unary],
) -> Identified:
    def step(body: Bindings, x: Variable, u: Variable, _: Variable, more: Correction) -> Expression:
        operands = summed(C @ x, times(D_u, u), b_y, more)
        s = body.let("s", Neurons(tuple(functions), operands, D_sigma))
        return summed(A @ x, times(B_u, u), B_sigma @ s, b_x)

    return Identified(A.matrix.shape[0], inputs, lambda x: times(C_m, x) or NOTHING, step)


def lure(A: Table, B: Table, C: Table, C_m: Table | None, functions: Sequence[Unary]) -> Equations:
    state, body = Variable("state", A.matrix.shape[0]), Bindings()
    x = body.let("x", state[:])
    v = body.let("v", C @ x)
    q = body.let("q", v - Neurons(tuple(functions), v))
    return Equations(state, body.made, A @ x + B @ q, outputs=times(C_m, x) or NOTHING)


def esn(
    *,
    W_x: Table,
    W_u: Table | None,
    W_xy: Table | None,
    W_y: Table | None,
    bias: Constant | None,
    leak: Constant | None,
    functions: Sequence[Unary],
) -> Identified:
    def step(body: Bindings, x: Variable, u: Variable, y: Variable, more: Correction) -> Expression:
        s = Neurons(tuple(functions), summed(W_x @ x, times(W_u, u), times(W_xy, y), bias, more))
        return s if leak is None else x + leak * (body.let("s", s) - x)

    inputs = 0 if W_u is None else W_u.matrix.shape[1]
    return Identified(W_x.matrix.shape[0], inputs, lambda x: times(W_y, x) or NOTHING, step)


def nnarx(
    *,
    W_y: Table,
    W_u: Table,
    bias: Constant | None,
    W_out: Table,
    b_out: Constant | None,
    inputs: int,
    functions: Sequence[Unary],
) -> Identified:
    """The state is [y(k); y(k-1); ...; u(k-1); u(k-2); ...]."""
    p, past_y, past_u = W_out.matrix.shape[0], W_y.matrix.shape[1], W_u.matrix.shape[1] - inputs

    def step(body: Bindings, x: Variable, u: Variable, _: Variable, more: Correction) -> Expression:
        ys, us = body.let("ys", x[:past_y]), body.let("us", stacked(u, x[past_y:]))
        s = body.let("s", Neurons(tuple(functions), summed(W_y @ ys, W_u @ us, bias, more)))
        return stacked(summed(W_out @ s, b_out), ys[: past_y - p], us[:past_u])

    return Identified(past_y + past_u, inputs, lambda x: x[:p], step)


def gated(cell: Cell, W_y: Table | None, b_y: Constant | None) -> Identified:
    def output(x: Variable) -> Expression:
        return NOTHING if W_y is None else summed(W_y @ x[: cell.width], b_y)

    def step(body: Bindings, x: Variable, u: Variable, *_: Correction) -> Expression:
        return stacked(*cell.step(body, u, x))

    return Identified(cell.states, cell.W_ih.shape[1], output, step)


def unless_zero(name: str, values: Vector) -> Constant | None:
    return Constant(name, values) if any(values) else None
