(** * The natural logarithm *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f := ln; Jet.f' y := / y; Jet.f'' y := - (/ y * / y); Jet.regular y := 0 < y;
  Jet.on A x :=
    if positive x then let d := inverse x in Some (logarithm x, d, neg (mul d d)) else None |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; try (intros y Y; differentiate; lra).
  intros A x y v d c. destruct positive eqn:P; [|easy]. intros [= <- <- <-] X.
  pose proof (positive_correct _ _ _ X P). repeat split; auto with holds.
Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.one Rat.zero Rat.one;
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound|].
  intros q v d (-> & -> & ->)%Smooth.only_at_correct. to_reals. rewrite ln_1. lra.
Qed.

Definition function := Smooth.function declared sound (fun y => 0 < y) (fun _ Y => Y).
