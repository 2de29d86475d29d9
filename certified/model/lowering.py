"""From a model's equations to the one graph, in exact arithmetic.

Level `coq` does not rest on this: Coq lowers the equations itself, in coq/Equations/Lowering.v.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.exact import Matrix
from certified.model import expressions as e
from certified.model import limits
from certified.model.affine import Affine
from certified.model.equations import Equations
from certified.model.loop import DISTURBANCE, Loop, Plant, Rows
from certified.model.nodes import Nodes, TooLarge

Scope = Mapping[e.Variable, Affine]

_SETTLING_SUBSTEPS = 2
"""The first substeps also bring in the input's own numbers, which do not grow."""


@dataclass(frozen=True)
class Lowered:
    loop: Loop
    outputs: Rows
    inputs: Rows
    performance: Rows


def lower(equations: Equations) -> Lowered:
    """Raises TooLarge."""
    walk = _Walk(equations, opened=0)
    return Lowered(walk.loop(), *map(walk.rows, walk.results[1:]))


def open_loop(equations: Equations, K: Matrix | None) -> Plant:
    """The loop with free inputs in place of K times the state."""
    n, m = equations.state.size, equations.inputs.size
    walk, inputs = _Walk(equations, opened=m), range(n, n + m)
    return Plant(walk.loop(), walk.results[0].on(inputs), walk.operands.on(inputs), K)


class _Walk:
    """The variables are the states, then the `opened` inputs, then the nodes' outputs."""

    def __init__(self, equations: Equations, opened: int) -> None:
        self.equations, n = equations, equations.state.size
        self.nodes = Nodes(first=n + opened)
        scope = {
            equations.state: Affine.variables(0, n),
            equations.d: self.nodes.add([DISTURBANCE] * equations.d.size),
        }
        for binding in equations.bindings:
            value = self.vector(binding.value, scope)
            if opened and binding.variable is equations.control:
                value = Affine.variables(n, opened) + Affine.constant(value.offset)
            scope[binding.variable] = value
        wanted = (equations.next, equations.outputs, equations.inputs, equations.performance)
        self.results = [self.vector(result, scope) for result in wanted]
        self.operands = Affine.stack(self.nodes.operands)

    def rows(self, value: Affine) -> Rows:
        outputs = range(self.nodes.first, self.nodes.first + len(self.nodes.functions))
        return Rows(value.on(range(self.equations.state.size)), value.on(outputs), value.offset)

    def loop(self) -> Loop:
        step, y = self.rows(self.results[0]), self.rows(self.operands)
        functions, ranges = tuple(self.nodes.functions), self.equations.disturbance_box
        return Loop(step.X, step.S, y.X, y.S, step.offset, y.offset, functions, ranges)

    def vector(self, expression: e.Expression, scope: Scope, simplify: bool = False) -> Affine:
        def value(part: e.Expression) -> Affine:
            return self.vector(part, scope, simplify)

        match expression:
            case e.Variable():
                return scope[expression]
            case e.Constant(values=values):
                return Affine.constant(values)
            case e.Entries(scalars):
                return Affine.stack([self.scalar(scalar, scope) for scalar in scalars])
            case e.Product(table, operand):
                return value(operand).times(table.matrix)
            case e.Part(operand, start, count):
                return value(operand).part(start, count)
            case e.Stack(top, bottom):
                return Affine.stack([value(top), value(bottom)])
            case e.Entrywise("+", left, right):
                return value(left) + value(right)
            case e.Entrywise("-", left, right):
                return value(left) - value(right)
            case e.Entrywise("*", left, right):
                return self.nodes.multiply_each(value(left), value(right))
            case e.Quotient(operand, divisors):
                return value(operand).scaled([1 / divisor for divisor in divisors.values])
            case e.Neurons(functions, inputs, coupling):
                weights = coupling.matrix if coupling else None
                return self.nodes.neurons(functions, value(inputs), weights, simplify)
            case e.Clip(operand, high, low):
                ends = (value(low) if low else -value(high), value(high))
                entries = zip(value(operand).entries(), *(v.entries() for v in ends), strict=True)
                return Affine.stack([self.nodes.clip(y, a, b, simplify) for y, a, b in entries])
            case e.Call(definition, arguments, at_constants):
                return self.call(definition, list(map(value, arguments)), simplify or at_constants)
            case e.Sampled():
                held = list(map(value, expression.held))
                return self.sample(expression, value(expression.x), held, simplify)
        raise TypeError(expression)

    def call(self, definition: e.Definition, arguments: Sequence[Affine], simplify: bool) -> Affine:
        scope = dict(zip(definition.parameters, arguments, strict=True))
        for binding in definition.bindings:
            scope[binding.variable] = self.vector(binding.value, scope, simplify)
        return self.vector(definition.result, scope, simplify)

    def sample(self, plant: e.Sampled, x: Affine, held: list[Affine], simplify: bool) -> Affine:
        """Numbers grow by about as much in each substep, so an excess shows early."""
        for done in range(1, plant.substeps + 1):
            before, x = x.bits, self.substep(plant, x, held, simplify)
            final = x.bits + (x.bits - before) * (plant.substeps - done)
            if done > _SETTLING_SUBSTEPS and final > limits.DENOMINATOR_BITS:
                raise TooLarge(
                    f"numbers that its substeps take past the limit of {limits.DENOMINATOR_BITS}"
                    " bits; use fewer substeps, or parameters with fewer digits"
                )
        return x

    def substep(self, plant: e.Sampled, x: Affine, held: list[Affine], simplify: bool) -> Affine:
        def f(at: Affine) -> Affine:
            return self.call(plant.derivative, [at, *held], simplify)

        h, two = plant.period.value / plant.substeps, Fraction(2)
        k1 = f(x)
        if plant.scheme == "euler":
            return x + k1 * h
        k2 = f(x + k1 * (h / 2))
        k3 = f(x + k2 * (h / 2))
        k4 = f(x + k3 * h)
        return x + (k1 + k2 * two + k3 * two + k4) * (h / 6)

    def scalar(self, scalar: e.Scalar, scope: Scope) -> Affine:
        def value(part: e.Scalar) -> Affine:
            return self.scalar(part, scope)

        nodes = self.nodes
        match scalar:
            case e.Number(number):
                return Affine.constant([number])
            case e.Entry(variable, index):
                return scope[variable].part(index, 1)
            case e.Negation(operand):
                return -value(operand)
            case e.Power(base, exponent):
                return nodes.power(value(base), exponent)
            case e.Application(function, argument):
                return nodes.apply(function, value(argument))
            case e.Clamp(operand, low, high):
                return nodes.clip(value(operand), value(low), value(high))
        a, b = value(scalar.left), value(scalar.right)
        match scalar.operator:
            case "+":
                return a + b
            case "-":
                return a - b
            case "*":
                return nodes.multiply(a, b)
            case "/":
                return nodes.multiply(a, nodes.node("reciprocal", b))
            case "min":
                return nodes.minimum(a, b)
            case "max":
                return nodes.maximum(a, b)
