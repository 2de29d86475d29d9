(** * From a test to each word of an audit's statement, for a graph

    Each [..._proof] turns a test that Coq can run into a statement of
    RefutationStatement.v. docs/audit.md gives the argument. *)

From Certified Require Export RefutationLimits Claims RefutationForms RefutationStatement.

Definition check_state (G : Exact.graph) (E : Exact.ellipsoid) (x : list bigQ) :=
  has_size (order G) x && Rat.leb (snd (V_bounds E (map point x))) Rat.one.

Lemma inside_proof (G : Exact.graph) (E : Exact.ellipsoid) x :
  check_state G E x = true -> inside G E (reals x).
Proof.
  unfold check_state, has_size. generalize (V_bounds_correct E _ _ (boxed_point x)). intros.
  to_reals. split; [|lra]. unfold is_state. now rewrite reals_length, order_correct.
Qed.

(** ** Invariance *)

Lemma stable_is_invariant start G E rate floor :
  stable_from start G E rate floor -> is_invariant G E.
Proof. intros H x d [? ?] ?. split; now apply H. Qed.

Theorem fence_proof (G : Exact.graph) (E : Exact.ellipsoid) factor ds :
  is_undisturbed G && Rat.leb Rat.zero factor && check_fence G E Rat.one factor ds = true ->
  is_invariant G E.
Proof.
  intros [[Calm%is_undisturbed_correct F]%andb_prop H]%andb_prop x d [X ?] _.
  rewrite step_undisturbed by auto. split; [apply successor_is_state|].
  eapply check_fence_correct in H; eauto. to_reals. nra.
Qed.

Theorem leaves_proof (G : Exact.graph) (E : Exact.ellipsoid) x :
  is_undisturbed G && check_state G E x &&
  follow G (map point x) 1 (fun ys => Rat.ltb Rat.one (fst (V_bounds E ys))) = true ->
  leaves G E (reals x).
Proof.
  intros [[Calm%is_undisturbed_correct I%inside_proof]%andb_prop Out]%andb_prop. split; auto.
  exists []. rewrite step_undisturbed by auto. split; [now apply nothing_disturbs|].
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Out) as (ys & Y%(V_bounds_correct E) & ?).
  revert Y. change (orbit G (reals x) 1) with (successor G (reals x)). to_reals. lra.
Qed.

Lemma leaves_refutes G E x : leaves G E x -> ~ is_invariant G E.
Proof. intros (X & d & D & Out) H. destruct (H x d X D). lra. Qed.

(** ** Attraction *)

Definition starts (G : loop) (E : ellipsoid) (start : vector -> Prop) :=
  forall x, inside G E x -> start x.

Lemma starts_anywhere G E : starts G E (fun _ => True).
Proof. easy. Qed.

Lemma starts_inside G E : starts G E (fun x => V E x <= 1).
Proof. now intros x []. Qed.

Lemma starts_covered G E outer : covers_ellipsoid G outer E -> starts G E (fun x => V outer x <= 1).
Proof. intros H x []. auto. Qed.

Theorem attracted_proof start (G : Exact.graph) (E outer : Exact.ellipsoid) rate floor :
  stable_from start G outer rate (real floor) -> starts G E start ->
  check_state G E (Exact.center outer) && Rat.is_zero floor = true -> is_attracted G E.
Proof.
  intros H S [C%inside_proof Z]%andb_prop. eexists. split; [exact C|].
  intros x X. apply (convergence_exact _ _ _ _ _ H Z); [apply X | auto].
Qed.

Definition check_tolerance (G : Exact.graph) (E outer : Exact.ellipsoid) floor tolerance :=
  check_state G E (Exact.center outer) && Rat.ltb Rat.zero floor && Rat.leb Rat.zero tolerance &&
  check_narrower (order G) (Rat.mul Rat.two floor) (Exact.shape E) tolerance (Exact.shape outer).

Lemma settling_is_attracted_within tolerance start (G : Exact.graph) (E outer : Exact.ellipsoid)
    rate floor :
  stable_from start G outer rate (real floor) ->
  (forall x d, inside G E x -> admissible G d -> 0 < real floor ->
   exists K, forall k, (K <= k)%nat -> V outer (trajectory G d x k) <= real floor + real floor) ->
  check_tolerance G E outer floor tolerance = true -> is_attracted_within (real tolerance) G E.
Proof.
  intros H Settles [[[C%inside_proof F%ltb_correct]%andb_prop T]%andb_prop N]%andb_prop.
  rewrite real_zero in F. eexists. split; [exact C|]. intros x d X D.
  destruct (Settles x d X D F) as (K & HK). exists K. intros k Near%HK.
  apply check_narrower_correct with (e := minus (trajectory G d x k) (center outer)) in N.
  - unfold V in Near. simpl in *. to_reals. nra.
  - rewrite minus_length, (trajectory_is_state _ _ _ _ _ d x k H (proj1 X)), <- order_correct.
    destruct C as [C _]. unfold is_state in C. simpl in *. lia.
Qed.

Theorem attracted_within_proof tolerance start (G : Exact.graph) (E outer : Exact.ellipsoid)
    rate floor :
  stable_from start G outer rate (real floor) -> starts G E start ->
  check_tolerance G E outer floor tolerance = true -> is_attracted_within (real tolerance) G E.
Proof.
  intros H S. apply (settling_is_attracted_within _ _ _ _ _ _ _ H). intros x d X D.
  exact (settles _ _ _ _ _ x d _ H (proj1 X) D (S x X)).
Qed.

(** ** Domains

    The first premise is what lowering a model proves of its conditions. *)

