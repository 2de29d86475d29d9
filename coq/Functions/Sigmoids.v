(** * The paper's sector lemmas

    Assumption 1 and Lemma 1 for tanh, sat and softsign. Lemmas 3 and 4
    follow from one point each, because sigma y / y only falls as |y| grows. *)

From Certified Require Tanh Softsign.
From Certified Require Import SShapes.
From Certified Require Export Properties.

Definition sigmoid (a : activation) := a = Tanh \/ a = Sat \/ a = Softsign.

Definition q (a : activation) (y : R) := y - sigma a y.
Definition psi (a : activation) (y : R) := sigma Sat y - sigma a y.

Record assumption_1 (f : R -> R) : Prop := {
  is_increasing : forall u v, u <= v -> f u <= f v;
  is_lipschitz : forall u v, Rabs (f v - f u) <= Rabs (v - u);
  zero_at_zero : f 0 = 0;
  unit_slope : derivable_pt_lim f 0 1;
  is_bounded : forall y, -1 <= f y <= 1 }.

Lemma sigma_sat y : sigma Sat y = Rmax (-1) (Rmin y 1).
Proof. reflexivity. Qed.

Lemma sigmoid_odd a y : sigmoid a -> sigma a (- y) = - sigma a y.
Proof.
  intros [-> | [-> | ->]]; [apply Tanh.odd | rewrite !sigma_sat; by_cases; lra |].
  change (- y / (1 + Rabs (- y)) = - (y / (1 + Rabs y))). rewrite Rabs_Ropp. lra.
Qed.

Lemma sigmoid_zero a : sigmoid a -> sigma a 0 = 0.
Proof. intros S. generalize (sigmoid_odd a 0 S). rewrite Ropp_0. lra. Qed.

Lemma sigmoid_rises a u v : sigmoid a -> u <= v -> 0 <= sigma a v - sigma a u <= v - u.
Proof.
  intros S L. destruct (secants_correct a (Rat.zero, Rat.one) u v) as (k & [K0 K1] & ->).
  - now destruct S as [-> | [-> | ->]].
  - simpl in K0, K1. to_reals. nra.
Qed.

Theorem sigmoid_assumption_1 a : sigmoid a -> assumption_1 (sigma a).
Proof.
  intros S. split; auto using sigmoid_zero.
  - intros u v H%(sigmoid_rises a); auto. lra.
  - intros u v. generalize (sigmoid_rises a u v S) (sigmoid_rises a v u S). by_cases; lra.
  - destruct S as [-> | [-> | ->]].
    + apply (derivative_eq _ _ _ _ (Tanh.derivative 0)). unfold Tanh.slope. rewrite Tanh.at_zero. lra.
    + intros eps E. exists (mkposreal 1 Rlt_0_1). intros t T Small%Rabs_def2.
      simpl in Small. rewrite !sigma_sat, !Rmin_left, !Rmax_right by lra.
      replace (_ - 1) with 0 by (field; auto). now rewrite Rabs_R0.
    + apply (derivative_eq _ _ _ _ (Softsign.derivative 0)). unfold Softsign.slope.
      rewrite Rabs_R0. field.
  - intros y. generalize (activation_range_correct a y).
    replace (activation_range a) with (Some (Rat.neg Rat.one, Rat.one))
      by now destruct S as [-> | [-> | ->]].
    unfold maybe_within, within. cbn [fst snd]. to_reals. lra.
Qed.

Corollary tanh_assumption_1 : assumption_1 tanh.
Proof. apply (sigmoid_assumption_1 Tanh). now left. Qed.
Corollary sat_assumption_1 : assumption_1 (sigma Sat).
Proof. apply sigmoid_assumption_1. now right; left. Qed.
Corollary softsign_assumption_1 : assumption_1 (sigma Softsign).
Proof. apply sigmoid_assumption_1. now right; right. Qed.

(** Lemma 1, for any function that meets Assumption 1. *)
Theorem lemma_0 f : assumption_1 f -> forall y, 0 <= (y - f y) * f y.
Proof.
  intros [I L Z _ _] y. generalize (I 0 y) (I y 0) (L 0 y). rewrite Z.
  by_cases; intros; destruct (Rle_or_lt 0 y); nra.
