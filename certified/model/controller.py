"""The entries of the kind feedback: a plant, and a network that controls it."""

import math
from dataclasses import replace
from fractions import Fraction

from certified.model import limits
from certified.model.activations import canonical
from certified.model.arrays import Size
from certified.model.cells import Cell
from certified.model.entries import ANCHOR, CELL_LAYER, CONTROLLER, LAYER, SCALING
from certified.model.feedback_kind import (
    Anchor,
    Controller,
    Layer,
    Scaling,
    feedback,
    under_gain,
)
from certified.model.fields import Fields, counted
from certified.model.graph import Graph
from certified.model.graph_entries import is_graph, read_graph_layer
from certified.model.kinds import Written, check_count, read_cell, read_functions
from certified.model.networks import (
    last_activation,
    layers_of_file,
    layers_of_module,
    refuse_entries,
)
from certified.model.numbers import parse_number, quoted
from certified.model.plant import read_limit, read_plant
from certified.model.readers.common import is_module
from certified.model.shaped import Shaped

_FOR_EVERY_LAYER = ("activation", "negative_slope")


def read_feedback(fields: Fields) -> Written:
    plant, n, m, p = read_plant(fields)
    limit = read_limit(fields, m)
    if "controller" not in fields:
        for key in _FOR_EVERY_LAYER:
            if key in fields:
                raise fields.error(key, 'is given, but there is no "controller"')
        return Written(under_gain(plant, None, limit), process=plant)
    if not m.count:
        raise fields.error("controller", 'is given, but the plant has no "inputs"')

    controller = fields.table("controller")
    controller.allow(*CONTROLLER.keys)
    for key in _FOR_EVERY_LAYER:
        if key in fields:
            if key in controller:
                raise fields.error(key, 'is also given in "controller"; keep one')
            controller.data[key] = fields.data[key]
    reads_output = controller.choice("reads", ("state", "output"), "state") == "output"
    if reads_output and (plant.has_feedthrough or not p.count):
        needed = 'a plant with "C" and no "D", or with "output"'
        raise controller.error("reads", f'is "output", which needs {needed}')
    seen = p if reads_output else n
    layers = _read_layers(controller, seen, m)
    scalings = _read_scaling(controller, "input", seen), _read_scaling(controller, "output", m)
    network = Controller(layers, reads_output, *scalings, _read_anchor(controller, layers, seen, m))
    _check_size(controller, network, n.count, m.count if limit else 0)
    return Written(feedback(plant, network, limit), network.gain, plant)


def _read_anchor(
    controller: Fields, layers: list[Layer | Cell | Graph], seen: Size, m: Size
) -> Anchor | None:
    if "anchor" not in controller:
        return None
    if any(layer.states for layer in layers):
        raise controller.error("anchor", "is given, but a recurrent network has no one value there")
    table = controller.table("anchor").allow(*ANCHOR.keys)
    return Anchor(table.each("at", seen), table.each("gives", m))


def _read_layers(controller: Fields, width: Size, outputs: Size) -> list[Layer | Cell | Graph]:
    if ("file" in controller) == ("layers" in controller):
        raise controller.error("layers", 'or "controller.file" must be given, and not both')
    default = "tanh"
    if "file" in controller:
        controller.data["layers"] = layers_of_file(controller, width.count, outputs.count)
    elif is_module(controller.data["layers"]):
        controller.data["layers"] = layers_of_module(controller, width.count, outputs.count)
    else:
        refuse_entries(controller, "weights", "feeds", "order", "memory")
        if "activation" in controller:
            default = canonical(controller, "activation", controller.data["activation"])
    tables = controller.tables("layers", limits.LAYERS)
    if not tables:
        raise controller.error("layers", "is empty")
    last = last_activation(controller) if "file" not in controller else None
    is_dense = not (_is_cell(tables[-1]) or is_graph(tables[-1]))
    if "activation" not in tables[-1] and last is None and is_dense:
        controller.source.notes.append(
            f'The last layer names no activation, so it has {default}; write "linear" for none.'
        )
    slope = _negative_slope(controller)
    read: list[Layer | Cell | Graph] = []
    for table in tables:
        is_last = table is tables[-1]
        rows, activation = (outputs, last or default) if is_last else (None, default)
        if is_graph(table):
            read.append(read_graph_layer(table, width, rows))
            width = Size(read[-1].width, f"{quoted(table.path)} gives {read[-1].width}")
        elif _is_cell(table):
            read.append(_read_cell_layer(table, width, rows))
            width = Size(
                read[-1].width, f"{quoted(table.path)} has {counted(read[-1].width, 'unit')}"
            )
        else:
            layer = _read_layer(table, width, rows, activation, slope)
            read.append(layer)
            width = table.rows("W", layer.W)
    if last is not None and _functions(read[-1]) != {last}:
        raise controller.error("last_activation", "differs from the last layer's own")
    if slope is not None and not any("leaky_relu" in _functions(layer) for layer in read):
        raise controller.error("negative_slope", 'is given, but no activation is "leaky_relu"')
    return read


