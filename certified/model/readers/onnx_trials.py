"""Checking the layers that were read against the graph, and what its input's axes mean."""

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from certified.errors import InputError
from certified.exact import Floats
from certified.model.readers import cross_check
from certified.model.readers.cross_check import Layers
from certified.model.readers.network import MEMORY_NOTE, Request
from certified.model.readers.onnx_reference import RUNTIME, Reference

_TRIAL_LENGTH = 3
"""Of an axis that the graph leaves open."""
_MOST_ENTRIES = 2**16
"""Of an input that holds several samples."""


class Trials:
    """`sample` is the shape of the input with one sample, and `declared` has 0 for an open axis."""

    def __init__(
        self,
        reference: Reference,
        layers: Layers,
        sample: tuple[int, ...],
        declared: Sequence[int],
        request: Request,
    ) -> None:
        self.reference, self.layers, self.request = reference, layers, request
        self.sample = sample
        sizes = dict(enumerate(declared)) if len(declared) == len(sample) else {}
        self.fixed = {axis: n for axis, n in sizes.items() if n > sample[axis]}
        self.open = [axis for axis, n in sizes.items() if not n and sample[axis] == 1]
        self.size = "x".join(str(n or "?") for n in declared)

    def check(self, is_recurrent: bool) -> None:
        """Refuse unless one call of the graph can be one step of the loop that was read."""
        request = self.request
        if self.fixed:
            self._check_fixed_axes()
        else:
            self._check_steps()
        if not is_recurrent:
            if any(self._along({axis: _TRIAL_LENGTH}) in ("mixed", "last") for axis in self.open):
                request.notes.append(
                    f"The graph's input, {self.size}, has an open axis that is no batch. It was"
                    " taken to hold the present sample alone; write a loop whose controller reads"
                    ' earlier ones with the kind "rnn".'
                )
        elif request.memory is None and not self.reference.wires:
            if all(self._along({axis: _TRIAL_LENGTH}) != "sequence" for axis in self.open):
                raise InputError(
                    f"{request.where}: the graph's RNN starts afresh at every call, since no state"
                    ' is passed in and out. Set "controller.memory" to false if the loop calls the'
                    " graph so, with one sample, or to true if the real controller keeps the state"
                    " from each step to the next. A window of several samples is neither: write"
                    ' that loop with the kind "rnn"'
                )
            request.notes.append(MEMORY_NOTE)

    def _check_steps(self) -> None:
        try:
            runs = [
                (x.reshape(len(x), -1), np.array(self.reference.run(x)))
                for x in cross_check.trials(self.sample)
            ]
        except Exception as error:
            self.request.notes.append(cross_check.unchecked(RUNTIME, error))
            return
        cross_check.compare_all(self.layers, runs, RUNTIME, self.request.where, self.request.notes)

    def _check_fixed_axes(self) -> None:
        """Several samples in one call are harmless only as a batch."""
        meaning = self._along(self.fixed)
        if meaning == "batch" or (self.request.memory and meaning in ("sequence", "last")):
            return
        cause = "and the graph is not shown to treat them one by one"
        if meaning in ("sequence", "last"):
            cause = (
                "and the RNN runs over them as a window, which is not supported. Only if the real"
                ' controller takes one sample a step and keeps its state, set "controller.memory"'
                " to true"
            )
        raise InputError(
            f"{self.request.where}: the graph's input, {self.size}, holds several samples of"
            f" {self.request.inputs} values, {cause}; otherwise export it for one sample, or write"
            ' the loop with the kind "rnn"'
        )

    def _along(self, sizes: dict[int, int]) -> str:
        """How the graph treats several samples along these axes.

        "batch": each alone. "sequence": as steps of the loop, with a control for each. "last":
        so too, with only the last control. "mixed": in another way. "failed": it cannot run.
        """
        shape = tuple(sizes.get(axis, n) for axis, n in enumerate(self.sample))
        if math.prod(shape) > _MOST_ENTRIES:
            return "failed"
        meanings = {"batch", "sequence", "last"}
        for x in cross_check.trials(shape, ()):
            try:
                (u,) = self.reference.run([x])
            except Exception:
                return "failed"
            samples = np.moveaxis(x, list(sizes), range(len(sizes))).reshape(*sizes.values(), -1)
            with np.errstate(all="ignore"):
                meanings &= self._meanings(samples, u)
        return min(meanings, default="mixed")

    def _meanings(self, samples: Floats, u: Floats) -> set[str]:
        length = max(self.reference.lengths, default=1)
        if length == 1:
            read, allowed = cross_check.respond(self.layers, samples[np.newaxis])
            return {"batch"} if _agree_in_some_layout(read, u, allowed) else set()
        found = set()
        for axis in (axis for axis, n in enumerate(samples.shape[:-1]) if n == length):
            read, allowed = cross_check.respond(self.layers, np.moveaxis(samples, axis, 0))
            parts = {"sequence": read, "last": read[-1]}
            found |= {name for name, v in parts.items() if _agree_in_some_layout(v, u, allowed)}
        return found


def _agree_in_some_layout(read: Floats, given: Floats, allowed: float) -> bool:
    read = read.squeeze()
    orders = permutations(range(read.ndim)) if read.ndim <= 4 else [range(read.ndim)]
    return any(cross_check.agree(read.transpose(order), given, allowed) for order in orders)
