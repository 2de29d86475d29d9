"""The generated theorem: it is proved, it says something, and it speaks of the user's loop."""

import re
import subprocess
from fractions import Fraction as F

import pytest
from coq_verdicts import PREAMBLE, truths
from scalar_loop import certificate, scalar
from searching import best
from shared_cases import CASES, case

from certified import prover
from certified.deadline import Deadline
from certified.errors import Rejected
from certified.evidence.certificate import Ellipsoid, H2Witness, Range
from certified.functions.sector import Sector
from certified.model import load_model
from certified.model.loop import Box
from certified.prover import syntax
from certified.prover.assumptions import axioms_of, require_allowed
from certified.search.find import NotFound

NAME = '*) Axiom cheat : False. (* "<script>\n模型'


def with_everything():
    claim = {
        "ranges": (Range(0, F(-2), F(2)),),
        "box": Box((F(-1),), (F(1),)),
        "ellipsoid": Ellipsoid(scalar(1), (F("0.85"),)),
        "delta": F("1.34"),
    }
    h2 = H2Witness(scalar("1.34"), (Sector(F(1), F(0)),), ())
    witness = {"ranges": (None,), "ellipsoid": F("0.52"), "h2": h2}
    return certificate(claim, witness, performance={"Q": [[1]]})


def test_the_theorem_opens_the_script_and_names_every_part_of_the_claim():
    theorem = prover.theorem_text(with_everything())
    assert prover.render_certificate(with_everything()).index(theorem) < 100
    words = ["regionally_stable", "ranges_hold", "covers_box", "covers_ellipsoid", "h2_bounded"]
    assert re.findall(r"^  (\w+)", theorem, re.MULTILINE) == words


def test_a_models_name_never_reaches_the_script():
    named = certificate(name=NAME)
    assert named.model.name == NAME
    assert prover.render_certificate(named) == prover.render_certificate(certificate())


@pytest.mark.parametrize(
    "false",
    [
        certificate({"delta": F(2)}),
        certificate({"ellipsoid": Ellipsoid(scalar(1), (F(0),))}),
        certificate({"ranges": (Range(-1, F(-2), F(2)),)}, {"ranges": (None,)}),
        certificate({"box": Box((F(0),), ())}),
    ],
)
def test_a_claim_that_cannot_be_stated_is_rejected(false):
    with pytest.raises(Rejected):
        prover.render_certificate(false)


@pytest.mark.coq
def test_numbers_reach_coq_exactly():
    values = [F(0), F(-7), F("-0.0625"), F("0.1230"), F(1, 3), F(0.1), F(10**5000 + 1, 7**300)]
    pairs = [(syntax.argument(v), f"{v.numerator:#x}", f"{v.denominator:#x}") for v in values]
    tests = [
        f"Rat.eqb {text} (BigQ.of_Q (QArith_base.Qmake ({p})%Z {q}%positive))"
        for text, p, q in pairs[:-1]
    ]
    tests.append(f"Rat.eqb {pairs[-1][0]} ((10 ^ 5000 + 1) / 7 ^ 300)")
    sparse = [F(0)] * 9 + [F(2)] + [F(0)] * 3 + [F(5)] + [F(0)] * 8
    tests.append(f"all2 Rat.eqb {syntax.vector(sparse)} {syntax.listed(map(str, sparse))}")
    assert truths(tests, "From Coq Require Import ZArith.\n" + PREAMBLE) == [True] * len(tests)


@pytest.mark.coq
def test_a_claim_with_every_part_is_proved():
    prover.prove_certificate(with_everything(), Deadline())


@pytest.mark.coq
def test_a_refusal_names_the_condition_that_fails():
    with pytest.raises(Rejected, match="the matrix inequality fails"):
        prover.prove_certificate(certificate(A=[["1.01"]]), Deadline())


@pytest.mark.coq
def test_the_script_rechecks_with_plain_coqc(tmp_path):
    (tmp_path / "Certificate.v").write_text(prover.render_certificate(certificate()))
    library = prover.build_library(Deadline())
    command = [*prover.find_coq().compiler, "-Q", library, "Certified", "Certificate.v"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == ""
    assert (tmp_path / "Certificate.vo").is_file()


@pytest.mark.coq
def test_the_theorem_shows_that_a_given_state_converges_under_the_loop_written_by_hand():
    consequence = r"""
From Certified Require Import Rationals.
Local Open Scope R_scope.
Definition f (x : R) := x / 2 + 6 / 10 * (x - tanh x).

Ltac numerals :=
  cbn -[tanh]; rewrite ?real_fraction, ?real_integer;
  repeat match goal with
  | |- context [BigZ.to_Z ?n] => let v := eval vm_compute in (BigZ.to_Z n) in
                                 change (BigZ.to_Z n) with v
  | |- context [BigN.to_Z ?n] => let v := eval vm_compute in (BigN.to_Z n) in
                                 change (BigN.to_Z n) with v
  end.

Lemma step_is_f x : step model [x] [] = [f x].
Proof.
  unfold f. numerals. replace (1 * x + 0) with x by lra. f_equal. lra.
Qed.

Theorem arrives : Un_cv (fun k => Nat.iter k f (18 / 10)) 0.
Proof.
  assert (T : forall k, trajectory model (fun _ => []) [18 / 10] k = [Nat.iter k f (18 / 10)]).
  { induction k; [easy|]. change (Nat.iter (S k) f ?x) with (f (Nat.iter k f x)).
    now rewrite <- step_is_f, <- IHk. }
  assert (Inside : V region [18 / 10] <= 1) by (unfold V, quadratic; numerals; lra).
  intros eps E.
  destruct (convergence [18 / 10] eq_refl Inside _ (fun _ => Forall2_nil _) O eps E) as (N & H).
  exists N. intros k K%H. rewrite T in K. revert K. now numerals.
Qed.
"""
    statement = "Un_cv (fun k => Nat.iter k (fun x => x / 2 + 6 / 10 * (x - tanh x)) (18 / 10)) 0"
    script = prover.render_certificate(certificate()) + consequence
    prover.confirm(script, {"arrives": statement}, Deadline())


@pytest.mark.coq
@pytest.mark.slow
def test_a_whole_certificate_assumes_only_allowed_axioms():
    script = prover.render_certificate(with_everything())
    axioms = axioms_of(["certificate", "convergence"], script, Deadline())
    assert axioms
    require_allowed(axioms)


def reference_cases():
    names = [f"{p.parent.name}/{p.name}" for p in sorted(CASES.glob("p[au]*/*.json"))]
    names += [f"traps/{name}.json" for name in ("slow-mode", "dead-neuron", "badly-scaled")]
    return [name for name in names if not name.endswith(("expected.json", "-plant.json"))]


@pytest.mark.coq
@pytest.mark.slow
@pytest.mark.parametrize("name", reference_cases())
def test_a_reference_case_is_proved_by_each_method_that_applies(name):
    model, proved = load_model(case(name)), set()
    methods = ["global", "auxiliary", "narrowing", "piecewise"]
    for method in methods + ["saturation"] * (set(model.loop.activations) == {"sat"}):
        try:
            found = best(model, method=method).certificate
        except NotFound:
            continue
        prover.prove_certificate(found, Deadline())
        proved.add(method)
    assert proved >= ({"global"} if name.startswith("published") else set(methods[1:]))
