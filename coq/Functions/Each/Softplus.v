(** * ln (1 + exp y) *)

From Certified Require Import Smooth.

Definition softplus y := ln (1 + exp y).

Lemma reflected y : softplus y = y + softplus (- y).
Proof.
  unfold softplus. pose proof (exp_pos y). pose proof (exp_pos (- y)).
  rewrite <- (ln_exp y) at 2. rewrite <- ln_mult, exp_Ropp by lra. f_equal. field. lra.
Qed.

Lemma small y : y <= 0 -> 0 <= softplus y <= 1.
Proof.
  intros Y. pose proof (exp_pos y). pose proof (exp_ineq1 1 R1_neq_R0).
  assert (exp y <= 1) by (rewrite <- exp_0; destruct Y as [Y%exp_increasing | ->]; lra).
  split; left; [rewrite <- ln_1 | rewrite <- (ln_exp 1)]; apply ln_increasing; lra.
Qed.

Definition value_on {A} (x : number A) :=
  let direct x := option_map (fun e => logarithm (add (constant 1) e)) (exp_on x) in
  match direct x with Some v => Some v | None => option_map (add x) (direct (neg x)) end.

Lemma value_on_correct A (x v : number A) y : value_on x = Some v -> holds x y -> holds v (softplus y).
Proof.
  unfold value_on. intros V X. destruct (exp_on x) eqn:E.
  - injection V as <-. pose proof (exp_on_correct _ _ _ E X). unfold softplus. auto with holds.
  - destruct (exp_on (neg x)) eqn:F; [|easy]. injection V as <-. rewrite reflected.
    pose proof (exp_on_correct _ _ _ F (neg_correct _ _ _ X)). unfold softplus. auto with holds.
Qed.

Definition jet := {|
  Jet.f := softplus; Jet.f' := gate; Jet.f'' y := gate y * gate (- y); Jet.regular _ := True;
  Jet.on A x :=
    let s := gate_on x in option_map (fun v => (v, s, mul s (gate_on (neg x)))) (value_on x) |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; auto using gate_derivative.
  - intros y _. assert (0 < 1 + exp y) by (generalize (exp_pos y); lra).
    unfold softplus. differentiate. rewrite gate_exp. lra.
  - intros A x y v d c. destruct value_on eqn:V; [|easy]. intros [= <- <- <-] X.
    pose proof (value_on_correct _ _ _ _ V X). repeat split; auto with holds.
Qed.

Definition declared := {|
  Smooth.jet := jet; Smooth.exact _ := None; Smooth.range := None;
  Smooth.all_slopes := Some (Rat.zero, Rat.one); Smooth.strip := about_relu Rat.zero Rat.one |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound | |].
  - intros d y [= <-]. generalize (gate_bounded y). unfold within; simpl. to_reals. intuition lra.
  - intros hs b y. apply about_relu_correct. generalize (small y) (small (- y)) (reflected y).
    to_reals. by_cases; lra.
Qed.

Lemma rises y : True /\ 0 <= gate y.
Proof. generalize (gate_bounded y). intuition lra. Qed.

Definition function := Smooth.rising declared sound rises.
