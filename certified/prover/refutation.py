"""An audit's Certificate.v: all that its evidence proves, as one theorem on the claimed ellipsoid.

Only numbers and checked identifiers reach the script. Attraction is
stated where `Proof.attraction` names a certificate, which may be the one of invariance.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    TOLERANCE,
    Audit,
    Escape,
    Fence,
    Proof,
    Stray,
    Trajectory,
    around,
    scaled,
)
from certified.prover import syntax
from certified.prover.captures import Replay, flight_lemmas, lemmas_apart, replays_of
from certified.prover.gallina import Gallina, has_conditions
from certified.prover.kernel import confirm
from certified.prover.syntax import argument, vector
from certified.prover.templates import render

_RUN = "ltac:(run_test)"


@dataclass
class _Script:
    """What the template prints. Every proof is a term; the kernel does the computing."""

    has_conditions: bool
    """Whether a formula can be undefined. A proof then states that none is."""
    subjects: list[tuple[str, str]] = field(default_factory=list)
    """The definitions that the theorem mentions, beside the model and the claimed ellipsoid."""
    evidence: list[tuple[str, str]] = field(default_factory=list)
    covers: list[tuple[Replay, str, str]] = field(default_factory=list)
    """Each with the names of the ellipsoid that it leads into, and of the one that it covers."""
    lemmas: list[tuple[str, str, str]] = field(default_factory=list)
    conclusions: list[tuple[str, str]] = field(default_factory=list)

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


def audit_theorem(audit: Audit) -> str | None:
    """The theorem as it stands in Certificate.v. None where the audit holds no evidence."""
    return _theorem(_script(audit))


def render_audit(audit: Audit) -> str:
    """The whole of Certificate.v. Needs no Coq."""
    return _render(audit, _script(audit))


def prove_audit(audit: Audit, deadline: Deadline) -> None:
    """Have Coq prove all the evidence. Raises Rejected if it cannot."""
    script = _script(audit)
    apart = lemmas_apart([replay for replay, _, _ in script.covers])
    confirm(_render(audit, script), {"audit": script.statement}, deadline, apart)


def _theorem(script: _Script) -> str | None:
    return f"Theorem audit :\n  {script.statement}." if script.conclusions else None


def _render(audit: Audit, script: _Script) -> str:
    if not script.conclusions:
        raise Rejected("the audit holds no evidence")
    return render(
        "Audit.v.j2",
        theorem=_theorem(script),
        gallina=Gallina(audit.model.equations, signals=False, performance=False),
        claimed=_ellipsoid(audit.claimed),
        script=script,
        flights="".join(flight_lemmas([replay for replay, _, _ in script.covers])),
    )


def _script(audit: Audit) -> _Script:
    script = _Script(has_conditions(audit.model.equations))
    if audit.leaves is not None:
        script.subjects.append(("leaver", vector(audit.leaves)))
        proof = f"leaves_proof graph claimed leaver {_RUN}"
        script.conclude("it_leaves", "leaves graph claimed (reals leaver)", proof)
        proof = "leaves_refutes _ _ _ it_leaves"
        script.conclude("not_invariant", "~ is_invariant graph claimed", proof)
    if audit.stray is not None:
        _refute_attraction(script, audit.stray)
    _prove(script, "claimed", "claimed", audit.claimed, audit.proof)
    for number, part in enumerate(audit.parts, 1):
        name, factor = f"part{number}", argument(part.scaling)
        script.evidence.append((name, f"shrunk {factor} claimed"))
        shown = f"(scaled (real {factor}) claimed)"
        _prove(script, name, shown, scaled(audit.claimed, part.scaling), part.proof)
    return script


def _ellipsoid(region: Ellipsoid) -> str:
    return f"Exact.Build_ellipsoid\n  {syntax.matrix(region.P)}\n  {vector(region.center)}"


def _numbers(fence: Fence) -> str:
    return f"{argument(fence.factor)} {vector(fence.walls)}"


def _stable(script: _Script, name: str, certificate: Certificate, region: str | None = None) -> str:
    """Add the lemma `name`, for the certificate's own claim. Return the name of its region."""
    claim, witness = certificate.claim, certificate.witness
    if region is None:
        region = f"{name}_region"
        script.evidence.append((region, _ellipsoid(Ellipsoid(claim.P, claim.center))))
    script.evidence.append((f"{name}_witness", render("Witness.v.j2", witness=witness).strip()))
    numbers = f"{region} {argument(claim.rate)} {argument(claim.floor)}"
    subject = f"{str(claim.is_global).lower()} graph {numbers} []"
    checked = f"check_sound {subject} {name}_witness [] ltac:(run_checker)"
    checked = script.lemma(f"{name}_proved", f"proved {subject}", checked)
    proof = f"proved_stable _ _ _ _ _ _ {checked}"
    script.lemma(name, _stability(certificate, region), proof)
    return region


