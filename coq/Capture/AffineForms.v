(** * Affine forms in floats

    Defines the module [Form]. A form stands for a real that is close to its center plus its terms.
    Its [spill] bounds that error, plus a share of its magnitude. The share pays in advance for
    the rounding in whatever reads the form, so the inner loop tracks no error.

    Nothing is claimed of a form with an infinity or a NaN in it. Those spread to every form that
    reads it, and [bounds] refuses them. *)

From Flocq Require Import Raux Zaux Defs.
From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Numeric.Floats.
From Certified Require Export AffineTerms.
Open Scope R_scope.

Definition within (b : float * float) (v : R) :=
  Fl.finite (fst b) /\ Fl.finite (snd b) /\ Fl.real (fst b) <= v <= Fl.real (snd b).

(** ** Bounds on errors *)

(** Far above all underflow in a form. Its square is still a normal float, and so is quick. *)
Notation tiny := 0x1p-400%float.

Lemma tiny_large : 1048576 * Fl.eta <= Fl.real tiny.
Proof.
  rewrite Fl.real_literal. change (Prim2SF tiny) with (S754_finite false 4503599627370496 (-452)).
  unfold BinarySingleNaN.SF2R, F2R. cbn [Fnum Fexp cond_Zopp]. pose proof Fl.eta_positive.
  assert (Fl.eta <= bpow radix2 (-452)) by now apply bpow_le. lra.
Qed.

Ltac literal x :=
  rewrite (Fl.real_literal x); let parts := eval vm_compute in (Prim2SF x) in
  change (Prim2SF x) with parts; unfold BinarySingleNaN.SF2R, F2R; simpl; lra.

Notation spilled s W p := ((s + W * p) * 0x1.002p0 + tiny)%float.

Lemma spilled_finite s W p : Fl.finite (spilled s W p) -> Fl.finite s /\ Fl.finite p.
Proof.
  now intros [[(S & (_ & P & _)%Fl.mul_correct & _)%Fl.add_correct _]%Fl.mul_correct _]%Fl.add_correct.
Qed.

Lemma spilled_correct s W p : Fl.finite (spilled s W p) -> 0 <= Fl.real s -> 0 <= Fl.real W * Fl.real p ->
  (1 + / 4096) * (Fl.real s + Fl.real W * Fl.real p) + 65536 * Fl.eta <= Fl.real (spilled s W p).
Proof.
  intros F3 S P. destruct (Fl.add_correct _ _ F3) as [F2 _]. destruct (Fl.mul_correct _ _ F2) as [F1 _].
  destruct (Fl.add_correct _ _ F1) as (_ & F0 & _). apply Fl.add_error in F3, F1.
  apply Fl.mul_error in F2, F0.
  assert (Factor : Fl.real 0x1.002p0 = 1 + / 2048) by literal 0x1.002p0%float.
  rewrite Factor, Fl.u_value in *. pose proof tiny_large. pose proof Fl.eta_positive.
  apply Rabs_between in F0, F1, F2, F3. by_signs.
Qed.

Module Form.
Record t := make { center : float; terms : Terms.t; spill : float }.

Definition finite f := Fl.finite (center f) /\ Terms.finite (terms f) /\ Fl.finite (spill f).
Definition value e f := Fl.real (center f) + Terms.value e (terms f).
Definition magnitude f := Rabs (Fl.real (center f)) + Terms.norm (terms f).

Definition encloses (e : noise) (f : t) (v : R) :=
  finite f -> Rabs (v - value e f) + rounding * magnitude f <= Fl.real (spill f).

(** Each term may underflow, so a form that is read must have a bounded count of them. *)
Definition short (most : R) f := finite f -> Terms.count (terms f) <= most.
Definition readable e f v := encloses e f v /\ short 24576 f.

Lemma magnitude_nonnegative f : 0 <= magnitude f.
Proof. unfold magnitude. pose proof (Terms.norm_nonnegative (terms f)). by_signs. Qed.

Lemma encloses_eq e f v w : encloses e f v -> v = w -> encloses e f w.
Proof. now intros ? <-. Qed.

Lemma short_le m n f : short m f -> m <= n -> short n f.
Proof. intros Short ? F. apply Short in F. lra. Qed.

Definition zero := make 0 Terms.Nil 0.
Definition failed := make nan Terms.Nil nan.

Lemma zero_correct e : encloses e zero 0.
Proof. intros _. unfold value, magnitude. simpl. rewrite Fl.real_0. by_signs. Qed.

Lemma failed_correct e v : readable e failed v.
Proof. split; intros [F _]; discriminate F. Qed.

