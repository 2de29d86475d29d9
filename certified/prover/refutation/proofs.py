"""The lemmas that prove a claimed ellipsoid invariant or attracted."""

from dataclasses import replace
from fractions import Fraction

from certified.evidence.capture import Cover, capture_of_ellipsoid
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    SETTLING_TOLERANCE,
    TOLERANCE,
    Proof,
    only_settles,
)
from certified.model.loop import Loop
from certified.prover.captures import Replay, replays_of
from certified.prover.refutation.script import (
    RUN,
    Script,
    add_stable,
    ellipsoid_term,
    fence_numbers,
    stability_of,
    starts_of,
)
from certified.prover.syntax import argument


def add_proof(
    script: Script, loop: Loop, name: str, shown: str, region: Ellipsoid, proof: Proof
) -> None:
    """`name` is the region in exact numbers, and `shown` is how the theorem speaks of it."""

    def conclude(half: str, predicate: str, term: str) -> None:
        if shown != name:
            term = f"as_scaled ({predicate}) _ claimed ({term})"
        script.conclude(f"{name}_{half}", f"{predicate} {shown}", term)

    def defined(stable: str, starts: str) -> str:
        term = f"defined_proof _ graph {name} _ _ _ _ _ (conditions_follow _ _ _ _ _ lowers)"
        return f"{term} {stable}_proved {starts}"

    def conclude_of(part: str, statement: str, term: str) -> None:
        """`statement` has {} for the region."""
        if shown != name:
            term = f"as_scaled (fun E => {statement.format('E')}) _ claimed ({term})"
        script.conclude(f"{name}_{part}", statement.format(shown), term)

    def conclude_defined(term: str) -> None:
        if script.has_conditions:
            conclude_of("defined", "regionally_defined graph {} Model.conditions", term)

    own, stable = proof.invariance, f"{name}_stable"
    if isinstance(own, Certificate):
        add_stable(script, stable, own, name)
        conclude("invariant", "is_invariant graph", f"stable_is_invariant _ _ _ _ _ {stable}")
        if shown == name:
            script.conclusions.append((stability_of(own, name), stable))
        conclude_defined(defined(stable, starts_of(own)))
    elif isinstance(own, Cover):
        stepped = _one_step(script, name, region, own, loop)
        conclude("invariant", "is_invariant graph", f"proj1 {stepped}")
        conclude_defined(f"proj2 {stepped}")
    elif own is not None:
        conclude(
            "invariant",
            "is_invariant graph",
            f"fence_proof graph {name} {fence_numbers(own)} {RUN}",
        )

    certificate = proof.attraction
    if certificate is None:
        return
    claim, outer, starts, capture = certificate.claim, name, starts_of(certificate), None
    if certificate is not own:
        stable = f"{name}_outer"
        same = Ellipsoid(claim.P, claim.center) == region
        is_held = same or claim.is_global or claim.ellipsoid == region
        replay = None if is_held else _replay_of(region, certificate)
        if replay is not None:
            outer = f"{name}_landing"
            script.subjects.append((outer, ellipsoid_term(Ellipsoid(claim.P, claim.center))))
        outer = add_stable(script, stable, certificate, outer if same or replay else None)
        if replay is not None:
            capture = _capture(script, name, replay, stable, outer)
            script.conclusions.append((stability_of(certificate, outer), stable))
            conclude_of("lands", _captured("{}", outer, replay), f"proj1 {capture}")
        elif not (same or claim.is_global):
            tau = argument(certificate.witness.ellipsoid or Fraction(0))
            covers = f"ellipsoid_proof graph {outer} {name} {tau} ltac:(run_checker)"
            starts = f"(starts_covered _ _ _ ({covers}))"
    if not isinstance(own, Certificate | Cover):
        conclude_defined(f"proj2 {capture}" if capture else defined(stable, starts))
    if only_settles(certificate) and outer == name:
        if certificate is not own:
            conclude("settles", "is_invariant graph", f"stable_is_invariant _ _ _ _ _ {stable}")
        return
    tolerance = argument(SETTLING_TOLERANCE if only_settles(certificate) else TOLERANCE)
    if capture:
        arguments = f"{stable} {starts} (proj1 {capture})"
        exactly = f"captured_attracted {arguments}"
        nearly = f"captured_attracted_within {arguments} {tolerance}"
    else:
        arguments = f"_ graph {name} {outer} _ _ {stable} {starts}"
        exactly = f"attracted_proof {arguments}"
        nearly = f"attracted_within_proof {tolerance} {arguments}"
    if claim.floor:
        conclude("attracted", f"is_attracted_within (real {tolerance}) graph", f"{nearly} {RUN}")
    else:
        conclude("attracted", "is_attracted graph", f"{exactly} {RUN}")


def _defined(script: Script, name: str) -> str:
    conditions = "Model.conditions" if script.has_conditions else "(conditions_of written)"
    return f"regionally_defined graph {name} {conditions}"


def _one_step(script: Script, name: str, region: Ellipsoid, cover: Cover, loop: Loop) -> str:
    """Add the lemma that the region is invariant and its formulas are defined, and name it."""
    replay = Replay.of(f"_{name}_step", capture_of_ellipsoid(region, 1), cover, loop)
    script.covers.append((replay, name, None))
    module = f"Cover{replay.name}"
    proof = f"Invariance.audit_invariance lowers {module}.fits {module}.runs {replay.all_flown}"
    statement = f"is_invariant graph {name} /\\ {_defined(script, name)}"
    return script.lemma(f"{name}_stepped", statement, proof)


def _replay_of(region: Ellipsoid, certificate: Certificate) -> Replay | None:
    return next((r for r in replays_of(certificate) if r.capture.ellipsoid == region), None)


def _captured(region: str, outer: str, replay: Replay) -> str:
    return f"captured (fun x => V {region} x <= 1)%R graph {outer} {replay.capture.steps}%N"


def _capture(script: Script, name: str, replay: Replay, stable: str, outer: str) -> str:
    """Add the lemma that the region is captured and its formulas are defined, and name it."""
    replay = replace(replay, name=f"_{name}")
    script.covers.append((replay, outer, name))
    statement = f"{_captured(name, outer, replay)} /\\ {_defined(script, name)}"
    cover = f"Cover{replay.name}"
    proof = f"audit_capture lowers {stable}_proved {cover}.fits {cover}.runs {replay.all_flown}"
    return script.lemma(f"{name}_captured", statement, proof)
