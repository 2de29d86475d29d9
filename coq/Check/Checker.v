(** * The checker

    [check] tests conditions 1 to 6 of docs/certificates.md, and
    [check_sound] turns its answer into the claim. *)

From Certified Require Export Ranges Reaches.

Definition fits (G : Exact.graph) (f : Exact.affine) :=
  has_size (order G) (Exact.on_x f) &&
  Nat.leb (length (Exact.on_s f)) (length (Exact.disturbance_ranges G) + length (Exact.nodes G)).

(** No row of the model is cut short by [dot]. Soundness does not need this. *)
Definition well_formed (G : Exact.graph) (w : witness) :=
  forallb (fits G) (Exact.next G ++ map fst (operands (Exact.nodes G))) &&
  has_size (length (flat_map knots (sectors w))) (H_rows w) &&
  forallb (has_size (order G)) (H_rows w).

(** ** Condition 5: the floor *)

Fixpoint residual (moved : list bounds) (c : list bigQ) :=
  match moved, c with
  | b :: moved, q :: c => magnitude (shift (Rat.neg q) b) :: residual moved c
  | _, _ => []
  end.

Definition check_floor (E : Exact.ellipsoid) (moved : list bounds) rate0 rate floor push :=
  let r := residual moved (Exact.center E) in
  let spare := Rat.sub (Rat.mul (Rat.sub Rat.one rate) floor) (Rat.mul rate (Rat.div push rate0)) in
  let budget := Rat.mul (Rat.sub rate rate0) spare in
  Rat.ltb Rat.zero rate0 && Rat.leb rate0 rate && Rat.ltb rate Rat.one &&
  Rat.leb Rat.zero floor && Rat.leb floor Rat.one && Rat.leb Rat.zero spare &&
  form_at_most (map (map Rat.abs) (Exact.shape E)) r (Rat.div budget rate).

Lemma check_floor_correct (E : Exact.ellipsoid) moved r0 rate floor push :
  check_floor E moved r0 rate floor push = true ->
  let left := spare (real r0) (real rate) (real floor) (real push) in
  (0 < real r0 <= real rate /\ real rate < 1) /\ 0 <= real floor <= 1 /\ 0 <= left /\
  forall x, Forall2 within moved x -> real rate * V E x <= (real rate - real r0) * left.
Proof.
  intros [H B%form_at_most_correct]%andb_prop. unfold spare. to_reals. repeat split; auto. intros x W.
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
  | Disturbances | Sizes | Positive_P | Domain | Floor | Inverse_bound | Guards | Sectors
  | Frame | Envelope | Start_sets | Landings
  | Pairs | Inequality | Ranges | Box | Inner_ellipsoid | H2_bound | Estimation_error
  | Next_link | Settled_ranges.

Inductive verdict := Accepted | Fails (c : condition).

Notation "'require' c 'as' name ; rest" := (if c then rest else Fails name)
  (at level 200, c at level 99, right associativity).

Definition check (global : bool) (G : Exact.graph) (E : Exact.ellipsoid)
    (rate floor : bigQ) (ranges : list Exact.range)
    (w : witness) (hows : list range_witness) : verdict :=
  let n := order G in
  let P := Exact.shape E in
  let c := Exact.center E in
  let box := Exact.disturbance_ranges G in
  let rs := deviations_of G w in
  require is_inhabited box as Disturbances;
  require well_formed G w && has_size n c as Sizes;
  require definite_matrix n P as Positive_P;
  match fire_bounds (Exact.nodes G) c (references box rs) with None => Fails Domain | Some at_c =>
  require check_floor E (next_bounds G c (snd at_c)) (rate0 w) rate floor
                      (supplied rs (multipliers w)) as Floor;
  require check_inverse n P (inverse_bound w) as Inverse_bound;
  let test := on_ellipsoid n (inverse_bound w) in
  let region := if global then None else inverse_bound w in
  require check_guards (on_ellipsoid n region) (Exact.nodes G) (fst at_c) (sectors w) (H_rows w) &&
          check_ybars n region rs (Exact.nodes G) at_c (sectors w) as Guards;
  let bands := bands_of (Exact.nodes G) (fst at_c) (sectors w) in
  require check_bands [] (fst bands) && snd bands as Sectors;
  require check_pairs G c (snd at_c) (pairs w) as Pairs;
  require check_lmi G P w as Inequality;
  require all2 (check_range G E w test (snd at_c)) ranges hows as Ranges;
  Accepted end.

Lemma require_elim (c : bool) name rest :
  (require c as name; rest) = Accepted -> c = true /\ rest = Accepted.
Proof. now destruct c. Qed.

Definition starts_in (global : bool) (E : ellipsoid) : vector -> Prop :=
  if global then fun _ => True else fun x => V E x <= 1.

