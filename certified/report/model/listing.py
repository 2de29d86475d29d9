"""A model's equations as typeset lines, from which a reader can rebuild the loop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate

from certified.functions import FUNCTIONS
from certified.model import expressions as e
from certified.model.loop import Model, Signal
from certified.numerals import show_exactly
from certified.report.model import mathml as m
from certified.report.model.definitions import meaning_of, stages_of
from certified.report.model.mathml import Formula
from certified.report.model.symbols import Symbols, symbol

Numbers = e.Table | e.Constant | e.Number

_SIGNS = {"+": "+", "-": m.MINUS}
_ENTRYWISE_TIMES, _ENTRYWISE_OVER = "\N{CIRCLED DOT OPERATOR}", "\N{CIRCLED DIVISION SLASH}"
_OWN_FUNCTIONS = (*FUNCTIONS, "abs", "min", "max", "clip", "leaky_relu")


@dataclass(frozen=True)
class Line:
    formula: Formula
    is_renaming: bool = False
    """Such lines are short, and share a row."""


@dataclass(frozen=True)
class Block:
    """The lines that define a function. The last one gives its value."""

    name: str
    head: Formula
    lines: list[Line]


@dataclass(frozen=True)
class Group:
    """A vector, and the signals that are its entries."""

    symbol: Formula
    kind: str
    signals: Sequence[Signal] = ()


@dataclass
class Listing:
    groups: list[Group] = field(default_factory=list)
    step: list[Line] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    functions: dict[str, Formula] = field(default_factory=dict)
    """The definitions of those that a reader may not know."""
    numbers: list[tuple[Formula, Numbers]] = field(default_factory=list)
    notation: set[str] = field(default_factory=set)
    """The conventions that are used, and so must be explained."""


def list_equations(model: Model) -> Listing:
    return _Typesetter(model).listing


def walk(*roots: e.Piece) -> Iterator[e.Piece]:
    """All that the roots are made of, each piece once, in the order in which they are read."""
    seen, waiting = set(), list(reversed(roots))
    while waiting:
        if (piece := waiting.pop()) not in seen:
            seen.add(piece)
            yield piece
            waiting += reversed(list(e.pieces(piece)))


def _value_of(numbers: Numbers) -> object:
    if isinstance(numbers, e.Table):
        return numbers.matrix
    return numbers.values if isinstance(numbers, e.Constant) else numbers.value


class _Typesetter:
    """What all the definitions of one model share."""

    def __init__(self, model: Model) -> None:
        self.model, self.listing, self.symbols = model, Listing(), Symbols()
        self.named: dict[e.Piece, Formula] = {}
        self._callees: dict[object, Formula] = {}
        self.symbols.fresh("pi", "scalar")
        for name in _OWN_FUNCTIONS:
            self.symbols.fresh(name, "function")
        # The model's numbers are named first, so that no local name hides one.
        self._name_numbers()
        _Step(self).write()

    def _name_numbers(self) -> None:
        equations = self.model.equations
        known: dict[str, list[Numbers]] = {}
        for piece in walk(*(binding.value for binding in equations.bindings), *equations.results):
            if isinstance(piece, Numbers) and piece.name:
                alike = known.setdefault(piece.name, [])
                if same := next((p for p in alike if _value_of(p) == _value_of(piece)), None):
                    self.named[piece] = self.named[same]
                    continue
                is_scalar = isinstance(piece, e.Number)
                self.named[piece] = self.symbols.fresh(
                    piece.name, "scalar" if is_scalar else "vector"
                )
                self.listing.numbers.append((self.named[piece], piece))
                alike.append(piece)

    def function(self, name: str) -> Formula:
        if name not in self.listing.functions and (meaning := meaning_of(name)):
            arguments, result = meaning
            scope = _Scope(self, arguments)
            head = m.applied(symbol(name, "function"), *map(scope.vector, arguments))
            self.listing.functions[name] = m.equation(head, scope.scalar(result))
        return symbol(name, "function")

    def callee(self, definition: e.Definition) -> Formula:
        if definition not in self._callees:
            name = self._callees[definition] = self.symbols.fresh(definition.name, "function")
            scope = _Scope(self, definition.parameters, definition.bindings)
            head = m.applied(name, *scope.arguments(*definition.parameters))
            self.listing.blocks.append(Block(definition.name, head, scope.lines))
            scope.bind_all()
            scope.lines.append(Line(m.equation(head, scope.result_of(definition))))
        return self._callees[definition]

    def scheme(self, plant: e.Sampled) -> Formula:
        """The function that takes one of the plant's substeps."""
        if plant not in self._callees:
            name = self._callees[plant] = self.symbols.fresh(plant.scheme, "function")
            parameters = [e.Variable(v.name, v.size) for v in plant.derivative.parameters]
            scope = _Scope(self, parameters)
            x, *held = scope.arguments(*parameters)
            head = m.applied(name, x, *held)
            self.listing.blocks.append(Block(plant.scheme, head, scope.lines))
            h, period = scope.symbols.fresh("h", "scalar"), scope.scalar(plant.period)
            if plant.substeps > 1:
                period = m.fraction(period, m.number(str(plant.substeps)))
            derivative = self.callee(plant.derivative)
            *stages, result = stages_of(
                plant.scheme, lambda at: m.applied(derivative, at, *held), x, h, scope.symbols
            )
            lines = [m.equation(h, period), *stages, m.equation(head, result)]
            scope.lines += map(Line, lines)
        return self._callees[plant]


