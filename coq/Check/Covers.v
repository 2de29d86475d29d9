(** * Condition 7: sets that lie inside the ellipsoid *)

From Certified Require Export Inequality.

(** ** By the S-procedure, as a form in (x - center, 1) *)

Section Rows.
Context {A : arithmetic}.
Variable one : row A.

(** The rows of e + d. *)
Fixpoint moved (X : list (row A)) (d : list bigQ) :=
  match X, d with
  | x :: X, q :: d => add_scaled q one x :: moved X d
  | _, _ => []
  end.

(** - sum_i d_i (x_i - low_i) (high_i - x_i) *)
Fixpoint walls (xs : list (row A)) (box : list (bigQ * bigQ)) (ds : list bigQ) :=
  match xs, box with
  | x :: xs, (l, h) :: box =>
    product (hd Rat.zero ds) (add_scaled (Rat.neg l) one x) (add_scaled (Rat.neg h) one x)
    :: walls xs box (tl ds)
  | _, _ => []
  end.

Variable z : vector.
Hypothesis one_correct : gives one z 1.

Lemma moved_correct c : forall X x d, all_give X z (minus x (reals c)) ->
  all_give (moved X (Rat.minus c d)) z (minus (firstn (length c) x) (reals d)).
Proof.
  induction c; intros X [|x0 x] [|q d] H; inversion_clear H; simpl; constructor.
  - eapply gives_eq; [apply add_scaled_correct; eauto | to_reals; lra].
  - now apply IHc.
Qed.

Lemma restored_correct c : forall X x, length x = length c ->
  all_give X z (minus x (reals c)) -> all_give (moved X c) z x.
Proof.
  induction c; intros X [|x0 x] N H; try easy; inversion_clear H; simpl; constructor.
  - eapply gives_eq; [apply add_scaled_correct; eauto | lra].
  - apply IHc; auto.
Qed.
End Rows.

Fixpoint wall_sum (x : vector) (box : list (bigQ * bigQ)) ds :=
  match x, box with
  | xi :: x, (l, h) :: box =>
    real (hd Rat.zero ds) * (xi - real l) * (xi - real h) + wall_sum x box (tl ds)
  | _, _ => 0
  end.

Lemma walls_correct A (one : row A) z xs x : gives one z 1 -> all_give xs z x ->
  forall box ds, sums (walls one xs box ds) z (wall_sum x box ds).
Proof.
  intros O H. induction H; intros [|[lo hi] box] ds; try reflexivity.
  eapply sums_eq; [apply sums_product; try apply add_scaled_correct; eauto|].
  simpl. to_reals. lra.
Qed.

Lemma wall_sum_sign box : forall x ds,
  in_box (real_box box) x -> nonnegative ds = true -> wall_sum x box ds <= 0.
Proof.
  induction box as [|[l h] box IH]; intros x ds B D;
    inversion_clear B as [|? y ? ? Side Rest]; simpl in *; [lra|].
  generalize (nonnegative_hd _ D) (IH _ _ Rest (nonnegative_tl _ D)).
  assert ((y - real l) * (y - real h) <= 0) by nra. nra.
Qed.

(** Is 1 - V + extra positive definite? *)
Definition check_inside (E : Exact.ellipsoid)
    (extra : forall A, row A -> list (row A) -> list (piece A)) :=
  let n := length (Exact.center E) in
  definite (S n) (fun A =>
    let X := units 0 n in
    product Rat.one (unit n) (unit n) :: form minus_one (Exact.shape E) X ++ extra A (unit n) X).

Lemma check_inside_correct (E : Exact.ellipsoid) extra x q :
  check_inside E extra = true -> length x = length (Exact.center E) -> q <= 0 ->
  (forall A one X z, gives one z 1 -> all_give X z (minus x (center E)) ->
     sums (extra A one X) z q) ->
  V E x <= 1.
Proof.
  intros H N Q S. set (e := minus x (center E)) in *.
  assert (Le : length e = length (Exact.center E)).
  { unfold e; simpl. rewrite minus_length, reals_length. lia. }
  apply definite_correct with (z := e ++ [1]) (q := 1 - V E x + q) in H as [H _]; [lra|].
  intros A. rewrite <- Le. pose proof (@units_correct A (e ++ [1]) e 0 _ eq_refl).
  pose proof (@unit_correct A (length e) (e ++ [1])) as O. rewrite skipn_prefix in O.
  eapply sums_eq; [apply sums_product, sums_app; eauto using form_correct|].
  unfold minus_one, V. fold e. to_reals. simpl. lra.
Qed.

Definition check_ellipsoid (G : Exact.graph) (E inner : Exact.ellipsoid) (tau : bigQ) :=
  has_size (order G) (Exact.center E) && has_size (order G) (Exact.center inner) &&
  is_square (order G) (Exact.shape inner) && Rat.leb Rat.zero tau &&
  check_inside E (fun A one X => product (Rat.neg tau) one one ::
    form tau (Exact.shape inner) (moved one X (Rat.minus (Exact.center E) (Exact.center inner)))).

Theorem check_ellipsoid_correct G E inner tau :
  check_ellipsoid G E inner tau = true -> covers_ellipsoid G E inner.
