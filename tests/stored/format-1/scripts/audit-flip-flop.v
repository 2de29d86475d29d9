(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  part_ways model claimed (reals stray) (reals other) /\
  ~ is_attracted model claimed /\
  is_invariant model claimed.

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
    row [0] [-2] 0]
  [
    fires Tanh (row [1] [] 0)].

(** * The claimed ellipsoid, as P and the centre, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [1 # 9]]
  [0].
Definition stray : list bigQ := [2].
Definition other : list bigQ := [0].

(** * The evidence, which the theorem does not mention *)

Definition stray_ball := Exact.Build_ellipsoid
  [
    [1]]
  [7311626616135199 # 4503599627370496].

Definition stray_box := [
    (7311626616135199 # 4503599627370496, 4968616224012677 # 2251799813685248)].

Definition other_ball := Exact.Build_ellipsoid
  [
    [1]]
  [0].

Definition other_box := [
    (0, 0)].

Lemma stray_inside : inside model claimed (reals stray).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma stray_limit : limit_below model (reals stray) stray_ball (real (6893805984455592878779985924025 # 20282409603651670423947251286016)).
Proof. exact (cycle_proof model stray_ball (6893805984455592878779985924025 # 20282409603651670423947251286016) stray_box 1 stray 0 (proj1 stray_inside) ltac:(run_test)). Qed.

Lemma other_inside : inside model claimed (reals other).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma other_limit : limit_below model (reals other) other_ball (real 0).
Proof. exact (cycle_proof model other_ball 0 other_box 0 other 0 (proj1 other_inside) ltac:(run_test)). Qed.

Lemma it_strays : part_ways model claimed (reals stray) (reals other).
Proof. exact (part_ways_proof model claimed stray_ball (6893805984455592878779985924025 # 20282409603651670423947251286016) other_ball 0 (171 # 128) _ _ stray_inside other_inside stray_limit other_limit ltac:(run_test)). Qed.

Lemma not_attracted : ~ is_attracted model claimed.
Proof. exact (part_ways_refutes _ _ _ _ it_strays). Qed.

Lemma claimed_invariant : is_invariant model claimed.
Proof. exact (fence_proof model claimed (1 # 2) [16765435 # 134217728] ltac:(run_test)). Qed.

(** * The theorem *)

Theorem audit :
  part_ways model claimed (reals stray) (reals other) /\
  ~ is_attracted model claimed /\
  is_invariant model claimed.
Proof.
  split; [exact it_strays|].
  split; [exact not_attracted|].
  exact claimed_invariant.
Qed.