class _Scope:
    """The lines of one definition."""

    def __init__(
        self,
        shared: _Typesetter,
        parameters: Sequence[e.Variable],
        bindings: Sequence[e.Binding] = (),
    ) -> None:
        self.shared, self.notation = shared, shared.listing.notation
        self.bindings = [binding for binding in bindings if binding.variable.size]
        self.symbols, self.lines = Symbols(shared.symbols), list[Line]()
        self.names = {
            v: self.symbols.fresh(v.name, "scalar" if v.is_scalar else "vector")
            for v in (*parameters, *(binding.variable for binding in bindings))
        }

    def bind_all(self) -> None:
        for binding in self.bindings:
            name, value = self.names[binding.variable], binding.value
            is_renaming = isinstance(value, e.Entries) and isinstance(value.scalars[0], e.Entry)
            if isinstance(value, e.Neurons):
                right = self._neurons(value, name)
            else:
                right = self.vector(value)
            self.lines.append(Line(m.equation(name, right), is_renaming and value.size == 1))

    def result_of(self, definition: e.Definition) -> Formula:
        """A plant's formulas each get a line, under the name of their state."""
        if not isinstance(definition.result, e.Entries) or definition.name == "output":
            return self.vector(definition.result)
        names, own = [], Symbols()
        signals = self.shared.model.signals
        for signal, scalar in zip(signals, definition.result.scalars, strict=False):
            state = own.fresh(signal.name, "scalar")
            if definition.name == "derivative":
                d = m.token("mi", "d", "differential")
                top, bottom = ((*d.atoms, *of.atoms) for of in (state, symbol("t", "scalar")))
                names.append(m.fraction(Formula(top), Formula(bottom)))
            else:
                names.append(m.marked(state, "+"))
            self.lines.append(Line(m.equation(names[-1], self.scalar(scalar))))
        return self.stack(names)

    def arguments(self, *values: e.Expression) -> list[Formula]:
        """A loop with no input passes an empty one, which is left out."""
        return [self.vector(value) for value in values if value.size]

    def stack(self, parts: Sequence[Formula]) -> Formula:
        if len(parts) == 1:
            return parts[0]
        self.notation.add("stack")
        return m.bracketed(m.listed(parts, ";") if parts else m.token("mtext", ""))

    def part(self, of: e.Expression, start: int, count: int) -> Formula:
        if isinstance(of, e.Part):
            return self.part(of.operand, of.start + start, count)
        if isinstance(of, e.Entries):
            return self.stack([self.scalar(item) for item in of.scalars[start : start + count]])
        if count == of.size:
            return self.vector(of)
        self.notation.add("index")
        return m.indexed(self.vector(of), start, count)

    def vector(self, expression: e.Expression) -> Formula:
        shared, vector = self.shared, self.vector
        match expression:
            case e.Variable():
                return self.names[expression] if expression.size else self.stack([])
            case e.Constant():
                return shared.named[expression]
            case e.Entries():
                return self.part(expression, 0, expression.size)
            case e.Part(operand, start, count):
                return self.part(operand, start, count)
            case e.Stack():
                return self.stack([vector(part) for part in _unstacked(expression)])
            case e.Product(table, operand):
                return m.infix(shared.named[table], m.TIMES, vector(operand), m.PRODUCT)
            case e.Entrywise("*", left, right):
                self.notation.add("entrywise")
                return m.infix(vector(left), _ENTRYWISE_TIMES, vector(right), m.PRODUCT)
            case e.Entrywise(sign, left, right):
                return m.infix(vector(left), _SIGNS[sign], vector(right), m.SUM)
            case e.Quotient(operand, divisors):
                self.notation.add("entrywise")
                return m.infix(vector(operand), _ENTRYWISE_OVER, vector(divisors), m.PRODUCT)
            case e.Neurons(_, _, None):
                return self._neurons(expression, None)
            case e.Neurons():
                name = self.symbols.fresh("s", "vector")
                self.lines.append(Line(m.equation(name, self._neurons(expression, name))))
                return name
            case e.Clip(operand, high, low):
                least = m.negated(vector(high)) if low is None else vector(low)
                return m.applied(shared.function("clip"), vector(operand), least, vector(high))
            case e.Call(definition, arguments):
                return m.applied(shared.callee(definition), *self.arguments(*arguments))
            case e.Sampled():
                return self._sampled(expression)
        raise TypeError(expression)

    def _sampled(self, plant: e.Sampled) -> Formula:
        function = self.shared.scheme(plant)
        if plant.substeps > 1:
            self.notation.add("substeps")
            function = m.raised(function, m.number(str(plant.substeps)))
        return m.applied(function, *self.arguments(plant.x, *plant.held))

    def _neurons(self, neurons: e.Neurons, own: Formula | None) -> Formula:
        inputs, distinct = self.vector(neurons.inputs), set(neurons.functions)
        if neurons.coupling is not None and own is not None:
            self.notation.add("coupling")
            fed = m.infix(self.shared.named[neurons.coupling], m.TIMES, own, m.PRODUCT)
            inputs = m.infix(inputs, "+", fed, m.SUM)
        if len(distinct) == 1:
            return self._applied(neurons.functions[0], inputs)
        name, y = self.symbols.fresh("sigma", "function"), self.symbols.fresh("w", "vector")
        self.notation.add("index")
        each = [self._applied(f, m.indexed(y, i)) for i, f in enumerate(neurons.functions)]
        self.lines.append(Line(m.equation(m.applied(name, y), self.stack(each))))
        return m.applied(name, inputs)

    def _applied(self, function: e.Unary, argument: Formula) -> Formula:
        match function.name:
            case "linear":
                return argument
            case "pi":
                return symbol("pi", "scalar")
            case "sqrt":
                return m.root(argument)
            case "square":
                return m.raised(argument, m.number("2"))
            case "reciprocal":
                return m.fraction(m.number("1"), argument)
            case "leaky_relu":
                slope = _literal(function.negative_slope)
                return m.applied(self.shared.function("leaky_relu"), argument, slope)
        return m.applied(self.shared.function(function.name), argument)

    def scalar(self, scalar: e.Scalar) -> Formula:
        value = self.scalar
        match scalar:
            case e.Number(number, name):
                return self.shared.named[scalar] if name else _literal(number)
            case e.Entry(variable, index):
                return self.part(variable, index, 1)
            case e.Operation("min" | "max" as name, left, right):
                return m.applied(self.shared.function(name), value(left), value(right))
            case e.Operation("*" | "/" as sign, e.Negation(left), right):
                return m.negated(value(e.Operation(sign, left, right)))
            case e.Operation("/", left, right):
                return m.fraction(value(left), value(right))
            case e.Operation("*", left, right):
                return m.infix(value(left), m.DOT, value(right), m.PRODUCT)
            case e.Operation(sign, left, right):
                return m.infix(value(left), _SIGNS[sign], value(right), m.SUM)
            case e.Negation(operand):
                return m.negated(value(operand))
            case e.Power(base, exponent):
                return m.raised(value(base), m.number(str(exponent)))
            case e.Application(function, argument):
                return self._applied(function, value(argument))
            case e.Clamp(operand, low, high):
                return m.applied(self.shared.function("clip"), *map(value, (operand, low, high)))
        raise TypeError(scalar)


