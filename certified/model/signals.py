"""Names and units of states, outputs and inputs, and the requirements on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from certified.exact import ONE, ZERO
from certified.model import limits
from certified.model.arrays import Size
from certified.model.dynamics import unless_zero
from certified.model.entries import BOUNDS, BOX, REQUIREMENTS, SETTLED, SIGNAL, STATE
from certified.model.equations import Equations
from certified.model.expressions import Constant, Expression, summed
from certified.model.fields import Fields, counted, suggestion
from certified.model.loop import Box, Settling, Signal, SignalKind
from certified.model.lowering import Lowered
from certified.model.numbers import number_text, quoted
from certified.model.symbolic import plain

_LETTERS = {"state": "x", "output": "y", "input": "u"}


@dataclass(frozen=True)
class Label:
    """A signal is shown and limited as scale * value + offset."""

    kind: SignalKind
    index: int
    name: str
    unit: str = ""
    scale: Fraction = ONE
    offset: Fraction = ZERO


def read_labels(fields: Fields, equations: Equations, memory: int) -> list[Label]:
    """Of every state, then every output, then every input.

    The last `memory` states are a controller's, and need not be listed.
    """
    labels = _labels(fields, "state", equations.state.size, memory)
    labels += _labels(fields, "output", equations.outputs.size)
    labels += _labels(fields, "input", equations.inputs.size)
    seen, uncertain = set(), {given.name for given in equations.disturbances}
    for label in labels:
        if label.name in seen or label.name in uncertain:
            other = "another signal" if label.name in seen else "a disturbance or parameter"
            cause = f"has the name {quoted(label.name)}, which {other} has too"
            raise fields.error(f"{label.kind}s", cause)
        seen.add(label.name)
    return labels


def _labels(fields: Fields, kind: SignalKind, count: int, optional: int = 0) -> list[Label]:
    labels = listed_labels(fields, kind, count)
    if optional and len(labels) == count - optional:
        labels += [_unnamed(kind, i) for i in range(len(labels), count)]
        fields.document[f"{kind}s"] += [{"name": label.name} for label in labels[-optional:]]
    if len(labels) != count:
        found, there = counted(len(labels), "item"), counted(count, kind)
        raise fields.error(f"{kind}s", f"has {found}, but the loop has {there}")
    return labels


def listed_labels(fields: Fields, kind: SignalKind, default_count: int) -> list[Label]:
    """Of as many signals as the model lists."""
    key = f"{kind}s"
    if key not in fields:
        return [_unnamed(kind, i) for i in range(default_count)]
    items = plain(fields.data[key])
    if isinstance(items, str | Mapping):
        items = [items]
    if isinstance(items, list | tuple):
        fields.data[key] = [i if isinstance(i, Mapping) else {"name": plain(i)} for i in items]
    tables = fields.tables(key, limits.ORDER)
    return [_label(table, _unnamed(kind, i)) for i, table in enumerate(tables)]


def _unnamed(kind: SignalKind, index: int) -> Label:
    return Label(kind, index, f"{_LETTERS[kind]}{index + 1}")


def _label(table: Fields, label: Label) -> Label:
    table.allow(*(STATE if label.kind == "state" else SIGNAL).keys)
    name = table.text("name", label.name).strip()
    if not name:
        raise table.error("name", "is empty")
    unit = table.text("unit", "").strip()
    scale = table.number("scale") if "scale" in table else ONE
    if not scale:
        raise table.error("scale", "must not be zero")
    offset = table.number("offset") if "offset" in table else ZERO
    return replace(label, name=name, unit=unit, scale=scale, offset=offset)


def in_own_units(equations: Equations, labels: Sequence[Label]) -> Equations:
    """The equations with the scales and offsets of the outputs and inputs applied."""

    def shown(kind: SignalKind, value: Expression) -> Expression:
        scales = tuple(label.scale for label in labels if label.kind == kind)
        offsets = tuple(label.offset for label in labels if label.kind == kind)
        if any(scale != 1 for scale in scales):
            value = Constant(f"{kind}_scale", scales) * value
        return summed(value, unless_zero(f"{kind}_offset", offsets))

    outputs, inputs = shown("output", equations.outputs), shown("input", equations.inputs)
    return replace(equations, outputs=outputs, inputs=inputs)


def signals_of(labels: Sequence[Label], lowered: Lowered) -> list[Signal]:
    n, no_nodes = lowered.loop.states, (ZERO,) * lowered.loop.neurons
    rows = [((ZERO,) * i + (ONE,) + (ZERO,) * (n - i - 1), no_nodes, ZERO) for i in range(n)]
    for values in (lowered.outputs, lowered.inputs):
        rows += zip(values.X.rows, values.S.rows, values.offset, strict=True)
    pairs = zip(labels, rows, strict=True)
    return [Signal(label.kind, label.index, label.name, label.unit, *row) for label, row in pairs]


def read_requirements(
    fields: Fields, signals: list[Signal], states: Size
) -> tuple[list[Signal], Box | None, Settling | None]:
    """The signals with their limits, the box of initial states, and the limits to settle in."""
    if "requirements" not in fields:
        return signals, None, None
    requirements = fields.table("requirements").allow(*REQUIREMENTS.keys)
    box = None
    if "initial_box" in requirements:
        table = requirements.table("initial_box").allow(*BOX.keys)
        box = Box(table.each("low", states), table.each("high", states))
        for signal, low, high in zip(signals, box.low, box.high, strict=False):
            _check_order(table, signal, low, high)
    settling = None
    if "settled" in requirements:
        settling = _settling(requirements.table("settled").allow(*SETTLED.keys), signals)
    if "limits" in requirements:
        signals = _limited(requirements.table("limits"), signals)
    return signals, box, settling


def _settling(table: Fields, signals: list[Signal]) -> Settling:
    by_name = table.table("limits")
    if not by_name.data:
        raise table.error("limits", "names no signal")
    after = table.whole("after", limits.STEPS, least=0) if "after" in table else None
    return Settling(tuple(_limited(by_name, signals)), after)


def _limited(by_name: Fields, signals: list[Signal]) -> list[Signal]:
    named = {signal.name: signal for signal in signals}
    for name in by_name.data:
        if by_name.as_text("", name) not in named:
            raise by_name.error(name, f"is no state, output or input; {suggestion(name, named)}")
        pair = by_name.data[name]
        if isinstance(pair, list | tuple) and len(pair) == 2:
            by_name.data[name] = {"low": pair[0], "high": pair[1]}
        elif not isinstance(pair, Mapping):
            raise by_name.mistyped(name, 'a pair [low, high] or a table of "low" and "high"')
        table = by_name.table(name).allow(*BOUNDS.keys)
        low, high = (table.number(key) if key in table else None for key in ("low", "high"))
        if low is None and high is None:
            raise by_name.error(name, 'has neither "low" nor "high"')
        if low is not None and high is not None:
            _check_order(table, named[name], low, high)
        named[name] = replace(named[name], low=low, high=high)
    return list(named.values())


def _check_order(table: Fields, signal: Signal, low: Fraction, high: Fraction) -> None:
    if low > high:
        values = f"{number_text(low)} > {number_text(high)}"
        raise table.error("low", f'is above "high" for {quoted(signal.name)}: {values}')
