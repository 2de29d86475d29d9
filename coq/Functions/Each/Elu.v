(** * y above 0, and exp y - 1 below *)

From Certified Require Import Smooth.
From Certified Require Exp.

Definition elu y := Rmax 0 y + Rmin 0 (exp y - 1).
Definition slope y := exp (Rmin 0 y).

Lemma exp_rises u v : u <= v -> exp u <= exp v.
Proof. intros [L%exp_increasing | ->]; lra. Qed.

Lemma above y : 0 <= y -> elu y = y /\ slope y = 1.
Proof.
  intros Y. generalize (exp_rises _ _ Y). unfold elu, slope. rewrite (Rmin_left 0 y), exp_0 by auto.
  by_cases; lra.
Qed.

Lemma below y : y <= 0 -> elu y = exp y - 1 /\ slope y = exp y.
Proof.
  intros Y. generalize (exp_rises _ _ Y). unfold elu, slope. rewrite (Rmin_right 0 y), exp_0 by auto.
  by_cases; lra.
Qed.

Lemma slope_rises u v : u <= v -> slope u <= slope v.
Proof. intros L. apply exp_rises. by_cases; lra. Qed.

Lemma slope_bounded y : 0 <= slope y <= 1.
Proof. split; [left; apply exp_pos | rewrite <- exp_0; apply exp_rises, Rmin_l]. Qed.

Lemma derivative y : derivable_pt_lim elu y (slope y).
Proof.
  intros eps E. destruct (derivable_pt_lim_exp y eps E) as [near Near].
  assert (Gap : exists gap, 0 < gap /\ (y = 0 \/ gap = Rabs y)).
  { destruct (Req_dec y 0); [exists 1 | exists (Rabs y)]; by_cases; lra. }
  destruct Gap as (gap & G & Side). exists (mkposreal _ (Rmin_pos _ _ (cond_pos near) G)).
  simpl. intros h N [Small Close]%Rmin_Rgt.
  assert (Same : 0 <= y /\ 0 <= y + h \/ y <= 0 /\ y + h <= 0) by (revert Side Close; by_cases; lra).
  destruct Same as [[Y H]|[Y H]].
  - destruct (above _ Y) as [-> ->], (above _ H) as [-> _].
    replace (_ - 1) with 0 by now field. now rewrite Rabs_R0.
  - destruct (below _ Y) as [-> ->], (below _ H) as [-> _].
    replace (exp (y + h) - 1 - _) with (exp (y + h) - exp y) by lra. auto.
Qed.

Definition exp_at := Smooth.height_at Exp.declared.

Lemma exp_at_correct A q : maybe_within (exp_at A q) (exp (real q)).
Proof. apply (Curve.height_at_correct _ (Smooth.curve_sound _ Exp.sound)). Qed.

Definition curve : Curve.t := {|
  Curve.height := elu; Curve.slope := slope; Curve.regular _ := True;
  Curve.height_at A q :=
    if Rat.leb Rat.zero q then Some (point q) else option_map (shift (Rat.neg Rat.one)) (exp_at A q);
  Curve.slopes_over A := Fn.by_ends (fun q => exp_at A (Rat.min Rat.zero q));
  Curve.curvature_on _ _ := Some Convex;
  Curve.all_slopes := Some (Rat.zero, Rat.one);
  Curve.strip := about_relu (Rat.neg Rat.one) Rat.zero;
  Curve.where_slope A _ k := if Rat.ltb k Rat.one then lower_bound (logarithm (embed A k)) else None |}.

Lemma sound : Curve.sound curve.
Proof.
  split; simpl; auto using derivative.
  - intros A q. destruct (leb_spec Rat.zero q) as [Q|Q%Rlt_le]; rewrite real_zero in Q.
    + destruct (above _ Q) as [-> _]. apply point_correct.
    + destruct (below _ Q) as [-> _]. generalize (exp_at_correct A q). destruct exp_at; [|easy].
      intros W. apply (within_eq _ _ _ (shift_correct _ _ _ W)). to_reals. lra.
  - intros A b d y E Y. split; auto. revert E Y. apply Fn.by_ends_correct; auto using slope_rises.
    intros q. unfold slope. rewrite <- real_zero, <- real_min. apply exp_at_correct.
  - intros _ on c [= <-]. split; auto. intros u v _ _. apply slope_rises.
  - intros d y [= <-]. split; auto. unfold within; simpl. to_reals. apply slope_bounded.
  - intros hs b y. apply about_relu_correct. generalize (exp_pos y). unfold elu. to_reals.
    by_cases; lra.
Qed.

Lemma rises y : True /\ 0 <= slope y.
Proof. split; [easy | apply slope_bounded]. Qed.

Definition function := Fn.of_curve curve sound (fun _ => True) _ None (fun _ _ => I)
  (Fn.rising_image curve sound rises) (fun _ => I).
