(** * An audit's claimed ellipsoid is invariant if one step takes each cell of a cover into it *)

From Certified Require Import Audits Certificates Captures Flights.
Local Open Scope R_scope.

Definition steps_inside (F : Flight.flyer) (c : cell) : bool :=
  match Flight.start F (corners c) with
  | Some z => match Flight.step F z with Some (next, _) => Flight.lands next | None => false end
  | None => false
  end.

(** As [replay], but every flight has one step, and none is handed to a cell. *)
Definition step_once (G : Exact.graph) (E : Exact.ellipsoid) (w : cover) (shares : nat) : nat -> verdict :=
  match Flight.prepare G [] (Exact.center E) (frame w) (kept w) (tables w) with
  | None => fun _ => Fails Frame
  | Some F =>
    let all := cells (cuts w) (root w) [] in
    fun share => require dealt (steps_inside F) (Nat.pred shares) share all as Landings; Accepted
  end.

Lemma step_once_correct G (E : Exact.ellipsoid) w others x d :
  check_cover G E [] [Inner E] [] w = Accepted -> all_shares (step_once G E w (S others)) (S others) ->
  is_state G x -> is_disturbance G d -> V E x <= 1 ->
  V E (step G x d) <= 1 /\ all_defined (nodes G) x (opening G d).
Proof.
  with_strategy transparent [check_cover] unfold check_cover, has_size.
  intros [Fit [Framed [_ [Sets _]%require_elim]%require_elim]%require_elim]%require_elim Flown X D Start.
  rewrite !andb_true_iff, !Nat.eqb_eq in Fit. destruct Fit as [[[Root Center] Finite] Ranked].
  generalize (all_shares_correct _ _ Flown). unfold step_once.
  destruct Flight.prepare as [F|] eqn:Prepared; intros Shares; [|now specialize (Shares O (Nat.lt_0_succ _))].
  assert (Covered : encloses (root w) x /\ handed (cuts w) 0 x).
  { apply (check_sets_correct (cuts w) (root w) x Ranked Finite) with (c := Exact.center E) (sets := [Inner E]);
      auto; [rewrite X, order_correct|]; congruence. }
  destruct (cells_correct _ _ _ _ [] Ranked (proj1 Covered) (proj2 Covered)) as (c & Listed & Inside & _).
  assert (Test : steps_inside F c = true).
  { revert Listed. apply (dealt_correct _ others). intros share Share.
    now destruct (require_elim _ _ _ (Shares share ltac:(lia))). }
  unfold steps_inside in Test. destruct Flight.start as [z|] eqn:Started; [|easy].
  destruct (Flight.step F z) as [[next found]|] eqn:Step; [|easy].
  destruct (Flight.step_correct Prepared Step (Flight.start_correct Prepared Started Inside) D)
    as (Defined & Holds & _).
  split; [|exact Defined].
  assert (Next : is_state G (step G x d)) by apply length_map.
  assert (Below : V E (step G x d) <= real (level w) <= 1); [|lra].
  apply check_frame_correct with (T := frame w); [|exact (Flight.lands_correct Prepared Test Holds)].
  rewrite minus_length, Next. simpl center. now rewrite reals_length, order_correct, Center, Nat.min_id.
Qed.

Theorem audit_invariance {L signals z conditions low} (lowers : lowers_to L signals z conditions low)
    {E : Exact.ellipsoid} {w others run} :
  check_cover (graph_of low) E [] [Inner E] [] w = Accepted ->
  run = step_once (graph_of low) E w (S others) -> all_shares run (S others) ->
  is_invariant (graph_of low) E /\ regionally_defined (graph_of low) E conditions.
Proof.
  intros Checked -> Flown. destruct lowers as [-> _ _ Follow]. split.
  - intros x d [X Start] D. split; [apply length_map|].
    now apply (step_once_correct _ _ _ _ _ _ Checked Flown).
  - intros x d X D Start. apply Follow. now apply (step_once_correct _ _ _ _ _ _ Checked Flown).
Qed.

(** The kernel leaves this to the virtual machine. *)
#[global] Strategy opaque [step_once].
