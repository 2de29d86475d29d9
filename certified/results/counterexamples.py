"""Counterexamples in words and as JSON data, with every digit that a replay needs."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from certified.check.region import residual_of
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import (
    Breach,
    Cycle,
    Drift,
    Escape,
    Refutation,
    Stray,
    Trajectory,
)
from certified.exact import Vector
from certified.functions import Enclosure
from certified.model.loop import Model
from certified.numerals import point, shorten, show, show_exactly
from certified.plaintext import listed
from certified.results.words import destiny, with_unit

_MOST_SPELLS = 4
"""Of one disturbance's values. A longer sequence is left to the JSON and the bundle."""
_MOST_DIGITS = 40


def state_words(x: Vector) -> str:
    is_short = max(v.denominator for v in x) <= 10**20
    return f"x = ({listed([show_exactly(v) for v in x])})" if is_short else point(x)


def sequence_words(model: Model, d: Sequence[Vector]) -> str:
    """Such as ", with wind = 0.2 for 12 steps then 0 and m = 0.14,". Empty without disturbances."""
    parts = []
    for i, given in enumerate(model.disturbances):
        spells = [(show_exactly(v), len(list(run))) for v, run in groupby(row[i] for row in d)]
        if len(spells) > _MOST_SPELLS:
            parts.append(f"{given.name} switching {len(spells) - 1} times (--json lists it)")
            continue
        first = [f"{value} for {count} step{'s' * (count > 1)}" for value, count in spells[:-1]]
        parts.append(f"{given.name} = {' then '.join([*first, spells[-1][0]])}")
    return f", with {' and '.join(parts)}," if parts else ""


def stray_words(model: Model, stray: Stray, outside: str = ", outside the ellipsoid") -> str:
    first = _fate(model, stray.trajectory)
    if stray.other is not None:
        return f"{first}, while {_fate(model, stray.other)}"
    return first if isinstance(stray.trajectory.trap, Escape | Drift) else first + outside


def _fate(model: Model, trajectory: Trajectory) -> str:
    start, trap = state_words(trajectory.x) + sequence_words(model, trajectory.d), trajectory.trap
    if isinstance(trap, Certificate):
        return f"{start} {destiny(trap.claim, residual_of(trap))}"
    if isinstance(trap, Drift):
        name, way = model.signals[trap.state].name, "rises" if trap.sign > 0 else "falls"
        return f"{start} diverges, as {name} {way} for ever"
    if not isinstance(trap, Cycle):
        return f"{start} diverges"
    if trap.box.low == trap.box.high == trajectory.x and trap.period == 1 >= len(trajectory.d):
        return f"{start} is an equilibrium"
    middle = point((a + b) / 2 for a, b in zip(trap.box.low, trap.box.high, strict=True))
    if trap.period == 1:
        return f"{start} ends in a small box about {middle}"
    return f"{start} comes back every {trap.period} steps to a small box about {middle}"


def refutation_sentences(refutation: Refutation, values: Sequence[Enclosure]) -> Iterator[str]:
    for breach, value in zip(refutation.breaches, values, strict=True):
        yield breach_words(
            refutation.model, breach, value, is_center=not refutation.model.initial_box
        )
    if refutation.stray is not None:
        why = stray_words(refutation.model, refutation.stray)
        yield f"no one point attracts the initial box: {why}"


def breach_words(model: Model, breach: Breach, value: Enclosure, *, is_center: bool = False) -> str:
    signal, trajectory, limit = model.signals[breach.signal], breach.trajectory, breach.limit(model)
    assert limit is not None
    is_high = breach.side == "high"
    bounds = (
        shorten(value.low, digits, "down") if is_high else shorten(value.high, digits, "up")
        for digits in range(4, _MOST_DIGITS)
    )
    bound = next((v for v in bounds if (v > limit if is_high else v < limit)), limit)
    reached = with_unit(f"{'at least' if is_high else 'at most'} {show(bound, 60)}", signal)
    when = f"at step {trajectory.steps}" if trajectory.trap is None else "at ever later steps"
    start = "the center" if is_center else state_words(trajectory.x)
    return (
        f"from {start}{sequence_words(model, trajectory.d) or ','} {signal.name} is {reached}"
        f" {when}, past its {'settled ' * (breach.requirement == 'settled')}limit of"
        f" {with_unit(show_exactly(limit), signal)}"
    )


def start_data(model: Model, x: Vector, d: Sequence[Vector]) -> dict[str, Any]:
    """Each disturbance takes its listed values in turn, and keeps the last."""
    data: dict[str, Any] = {"x": [float(v) for v in x]}
    if model.disturbances:
        names = enumerate(given.name for given in model.disturbances)
        data["disturbances"] = {name: [float(row[i]) for row in d] for i, name in names}
    return data


def breach_data(model: Model, breach: Breach, value: Enclosure) -> dict[str, Any]:
    trajectory = breach.trajectory
    return start_data(model, trajectory.x, trajectory.d) | {
        "refutes": breach.requirement,
        "signal": model.signals[breach.signal].name,
        "step": trajectory.steps if trajectory.trap is None else None,
        "value": float(value.low if breach.side == "high" else value.high),
    }


def refutation_data(
    refutation: Refutation, values: Sequence[Enclosure]
) -> Iterator[dict[str, Any]]:
    model, stray = refutation.model, refutation.stray
    for breach, value in zip(refutation.breaches, values, strict=True):
        yield breach_data(model, breach, value)
    if stray is not None:
        other = stray.other and start_data(model, stray.other.x, stray.other.d)
        first = start_data(model, stray.trajectory.x, stray.trajectory.d)
        yield first | {"refutes": "initial_box", "other": other}
