"""From a controller's file or module to explicit layers, with every assumption in a note."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from certified.model import limits
from certified.model.activations import canonical
from certified.model.fields import Fields, counted
from certified.model.numbers import quoted
from certified.model.readers.common import Array, Layout, Named, Variables, listed, parsing
from certified.model.readers.folder import split
from certified.model.readers.formats import recorded_network
from certified.model.readers.network import MEMORY_NOTE, Network, Request
from certified.model.readers.onnx_file import OnnxFile
from certified.model.recorded_layers import recorded_layers

Layers = list[dict[str, Any]]
_FLOAT32 = 2**-23
_ONLY_FOR = {
    "weights": "an ONNX file",
    "feeds": "an ONNX file",
    "order": "a file of named weights",
    "memory": "a file or a module with a recurrent layer",
}


def refuse_entries(controller: Fields, *keys: str) -> None:
    """An entry that could have no effect is an error."""
    for key in keys:
        if key in controller:
            raise controller.error(key, f"is only for {_ONLY_FOR[key]}")


def layers_of_module(controller: Fields, inputs: int, outputs: int) -> Layers:
    from certified.model.readers.torch_module import module_layers

    refuse_entries(controller, "weights", "feeds", "order")
    request = _request(controller, inputs, outputs, controller.where("layers"))
    return _confirmed(controller, module_layers(controller.data["layers"], request))


def layers_of_file(controller: Fields, inputs: int, outputs: int) -> Layers:
    given = controller.data["file"]
    if isinstance(given, Mapping) and all(hasattr(array, "shape") for array in given.values()):
        request = _request(controller, inputs, outputs, controller.where("file"))
        return _layers_of_weights(controller, _in_memory(given), request)
    reference = controller.as_text(
        "file", os.fspath(given) if isinstance(given, os.PathLike) else given
    )
    where = f"{controller.where('file')} ({quoted(reference)})"
    request = _request(controller, inputs, outputs, where, reference)
    if recorded := recorded_network(controller.folder("file"), reference, where):
        refuse_entries(controller, "weights", "feeds", "order")
        return recorded_layers(controller, recorded, request)
    file = controller.folder("file").variables(reference, where)
    with parsing(where, f"a {split(reference)[1]} file"):
        if not isinstance(file, OnnxFile):
            return _layers_of_weights(controller, file, request)
        from certified.model.readers.onnx_graph import graph_layers

        refuse_entries(controller, "order")
        return _confirmed(controller, graph_layers(file, _graph_weights(controller), request))


def _in_memory(state_dict: Mapping[Any, Any]) -> Variables:
    def loader(array: Any) -> Any:
        return lambda _: array

    layout = Layout(is_ordered=True, modules=list(getattr(state_dict, "_metadata", ())))
    return Named({str(name): loader(array) for name, array in state_dict.items()}, layout)


def _request(
    controller: Fields, inputs: int, outputs: int, where: str, reference: str = ""
) -> Request:
    name, _, part = split(reference)
    tables = [controller.data[key] for key in ("input", "output") if key in controller]
    entries = [v for table in tables if isinstance(table, Mapping) for v in table.values()]
    references = [split(os.fspath(v)) for v in entries if isinstance(v, str | os.PathLike)]
    memory = None
    if "memory" in controller:
        memory = controller.flag("memory")
        del controller.document["memory"]
    return Request(
        inputs,
        outputs,
        where,
        controller.source.notes,
        part=part,
        order=_order(controller),
        memory=memory,
        feeds=_feeds(controller),
        is_scaled=bool(tables),
        scalings={variable for file, _, variable in references if file == name},
    )


def _feeds(controller: Fields) -> dict[str, str]:
    if "feeds" not in controller:
        return {}
    table = Fields(controller.data["feeds"], controller.source, "controller.feeds")
    return {table.as_text("name", name): table.text(name) for name in table.data}


def _order(controller: Fields) -> list[str] | None:
    if "order" not in controller:
        return None
    items = controller.data["order"]
    if not isinstance(items, list | tuple) or not 0 < len(items) <= limits.LAYERS:
        raise controller.mistyped("order", f"a list of 1 to {limits.LAYERS} names of layers")
    return [controller.as_text("order", str(v) if type(v) is int else v).strip() for v in items]


def _layers_of_weights(controller: Fields, file: Variables, request: Request) -> Layers:
    from certified.model.readers.state_dict import (
        add_layer,
        check_one_activation,
        is_gated,
        ordered_layers,
    )

    refuse_entries(controller, "weights", "feeds")
    first_note = len(request.notes)
    chain = ordered_layers(file, request)
    cells = [i for i, (_, weights) in enumerate(chain) if is_gated(weights)]
    ends_recurrent = "weight_hh" in chain[-1][1] and not is_gated(chain[-1][1])
    names = _layer_activations(controller, len(chain), ends_recurrent)
    if not isinstance(controller.data.get("activation"), list | tuple):
        check_one_activation(chain, names[0], request)
        if hidden := [i for i in cells if i < len(chain) - 1]:
            names = ["linear" if i in hidden else name for i, name in enumerate(names)]
            request.notes.append(
                f"No activation was taken to follow {listed([chain[i][0] for i in hidden])}. To"
                ' confirm or change that, give "controller.activation" as a list with one name for'
                ' each layer ("linear" for none).'
            )
            if "activation" in controller and len(hidden) == len(chain) - 1:
                stated = canonical(controller, "activation", controller.data["activation"])
                if stated != "linear":
                    cause = "is one name, but every hidden layer is a GRU or an LSTM, whose"
                    advice = "functions are fixed; give a list to name one that follows it"
                    raise controller.error("activation", f"{cause} {advice}")
    request.notes[first_note:first_note] = _assumptions(controller, names, ends_recurrent)
    if not any("weight_hh" in weights for _, weights in chain):
        refuse_entries(controller, "memory")
    elif request.memory is None:
        request.notes.append(MEMORY_NOTE)
    network = Network(request.inputs, request.where)
    for (_, weights), name in zip(chain, names, strict=True):
        add_layer(network, weights, name, memory=request.memory is not False)
    return network.finish()


def _assumptions(controller: Fields, names: list[str], ends_recurrent: bool) -> list[str]:
    """What weights alone cannot show, and the model file has not said."""
    notes, stated = [], controller.data.get("activation")
    names_all = isinstance(stated, list | tuple) and len(stated) == len(names)
    knows_last = names_all or "last_activation" in controller
    if stated is None and (set(names[:-1]) - {"linear"} or (ends_recurrent and not knows_last)):
        notes.append(
            "Weights alone do not tell the activations. Those assumed, layer by layer, are"
            f' {", ".join(names)}; set "controller.activation" if the network has others.'
        )
    if "leaky_relu" in names and "negative_slope" not in controller:
        notes.append(
            'The leaky ReLU was taken to have the slope 0.01; set "controller.negative_slope" to'
            " confirm or change that."
        )
    if not knows_last:
        end = f"to give its {names[-1]} state" if ends_recurrent else "as linear"
        scale = "" if "output" in controller else ", with no scaling after it"
        notes.append(
            f"The last layer was taken {end}{scale}, which weights alone cannot show. If it ends in"
            ' tanh or another activation, set "controller.last_activation" ("linear" for none).'
            ' Give a scaling of the control as "controller.output", and one of the input as'
            ' "controller.input".'
        )
    elif names[-1] != "linear" and "output" not in controller:
        notes.append(
            f"The control was taken to be the last layer's {names[-1]} itself. The file cannot show"
            ' a scaling after it: give one as "controller.output".'
        )
    return notes


def _layer_activations(controller: Fields, layers: int, ends_recurrent: bool) -> list[str]:
    """From one name for the hidden layers or a list with one for each, and the last one's."""
    value = controller.data["activation"] if "activation" in controller else "tanh"
    last = last_activation(controller)
    hidden = layers if ends_recurrent and last is None else layers - 1
    if not isinstance(value, list | tuple):
        value = [canonical(controller, "activation", value)] * hidden
    if len(value) not in (hidden, layers):
        found = f"has {counted(len(value), 'name')}, but the file has {counted(layers, 'layer')}"
        raise controller.error("activation", found)
    names = [canonical(controller, "activation", item) for item in value]
    names += [last or "linear"] * (layers - len(names))
    if last not in (None, names[-1]):
        raise controller.error("last_activation", 'differs from the last name in "activation"')
    return names


