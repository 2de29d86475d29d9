"""The layers of a live torch module. PyTorch itself is never imported here."""

import math
from typing import Any

from certified.errors import InputError
from certified.model.numbers import parse_number
from certified.model.readers.network import RECURRENT_ADVICE, Network
from certified.model.readers.state_dict import add_layer

_ACTIVATIONS = {"Tanh": "tanh", "ReLU": "relu", "Sigmoid": "logistic", "Softsign": "softsign"}
_RECURRENT_ROLES = ("weight_ih", "weight_hh", "bias_ih", "bias_hh")


def is_module(value: Any) -> bool:
    return hasattr(value, "state_dict") and hasattr(value, "forward")


def module_layers(module: Any, inputs: int, where: str) -> list[dict[str, Any]]:
    network = Network(inputs, where)
    _add(network, module, where)
    return network.finish()


def _add(network: Network, module: Any, where: str) -> None:
    # The class that defines forward says what a module computes, also for a subclass.
    owner = next(cls for cls in type(module).__mro__ if "forward" in vars(cls))
    name = owner.__name__ if owner.__module__.startswith("torch.nn.modules.") else ""
    if module._forward_hooks or module._forward_pre_hooks or "forward" in vars(module):
        raise InputError(f"{where}: {type(module).__name__} has hooks, which may change its output")
    match name:
        case "Sequential":
            for child in module:
                _add(network, child, where)
        case "Linear":
            add_layer(network, {"weight": module.weight, "bias": module.bias}, None)
        case "RNN" | "RNNCell" if not getattr(module, "bidirectional", False):
            if module.training and getattr(module, "dropout", 0):
                raise InputError(f"{where}: dropout is random in training; call .eval() first")
            suffixes = [f"_l{i}" for i in range(module.num_layers)] if name == "RNN" else [""]
            for suffix in suffixes:
                weights = {role: getattr(module, role + suffix, None) for role in _RECURRENT_ROLES}
                add_layer(network, weights, module.nonlinearity)
        case "Hardtanh":
            ends = (module.min_val, module.max_val)
            network.clip(*(None if math.isinf(end) else parse_number(end, where) for end in ends))
        case "Dropout" if module.training:
            raise InputError(f"{where}: dropout is random in training; call .eval() first")
        case "Identity" | "Flatten" | "Dropout":
            pass
        case "LSTM" | "LSTMCell" | "GRU" | "GRUCell":
            raise InputError(f"{where}: {name} is not supported: {RECURRENT_ADVICE}")
        case _ if name in _ACTIVATIONS:
            network.activate(_ACTIVATIONS[name])
        case "":
            raise InputError(
                f"{where}: {type(module).__name__} has a forward method of its own; pass its"
                ' layers as an nn.Sequential, or torch.onnx.export(model, (x,), "net.onnx")'
            )
        case _:
            found = "a bidirectional RNN" if name == "RNN" else f"the module {name}"
            raise InputError(
                f"{where}: {found} is not supported; known: Sequential, Linear, RNN, RNNCell,"
                f" Hardtanh, {', '.join(_ACTIVATIONS)}"
            )
