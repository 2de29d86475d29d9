(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges).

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
    row [1; 1 # 10] [0; 0] 0;
    row [-1 # 10; 104 # 100] [7 # 100; 4 # 100] 0]
  [
    fires Tanh (row [2 # 10; -3 # 2] [] 0);
    fires Tanh (row [-6 # 10; -8 # 10] [0] 0)].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [26274513 # 4194304; 649263 # 1048576];
    [649263 # 1048576; 31506031 # 4194304]]
  [0; 0].
Definition rate : bigQ := 1047209 # 1048576.
Definition floor : bigQ := 0.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0] [0; 0] 0) (-401181 # 1000000) (401181 # 1000000);
    keeps (row [0; 1] [0; 0] 0) (-366362 # 1000000) (366362 # 1000000);
    keeps (row [0; 0] [7 # 10; 4 # 10] 0) (-499945 # 1000000) (499945 # 1000000)].

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector 1 (402330195 # 4294967296) (Some (9439301 # 16777216)) [];
    Sector 1 (402330195 # 4294967296) (Some (9439301 # 16777216)) []];
  multipliers := [8705709 # 536870912; 9153185 # 536870912];
  H_rows := [];
  rate0 := 1047209 # 1048576;
  inverse_bound := Some [
    [43203459 # 268435456; -14245099 # 1073741824];
    [-14245099 # 1073741824; 36029605 # 268435456]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByMultipliers (16775363 # 33554432) [8467263380345 # 140737488355328; 8902483205449 # 140737488355328]].

Lemma checked :
  check false model region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  split; [exact stable |].
  exact in_range.
Qed.

Corollary convergence : forall x0, is_state model x0 -> (V region x0 <= 1)%R ->
  converges model x0 (center region).
Proof. converge certificate. Qed.
