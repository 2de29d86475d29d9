(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  h2_bounded model (center region) (real_matrix Z) (real delta).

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
    row [0; 0; 0; 0] [1; 0; 0] 0;
    row [0; 0; 0; 0] [0; 1; 0] 0;
    row [0; 0; 0; 0] [0; 0; 1] 0;
    row [-63906 # 1000000; -741258 # 1000000; -1072379 # 1000000; 1] [0; 0; 0] 0]
  [
    fires Tanh (row [-590650362258 # 1000000000000; -306227830676 # 1000000000000; -611159668885 # 1000000000000; 132084969598 # 1000000000000] [] 0);
    fires Tanh (row [1435248787 # 100000000000; 37086031479 # 1000000000000; 52630853826 # 1000000000000; 94044986309 # 1000000000000] [0] 0);
    fires Tanh (row [413191319814 # 1000000000000; 611917386697 # 1000000000000; 675502051056 # 1000000000000; -46767675305 # 1000000000000] [0; 0] 0)].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [741013 # 33554432; 831155 # 67108864; 13712185 # 536870912; -3468679 # 1073741824];
    [831155 # 67108864; 10348273 # 268435456; 10049397 # 268435456; -8346129 # 1073741824];
    [13712185 # 536870912; 10049397 # 268435456; 13001995 # 268435456; -5077681 # 536870912];
    [-3468679 # 1073741824; -8346129 # 1073741824; -5077681 # 536870912; 20823151 # 4294967296]]
  [0; 0; 0; 0].
Definition rate : bigQ := 4191937 # 4194304.
Definition floor : bigQ := 0.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0; 0; 0] [0; 0; 0] 0) (-207256 # 10000) (207256 # 10000);
    keeps (row [0; 1; 0; 0] [0; 0; 0] 0) (-184802 # 10000) (184802 # 10000);
    keeps (row [0; 0; 1; 0] [0; 0; 0] 0) (-265059 # 10000) (265059 # 10000);
    keeps (row [0; 0; 0; 1] [0; 0; 0] 0) (-20758 # 1000) (20758 # 1000);
    keeps (row [63906 # 1000000; 741258 # 1000000; 1072379 # 1000000; 0] [0; 0; 0] 0) (-151242 # 10000) (151242 # 10000);
    keeps (row [-334774 # 1000000; -156689 # 1000000; -829104 # 1000000; 289073 # 1000000] [0; 0; 0] 0) (-107504 # 10000) (107504 # 10000)].

(** Z = Q + R K *)
Definition Z : list (list bigQ) := [
    [20208852 # 1000000000; 234406361 # 1000000000; 339116015 # 1000000000; 0];
    [0; 0; 0; 316227766 # 1000000000];
    [-74857742193652 # 1000000000000000; -35036725571822 # 1000000000000000; -185393290648992 # 1000000000000000; 64638687918254 # 1000000000000000]].
Definition delta : bigQ := 10.

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [6359769 # 134217728; 13908029 # 2147483648; 11545765 # 33554432; 7179505 # 268435456; 2613617 # 33554432; 12789595 # 536870912];
  H_rows := [
    [2443495 # 33554432; 2363085 # 16777216; 11779971 # 67108864; -18070891 # 268435456];
    [3140795 # 67108864; 1767985 # 16777216; 8948385 # 67108864; -9331693 # 134217728];
    [-1819407 # 67108864; -15851 # 2097152; -236321 # 67108864; -14349233 # 268435456]];
  rate0 := 4191937 # 4194304;
  inverse_bound := Some [
    [1801657463 # 4194304; 10699990389 # 33554432; -8597789157 # 16777216; -6786456331 # 33554432];
    [10699990389 # 33554432; 11459320669 # 33554432; -961072989 # 2097152; -1123984803 # 8388608];
    [-8597789157 # 16777216; -961072989 # 2097152; 46042889 # 65536; 4938380499 # 16777216];
    [-6786456331 # 33554432; -1123984803 # 8388608; 4938380499 # 16777216; 14458390249 # 33554432]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse].

Lemma checked :
  check false model region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

Definition gramian : list (list bigQ) := [
    [28409349 # 67108864; 467813 # 524288; 8736443 # 8388608; -5260263 # 16777216];
    [467813 # 524288; 11633723 # 4194304; 6304383 # 2097152; -4115673 # 4194304];
    [8736443 # 8388608; 6304383 # 2097152; 7908119 # 2097152; -4997055 # 4194304];
    [-5260263 # 16777216; -4115673 # 4194304; -4997055 # 4194304; 11261603 # 16777216]].
Definition slopes : list sector := [
    Sector 1 0 None [];
    Sector 1 0 None [];
    Sector 1 0 None []].

Lemma energy_bounded : h2_bounded model (center region) (real_matrix Z) (real delta).
Proof.
  apply (h2_proof _ _ _ _ gramian slopes []).
  run_checker.
Defined.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  h2_bounded model (center region) (real_matrix Z) (real delta).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  split; [exact stable |].
  split; [exact in_range |].
  exact energy_bounded.
Qed.

Corollary convergence : forall x0, is_state model x0 -> (V region x0 <= 1)%R ->
  converges model x0 (center region).
Proof. converge certificate. Qed.
