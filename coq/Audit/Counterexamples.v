(** * What one trajectory refutes

    Each [..._proof] turns a test that Coq can run into a fact about the trajectory
    [along G x values]. docs/audit.md gives the argument. *)

From Certified Require Export Traps Drifts Sequences.

Local Notation inside := RefutationStatement.inside.

Theorem leaving_proof (G : Exact.graph) (E : Exact.ellipsoid) x d :
  check_state G E x && passes G x [d] 1 (fun ys => Rat.ltb Rat.one (fst (V_bounds E ys))) = true ->
  leaves G E (reals x).
Proof.
  intros [X%inside_proof (Valid & ys & Y%(V_bounds_correct E) & Out)%passes_correct]%andb_prop.
  split; [exact X|]. exists (reals d). split; [exact (sequence_admissible _ _ _ Valid O)|].
  change (step G (reals x) (reals d)) with (along G x [d] 1). to_reals. lra.
Qed.

Section Along.
Variables (G : Exact.graph) (x : list bigQ) (values : table).
Hypothesis valid : is_valid G x values = true.
Notation path := (along G x values).
Notation final := (at_the_end G values).

(** ** Into a trap *)

Definition ends (k : nat) test := Nat.leb (length values) (S k) && passes G x values k test.

Lemma ends_correct k test : ends k test = true ->
  (forall j, path (j + k) = orbit final (path k) j) /\ is_state final (path k) /\
  exists ys, boxed ys (path k) /\ test ys = true.
Proof.
  intros [Size%Nat.leb_le [_ Passes]%passes_correct]%andb_prop.
  split; [now apply along_the_end | split; [now apply holding_is_state, along_is_state | exact Passes]].
Qed.

Theorem returns_proof box period k :
  ends k (fun ys => lies_in ys box) && follow final box (S period) (fun ys => lies_in ys box) = true ->
  often path (boxed box).
Proof.
  intros [(Later & _ & ys & Y & In)%ends_correct Returns]%andb_prop.
  apply (often_later _ _ _ (boxed box) _ Later); [easy|].
  exact (cycle_returns _ _ _ _ Returns (lies_in_correct _ _ In _ Y)).
Qed.

Definition comes_down_to (T : ellipsoid) (level : R) :=
  forall eps, 0 < eps -> often path (fun y => V T y <= level + eps).

Theorem settles_proof start (T : Exact.ellipsoid) rate floor k :
  stable_from start final T rate floor -> starts final T start ->
  ends k (fun ys => Rat.leb (snd (V_bounds T ys)) Rat.one) = true -> comes_down_to T floor.
Proof.
  intros Stable Starts (Later & State & ys & Y%(V_bounds_correct T) & In)%ends_correct eps Eps.
  apply (often_later _ _ _ (fun y => V T y <= floor + eps) _ Later); [easy|].
  apply (basin_settles start _ _ rate); auto; [apply holding_undisturbed|].
  split; [exact State | to_reals; lra].
Qed.

Theorem climbs_proof (T : Exact.ellipsoid) factor walls k :
  check_escape final T factor walls && ends k (fun ys => Rat.ltb Rat.one (fst (V_bounds T ys))) = true ->
  forall bound, often path (fun y => bound < V T y).
Proof.
  intros [Escape (Later & State & ys & Y%(V_bounds_correct T) & Out)%ends_correct]%andb_prop bound.
  apply (often_later _ _ _ (fun y => bound < V T y) _ Later); [easy|].
  apply (escape_climbs _ _ _ _ _ Escape State). to_reals. lra.
Qed.

Theorem drifts_proof rays i sign k :
  check_drift final rays i sign && ends k (fun ys => lies_on ys rays) = true ->
  forall bound, often path (fun y => bound < real sign * entry i y).
Proof.
  intros [Drift (Later & _ & ys & Y & In)%ends_correct]%andb_prop bound.
  apply (often_later _ _ _ (fun y => bound < real sign * entry i y) _ Later); [easy|].
  exact (drift_climbs _ _ _ _ _ Drift (lies_on_correct _ _ _ In Y) bound).
Qed.

Theorem box_level_proof box (T : Exact.ellipsoid) level : often path (boxed box) ->
  Rat.leb (snd (V_bounds T box)) level = true -> comes_down_to T (real level).
Proof.
  intros Often Level eps Eps K. destruct (Often K) as (k & Late & In%(V_bounds_correct T)).
  exists k. split; [exact Late | to_reals; lra].
Qed.

Theorem level_box_proof (T : Exact.ellipsoid) floor level radius : comes_down_to T (real floor) ->
  has_size (order G) (Exact.center T) && Rat.ltb floor level && check_cube T level radius = true ->
  often path (boxed (cube (Exact.center T) radius)).
Proof.
  intros Down [[Size%Nat.eqb_eq Above%ltb_correct]%andb_prop Cube]%andb_prop K.
  destruct (Down (real level - real floor)) with (K := K) as (k & Late & Near); [lra|].
  exists k. split; [exact Late|]. apply (check_cube_correct _ _ _ _ Cube); [|lra].
  rewrite Size, <- order_correct. now apply along_is_state.
Qed.

