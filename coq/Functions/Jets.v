(** * Twice differentiable functions, from their interval extensions

    A jet encloses a value and two derivatives. Sums, products and compositions
    have jets by the usual rules. Smooth.v makes a curve of any of them. *)

From Certified Require Export Declaration.

Module Jet.
Record t := {
  f : R -> R;
  f' : R -> R;
  f'' : R -> R;
  regular : R -> Prop;
  (** None unless every point is regular, and the values are not enormous. *)
  on : forall A, number A -> option (number A * number A * number A) }.

Record sound (g : t) : Prop := {
  first y : regular g y -> derivable_pt_lim (f g) y (f' g y);
  second y : regular g y -> derivable_pt_lim (f' g) y (f'' g y);
  on_correct A x y v d c : on g A x = Some (v, d, c) -> holds x y ->
    regular g y /\ holds v (f g y) /\ holds d (f' g y) /\ holds c (f'' g y) }.
End Jet.

(** ** The rules of differentiation, in a form that [apply] can match *)

Lemma derivative_const (c y : R) : derivable_pt_lim (fun _ => c) y 0.
Proof. apply derivable_pt_lim_const. Qed.

Lemma derivative_id y : derivable_pt_lim (fun y => y) y 1.
Proof. apply derivable_pt_lim_id. Qed.

Lemma derivative_opp f y k : derivable_pt_lim f y k -> derivable_pt_lim (fun y => - f y) y (- k).
Proof. apply derivable_pt_lim_opp. Qed.

Lemma derivative_plus f g y k l : derivable_pt_lim f y k -> derivable_pt_lim g y l ->
  derivable_pt_lim (fun y => f y + g y) y (k + l).
Proof. apply derivable_pt_lim_plus. Qed.

Lemma derivative_mult f g y k l : derivable_pt_lim f y k -> derivable_pt_lim g y l ->
  derivable_pt_lim (fun y => f y * g y) y (k * g y + f y * l).
Proof. apply derivable_pt_lim_mult. Qed.

Lemma derivative_comp g f y k l : derivable_pt_lim f y k -> derivable_pt_lim g (f y) l ->
  derivable_pt_lim (fun y => g (f y)) y (l * k).
Proof. apply derivable_pt_lim_comp. Qed.

Lemma derivative_inv f y k : derivable_pt_lim f y k -> f y <> 0 ->
  derivable_pt_lim (fun y => / f y) y (- k * (/ f y * / f y)).
Proof.
  intros D N. apply derivable_pt_lim_ext with (fun y => 1 / f y); [intros; lra|].
  apply (derivative_eq _ _ _ _ (derivable_pt_lim_div _ _ _ _ _ (derivative_const 1 y) D N)).
  unfold Rsqr. now field.
Qed.

Ltac by_rules :=
  lazymatch goal with
  | |- derivable_pt_lim (fun y => y) _ _ => apply derivative_id
  | |- derivable_pt_lim (fun _ => ?c) _ _ => apply derivative_const
  | |- derivable_pt_lim (fun y => @?f y + @?g y) _ _ => apply (derivative_plus f g); by_rules
  | |- derivable_pt_lim (fun y => @?f y * @?g y) _ _ => apply (derivative_mult f g); by_rules
  | |- derivable_pt_lim (fun y => - @?f y) _ _ => apply (derivative_opp f); by_rules
  | |- derivable_pt_lim (fun y => / @?f y) _ _ => apply (derivative_inv f); [by_rules | easy || lra]
  | |- derivable_pt_lim (fun y => ?g (@?f y)) _ _ =>
    apply (derivative_comp g f); [by_rules | solve [eauto with derivatives]]
  | |- derivable_pt_lim ?g ?y ?k => change (derivable_pt_lim (fun z => g z) y k); by_rules
  end.

Create HintDb derivatives.
#[export] Hint Resolve derivable_pt_lim_exp derivable_pt_lim_sin derivable_pt_lim_cos
  derivable_pt_lim_ln derivable_pt_lim_sqrt : derivatives.

(** Leaves an equation between the derivative by the rules and the one that is claimed. *)
Ltac differentiate := eapply derivative_eq; [unfold Rminus, Rdiv; by_rules | cbv beta].

(** ** Intervals *)

Section Intervals.
Context {A : arithmetic}.

Definition constant (n : Z) : number A := embed A (BigQ.Qz (BigZ.of_Z n)).

Lemma constant_correct n : holds (constant n) (IZR n).
Proof. rewrite <- (BigZ.spec_of_Z n) at 2. rewrite <- real_integer. apply embed_correct. Qed.

Definition inverse (x : number A) := div (constant 1) x.

Lemma inverse_correct x y : holds x y -> holds (inverse x) (/ y).
Proof.
  intros X. replace (/ y) with (1 / y) by lra. apply div_correct; auto using constant_correct.
Qed.

Definition nonzero (x : number A) := positive x or_else positive (neg x).

Lemma nonzero_correct x y : nonzero x = true -> holds x y -> y <> 0.
Proof.
  intros [P|P]%or_else_elim X; [|apply neg_correct in X];
    generalize (positive_correct _ _ _ X P); lra.
Qed.

(** Encloses exp, unless it is enormous. Far below 0 the fractions would be enormous too. *)
Definition exp_on (x : number A) : option (number A) :=
  let far := constant 512 in
  if positive (sub far x) then Some (
    if positive (add x far) then exponential x else
    let depth := lower_end (neg x) in
    hull (constant 0) (exponential (neg (if positive (sub depth far) then far else depth))))
  else None.

Lemma exp_on_correct x y e : exp_on x = Some e -> holds x y -> holds e (exp y).
Proof.
  unfold exp_on. cbv zeta. destruct (positive (sub _ x)); [|easy]. intros [= <-] X.
  destruct (positive (add x _)); [now apply exponential_correct|].
  destruct (lower_end_correct _ _ _ (neg_correct _ _ _ X)) as (z & Z & L).
  assert (Below : forall t u, holds t u -> y <= - u ->
    holds (hull (constant 0) (exponential (neg t))) (exp y)).
  { intros t u T U. apply hull_correct with 0 (exp (- u)); auto using constant_correct with holds.
    split; [left; apply exp_pos|]. destruct U as [U%exp_increasing | ->]; lra. }
  destruct positive eqn:P; [|apply Below with z; auto; lra].
  apply Below with 512; [apply constant_correct|].
  generalize (positive_correct _ _ _ (sub_correct _ _ _ _ _ Z (constant_correct 512)) P). lra.
Qed.
End Intervals.

#[export] Hint Resolve constant_correct inverse_correct : holds.

(** ** Products and compositions *)

Definition identity_jet := {|
  Jet.f y := y; Jet.f' _ := 1; Jet.f'' _ := 0; Jet.regular _ := True;
  Jet.on A x := Some (x, constant 1, constant 0) |}.

Lemma identity_sound : Jet.sound identity_jet.
Proof.
  split; simpl; auto using derivative_id, derivative_const.
  intros A x y v d c [= <- <- <-] X. auto with holds.
Qed.

Definition product_jet (g h : Jet.t) := {|
  Jet.f y := Jet.f g y * Jet.f h y;
  Jet.f' y := Jet.f' g y * Jet.f h y + Jet.f g y * Jet.f' h y;
  Jet.f'' y := Jet.f'' g y * Jet.f h y + 2 * (Jet.f' g y * Jet.f' h y) + Jet.f g y * Jet.f'' h y;
  Jet.regular y := Jet.regular g y /\ Jet.regular h y;
  Jet.on A x :=
    match Jet.on g A x, Jet.on h A x with
    | Some (u, u', u''), Some (v, v', v'') =>
      Some (mul u v, add (mul u' v) (mul u v'),
            add (add (mul u'' v) (mul (constant 2) (mul u' v'))) (mul u v''))
    | _, _ => None
    end |}.

Lemma product_sound g h : Jet.sound g -> Jet.sound h -> Jet.sound (product_jet g h).
Proof.
  intros [G' G'' G] [H' H'' H]. split; simpl.
  - intros y []. differentiate. lra.
  - intros y []. differentiate. lra.
  - intros A x y w d c. destruct (Jet.on g) as [[[u u'] u'']|] eqn:U; [|easy].
    destruct (Jet.on h) as [[[v v'] v'']|] eqn:V; [|easy]. intros [= <- <- <-] X.
    destruct (G _ _ _ _ _ _ U X) as (? & ? & ? & ?), (H _ _ _ _ _ _ V X) as (? & ? & ? & ?).
    clear G H. repeat split; auto 7 with holds.
Qed.

(** y |-> g (h y) *)
Definition composed_jet (g h : Jet.t) := {|
  Jet.f y := Jet.f g (Jet.f h y);
  Jet.f' y := Jet.f' g (Jet.f h y) * Jet.f' h y;
  Jet.f'' y :=
    Jet.f'' g (Jet.f h y) * (Jet.f' h y * Jet.f' h y) + Jet.f' g (Jet.f h y) * Jet.f'' h y;
  Jet.regular y := Jet.regular g (Jet.f h y) /\ Jet.regular h y;
  Jet.on A x :=
    match Jet.on h A x with
    | Some (v, v', v'') =>
      match Jet.on g A v with
      | Some (u, u', u'') => Some (u, mul u' v', add (mul u'' (mul v' v')) (mul u' v''))
      | None => None
      end
    | None => None
    end |}.

Lemma composed_sound g h : Jet.sound g -> Jet.sound h -> Jet.sound (composed_jet g h).
Proof.
  intros [G' G'' G] [H' H'' H]. split; simpl.
  - intros y []. differentiate. lra.
  - intros y []. differentiate. lra.
  - intros A x y w d c. destruct (Jet.on h) as [[[v v'] v'']|] eqn:V; [|easy].
    destruct (Jet.on g) as [[[u u'] u'']|] eqn:U; [|easy]. intros [= <- <- <-] X.
    destruct (H _ _ _ _ _ _ V X) as (? & Inner & ? & ?).
    destruct (G _ _ _ _ _ _ U Inner) as (? & ? & ? & ?).
    clear G H. repeat split; auto 7 with holds.
Qed.

(** The same function, by another formula. *)
Definition written_as (f : R -> R) (g : Jet.t) := {|
  Jet.f := f; Jet.f' := Jet.f' g; Jet.f'' := Jet.f'' g;
  Jet.regular := Jet.regular g; Jet.on := Jet.on g |}.

Lemma written_sound f g : Jet.sound g -> (forall y, Jet.f g y = f y) -> Jet.sound (written_as f g).
Proof.
  intros [G' G'' G] Same. split; simpl; auto.
  - intros y Y. apply (derivable_pt_lim_ext _ _ _ _ Same). auto.
  - intros A x y v d c. rewrite <- Same. apply G.
Qed.

(** ** The logistic function, on which the smooth relatives of relu are built *)

Definition gate (y : R) := / (1 + exp (- y)).

Lemma gate_exp y : gate y = exp y * / (1 + exp y).
Proof. unfold gate. rewrite exp_Ropp. pose proof (exp_pos y). field. lra. Qed.

Lemma gate_opp y : gate (- y) = 1 - gate y.
Proof. rewrite (gate_exp (- y)). unfold gate. pose proof (exp_pos (- y)). field. lra. Qed.

Lemma gate_bounded y : 0 < gate y < 1.
Proof.
  assert (P : forall y, 0 < gate y).
  { intros z. apply Rinv_0_lt_compat. generalize (exp_pos (- z)). lra. }
  generalize (P y) (P (- y)). rewrite gate_opp. lra.
Qed.

Lemma gate_zero : gate 0 = 1 / 2.
Proof. generalize (gate_opp 0). rewrite Ropp_0. lra. Qed.

Lemma gate_derivative y : derivable_pt_lim gate y (gate y * gate (- y)).
Proof.
  rewrite gate_opp. unfold gate. pose proof (exp_pos (- y)). differentiate. field. lra.
Qed.
#[export] Hint Resolve gate_derivative : derivatives.

Definition gate_on {A} (x : number A) :=
  match exp_on (neg x) with
  | Some e => inverse (add (constant 1) e)
  | None => match exp_on x with
            | Some e => mul e (inverse (add (constant 1) e))
            | None => hull (constant 0) (constant 1)
            end
  end.

Lemma gate_on_correct A (x : number A) y : holds x y -> holds (gate_on x) (gate y).
Proof.
  intros X. unfold gate_on. destruct (exp_on (neg x)) eqn:E; [|destruct (exp_on x) eqn:F].
  - pose proof (exp_on_correct _ _ _ E (neg_correct _ _ _ X)). unfold gate. auto with holds.
  - pose proof (exp_on_correct _ _ _ F X). rewrite gate_exp. auto with holds.
  - apply hull_correct with 0 1; auto with holds. generalize (gate_bounded y). lra.
Qed.
#[export] Hint Resolve gate_on_correct : holds.

Definition gate_jet := {|
  Jet.f := gate;
  Jet.f' y := gate y * gate (- y);
  Jet.f'' y := gate y * gate (- y) * (gate (- y) - gate y);
  Jet.regular _ := True;
  Jet.on A x :=
    let s := gate_on x in let r := gate_on (neg x) in Some (s, mul s r, mul (mul s r) (sub r s)) |}.

Lemma gate_sound : Jet.sound gate_jet.
Proof.
  split; simpl; auto using gate_derivative.
  - intros y _. differentiate. rewrite Ropp_involutive. lra.
  - intros A x y v d c [= <- <- <-] X. repeat split; auto 7 with holds.
Qed.
