(** * GELU in its tanh form, which is y times the logistic function of a cubic *)

From Certified Require Import Smooth.
From Certified Require Logistic Silu.

Definition gelu y := y / 2 * (1 + tanh (sqrt (2 / PI) * (y + 44715 / 1000000 * (y * y * y)))).

Local Notation c := (2 * sqrt (2 / PI)).
Local Notation a := (44715 / 1000000).

Definition cubic := {|
  Jet.f y := c * (y + a * (y * y * y));
  Jet.f' y := c * (1 + 3 * a * (y * y));
  Jet.f'' y := c * (6 * a * y);
  Jet.regular _ := True;
  Jet.on A x :=
    let scaled := mul (mul (constant 2) (root (div (constant 2) (half_turn A tt)))) in
    let weight := div (constant 44715) (constant 1000000) in
    Some (scaled (add x (mul weight (mul (mul x x) x))),
          scaled (add (constant 1) (mul (mul (constant 3) weight) (mul x x))),
          scaled (mul (mul (constant 6) weight) x)) |}.

Lemma cubic_sound : Jet.sound cubic.
Proof.
  split; simpl; try (intros y _; differentiate; lra).
  intros A x y v d e [= <- <- <-] X. repeat split; auto 8 with holds.
Qed.

Lemma gated y : y * gate (c * (y + a * (y * y * y))) = gelu y.
Proof.
  unfold gelu. generalize (y + a * (y * y * y)). intros p. generalize (Logistic.by_tanh (c * p)).
  replace (c * p / 2) with (sqrt (2 / PI) * p) by lra. unfold Logistic.logistic, gate. nra.
Qed.

Lemma c_large : 14 / 10 <= c.
Proof.
  pose proof PI_RGT_0. pose proof PI_4. assert (2 / PI * PI = 2) by (field; lra).
  assert (B : 1 / 2 <= 2 / PI) by nra.
  generalize (sqrt_pos (2 / PI)) (sqrt_sqrt (2 / PI) ltac:(lra)). nra.
Qed.

Lemma cube_small u : 0 <= u -> u * u * u <= 2 * exp u.
Proof.
  intros U. assert (E : 26 / 10 <= exp 1).
  { generalize Silu.exp_two (exp_pos 1). replace 2 with (1 + 1) by lra. rewrite exp_plus. nra. }
  assert (T : 0 <= 26 / 30 * u <= exp (u / 3)).
  { replace (exp (u / 3)) with (exp 1 * exp (u / 3 - 1)) by (rewrite <- exp_plus; f_equal; lra).
    generalize (exp_ineq1_le (u / 3 - 1)). nra. }
  replace (exp u) with (exp (u / 3) * exp (u / 3) * exp (u / 3))
    by (rewrite <- !exp_plus; f_equal; lra).
  generalize (pow_incr _ _ 3 T) (pow_le u 3 U). simpl. lra.
Qed.

(** u is the cubic, and t is y times its slope. *)
Lemma on_the_right k y : 14 / 10 <= k -> 0 <= y ->
  let u := k * (y + a * (y * y * y)) in let t := y * (k * (1 + 3 * a * (y * y))) in
  y <= u /\ 0 <= t /\ t - 1 <= 1 / 4 * exp u.
Proof.
  intros K Y u t. assert (Cube : 0 <= y * y * y) by (apply Rmult_le_pos; nra).
  assert (U : 0 <= k * y <= u) by (unfold u; nra).
  assert (T : t = u + 2 * a * (k * (y * y * y))) by (unfold t, u; lra). clearbody u t.
  assert (Kc : 0 <= k * (y * y * y)) by nra. assert (19 / 10 <= k * k) by nra.
  assert (19 / 10 * (k * (y * y * y)) <= u * u * u) by (generalize (pow_incr _ _ 3 U); simpl; nra).
  generalize (cube_small u ltac:(lra)) (Silu.exp_steep u). intros. repeat split; nra.
Qed.

Lemma on_both_sides k y : 14 / 10 <= k ->
  let u := k * (y + a * (y * y * y)) in let t := y * (k * (1 + 3 * a * (y * y))) in
  (0 <= y <= u /\ 0 <= t \/ u <= y <= 0 /\ t <= 0) /\ Rabs t - 1 <= 1 / 4 * exp (Rabs u).
Proof.
  intros K u t. destruct (Rle_or_lt 0 y) as [Y|Y].
  - generalize (on_the_right k y K Y). fold u t. cbv zeta. clearbody u t. by_cases; lra.
  - generalize (on_the_right k (- y) K ltac:(lra)). cbv zeta.
    replace (k * (- y + _)) with (- u) by (unfold u; lra).
    replace (- y * (k * _)) with (- t) by (unfold t; lra). clearbody u t. by_cases; lra.
Qed.

Definition jet := written_as gelu (product_jet identity_jet (composed_jet gate_jet cubic)).

Definition quarter := half (half Rat.one).

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.zero Rat.zero (half Rat.one);
  Smooth.range := None; Smooth.all_slopes := Some (Rat.neg quarter, Rat.add Rat.one quarter);
  Smooth.strip := about_relu (Rat.neg Rat.one) Rat.zero |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; try easy.
  - apply written_sound; [|exact gated].
    auto using product_sound, composed_sound, identity_sound, gate_sound, cubic_sound.
  - intros q v d (Q & -> & ->)%Smooth.only_at_correct. rewrite Q. simpl. unfold half, gelu.
    to_reals. replace (c * (0 + _)) with 0 by lra. rewrite gate_zero. intuition lra.
  - intros d y [= <-]. split; [easy|]. destruct (on_both_sides c y c_large) as [Signs B].
    generalize (Silu.gated_slope _ _ (1 / 4) ltac:(lra) B ltac:(lra)).
    unfold within, quarter; simpl; unfold half. to_reals. lra.
  - intros hs b y. apply about_relu_correct. simpl. rewrite <- gated. to_reals.
    apply Silu.gated_gap. destruct (on_both_sides c y c_large) as [Signs _]. lra.
Qed.

Definition function := Smooth.function declared sound (fun _ => True) (fun _ _ => I).
