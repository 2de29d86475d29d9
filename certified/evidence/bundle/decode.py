"""A certificate from untrusted JSON data. Whether its parts fit together is the checker's job."""

from certified.evidence.bundle import size
from certified.evidence.bundle.capture import decode_captures, decode_cover, decode_covers
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.sets import decode_box, decode_ellipsoid, decode_range
from certified.evidence.bundle.settling import decode_chain, decode_settled
from certified.evidence.certificate import (
    METHODS,
    Certificate,
    Claim,
    Ellipsoid,
    ErrorClaim,
    ErrorWitness,
    H2Witness,
    Pair,
    RangeWitness,
    Witness,
)
from certified.exact import ZERO, Matrix
from certified.functions.sector import Knot, Sector
from certified.model.loop import Model


def decode_certificate(document: Entry) -> Certificate:
    document.table("model", "claim", "witness")
    model = document["model"].model()
    return decode_proof(size.fitted(document, model), model)


def decode_proof(entry: Entry, model: Model, given: Ellipsoid | None = None) -> Certificate:
    """Read the "claim" and the "witness" of a table. `given` is an audit's claimed ellipsoid."""
    claim = _claim(entry["claim"], model)
    certificate = Certificate(model, claim, _witness(entry["witness"], model))
    size.check_certificate(entry, certificate, given)
    return certificate


def _error(entry: Entry) -> ErrorClaim:
    entry.table("P", "rate")
    return ErrorClaim(entry["P"].matrix(), entry["rate"].number())


def _claim(entry: Entry, model: Model) -> Claim:
    entry.table(
        "P", "center", "rate", "floor", "global", "ranges", "box", "ellipsoid", "delta", "error",
        "captures", "settled",
    )  # fmt: skip
    return Claim(
        P=entry["P"].matrix(),
        center=entry["center"].vector(),
        rate=entry["rate"].number(),
        floor=entry["floor"].number(),
        is_global=entry["global"].flag(),
        ranges=entry["ranges"].each(decode_range),
        box=entry["box"].optional(decode_box),
        ellipsoid=entry["ellipsoid"].optional(decode_ellipsoid),
        delta=entry["delta"].optional(Entry.number),
        error=entry["error"].optional(_error),
        settled=entry["settled"].optional(lambda item: decode_settled(item, model)),
        captures=decode_captures(entry["captures"], model),
    )


def _knot(entry: Entry) -> Knot:
    entry.table("low", "high", "gain")
    low, high = (entry[key].optional(Entry.number) for key in ("low", "high"))
    return Knot(low, high, entry["gain"].number())


def _sector(entry: Entry) -> Sector:
    entry.table("slope", "theta", "ybar", "knots")
    return Sector(
        entry["slope"].number(),
        entry["theta"].number(),
        entry["ybar"].optional(Entry.number),
        entry["knots"].each(_knot),
    )


def _sectors(entry: Entry, model: Model) -> tuple[Sector, ...]:
    sectors = entry.each(_sector)
    size.check_sectors(entry, sectors, model)
    return sectors


def _range_witness(entry: Entry) -> RangeWitness:
    entry.table("radius", "multipliers", "weight")
    weight = entry["weight"].optional(Entry.number) or ZERO
    return RangeWitness(entry["radius"].number(), entry["multipliers"].vector(), weight)


def _pair(entry: Entry) -> Pair:
    entry.table("first", "second", "multiplier", "ratio")
    ratio = entry["ratio"].optional(Entry.number) or ZERO
    return Pair(
        entry["first"].index(), entry["second"].index(), entry["multiplier"].number(), ratio
    )


def _h2(entry: Entry, model: Model) -> H2Witness:
    entry.table("P", "sectors", "multipliers")
    return H2Witness(
        entry["P"].matrix(), _sectors(entry["sectors"], model), entry["multipliers"].vector()
    )


def _error_witness(entry: Entry, model: Model) -> ErrorWitness:
    entry.table("sectors", "multipliers")
    return ErrorWitness(_sectors(entry["sectors"], model), entry["multipliers"].vector())


def _witness(entry: Entry, model: Model) -> Witness:
    entry.table(
        "method", "rate", "sectors", "multipliers", "H", "S", "ranges", "box", "ellipsoid", "h2",
        "pairs", "error", "covers", "chain", "box_chain", "last_flight",
    )  # fmt: skip
    H = entry["H"].matrix()
    return Witness(
        method=entry["method"].choice(METHODS),
        sectors=_sectors(entry["sectors"], model),
        multipliers=entry["multipliers"].vector(),
        H=H if H.shape[0] else Matrix.zeros(0, model.loop.states),
        rate=entry["rate"].number(),
        S=entry["S"].optional(Entry.matrix),
        ranges=entry["ranges"].each(lambda item: item.optional(_range_witness)),
        box=entry["box"].optional(Entry.vector),
        ellipsoid=entry["ellipsoid"].optional(Entry.number),
        h2=entry["h2"].optional(lambda item: _h2(item, model)),
        pairs=entry["pairs"].each(_pair),
        error=entry["error"].optional(lambda item: _error_witness(item, model)),
        chain=decode_chain(entry["chain"], lambda item: _witness(item, model)),
        box_chain=decode_chain(entry["box_chain"], lambda item: _witness(item, model)),
        last_flight=entry["last_flight"].optional(lambda item: decode_cover(item, model)),
        covers=decode_covers(entry["covers"], model),
    )
