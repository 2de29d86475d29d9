"""The entries of the kind feedback: a plant, and a network that controls it."""

from typing import Any

from certified.exact import ONE, ZERO, Matrix
from certified.model import limits
from certified.model.activations import canonical, read_activations
from certified.model.arrays import Size
from certified.model.feedback import Anchor, Controller, Layer, feedback, kept_layers, uncontrolled
from certified.model.fields import Fields
from certified.model.kinds import Written, check_count
from certified.model.networks import (
    last_activation,
    layers_of_file,
    layers_of_module,
    refuse_entries,
)
from certified.model.numbers import number_text, parse_number
from certified.model.plant import read_limit, read_plant
from certified.model.readers.torch_module import is_module

_KEYS = "layers file activation last_activation input output order memory weights reads anchor"


def read_feedback(fields: Fields) -> Written:
    plant, n, m, p = read_plant(fields)
    limit = read_limit(fields, m)
    if "controller" not in fields:
        if "activation" in fields:
            raise fields.error("activation", 'is given, but there is no "controller"')
        return Written(uncontrolled(plant, limit), sampling_time=plant.sampling_time)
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
    layers = _read_layers(controller, p if reads_output else n, m)
    _check_size(controller, layers, n.count, m.count if limit else 0)
    anchor = _read_anchor(controller, layers, p if reads_output else n, m)
    equations = feedback(plant, Controller(layers, reads_output, anchor), limit)
    return Written(equations, sampling_time=plant.sampling_time)


def _read_anchor(controller: Fields, layers: list[Layer], seen: Size, m: Size) -> Anchor | None:
    if "anchor" not in controller:
        return None
    if any(layer.W_h is not None for layer in layers):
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
    inputs, read = width, []
    for table in tables[:-1]:
        read.append(_read_layer(table, width, None, default))
        width = table.rows("W", read[-1].W)
    read.append(_read_layer(tables[-1], width, outputs, last or default))
    if last is not None and set(read[-1].activations) != {last}:
        raise controller.error("last_activation", "differs from the last layer's own")
    return _scaled(controller, read, inputs, outputs)


def _scaled(controller: Fields, layers: list[Layer], inputs: Size, outputs: Size) -> list[Layer]:
    """u = offset + scale network((v - offset) / scale), as linear layers of their own."""
    before, after = _scaling(controller, "input", inputs), _scaling(controller, "output", outputs)
    documents = controller.document["layers"]
    documents[:] = [*map(_document, before), *documents, *map(_document, after)]
    if len(documents) > limits.LAYERS:
        raise controller.error("layers", f"with its scalings is past the limit of {limits.LAYERS}")
    return before + layers + after


def _scaling(controller: Fields, key: str, size: Size) -> list[Layer]:
    if key not in controller:
        return []
    table = Fields(controller.data[key], controller.source, controller.prefix + key)
    table.allow("offset", "scale")
    if "offset" not in table and "scale" not in table:
        raise controller.error(key, 'has neither "offset" nor "scale"')
    zeros, linear = (ZERO,) * size.count, ("linear",) * size.count
    offset = table.each("offset", size) if "offset" in table else zeros
    scale = table.each("scale", size) if "scale" in table else (ONE,) * size.count
    if not all(scale):
        raise table.error("scale", "must not be zero")
    if key == "output":
        return [Layer(Matrix.diagonal(scale), offset, linear)]
    inverse = [parse_number(1 / value, f"{table.where('scale')}, inverted,") for value in scale]
    shift = Layer(Matrix.identity(size.count), tuple(-value for value in offset), linear)
    return [shift] * any(offset) + [Layer(Matrix.diagonal(inverse), zeros, linear)]


def _document(layer: Layer) -> dict[str, Any]:
    W = [list(map(number_text, row)) for row in layer.W.rows]
    b = {"b": list(map(number_text, layer.b))} if any(layer.b) else {}
    return {"W": W, **b, "activation": "linear"}


def _read_layer(table: Fields, inputs: Size, outputs: Size | None, default: str) -> Layer:
    table.allow("W", "b", "W_h", "activation")
    W = table.matrix("W", outputs, inputs)
    width = table.rows("W", W)
    b = table.vector("b", width)
    W_h = table.matrix("W_h", width, width) if "W_h" in table else None
    return Layer(W, b, read_activations(table, width, default), W_h)


def _check_size(controller: Fields, layers: list[Layer], plant_states: int, clips: int) -> None:
    kept = kept_layers(layers, clips > 0)
    check_count(controller, sum(len(layers[i].b) for i in kept) + clips, "neurons")
    memory = sum(len(layer.b) for layer in layers if layer.W_h is not None)
    check_count(controller, plant_states + memory, "states")
    folded = (layer.W.raw.numer_denom()[1] for i, layer in enumerate(layers) if i not in kept)
    if sum(int(denominator).bit_length() for denominator in folded) > limits.DENOMINATOR_BITS:
        raise controller.error(
            "layers",
            f"has linear layers whose product is past the limit of {limits.DENOMINATOR_BITS} bits",
        )
