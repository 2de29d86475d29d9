"""Names and units of states, outputs and inputs, and the requirements on them."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from certified.exact import ONE, ZERO, Vector
from certified.model import limits
from certified.model.arrays import Size
from certified.model.fields import Fields, counted, suggestion
from certified.model.loop import Box, Signal, SignalKind
from certified.model.lowering import Affine, Lowered
from certified.model.numbers import number_text, quoted

_LETTERS = {"state": "x", "output": "y", "input": "u"}


def read_signals(fields: Fields, lowered: Lowered) -> list[Signal]:
    n, no_neurons = lowered.loop.states, (ZERO,) * lowered.loop.neurons
    states = [
        Signal("state", i, f"x{i + 1}", "", _unit_vector(i, n), no_neurons, ZERO) for i in range(n)
    ]
    signals = _labelled(fields, "states", states)
    signals += _labelled(fields, "outputs", _signals("output", lowered.outputs))
    signals += _labelled(fields, "inputs", _signals("input", lowered.inputs))
    seen = set()
    for signal in signals:
        if signal.name in seen:
            cause = f"has the name {quoted(signal.name)}, which another signal has too"
            raise fields.error(f"{signal.kind}s", cause)
        seen.add(signal.name)
    return signals


def _unit_vector(index: int, size: int) -> Vector:
    return (ZERO,) * index + (ONE,) + (ZERO,) * (size - index - 1)


def _signals(kind: SignalKind, values: Affine) -> list[Signal]:
    rows = zip(values.X.rows, values.S.rows, values.offset, strict=True)
    return [Signal(kind, i, f"{_LETTERS[kind]}{i + 1}", "", *row) for i, row in enumerate(rows)]


def _labelled(fields: Fields, key: str, signals: list[Signal]) -> list[Signal]:
    if key not in fields:
        return signals
    items = fields.data[key]
    if isinstance(items, str | Mapping):
        items = [items]
    if isinstance(items, list | tuple):
        fields.data[key] = [item if isinstance(item, Mapping) else {"name": item} for item in items]
    tables = fields.tables(key, limits.ORDER)
    if len(tables) != len(signals):
        there = counted(len(signals), key[:-1])
        raise fields.error(key, f"has {counted(len(tables), 'item')}, but the loop has {there}")
    return [_label(table, signal) for table, signal in zip(tables, signals, strict=True)]


def _label(table: Fields, signal: Signal) -> Signal:
    # States keep the model's own coordinates, because P and the center are given in them.
    table.allow("name", "unit", *(() if signal.kind == "state" else ("scale", "offset")))
    name = table.text("name", signal.name).strip()
    if not name:
        raise table.error("name", "is empty")
    signal = replace(signal, name=name, unit=table.text("unit", "").strip())
    if "scale" in table:
        scale = table.number("scale")
        if not scale:
            raise table.error("scale", "must not be zero")
        x, s = tuple(scale * v for v in signal.x), tuple(scale * v for v in signal.s)
        signal = replace(signal, x=x, s=s, offset=scale * signal.offset)
    if "offset" in table:
        signal = replace(signal, offset=signal.offset + table.number("offset"))
    return signal


def read_requirements(
    fields: Fields, signals: list[Signal], states: Size
) -> tuple[list[Signal], Box | None]:
    """The signals with their limits, and the box of initial states."""
    if "requirements" not in fields:
        return signals, None
    requirements = fields.table("requirements").allow("initial_box", "limits")
    box = None
    if "initial_box" in requirements:
        table = requirements.table("initial_box").allow("low", "high")
        box = Box(table.each("low", states), table.each("high", states))
        for signal, low, high in zip(signals, box.low, box.high, strict=False):
            _check_order(table, signal, low, high)
    if "limits" in requirements:
        signals = _limited(requirements.table("limits"), signals)
    return signals, box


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
        table = by_name.table(name).allow("low", "high")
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
