(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  is_invariant model claimed /\
  regionally_stable model claimed (real (9999 # 10000)) (real 0) /\
  is_attracted model claimed.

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
    row [74110708924 # 1000000000000; -204920626475 # 1000000000000; -161924417591 # 1000000000000] [-276911 # 1000000; 488784 # 1000000] 0;
    row [-957070976868 # 1000000000000; 705496277506 # 1000000000000; 448519973362 # 1000000000000] [-155278 # 1000000; -164412 # 1000000] 0;
    row [-127567425733 # 1000000000000; 303336779217 # 1000000000000; 110235807147 # 1000000000000] [-396073 # 1000000; 227479 # 1000000] 0]
  [
    fires Tanh (row [-371436 # 1000000; 362331 # 1000000; 195399 # 1000000] [] 0);
    fires Tanh (row [-716305 # 1000000; 706574 # 1000000; 45662 # 100000] [0] 0)].

(** * The claimed ellipsoid, as P and the centre, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [62951488233130000 # 623341812166511623; -61251835688940000 # 623341812166511623; -37481142696440000 # 623341812166511623];
    [-61251835688940000 # 623341812166511623; 60932308066155000 # 623341812166511623; 37285492600495000 # 623341812166511623];
    [-37481142696440000 # 623341812166511623; 37285492600495000 # 623341812166511623; 25128658019185000 # 623341812166511623]]
  [0; 0; 0].

(** * The evidence, which the theorem does not mention *)

Definition claimed_stable_witness := {|
  sectors := [
    Sector 1 (2384060824500792442352 # 10000000000000000000000) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (2384060824500792442352 # 10000000000000000000000) None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [25146478235723086982 # 100000000000000000000; 7869608461064740615 # 1000000000000000000000; 12591445372014253516 # 100000000000000000000; 16898308354153109148 # 1000000000000000000000];
  H_rows := [
    [31379850744881942988323 # 100000000000000000000000; -310639485882413026393028 # 1000000000000000000000000; -192481006269695806393234 # 1000000000000000000000000];
    [31379850744881942988323 # 100000000000000000000000; -310639485882413026393028 # 1000000000000000000000000; -192481006269695806393234 # 1000000000000000000000000]];
  rate0 := 9999 # 10000;
  inverse_bound := Some [
    [452227710255 # 1000000000; 45458412807 # 100000000; 2460123 # 100000000];
    [45458412807 # 100000000; 568096703415 # 1000000000; -164888744025 # 1000000000];
    [2460123 # 100000000; -164888744025 # 1000000000; 269503174485 # 1000000000]] |}.

Lemma claimed_stable : regionally_stable model claimed (real (9999 # 10000)) (real 0).
Proof. exact (proj1 (check_correct false model claimed (9999 # 10000) 0 [] claimed_stable_witness [] ltac:(run_checker))). Qed.

Lemma claimed_invariant : is_invariant model claimed.
Proof. exact (stable_is_invariant _ _ _ _ _ claimed_stable). Qed.

Lemma claimed_attracted : is_attracted model claimed.
Proof. exact (attracted_proof _ model claimed claimed _ _ claimed_stable (starts_inside _ _) ltac:(run_test)). Qed.

(** * The theorem *)

Theorem audit :
  is_invariant model claimed /\
  regionally_stable model claimed (real (9999 # 10000)) (real 0) /\
  is_attracted model claimed.
Proof.
  split; [exact claimed_invariant|].
  split; [exact claimed_stable|].
  exact claimed_attracted.
Qed.
