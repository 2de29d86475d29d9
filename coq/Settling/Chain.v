(** * Settled ranges, from a chain of ever smaller ellipsoids

    Each link is an ordinary certificate about the claim's center. After a link's
    [wait], the V before it has fallen so far that the state lies in its ellipsoid,
    and its ranges hold from then on. [settled_proof] gives [ranges_from]. *)

From Coq Require Import BinNat BinPos Nnat Pnat.
From Certified Require Import Certificates.
From Certified Require Captures Envelopes.

(** ** A bound on rate ^ k, in short numbers *)

(** Without it a hostile exponent would fill the memory with one denominator. *)
Definition least_power := power_of_two (-256).

Definition product_above a b :=
  Rat.max least_power (Rat.neg (shorten precise (Rat.neg (Rat.mul a b)))).

Lemma product_above_correct a b x y : 0 <= x <= real a -> 0 <= y <= real b ->
  0 <= x * y <= real (product_above a b).
Proof.
  intros X Y. pose proof (shorten_correct precise (Rat.neg (Rat.mul a b))) as Short.
  unfold product_above. to_reals. split; [nra|]. eapply Rle_trans; [|apply Rmax_r]. nra.
Qed.

Fixpoint positive_power (q : bigQ) (k : positive) : bigQ :=
  match k with
  | xH => q
  | xO k => let root := positive_power q k in product_above root root
  | xI k => let root := positive_power q k in product_above q (product_above root root)
  end.

Definition power_above q (k : N) := match k with N0 => Rat.one | Npos k => positive_power q k end.

Lemma power_above_correct q k : 0 <= real q -> 0 <= real q ^ N.to_nat k <= real (power_above q k).
Proof.
  intros Q. destruct k as [|k]; cbn [power_above N.to_nat]; [rewrite real_one; simpl; lra|].
  assert (Twice : forall n, real q ^ (2 * n) = real q ^ n * real q ^ n).
  { intros n. rewrite <- pow_add. f_equal. lia. }
  induction k as [k IH|k IH|]; cbn [positive_power].
  - rewrite Pos2Nat.inj_xI, <- tech_pow_Rmult, Twice.
    apply product_above_correct; [lra | now apply product_above_correct].
  - rewrite Pos2Nat.inj_xO, Twice. now apply product_above_correct.
  - rewrite Pos2Nat.inj_1. simpl. lra.
Qed.

(** ** From one ellipsoid to the next *)

Section Loop.
Variables (L : loop) (global : bool) (E : ellipsoid) (rate floor : R).
Hypothesis stable : stable_from (starts_in global E) L E rate floor.

Lemma captured_at_once : captured (fun x => V E x <= 1) L E 0.
Proof.
  intros x0 d k X D Start _. induction k as [|k IH]; [exact Start|].
  apply (invariant _ _ _ _ _ stable); auto. exact (trajectory_is_state _ _ _ _ _ _ _ _ stable X).
Qed.

