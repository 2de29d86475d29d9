"""The Certificate.v of an audit or of refuted requirements: all their evidence, as one theorem.

Only numbers and checked identifiers reach the script. Attraction is
stated where `Proof.attraction` names a certificate, which may be the one of invariance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Cover, capture_of_ellipsoid
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    SETTLING_TOLERANCE,
    TOLERANCE,
    Audit,
    Breach,
    Cycle,
    Drift,
    Escape,
    Fence,
    Proof,
    Refutation,
    Stray,
    Trajectory,
    around,
    only_settles,
    scaled,
)
from certified.model.loop import Box, Loop, Model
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


def refutation_theorem(refutation: Refutation) -> str | None:
    return _theorem(_refuting(refutation), "refutation")


def render_refutation(refutation: Refutation) -> str:
    """The whole of Certificate.v. The refutation's certificate has a script of its own."""
    script = _refuting(refutation)
    gallina = Gallina(refutation.model.equations, signals=True, performance=False)
    parts = {"theorem": _theorem(script, "refutation"), "claimed": None, "flights": ""}
    return render("Audit.v.j2", gallina=gallina, script=script, **parts)


def prove_refutation(refutation: Refutation, deadline: Deadline) -> None:
    """Raises Rejected if Coq cannot."""
    statement = _refuting(refutation).statement
    confirm(render_refutation(refutation), {"refutation": statement}, deadline)


def _theorem(script: _Script, name: str = "audit") -> str | None:
    return f"Theorem {name} :\n  {script.statement}." if script.conclusions else None


def _render(audit: Audit, script: _Script) -> str:
    if not script.conclusions:
        raise Rejected("the audit holds no evidence")
    return render(
        "Audit.v.j2",
        theorem=_theorem(script),
        gallina=Gallina(audit.model.equations, signals=bool(audit.breaches), performance=False),
        claimed=_ellipsoid(audit.claimed),
        script=script,
        flights="".join(flight_lemmas([replay for replay, _, _ in script.covers])),
    )


def _script(audit: Audit) -> _Script:
    script = _Script(has_conditions(audit.model.equations))
    if audit.leaves is not None:
        script.subjects.append(("leaver : numbers", vector(audit.leaves)))
        proof = f"leaving_proof graph claimed leaver {vector(audit.leaves_under)} {_RUN}"
        script.conclude("it_leaves", "leaves graph claimed (reals leaver)", proof)
        proof = "leaves_refutes _ _ _ it_leaves"
        script.conclude("not_invariant", "~ is_invariant graph claimed", proof)
    if audit.stray is not None:
        _refute_attraction(script, audit.stray)
    if audit.breaches:
        _breaches(script, audit.model, _starter(script, audit.model, audit.starts), audit.breaches)
    _prove(script, audit.model.loop, "claimed", "claimed", audit.claimed, audit.proof)
    for number, part in enumerate(audit.parts, 1):
        name, factor = f"part{number}", argument(part.scaling)
        script.evidence.append((name, f"shrunk {factor} claimed"))
        shown = f"(scaled (real {factor}) claimed)"
        region = scaled(audit.claimed, part.scaling)
        _prove(script, audit.model.loop, name, shown, region, part.proof)
    return script


def _ellipsoid(region: Ellipsoid) -> str:
    return f"Exact.Build_ellipsoid\n  {syntax.matrix(region.P)}\n  {vector(region.center)}"


def _numbers(fence: Fence) -> str:
    return f"{argument(fence.factor)} {vector(fence.walls)}"


def _stable(
    script: _Script,
    name: str,
    certificate: Certificate,
    region: str | None = None,
    graph: str = "graph",
) -> str:
    """Add the lemma `name`, for the certificate's own claim. Return the name of its region."""
    claim, witness = certificate.claim, certificate.witness
    if region is None:
        region = f"{name}_region"
        script.evidence.append((region, _ellipsoid(Ellipsoid(claim.P, claim.center))))
    script.evidence.append((f"{name}_witness", render("Witness.v.j2", witness=witness).strip()))
    numbers = f"{region} {argument(claim.rate)} {argument(claim.floor)}"
    subject = f"{str(claim.is_global).lower()} {graph} {numbers} []"
    checked = f"check_sound {subject} {name}_witness [] ltac:(run_checker)"
    checked = script.lemma(f"{name}_proved", f"proved {subject}", checked)
    proof = f"proved_stable _ _ _ _ _ _ {checked}"
    script.lemma(name, _stability(certificate, region, graph), proof)
    return region