Record proved global (G : Exact.graph) (E : ellipsoid) rate floor ranges : Prop := {
  proved_stable : stable_from (starts_in global E) G E (real rate) (real floor);
  proved_ranges : forall x d, is_state G x -> is_disturbance G d -> V E x <= 1 ->
    Forall (in_range G x d) ranges;
  proved_defined : forall x d, is_state G x -> is_disturbance G d -> starts_in global E x ->
    all_defined (nodes G) x (opening G d) }.

Theorem check_sound global G E rate floor ranges w hows :
  check global G E rate floor ranges w hows = Accepted -> proved global G E rate floor ranges.
Proof.
  unfold check; cbv zeta. intros H.
  apply require_elim in H as [Inhabited%is_inhabited_correct H].
  apply require_elim in H as [[_ C%Nat.eqb_eq]%andb_prop H].
  apply require_elim in H as [P%definite_matrix_correct H].
  destruct fire_bounds as [at_c|] eqn:At; [|discriminate H].
  apply require_elim in H as [(Rates & Small & Spare & Paid)%check_floor_correct H].
  apply require_elim in H as [S H].
  apply require_elim in H as [[Guarded Reached]%andb_prop H].
  apply require_elim in H as [[B Products]%andb_prop H].
  apply require_elim in H as [Paired H].
  apply require_elim in H as [Lmi H]. apply require_elim in H as [R _].
  apply check_bands_correct in B; auto.
  assert (Hc : is_state G (center E)).
  { unfold is_state. rewrite order_correct. simpl. now rewrite reals_length. }
  assert (T : forall x, is_state G x -> V E x <= 1 ->
    bounded_by (order G) (inverse_bound w) (minus x (center E))).
  { intros x X. apply (check_inverse_correct _ _ _ _ S).
    now rewrite minus_length, X, Hc, Nat.min_id, order_correct. }
  assert (Each : forall x d, is_state G x -> is_disturbance G d -> starts_in global E x ->
    all_defined (nodes G) x d /\ (V E x <= 1 -> Forall (in_range G x d) ranges) /\
    exists d0, compared G E (splits_with G w (multipliers w)) (real (rate0 w)) (real rate) (real floor)
                 (real (supplied (deviations_of G w) (multipliers w))) (pair_supply G (pairs w)) x d d0).
  { intros x d X D Start. assert (Same : length x = length (center E)) by congruence.
    destruct (references_correct _ _ (in_box_within _ _ D) (multipliers w)) as (d0 & Alike & D0 & Near).
    destruct (fire_bounds_correct _ _ _ _ _ At D0) as [Operands Outputs].
    pose proof (fun f => eval_bounds_correct f (Exact.center E) _ _ Outputs) as Signals.
    assert (Count : length d = length (Exact.disturbance_ranges G))
      by (rewrite (disturbance_length _ _ D); apply length_map).
    pose proof (check_pairs_correct _ _ _ x d d0 Count (eq_trans (eq_sym Alike) Count) Same Signals
                  _ Paired) as Shared.
    assert (Bounded : bounded_by (order G) (if global then None else inverse_bound w)
                        (minus x (center E))) by (destruct global; [exact I | now apply T]).
    assert (Facts : forall mu, nonnegative mu = true ->
      all_defined (nodes G) x d /\ facts_hold G (splits_with G w mu) (center E) d0 x d).
    { intros mu Mu.
      apply (check_guards_correct _ _ _ Same (bounded_sound _ _ _ Bounded) _ _ _ _ _ d d0 Guarded B
               Products (nonnegative_skipn _ _ Mu) Alike Operands).
      unfold is_state in X, Hc. rewrite order_correct in X, Hc.
      exact (check_ybars_correct _ _ _ _ _ _ _ _ _ _ Reached X Hc Bounded Alike Near B Products
               Operands Outputs). }
    split; [now apply (Facts []) | split].
    - intros Inside. apply all2_correct in R.
      induction R as [|r how ? ? Holds _ IH]; constructor; [|exact IH].
      apply (check_range_correct _ _ _ _ _ _ _ _ _ d0 Holds); auto using bounded_sound.
      intros mu Mu. now apply Facts.
    - destruct (check_lmi_correct _ _ _ _ Lmi Near) as (M & Push & Falls).
      exists d0. split; auto; [now apply Facts|]. apply Paid.
      unfold successor_under; simpl next. rewrite map_map. apply Forall2_maps, Signals. }
  rewrite <- order_correct in P. split.
  - eapply (general_theorem G E _ _ _ _ _ _ _ Inhabited Hc P Rates Small); [destruct global; auto|].
    intros x d X D Start. exact (proj2 (proj2 (Each x d X D Start))).
  - intros x d X D Inside. apply Each; auto. now destruct global.
  - intros x d X D Start. rewrite opening_disturbance by exact D. now apply Each.
Qed.
