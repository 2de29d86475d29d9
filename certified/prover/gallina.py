"""A model's equations as plain Gallina: the part of Certificate.v that its theorem is about."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from certified.exact import Matrix, Vector
from certified.functions import FUNCTIONS
from certified.model import expressions as e
from certified.model.equations import Equations
from certified.prover import syntax
from certified.prover.identifiers import Identifiers

# Coq's levels of precedence. A lower one binds tighter.
_ATOM, _APPLIED, _POWER, _PREFIX, _PRODUCT, _SUM, _LIST = 0, 10, 30, 35, 40, 50, 60
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


class Term(NamedTuple):
    text: str
    level: int = _ATOM

    def within(self, level: int) -> str:
        return self.text if self.level <= level else f"({self.text})"


def _applied(function: str, *arguments: Term) -> Term:
    return Term(" ".join([function, *(a.within(_ATOM) for a in arguments)]), _APPLIED)


def _infix(operator: str, left: Term, right: Term) -> Term:
    level = _LEVELS[operator]
    return Term(f"{left.within(level)} {operator} {right.within(level - 1)}", level)


def _literal(value: Fraction) -> Term:
    text = syntax.real_literal(value)
    return Term(text, _PRODUCT if "/" in text else _SUM if value < 0 else _ATOM)


class Gallina:
    """The definitions in the module `Model`, each after those that it uses."""

    def __init__(self, equations: Equations, *, signals: bool, performance: bool) -> None:
        self.equations = equations
        self.functions: dict[str, str] = {}
        self.numbers: list[str] = []
        self.parameters: list[str] = []
        self.definitions: list[tuple[str, str]] = []
        """Each with the scope in which its operators are read."""
        self._identifiers = Identifiers(FUNCTIONS)
        self._constants: dict[str, list[tuple[object, str]]] = {}
        self._defined: dict[e.Definition, str] = {}
        self._needs: dict[e.Definition, str | None] = {}

        self.has_conditions = has_conditions(equations)
        self.shown = {"step": equations.next}
        self.shown |= {"signals": equations.signals} if signals else {}
        self.shown |= {"performance": equations.performance} if performance else {}
        # Constants are named first, so that no local name hides one.
        for part in _all_parts(_roots(equations)):
            self._introduce(part)
        for name, result in self.shown.items():
            _Body(self, (), equations.bindings).define(name, result)
        if self.has_conditions:
            _Body(self, (), equations.bindings).define_conditions("conditions", equations.results)

    def _introduce(self, part: e.Piece) -> None:
        if isinstance(part, e.Table | e.Constant) or (isinstance(part, e.Number) and part.name):
            self.constant(part)
        elif isinstance(part, e.Definition):
            self._defined[part] = self._identifiers.fresh(part.name)
            needs = self.has_conditions and any(map(_lists_a_condition, _all_parts([part])))
            self._needs[part] = (
                self._identifiers.fresh(f"{part.name}_conditions") if needs else None
            )

    def constant(self, part: e.Table | e.Constant | e.Number) -> str:
        """The identifier of one of the model's matrices, vectors or parameters."""
        value: Matrix | Vector | Fraction
        match part:
            case e.Table(_, value) | e.Constant(_, value) | e.Number(value):
                known = self._constants.setdefault(part.name or "", [])
        for other, name in known:
            if other is value or other == value:
                return name
        name = self._identifiers.fresh(part.name or "")
        known.append((value, name))
        if isinstance(value, Fraction):
            self.parameters.append(f"Definition {name} : R := {_literal(value).text}.")
        elif isinstance(value, Matrix):
            self.numbers.append(f"Definition {name} : table := {syntax.matrix(value)}.")
        else:
            self.numbers.append(f"Definition {name} : numbers := {syntax.vector(value)}.")
        return name

    def function(self, function: e.Unary) -> Term:
        if function.name == "abs":
            return Term("Rabs")
        if function.name == "leaky_relu":
            return _applied("leaky_relu", _literal(function.negative_slope))
        formula = FUNCTIONS[function.name].gallina
        if known := re.fullmatch(r"(\w+) y", formula):
            return Term(known[1])
        self.functions[function.name] = f"Definition {function.name} (y : R) : R := {formula}."
        return Term(function.name)

    def callee(self, definition: e.Definition) -> tuple[str, str | None]:
        """The identifiers of a definition and of its conditions. Prints both on first use."""
        name, needs = self._defined[definition], self._needs[definition]
        if not any(text.startswith(f"Definition {name} ") for _, text in self.definitions):
            own = (self, definition.parameters, definition.bindings)
            _Body(*own).define(name, definition.result)
            if needs:
                _Body(*own).define_conditions(needs, [definition.result])
        return name, needs

    def local_identifiers(self) -> Identifiers:
        return Identifiers(self._identifiers.taken)


