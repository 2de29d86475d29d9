(** * The signals keep to every stage that has begun

    [watch] turns a capture's envelope into a test of a flight's bounds. *)

From Coq Require Import Floats.
From Certified Require Import Ranges Floats Trees Starts.
Local Open Scope R_scope.

Definition signal_range := (nat * (bigQ * bigQ))%type.
Definition stage := (N * list signal_range)%type.

Definition obeys (values : vector) (r : signal_range) := within (snd r) (entry (fst r) values).

Definition follows_from (known : list signal_range) (r : signal_range) : bool :=
  existsb (fun '(i, b) => if Nat.eqb i (fst r)
                          then Rat.leb (fst (snd r)) (fst b) && Rat.leb (snd b) (snd (snd r)) else false) known.

Lemma follows_from_correct known r values :
  follows_from known r = true -> Forall (obeys values) known -> obeys values r.
Proof.
  intros ([i b] & Listed & Test)%existsb_exists Known. rewrite Forall_forall in Known.
  specialize (Known _ Listed). destruct (Nat.eqb_spec i (fst r)) as [->|]; [|easy].
  unfold obeys, within in *. simpl in Known. to_reals. lra.
Qed.

(** All that a signal can be, if it reads only bounded nodes. A flight's bounds
    overshoot these, and a saturated input often has them as its limits. *)
Definition bounds_everywhere (G : Exact.graph) (f : Exact.affine) : option bounds :=
  if forallb Rat.is_zero (Exact.on_x f)
  then option_map (shift (Exact.offset f)) (dot_partial (Exact.on_s f)
         (map Some (Exact.disturbance_ranges G) ++ map node_range (Exact.nodes G)))
  else None.

Lemma bounds_everywhere_correct (G : Exact.graph) (f : Exact.affine) x d : is_disturbance G d ->
  maybe_within (bounds_everywhere G f) (eval f x (fold_left (fire x) (nodes G) (opening G d))).
Proof.
  intros D. unfold bounds_everywhere. destruct forallb eqn:Zero; [|easy].
  set (known := _ ++ _). set (s := fold_left _ _ _).
  assert (Known : Forall2 maybe_within known s).
  { assert (Opening : Forall2 maybe_within (map Some (Exact.disturbance_ranges G)) (opening G d)).
    { revert D. unfold is_disturbance, opening; simpl. clear. revert d.
      induction (Exact.disturbance_ranges G) as [|b bs IH]; intros d D;
        inversion_clear D as [|? v ? rest Side Rest]; [constructor|].
      unfold part. cbn [real_box map length seq]. constructor; [exact Side|].
      rewrite <- seq_shift, map_map. exact (IH _ Rest). }
    revert Opening. unfold known, s; simpl nodes. generalize (map Some (Exact.disturbance_ranges G)).
    generalize (opening G d). clear.
    induction (Exact.nodes G) as [|n ns IH]; simpl; intros s bs Known; [now rewrite app_nil_r|].
    change (?b :: ?l) with ([b] ++ l). rewrite app_assoc.
    apply IH, Forall2_snoc; auto. destruct n; [apply activation_range_correct | exact I]. }
  apply (dot_partial_correct (Exact.on_s f)) in Known. destruct dot_partial; [|easy].
  eapply within_eq; [apply shift_correct, Known|]. unfold eval, linear; simpl.
  enough (dot (reals (Exact.on_x f)) x = 0) by lra. clear - Zero. revert x.
  induction (Exact.on_x f) as [|k ks IH]; intros [|v x]; try easy.
  apply andb_prop in Zero as [K%is_zero_correct Rest]. simpl. rewrite K, (IH Rest). lra.
Qed.

Section Watch.
Variables (G : Exact.graph) (signals : list Exact.affine).

(** Each test takes its last argument late, so that the floats are found once. *)
Definition at_least (sure : bool) (low : bigQ) : float -> bool :=
  if sure then fun _ => true else
  match ceiling low with Some low => fun v => (low <=? v)%float | None => fun _ => false end.

Definition at_most (sure : bool) (high : bigQ) : float -> bool :=
  if sure then fun _ => true else
  match flooring high with Some high => fun v => (v <=? high)%float | None => fun _ => false end.

