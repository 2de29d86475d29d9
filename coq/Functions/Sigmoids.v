(** * The paper's sector lemmas

    Assumption 1 and Lemma lm:0 for tanh, sat and softsign. Lemmas 3 and 4
    follow from one point each, because sigma y / y only falls as |y| grows. *)

From Certified Require Export Enclosures.

Definition sigmoid (a : activation) := a = Tanh \/ a = Sat \/ a = Softsign.

Definition q (a : activation) (y : R) := y - sigma a y.
Definition psi (a : activation) (y : R) := sigma Sat y - sigma a y.

Record assumption_1 (f : R -> R) : Prop := {
  is_increasing : forall u v, u <= v -> f u <= f v;
  is_lipschitz : forall u v, Rabs (f v - f u) <= Rabs (v - u);
  zero_at_zero : f 0 = 0;
  unit_slope : derivable_pt_lim f 0 1;
  is_bounded : forall y, -1 <= f y <= 1 }.

Lemma sigmoid_odd a y : sigmoid a -> sigma a (- y) = - sigma a y.
Proof.
  intros [-> | [-> | ->]];
    [apply (smooth_odd Tanh) | simpl; by_cases; lra | apply (smooth_odd Softsign)].
Qed.

Lemma sigmoid_zero a : sigmoid a -> sigma a 0 = 0.
Proof. intros S. generalize (sigmoid_odd a 0 S). rewrite Ropp_0. lra. Qed.

Theorem sigmoid_assumption_1 a : sigmoid a -> assumption_1 (sigma a).
Proof.
  intros S. split; auto using sigma_lipschitz, sigmoid_zero.
  - intros u v H%(sigma_rises a). lra.
  - generalize (smooth_derivative a 0). unfold smooth'. rewrite smooth_zero, Rabs_R0.
    destruct S as [-> | [-> | ->]]; simpl slope_at_value.
    + now replace (1 * 1 - 0 * 0) with 1 by lra.
    + intros _ eps E. exists (mkposreal 1 Rlt_0_1). intros t T Small%Rabs_def2.
      simpl in *. rewrite !Rmin_left, !Rmax_right by lra.
      replace (_ - 1) with 0 by (field; auto). now rewrite Rabs_R0.
    + now replace ((1 - 0) * (1 - 0)) with 1 by lra.
  - intros y. generalize (smooth_bounded a y). rewrite Rabs_between.
    destruct S as [-> | [-> | ->]]; simpl; try lra. by_cases; lra.
Qed.

Corollary tanh_assumption_1 : assumption_1 tanh.
Proof. apply (sigmoid_assumption_1 Tanh). now left. Qed.
Corollary sat_assumption_1 : assumption_1 (sigma Sat).
Proof. apply sigmoid_assumption_1. now right; left. Qed.
Corollary softsign_assumption_1 : assumption_1 (sigma Softsign).
Proof. apply sigmoid_assumption_1. now right; right. Qed.

(** Lemma lm:0, for any function that meets Assumption 1. *)
Theorem lemma_0 f : assumption_1 f -> forall y, 0 <= (y - f y) * f y.
Proof.
  intros [I L Z _ _] y. generalize (I 0 y) (I y 0) (L 0 y). rewrite Z.
  by_cases; intros; destruct (Rle_or_lt 0 y); nra.
Qed.

Corollary sigmoid_lemma_0 a : sigmoid a -> forall y, 0 <= q a y * sigma a y.
Proof. intros S. now apply lemma_0, sigmoid_assumption_1. Qed.

Lemma ratio_falls a u v : sigmoid a -> 0 <= u <= v -> u * sigma a v <= v * sigma a u.
Proof.
  intros S H. generalize (below_tangent a u v) (below_tangent a u 0). rewrite smooth_zero.
  intros T1 T0. specialize (T1 ltac:(lra) ltac:(lra)). specialize (T0 ltac:(lra) ltac:(lra)).
  assert (u * smooth a v <= v * smooth a u) by nra.
  destruct S as [-> | [-> | ->]]; auto. clear - H. simpl. by_cases; nra.
Qed.

Lemma by_symmetry (K : R -> Prop) :
  (forall y, 0 <= y -> K y) -> (forall y, K (- y) -> K y) -> forall y, K y.
Proof. intros H S y. destruct (Rle_or_lt 0 y); auto. apply S, H. lra. Qed.

