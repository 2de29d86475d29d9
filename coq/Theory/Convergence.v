(** * With floor 0, trajectories converge to the center

    A positive definite form bounds the square of every linear form
    ([dominates]), by induction on the number of variables. *)

From Certified Require Import Vectors Statement.

(** A quadratic form, as a sum of products of linear forms. *)
Fixpoint products (f : list (vector * vector)) (x : vector) : R :=
  match f with [] => 0 | (a, b) :: f => dot a x * dot b x + products f x end.

Lemma quadratic_products P : exists f, forall x, quadratic P x = products f x.
Proof.
  enough (forall k, exists f, forall x, dot (repeat 0 k ++ apply P x) x = products f x) as H.
  { destruct (H O) as (f & F). exists f. intros x. rewrite <- F. apply dot_comm. }
  induction P as [|row P IH]; intros k.
  - exists []. intros x. simpl. now rewrite app_nil_r, dot_zeros.
  - destruct (IH (S k)) as (f & F). exists ((repeat 0 k ++ [1], row) :: f). intros x.
    cbn [products]. rewrite <- F. simpl apply. generalize (dot row x) (apply P x). clear.
    revert x. induction k; intros [|x0 x] t u; simpl in *; try rewrite (IHk x t u); lra.
Qed.

Lemma first_variable f : exists a l g, forall x0 x,
  products f (x0 :: x) = a * x0 * x0 + x0 * dot l x + products g x.
Proof.
  induction f as [|[u v] f (a & l & g & IH)]; [exists 0, [], []; simpl; intros; lra|].
  exists (hd 0 u * hd 0 v + a), (plus (plus (scale (hd 0 u) (tl v)) (scale (hd 0 v) (tl u))) l),
    ((tl u, tl v) :: g). intros. cbn [products].
  rewrite IH, !dot_plus_l, !dot_scale_l, (dot_comm u), (dot_comm v), !dot_cons, !(dot_comm x).
  lra.
Qed.

Lemma dominates n : forall f,
  (forall x, length x = n -> x <> repeat 0 n -> 0 < products f x) ->
  forall g, exists K, 0 < K /\ forall x, length x = n -> Rsqr (dot g x) <= K * products f x.
Proof.
  assert (Zero : forall f n, products f (repeat 0 n) = 0).
  { induction f as [|[u v] f IH]; intros; simpl; rewrite ?IH, ?(dot_comm u), ?dot_zeros; lra. }
  induction n as [|n IH]; intros f H g.
  { exists 1. split; [lra|]. intros [|] [=]. generalize (Zero f O). rewrite dot_nil, Rsqr_0. simpl. lra. }
  destruct (first_variable f) as (a & l & rest & F).
  assert (A : 0 < a).
  { generalize (H (1 :: repeat 0 n)). rewrite F, Zero, dot_comm, dot_zeros. simpl.
    rewrite repeat_length. intros P. lapply (P eq_refl); [lra|]. intros [= ]; lra. }
  set (m := scale (/ (2 * a)) l). set (schur := (scale (- a) m, m) :: rest).
  assert (Square : forall x0 x,
    products f (x0 :: x) = a * Rsqr (x0 + dot m x) + products schur x).
  { intros. rewrite F. unfold schur, m, Rsqr. simpl. rewrite !dot_scale_l. field. lra. }
  clearbody schur m.
  destruct (IH schur) with (g := plus (tl g) (scale (- hd 0 g) m)) as (K & K0 & HK).
  { intros x N X. generalize (H (- dot m x :: x)). rewrite Square, Rplus_opp_l, Rsqr_0.
    simpl. intros P. lapply (P (f_equal S N)); [lra | congruence]. }
  set (J := Rsqr (hd 0 g) / a).
  assert (Ja : J * a = Rsqr (hd 0 g)) by (unfold J; field; lra).
  assert (0 <= J) by (pose proof (Rle_0_sqr (hd 0 g)); nra).
  exists (2 * (J + K)). split; [lra|]. intros [|x0 x] [= N]. specialize (HK x N).
  rewrite Square, (dot_comm g), dot_cons, (dot_comm x). rewrite dot_plus_l, dot_scale_l in HK.
  set (u := x0 + dot m x). set (v := dot (tl g) x + _) in HK.
  replace (x0 * hd 0 g + dot (tl g) x) with (hd 0 g * u + v) by (unfold u, v; lra).
  pose proof (Rle_0_sqr (hd 0 g * u - v)). pose proof (Rle_0_sqr v). pose proof (Rle_0_sqr u).
  assert (0 <= products schur x) by nra. assert (0 <= J * products schur x) by nra.
  assert (0 <= K * a * Rsqr u) by (apply Rmult_le_pos; nra).
  assert (J * a * Rsqr u = Rsqr (hd 0 g) * Rsqr u) by now rewrite Ja.
  unfold Rsqr in *. lra.
