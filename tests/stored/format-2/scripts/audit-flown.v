(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem audit :
  is_invariant model claimed /\
  regionally_stable model claimed_landing (real (2095021 # 2097152)) (real 0) /\
  captured (fun x => V claimed x <= 1)%R model claimed_landing 35%N /\
  is_attracted model claimed.

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Coq Require Import Reals List.
From Bignums Require Import BigQ.
From Certified Require Import RefutationStatement.
Import ListNotations.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model, as it was written *)

Module Model.

Definition C : table := [
    [1];
    [25 # 100]].

Definition A : table := [
    [5 # 10]].

Definition B_sigma : table := [
    [-1; 4]].

Local Open Scope R_scope.

Local Open Scope vector_scope.

Definition step (state d : vector) : vector :=
  let x := part 0 1 state in
  let s := map tanh (C @ x) in
  A @ x + B_sigma @ s.

End Model.

Definition model : loop :=
  {| states := 1; disturbances := real_box []; step := Model.step |}.

(** * The claimed ellipsoid, as P and the center, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [25 # 169]]
  [0].
Definition claimed_landing := Exact.Build_ellipsoid
  [
    [625000000 # 2284935601]]
  [0].

(** * The proof, which a reviewer need not read *)

From Certified Require Counterexamples Certificates CapturedAudits Invariance.

Module Evidence.
Import Counterexamples Certificates CapturedAudits Invariance.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 1 []
  [
    (State 0 1);
    (Entries []);
    (Entries []);
    (Map (Plain Registry.Tanh) (Mapped Model.C (Var 2)))]
  (Plus (Mapped Model.A (Var 3)) (Mapped Model.B_sigma (Var 0)))
  (State 0 1)
  (Entries []).
Definition rows := lowered written.
Notation graph := (graph_of rows).

Lemma lowers : lowers_to model
  (meaning written all_signals)
  (meaning written performance_output)
  (conditions_of written) rows.
Proof. run_lowering written rows. Qed.

Definition claimed_outer_witness := {|
  sectors := [
    Sector 1 (268161815 # 536870912) (Some (16044237 # 8388608)) [];
    Sector 1 (268161815 # 536870912) (Some (16044237 # 8388608)) []];
  multipliers := [4578589 # 33554432; 9176607 # 4194304];
  H_rows := [];
  pairs := [];
  rate0 := 2095021 # 2097152;
  inverse_bound := Some [
    [122671669 # 33554432]] |}.

Module Cover_claimed_step.
Import Captures.
Definition whole := [(-0x1.5020daa2f0a7bp+1, 0x1.5020daa2f0a7bp+1)]%float.
Definition found := {|
  root := whole;
  frame := [
    [403299 # 1048576]];
  level := 1;
  kept := 0;
  tables := [
    (Registry.Tanh, (List.concat [
    [-0x1p+14; -0x1p+13; -0x1p+12; -0x1p+11; -0x1p+10; -0x1p+9; -0x1p+8; -0x1p+7; -0x1p+6; -0x1p+5; -0x1p+4; -0x1p+3; -0x1.8p+2; -0x1.6p+2; -0x1.4p+2; -0x1.3p+2; -0x1.2p+2; -0x1.1p+2; -0x1p+2; -0x1.fp+1; -0x1.ep+1; -0x1.dp+1; -0x1.cp+1; -0x1.bp+1; -0x1.ap+1; -0x1.9p+1; -0x1.8p+1; -0x1.7p+1; -0x1.6p+1; -0x1.5p+1; -0x1.4p+1; -0x1.3p+1; -0x1.28p+1; -0x1.2p+1; -0x1.18p+1; -0x1.1p+1; -0x1.08p+1; -0x1p+1; -0x1.fp+0; -0x1.ep+0; -0x1.dp+0; -0x1.cp+0; -0x1.b8p+0; -0x1.bp+0; -0x1.a8p+0; -0x1.ap+0; -0x1.98p+0; -0x1.9p+0; -0x1.88p+0; -0x1.8p+0; -0x1.78p+0; -0x1.7p+0; -0x1.68p+0; -0x1.6p+0; -0x1.58p+0; -0x1.5p+0; -0x1.48p+0; -0x1.4p+0; -0x1.38p+0; -0x1.3p+0; -0x1.28p+0; -0x1.2p+0; -0x1.18p+0; -0x1.1p+0; -0x1.08p+0; -0x1p+0; -0x1.f8p-1; -0x1.fp-1; -0x1.e8p-1; -0x1.ep-1; -0x1.d8p-1; -0x1.dp-1; -0x1.c8p-1; -0x1.cp-1; -0x1.b8p-1; -0x1.bp-1; -0x1.a8p-1; -0x1.ap-1; -0x1.98p-1; -0x1.9p-1; -0x1.88p-1; -0x1.8p-1; -0x1.78p-1; -0x1.7p-1; -0x1.68p-1; -0x1.6p-1; -0x1.58p-1; -0x1.5p-1; -0x1.48p-1; -0x1.4p-1; -0x1.38p-1; -0x1.3p-1; -0x1.28p-1; -0x1.2p-1; -0x1.18p-1; -0x1.1p-1; -0x1.08p-1; -0x1p-1; -0x1.fp-2; -0x1.ep-2; -0x1.dp-2; -0x1.cp-2; -0x1.bp-2; -0x1.ap-2; -0x1.9p-2; -0x1.8p-2; -0x1.7p-2; -0x1.6p-2; -0x1.5p-2; -0x1.4p-2; -0x1.3p-2; -0x1.2p-2; -0x1.1p-2; -0x1p-2; -0x1.ep-3; -0x1.cp-3; -0x1.ap-3; -0x1.8p-3; -0x1.6p-3; -0x1.4p-3; -0x1.2p-3; -0x1p-3; -0x1.cp-4; -0x1.8p-4; -0x1.4p-4; -0x1p-4; -0x1p-5; 0; 0x1p-5; 0x1p-4; 0x1.4p-4; 0x1.8p-4; 0x1.cp-4; 0x1p-3; 0x1.2p-3; 0x1.4p-3; 0x1.6p-3; 0x1.8p-3; 0x1.ap-3; 0x1.cp-3; 0x1.ep-3; 0x1p-2; 0x1.1p-2; 0x1.2p-2; 0x1.3p-2; 0x1.4p-2; 0x1.5p-2; 0x1.6p-2; 0x1.7p-2; 0x1.8p-2; 0x1.9p-2; 0x1.ap-2; 0x1.bp-2; 0x1.cp-2; 0x1.dp-2; 0x1.ep-2; 0x1.fp-2; 0x1p-1; 0x1.08p-1; 0x1.1p-1; 0x1.18p-1; 0x1.2p-1; 0x1.28p-1; 0x1.3p-1; 0x1.38p-1; 0x1.4p-1; 0x1.48p-1; 0x1.5p-1; 0x1.58p-1; 0x1.6p-1; 0x1.68p-1; 0x1.7p-1; 0x1.78p-1; 0x1.8p-1; 0x1.88p-1; 0x1.9p-1; 0x1.98p-1; 0x1.ap-1; 0x1.a8p-1; 0x1.bp-1; 0x1.b8p-1; 0x1.cp-1; 0x1.c8p-1; 0x1.dp-1; 0x1.d8p-1; 0x1.ep-1; 0x1.e8p-1; 0x1.fp-1; 0x1.f8p-1; 0x1p+0; 0x1.08p+0; 0x1.1p+0; 0x1.18p+0; 0x1.2p+0; 0x1.28p+0; 0x1.3p+0; 0x1.38p+0; 0x1.4p+0; 0x1.48p+0; 0x1.5p+0];
    [0x1.58p+0; 0x1.6p+0; 0x1.68p+0; 0x1.7p+0; 0x1.78p+0; 0x1.8p+0; 0x1.88p+0; 0x1.9p+0; 0x1.98p+0; 0x1.ap+0; 0x1.a8p+0; 0x1.bp+0; 0x1.b8p+0; 0x1.cp+0; 0x1.dp+0; 0x1.ep+0; 0x1.fp+0; 0x1p+1; 0x1.08p+1; 0x1.1p+1; 0x1.18p+1; 0x1.2p+1; 0x1.28p+1; 0x1.3p+1; 0x1.4p+1; 0x1.5p+1; 0x1.6p+1; 0x1.7p+1; 0x1.8p+1; 0x1.9p+1; 0x1.ap+1; 0x1.bp+1; 0x1.cp+1; 0x1.dp+1; 0x1.ep+1; 0x1.fp+1; 0x1p+2; 0x1.1p+2; 0x1.2p+2; 0x1.3p+2; 0x1.4p+2; 0x1.6p+2; 0x1.8p+2; 0x1p+3; 0x1p+4; 0x1p+5; 0x1p+6; 0x1p+7; 0x1p+8; 0x1p+9; 0x1p+10; 0x1p+11; 0x1p+12; 0x1p+13; 0x1p+14]])%float)];
  cuts := unpack whole 400 (List.concat [
    [0x40041041041041; 0x3003003003001; 0xc1003003003003; 0x30400c1003040; 0x30410030400c1; 0xc1]])%uint63 |}.

Lemma fits : check_cover graph claimed [] [Inner claimed] [] found = Accepted.
Proof. run_checker. Defined.

Definition run := step_once graph claimed found 1.
Definition runs : run = step_once graph claimed found 1 := eq_refl.
End Cover_claimed_step.

Module Cover_claimed.
Import Captures.
Definition whole := [(-0x1.5020daa2f0a7bp+1, 0x1.5020daa2f0a7bp+1)]%float.
Definition found := {|
  root := whole;
  frame := [
    [548955 # 1048576]];
  level := 1;
  kept := 4;
  tables := [
    (Registry.Tanh, (List.concat [
    [-0x1p+14; -0x1p+13; -0x1p+12; -0x1p+11; -0x1p+10; -0x1p+9; -0x1p+8; -0x1p+7; -0x1p+6; -0x1p+5; -0x1p+4; -0x1p+3; -0x1.8p+2; -0x1.6p+2; -0x1.4p+2; -0x1.3p+2; -0x1.2p+2; -0x1.1p+2; -0x1p+2; -0x1.fp+1; -0x1.ep+1; -0x1.dp+1; -0x1.cp+1; -0x1.bp+1; -0x1.ap+1; -0x1.9p+1; -0x1.8p+1; -0x1.7p+1; -0x1.6p+1; -0x1.5p+1; -0x1.4p+1; -0x1.38p+1; -0x1.3p+1; -0x1.28p+1; -0x1.2p+1; -0x1.18p+1; -0x1.1p+1; -0x1.08p+1; -0x1p+1; -0x1.fp+0; -0x1.ep+0; -0x1.dp+0; -0x1.c8p+0; -0x1.cp+0; -0x1.b8p+0; -0x1.bp+0; -0x1.a8p+0; -0x1.ap+0; -0x1.98p+0; -0x1.9p+0; -0x1.88p+0; -0x1.8p+0; -0x1.78p+0; -0x1.7p+0; -0x1.68p+0; -0x1.6p+0; -0x1.58p+0; -0x1.5p+0; -0x1.48p+0; -0x1.4p+0; -0x1.38p+0; -0x1.3p+0; -0x1.28p+0; -0x1.2p+0; -0x1.18p+0; -0x1.1p+0; -0x1.0cp+0; -0x1.08p+0; -0x1.04p+0; -0x1p+0; -0x1.f8p-1; -0x1.fp-1; -0x1.e8p-1; -0x1.ep-1; -0x1.d8p-1; -0x1.dp-1; -0x1.c8p-1; -0x1.cp-1; -0x1.b8p-1; -0x1.bp-1; -0x1.a8p-1; -0x1.ap-1; -0x1.98p-1; -0x1.9p-1; -0x1.88p-1; -0x1.8p-1; -0x1.78p-1; -0x1.7p-1; -0x1.68p-1; -0x1.6p-1; -0x1.58p-1; -0x1.5p-1; -0x1.48p-1; -0x1.4p-1; -0x1.38p-1; -0x1.3p-1; -0x1.28p-1; -0x1.2p-1; -0x1.18p-1; -0x1.1p-1; -0x1.08p-1; -0x1p-1; -0x1.fp-2; -0x1.ep-2; -0x1.dp-2; -0x1.cp-2; -0x1.bp-2; -0x1.ap-2; -0x1.9p-2; -0x1.8p-2; -0x1.7p-2; -0x1.6p-2; -0x1.5p-2; -0x1.4p-2; -0x1.3p-2; -0x1.2p-2; -0x1.1p-2; -0x1p-2; -0x1.ep-3; -0x1.cp-3; -0x1.ap-3; -0x1.8p-3; -0x1.6p-3; -0x1.4p-3; -0x1.2p-3; -0x1p-3; -0x1.cp-4; -0x1.8p-4; -0x1.4p-4; -0x1p-4; -0x1p-5; 0; 0x1p-5; 0x1p-4; 0x1.4p-4; 0x1.8p-4; 0x1.cp-4; 0x1p-3; 0x1.2p-3; 0x1.4p-3; 0x1.6p-3; 0x1.8p-3; 0x1.ap-3; 0x1.cp-3; 0x1.ep-3; 0x1p-2; 0x1.1p-2; 0x1.2p-2; 0x1.3p-2; 0x1.4p-2; 0x1.5p-2; 0x1.6p-2; 0x1.7p-2; 0x1.8p-2; 0x1.9p-2; 0x1.ap-2; 0x1.bp-2; 0x1.cp-2; 0x1.dp-2; 0x1.ep-2; 0x1.fp-2; 0x1p-1; 0x1.08p-1; 0x1.1p-1; 0x1.18p-1; 0x1.2p-1; 0x1.28p-1; 0x1.3p-1; 0x1.38p-1; 0x1.4p-1; 0x1.48p-1; 0x1.5p-1; 0x1.58p-1; 0x1.6p-1; 0x1.68p-1; 0x1.7p-1; 0x1.78p-1; 0x1.8p-1; 0x1.88p-1; 0x1.9p-1; 0x1.98p-1; 0x1.ap-1; 0x1.a8p-1; 0x1.bp-1; 0x1.b8p-1; 0x1.cp-1; 0x1.c8p-1; 0x1.dp-1; 0x1.d8p-1; 0x1.ep-1; 0x1.e8p-1; 0x1.fp-1; 0x1.f8p-1; 0x1p+0; 0x1.04p+0; 0x1.08p+0; 0x1.0cp+0; 0x1.1p+0; 0x1.18p+0; 0x1.2p+0];
    [0x1.28p+0; 0x1.3p+0; 0x1.38p+0; 0x1.4p+0; 0x1.48p+0; 0x1.5p+0; 0x1.58p+0; 0x1.6p+0; 0x1.68p+0; 0x1.7p+0; 0x1.78p+0; 0x1.8p+0; 0x1.88p+0; 0x1.9p+0; 0x1.98p+0; 0x1.ap+0; 0x1.a8p+0; 0x1.bp+0; 0x1.b8p+0; 0x1.cp+0; 0x1.c8p+0; 0x1.dp+0; 0x1.ep+0; 0x1.fp+0; 0x1p+1; 0x1.08p+1; 0x1.1p+1; 0x1.18p+1; 0x1.2p+1; 0x1.28p+1; 0x1.3p+1; 0x1.38p+1; 0x1.4p+1; 0x1.5p+1; 0x1.6p+1; 0x1.7p+1; 0x1.8p+1; 0x1.9p+1; 0x1.ap+1; 0x1.bp+1; 0x1.cp+1; 0x1.dp+1; 0x1.ep+1; 0x1.fp+1; 0x1p+2; 0x1.1p+2; 0x1.2p+2; 0x1.3p+2; 0x1.4p+2; 0x1.6p+2; 0x1.8p+2; 0x1p+3; 0x1p+4; 0x1p+5; 0x1p+6; 0x1p+7; 0x1p+8; 0x1p+9; 0x1p+10; 0x1p+11; 0x1p+12; 0x1p+13; 0x1p+14]])%float)];
  cuts := unpack whole 400 (List.concat [
    [0x300041041041041; 0xdd21721120a240; 0x5d0c100204009d; 0x241448057201748; 0xc04a]])%uint63 |}.

Lemma fits : check_cover graph claimed_landing [] [Inner claimed] [] found = Accepted.
Proof. run_checker. Defined.

Definition run := replay graph (signal_rows rows) claimed_landing 35%N [] found 1.
Definition runs : run = replay graph (signal_rows rows) claimed_landing 35%N [] found 1 := eq_refl.
End Cover_claimed.
End Evidence.

(** * The flights, in shares that can be checked at the same time *)

Lemma flown_claimed_step_0 : Evidence.Cover_claimed_step.run 0%nat = Checker.Accepted.
Proof. Claims.run_checker. Defined.
Lemma flown_claimed_0 : Evidence.Cover_claimed.run 0%nat = Checker.Accepted.
Proof. Claims.run_checker. Defined.

Module Proofs.
Import Counterexamples Certificates CapturedAudits Evidence.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Lemma claimed_stepped : is_invariant graph claimed /\ regionally_defined graph claimed (conditions_of written).
Proof. exact (Invariance.audit_invariance lowers Cover_claimed_step.fits Cover_claimed_step.runs (conj flown_claimed_step_0 Logic.I)). Qed.

Lemma claimed_invariant : is_invariant graph claimed.
Proof. exact (proj1 claimed_stepped). Qed.

Lemma claimed_outer_proved : proved false graph claimed_landing (2095021 # 2097152) 0 [].
Proof. exact (check_sound false graph claimed_landing (2095021 # 2097152) 0 [] claimed_outer_witness [] ltac:(run_checker)). Qed.

Lemma claimed_outer : regionally_stable graph claimed_landing (real (2095021 # 2097152)) (real 0).
Proof. exact (proved_stable _ _ _ _ _ _ claimed_outer_proved). Qed.

Lemma claimed_captured : captured (fun x => V claimed x <= 1)%R graph claimed_landing 35%N /\ regionally_defined graph claimed (conditions_of written).
Proof. exact (audit_capture lowers claimed_outer_proved Cover_claimed.fits Cover_claimed.runs (conj flown_claimed_0 Logic.I)). Qed.

Lemma claimed_lands : captured (fun x => V claimed x <= 1)%R graph claimed_landing 35%N.
Proof. exact (proj1 claimed_captured). Qed.

Lemma claimed_attracted : is_attracted graph claimed.
Proof. exact (captured_attracted claimed_outer (starts_inside _ _) (proj1 claimed_captured) ltac:(run_test)). Qed.
End Proofs.

(** * The theorem *)

Theorem audit :
  is_invariant model claimed /\
  regionally_stable model claimed_landing (real (2095021 # 2097152)) (real 0) /\
  captured (fun x => V claimed x <= 1)%R model claimed_landing 35%N /\
  is_attracted model claimed.
Proof.
  pattern model. apply (Certificates.as_written Evidence.lowers).
  split; [exact Proofs.claimed_invariant|].
  split; [exact Proofs.claimed_outer|].
  split; [exact Proofs.claimed_lands|].
  exact Proofs.claimed_attracted.
Qed.
