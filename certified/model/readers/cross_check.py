"""Comparing the layers that were read with the runtime of their format.

Floats can only refuse a file here. They never make a verdict.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from certified.errors import InputError
from certified.exact import Floats
from certified.functions import FUNCTIONS
from certified.model.cells import GATES

Layers = Sequence[Mapping[str, Any]]

_STEPS = 4
_SCALES = (0.01, 0.3, 1.0, 10.0, 1000.0)
"""Sizes of input, so that some run is neither all linear nor all saturated."""
_TOLERANCE = 1e-6
"""Of the largest output. Both sides work in doubles, but a derived weight may be a float32."""
_ROUND_OFF = 1e-11
"""Of the sum of the sizes of all terms, for an output in which they cancel."""


def trials(shape: tuple[int, ...], steps: tuple[int, ...] = (_STEPS,)) -> Iterator[Floats]:
    """Seeded runs of inputs, each of shape `steps + shape`."""
    generator = np.random.default_rng(0)
    for scale in _SCALES:
        yield scale * generator.normal(size=steps + shape)


def respond(layers: Layers, inputs: Floats) -> tuple[Floats, float]:
    """The outputs from a zero memory, with time on the first axis, and the error to allow."""
    values, sizes = inputs, np.abs(inputs)
    for layer in layers:
        if "W_hh" in layer:
            values = _gated(layer, values)
            sizes = np.ones_like(values)
            continue
        W, sigma = layer["W"].floats, _activation(layer)
        b = np.array(layer["b"] or 0, dtype=float)
        values, sizes = values @ W.T + b, sizes @ np.abs(W.T) + np.abs(b)
        if layer["W_h"] is None:
            values = sigma(values)
        else:
            h = np.zeros_like(values[0])
            for k, value in enumerate(values):
                values[k] = h = sigma(value + h @ layer["W_h"].floats.T)
        if layer["activation"] != "linear":
            sizes = np.minimum(sizes, 1 + np.abs(values)) + np.abs(values)
    return values, _TOLERANCE * np.abs(values).max() + _ROUND_OFF * sizes.max()


def _activation(layer: Mapping[str, Any]) -> Callable[[Floats], Floats]:
    if "negative_slope" not in layer:
        return FUNCTIONS[layer["activation"]].floats
    slopes = np.array(layer["negative_slope"], dtype=float)
    return lambda y: np.where(y > 0, y, slopes * y)


def _gated(layer: Mapping[str, Any], inputs: Floats) -> Floats:
    logistic, (rows, width) = FUNCTIONS["logistic"].floats, layer["W_hh"].shape

    def gates(role: str, value: Floats) -> Floats:
        total = value @ layer[f"W_{role}"].floats.T + np.array(layer.get(f"b_{role}", 0), float)
        return np.array(np.split(total, rows // width, axis=-1))

    outputs = np.zeros((*inputs.shape[:-1], width))
    h = c = zero = np.zeros_like(outputs[0])
    for k, value in enumerate(inputs):
        if layer["memory"] is False:
            h = c = zero
        a, b = gates("ih", value), gates("hh", h)
        if len(a) == GATES["gru"]:
            r, z = logistic(a[:2] + b[:2])
            h = (1 - z) * np.tanh(a[2] + r * b[2]) + z * h
        else:
            i, f, _, o = logistic(a + b)
            c = f * c + i * np.tanh(a[2] + b[2])
            h = o * np.tanh(c)
        outputs[k] = h
    return outputs


def agree(read: Floats, given: Floats, allowed: float) -> bool:
    return read.size == given.size and bool(np.all(np.abs(read.ravel() - given.ravel()) <= allowed))


def compare(layers: Layers, inputs: Floats, given: Floats, runtime: str, where: str) -> None:
    """Refuse unless the layers answer this sequence of inputs as the runtime did."""
    with np.errstate(all="ignore"):
        read, allowed = respond(layers, inputs)
    if np.isfinite(allowed) and not agree(read, given, allowed):
        found = (
            f"differ by {np.abs(read.ravel() - given.ravel()).max():.3g}"
            if read.size == given.size
            else "differ in size"
        )
        raise InputError(
            f"{where}: the network that was read does not compute what {runtime} does: their"
            f' outputs {found} on a trial input; list the "controller.layers" instead'
        )


def unchecked(runtime: str, error: Exception) -> str:
    return (
        f"The network that was read could not be compared with {runtime}, which failed to run it"
        f" ({type(error).__name__})."
    )
