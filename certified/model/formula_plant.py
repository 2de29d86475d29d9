"""A plant that is written as formulas."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from numbers import Real

import numpy as np

from certified.errors import InputError
from certified.model import limits
from certified.model.equations import Disturbance
from certified.model.expressions import (
    NOTHING,
    Binding,
    Definition,
    Entries,
    Entry,
    Expression,
    Number,
    Sampled,
    Scheme,
    Variable,
)
from certified.model.feedback_kind import Process
from certified.model.fields import Fields, counted
from certified.model.formulas import NAME, Term, named, names_read, number, parse
from certified.model.numbers import described, looks_like_number, number_text, parse_number, quoted
from certified.model.signals import listed_labels
from certified.model.symbolic import formula_text, is_symbolic, plain
from certified.model.uncertainty import Uncertainty, named_table, read_disturbances, read_range

_SCHEMES: dict[Scheme, tuple[str, int]] = {"euler": ("Euler", 1), "rk4": ("Runge-Kutta (RK4)", 4)}
"""The name of each, and how often one step evaluates the derivative."""


def read_formula_plant(fields: Fields, plant: Fields) -> Process:
    if ("next" in plant) == ("derivative" in plant):
        raise plant.error("next", 'or "plant.derivative" must be given, and not both')
    key = "next" if "next" in plant else "derivative"
    texts = _texts(plant, key)
    outputs = _texts(plant, "output") if "output" in plant else []
    (parameters, uncertain), definitions = _parameters(plant), _definitions(plant)
    uncertainty = Uncertainty([*read_disturbances(fields), *uncertain])
    if sum(map(len, (*texts, *outputs, *definitions.values()))) > limits.FORMULAS:
        raise fields.error("plant", f"has formulas past the limit of {limits.FORMULAS} characters")
    states = [label.name for label in listed_labels(fields, "state", len(texts))]
    if len(states) < len(texts):
        found = counted(len(texts), "formula")
        raise plant.error(key, f'has {found}, but "states" names {counted(len(states), "state")}')
    taken = {*states, *parameters, *definitions, *(given.name for given in uncertainty.declared)}
    labels = listed_labels(fields, "input", _inputs_read([*texts, *definitions.values()], taken))
    inputs = [label.name for label in labels]
    notes = tuple(
        f"In the plant's formulas, {quoted(label.name)} is the controller's output, before the"
        ' "scale" and "offset" with which it is shown and limited.'
        for label in labels
        if label.scale != 1 or label.offset
    )
    scope = _Scope(plant, states[: len(texts)], inputs, uncertainty)
    scope.read(parameters, definitions)
    terms = scope.formulas(key, texts)
    step, held = scope.definition(key, terms, scope.x, scope.u)
    seen = scope.formulas("output", outputs)
    for i, term in enumerate(seen):
        if used := [name for name in inputs if name in term.names]:
            cause = f"reads the input {quoted(used[0])}, but an output is a formula of the states"
            raise InputError(f"{_where(plant, f'output[{i}]')} {cause}")
    output, noise = scope.definition("output", seen, scope.x)

    def following(x: Variable, u: Variable) -> Expression:
        return step(x, u, *held)

    def measured(x: Variable, _: Variable | None) -> Expression:
        return output(x, *noise) if seen else NOTHING

    names = frozenset().union(*(term.names for term in (*terms, *seen)))
    sizes = len(texts), len(inputs), len(seen)
    process = Process(
        *sizes, following, measured, notes=notes, uncertainty=uncertainty, names=names
    )
    if key == "derivative":
        return sampled(plant, process, step, scope.written(terms), *held)
    for unused in ("sampling_time", "scheme", "substeps"):
        if unused in plant:
            raise plant.error(unused, 'is given, but it acts only on "plant.derivative"')
    return process


def sampled(
    plant: Fields, process: Process, derivative: Definition, operations: int, *d: Variable
) -> Process:
    """The input, and `d` if the derivative reads it, are held over a sample."""
    if "sampling_time" not in plant:
        raise plant.error("sampling_time", 'is missing: a "derivative" needs one')
    period = plant.number("sampling_time")
    if period <= 0:
        raise plant.error("sampling_time", "must be positive")
    if "scheme" not in plant:
        raise plant.error("scheme", 'is missing: give "euler" or "rk4"')
    scheme: Scheme = "euler" if plant.choice("scheme", _SCHEMES) == "euler" else "rk4"
    substeps = plant.whole("substeps", limits.SUBSTEPS) if "substeps" in plant else 1
    name, stages = _SCHEMES[scheme]
    if (total := operations * stages * substeps) > limits.OPERATIONS:
        cause = f"takes {total} operations in one sample, past the limit of {limits.OPERATIONS}"
        raise plant.error("derivative", cause)

    def step(x: Variable, u: Variable) -> Expression:
        return Sampled(scheme, derivative, x, (u, *d), Number(period, "sampling_time"), substeps)

    split = f" in {substeps} substeps" if substeps > 1 else ""
    held = "input and the uncertain values" if d else "input"
    note = (
        f"The proof is about the sampled map, not the differential equation: the {name} map with"
        f" a step of {float(period):.15g}{split}, and the {held} held over each step."
    )
    return replace(process, step=step, sampling_time=period, notes=(note, *process.notes))


class _Scope:
    """The names that formulas may read."""

    def __init__(
        self, plant: Fields, states: Sequence[str], inputs: Sequence[str], uncertainty: Uncertainty
    ) -> None:
        self.plant, self.uncertainty = plant, uncertainty
        self.d = Variable("d", uncertainty.d.size)
        self.x, self.u = Variable("x", len(states)), Variable("u", len(inputs))
        self.terms: dict[str, Term] = {}
        self.bindings: dict[str, Binding] = {}
        self.roles: dict[str, str] = {}
        self.operations: dict[str, int] = {}
        self.total = 0
        for vector, role, names in ((self.x, "a state", states), (self.u, "an input", inputs)):
            for i, name in enumerate(names):
                self.claim(name, role)
                self.bind(name, Term(Entry(vector, i)))
        for given, value in uncertainty.values(self.d):
            self.claim(given.name, "a parameter" if given.is_parameter else "a disturbance")
            if isinstance(value, Entry):
                self.bind(given.name, Term(value))
            else:
                fixed = number(value.value, given.name)
                self.terms[given.name] = replace(fixed, names=frozenset({given.name}))

    def claim(self, name: str, role: str) -> None:
        if other := ("a constant" if name == "pi" else self.roles.get(name)):
            raise InputError(
                f"{self.plant.source.name}: {quoted(name)} names both {other} and {role}"
            )
        self.roles[name] = role

    def bind(self, name: str, term: Term) -> None:
        self.bindings[name], self.terms[name] = named(name, term)
        self.operations[name] = term.written

    def read(self, parameters: dict[str, Fraction], definitions: dict[str, str]) -> None:
        for name, value in parameters.items():
            self.claim(name, "a parameter")
            self.terms[name] = number(value, name)
        for name in _in_order_of_use(self.plant, definitions):
            self.claim(name, "a definition")
            self.bind(name, self.parse(f"definitions.{name}", definitions[name]))

    def parse(self, key: str, text: str) -> Term:
        term = parse(text, self.terms, _where(self.plant, key))
        self.total += term.written
        if self.total > limits.OPERATIONS:
            cause = f"takes the plant past the limit of {limits.OPERATIONS} operations"
            raise InputError(f"{_where(self.plant, key)} {cause}")
        return term

    def formulas(self, key: str, texts: Sequence[str]) -> list[Term]:
        terms = [self.parse(f"{key}[{i}]", text) for i, text in enumerate(texts)]
        if sum(term.size for term in terms) > limits.OPERATIONS:
            cause = f"is past the limit of {limits.OPERATIONS} operations"
            raise self.plant.error(key, f"{cause}, with its definitions written out")
        return terms

    def needed(self, terms: Sequence[Term]) -> list[str]:
        names = frozenset().union(*(term.names for term in terms))
        return [name for name in self.bindings if name in names]

    def written(self, terms: Sequence[Term]) -> int:
        shared = sum(self.operations[name] for name in self.needed(terms))
        return shared + sum(term.written for term in terms)

    def definition(
        self, name: str, terms: Sequence[Term], *parameters: Variable
    ) -> tuple[Definition, tuple[Variable, ...]]:
        """With its further arguments: the loop's `d`, if the terms read any of it."""
        needed = self.needed(terms)
        bindings = tuple(self.bindings[name] for name in needed)
        result = Entries(tuple(term.scalar for term in terms))
        if {given.name for given in self.uncertainty.varying}.isdisjoint(needed):
            return Definition(name, parameters, bindings, result), ()
        return Definition(name, (*parameters, self.d), bindings, result), (self.uncertainty.d,)


