(** * All that an audit's Certificate.v needs

    Each [..._proof] turns a test that Coq can run into a statement of
    RefutationStatement.v. docs/audit.md gives the argument. *)

From Certified Require Export Proofs RefutationForms RefutationLimits.
From Certified Require Export RefutationStatement.

(** Leaves the computation to the kernel, which runs it once, at [Qed]. *)
Ltac run_test := vm_cast_no_check (eq_refl true).

Definition check_state (L : Exact.loop) (E : Exact.ellipsoid) (x : list bigQ) :=
  has_size (states L) x && Rat.leb (snd (V_bounds E (map point x))) Rat.one.

Lemma inside_proof (L : Exact.loop) (E : Exact.ellipsoid) x :
  check_state L E x = true -> inside L E (reals x).
Proof.
  unfold check_state, has_size. generalize (V_bounds_correct E _ _ (boxed_point x)). intros.
  to_reals. split; [|lra]. unfold is_state. now rewrite reals_length, states_correct.
Qed.

(** ** Invariance *)

Lemma stable_is_invariant start L E rate floor :
  stable_from start L E rate floor -> is_invariant L E.
Proof. intros H x [? ?]. split; [apply step_is_state | now apply H]. Qed.

Theorem fence_proof (L : Exact.loop) (E : Exact.ellipsoid) factor ds :
  Rat.leb Rat.zero factor && check_fence L E Rat.one factor ds = true -> is_invariant L E.
Proof.
  intros [F H]%andb_prop x [X ?]. split; [apply step_is_state|].
  eapply check_fence_correct in H; eauto. to_reals. nra.
Qed.

Theorem leaves_proof (L : Exact.loop) (E : Exact.ellipsoid) x :
  check_state L E x &&
  follow L (map point x) 1 (fun ys => Rat.ltb Rat.one (fst (V_bounds E ys))) = true ->
  leaves L E (reals x).
Proof.
  intros [I%inside_proof Out]%andb_prop. split; auto.
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Out) as (ys & Y%(V_bounds_correct E) & ?).
  revert Y. change (trajectory L (reals x) 1) with (step L (reals x)). to_reals. lra.
Qed.

Lemma leaves_refutes L E x : leaves L E x -> ~ is_invariant L E.
Proof. intros [X Out] H. destruct (H x X). lra. Qed.

(** ** Attraction *)

Definition starts (L : loop) (E : ellipsoid) (start : vector -> Prop) :=
  forall x, inside L E x -> start x.

Lemma starts_anywhere L E : starts L E (fun _ => True).
Proof. easy. Qed.

Lemma starts_inside L E : starts L E (fun x => V E x <= 1).
Proof. now intros x []. Qed.

Lemma starts_covered L E outer : covers_ellipsoid L outer E -> starts L E (fun x => V outer x <= 1).
Proof. intros H x []. auto. Qed.

Theorem attracted_proof start (L : Exact.loop) (E outer : Exact.ellipsoid) rate floor :
  stable_from start L outer rate (real floor) -> starts L E start ->
  check_state L E (Exact.center outer) && Rat.is_zero floor = true -> is_attracted L E.
Proof.
  intros H S [C%inside_proof Z]%andb_prop. eexists. split; [exact C|].
  intros x X. apply (convergence_exact _ _ _ _ _ H Z); [apply X | auto].
Qed.

Theorem attracted_within_proof tolerance start (L : Exact.loop) (E outer : Exact.ellipsoid)
    rate floor :
  stable_from start L outer rate (real floor) -> starts L E start ->
  check_state L E (Exact.center outer) && Rat.ltb Rat.zero floor && Rat.leb Rat.zero tolerance &&
  check_narrower (states L) (Rat.mul Rat.two floor) (Exact.shape E) tolerance (Exact.shape outer)
    = true ->
  is_attracted_within (real tolerance) L E.
Proof.
  intros H S [[[C%inside_proof F%ltb_correct]%andb_prop T]%andb_prop N]%andb_prop.
  rewrite real_zero in F. eexists. split; [exact C|]. intros x X.
  destruct (settles _ _ _ _ _ x _ H (proj1 X) (S x X) F) as (K & HK). exists K. intros k Near%HK.
  apply check_narrower_correct with (e := minus (trajectory L x k) (center outer)) in N.
  - unfold V in Near. simpl in *. to_reals. nra.
  - rewrite minus_length, (trajectory_is_state L x k (proj1 X)), <- states_correct.
    destruct C as [C _]. unfold is_state in C. simpl in *. lia.
Qed.

(** ** Traps *)

Theorem basin_proof start (L : Exact.loop) (T : Exact.ellipsoid) rate floor x k :
  stable_from start L T rate floor -> starts L T start -> is_state L (reals x) ->
  follow L (map point x) k (fun ys => Rat.leb (snd (V_bounds T ys)) Rat.one) = true ->
  limit_below L (reals x) T floor.
