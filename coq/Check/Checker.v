(** * The checker

    [check] tests conditions 1 to 6 of docs/certificates.md, and
    [check_correct] turns its answer into the claim. *)

From Certified Require Export Ranges.

Definition fits (n seen : nat) (f : Exact.affine) :=
  has_size n (Exact.on_x f) && Nat.leb (length (Exact.on_s f)) seen.

Fixpoint neurons_fit (n seen : nat) (ns : list Exact.neuron) :=
  match ns with
  | [] => true
  | first :: ns => fits n seen (Exact.input first) && neurons_fit n (S seen) ns
  end.

(** No row of the model is cut short by [dot]. Soundness does not need this. *)
Definition well_formed (L : Exact.loop) (w : witness) :=
  forallb (fits (states L) (length (Exact.neurons L))) (Exact.next L) &&
  neurons_fit (states L) 0 (Exact.neurons L) &&
  has_size (length (flat_map knots (sectors w))) (H_rows w) &&
  forallb (has_size (states L)) (H_rows w).

(** ** Condition 5: the floor *)

Fixpoint residual (moved : list bounds) (c : list bigQ) :=
  match moved, c with
  | b :: moved, q :: c => magnitude (shift (Rat.neg q) b) :: residual moved c
  | _, _ => []
  end.

Definition check_floor (E : Exact.ellipsoid) (moved : list bounds) rate0 rate floor :=
  let r := residual moved (Exact.center E) in
  let budget := Rat.mul (Rat.sub rate rate0) (Rat.mul (Rat.sub Rat.one rate) floor) in
  Rat.ltb Rat.zero rate0 && Rat.leb rate0 rate && Rat.ltb rate Rat.one &&
  Rat.leb Rat.zero floor && Rat.leb floor Rat.one &&
  form_at_most (map (map Rat.abs) (Exact.shape E)) r (Rat.div budget rate).

Lemma check_floor_correct (E : Exact.ellipsoid) moved x r0 rate floor :
  check_floor E moved r0 rate floor = true -> Forall2 within moved x ->
  (0 < real r0 <= real rate /\ real rate < 1) /\ 0 <= real floor <= 1 /\
  real rate * V E x <= (real rate - real r0) * ((1 - real rate) * real floor).
Proof.
  intros [H B%form_at_most_correct]%andb_prop W. to_reals. repeat split; auto.
  apply Rmult_le_reg_r with (/ real rate); [apply Rinv_0_lt_compat; lra|].
  replace (real rate * _ * _) with (V E x) by (field; lra).
  eapply Rle_trans; [|exact B]. replace (real_matrix _) with (map (map Rabs) (shape E)).
  - apply quadratic_dominated. simpl. generalize (Exact.center E). clear - W.
    induction W; intros [|q c]; constructor; [|apply IHW].
    apply magnitude_correct. unfold Rminus. rewrite <- real_neg. now apply shift_correct.
  - simpl. unfold real_matrix, reals. rewrite !map_map. apply map_ext. intros row.
    rewrite !map_map. apply map_ext. intros. now to_reals.
Qed.

(** ** All conditions *)

Inductive condition :=
  | Sizes | Positive_P | Domain | Floor | Inverse_bound | Guards | Sectors | Inequality | Ranges
  | Box | Inner_ellipsoid | H2_bound.

Inductive verdict := Accepted | Fails (c : condition).

Notation "'require' c 'as' name ; rest" := (if c then rest else Fails name)
  (at level 200, c at level 99, right associativity).

Definition check (global : bool) (L : Exact.loop) (E : Exact.ellipsoid)
    (rate floor : bigQ) (ranges : list Exact.range)
    (w : witness) (hows : list range_witness) : verdict :=
  let n := states L in
  let P := Exact.shape E in
  let c := Exact.center E in
  require well_formed L w && has_size n c as Sizes;
  require definite_matrix n P as Positive_P;
  match neuron_bounds L c with None => Fails Domain | Some at_c =>
  require check_floor E (next_bounds L c (snd at_c)) (rate0 w) rate floor as Floor;
  require check_inverse n P (inverse_bound w) as Inverse_bound;
  let test := on_ellipsoid n (inverse_bound w) in
  require check_guards (if global then everywhere else test)
            (Exact.neurons L) (fst at_c) (sectors w) (H_rows w) [] as Guards;
  require check_bands [] (bands_of (Exact.neurons L) (fst at_c) (sectors w)) as Sectors;
  require check_lmi L P w as Inequality;
  require all2 (check_range L E w test (snd at_c)) ranges hows as Ranges;
  Accepted end.

Lemma require_elim (c : bool) name rest :
  (require c as name; rest) = Accepted -> c = true /\ rest = Accepted.
Proof. now destruct c. Qed.

Theorem check_correct global L E rate floor ranges w hows :
  check global L E rate floor ranges w hows = Accepted ->
  (if global then globally_stable else regionally_stable) L E (real rate) (real floor)
  /\ ranges_hold L E (real_ranges ranges).
Proof.
  unfold check; cbv zeta. intros H.
  apply require_elim in H as [[_ C%Nat.eqb_eq]%andb_prop H].
  apply require_elim in H as [P%definite_matrix_correct H].
  destruct neuron_bounds as [at_c|] eqn:At; [|discriminate H].
  apply require_elim in H as [F H]. apply require_elim in H as [S H].
  apply require_elim in H as [G H]. apply require_elim in H as [B H].
  apply require_elim in H as [[M I]%check_lmi_correct H]. apply require_elim in H as [R _].
  apply check_bands_correct in B; auto.
  destruct (check_floor_correct _ _ _ _ _ _ F (next_bounds_correct _ _ _ At)) as (F1 & F2 & F3).
  assert (Hc : is_state L (center E)).
  { unfold is_state. rewrite states_correct. simpl. now rewrite reals_length. }
  assert (T : forall x, is_state L x -> V E x <= 1 ->
    sound_at (on_ellipsoid (states L) (inverse_bound w)) (minus x (center E))).
  { intros x X. apply (on_ellipsoid_sound _ _ _ _ S).
    now rewrite minus_length, X, Hc, Nat.min_id, states_correct. }
  assert (Facts : forall x, is_state L x -> global = true \/ V E x <= 1 ->
    forall mu, nonnegative mu = true ->
    facts_hold L (map real_split (splits_of (sectors w) mu (H_rows w))) (center E) x).
  { intros x X D mu Mu.
    assert (Sound : sound_at
      (if global then everywhere else on_ellipsoid (states L) (inverse_bound w))
      (minus x (center E))).
    { destruct global; [apply everywhere_sound | apply T; auto; now destruct D]. }
    eapply check_guards_correct; try exact G;
      solve [assumption | congruence | exact (input_bounds_correct _ _ _ At) | constructor]. }
  rewrite <- states_correct in P. split.
  - destruct global; eapply general_theorem; eauto.
  - intros r' x (r & <- & Hr)%in_map_iff X HV. apply all2_correct in R.
    induction R as [|r0 how ? ? R0 _ IH]; [easy|]. destruct Hr as [-> | Hr]; auto.
    apply (check_range_correct _ _ _ _ _ _ _ _ R0); auto. exact (signal_bounds_correct _ _ _ At).
Qed.
