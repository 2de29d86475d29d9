"""What each Keras layer computes when it predicts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.model.numbers import described, parse_number
from certified.model.readers.common import Array, listed
from certified.model.readers.keras_model import Chain, Layer, layer_of
from certified.model.readers.network import MEMORY_NOTE, Request
from certified.model.readers.recorded import Clip, Dense, Gated, Recorded, Rescale, Step

Weights = Sequence[tuple[str, Array]]
"""A layer's arrays in Keras's order, with their names."""

_ACTIVATIONS = {
    **{name: name for name in ("linear", "relu", "tanh", "softsign", "softplus", "elu", "silu")},
    "sigmoid": "logistic",
    "swish": "silu",
    "hard_tanh": "sat",
}
_LEAKY_SLOPE = Fraction(1, 5)
"""Of the activation "leaky_relu", which has no settings."""
_LEAST_DEVIATION = 1e-7
"""Keras's epsilon, below which Normalization does not divide."""


def network_of(chain: Chain, weights: Mapping[str, Weights], where: str) -> Recorded:
    shape, notes = _input_shape(chain, weights, where)
    inputs, length = shape[-1] or 0, shape[0]
    recurrent = [layer for layer in chain.layers if layer.is_recurrent]
    steps: list[Step] = []
    for layer in chain.layers:
        own = weights[layer.name]
        steps += _steps(layer, own, shape)
        if layer.kind == "Flatten":
            if any(n != 1 for n in shape[:-1]):
                raise layer.error("joins several samples, but the loop gives it one at each step")
            shape = shape[-1:]
        elif layer.kind == "Dense" or layer.is_recurrent:
            keeps_time = not layer.is_recurrent or layer.settings.get("return_sequences")
            shape = [*(shape[:-1] if keeps_time else ()), layer.settings["units"]]
    if rounded := [layer.name for layer in chain.layers if layer.kind.endswith("Normalization")]:
        notes.append(
            f"The factors of {listed(rounded)} hold a square root, and were rounded to doubles."
        )
    memory = partial(_memory, recurrent, length) if recurrent else None
    return Recorded("a Keras model", inputs, steps, notes, memory=memory)


def _input_shape(
    chain: Chain, weights: Mapping[str, Weights], where: str
) -> tuple[list[int | None], list[str]]:
    """The shape that the first layer works on, and a note if it was flattened."""
    first = next((layer for layer in chain.layers if layer.kind != "InputLayer"), chain.layers[0])
    if chain.shape is None and first.kind == "Dense" and weights[first.name]:
        return [len(weights[first.name][0][1])], []
    shape: list[Any] = list(chain.shape or ())
    if not shape or not isinstance(shape[-1], int):
        raise InputError(f"{where}: the model does not declare its inputs; start it with an Input")
    if all(n in (1, None) for n in shape[:-1]) or any(layer.is_recurrent for layer in chain.layers):
        return shape, []
    size = "x".join(map(str, shape))
    if first.kind != "Flatten" or first.settings.get("data_format") == "channels_first":
        raise InputError(f"{where}: the model takes {size} inputs, but the loop gives it a vector")
    return [math.prod(shape)], [f"The {size} inputs were taken row by row as one vector."]


def _memory(layers: Sequence[Layer], length: int | None, request: Request) -> bool:
    """Keras keeps the state between calls only in a stateful layer, and within one call in any."""
    stateful = [bool(layer.settings.get("stateful")) for layer in layers]
    if len(set(stateful)) > 1:
        raise InputError(f"{request.where}: some recurrent layers are stateful and some are not")
    if length not in (1, None) and not request.memory:
        raise layers[0].error(
            f'runs over a window of {length} samples; write that loop with the kind "rnn", or set'
            ' "controller.memory" to true if the layer is fed one sample at each step'
        )
    if stateful[0] and request.memory is False:
        raise layers[0].error('is stateful, but "controller.memory" is false')
    if stateful[0] or request.memory is not None:
        return request.memory is not False
    if length is None and layers[-1].settings.get("return_sequences"):
        request.notes.append(MEMORY_NOTE)
        return True
    raise layers[0].error(
        'is not stateful, so the file does not show how it is stepped; set "controller.memory" to'
        " true if it keeps its state from each step of the loop to the next, or to false if it"
        " starts afresh"
    )


def _arrays(layer: Layer, weights: Weights, *shapes: tuple[int, ...]) -> list[Array]:
    found = [array.shape for _, array in weights]
    if found != list(shapes):
        raise layer.error(f"has weights of the shapes {found}, but its settings need {[*shapes]}")
    return [array for _, array in weights]


def _steps(layer: Layer, weights: Weights, shape: Sequence[Any]) -> list[Step]:
    settings, width = layer.settings, shape[-1]
    match layer.kind:
        case "Dense":
            bias = [(settings["units"],)] if settings["use_bias"] else []
            W, *b = _arrays(layer, weights, (width, settings["units"]), *bias)
            return _activated(layer, Dense(W.T, b[0] if b else None, "linear"))
        case "SimpleRNN" | "GRU" | "LSTM":
            if len(shape) != 2:
                raise layer.error("is not fed one sequence of vectors")
            return _recurrent(layer, weights, width)
        case "Normalization":
            return _normalization(layer, weights, shape)
        case "BatchNormalization":
            return _batch_normalization(layer, weights, shape)
        case "PReLU":
            if len(weights) != 1 or weights[0][1].size not in (1, weights[0][1].shape[-1]):
                raise layer.error("does not have one slope for each neuron")
            return [Dense(None, None, "leaky_relu", weights[0][1].ravel())]
    _arrays(layer, weights)
    match layer.kind:
        case "Activation":
            return _activated(layer, Dense(None, None, "linear"))
        case "ReLU" | "LeakyReLU" | "ELU":
            return _rectified(layer, Dense(None, None, "linear"))
        case "Rescaling":
            return [Rescale(*(_numbers(layer, key, width) for key in ("scale", "offset")))]
    return []


