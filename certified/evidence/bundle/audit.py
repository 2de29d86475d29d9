"""An audit as JSON data, and back. docs/audit.md describes the format."""

from collections.abc import Mapping
from typing import Any

from certified.errors import InputError
from certified.evidence.bundle import size
from certified.evidence.bundle.decode import decode_proof
from certified.evidence.bundle.encode import Table, encode_proof
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sets import (
    decode_ellipsoid,
    encode_ellipsoid,
    encode_matrix,
    encode_vector,
)
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    Audit,
    AuthorsSolution,
    Cycle,
    Escape,
    Fence,
    Part,
    Proof,
    Stray,
    Trajectory,
    Trap,
)
from certified.model import limits
from certified.model.loop import Box, Model
from certified.model.numbers import number_text

_DIAGONALS = ("U", "R", "h", "theta", "ybar")
_MOST_PARTS = 2


def is_audit(document: Entry) -> bool:
    return "audit" in document.value


def encode_audit(audit: Audit) -> Table:
    """A certificate of invariance stands where any bundle has its claim and its witness."""
    proof, invariance = audit.proof, audit.proof.invariance
    if isinstance(invariance, Certificate):
        head, proof = encode_proof(invariance), Proof(None, proof.attraction)
    else:
        head = {"claim": encode_ellipsoid(audit.claimed), "witness": None}
    authors = {key: getattr(audit.authors, key) for key in _DIAGONALS}
    evidence = {
        **_proof(proof),
        "counterexample": audit.leaves and {"x": encode_vector(audit.leaves)},
        "stray": audit.stray and _stray(audit.stray),
        "parts": [{"scaling": number_text(p.scaling), **_proof(p.proof)} for p in audit.parts],
        "authors": _present(
            {key: value and encode_vector(value) for key, value in authors.items()}
            | {"L": audit.authors.L and encode_matrix(audit.authors.L)}
        ),
    }
    return {"model": audit.model.document, **head, "audit": _present(evidence)}


def _present(table: Mapping[str, Any]) -> Table:
    return {key: value for key, value in table.items() if value}


def _fence(fence: Fence) -> Table:
    return {"factor": number_text(fence.factor), "walls": encode_vector(fence.walls)}


def _proof(proof: Proof) -> Table:
    table = {}
    if isinstance(proof.invariance, Certificate):
        table["invariance"] = encode_proof(proof.invariance)
    if isinstance(proof.invariance, Fence):
        table["fence"] = _fence(proof.invariance)
    if proof.attraction is not None:
        table["attraction"] = encode_proof(proof.attraction)
    return table


def _trajectory(trajectory: Trajectory) -> Table:
    table: Table = {"x": encode_vector(trajectory.x), "steps": trajectory.steps}
    trap = trajectory.trap
    if isinstance(trap, Certificate):
        return table | {"basin": encode_proof(trap)}
    if isinstance(trap, Escape):
        return table | {"escape": {"region": encode_ellipsoid(trap.region), **_fence(trap.fence)}}
    box = {"low": encode_vector(trap.box.low), "high": encode_vector(trap.box.high)}
    return table | {"cycle": {**box, "period": trap.period}}


def _stray(stray: Stray) -> Table:
    other = {} if stray.other is None else {"other": _trajectory(stray.other)}
    return {**_trajectory(stray.trajectory), **other, "separation": number_text(stray.separation)}