def _stability(certificate: Certificate, region: str) -> str:
    claim = certificate.claim
    numbers = f"(real {argument(claim.rate)}) (real {argument(claim.floor)})"
    return f"{'globally' if claim.is_global else 'regionally'}_stable graph {region} {numbers}"


def _starts(certificate: Certificate) -> str:
    return f"(starts_{'anywhere' if certificate.claim.is_global else 'inside'} _ _)"


def _prove(script: _Script, name: str, shown: str, region: Ellipsoid, proof: Proof) -> None:
    """`name` is the region in exact numbers, and `shown` is how the theorem speaks of it."""

    def conclude(half: str, predicate: str, term: str) -> None:
        if shown != name:
            term = f"as_scaled ({predicate}) _ claimed ({term})"
        script.conclude(f"{name}_{half}", f"{predicate} {shown}", term)

    def defined(stable: str, starts: str) -> str:
        term = f"defined_proof _ graph {name} _ _ _ _ _ (conditions_follow _ _ _ _ _ lowers)"
        return f"{term} {stable}_proved {starts}"

    def conclude_defined(term: str) -> None:
        if script.has_conditions:
            if shown != name:
                predicate = "fun E => regionally_defined graph E Model.conditions"
                term = f"as_scaled ({predicate}) _ claimed ({term})"
            statement = f"regionally_defined graph {shown} Model.conditions"
            script.conclude(f"{name}_defined", statement, term)

    own, stable = proof.invariance, f"{name}_stable"
    if isinstance(own, Certificate):
        _stable(script, stable, own, name)
        conclude("invariant", "is_invariant graph", f"stable_is_invariant _ _ _ _ _ {stable}")
        if shown == name:
            script.conclusions.append((_stability(own, name), stable))
        conclude_defined(defined(stable, _starts(own)))
    elif own is not None:
        conclude(
            "invariant", "is_invariant graph", f"fence_proof graph {name} {_numbers(own)} {_RUN}"
        )

    certificate = proof.attraction
    if certificate is None:
        return
    claim, outer, starts, capture = certificate.claim, name, _starts(certificate), None
    if certificate is not own:
        stable = f"{name}_outer"
        same = Ellipsoid(claim.P, claim.center) == region
        outer = _stable(script, stable, certificate, name if same else None)
        if not (same or claim.is_global or claim.ellipsoid == region):
            capture = _capture(script, name, region, stable, outer, certificate)
        if not (same or claim.is_global or capture):
            tau = argument(certificate.witness.ellipsoid or Fraction(0))
            covers = f"ellipsoid_proof graph {outer} {name} {tau} ltac:(run_checker)"
            starts = f"(starts_covered _ _ _ ({covers}))"
    if not isinstance(own, Certificate):
        conclude_defined(f"proj2 {capture}" if capture else defined(stable, starts))
    tolerance = argument(TOLERANCE)
    if capture:
        arguments = f"{stable} {starts} (proj1 {capture})"
        exactly = f"captured_attracted {arguments}"
        nearly = f"captured_attracted_within {arguments} {tolerance}"
    else:
        arguments = f"_ graph {name} {outer} _ _ {stable} {starts}"
        exactly = f"attracted_proof {arguments}"
        nearly = f"attracted_within_proof {tolerance} {arguments}"
    if claim.floor:
        conclude("attracted", f"is_attracted_within (real {tolerance}) graph", f"{nearly} {_RUN}")
    else:
        conclude("attracted", "is_attracted graph", f"{exactly} {_RUN}")