def last_activation(controller: Fields) -> str | None:
    if "last_activation" not in controller:
        return None
    return canonical(controller, "last_activation", controller.data["last_activation"])


def _confirmed(controller: Fields, layers: Layers) -> Layers:
    """A graph or a module holds its own activations: any that are stated must agree."""
    if "steps" in layers[-1]:
        return _confirmed_graph(controller, layers)
    found = [layer["activation"] for layer in layers if "activation" in layer]
    found += [] if "activation" in layers[-1] else ["linear"]
    differs = f"differs from the network's: {', '.join(found)}"
    if last_activation(controller) not in (None, found[-1]):
        raise controller.error("last_activation", differs)
    if "activation" in controller and (
        _layer_activations(controller, len(found), found[-1] != "linear") != found
    ):
        raise controller.error("activation", differs)
    if "negative_slope" in controller:
        stated = controller.number("negative_slope")
        for slope in (slope for layer in layers for slope in layer.get("negative_slope", ())):
            if not math.isclose(slope, stated, rel_tol=_FLOAT32):
                cause = f"differs from the network's, {float(slope):g}"
                raise controller.error("negative_slope", cause)
    return layers


def _confirmed_graph(controller: Fields, layers: Layers) -> Layers:
    """With no order of layers, only the one activation of all of them can be stated."""
    found = {step.get("function") for step in layers[-1]["steps"]} - {None}
    stated = controller.data.get("activation")
    is_named = isinstance(stated, str) and {canonical(controller, "activation", stated)} == found
    for key in ("last_activation", "negative_slope", *(() if is_named else ("activation",))):
        if key in controller:
            cause = f"is given, but the network is a graph, with {listed(sorted(found))} of its own"
            raise controller.error(key, f"{cause}; leave it out")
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
