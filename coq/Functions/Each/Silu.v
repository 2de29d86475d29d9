(** * y times the logistic function of y *)

From Certified Require Import Smooth.

(** ** Bounds on y * gate u and its slope, where u and t = y u' have the sign of y *)

Lemma gated_gap y u : 0 <= y <= u \/ u <= y <= 0 -> -1 <= y * gate u - Rmax 0 y <= 0.
Proof.
  assert (Tail : forall y u, 0 <= y <= u -> 0 <= y * gate (- u) <= 1).
  { clear. intros y u Y. generalize (gate_bounded (- u)) (exp_ineq1_le u). intros.
    assert (gate (- u) * (1 + exp u) = 1) by (unfold gate; rewrite Ropp_involutive; field; lra).
    nra. }
  generalize (Tail y u) (Tail (- y) (- u)). rewrite Ropp_involutive, gate_opp. by_cases; nra.
Qed.

Lemma gated_slope u t k : 0 <= k -> Rabs t - 1 <= k * exp (Rabs u) ->
  0 <= u /\ 0 <= t \/ u <= 0 /\ t <= 0 -> - k <= gate u + t * (gate u * gate (- u)) <= 1 + k.
Proof.
  intros K. assert (Right : forall u t, 0 <= t -> t - 1 <= k * exp u ->
    0 <= gate u + t * (gate u * (1 - gate u)) <= 1 + k).
  { clear u t. intros u t T B. pose proof (gate_bounded u).
    assert (E : exp u * (1 - gate u) = gate u).
    { rewrite gate_exp. pose proof (exp_pos u). field. lra. }
    assert (0 <= gate u * (1 - gate u)) by nra.
    assert ((t - 1) * (1 - gate u) <= k) by nra. nra. }
  intros B [[U T]|[U T]]; [rewrite !Rabs_pos_eq in B by auto | rewrite !Rabs_left1 in B by auto].
  - generalize (Right u t T B). rewrite gate_opp. lra.
  - generalize (Right (- u) (- t) ltac:(lra) B). rewrite gate_opp. lra.
Qed.

Lemma exp_two : 7 <= exp 2.
Proof.
  assert (Double : forall x c d, 0 <= c <= exp (x / 2) -> 0 <= d <= c * c -> 0 <= d <= exp x).
  { intros x c d C D. replace x with (x / 2 + x / 2) by lra. rewrite exp_plus. nra. }
  refine (proj2 (Double _ 2.65 _ _ _)); [|lra]. apply (Double _ 1.63); [|lra].
  apply (Double _ 1.278); [|lra]. apply (Double _ 1.1307); [|lra].
  apply (Double _ 1.0634); [|lra]. apply (Double _ (33 / 32)); [|lra].
  generalize (exp_ineq1_le (2 / 2 / 2 / 2 / 2 / 2 / 2)). lra.
Qed.

(** exp lies above its tangent at 2. *)
Lemma exp_steep u : u - 1 <= 1 / 7 * exp u.
Proof.
  replace (exp u) with (exp 2 * exp (u - 2)) by (rewrite <- exp_plus; f_equal; lra).
  generalize exp_two (exp_ineq1_le (u - 2)) (exp_pos (u - 2)). nra.
Qed.

Definition jet := written_as (fun y => y / (1 + exp (- y))) (product_jet identity_jet gate_jet).

Definition seventh := Rat.div Rat.one (BigQ.Qz (BigZ.of_Z 7)).

Lemma real_seventh : real seventh = 1 / 7.
Proof. unfold seventh. now rewrite real_div, real_one, real_integer, BigZ.spec_of_Z. Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact := Smooth.only_at Rat.zero Rat.zero (half Rat.one);
  Smooth.range := None; Smooth.all_slopes := Some (Rat.neg seventh, Rat.add Rat.one seventh);
  Smooth.strip := about_relu (Rat.neg Rat.one) Rat.zero |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; try easy.
  - apply written_sound; auto using product_sound, identity_sound, gate_sound.
  - intros q v d (Q & -> & ->)%Smooth.only_at_correct. rewrite Q. simpl. unfold half. to_reals.
    rewrite gate_zero. intuition lra.
  - intros d y [= <-]. split; [easy|]. unfold within; simpl. to_reals.
    rewrite real_seventh, Rmult_1_l. apply gated_slope; [lra | apply exp_steep | lra].
  - intros hs b y. apply about_relu_correct. to_reals. apply (gated_gap y y). lra.
Qed.

Definition function := Smooth.function declared sound (fun _ => True) (fun _ _ => I).
