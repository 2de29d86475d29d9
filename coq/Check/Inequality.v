(** * Condition 3: the matrix inequality

    Rebuilds F and the facts from the loop and the sectors, as [sweep] does over
    the reals, and tests the resulting form. *)

From Certified Require Export Disturbances Witness.

Record exact_term := Term { exact_gain : bigQ; lambda : bigQ; exact_H : list bigQ }.
Definition exact_split := (bigQ * list exact_term)%type.

Definition real_term t :=
  {| gain := real (exact_gain t); multiplier := real (lambda t); H_row := reals (exact_H t) |}.
Definition real_split (p : exact_split) :=
  {| slope := real (fst p); terms := map real_term (snd p) |}.

(** Deals the multipliers and the rows of H out to the terms. *)
Fixpoint terms_of (theta : bigQ) (ks : list knot) ms (Hs : list (list bigQ)) :=
  match ks with
  | [] => if Rat.is_zero theta then [] else [Term theta (hd Rat.zero ms) []]
  | k :: ks =>
    Term (knot_gain k) (hd Rat.zero ms) (hd [] Hs) :: terms_of theta ks (tl ms) (tl Hs)
  end.

Fixpoint splits_of (ss : list sector) ms Hs : list exact_split :=
  match ss with
  | [] => []
  | s :: ss =>
    let ts := terms_of (theta s) (knots s) ms Hs in
    (sector_slope s, ts)
    :: splits_of ss (skipn (length ts) ms) (skipn (length (knots s)) Hs)
  end.

Definition minus_one := Rat.neg Rat.one.

Section Rebuild.
Context {A : arithmetic}.
Variable X : list (row A).

Definition linear_row (f : Exact.affine) (ds : list (row A)) :=
  mix (Exact.on_x f) X (mix (Exact.on_s f) ds Nil).

