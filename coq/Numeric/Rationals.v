(** * Exact arithmetic on machine-word rationals

    Defines the module [Rat]. The tactic [to_reals] turns its operations and
    tests into those of the reals. *)

From Coq Require Import QArith Qreals.
From Bignums Require Export BigQ.
From Certified Require Export Vectors Numbers.
Open Scope R_scope.

Module Rat.
Definition zero := BigQ.zero.
Definition one := BigQ.one.
Definition two := BigQ.Qz BigZ.two.
Definition neg := BigQ.opp.
Definition div := BigQ.div.
Definition leb a b := match BigQ.compare a b with Gt => false | _ => true end.
Definition ltb a b := negb (leb b a).
Definition eqb := BigQ.eq_bool.
Definition is_zero (a : bigQ) :=
  match a with BigQ.Qz n | BigQ.Qq n _ => BigZ.eqb n BigZ.zero end.
Definition min a b := if leb a b then a else b.
Definition max a b := if leb a b then b else a.
Definition abs a := if leb zero a then a else neg a.
Definition mul a b := if is_zero a || is_zero b then zero else BigQ.mul a b.

(** The sum over the larger denominator, if the smaller divides it. This spares
    dyadic and decimal numbers the gcd, which is a hundred times slower. *)
Definition add_over (n : bigZ) (d : bigN) (m : bigZ) (e : bigN) :=
  let k := BigN.div e d in
  if BigN.eqb (BigN.mul k d) e && negb (BigN.eqb e BigN.zero)
  then BigQ.Qq (BigZ.add (BigZ.mul n (BigZ.Pos k)) m) e
  else BigQ.add_norm (BigQ.Qq n d) (BigQ.Qq m e).

Definition add (a b : bigQ) :=
  if is_zero a then b else if is_zero b then a else
  match a, b with
  | BigQ.Qq n d, BigQ.Qq m e =>
    if BigN.leb d e then add_over n d m e else add_over m e n d
  | _, _ => BigQ.add a b
  end.
Definition sub a b := add a (neg b).

Fixpoint dot (a x : list bigQ) : bigQ :=
  match a, x with
  | a0 :: a, x0 :: x => add (mul a0 x0) (dot a x)
  | _, _ => zero
  end.

Fixpoint minus (x c : list bigQ) : list bigQ :=
  match x, c with
  | x0 :: x, c0 :: c => sub x0 c0 :: minus x c
  | _, _ => []
  end.

Definition quadratic M x := dot x (map (fun row => dot row x) M).
End Rat.

Lemma real_integer n : real (BigQ.Qz n) = IZR (BigZ.to_Z n).
Proof. unfold real, Q2R; simpl. field. Qed.

Lemma real_fraction n d :
  real (BigQ.Qq n d) = IZR (BigZ.to_Z n) / IZR (BigN.to_Z d).
Proof.
  unfold real, BigQ.to_Q. rewrite BigN.spec_eqb. change (BigN.to_Z BigN.zero) with 0%Z.
  pose proof (BigN.spec_pos d). destruct (Z.eqb_spec (BigN.to_Z d) 0) as [->|].
  - unfold Q2R, Rdiv; simpl. rewrite Rinv_0. lra.
  - unfold Q2R; simpl. now rewrite Z2Pos.id by lia.
Qed.

Lemma real_zero : real Rat.zero = 0. Proof. apply real_integer. Qed.
Lemma real_one : real Rat.one = 1. Proof. apply real_integer. Qed.
Lemma real_two : real Rat.two = 2. Proof. apply real_integer. Qed.

Lemma real_neg a : real (Rat.neg a) = - real a.
Proof. unfold real. rewrite <- Q2R_opp. apply Qeq_eqR, BigQ.spec_opp. Qed.

Lemma real_of_Q q : real (BigQ.of_Q q) = Q2R q.
Proof. apply Qeq_eqR, BigQ.spec_of_Q. Qed.

