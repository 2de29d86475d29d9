"""The lemmas about single trajectories, which refute a claim or a requirement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from certified.errors import Rejected
from certified.evidence.certificate import Certificate, Ellipsoid
from certified.evidence.refutation import (
    Breach,
    Cycle,
    Drift,
    Escape,
    Refutation,
    Stray,
    Trajectory,
    around,
)
from certified.model.loop import Box, Model
from certified.prover import syntax
from certified.prover.refutation.script import (
    RUN,
    Script,
    add_stable,
    ellipsoid_term,
    fence_numbers,
    starts_of,
)
from certified.prover.syntax import argument, vector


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


def _path(script: Script, name: str, trajectory: Trajectory, *, is_stated: bool) -> _Path:
    """Define a start and its disturbances. The theorem may state that those are admissible."""
    path = _Path(name, trajectory)
    script.subjects.append((f"{name} : numbers", vector(trajectory.x)))
    values = (f"{name}_values : table", syntax.stacked(map(vector, trajectory.d)))
    (script.subjects if is_stated else script.evidence).append(values)
    script.lemma(f"{name}_valid", f"is_valid {path.given} = true", RUN)
    if is_stated:
        script.has_sequences = True
        proof = f"sequence_admissible {path.valid}"
        script.conclude(f"{name}_admissible", f"admissible graph {path.d}", proof)
    return path


def _returns(script: Script, path: _Path, cycle: Cycle) -> str:
    """A proof that the trajectory is often in the cycle's box."""
    box = syntax.box(zip(cycle.box.low, cycle.box.high, strict=True))
    script.evidence.append((f"{path.name}_box", box))
    journey = f"{path.name}_box {cycle.period - 1} {path.trajectory.steps}"
    return f"(returns_proof {path.valid} {journey} {RUN})"


def _settles(script: Script, path: _Path, basin: Certificate) -> tuple[str, str]:
    """The certificate's region, and a proof that its V comes down to its floor."""
    name, final = f"{path.name}_basin", f"(at_the_end graph {path.name}_values)"
    region = add_stable(script, name, basin, graph=final)
    journey = f"_ {region} _ _ {path.trajectory.steps} {name} {starts_of(basin)}"
    return region, f"(settles_proof {path.valid} {journey} {RUN})"


def _climbs(script: Script, path: _Path, escape: Escape, *, is_stated: bool) -> str:
    """A proof that the V of `name`_trap passes every bound."""
    region = f"{path.name}_trap"
    (script.subjects if is_stated else script.evidence).append(
        (region, ellipsoid_term(escape.region))
    )
    journey = f"{region} {fence_numbers(escape.fence)} {path.trajectory.steps}"
    return f"(climbs_proof {path.valid} {journey} {RUN})"


def _drifts(script: Script, path: _Path, drift: Drift) -> str:
    """A proof that the drifting state, times its sign, passes every bound."""
    rays = syntax.stacked(f"({syntax.maybe(a)}, {syntax.maybe(b)})" for a, b in drift.sides)
    script.evidence.append((f"{path.name}_trap : list ray", rays))
    journey = f"{path.name}_trap {drift.state} {argument(Fraction(drift.sign))}"
    return f"(drifts_proof {path.valid} {journey} {path.trajectory.steps} {RUN})"


def _limit(script: Script, path: _Path) -> tuple[str, str]:
    """The set that holds the trajectory's limit, and the name of the lemma that says so."""
    if isinstance(trap := path.trajectory.trap, Certificate):
        (region, down), level = _settles(script, path, trap), argument(trap.claim.floor)
    elif isinstance(trap, Cycle):
        region, (ball, square) = f"{path.name}_ball", around(trap)
        script.evidence.append((region, ellipsoid_term(ball)))
        level, returns = argument(square), _returns(script, path, trap)
        down = f"(box_level_proof {path.given} _ {region} {level} {returns} {RUN})"
    else:
        raise Rejected("the trajectory has no trap that holds its limit")
    statement = f"ends_below graph {path.states} {region} (real {level})"
    proof = f"limit_proof {path.valid} _ _ {down}"
    return f"{region} {level}", script.lemma(f"{path.name}_limit", statement, proof)