Qed.

Corollary sigmoid_lemma_0 a : sigmoid a -> forall y, 0 <= q a y * sigma a y.
Proof. intros S. now apply lemma_0, sigmoid_assumption_1. Qed.

Lemma ratio_falls a u v : sigmoid a -> 0 <= u <= v -> u * sigma a v <= v * sigma a u.
Proof.
  intros S [U V]. pose proof (sigmoid_zero a S) as Zero.
  assert (Concave : forall s, SShape.sound s -> SShape.height s 0 = 0 ->
    u * SShape.height s v <= v * SShape.height s u).
  { intros s Sound Z. destruct (SShape.rises s 0 u Sound U) as (x & ? & X).
    destruct (SShape.rises s u v Sound V) as (y & ? & Y).
    assert (SShape.slope s y <= SShape.slope s x) by (apply Sound; by_cases; lra).
    assert (0 <= u * (v - u)) by nra. nra. }
  destruct S as [-> | [-> | ->]];
    [exact (Concave _ Tanh.sound Zero) | | exact (Concave _ Softsign.sound Zero)].
  clear Concave Zero. rewrite !sigma_sat. by_cases; nra.
Qed.

Lemma by_symmetry (K : R -> Prop) :
  (forall y, 0 <= y -> K y) -> (forall y, K (- y) -> K y) -> forall y, K y.
Proof. intros H S y. destruct (Rle_or_lt 0 y); auto. apply S, H. lra. Qed.

Lemma psi_between a theta y : sigmoid a -> 1 - sigma a 1 <= theta -> 0 <= y ->
  0 <= psi a y <= theta * y.
Proof.
  intros S T Y. destruct (sigmoid_assumption_1 a S) as [I _ Z _ B].
  pose proof (sigmoid_rises a 0 y S Y). pose proof (B y). pose proof (B 1).
  unfold psi. rewrite sigma_sat.
  destruct (Rle_or_lt y 1) as [U|U%Rlt_le].
  - pose proof (ratio_falls a y 1 S (conj Y U)). rewrite Rmin_left, Rmax_right; nra.
  - apply I in U as ?. rewrite Rmin_right, Rmax_right; nra.
Qed.

(** Lemma 3 from the point y = 1. *)
Theorem lemma_3 a theta : sigmoid a -> 1 - sigma a 1 <= theta ->
  forall y, 0 <= psi a y * (theta * y - psi a y).
Proof.
  intros S T. apply by_symmetry; intros y.
  - intros Y%(psi_between a theta); auto. nra.
  - unfold psi. rewrite !sigmoid_odd by (unfold sigmoid in *; auto). lra.
Qed.

(** Lemma 4 from the point y = ybar. *)
Theorem lemma_4 a h ybar : sigmoid a -> 0 <= h -> 0 < ybar ->
  h * q a ybar <= sigma a ybar ->
  forall y, Rabs y <= ybar -> 0 <= y * (sigma a y - h * q a y).
Proof.
  unfold q. intros S H B E. refine (by_symmetry _ _ _); intros y.
  - intros Y. rewrite Rabs_pos_eq by auto. intros U.
    pose proof (ratio_falls a y ybar S (conj Y U)). apply Rmult_le_pos; auto.
    apply Rmult_le_reg_l with ybar; nra.
  - rewrite Rabs_Ropp, sigmoid_odd by auto. lra.
Qed.

(** ** The point inequalities, decided with [precision] bits *)

Section Points.
Variables (precision : BinNums.positive) (a : activation).

(** Does the enclosure of sigma y pass the test? *)
Definition at_point y := passes (Fn.image (function_of a) (bits precision) (point y)).

Definition is_sigmoid := match a with Tanh | Sat | Softsign => true | _ => false end.

Lemma is_sigmoid_correct : is_sigmoid = true -> sigmoid a.
Proof. unfold is_sigmoid, sigmoid. destruct a; auto; easy. Qed.

