(** * All that a generated Certificate.v needs

    The checkers speak of a graph. Here their answers become claims about the
    model as written, through [lowers_to]. *)

From Certified Require Export Claims Lowered Observer.

Theorem lowering_proof q low : low = lowered q -> is_complete low = true ->
  lowers_to (loop_of q) (meaning q all_signals) (meaning q performance_output) (conditions_of q) low.
Proof. intros ->. apply lowered_correct. Qed.

(** The kernel checks, at [Qed], that the two forms of the model are the same. *)
Ltac run_lowering q low :=
  exact_no_check (lowering_proof q low (eq_refl low) (eq_refl true <: is_complete low = true)).

Definition no_signal := Exact.row [] [] Rat.zero.

Definition check_model global (low : lowering) E rate floor (ranges : list (nat * (bigQ * bigQ))) w hows :=
  let rows := signal_rows low in
  let as_row r := Exact.keeps (nth (fst r) rows no_signal) (fst (snd r)) (snd (snd r)) in
  require is_complete low && forallb (fun r => Nat.ltb (fst r) (length rows)) ranges as Sizes;
  check global (graph_of low) E rate floor (map as_row ranges) w hows.

Section Model.
Context {L : loop} {signals z : vector -> vector -> vector}.
Context {conditions : vector -> vector -> list Prop} {low : lowering}.
Hypothesis lowers : lowers_to L signals z conditions low.

Theorem model_proof global E rate floor ranges w hows :
  check_model global low E rate floor ranges w hows = Accepted ->
  stable_from (starts_in global E) L E (real rate) (real floor) /\
  ranges_hold L E signals (real_ranges ranges) /\
  defined_from (starts_in global E) L conditions.
Proof.
  destruct lowers as [-> -> _ Conditions]. intros [_ [Stable In_range Defined]%check_sound]%require_elim.
  split; [exact Stable | split].
  - intros i least most x d ([j [l h]] & [= <- <- <-] & Listed)%in_map_iff X D Inside.
    specialize (In_range x d X D Inside). rewrite Forall_map, Forall_forall in In_range.
    rewrite evaluated_under, map_map by auto. unfold entry.
    replace 0 with (signal_under (graph_of low) x d no_signal)
      by (unfold signal_under, eval, linear; simpl; to_reals; lra).
    rewrite (map_nth (fun f : Exact.affine => signal_under (graph_of low) x d f)).
    exact (In_range _ Listed).
  - intros x d X D Start. now apply Conditions, Defined.
Qed.

Theorem inner_proof E inner tau :
  (require check_ellipsoid (graph_of low) E inner tau as Inner_ellipsoid; Accepted) = Accepted ->
  covers_ellipsoid L E inner.
Proof. destruct lowers as [-> _ _ _]. apply ellipsoid_proof. Qed.

Theorem energy_proof (E : Exact.ellipsoid) delta P2 ss ms :
  (require check_h2 (graph_of low) (Exact.center E) (performance_rows low) delta P2 ss ms
     as H2_bound; Accepted) = Accepted ->
  h2_bounded L z (center E) (real delta).
Proof.
  destruct lowers as [-> _ -> _]. intros [H _]%require_elim. exact (check_h2_correct _ _ _ _ _ _ _ H).
Qed.

(** For any other claim about the loop alone. *)
Lemma as_written (claim : loop -> Prop) : claim (graph_of low) -> claim L.
Proof. now destruct lowers as [-> _ _ _]. Qed.
End Model.

Theorem observer_proof n m q q' output plant observer P rate ss ms :
  (forall z, meaning q performance_output z [] = plant (part 0 n z) (part (n + n) m z)) ->
  (forall z, meaning q' performance_output z [] =
             observer (part n n z) (part (n + n) m z) (output (part 0 n z))) ->
  (require check_observer n m (lowered q) (lowered q') P rate ss ms as Estimation_error; Accepted)
    = Accepted ->
  error_shrinks n m output plant observer (real_matrix P) (real rate).
Proof.
  intros Plant Observer [H _]%require_elim.
  exact (check_observer_correct _ _ _ _ _ _ _ _ _ _ _ Plant Observer H).
Qed.
