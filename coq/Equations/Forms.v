(** * Sparse affine forms in exact numbers

    Defines the module [Form]. Its weights stand in rising order of their
    variables. Only [dense] relies on that, and it checks. *)

From Certified Require Export Graph.

Definition weights := list (N * bigQ).

Fixpoint weighed (w : weights) (v : vector) : R :=
  match w with [] => 0 | (i, q) :: w => real q * entry (N.to_nat i) v + weighed w v end.

Fixpoint merge (a : weights) : weights -> weights :=
  fix with_a b :=
    match a, b with
    | [], _ => b
    | _, [] => a
    | (i, p) :: a', (j, q) :: b' =>
      match N.compare i j with
      | Lt => (i, p) :: merge a' b
      | Eq => (i, Rat.add p q) :: merge a' b'
      | Gt => (j, q) :: with_a b'
      end
    end.

Lemma weighed_merge v a : forall b, weighed (merge a b) v = weighed a v + weighed b v.
Proof.
  induction a as [|[i p] a IHa]; intros b; [destruct b; simpl; lra|].
  induction b as [|[j q] b IHb]; [simpl; lra|]. cbn [merge] in *.
  destruct (N.compare_spec i j) as [->| |]; cbn [weighed] in *;
    rewrite ?IHa, ?IHb, ?real_add; cbn [weighed]; lra.
Qed.

Definition multiples (k : bigQ) : weights -> weights := map (fun w => (fst w, Rat.mul k (snd w))).

Lemma weighed_multiples k w v : weighed (multiples k w) v = real k * weighed w v.
Proof. induction w as [|[i q] w IH]; simpl; rewrite ?IH, ?real_mul; lra. Qed.

Definition pruned : weights -> weights := filter (fun w => negb (Rat.is_zero (snd w))).

Lemma weighed_pruned w v : weighed (pruned w) v = weighed w v.
Proof.
  induction w as [|[i q] w IH]; simpl; auto.
  destruct Rat.is_zero eqn:Z; simpl; rewrite IH; to_reals; nra.
Qed.

Definition same_weights : weights -> weights -> bool :=
  all2 (fun a b => if N.eqb (fst a) (fst b) then Rat.eqb (snd a) (snd b) else false).

Lemma same_weights_correct a b v : same_weights a b = true -> weighed a v = weighed b v.
Proof.
  intros H%all2_correct. induction H as [|[i p] [j q] ? ? E _ IH]; simpl in *; auto.
  destruct (N.eqb_spec i j); [|easy]. to_reals. congruence.
Qed.

(** The weights of the variables from [first] on, with zeros up to [last]. *)
Fixpoint dense (first last : N) (w : weights) : option (list bigQ) :=
  match w with
  | [] => Some (zeros (last - first))
  | (i, q) :: w =>
    if N.leb first i then option_map (fun l => zeros (i - first) ++ q :: l) (dense (N.succ i) last w)
    else None
  end.

Lemma dot_after_zeros k l v : dot (reals (repeat BigQ.zero k ++ l)) v = dot (reals l) (skipn k v).
Proof.
  revert v; induction k as [|k IH]; intros [|v0 v]; simpl; rewrite ?dot_nil, ?IH; auto.
  change BigQ.zero with Rat.zero. rewrite real_zero. lra.
Qed.

Lemma skipn_add j k (v : vector) : skipn j (skipn k v) = skipn (k + j) v.
Proof. revert v; induction k; intros [|]; simpl; auto using skipn_nil. Qed.

Lemma dot_skipn q l k v : dot (q :: l) (skipn k v) = q * entry k v + dot l (skipn (S k) v).
Proof. unfold entry. revert v; induction k as [|k IH]; intros [|v0 v]; try apply IH; simpl; rewrite ?dot_nil; lra. Qed.

Lemma dense_correct last v w : forall first l, dense first last w = Some l ->
  dot (reals l) (skipn (N.to_nat first) v) = weighed w v.
Proof.
  induction w as [|[i q] w IH]; intros first l; cbn [dense weighed].
  - intros [= <-]. unfold zeros. now rewrite <- (app_nil_r (repeat _ _)), dot_after_zeros.
  - destruct (N.leb_spec first i); [|easy]. specialize (IH (N.succ i)).
    destruct dense as [rest|]; [|easy]. intros [= <-]. rewrite <- (IH rest eq_refl). unfold zeros.
    rewrite dot_after_zeros, skipn_add, Nnat.N2Nat.inj_succ.
    replace (_ + _)%nat with (N.to_nat i) by lia. apply dot_skipn.
Qed.

Module Form.
Record t := make { on_x : weights; on_s : weights; offset : bigQ }.

Definition constant (q : bigQ) := make [] [] q.
Definition zero := constant Rat.zero.
Definition state (i : nat) := make [(N.of_nat i, Rat.one)] [] Rat.zero.
Definition output (i : nat) := make [] [(N.of_nat i, Rat.one)] Rat.zero.

