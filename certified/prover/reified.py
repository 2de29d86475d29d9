"""A model's equations in the syntax of coq/Equations/Expressions.v, which Coq lowers.

Coq checks that they mean what `gallina` printed, so a mistake here cannot prove anything false.
"""

from collections.abc import Sequence
from fractions import Fraction

from certified.model import expressions as e
from certified.model.equations import Equations
from certified.prover import syntax
from certified.prover.gallina import Gallina

Scope = tuple[e.Variable | None, ...]
"""The latest binding comes first. None is one that nothing here can name."""

_SCALARS = {"+": "Sum", "-": "Difference", "*": "Times", "/": "Ratio"}
_SCALARS |= {"min": "Least", "max": "Greatest"}
_VECTORS = {"+": "Plus", "-": "Minus", "*": "Hadamard"}
_SCHEMES = {"euler": "Euler", "rk4": "RK4"}


def reified(gallina: Gallina, other: Equations | None = None) -> str:
    """The term of type `equations`. Its numbers are those of the module `Model`.

    `other` equations, in place of the model's, may call its definitions.
    """
    equations = other or gallina.equations
    printer = _Printer(gallina, equations.state)
    scope: Scope = (equations.d,)
    bindings = []
    for binding in equations.bindings:
        bindings.append(printer.vector(binding.value, scope))
        scope = (binding.variable, *scope)
    head = f"Equations {equations.state.size} {syntax.box(equations.disturbance_box)}"
    parts = [
        syntax.stacked(bindings),
        *(printer.vector(result, scope) for result in equations.results),
    ]
    return "\n  ".join([head, *parts])


def _fraction(value: Fraction) -> str:
    return "(fraction ({}) {})".format(*syntax.terms(value))


def _unary(function: e.Unary) -> str:
    if function.name == "abs":
        return "Absolute"
    if function.name == "leaky_relu":
        return f"(Leaky {_fraction(function.negative_slope)})"
    return f"(Plain {syntax.activation(function.name)})"


class _Printer:
    def __init__(self, gallina: Gallina, state: e.Variable) -> None:
        self.gallina, self.state = gallina, state

    def _named(self, constant: e.Table | e.Constant) -> str:
        return f"Model.{self.gallina.constant(constant)}"

    def vector(self, expression: e.Expression, scope: Scope) -> str:
        def term(head: str, *parts: e.Expression) -> str:
            return f"({' '.join([head, *(self.vector(part, scope) for part in parts)])})"

        state = self.state
        match expression:
            case e.Part(operand, start, count) if operand is state:
                return f"(State {start} {count})"
            case e.Variable() if expression is state:
                return f"(State 0 {state.size})"
            case e.Variable():
                return f"(Var {scope.index(expression)})"
            case e.Constant():
                return f"(Constant {self._named(expression)})"
            case e.Entries(scalars):
                return f"(Entries {syntax.listed(self.scalar(a, scope) for a in scalars)})"
            case e.Product(table, operand):
                return term(f"Mapped {self._named(table)}", operand)
            case e.Part(operand, start, count):
                return term(f"Part {start} {count}", operand)
            case e.Stack(top, bottom):
                return term("Stack", top, bottom)
            case e.Entrywise(operator, left, right):
                return term(_VECTORS[operator], left, right)
            case e.Quotient(operand, divisors):
                return f"(Quotient {self.vector(operand, scope)} {self._named(divisors)})"
            case e.Neurons(functions, inputs, None) if len(set(functions)) == 1:
                return term(f"Map {_unary(functions[0])}", inputs)
            case e.Neurons(functions, inputs, coupling):
                listed = syntax.listed(map(_unary, functions))
                head = f"In_turn {listed} {self._named(coupling)}" if coupling else f"Each {listed}"
                return term(head, inputs)
            case e.Clip(operand, high, low):
                least = self.vector(low, scope) if low else term("Opposite", high)
                return f"(Clip {self.vector(operand, scope)} {least} {self.vector(high, scope)})"
            case e.Call(definition, arguments, at_constants):
                call = self._call(definition, arguments, scope)
                return f"(Simplified {call})" if at_constants else call
            case e.Sampled(scheme, derivative, x, held, period, substeps):
                point = e.Variable("point", x.size)
                body = self._call(derivative, (point, *held), (point, *scope))
                return term(
                    f"Sampled {_SCHEMES[scheme]} {_fraction(period.value)} {substeps} {body}", x
                )
        raise TypeError(expression)

    def _call(self, definition: e.Definition, arguments: Sequence[e.Expression], at: Scope) -> str:
        values = [self.vector(a, (None,) * i + at) for i, a in enumerate(arguments)]
        scope: Scope = definition.parameters[::-1]
        for binding in definition.bindings:
            values.append(self.vector(binding.value, scope))
            scope = (binding.variable, *scope)
        opening = "".join(f"(Bind {value}\n    " for value in values)
        return opening + self.vector(definition.result, scope) + ")" * len(values)

    def scalar(self, scalar: e.Scalar, scope: Scope) -> str:
        def term(head: str, *parts: e.Scalar) -> str:
            return f"({' '.join([head, *(self.scalar(part, scope) for part in parts)])})"

        match syntax.with_signed_numbers(scalar):
            case e.Number(value):
                return f"(Number {_fraction(value)})"
            case e.Entry(variable, _) if variable.is_scalar:
                return f"(Only {scope.index(variable)})"
            case e.Entry(variable, index):
                return f"(Entry {scope.index(variable)} {index})"
            case e.Operation(operator, left, right):
                return term(_SCALARS[operator], left, right)
            case e.Negation(operand):
                return term("Negation", operand)
            case e.Power(base, exponent):
                return f"(Power {self.scalar(base, scope)} {exponent})"
            case e.Application(function, argument) if syntax.domain(function):
                return term(f"Partial {syntax.activation(function.name)}", argument)
            case e.Application(function, argument):
                return term(f"Total {_unary(function)}", argument)
            case e.Clamp(operand, low, high):
                return term("Clamp", operand, low, high)
        raise TypeError(scalar)