Lemma psi_between a theta y : sigmoid a -> 1 - sigma a 1 <= theta -> 0 <= y ->
  0 <= psi a y <= theta * y.
Proof.
  intros S T Y. destruct (sigmoid_assumption_1 a S) as [I _ Z _ B].
  pose proof (sigma_rises a 0 y Y). pose proof (B y). pose proof (B 1).
  unfold psi. change (sigma Sat y) with (Rmax (-1) (Rmin y 1)).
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
Let at_point := sigma_bounds (bits precision) a.

Definition is_sigmoid := match a with Tanh | Sat | Softsign => true | _ => false end.

Lemma is_sigmoid_correct : is_sigmoid = true -> sigmoid a.
Proof. unfold is_sigmoid, sigmoid. destruct a; auto; easy. Qed.

Lemma at_point_correct y : within (at_point y) (sigma a (real y)).
Proof. apply sigma_bounds_correct. Qed.

Definition check_width theta :=
  is_sigmoid && Rat.leb (Rat.sub Rat.one (fst (at_point Rat.one))) theta.

Theorem check_width_correct theta : check_width theta = true ->
  forall y, 0 <= psi a y * (real theta * y - psi a y).
Proof.
  intros [S%is_sigmoid_correct H]%andb_prop. apply lemma_3; auto.
  destruct (at_point_correct Rat.one). to_reals. lra.
Qed.

Definition check_narrowing h ybar :=
  is_sigmoid && (Rat.leb Rat.zero h && Rat.ltb Rat.zero ybar &&
                 Rat.leb (Rat.mul h ybar) (Rat.mul (Rat.add Rat.one h) (fst (at_point ybar)))).

Theorem check_narrowing_correct h ybar : check_narrowing h ybar = true ->
  forall y, Rabs y <= real ybar -> 0 <= y * (sigma a y - real h * q a y).
Proof.
  intros [S%is_sigmoid_correct H]%andb_prop. destruct (at_point_correct ybar). to_reals.
  apply lemma_4; auto. unfold q. nra.
Qed.

Definition refute_width theta y :=
  let b := shift (Rat.max (Rat.neg Rat.one) (Rat.min y Rat.one)) (flip (at_point y)) in
  Rat.ltb (Rat.max Rat.zero (Rat.mul theta y)) (fst b) ||
  Rat.ltb (snd b) (Rat.min Rat.zero (Rat.mul theta y)).

Theorem refute_width_correct theta y : refute_width theta y = true ->
  psi a (real y) * (real theta * real y - psi a (real y)) < 0.
Proof.
  unfold refute_width. set (b := shift _ _). cbv zeta.
  assert (within b (psi a (real y))) as [].
  { eapply within_eq; [apply shift_correct, flip_correct, at_point_correct|].
    to_reals. unfold psi; simpl. change (- (1)) with (-1). lra. }
  clearbody b. intros [E|E]%orb_prop; to_reals; revert E; by_cases; nra.
Qed.

(** No precision tells tanh from 1 far out, but tanh < 1 everywhere. *)
Definition refute_narrowing h ybar y :=
  let b := add_multiple (Rat.mul y (Rat.add Rat.one h)) (at_point y) (point Rat.zero) in
  Rat.leb (Rat.abs y) ybar && Rat.leb Rat.zero h &&
  (Rat.ltb (snd b) (Rat.mul h (Rat.mul y y)) ||
   match a with Tanh => Rat.leb (Rat.add Rat.one h) (Rat.mul h (Rat.abs y)) | _ => false end).

Theorem refute_narrowing_correct h ybar y : refute_narrowing h ybar y = true ->
  Rabs (real y) <= real ybar /\ real y * (sigma a (real y) - real h * q a (real y)) < 0.
Proof.
  unfold refute_narrowing, q. cbv zeta.
  destruct (add_multiple_correct (Rat.mul y (Rat.add Rat.one h)) _ _ _ _
              (at_point_correct y) within_zero) as [_ B].
  revert B. generalize (add_multiple (Rat.mul y (Rat.add Rat.one h)) (at_point y) (point Rat.zero)).
  intros b B [H [E|E]%orb_prop]%andb_prop; to_reals; (split; [auto | try lra]).
  destruct a; try easy. to_reals. simpl. pose proof (tanh_bounded (real y)).
  assert (- (1 + real h) < (1 + real h) * tanh (real y) < 1 + real h) by nra.
  clear B H. revert E. by_cases; intros; assert (real y <> 0) by nra; nra.
Qed.
End Points.