(** The form with just this center and these terms. *)
Definition exact (c : float) (a : Terms.t) :=
  make c a (spilled 0 0x1p-37 (Terms.add_norm Terms.longest a (abs c))).

Lemma exact_short c a : short 8192 (exact c a).
Proof. now intros (_ & _ & [_ F%Terms.norm_correct]%spilled_finite). Qed.

Lemma exact_correct e c a : encloses e (exact c a) (Fl.real c + Terms.value e a).
Proof.
  intros (_ & _ & F). unfold value, magnitude. cbn [exact center terms spill] in *.
  destruct (spilled_finite _ _ _ F) as [_ (_ & _ & _ & Norm)%Terms.norm_correct].
  rewrite Fl.real_abs in Norm. specialize (Norm (Rabs_pos _)).
  pose proof (spilled_correct _ _ _ F) as Spill.
  assert (Share : Fl.real 0x1p-37 = rounding) by literal 0x1p-37%float.
  rewrite Share, Fl.real_0 in Spill. pose proof Fl.eta_positive. pose proof (Terms.norm_nonnegative a).
  by_signs.
Qed.

(** ** w a + b, where W bounds w *)

Definition axpy (w W : float) (a b : t) :=
  make (w * center a + center b) (Terms.axpy w (terms a) (terms b)) (spilled (spill b) W (spill a)).

Lemma axpy_finite w W a b : finite (axpy w W a b) -> finite a /\ finite b.
Proof.
  intros ([Ca%Fl.mul_correct Cb]%Fl.add_correct & T%Terms.axpy_finite & S%spilled_finite).
  unfold finite. tauto.
Qed.

Lemma axpy_short m n w W a b : short m a -> short n b -> short (m + n) (axpy w W a b).
Proof.
  intros A B [Fa%A Fb%B]%axpy_finite. pose proof (Terms.axpy_count w (terms a) (terms b)). simpl. lra.
Qed.

Lemma axpy_correct e w W q a b x y : is_noise e -> weighs w W q ->
  readable e a x -> encloses e b y -> encloses e (axpy w W a b) (q * x + y).
Proof.
  intros E Weighs [A Short] B F. destruct (axpy_finite _ _ _ _ F) as [Fa Fb]. destruct F as (C & T & S).
  specialize (A Fa). specialize (B Fb). specialize (Short Fa).
  apply (weighed_sum _ _ _ _ _ Weighs) in C as (_ & _ & C).
  apply (Terms.axpy_correct _ _ _ _ E Weighs) in T.
  pose proof (magnitude_nonnegative a) as Ma. pose proof (magnitude_nonnegative b) as Mb.
  pose proof (Rabs_pos (x - value e a)) as Da. pose proof (Rabs_pos (y - value e b)) as Db.
  assert (Size : 0 <= Fl.real W /\ Rabs q <= (1 + / 4096) * Fl.real W).
  { destruct Weighs as [Size Close]. rewrite Fl.u_value in Close. clear - Size Close. by_signs. }
  destruct Size as [Positive Size%(Rabs_times _ (x - value e a))].
  apply spilled_correct in S; [|lra | apply Rmult_le_pos; lra].
  apply (Rmult_le_compat_l _ _ _ Positive) in A. pose proof Fl.eta_positive as Eta.
  apply (Rmult_le_compat_l _ _ _ (Rlt_le _ _ Eta)) in Short.
  replace (q * x + y - value e (axpy w W a b)) with (q * (x - value e a) + (y - value e b)
    + - (Fl.real (w * center a + center b) - (q * Fl.real (center a) + Fl.real (center b)))
    + - (Terms.value e (Terms.axpy w (terms a) (terms b))
         - (q * Terms.value e (terms a) + Terms.value e (terms b)))) by (unfold value; simpl; ring).
  assert (Four : forall k l m n, Rabs (k + l + - m + - n) <= Rabs k + Rabs l + Rabs m + Rabs n)
    by (clear; intros; by_signs).
  eapply Rle_trans; [apply Rplus_le_compat_r, Four|].
  unfold magnitude in *. cbn [axpy center terms spill]. lra.
Qed.

(** ** Bounds *)

(** The spill counts twice, to cover the rounding of this sum and of the center plus it. *)
Definition reach f := Terms.add_norm Terms.longest (terms f) (spill f + spill f).

Lemma reach_finite f : Fl.finite (reach f) -> Fl.finite (center f) -> finite f /\ short 8192 f.
Proof. intros (S%Fl.add_correct & T & Count & _)%Terms.norm_correct C. unfold short, finite. tauto. Qed.

