"""Counterexamples and their traps as JSON data, and back. docs/audit.md describes the format."""

from certified.errors import InputError
from certified.evidence.bundle import size
from certified.evidence.bundle.decode import decode_proof
from certified.evidence.bundle.encode import Table, encode_proof
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sets import decode_ellipsoid, encode_ellipsoid, encode_vector
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import Cycle, Drift, Escape, Fence, Ray, Stray, Trajectory, Trap
from certified.exact import Vector
from certified.model.holding import held_model
from certified.model.loop import Box, Model
from certified.model.numbers import number_text

_LONGEST_SEQUENCE = 2000
"""More than the steps of any trajectory that the checker follows."""


def encode_fence(fence: Fence) -> Table:
    return {"factor": number_text(fence.factor), "walls": encode_vector(fence.walls)}


def encode_trajectory(trajectory: Trajectory) -> Table:
    table: Table = {"x": encode_vector(trajectory.x), "steps": trajectory.steps}
    if trajectory.last:
        table["d"] = list(map(encode_vector, trajectory.d))
    trap = trajectory.trap
    if isinstance(trap, Certificate):
        table["basin"] = encode_proof(trap)
    elif isinstance(trap, Escape):
        table["escape"] = {"region": encode_ellipsoid(trap.region), **encode_fence(trap.fence)}
    elif isinstance(trap, Drift):
        sides = [[None if v is None else number_text(v) for v in side] for side in trap.sides]
        table["drift"] = {"sides": sides, "state": trap.state, "sign": trap.sign}
    elif trap is not None:
        box = {"low": encode_vector(trap.box.low), "high": encode_vector(trap.box.high)}
        table["cycle"] = {**box, "period": trap.period}
    return table


def encode_stray(stray: Stray) -> Table:
    other = {} if stray.other is None else {"other": encode_trajectory(stray.other)}
    separation = number_text(stray.separation)
    return {**encode_trajectory(stray.trajectory), **other, "separation": separation}


def decode_inner(entry: Entry, model: Model, claimed: Ellipsoid | None) -> Certificate | None:
    """A certificate that stands inside other evidence, if there is one."""
    return entry.optional(lambda item: decode_proof(item.table("claim", "witness"), model, claimed))


def decode_fence(entry: Entry) -> Fence:
    return Fence(entry["factor"].number(), entry["walls"].vector())


def decode_trajectory(
    entry: Entry, model: Model, claimed: Ellipsoid | None, *more: str, needs_trap: bool = True
) -> Trajectory:
    entry.table("x", "steps", "d", "basin", "escape", "drift", "cycle", *more)
    d = _sequence(entry["d"], model)
    given: list[Trap | None] = [
        decode_inner(entry["basin"], held_model(model, d[-1] if d else ()), claimed),
        entry["escape"].optional(_escape),
        entry["drift"].optional(_drift),
        entry["cycle"].optional(_cycle),
    ]
    traps = [trap for trap in given if trap is not None]
    if len(traps) > 1 or (needs_trap and not traps):
        count = "exactly" if needs_trap else "at most"
        raise InputError(
            f'{entry.where} needs {count} one of "basin", "escape", "drift" and "cycle"'
        )
    trajectory = Trajectory(entry["x"].vector(), entry["steps"].index(), next(iter(traps), None), d)
    size.check_digits(entry, (trajectory.x, *given[1:]), model, claimed, size.center_bits(model))
    return trajectory


def decode_stray(entry: Entry, model: Model, claimed: Ellipsoid | None) -> Stray:
    size.check_digits(entry["separation"], entry["separation"].number(), None)
    return Stray(
        decode_trajectory(entry, model, claimed, "other", "separation"),
        entry["other"].optional(lambda item: decode_trajectory(item, model, claimed)),
        entry["separation"].number(),
    )


def _sequence(entry: Entry, model: Model) -> tuple[Vector, ...]:
    d, count = entry.at_most(_LONGEST_SEQUENCE).each(Entry.vector), len(model.disturbances)
    if any(len(values) != count for values in d or ((),)):
        raise InputError(f"{entry.where} needs rows of one value for each of {count} disturbances")
    size.check_digits(entry, d, model)
    return d


def _cycle(entry: Entry) -> Cycle:
    entry.table("low", "high", "period")
    return Cycle(Box(entry["low"].vector(), entry["high"].vector()), entry["period"].index())


def _drift(entry: Entry) -> Drift:
    entry.table("sides", "state", "sign")
    return Drift(entry["sides"].each(_ray), entry["state"].index(), entry["sign"].index())


def _ray(entry: Entry) -> Ray:
    if len(ends := entry.each(lambda end: end.optional(Entry.number))) != 2:
        raise InputError(f"{entry.where} must be [low, high], with null for an open side")
    return ends[0], ends[1]


def _escape(entry: Entry) -> Escape:
    entry.table("region", "factor", "walls")
    return Escape(decode_ellipsoid(entry["region"]), decode_fence(entry))