Theorem defined_proof global (G : Exact.graph) (E outer : ellipsoid) rate floor ranges conditions :
  (forall x d : vector, all_defined (nodes G) x (opening G d) -> all_hold (conditions x d)) ->
  proved global G outer rate floor ranges -> starts G E (starts_in global outer) ->
  regionally_defined G E conditions.
Proof.
  intros Follow [_ _ Defined] Starts x d X D Inside. apply Follow, (Defined x d X D), Starts.
  now split.
Qed.

(** ** Traps *)

Theorem basin_proof start (G : Exact.graph) (T : Exact.ellipsoid) rate floor x k :
  stable_from start G T rate floor -> starts G T start -> is_state G (reals x) ->
  is_undisturbed G &&
  follow G (map point x) k (fun ys => Rat.leb (snd (V_bounds T ys)) Rat.one) = true ->
  limit_below G (reals x) T floor.
Proof.
  intros H S X%(orbit_is_state _ _ k) [Calm%is_undisturbed_correct B]%andb_prop.
  apply limit_below_earlier with k.
  assert (I : inside G T (orbit G (reals x) k)).
  { destruct (follow_correct _ _ _ _ (boxed_point x) _ B) as (ys & ?%(V_bounds_correct T) & ?).
    to_reals. split; auto; lra. }
  apply limit_below_often; auto. intros eps N Eps.
  destruct (settles _ _ _ _ _ _ (fun _ => []) _ H X (fun _ => nothing_disturbs G Calm) (S _ I) Eps)
    as (K & HK).
  exists (K + N)%nat. rewrite <- (trajectory_undisturbed G Calm (fun _ => [])). split; [|apply HK]; lia.
Qed.

Theorem cycle_proof (G : Exact.graph) (T : Exact.ellipsoid) level box period x k :
  is_state G (reals x) ->
  follow G (map point x) k (fun ys => lies_in ys box) &&
  follow G box (S period) (fun ys => lies_in ys box) &&
  Rat.leb (snd (V_bounds T box)) level = true ->
  limit_below G (reals x) T (real level).
Proof.
  intros X%(orbit_is_state _ _ k) [[Enters Returns]%andb_prop B]%andb_prop.
  apply limit_below_earlier with k, limit_below_often; auto. intros eps N Eps.
  exists (N * S period)%nat. split; [nia|]. set (y := orbit G (reals x) k).
  enough (I : boxed box (orbit G y (N * S period))).
  { apply (V_bounds_correct T) in I. to_reals. lra. }
  induction N as [|N IH].
  { destruct (follow_correct _ _ _ _ (boxed_point x) _ Enters) as (ys & Y & In).
    exact (lies_in_correct _ _ In _ Y). }
  change (S N * S period)%nat with (S period + N * S period)%nat. rewrite <- orbit_add.
  destruct (follow_correct _ _ _ _ IH _ Returns) as (ys & Y & In).
  exact (lies_in_correct _ _ In _ Y).
Qed.

Theorem escape_proof (G : Exact.graph) (T : Exact.ellipsoid) factor ds x k :
  is_state G (reals x) ->
  is_undisturbed G && Rat.ltb Rat.one factor && check_fence G T (Rat.neg Rat.one) factor ds &&
  follow G (map point x) k (fun ys => Rat.ltb Rat.one (fst (V_bounds T ys))) = true ->
  forall c, is_state G c -> ~ converges G (reals x) c.
Proof.
  intros X%(orbit_is_state _ _ k)
    [[[Calm%is_undisturbed_correct F]%andb_prop H]%andb_prop B]%andb_prop c C Limit.
  destruct (follow_correct _ _ _ _ (boxed_point x) _ B) as (ys & Out%(V_bounds_correct T) & ?).
  apply (converges_tends _ _ _ Calm), (tends_later _ _ _ k) in Limit. revert c C Limit.
  apply no_limit with T (real factor); auto; try (to_reals; lra).
  intros y Y. eapply check_fence_correct in H; eauto. to_reals. lra.
Qed.

(** ** Refuting attraction *)

Lemma diverges_proof G E x :
  inside G E x -> (forall c, is_state G c -> ~ converges G x c) -> never_arrives G E x.
Proof. intros X H. split; auto. intros c [C _]. auto. Qed.

Theorem elsewhere_proof (G : Exact.graph) (E T : Exact.ellipsoid) level tau x :
  inside G E x -> limit_below G x T (real level) ->
  is_undisturbed G && check_apart (order G) T level E Rat.one tau = true ->
  never_arrives G E x.
Proof.
  intros X H [Calm%is_undisturbed_correct A]%andb_prop. split; auto.
  intros c [C I] Limit%converges_tends; auto.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto; [now rewrite <- order_correct | now to_reals].
Qed.

Theorem part_ways_proof (G : Exact.graph) E (T : Exact.ellipsoid) a (U : Exact.ellipsoid) b
    tau x y :
  inside G E x -> inside G E y -> limit_below G x T (real a) -> limit_below G y U (real b) ->
  is_undisturbed G && check_apart (order G) T a U b tau = true -> part_ways G E x y.
Proof.
  intros X Y HT HU [Calm%is_undisturbed_correct A]%andb_prop. split; [|split]; auto.
  intros c C ?%converges_tends ?%converges_tends; auto.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto. now rewrite <- order_correct.
Qed.

Lemma never_arrives_refutes G E x : never_arrives G E x -> ~ is_attracted G E.
Proof. intros [X H] (c & C & All). apply (H c); auto. Qed.

Lemma part_ways_refutes G E x y : part_ways G E x y -> ~ is_attracted G E.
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
