"""One step of ONNX's RNN, GRU and LSTM, as the operators' specification gives it."""

from typing import Any

import numpy as np

from certified.exact import ZERO
from certified.model.numbers import quoted
from certified.model.readers.onnx_walk import FUNCTIONS, Attributes, Signal, Tensor, Walk
from certified.model.readers.values import Source, Value

GATES = {"RNN": 1, "GRU": 3, "LSTM": 4}
INITIAL_H = 5
"""The position of the first initial state among a node's inputs."""
_DEFAULTS = {"RNN": ["Tanh"], "GRU": ["Sigmoid", "Tanh"], "LSTM": ["Sigmoid", "Tanh", "Tanh"]}
_OF_RNN = ("Tanh", "Relu", "Sigmoid", "Softsign")


class Recurrences:
    """The recurrent nodes of one graph. `memory` is the model file's entry."""

    def __init__(self, walk: Walk, memory: bool | None, has_state_inputs: bool) -> None:
        self.walk, self.has_state_inputs = walk, has_state_inputs
        self.keeps_state = bool(memory) or (memory is None and not has_state_inputs)
        """A node whose initial state is a constant starts from its last state instead."""
        self.count = 0
        self.passed: list[tuple[Value, Value]] = []
        """Each initial state that is no constant, and that state one step later."""
        self.restarts = False
        """An initial state is a constant."""

    def results(self, operator: str, arguments: list[Any], attributes: Attributes) -> list[Tensor]:
        walk = self.walk
        padded: list[Any] = [*arguments, *[None] * 7]
        X, W, R, B, lengths, *initial, peepholes = padded[:8]
        W, R, B, lengths, peepholes = map(walk.known, (W, R, B, lengths, peepholes))
        function, width = self._function(operator, attributes), R.shape[-1]
        if attributes.get("direction", b"forward") != b"forward" or len(W) != 1:
            raise walk.refuse("runs backwards in time")
        if attributes.get("input_forget") or (peepholes is not None and np.any(peepholes)):
            raise walk.refuse("has peepholes or coupled gates")
        if X.shape != (1, 1, W.shape[2]):
            raise walk.refuse("reads the state as a sequence")
        if lengths is not None and np.any(lengths < 1):
            raise walk.refuse("has an empty sequence")
        rows = GATES[operator] * width
        if attributes.get("hidden_size", width) != width or {W.shape[1], R.shape[1]} != {rows}:
            raise walk.refuse("has a hidden_size other than that of its weights")
        starts = [self._start(given, width) for given in initial[: 1 + (operator == "LSTM")]]
        x, h = walk.flat(X), starts[0][0]
        biases = (np.zeros(2 * rows) if B is None else B).reshape(2, rows)

        def term(side: int, gate: int, operand: Value) -> Value:
            span = slice(gate * width, (gate + 1) * width)
            weights = walk.matrix((W, R)[side][0, span])
            return operand.times(weights) + walk.flat(biases[side, span])

        def gate(index: int, function: str = "logistic") -> Value:
            return walk.apply(function, term(0, index, x) + term(1, index, h))

        if operator == "RNN":
            states = [gate(0, function)]
        elif operator == "GRU":
            r, z = gate(1), gate(0)
            if attributes.get("linear_before_reset"):
                recalled = walk.multiply(r, term(1, 2, h))
            else:
                recalled = term(1, 2, walk.multiply(r, h))
            n = walk.apply("tanh", term(0, 2, x) + recalled)
            states = [n + walk.multiply(z, h - n)]
        else:
            i, f, g, o = gate(0), gate(2), gate(3, "tanh"), gate(1)
            c = walk.multiply(f, starts[1][0]) + walk.multiply(i, g)
            states = [walk.multiply(o, walk.apply("tanh", c)), c]
        for (start, memory), state in zip(starts, states, strict=True):
            if memory is not None:
                memory.next = state
            elif start.terms:
                self.passed.append((start, state))
        self.count += 1
        last = [walk.tensor(state, (1, 1, width)) for state in states]
        return [walk.tensor(states[0], (1, 1, 1, width)), *last]

    def _function(self, operator: str, attributes: Attributes) -> str:
        names = [name.decode().capitalize() for name in attributes.get("activations", ())]
        names = names or _DEFAULTS[operator]
        is_known = names[0] in _OF_RNN if operator == "RNN" else names == _DEFAULTS[operator]
        if not is_known or "clip" in attributes:
            raise self.walk.refuse(f"clips or uses the activation {quoted(', '.join(names))}")
        return FUNCTIONS[names[0]]

    def _start(self, given: Tensor | None, width: int) -> tuple[Value, Source | None]:
        """The state before the step, and the memory that was made to hold it, if any."""
        walk = self.walk
        if isinstance(given, Signal):
            if self.keeps_state and not self.has_state_inputs:
                raise walk.refuse("takes its initial state from the signal")
            if given.places.size != width:
                raise walk.refuse("starts from the states of several samples")
            return walk.flat(given), None
        self.restarts = True
        if self.keeps_state:
            memory = walk.add(Source(width))
            return memory.value, memory
        if given is None:
            return Value.constant([ZERO] * width), None
        rows = given.reshape(-1, width)
        if np.any(rows != rows[0]):
            raise walk.refuse("starts each sample of a batch from another state")
        return walk.flat(rows[0]), None