Lemma captured_later start E' now wait level : captured start L E now ->
  rate ^ N.to_nat wait + floor <= level ->
  (forall x, is_state L x -> V E x <= level -> V E' x <= 1) ->
  captured start L E' (now + wait).
Proof.
  intros Captured Level Inside x0 d k X D Start Late. rewrite N2Nat.inj_add in Late.
  pose proof (fun j => trajectory_is_state _ _ _ _ _ d x0 j stable X) as State.
  apply Inside; [apply State|]. set (before := (k - N.to_nat wait)%nat).
  replace k with (before + N.to_nat wait)%nat by (unfold before; lia). rewrite Captures.trajectory_later.
  assert (In_E : V E (trajectory L d x0 before) <= 1) by (apply Captured; auto; unfold before; lia).
  eapply Rle_trans.
  - apply (decay _ _ _ _ _ stable); [apply State | intros j; apply D | now destruct global].
  - pose proof (pow_le rate (N.to_nat wait) (proj1 (rate_below_one _ _ _ _ _ stable))). nra.
Qed.
End Loop.

(** P - level P' is positive definite. *)
Definition holds_level (c : list bigQ) P level P' :=
  let n := length c in
  Rat.ltb Rat.zero level &&
  definite n (fun _ => form Rat.one P (units 0 n) ++ form (Rat.neg level) P' (units 0 n)).

Lemma holds_level_correct c P level P' x : holds_level c P level P' = true -> length x = length c ->
  V (Exact.Build_ellipsoid P c) x <= real level -> V (Exact.Build_ellipsoid P' c) x <= 1.
Proof.
  intros [Positive Definite]%andb_prop X. unfold V; simpl.
  set (e := (x - reals c)%vector).
  assert (Size : length e = length c) by (unfold e; rewrite minus_length, reals_length; lia).
  apply definite_correct with (z := e) (q := real Rat.one * quadratic (real_matrix P) e +
    real (Rat.neg level) * quadratic (real_matrix P') e) in Definite as [Definite _].
  - to_reals. nra.
  - intros A. rewrite <- Size.
    assert (Units : all_give (A := A) (units 0 (length e)) e e).
    { apply (units_correct e e 0 []). now rewrite app_nil_r. }
    apply sums_app; now apply form_correct.
Qed.

(** ** The chain *)

Definition exact_range := (nat * (bigQ * bigQ))%type.

Record link := Link {
  wait : N;
  link_shape : list (list bigQ);
  link_rate : bigQ;
  link_floor : bigQ;
  link_ranges : list exact_range;
  link_witness : witness;
  link_hows : list range_witness }.

Fixpoint check_links (low : lowering) c P rate floor (links : list link) : verdict :=
  match links with
  | [] => Accepted
  | Link wait P' rate' floor' ranges w hows :: links =>
    require holds_level c P (Rat.add (power_above rate wait) floor) P' as Next_link;
    match check_model false low (Exact.Build_ellipsoid P' c) rate' floor' ranges w hows with
    | Accepted => check_links low c P' rate' floor' links
    | failure => failure
    end
  end.

(** A chain whose first link holds a box, and so has no wait. *)
Definition check_from_box low c box multipliers (first : link) (links : list link) :=
  let E := Exact.Build_ellipsoid (link_shape first) c in
  require check_box E box multipliers as Box;
  match check_model false low E (link_rate first) (link_floor first) (link_ranges first)
          (link_witness first) (link_hows first) with
  | Accepted => check_links low c (link_shape first) (link_rate first) (link_floor first) links
  | failure => failure
  end.

(** The ranges of the links that are reached by step [after], if the first waits from [now]. *)
Fixpoint reached (after now : N) (links : list link) : list exact_range :=
  match links with
  | [] => []
  | l :: links =>
    if (now + wait l <=? after)%N then link_ranges l ++ reached after (now + wait l) links else []
  end.

Definition check_stage own links after (ranges : list exact_range) :=
  require forallb (Envelopes.follows_from (own ++ reached after 0 links)) ranges as Settled_ranges;
  Accepted.

Section Model.
Context {L : loop} {signals z : vector -> vector -> vector}.
Context {conditions : vector -> vector -> list Prop} {low : lowering}.
Hypothesis lowers : lowers_to L signals z conditions low.

Definition keeps start after (r : exact_range) := always_from start L after
  (fun x d => real (fst (snd r)) <= entry (fst r) (signals x d) <= real (snd (snd r))).

Lemma keeps_own start global E rate floor ranges now after r :
  stable_from (starts_in global E) L E rate floor -> ranges_hold L E signals (real_ranges ranges) ->
  captured start L E now -> (now <= after)%N -> In r ranges -> keeps start after r.
Proof.
  intros Stable Ranges Captured Sooner Listed x0 d k X D Start Late. apply Ranges; auto.
  - apply in_map_iff. exists r. now destruct r as [? []].
  - exact (trajectory_is_state _ _ _ _ _ _ _ _ Stable X).
  - apply Captured; auto. lia.
Qed.

Lemma next_link start global c P rate floor now l links :
  let E := real_ellipsoid (Exact.Build_ellipsoid P c) in
  let E' := real_ellipsoid (Exact.Build_ellipsoid (link_shape l) c) in
  stable_from (starts_in global E) L E (real rate) (real floor) -> captured start L E now ->
  check_links low c P rate floor (l :: links) = Accepted ->
  stable_from (starts_in false E') L E' (real (link_rate l)) (real (link_floor l)) /\
  ranges_hold L E' signals (real_ranges (link_ranges l)) /\ captured start L E' (now + wait l) /\
  check_links low c (link_shape l) (link_rate l) (link_floor l) links = Accepted.
Proof.
  destruct l as [steps P' rate' floor' ranges w hows]. intros E E' Stable Captured. cbn [check_links].
  intros [Level Rest]%require_elim.
  destruct (check_model _ _ _ _ _ _ _ _) eqn:Checked; [|discriminate Rest].
  apply (model_proof lowers) in Checked as (Stable' & Ranges & _).
  split; [exact Stable'|]. split; [exact Ranges|]. split; [|exact Rest].
  apply (captured_later _ _ _ _ _ Stable)
    with (level := real (Rat.add (power_above rate steps) floor)); [exact Captured | ..].
  - rewrite real_add. apply Rplus_le_compat_r, power_above_correct, Stable.
  - intros x X. apply (holds_level_correct _ _ _ _ _ Level).
    rewrite X, <- (center_is_state _ _ _ _ _ Stable). apply reals_length.
Qed.

Lemma keeps_reached start c after r links : forall global P rate floor now,
  let E := real_ellipsoid (Exact.Build_ellipsoid P c) in
  stable_from (starts_in global E) L E (real rate) (real floor) -> captured start L E now ->
  check_links low c P rate floor links = Accepted -> In r (reached after now links) ->
  keeps start after r.
Proof.
  induction links as [|l links IH]; [easy|]. intros global P rate floor now E Stable Captured Links.
  destruct (next_link _ _ _ _ _ _ _ _ _ Stable Captured Links) as (Stable' & Ranges & Captured' & Rest).
  cbn [reached]. destruct (N.leb_spec (now + wait l) after) as [Sooner|]; [|easy].
  intros [Listed|Listed]%in_app_or.
  - exact (keeps_own _ _ _ _ _ _ _ _ _ Stable' Ranges Captured' Sooner Listed).
  - exact (IH _ _ _ _ _ Stable' Captured' Rest Listed).
Qed.

Lemma keeps_known global (E : Exact.ellipsoid) rate floor own links after r :
  stable_from (starts_in global E) L E (real rate) (real floor) ->
  ranges_hold L E signals (real_ranges own) ->
  check_links low (Exact.center E) (Exact.shape E) rate floor links = Accepted ->
  In r (own ++ reached after 0 links) -> keeps (fun x => V E x <= 1) after r.
Proof.
  intros Stable Own Links [Known|Known]%in_app_or;
    pose proof (captured_at_once _ _ _ _ _ Stable) as Captured.
  - exact (keeps_own _ _ _ _ _ _ _ _ _ Stable Own Captured (N.le_0_l _) Known).
  - destruct E as [P c]. exact (keeps_reached _ _ _ _ _ _ _ _ _ _ Stable Captured Links Known).
Qed.

Lemma ranges_follow start after known ranges : forallb (Envelopes.follows_from known) ranges = true ->
  (forall r, In r known -> keeps start after r) ->
  ranges_from start L after signals (real_ranges ranges).
Proof.
  intros Follows Kept x0 d k X D Start Late i least most ([j [l h]] & [= <- <- <-] & Listed)%in_map_iff.
  rewrite forallb_forall in Follows. apply (Envelopes.follows_from_correct _ _ _ (Follows _ Listed)).
  apply Forall_forall. intros r Known. exact (Kept r Known x0 d k X D Start Late).
Qed.

Theorem settled_proof global (E : Exact.ellipsoid) rate floor own links :
  stable_from (starts_in global E) L E (real rate) (real floor) ->
  ranges_hold L E signals (real_ranges own) ->
  check_links low (Exact.center E) (Exact.shape E) rate floor links = Accepted ->
  forall after ranges, check_stage own links after ranges = Accepted ->
  ranges_from (fun x => V E x <= 1) L after signals (real_ranges ranges).
Proof.
  intros Stable Own Links after ranges [Follows _]%require_elim. apply (ranges_follow _ _ _ _ Follows).
  intros r. exact (keeps_known _ _ _ _ _ _ _ _ Stable Own Links).
Qed.

Theorem box_settled_proof c box multipliers first links :
  check_from_box low c box multipliers first links = Accepted ->
  forall after ranges, check_stage (link_ranges first) links after ranges = Accepted ->
  ranges_from (in_box (real_box box)) L after signals (real_ranges ranges).
Proof.
  unfold check_from_box. intros [Covers%check_box_correct Links]%require_elim after ranges Stage.
  destruct (check_model _ _ _ _ _ _ _ _) eqn:Checked; [|discriminate Links].
  apply (model_proof lowers) in Checked as (Stable & Own & _). intros x0 d k X D Inside%Covers.
  exact (settled_proof _ _ _ _ _ _ Stable Own Links _ _ Stage x0 d k X D Inside).
Qed.
End Model.
