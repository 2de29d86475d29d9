(** * Linear and quadratic forms with interval coefficients

    A [row] is a sparse linear form in z: [gives r z t] says that some choice
    of coefficients within its intervals has the value t. A quadratic form is
    a list of [piece]s, so no square matrix is ever stored. *)

From Certified Require Export Rationals Arithmetic.

Section Rows.
Context {A : arithmetic}.

Inductive row := Nil | Skip (r : row) | Cons (a : number A) (r : row).

Fixpoint gives (r : row) (z : vector) (t : R) : Prop :=
  match r with
  | Nil => t = 0
  | Skip r => gives r (tl z) t
  | Cons a r => exists c s, holds a c /\ gives r (tl z) s /\ t = c * hd 0 z + s
  end.

Definition tail r := match r with Nil => Nil | Skip r | Cons _ r => r end.

Lemma gives_eq r z s t : gives r z s -> s = t -> gives r z t.
Proof. now intros ? <-. Qed.

Lemma gives_nil r t : gives r [] t -> t = 0.
Proof.
  revert t; induction r; simpl; auto.
  intros t (c & s & _ & H & ->). apply IHr in H. lra.
Qed.

(** k a + b *)
Fixpoint axpy (k : number A) (a b : row) : row :=
  match a, b with
  | Nil, _ => b
  | Skip a, Nil => Skip (axpy k a Nil)
  | Skip a, Skip b => Skip (axpy k a b)
  | Skip a, Cons y b => Cons y (axpy k a b)
  | Cons x a, Nil => Cons (mul k x) (axpy k a Nil)
  | Cons x a, Skip b => Cons (mul k x) (axpy k a b)
  | Cons x a, Cons y b => Cons (add (mul k x) y) (axpy k a b)
  end.

Lemma axpy_correct k c a : holds k c -> forall b z s t,
  gives a z s -> gives b z t -> gives (axpy k a b) z (c * s + t).
Proof.
  intros K. induction a as [|a IH|x a IH]; intros b z s t Ha Hb.
  - simpl in *. apply (gives_eq _ _ _ _ Hb). nra.
  - destruct b; simpl; try (apply IH; assumption).
    destruct Hb as (y & u & ? & ? & ->). exists y, (c * s + u).
    repeat split; auto. lra.
  - destruct Ha as (p & u & ? & ? & ->). destruct b; simpl.
    1, 2: exists (c * p), (c * u + t); repeat split; auto with holds; lra.
    destruct Hb as (q & v & ? & ? & ->). exists (c * p + q), (c * u + v).
    repeat split; auto with holds. lra.
Qed.

Definition add_scaled (q : bigQ) (a b : row) :=
  if Rat.is_zero q then b else axpy (embed A q) a b.

Lemma add_scaled_correct q a b z s t :
  gives a z s -> gives b z t -> gives (add_scaled q a b) z (real q * s + t).
Proof.
  intros Ha Hb. unfold add_scaled. destruct Rat.is_zero eqn:E.
  - to_reals. apply (gives_eq _ _ _ _ Hb). nra.
  - apply axpy_correct; auto with holds.
Qed.

Definition all_give (rows : list row) z := Forall2 (fun r => gives r z) rows.

(** sum_i weights_i rows_i + rest *)
Fixpoint mix (weights : list bigQ) (rows : list row) (rest : row) : row :=
  match weights, rows with
  | q :: weights, r :: rows => mix weights rows (add_scaled q r rest)
  | _, _ => rest
  end.

Lemma mix_correct weights rows rest z u t : all_give rows z u -> gives rest z t ->
  gives (mix weights rows rest) z (dot (reals weights) u + t).
Proof.
  intros H. revert weights rest t. induction H; intros [|q weights] rest t Ht; simpl;
    try (apply (gives_eq _ _ _ _ Ht); lra).
  eapply gives_eq; [apply IHForall2, add_scaled_correct; eauto | lra].
Qed.

Definition mixes (M : list (list bigQ)) rows := map (fun m => mix m rows Nil) M.

Lemma mixes_correct M rows z u :
  all_give rows z u -> all_give (mixes M rows) z (apply (real_matrix M) u).
Proof.
  intros H. induction M; constructor; auto.
  eapply gives_eq; [apply mix_correct; [eauto | reflexivity] | lra].
Qed.

(** The form that reads z_i. *)
Fixpoint unit (i : nat) : row :=
  match i with O => Cons (embed A Rat.one) Nil | S i => Skip (unit i) end.

Lemma skipn_tl i (z : vector) : skipn (S i) z = skipn i (tl z).
Proof. now destruct z, i. Qed.

Lemma tl_skipn i (z : vector) : tl (skipn i z) = skipn (S i) z.
Proof.
  revert z; induction i; intros z; [now destruct z|].
  now rewrite skipn_tl, IHi, <- skipn_tl.
Qed.

Lemma unit_correct i z : gives (unit i) z (hd 0 (skipn i z)).
Proof.
  revert z; induction i; intros z.
  - exists (real Rat.one), 0. repeat split; auto with holds. to_reals. simpl. lra.
  - rewrite skipn_tl. apply IHi.
Qed.

Definition units (start count : nat) := map unit (seq start count).

Lemma units_correct z u : forall start rest,
  skipn start z = u ++ rest -> all_give (units start (length u)) z u.
