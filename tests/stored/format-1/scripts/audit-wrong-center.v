(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  leaves model claimed (reals leaver) /\
  ~ is_invariant model claimed /\
  never_arrives model claimed (reals stray) /\
  ~ is_attracted model claimed.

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
  [0].
Definition leaver : list bigQ := [9 # 10].
Definition stray : list bigQ := [9 # 10].

(** * The evidence, which the theorem does not mention *)

Definition stray_ball := Exact.Build_ellipsoid
  [
    [1]]
  [1291060234882395 # 562949953421312].

Definition stray_box := [
    (1291060234882395 # 562949953421312, 2807300451133315 # 1125899906842624)].

Lemma it_leaves : leaves model claimed (reals leaver).
Proof. exact (leaves_proof model claimed leaver ltac:(run_test)). Qed.

Lemma not_invariant : ~ is_invariant model claimed.
Proof. exact (leaves_refutes _ _ _ it_leaves). Qed.

Lemma stray_inside : inside model claimed (reals stray).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma stray_limit : limit_below model (reals stray) stray_ball (real (50706024009129266131860675625 # 1267650600228229401496703205376)).
Proof. exact (cycle_proof model stray_ball (50706024009129266131860675625 # 1267650600228229401496703205376) stray_box 0 stray 5 (proj1 stray_inside) ltac:(run_test)). Qed.

Lemma it_strays : never_arrives model claimed (reals stray).
Proof. exact (elsewhere_proof model claimed stray_ball (50706024009129266131860675625 # 1267650600228229401496703205376) (3 # 4) _ stray_inside stray_limit ltac:(run_test)). Qed.

Lemma not_attracted : ~ is_attracted model claimed.
Proof. exact (never_arrives_refutes _ _ _ it_strays). Qed.

(** * The theorem *)

Theorem audit :
  leaves model claimed (reals leaver) /\
  ~ is_invariant model claimed /\
  never_arrives model claimed (reals stray) /\
  ~ is_attracted model claimed.
Proof.
  split; [exact it_leaves|].
  split; [exact not_invariant|].
  split; [exact it_strays|].
  exact not_attracted.
Qed.
