"""What an audit's script holds, and the lemma of stability that all its parts use."""

from dataclasses import dataclass, field

from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    Fence,
)
from certified.prover import syntax
from certified.prover.captures import Replay
from certified.prover.syntax import argument, vector
from certified.prover.templates import render

RUN = "ltac:(run_test)"


@dataclass
class Script:
    """What the template prints. Every proof is a term; the kernel does the computing."""

    has_conditions: bool
    """Whether a formula can be undefined. A proof then states that none is."""
    subjects: list[tuple[str, str]] = field(default_factory=list)
    """The definitions that the theorem mentions, beside the model and the claimed ellipsoid."""
    evidence: list[tuple[str, str]] = field(default_factory=list)
    covers: list[tuple[Replay, str, str | None]] = field(default_factory=list)
    """Each with the names of the ellipsoid that it leads into, and of the one that it captures.
    One that captures none proves the first invariant."""
    lemmas: list[tuple[str, str, str]] = field(default_factory=list)
    conclusions: list[tuple[str, str]] = field(default_factory=list)
    has_sequences: bool = False
    """Whether the theorem speaks of single trajectories, in words that the script defines."""

    def lemma(self, name: str, statement: str, proof: str) -> str:
        self.lemmas.append((name, statement, proof))
        return name

    def conclude(self, name: str, statement: str, proof: str) -> None:
        self.conclusions.append((statement, self.lemma(name, statement, proof)))

    @property
    def statement(self) -> str:
        """The lemmas are about the graph, and the theorem about the model that lowers to it."""
        about_graph = " /\\\n  ".join(statement for statement, _ in self.conclusions)
        return about_graph.replace(" graph ", " model ")


def ellipsoid_term(region: Ellipsoid) -> str:
    return f"Exact.Build_ellipsoid\n  {syntax.matrix(region.P)}\n  {vector(region.center)}"


def fence_numbers(fence: Fence) -> str:
    return f"{argument(fence.factor)} {vector(fence.walls)}"


def add_stable(
    script: Script,
    name: str,
    certificate: Certificate,
    region: str | None = None,
    graph: str = "graph",
) -> str:
    """Add the lemma `name`, for the certificate's own claim. Return the name of its region."""
    claim, witness = certificate.claim, certificate.witness
    if region is None:
        region = f"{name}_region"
        script.evidence.append((region, ellipsoid_term(Ellipsoid(claim.P, claim.center))))
    script.evidence.append((f"{name}_witness", render("Witness.v.j2", witness=witness).strip()))
    numbers = f"{region} {argument(claim.rate)} {argument(claim.floor)}"
    subject = f"{str(claim.is_global).lower()} {graph} {numbers} []"
    checked = f"check_sound {subject} {name}_witness [] ltac:(run_checker)"
    checked = script.lemma(f"{name}_proved", f"proved {subject}", checked)
    proof = f"proved_stable _ _ _ _ _ _ {checked}"
    script.lemma(name, stability_of(certificate, region, graph), proof)
    return region


def stability_of(certificate: Certificate, region: str, graph: str = "graph") -> str:
    claim = certificate.claim
    numbers = f"(real {argument(claim.rate)}) (real {argument(claim.floor)})"
    return f"{'globally' if claim.is_global else 'regionally'}_stable {graph} {region} {numbers}"


def starts_of(certificate: Certificate) -> str:
    return f"(starts_{'anywhere' if certificate.claim.is_global else 'inside'} _ _)"
