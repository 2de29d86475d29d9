(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  part_ways model claimed (reals stray) (reals other) /\
  ~ is_attracted model claimed /\
  is_invariant model claimed /\
  is_invariant model (scaled (real (1593 # 10000)) claimed) /\
  is_attracted model (scaled (real (1593 # 10000)) claimed).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Certified Require Import Refutation.
Import Exact(row, fires).
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model

    First x+ = A x + B s + b_x, as [row A_i B_i b_x,i] for each state.
    Then s_i = sigma (C_i x + D_i s + b_y,i), as [fires sigma (row C_i D_i b_y,i)]. *)

Definition model := Exact.Build_loop
  [
    row [1 # 2] [-1; 4] 0]
  [
    fires Tanh (row [1] [] 0);
    fires Tanh (row [1 # 4] [0] 0)].

(** * The claimed ellipsoid, as P and the centre, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [1 # 144]]
  [0].
Definition stray : list bigQ := [4].
Definition other : list bigQ := [0].

(** * The evidence, which the theorem does not mention *)

Definition stray_ball := Exact.Build_ellipsoid
  [
    [1]]
  [8724611044634271 # 2251799813685248].

Definition stray_box := [
    (8724611044634271 # 2251799813685248, 2790953364398541 # 562949953421312)].

Definition other_ball := Exact.Build_ellipsoid
  [
    [1]]
  [0].

Definition other_box := [
    (0, 0)].

Definition part1 := shrunk (1593 # 10000) claimed.

Definition part1_stable_witness := {|
  sectors := [
    Sector 1 (268161815 # 536870912) (Some (16044237 # 8388608)) [];
    Sector 1 (268161815 # 536870912) (Some (16044237 # 8388608)) []];
  multipliers := [4580697 # 33554432; 9180831 # 4194304];
  H_rows := [];
  rate0 := 2095021 # 2097152;
  inverse_bound := Some [
    [122615217 # 33554432]] |}.

Lemma stray_inside : inside model claimed (reals stray).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma stray_limit : limit_below model (reals stray) stray_ball (real (5949708411389364386645226571449 # 5070602400912917605986812821504)).
Proof. exact (cycle_proof model stray_ball (5949708411389364386645226571449 # 5070602400912917605986812821504) stray_box 0 stray 0 (proj1 stray_inside) ltac:(run_test)). Qed.

Lemma other_inside : inside model claimed (reals other).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma other_limit : limit_below model (reals other) other_ball (real 0).
Proof. exact (cycle_proof model other_ball 0 other_box 0 other 0 (proj1 other_inside) ltac:(run_test)). Qed.

Lemma it_strays : part_ways model claimed (reals stray) (reals other).
Proof. exact (part_ways_proof model claimed stray_ball (5949708411389364386645226571449 # 5070602400912917605986812821504) other_ball 0 (171 # 128) _ _ stray_inside other_inside stray_limit other_limit ltac:(run_test)). Qed.

Lemma not_attracted : ~ is_attracted model claimed.
Proof. exact (part_ways_refutes _ _ _ _ it_strays). Qed.

Lemma claimed_invariant : is_invariant model claimed.
Proof. exact (fence_proof model claimed (5 # 8) [6694909 # 536870912] ltac:(run_test)). Qed.

Lemma part1_stable : regionally_stable model part1 (real (2095021 # 2097152)) (real 0).
Proof. exact (proj1 (check_correct false model part1 (2095021 # 2097152) 0 [] part1_stable_witness [] ltac:(run_checker))). Qed.

Lemma part1_invariant : is_invariant model (scaled (real (1593 # 10000)) claimed).
Proof. exact (as_scaled (is_invariant model) _ claimed (stable_is_invariant _ _ _ _ _ part1_stable)). Qed.

Lemma part1_attracted : is_attracted model (scaled (real (1593 # 10000)) claimed).
Proof. exact (as_scaled (is_attracted model) _ claimed (attracted_proof _ model part1 part1 _ _ part1_stable (starts_inside _ _) ltac:(run_test))). Qed.

(** * The theorem *)

Theorem audit :
  part_ways model claimed (reals stray) (reals other) /\
  ~ is_attracted model claimed /\
  is_invariant model claimed /\
  is_invariant model (scaled (real (1593 # 10000)) claimed) /\
  is_attracted model (scaled (real (1593 # 10000)) claimed).
Proof.
  split; [exact it_strays|].
  split; [exact not_attracted|].
  split; [exact claimed_invariant|].
  split; [exact part1_invariant|].
  exact part1_attracted.
Qed.