def _capture(
    script: _Script, name: str, region: Ellipsoid, stable: str, outer: str, certificate: Certificate
) -> str | None:
    """Add the lemma that the region is captured and its formulas are defined, and name it."""
    for replay in replays_of(certificate):
        if replay.capture.ellipsoid == region:
            break
    else:
        return None
    replay = replace(replay, name=f"_{name}")
    script.covers.append((replay, outer, name))
    statement = (
        f"captured (fun x => V {name} x <= 1)%R graph {outer} {replay.capture.steps}%N /\\"
        f" regionally_defined graph {name} "
    ) + ("Model.conditions" if script.has_conditions else "(conditions_of written)")
    cover = f"Cover{replay.name}"
    proof = f"audit_capture lowers {stable}_proved {cover}.fits {cover}.runs {replay.all_flown}"
    return script.lemma(f"{name}_captured", statement, proof)


def _trajectory(script: _Script, name: str, trajectory: Trajectory) -> str | None:
    """Add the lemmas `name`_inside and `name`_limit. Return the set of possible limits, if any."""
    x, trap = f"(reals {name})", trajectory.trap
    script.subjects.append((name, vector(trajectory.x)))
    script.lemma(
        f"{name}_inside",
        f"RefutationStatement.inside graph claimed {x}",
        f"inside_proof _ _ _ {_RUN}",
    )
    journey, rest = f"{name} {trajectory.steps}", f"(proj1 {name}_inside) {_RUN}"
    if isinstance(trap, Escape):
        script.evidence.append((f"{name}_trap", _ellipsoid(trap.region)))
        proof = f"escape_proof graph {name}_trap {_numbers(trap.fence)} {journey} {rest}"
        script.lemma(
            f"{name}_limit", f"forall c, is_state graph c -> ~ converges graph {x} c", proof
        )
        return None
    if isinstance(trap, Certificate):
        region, level = _stable(script, f"{name}_basin", trap), trap.claim.floor
        proof = f"basin_proof _ graph {region} _ _ {journey} {name}_basin {_starts(trap)} {rest}"
    else:
        region, (ball, level) = f"{name}_ball", around(trap)
        script.evidence.append((region, _ellipsoid(ball)))
        box = syntax.box(zip(trap.box.low, trap.box.high, strict=True))
        script.evidence.append((f"{name}_box", box))
        cycle = f"{region} {argument(level)} {name}_box {trap.period - 1}"
        proof = f"cycle_proof graph {cycle} {journey} {rest}"
    script.lemma(f"{name}_limit", f"limit_below graph {x} {region} (real {argument(level)})", proof)
    return f"{region} {argument(level)}"


def _refute_attraction(script: _Script, stray: Stray) -> None:
    limits, tau = _trajectory(script, "stray", stray.trajectory), argument(stray.separation)
    statement, refutes = "never_arrives graph claimed (reals stray)", "never_arrives_refutes _ _ _"
    if limits is None:
        proof = "diverges_proof _ _ _ stray_inside stray_limit"
    elif stray.other is None:
        proof = f"elsewhere_proof graph claimed {limits} {tau} _ stray_inside stray_limit {_RUN}"
    else:
        others = _trajectory(script, "other", stray.other)
        statement = "part_ways graph claimed (reals stray) (reals other)"
        refutes = "part_ways_refutes _ _ _ _"
        proof = (
            f"part_ways_proof graph claimed {limits} {others} {tau} _ _"
            f" stray_inside other_inside stray_limit other_limit {_RUN}"
        )
    script.conclude("it_strays", statement, proof)
    script.conclude("not_attracted", "~ is_attracted graph claimed", f"{refutes} it_strays")
