"""A refutation of requirements as JSON data, and back. docs/audit.md describes the format."""

from certified.evidence.bundle import size
from certified.evidence.bundle.decode import decode_proof
from certified.evidence.bundle.encode import Table, encode_proof
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.trajectories import (
    decode_stray,
    decode_trajectory,
    encode_stray,
    encode_trajectory,
)
from certified.evidence.certificate import Certificate
from certified.evidence.refutation import MOST_BREACHES, Breach, Refutation
from certified.exact import ZERO
from certified.model.loop import Model
from certified.model.numbers import number_text


def is_refutation(document: Entry) -> bool:
    return "refutation" in document.value


def encode_refutation(refutation: Refutation) -> Table:
    certificate = refutation.certificate
    head = {"claim": None, "witness": None} if certificate is None else encode_proof(certificate)
    evidence: Table = {"breaches": list(map(encode_breach, refutation.breaches))}
    if refutation.stray is not None:
        evidence["stray"] = encode_stray(refutation.stray)
    return {"model": refutation.model.document, **head, "refutation": evidence}


def encode_breach(breach: Breach) -> Table:
    table: Table = {"requirement": breach.requirement, "signal": breach.signal, "side": breach.side}
    if isinstance(breach.trajectory.trap, Certificate):
        table |= {"level": number_text(breach.level), "radius": number_text(breach.radius)}
    return table | encode_trajectory(breach.trajectory)


def decode_refutation(document: Entry) -> Refutation:
    document.table("model", "claim", "witness", "refutation")
    model = document["model"].model()
    document = size.fitted(document, model)
    entry = document["refutation"].table("breaches", "stray")
    is_bare = document["claim"].value is None and document["witness"].value is None
    return Refutation(
        model,
        decode_breaches(entry["breaches"], model),
        entry["stray"].optional(lambda item: decode_stray(item, model, None)),
        None if is_bare else decode_proof(document, model),
    )


def decode_breaches(entry: Entry, model: Model) -> tuple[Breach, ...]:
    if len(entry.each(lambda _: None)) > MOST_BREACHES:
        raise size.too_large(entry, f"more than the limit of {MOST_BREACHES} items")
    return entry.each(lambda item: _read_breach(item, model))


def _read_breach(entry: Entry, model: Model) -> Breach:
    keys = ("requirement", "signal", "side", "level", "radius")
    trajectory = decode_trajectory(entry, model, None, *keys, needs_trap=False)
    level, radius = (entry[key].optional(Entry.number) or ZERO for key in ("level", "radius"))
    size.check_digits(entry, (level, radius), None)
    return Breach(
        trajectory,
        "limits" if entry["requirement"].choice(("limits", "settled")) == "limits" else "settled",
        entry["signal"].index(),
        "low" if entry["side"].choice(("low", "high")) == "low" else "high",
        level,
        radius,
    )
