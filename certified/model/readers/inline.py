"""From a network's values to the entries of a model file: layers for a chain, else a graph."""

from collections.abc import Mapping, Sequence
from typing import Any

from certified.exact import Matrix
from certified.model.activations import NAMES
from certified.model.readers.values import Source, Value

Table = dict[str, Any]


def layers_of(sources: Sequence[Source], signal: Source, output: Value) -> list[Table]:
    """`sources` are in the order in which they were made."""
    steps, memories = _needed(sources, output)
    return _chain(signal, steps, memories, output) or [graph_of(sources, {signal: "v"}, output)]


def _needed(sources: Sequence[Source], output: Value) -> tuple[list[Source], list[Source]]:
    needed, waiting = set(), list(output.terms)
    while waiting:
        if (source := waiting.pop()) not in needed:
            needed.add(source)
            values = (source.operand, source.factor, source.next)
            waiting += [read for value in values if value for read in value.terms]
    kept = [source for source in sources if source in needed]
    return [s for s in kept if s.operand], [s for s in kept if s.next]


def _chain(
    signal: Source, steps: list[Source], memories: list[Source], output: Value
) -> list[Table] | None:
    """Each step must read only the one before it, and what it gave itself at the last call."""
    held = _held(steps, memories)
    if held is None:
        return None
    layers, last, others = [], signal, {signal, *steps}
    for step in steps:
        y = step.operand
        if y is None or step.factor or step.function not in NAMES:
            return None
        if others.intersection(y.terms) != {last}:
            return None
        of_memory = _weights(y, memories)
        if any(not (of_memory @ P).is_zero() for other, P in held.items() if other is not step):
            return None
        layers.append(_layer(y, last, step.function))
        layers[-1]["W_h"] = of_memory @ held[step] if step in held else None
        if step.slopes:
            layers[-1]["negative_slope"] = step.slopes
        last = step
    if others.union(memories).intersection(output.terms) != {last}:
        return None
    return layers if layers and output.plain else [*layers, _layer(output, last, "linear")]


def _layer(y: Value, last: Source, activation: str) -> Table:
    b = y.offset if any(y.offset) else None
    return {"W": y.terms[last], "b": b, "activation": activation, "W_h": None}


def _held(steps: list[Source], memories: list[Source]) -> dict[Source, Matrix] | None:
    """Where the memory holds each recurrent step, if it holds just those, in some order."""
    if not memories:
        return {}
    following = Value.stack([memory.next for memory in memories if memory.next])
    if any(following.offset) or not following.terms or not following.terms.keys() <= set(steps):
        return None
    P = Matrix.hstack(*following.terms.values())
    is_permutation = P.shape[0] == P.shape[1] and abs(P) == P
    is_permutation = is_permutation and Matrix.identity(P.shape[0]) == P @ P.T
    return dict(following.terms) if is_permutation else None


def _weights(y: Value, sources: Sequence[Source]) -> Matrix:
    blocks = [y.terms[s] if s in y.terms else Matrix.zeros(y.size, s.size) for s in sources]
    return Matrix.hstack(*blocks) if blocks else Matrix.zeros(y.size, 0)


def graph_of(sources: Sequence[Source], arguments: Mapping[Source, str], output: Value) -> Table:
    needed, memories = _needed(sources, output)
    names = dict(arguments) | {memory: f"h{i}" for i, memory in enumerate(memories, 1)}
    steps: list[Table] = []

    def add(y: Value, **entries: Any) -> str:
        reads = [source for source in names if source in y.terms]
        step: Table = {"name": f"s{len(steps) + 1}", "reads": [names[s] for s in reads] or None}
        if reads and (W := _weights(y, reads)) != Matrix.identity(y.size):
            step["W"] = W
        steps.append(step | {"b": y.offset if any(y.offset) or not reads else None} | entries)
        return str(step["name"])

    def named(value: Value) -> str:
        return names[value.plain] if value.plain and value.plain in names else add(value)

    for source in needed:
        assert source.operand is not None
        names[source] = add(
            source.operand,
            function=None if source.factor else source.function,
            negative_slope=source.slopes or None,
            times=source.factor and named(source.factor),
        )
    inputs = [
        {"name": names[source], "size": source.size, "next": source.next and named(source.next)}
        for source in (*arguments, *memories)
    ]
    if named(output) != (steps[-1]["name"] if steps else None):
        add(output)
    return {"inputs": inputs, "steps": steps}
