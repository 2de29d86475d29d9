"""A plant with an observer, in exact arithmetic: the whole loop, and a stand-in for its error.

With y = C_m x measured, the estimate v of the plant's state x follows

    v+ = A v + B_u u + B s + b_x + L_x (y - C_m v),
    s = sigma(C v + D_u u + D s + b_y + L (y - C_m v)).

The integrator belongs to the controller: it adds up the measured y, and needs no estimate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certified.exact import Matrix
from certified.functions import FUNCTIONS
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
        whole, n, nu = self.whole_loop().plant, self.L_x.shape[0], self.L.shape[0]
        assert whole is not None
        loop, v = self.plant.loop, Matrix.hstack(zeros(n, self.model.loop.states), identity(n))
        copied = Matrix.hstack(zeros(nu, nu), identity(nu))
        k = Matrix.diagonal([steepest(name) for name in loop.activations])
        document = {
            "name": f"{self.model.name}: estimation error",
            "kind": "rnn",
            "notes": ["each sat stands for the difference of two values of the plant's activation"],
            "activation": [name if name == "linear" else "sat" for name in loop.activations],
            "A": v @ whole.loop.A @ v.T,
            "B_sigma": self.estimated @ loop.B @ k,
            "C": copied @ whole.loop.C @ v.T,
            "D_sigma": None if loop.D.is_zero() else loop.D @ k,
        }
        return model_from_document(document, self.model.name)

    def whole_loop(self) -> Model:
        """Plant, integrator and observer, with the estimate fed back. The estimate comes last."""
        model, n = self.model, self.L_x.shape[0]
        changes = {
            "name": f"{model.name}, with an observer",
            "observer": {"L": self.L, "L_x": None if self.L_x.is_zero() else self.L_x},
            "states": self._state_labels(),
            "requirements": _twice_boxed(model, n),
            "guess": model.guess and model.guess + model.guess[:n],
            "performance": None,
        }
        return model_from_document({**model.document, **changes}, model.name)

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


def not_monotone(model: Model) -> list[str]:
    """The activations for which `sat` cannot stand in: they fall, or their slope has no bound."""
    secants = {name: FUNCTIONS[name].secants for name in model.loop.activations}
    return [name for name, slopes in secants.items() if slopes is None or slopes.low < 0]


def steepest(activation: str) -> Fraction:
    return FUNCTIONS[activation].slopes(None, None).high


def _twice_boxed(model: Model, n: int) -> Mapping[str, Any] | None:
    """The requirements, with the first estimate anywhere in the box of the first state."""
    requirements, box = model.document.get("requirements"), model.initial_box
    if requirements is None or box is None:
        return requirements
    doubled = {"low": box.low + box.low[:n], "high": box.high + box.high[:n]}
    return {**requirements, "initial_box": doubled}