(** The terms' variables start at [place]. *)
Fixpoint response_row (slope : bigQ) (v pending : row A) ts (place : nat) :=
  match ts with
  | [] => add_scaled slope v pending
  | t :: ts =>
    add_scaled (Rat.neg (exact_gain t)) (unit place)
               (response_row slope v pending ts (S place))
  end.

Fixpoint facts (v : row A) ts (place : nat) :=
  match ts with
  | [] => []
  | t :: ts =>
    product (Rat.neg (Rat.mul Rat.two (lambda t))) (unit place)
            (add_scaled minus_one (unit place) (mix (exact_H t) X v))
    :: facts v ts (S place)
  end.

Fixpoint sweep_rows ys (ps : list exact_split) ds (place : nat) (pending : row A) :=
  match ys, ps with
  | (y, last) :: ys, (slope, ts) :: ps =>
    let v := linear_row y ds in
    let d := response_row slope v pending ts place in
    let later := sweep_rows ys ps (if last : bool then ds ++ [d] else ds)
                            (length ts + place)%nat (if last then Nil else d) in
    (fst later, facts v ts place ++ snd later)
  | _, _ => (ds, [])
  end.

Definition change_rows (fs : list Exact.affine) ds := map (fun f => linear_row f ds) fs.

Variables (z e : vector).
Hypothesis X_correct : all_give X z e.

Lemma linear_row_correct f rows ds :
  all_give rows z ds -> gives (linear_row f rows) z (linear f e ds).
Proof.
  intros H. apply mix_correct; auto.
  eapply gives_eq; [apply mix_correct; [eauto | reflexivity] | simpl; lra].
Qed.

Lemma change_rows_correct fs rows ds :
  all_give rows z ds -> all_give (change_rows fs rows) z (changes (map real_affine fs) e ds).
Proof.
  intros H. unfold changes. rewrite map_map. apply Forall2_maps. auto using linear_row_correct.
Qed.

Lemma response_row_correct m r v earlier pending ts : gives r z v -> gives earlier z pending ->
  forall place, gives (response_row m r earlier ts place) z
                      (response (real_split (m, ts)) v (skipn place z) + pending).
Proof.
  intros H Pending. unfold response. induction ts; intros place; cbn [response_row].
  - eapply gives_eq; [apply add_scaled_correct; eauto | simpl; lra].
  - eapply gives_eq; [apply add_scaled_correct; [apply unit_correct | apply IHts]|].
    cbn [real_split terms map slope fst snd]. rewrite dot_cons, tl_skipn.
    cbn [gain real_term]. to_reals. lra.
Qed.

Lemma facts_correct r v ts : gives r z v -> forall place,
  sums (facts r ts place) z (- supply e v (map real_term ts) (skipn place z)).
Proof.
  intros H. induction ts; intros place; [simpl; lra|]. eapply sums_eq.
  - apply sums_product; [apply unit_correct | | apply IHts].
    apply add_scaled_correct; [apply unit_correct | apply mix_correct; eauto].
  - cbn [map supply real_term multiplier H_row]. rewrite tl_skipn.
    unfold minus_one. to_reals. simpl. lra.
Qed.

Lemma skipn_twice k place : skipn k (skipn place z) = skipn (k + place) z.
Proof.
  induction k; auto. now rewrite <- tl_skipn, IHk, tl_skipn.
Qed.

Lemma sweep_rows_correct ys : forall ps rows ds place earlier pending,
  all_give rows z ds -> gives earlier z pending ->
  let exact := sweep (real_operands ys) (map real_split ps) e ds (skipn place z) pending in
  all_give (fst (sweep_rows ys ps rows place earlier)) z (fst exact) /\
  sums (snd (sweep_rows ys ps rows place earlier)) z (- snd exact).
Proof.
  induction ys as [|[y last] ys IH]; intros [|[m ts] ps] rows ds place earlier pending H Pending;
    try (simpl; split; auto; lra).
  pose proof (linear_row_correct y _ _ H) as V.
  pose proof (response_row_correct m _ _ _ _ ts V Pending place) as Change.
  destruct last; [destruct (IH ps _ _ (length ts + place)%nat Nil 0
                              (Forall2_snoc _ _ _ _ _ H Change) eq_refl) as [D S]
                 | destruct (IH ps _ _ (length ts + place)%nat _ _ H Change) as [D S]].
  all: simpl; rewrite length_map, skipn_twice, Ropp_plus_distr.
  all: split; auto using sums_app, facts_correct.
Qed.
End Rebuild.

(** [slack A X ds] is the budget less the cost, given the rows of e and of ds. The disturbances
    have the deviations [rs], and the first multipliers. *)
Definition check_supplied (rs : list bigQ) (G : Exact.graph) ss ms Hs
    (slack : forall A, list (row A) -> list (row A) -> list (piece A)) :=
  let ps := splits_of ss (skipn (length rs) ms) Hs in
  let count := (length rs + length (flat_map snd ps))%nat in
  has_size count ms && nonnegative ms &&
  definite (order G + count) (fun A =>
    let X := units 0 (order G) in
    let swept := sweep_rows X (operands (Exact.nodes G)) ps (disturbance_rows rs (order G))
                            (length rs + order G) Nil in
    slack A X (fst swept) ++ disturbance_facts rs ms (order G) ++ snd swept).

Lemma check_supplied_correct rs (G : Exact.graph) ss ms Hs slack cost budget moved :
  check_supplied rs G ss ms Hs slack = true -> dominated (reals rs) moved ->
  (forall A X rows z e ds, all_give X z e -> all_give rows z ds ->
     sums (slack A X rows) z (budget e - cost e ds)) ->
  nonnegative ms = true /\ 0 <= real (supplied rs ms) /\
  dissipates moved G (map real_split (splits_of ss (skipn (length rs) ms) Hs)) cost
             (fun e => budget e + real (supplied rs ms)).
Proof.
  intros [[_ N]%andb_prop D]%andb_prop Near S. pose proof (drawn_supplied _ _ _ Near N) as Drawn.
  split; [exact N | split; [lra|]]. intros e w E exact.
  unfold is_state in E. rewrite order_correct in E. rewrite <- E in D.
  apply definite_correct with (z := e ++ moved ++ w)
    (q := budget e - cost e (fst exact) + (drawn rs ms moved + - snd exact)) in D as [D _].
  - lra.
  - intros A. pose proof (@units_correct A (e ++ moved ++ w) e 0 _ eq_refl) as X.
    destruct (@disturbance_rows_correct A (e ++ moved ++ w) w _ ms _ _ Near (skipn_prefix e _))
      as (Rows & Facts & Later).
    destruct (sweep_rows_correct _ _ _ X (operands (Exact.nodes G))
                (splits_of ss (skipn (length rs) ms) Hs) _ _ (length rs + length e) Nil 0 Rows eq_refl)
      as [Ds Q].
    rewrite Later, <- real_operands_correct in Ds, Q. repeat apply sums_app; auto.
Qed.

(** With no disturbance. *)
Definition check_dissipation := check_supplied [].

Lemma check_dissipation_correct (G : Exact.graph) ss ms Hs slack cost budget :
  check_dissipation G ss ms Hs slack = true ->
  (forall A X rows z e ds, all_give X z e -> all_give rows z ds ->
     sums (slack A X rows) z (budget e - cost e ds)) ->
  nonnegative ms = true /\ dissipates [] G (map real_split (splits_of ss ms Hs)) cost budget.
Proof.
  intros H S.
  destruct (check_supplied_correct _ _ _ _ _ _ cost budget [] H (Forall2_nil _) S) as (N & _ & D).
  split; [exact N|]. intros e w E. specialize (D e w E). cbn [supplied length skipn] in D.
  now rewrite real_zero, Rplus_0_r in D.
Qed.
