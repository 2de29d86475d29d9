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
    """Add to the docstring those of the kind's entries that it does not describe."""
    text, heading, examples = inspect.cleandoc(constructor.__doc__ or "").partition("\nExamples\n")
    lines = text.splitlines()
    if "Parameters" not in lines:
        lines += ["", "Parameters", "----------"]
    keys = KINDS[constructor.__name__].keys
    for name in sorted(keys, key=lambda name: (name in COMMON, not keys[name].is_required)):
        term = name if keys[name].is_required else f"{name} : optional"
        if keys[name].description and term not in lines:
            lines += [term, f"    {keys[name].description}"]
    lines += ["", "Returns", "-------", "Model", heading + examples]
    constructor.__doc__ = "\n".join(lines)
    return constructor


def _build(kind: str, entries: Mapping[str, Any]) -> Model:
    if entries.get("kind", kind) != kind:
        raise InputError(f'{kind}(): "kind" names another kind of model')
    return read_model({**entries, "kind": kind}, Source.in_python(f"{kind}()"), kind)


@_with_keywords
def rnn(A: Any, B_sigma: Any, C: Any, **entries: Any) -> Model:
    r"""A recurrent network under a gain.

    .. math::

        x^+ &= A x + B_u u + B_\sigma s + b_x, & u &= K x + u_0, \\
        s &= \sigma(C x + D_u u + D_\sigma s + b_y), & y &= C_m x

    Examples
    --------
    >>> certified.rnn(A=1.2, B_sigma=1, C=0, D_u=1, K=-0.5).loop.activations
    ('tanh',)
    """
    return _build("rnn", {"A": A, "B_sigma": B_sigma, "C": C, **entries})


@_with_keywords
def lure(A: Any, B: Any, C: Any, **entries: Any) -> Model:
    r"""A Lur'e system.

    .. math::

        x^+ = A x + B q(C x), \qquad q(v) = v - \sigma(v)

    Examples
    --------
    >>> certified.lure(A=0.5, B=0.1, C=1, activation="sat").loop.activations
    ('sat',)
    """
    return _build("lure", {"A": A, "B": B, "C": C, **entries})


@_with_keywords
def esn(W_x: Any, **entries: Any) -> Model:
    r"""An echo state network under a gain.

    .. math::

        x^+ &= (1 - \mathrm{leak}) x + \mathrm{leak}\, \sigma(W_x x + W_u u + W_{xy} y
        + \mathrm{bias}) \\
        y &= W_y x, \qquad u = K [x; x_i]

    With ``integrator=True``, :math:`x_i^+ = x_i + \mathrm{reference} - y`.

    Examples
    --------
    >>> certified.esn(W_x=0.5, W_u=1, W_y=1, integrator=True, K=[-0.8, 0.2]).loop.states
    2
    """
    return _build("esn", {"W_x": W_x, **entries})


@_with_keywords
def nnarx(
    W_y: Any, W_u: Any, W_out: Any, *, output_lags: int, input_lags: int, **entries: Any
) -> Model:
    r"""A neural ARX model under a gain.

    .. math::

        y_{k+1} = W_\mathrm{out}\, \sigma(W_y [y_k; y_{k-1}; \dots] + W_u [u_k; u_{k-1}; \dots]
        + \mathrm{bias}) + b_\mathrm{out}

    The state is the `output_lags` outputs from :math:`y_k` back, then the `input_lags` - 1 inputs
    from :math:`u_{k-1}` back.

    Examples
    --------
    >>> certified.nnarx([0.5, 0.1], [1, 0.2], 1, output_lags=2, input_lags=2).loop.states
    3
    """
    lags = {"output_lags": output_lags, "input_lags": input_lags}
    return _build("nnarx", {"W_y": W_y, "W_u": W_u, "W_out": W_out, **lags, **entries})


@_with_keywords
def gru(W_ih: Any, W_hh: Any, **entries: Any) -> Model:
    r"""A GRU with PyTorch's weights, under a gain.

    .. math::

        h^+ = \mathrm{GRUCell}(u, h), \qquad y = W_y h + b_y, \qquad u = K [h; x_i] + u_0

    With ``integrator=True``, :math:`x_i^+ = x_i + \mathrm{reference} - y`.

    Examples
    --------
    >>> certified.gru(W_ih=[[1], [0], [1]], W_hh=[[0], [1], [0.5]]).loop.states
    1
    """
    return _build("gru", {"W_ih": W_ih, "W_hh": W_hh, **entries})


@_with_keywords
def lstm(W_ih: Any, W_hh: Any, **entries: Any) -> Model:
    r"""An LSTM with PyTorch's weights, under a gain.

    .. math::

        (h^+, c^+) = \mathrm{LSTMCell}(u, (h, c)), \qquad y = W_y h + b_y, \qquad
        u = K [h; c; x_i] + u_0

    With ``integrator=True``, :math:`x_i^+ = x_i + \mathrm{reference} - y`.

    Examples
    --------
    >>> certified.lstm(W_ih=[[1], [0], [1], [0]], W_hh=[[0], [1], [0.5], [0]]).loop.states
    2
    """
    return _build("lstm", {"W_ih": W_ih, "W_hh": W_hh, **entries})


@_with_keywords
def feedback(
    plant: Any, controller: Any = None, *, sampling_time: Any = None, **entries: Any
) -> Model:
    r"""A plant under a neural controller.

    .. math::

        x^+ = \mathrm{plant}(x, u), \qquad u = \mathrm{clip}(\mathrm{network}(x))

    Parameters
    ----------
    plant
        A pair (A, B), a table as in a model file, or a `StateSpace` of python-control or SciPy. A
        table's formulas are strings or SymPy expressions.
    controller : optional
        A torch module or its state dict, a list of layers, the path of a file, or a table. Without
        one, u is 0.
    sampling_time : optional
        A continuous-time plant needs it, and the proof is then about the sampled map.

    Examples
    --------
    >>> plant = {"derivative": ["omega", "10 * sin(theta) + u"], "scheme": "euler"}
    >>> layers = [{"W": [-30, -10], "activation": "linear"}]
    >>> names = {"states": ["theta", "omega"], "inputs": ["u"]}
    >>> certified.feedback(plant, layers, sampling_time="0.01", **names).loop.states
    2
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