def _numbers(layer: Layer, key: str, width: int) -> Array:
    """A setting that is one number, or one for each entry of the last axis."""
    values = np.atleast_1d(np.asarray(layer.settings[key], dtype=float))
    if values.size != values.shape[-1] or values.size not in (1, width):
        raise layer.unsupported(key)
    return values.ravel()


def _activated(layer: Layer, step: Dense) -> list[Step]:
    name = layer.settings["activation"]
    if isinstance(name, Mapping) and name.get("class_name") in ("ReLU", "LeakyReLU", "ELU"):
        return _rectified(layer_of(name, layer.where), step)
    if name == "leaky_relu":
        return [replace(step, activation=name, slopes=_LEAKY_SLOPE)]
    if name == "relu6" and step.W_h is None:
        return [step, Clip([Fraction(0)], [Fraction(6)])]
    if not isinstance(name, str) or name not in _ACTIVATIONS:
        what = described(name) if isinstance(name, str) else "of its own"
        erf = ", because it is the form with erf" if name == "gelu" else ""
        raise layer.error(f"has an activation {what}, which is not supported{erf}")
    return [replace(step, activation=_ACTIVATIONS[name])]


def _rectified(layer: Layer, step: Dense) -> list[Step]:
    """Keras 2 calls a LeakyReLU's slope alpha."""
    settings, where = layer.settings, f"{layer.where}: a setting of {described(layer.name)}"
    slope = parse_number(settings["alpha" if "alpha" in settings else "negative_slope"], where)
    if layer.kind == "ELU":
        if slope != 1:
            raise layer.unsupported("alpha")
        return [replace(step, activation="elu")]
    if settings.get("max_value") is not None:
        if slope or step.W_h is not None:
            raise layer.unsupported("max_value")
        return [step, Clip([Fraction(0)], [parse_number(settings["max_value"], where)])]
    return [replace(step, activation="leaky_relu" if slope else "relu", slopes=slope or None)]


def _is_last_axis(layer: Layer, shape: Sequence[Any]) -> bool:
    return layer.settings["axis"] in (-1, [-1], len(shape), [len(shape)])


def _normalization(layer: Layer, weights: Weights, shape: Sequence[Any]) -> list[Step]:
    is_scalar = layer.settings["axis"] in (None, [])
    if not is_scalar and not _is_last_axis(layer, shape):
        raise layer.unsupported("axis")
    if layer.settings.get("mean") is None:
        size = () if is_scalar else (shape[-1],)
        mean, variance, _ = (a.astype(float) for a in _arrays(layer, weights, size, size, ()))
    else:
        _arrays(layer, weights)
        mean, variance = (_numbers(layer, key, shape[-1]) for key in ("mean", "variance"))
    deviation = np.maximum(np.sqrt(variance), _LEAST_DEVIATION)
    if layer.settings.get("invert"):
        return [Rescale(deviation, mean)]
    return [Rescale(offset=-mean), Rescale(1 / deviation)]


def _batch_normalization(layer: Layer, weights: Weights, shape: Sequence[Any]) -> list[Step]:
    if not _is_last_axis(layer, shape):
        raise layer.unsupported("axis")
    roles = [role for role, key in (("gamma", "scale"), ("beta", "center")) if layer.settings[key]]
    roles += ["moving_mean", "moving_variance"]
    arrays = _arrays(layer, weights, *[(shape[-1],)] * len(roles))
    # An .h5 file puts frozen weights last, and these all have one shape.
    if not all(n.isdigit() or role in n for role, (n, _) in zip(roles, weights, strict=True)):
        raise layer.error(f"does not have its weights in the order {listed(roles)}")
    own = {role: array.astype(float) for role, array in zip(roles, arrays, strict=True)}
    scale = own.get("gamma", 1) / np.sqrt(own["moving_variance"] + float(layer.settings["epsilon"]))
    return [Rescale(offset=-own["moving_mean"]), Rescale(scale, own.get("beta", 0))]


def _recurrent(layer: Layer, weights: Weights, width: int) -> list[Step]:
    settings, units = layer.settings, layer.settings["units"]
    if layer.kind != "SimpleRNN":
        needed: dict[str, Any] = {"activation": "tanh", "recurrent_activation": "sigmoid"}
        for key, value in (needed | ({"reset_after": True} if layer.kind == "GRU" else {})).items():
            if settings.get(key) != value:
                raise layer.unsupported(key)
    rows = units * {"SimpleRNN": 1, "GRU": 3, "LSTM": 4}[layer.kind]
    bias = [(2, rows) if layer.kind == "GRU" else (rows,)] if settings["use_bias"] else []
    W, W_h, *b = (a.T for a in _arrays(layer, weights, (width, rows), (units, rows), *bias))
    if layer.kind == "SimpleRNN":
        return _activated(layer, Dense(W, b[0] if b else None, "linear", W_h=W_h))
    own = {"weight_ih": W, "weight_hh": W_h}
    if layer.kind == "LSTM":
        return [Gated(own | ({"bias_ih": b[0]} if b else {}))]
    own |= {"bias_ih": b[0][:, 0], "bias_hh": b[0][:, 1]} if b else {}
    # Keras has the gates z, r, n, and PyTorch r, z, n.
    order = np.arange(rows).reshape(3, units)[[1, 0, 2]].ravel()
    return [Gated({role: array[order] for role, array in own.items()})]
