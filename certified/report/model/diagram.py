"""One step of the loop as a diagram: a row for each layer, in the order of computation.

Lines join each row to the one above it, and arcs on the left come from earlier rows. So the
layout is the same for a chain, a gated cell and any other graph, and fits a phone.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from certified.model import expressions as e
from certified.model.equations import Equations
from certified.model.fields import counted
from certified.report.model.listing import walk
from certified.report.model.symbols import spelling

Sources = dict[int, bool]
"""The rows that a value is computed from, and whether each passes through a matrix."""
Shape = Literal["signal", "neuron", "block"]

WIDTH = 350
_MIDDLE, _PITCH, _RISE, _TOP, _RADIUS = 128, 17, 46, 22, 5.5
_MOST_CIRCLES, _MOST_ROWS, _MOST_CHARACTERS = 8, 22, 22
_BLOCK_WIDTH = 96


@dataclass(frozen=True)
class Row:
    name: str
    words: str
    size: int
    shape: Shape
    sources: Sources = field(default_factory=dict)

    @property
    def label(self) -> tuple[str, str]:
        return spelling(self.name)

    @property
    def caption(self) -> str:
        is_short = len(self.words) <= _MOST_CHARACTERS
        return self.words if is_short else self.words[: _MOST_CHARACTERS - 1] + "…"

    @property
    def circles(self) -> list[float]:
        """Where they are across. A long row has a gap in the middle, for an ellipsis."""
        if self.shape == "block":
            return []
        slots = min(self.size, _MOST_CIRCLES - (self.size > _MOST_CIRCLES))
        places = [_MIDDLE + _PITCH * (i - (slots - 1) / 2) for i in range(slots)]
        return [x for x in places if self.size <= _MOST_CIRCLES or x != _MIDDLE]

    @property
    def is_cut(self) -> bool:
        return self.shape != "block" and self.size > _MOST_CIRCLES

    @property
    def left(self) -> float:
        return self.circles[0] - _RADIUS if self.circles else _MIDDLE - _BLOCK_WIDTH / 2


@dataclass(frozen=True)
class Diagram:
    """The first row is the state, and the last one the next state. Its lengths are pixels."""

    rows: Sequence[Row]
    width, middle, radius, block_width = WIDTH, _MIDDLE, _RADIUS, _BLOCK_WIDTH

    @property
    def height(self) -> int:
        return self.y(len(self.rows) - 1) + _TOP + 6

    def y(self, row: int) -> int:
        return _TOP + _RISE * row

    @property
    def links(self) -> str:
        """Path data: all to all through a matrix, and otherwise entry to entry or as one line."""
        lines = []
        for i, row in enumerate(self.rows):
            if i - 1 in row.sources:
                above = self.rows[i - 1]
                tops, bottoms = above.circles or [_MIDDLE], row.circles or [_MIDDLE]
                pairs = [(a, b) for a in tops for b in bottoms]
                if above.circles and row.circles and not row.sources[i - 1]:
                    pairs = [(a, a) for a in (tops if above.size == row.size else [_MIDDLE])]
                lines += [f"M{a:g} {self.y(i - 1)}L{b:g} {self.y(i)}" for a, b in pairs]
        return "".join(lines)

    @property
    def arcs(self) -> str:
        """Path data, with arrowheads, for what a row reads from further up."""
        arcs = []
        for i, row in enumerate(self.rows):
            for j in row.sources:
                if j < i - 1:
                    out, end = 16 + 70 / (i - j), row.left - 2
                    start = f"M{self.rows[j].left - 2:g} {self.y(j) + 2}"
                    bend = f"C{out:.0f} {self.y(j) + 10} {out:.0f} {self.y(i)} {end:g} {self.y(i)}"
                    arcs.append(f"{start}{bend}m-6-3.5l6 3.5-6 3")
        return "".join(arcs)

    @property
    def feedback(self) -> str:
        """Path data from the next state back to the state."""
        top, bottom = self.y(0), self.y(len(self.rows) - 1)
        up = f"M{_MIDDLE} {bottom + 9}v12H18V{top - 20}H{_MIDDLE}"
        return f"{up}v11m-3.5-6l3.5 6 3.5-6"


def diagram_of(equations: Equations) -> Diagram:
    n, builder = equations.state.size, _Builder(equations.d)
    known = {equations.state: builder.add(Row("state", counted(n, "value"), n, "signal"))}
    builder.bind(equations.bindings, known)
    sources = builder.sources(equations.next, known)
    builder.add(Row("next state", counted(n, "value"), n, "signal", sources))
    return Diagram(_shortened(builder.rows))


class _Builder:
    def __init__(self, d: e.Variable) -> None:
        self.rows: list[Row] = []
        self.d = d

    @cached_property
    def disturbances(self) -> Sources:
        """Their row comes just before the first that reads them."""
        size = self.d.size
        return self.add(Row("d", counted(size, "uncertain value"), size, "signal")) if size else {}

    def add(self, row: Row) -> Sources:
        self.rows.append(row)
        return {len(self.rows) - 1: False}

    def bind(self, bindings: Sequence[e.Binding], known: dict[e.Variable, Sources]) -> None:
        for variable, value in ((binding.variable, binding.value) for binding in bindings):
            before = len(self.rows)
            known[variable] = sources = self.sources(value, known)
            if not sources or _is_rearranged(value):
                continue
            if len(self.rows) > before and sources == {len(self.rows) - 1: False}:
                self.rows[-1] = replace(self.rows[-1], name=variable.name)
            else:
                words = _functions_in(value) or counted(value.size, "value")
                known[variable] = self.add(Row(variable.name, words, value.size, "signal", sources))

    def sources(self, value: e.Piece, known: Mapping[e.Variable, Sources]) -> Sources:
        match value:
            case e.Variable():
                return self.disturbances if value is self.d else known.get(value, {})
            case e.Product(_, operand):
                return dict.fromkeys(self.sources(operand, known), True)
            case e.Neurons(functions, inputs) if any(f.name != "linear" for f in functions):
                counts = Counter(function.name for function in functions)
                words = ", ".join(f"{count} {name}" for name, count in counts.items())
                return self.add(Row("", words, value.size, "neuron", self.sources(inputs, known)))
            case e.Clip(operand):
                words = counted(value.size, "clipped value")
                return self.add(Row("", words, value.size, "neuron", self.sources(operand, known)))
            case e.Call(definition, arguments, at_constants):
                return {} if at_constants else self._called(definition, arguments, known)
            case e.Sampled(_, derivative, x, held):
                slope = self._called(derivative, (x, *held), known)
                return slope if _is_formulas(derivative) else _joined(slope, self.sources(x, known))
        return _joined(*(self.sources(piece, known) for piece in e.pieces(value)))

    def _called(
        self,
        definition: e.Definition,
        arguments: Sequence[e.Expression],
        known: Mapping[e.Variable, Sources],
    ) -> Sources:
        given = [self.sources(argument, known) for argument in arguments]
        if _is_formulas(definition):
            name = "output" if definition.name == "output" else "plant"
            words, size = _functions_in(definition), definition.result.size
            return self.add(Row(name, words, size, "block", _joined(*given)))
        inner = dict(zip(definition.parameters, given, strict=True))
        self.bind(definition.bindings, inner)
        return self.sources(definition.result, inner)


def _joined(*parts: Sources) -> Sources:
    return {row: any(part.get(row) for part in parts) for part in parts for row in part}


def _is_formulas(definition: e.Definition) -> bool:
    return isinstance(definition.result, e.Entries) and definition.result.size > 0


def _is_rearranged(value: e.Expression) -> bool:
    plain = e.Variable | e.Part | e.Stack | e.Entries | e.Entry
    return all(isinstance(piece, plain) for piece in walk(value))


def _functions_in(whole: e.Piece) -> str:
    applied = (piece.function.name for piece in walk(whole) if isinstance(piece, e.Application))
    return ", ".join(name for name in dict.fromkeys(applied) if name != "pi")


def _shortened(rows: list[Row]) -> list[Row]:
    """The middle of a deep graph becomes one block."""
    if len(rows) <= _MOST_ROWS:
        return rows
    first = _MOST_ROWS // 2
    count = len(rows) - _MOST_ROWS + 1
    inside = _joined(*(row.sources for row in rows[first : first + count]))
    middle = Row("…", f"{count} more layers", 0, "block", inside)
    kept = [*rows[:first], middle, *rows[first + count :]]

    def place(row: int) -> int:
        return min(row, first) if row < first + count else row - count + 1

    return [
        replace(row, sources={place(j): True for j in row.sources if place(j) < i})
        for i, row in enumerate(kept)
    ]
