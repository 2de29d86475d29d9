"""Certificate.v: the model's numbers, the theorem, and its proof by the checker.

No text from a model or a bundle reaches the script, only numbers.
"""

import re

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Claim, RangeWitness
from certified.model.loop import Loop, performance_output
from certified.prover import syntax
from certified.prover.kernel import confirm

_FAILURES = {
    "Sizes": "the sizes do not fit the model",
    "Positive_P": "P is not a positive definite matrix of the model's size",
    "Domain": "a function is outside its domain at the center",
    "Floor": "the rate and the floor do not pay for the center's residual",
    "Inverse_bound": "S does not bound the inverse of P",
    "Guards": "a guard fails on the ellipsoid",
    "Sectors": "an activation leaves its sector",
    "Inequality": "the matrix inequality fails",
    "Ranges": "a signal's range does not follow",
    "Box": "the box is not shown to lie inside the ellipsoid",
    "Inner_ellipsoid": "the claimed ellipsoid is not shown to be covered",
    "H2_bound": "the H2 bound does not follow",
}


def theorem_text(certificate: Certificate) -> str:
    """The theorem as it stands in Certificate.v."""
    return f"Theorem certificate :\n  {_statement(certificate.claim)}."


def render_certificate(certificate: Certificate) -> str:
    """The whole of Certificate.v. Needs no Coq."""
    model, claim, witness = certificate.model, certificate.claim, certificate.witness
    Z = None if claim.delta is None else performance_output(model)
    if claim.delta is not None and (Z is None or witness.h2 is None):
        raise Rejected("an H2 bound needs a performance output and a witness")
    if claim.ellipsoid is not None and witness.ellipsoid is None:
        raise Rejected("a covered ellipsoid needs a multiplier")
    return syntax.render(
        "Certificate.v.j2",
        theorem=theorem_text(certificate),
        proofs=list(_parts(claim)),
        model=loop_literal(model.loop),
        claim=claim,
        witness=witness,
        ranges=_ranges(certificate),
        range_witnesses=[_range_witness(how) for how in witness.ranges],
        box=_box(claim),
        Z=Z,
    )


def prove_certificate(certificate: Certificate, deadline: Deadline) -> None:
    """Have Coq prove the whole claim. Raises Rejected, with the failed condition, if it cannot."""
    script = render_certificate(certificate)
    try:
        confirm(script, {"certificate": _statement(certificate.claim)}, deadline)
    except Rejected as error:
        failed = re.search(r"\bFails (\w+)", str(error))
        if failed and failed[1] in _FAILURES:
            raise Rejected(f"Coq's checker finds that {_FAILURES[failed[1]]}") from None
        raise


def loop_literal(loop: Loop) -> str:
    """The loop as an `Exact.loop`, for a script that imports the module `Exact`."""
    states = map(syntax.affine, loop.A.rows, loop.B.rows, loop.b_x)
    neurons = (
        f"fires {syntax.activation(name)}"
        f" ({syntax.affine(loop.C.rows[i], loop.D.rows[i][:i], loop.b_y[i])})"
        for i, name in enumerate(loop.activations)
    )
    return f"Exact.Build_loop\n  {syntax.stacked(states)}\n  {syntax.stacked(neurons)}"


def _parts(claim: Claim) -> dict[str, str]:
    """The theorem's conjuncts, by the names of their proofs in the script."""
    scope = "globally" if claim.is_global else "regionally"
    parts = {"stable": f"{scope}_stable model region (real rate) (real floor)"}
    if claim.ranges:
        parts["in_range"] = "ranges_hold model region (real_ranges ranges)"
    if claim.box is not None:
        parts["box_covered"] = "covers_box region (real_box box)"
    if claim.ellipsoid is not None:
        parts["inner_covered"] = "covers_ellipsoid model region inner"
    if claim.delta is not None:
        parts["energy_bounded"] = "h2_bounded model (center region) (real_matrix Z) (real delta)"
    return parts


def _statement(claim: Claim) -> str:
    return " /\\\n  ".join(_parts(claim).values())


def _ranges(certificate: Certificate) -> list[str]:
    signals, lines = certificate.model.signals, []
    for bound in certificate.claim.ranges:
        if not 0 <= bound.signal < len(signals):
            raise Rejected("a range is claimed for a signal that the model lacks")
        signal = signals[bound.signal]
        row = syntax.affine(signal.x, signal.s, signal.offset)
        lines.append(f"keeps ({row}) {syntax.argument(bound.low)} {syntax.argument(bound.high)}")
    return lines


def _range_witness(how: RangeWitness | None) -> str:
    if how is None:
        return "ByInverse"
    return f"ByMultipliers {syntax.argument(how.radius)} {syntax.vector(how.multipliers)}"


def _box(claim: Claim) -> list[str]:
    if claim.box is None:
        return []
    if len(claim.box.low) != len(claim.box.high):
        raise Rejected("the box's two corners differ in size")
    sides = zip(claim.box.low, claim.box.high, strict=True)
    return [f"({syntax.number(low)}, {syntax.number(high)})" for low, high in sides]
