(** * Narrower settled ranges, by one flight from the chain's last ellipsoid

    Every late state is [steps] steps on from some state in that ellipsoid. So the
    bounds at the end of a flight from a box about it hold for good. *)

From Coq Require Import BinNat Nnat Floats.
From Certified Require Import Certificates Floats Trees Starts Flights Chain.
From Certified Require Captures Envelopes.
Local Open Scope R_scope.

(** The signals' bounds after so many steps. *)
Fixpoint bounds_after (F : Flight.flyer) (steps : nat) (z : Flight.zonotope) :=
  match Flight.step F z, steps with
  | None, _ => None
  | Some (_, found), O => Some found
  | Some (z, _), S steps => bounds_after F steps z
  end.

Fixpoint numbered (i : nat) (found : list span) : list exact_range :=
  match found with
  | [] => []
  | (low, high) :: found => (i, (Fl.to_bigQ low, Fl.to_bigQ high)) :: numbered (S i) found
  end.

Lemma numbered_correct found values : encloses found values -> forall i r, In r (numbered i found) ->
  (i <= fst r)%nat /\ real (fst (snd r)) <= entry (fst r - i) values <= real (snd (snd r)).
Proof.
  induction 1 as [|[low high] v found values (_ & _ & Between) _ IH]; intros i r; [easy|].
  intros [<-|[Later Within]%IH].
  - cbn [fst snd]. now rewrite Nat.sub_diag, !Fl.to_bigQ_correct.
  - split; [lia|]. now replace (fst r - i)%nat with (S (fst r - S i)) by lia.
Qed.

Lemma bounds_after_correct {G rows c T kept knots F} (P : Flight.prepare G rows c T kept knots = Some F)
    d x found steps : admissible G d -> forall z k,
  bounds_after F steps z = Some found -> Flight.holds F z (trajectory G d x k) ->
  encloses found (evaluated G (map real_affine rows) (trajectory G d x (k + steps)) (d (k + steps)%nat)).
Proof.
  intros D. induction steps as [|steps IH]; intros z k Flown Holds; cbn [bounds_after] in Flown;
    (destruct (Flight.step F z) as [[z' bounds]|] eqn:Step; [|discriminate Flown]);
    destruct (Flight.step_correct P Step Holds (D k)) as (_ & Holds' & Bounds).
  - injection Flown as <-. now rewrite Nat.add_0_r.
  - rewrite <- Nat.add_succ_comm. exact (IH z' (S k) Flown Holds').
Qed.

(** The last link's P, and the step from which it is reached. *)
Fixpoint last_link (now : N) (P : list (list bigQ)) (links : list link) :=
  match links with [] => (now, P) | l :: links => last_link (now + wait l) (link_shape l) links end.

Record flight := Flight {
  box : list span;
  steps : N;
  frame : list (list bigQ);
  kept : nat;
  tables : list (activation * list float) }.

Definition flown (low : lowering) c (w : flight) : option (list span) :=
  match Flight.prepare (graph_of low) (signal_rows low) c (frame w) (kept w) (tables w) with
  | Some F =>
    match Flight.start F (box w) with Some z => bounds_after F (N.to_nat (steps w)) z | None => None end
  | None => None
  end.

Definition check_flight low (E : Exact.ellipsoid) own links (w : flight) after ranges : verdict :=
  let (now, P) := last_link 0 (Exact.shape E) links in
  require (now + steps w <=? after)%N as Settled_ranges;
  require has_size (order (graph_of low)) (box w) && is_finite_box (box w) &&
          check_inner (Fly 0 0) (box w) (Exact.Build_ellipsoid P (Exact.center E)) as Settled_ranges;
  match flown low (Exact.center E) w with
  | Some found => check_stage (numbered 0 found ++ own) links after ranges
  | None => Fails Settled_ranges
  end.

Section Model.
Context {L : loop} {signals z : vector -> vector -> vector}.
Context {conditions : vector -> vector -> list Prop} {low : lowering}.
Hypothesis lowers : lowers_to L signals z conditions low.

Lemma last_link_captured start c links : forall global P rate floor now,
  let E := real_ellipsoid (Exact.Build_ellipsoid P c) in
  stable_from (starts_in global E) L E (real rate) (real floor) -> captured start L E now ->
  check_links low c P rate floor links = Accepted ->
  captured start L (Exact.Build_ellipsoid (snd (last_link now P links)) c) (fst (last_link now P links)).
Proof.
  induction links as [|l links IH]; [easy|]. intros global P rate floor now E Stable Captured Links.
  destruct (next_link lowers _ _ _ _ _ _ _ _ _ Stable Captured Links) as (Stable' & _ & Captured' & Rest).
  exact (IH _ _ _ _ _ Stable' Captured' Rest).
Qed.

Lemma flown_correct c w found d x : flown low c w = Some found -> admissible L d -> encloses (box w) x ->
  encloses found (signals (trajectory L d x (N.to_nat (steps w))) (d (N.to_nat (steps w)))).
Proof.
  destruct lowers as [-> -> _ _]. unfold flown.
  destruct Flight.prepare as [F|] eqn:Prepared; [|easy].
  destruct Flight.start as [start|] eqn:Start; [|easy]. intros Flown D Inside.
  exact (bounds_after_correct Prepared d x _ _ D _ O Flown (Flight.start_correct Prepared Start Inside)).
Qed.

Theorem flight_proof global (E : Exact.ellipsoid) rate floor own links :
  stable_from (starts_in global E) L E (real rate) (real floor) ->
  ranges_hold L E signals (real_ranges own) ->
  check_links low (Exact.center E) (Exact.shape E) rate floor links = Accepted ->
  forall w after ranges, check_flight low E own links w after ranges = Accepted ->
  ranges_from (fun x => V E x <= 1) L after signals (real_ranges ranges).
Proof.
  intros Stable Own Links w after ranges. unfold check_flight.
  assert (Captured : let last := last_link 0 (Exact.shape E) links in
    captured (fun x => V E x <= 1) L (Exact.Build_ellipsoid (snd last) (Exact.center E)) (fst last)).
  { pose proof (captured_at_once _ _ _ _ _ Stable) as At_once. destruct E as [P c].
    exact (last_link_captured _ _ _ _ _ _ _ _ Stable At_once Links). }
  destruct last_link as [now P]. cbn [fst snd] in Captured.
  intros [Sooner%N.leb_le [[[Size%Nat.eqb_eq Finite]%andb_prop Inner]%andb_prop Stage]%require_elim]%require_elim.
  destruct flown as [found|] eqn:Flown; [|discriminate Stage].
  apply require_elim in Stage as [Follows _]. apply (ranges_follow _ _ _ _ Follows). intros r.
  rewrite <- app_assoc. intros [Listed|Listed]%in_app_or;
    [|exact (keeps_known lowers _ _ _ _ _ _ _ _ Stable Own Links Listed)].
  intros x0 d k X D Start Late. set (before := (k - N.to_nat (steps w))%nat).
  replace k with (before + N.to_nat (steps w))%nat by (unfold before; lia).
  rewrite Captures.trajectory_later, <- (Nat.sub_0_r (fst r)).
  refine (proj2 (numbered_correct found _ _ O r Listed)).
  apply (flown_correct _ _ _ (fun j => d (before + j)%nat) _ Flown); [intros j; apply D|].
  refine (proj1 (check_inner_correct (Fly 0 0) _ _ eq_refl Finite _ _ Inner _)).
  - rewrite Size, (trajectory_is_state _ _ _ _ _ d x0 before Stable X).
    destruct lowers as [-> _ _ _]. apply order_correct.
  - apply Captured; auto. unfold before. lia.
Qed.
End Model.