Definition range_test (r : signal_range) : list span -> bool :=
  let '(i, (low, high)) := r in
  match nth_error signals i with
  | None => fun _ => false
  | Some f =>
    let known := bounds_everywhere G f in
    let above := at_least (passes known (fun b => Rat.leb low (fst b))) low in
    let below := at_most (passes known (fun b => Rat.leb (snd b) high)) high in
    fun found => let b := side i found in above (fst b) && below (snd b)
  end.

Definition ranges_test (rs : list signal_range) : list span -> bool :=
  let tests := map range_test rs in fun found => forallb (fun test => test found) tests.

(** The latest stage first, each with those earlier ranges that its own do not imply. *)
Fixpoint gathered (latest_first : list stage) : list stage :=
  match latest_first with
  | [] => []
  | (after, own) :: earlier =>
    let earlier := gathered earlier in
    (after, own ++ filter (fun r => negb (follows_from own r)) (snd (hd (0%N, []) earlier))) :: earlier
  end.

Fixpoint in_force (tests : list (N * (list span -> bool))) (k : N) (found : list span) : bool :=
  match tests with
  | [] => true
  | (after, test) :: tests => if N.leb after k then test found else in_force tests k found
  end.

Definition watch (envelope : list stage) : N -> list span -> bool :=
  in_force (map (fun s : stage => (fst s, ranges_test (snd s))) (gathered (rev envelope))).

Lemma gathered_correct values stages : Forall (obeys values) (snd (hd (0%N, []) (gathered stages))) ->
  forall s, In s stages -> Forall (obeys values) (snd s).
Proof.
  induction stages as [|[after own] earlier IH]; [easy|]. cbn [gathered hd snd].
  intros [Own Others]%Forall_app s [<-|Listed]; [exact Own|]. apply IH; [|exact Listed].
  rewrite Forall_forall in Others |- *. intros r Earlier.
  destruct (follows_from own r) eqn:Follows; [exact (follows_from_correct _ _ _ Follows Own)|].
  apply Others, filter_In. now rewrite Follows.
Qed.

Variables (x d : vector) (found : list span).
Let values := evaluated G (map real_affine signals) x d.
Hypotheses (D : is_disturbance G d) (Found : encloses found values).

Lemma range_test_correct r : range_test r found = true -> obeys values r.
Proof.
  destruct r as [i [low high]]. unfold range_test. destruct nth_error as [f|] eqn:F; [|easy].
  intros [Above Below]%andb_prop. destruct (side_spans _ _ i Found) as (Low & High & Between).
  assert (Known : maybe_within (bounds_everywhere G f) (entry i values)).
  { unfold values, evaluated, entry. rewrite map_map.
    erewrite nth_error_nth by apply map_nth_error, F. now apply bounds_everywhere_correct. }
  split; simpl.
  - unfold at_least in Above. destruct passes eqn:Sure in Above.
    + destruct (passes_correct _ _ _ Sure Known) as (b & [] & ?). to_reals. lra.
    + destruct ceiling eqn:Limit in Above; [|easy]. apply ceiling_correct in Limit as [].
      apply Fl.leb_correct in Above; auto. lra.
  - unfold at_most in Below. destruct passes eqn:Sure in Below.
    + destruct (passes_correct _ _ _ Sure Known) as (b & [] & ?). to_reals. lra.
    + destruct flooring eqn:Limit in Below; [|easy]. apply flooring_correct in Limit as [].
      apply Fl.leb_correct in Below; auto. lra.
Qed.

Theorem watch_correct envelope k : watch envelope k found = true ->
  forall s, In s envelope -> (fst s <= k)%N -> Forall (obeys values) (snd s).
Proof.
  unfold watch. intros Test s Listed%in_rev Begun. revert Test Listed.
  induction (rev envelope) as [|[after own] earlier IH]; [easy|]. cbn [gathered map in_force fst snd].
  destruct (N.leb_spec after k).
  - intros Test. apply (gathered_correct values ((after, own) :: earlier)), Forall_forall.
    intros r Gathered. apply range_test_correct. unfold ranges_test in Test.
    rewrite forallb_forall in Test. apply (Test (range_test r)), in_map, Gathered.
  - intros Test [<-|Listed]; [simpl in Begun; lia | auto].
Qed.
End Watch.