Proof.
  unfold check_ellipsoid, has_size. intros [H D]%andb_prop x X I.
  unfold is_state in X. rewrite order_correct in X. to_reals.
  apply (check_inside_correct _ _ _ (real tau * (V inner x - 1)) D); [congruence | nra |].
  intros A one rows z O R. eapply sums_eq.
  - apply sums_product, form_correct, moved_correct; eauto.
  - rewrite firstn_all2 by lia. unfold V; simpl. to_reals. lra.
Qed.

(** ** By convexity, from the vertices *)

Definition convex (n : nat) (K : vector -> Prop) :=
  forall a b t, length a = n -> length b = n -> 0 <= t <= 1 -> K a -> K b ->
  K (plus (scale (1 - t) a) (scale t b)).

Lemma ellipsoid_convex n E : semidefinite n (shape E) -> length (center E) = n ->
  convex n (fun x => V E x <= 1).
Proof.
  intros P C a b t La Lb T Va Vb. unfold V in *. set (c := center E) in *. clearbody c.
  replace (minus _ c) with (plus (scale (1 - t) (minus a c)) (scale t (minus b c))).
  - assert (D := semidefinite_mix n _ 1 (minus a c) (-1) (minus b c) P).
    rewrite !minus_length in D. specialize (D ltac:(lia) ltac:(lia)).
    rewrite quadratic_mix. assert (0 <= (1 - t) * t) by nra. nra.
  - rewrite <- La in Lb. clear - Lb. revert b c Lb.
    induction a; intros [|] [|] ?; try easy; simpl. f_equal; auto; lra.
Qed.

Fixpoint all_vertices (test : list bigQ -> bool) (box : list (bigQ * bigQ)) : bool :=
  match box with
  | [] => test []
  | (l, h) :: box =>
    if all_vertices (fun v => test (l :: v)) box
    then Rat.eqb l h or_else all_vertices (fun v => test (h :: v)) box else false
  end.

Lemma all_vertices_correct box : forall test (K : vector -> Prop) x, all_vertices test box = true ->
  (forall v, test v = true -> K (reals v)) -> convex (length box) K ->
  in_box (real_box box) x -> K x.
Proof.
  induction box as [|[l h] box IH]; intros test K x H T C B; inversion_clear B as [|? y ? v Y Bv].
  { apply (T [] H). }
  assert (Face : forall q, all_vertices (fun v => test (q :: v)) box = true -> K (real q :: v)).
  { intros q Q. apply (IH _ (fun v => K (real q :: v)) v Q); auto.
    - intros u. apply (T (q :: u)).
    - intros a b t La Lb Ht Ka Kb. replace (real q) with ((1 - t) * real q + t * real q) by lra.
      apply (C (real q :: a) (real q :: b)); simpl; auto. }
  simpl in H, Y. destruct all_vertices eqn:Low in H; [|easy].
  destruct (Req_dec y (real l)) as [->|N]; auto.
  apply or_else_elim in H as [H|H]; [to_reals; lra|].
  pose (t := (y - real l) / (real h - real l)).
  assert (t * (real h - real l) = y - real l) by (unfold t; field; lra).
  apply Forall2_same_length in Bv. unfold real_box in Bv. rewrite length_map in Bv.
  replace (y :: v) with (plus (scale (1 - t) (real l :: v)) (scale t (real h :: v))).
  - apply C; simpl; auto. nra.
  - simpl. f_equal; [lra|]. generalize t. clear. induction v; intros; simpl; f_equal; auto; lra.
Qed.

Definition check_box (E : Exact.ellipsoid) box (multipliers : option (list bigQ)) :=
  let n := length (Exact.center E) in
  has_size n box && forallb (fun side => Rat.leb (fst side) (snd side)) box &&
  match multipliers with
  | Some ds => has_size n ds && nonnegative ds &&
    check_inside E (fun A one X => walls one (moved one X (Exact.center E)) box ds)
  | None =>
    let at_most := form_at_most (Exact.shape E) in
    if Nat.leb (length (filter (fun side => Rat.ltb (fst side) (snd side)) box)) 12
    then definite_matrix n (Exact.shape E) &&
         all_vertices (fun v => at_most (Rat.minus v (Exact.center E)) Rat.one) box
    else false
  end.

Theorem check_box_correct E box multipliers :
  check_box E box multipliers = true -> covers_box E (real_box box).
Proof.
  intros [[N%Nat.eqb_eq _]%andb_prop H]%andb_prop x B.
  assert (X := Forall2_same_length _ _ _ B). unfold real_box in X. rewrite length_map in X.
  destruct multipliers as [ds|].
  - apply andb_prop in H as [[_ D]%andb_prop H].
    apply (check_inside_correct _ _ _ (wall_sum x box ds) H);
      [congruence | now apply wall_sum_sign |].
    intros. apply walls_correct, restored_correct; auto. congruence.
  - cbv zeta in H. destruct Nat.leb; [|easy].
    apply andb_prop in H as [P%definite_matrix_correct%definite_semidefinite H].
    apply (all_vertices_correct _ _ (fun x => V E x <= 1) x H); auto.
    + intros v F%form_at_most_correct. now rewrite reals_minus, real_one in F.
    + rewrite N. apply ellipsoid_convex; auto. apply reals_length.
Qed.
