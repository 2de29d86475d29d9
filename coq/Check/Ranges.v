(** * Condition 6: the range of a signal on the ellipsoid *)

From Certified Require Export Guards Pairs.

Definition node_range (n : node Exact.affine) :=
  match n with Apply f _ => activation_range f | Multiply _ _ => None end.

Definition output_ranges (G : Exact.graph) := map node_range (Exact.nodes G).

Lemma output_ranges_after (G : Exact.graph) x : forall s bs, Forall2 maybe_within bs s ->
  Forall2 maybe_within (bs ++ output_ranges G) (outputs_under G x s).
Proof.
  unfold outputs_under, output_ranges; simpl nodes.
  induction (Exact.nodes G) as [|n ns IH]; simpl; intros s bs H; [now rewrite app_nil_r|].
  change (?b :: ?l) with ([b] ++ l). rewrite app_assoc.
  apply IH, Forall2_snoc; auto. destruct n; [apply activation_range_correct | exact I].
Qed.

Lemma output_ranges_correct (G : Exact.graph) x :
  Forall2 maybe_within (output_ranges G) (outputs G x).
Proof. exact (output_ranges_after G x [] [] (Forall2_nil _)). Qed.

Definition all_ranges (G : Exact.graph) := map Some (Exact.disturbance_ranges G) ++ output_ranges G.

Lemma all_ranges_correct (G : Exact.graph) x d : is_disturbance G d ->
  Forall2 maybe_within (all_ranges G) (outputs_under G x d).
Proof. intros D%in_box_within. apply output_ranges_after. induction D; constructor; auto. Qed.

Definition in_range (G : graph) (x d : vector) (r : Exact.range) :=
  real (Exact.least r) <= signal_under G x d (Exact.quantity r) <= real (Exact.most r).

(** How far the enclosure b can move either way and stay in the range. *)
Definition room (r : Exact.range) (b : bounds) :=
  Rat.min (Rat.sub (fst b) (Exact.least r)) (Rat.sub (Exact.most r) (snd b)).

Lemma room_correct r b x y : within b x -> Rabs (y - x) <= real (room r b) ->
  real (Exact.least r) <= y <= real (Exact.most r).
Proof. unfold within, room. to_reals. rewrite Rabs_between. by_cases; lra. Qed.

Section Ranges.
Variables (G : Exact.graph) (E : Exact.ellipsoid) (w : witness).
Variables (test : guard) (s0 : list bounds).

Definition check_radius (r : Exact.range) radius mu weight :=
  let f := Exact.quantity r in
  let level := Rat.sub (Rat.mul radius radius) (supplied (deviations_of G w) mu) in
  Rat.leb Rat.zero radius && Rat.leb Rat.zero weight && Rat.leb Rat.zero level &&
  Rat.leb radius (room r (eval_bounds f (Exact.center E) s0)) &&
  check_supplied (deviations_of G w) G (sectors w) mu (H_rows w) (fun A X ds =>
    let u := linear_row X f ds in
    product minus_one u u :: form level (Exact.shape E) X ++ pair_facts G X ds weight (pairs w)).

Definition check_range (r : Exact.range) (how : range_witness) :=
  let f := Exact.quantity r in
  match how with
  | ByInverse =>
    match dot_partial (Exact.on_s f) (all_ranges G) with
    | Some b => test (Exact.on_x f) (room r (shift
        (Rat.add (Rat.dot (Exact.on_x f) (Exact.center E)) (Exact.offset f)) b))
    | None => false
    end
  | ByMultipliers radius mu => check_radius r radius mu Rat.zero
  | ByPairs radius mu weight => check_radius r radius mu weight
  end.

Lemma check_range_correct r how x d d0 : check_range r how = true ->
  is_state G (center E) -> is_state G x -> V E x <= 1 -> is_disturbance G d ->
  length d = length d0 -> dominated (reals (deviations_of G w)) (minus d d0) ->
  (forall f, within (eval_bounds f (Exact.center E) s0) (signal_under G (center E) d0 f)) ->
  sound_at test (minus x (center E)) ->
  (forall mu, nonnegative mu = true -> facts_hold G (splits_with G w mu) (center E) d0 x d) ->
  0 <= pair_supply G (pairs w) (minus x (center E))
                   (minus (outputs_under G x d) (outputs_under G (center E) d0)) ->
  in_range G x d r.
Proof.
  unfold in_range. intros H C X HV Allowed Same Near S0 T F Shared.
  assert (N : length x = length (center E)) by congruence.
  unfold check_range in H. set (f := Exact.quantity r) in *.
  enough (By : forall radius mu weight, check_radius r radius mu weight = true ->
                 real (Exact.least r) <= signal_under G x d f <= real (Exact.most r)).
  - destruct how; [|exact (By _ _ _ H) ..].
    pose proof (dot_partial_correct (Exact.on_s f) _ _ (all_ranges_correct G x d Allowed)) as B.
    destruct dot_partial; [|easy]. apply T in H.
    eapply room_correct; [apply shift_correct, B | eapply Rle_trans; [|exact H]].
    right. f_equal. rewrite dot_minus, real_add, real_dot by auto.
    unfold signal_under, eval, linear; simpl. lra.
  - clear H. intros radius mu weight [H D]%andb_prop. fold f in H, D.
    set (level := Rat.sub _ _) in H, D.
    assert (Level : real level + real (supplied (deviations_of G w) mu) = Rsqr (real radius))
      by (unfold level, Rsqr; rewrite real_sub, real_mul; lra).
    clearbody level. to_reals.
    apply check_supplied_correct with (moved := minus d d0)
      (cost := fun e ds => Rsqr (linear f e ds) + real weight * pair_supply G (pairs w) e ds)
      (budget := fun e => real level * quadratic (shape E) e) in D as (M & _ & D); [|exact Near|].
    2: { intros. eapply sums_eq.
         - apply sums_product; eauto using linear_row_correct.
           apply sums_app; [apply form_correct | apply pair_facts_correct]; eauto.
         - unfold minus_one, Rsqr. to_reals. simpl. lra. }
    pose proof (dissipation _ _ _ _ _ _ _ _ D C X (F _ M)) as B. cbv beta in B.
    rewrite <- signal_minus in B by auto. fold (V E x) in B.
    eapply room_correct; [apply (S0 f)|].
    eapply Rle_trans; [|eassumption]. rewrite <- (Rabs_pos_eq (real radius)) by auto.
    apply Rsqr_le_abs_0. nra.
Qed.
End Ranges.
