(** * The logistic function, by way of (1 + tanh (y / 2)) / 2 *)

From Certified Require Import SShapes.
From Certified Require Tanh.

Definition logistic y := 1 / (1 + exp (- y)).
Definition slope y := Tanh.slope (y / 2) / 4.

Lemma by_tanh y : logistic y = (1 + tanh (y / 2)) / 2.
Proof.
  unfold logistic. rewrite Tanh.tanh_exp, exp_Ropp. replace (2 * (y / 2)) with y by lra.
  pose proof (exp_pos y). field. lra.
Qed.

Lemma derivative y : derivable_pt_lim logistic y (slope y).
Proof.
  eapply derivable_pt_lim_ext; [intros; symmetry; apply by_tanh|]. eapply derivative_eq.
  - apply (derivable_pt_lim_div_scal (fun y => 1 + tanh (y / 2))).
    apply (derivable_pt_lim_plus (fun _ => 1)); [apply (derivable_pt_lim_const 1)|].
    apply (derivable_pt_lim_comp (fun y => y / 2) tanh); [|apply Tanh.derivative].
    apply (derivable_pt_lim_div_scal id), derivable_pt_lim_id.
  - unfold slope. lra.
Qed.

Definition halved (b : bounds) : bounds := (half (fst b), half (snd b)).

Definition shape := {|
  SShape.height := logistic; SShape.slope := slope;
  SShape.height_at A y := halved (shift Rat.one (Tanh.height_at A (half y)));
  SShape.slope_at A y := halved (halved (Tanh.slope_at A (half y)));
  SShape.range := (Rat.zero, Rat.one); SShape.steepest := half (half Rat.one);
  SShape.where_slope A k :=
    option_map (Rat.mul Rat.two) (Tanh.where_slope A (Rat.mul (Rat.add Rat.two Rat.two) k)) |}.

Lemma sound : SShape.sound shape.
Proof.
  destruct Tanh.sound as [_ Falls Slope Range Height_at Slope_at].
  split; simpl in *; auto using derivative; unfold slope.
  - intros u v L. enough (Tanh.slope (v / 2) <= Tanh.slope (u / 2)) by lra.
    apply Falls. revert L. by_cases; lra.
  - intros y. generalize (Slope (y / 2)). unfold half. to_reals. lra.
  - intros y. generalize (Range (y / 2)). rewrite by_tanh. unfold within; simpl. to_reals. lra.
  - intros A y. generalize (Height_at A (half y)). rewrite by_tanh.
    unfold within; simpl; unfold half. to_reals. lra.
  - intros A y. generalize (Slope_at A (half y)). unfold within; simpl; unfold half. to_reals. lra.
Qed.

Definition function := SShape.function shape sound.
