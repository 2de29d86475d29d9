(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  globally_stable model region (real rate) (real floor).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Certified Require Import Proofs.
Import Exact(row, fires, keeps).
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model

    First x+ = A x + B s + b_x, as [row A_i B_i b_x,i] for each state.
    Then s_i = sigma (C_i x + D_i s + b_y,i), as [fires sigma (row C_i D_i b_y,i)]. *)

Definition model := Exact.Build_loop
  [
    row [1 # 2] [2 # 10] 0]
  [
    fires Tanh (row [1] [] 0)].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [1]]
  [0].
Definition rate : bigQ := 503 # 1024.
Definition floor : bigQ := 0.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [].

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector 1 1 None []];
  multipliers := [4702333 # 33554432];
  H_rows := [];
  rate0 := 503 # 1024;
  inverse_bound := None |}
.
Definition range_witnesses : list range_witness := [].

Lemma checked :
  check true model region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

(** * The theorem *)

Theorem certificate :
  globally_stable model region (real rate) (real floor).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  exact stable.
Qed.

Corollary convergence : forall x0, is_state model x0 ->
  converges model x0 (center region).
Proof. converge certificate. Qed.
