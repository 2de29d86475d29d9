"""The layers that a file of named weights describes: nn.Linear and nn.RNN, or W1, b1, W2, ..."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise, permutations
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.numbers import quoted
from certified.model.readers.common import listed, missing
from certified.model.readers.network import RECURRENT_ADVICE, Network

Weights = dict[str, Any]
"""One layer's arrays: weight and bias, or weight_ih, weight_hh, bias_ih and bias_hh."""

_TORCH_NAME = re.compile(r"(.*\.)?((?:weight|bias)(?:_[ih]h)?)(_l\d+)?")
_PLAIN_NAME = re.compile(r"(.*\.)?([Wwb])_?(\d+)")
_CHECKPOINT_KEYS = ("state_dict", "model_state_dict", "model")
_LIST_THEM = 'give "layers" instead, with a reference such as "weights.pt:0.weight" for each'


def ordered_layers(
    names: Collection[str], load: Callable[[str], Any], part: str, ends: tuple[int, int], where: str
) -> list[Weights]:
    """The layers under `part`, in the one order that leads from ends[0] inputs to ends[1]."""
    if not part and not all(_TORCH_NAME.fullmatch(name) for name in names):
        held = {name.partition(".")[0] for name in names}
        part = next((key for key in _CHECKPOINT_KEYS if key in held), "")
    chosen = [name for name in names if not part or name.startswith(part + ".")]
    if not chosen:
        raise missing(part or "weight", names, where)
    if len(chosen) > 4 * limits.LAYERS:
        raise InputError(f"{where}: there are more than the limit of {limits.LAYERS} layers")
    layers: dict[str, Weights] = {}
    for name in chosen:
        layer, role = _place(name, chosen, where)
        if role in layers.setdefault(layer, {}):
            raise InputError(f"{where}: {quoted(name)} names a layer's {role} twice; {_LIST_THEM}")
        layers[layer][role] = load(name)
    for name, weights in layers.items():
        check_layer(weights, f"{where}: the layer {quoted(name.rstrip('.'))}")
    return _chain(layers, ends, where)


def _place(name: str, names: list[str], where: str) -> tuple[str, str]:
    if match := _TORCH_NAME.fullmatch(name):
        return (match[1] or "") + (match[3] or ""), match[2]
    if match := _PLAIN_NAME.fullmatch(name):
        return (match[1] or "") + match[3], "bias" if match[2] == "b" else "weight"
    raise InputError(
        f"{where}: {quoted(name)} is not a weight or bias of a linear layer or a one-way RNN;"
        f" {_LIST_THEM}, or export to ONNX. The file holds {listed(names)}"
    )


def check_layer(weights: Weights, where: str) -> None:
    roles = set(weights)
    if roles - {"bias"} != {"weight"} and roles - {"bias_ih", "bias_hh"} != {
        "weight_ih",
        "weight_hh",
    }:
        raise InputError(f"{where} is incomplete: it has only {listed(roles)}")
    if any(len(weights[role].shape) != 2 for role in roles if role.startswith("weight")):
        raise InputError(f"{where} is a convolution or a normalisation, which is not supported")
    if "weight_hh" in weights:
        rows, columns = weights["weight_hh"].shape
        if rows != columns:
            kind = "a GRU" if rows == 3 * columns else "an LSTM"
            raise InputError(f"{where} is {kind}: {RECURRENT_ADVICE}")


def _input_weight(weights: Weights) -> Any:
    return weights["weight" if "weight" in weights else "weight_ih"]


def _chain(layers: dict[str, Weights], ends: tuple[int, int], where: str) -> list[Weights]:
    """Names that differ only in their numbers follow those. Shapes must decide the rest."""
    families: dict[str, list[Weights]] = {}
    for name in sorted(layers, key=lambda name: [int(n) for n in re.findall(r"\d{1,9}", name)]):
        families.setdefault(re.sub(r"\d+|\.", "", name), []).append(layers[name])
    if len(families) == 1:
        return next(iter(families.values()))

    def fits(chain: list[Weights]) -> bool:
        shapes = [_input_weight(layer).shape for layer in chain]
        joined = pairwise([(ends[0], 0), *shapes, (0, ends[1])])
        return all(before[0] == after[1] for before, after in joined)

    orders = permutations(families.values()) if len(families) <= 6 else ()
    chains = [chain for order in orders if fits(chain := [w for family in order for w in family])]
    if len(chains) != 1:
        raise InputError(
            f"{where}: the names and shapes of {listed([name.rstrip('.') for name in layers])}"
            f" do not give one order from {ends[0]} inputs to {ends[1]}; {_LIST_THEM}"
        )
    return chains[0]


def add_layer(network: Network, weights: Weights, activation: str | None) -> None:
    network.multiply(network.matrix(_input_weight(weights)))
    for role in ("bias", "bias_ih", "bias_hh"):
        if weights.get(role) is not None:
            network.add(network.vector(weights[role]))
    if activation is not None:
        W_h = network.matrix(weights["weight_hh"]) if "weight_hh" in weights else None
        network.activate(activation, W_h)
