(** * Sparse sums of symbols, in floats

    Defines the module [Terms]. A symbol is a machine integer, and stands for a real in [-1, 1].
    Terms come in blocks of four, since Coq's machine takes ten times as long for a turn of a loop as
    for a sum. Blocks start at multiples of four, and rise. Tightness needs that; soundness does not. *)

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

Definition four (e : noise) (i : int) (a b c d : R) :=
  e i * a + e (i + 1)%uint63 * b + e (i + 1 + 1)%uint63 * c + e (i + 1 + 1 + 1)%uint63 * d.

Lemma Rabs_four e i a b c d x y : is_noise e -> y = four e i a b c d + x ->
  Rabs y <= Rabs a + Rabs b + Rabs c + Rabs d + Rabs x.
Proof.
  intros E ->. unfold four.
  repeat (eapply Rle_trans; [apply Rabs_triang|]; apply Rplus_le_compat); auto using Rabs_noise, Rle_refl.
Qed.

Module Terms.
(** The coefficients of four symbols in a row, from [first] on. *)
Inductive t := Nil | Block (first : int) (g0 g1 g2 g3 : float) (rest : t).

Fixpoint value (e : noise) a :=
  match a with
  | Nil => 0
  | Block i g0 g1 g2 g3 a => four e i (Fl.real g0) (Fl.real g1) (Fl.real g2) (Fl.real g3) + value e a
  end.

Fixpoint norm a :=
  match a with
  | Nil => 0
  | Block _ g0 g1 g2 g3 a =>
    Rabs (Fl.real g0) + Rabs (Fl.real g1) + Rabs (Fl.real g2) + Rabs (Fl.real g3) + norm a
  end.

Fixpoint count a := match a with Nil => 0 | Block _ _ _ _ _ a => 4 + count a end.

Fixpoint finite a :=
  match a with
  | Nil => True
  | Block _ g0 g1 g2 g3 a => Fl.finite g0 /\ Fl.finite g1 /\ Fl.finite g2 /\ Fl.finite g3 /\ finite a
  end.

Lemma norm_nonnegative a : 0 <= norm a.
Proof. induction a; simpl; by_signs. Qed.

Lemma count_nonnegative a : 0 <= count a.
Proof. induction a; simpl; lra. Qed.

Lemma value_le_norm e a : is_noise e -> Rabs (value e a) <= norm a.
Proof.
  intros E. induction a; simpl; [by_signs|].
  eapply Rle_trans; [apply (Rabs_four _ _ _ _ _ _ _ _ E eq_refl)|]. lra.
Qed.

(** ** w a + b *)