Lemma at_point_correct y test : at_point y test = true ->
  exists b, within b (sigma a (real y)) /\ test b = true.
Proof.
  unfold at_point. destruct Fn.image as [b|] eqn:E; [|easy]. exists b. split; auto.
  apply (Fn.image_correct _ _ _ _ _ E (point_correct y)).
Qed.

Definition check_width theta :=
  is_sigmoid && at_point Rat.one (fun s => Rat.leb (Rat.sub Rat.one (fst s)) theta).

Theorem check_width_correct theta : check_width theta = true ->
  forall y, 0 <= psi a y * (real theta * y - psi a y).
Proof.
  intros [S%is_sigmoid_correct (s & [Low _] & H)%at_point_correct]%andb_prop. apply lemma_3; auto.
  to_reals. lra.
Qed.

Definition check_narrowing h ybar :=
  is_sigmoid && at_point ybar (fun s => Rat.leb Rat.zero h && Rat.ltb Rat.zero ybar &&
    Rat.leb (Rat.mul h ybar) (Rat.mul (Rat.add Rat.one h) (fst s))).

Theorem check_narrowing_correct h ybar : check_narrowing h ybar = true ->
  forall y, Rabs y <= real ybar -> 0 <= y * (sigma a y - real h * q a y).
Proof.
  intros [S%is_sigmoid_correct (s & [Low _] & H)%at_point_correct]%andb_prop. to_reals.
  apply lemma_4; auto. unfold q. nra.
Qed.

Definition refute_width theta y := at_point y (fun s =>
  let b := shift (Rat.max (Rat.neg Rat.one) (Rat.min y Rat.one)) (flip s) in
  Rat.ltb (Rat.max Rat.zero (Rat.mul theta y)) (fst b) ||
  Rat.ltb (snd b) (Rat.min Rat.zero (Rat.mul theta y))).

Theorem refute_width_correct theta y : refute_width theta y = true ->
  psi a (real y) * (real theta * real y - psi a (real y)) < 0.
Proof.
  intros (s & S & H)%at_point_correct. revert H. set (b := shift _ _). cbv zeta.
  assert (within b (psi a (real y))) as [].
  { eapply within_eq; [apply shift_correct, flip_correct, S|].
    to_reals. unfold psi. rewrite sigma_sat. change (- (1)) with (-1). lra. }
  clearbody b. intros [E|E]%orb_prop; to_reals; revert E; by_cases; nra.
Qed.

(** No precision tells tanh from 1 far out, but tanh < 1 everywhere. *)
Definition refute_narrowing h ybar y := at_point y (fun s =>
  let b := add_multiple (Rat.mul y (Rat.add Rat.one h)) s (point Rat.zero) in
  Rat.leb (Rat.abs y) ybar && Rat.leb Rat.zero h &&
  (Rat.ltb (snd b) (Rat.mul h (Rat.mul y y)) ||
   match a with Tanh => Rat.leb (Rat.add Rat.one h) (Rat.mul h (Rat.abs y)) | _ => false end)).

Theorem refute_narrowing_correct h ybar y : refute_narrowing h ybar y = true ->
  Rabs (real y) <= real ybar /\ real y * (sigma a (real y) - real h * q a (real y)) < 0.
Proof.
  intros (s & S & H)%at_point_correct. unfold q. cbv zeta in H.
  destruct (add_multiple_correct (Rat.mul y (Rat.add Rat.one h)) _ _ _ _ S within_zero) as [_ B].
  revert B H. clear S.
  generalize (add_multiple (Rat.mul y (Rat.add Rat.one h)) s (point Rat.zero)).
  intros b B [H [E|E]%orb_prop]%andb_prop; to_reals; (split; [auto | try lra]).
  destruct a; try discriminate E. to_reals. change (sigma Tanh) with tanh.
  pose proof (Tanh.bounded (real y)).
  assert (- (1 + real h) < (1 + real h) * tanh (real y) < 1 + real h) by nra.
  clear B H. revert E. by_cases; intros; assert (real y <> 0) by nra; nra.
Qed.
End Points.
