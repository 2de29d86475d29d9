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
_TAIL = 2.0**-52
"""A function's own round-off. Far out, a logistic is 0 by one formula and tiny by another."""
_SINGLE_ROUND_OFF = 1e-6
"""The same, for a runtime that works only in single precision."""


def trials(shape: tuple[int, ...], steps: tuple[int, ...] = (_STEPS,)) -> Iterator[Floats]:
    """Seeded runs of inputs, each of shape `steps + shape`."""
    generator = np.random.default_rng(0)
    for scale in _SCALES:
        yield scale * generator.normal(size=steps + shape)


def respond(layers: Layers, inputs: Floats, round_off: float = _ROUND_OFF) -> tuple[Floats, float]:
    """The outputs from a zero memory, with time on the first axis, and the error to allow."""
    values, sizes = inputs, np.abs(inputs)
    for layer in layers:
        if "steps" in layer:
            values, sizes = _graph(layer, values, sizes)
            continue
        if "W_hh" in layer:
            values = _gated(layer, values)
            sizes = np.ones_like(values)
            continue
        W, sigma = layer["W"].floats, _function(layer["activation"], layer.get("negative_slope"))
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
    largest, terms = (np.max(v, initial=0, where=np.isfinite(v)) for v in (np.abs(values), sizes))
    return values, _TOLERANCE * largest + round_off * terms


def _function(name: str, negative_slope: Any) -> Callable[[Floats], Floats]:
    if negative_slope is None:
        return FUNCTIONS[name].floats
    slopes = np.array(negative_slope, dtype=float)
    return lambda y: np.where(y > 0, y, slopes * y)


def _graph(graph: Mapping[str, Any], inputs: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Each value is held as a pair: itself, and the sum of the sizes of its terms."""
    batch, outputs = inputs.shape[1:-1], []
    fed = [given for given in graph["inputs"] if not given["next"]]
    memories = [given for given in graph["inputs"] if given["next"]]
    ends = np.cumsum([given["size"] for given in fed])[:-1]
    known = {given["name"]: np.zeros((2, *batch, given["size"])) for given in memories}
    for pair in np.stack([inputs, sizes], axis=1):
        known |= zip((given["name"] for given in fed), np.split(pair, ends, axis=-1), strict=True)
        for step in graph["steps"]:
            known[step["name"]] = _step(step, known, batch)
        outputs.append(known[graph["steps"][-1]["name"]])
        known = {given["name"]: known[given["next"]] for given in memories}
    values, sizes = np.stack(outputs, axis=1)
    return values, sizes


def _step(step: Mapping[str, Any], known: Mapping[str, Floats], batch: tuple[int, ...]) -> Floats:
    b = np.array(step["b"] or 0, dtype=float)
    parts = [known[name] for name in step["reads"] or ()] or [np.zeros((2, *batch, b.size))]
    value, size = np.concatenate(parts, axis=-1)
    if "W" in step:
        value, size = value @ step["W"].floats.T, size @ np.abs(step["W"].floats.T)
    value, size = value + b, size + np.abs(b)
    if step.get("function"):
        sigma = _function(step["function"], step["negative_slope"])
        moved, value = sigma(value + _ROUND_OFF * size), sigma(value)
        size = np.abs(value) + (np.abs(moved - value) + _TAIL) / _ROUND_OFF
    pair: Floats = np.stack([value, size])
    return pair * known[step["times"]] if step.get("times") else pair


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
    """Where the network that was read has a value: floats overflow, and a root has a domain."""
    return read.size == given.size and bool(_difference(read, given) <= allowed)


def _difference(read: Floats, given: Floats) -> float:
    has_value = np.isfinite(read.ravel())
    return float(np.abs(read.ravel()[has_value] - given.ravel()[has_value]).max(initial=0))


def compare_all(
    layers: Layers,
    runs: Sequence[tuple[Floats, Floats]],
    runtime: str,
    where: str,
    notes: list[str],
    is_double: bool = True,
) -> None:
    round_off = _ROUND_OFF if is_double else _SINGLE_ROUND_OFF
    compared = [compare(layers, x, u, runtime, where, round_off) for x, u in runs]
    if not any(compared):
        notes.append(
            f"The network that was read could not be compared with {runtime}: it has no value at"
            " any trial input."
        )


def compare(
    layers: Layers,
    inputs: Floats,
    given: Floats,
    runtime: str,
    where: str,
    round_off: float = _ROUND_OFF,
) -> bool:
    """Refuse unless the layers answer this sequence of inputs as the runtime did.

    False if there was nothing to compare.
    """
    with np.errstate(all="ignore"):
        read, allowed = respond(layers, inputs, round_off)
    if not agree(read, given, allowed):
        found = (
            f"differ by {_difference(read, given):.3g}"
            if read.size == given.size
            else "differ in size"
        )
        raise InputError(
            f"{where}: the network that was read does not compute what {runtime} does: their"
            f' outputs {found} on a trial input; list the "controller.layers" instead'
        )
    return bool(np.isfinite(read).any())


def unchecked(runtime: str, error: Exception) -> str:
    return (
        f"The network that was read could not be compared with {runtime}, which failed to run it"
        f" ({type(error).__name__})."
    )
