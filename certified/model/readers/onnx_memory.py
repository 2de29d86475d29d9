"""Which output of an ONNX graph carries each RNN's state on to the next call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model.numbers import quoted
from certified.model.readers.common import Array, listed
from certified.model.readers.network import Request
from certified.model.readers.onnx_chain import Chain, Signal
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_nodes import is_standard, unknown_part, upstream
from certified.model.readers.onnx_shapes import REARRANGING, constant, rearranged


def feedback_wires(
    file: OnnxFile, control: str, chain: Chain, values: Mapping[str, Any], request: Request
) -> dict[str, str]:
    """For each input that holds a state, the output that is that state one step later.

    Empty if the graph returns no state, and the model file says what the caller does instead.
    """
    where, held = request.where, _units_in_values(file, chain, values, request.where)
    others = [value.name for value in file.graph.output if value.name != control]
    wires = {}
    for name, units in chain.units_of_input.items():
        matches = (
            output
            for output in (*others, control)
            if output in held and held[output].ravel().tolist() == units
        )
        if match := next(matches, None):
            wires[name] = match
    if control in wires.values() or len(wires) < len(chain.units_of_input):
        for name in others:
            needed = upstream(file.graph.node, [name])[1]
            if name not in wires.values() and not needed.isdisjoint(chain.units_of_value):
                raise InputError(
                    f"{where}: the output {quoted(name)} may be fed back to"
                    f" {listed(chain.units_of_input)}, but it is not the RNN's last state as it is,"
                    " in the order of that input; return the state unchanged, after the control"
                )
    if len(wires) == len(chain.units_of_input):
        return wires
    if request.memory is None or wires or chain.changes_state:
        raise InputError(
            f"{where}: the graph takes a state in {listed(chain.units_of_input)}, but does not"
            ' return all of it; export it with that output, or set "controller.memory" to true if'
            " the RNN's last state is passed unchanged"
        )
    return {}


def _units_in_values(
    file: OnnxFile, chain: Chain, values: Mapping[str, Any], where: str
) -> dict[str, Array]:
    """The values that only rearrange the RNNs' new states, as the number of each entry's unit."""
    held = dict(chain.units_of_value)

    def setting(name: str) -> Any:
        if name in file.names() and name not in constants:
            return file.array(name, where)
        return constants.get(name)

    constants = {name: v for name, v in values.items() if not isinstance(v, Signal)}
    for node in file.graph.node:
        is_known = node.op_type in (*REARRANGING, "Constant") and is_standard(node, file)
        if not is_known or unknown_part(node):
            continue
        if node.op_type == "Constant":
            constants[node.output[0]] = constant(file.attributes(node, where))
            continue
        count = len(node.input) if node.op_type == "Concat" else 1
        data, rest = node.input[:count], node.input[count:]
        if all(name in held for name in data):
            settings = [setting(name) for name in rest]
            if all(
                isinstance(s, np.ndarray) for s, name in zip(settings, rest, strict=True) if name
            ):
                arguments = [*(held[name] for name in data), *settings]
                attributes = file.attributes(node, where)
                held[node.output[0]] = rearranged(node.op_type, arguments, attributes, where)
    return held