Fixpoint insert (i : int) (p0 p1 p2 p3 : float) (rest : t -> t) (b : t) : t :=
  match b with
  | Nil => Block i p0 p1 p2 p3 (rest Nil)
  | Block j h0 h1 h2 h3 b' =>
    if (i =? j)%uint63 then Block i (p0 + h0) (p1 + h1) (p2 + h2) (p3 + h3) (rest b')
    else if (i <? j)%uint63 then Block i p0 p1 p2 p3 (rest b)
    else Block j h0 h1 h2 h3 (insert i p0 p1 p2 p3 rest b')
  end.

(** Most of a replay's time is spent here, so the first turn of [insert] is written out. *)
Fixpoint axpy (w : float) (a b : t) : t :=
  match a with
  | Nil => b
  | Block i g0 g1 g2 g3 a' =>
    match b with
    | Nil => Block i (w * g0) (w * g1) (w * g2) (w * g3) (axpy w a' Nil)
    | Block j h0 h1 h2 h3 b' =>
      if (i =? j)%uint63 then Block i (w * g0 + h0) (w * g1 + h1) (w * g2 + h2) (w * g3 + h3) (axpy w a' b')
      else if (i <? j)%uint63 then Block i (w * g0) (w * g1) (w * g2) (w * g3) (axpy w a' b)
      else Block j h0 h1 h2 h3 (insert i (w * g0) (w * g1) (w * g2) (w * g3) (axpy w a') b')
    end
  end.

Lemma axpy_insert w i g0 g1 g2 g3 a b :
  axpy w (Block i g0 g1 g2 g3 a) b = insert i (w * g0) (w * g1) (w * g2) (w * g3) (axpy w a) b.
Proof. now destruct b. Qed.

Lemma axpy_count w a : forall b, count (axpy w a b) <= count a + count b.
Proof.
  induction a as [|i g0 g1 g2 g3 a IH]; intros b; [simpl; lra|]. rewrite axpy_insert.
  induction b as [|j h0 h1 h2 h3 b IHb]; cbn [insert]; [specialize (IH Nil); simpl in *; lra|].
  pose proof (IH b). pose proof (IH (Block j h0 h1 h2 h3 b)).
  destruct (i =? j)%uint63, (i <? j)%uint63; simpl in *; lra.
Qed.

Lemma axpy_finite w a : forall b, finite (axpy w a b) -> finite a /\ finite b.
Proof.
  assert (Product : forall g, Fl.finite (w * g) -> Fl.finite g) by now intros g F%Fl.mul_correct.
  assert (Sum : forall g h, Fl.finite (w * g + h) -> Fl.finite g /\ Fl.finite h)
    by now intros g h [G%Product H]%Fl.add_correct.
  induction a as [|i g0 g1 g2 g3 a IH]; intros b; [easy|]. rewrite axpy_insert.
  induction b as [|j h0 h1 h2 h3 b IHb]; cbn [insert]; [|destruct (i =? j)%uint63; [|destruct (i <? j)%uint63]].
  - intros (F0%Product & F1%Product & F2%Product & F3%Product & [A B]%IH). easy.
  - intros ([]%Sum & []%Sum & []%Sum & []%Sum & [A B]%IH). easy.
  - intros (F0%Product & F1%Product & F2%Product & F3%Product & [A B]%IH). easy.
  - intros (F0 & F1 & F2 & F3 & [A B]%IHb). easy.
Qed.

Section Axpy.
Variables (e : noise) (w W : float) (q : R).
Hypotheses (E : is_noise e) (Weighs : weighs w W q).

Let error a b r := value e r - (q * value e a + value e b).
Let is_sum a b r := Rabs (error a b r) + rounding * norm r
  <= rounding' * (Fl.real W * norm a + norm b) + 2 * Fl.eta * count a.

(** The case in which a block of a has no partner in b. *)
Lemma alone_correct i g0 g1 g2 g3 a b r : let sum := Block i (w * g0) (w * g1) (w * g2) (w * g3) r in
  (finite r -> is_sum a b r) -> finite sum -> is_sum (Block i g0 g1 g2 g3 a) b sum.
Proof.
  pose proof (fun g F => proj2 (weighed_product w W q g Weighs F)) as Product.
  rewrite Fl.u_value in Product.
  intros sum IH (F0%Product & F1%Product & F2%Product & F3%Product & Rest%IH). subst sum.
  unfold is_sum in *.
  pose (d g := Fl.real (w * g) - q * Fl.real g).
  eapply Rle_trans; [apply Rplus_le_compat_r, (Rabs_four e i (d g0) (d g1) (d g2) (d g3) (error a b r) _ E)|].
  - unfold error, d. simpl. unfold four. ring.
  - pose proof (Rabs_pos (Fl.real (w * g0))). pose proof (Rabs_pos (Fl.real (w * g1))).
    pose proof (Rabs_pos (Fl.real (w * g2))). pose proof (Rabs_pos (Fl.real (w * g3))).
    unfold d. simpl. lra.
Qed.

Lemma axpy_correct a : forall b, finite (axpy w a b) ->
  Rabs (value e (axpy w a b) - (q * value e a + value e b)) + rounding * norm (axpy w a b)
  <= rounding' * (Fl.real W * norm a + norm b) + 2 * Fl.eta * count a.
Proof.
  change (forall b, finite (axpy w a b) -> is_sum a b (axpy w a b)).
  induction a as [|i g0 g1 g2 g3 a IH]; intros b.
  { intros _. unfold is_sum, error. simpl. pose proof (norm_nonnegative b). by_signs. }
  rewrite axpy_insert. induction b as [|j h0 h1 h2 h3 b IHb]; cbn [insert]; [apply alone_correct, IH|].
  destruct (i =? j)%uint63 eqn:Same; [|destruct (i <? j)%uint63; [apply alone_correct, IH|]];
    unfold is_sum in *.
  - pose proof (fun g h F => proj2 (proj2 (weighed_sum w W q g h Weighs F))) as Sum.
    apply Uint63.eqb_spec in Same as <-. intros (F0%Sum & F1%Sum & F2%Sum & F3%Sum & Rest%IH).
    pose (d g h := Fl.real (w * g + h) - (q * Fl.real g + Fl.real h)).
    eapply Rle_trans; [apply Rplus_le_compat_r,
      (Rabs_four e i (d g0 h0) (d g1 h1) (d g2 h2) (d g3 h3) (error a b (axpy w a b)) _ E)|].
    + unfold error, d. simpl. unfold four. ring.
    + unfold d. simpl. lra.
  - intros (_ & _ & _ & _ & Rest%IHb). revert Rest.
    generalize (insert i (w * g0) (w * g1) (w * g2) (w * g3) (axpy w a) b).
    intros r. replace (error _ (Block j h0 h1 h2 h3 b) _) with (error (Block i g0 g1 g2 g3 a) b r)
      by (unfold error; simpl; ring).
    pose proof (norm_nonnegative (Block j h0 h1 h2 h3 Nil)). simpl in *. lra.
Qed.
End Axpy.

(** ** The norm in floats *)

(** Adds the norm to [sum]. Rounding grows with the count, so more than [most] blocks give infinity. *)
Fixpoint add_norm (most : nat) (a : t) (sum : float) {struct a} : float :=
  match a with
  | Nil => sum
  | Block _ g0 g1 g2 g3 a =>
    match most with O => infinity | S most => add_norm most a (sum + abs g0 + abs g1 + abs g2 + abs g3) end
  end.

Lemma add_abs s g : Fl.finite (s + abs g) -> Fl.finite s /\ Fl.finite g /\ Fl.real s <= Fl.real (s + abs g) /\
  (0 <= Fl.real s -> Fl.real s + Rabs (Fl.real g) <= (1 + Fl.u) * Fl.real (s + abs g)).
Proof.
  intros F. pose proof (Fl.add_error _ _ F) as Error. apply Fl.add_correct in F as (Fs & Fg & Round).
  rewrite Fl.finite_abs in Fg. rewrite Fl.real_abs in *. do 2 (split; [easy|]).
  assert (Rises : Fl.real s <= Fl.real (s + abs g)).
  { rewrite Round, <- (Fl.round_real s) at 1. apply Fl.round_le. pose proof (Rabs_pos (Fl.real g)). lra. }
  split; [easy|]. clear Round. rewrite Fl.u_value in *. intros. by_signs.
Qed.

Lemma add_norm_correct a : forall most sum, let r := add_norm most a sum in Fl.finite r ->
  Fl.finite sum /\ finite a /\ count a <= 4 * INR most /\ Fl.real sum <= Fl.real r /\
  (0 <= Fl.real sum -> Fl.real sum + norm a <= Fl.real r + Fl.u * count a * Fl.real r).
Proof.
  induction a as [|i g0 g1 g2 g3 a IH]; intros most sum; cbv zeta.
  { simpl. pose proof (pos_INR most). intuition lra. }
  destruct most as [|most]; [discriminate|]. rewrite S_INR. cbn [add_norm finite count norm].
  intros (F & Fa & Count & Rises & Sum)%IH. apply add_abs in F as (F & F3 & R3 & S3).
  apply add_abs in F as (F & F2 & R2 & S2). apply add_abs in F as (F & F1 & R1 & S1).
  apply add_abs in F as (F & F0 & R0 & S0). do 2 (split; [easy|]). do 2 (split; [lra|]). intros Positive.
  specialize (S0 Positive). specialize (S1 ltac:(lra)). specialize (S2 ltac:(lra)).
  specialize (S3 ltac:(lra)).
  specialize (Sum ltac:(lra)). rewrite Fl.u_value in *. lra.
Qed.

Definition longest := Pos.to_nat 2048.

Lemma longest_value : INR longest = 2048.
Proof. unfold longest. now rewrite INR_IZR_INZ, Znat.positive_nat_Z. Qed.

Lemma norm_correct a sum : let r := add_norm longest a sum in Fl.finite r ->
  Fl.finite sum /\ finite a /\ count a <= 8192 /\
  (0 <= Fl.real sum -> Fl.real sum + norm a <= (1 + rounding / 8) * Fl.real r).
Proof.
  intros r (F & Fa & Count & Rises & Sum)%add_norm_correct. fold r in Rises, Sum.
  rewrite longest_value in Count. do 2 (split; [easy|]). split; [lra|]. intros Positive.
  specialize (Sum Positive).
  assert (count a * Fl.real r <= 8192 * Fl.real r) by (apply Rmult_le_compat_r; lra).
  rewrite Fl.u_value in Sum. lra.
Qed.

Fixpoint fits (most : nat) (a : t) {struct a} :=
  match a with Nil => true | Block _ _ _ _ _ a => match most with O => false | S most => fits most a end end.

Lemma fits_correct a : forall most, fits most a = true -> count a <= 4 * INR most.
Proof.
  induction a as [|i g0 g1 g2 g3 a IH]; intros most; [pose proof (pos_INR most); simpl; lra|].
  destruct most as [|most]; [easy|]. rewrite S_INR. intros Rest%IH. cbn [count]. lra.
Qed.

(** ** One more term, for a symbol later than all the others *)

Definition single (k : int) (g : float) : t := (
  let i := k land 0x7ffffffffffffffc in
  if k =? i + 1 then Block i 0 g 0 0 Nil
  else if k =? i + 1 + 1 then Block i 0 0 g 0 Nil
  else if k =? i + 1 + 1 + 1 then Block i 0 0 0 g Nil
  else Block k g 0 0 0 Nil)%uint63.

Lemma single_correct e k g : finite (single k g) -> Fl.finite g /\ value e (single k g) = e k * Fl.real g.
Proof.
  unfold single. generalize (k land 0x7ffffffffffffffc)%uint63. intros i. cbv zeta.
  repeat match goal with |- context [(k =? ?j)%uint63] =>
    let Is := fresh in destruct (k =? j)%uint63 eqn:Is; [apply Uint63.eqb_spec in Is as ->|] end;
    cbn [finite value]; unfold four; rewrite Fl.real_0; (split; [tauto | ring]).
Qed.

Local Notation is_free k j g := (if (k =? j)%uint63 then (g =? 0)%float else false).

Fixpoint put (k : int) (g : float) (a : t) : t :=
  match a with
  | Nil => single k g
  | Block i g0 g1 g2 g3 a =>
    if is_free k (i + 1) g1 then Block i g0 g g2 g3 a
    else if is_free k (i + 1 + 1) g2 then Block i g0 g1 g g3 a
    else if is_free k (i + 1 + 1 + 1) g3 then Block i g0 g1 g2 g a
    else Block i g0 g1 g2 g3 (put k g a)
  end.

Lemma put_correct e k g a : finite (put k g a) ->
  finite a /\ Fl.finite g /\ value e (put k g a) = value e a + e k * Fl.real g.
Proof.
  assert (Free : forall j h, is_free k j h = true -> k = j /\ Fl.finite h /\ Fl.real h = 0).
  { intros j h. destruct (k =? j)%uint63 eqn:Is; [|easy]. apply Uint63.eqb_spec in Is.
    rewrite <- Fl.real_0. now intros Zero%Fl.eqb_correct. }
  induction a as [|i g0 g1 g2 g3 a IH]; cbn [put].
  { intros [G ->]%(single_correct e). simpl. intuition lra. }
  destruct (is_free k (i + 1) g1) eqn:Is; [|clear Is; destruct (is_free k (i + 1 + 1) g2) eqn:Is;
    [|clear Is; destruct (is_free k (i + 1 + 1 + 1) g3) eqn:Is]]; cbn [finite value]; unfold four.
  1-3: apply Free in Is as (-> & F & ->); clear IH Free; intros; repeat split; try tauto; ring.
  intros (? & ? & ? & ? & (? & ? & ->)%IH). repeat split; try assumption. ring.
Qed.

(** ** From a plain list, with its symbols counted from i *)

Fixpoint of_list (i : int) (l : list float) : t :=
  match l with
  | [] => Nil
  | [a] => Block i a 0 0 0 Nil
  | [a; b] => Block i a b 0 0 Nil
  | [a; b; c] => Block i a b c 0 Nil
  | a :: b :: c :: d :: l => Block i a b c d (of_list (i + 1 + 1 + 1 + 1) l)
  end.

Fixpoint noises (e : noise) (i : int) (count : nat) : vector :=
  match count with O => [] | S count => e i :: noises e (i + 1) count end.

Lemma of_list_correct e : forall l i, (finite (of_list i l) -> Forall Fl.finite l) /\
  value e (of_list i l) = dot (noises e i (length l)) (map Fl.real l).
Proof.
  fix IH 1. intros [|a [|b [|c [|d l]]]] i; cbn [of_list finite value length noises map dot];
    unfold four; rewrite ?Fl.real_0;
    [clear IH.. | destruct (IH l (i + 1 + 1 + 1 + 1)%uint63) as [Rest ->]; clear IH];
    (split; [intros; repeat apply Forall_cons; try apply Forall_nil; tauto | ring]).
Qed.
End Terms.
Global Opaque Terms.longest.
