(** * Three inequalities between quadratic forms, by the S-procedure

    Defines [check_apart], [check_fence] and [check_narrower]. *)

From Certified Require Export Covers RefutationBoxes.

(** Is a quadratic function of n + m variables positive everywhere? *)
Definition positive_function (n m : nat)
    (f : forall A, row A -> list (row A) -> list (row A) -> list (piece A)) :=
  definite (S (n + m)) (fun A => f A (unit (n + m)) (units 0 n) (units n m)).

Lemma positive_function_correct n m f u v q : positive_function n m f = true ->
  length u = n -> length v = m ->
  (forall A one X Y z, gives one z 1 -> all_give X z u -> all_give Y z v ->
     sums (f A one X Y) z q) ->
  0 < q.
Proof.
  intros H <- <- S. apply definite_correct with (z := u ++ v ++ [1]) (q := q) in H as [_ H].
  - apply Rnot_le_lt. intros Q. rewrite !length_app, !Forall_app in H.
    destruct H as (_ & _ & H%Forall_inv); simpl; auto; lia || lra.
  - intros A. apply S; [|now eapply units_correct | eapply units_correct, skipn_prefix].
    eapply gives_eq; [apply unit_correct|]. now rewrite <- length_app, app_assoc, skipn_prefix.
Qed.

Section Rows.
Context {A : arithmetic}.
Variable one : row A.

Fixpoint centred (X : list (row A)) (c : list bigQ) :=
  match X, c with
  | x :: X, q :: c => add_scaled (Rat.neg q) one x :: centred X c
  | _, _ => []
  end.

(** k (V - level) *)
Definition excess (k : bigQ) (E : Exact.ellipsoid) (level : bigQ) (X : list (row A)) :=
  product (Rat.neg (Rat.mul k level)) one one ::
  form k (Exact.shape E) (centred X (Exact.center E)).

(** The rows of A x + d. *)
Fixpoint pushed (fs : list Exact.affine) (X D : list (row A)) :=
  match fs, D with
  | f :: fs, d :: D => mix (Exact.on_x f) X d :: pushed fs X D
  | _, _ => []
  end.

Variable z : vector.
Hypothesis one_correct : gives one z 1.

Lemma centred_correct X x : all_give X z x ->
  forall c, all_give (centred X c) z (minus x (reals c)).
Proof.
  induction 1; intros [|q c]; constructor; [|apply IHForall2].
  eapply gives_eq; [apply add_scaled_correct; eauto | to_reals; lra].
Qed.

Lemma excess_correct k (E : Exact.ellipsoid) level X x : all_give X z x ->
  sums (excess k E level X) z (real k * (V E x - real level)).
Proof.
  intros H. eapply sums_eq; [apply sums_product, form_correct, centred_correct; eauto|].
  unfold V; simpl. to_reals. lra.
Qed.

Lemma pushed_correct X x s fs : all_give X z x -> forall D, all_give D z (driven s fs) ->
  all_give (pushed fs X D) z (map (fun f : Exact.affine => eval f x s) fs).
Proof.
  intros H. induction fs as [|f fs IH]; intros D G; inversion_clear G; constructor.
  - eapply gives_eq; [apply mix_correct; eauto | unfold eval, linear; simpl; lra].
  - now apply IH.
Qed.
End Rows.

(** ** No state has both V_E <= a and V_F <= b *)

Definition check_apart (n : nat) (E : Exact.ellipsoid) a (F : Exact.ellipsoid) b tau :=
  Rat.leb Rat.zero tau &&
  positive_function n 0 (fun A one X _ => excess one Rat.one E a X ++ excess one tau F b X).

Lemma check_apart_correct n (E F : Exact.ellipsoid) a b tau x :
  check_apart n E a F b tau = true -> length x = n -> V E x <= real a -> ~ V F x <= real b.
Proof.
  intros [T H]%andb_prop X ? ?.
  eapply positive_function_correct with (u := x) (v := []) in H; auto.
  2: { intros. apply sums_app; apply excess_correct; eauto. }
  to_reals. nra.
Qed.

(** ** sign (1 - V) keeps at least this factor, by the activations' ranges alone *)

Definition check_fence (G : Exact.graph) (E : Exact.ellipsoid) (sign factor : bigQ) ds :=
  match drive (Exact.next G) (output_ranges G) with
  | Some box => nonnegative ds && positive_function (order G) (order G) (fun A one X D =>
      excess one (Rat.neg sign) E Rat.one (pushed (Exact.next G) X D) ++
      excess one (Rat.mul sign factor) E Rat.one X ++ walls one D box ds)
  | None => false
  end.

Lemma check_fence_correct (G : Exact.graph) (E : Exact.ellipsoid) sign factor ds x :
  check_fence G E sign factor ds = true -> is_state G x ->
  real factor * (real sign * (1 - V E x)) <= real sign * (1 - V E (successor G x)).
Proof.
  unfold check_fence. destruct drive as [box|] eqn:B; [|easy]. intros [N H]%andb_prop X.
  apply (drive_correct _ _ (output_ranges_correct G x)) in B.
  assert (W : wall_sum (driven (outputs G x) (Exact.next G)) box ds <= 0).
  { apply wall_sum_sign; auto. clear H. induction B; constructor; auto. }
  eapply positive_function_correct with (u := x) (v := driven (outputs G x) (Exact.next G)) in H.
  2: now rewrite <- order_correct.
  2: apply length_map.
  2: { intros. apply sums_app; [|apply sums_app];
         [apply excess_correct, pushed_correct | apply excess_correct | apply walls_correct];
         eauto. }
  unfold successor, signal. simpl next. rewrite map_map. to_reals. lra.
Qed.

(** ** a P <= b Q *)

Definition check_narrower (n : nat) (a : bigQ) P (b : bigQ) Q :=
  definite n (fun A => form b Q (units 0 n) ++ form (Rat.neg a) P (units 0 n)).

Lemma check_narrower_correct n a P b Q e : check_narrower n a P b Q = true -> length e = n ->
  real a * quadratic (real_matrix P) e <= real b * quadratic (real_matrix Q) e.
Proof.
  intros H <-. eapply definite_correct with (z := e) in H as [H _].
  2: { intros A. apply sums_app; apply form_correct, (units_correct e e 0 []);
       now rewrite app_nil_r. }
  to_reals. lra.
Qed.
