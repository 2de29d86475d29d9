(** * Linear algebra on lists

    A missing entry counts as zero, so most identities need no lengths.
    Defines [plus], [minus], [bilinear] and [semidefinite]. *)

From Coq Require Export PeanoNat BinNat BinInt Reals List Lra Lia Bool.
From Certified Require Export Algebra.
Export ListNotations.
Open Scope R_scope.

Fixpoint plus (a b : vector) : vector :=
  match a, b with
  | [], _ => b
  | _, [] => a
  | a0 :: a, b0 :: b => a0 + b0 :: plus a b
  end.

Notation minus := (entrywise Rminus).
Definition bilinear (M : matrix) (x y : vector) := dot x (apply M y).
Definition semidefinite (n : nat) (P : matrix) :=
  forall x, length x = n -> 0 <= quadratic P x.

(** The standard library has these two under different names in different versions. *)
Lemma length_map {A B} (f : A -> B) l : length (map f l) = length l.
Proof. induction l; simpl; auto. Qed.

Lemma length_app {A} (l m : list A) : length (l ++ m) = (length l + length m)%nat.
Proof. induction l; simpl; auto. Qed.

Lemma Rabs_between x b : Rabs x <= b <-> - b <= x <= b.
Proof. unfold Rabs; destruct Rcase_abs; lra. Qed.

Lemma fraction_of theta v psi :
  0 <= psi <= theta * v \/ theta * v <= psi <= 0 ->
  exists p, 0 <= p * (v - p) /\ psi = theta * p.
Proof.
  intros H. destruct (Req_dec theta 0) as [->|N]; [exists 0; lra|].
  exists (psi / theta). split; [|field; auto].
  replace (psi / theta * _) with (psi * (theta * v - psi) * Rsqr (/ theta))
    by (unfold Rsqr; field; auto).
  apply Rmult_le_pos; [nra | apply Rle_0_sqr].
Qed.

Lemma dot_nil a : dot a [] = 0.
Proof. now destruct a. Qed.

Lemma dot_cons c a x : dot (c :: a) x = c * hd 0 x + dot a (tl x).
Proof. destruct x; simpl; rewrite ?dot_nil; lra. Qed.

Lemma dot_comm a b : dot a b = dot b a.
Proof. revert b; induction a; intros [|]; simpl; rewrite ?IHa; lra. Qed.

Lemma dot_plus_l a b x : dot (plus a b) x = dot a x + dot b x.
Proof. revert b x; induction a; intros [|] [|]; simpl; rewrite ?IHa; lra. Qed.

Lemma dot_scale_l c a x : dot (scale c a) x = c * dot a x.
Proof. revert x; induction a; intros [|]; simpl; rewrite ?IHa; lra. Qed.

Lemma dot_plus_r a b x : dot x (plus a b) = dot x a + dot x b.
Proof. now rewrite !(dot_comm x), dot_plus_l. Qed.

Lemma dot_scale_r c a x : dot x (scale c a) = c * dot x a.
Proof. now rewrite !(dot_comm x), dot_scale_l. Qed.

Lemma dot_zeros n x : dot (repeat 0 n) x = 0.
Proof. revert x; induction n; intros [|]; simpl; rewrite ?IHn; lra. Qed.

Lemma dot_basis n i x : dot (basis n i) x = nth i x 0.
Proof.
  unfold basis. generalize (n - S i)%nat; intros m. revert x.
  induction i; intros []; simpl; rewrite ?dot_zeros, ?IHi; lra.
Qed.

Lemma dot_app a b x y :
  length a = length x -> dot (a ++ b) (x ++ y) = dot a x + dot b y.
Proof.
  revert x; induction a; intros [|] H; try easy; simpl; rewrite ?IHa; auto; lra.
Qed.

Lemma dot_firstn a e w : dot (firstn (length e) a) (e ++ w) = dot a e.
Proof. revert a; induction e; intros [|]; simpl; rewrite ?IHe; lra. Qed.

Lemma dot_self a : 0 <= dot a a.
Proof. induction a; simpl; nra. Qed.

Lemma dot_minus a x c :
  length x = length c -> dot a (minus x c) = dot a x - dot a c.
Proof.
  revert x c; induction a; intros [|] [|] H; try easy; simpl;
    rewrite ?IHa; auto; lra.
Qed.

Lemma plus_length a b : length (plus a b) = Nat.max (length a) (length b).
Proof. revert b; induction a; intros [|]; simpl; auto. Qed.

Lemma scale_length c a : length (scale c a) = length a.
Proof. apply length_map. Qed.

Lemma minus_length a b : length (minus a b) = Nat.min (length a) (length b).
Proof. revert b; induction a; intros [|]; simpl; auto. Qed.

Lemma minus_snoc a b x y :
  length a = length b -> minus (a ++ [x]) (b ++ [y]) = minus a b ++ [x - y].
Proof. revert b; induction a; intros [|] H; try easy; simpl; f_equal; auto. Qed.

Lemma minus_through a b c : length a = length b -> length b = length c ->
  minus a c = plus (minus a b) (minus b c).
