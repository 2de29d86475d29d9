(** * The tangent *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f := tan;
  Jet.f' y := / cos y * / cos y;
  Jet.f'' y := 2 * tan y * (/ cos y * / cos y);
  Jet.regular y := cos y <> 0;
  Jet.on A x :=
    let c := cosine x in
    if nonzero c then
      let v := div (sine x) c in let d := mul (inverse c) (inverse c) in
      Some (v, d, mul (mul (constant 2) v) d)
    else None |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; unfold tan.
  - intros y Y. differentiate. rewrite <- (Rmult_1_l (/ cos y * / cos y)) at 2.
    rewrite <- (sin2_cos2 y) at 3. unfold Rsqr. now field.
  - intros y Y. differentiate. now field.
  - intros A x y v d c. destruct nonzero eqn:N; [|easy]. intros [= <- <- <-] X.
    split; [apply (nonzero_correct _ _ N)|repeat split]; auto 7 with holds.
Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.zero Rat.zero Rat.one;
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound|].
  intros q v d (-> & -> & ->)%Smooth.only_at_correct. to_reals. rewrite tan_0, cos_0. lra.
Qed.

Definition function := Smooth.function declared sound (fun y => cos y <> 0) (fun _ Y => Y).
