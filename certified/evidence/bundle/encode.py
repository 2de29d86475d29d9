"""A certificate as JSON data, with every number a string."""

from collections.abc import Callable
from typing import Any, TypeVar

from certified.evidence.bundle.capture import encode_capture, encode_cover
from certified.evidence.bundle.sets import (
    encode_box,
    encode_ellipsoid,
    encode_matrix,
    encode_range,
    encode_vector,
)
from certified.evidence.bundle.settling import encode_link, encode_settled
from certified.evidence.certificate import (
    Certificate,
    Claim,
    ErrorClaim,
    Pair,
    RangeWitness,
    Witness,
)
from certified.functions.sector import Knot, Sector
from certified.model.numbers import number_text

T = TypeVar("T")
Table = dict[str, Any]


def encode_certificate(certificate: Certificate) -> Table:
    return {"model": certificate.model.document, **encode_proof(certificate)}


def encode_proof(certificate: Certificate) -> Table:
    """The claim and the witness, without the model."""
    return {"claim": _claim(certificate.claim), "witness": _witness(certificate.witness)}


def _optional(key: str, value: T | None, encode: Callable[[T], Any]) -> Table:
    return {} if value is None else {key: encode(value)}


def _error(claim: ErrorClaim) -> Table:
    return {"P": encode_matrix(claim.P), "rate": number_text(claim.rate)}


def _claim(claim: Claim) -> Table:
    return {
        "P": encode_matrix(claim.P),
        "center": encode_vector(claim.center),
        "rate": number_text(claim.rate),
        "floor": number_text(claim.floor),
        "global": claim.is_global,
        "ranges": [encode_range(bound) for bound in claim.ranges],
        **_optional("box", claim.box, encode_box),
        **_optional("ellipsoid", claim.ellipsoid, encode_ellipsoid),
        **_optional("delta", claim.delta, number_text),
        **_optional("error", claim.error, _error),
        **_optional("settled", claim.settled, encode_settled),
        **_optional("captures", [*map(encode_capture, claim.captures)] or None, list),
    }


def _knot(knot: Knot) -> Table:
    return {
        **_optional("low", knot.low, number_text),
        **_optional("high", knot.high, number_text),
        "gain": number_text(knot.gain),
    }


def _sector(sector: Sector) -> Table:
    return {
        "slope": number_text(sector.slope),
        "theta": number_text(sector.theta),
        **_optional("ybar", sector.ybar, number_text),
        "knots": [_knot(knot) for knot in sector.knots],
    }


def _pair(pair: Pair) -> Table:
    return {
        "first": pair.first,
        "second": pair.second,
        "multiplier": number_text(pair.multiplier),
        **_optional("ratio", pair.ratio or None, number_text),
    }


def _range_witness(how: RangeWitness) -> Table:
    return {
        "radius": number_text(how.radius),
        "multipliers": encode_vector(how.multipliers),
        **_optional("weight", how.weight or None, number_text),
    }


def _witness(witness: Witness) -> Table:
    table = {
        "method": witness.method,
        "rate": number_text(witness.rate),
        "sectors": [_sector(sector) for sector in witness.sectors],
        "multipliers": encode_vector(witness.multipliers),
        "H": encode_matrix(witness.H),
        **_optional("S", witness.S, encode_matrix),
        "ranges": [how and _range_witness(how) for how in witness.ranges],
        **_optional("box", witness.box, encode_vector),
        **_optional("ellipsoid", witness.ellipsoid, number_text),
    }
    if witness.pairs:
        table["pairs"] = [_pair(pair) for pair in witness.pairs]
    if witness.h2 is not None:
        table["h2"] = {
            "P": encode_matrix(witness.h2.P),
            "sectors": [_sector(sector) for sector in witness.h2.sectors],
            "multipliers": encode_vector(witness.h2.multipliers),
        }
    if witness.error is not None:
        table["error"] = {
            "sectors": [_sector(sector) for sector in witness.error.sectors],
            "multipliers": encode_vector(witness.error.multipliers),
        }
    for key, chain in (("chain", witness.chain), ("box_chain", witness.box_chain)):
        if chain:
            table[key] = [encode_link(link, _witness) for link in chain]
    if witness.last_flight is not None:
        table["last_flight"] = encode_cover(witness.last_flight)
    if witness.covers:
        table["covers"] = [encode_cover(cover) for cover in witness.covers]
    return table
