"""A plant with an observer, in exact arithmetic: the whole loop, and the estimation error.

With y = C_m x measured, the estimate v of the plant's state x follows

    v+ = A v + B_u u + B s + b_x + L_x (y - C_m v),
    s = sigma(C v + D_u u + D s + b_y + L (y - C_m v)).

The integrator belongs to the controller: it adds up the measured y, and needs no estimate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certified.exact import ZERO, Matrix
from certified.functions import ACTIVATIONS
from certified.model.load import model_from_document
from certified.model.loop import Model, Plant

zeros, identity = Matrix.zeros, Matrix.identity


@dataclass(frozen=True)
class Observed:
    model: Model
    L: Matrix
    L_x: Matrix

    @staticmethod
    def uncorrected(model: Model) -> "Observed":
        """With both gains zero."""
        p = measurement(model).shape[0]
        estimated = model.loop.states - (p if model.document.get("integrator") else 0)
        return Observed(model, zeros(model.loop.neurons, p), zeros(estimated, p))

    @property
    def plant(self) -> Plant:
        assert self.model.plant is not None
        return self.model.plant

    @property
    def estimated(self) -> Matrix:
        """Picks the plant's states out of the loop's."""
        n = self.L_x.shape[0]
        return identity(n).padded(n, self.model.loop.states)

    def error_model(self) -> Model:
        """A loop that stands for the error e = x - v, under any input:

            e+ = (A - L_x C_m) e + B d,

        where d_i, the difference of neuron i's two outputs, lies between 0 and k_i times the
        difference of its two inputs, (C - L C_m) e + D d. Here k_i is the activation's steepest
        slope, and k_i sat takes the place of d_i because it has that same sector.
        """
        loop, E, C_m = self.plant.loop, self.estimated, measurement(self.model)
        k = Matrix.diagonal([steepest(name) for name in loop.activations])
        document = {
            "name": f"{self.model.name}: estimation error",
            "kind": "rnn",
            "notes": ["each sat stands for the difference of two values of the plant's activation"],
            "activation": [name if name == "linear" else "sat" for name in loop.activations],
            "A": (E @ loop.A - self.L_x @ C_m) @ E.T,
            "B_sigma": E @ loop.B @ k,
            "C": (loop.C - self.L @ C_m) @ E.T,
            "D_sigma": None if loop.D.is_zero() else loop.D @ k,
        }
        return model_from_document(document, self.model.name)

    def whole_loop(self) -> Model:
        """Plant, integrator and observer, with the estimate fed back. The estimate comes last."""
        model, plant, loop, E = self.model, self.plant, self.plant.loop, self.estimated
        (n, total), nu, C_m = E.shape, loop.neurons, measurement(model)
        in_state, in_neurons = self.L_x @ C_m, self.L @ C_m
        document = {
            "name": f"{model.name}, with an observer",
            "kind": "rnn",
            "notes": list(model.notes),
            "activation": list(loop.activations * 2),
            "A": _lower(loop.A, in_state, (E @ loop.A - in_state) @ E.T),
            "B_sigma": _lower(loop.B, zeros(n, nu), E @ loop.B),
            "C": _lower(loop.C, in_neurons, (loop.C - in_neurons) @ E.T),
            "D_sigma": None if loop.D.is_zero() else _lower(loop.D, zeros(nu, nu), loop.D),
            "C_m": C_m.padded(C_m.shape[0], total + n),
            "outputs": model.document.get("outputs"),
            "states": self._state_labels(),
            "requirements": _twice_boxed(model, n),
            "guess": model.guess and model.guess + model.guess[:n],
        }
        # The plant's biases already hold the effect of u_0, which the new model adds again.
        u_0 = tuple(map(Fraction, model.document.get("u_0", [ZERO] * plant.B_u.shape[1])))
        b_x = Matrix.column(loop.b_x)
        b_y = Matrix.column(loop.b_y)
        if plant.K is not None:
            b_x -= plant.B_u @ Matrix.column(u_0)
            b_y -= plant.D_u @ Matrix.column(u_0)
            document |= {
                "B_u": Matrix.vstack(plant.B_u, E @ plant.B_u),
                "D_u": Matrix.vstack(plant.D_u, plant.D_u),
                "K": Matrix.hstack(plant.K - plant.K @ E.T @ E, plant.K @ E.T),
                "u_0": u_0 if any(u_0) else None,
                "inputs": model.document.get("inputs"),
            }
        for key, bias in ("b_x", Matrix.vstack(b_x, E @ b_x)), ("b_y", Matrix.vstack(b_y, b_y)):
            document[key] = None if bias.is_zero() else bias.T.rows[0]
        return model_from_document(document, model.name)

    def _state_labels(self) -> list[dict[str, str]]:
        signals = self.model.signals
        labels = [{"name": s.name, "unit": s.unit} for s in signals if s.kind == "state"]
        taken = {signal.name for signal in signals}
        for state in signals[: self.L_x.shape[0]]:
            name = f"{state.name} estimate"
            while name in taken:
                name += "'"
            taken.add(name)
            labels.append({"name": name, "unit": state.unit})
        return labels


def measurement(model: Model) -> Matrix:
    """C_m, over all the loop's states, and free of the scales that the outputs' labels add."""
    plain = model_from_document({**model.document, "outputs": None, "requirements": None}, "")
    return Matrix.of([s.x for s in plain.signals if s.kind == "output"], model.loop.states)


def steepest(activation: str) -> Fraction:
    return ACTIVATIONS[activation].slopes(None, None).high


def _lower(first: Matrix, coupling: Matrix, second: Matrix) -> Matrix:
    return Matrix.block([[first, zeros(first.shape[0], second.shape[1])], [coupling, second]])


def _twice_boxed(model: Model, n: int) -> Mapping[str, Any] | None:
    """The requirements, with the first estimate anywhere in the box of the first state."""
    requirements, box = model.document.get("requirements"), model.initial_box
    if requirements is None or box is None:
        return requirements
    doubled = {"low": box.low + box.low[:n], "high": box.high + box.high[:n]}
    return {**requirements, "initial_box": doubled}
