(** * y / (1 + |y|) *)

From Coquelicot Require Import Hierarchy Derive AutoDerive.
From Certified Require Import SShapes.

Definition softsign y := y / (1 + Rabs y).
Definition slope y := / ((1 + Rabs y) * (1 + Rabs y)).

Lemma derivative y : derivable_pt_lim softsign y (slope y).
Proof.
  unfold softsign, slope. pose proof (Rabs_pos y). destruct (Req_dec y 0) as [->|N].
  - intros eps E. exists (mkposreal eps E). simpl. intros h N Hh.
    rewrite Rplus_0_l, Rabs_R0. pose proof (Rabs_pos h).
    replace (_ - _) with (- (Rabs h / (1 + Rabs h))) by (field; lra).
    assert (Rabs h / (1 + Rabs h) * (1 + Rabs h) = Rabs h) by (field; lra).
    rewrite Rabs_Ropp. apply Rabs_def1; nra.
  - apply is_derive_Reals. auto_derive; [split; auto; lra|].
    unfold Rabs. destruct Rcase_abs;
      [rewrite Rcomplements.sign_eq_m1 | rewrite Rcomplements.sign_eq_1]; try field; lra.
Qed.

Definition shape := {|
  SShape.height := softsign; SShape.slope := slope;
  SShape.height_at _ y := point (Rat.div y (Rat.add Rat.one (Rat.abs y)));
  SShape.slope_at _ y :=
    let d := Rat.add Rat.one (Rat.abs y) in point (Rat.div Rat.one (Rat.mul d d));
  SShape.range := (Rat.neg Rat.one, Rat.one); SShape.steepest := Rat.one;
  SShape.where_slope A k :=
    let one := embed A Rat.one in lower_bound (sub (div one (root (embed A k))) one) |}.

Lemma sound : SShape.sound shape.
Proof.
  split; simpl; auto using derivative; unfold slope, softsign, within; simpl.
  - intros u v L. pose proof (Rabs_pos u). apply Rinv_le_contravar; nra.
  - intros y. pose proof (Rabs_pos y). to_reals. split.
    + left. apply Rinv_0_lt_compat. nra.
    + rewrite <- Rinv_1 at 3. apply Rinv_le_contravar; nra.
  - intros y. pose proof (Rabs_pos y) as Y. to_reals.
    assert (E : y / (1 + Rabs y) * (1 + Rabs y) = y) by (field; lra).
    revert E. generalize (y / (1 + Rabs y)). intros s. by_cases; nra.
  - intros _ y. to_reals. lra.
  - intros _ y. to_reals. lra.
Qed.

Definition exact := SShape.function shape sound.

Lemma image_correct :
  Fn.encloses (fun A b => option_map (trim A) (Fn.image exact A b)) (fun _ => True) softsign.
Proof.
  intros A b c y. destruct Fn.image as [d|] eqn:E; [|easy]. intros [= <-] Y.
  split; auto. apply trim_correct, (Fn.image_correct _ _ _ _ _ E Y).
Qed.

Definition function := Fn.of_curve _ (SShape.curve_sound _ sound) _ _ (Fn.range exact)
  (fun _ _ => I) image_correct (Fn.range_correct exact).