(** ** Where the limit can lie *)

Lemma limit_proof T level : comes_down_to T level -> ends_below G path T level.
Proof. apply often_ends_below. now apply along_is_state. Qed.

Lemma no_limit_proof T : (forall bound, often path (fun y => bound < V T y)) ->
  forall c, is_state G c -> ~ tends path c.
Proof. apply no_limit. now apply along_is_state. Qed.

Lemma never_arrives_proof E : inside G E (reals x) -> (forall c, inside G E c -> ~ tends path c) ->
  never_arrives G E (reals x).
Proof.
  intros X Never. split; [exact X|]. intros c C Limit.
  exact (Never c C (Limit _ (sequence_admissible _ _ _ valid))).
Qed.

(** ** A signal past its limit *)

Variables (signals : vector -> vector -> vector) (rows : list Exact.affine).
Hypothesis signals_are_rows : signals = evaluated G (map real_affine rows).
Variables (i : nat) (above : bool) (limit : bigQ).

Definition is_past (k : nat) :=
  let value := entry i (signals (path k) (in_sequence values k)) in
  if above then real limit < value else value < real limit.

Definition check_past (d : list bigQ) (ys : list bounds) :=
  match nth_error rows i, fire_box ys (Exact.nodes (holding G d)) [] with
  | Some f, Some ss => let b := eval_box (holding_row d f) ys ss in
                       if above then Rat.ltb limit (fst b) else Rat.ltb (snd b) limit
  | _, _ => false
  end.

Lemma check_past_correct k ys :
  check_past (value_at values k) ys = true -> boxed ys (path k) -> is_past k.
Proof.
  unfold check_past, is_past, in_sequence, entry. set (d := value_at values k).
  destruct (nth_error rows i) as [f|] eqn:Row; [|easy].
  destruct fire_box as [ss|] eqn:Fired; [|easy]. intros Past Y.
  rewrite signals_are_rows, holding_evaluated by now apply (value_allowed G x).
  rewrite (nth_error_nth _ _ 0 (map_nth_error _ _ _ Row)).
  pose proof (eval_box_correct (holding_row d f) _ _ _ _ Y
                (fire_box_correct _ _ _ _ Y _ _ Fired (Forall2_nil _))) as [Low High].
  cbv zeta in Past. destruct above; apply ltb_correct in Past.
  - exact (Rlt_le_trans _ _ _ Past Low).
  - exact (Rle_lt_trans _ _ _ High Past).
Qed.

Theorem past_proof k : passes G x values k (check_past (value_at values k)) = true -> is_past k.
Proof. intros (_ & ys & Y & Past)%passes_correct. exact (check_past_correct _ _ Past Y). Qed.

Theorem often_past_proof box : often path (boxed box) -> check_past (last values []) box = true ->
  forall K, exists k, (K <= k)%nat /\ is_past k.
Proof.
  intros Often Past K. destruct (Often (K + length values)%nat) as (k & Late & In).
  exists k. split; [lia|]. apply check_past_correct with box; [|exact In].
  now rewrite value_at_end by lia.
Qed.
End Along.

(** ** Limits that are kept apart *)

Theorem apart_proof (G : Exact.graph) u (T : Exact.ellipsoid) a (U : Exact.ellipsoid) b tau :
  ends_below G u T (real a) -> check_apart (order G) T a U b tau = true ->
  forall c, is_state G c -> V U c <= real b -> ~ tends u c.
Proof.
  intros Ends Apart c C Inside Limit.
  apply (check_apart_correct _ _ _ _ _ _ c Apart); auto. now rewrite <- order_correct.
Qed.

Theorem outside_proof (G : Exact.graph) u (T : Exact.ellipsoid) a (E : Exact.ellipsoid) tau :
  ends_below G u T (real a) -> check_apart (order G) T a E Rat.one tau = true ->
  forall c, inside G E c -> ~ tends u c.
Proof.
  intros Ends Apart c [C Inside]. apply (apart_proof _ _ _ _ _ _ _ Ends Apart c C). now to_reals.
Qed.

Theorem two_limits_proof (G : Exact.graph) u v (T : Exact.ellipsoid) a (U : Exact.ellipsoid) b tau :
  ends_below G u T (real a) -> ends_below G v U (real b) ->
  check_apart (order G) T a U b tau = true -> forall c, is_state G c -> tends u c -> ~ tends v c.
Proof.
  intros First Second Apart c C Limit Same.
  exact (apart_proof _ _ _ _ _ _ _ First Apart c C (Second c C Same) Limit).
Qed.

Lemma parting_proof (G : Exact.graph) E x xs y ys :
  is_valid G x xs = true -> is_valid G y ys = true -> inside G E (reals x) -> inside G E (reals y) ->
  (forall c, is_state G c -> tends (along G x xs) c -> ~ tends (along G y ys) c) ->
  part_ways G E (reals x) (reals y).
Proof.
  intros Xs Ys X Y Apart. split; [exact X | split; [exact Y|]]. intros c C First Second.
  exact (Apart c C (First _ (sequence_admissible _ _ _ Xs)) (Second _ (sequence_admissible _ _ _ Ys))).
Qed.
