"""A plant that is written as formulas."""

import re
from collections.abc import Sequence
from fractions import Fraction

from certified.errors import InputError
from certified.model import limits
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
from certified.model.feedback import Process
from certified.model.fields import Fields, counted
from certified.model.formulas import NAME, Term, named, number, parse
from certified.model.numbers import described, exact, number_text, quoted
from certified.model.signals import read_names

KEYS = "next derivative sampling_time scheme substeps output parameters definitions"
_SCHEMES: dict[Scheme, tuple[str, int]] = {"euler": ("Euler", 1), "rk4": ("Runge-Kutta (RK4)", 4)}
"""The name of each, and how often one step evaluates the derivative."""


def read_formula_plant(fields: Fields, plant: Fields) -> Process:
    plant.allow(*KEYS.split())
    if ("next" in plant) == ("derivative" in plant):
        raise plant.error("next", 'or "plant.derivative" must be given, and not both')
    key = "next" if "next" in plant else "derivative"
    texts = _texts(plant, key)
    outputs = _texts(plant, "output") if "output" in plant else []
    definitions = _definitions(plant)
    states = read_names(fields, "state", len(texts))
    if len(states) < len(texts):
        found = counted(len(texts), "formula")
        raise plant.error(key, f'has {found}, but "states" names {counted(len(states), "state")}')
    inputs = read_names(fields, "input", _inputs_used([*texts, *definitions.values()]))
    scope = _Scope(plant, states[: len(texts)], inputs)
    scope.read(definitions)
    terms = scope.formulas(key, texts)
    step = scope.definition(key, terms, scope.x, scope.u)
    seen = scope.formulas("output", outputs)
    for i, term in enumerate(seen):
        if used := [name for name in inputs if name in term.names]:
            cause = f"reads the input {quoted(used[0])}, but an output is a formula of the states"
            raise InputError(f"{_where(plant, f'output[{i}]')} {cause}")
    output = scope.definition("output", seen, scope.x)

    def measured(x: Variable, _: Variable | None) -> Expression:
        return output(x) if seen else NOTHING

    if key == "next":
        for unused in ("sampling_time", "scheme", "substeps"):
            if unused in plant:
                raise plant.error(unused, 'is given, but it acts only on "plant.derivative"')
        return Process(len(texts), len(inputs), len(seen), step, measured)
    scheme, period, substeps = _read_sampling(plant, scope.written(terms))

    def sampled(x: Variable, u: Variable) -> Expression:
        return Sampled(scheme, step, x, (u,), Number(period, "sampling_time"), substeps)

    return Process(len(texts), len(inputs), len(seen), sampled, measured, period)


def _read_sampling(plant: Fields, operations: int) -> tuple[Scheme, Fraction, int]:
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
    split = f" in {substeps} substeps" if substeps > 1 else ""
    plant.source.notes.append(
        f"The proof is about the sampled map, not the differential equation: the {name} map with"
        f" a step of {float(period):g}{split}, and the input held over each step."
    )
    return scheme, period, substeps


class _Scope:
    """The names that formulas may read."""

    def __init__(self, plant: Fields, states: Sequence[str], inputs: Sequence[str]) -> None:
        self.plant = plant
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

    def claim(self, name: str, role: str) -> None:
        if other := ("a constant" if name == "pi" else self.roles.get(name)):
            raise InputError(
                f"{self.plant.source.name}: {quoted(name)} names both {other} and {role}"
            )
        self.roles[name] = role

    def bind(self, name: str, term: Term) -> None:
        self.bindings[name], self.terms[name] = named(name, term)
        self.operations[name] = term.written

    def read(self, definitions: dict[str, str]) -> None:
        for name, value in _parameters(self.plant).items():
            self.claim(name, "a parameter")
            self.terms[name] = number(value, name)
        later = dict.fromkeys(definitions, "is not defined yet: a definition reads those before it")
        for name, text in definitions.items():
            self.claim(name, "a definition")
            self.bind(name, self.parse(f"definitions.{name}", text, later))

    def parse(self, key: str, text: str, later: dict[str, str]) -> Term:
        term = parse(text, self.terms, _where(self.plant, key), later)
        self.total += term.written
        if self.total > limits.OPERATIONS:
            cause = f"takes the plant past the limit of {limits.OPERATIONS} operations"
            raise InputError(f"{_where(self.plant, key)} {cause}")
        return term

    def formulas(self, key: str, texts: Sequence[str]) -> list[Term]:
        terms = [self.parse(f"{key}[{i}]", text, {}) for i, text in enumerate(texts)]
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

    def definition(self, name: str, terms: Sequence[Term], *parameters: Variable) -> Definition:
        bindings = tuple(self.bindings[name] for name in self.needed(terms))
        return Definition(name, parameters, bindings, Entries(tuple(t.scalar for t in terms)))


def _where(plant: Fields, key: str) -> str:
    return f"{plant.source.name}: {plant.prefix}{key}"


def _texts(plant: Fields, key: str) -> list[str]:
    items = plant.raw(key)
    items = items.tolist() if hasattr(items, "tolist") else items
    items = items if isinstance(items, list | tuple) else [items]
    if not 1 <= len(items) <= limits.ORDER:
        raise plant.error(key, f"has {len(items)} formulas, but 1 to {limits.ORDER} are expected")
    texts = [_text(item, _where(plant, f"{key}[{i}]")) for i, item in enumerate(items)]
    plant.document[key] = texts
    return texts


def _text(formula: object, where: str) -> str:
    if isinstance(formula, str):
        return str(formula)
    try:
        return number_text(exact(formula))
    except ValueError:
        raise InputError(f"{where} is {described(formula)}, but a formula is expected") from None


def _named_table(plant: Fields, key: str) -> Fields:
    if key not in plant:
        return Fields({}, plant.source)
    table = plant.table(key)
    if len(table.data) > limits.ORDER:
        raise plant.error(key, f"has more than the limit of {limits.ORDER} names")
    for name in table.data:
        if not NAME.fullmatch(plant.as_text(key, name)):
            cause = "a name is a letter, and then letters, digits or underscores"
            raise plant.error(key, f"has the name {quoted(name)}, but {cause}")
    return table


def _definitions(plant: Fields) -> dict[str, str]:
    table = _named_table(plant, "definitions")
    for name, formula in table.data.items():
        table.document[name] = _text(formula, _where(table, name))
    return table.document


def _parameters(plant: Fields) -> dict[str, Fraction]:
    table = _named_table(plant, "parameters")
    for name, value in table.data.items():
        if isinstance(value, list | tuple) and len(value) == 2:
            cause = "is a range, but uncertain parameters are not supported yet; give one number"
            raise table.error(name, cause)
    return {name: table.number(name) for name in table.data}


def _inputs_used(texts: Sequence[str]) -> int:
    """Without `inputs`, they are u1, u2, ... up to the last one that a formula reads."""
    names = (name for text in texts for name in NAME.findall(text[: limits.FORMULA]))
    return max((int(n[1:]) for n in names if re.fullmatch("u[1-9][0-9]{0,2}", n)), default=0)