def _functions(layer: Layer | Cell | Graph) -> set[str]:
    """What a layer applies last. A cell or a graph passes its result on as it is."""
    return {f.name for f in layer.functions} if isinstance(layer, Layer) else {"linear"}


def _negative_slope(controller: Fields) -> Fraction | None:
    """The document has it in each layer that takes it."""
    if "negative_slope" not in controller:
        return None
    slope = controller.number("negative_slope")
    del controller.document["negative_slope"]
    return slope


def _read_scaling(controller: Fields, key: str, size: Size) -> Scaling | None:
    if key not in controller:
        return None
    table = controller.table(key).allow(*SCALING.keys)
    if "offset" not in table and "scale" not in table:
        raise controller.error(key, 'has neither "offset" nor "scale"')
    offset, scale = (table.each(k, size) if k in table else None for k in ("offset", "scale"))
    if scale and not all(scale):
        raise table.error("scale", "must not be zero")
    for value in scale if scale and key == "input" else ():
        parse_number(1 / value, f"{table.where('scale')}, inverted,")
    return Scaling(offset, scale)


def _read_layer(
    table: Fields, inputs: Size, outputs: Size | None, default: str, slope: Fraction | None
) -> Layer:
    read = Shaped(table, LAYER, inputs=inputs, neurons=outputs)
    W, b = read.matrix("W"), read.vector("b")
    W_h = read.matrix("W_h") if "W_h" in table else None
    return Layer(W, b, read_functions(table, table.rows("W", W), default, slope), W_h)


def _is_cell(table: Fields) -> bool:
    return any(key in table for key in ("kind", "W_ih", "W_hh"))


def _read_cell_layer(table: Fields, inputs: Size, outputs: Size | None) -> Cell:
    cell = read_cell(Shaped(table, CELL_LAYER, inputs=inputs))
    if outputs is not None and cell.width != outputs.count:
        raise table.error("W_hh", f"has {counted(cell.width, 'column')}, but {outputs.reason}")
    return replace(cell, has_memory="memory" not in table or table.flag("memory"))


def _check_size(controller: Fields, network: Controller, plant_states: int, clips: int) -> None:
    layers, linear = network.layers, network.linear_layers
    neurons = sum(layer.width for layer in layers) - sum(layer.width for layer in linear)
    check_count(controller, neurons + clips, "neurons")
    check_count(controller, plant_states + sum(layer.states for layer in layers), "states")
    # The last layer of a wholly linear network is multiplied into no other.
    folded = [layer.W.raw.numer_denom()[1] for layer in linear[: None if neurons + clips else -1]]
    if network.input and network.input.scale:
        folded.append(math.lcm(*(value.numerator for value in network.input.scale)))
    if sum(int(denominator).bit_length() for denominator in folded) > limits.DENOMINATOR_BITS:
        raise controller.error(
            "layers",
            f"has linear layers whose product is past the limit of {limits.DENOMINATOR_BITS} bits",
        )