def decode_audit(document: Entry) -> Audit:
    document.table("model", "claim", "witness", "audit")
    model = document["model"].model()
    document = size.fitted(document, model)
    entry, claim = document["audit"], document["claim"]
    claimed = Ellipsoid(claim["P"].matrix(), claim["center"].vector())
    size.check_digits(claim, claimed, model, more=limits.DENOMINATOR_BITS)
    entry.table("fence", "attraction", "counterexample", "stray", "parts", "authors")
    proof = _read_proof(entry, model, claimed)
    if document["witness"].value is None:
        claim.table("P", "center")
    elif proof.invariance is None:
        proof = Proof(decode_proof(document, model, claimed), proof.attraction)
    else:
        raise InputError(f'{entry["fence"].where} cannot stand beside a "witness"')
    if len(entry["parts"].each(lambda _: None)) > _MOST_PARTS:
        raise InputError(f"{entry['parts'].where} has more than the limit of {_MOST_PARTS} items")
    audit = Audit(
        model,
        claimed,
        proof,
        entry["counterexample"].optional(lambda item: item.table("x")["x"].vector()),
        entry["stray"].optional(lambda item: _read_stray(item, model, claimed)),
        entry["parts"].each(lambda item: _read_part(item, model, claimed)),
        entry["authors"].optional(lambda item: _read_solution(item, model)) or AuthorsSolution(),
    )
    size.check_digits(entry["counterexample"], audit.leaves, model, claimed)
    size.check_digits(entry["authors"], audit.authors, model, more=limits.DENOMINATOR_BITS)
    return audit


def _read_certificate(entry: Entry, model: Model, claimed: Ellipsoid) -> Certificate | None:
    return entry.optional(lambda item: decode_proof(item.table("claim", "witness"), model, claimed))


def _read_fence(entry: Entry) -> Fence:
    return Fence(entry["factor"].number(), entry["walls"].vector())


def _read_proof(entry: Entry, model: Model, claimed: Ellipsoid) -> Proof:
    invariance = _read_certificate(entry["invariance"], model, claimed)
    fence = entry["fence"].optional(lambda item: _read_fence(item.table("factor", "walls")))
    if invariance and fence:
        raise InputError(f'{entry["fence"].where} cannot stand beside "invariance"')
    size.check_digits(entry["fence"], fence, model)
    return Proof(invariance or fence, _read_certificate(entry["attraction"], model, claimed))


def _read_part(entry: Entry, model: Model, claimed: Ellipsoid) -> Part:
    entry.table("scaling", "invariance", "fence", "attraction")
    size.check_digits(entry["scaling"], scaling := entry["scaling"].number(), None)
    return Part(scaling, _read_proof(entry, model, claimed))


def _read_cycle(entry: Entry) -> Cycle:
    entry.table("low", "high", "period")
    return Cycle(Box(entry["low"].vector(), entry["high"].vector()), entry["period"].index())


def _read_escape(entry: Entry) -> Escape:
    entry.table("region", "factor", "walls")
    return Escape(decode_ellipsoid(entry["region"]), _read_fence(entry))


def _read_trajectory(entry: Entry, model: Model, claimed: Ellipsoid, *more: str) -> Trajectory:
    entry.table("x", "steps", "basin", "escape", "cycle", *more)
    given: list[Trap | None] = [
        _read_certificate(entry["basin"], model, claimed),
        entry["escape"].optional(_read_escape),
        entry["cycle"].optional(_read_cycle),
    ]
    traps = [trap for trap in given if trap is not None]
    if len(traps) != 1:
        raise InputError(f'{entry.where} needs exactly one of "basin", "escape" and "cycle"')
    trajectory = Trajectory(entry["x"].vector(), entry["steps"].index(), traps[0])
    size.check_digits(entry, (trajectory.x, *given[1:]), model, claimed, size.center_bits(model))
    return trajectory


def _read_stray(entry: Entry, model: Model, claimed: Ellipsoid) -> Stray:
    size.check_digits(entry["separation"], entry["separation"].number(), None)
    return Stray(
        _read_trajectory(entry, model, claimed, "other", "separation"),
        entry["other"].optional(lambda item: _read_trajectory(item, model, claimed)),
        entry["separation"].number(),
    )


def _read_solution(entry: Entry, model: Model) -> AuthorsSolution:
    entry.table("L", *_DIAGONALS)
    U, R, h, theta, ybar = (entry[key].optional(Entry.vector) for key in _DIAGONALS)
    L, (n, nu) = entry["L"].optional(Entry.matrix), model.loop.B.shape
    if any(v is not None and len(v) != nu for v in (U, R, h, theta, ybar)) or (
        L is not None and L.shape != (nu, n)
    ):
        raise InputError(f"{entry.where} does not fit the model's {n} states and {nu} neurons")
    return AuthorsSolution(U, R, L, h, theta, ybar)
