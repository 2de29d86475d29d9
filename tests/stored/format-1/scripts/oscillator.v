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
    [12570111 # 16777216; 876175 # 16777216];
    [876175 # 16777216; 5960763 # 8388608]]
  [0; 0].
Definition rate : bigQ := 4193701 # 4194304.
Definition floor : bigQ := 0.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0] [0; 0] 0) (-115827 # 100000) (115827 # 100000);
    keeps (row [0; 1] [0; 0] 0) (-118936 # 100000) (118936 # 100000);
    keeps (row [0; 0] [7 # 10; 4 # 10] 0) (-11 # 10) (11 # 10)].

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [9658001 # 134217728; 16339475 # 2147483648; 13658395 # 67108864; 15597701 # 2147483648];
  H_rows := [
    [-3212299 # 16777216; 13532725 # 16777216];
    [252051 # 524288; 12292479 # 16777216]];
  rate0 := 4193701 # 4194304;
  inverse_bound := Some [
    [360123643 # 268435456; -26467361 # 268435456];
    [-26467361 # 268435456; 11866125 # 8388608]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByInverse].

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