Definition add (a b : t) :=
  make (merge (on_x a) (on_x b)) (merge (on_s a) (on_s b)) (Rat.add (offset a) (offset b)).

Definition scale (k : bigQ) (a : t) :=
  if Rat.is_zero k then zero
  else make (multiples k (on_x a)) (multiples k (on_s a)) (Rat.mul k (offset a)).

Definition neg := scale (Rat.neg Rat.one).
Definition sub a b := add a (neg b).
Definition prune (a : t) := make (pruned (on_x a)) (pruned (on_s a)) (offset a).

(** From the right, so that a row over plain variables takes one step for each. *)
Fixpoint dot (ks : list bigQ) (fs : list t) : t :=
  match ks, fs with
  | k :: ks, f :: fs => if Rat.is_zero k then dot ks fs else add (scale k f) (dot ks fs)
  | _, _ => zero
  end.

Definition as_constant (a : t) : option bigQ :=
  match pruned (on_x a), pruned (on_s a) with [], [] => Some (BigQ.red (offset a)) | _, _ => None end.

(** Complete for pruned forms. *)
Definition same (a b : t) :=
  if same_weights (on_x a) (on_x b) then same_weights (on_s a) (on_s b) && Rat.eqb (offset a) (offset b)
  else false.

Definition as_row (n : nat) (a : t) : option Exact.affine :=
  match dense 0 (N.of_nat n) (on_x a), dense 0 0 (on_s a) with
  | Some x, Some s => Some (Exact.row x s (offset a))
  | _, _ => None
  end.

Section Value.
Variables x s : vector.
Definition value (a : t) := weighed (on_x a) x + weighed (on_s a) s + real (offset a).

Lemma value_constant q : value (constant q) = real q.
Proof. unfold value; simpl. lra. Qed.

Lemma value_zero : value zero = 0.
Proof. unfold zero. now rewrite value_constant, real_zero. Qed.

Lemma value_state i : value (state i) = entry i x.
Proof. unfold value; simpl. rewrite Nnat.Nat2N.id. to_reals. lra. Qed.

Lemma value_output i : value (output i) = entry i s.
Proof. unfold value; simpl. rewrite Nnat.Nat2N.id. to_reals. lra. Qed.

Lemma value_add a b : value (add a b) = value a + value b.
Proof. unfold value; simpl. rewrite !weighed_merge, real_add. lra. Qed.

Lemma value_scale k a : value (scale k a) = real k * value a.
Proof.
  unfold scale. destruct Rat.is_zero eqn:Z; [to_reals; rewrite value_zero; nra|].
  unfold value; simpl. rewrite !weighed_multiples, real_mul. lra.
Qed.

Lemma value_neg a : value (neg a) = - value a.
Proof. unfold neg. rewrite value_scale. to_reals. lra. Qed.

Lemma value_sub a b : value (sub a b) = value a - value b.
Proof. unfold sub. now rewrite value_add, value_neg. Qed.

Lemma value_prune a : value (prune a) = value a.
Proof. unfold value; simpl. now rewrite !weighed_pruned. Qed.

Lemma value_dot ks : forall fs, value (dot ks fs) = Algebra.dot (reals ks) (map value fs).
Proof.
  induction ks as [|k ks IH]; intros [|f fs]; try apply value_zero. simpl.
  destruct Rat.is_zero eqn:Z; rewrite ?value_add, ?value_scale, IH; to_reals; fold reals; nra.
Qed.

Lemma as_constant_correct a q : as_constant a = Some q -> value a = real q.
Proof.
  rewrite <- value_prune. unfold as_constant, value; simpl.
  destruct (pruned (on_x a)), (pruned (on_s a)); try easy. intros [= <-]. rewrite real_red. simpl. lra.
Qed.

Lemma same_correct a b : same a b = true -> value a = value b.
Proof.
  unfold same, value. destruct same_weights eqn:X; [|easy]. intros [S O]%andb_prop. to_reals.
  now rewrite (same_weights_correct _ _ x X), (same_weights_correct _ _ s S), O.
Qed.

Lemma as_row_correct n a f : as_row n a = Some f -> eval f x s = value a.
Proof.
  unfold as_row, value. destruct dense eqn:X; [|easy]. destruct (dense 0 0) eqn:S; [|easy].
  intros [= <-]. now rewrite <- (dense_correct _ x _ _ _ X), <- (dense_correct _ s _ _ _ S).
Qed.
End Value.
End Form.

#[export] Hint Rewrite Form.value_constant Form.value_zero Form.value_state Form.value_output
  Form.value_add Form.value_scale Form.value_neg Form.value_sub Form.value_prune Form.value_dot
  real_add real_sub real_mul real_div real_neg real_one real_two real_zero real_red : form.
