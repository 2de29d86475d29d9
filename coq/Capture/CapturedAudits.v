(** * An audit's claimed ellipsoid is attracted if it is captured *)

From Certified Require Import Audits Certificates Captures.
Local Open Scope R_scope.

Theorem audit_capture {L signals z conditions low} (lowers : lowers_to L signals z conditions low)
    {global} {E outer : Exact.ellipsoid} {rate floor steps w others run} :
  proved global (graph_of low) outer rate floor [] ->
  check_cover (graph_of low) outer [] [Inner E] [] w = Accepted ->
  run = replay (graph_of low) (signal_rows low) outer steps [] w (S others) ->
  all_shares run (S others) ->
  captured (fun x => V E x <= 1) (graph_of low) outer steps /\
  regionally_defined (graph_of low) E conditions.
Proof.
  intros Proved Checked Run Flown. pose proof lowers as [Same _ _ Follow]. subst L.
  assert (Stable := proved_stable _ _ _ _ _ _ Proved).
  assert (Inside : regionally_defined (graph_of low) outer conditions).
  { apply (defined_proof _ _ _ _ _ _ _ _ Follow Proved). intros x []. now destruct global. }
  assert (Ranges : ranges_hold (graph_of low) outer signals (real_ranges [])) by easy.
  destruct (capture_proof lowers Stable Ranges Inside Checked Run Flown) as ([Captured _] & Defined & _).
  split; [exact Captured|]. intros x d X D Start.
  exact (Defined x (fun _ => d) O X (fun _ => D) Start (le_n _)).
Qed.

Section Attracted.
Context {start : vector -> Prop} {G : Exact.graph} {E outer : Exact.ellipsoid} {rate : R} {floor : bigQ}.
Context {steps : N}.
Hypotheses (stable : stable_from start G outer rate (real floor)) (from_outer : starts G outer start).
Hypothesis capture : captured (fun x => V E x <= 1) G outer steps.

Theorem captured_attracted :
  check_state G E (Exact.center outer) && Rat.is_zero floor = true -> is_attracted G E.
Proof.
  intros [C%inside_proof Zero]%andb_prop. eexists. split; [exact C|]. intros x [X Start].
  apply (captured_converges stable capture); auto. intros y Y Inside.
  apply (convergence_exact _ _ _ _ _ stable Zero); auto. now apply from_outer.
Qed.

Theorem captured_attracted_within tolerance : check_tolerance G E outer floor tolerance = true ->
  is_attracted_within (real tolerance) G E.
Proof.
  apply (settling_is_attracted_within _ _ _ _ _ _ _ stable). intros x0 d [X0 Start] D Floor.
  destruct (continues stable capture x0 d X0 D Start) as (x & d' & X & D' & Inside & Same).
  destruct (settles _ _ _ _ _ x d' _ stable X D' (from_outer x (conj X Inside)) Floor) as (K & Near).
  exists (N.to_nat steps + K)%nat. intros k Late. destruct (Same k) as [-> _]; [lia|]. apply Near. lia.
Qed.
End Attracted.
