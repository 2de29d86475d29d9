(** * Sparse sums of symbols, in floats

    Defines the module [Terms]. A symbol is a machine integer, and stands for a real in [-1, 1].
    Lists are kept in rising order of symbols. Tightness needs that; soundness does not. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Numeric.Floats.
Open Scope R_scope.

(** The share of its magnitude that a form sets aside for the rounding of whatever reads it. *)
Notation rounding := (/ 137438953472) (only parsing).
(** That, and the 16 units of roundoff that one [w * g + h] uses up. *)
Notation rounding' := (rounding + / 562949953421312) (only parsing).

Ltac by_signs := try split_Rabs; lra.

(** The weight q is close to the float w, and W bounds both. *)
Definition weighs (w W : float) (q : R) :=
  Rabs (Fl.real w) <= Fl.real W /\ Rabs (q - Fl.real w) <= 8 * Fl.u * Fl.real W.

Lemma weighs_itself w : weighs w (abs w) (Fl.real w).
Proof. unfold weighs. rewrite Fl.real_abs, Fl.u_value. by_signs. Qed.

Lemma Rabs_times a b A : Rabs a <= A -> Rabs (a * b) <= A * Rabs b.
Proof. intros. rewrite Rabs_mult. apply Rmult_le_compat_r; auto using Rabs_pos. Qed.

Lemma weighed_product w W q g : weighs w W q -> Fl.finite (w * g) -> Fl.finite g /\
  Rabs (Fl.real (w * g) - q * Fl.real g) + (rounding + 2 * Fl.u) * Rabs (Fl.real (w * g))
  <= rounding' * (Fl.real W * Rabs (Fl.real g)) + 2 * Fl.eta.
Proof.
  intros [Size Close] F. split; [now apply Fl.mul_correct in F|]. apply Fl.mul_error in F.
  apply (Rabs_times _ (Fl.real g)) in Size, Close. pose proof Fl.eta_positive.
  rewrite Fl.u_value in *. revert F Size Close. generalize (Rabs (Fl.real g)). intros. by_signs.
Qed.

Lemma weighed_sum w W q g h : weighs w W q -> Fl.finite (w * g + h) -> Fl.finite g /\ Fl.finite h /\
  Rabs (Fl.real (w * g + h) - (q * Fl.real g + Fl.real h)) + rounding * Rabs (Fl.real (w * g + h))
  <= rounding' * (Fl.real W * Rabs (Fl.real g) + Rabs (Fl.real h)) + 2 * Fl.eta.
Proof.
  intros Weighs F. destruct (Fl.add_correct _ _ F) as (Product & Fh & _). apply Fl.add_error in F.
  apply (weighed_product _ _ _ _ Weighs) in Product as [Fg Product]. repeat split; auto.
  rewrite Fl.u_value in *. revert Product. generalize (Rabs (Fl.real g)). intros. by_signs.
Qed.

Definition noise := int -> R.
Definition is_noise (e : noise) := forall i, Rabs (e i) <= 1.

Lemma Rabs_noise e i a : is_noise e -> Rabs (e i * a) <= Rabs a.
Proof. intros E. rewrite <- (Rmult_1_l (Rabs a)). now apply Rabs_times. Qed.

Module Terms.
Inductive t := Nil | Term (symbol : int) (coefficient : float) (rest : t).

Fixpoint value (e : noise) a := match a with Nil => 0 | Term i g a => e i * Fl.real g + value e a end.
Fixpoint norm a := match a with Nil => 0 | Term _ g a => Rabs (Fl.real g) + norm a end.
Fixpoint count a := match a with Nil => 0 | Term _ _ a => 1 + count a end.
Fixpoint finite a := match a with Nil => True | Term _ g a => Fl.finite g /\ finite a end.

Lemma norm_nonnegative a : 0 <= norm a.
Proof. induction a; simpl; by_signs. Qed.

Lemma count_nonnegative a : 0 <= count a.
Proof. induction a; simpl; lra. Qed.

Lemma value_le_norm e a : is_noise e -> Rabs (value e a) <= norm a.
Proof.
  intros E. induction a as [|i g a IH]; simpl; [by_signs|].
  pose proof (Rabs_noise e i (Fl.real g) E). by_signs.
Qed.

(** ** w a + b *)

Fixpoint insert (i : int) (p : float) (rest : t -> t) (b : t) : t :=
  match b with
  | Nil => Term i p (rest Nil)
  | Term j h b' =>
    if (i =? j)%uint63 then Term i (p + h) (rest b')
    else if (i <? j)%uint63 then Term i p (rest b)
    else Term j h (insert i p rest b')
  end.

(** Most of a replay's time is spent here, so the usual cases of [insert] are written out. *)
Fixpoint axpy (w : float) (a b : t) : t :=
  match a with
  | Nil => b
  | Term i g a' =>
    match b with
    | Nil => Term i (w * g) (axpy w a' Nil)
    | Term j h b' =>
      if (i =? j)%uint63 then Term i (w * g + h) (axpy w a' b')
      else if (i <? j)%uint63 then Term i (w * g) (axpy w a' b)
      else Term j h (insert i (w * g) (axpy w a') b')
    end
  end.

Lemma axpy_insert w i g a b : axpy w (Term i g a) b = insert i (w * g) (axpy w a) b.
Proof. now destruct b. Qed.

Lemma axpy_count w a : forall b, count (axpy w a b) <= count a + count b.
Proof.
  induction a as [|i g a IH]; intros b; [simpl; lra|]. rewrite axpy_insert.
  induction b as [|j h b IHb]; cbn [insert]; [specialize (IH Nil); simpl in *; lra|].
  pose proof (IH b). pose proof (IH (Term j h b)).
  destruct (i =? j)%uint63, (i <? j)%uint63; simpl in *; lra.
Qed.

Lemma axpy_finite w a : forall b, finite (axpy w a b) -> finite a /\ finite b.
Proof.
  induction a as [|i g a IH]; intros b; [easy|]. rewrite axpy_insert.
  induction b as [|j h b IHb]; cbn [insert]; [|destruct (i =? j)%uint63; [|destruct (i <? j)%uint63]].
  - intros [Head%Fl.mul_correct Rest%IH]. simpl in *. tauto.
  - intros [[Head%Fl.mul_correct Other]%Fl.add_correct Rest%IH]. simpl in *. tauto.
  - intros [Head%Fl.mul_correct Rest%IH]. simpl in *. tauto.
  - intros [Head Rest%IHb]. simpl in *. tauto.
Qed.

Lemma Rabs_term e i d x y : is_noise e -> y = e i * d + x -> Rabs y <= Rabs d + Rabs x.
Proof. intros E ->. pose proof (Rabs_noise e i d E). pose proof (Rabs_triang (e i * d) x). lra. Qed.

Lemma axpy_correct e w W q a : is_noise e -> weighs w W q -> forall b, finite (axpy w a b) ->
  Rabs (value e (axpy w a b) - (q * value e a + value e b)) + rounding * norm (axpy w a b)
  <= rounding' * (Fl.real W * norm a + norm b) + 2 * Fl.eta * count a.
Proof.
  intros E Weighs. induction a as [|i g a IH]; intros b.
  { intros _. simpl. pose proof (norm_nonnegative b). by_signs. }
  set (goal := fun r b => Rabs (value e r - (q * value e (Term i g a) + value e b)) + rounding * norm r
    <= rounding' * (Fl.real W * norm (Term i g a) + norm b) + 2 * Fl.eta * count (Term i g a)).
  assert (Alone : forall b, let r := Term i (w * g) (axpy w a b) in finite r -> goal r b).
  { clear b. intros b r [[_ Head]%(weighed_product _ _ _ _ Weighs) Rest%IH]. unfold goal, r. simpl.
    eapply Rle_trans; [apply Rplus_le_compat_r, (Rabs_term e i (Fl.real (w * g) - q * Fl.real g)
      (value e (axpy w a b) - (q * value e a + value e b)) _ E); ring|].
    pose proof (Rabs_pos (Fl.real (w * g))). rewrite Fl.u_value in Head. lra. }
  rewrite axpy_insert. induction b as [|j h b IHb]; cbn [insert]; [apply Alone|].
  destruct (i =? j)%uint63 eqn:Same; [|destruct (i <? j)%uint63; [apply Alone|]].
  - apply Uint63.eqb_spec in Same as <-. intros [(_ & _ & Head)%(weighed_sum _ _ _ _ _ Weighs) Rest%IH]. simpl.
    eapply Rle_trans; [apply Rplus_le_compat_r, (Rabs_term e i
      (Fl.real (w * g + h) - (q * Fl.real g + Fl.real h))
      (value e (axpy w a b) - (q * value e a + value e b)) _ E); ring|]. lra.
  - intros [_ Rest%IHb]. simpl in *. pose proof (Rabs_pos (Fl.real h)).
    eapply Rle_trans; [apply Rplus_le_compat_r, Req_le, (f_equal Rabs) with (y := value e
      (insert i (w * g) (axpy w a) b) - (q * (e i * Fl.real g + value e a) + value e b)); ring|]. lra.
Qed.

(** ** The norm in floats *)

(** Adds the norm to [sum]. Rounding grows with the count, so a list longer than [most] gives infinity. *)
Fixpoint add_norm (most : nat) (a : t) (sum : float) {struct a} : float :=
  match a with
  | Nil => sum
  | Term _ g a => match most with O => infinity | S most => add_norm most a (sum + abs g) end
  end.

Lemma add_norm_correct a : forall most sum, let r := add_norm most a sum in Fl.finite r ->
  Fl.finite sum /\ finite a /\ count a <= INR most /\ Fl.real sum <= Fl.real r /\
  (0 <= Fl.real sum -> Fl.real sum + norm a <= Fl.real r + Fl.u * count a * Fl.real r).
Proof.
  induction a as [|i g a IH]; intros most sum; cbv zeta.
  { simpl. pose proof (pos_INR most). intuition lra. }
  destruct most as [|most]; [discriminate|]. rewrite S_INR. cbn [add_norm finite count norm].
  intros (F & Fa & Count & Rises & Sum)%IH. pose proof (Fl.add_error _ _ F) as Error.
  apply Fl.add_correct in F as (Fs & Fg & Round). rewrite Fl.finite_abs in Fg. rewrite Fl.real_abs in *.
  assert (Rose : Fl.real sum <= Fl.real (sum + abs g)).
  { rewrite Round, <- (Fl.round_real sum) at 1. apply Fl.round_le. pose proof (Rabs_pos (Fl.real g)). lra. }
  clear Round. do 2 (split; [easy|]). do 2 (split; [lra|]). intros Positive. specialize (Sum ltac:(lra)).
  rewrite Fl.u_value in *. by_signs.
Qed.

Definition longest := Pos.to_nat 8192.

Lemma longest_value : INR longest = 8192.
Proof. unfold longest. now rewrite INR_IZR_INZ, Znat.positive_nat_Z. Qed.

Lemma norm_correct a sum : let r := add_norm longest a sum in Fl.finite r ->
  Fl.finite sum /\ finite a /\ count a <= 8192 /\
  (0 <= Fl.real sum -> Fl.real sum + norm a <= (1 + rounding / 8) * Fl.real r).
Proof.
  intros r (F & Fa & Count & Rises & Sum)%add_norm_correct. fold r in Rises, Sum.
  rewrite longest_value in Count. repeat split; auto. intros Positive. specialize (Sum Positive).
  assert (count a * Fl.real r <= 8192 * Fl.real r) by (apply Rmult_le_compat_r; lra).
  rewrite Fl.u_value in Sum. lra.
Qed.

Fixpoint fits (most : nat) (a : t) {struct a} :=
  match a with Nil => true | Term _ _ a => match most with O => false | S most => fits most a end end.

Lemma fits_correct a : forall most, fits most a = true -> count a <= INR most.
Proof.
  induction a as [|i g a IH]; intros most; [intros _; apply pos_INR|]. destruct most as [|most]; [easy|].
  rewrite S_INR. intros Rest%IH. cbn [count]. lra.
Qed.

Fixpoint append (a b : t) := match a with Nil => b | Term i g a => Term i g (append a b) end.

Lemma append_value e a b : value e (append a b) = value e a + value e b.
Proof. induction a; simpl; lra. Qed.

Lemma append_finite a b : finite (append a b) -> finite a /\ finite b.
Proof. induction a; simpl; tauto. Qed.
End Terms.
Global Opaque Terms.longest.
