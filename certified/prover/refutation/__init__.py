"""The Certificate.v of an audit or of refuted requirements: all their evidence, as one theorem.

Only numbers and checked identifiers reach the script. Attraction is
stated where `Proof.attraction` names a certificate, which may be the one of invariance.
"""

from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.refutation import Audit, Refutation, scaled
from certified.prover.captures import flight_lemmas, lemmas_apart
from certified.prover.gallina import Gallina, has_conditions
from certified.prover.kernel import confirm
from certified.prover.refutation.counterexamples import (
    add_breaches,
    refute_attraction,
    refuting_script,
    starter_of,
)
from certified.prover.refutation.proofs import add_proof
from certified.prover.refutation.script import RUN, Script, ellipsoid_term
from certified.prover.syntax import argument, vector
from certified.prover.templates import render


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
    return _theorem(refuting_script(refutation), "refutation")


def render_refutation(refutation: Refutation) -> str:
    """The whole of Certificate.v. The refutation's certificate has a script of its own."""
    script = refuting_script(refutation)
    gallina = Gallina(refutation.model.equations, signals=True, performance=False)
    parts = {"theorem": _theorem(script, "refutation"), "claimed": None, "flights": ""}
    return render("Audit.v.j2", gallina=gallina, script=script, **parts)


def prove_refutation(refutation: Refutation, deadline: Deadline) -> None:
    """Raises Rejected if Coq cannot."""
    statement = refuting_script(refutation).statement
    confirm(render_refutation(refutation), {"refutation": statement}, deadline)


def _theorem(script: Script, name: str = "audit") -> str | None:
    return f"Theorem {name} :\n  {script.statement}." if script.conclusions else None


def _render(audit: Audit, script: Script) -> str:
    if not script.conclusions:
        raise Rejected("the audit holds no evidence")
    return render(
        "Audit.v.j2",
        theorem=_theorem(script),
        gallina=Gallina(audit.model.equations, signals=bool(audit.breaches), performance=False),
        claimed=ellipsoid_term(audit.claimed),
        script=script,
        flights="".join(flight_lemmas([replay for replay, _, _ in script.covers])),
    )


def _script(audit: Audit) -> Script:
    script = Script(has_conditions(audit.model.equations))
    if audit.leaves is not None:
        script.subjects.append(("leaver : numbers", vector(audit.leaves)))
        proof = f"leaving_proof graph claimed leaver {vector(audit.leaves_under)} {RUN}"
        script.conclude("it_leaves", "leaves graph claimed (reals leaver)", proof)
        proof = "leaves_refutes _ _ _ it_leaves"
        script.conclude("not_invariant", "~ is_invariant graph claimed", proof)
    if audit.stray is not None:
        refute_attraction(script, audit.stray)
    if audit.breaches:
        add_breaches(
            script, audit.model, starter_of(script, audit.model, audit.starts), audit.breaches
        )
    add_proof(script, audit.model.loop, "claimed", "claimed", audit.claimed, audit.proof)
    for number, part in enumerate(audit.parts, 1):
        name, factor = f"part{number}", argument(part.scaling)
        script.evidence.append((name, f"shrunk {factor} claimed"))
        shown = f"(scaled (real {factor}) claimed)"
        region = scaled(audit.claimed, part.scaling)
        add_proof(script, audit.model.loop, name, shown, region, part.proof)
    return script
