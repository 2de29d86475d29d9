(** * Condition 6: the range of a signal on the ellipsoid *)

From Certified Require Export Guards.

Definition output_ranges (L : Exact.loop) :=
  map (fun n => activation_range (Exact.kind n)) (Exact.neurons L).

Lemma output_ranges_correct (L : Exact.loop) x :
  Forall2 maybe_within (output_ranges L) (outputs L x).
Proof.
  unfold outputs, output_ranges; simpl neurons. rewrite <- (app_nil_l (map _ _)).
  generalize (Forall2_nil maybe_within). generalize (@nil R), (@nil (option bounds)).
  induction (Exact.neurons L) as [|n ns IH]; simpl; intros s bs H; [now rewrite app_nil_r|].
  change (?b :: ?l) with ([b] ++ l). rewrite app_assoc.
  apply IH, Forall2_snoc; auto using activation_range_correct.
Qed.

(** How far the enclosure b can move either way and stay in the range. *)
Definition room (r : Exact.range) (b : bounds) :=
  Rat.min (Rat.sub (fst b) (Exact.least r)) (Rat.sub (Exact.most r) (snd b)).

Lemma room_correct r b x y : within b x -> Rabs (y - x) <= real (room r b) ->
  real (Exact.least r) <= y <= real (Exact.most r).
Proof. unfold within, room. to_reals. rewrite Rabs_between. by_cases; lra. Qed.

Section Ranges.
Variables (L : Exact.loop) (E : Exact.ellipsoid) (w : witness).
Variables (test : guard) (s0 : list bounds).

Definition check_range (r : Exact.range) (how : range_witness) :=
  let f := Exact.quantity r in
  match how with
  | ByInverse =>
    match dot_partial (Exact.on_s f) (output_ranges L) with
    | Some b => test (Exact.on_x f) (room r (shift
        (Rat.add (Rat.dot (Exact.on_x f) (Exact.center E)) (Exact.offset f)) b))
    | None => false
    end
  | ByMultipliers radius mu =>
    Rat.leb Rat.zero radius &&
    Rat.leb radius (room r (eval_bounds f (Exact.center E) s0)) &&
    check_dissipation L (sectors w) mu (H_rows w) (fun A X ds =>
      let u := linear_row X f ds in
      product minus_one u u :: form (Rat.mul radius radius) (Exact.shape E) X)
  end.

Lemma check_range_correct r how x : check_range r how = true ->
  is_state L (center E) -> is_state L x -> V E x <= 1 ->
  (forall f, within (eval_bounds f (Exact.center E) s0) (signal L (center E) f)) ->
  sound_at test (minus x (center E)) ->
  (forall mu, nonnegative mu = true ->
     facts_hold L (map real_split (splits_of (sectors w) mu (H_rows w))) (center E) x) ->
  real (Exact.least r) <= signal L x (Exact.quantity r) <= real (Exact.most r).
Proof.
  intros H C X HV S0 T F. assert (N : length x = length (center E)) by congruence.
  unfold check_range in H. set (f := Exact.quantity r) in *. destruct how as [|radius mu].
  - pose proof (dot_partial_correct (Exact.on_s f) _ _ (output_ranges_correct L x)) as B.
    destruct dot_partial; [|easy]. apply T in H.
    eapply room_correct; [apply shift_correct, B | eapply Rle_trans; [|exact H]].
    right. f_equal. rewrite dot_minus, real_add, real_dot by auto.
    unfold signal, eval, linear; simpl. lra.
  - apply andb_prop in H as [H D]. to_reals.
    apply check_dissipation_correct with (cost := fun e ds => Rsqr (linear f e ds))
      (budget := fun e => Rsqr (real radius) * quadratic (shape E) e) in D as [M D].
    2: { intros. eapply sums_eq.
         - apply sums_product; eauto using linear_row_correct, form_correct.
         - unfold minus_one, Rsqr. to_reals. simpl. lra. }
    pose proof (dissipation _ _ _ _ _ _ D C X (F _ M)) as B. cbv beta in B.
    rewrite <- signal_minus in B by auto. fold (V E x) in B.
    eapply room_correct; [apply (S0 f)|].
    eapply Rle_trans; [|eassumption]. rewrite <- (Rabs_pos_eq (real radius)) by auto.
    apply Rsqr_le_abs_0. eapply Rle_trans; [exact B|].
    pose proof (Rle_0_sqr (real radius)). nra.
Qed.
End Ranges.
