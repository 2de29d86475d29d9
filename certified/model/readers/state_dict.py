"""The layers that a file of named weights describes: those of torch.nn, or W1, b1, W2, ...

Every tensor is used, or named in a note as skipped, or else the file is refused.
"""

import re
from collections.abc import Collection, Mapping
from itertools import combinations, pairwise
from typing import Any

from certified.errors import InputError
from certified.model import limits
from certified.model.arrays import Shape
from certified.model.cells import GATES
from certified.model.numbers import quoted
from certified.model.readers.checkpoints import choice, networks
from certified.model.readers.common import Layout, Variables, listed
from certified.model.readers.layer_order import (
    ORDER_ADVICE,
    fits,
    inferred_order,
    orders,
    position,
    stated_order,
)
from certified.model.readers.network import Network, Request
from certified.model.readers.selection import (
    SCALING_ADVICE,
    is_training_only,
    prefix_of,
    select,
    shape_of,
    under,
)

Weights = dict[str, Any]
"""One layer's arrays: weight and bias, or weight_ih, weight_hh, bias_ih and bias_hh."""

_TORCH_NAME = re.compile(r"(?:(.*)\.)?((?:weight|bias)(?:_[ih]h)?)(?:_(l\d+))?")
_PLAIN_NAME = re.compile(r"(?:(.*)\.)?([Wwb])_?(\d+)")
_HARMLESS_MODULE = re.compile(r"act|relu|tanh|sigmoid|softsign|drop|flatten|loss", re.IGNORECASE)
_COPY = re.compile(r"(?<![a-z])(?:ema|target|best|old)(?![a-z])", re.IGNORECASE)
_LIST_THEM = 'give "layers" instead, with a reference such as "weights.pt:0.weight" for each'


def ordered_layers(file: Variables, request: Request) -> list[tuple[str, Weights]]:
    """The controller's layers with their names, from its input to its output."""
    try:
        return _ordered_layers(file, request)
    except InputError as error:
        prefix = prefix_of(file, request.part)
        shapes = layer_shapes(file, [n for n in file.names() if under(n, prefix)], request.where)
        found, wanted = networks(shapes), (request.inputs, request.outputs)
        if request.order is not None or len(found) < 2 or wanted not in found.values():
            raise
        cause = str(error).removeprefix(f"{request.where}: ")
        raise InputError(
            f"{request.where}: {choice(found, wanted)}.\nIt does not read as one network: {cause}"
        ) from None


def layer_shapes(file: Variables, names: Collection[str], where: str) -> dict[str, Shape]:
    """Outputs by inputs, of each linear or recurrent layer among these tensors."""
    return _shapes(_readable_layers(file, names, where))


def _ordered_layers(file: Variables, request: Request) -> list[tuple[str, Weights]]:
    prefix, names, beside = select(file, request)
    training = [name for name in names if is_training_only(name.removeprefix(prefix))]
    layers = _layers(file, [name for name in names if name not in training], request.where)
    optional = _readable_layers(file, training, request.where)
    if request.order is not None:
        layers |= optional
        order = stated_order(layers, prefix, request)
    else:
        layers |= _in_the_chain(optional, layers, request)
        is_registered = file.layout.is_ordered and all(map(_TORCH_NAME.fullmatch, names))
        order = inferred_order(_shapes(layers), is_registered, request)
    chain = [(name, layers[name]) for name in order]
    others = _readable_layers(file, beside, request.where)
    _check_nothing_joins(others, dict(chain), prefix, request)
    # A normalisation beside such a layer that is used would be part of the control too.
    used = {name.rpartition(".")[0] for name in order if name in optional}
    modules = [name for name in used if is_training_only(f"{name.removeprefix(prefix)}.")]
    _layers(file, [n for n in training if any(under(n, m) for m in modules)], request.where)
    if skipped := [name for name in names if _layer_of(name) not in order]:
        groups = dict.fromkeys(_layer_of(name) or name for name in skipped)
        request.notes.append(
            f"Skipped as no part of the control: {listed(groups)}. If a layer among them is,"
            f" {ORDER_ADVICE}."
        )
    _note_ties(chain, file.layout, request)
    _note_modules(chain, names, prefix, file.layout, request)
    if all(map(_PLAIN_NAME.fullmatch, names)):
        _note_orientation(chain, request)
    return chain


def _place(name: str) -> tuple[str, str] | None:
    """A tensor's layer, and its role there."""
    if match := _TORCH_NAME.fullmatch(name):
        return ".".join(filter(None, (match[1], match[3]))), match[2]
    if match := _PLAIN_NAME.fullmatch(name):
        layer = ".".join(filter(None, (match[1], f"W{match[3]}")))
        return layer, "bias" if match[2] == "b" else "weight"
    return None