def _in_order_of_use(plant: Fields, definitions: Mapping[str, str]) -> list[str]:
    """The graph must not depend on the order of a table's keys, which JSON tools do not keep."""
    reads = {name: names_read(text) & definitions.keys() for name, text in definitions.items()}
    sorter, order = TopologicalSorter(reads), []
    try:
        sorter.prepare()
    except CycleError as error:
        circle = " reads ".join(map(quoted, error.args[1][:-9:-1]))
        raise plant.error("definitions", f"goes in a circle: {circle}") from None
    while ready := sorted(sorter.get_ready()):
        order += ready
        sorter.done(*ready)
    return order


def _where(plant: Fields, key: str) -> str:
    return f"{plant.source.name}: {plant.prefix}{key}"


def _texts(plant: Fields, key: str) -> list[str]:
    items = plant.raw(key)
    items = items.tolist() if isinstance(items, np.ndarray) else items
    items = items if is_symbolic(items) and not items.is_Matrix else plain(items)
    items = items if isinstance(items, list | tuple) else [items]
    if not 1 <= len(items) <= limits.ORDER:
        raise plant.error(key, f"has {len(items)} formulas, but 1 to {limits.ORDER} are expected")
    texts = [_text(item, _where(plant, f"{key}[{i}]")) for i, item in enumerate(items)]
    plant.document[key] = texts
    return texts