def _two_limits(script: Script, one: _Path, other: _Path, tau: Fraction) -> tuple[str, str]:
    """The statement that they have no limit in common, and its proof."""
    (first, ends), (second, other_ends) = _limit(script, one), _limit(script, other)
    return (
        f"(forall c, is_state graph c -> tends {one.states} c ->\n    ~ tends {other.states} c)",
        f"two_limits_proof graph _ _ {first} {second} {argument(tau)} {ends} {other_ends} {RUN}",
    )


def refute_attraction(script: Script, stray: Stray) -> None:
    """Under disturbances, that x does not converge would say little, so its trajectory is named."""
    is_stated = bool(stray.trajectory.last)
    state = script.conclude if is_stated else script.lemma

    def claimed(name: str, trajectory: Trajectory) -> _Path:
        statement = f"RefutationStatement.inside graph claimed (reals {name})"
        script.lemma(f"{name}_inside", statement, f"inside_proof _ _ _ {RUN}")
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
            proof = f"{proof} {RUN}"
        inside = "RefutationStatement.inside graph claimed c"
        state("it_ends", f"(forall c, {inside} -> ~ tends {path.states} c)", proof)
        proof = f"never_arrives_proof {path.valid} _ stray_inside it_ends"
        script.conclude("it_strays", "never_arrives graph claimed (reals stray)", proof)
        refutes = "never_arrives_refutes _ _ _"
    script.conclude("not_attracted", "~ is_attracted graph claimed", f"{refutes} it_strays")


_Starter = Callable[[str, Trajectory], _Path]


def starter_of(script: Script, model: Model, starts: Box | Ellipsoid) -> _Starter:
    """Defines a trajectory, and concludes that it starts in the box, or the claimed ellipsoid."""
    box = "initial_box" if model.initial_box else "the_center"
    if isinstance(starts, Box):
        sides = syntax.box(zip(starts.low, starts.high, strict=True))
        script.subjects.append((f"{box} : list (bigQ * bigQ)", sides))

    def started(name: str, trajectory: Trajectory) -> _Path:
        statement, proof = f"in_box (real_box {box})", f"lies_in_box_correct {name} {box}"
        if not isinstance(starts, Box):
            statement, proof = "RefutationStatement.inside graph claimed", "inside_proof _ _ _"
        script.conclude(f"{name}_starts", f"{statement} (reals {name})", f"{proof} {RUN}")
        return _path(script, name, trajectory, is_stated=True)

    return started


def add_breaches(
    script: Script, model: Model, started: _Starter, breaches: Sequence[Breach]
) -> None:
    for number, breach in enumerate(breaches, 1):
        if (limit := breach.limit(model)) is None:
            raise Rejected("the counterexample is about a limit that the model does not require")
        _breach(script, started(f"start{number}", breach.trajectory), breach, limit)


def refuting_script(refutation: Refutation) -> Script:
    script, starts, stray = Script(has_conditions=False), refutation.starts, refutation.stray
    if starts is None or not refutation:
        raise Rejected("the refutation holds no evidence")
    started = starter_of(script, refutation.model, starts)
    add_breaches(script, refutation.model, started, refutation.breaches)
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


def _breach(script: Script, path: _Path, breach: Breach, limit: Fraction) -> None:
    trap, is_high = breach.trajectory.trap, breach.side == "high"
    k = breach.trajectory.steps if trap is None else "k"
    signals = f"Model.signals ({path.states[1:-1]} {k})\n    ({path.d[1:-1]} {k})"
    sides = [f"real {argument(limit)}", f"entry {breach.signal} ({signals})"]
    statement = f"({' < '.join(sides if is_high else sides[::-1])})%R"
    rows = "_ _ (same_signals _ _ _ _ _ lowers)"
    about = f"{path.valid} {rows} {breach.signal} {str(is_high).lower()} {argument(limit)}"
    if trap is None:
        script.conclude(f"{path.name}_breaks", statement, f"past_proof {about} {k} {RUN}")
        return
    if isinstance(trap, Cycle):
        often = _returns(script, path, trap)
    elif isinstance(trap, Certificate):
        region, down = _settles(script, path, trap)
        near = f"{region} _ {argument(breach.level)} {argument(breach.radius)}"
        often = f"(level_box_proof {path.valid} {near} {down} {RUN})"
    else:
        raise Rejected("an escape or a drift is no trap for a signal")
    statement = f"(forall K, exists k, (K <= k)%nat /\\\n    {statement})"
    script.conclude(f"{path.name}_breaks", statement, f"often_past_proof {about} _ {often} {RUN}")