def _layer_of(name: str) -> str | None:
    return place[0] if (place := _place(name)) else None


def _layers(file: Variables, names: Collection[str], where: str) -> dict[str, Weights]:
    layers: dict[str, Weights] = {}
    for name in names:
        if (place := _place(name)) is None:
            raise InputError(
                f"{where}: {quoted(name)} is not a weight or bias of a linear layer or a one-way"
                f" RNN, GRU or LSTM; {SCALING_ADVICE}, {_LIST_THEM}, or export to ONNX. The file"
                f" holds {listed(names)}"
            )
        layer, role = place
        if role in layers.setdefault(layer, {}):
            raise InputError(f"{where}: {quoted(name)} names a layer's {role} twice; {_LIST_THEM}")
        if len(layers) > limits.LAYERS:
            raise InputError(f"{where}: there are more than the limit of {limits.LAYERS} layers")
        layers[layer][role] = file.array(name, where)
    for name, weights in layers.items():
        if fault := _fault(weights):
            raise InputError(f"{where}: the layer {quoted(name)} {fault}")
    return layers


def _readable_layers(file: Variables, names: Collection[str], where: str) -> dict[str, Weights]:
    """The linear and recurrent layers among tensors that need not be any."""
    layers: dict[str, Weights] = {}
    for name in names:
        place = _place(name)
        has_room = place and (place[0] in layers or len(layers) < limits.LAYERS)
        if place and has_room and shape_of(file, name, where) is not None:
            layers.setdefault(place[0], {})[place[1]] = file.array(name, where)
    return {name: weights for name, weights in layers.items() if not _fault(weights)}


def _fault(weights: Weights) -> str | None:
    roles = set(weights)
    if roles - {"bias"} != {"weight"} and roles - {"bias_ih", "bias_hh"} != {
        "weight_ih",
        "weight_hh",
    }:
        return f"is incomplete: it has only {listed(sorted(roles))}"
    if any(len(weights[role].shape) != 2 for role in roles if role.startswith("weight")):
        return "is a convolution or a normalisation, which is not supported"
    if "weight_hh" in weights:
        rows, columns = weights["weight_hh"].shape
        if rows not in [gates * columns for gates in (1, *GATES.values())]:
            return f"has recurrent weights of {rows}x{columns}, which fit no RNN, GRU or LSTM"
    return None


def _input_weight(weights: Weights) -> Any:
    return weights["weight" if "weight" in weights else "weight_ih"]


def is_gated(weights: Weights) -> bool:
    return "weight_hh" in weights and len(set(weights["weight_hh"].shape)) > 1


def _shapes(layers: Mapping[str, Weights]) -> dict[str, Shape]:
    """Outputs by inputs."""

    def shape(weights: Weights) -> Shape:
        rows, columns = _input_weight(weights).shape
        return weights["weight_hh"].shape[1] if is_gated(weights) else rows, columns

    return {name: shape(weights) for name, weights in layers.items()}


def _in_the_chain(
    optional: dict[str, Weights], layers: dict[str, Weights], request: Request
) -> dict[str, Weights]:
    """Those of the layers named like a value head that are the controller's all the same."""
    groups: dict[str, dict[str, Weights]] = {}
    for name, weights in optional.items():
        groups.setdefault(re.sub(r"\d+", "", name), {})[name] = weights
    candidates = (optional, *groups.values()) if optional else ()
    fitting = next((group for group in candidates if orders(_shapes(layers | group), request)), {})
    if not (fitting and layers and orders(_shapes(layers), request)):
        return fitting
    if len(fitting) > 1 and all("critic" in name.lower() for name in fitting):
        return {}
    raise InputError(
        f"{request.where}: the layers lead from {request.inputs} inputs to {request.outputs} both"
        f" with and without {listed(fitting)}; {ORDER_ADVICE}"
    )


def _check_nothing_joins(
    beside: dict[str, Weights], layers: dict[str, Weights], prefix: str, request: Request
) -> None:
    """A checkpoint may keep a part of the controller, or the real one, beside its "model"."""
    for key in dict.fromkeys(name.partition(".")[0] for name in beside):
        group = {name: weights for name, weights in beside.items() if under(name, key)}
        is_copy = list(_shapes(group).values()) == list(_shapes(layers).values())
        if is_training_only(f"{key}.") or (is_copy and _COPY.search(key)) or "lyap" in key.lower():
            continue
        if orders(_shapes(layers | group), request) or orders(_shapes(group), request):
            raise InputError(
                f"{request.where}: the layers of {quoted(key)} fit before, after or beside those of"
                f' {quoted(prefix)}; list the "controller.layers", or end the file\'s name with'
                f" {quoted(':' + prefix)} to read those alone"
            )


