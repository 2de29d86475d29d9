"""The entries `disturbances` and `B_d`, and parameters that are known only within a range."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from certified.model import limits
from certified.model.arrays import Size
from certified.model.equations import Bindings, Disturbance, Equations
from certified.model.expressions import Entries, Entry, Number, Table, Variable, stacked
from certified.model.fields import Fields, counted
from certified.model.numbers import number_text, quoted
from certified.model.symbolic import plain

_RANGE = "a range [low, high]"


class Uncertainty:
    """All that a model gives as a range, and the vector `d` of those that can vary."""

    def __init__(self, declared: Sequence[Disturbance] = ()) -> None:
        self.declared = tuple(declared)
        self.varying = tuple(given for given in declared if given.low < given.high)
        self.d = Variable("d", len(self.varying))

    def values(self, d: Variable) -> Iterator[tuple[Disturbance, Entry | Number]]:
        """Each as an entry of this copy of `d`, or as a number if its range is one point."""
        places = {given.name: i for i, given in enumerate(self.varying)}
        for given in self.declared:
            place = places.get(given.name)
            yield given, Number(given.low, given.name) if place is None else Entry(d, place)


def named_table(fields: Fields, key: str) -> Fields:
    """A table whose keys are the user's own names, or SymPy symbols. Empty when missing."""
    if key not in fields:
        return Fields({}, fields.source)
    table = fields.table(key)
    if len(table.data) > limits.ORDER:
        raise fields.error(key, f"has more than the limit of {limits.ORDER} names")
    given, table.data = table.data, {plain(name): value for name, value in table.data.items()}
    if len(table.data) < len(given):
        raise fields.error(key, "has a name twice")
    if not all(fields.as_text(key, name).strip() for name in table.data):
        raise fields.error(key, "has an empty name")
    return table


def read_range(table: Fields, name: str) -> tuple[Fraction, Fraction]:
    value = plain(table.data[name])
    if isinstance(value, list | tuple):
        if any(end is None for end in value):
            raise table.error(name, "has an open end, but both ends of its range are needed")
        value = list(map(plain, value))
    table.data[name] = value
    if value is None or isinstance(value, Mapping):
        raise table.mistyped(name, _RANGE)
    if (count := len(table.peek(name, lambda shape: sorted(shape) == [1, 2]).entries)) != 2:
        raise table.error(name, f"holds {counted(count, 'number')}, but {_RANGE} is expected")
    low, high = table.vector(name, Size(2))
    if low > high:
        values = f"{number_text(low)} > {number_text(high)}"
        raise table.error(name, f"must be [low, high], but {values}")
    return low, high


def read_disturbances(fields: Fields) -> list[Disturbance]:
    """In the order of B_d's columns. Else by name, as JSON tools do not keep the keys' order."""
    table = named_table(fields, "disturbances")
    found = [Disturbance(name, *read_range(table, name)) for name in list(table.data)]
    return found if "B_d" in fields else sorted(found, key=lambda given: given.name)


def disturbed(
    fields: Fields,
    equations: Equations,
    uncertainty: Uncertainty,
    *,
    read: Collection[str],
    memory: int,
) -> Equations:
    """The equations with their `d`, and with B_d d added to the next state.

    The plant's formulas `read` some names. B_d may leave out the last `memory` states.
    """
    equations = replace(equations, d=uncertainty.d, disturbances=uncertainty.varying)
    added = [pair for pair in uncertainty.values(uncertainty.d) if not pair[0].is_parameter]
    if "B_d" not in fields:
        if idle := [given.name for given, _ in added if given.name not in read]:
            cause = 'but nothing lets it act: give "B_d", or use it in the plant\'s formulas'
            raise fields.error("disturbances", f"has {quoted(idle[0])}, {cause}")
        return equations
    if not added:
        raise fields.error("B_d", 'is given, but there are no "disturbances"')
    B_d = _read_B_d(fields, equations.state.size, memory, len(added))
    body = Bindings()
    named = (body.let_scalar(d.name, at) if isinstance(at, Entry) else at for d, at in added)
    push, rows = B_d @ Entries(tuple(named)), B_d.matrix.shape[0]
    if rows < equations.state.size:
        push = stacked(push, Entries((Number(Fraction(0)),) * memory))
    return replace(equations, bindings=equations.bindings + body.made, next=equations.next + push)


def _read_B_d(fields: Fields, states: int, memory: int, count: int) -> Table:
    columns = Size(count, f'"disturbances" has {counted(count, "name")}')
    rows = Size(states, f"the loop has {counted(states, 'state')}")
    if memory:
        sizes = (states * count, (states - memory) * count)
        found = len(fields.peek("B_d", lambda shape: shape[0] * shape[1] in sizes).entries)
        if found != sizes[0]:
            rows = Size(states - memory, f"the plant has {counted(states - memory, 'state')}")
    return Table("B_d", fields.matrix("B_d", rows, columns))
