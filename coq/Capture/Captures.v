(** * All that a Certificate.v with a capture needs beside Certificates.v *)

From Coq Require Export Floats Uint63.
From Certified Require Export Trees Starts Envelopes Replay.
From Certified Require Import Certificates.
Local Open Scope R_scope.

Lemma trajectory_later L d x0 first k :
  trajectory L d x0 (first + k) = trajectory L (fun j => d (first + j)%nat) (trajectory L d x0 first) k.
Proof.
  induction k as [|k IH]; [now rewrite Nat.add_0_r|]. rewrite Nat.add_succ_r. simpl. now rewrite IH.
Qed.

Lemma stays_below inner L E rate floor level x0 d j k : stable_from inner L E rate floor ->
  (forall x, V E x <= 1 -> inner x) -> is_state L x0 -> admissible L d -> (j <= k)%nat ->
  V E (trajectory L d x0 j) <= level <= 1 -> V E (trajectory L d x0 k) <= level + floor.
Proof.
  intros Stable Inner X0 D Later Below. replace k with (j + (k - j))%nat by lia. rewrite trajectory_later.
  assert (X := trajectory_is_state _ _ _ _ _ d x0 j Stable X0). destruct Stable as [C _ _ P Rate _ Decay].
  eapply Rle_trans; [apply Decay; [exact X | intros i; apply D | apply Inner; lra]|].
  assert (0 <= V E (trajectory L d x0 j)).
  { apply (definite_semidefinite _ _ P). now rewrite minus_length, X, C, Nat.min_id. }
  assert (Power : rate ^ (k - j) <= 1 ^ (k - j)) by (apply pow_incr; lra). rewrite pow1 in Power. nra.
Qed.

Section Model.
Context {L : loop} {signals z : vector -> vector -> vector}.
Context {conditions : vector -> vector -> list Prop} {low : lowering}.
Hypothesis lowers : lowers_to L signals z conditions low.
Context {global : bool} {E : Exact.ellipsoid} {rate floor : R} {ranges : list signal_range}.
Context {sets : list start_set} {steps : N} {envelope : list stage}.
Context {w : cover} {others : nat} {run : nat -> verdict}.

Theorem capture_proof : stable_from (starts_in global E) L E rate floor ->
  ranges_hold L E signals (real_ranges ranges) -> regionally_defined L E conditions ->
  check_cover (graph_of low) E ranges sets envelope w = Accepted ->
  run = replay (graph_of low) (signal_rows low) E steps envelope w (S others) ->
  all_shares run (S others) ->
  let start x := in_sets x (center E) sets in
  (captured start L E steps /\ always_from start L steps (fun x _ => V E x <= real (level w) + floor)) /\
  defined_along start L conditions /\
  forall after bounds, In (after, bounds) envelope -> ranges_from start L after signals (real_ranges bounds).
Proof.
  destruct lowers as [-> -> _ Conditions]. intros Stable In_range Defined Checked -> Flown start.
  assert (Holds : forall x0 d, is_state (graph_of low) x0 -> admissible (graph_of low) d -> start x0 ->
    forall k, holds_at (graph_of low) (signal_rows low) E steps envelope w
                (fun x d => all_hold (conditions x d)) x0 d k).
  { apply (cover_sound _ _ _ ranges sets _ _ w others); auto. intros x d X D Inside. repeat split.
    - now apply Stable.
    - now apply Defined.
    - apply Forall_forall. intros [i [least most]] Listed. apply (In_range i); auto.
      exact (in_map (fun r : nat * _ => (fst r, real_side (snd r))) _ _ Listed). }
  split; [split | split; [|intros after bounds Listed]]; intros x0 d k X0 D Start Late;
    destruct (Holds x0 d X0 D Start k) as (Inside & Fine & Stages).
  - now apply Inside.
  - destruct (Inside Late) as (_ & j & Earlier & Below).
    apply (stays_below _ _ _ _ _ _ _ _ j _ Stable); auto. now destruct global.
  - exact Fine.
  - intros i least most ([j [l h]] & [= <- <- <-] & Bound)%in_map_iff.
    specialize (Stages _ Listed Late). rewrite Forall_forall in Stages. exact (Stages _ Bound).
Qed.

Lemma defined_inside : defined_from (starts_in global E) L conditions -> regionally_defined L E conditions.
Proof. intros Defined x d X D Inside. apply Defined; auto. now destruct global. Qed.
End Model.

(** ** What holds from the ellipsoid holds from a captured start, later *)

Section Later.
Context {inner start : vector -> Prop} {L : loop} {E : ellipsoid} {rate floor : R} {steps : N}.
Hypotheses (stable : stable_from inner L E rate floor) (capture : captured start L E steps).

(** The rest of a captured trajectory is one from the ellipsoid. *)
Lemma continues x0 d : is_state L x0 -> admissible L d -> start x0 ->
  exists x d', is_state L x /\ admissible L d' /\ V E x <= 1 /\
  forall k, (N.to_nat steps <= k)%nat ->
    trajectory L d x0 k = trajectory L d' x (k - N.to_nat steps) /\ d k = d' (k - N.to_nat steps)%nat.
Proof.
  intros X0 D Start. exists (trajectory L d x0 (N.to_nat steps)), (fun j => d (N.to_nat steps + j)%nat).
  split; [now apply (trajectory_is_state _ _ _ _ _ _ _ _ stable)|]. split; [intros k; apply D|].
  split; [now apply capture|]. intros k Late. rewrite <- trajectory_later.
  now replace (N.to_nat steps + _)%nat with k by lia.
Qed.

Theorem after_capture after holds :
  always_from (fun x => V E x <= 1) L after holds -> always_from start L (steps + after) holds.
Proof.
  intros Always x0 d k X0 D Start Late.
  destruct (continues x0 d X0 D Start) as (x & d' & X & D' & Inside & Same).
  destruct (Same k) as [-> ->]; [lia|]. apply Always; auto. lia.
Qed.

Theorem captured_converges : (forall x, is_state L x -> V E x <= 1 -> converges L x (center E)) ->
  forall x0, is_state L x0 -> start x0 -> converges L x0 (center E).
Proof.
  intros Converges x0 X0 Start d D i eps Eps.
  destruct (continues x0 d X0 D Start) as (x & d' & X & D' & Inside & Same).
  destruct (Converges x X Inside d' D' i eps Eps) as (K & Near). exists (N.to_nat steps + K)%nat.
  intros k Late. destruct (Same k) as [-> _]; [lia|]. apply Near. lia.
Qed.
End Later.