def _text(formula: object, where: str) -> str:
    if is_symbolic(formula):
        formula = formula_text(formula, where)
    if isinstance(formula, str):
        if len(formula) > limits.FORMULA:
            raise InputError(f"{where} is longer than the limit of {limits.FORMULA} characters")
        return str(formula)
    if isinstance(formula, Real | Decimal) and not isinstance(formula, bool):
        return number_text(parse_number(formula, where))
    raise InputError(f"{where} is {described(formula)}, but a formula is expected")


def _named_table(plant: Fields, key: str) -> Fields:
    table = named_table(plant, key)
    for name in table.data:
        if not NAME.fullmatch(name):
            cause = "a name is a letter, and then letters, digits or underscores"
            raise plant.error(key, f"has the name {quoted(name)}, but {cause}")
    return table


def _definitions(plant: Fields) -> dict[str, str]:
    table = _named_table(plant, "definitions")
    for name, formula in table.data.items():
        table.document[name] = _text(formula, _where(table, name))
    return table.document


def _parameters(plant: Fields) -> tuple[dict[str, Fraction], list[Disturbance]]:
    """Those that are numbers, and by name those that are ranges."""
    table = _named_table(plant, "parameters")
    numbers, ranges = {}, []
    for name in list(table.data):
        table.data[name] = value = plain(table.data[name])
        if isinstance(value, str) and not looks_like_number(value):
            cause = 'but a number is expected; a formula belongs in "definitions"'
            raise table.error(name, f"is {quoted(value)}, {cause}")
        is_pair = isinstance(value, list | tuple) and len(value) == 2
        if is_pair or len(table.peek(name, lambda shape: shape == (1, 1)).entries) > 1:
            ranges.append(Disturbance(name, *read_range(table, name), is_parameter=True))
        else:
            numbers[name] = table.number(name)
    return numbers, sorted(ranges, key=lambda given: given.name)


def _inputs_read(texts: Sequence[str], taken: Collection[str]) -> int:
    """Without `inputs`, they are u1, u2, ... up to the last one that a formula reads."""
    read = {name for text in texts for name in names_read(text)}
    numbers = (int(n[1:]) for n in read if n not in taken and re.fullmatch("u[1-9][0-9]{0,2}", n))
    return max(numbers, default=0)
