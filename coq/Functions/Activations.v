(** * The shape of each activation

    Every activation is a piecewise linear function plus a [smooth] part that
    is odd, bounded, increasing, and concave on y >= 0. *)

From Coquelicot Require Import Hierarchy Derive AutoDerive.
From Certified Require Import Vectors.

Definition smooth (a : activation) (y : R) :=
  match a with
  | Tanh | Softsign => sigma a y
  | Logistic => tanh (y / 2) / 2
  | _ => 0
  end.

Definition ceiling (a : activation) :=
  match a with Tanh | Softsign => 1 | Logistic => 1 / 2 | _ => 0 end.

(** The smooth part's derivative, as a function of the size t of its value. *)
Definition slope_at_value (a : activation) (t : R) :=
  match a with
  | Tanh | Logistic => ceiling a * ceiling a - t * t
  | Softsign => (1 - t) * (1 - t)
  | _ => 0
  end.

Definition smooth' a y := slope_at_value a (Rabs (smooth a y)).

Lemma tanh_exp y : tanh y = 1 - 2 / (exp (2 * y) + 1).
Proof.
  unfold tanh, sinh, cosh. replace (2 * y) with (y + y) by lra.
  rewrite exp_plus, exp_Ropp. pose proof (exp_pos y). field. nra.
Qed.

Lemma tanh_odd y : tanh (- y) = - tanh y.
Proof.
  unfold tanh, sinh, cosh. rewrite Ropp_involutive.
  pose proof (exp_pos y). pose proof (exp_pos (- y)). field. lra.
Qed.

Lemma tanh_bounded y : -1 < tanh y < 1.
Proof.
  rewrite tanh_exp. pose proof (exp_pos (2 * y)).
  assert (2 / (exp (2 * y) + 1) * (exp (2 * y) + 1) = 2) by (field; lra). nra.
Qed.

Lemma logistic_smooth y : sigma Logistic y = 1 / 2 + smooth Logistic y.
Proof.
  simpl. rewrite tanh_exp, exp_Ropp. replace (2 * (y / 2)) with y by lra.
  pose proof (exp_pos y). field. lra.
Qed.

Lemma softsign_size y : Rabs (sigma Softsign y) = 1 - / (1 + Rabs y).
Proof.
  simpl. pose proof (Rabs_pos y). unfold Rdiv.
  rewrite Rabs_mult, Rabs_inv, (Rabs_pos_eq (1 + _)) by lra. field. lra.
Qed.

Lemma smooth_odd a y : smooth a (- y) = - smooth a y.
Proof.
  assert (Half : - y / 2 = - (y / 2)) by lra.
  destruct a; simpl; rewrite ?Rabs_Ropp, ?Half, ?tanh_odd; lra.
Qed.

Lemma smooth_zero a : smooth a 0 = 0.
Proof. generalize (smooth_odd a 0). rewrite Ropp_0. lra. Qed.

Lemma smooth_bounded a y : Rabs (smooth a y) <= ceiling a.
Proof.
  destruct a; try (apply Rabs_between; simpl; lra).
  - apply Rabs_between. simpl. pose proof (tanh_bounded y). lra.
  - unfold smooth. rewrite softsign_size. pose proof (Rabs_pos y).
    assert (0 < / (1 + Rabs y)) by (apply Rinv_0_lt_compat; lra). simpl; lra.
  - apply Rabs_between. simpl. pose proof (tanh_bounded (y / 2)). lra.
Qed.

Lemma tanh_scaled_derivative k y : derivable_pt_lim (fun y => tanh (y * k) * k) y
  (k * k - tanh (y * k) * k * (tanh (y * k) * k)).
Proof.
  apply is_derive_Reals.
  apply is_derive_ext with (fun y => (1 - 2 / (exp (2 * (y * k)) + 1)) * k).
  { intros. now rewrite tanh_exp. }
  rewrite tanh_exp. pose proof (exp_pos (2 * (y * k))). auto_derive; [lra | field; lra].
Qed.

Lemma softsign_derivative y :
  derivable_pt_lim (sigma Softsign) y (/ (1 + Rabs y) * / (1 + Rabs y)).
Proof.
  pose proof (Rabs_pos y). destruct (Req_dec y 0) as [->|N].
  - intros eps E. exists (mkposreal eps E). simpl. intros h N Hh.
    rewrite Rplus_0_l, Rabs_R0. pose proof (Rabs_pos h).
    replace (_ - _) with (- (Rabs h / (1 + Rabs h))) by (field; lra).
    assert (Rabs h / (1 + Rabs h) * (1 + Rabs h) = Rabs h) by (field; lra).
    rewrite Rabs_Ropp. apply Rabs_def1; nra.
  - apply is_derive_Reals. unfold sigma. auto_derive; [split; auto; lra|].
    unfold Rabs. destruct Rcase_abs;
      [rewrite Rcomplements.sign_eq_m1 | rewrite Rcomplements.sign_eq_1]; try field; lra.
Qed.

Lemma Rabs_square x : Rabs x * Rabs x = x * x.
Proof. symmetry. apply Rsqr_abs. Qed.

Lemma smooth_derivative a y : derivable_pt_lim (smooth a) y (smooth' a y).
Proof.
  unfold smooth'. destruct a; try apply (derivable_pt_lim_const 0); unfold slope_at_value.
  - rewrite Rabs_square. generalize (tanh_scaled_derivative 1 y). simpl.
    rewrite !Rmult_1_r. apply derivable_pt_lim_ext. intros. now rewrite !Rmult_1_r.
  - change (smooth Softsign) with (sigma Softsign). rewrite softsign_size.
    replace (1 - (1 - _)) with (/ (1 + Rabs y)) by lra. apply softsign_derivative.
  - rewrite Rabs_square. simpl. replace (1 / 2) with (/ 2) by lra.
    apply (tanh_scaled_derivative (/ 2)).
Qed.

Lemma slope_falls a s t :
  0 <= s <= t -> t <= ceiling a -> slope_at_value a t <= slope_at_value a s.
Proof. destruct a; simpl; nra. Qed.

Lemma smooth'_range a y : 0 <= smooth' a y <= 1.
Proof.
  generalize (smooth_bounded a y) (Rabs_pos (smooth a y)). unfold smooth'.
  generalize (Rabs (smooth a y)). destruct a; simpl; intros; nra.
Qed.

Lemma smooth'_even a y : smooth' a (- y) = smooth' a y.
Proof. unfold smooth'. now rewrite smooth_odd, Rabs_Ropp. Qed.

Lemma smooth'_abs a y : smooth' a (Rabs y) = smooth' a y.
Proof. unfold Rabs; destruct Rcase_abs; auto using smooth'_even. Qed.

Lemma mean_value a u v : u <= v ->
  exists t, u <= t <= v /\ smooth a v - smooth a u = smooth' a t * (v - u).
Proof.
  intros [H | ->]; [|exists v; lra].
  destruct (MVT_cor2 (smooth a) (smooth' a) u v H) as (t & ? & ?);
    auto using smooth_derivative. exists t. lra.
Qed.

Lemma smooth_rises a u v : u <= v -> 0 <= smooth a v - smooth a u <= v - u.
Proof.
  intros H. destruct (mean_value a u v H) as (t & _ & ->).
  pose proof (smooth'_range a t). nra.
Qed.

Lemma smooth_nonnegative a y : 0 <= y -> 0 <= smooth a y <= ceiling a.
Proof.
  intros H. generalize (smooth_rises a 0 y H) (smooth_bounded a y).
  rewrite smooth_zero, Rabs_between. lra.
Qed.

Lemma smooth'_falls a u v : 0 <= u <= v -> smooth' a v <= smooth' a u.
Proof.
  intros [U V]. pose proof (smooth_rises a u v V).
  pose proof (smooth_nonnegative a u U). pose proof (smooth_nonnegative a v ltac:(lra)).
  unfold smooth'. rewrite !Rabs_pos_eq by lra. apply slope_falls; lra.
Qed.

(** Concavity on y >= 0: the graph lies below its tangents. *)
Lemma below_tangent a u v : 0 <= u -> 0 <= v ->
  smooth a v <= smooth a u + smooth' a u * (v - u).
Proof.
  intros U V. destruct (Rle_or_lt u v) as [H|H%Rlt_le];
    destruct (mean_value a _ _ H) as (t & ? & ?).
  - pose proof (smooth'_falls a u t ltac:(lra)). nra.
  - pose proof (smooth'_falls a t u ltac:(lra)). nra.
Qed.

Lemma above_tangent a u v : u <= 0 -> v <= 0 ->
  smooth a u + smooth' a u * (v - u) <= smooth a v.
Proof.
  intros. generalize (below_tangent a (- u) (- v)).
  rewrite !smooth_odd, smooth'_even. lra.
Qed.

Ltac by_cases := unfold Rmax, Rmin, Rabs in *;
  repeat match goal with
  | |- context [Rle_dec ?a ?b] =>
    lazymatch b with context [Rle_dec] => fail | _ => destruct (Rle_dec a b) end
  | |- context [Rcase_abs ?a] =>
    lazymatch a with context [Rcase_abs] => fail | _ => destruct (Rcase_abs a) end
  end.

(** Every activation is increasing and 1-Lipschitz. *)
Lemma sigma_rises a u v : u <= v -> 0 <= sigma a v - sigma a u <= v - u.
Proof.
  intros H. pose proof (smooth_rises a u v H).
  destruct a; rewrite ?logistic_smooth; simpl in *; try lra; by_cases; lra.
Qed.

Lemma sigma_lipschitz a u v : Rabs (sigma a v - sigma a u) <= Rabs (v - u).
Proof.
  generalize (sigma_rises a u v) (sigma_rises a v u). by_cases; lra.
Qed.
