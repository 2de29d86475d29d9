(** This file proves the theorem below. Statement.v and RefutationStatement.v
    define its words.

Theorem audit :
  leaves model claimed (reals leaver) /\
  ~ is_invariant model claimed /\
  never_arrives model claimed (reals stray) /\
  ~ is_attracted model claimed /\
  is_invariant model (scaled (real (7997 # 10000)) claimed) /\
  is_attracted model (scaled (real (7997 # 10000)) claimed).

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
    row [3 # 2] [-1] 0]
  [
    fires Sat (row [1] [] 0)].

(** * The claimed ellipsoid, as P and the centre, and any counterexamples *)

Definition claimed := Exact.Build_ellipsoid
  [
    [16 # 100]]
  [0].
Definition leaver : list bigQ := [249 # 100].
Definition stray : list bigQ := [24 # 10].

(** * The evidence, which the theorem does not mention *)

Definition stray_trap := Exact.Build_ellipsoid
  [
    [47617509161082531 # 288230376151711744]]
  [0].

Definition part1 := shrunk (7997 # 10000) claimed.

Definition part1_stable_witness := {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [8395701 # 16777216];
  H_rows := [
    [-16779987 # 33554432]];
  rate0 := 16774451 # 16777216;
  inverse_bound := Some [
    [67058609 # 16777216]] |}.

Lemma it_leaves : leaves model claimed (reals leaver).
Proof. exact (leaves_proof model claimed leaver ltac:(run_test)). Qed.

Lemma not_invariant : ~ is_invariant model claimed.
Proof. exact (leaves_refutes _ _ _ it_leaves). Qed.

Lemma stray_inside : inside model claimed (reals stray).
Proof. exact (inside_proof _ _ _ ltac:(run_test)). Qed.

Lemma stray_limit : forall c, is_state model c -> ~ converges model (reals stray) c.
Proof. exact (escape_proof model stray_trap (103122164777 # 68719476736) [63600999 # 134217728] stray 1 (proj1 stray_inside) ltac:(run_test)). Qed.

Lemma it_strays : never_arrives model claimed (reals stray).
Proof. exact (diverges_proof _ _ _ stray_inside stray_limit). Qed.

Lemma not_attracted : ~ is_attracted model claimed.
Proof. exact (never_arrives_refutes _ _ _ it_strays). Qed.

Lemma part1_stable : regionally_stable model part1 (real (16774451 # 16777216)) (real 0).
Proof. exact (proj1 (check_correct false model part1 (16774451 # 16777216) 0 [] part1_stable_witness [] ltac:(run_checker))). Qed.

Lemma part1_invariant : is_invariant model (scaled (real (7997 # 10000)) claimed).
Proof. exact (as_scaled (is_invariant model) _ claimed (stable_is_invariant _ _ _ _ _ part1_stable)). Qed.

Lemma part1_attracted : is_attracted model (scaled (real (7997 # 10000)) claimed).
Proof. exact (as_scaled (is_attracted model) _ claimed (attracted_proof _ model part1 part1 _ _ part1_stable (starts_inside _ _) ltac:(run_test))). Qed.

(** * The theorem *)

Theorem audit :
  leaves model claimed (reals leaver) /\
  ~ is_invariant model claimed /\
  never_arrives model claimed (reals stray) /\
  ~ is_attracted model claimed /\
  is_invariant model (scaled (real (7997 # 10000)) claimed) /\
  is_attracted model (scaled (real (7997 # 10000)) claimed).
Proof.
  split; [exact it_leaves|].
  split; [exact not_invariant|].
  split; [exact it_strays|].
  split; [exact not_attracted|].
  split; [exact part1_invariant|].
  exact part1_attracted.
Qed.