class _Step(_Scope):
    """The loop's own lines. Its state goes by the names of its parts, such as x and x_i."""

    def __init__(self, shared: _Typesetter) -> None:
        self.equations = equations = shared.model.equations
        state = equations.state
        starts = {b.variable: _start_in(state, b.value) for b in equations.bindings}
        parts = {v: start for v, start in starts.items() if start is not None and v.size}
        self.parts = sorted(parts, key=parts.__getitem__)
        ends = list(accumulate((part.size for part in self.parts), initial=0))
        if [*sorted(parts.values()), state.size] != ends:
            self.parts, ends = [state], [0, state.size]
        self.spans = dict(zip(self.parts, map(range, ends, ends[1:]), strict=True))
        others = [binding for binding in equations.bindings if binding.variable not in self.parts]
        super().__init__(shared, [*self.parts, equations.d], others)

    def part(self, of: e.Expression, start: int, count: int) -> Formula:
        if of is not self.equations.state or of in self.spans:
            return super().part(of, start, count)
        pieces = []
        for part, span in self.spans.items():
            if shared := range(max(start, span.start), min(start + count, span.stop)):
                pieces.append(super().part(part, shared.start - span.start, len(shared)))
        return self.stack(pieces)

    def write(self) -> None:
        equations, listing, signals = self.equations, self.shared.listing, self.shared.model.signals
        listing.step = self.lines
        for part, span in self.spans.items():
            listing.groups.append(Group(self.names[part], "state", signals[span.start : span.stop]))
        if equations.d.size:
            listing.groups.append(Group(self.names[equations.d], "disturbance"))
        self.bind_all()
        self._write_next()
        for kind, value in (("output", equations.outputs), ("input", equations.inputs)):
            if value.size:
                entries = [signal for signal in signals if signal.kind == kind]
                listing.groups.append(Group(self._named(f"{kind}s", value), kind, entries))
        if equations.performance.size:
            listing.groups.append(Group(self._named("z", equations.performance), "performance"))

    def _write_next(self) -> None:
        """Part by part, where the next state is made that way."""
        waiting, pieces = list[e.Variable](), list[e.Expression]()
        following = _unstacked(self.equations.next)
        for part in self.parts:
            waiting.append(part)
            size = sum(item.size for item in waiting)
            while sum(piece.size for piece in pieces) < size:
                pieces.append(next(following))
            if sum(piece.size for piece in pieces) == size:
                left = self.stack([m.marked(self.names[item], "+") for item in waiting])
                right = self.stack(list(map(self.vector, pieces)))
                self.lines.append(Line(m.equation(left, right)))
                waiting, pieces = [], []

    def _named(self, name: str, value: e.Expression) -> Formula:
        if isinstance(value, e.Variable):
            return self.vector(value)
        own = self.symbols.fresh(name, "vector")
        self.lines.append(Line(m.equation(own, self.vector(value))))
        return own


def _start_in(state: e.Variable, value: e.Expression) -> int | None:
    """Where the value begins in the state, if it is just a part of it."""
    if not isinstance(value, e.Part):
        return 0 if value is state else None
    start = _start_in(state, value.operand)
    return None if start is None else start + value.start


def _unstacked(expression: e.Expression) -> Iterator[e.Expression]:
    if isinstance(expression, e.Stack):
        yield from _unstacked(expression.top)
        yield from _unstacked(expression.bottom)
    else:
        yield expression


def _literal(value: Fraction) -> Formula:
    return m.number(show_exactly(value))
