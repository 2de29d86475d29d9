(** * Condition 6: the range of a signal on the ellipsoid *)

From Certified Require Export Guards Pairs.

Definition node_range (n : node Exact.affine) :=
  match n with Apply f _ => activation_range f | Multiply _ _ => None end.

Definition output_ranges (G : Exact.graph) := map node_range (Exact.nodes G).

Lemma output_ranges_correct (G : Exact.graph) x :
  Forall2 maybe_within (output_ranges G) (outputs G x).
Proof.
  unfold outputs, output_ranges; simpl nodes. rewrite <- (app_nil_l (map node_range _)).
  generalize (Forall2_nil maybe_within). generalize (@nil R), (@nil (option bounds)).
  induction (Exact.nodes G) as [|n ns IH]; simpl; intros s bs H; [now rewrite app_nil_r|].
  change (?b :: ?l) with ([b] ++ l). rewrite app_assoc.
  apply IH, Forall2_snoc; auto. destruct n; [apply activation_range_correct | exact I].
Qed.

Definition in_range (G : graph) (x : vector) (r : Exact.range) :=
  real (Exact.least r) <= signal G x (Exact.quantity r) <= real (Exact.most r).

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
  Rat.leb Rat.zero radius && Rat.leb Rat.zero weight &&
  Rat.leb radius (room r (eval_bounds f (Exact.center E) s0)) &&
  check_dissipation G (sectors w) mu (H_rows w) (fun A X ds =>
    let u := linear_row X f ds in
    product minus_one u u :: form (Rat.mul radius radius) (Exact.shape E) X ++
    pair_facts G X ds weight (pairs w)).

Definition check_range (r : Exact.range) (how : range_witness) :=
  let f := Exact.quantity r in
  match how with
  | ByInverse =>
    match dot_partial (Exact.on_s f) (output_ranges G) with
    | Some b => test (Exact.on_x f) (room r (shift
        (Rat.add (Rat.dot (Exact.on_x f) (Exact.center E)) (Exact.offset f)) b))
    | None => false
    end
  | ByMultipliers radius mu => check_radius r radius mu Rat.zero
  | ByPairs radius mu weight => check_radius r radius mu weight
  end.

Lemma check_range_correct r how x : check_range r how = true ->
  is_state G (center E) -> is_state G x -> V E x <= 1 ->
  (forall f, within (eval_bounds f (Exact.center E) s0) (signal G (center E) f)) ->
  sound_at test (minus x (center E)) ->
  (forall mu, nonnegative mu = true ->
     facts_hold G (map real_split (splits_of (sectors w) mu (H_rows w))) (center E) x) ->
  0 <= pair_supply G (pairs w) (minus x (center E)) (minus (outputs G x) (outputs G (center E))) ->
  in_range G x r.
Proof.
  unfold in_range. intros H C X HV S0 T F Shared. assert (N : length x = length (center E)) by congruence.
  unfold check_range in H. set (f := Exact.quantity r) in *.
  enough (By : forall radius mu weight, check_radius r radius mu weight = true ->
                 real (Exact.least r) <= signal G x f <= real (Exact.most r)).
  - destruct how; [|exact (By _ _ _ H) ..].
    pose proof (dot_partial_correct (Exact.on_s f) _ _ (output_ranges_correct G x)) as B.
    destruct dot_partial; [|easy]. apply T in H.
    eapply room_correct; [apply shift_correct, B | eapply Rle_trans; [|exact H]].
    right. f_equal. rewrite dot_minus, real_add, real_dot by auto.
    unfold signal, eval, linear; simpl. lra.
  - clear H. intros radius mu weight [H D]%andb_prop. fold f in H, D. to_reals.
    apply check_dissipation_correct
      with (cost := fun e ds => Rsqr (linear f e ds) + real weight * pair_supply G (pairs w) e ds)
      (budget := fun e => Rsqr (real radius) * quadratic (shape E) e) in D as [M D].
    2: { intros. eapply sums_eq.
         - apply sums_product; eauto using linear_row_correct.
           apply sums_app; [apply form_correct | apply pair_facts_correct]; eauto.
         - unfold minus_one, Rsqr. to_reals. simpl. lra. }
    pose proof (dissipation _ _ _ _ _ _ D C X (F _ M)) as B. cbv beta in B.
    rewrite <- signal_minus in B by auto. fold (V E x) in B.
    eapply room_correct; [apply (S0 f)|].
    eapply Rle_trans; [|eassumption]. rewrite <- (Rabs_pos_eq (real radius)) by auto.
    apply Rsqr_le_abs_0. pose proof (Rle_0_sqr (real radius)). nra.
Qed.
End Ranges.