Lemma real_red a : real (BigQ.red a) = real a.
Proof. apply Qeq_eqR, BigQ.spec_red. Qed.

Lemma real_div a b : real (Rat.div a b) = real a / real b.
Proof.
  unfold real, Rat.div. rewrite (Qeq_eqR _ _ (BigQ.spec_div a b)).
  unfold Qdiv. rewrite Q2R_mult. unfold Rdiv. f_equal.
  destruct (Qeq_dec (BigQ.to_Q b) 0) as [E|]; [|now apply Q2R_inv].
  rewrite (Qeq_eqR _ _ E), (Qeq_eqR (/ _) 0) by now rewrite E.
  now rewrite RMicromega.Q2R_0, Rinv_0.
Qed.

Lemma leb_spec a b : BoolSpec (real a <= real b) (real b < real a) (Rat.leb a b).
Proof.
  unfold Rat.leb. rewrite BigQ.spec_compare.
  destruct (Qcompare_spec (BigQ.to_Q a) (BigQ.to_Q b)); constructor.
  - right. now apply Qeq_eqR.
  - left. now apply Qlt_Rlt.
  - now apply Qlt_Rlt.
Qed.

Lemma leb_correct a b : Rat.leb a b = true -> real a <= real b.
Proof. now destruct (leb_spec a b). Qed.

Lemma ltb_correct a b : Rat.ltb a b = true -> real a < real b.
Proof. unfold Rat.ltb. now destruct (leb_spec b a). Qed.

Lemma eqb_correct a b : Rat.eqb a b = true -> real a = real b.
Proof.
  unfold Rat.eqb. rewrite BigQ.spec_eq_bool. intros. now apply Qeq_eqR, Qeq_bool_eq.
Qed.

Lemma eqb_false a b : Rat.eqb a b = false -> real a <> real b.
Proof.
  unfold Rat.eqb. rewrite BigQ.spec_eq_bool. intros N E%eqR_Qeq. now apply Qeq_bool_neq in N.
Qed.

Lemma is_zero_correct a : Rat.is_zero a = true -> real a = 0.
Proof.
  destruct a; unfold Rat.is_zero; rewrite BigZ.spec_eqb, Z.eqb_eq, ?real_integer,
    ?real_fraction; intros ->; change (BigZ.to_Z BigZ.zero) with 0%Z; lra.
Qed.

Lemma real_mul a b : real (Rat.mul a b) = real a * real b.
Proof.
  unfold Rat.mul. destruct (_ || _) eqn:E.
  - rewrite real_zero. apply orb_prop in E as [E|E]; apply is_zero_correct in E; nra.
  - unfold real. rewrite <- Q2R_mult. apply Qeq_eqR, BigQ.spec_mul.
Qed.

Lemma real_add_over n d m e :
  real (Rat.add_over n d m e) = real (BigQ.Qq n d) + real (BigQ.Qq m e).
Proof.
  unfold Rat.add_over. generalize (BigN.div e d); intros k. destruct (_ && _) eqn:E.
  - rewrite andb_true_iff, negb_true_iff, !BigN.spec_eqb, Z.eqb_eq, Z.eqb_neq,
      BigN.spec_mul in E. destruct E as [E N]. change (BigN.to_Z e <> 0%Z) in N.
    rewrite !real_fraction, BigZ.spec_add, BigZ.spec_mul, <- E, plus_IZR, !mult_IZR.
    change (BigZ.to_Z (BigZ.Pos k)) with (BigN.to_Z k).
    field. split; apply not_0_IZR; nia.
  - unfold real. rewrite <- Q2R_plus. apply Qeq_eqR, BigQ.spec_add_norm.
Qed.

Lemma real_add a b : real (Rat.add a b) = real a + real b.
Proof.
  unfold Rat.add.
  destruct (Rat.is_zero a) eqn:A; [apply is_zero_correct in A; lra|].
  destruct (Rat.is_zero b) eqn:B; [apply is_zero_correct in B; lra|].
  assert (real (BigQ.add a b) = real a + real b).
  { unfold real. rewrite <- Q2R_plus. apply Qeq_eqR, BigQ.spec_add. }
  destruct a, b; auto. destruct BigN.leb; rewrite real_add_over; lra.
