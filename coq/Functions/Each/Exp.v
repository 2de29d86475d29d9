(** * The exponential *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f := exp; Jet.f' := exp; Jet.f'' := exp; Jet.regular _ := True;
  Jet.on A x := option_map (fun e => (e, e, e)) (exp_on x) |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; auto with derivatives.
  intros A x y v d c. destruct exp_on eqn:E; [|easy]. intros [= <- <- <-] X.
  pose proof (exp_on_correct _ _ _ E X). auto.
Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.zero Rat.one Rat.one;
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound|].
  intros q v d (-> & -> & ->)%Smooth.only_at_correct. to_reals. now rewrite exp_0.
Qed.

Lemma rises y : True /\ 0 <= exp y.
Proof. split; [easy | left; apply exp_pos]. Qed.

Definition function := Smooth.rising declared sound rises.
