(** * A short cut, where a function bends one way over the whole reach

    The least chord from the center is then the one to an end of the reach. *)

From Certified Require Export Cells.
Import Curve.

Definition mean_slopes (f f' : R -> R) (a b : R) :=
  forall u v, a <= u -> u <= v -> v <= b -> exists t, u <= t <= v /\ f v - f u = f' t * (v - u).

Lemma concave_chords f f' a w b u v : mean_slopes f f' a b ->
  (forall s t, a <= s -> s <= t -> t <= b -> f' t <= f' s) -> w < b -> f w <= f b ->
  a <= u <= w -> u <= v <= b -> f u <= f v.
Proof.
  intros Mean Falls W End U V. destruct (Mean w b) as (t & T & At_t); try lra.
  assert (0 <= f' t) by nra.
  assert (Before : forall z, u <= z <= w -> f u <= f z).
  { intros z Z. destruct (Mean u z) as (s & S & At_s); try lra.
    assert (f' t <= f' s) by (apply Falls; lra). nra. }
  destruct (Rle_or_lt v w); [apply Before; lra|]. specialize (Before w ltac:(lra)).
  destruct (Mean w v) as (r & R & At_r), (Mean v b) as (s & S & At_s); try lra.
  assert (f' s <= f' r) by (apply Falls; lra). destruct (Rle_or_lt 0 (f' r)); nra.
Qed.

Lemma convex_chords f f' a w b u v : mean_slopes f f' a b ->
  (forall s t, a <= s -> s <= t -> t <= b -> f' s <= f' t) -> a < w -> f a <= f w ->
  w <= v <= b -> a <= u <= v -> f u <= f v.
Proof.
  intros Mean Rises W End V U.
  enough (E : - f (- - v) <= - f (- - u)) by (rewrite !Ropp_involutive in E; lra).
  apply (concave_chords (fun y => - f (- y)) (fun y => f' (- y)) (- b) (- w) (- a));
    rewrite ?Ropp_involutive; try lra; [|intros; apply Rises; lra].
  intros x y ? ? ?. destruct (Mean (- y) (- x)) as (t & ? & ?); try lra.
  exists (- t). rewrite Ropp_involutive. lra.
Qed.

Section Chords.
Variables (A : arithmetic) (g : Curve.t) (hs : list hinge).

Definition climbs (u v : bigQ) :=
  passes (value_at A g hs u) (fun l => passes (value_at A g hs v) (fun h => Rat.leb (snd l) (fst h))).

Lemma climbs_correct u v : sound g -> climbs u v = true -> phi g hs (real u) <= phi g hs (real v).
Proof.
  intros G H. destruct (passes_correct _ _ _ H (value_at_correct A g hs G u)) as (l & [] & H').
  destruct (passes_correct _ _ _ H' (value_at_correct A g hs G v)) as (h & [] & L).
  apply leb_correct in L. lra.
Qed.

Definition by_end_chord (center : bounds) (reach : bigQ) :=
  let a := Rat.sub (fst center) reach in
  let b := Rat.add (snd center) reach in
  match Rat.ltb Rat.zero reach, broken_slope a (Some b) hs with
  | true, Some _ =>
    match curvature_on g A (Some a, Some b) with
    | Some Convex => climbs a (fst center)
    | Some Concave => climbs (snd center) b
    | _ => false
    end
  | _, _ => false
  end.

Lemma by_end_chord_correct center reach y0 y : sound g -> by_end_chord center reach = true ->
  within center y0 -> Rabs (y - y0) <= real reach ->
  (y0 <= y -> phi g hs y0 <= phi g hs y) /\ (y <= y0 -> phi g hs y <= phi g hs y0).
Proof.
  intros G H [Low High] Y%Rabs_between. unfold by_end_chord in H.
  pose proof (real_sub (fst center) reach) as At_a. pose proof (real_add (snd center) reach) as At_b.
  revert H At_a At_b. generalize (Rat.sub (fst center) reach) (Rat.add (snd center) reach).
  cbv zeta. intros a b. destruct Rat.ltb eqn:P; [|easy]. apply ltb_correct in P.
  rewrite real_zero in P. destruct broken_slope as [k|] eqn:K; [|easy].
  destruct curvature_on as [c|] eqn:C; [|easy]. intros H At_a At_b.
  destruct (curvature_on_correct g G _ _ _ C) as [Regular Bends].
  assert (Mean : mean_slopes (phi g hs) (fun t => slope g t + real k) (real a) (real b)).
  { intros u v U L V. destruct (mean_value (height g) (slope g) u v L) as (t & T & M).
    - intros. apply G, Regular. split; simpl; lra.
    - exists t. split; auto. unfold phi.
      enough (broken hs v - broken hs u = real k * (v - u)) by lra.
      apply (broken_slope_correct _ _ _ _ _ _ K); split; simpl; lra. }
  unfold bends, in_span in Bends. simpl in Bends.
  destruct c; [| |easy]; apply (climbs_correct _ _ G) in H; split; intros L.
  1, 2: apply (convex_chords _ _ _ (real (fst center)) _ _ _ Mean); try lra.
  3, 4: apply (concave_chords _ _ _ (real (snd center)) _ _ _ Mean); try lra.
  all: intros; apply Rplus_le_compat_r, Bends; lra.
Qed.
End Chords.