Qed.

Lemma trajectory_is_state start L E rate floor d x0 k : stable_from start L E rate floor ->
  is_state L x0 -> is_state L (trajectory L d x0 k).
Proof. intros H X. destruct k; [exact X | apply H]. Qed.

Theorem convergence start L E rate : stable_from start L E rate 0 ->
  forall x0, is_state L x0 -> start x0 -> converges L x0 (center E).
Proof.
  intros H x0 X0 S d D i eps Eps. pose proof H as [C _ _ P Rate _ Decay]. unfold entry.
  destruct (quadratic_products (shape E)) as (f & F).
  destruct (dominates (states L) f) with (g := basis 0 i) as (K & K0 & HK).
  { intros. rewrite <- F. auto. }
  set (B := K * (Rabs (V E x0) + 1)).
  assert (B0 : 0 < B) by (pose proof (Rabs_pos (V E x0)); unfold B; nra).
  destruct (pow_lt_1_zero rate) with (y := eps * eps / B) as (N & HN).
  { rewrite Rabs_pos_eq; lra. } { apply Rdiv_lt_0_compat; nra. }
  exists N. intros k Hk%HN. pose proof (trajectory_is_state _ _ _ _ _ d x0 k H X0) as Xk.
  specialize (HK (minus (trajectory L d x0 k) (center E))). specialize (Decay x0 d X0 D S k).
  rewrite minus_length, Xk, C, <- F, dot_basis, nth_minus in HK by congruence.
  specialize (HK (Nat.min_id _)). fold (V E (trajectory L d x0 k)) in HK.
  pose proof (pow_le rate k (proj1 Rate)). rewrite Rabs_pos_eq in Hk by auto.
  assert (eps * eps / B * B = eps * eps) by (field; lra).
  assert (V E (trajectory L d x0 k) <= rate ^ k * (Rabs (V E x0) + 1))
    by (pose proof (Rle_abs (V E x0)); nra).
  assert (K * V E (trajectory L d x0 k) <= rate ^ k * B) by (unfold B; nra).
  unfold R_dist. rewrite <- (Rabs_pos_eq eps) by lra. apply Rsqr_lt_abs_0.
  unfold Rsqr at 2. nra.
Qed.

(** With floor 0 the center is an equilibrium. *)
Theorem equilibrium start L E rate : stable_from start L E rate 0 ->
  start (center E) -> forall d, is_disturbance L d -> step L (center E) d = center E.
Proof.
  intros [C Step _ P _ _ Decay] S d D. specialize (Decay _ (fun _ => d) C (fun _ => D) S 1%nat). simpl in Decay.
  pose proof (Step (center E) d) as X. unfold V, is_state in *.
  assert (Z : forall c M, quadratic M (minus c c) = 0).
  { intros c M. unfold quadratic. generalize (apply M (minus c c)).
    induction c; intros []; simpl; rewrite ?IHc; lra. }
  rewrite Z in Decay. set (y := step L (center E) d) in *. clearbody y.
  destruct (list_eq_dec Req_EM_T (minus y (center E)) (repeat 0 (states L))) as [Zero|N].
  - apply nth_ext with 0 0; [congruence|]. intros i _.
    apply Rminus_diag_uniq. rewrite <- nth_minus, Zero by congruence. apply nth_repeat.
  - apply P in N; [lra | rewrite minus_length; lia].
Qed.
