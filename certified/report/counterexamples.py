"""A result's counterexamples, in the form in which a page lists and replays them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from certified.exact import Floats
from certified.model.loop import Model


@dataclass(frozen=True)
class Spell:
    """A disturbance keeps one value from step `first` to step `last`, or with None for good."""

    value: float
    first: int
    last: int | None


@dataclass(frozen=True)
class Start:
    """A state, and each disturbance's values by step. The last value is kept."""

    x: tuple[float, ...]
    sequences: Mapping[str, tuple[float, ...]]

    @staticmethod
    def of(data: Mapping[str, Any]) -> "Start":
        sequences = {name: tuple(values) for name, values in data.get("disturbances", {}).items()}
        return Start(tuple(data["x"]), sequences)

    @property
    def length(self) -> int:
        return max(map(len, self.sequences.values()), default=0)

    def d(self, steps: int) -> Floats:
        """By step and disturbance."""
        columns = [np.take(values, range(steps), mode="clip") for values in self.sequences.values()]
        return np.array(columns, dtype=float).reshape(len(columns), steps).T

    def spells(self, name: str) -> list[Spell]:
        spells, first = [], 0
        for value, run in groupby(self.sequences[name]):
            last = first + len(list(run)) - 1
            spells.append(
                Spell(value, first, last if last + 1 < len(self.sequences[name]) else None)
            )
            first = last + 1
        return spells


@dataclass(frozen=True)
class Counterexample:
    start: Start
    refutes: str
    other: Start | None = None
    """A second start, which ends somewhere else."""
    signal: int | None = None
    step: int | None = None
    """At which the signal is past its limit. None where that happens again and again."""
    value: float | None = None

    @property
    def is_about_claim(self) -> bool:
        """That of an audit. Otherwise it breaks a requirement of the model."""
        return self.refutes in ("invariant", "attracted")

    @staticmethod
    def of(data: Mapping[str, Any], model: Model) -> "Counterexample":
        names = [signal.name for signal in model.signals]
        return Counterexample(
            Start.of(data),
            data["refutes"],
            Start.of(data["other"]) if data.get("other") else None,
            names.index(data["signal"]) if "signal" in data else None,
            data.get("step"),
            data.get("value"),
        )
