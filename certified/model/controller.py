"""The entries of the kind feedback: a plant, and a network that controls it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from certified.model import limits
from certified.model.activations import canonical, read_activations
from certified.model.arrays import Size
from certified.model.feedback import Anchor, Controller, Layer, feedback, kept_layers, uncontrolled
from certified.model.fields import Fields, counted
from certified.model.kinds import Written, check_count
from certified.model.numbers import quoted
from certified.model.plant import read_limit, read_plant
from certified.model.readers.common import Array, parsing
from certified.model.readers.folder import split
from certified.model.readers.network import Network
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_graph import graph_layers
from certified.model.readers.state_dict import Weights, add_layer, ordered_layers
from certified.model.readers.torch_module import is_module, module_layers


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
    controller.allow("layers", "file", "activation", "weights", "reads", "anchor")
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
        controller.data["layers"] = _layers_of_file(controller, width.count, outputs.count)
    elif "weights" in controller:
        raise controller.error("weights", "is only for an ONNX file")
    elif is_module(controller.data["layers"]):
        layers = module_layers(controller.data["layers"], width.count, controller.where("layers"))
        controller.data["layers"] = _confirmed(controller, layers)
    elif "activation" in controller:
        default = canonical(controller, "activation", controller.data["activation"])
    tables = controller.tables("layers", limits.LAYERS)
    if not tables:
        raise controller.error("layers", "is empty")
    if "activation" not in tables[-1]:
        controller.source.notes.append(
            f'The last layer names no activation, so it has {default}; write "linear" for none.'
        )
    read = []
    for table in tables:
        read.append(_read_layer(table, width, outputs if table is tables[-1] else None, default))
        width = table.rows("W", read[-1].W)
    return read


def _read_layer(table: Fields, inputs: Size, outputs: Size | None, default: str) -> Layer:
    table.allow("W", "b", "W_h", "activation")
    W = table.matrix("W", outputs, inputs)
    width = table.rows("W", W)
    b = table.vector("b", width)
    W_h = table.matrix("W_h", width, width) if "W_h" in table else None
    return Layer(W, b, read_activations(table, width, default), W_h)


def _layers_of_file(controller: Fields, inputs: int, outputs: int) -> list[dict[str, Any]]:
    file = controller.data["file"]
    if isinstance(file, Mapping) and all(hasattr(array, "shape") for array in file.values()):
        arrays, where = {str(name): array for name, array in file.items()}, controller.where("file")
        chain = ordered_layers(arrays, arrays.__getitem__, "", (inputs, outputs), where)
        return _layers_of_weights(controller, chain, inputs, where)
    reference = controller.as_text(
        "file", os.fspath(file) if isinstance(file, os.PathLike) else file
    )
    where = f"{controller.where('file')} ({quoted(reference)})"
    _, suffix, part = split(reference)
    file = controller.folder("file").variables(reference, where)
    with parsing(where, f"a {suffix} file"):
        if isinstance(file, OnnxFile):
            if part:
                raise controller.error("file", "names a part of an ONNX graph, which is read whole")
            weights = _graph_weights(controller)
            layers = graph_layers(file, inputs, weights, controller.source.notes, where)
            return _confirmed(controller, layers)
        chain = ordered_layers(
            file.names(), lambda name: file.array(name, where), part, (inputs, outputs), where
        )
    return _layers_of_weights(controller, chain, inputs, where)


def _layers_of_weights(
    controller: Fields, chain: list[Weights], inputs: int, where: str
) -> list[dict[str, Any]]:
    if "weights" in controller:
        raise controller.error("weights", "is only for an ONNX file")
    network = Network(inputs, where)
    names = _layer_activations(controller, len(chain), "weight_hh" in chain[-1])
    for arrays, name in zip(chain, names, strict=True):
        add_layer(network, arrays, name)
    if "activation" not in controller:
        controller.source.notes.append(
            "Weights alone do not tell the activations. Those assumed, layer by layer, are"
            f' {", ".join(names)}; set "controller.activation" if the network has others.'
        )
    return network.finish()


def _layer_activations(controller: Fields, layers: int, ends_recurrent: bool) -> list[str]:
    """One name for the hidden layers, or a list with one for each layer."""
    value = controller.data["activation"] if "activation" in controller else "tanh"
    hidden = layers if ends_recurrent else layers - 1
    items = value if isinstance(value, list | tuple) else [value] * hidden
    if len(items) not in (hidden, layers):
        found = f"has {counted(len(items), 'name')}, but the file has {counted(layers, 'layer')}"
        raise controller.error("activation", found)
    names = [canonical(controller, "activation", item) for item in items]
    return names + ["linear"] * (layers - len(names))


def _confirmed(controller: Fields, layers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A graph or a module holds its own activations: any that are stated must agree."""
    if "activation" in controller:
        found = [layer["activation"] for layer in layers]
        if _layer_activations(controller, len(found), found[-1] != "linear") != found:
            raise controller.error("activation", f"differs from the network's: {', '.join(found)}")
    return layers


def _graph_weights(controller: Fields) -> dict[str, Array]:
    if "weights" not in controller:
        return {}
    table = Fields(controller.data["weights"], controller.source, "controller.weights")
    return {
        name: np.asarray(table.folder(name).array(value, table.where(name)))
        if isinstance(value, str)
        else np.asarray(value, dtype=object)
        for name, value in table.data.items()
    }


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