def _stability(certificate: Certificate, region: str, graph: str = "graph") -> str:
    claim = certificate.claim
    numbers = f"(real {argument(claim.rate)}) (real {argument(claim.floor)})"
    return f"{'globally' if claim.is_global else 'regionally'}_stable {graph} {region} {numbers}"


def _starts(certificate: Certificate) -> str:
    return f"(starts_{'anywhere' if certificate.claim.is_global else 'inside'} _ _)"


def _prove(
    script: _Script, loop: Loop, name: str, shown: str, region: Ellipsoid, proof: Proof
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
        _stable(script, stable, own, name)
        conclude("invariant", "is_invariant graph", f"stable_is_invariant _ _ _ _ _ {stable}")
        if shown == name:
            script.conclusions.append((_stability(own, name), stable))
        conclude_defined(defined(stable, _starts(own)))
    elif isinstance(own, Cover):
        stepped = _one_step(script, name, region, own, loop)
        conclude("invariant", "is_invariant graph", f"proj1 {stepped}")
        conclude_defined(f"proj2 {stepped}")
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
        is_held = same or claim.is_global or claim.ellipsoid == region
        replay = None if is_held else _replay_of(region, certificate)
        if replay is not None:
            outer = f"{name}_landing"
            script.subjects.append((outer, _ellipsoid(Ellipsoid(claim.P, claim.center))))
        outer = _stable(script, stable, certificate, outer if same or replay else None)
        if replay is not None:
            capture = _capture(script, name, replay, stable, outer)
            script.conclusions.append((_stability(certificate, outer), stable))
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
        conclude("attracted", f"is_attracted_within (real {tolerance}) graph", f"{nearly} {_RUN}")
    else:
        conclude("attracted", "is_attracted graph", f"{exactly} {_RUN}")


def _defined(script: _Script, name: str) -> str:
    conditions = "Model.conditions" if script.has_conditions else "(conditions_of written)"
    return f"regionally_defined graph {name} {conditions}"


def _one_step(script: _Script, name: str, region: Ellipsoid, cover: Cover, loop: Loop) -> str:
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


def _capture(script: _Script, name: str, replay: Replay, stable: str, outer: str) -> str:
    """Add the lemma that the region is captured and its formulas are defined, and name it."""
    replay = replace(replay, name=f"_{name}")
    script.covers.append((replay, outer, name))
    statement = f"{_captured(name, outer, replay)} /\\ {_defined(script, name)}"
    cover = f"Cover{replay.name}"
    proof = f"audit_capture lowers {stable}_proved {cover}.fits {cover}.runs {replay.all_flown}"
    return script.lemma(f"{name}_captured", statement, proof)


@dataclass(frozen=True)
class _Path:
    """How a script speaks of one trajectory."""

    name: str
    trajectory: Trajectory

    @property
    def d(self) -> str:
        return f"(in_sequence {self.name}_values)"

    @property
    def states(self) -> str:
        return f"(trajectory graph {self.d} (reals {self.name}))"

    @property
    def given(self) -> str:
        """The first arguments of the lemmas in Counterexamples.v."""
        return f"graph {self.name} {self.name}_values"

    @property
    def valid(self) -> str:
        return f"{self.given} {self.name}_valid"


def _path(script: _Script, name: str, trajectory: Trajectory, *, is_stated: bool) -> _Path:
    """Define a start and its disturbances. The theorem may state that those are admissible."""
    path = _Path(name, trajectory)
    script.subjects.append((f"{name} : numbers", vector(trajectory.x)))
    values = (f"{name}_values : table", syntax.stacked(map(vector, trajectory.d)))
    (script.subjects if is_stated else script.evidence).append(values)
    script.lemma(f"{name}_valid", f"is_valid {path.given} = true", _RUN)
    if is_stated:
        script.has_sequences = True
        proof = f"sequence_admissible {path.valid}"
        script.conclude(f"{name}_admissible", f"admissible graph {path.d}", proof)
    return path


def _returns(script: _Script, path: _Path, cycle: Cycle) -> str:
    """A proof that the trajectory is often in the cycle's box."""
    box = syntax.box(zip(cycle.box.low, cycle.box.high, strict=True))
    script.evidence.append((f"{path.name}_box", box))
    journey = f"{path.name}_box {cycle.period - 1} {path.trajectory.steps}"
    return f"(returns_proof {path.valid} {journey} {_RUN})"


def _settles(script: _Script, path: _Path, basin: Certificate) -> tuple[str, str]:
    """The certificate's region, and a proof that its V comes down to its floor."""
    name, final = f"{path.name}_basin", f"(at_the_end graph {path.name}_values)"
    region = _stable(script, name, basin, graph=final)
    journey = f"_ {region} _ _ {path.trajectory.steps} {name} {_starts(basin)}"
    return region, f"(settles_proof {path.valid} {journey} {_RUN})"


def _climbs(script: _Script, path: _Path, escape: Escape, *, is_stated: bool) -> str:
    """A proof that the V of `name`_trap passes every bound."""
    region = f"{path.name}_trap"
    (script.subjects if is_stated else script.evidence).append((region, _ellipsoid(escape.region)))
    journey = f"{region} {_numbers(escape.fence)} {path.trajectory.steps}"
    return f"(climbs_proof {path.valid} {journey} {_RUN})"


def _drifts(script: _Script, path: _Path, drift: Drift) -> str:
    """A proof that the drifting state, times its sign, passes every bound."""
    rays = syntax.stacked(f"({syntax.maybe(a)}, {syntax.maybe(b)})" for a, b in drift.sides)
    script.evidence.append((f"{path.name}_trap : list ray", rays))
    journey = f"{path.name}_trap {drift.state} {argument(Fraction(drift.sign))}"
    return f"(drifts_proof {path.valid} {journey} {path.trajectory.steps} {_RUN})"


def _limit(script: _Script, path: _Path) -> tuple[str, str]:
    """The set that holds the trajectory's limit, and the name of the lemma that says so."""
    if isinstance(trap := path.trajectory.trap, Certificate):
        (region, down), level = _settles(script, path, trap), argument(trap.claim.floor)
    elif isinstance(trap, Cycle):
        region, (ball, square) = f"{path.name}_ball", around(trap)
        script.evidence.append((region, _ellipsoid(ball)))
        level, returns = argument(square), _returns(script, path, trap)
        down = f"(box_level_proof {path.given} _ {region} {level} {returns} {_RUN})"
    else:
        raise Rejected("the trajectory has no trap that holds its limit")
    statement = f"ends_below graph {path.states} {region} (real {level})"
    proof = f"limit_proof {path.valid} _ _ {down}"
    return f"{region} {level}", script.lemma(f"{path.name}_limit", statement, proof)


def _two_limits(script: _Script, one: _Path, other: _Path, tau: Fraction) -> tuple[str, str]:
    """The statement that they have no limit in common, and its proof."""
    (first, ends), (second, other_ends) = _limit(script, one), _limit(script, other)
    return (
        f"(forall c, is_state graph c -> tends {one.states} c ->\n    ~ tends {other.states} c)",
        f"two_limits_proof graph _ _ {first} {second} {argument(tau)} {ends} {other_ends} {_RUN}",
    )


def _refute_attraction(script: _Script, stray: Stray) -> None:
    """Under disturbances, that x does not converge would say little, so its trajectory is named."""
    is_stated = bool(stray.trajectory.last)
    state = script.conclude if is_stated else script.lemma

    def claimed(name: str, trajectory: Trajectory) -> _Path:
        statement = f"RefutationStatement.inside graph claimed (reals {name})"
        script.lemma(f"{name}_inside", statement, f"inside_proof _ _ _ {_RUN}")
        return _path(script, name, trajectory, is_stated=is_stated)

    path = claimed("stray", stray.trajectory)
    if stray.other is not None:
        other = claimed("other", stray.other)
        state("they_part", *_two_limits(script, path, other, stray.separation))
        proof = "parting_proof _ _ _ _ _ _ stray_valid other_valid stray_inside other_inside"
        statement = "part_ways graph claimed (reals stray) (reals other)"
        script.conclude("it_strays", statement, f"{proof} they_part")
        refutes = "part_ways_refutes _ _ _ _"
    else:
        if isinstance(trap := stray.trajectory.trap, Escape):
            climbs = _climbs(script, path, trap, is_stated=False)
            proof = f"fun c C => no_limit_proof {path.valid} _ {climbs} c (proj1 C)"
        elif isinstance(trap, Drift):
            proof = f"fun c _ => drift_has_no_limit _ _ _ {_drifts(script, path, trap)} c"
        else:
            region, ends = _limit(script, path)
            proof = f"outside_proof graph _ {region} claimed {argument(stray.separation)} {ends}"
            proof = f"{proof} {_RUN}"
        inside = "RefutationStatement.inside graph claimed c"
        state("it_ends", f"(forall c, {inside} -> ~ tends {path.states} c)", proof)
        proof = f"never_arrives_proof {path.valid} _ stray_inside it_ends"
        script.conclude("it_strays", "never_arrives graph claimed (reals stray)", proof)
        refutes = "never_arrives_refutes _ _ _"
    script.conclude("not_attracted", "~ is_attracted graph claimed", f"{refutes} it_strays")


_Starter = Callable[[str, Trajectory], _Path]


def _starter(script: _Script, model: Model, starts: Box | Ellipsoid) -> _Starter:
    """Defines a trajectory, and concludes that it starts in the box, or the claimed ellipsoid."""
    box = "initial_box" if model.initial_box else "the_center"
    if isinstance(starts, Box):
        sides = syntax.box(zip(starts.low, starts.high, strict=True))
        script.subjects.append((f"{box} : list (bigQ * bigQ)", sides))

    def started(name: str, trajectory: Trajectory) -> _Path:
        statement, proof = f"in_box (real_box {box})", f"lies_in_box_correct {name} {box}"
        if not isinstance(starts, Box):
            statement, proof = "RefutationStatement.inside graph claimed", "inside_proof _ _ _"
        script.conclude(f"{name}_starts", f"{statement} (reals {name})", f"{proof} {_RUN}")
        return _path(script, name, trajectory, is_stated=True)

    return started


def _breaches(script: _Script, model: Model, started: _Starter, breaches: Sequence[Breach]) -> None:
    for number, breach in enumerate(breaches, 1):
        if (limit := breach.limit(model)) is None:
            raise Rejected("the counterexample is about a limit that the model does not require")
        _breach(script, started(f"start{number}", breach.trajectory), breach, limit)


def _refuting(refutation: Refutation) -> _Script:
    script, starts, stray = _Script(has_conditions=False), refutation.starts, refutation.stray
    if starts is None or not refutation:
        raise Rejected("the refutation holds no evidence")
    started = _starter(script, refutation.model, starts)
    _breaches(script, refutation.model, started, refutation.breaches)
    if stray is not None:
        path, trap = started("stray", stray.trajectory), stray.trajectory.trap
        if stray.other is not None:
            other = started("other", stray.other)
            script.conclude("they_part", *_two_limits(script, path, other, stray.separation))
        elif isinstance(trap, Escape | Drift):
            if isinstance(trap, Escape):
                height, proof = "V stray_trap", _climbs(script, path, trap, is_stated=True)
            else:
                height = f"real {argument(Fraction(trap.sign))} * entry {trap.state}"
                proof = _drifts(script, path, trap)
            far = f"(bound < {height} ({path.states[1:-1]} k))%R"
            statement = f"(forall bound K, exists k, (K <= k)%nat /\\\n    {far})"
            script.conclude("it_diverges", statement, proof)
        else:
            raise Rejected("a start that converges refutes a box only beside another")
    return script


def _breach(script: _Script, path: _Path, breach: Breach, limit: Fraction) -> None:
    trap, is_high = breach.trajectory.trap, breach.side == "high"
    k = breach.trajectory.steps if trap is None else "k"
    signals = f"Model.signals ({path.states[1:-1]} {k})\n    ({path.d[1:-1]} {k})"
    sides = [f"real {argument(limit)}", f"entry {breach.signal} ({signals})"]
    statement = f"({' < '.join(sides if is_high else sides[::-1])})%R"
    rows = "_ _ (same_signals _ _ _ _ _ lowers)"
    about = f"{path.valid} {rows} {breach.signal} {str(is_high).lower()} {argument(limit)}"
    if trap is None:
        script.conclude(f"{path.name}_breaks", statement, f"past_proof {about} {k} {_RUN}")
        return
    if isinstance(trap, Cycle):
        often = _returns(script, path, trap)
    elif isinstance(trap, Certificate):
        region, down = _settles(script, path, trap)
        near = f"{region} _ {argument(breach.level)} {argument(breach.radius)}"
        often = f"(level_box_proof {path.valid} {near} {down} {_RUN})"
    else:
        raise Rejected("an escape or a drift is no trap for a signal")
    statement = f"(forall K, exists k, (K <= k)%nat /\\\n    {statement})"
    script.conclude(f"{path.name}_breaks", statement, f"often_past_proof {about} _ {often} {_RUN}")
