"""Which output of an ONNX graph carries each state on to the next call."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import listed, missing
from certified.model.readers.network import Request
from certified.model.readers.onnx_nodes import is_standard, unknown_part, upstream
from certified.model.readers.onnx_recurrent import GATES
from certified.model.readers.onnx_shapes import REARRANGING
from certified.model.readers.onnx_values import Tensors
from certified.model.readers.values import Source, Value

FEEDS = 'name the output that is fed back to each state, as in "controller.feeds": {"h": "h_next"}'
_BEFORE = re.compile(r"(?:prev|past|old|in|input)_(.+)|(.+?)(?:_(?:prev|old|in|input|0)|0)")
_AFTER = ("{}_next", "next_{}", "{}_new", "new_{}", "{}_out", "out_{}", "{}_output", "{}_n", "{}n")


def named_wires(graph: Any, inputs: Collection[str], request: Request) -> dict[str, str]:
    """As the model file says, or else as names such as h and h_next, or h_in and h_out, do."""
    outputs = [value.name for value in graph.output]
    for name, output in request.feeds.items():
        if name not in inputs:
            raise missing(name, inputs, request.where, "the graph's list of inputs")
        if output not in outputs:
            raise missing(output, outputs, request.where, "the graph's list of outputs")
    wires = {}
    for name in inputs:
        marked = _BEFORE.fullmatch(name)
        stems = {name, marked[1] or marked[2]} if marked else {name}
        found = {form.format(stem) for stem in stems for form in _AFTER}.intersection(outputs)
        if len(found) == 1:
            wires[name] = found.pop()
    unique = {name: out for name, out in wires.items() if list(wires.values()).count(out) == 1}
    return unique | dict(request.feeds)


def feedback_wires(
    tensors: Tensors,
    states: Mapping[str, Source],
    control: str,
    named: Mapping[str, str],
    request: Request,
) -> dict[str, str]:
    """Set what each state holds next, and give the output that is fed back to it.

    Empty if the graph returns no state, and the model file says what the caller does instead.
    """
    where, graph = request.where, tensors.file.graph
    others = [value.name for value in graph.output if value.name != control]
    wires, carried = {}, {name: _carried(tensors, source) for name, source in states.items()}
    for name, source in states.items():
        returned = [out for out in (*others, control) if _returns(tensors, out, carried[name][0])]
        choices = [request.feeds.get(name), *(o for o in returned if o != control), named.get(name)]
        if output := next(filter(None, (*choices, *returned)), None):
            wires[name], source.next = output, tensors.value(output)
            if source.next.size != source.size:
                cause = f"has {source.next.size} values, but {quoted(name)} takes {source.size}"
                raise InputError(f"{where}: the output {quoted(output)} {cause}")
    if control in wires.values() or len(wires) < len(states):
        for name in others:
            nodes, needed = upstream(graph.node, [name])
            remembers = any(n.op_type in GATES for n in nodes) or not needed.isdisjoint(states)
            if name not in wires.values() and remembers and request.feeds.keys() != states.keys():
                raise InputError(
                    f"{where}: the output {quoted(name)} may be fed back to {listed(states)}, but"
                    f" it is not the RNN's last state as it is, in the order of that input; {FEEDS}"
                )
    if len(wires) == len(states):
        return wires
    if request.memory is None or wires or not all(is_plain for _, is_plain in carried.values()):
        raise InputError(
            f"{where}: the graph takes a state in {listed(states)}, but does not return all of it;"
            ' export it with that output, or set "controller.memory" to true if the RNN\'s last'
            " state is passed unchanged"
        )
    for name, source in states.items():
        source.next = carried[name][0] if request.memory else None
    return {}


def _carried(tensors: Tensors, state: Source) -> tuple[Value | None, bool]:
    """The new state of the units that start from this input, in the input's order.

    None unless each entry starts one unit. Also whether they start from it unchanged.
    """
    units: dict[int, Value] = {}
    is_plain = True
    for start, following in tensors.recurrences.passed:
        if state not in start.terms:
            continue
        for unit, row in enumerate(start.terms[state].rows):
            places = [place for place, weight in enumerate(row) if weight]
            if len(start.terms) > 1 or len(places) != 1 or places[0] in units:
                return None, False
            units[places[0]] = following.picked([unit])
            is_plain &= row[places[0]] == 1 and not start.offset[unit]
    if len(units) < state.size:
        return None, False
    return Value.stack([units[place] for place in range(state.size)]), is_plain


def _returns(tensors: Tensors, output: str, state: Value | None) -> bool:
    """Whether the output only rearranges what was read for the control, into this state."""
    file, layout = tensors.file, (*REARRANGING, "Constant")
    if state is None or not all(
        node.op_type in layout and is_standard(node, file) and not unknown_part(node)
        for node in tensors.missing(output)
    ):
        return False
    try:
        return tensors.value(output).pruned() == state.pruned()
    except InputError:
        return False
