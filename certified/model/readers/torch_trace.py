"""A live torch module with its own `forward`: exported by PyTorch, and read as an ONNX graph."""

import copy
import inspect
import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from dataclasses import replace
from typing import Any

import numpy as np

from certified.errors import CertifiedError, InputError
from certified.exact import Floats
from certified.model.numbers import quoted
from certified.model.readers import cross_check
from certified.model.readers.common import optional_library
from certified.model.readers.network import Request
from certified.model.readers.onnx_file import OnnxFile
from certified.model.readers.onnx_graph import graph_layers

_STATE_NAME = re.compile(r"[hc](x|_?0|_?prev)?|hc|(hidden|rnn|lstm)(_?states?)?|memory|carry")
_OPSET = 20
"""The first with Gelu."""


def traced_layers(module: Any, request: Request) -> list[dict[str, Any]]:
    torch, where = sys.modules["torch"], request.where
    optional_library("onnx", "onnx", where)
    name = type(module).__name__
    with _failing(f"{where}: {name} cannot be called with one sample of {request.inputs} values"):
        call = _Call(copy.deepcopy(module).cpu(), request)
    example = (call.sample(np.zeros(request.inputs)), *call.zeros())
    states = [f"state{i}" for i in range(1, len(example))]
    feeds = {state: f"{state}_next" for state in states}
    # A module that is not handed its state shows only the first step of a loop that keeps it.
    steps = 1 if request.memory and not states else None
    trials = [x[:steps] for x in cross_check.trials((request.inputs,))]
    with _failing(f"{where}: {name} fails on a trial input"):
        runs, is_double = call.runs(trials)
    # Tracing alone would follow one branch of an `if` on the signal. torch.export refuses that.
    with _failing(f"{where}: torch.export cannot capture {name}, as when it branches on its input"):
        program = torch.export.export(call.flattened(), example, strict=False)
    if any(re.match(r"aten\.(item|_local_scalar)", str(n.target)) for n in program.graph.nodes):
        raise InputError(f"{where}: {name} makes a Python number of a tensor, which is not traced")
    with _failing(f"{where}: PyTorch cannot export {name} to ONNX"):
        torch.onnx.export(
            call.flattened(),
            example,
            data := io.BytesIO(),
            dynamo=False,
            opset_version=_OPSET,
            training=torch.onnx.TrainingMode.PRESERVE,
            input_names=["x", *states],
            output_names=["u", *feeds.values()],
        )
    file = OnnxFile(data.getvalue(), where, lambda _: b"")
    layers = graph_layers(file, {}, replace(request, feeds=feeds))
    if states and request.memory is None:
        request.notes.append(
            f"What {name} returns after the control was taken to be passed to its next call;"
            ' "controller.memory": true confirms this.'
        )
    elif call.has_other_outputs:
        request.notes.append(f"The control input is the first of the values that {name} returns.")
    cross_check.compare_all(layers, runs, "the module", where, request.notes, is_double)
    return layers


@contextmanager
def _failing(cause: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), redirect_stderr(io.StringIO()):
            warnings.simplefilter("ignore")
            yield
    except CertifiedError:
        raise
    except Exception as error:
        detail = quoted(str(error).strip().partition("\n")[0] or type(error).__name__)[1:-1]
        raise InputError(f"{cause} ({detail})") from None


class _Call:
    """How a module is called: the shape of its input, and the states that it takes and returns."""

    def __init__(self, module: Any, request: Request) -> None:
        self.torch, self.module, self.where = sys.modules["torch"], module, request.where
        self.dtype = next(module.parameters(), self.torch.zeros(0)).dtype
        _, *parameters = inspect.signature(module.forward).parameters.values()
        count = 0
        for parameter in parameters:
            is_open = parameter.default is None or parameter.default is parameter.empty
            is_state = request.memory or _STATE_NAME.fullmatch(parameter.name)
            if not (is_open and is_state and parameter.kind is parameter.POSITIONAL_OR_KEYWORD):
                break
            count += 1
        outputs = self._first_call(request.inputs, count)
        self.states = outputs[1 : 1 + count]
        self.has_other_outputs = len(outputs) > 1 + count
        if len(self.states) < count:
            raise InputError(f"{self.where}: forward takes a state, but does not return it")

    def _first_call(self, n: int, states: int) -> list[Any]:
        errors = []
        for self.shape in ((1, n), (n,), (1, 1, n)):
            try:
                twin = copy.deepcopy(self.module)
                return _listed(twin(self.sample(np.zeros(n)), *[None] * states))
            except Exception as error:
                errors.append(error)
        raise errors[0]

    def sample(self, x: Floats) -> Any:
        return self.torch.tensor(x.reshape(self.shape), dtype=self.dtype)

    def zeros(self) -> list[Any]:
        parts = (part for state in self.states for part in _listed(state))
        return [self.torch.zeros(part.shape, dtype=self.dtype) for part in parts]

    def step(self, module: Any, x: Any, *flat: Any) -> tuple[Any, ...]:
        parts = iter(flat)
        states = [
            tuple(next(parts) for _ in state) if isinstance(state, tuple | list) else next(parts)
            for state in self.states
        ]
        u, *others = _listed(module(x, *states))
        return u, *(part for state in others[: len(states)] for part in _listed(state))

    def flattened(self) -> Any:
        """A fresh copy of the module, which takes and returns only tensors."""
        call = self

        class Flat(self.torch.nn.Module):  # type: ignore[misc, name-defined]
            def __init__(self) -> None:
                super().__init__()
                self.module, self.training = copy.deepcopy(call.module), call.module.training

            def forward(self, *tensors: Any) -> tuple[Any, ...]:
                return call.step(self.module, *tensors)

        return Flat()

    def runs(self, trials: list[Floats]) -> tuple[list[tuple[Floats, Floats]], bool]:
        """In doubles, unless the module holds or makes tensors that do not convert."""
        twin = copy.copy(self)
        twin.dtype = self.torch.float64
        try:
            return [(x, twin._run(copy.deepcopy(self.module).double(), x)) for x in trials], True
        except RuntimeError:
            return [(x, self._run(copy.deepcopy(self.module), x)) for x in trials], False

    def _run(self, module: Any, inputs: Floats) -> Floats:
        before, states, controls = _attributes(module), self.zeros(), []
        with self.torch.no_grad():
            for x in inputs:
                u, *states = self.step(module, self.sample(x), *states)
                controls.append(u.flatten().tolist())
        if changed := [k for k, v in _attributes(module).items() if before.get(k) != v]:
            raise InputError(
                f"{self.where}: forward changes the module's {quoted(changed[0])}; take a state as"
                " an argument and return it, as forward(x, h) does"
            )
        return np.array(controls)


def _listed(result: Any) -> list[Any]:
    return list(result) if isinstance(result, tuple | list) else [result]


def _attributes(module: Any) -> dict[str, str]:
    """All that a call could change. Recurrent layers refresh a private cache of their weights."""
    found = dict(module.state_dict()) | dict(module.named_buffers())
    for prefix, part in module.named_modules():
        own = {k: v for k, v in vars(part).items() if not k.startswith(("_flat_w", "_modules"))}
        found |= {f"{prefix}.{key}".lstrip("."): value for key, value in own.items()}
    return {k: repr(v.tolist() if hasattr(v, "tolist") else v) for k, v in found.items()}
