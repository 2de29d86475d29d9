"""The entries of the kind feedback: a plant, and a network that controls it."""

import math

from certified.model import limits
from certified.model.activations import canonical
from certified.model.arrays import Size
from certified.model.feedback_kind import (
    Anchor,
    Controller,
    Layer,
    Scaling,
    feedback,
    under_gain,
)
from certified.model.fields import Fields
from certified.model.kinds import Written, check_count, read_functions
from certified.model.networks import (
    last_activation,
    layers_of_file,
    layers_of_module,
    refuse_entries,
)
from certified.model.numbers import parse_number
from certified.model.plant import read_limit, read_plant
from certified.model.readers.common import is_module

_KEYS = "layers file activation last_activation input output order memory weights reads anchor"


def read_feedback(fields: Fields) -> Written:
    plant, n, m, p = read_plant(fields)
    limit = read_limit(fields, m)
    if "negative_slope" in fields:
        raise fields.error(
            "negative_slope", "is given, but no activation is here: put it in a layer"
        )
    if "controller" not in fields:
        if "activation" in fields:
            raise fields.error("activation", 'is given, but there is no "controller"')
        return Written(under_gain(plant, None, limit), process=plant)
    if not m.count:
        raise fields.error("controller", 'is given, but the plant has no "inputs"')

    controller = fields.table("controller")
    controller.allow(*_KEYS.split())
    if "activation" in fields:
        if "activation" in controller:
            raise fields.error("activation", 'is also given in "controller"; keep one')
        controller.data["activation"] = fields.data["activation"]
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


def _read_anchor(controller: Fields, layers: list[Layer], seen: Size, m: Size) -> Anchor | None:
    if "anchor" not in controller:
        return None
    if any(layer.states for layer in layers):
        raise controller.error("anchor", "is given, but a recurrent network has no one value there")
    table = controller.table("anchor").allow("at", "gives")
    return Anchor(table.each("at", seen), table.each("gives", m))


def _read_layers(controller: Fields, width: Size, outputs: Size) -> list[Layer]:
    if ("file" in controller) == ("layers" in controller):
        raise controller.error("layers", 'or "controller.file" must be given, and not both')
    default = "tanh"
    if "file" in controller:
        controller.data["layers"] = layers_of_file(controller, width.count, outputs.count)
    elif is_module(controller.data["layers"]):
        controller.data["layers"] = layers_of_module(controller, width.count, outputs.count)
    else:
        refuse_entries(controller, "weights", "order", "memory")
        if "activation" in controller:
            default = canonical(controller, "activation", controller.data["activation"])
    tables = controller.tables("layers", limits.LAYERS)
    if not tables:
        raise controller.error("layers", "is empty")
    last = last_activation(controller) if "file" not in controller else None
    if "activation" not in tables[-1] and last is None:
        controller.source.notes.append(
            f'The last layer names no activation, so it has {default}; write "linear" for none.'
        )
    read = []
    for table in tables[:-1]:
        read.append(_read_layer(table, width, None, default))
        width = table.rows("W", read[-1].W)
    read.append(_read_layer(tables[-1], width, outputs, last or default))
    if last is not None and {function.name for function in read[-1].functions} != {last}:
        raise controller.error("last_activation", "differs from the last layer's own")
    return read


def _read_scaling(controller: Fields, key: str, size: Size) -> Scaling | None:
    if key not in controller:
        return None
    table = controller.table(key).allow("offset", "scale")
    if "offset" not in table and "scale" not in table:
        raise controller.error(key, 'has neither "offset" nor "scale"')
    offset, scale = (table.each(k, size) if k in table else None for k in ("offset", "scale"))
    if scale and not all(scale):
        raise table.error("scale", "must not be zero")
    for value in scale if scale and key == "input" else ():
        parse_number(1 / value, f"{table.where('scale')}, inverted,")
    return Scaling(offset, scale)


def _read_layer(table: Fields, inputs: Size, outputs: Size | None, default: str) -> Layer:
    table.allow("W", "b", "W_h", "activation", "negative_slope")
    W = table.matrix("W", outputs, inputs)
    width = table.rows("W", W)
    b = table.vector("b", width)
    W_h = table.matrix("W_h", width, width) if "W_h" in table else None
    return Layer(W, b, read_functions(table, width, default), W_h)


def _check_size(controller: Fields, network: Controller, plant_states: int, clips: int) -> None:
    layers = network.layers
    neurons = sum(len(layer.b) for layer in layers if not layer.is_linear)
    check_count(controller, neurons + clips, "neurons")
    check_count(controller, plant_states + sum(layer.states for layer in layers), "states")
    # The last layer of a wholly linear network is multiplied into no other.
    linear = [layer for layer in layers if layer.is_linear][: None if neurons + clips else -1]
    folded = [layer.W.raw.numer_denom()[1] for layer in linear]
    if network.input and network.input.scale:
        folded.append(math.lcm(*(value.numerator for value in network.input.scale)))
    if sum(int(denominator).bit_length() for denominator in folded) > limits.DENOMINATOR_BITS:
        raise controller.error(
            "layers",
            f"has linear layers whose product is past the limit of {limits.DENOMINATOR_BITS} bits",
        )
