"""An audit as JSON data, and back. docs/audit.md describes the format."""

from collections.abc import Mapping
from typing import Any

from certified.errors import InputError
from certified.evidence.bundle import size
from certified.evidence.bundle.capture import decode_cover, encode_cover
from certified.evidence.bundle.decode import decode_proof
from certified.evidence.bundle.encode import Table, encode_proof
from certified.evidence.bundle.entry import Entry
from certified.evidence.bundle.refutation import decode_breaches, encode_breach
from certified.evidence.bundle.sets import (
    encode_ellipsoid,
    encode_matrix,
    encode_vector,
)
from certified.evidence.bundle.trajectories import (
    decode_fence,
    decode_inner,
    decode_stray,
    encode_fence,
    encode_stray,
)
from certified.evidence.capture import Cover
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    Audit,
    AuthorsSolution,
    Fence,
    Part,
    Proof,
)
from certified.model import limits
from certified.model.loop import Model
from certified.model.numbers import number_text

_DIAGONALS = ("U", "R", "h", "theta", "ybar")
_PROOF = ("fence", "cover", "attraction")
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
        "counterexample": audit.leaves
        and _present({"x": encode_vector(audit.leaves), "d": encode_vector(audit.leaves_under)}),
        "stray": audit.stray and encode_stray(audit.stray),
        "breaches": list(map(encode_breach, audit.breaches)),
        "parts": [{"scaling": number_text(p.scaling), **_proof(p.proof)} for p in audit.parts],
        "requirements": audit.requirements and encode_proof(audit.requirements),
        "authors": _present(
            {key: value and encode_vector(value) for key, value in authors.items()}
            | {"L": audit.authors.L and encode_matrix(audit.authors.L)}
        ),
    }
    return {"model": audit.model.document, **head, "audit": _present(evidence)}


def _present(table: Mapping[str, Any]) -> Table:
    return {key: value for key, value in table.items() if value}


def _proof(proof: Proof) -> Table:
    table = {}
    if isinstance(proof.invariance, Certificate):
        table["invariance"] = encode_proof(proof.invariance)
    if isinstance(proof.invariance, Fence):
        table["fence"] = encode_fence(proof.invariance)
    if isinstance(proof.invariance, Cover):
        table["cover"] = encode_cover(proof.invariance)
    if proof.attraction is not None:
        table["attraction"] = encode_proof(proof.attraction)
    return table


def decode_audit(document: Entry) -> Audit:
    document.table("model", "claim", "witness", "audit")
    model = document["model"].model()
    document = size.fitted(document, model)
    entry, claim = document["audit"], document["claim"]
    claimed = Ellipsoid(claim["P"].matrix(), claim["center"].vector())
    size.check_digits(claim, claimed, model, more=limits.DENOMINATOR_BITS)
    entry.table(*_PROOF, "counterexample", "stray", "breaches", "parts", "requirements", "authors")
    proof = _read_proof(entry, model, claimed)
    if document["witness"].value is None:
        claim.table("P", "center")
    elif proof.invariance is None:
        proof = Proof(decode_proof(document, model, claimed), proof.attraction)
    else:
        other = entry["fence" if isinstance(proof.invariance, Fence) else "cover"]
        raise InputError(f'{other.where} cannot stand beside a "witness"')
    if len(entry["parts"].each(lambda _: None)) > _MOST_PARTS:
        raise InputError(f"{entry['parts'].where} has more than the limit of {_MOST_PARTS} items")
    audit = Audit(
        model,
        claimed,
        proof,
        entry["counterexample"].optional(lambda item: item.table("x", "d")["x"].vector()),
        entry["stray"].optional(lambda item: decode_stray(item, model, claimed)),
        entry["parts"].each(lambda item: _read_part(item, model, claimed)),
        entry["authors"].optional(lambda item: _read_solution(item, model)) or AuthorsSolution(),
        entry["counterexample"].optional(lambda item: item["d"].each(Entry.number)) or (),
        decode_inner(entry["requirements"], model, claimed),
        breaches=decode_breaches(entry["breaches"], model),
    )
    size.check_digits(entry["counterexample"], (audit.leaves, audit.leaves_under), model, claimed)
    size.check_digits(entry["authors"], audit.authors, model, more=limits.DENOMINATOR_BITS)
    return audit


def _read_proof(entry: Entry, model: Model, claimed: Ellipsoid) -> Proof:
    invariance = decode_inner(entry["invariance"], model, claimed)
    fence = entry["fence"].optional(lambda item: decode_fence(item.table("factor", "walls")))
    if invariance and fence:
        raise InputError(f'{entry["fence"].where} cannot stand beside "invariance"')
    size.check_digits(entry["fence"], fence, model)
    cover = entry["cover"].optional(lambda item: decode_cover(item, model))
    if cover and (invariance or fence):
        raise InputError(f"{entry['cover'].where} cannot stand beside another proof of invariance")
    size.check_digits(entry["cover"], cover and cover.frame, model, claimed)
    return Proof(invariance or fence or cover, decode_inner(entry["attraction"], model, claimed))


def _read_part(entry: Entry, model: Model, claimed: Ellipsoid) -> Part:
    entry.table("scaling", "invariance", *_PROOF)
    size.check_digits(entry["scaling"], scaling := entry["scaling"].number(), None)
    return Part(scaling, _read_proof(entry, model, claimed))


def _read_solution(entry: Entry, model: Model) -> AuthorsSolution:
    entry.table("L", *_DIAGONALS)
    U, R, h, theta, ybar = (entry[key].optional(Entry.vector) for key in _DIAGONALS)
    L, (n, nu) = entry["L"].optional(Entry.matrix), model.loop.B.shape
    if any(v is not None and len(v) != nu for v in (U, R, h, theta, ybar)) or (
        L is not None and L.shape != (nu, n)
    ):
        raise InputError(f"{entry.where} does not fit the model's {n} states and {nu} neurons")
    return AuthorsSolution(U, R, L, h, theta, ybar)
