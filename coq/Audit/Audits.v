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

(** ** Refuting attraction *)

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
