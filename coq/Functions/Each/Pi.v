(** * The constant pi, whatever y is *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f _ := PI; Jet.f' _ := 0; Jet.f'' _ := 0; Jet.regular _ := True;
  Jet.on A _ := Some (half_turn A tt, constant 0, constant 0) |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; auto using derivative_const.
  intros A x y v d c [= <- <- <-] _. auto with holds.
Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact _ := None;
  Smooth.range := Some (Rat.add Rat.one Rat.two, Rat.add Rat.two Rat.two);
  Smooth.all_slopes := Some (point Rat.zero); Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound | |].
  - intros _. generalize PI2_3_2 PI_4. unfold within; simpl. to_reals. lra.
  - intros d _ [= <-]. auto using within_zero.
Qed.

Definition function := Smooth.function declared sound (fun _ => True) (fun _ _ => I).
