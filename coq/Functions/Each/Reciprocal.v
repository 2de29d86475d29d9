(** * 1 / y *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f y := / y; Jet.f' y := - (/ y * / y); Jet.f'' y := 2 * / y * (/ y * / y);
  Jet.regular y := y <> 0;
  Jet.on A x :=
    if nonzero x
    then let v := inverse x in Some (v, neg (mul v v), mul (mul (constant 2) v) (mul v v))
    else None |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; try (intros y Y; differentiate; lra).
  intros A x y v d c. destruct nonzero eqn:N; [|easy]. intros [= <- <- <-] X.
  pose proof (nonzero_correct _ _ N X). repeat split; auto with holds.
Qed.

Definition declared := {|
  Smooth.jet := jet;
  Smooth.exact q :=
    if Rat.ltb Rat.zero (Rat.abs q)
    then let v := Rat.div Rat.one q in Some (v, Rat.neg (Rat.mul v v)) else None;
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound|].
  intros q v d. destruct Rat.ltb eqn:N; [|easy]. intros [= <- <-]. to_reals. revert N. by_cases; lra.
Qed.

Definition function := Smooth.function declared sound (fun y => y <> 0) (fun _ Y => Y).