Proof.
  revert b c; induction a; intros [|] [|] ? ?; try easy; simpl.
  f_equal; auto; lra.
Qed.

Lemma minus_map {A} (f g : A -> R) l :
  minus (map f l) (map g l) = map (fun a => f a - g a) l.
Proof. induction l; simpl; congruence. Qed.

Lemma nth_minus i a b :
  length a = length b -> nth i (minus a b) 0 = nth i a 0 - nth i b 0.
Proof.
  revert i b; induction a; intros [|] [|] H; try easy; simpl; auto; lra.
Qed.

Lemma nth_tl i (z : vector) : nth i (tl z) 0 = nth (S i) z 0.
Proof. now destruct z, i. Qed.

Lemma apply_plus M a b : apply M (plus a b) = plus (apply M a) (apply M b).
Proof. induction M; simpl; now rewrite ?dot_plus_r, ?IHM. Qed.

Lemma apply_scale M c a : apply M (scale c a) = scale c (apply M a).
Proof. induction M; simpl; now rewrite ?dot_scale_r, ?IHM. Qed.

Lemma quadratic_scale M c a : quadratic M (scale c a) = c * c * quadratic M a.
Proof. unfold quadratic. rewrite apply_scale, dot_scale_l, dot_scale_r. lra. Qed.

Lemma quadratic_plus M a b :
  quadratic M (plus a b) =
  quadratic M a + quadratic M b + bilinear M a b + bilinear M b a.
Proof.
  unfold quadratic, bilinear. rewrite apply_plus, dot_plus_l, !dot_plus_r. lra.
Qed.

Lemma quadratic_mix M s a t b :
  quadratic M (plus (scale s a) (scale t b)) =
  s * s * quadratic M a + t * t * quadratic M b
  + s * t * (bilinear M a b + bilinear M b a).
Proof.
  rewrite quadratic_plus, !quadratic_scale. unfold bilinear.
  rewrite !apply_scale, !dot_scale_l, !dot_scale_r. lra.
Qed.

Lemma definite_semidefinite n P : positive_definite n P -> semidefinite n P.
Proof.
  intros H x Hx. destruct (list_eq_dec Req_EM_T x (repeat 0 n)) as [->|].
  - unfold quadratic. rewrite dot_zeros. lra.
  - left; auto.
Qed.

Lemma semidefinite_mix n P s a t b :
  semidefinite n P -> length a = n -> length b = n ->
  0 <= s * s * quadratic P a + t * t * quadratic P b
       + s * t * (bilinear P a b + bilinear P b a).
Proof.
  intros H ? ?. rewrite <- quadratic_mix. apply H.
  rewrite plus_length, !scale_length. lia.
Qed.

(** Young's inequality, with its denominators cleared. *)
Lemma young n P s t a b : semidefinite n P -> length a = n -> length b = n ->
  s * t * quadratic P (plus a b)
  <= (s + t) * (s * quadratic P a + t * quadratic P b).
Proof.
  intros H Ha Hb. pose proof (semidefinite_mix n P s a (- t) b H Ha Hb).
  rewrite quadratic_plus. lra.
Qed.

Definition dominated := Forall2 (fun r x : R => Rabs x <= r).

Lemma dot_dominated r x s y :
  dominated r x -> dominated s y -> Rabs (dot x y) <= dot r s.
Proof.
  intros H; revert s y; induction H; intros s v []; simpl;
    try (rewrite Rabs_R0; lra).
  eapply Rle_trans; [apply Rabs_triang|]. apply Rplus_le_compat; auto.
  rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos.
Qed.

(** x' P x <= r' |P| r when |x| <= r. *)
Lemma quadratic_dominated P r x :
  dominated r x -> quadratic P x <= quadratic (map (map Rabs) P) r.
Proof.
  intros H. eapply Rle_trans; [apply Rle_abs|]. apply dot_dominated; auto.
  induction P as [|row]; constructor; auto. apply dot_dominated; auto.
  induction row; constructor; auto; lra.
Qed.

Lemma Forall2_snoc {A B} (R : A -> B -> Prop) l m a b :
  Forall2 R l m -> R a b -> Forall2 R (l ++ [a]) (m ++ [b]).
Proof. auto using Forall2_app. Qed.

Lemma Forall2_maps {A B C} (R : B -> C -> Prop) (f : A -> B) (g : A -> C) l :
  (forall a, R (f a) (g a)) -> Forall2 R (map f l) (map g l).
Proof. induction l; simpl; auto. Qed.

Lemma Forall2_same_length {A B} (R : A -> B -> Prop) l m :
  Forall2 R l m -> length l = length m.
Proof. induction 1; simpl; auto. Qed.

Lemma entry_part i start count x : (i < count)%nat ->
  entry i (part start count x) = entry (start + i) x.
Proof.
  revert i start. induction count as [|count IH]; intros [|i] start I; try lia.
  - now rewrite Nat.add_0_r.
  - rewrite Nat.add_succ_r. apply (IH i (S start)). lia.
Qed.

Lemma part_length start count x : length (part start count x) = count.
Proof. unfold part. revert start. induction count; simpl; auto. Qed.