def _note_ties(chain: list[tuple[str, Weights]], layout: Layout, request: Request) -> None:
    used = {name for name, _ in chain}
    if tied := [name for name in layout.tied if _layer_of(name) in used]:
        request.notes.append(
            f"The file's metadata ties {listed(tied)} to {listed([layout.tied[n] for n in tied])}."
            " Each was taken as the same tensor, not as its transpose or a part of it; if it is"
            ' one, list the "controller.layers".'
        )
    if request.order is not None:
        return
    for (first, a), (second, b) in combinations(chain, 2):
        left, right = _input_weight(a), _input_weight(b)
        is_listed = position(first) and position(second)
        if not is_listed and left.shape == right.shape and bool((left == right).all()):
            request.notes.append(
                f"{listed([first, second])} hold the same weights, and both are applied. If they"
                f" are two names for one layer, {ORDER_ADVICE}."
            )
            return


def _note_modules(
    chain: list[tuple[str, Weights]],
    names: list[str],
    prefix: str,
    layout: Layout,
    request: Request,
) -> None:
    """Point out modules without weights, other than one after each hidden linear layer."""
    order = [name for name, _ in chain]
    modules = [name for name in layout.modules if name and under(name, prefix)]
    parents = {name.rpartition(".")[0] for name in (*modules, *names)}
    bare = {name for name in modules if name not in parents}
    places = [place for place in map(position, order) if place]
    for parent, index in places:
        # Modules that the file does not list still leave gaps in the numbering.
        before = [i for p, i in places if p == parent and i < index]
        gap = range(max(before) + 1, index) if before else range(0)
        bare |= {f"{parent}.{i}".lstrip(".") for i in gap[: limits.LAYERS]} - parents
    for name, weights in chain[:-1]:
        if "weight" in weights and (place := position(name)):
            bare.discard(f"{place[0]}.{place[1] + 1}".lstrip("."))
    used = {name.rpartition(".")[0] for name in order}
    spare = [
        name
        for name in sorted(bare)
        if (place[0] in used if (place := position(name)) else not _HARMLESS_MODULE.search(name))
    ]
    if spare:
        request.notes.append(
            f"The file shows modules without weights, but not what they are: {listed(spare)}. They"
            ' were taken to do nothing beyond "controller.activation" and'
            ' "controller.last_activation"; export to ONNX if they do.'
        )


def check_one_activation(chain: list[tuple[str, Weights]], name: str, request: Request) -> None:
    """One name is to stand for all hidden layers, but not every layer need have an activation."""
    spaced, neighbours, unseen = set(), [], []
    for (first, weights), (second, _) in pairwise(chain):
        a, b = position(first), position(second)
        if a and b and a[0] == b[0] and b[1] > a[1] + 1:
            spaced.add(a[0])
        elif "weight" in weights and not _PLAIN_NAME.fullmatch(first):
            unseen.append(first)
            neighbours += [(a[0], first, second)] if a and b and a[0] == b[0] else []
    for parent, first, second in neighbours:
        if parent in spaced:
            raise InputError(
                f"{request.where}: by their numbers, there is no activation between {quoted(first)}"
                f' and {quoted(second)}; give "controller.activation" as a list, with one name for'
                f" each of {listed([name for name, _ in chain])}"
            )
    if neighbours or (unseen and len(chain) > 2):
        request.notes.append(
            f"The file does not show that {listed(unseen)} end in {name}, as was assumed; give"
            ' "controller.activation" as a list with one name for each layer.'
        )


def _note_orientation(chain: list[tuple[str, Weights]], request: Request) -> None:
    matrices = [_input_weight(weights) for _, weights in chain]
    turned = [M.T for M in matrices]
    if fits([M.shape for M in turned], request) and any(
        M.shape != T.shape or bool((M != T).any()) for M, T in zip(matrices, turned, strict=True)
    ):
        request.notes.append(
            "The matrices were taken as neurons by inputs, W x, but their transposes fit too. If"
            ' the network computes x W, give the transposes in "controller.layers".'
        )


def add_layer(
    network: Network, weights: Weights, activation: str | None, memory: bool = True
) -> None:
    """Without `memory`, a recurrent layer starts from zero at every step.

    The activation of a GRU or an LSTM is one that follows it.
    """
    if is_gated(weights):
        network.gate(weights, memory)
        if activation and activation != "linear":
            network.activate(activation)
        return
    network.multiply(network.matrix(_input_weight(weights)))
    for role in ("bias", "bias_ih", "bias_hh"):
        if weights.get(role) is not None:
            network.add(network.vector(weights[role]))
    if activation is not None:
        W_h = network.matrix(weights["weight_hh"]) if memory and "weight_hh" in weights else None
        network.activate(activation, W_h)
