(** * The hyperbolic tangent *)

From Coquelicot Require Import Hierarchy Derive AutoDerive.
From Certified Require Import SShapes.

Lemma tanh_exp y : tanh y = 1 - 2 / (exp (2 * y) + 1).
Proof.
  unfold tanh, sinh, cosh. replace (2 * y) with (y + y) by lra.
  rewrite exp_plus, exp_Ropp. pose proof (exp_pos y). field. nra.
Qed.

Lemma odd y : tanh (- y) = - tanh y.
Proof.
  unfold tanh, sinh, cosh. rewrite Ropp_involutive.
  pose proof (exp_pos y). pose proof (exp_pos (- y)). field. lra.
Qed.

Lemma at_zero : tanh 0 = 0.
Proof. generalize (odd 0). rewrite Ropp_0. lra. Qed.

Lemma bounded y : -1 < tanh y < 1.
Proof.
  rewrite tanh_exp. pose proof (exp_pos (2 * y)).
  assert (2 / (exp (2 * y) + 1) * (exp (2 * y) + 1) = 2) by (field; lra). nra.
Qed.

Definition slope y := 1 - tanh y * tanh y.

Lemma derivative y : derivable_pt_lim tanh y (slope y).
Proof.
  apply is_derive_Reals, is_derive_ext with (fun y => 1 - 2 / (exp (2 * y) + 1)).
  { intros. now rewrite tanh_exp. }
  unfold slope. rewrite tanh_exp. pose proof (exp_pos (2 * y)). auto_derive; [lra | field; lra].
Qed.

Lemma rises u v : u <= v -> tanh u <= tanh v.
Proof.
  intros L. destruct (mean_value tanh slope u v L) as (y & _ & M); auto using derivative.
  assert (0 <= slope y) by (generalize (bounded y); unfold slope; nra). nra.
Qed.

Lemma slope_size y : slope y = slope (Rabs y).
Proof. unfold slope, Rabs. destruct Rcase_abs; rewrite ?odd; lra. Qed.

Section Enclosures.
Variable A : arithmetic.

Definition interval (y : bigQ) :=
  let one := embed A Rat.one in
  sub one (div (embed A Rat.two) (add (exponential (embed A (Rat.mul Rat.two y))) one)).

Lemma interval_correct y : holds (interval y) (tanh (real y)).
Proof.
  rewrite tanh_exp, <- real_two, <- real_mul, <- real_one. unfold interval. auto 7 with holds.
Qed.

Definition lower_or (default : bigQ) (t : number A) :=
  match lower_bound t with Some l => Rat.max default l | None => default end.

Lemma lower_or_correct d t x : holds t x -> real d <= x -> real d <= real (lower_or d t) <= x.
Proof.
  intros T. generalize (lower_bound_correct A t x). unfold lower_or.
  destruct lower_bound as [l|]; [|lra]. intros L. specialize (L l T eq_refl).
  to_reals. by_cases; lra.
Qed.

(** Encloses tanh |y|. Beyond [far] that is 1 to within the precision, and exp would be huge. *)
Definition size_at (y : bigQ) : bounds :=
  let y := Rat.abs y in
  let far := BigQ.Qz (BigZ.of_Z (Z.abs (precision A))) in
  if Rat.is_zero y then point Rat.zero
  else if Rat.leb Rat.zero far && Rat.leb far y then (lower_or Rat.zero (interval far), Rat.one)
  else let t := interval y in (lower_or Rat.zero t, Rat.neg (lower_or (Rat.neg Rat.one) (neg t))).

Lemma size_at_correct y : within (size_at y) (tanh (Rabs (real y))) /\ 0 <= real (fst (size_at y)).
Proof.
  unfold size_at, within. pose proof (Rabs_pos (real y)) as Y. rewrite <- real_abs in *.
  revert Y. generalize (Rat.abs y) (BigQ.Qz (BigZ.of_Z (Z.abs (precision A)))). clear y.
  intros y far Y%rises. pose proof (bounded (real y)). rewrite at_zero in Y.
  destruct Rat.is_zero eqn:Z; [|destruct (_ && _) eqn:F]; simpl in *; to_reals.
  - rewrite Z, at_zero. lra.
  - generalize (lower_or_correct Rat.zero _ _ (interval_correct far))
      (rises 0 (real far)) (rises (real far) (real y)). rewrite at_zero. to_reals. lra.
  - pose proof (interval_correct y) as T.
    generalize (lower_or_correct Rat.zero _ _ T)
      (lower_or_correct (Rat.neg Rat.one) _ _ (neg_correct A _ _ T)). to_reals. lra.
Qed.

Definition height_at y := if Rat.leb Rat.zero y then size_at y else flip (size_at y).

Lemma height_at_correct y : within (height_at y) (tanh (real y)).
Proof.
  destruct (size_at_correct y) as [H _]. unfold height_at.
  destruct (leb_spec Rat.zero y); to_reals.
  - now rewrite Rabs_pos_eq in H.
  - apply flip_correct in H. now rewrite Rabs_left, odd, Ropp_involutive in H.
Qed.

Definition slope_at y : bounds :=
  let (l, h) := size_at y in (Rat.sub Rat.one (Rat.mul h h), Rat.sub Rat.one (Rat.mul l l)).

Lemma slope_at_correct y : within (slope_at y) (slope (real y)).
Proof.
  generalize (size_at_correct y). rewrite slope_size. unfold slope_at, slope, within.
  destruct size_at; simpl. to_reals. nra.
Qed.

Definition where_slope (k : bigQ) :=
  lower_bound (logarithm
    (div (add (embed A Rat.one) (root (embed A (Rat.sub Rat.one k)))) (root (embed A k)))).
End Enclosures.

Definition shape := {|
  SShape.height := tanh; SShape.slope := slope;
  SShape.height_at := height_at; SShape.slope_at := slope_at;
  SShape.range := (Rat.neg Rat.one, Rat.one); SShape.steepest := Rat.one;
  SShape.where_slope := where_slope |}.

Lemma sound : SShape.sound shape.
Proof.
  split; simpl; auto using derivative, height_at_correct, slope_at_correct.
  - intros u v L%rises. rewrite (slope_size u), (slope_size v). unfold slope.
    generalize (rises _ _ (Rabs_pos u)). rewrite at_zero. nra.
  - intros y. generalize (bounded y). unfold slope. to_reals. nra.
  - intros y. generalize (bounded y). unfold within; simpl. to_reals. lra.
Qed.

Definition function := SShape.function shape sound.