class _Body:
    """One definition. With no parameters of its own, it is a function of the state and of d."""

    def __init__(
        self, file: Gallina, parameters: Sequence[e.Variable], bindings: Sequence[e.Binding]
    ) -> None:
        self.file, self.bindings = file, bindings
        identifiers = file.local_identifiers()
        if parameters:
            identifiers.taken.remove("d")  # the loop's own d is out of sight here
        variables = [*parameters, *(binding.variable for binding in bindings)]
        users_first = sorted(variables, key=lambda variable: not variable.is_scalar)
        self.names = {variable: identifiers.fresh(variable.name) for variable in users_first}
        self.parameters = " ".join(self.names[p] for p in parameters) or "state d"
        self.point = identifiers.fresh("point")
        self.used: set[e.Variable] = set()
        self.scope = "R" if bindings and all(b.variable.is_scalar for b in bindings) else "vector"

    def define(self, name: str, result: e.Expression) -> None:
        if not isinstance(result, e.Entries):
            self.scope = "vector"
        self._finish(name, "vector", self.vector(result).text)

    def define_conditions(self, name: str, results: Sequence[e.Expression]) -> None:
        parts = [*(binding.value for binding in self.bindings), *results]
        groups: list[list[str] | str] = []
        for is_list, text in (need for part in parts for need in self.needs(part)):
            if is_list:
                groups.append(text)
            elif groups and isinstance(groups[-1], list):
                groups[-1].append(text)
            else:
                groups.append([text])
        lists = (g if isinstance(g, str) else "[" + ";\n   ".join(g) + "]" for g in groups)
        self._finish(name, "list Prop", " ++\n  ".join(lists) or "[]")

    def _finish(self, name: str, sort: str, result: str) -> None:
        lines = [f"{result}."]
        for binding in reversed(self.bindings):
            variable, value = binding.variable, binding.value
            if variable in self.used:
                if variable.is_scalar:
                    assert isinstance(value, e.Entries)
                    text = self._in_reals(self.scalar(value.scalars[0]))
                else:
                    text = self.vector(value).text
                lines.insert(0, f"let {self.names[variable]} := {text} in")
        head = f"Definition {name} ({self.parameters} : vector) : {sort} :="
        self.file.definitions.append((self.scope, "\n  ".join([head, *lines])))

    def _in_reals(self, term: Term) -> str:
        is_plain = re.fullmatch(r"[\w' ]+", term.text)
        return term.text if self.scope == "R" or is_plain else f"({term.text})%R"

    def vector(self, expression: e.Expression) -> Term:
        if self.scope == "R" and not isinstance(expression, e.Entries | e.Variable):
            self.scope = "vector"
            term = self.vector(expression)
            self.scope = "R"
            return Term(f"({term.text})%vector")
        file, equations, vector = self.file, self.file.equations, self.vector
        match expression:
            case e.Part(operand, start, count) if operand is equations.state:
                return Term(f"part {start} {count} state", _APPLIED)
            case e.Variable() if expression in (equations.state, equations.d):
                name = "state" if expression is equations.state else "d"
                return Term(f"part 0 {expression.size} {name}", _APPLIED)
            case e.Variable():
                self.used.add(expression)
                name = self.names[expression]
                return Term(f"[{name}]" if expression.is_scalar else name)
            case e.Constant():
                return Term(f"reals {file.constant(expression)}", _APPLIED)
            case e.Entries(scalars):
                texts = [self.scalar(scalar).text for scalar in scalars]
                text = (";\n   " if sum(map(len, texts)) > 60 else "; ").join(texts)
                return Term(f"[{text}]" if self.scope == "R" or not texts else f"[{text}]%R")
            case e.Product(table, operand):
                return Term(f"{file.constant(table)} @ {vector(operand).within(_PREFIX)}", _PREFIX)
            case e.Part(operand, start, count):
                return _applied(f"part {start} {count}", vector(operand))
            case e.Stack(top, bottom):
                below = vector(bottom)
                rest = below.text if isinstance(bottom, e.Stack) else below.within(_PREFIX)
                return Term(f"{vector(top).within(_PREFIX)} ++ {rest}", _LIST)
            case e.Entrywise(operator, left, right):
                return _infix(operator, self.operand(left), self.operand(right))
            case e.Quotient(operand, divisors):
                return _infix("/", self.operand(operand), self.operand(divisors))
            case e.Neurons(functions, inputs, None) if len(set(functions)) == 1:
                return _applied("map", file.function(functions[0]), vector(inputs))
            case e.Neurons(functions, inputs, coupling):
                listed = Term(syntax.listed(file.function(f).text for f in functions))
                if coupling is None:
                    return _applied("each", listed, vector(inputs))
                return _applied("in_turn", listed, Term(file.constant(coupling)), vector(inputs))
            case e.Clip(operand, high, low):
                least = self.operand(low) if low else Term(f"- {vector(high).text}", _PREFIX)
                return _applied("clip_each", vector(operand), least, self.operand(high))
            case e.Call(definition, arguments):
                return _applied(file.callee(definition)[0], *map(self.operand, arguments))
            case e.Sampled():
                return self._sampling("sampled", expression)
        raise TypeError(expression)

    def operand(self, expression: e.Expression) -> Term:
        """Where Coq expects a vector, it reads a list of numbers as one."""
        if isinstance(expression, e.Constant):
            return Term(self.file.constant(expression))
        return self.vector(expression)

    def _at_point(self, function: str, plant: e.Sampled) -> str:
        return _applied(function, Term(self.point), *map(self.vector, plant.held)).text

    def _sampling(self, word: str, plant: e.Sampled) -> Term:
        derivative = self._at_point(self.file.callee(plant.derivative)[0], plant)
        period = self.scalar(plant.period).within(_ATOM)
        head = f"{word} {plant.scheme} {period} {plant.substeps}"
        return _applied(head, Term(f"(fun {self.point} => {derivative})"), self.vector(plant.x))

    def scalar(self, scalar: e.Scalar) -> Term:
        value = self.scalar
        match syntax.with_signed_numbers(scalar):
            case e.Number(number, name) as constant:
                return Term(self.file.constant(constant)) if name else _literal(number)
            case e.Entry(variable, _) if variable.is_scalar:
                self.used.add(variable)
                return Term(self.names[variable])
            case e.Entry(variable, index):
                return _applied(f"entry {index}", self.vector(variable))
            case e.Operation("min" | "max" as operator, left, right):
                return _applied(f"R{operator}", value(left), value(right))
            case e.Operation(operator, left, right):
                return _infix(operator, value(left), value(right))
            case e.Negation(operand):
                return Term(f"- {value(operand).within(_APPLIED)}", _PREFIX)
            case e.Power(base, exponent):
                return Term(f"{value(base).within(_ATOM)} ^ {exponent}", _POWER)
            case e.Application(function, _) if function.name == "pi":
                return Term("PI")
            case e.Application(function, argument):
                return _applied(self.file.function(function).text, value(argument))
            case e.Clamp(operand, low, high):
                return _applied("clip", value(operand), value(low), value(high))
        raise TypeError(scalar)

    def needs(self, part: e.Piece) -> Iterator[tuple[bool, str]]:
        """Each condition, in the order of evaluation, or with True a whole list of them."""
        if isinstance(part, e.Definition):
            return
        for inner in e.pieces(part):
            yield from self.needs(inner)
        match part:
            case e.Operation("/", _, divisor):
                yield False, self._in_reals(Term(f"{self.scalar(divisor).text} <> 0"))
            case e.Application(function, argument) if domain := syntax.domain(function):
                y = self.scalar(argument).within(_ATOM)
                yield False, self._in_reals(Term(y.join(re.split(r"\by\b", domain))))
            case e.Call(definition, arguments) if needs := self.file.callee(definition)[1]:
                yield True, _applied(needs, *map(self.vector, arguments)).text
            case e.Sampled(derivative=derivative):
                needs = self.file.callee(derivative)[1]
                there = f"({self._at_point(needs, part)})" if needs else "[]"
                points = self._sampling("visited", part).text
                yield False, f"Forall (fun {self.point} => all_hold {there})\n     ({points})"


def has_conditions(equations: Equations) -> bool:
    """Is there a quotient, or a function that is not defined everywhere?"""
    return any(map(_can_be_undefined, _all_parts(_roots(equations))))


def _roots(equations: Equations) -> list[e.Expression]:
    return [*(binding.value for binding in equations.bindings), *equations.results]


def _all_parts(roots: Sequence[e.Piece]) -> Iterator[e.Piece]:
    """All that the roots are made of, each piece once, and after its own pieces."""
    seen: set[e.Piece] = set()

    def visit(part: e.Piece) -> Iterator[e.Piece]:
        if part not in seen:
            seen.add(part)
            for inner in e.pieces(part):
                yield from visit(inner)
            yield part

    for root in roots:
        yield from visit(root)


def _can_be_undefined(part: e.Piece) -> bool:
    if isinstance(part, e.Application):
        return syntax.domain(part.function) is not None
    return isinstance(part, e.Operation) and part.operator == "/"


def _lists_a_condition(part: e.Piece) -> bool:
    return isinstance(part, e.Sampled) or _can_be_undefined(part)
