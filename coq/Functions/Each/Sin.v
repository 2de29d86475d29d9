(** * The sine *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f := sin; Jet.f' y := cos y; Jet.f'' y := - sin y; Jet.regular _ := True;
  Jet.on A x := let v := sine x in Some (v, cosine x, neg v) |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; try (intros y _; differentiate; lra).
  intros A x y v d c [= <- <- <-] X. repeat split; auto with holds.
Qed.

Definition unit_range := (Rat.neg Rat.one, Rat.one).

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.zero Rat.zero Rat.one;
  Smooth.range := Some unit_range; Smooth.all_slopes := Some unit_range;
  Smooth.strip := Some ([], unit_range) |}.

Lemma sound : Smooth.sound declared.
Proof.
  assert (B : forall y, within unit_range (sin y) /\ within unit_range (cos y)).
  { intros y. generalize (SIN_bound y) (COS_bound y). unfold within; simpl. to_reals. lra. }
  split; simpl.
  - exact jet_sound.
  - intros q v d (-> & -> & ->)%Smooth.only_at_correct.
    to_reals. rewrite sin_0, cos_0. intuition lra.
  - apply B.
  - intros d y [= <-]. split; [easy | apply B].
  - intros hs b y [= <- <-]. simpl. rewrite Rminus_0_r. apply B.
Qed.

Definition function := Smooth.function declared sound (fun _ => True) (fun _ _ => I).
