(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  is_invariant model claimed /\
  globally_stable model claimed (real (98689 # 262144)) (real (215 # 24519928653854221733733552434404946937899825954937634816)) /\
  is_attracted_within (real (1 # 10000000000000000)) model claimed.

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
    row [1 # 2] [2 # 10] 1]
  [
    fires Tanh (row [1] [] 0)].

(** * The claimed ellipsoid, as P and the centre, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [1]]
  [370358185594169033479884211 # 154742504910672534362390528].

(** * The evidence, which the theorem does not mention *)

Definition claimed_stable_witness := {|
  sectors := [
    Sector (277193959 # 536870912) (277193959 # 536870912) None []];
  multipliers := [3483439 # 33554432];
  H_rows := [];
  rate0 := 383 # 1024;
  inverse_bound := None |}.

Lemma claimed_stable : globally_stable model claimed (real (98689 # 262144)) (real (215 # 24519928653854221733733552434404946937899825954937634816)).
Proof. exact (proj1 (check_correct true model claimed (98689 # 262144) (215 # 24519928653854221733733552434404946937899825954937634816) [] claimed_stable_witness [] ltac:(run_checker))). Qed.

Lemma claimed_invariant : is_invariant model claimed.
Proof. exact (stable_is_invariant _ _ _ _ _ claimed_stable). Qed.

Lemma claimed_attracted : is_attracted_within (real (1 # 10000000000000000)) model claimed.
Proof. exact (attracted_within_proof (1 # 10000000000000000) _ model claimed claimed _ _ claimed_stable (starts_anywhere _ _) ltac:(run_test)). Qed.

(** * The theorem *)

Theorem audit :
  is_invariant model claimed /\
  globally_stable model claimed (real (98689 # 262144)) (real (215 # 24519928653854221733733552434404946937899825954937634816)) /\
  is_attracted_within (real (1 # 10000000000000000)) model claimed.
Proof.
  split; [exact claimed_invariant|].
  split; [exact claimed_stable|].
  exact claimed_attracted.
Qed.
