"""Coq's checker alone on captures: the cases of tests/check/test_covers.py, and the theorem."""

import random
from contextlib import suppress
from dataclasses import astuple, replace
from fractions import Fraction as F

import pytest
from coq_verdicts import verdicts
from cover_cases import (
    X,
    claiming,
    disc,
    false_cases,
    parabola,
    partial,
    ranked,
    stage,
    true_cases,
    whole,
    with_leaves,
)

from certified import prover
from certified.check import check
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.capture import Flight
from certified.evidence.refutation import Audit, Part, Proof, scaled
from certified.prover import captures, kernel
from certified.prover.refutation import audit_theorem, prove_audit

pytestmark = pytest.mark.coq


def several(*names):
    """One certificate with the captures of all these."""
    cases = [true_cases()[name] for name in names]
    claim = replace(cases[0].claim, captures=tuple(case.claim.captures[0] for case in cases))
    witness = replace(cases[0].witness, covers=tuple(case.witness.covers[0] for case in cases))
    return replace(cases[0], claim=claim, witness=witness)


def test_the_theorem_takes_a_start_far_outside_the_ellipsoid_to_the_center():
    script = prover.render_certificate(several("a whole box, with an envelope", "a lower level"))
    script += """
From Coq Require Import Lra.
From Certified Require Import Rationals.
Local Open Scope R_scope.
Theorem arrives : converges model [-1.25; 0.5] (center region).
Proof.
  apply convergence1; [reflexivity|]. left. unfold in_box. cbn.
  repeat constructor; cbn; rewrite ?real_fraction, ?real_integer; vm_compute BigZ.to_Z;
    try vm_compute BigN.to_Z; lra.
Qed.
"""
    prover.confirm(script, {"arrives": "converges model [-1.25; 0.5] (center region)"}, Deadline())


@pytest.mark.slow
def test_true_captures_are_accepted():
    assert set(verdicts(list(true_cases().values()))) == {"Accepted"}


@pytest.mark.slow
def test_false_captures_fail_their_own_condition():
    cases = false_cases()
    found = dict(zip(cases, verdicts([case[0] for case in cases.values()]), strict=True))
    assert not {name: word for name, word in found.items() if word not in cases[name][2].split()}


@pytest.mark.slow
def test_the_checkers_agree_on_changed_ranks_and_stages():
    generator, loop = random.Random(0), parabola()
    cover = ranked(loop, whole())
    mutants = []
    for _ in range(24):
        chosen = generator.randrange(16)
        change = generator.choice([(1, 0), (-1, 0), (0, 1), (1, -1)])

        def moved(i, leaf, chosen=chosen, change=change):
            counts = (max(0, a + b) for a, b in zip(astuple(leaf), change, strict=True))
            return Flight(*counts) if i == chosen else leaf

        envelope = (stage(generator.randrange(2, 9), X, "-0.5", "0.5"),)
        mutants.append(claiming(loop, with_leaves(cover, moved), envelope=envelope))

    def passes(certificate):
        with suppress(Rejected):
            return bool(check(certificate))
        return False

    in_python = list(map(passes, mutants))
    assert 4 <= sum(in_python) <= 20
    assert [word == "Accepted" for word in verdicts(mutants)] == in_python


def test_a_hostile_step_count_never_reaches_coq():
    endless = claiming(parabola(), replace(whole(), tree=(Flight(0, 10**9),)))
    with pytest.raises(Rejected, match="more than the limit"):
        prover.prove_certificate(endless, Deadline())


@pytest.fixture
def shared(monkeypatch):
    """Even a short replay is dealt out among three processes."""
    monkeypatch.setattr(captures, "_LONG_REPLAY", 0)
    monkeypatch.setattr(kernel, "cores", lambda: 3)


@pytest.mark.slow
def test_a_shared_proof_passes_both_in_parts_and_as_one_file(shared):
    certificate = several("ranked cells", "all three")
    prover.prove_certificate(certificate, Deadline())
    script = prover.render_certificate(certificate)
    assert script.count("Lemma flown") == 2 * captures.SHARES
    assert kernel.compile_script(script, Deadline()) == ""


@pytest.mark.slow
def test_one_bad_flight_fails_a_shared_proof(shared):
    with pytest.raises(Rejected, match="does not land"):
        prover.prove_certificate(false_cases()["a flight too short"][0], Deadline())


@pytest.mark.slow
@pytest.mark.parametrize("floor", [F(0), F(1, 10**30)])
def test_an_audited_ellipsoid_is_attracted_if_it_is_captured(floor, request):
    if floor:
        request.getfixturevalue("shared")
    loop = replace(parabola(), claim=replace(parabola().claim, floor=floor))

    def attracting(region):
        return Proof(attraction=claiming(loop, partial(), ellipsoid=region))

    part = Part(F(1, 2), attracting(scaled(disc(1), F(1, 2))))
    audit = Audit(loop.model, disc(1), attracting(disc(1)), parts=(part,))
    assert audit_theorem(audit).count("is_attracted") == 2
    prove_audit(audit, Deadline())
    with pytest.raises(Rejected, match="Start_sets"):
        prove_audit(Audit(loop.model, disc("1.08"), attracting(disc("1.08"))), Deadline())