Proof.
  induction u; intros start rest H; constructor.
  - generalize (unit_correct start z). now rewrite H.
  - apply (IHu _ rest). now rewrite <- tl_skipn, H.
Qed.

Lemma skipn_prefix (a b : vector) : skipn (length a) (a ++ b) = b.
Proof. now induction a. Qed.

Inductive piece := Product (a b : row) | Square (k : number A) (g : row).

Definition worth (p : piece) (z : vector) (q : R) :=
  match p with
  | Product a b => exists s t, gives a z s /\ gives b z t /\ q = s * t
  | Square k g => exists c s, holds k c /\ gives g z s /\ q = c * s * s
  end.

Fixpoint sums (form : list piece) (z : vector) (q : R) : Prop :=
  match form with
  | [] => q = 0
  | p :: form => exists s t, worth p z s /\ sums form z t /\ q = s + t
  end.

Lemma sums_eq form z s t : sums form z s -> s = t -> sums form z t.
Proof. now intros ? <-. Qed.

Lemma sums_app f g z s t : sums f z s -> sums g z t -> sums (f ++ g) z (s + t).
Proof.
  intros F G. revert s F. induction f; simpl.
  - intros s ->. now rewrite Rplus_0_l.
  - intros s (u & v & ? & ? & ->). exists u, (v + t). repeat split; auto. lra.
Qed.

Definition product (k : bigQ) (a b : row) := Product (add_scaled k a Nil) b.

Lemma sums_product k a b form z s t q :
  gives a z s -> gives b z t -> sums form z q ->
  sums (product k a b :: form) z (real k * s * t + q).
Proof.
  intros. exists ((real k * s + 0) * t), q. repeat split; auto; [|lra].
  exists (real k * s + 0), t. repeat split; auto. now apply add_scaled_correct.
Qed.

(** k u' v *)
Fixpoint inner (k : bigQ) (us vs : list row) : list piece :=
  match us, vs with
  | a :: us, b :: vs => product k a b :: inner k us vs
  | _, _ => []
  end.

Lemma inner_correct k us vs z u v :
  all_give us z u -> all_give vs z v -> sums (inner k us vs) z (real k * dot u v).
Proof.
  intros H. revert vs v. induction H; intros vs v []; try (simpl; lra).
  eapply sums_eq; [apply sums_product; eauto | simpl; lra].
Qed.

(** k u' M u *)
Definition form (k : bigQ) M (us : list row) := inner k us (mixes M us).

Lemma form_correct k M us z u : all_give us z u ->
  sums (form k M us) z (real k * quadratic (real_matrix M) u).
Proof. intros. apply inner_correct; auto using mixes_correct. Qed.

Fixpoint row_of (l : list bigQ) : row :=
  match l with
  | [] => Nil
  | q :: l => if Rat.is_zero q then Skip (row_of l) else Cons (embed A q) (row_of l)
  end.

Lemma row_of_correct l z : gives (row_of l) z (dot (reals l) z).
Proof.
  revert z; induction l as [|q l IH]; intros z; [reflexivity|].
  unfold reals; simpl map; simpl row_of. rewrite dot_cons. destruct Rat.is_zero eqn:E.
  - to_reals. apply (gives_eq _ _ _ _ (IH _)). fold reals. nra.
  - exists (real q), (dot (reals l) (tl z)). auto with holds.
Qed.

Fixpoint evaluate (r : row) (z : list bigQ) : number A :=
  match r, z with
  | Skip r, _ :: z => evaluate r z
  | Cons a r, q :: z =>
    if Rat.is_zero q then evaluate r z else add (mul a (embed A q)) (evaluate r z)
  | _, _ => embed A Rat.zero
  end.

Lemma evaluate_correct r z t : gives r (reals z) t -> holds (evaluate r z) t.
Proof.
  assert (Z : holds (embed A Rat.zero) 0) by (rewrite <- real_zero; auto with holds).
  revert z t; induction r; intros [|q z] t H;
    try (apply gives_nil in H); try (now rewrite H); simpl; auto.
  destruct H as (c & s & ? & ? & ->). simpl in *.
  destruct Rat.is_zero eqn:E; auto with holds.
  to_reals. rewrite E, Rmult_0_r, Rplus_0_l. auto.
Qed.
End Rows.

Arguments row : clear implicits.
Arguments piece : clear implicits.

(** Tests v' M v <= bound, in doubles and then exactly. Applied to M alone, it
    converts M once for many tests. *)
Definition form_at_most (M : list (list bigQ)) :=
  let rows : list (row doubles) := map row_of M in
  fun v bound =>
    positive (sub (embed doubles bound) (evaluate (mix v rows Nil) v))
    or_else Rat.leb (Rat.quadratic M v) bound.

Lemma form_at_most_correct M v bound : form_at_most M v bound = true ->
  quadratic (real_matrix M) (reals v) <= real bound.
Proof.
  unfold form_at_most. generalize doubles; intros A [H|H]%or_else_elim.
  - apply positive_correct
      with (x := real bound - (quadratic (real_matrix M) (reals v) + 0)) in H; [lra|].
    apply sub_correct; auto with holds. apply evaluate_correct, mix_correct; [|easy].
    clear. induction M; constructor; auto using row_of_correct.
  - to_reals. now rewrite <- real_quadratic.
Qed.
Global Opaque form_at_most.
