"""The layers of a live torch module, checked by running it. PyTorch is never imported here."""

import copy
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import Floats
from certified.model.numbers import parse_number
from certified.model.readers import cross_check
from certified.model.readers.builder import SOFTPLUS_NOTE
from certified.model.readers.network import MEMORY_NOTE, Network, Request
from certified.model.readers.state_dict import add_layer

_ACTIVATIONS = {
    "Tanh": "tanh",
    "ReLU": "relu",
    "Sigmoid": "logistic",
    "Softsign": "softsign",
    "ELU": "elu",
    "Softplus": "softplus",
    "SiLU": "silu",
    "GELU": "gelu",
}
_SETTINGS: dict[str, dict[str, object]] = {
    "ELU": {"alpha": 1},
    "Softplus": {"beta": 1, "threshold": 20},
    "GELU": {"approximate": "tanh"},
}
"""With any others, the module is not the activation of its name."""
_CELLS = ("RNNCell", "GRUCell", "LSTMCell")
_RECURRENT = ("RNN", "GRU", "LSTM", *_CELLS)
_RECURRENT_ROLES = ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
_OTHERS = ("Linear", "LeakyReLU", "PReLU", "Hardtanh", "Dropout", "Identity", "Flatten")
_CALLS = ("__call__", "forward")


def module_layers(module: Any, request: Request) -> list[dict[str, Any]]:
    for part in module.modules():
        if part._forward_hooks or part._forward_pre_hooks or "forward" in vars(part):
            cause = "has hooks, which may change its output"
            raise InputError(f"{request.where}: {type(part).__name__} {cause}")
    if not all(map(_is_layer, _leaves(module))):
        from certified.model.readers.torch_trace import traced_layers

        return traced_layers(module, request)
    network, memory = Network(request.inputs, request.where), request.memory is not False
    _add(network, module, memory, request.where)
    _check_memory(module, request)
    if any(_kind(leaf) == "Softplus" for leaf in _leaves(module)):
        request.notes.append(SOFTPLUS_NOTE)
    layers = network.finish()
    try:
        twin = copy.deepcopy(module).cpu().double()
        runs = [(x, _run(twin, x, memory)) for x in cross_check.trials((request.inputs,))]
    except Exception as error:
        request.notes.append(cross_check.unchecked("PyTorch", error))
        return layers
    for x, u in runs:
        cross_check.compare(layers, x, u, "the module", request.where)
    return layers


def _kind(module: Any) -> str:
    """The torch.nn class that says what a module computes, also for a subclass; else empty."""
    classes = type(module).__mro__
    owners = [next((cls for cls in classes if call in vars(cls)), object) for call in _CALLS]
    is_torch = all(owner.__module__.startswith("torch.nn.modules.") for owner in owners)
    return owners[-1].__name__ if is_torch else ""


def _is_layer(module: Any) -> bool:
    name = _kind(module)
    settings = _SETTINGS.get(name, {}).items()
    is_known = name in (*_ACTIVATIONS, *_RECURRENT, *_OTHERS)
    return is_known and all(getattr(module, key) == value for key, value in settings)


def _leaves(module: Any) -> Iterator[Any]:
    if _kind(module) == "Sequential":
        for child in module:
            yield from _leaves(child)
    else:
        yield module


def _check_memory(module: Any, request: Request) -> None:
    kinds = {_kind(leaf) for leaf in _leaves(module)}.intersection(_RECURRENT)
    if request.memory is not None:
        if not kinds:
            raise request.needless_memory()
    elif (cells := kinds.intersection(_CELLS)) and _kind(module) == "Sequential":
        raise InputError(
            f"{request.where}: an nn.Sequential starts its {min(cells)} from zero at every call;"
            ' set "controller.memory" to false if that is meant, or to true if the state is kept'
            " from each step to the next"
        )
    elif kinds:
        request.notes.append(MEMORY_NOTE)


def _run(module: Any, inputs: Floats, memory: bool) -> Floats:
    """What PyTorch computes along a sequence of inputs, one call for each."""
    torch = sys.modules["torch"]
    leaves = list(_leaves(module))
    stages = leaves if any(_kind(leaf) in _RECURRENT for leaf in leaves) else [module]
    states: list[Any] = [None] * len(stages)
    outputs = []
    with torch.no_grad():
        for x in inputs:
            value = torch.tensor(x[np.newaxis])
            for i, stage in enumerate(stages):
                state = states[i] if memory else None
                if _kind(stage) in _CELLS:
                    states[i] = stage(value, state)
                    value = (states[i][0] if _kind(stage) == "LSTMCell" else states[i]).clone()
                elif _kind(stage) in _RECURRENT:
                    value, states[i] = stage(value.reshape(1, -1), state)
                    value = value.clone()
                else:
                    value = stage(value)
            outputs.append(value.flatten().tolist())
    return np.array(outputs)


def _add(network: Network, module: Any, memory: bool, where: str) -> None:
    name = _kind(module)
    match name:
        case "Sequential":
            for child in module:
                _add(network, child, memory, where)
        case "Linear":
            add_layer(network, {"weight": module.weight, "bias": module.bias}, None)
        case _ if name in _RECURRENT:
            _add_recurrent(network, module, memory, where)
        case "LeakyReLU":
            network.activate("leaky_relu", slopes=module.negative_slope)
        case "PReLU":
            network.activate("leaky_relu", slopes=module.weight)
        case "Hardtanh":
            ends = (module.min_val, module.max_val)
            network.clip(*(None if math.isinf(end) else parse_number(end, where) for end in ends))
        case "Dropout" if module.training:
            raise InputError(f"{where}: dropout is random in training; call .eval() first")
        case "Identity" | "Flatten" | "Dropout":
            pass
        case _:
            network.activate(_ACTIVATIONS[name])


def _add_recurrent(network: Network, module: Any, memory: bool, where: str) -> None:
    name = _kind(module)
    if getattr(module, "bidirectional", False):
        raise InputError(f"{where}: a bidirectional {name} is not supported")
    if getattr(module, "proj_size", 0):
        raise InputError(f"{where}: an LSTM with projections is not supported")
    if module.training and getattr(module, "dropout", 0):
        raise InputError(f"{where}: dropout is random in training; call .eval() first")
    for suffix in [""] if name in _CELLS else [f"_l{i}" for i in range(module.num_layers)]:
        weights = {role: getattr(module, role + suffix, None) for role in _RECURRENT_ROLES}
        add_layer(network, weights, getattr(module, "nonlinearity", None), memory)
