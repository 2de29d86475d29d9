"""The model kinds in Python. Keywords are the keys of a model file.

A matrix may be a NumPy array, a nested list, a torch tensor or a reference to a file. A float
means exactly its binary value; write "0.1" or Fraction(1, 10) for the decimal.
"""

import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from certified.errors import InputError
from certified.model.entries import COMMON, KINDS
from certified.model.fields import Source
from certified.model.load import read_model
from certified.model.loop import Model
from certified.model.numbers import parse_number
from certified.model.readers.common import is_module

Constructor = TypeVar("Constructor", bound=Callable[..., Model])


def _with_keywords(constructor: Constructor) -> Constructor:
    """Append the kind's entries to the docstring."""
    lines = [inspect.cleandoc(constructor.__doc__ or ""), "", "Parameters", "----------"]
    keys = KINDS[constructor.__name__].keys
    for name in sorted(keys, key=lambda name: (name in COMMON, not keys[name].is_required)):
        if keys[name].description:
            optional = "" if keys[name].is_required else " : optional"
            lines += [name + optional, f"    {keys[name].description}"]
    constructor.__doc__ = "\n".join(lines)
    return constructor


def _build(kind: str, entries: Mapping[str, Any]) -> Model:
    if entries.get("kind", kind) != kind:
        raise InputError(f'{kind}(): "kind" names another kind of model')
    return read_model({**entries, "kind": kind}, Source.in_python(f"{kind}()"), kind)


@_with_keywords
def rnn(A: Any, B_sigma: Any, C: Any, **entries: Any) -> Model:
    """x+ = A x + B_u u + B_sigma s + b_x,  s = sigma(C x + D_u u + D_sigma s + b_y),
    u = K x + u_0,  y = C_m x.
    """
    return _build("rnn", {"A": A, "B_sigma": B_sigma, "C": C, **entries})


@_with_keywords
def lure(A: Any, B: Any, C: Any, **entries: Any) -> Model:
    """x+ = A x + B q(C x),  q(y) = y - sigma(y)."""
    return _build("lure", {"A": A, "B": B, "C": C, **entries})


@_with_keywords
def esn(W_x: Any, **entries: Any) -> Model:
    """x+ = (1 - leak) x + leak sigma(W_x x + W_u u + W_xy y + bias),  y = W_y x,  u = K x.

    With `integrator=True`, x_i+ = x_i + reference - y and u = K [x; x_i].
    """
    return _build("esn", {"W_x": W_x, **entries})


@_with_keywords
def nnarx(
    W_y: Any, W_u: Any, W_out: Any, *, output_lags: int, input_lags: int, **entries: Any
) -> Model:
    """y_(k+1) = W_out sigma(W_y [y_k; y_(k-1); ...] + W_u [u_k; u_(k-1); ...] + bias) + b_out.

    The state is the `output_lags` outputs from y_k back, then the `input_lags` - 1 inputs from
    u_(k-1) back.
    """
    lags = {"output_lags": output_lags, "input_lags": input_lags}
    return _build("nnarx", {"W_y": W_y, "W_u": W_u, "W_out": W_out, **lags, **entries})


@_with_keywords
def gru(W_ih: Any, W_hh: Any, **entries: Any) -> Model:
    """h+ = GRUCell(u, h),  y = W_y h + b_y,  u = K h + u_0, with PyTorch's weights.

    With `integrator=True`, x_i+ = x_i + reference - y and u = K [h; x_i] + u_0.
    """
    return _build("gru", {"W_ih": W_ih, "W_hh": W_hh, **entries})


@_with_keywords
def lstm(W_ih: Any, W_hh: Any, **entries: Any) -> Model:
    """(h+, c+) = LSTMCell(u, (h, c)),  y = W_y h + b_y,  u = K [h; c] + u_0.

    With `integrator=True`, x_i+ = x_i + reference - y and u = K [h; c; x_i] + u_0.
    """
    return _build("lstm", {"W_ih": W_ih, "W_hh": W_hh, **entries})


@_with_keywords
def feedback(
    plant: Any, controller: Any = None, *, sampling_time: Any = None, **entries: Any
) -> Model:
    """x+ = plant(x, u),  u = clip(network(x), input_limit).

    `plant` is a pair (A, B), a table as in a model file, or a python-control or SciPy
    `StateSpace`. A table's formulas are strings or SymPy expressions. A continuous-time plant needs
    `sampling_time`, and the proof is then about its sampled map. `controller` is a torch module or
    its state dict, a list of layers, the path of a file, or a table.
    """
    if isinstance(plant, Mapping) and ("next" in plant or plant.get("continuous") is False):
        entries["sampling_time"], sampling_time = sampling_time, None
    tables = {"plant": _plant(plant, sampling_time), "controller": _controller(controller)}
    model = _build("feedback", tables | entries)
    if (dt := getattr(plant, "dt", None)) is True:
        dt = sampling_time
    if not dt:
        return model
    return replace(model, sampling_time=parse_number(dt, 'feedback(): "sampling_time"'))


def _plant(plant: Any, sampling_time: Any) -> Any:
    if isinstance(plant, list | tuple) and len(plant) == 2:
        plant = dict(zip("AB", plant, strict=True))
    elif all(hasattr(plant, name) for name in ("A", "B", "C", "D", "dt")):
        # python-control marks continuous time by 0 and an open time base by None. SciPy marks
        # continuous time by None.
        if plant.dt is None and hasattr(plant, "isctime"):
            raise InputError(
                "feedback(): the plant's dt is None, which leaves its time base open. Is it in"
                " continuous or in discrete time? Make it with dt=0 for the first, and with its"
                " sampling time or dt=True for the second"
            )
        if plant.dt and sampling_time is not None:
            stated = float(parse_number(sampling_time, 'feedback(): "sampling_time"'))
            # The number plays no part in a discrete loop, so round-off in it does no harm.
            if plant.dt is not True and not math.isclose(stated, plant.dt, rel_tol=1e-6):
                raise InputError(
                    f'feedback(): "sampling_time" differs from the plant\'s own, {plant.dt}'
                )
            sampling_time = None
        matrices = {name: getattr(plant, name) for name in "ABCD"}
        plant = matrices | {"continuous": not plant.dt}
    elif not isinstance(plant, Mapping):
        raise InputError(
            f'feedback(): "plant" is of type {type(plant).__name__}, but a pair (A, B), a table or'
            " a StateSpace is expected; control.ss(plant) converts a transfer function"
        )
    if sampling_time is None:
        return plant
    if plant.get("sampling_time") is not None:
        own, stated = (
            float(parse_number(value, 'feedback(): "sampling_time"'))
            for value in (plant["sampling_time"], sampling_time)
        )
        if not math.isclose(own, stated, rel_tol=1e-6):
            raise InputError(f'feedback(): "sampling_time" differs from the plant\'s own, {own}')
    return {**plant, "sampling_time": sampling_time}


def _controller(controller: Any) -> Any:
    if isinstance(controller, str | os.PathLike):
        return {"file": controller}
    if is_module(controller) or isinstance(controller, list | tuple):
        return {"layers": controller}
    if isinstance(controller, Mapping) and all(hasattr(v, "shape") for v in controller.values()):
        return {"file": controller}
    return controller
