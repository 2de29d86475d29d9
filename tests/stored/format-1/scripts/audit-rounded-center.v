(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  is_invariant model claimed /\
  globally_stable model claimed (real (2754342026913175 # 4503599627370496)) (real (185 # 10000000)) /\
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
  [239 # 100].

(** * The evidence, which the theorem does not mention *)

Definition claimed_stable_witness := {|
  sectors := [
    Sector (277464211 # 536870912) (277464211 # 536870912) None []];
  multipliers := [13908017 # 134217728];
  H_rows := [];
  rate0 := 1684519191074191 # 4503599627370496;
  inverse_bound := None |}.

Definition claimed_outer_region := Exact.Build_ellipsoid
  [
    [8298895 # 8388608]]
  [370358185594169033479884211 # 154742504910672534362390528].

Definition claimed_outer_witness := {|
  sectors := [
    Sector (277193959 # 536870912) (277193959 # 536870912) None []];
  multipliers := [16559795 # 268435456];
  H_rows := [];
  rate0 := 187 # 512;
  inverse_bound := None |}.

Lemma claimed_stable : globally_stable model claimed (real (2754342026913175 # 4503599627370496)) (real (185 # 10000000)).
Proof. exact (proj1 (check_correct true model claimed (2754342026913175 # 4503599627370496) (185 # 10000000) [] claimed_stable_witness [] ltac:(run_checker))). Qed.

Lemma claimed_invariant : is_invariant model claimed.
Proof. exact (stable_is_invariant _ _ _ _ _ claimed_stable). Qed.

Lemma claimed_outer : globally_stable model claimed_outer_region (real (48197 # 131072)) (real (101 # 12259964326927110866866776217202473468949912977468817408)).
Proof. exact (proj1 (check_correct true model claimed_outer_region (48197 # 131072) (101 # 12259964326927110866866776217202473468949912977468817408) [] claimed_outer_witness [] ltac:(run_checker))). Qed.

Lemma claimed_attracted : is_attracted_within (real (1 # 10000000000000000)) model claimed.
Proof. exact (attracted_within_proof (1 # 10000000000000000) _ model claimed claimed_outer_region _ _ claimed_outer (starts_anywhere _ _) ltac:(run_test)). Qed.

(** * The theorem *)

Theorem audit :
  is_invariant model claimed /\
  globally_stable model claimed (real (2754342026913175 # 4503599627370496)) (real (185 # 10000000)) /\
  is_attracted_within (real (1 # 10000000000000000)) model claimed.
Proof.
  split; [exact claimed_invariant|].
  split; [exact claimed_stable|].
  exact claimed_attracted.
Qed.