Proof.
  intros H S X%(trajectory_is_state _ _ k) B. apply limit_below_earlier with k.
  assert (I : inside L T (trajectory L (reals x) k)).
  { destruct (follow_correct _ _ _ _ (boxed_point x) _ B) as (ys & ?%(V_bounds_correct T) & ?).
    to_reals. split; auto; lra. }
  apply limit_below_often; auto. intros eps N Eps.
  destruct (settles _ _ _ _ _ _ _ H X (S _ I) Eps) as (K & HK).
  exists (K + N)%nat. split; [|apply HK]; lia.
Qed.

Theorem cycle_proof (L : Exact.loop) (T : Exact.ellipsoid) level box period x k :
  is_state L (reals x) ->
  follow L (map point x) k (fun ys => lies_in ys box) &&
  follow L box (S period) (fun ys => lies_in ys box) &&
  Rat.leb (snd (V_bounds T box)) level = true ->
  limit_below L (reals x) T (real level).
Proof.
  intros X%(trajectory_is_state _ _ k) [[Enters Returns]%andb_prop B]%andb_prop.
  apply limit_below_earlier with k, limit_below_often; auto. intros eps N Eps.
  exists (N * S period)%nat. split; [nia|]. set (y := trajectory L (reals x) k).
  enough (I : boxed box (trajectory L y (N * S period))).
  { apply (V_bounds_correct T) in I. to_reals. lra. }
  induction N as [|N IH].
  { destruct (follow_correct _ _ _ _ (boxed_point x) _ Enters) as (ys & Y & In).
    exact (lies_in_correct _ _ In _ Y). }
  change (S N * S period)%nat with (S period + N * S period)%nat. rewrite <- trajectory_add.
  destruct (follow_correct _ _ _ _ IH _ Returns) as (ys & Y & In).
  exact (lies_in_correct _ _ In _ Y).
Qed.

Theorem escape_proof (L : Exact.loop) (T : Exact.ellipsoid) factor ds x k :
  is_state L (reals x) ->
  Rat.ltb Rat.one factor && check_fence L T (Rat.neg Rat.one) factor ds &&
  follow L (map point x) k (fun ys => Rat.ltb Rat.one (fst (V_bounds T ys))) = true ->
  forall c, is_state L c -> ~ converges L (reals x) c.
Proof.
  intros X%(trajectory_is_state _ _ k) [[F H]%andb_prop B]%andb_prop c C Limit.
  destruct (follow_correct _ _ _ _ (boxed_point x) _ B) as (ys & Out%(V_bounds_correct T) & ?).
  apply (converges_later _ _ _ k) in Limit. revert c C Limit.
  apply no_limit with T (real factor); auto; try (to_reals; lra).
  intros y Y. eapply check_fence_correct in H; eauto. to_reals. lra.
Qed.

(** ** Refuting attraction *)

Lemma diverges_proof L E x :
  inside L E x -> (forall c, is_state L c -> ~ converges L x c) -> never_arrives L E x.
Proof. intros X H. split; auto. intros c [C _]. auto. Qed.

Theorem elsewhere_proof (L : Exact.loop) (E T : Exact.ellipsoid) level tau x :
  inside L E x -> limit_below L x T (real level) ->
  check_apart (states L) T level E Rat.one tau = true -> never_arrives L E x.
Proof.
  intros X H A. split; auto. intros c [C I] Limit.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto; [now rewrite <- states_correct | now to_reals].
Qed.

Theorem part_ways_proof (L : Exact.loop) E (T : Exact.ellipsoid) a (U : Exact.ellipsoid) b
    tau x y :
  inside L E x -> inside L E y -> limit_below L x T (real a) -> limit_below L y U (real b) ->
  check_apart (states L) T a U b tau = true -> part_ways L E x y.
Proof.
  intros X Y HT HU A. split; [|split]; auto. intros c C ? ?.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto. now rewrite <- states_correct.
Qed.

Lemma never_arrives_refutes L E x : never_arrives L E x -> ~ is_attracted L E.
Proof. intros [X H] (c & C & All). apply (H c); auto. Qed.

Lemma part_ways_refutes L E x y : part_ways L E x y -> ~ is_attracted L E.
Proof. intros (X & Y & H) (c & [C _] & All). apply (H c); auto. Qed.

(** ** Scalings *)

Definition shrunk (s : bigQ) (E : Exact.ellipsoid) :=
  let square := Rat.mul s s in
  Exact.Build_ellipsoid (map (map (fun p => Rat.div p square)) (Exact.shape E)) (Exact.center E).

Lemma shrunk_correct s (E : Exact.ellipsoid) : scaled (real s) E = shrunk s E.
Proof.
  unfold scaled, shrunk, real_ellipsoid, real_matrix, reals; simpl. f_equal.
  rewrite !map_map. apply map_ext. intros row.
  rewrite !map_map. apply map_ext. intros. now to_reals.
Qed.

Lemma as_scaled (P : ellipsoid -> Prop) s (E : Exact.ellipsoid) :
  P (shrunk s E) -> P (scaled (real s) E).
Proof. now rewrite shrunk_correct. Qed.
