(** * What an audit's script of the first release imports

    Its loops have no disturbances, so its lemmas speak of orbits. *)

From Certified Require Export Audits Proofs.
From Certified Require Import Traps.

Notation inside := RefutationStatement.inside (only parsing).

Definition limit_below (G : graph) x := ends_below G (orbit G x).

Lemma converges_tends (G : graph) x c : undisturbed G -> converges G x c -> tends (orbit G x) c.
Proof.
  intros Calm H i eps (N & Near)%(H (fun _ => []) (fun _ => nothing_disturbs G Calm) i).
  exists N. intros k. rewrite <- (trajectory_undisturbed G Calm (fun _ => [])). apply Near.
Qed.

Lemma often_earlier G x k (P Q : vector -> Prop) :
  often (orbit G (orbit G x k)) P -> (forall y, P y -> Q y) -> often (orbit G x) Q.
Proof. intros Often Weaker. exact (often_later _ _ k _ _ (fun j => eq_sym (orbit_add G x k j)) Weaker Often). Qed.

Theorem leaves_proof (G : Exact.graph) (E : Exact.ellipsoid) x :
  is_undisturbed G && check_state G E x &&
  follow G (map point x) 1 (fun ys => Rat.ltb Rat.one (fst (V_bounds E ys))) = true ->
  leaves G E (reals x).
Proof.
  intros [[Calm%is_undisturbed_correct I%inside_proof]%andb_prop Out]%andb_prop. split; auto.
  exists []. rewrite step_undisturbed by auto. split; [now apply nothing_disturbs|].
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Out) as (ys & Y%(V_bounds_correct E) & ?).
  revert Y. change (orbit G (reals x) 1) with (successor G (reals x)). to_reals. lra.
Qed.

Theorem basin_proof start (G : Exact.graph) (T : Exact.ellipsoid) rate floor x k :
  stable_from start G T rate floor -> starts G T start -> is_state G (reals x) ->
  is_undisturbed G &&
  follow G (map point x) k (fun ys => Rat.leb (snd (V_bounds T ys)) Rat.one) = true ->
  limit_below G (reals x) T floor.
Proof.
  intros Stable Starts X [Calm%is_undisturbed_correct Enters]%andb_prop.
  apply often_ends_below; [intros; now apply orbit_is_state|]. intros eps Eps.
  apply (often_earlier _ _ k (fun y => V T y <= floor + eps)); [|easy].
  apply (basin_settles start _ _ rate); auto. split; [now apply orbit_is_state|].
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Enters) as (ys & ?%(V_bounds_correct T) & ?).
  to_reals. lra.
Qed.

Theorem cycle_proof (G : Exact.graph) (T : Exact.ellipsoid) level box period x k :
  is_state G (reals x) ->
  follow G (map point x) k (fun ys => lies_in ys box) &&
  follow G box (S period) (fun ys => lies_in ys box) &&
  Rat.leb (snd (V_bounds T box)) level = true ->
  limit_below G (reals x) T (real level).
Proof.
  intros X [[Enters Returns]%andb_prop Level]%andb_prop.
  apply often_ends_below; [intros; now apply orbit_is_state|]. intros eps Eps.
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Enters) as (ys & Y & In).
  apply (often_earlier _ _ k _ _ (cycle_returns _ _ _ _ Returns (lies_in_correct _ _ In _ Y))).
  intros y ?%(V_bounds_correct T). to_reals. lra.
Qed.

Theorem escape_proof (G : Exact.graph) (T : Exact.ellipsoid) factor ds x k :
  is_state G (reals x) ->
  is_undisturbed G && check_escape G T factor ds &&
  follow G (map point x) k (fun ys => Rat.ltb Rat.one (fst (V_bounds T ys))) = true ->
  forall c, is_state G c -> ~ converges G (reals x) c.
Proof.
  intros X [[Calm%is_undisturbed_correct Escape]%andb_prop Enters]%andb_prop c C.
  intros Limit%(converges_tends _ _ _ Calm). revert c C Limit.
  apply (no_limit G T); [intros; now apply orbit_is_state|]. intros bound.
  apply (often_earlier _ _ k (fun y => bound < V T y)); [|easy].
  apply (escape_climbs _ _ _ _ _ Escape); [now apply orbit_is_state|].
  destruct (follow_correct _ _ _ _ (boxed_point x) _ Enters) as (ys & ?%(V_bounds_correct T) & ?).
  to_reals. lra.
Qed.

Lemma diverges_proof G E x :
  inside G E x -> (forall c, is_state G c -> ~ converges G x c) -> never_arrives G E x.
Proof. intros X H. split; auto. intros c [C _]. auto. Qed.

Theorem elsewhere_proof (G : Exact.graph) (E T : Exact.ellipsoid) level tau x :
  inside G E x -> limit_below G x T (real level) ->
  is_undisturbed G && check_apart (order G) T level E Rat.one tau = true ->
  never_arrives G E x.
Proof.
  intros X H [Calm%is_undisturbed_correct A]%andb_prop. split; auto.
  intros c [C I] Limit%converges_tends; auto.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto; [now rewrite <- order_correct | now to_reals].
Qed.

Theorem part_ways_proof (G : Exact.graph) E (T : Exact.ellipsoid) a (U : Exact.ellipsoid) b
    tau x y :
  inside G E x -> inside G E y -> limit_below G x T (real a) -> limit_below G y U (real b) ->
  is_undisturbed G && check_apart (order G) T a U b tau = true -> part_ways G E x y.
Proof.
  intros X Y HT HU [Calm%is_undisturbed_correct A]%andb_prop. split; [|split]; auto.
  intros c C ?%converges_tends ?%converges_tends; auto.
  apply (check_apart_correct _ _ _ _ _ _ c A); auto. now rewrite <- order_correct.
Qed.