Lemma reach_correct e f v : is_noise e -> encloses e f v -> Fl.finite (reach f) -> Fl.finite (center f) ->
  0 <= Fl.real (reach f) /\ Rabs (v - Fl.real (center f))
  + 2 * Fl.u * (Rabs (Fl.real (center f)) + Fl.real (reach f)) <= Fl.real (reach f).
Proof.
  intros E Encloses F C. specialize (Encloses (proj1 (reach_finite f F C))).
  apply Terms.norm_correct in F as (S%Fl.add_error & _ & _ & Norm). fold (reach f) in Norm.
  pose proof (Terms.value_le_norm e (terms f) E). unfold value, magnitude in Encloses.
  rewrite Fl.u_value in *. by_signs.
Qed.

Lemma reach_bound e f v : is_noise e -> encloses e f v -> Fl.finite (reach f) -> Fl.finite (center f) ->
  Rabs (v - Fl.real (center f)) <= Fl.real (reach f).
Proof.
  intros E Encloses F C. pose proof (reach_correct e f v E Encloses F C). rewrite Fl.u_value in *.
  by_signs.
Qed.

Definition bounds f : option (float * float) :=
  let r := reach f in let low := (center f - r)%float in let high := (center f + r)%float in
  if (abs (high - low) <? infinity)%float then Some (low, high) else None.

Lemma bounds_finite f b : bounds f = Some b -> finite f /\ short 8192 f.
Proof.
  unfold bounds. destruct (_ <? _)%float eqn:F; [intros _|easy].
  apply Fl.sub_correct in F as [(C & F & _)%Fl.add_correct _]. now apply reach_finite.
Qed.

Lemma bounds_correct e f v b : is_noise e -> encloses e f v -> bounds f = Some b -> within b v.
Proof.
  intros E Encloses. unfold bounds. destruct (_ <? _)%float eqn:F; [intros [= <-]|easy].
  apply Fl.sub_correct in F as (High & Low & _). destruct (Fl.add_correct _ _ High) as (C & F & _).
  do 2 (split; [assumption|]). apply Fl.add_error in High. apply Fl.sub_error in Low.
  pose proof (reach_correct e f v E Encloses F C). simpl. rewrite Fl.u_value in *. by_signs.
Qed.

(** ** The linear part of a product, added to [rest] *)

Definition tangent (a b rest : t) :=
  axpy (center b) (abs (center b)) a (axpy (center a) (abs (center a)) (make 0 (terms b) (spill b)) rest).

Lemma tangent_short a b rest : finite b -> short 8192 a -> short 8192 b -> short 8192 rest ->
  short 24576 (tangent a b rest).
Proof.
  intros F A B Rest. apply short_le with (8192 + (8192 + 8192)); [|lra].
  repeat apply axpy_short; auto. intros _. now apply B.
Qed.

Lemma tangent_correct e a b rest x y z : is_noise e -> finite b -> short 8192 a -> short 8192 b ->
  encloses e a x -> encloses e b y -> encloses e rest z ->
  encloses e (tangent a b rest) (x * y - (x - Fl.real (center a)) * (y - Fl.real (center b)) + z).
Proof.
  intros E F Sa Sb A B Rest.
  apply encloses_eq with (Fl.real (center b) * x + (Fl.real (center a) * (y - Fl.real (center b)) + z));
    [|ring].
  repeat apply axpy_correct; auto using weighs_itself; split; auto.
  - apply (short_le _ _ _ Sa). lra.
  - intros _. specialize (B F). unfold value, magnitude in *. simpl. rewrite Fl.real_0. by_signs.
  - intros _. specialize (Sb F). simpl. lra.
Qed.

(** What the tangent leaves out. *)
Definition remainder a b := Fl.up (reach a * reach b).
Definition has_remainder a b gap := Fl.is_finite (gap + (center a - center b) * 0).

Lemma remainder_correct a b : has_remainder a b (remainder a b) = true ->
  Fl.finite (remainder a b) /\ finite b /\ short 8192 a /\ short 8192 b /\
  forall e x y, is_noise e -> encloses e a x -> encloses e b y ->
  Rabs ((x - Fl.real (center a)) * (y - Fl.real (center b))) <= Fl.real (remainder a b).
Proof.
  intros (F & [(Ca & Cb & _)%Fl.sub_correct _]%Fl.mul_correct & _)%Fl.add_correct.
  destruct (Fl.mul_up _ _ F) as (Ra & Rb & Up).
  destruct (reach_finite a Ra Ca), (reach_finite b Rb Cb). do 4 (split; [assumption|]).
  intros e x y E A B. apply Rle_trans with (2 := Up). rewrite Rabs_mult.
  apply Rmult_le_compat; eauto using Rabs_pos, reach_bound.
Qed.
End Form.
