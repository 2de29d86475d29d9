"""The layers of a file that records its structure, held against what the model file states."""

import math
from typing import Any

from certified.errors import InputError
from certified.model.activations import canonical
from certified.model.fields import Fields, counted
from certified.model.readers.network import Request
from certified.model.readers.recorded import Recorded

_FLOAT32 = 2**-23


def recorded_layers(controller: Fields, file: Recorded, request: Request) -> list[dict[str, Any]]:
    """A stated activation fills in what the file leaves open, and must agree with the rest."""
    found = file.activations
    pairs = zip(found, _stated(controller, found), strict=True)
    names = [own or stated for own, stated in pairs]
    if None in names:
        keys = ["activation"] * (None in names[:-1]) + ["last_activation"] * (names[-1] is None)
        entries = " and ".join(map(controller.label, keys))
        if file.usual_activation is None:
            raise InputError(
                f"{request.where}: the file does not record the activations; give {entries}"
                ' ("linear" for none)'
            )
        request.notes.append(
            f"The file names no activations. As is usual in {file.form}, {file.usual_activation}"
            f" was taken for each layer with none stated, the last too; set {entries} to confirm"
            " or change that."
        )
    layers = file.layers([name or file.usual_activation or "" for name in names], request)
    leaky = [layer for layer in layers if layer.get("activation") == "leaky_relu"]
    if "negative_slope" in controller:
        stated = controller.number("negative_slope")
        for slope in (slope for layer in leaky for slope in layer.get("negative_slope", ())):
            if not math.isclose(slope, stated, rel_tol=_FLOAT32):
                cause = f"differs from the network's, {float(slope):g}"
                raise controller.error("negative_slope", cause)
    elif any("negative_slope" not in layer for layer in leaky):
        request.notes.append(
            'The leaky ReLU was taken to have the slope 0.01; set "controller.negative_slope" to'
            " confirm or change that."
        )
    return layers


def _stated(controller: Fields, found: list[str | None]) -> list[str | None]:
    """What the model file names for each layer."""
    names: list[str | None] = [None] * len(found)
    differs = f"differs from the network's: {', '.join(name or 'unknown' for name in found)}"
    if isinstance(value := controller.data.get("activation"), list | tuple):
        if len(value) not in (len(found) - 1, len(found)):
            counts = f"{counted(len(value), 'name')}, but the file has {len(found)}"
            raise controller.error("activation", f"has {counts}, and so {differs}")
        names[: len(value)] = [canonical(controller, "activation", item) for item in value]
    elif value is not None:
        # A linear layer beside others may just be one whose activation is a layer of its own.
        hidden = range(len(found) - 1)
        for i in [i for i in hidden if found[i] != "linear"] or hidden:
            names[i] = canonical(controller, "activation", value)
    if any(own and name and own != name for own, name in zip(found, names, strict=True)):
        raise controller.error("activation", differs)
    if "last_activation" in controller:
        last = canonical(controller, "last_activation", controller.data["last_activation"])
        if not found or (found[-1] or names[-1] or last) != last:
            raise controller.error("last_activation", differs)
        names[-1] = last
    return names