Qed.

Lemma real_sub a b : real (Rat.sub a b) = real a - real b.
Proof. unfold Rat.sub. now rewrite real_add, real_neg. Qed.

Lemma real_min a b : real (Rat.min a b) = Rmin (real a) (real b).
Proof. unfold Rat.min, Rmin. destruct (leb_spec a b), Rle_dec; lra. Qed.

Lemma real_max a b : real (Rat.max a b) = Rmax (real a) (real b).
Proof. unfold Rat.max, Rmax. destruct (leb_spec a b), Rle_dec; lra. Qed.

Lemma real_abs a : real (Rat.abs a) = Rabs (real a).
Proof.
  unfold Rat.abs, Rabs.
  destruct (leb_spec Rat.zero a), Rcase_abs; rewrite ?real_neg, real_zero in *; lra.
Qed.

Lemma real_dot a x : real (Rat.dot a x) = dot (reals a) (reals x).
Proof.
  revert x; induction a; intros [|]; try apply real_zero.
  simpl. now rewrite real_add, real_mul, IHa.
Qed.

Lemma reals_minus x c : reals (Rat.minus x c) = minus (reals x) (reals c).
Proof. revert c; induction x; intros [|]; simpl; now rewrite ?real_sub, ?IHx. Qed.

Lemma real_quadratic M x :
  real (Rat.quadratic M x) = quadratic (real_matrix M) (reals x).
Proof.
  unfold Rat.quadratic, quadratic. rewrite real_dot. f_equal.
  induction M; simpl; now rewrite ?real_dot, ?IHM.
Qed.

Lemma reals_length x : length (reals x) = length x.
Proof. apply length_map. Qed.

Global Opaque Rat.zero Rat.one Rat.two Rat.neg Rat.div Rat.leb Rat.ltb Rat.eqb
  Rat.is_zero Rat.min Rat.max Rat.abs Rat.mul Rat.add Rat.sub real.

Ltac split_tests := repeat match goal with
  | H : _ && _ = true |- _ => apply andb_prop in H; destruct H
  | H : Nat.eqb _ _ = true |- _ => apply Nat.eqb_eq in H
  | H : Rat.leb _ _ = true |- _ => apply leb_correct in H
  | H : Rat.ltb _ _ = true |- _ => apply ltb_correct in H
  | H : Rat.eqb _ _ = true |- _ => apply eqb_correct in H
  | H : Rat.is_zero _ = true |- _ => apply is_zero_correct in H
  end.

Ltac push_real := repeat first
  [ rewrite real_sub in * | rewrite real_add in * | rewrite real_mul in *
  | rewrite real_neg in * | rewrite real_div in * | rewrite real_zero in *
  | rewrite real_one in * | rewrite real_two in * | rewrite real_min in *
  | rewrite real_max in * | rewrite real_abs in * ].

Ltac to_reals := split_tests; push_real.

(** [vm_compute] evaluates both sides of [||]; this stops at the first. *)
Notation "a 'or_else' b" := (if a then true else b) (at level 60, right associativity).

Lemma or_else_elim (a b : bool) : (a or_else b) = true -> a = true \/ b = true.
Proof. destruct a; auto. Qed.

(** Tests a pair of lists entry by entry; they must be equally long. *)
Fixpoint all2 {A B} (test : A -> B -> bool) (l : list A) (m : list B) :=
  match l, m with
  | [], [] => true
  | a :: l, b :: m => if test a b then all2 test l m else false
  | _, _ => false
  end.

Lemma all2_correct {A B} (test : A -> B -> bool) l m :
  all2 test l m = true -> Forall2 (fun a b => test a b = true) l m.
Proof.
  revert m; induction l; intros [|b m]; simpl; try easy.
  destruct (test a b) eqn:E; auto; easy.
Qed.
