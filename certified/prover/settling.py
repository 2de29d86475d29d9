"""The settled ranges' part of Certificate.v."""

from collections.abc import Iterable

from certified.errors import Rejected
from certified.evidence.capture import Capture, Stage
from certified.evidence.certificate import Certificate, Claim
from certified.evidence.sets import Range
from certified.evidence.settling import steps_of
from certified.prover import syntax
from certified.prover.captures import Replay


def stages_of(claim: Claim) -> dict[str, Stage]:
    """By the names of their ranges in the script."""
    if claim.settled is None:
        return {}
    *earlier, last = claim.settled.stages
    return {
        **{f"settling{i}": stage for i, stage in enumerate(earlier, 1)},
        "settled": last,
        **{f"box_settled{i}": stage for i, stage in enumerate(claim.settled.from_box, 1)},
    }


def settled_parts(claim: Claim) -> dict[str, str]:
    """The theorem's conjuncts, by the names of their proofs."""
    return {
        f"stays_{name}": f"ranges_from {_starts(name)} model {stage.after}%N"
        f" Model.signals (real_ranges {name})"
        for name, stage in stages_of(claim).items()
    }


def _starts(name: str) -> str:
    return "(in_box (real_box box))" if name.startswith("box") else "(fun x0 => V region x0 <= 1)%R"


def require_printable(certificate: Certificate) -> None:
    """Coq's steps and signals are natural numbers, the latter in unary."""
    claim, witness = certificate.claim, certificate.witness
    stages, chain = stages_of(claim).values(), (*witness.chain, *witness.box_chain)
    if claim.settled and claim.settled.from_box and not (claim.box and witness.box_chain):
        raise Rejected("settled ranges from the box need a box and a chain")
    if any(stage.after < 0 for stage in stages) or any(link.wait < 0 for link in chain):
        raise Rejected("a settled range is claimed from a negative step")
    ranges = [r for stage in stages for r in stage.ranges]
    ranges += [r for link in chain for r in link.ranges]
    if not all(0 <= r.signal < len(certificate.model.signals) for r in ranges):
        raise Rejected("a settled range is claimed for a signal that the model lacks")


def last_flight_of(certificate: Certificate) -> Replay | None:
    """For printing: a capture of no starts, with the flight's steps, cell and tables."""
    if (cover := certificate.witness.last_flight) is None:
        return None
    steps = steps_of(cover, certificate.model.loop.states)
    return Replay("", Capture(None, (), steps, ()), cover, 1)


def range_list(ranges: Iterable[Range]) -> str:
    return syntax.stacked(f"({r.signal}%nat, {syntax.side(r.low, r.high)})" for r in ranges)
