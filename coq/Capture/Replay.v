(** * Condition 10: a set of starts reaches the ellipsoid

    A trajectory that is in a cell by the cell's takeoff satisfies the claim.
    That holds by induction on the steps left: each flight ends in the
    ellipsoid, or hands its states to cells that take off after it lands.

    [check_cover] tests all but the flights, and [replay] one share of those. *)

From Coq Require Import Floats.
From Certified Require Import Checker Floats Trees Starts Envelopes Flights.
Local Open Scope R_scope.

Record cover := Cover {
  root : list span;
  cuts : tree;
  frame : list (list bigQ);
  level : bigQ;
  kept : nat;
  tables : list (activation * list float) }.

(** Is level T'T - P positive definite? *)
Definition check_frame (n : nat) (level : bigQ) (T P : list (list bigQ)) : bool :=
  Rat.ltb Rat.zero level && Rat.leb level Rat.one &&
  definite n (fun A => let X := units 0 n in
    inner level (mixes T X) (mixes T X) ++ form (Rat.neg Rat.one) P X).

Lemma check_frame_correct level T P z : check_frame (length z) level T P = true ->
  dot (apply (real_matrix T) z) (apply (real_matrix T) z) <= 1 ->
  quadratic (real_matrix P) z <= real level <= 1.
Proof.
  intros [Level Test]%andb_prop Lands. eapply definite_correct with (z := z) in Test as [Test _].
  2: { intros A. assert (X := @units_correct A z z 0 [] (eq_sym (app_nil_r z))).
       apply sums_app; [apply inner_correct; apply mixes_correct | apply form_correct]; exact X. }
  to_reals. nra.
Qed.

Definition check_cover (G : Exact.graph) (E : Exact.ellipsoid) (ranges : list signal_range)
    (sets : list start_set) (envelope : list stage) (w : cover) : verdict :=
  require has_size (order G) (root w) && has_size (order G) (Exact.center E) &&
          is_finite_box (root w) && is_ranked (cuts w) as Sizes;
  require check_frame (order G) (level w) (frame w) (Exact.shape E) as Frame;
  require forallb (fun s : stage => forallb (follows_from ranges) (snd s)) envelope as Envelope;
  require forallb (check_set (cuts w) (root w) (Exact.center E)) sets as Start_sets;
  Accepted.

(** ** Flights *)

Section Fly.
Variables (F : Flight.flyer) (w : cover) (allowed : N -> list span -> bool) (last : N).

Definition arrives (k : N) (z : Flight.zonotope) (has_moved : bool) : bool :=
  Flight.lands z or_else
  has_moved && lies_within (Flight.hull z) (root w) && admits (cuts w) k (Flight.hull z).

Fixpoint fly (steps : nat) (k : N) (z : Flight.zonotope) (has_moved : bool) : bool :=
  match steps with
  | O => arrives k z has_moved
  | S steps =>
    match Flight.step F z with
    | Some (z, found) => if allowed k found then fly steps (N.succ k) z true else false
    | None => false
    end
  end.

Definition check_cell (c : cell) : bool :=
  if N.leb (takeoff c + duration c) last then
    match Flight.start F (corners c) with
    | Some z => fly (N.to_nat (duration c)) (takeoff c) z false
    | None => false
    end
  else false.
End Fly.

(** ** Shares, so that several processes can fly at once *)

(** Passes over [skip] items, and then tests one in every [S others]. *)
Fixpoint dealt {A} (test : A -> bool) (others skip : nat) (l : list A) : bool :=
  match l, skip with
  | [], _ => true
  | a :: l, O => if test a then dealt test others others l else false
  | _ :: l, S skip => dealt test others skip l
  end.

Lemma dealt_correct {A} (test : A -> bool) others l :
  (forall skip, (skip <= others)%nat -> dealt test others skip l = true) ->
  forall a, In a l -> test a = true.
Proof.
  induction l as [|b l IH]; [easy|]. intros All a.
  assert (First := All O (Nat.le_0_l _)). simpl in First. destruct (test b) eqn:B; [|easy].
  intros [<-|Later]; [exact B|]. apply IH; [|exact Later]. intros skip Skip.
  destruct (Nat.eq_dec skip others) as [->|]; [exact First | apply (All (S skip)); lia].
Qed.

(** The share comes last, so that one process prepares its tables only once. *)
Definition replay (G : Exact.graph) (signals : list Exact.affine) (E : Exact.ellipsoid)
    (last : N) (envelope : list stage) (w : cover) (shares : nat) : nat -> verdict :=
  match Flight.prepare G signals (Exact.center E) (frame w) (kept w) (tables w) with
  | None => fun _ => Fails Frame
  | Some F =>
    let test := check_cell F w (watch G signals envelope) last in
    let all := cells (cuts w) (root w) [] in
    fun share => require dealt test (pred shares) share all as Landings; Accepted
  end.

Fixpoint all_shares (run : nat -> verdict) (count : nat) : Prop :=
  match count with O => True | S share => run share = Accepted /\ all_shares run share end.

Lemma all_shares_correct run count :
  all_shares run count -> forall share, (share < count)%nat -> run share = Accepted.
Proof.
  induction count as [|count IH]; [easy|]. intros [Last Others] share Share.
  destruct (Nat.eq_dec share count) as [->|]; [exact Last | apply IH; [exact Others | lia]].
Qed.

(** ** The theorem *)

Section Sound.
Variables (G : Exact.graph) (signals : list Exact.affine) (E : Exact.ellipsoid).
Variables (ranges : list signal_range) (sets : list start_set) (last : N) (envelope : list stage).
Variables (w : cover) (others : nat) (defined : vector -> vector -> Prop).

Let values := evaluated G (map real_affine signals).

Hypothesis stays : forall x d, is_state G x -> is_disturbance G d -> V E x <= 1 ->
  V E (step G x d) <= 1 /\ defined x d /\ Forall (obeys (values x d)) ranges.
Hypothesis nodes_defined : forall x d, all_defined (nodes G) x (opening G d) -> defined x d.
Hypothesis checked : check_cover G E ranges sets envelope w = Accepted.
Hypothesis flown : all_shares (replay G signals E last envelope w (S others)) (S others).

Variables (x0 : vector) (d : nat -> vector).
Hypotheses (X0 : is_state G x0) (D : admissible G d).
Let x := trajectory G d x0.

Definition holds_at (k : nat) : Prop :=
  ((N.to_nat last <= k)%nat ->
   V E (x k) <= 1 /\ exists j, (j <= k)%nat /\ V E (x j) <= real (level w) <= 1) /\
  defined (x k) (d k) /\
  forall s, In s envelope -> (N.to_nat (fst s) <= k)%nat -> Forall (obeys (values (x k) (d k))) (snd s).

Let holds_from (k : nat) := forall j, (k <= j)%nat -> holds_at j.
Let is_handed (k : nat) := encloses (root w) (x k) /\ handed (cuts w) (N.of_nat k) (x k).

Lemma along_is_state k : is_state G (x k).
Proof. destruct k; [exact X0 | apply length_map]. Qed.

Lemma cover_facts :
  length (root w) = order G /\ length (Exact.center E) = order G /\
  is_finite_box (root w) = true /\ is_ranked (cuts w) = true /\
  check_frame (order G) (level w) (frame w) (Exact.shape E) = true /\
  forallb (fun s : stage => forallb (follows_from ranges) (snd s)) envelope = true /\
  forallb (check_set (cuts w) (root w) (Exact.center E)) sets = true.
Proof.
  generalize checked. unfold check_cover, has_size.
  intros [Fit [Framed [Stages [Sets _]%require_elim]%require_elim]%require_elim]%require_elim.
  split_tests. tauto.
Qed.

Lemma inside_holds k : V E (x k) <= real (level w) <= 1 -> holds_from k.
Proof.
  intros Inside j Later. assert (Still : V E (x j) <= 1).
  { induction Later as [|j _ IH]; [lra | apply (stays (x j) (d j) (along_is_state j) (D j) IH)]. }
  destruct (stays _ _ (along_is_state j) (D j) Still) as (_ & Defined & Known).
  destruct cover_facts as (_ & _ & _ & _ & _ & Stages & _). repeat split; eauto.
  intros s Listed _. rewrite forallb_forall in Stages. specialize (Stages s Listed).
  rewrite forallb_forall in Stages. apply Forall_forall. eauto using follows_from_correct.
Qed.

Section Prepared.
Variable F : Flight.flyer.
Hypothesis prepared : Flight.prepare G signals (Exact.center E) (frame w) (kept w) (tables w) = Some F.

Lemma arrives_correct k clock z has_moved : arrives w clock z has_moved = true ->
  Flight.holds F z (x k) -> (N.of_nat k <= clock)%N ->
  (has_moved = true -> is_handed k -> holds_from k) -> holds_from k.
Proof.
  destruct cover_facts as (_ & Center & Finite & Ranked & Framed & _).
  intros [Lands|[[Moved Within]%andb_prop Admits]%andb_prop]%or_else_elim Holds Early Next.
  - apply inside_holds, check_frame_correct with (T := frame w);
      [simpl | exact (Flight.lands_correct prepared Lands Holds)].
    now rewrite minus_length, reals_length, along_is_state, order_correct, Center, Nat.min_id.
  - apply (Flight.hull_correct prepared) in Holds. apply (Next Moved). split.
    + exact (lies_within_correct _ _ Holds _ Finite Within).
    + apply (handed_sooner _ _ _ _ Early). exact (admits_correct _ _ _ _ Ranked Admits Holds).
Qed.

Lemma fly_correct steps : forall k clock z has_moved,
  fly F w (watch G signals envelope) steps clock z has_moved = true ->
  Flight.holds F z (x k) -> (N.of_nat k <= clock)%N -> (k + steps <= N.to_nat last)%nat ->
  (has_moved = true \/ steps <> O -> is_handed (k + steps) -> holds_from (k + steps)) -> holds_from k.
Proof.
  induction steps as [|steps IH]; intros k clock z has_moved; cbn [fly].
  { rewrite Nat.add_0_r. intros Test Holds Early _ Next. apply (arrives_correct _ _ _ _ Test); auto. }
  destruct (Flight.step F z) as [[z' found]|] eqn:Step; [|easy].
  destruct (watch _ _ _ clock found) eqn:Watch; [|easy]. intros Test Holds Early InTime Next.
  destruct (Flight.step_correct prepared Step Holds (D k)) as (Defined & Holds' & Found).
  intros j Later. destruct (Nat.eq_dec j k) as [->|].
  - split; [lia | split; [now apply nodes_defined|]]. intros s Listed Begun.
    apply (watch_correct _ _ _ _ _ (D k) Found _ _ Watch s Listed). lia.
  - apply (IH (S k) _ _ _ Test Holds'); try lia. intros _. rewrite Nat.add_succ_comm. auto.
Qed.

Hypothesis all_fly : forall c, In c (cells (cuts w) (root w) []) ->
  check_cell F w (watch G signals envelope) last c = true.

Lemma handed_holds left : forall k, (N.to_nat last < k + left)%nat -> is_handed k -> holds_from k.
Proof.
  destruct cover_facts as (_ & _ & _ & Ranked & _).
  induction left as [|left IH]; intros k Left [Root Handed];
    destruct (cells_correct _ _ _ _ [] Ranked Root Handed) as (c & Test%all_fly & Inside & Early);
    unfold check_cell in Test; destruct (N.leb_spec (takeoff c + duration c) last); try easy; [lia|].
  destruct Flight.start as [z|] eqn:Start; [|easy].
  apply (fly_correct _ k _ _ _ Test (Flight.start_correct prepared Start Inside) Early); [lia|].
  intros [|Moves]; [easy|]. apply IH. lia.
Qed.
End Prepared.

Theorem cover_sound : in_sets x0 (center E) sets -> forall k, holds_at k.
Proof.
  intros Start k. destruct cover_facts as (Root & Center & Finite & Ranked & _ & _ & Sets).
  generalize (all_shares_correct _ _ flown). unfold replay.
  destruct Flight.prepare as [F|] eqn:Prepared; intros Shares; [|now specialize (Shares O (Nat.lt_0_succ _))].
  apply (handed_holds F Prepared) with (left := S (N.to_nat last)) (k := O); try lia.
  - apply (dealt_correct _ others). intros share Share.
    now destruct (require_elim _ _ _ (Shares share ltac:(lia))).
  - apply (check_sets_correct (cuts w) (root w) x0 Ranked Finite) with (c := Exact.center E) (sets := sets);
      auto; [rewrite X0, order_correct|]; congruence.
Qed.
End Sound.

(** The kernel leaves these to the virtual machine. *)
#[global] Strategy opaque [replay check_cover].
