(** * Condition 2: each function lies in its sector

    A function plus its dead zones must have all its chords from the center
    between two slopes. That is four calls to [check_above]: two slopes, on the
    right and, by reflection, on the left. *)

From Certified Require Import Chords.
From Certified Require Export Sectors Properties.

Definition dead_zone (k : knot) (y : R) :=
  match high k with Some b => Rmax 0 (y - real b) | None => 0 end +
  match low k with Some b => Rmin 0 (y - real b) | None => 0 end.

Definition knot_hinges (k : knot) :=
  match high k with Some b => [Hinge Above (knot_gain k) b] | None => [] end ++
  match low k with Some b => [Hinge Below (knot_gain k) b] | None => [] end.

Definition dead_zones (s : sector) := broken (flat_map knot_hinges (knots s)).

Lemma broken_knot k y : broken (knot_hinges k) y = real (knot_gain k) * dead_zone k y.
Proof.
  unfold knot_hinges, dead_zone. destruct high, low; simpl; unfold hinge_value; simpl; lra.
Qed.

Definition in_reach (reach : option bigQ) (v : R) :=
  match reach with Some b => Rabs v <= real b | None => True end.

(** Every chord of phi from the center has a slope of at least 0. *)
Definition check_chords g hs (center : bounds) (reach : option bigQ) :=
  let one_side g hs (c : bounds) := check_above g hs c (option_map (Rat.add (snd c)) reach) in
  match reach with Some r => by_end_chord doubles g hs center r | None => false end or_else
  if one_side g hs center then one_side (Curve.mirrored g) (reflect hs) (flip center) else false.

Lemma check_chords_correct g hs center reach y0 y : Curve.sound g ->
  check_chords g hs center reach = true -> within center y0 -> in_reach reach (y - y0) ->
  (y0 <= y -> phi g hs y0 <= phi g hs y) /\ (y <= y0 -> phi g hs y <= phi g hs y0).
Proof.
  intros G. unfold check_chords. generalize doubles. intros A [Short|Long]%or_else_elim.
  { destruct reach; [|easy]. now apply (by_end_chord_correct A). }
  revert Long. destruct check_above eqn:Right; [|easy]. intros Left Y0 Y.
  apply check_above_correct in Right, Left; auto using Curve.mirrored_sound. split; intros H.
  - apply Right; auto. destruct Y0, reach; simpl in *; auto.
    apply Rabs_between in Y. to_reals. lra.
  - enough (E : phi (Curve.mirrored g) (reflect hs) (- y0)
                <= phi (Curve.mirrored g) (reflect hs) (- y)).
    { unfold phi in *. simpl in E. rewrite !Ropp_involutive, !broken_reflect in E. lra. }
    apply Left; [now apply flip_correct | lra |].
    destruct Y0, reach; simpl in *; auto. apply Rabs_between in Y. to_reals. lra.
Qed.

Definition span_of (center : bounds) (reach : option bigQ) : span :=
  (option_map (Rat.sub (fst center)) reach, option_map (Rat.add (snd center)) reach).

Lemma span_of_correct center reach y0 y :
  within center y0 -> in_reach reach (y - y0) -> in_span (span_of center reach) y.
Proof.
  destruct reach; [|easy]. unfold in_span, within; simpl. rewrite Rabs_between. to_reals. lra.
Qed.

Record band := Band { band_kind : activation; band_center : bounds; band_sector : sector }.

(** psi = theta p, where p lies between 0 and v. *)
Definition band_holds (b : band) :=
  let (a, center, s) := b in
  forall y0 y, within center y0 -> in_reach (ybar s) (y - y0) ->
  in_domain a y /\ exists p, 0 <= p * (y - y0 - p) /\
    sigma a y - sigma a y0 = real (sector_slope s) * (y - y0)
      - (dead_zones s y - dead_zones s y0) - real (theta s) * p.

Definition check_moving (b : band) :=
  let (a, center, s) := b in
  let g := Fn.smooth (function_of a) in
  let hs := Fn.kinks (function_of a) ++ flat_map knot_hinges (knots s) in
  let m := sector_slope s in
  let m' := Rat.sub m (theta s) in
  if check_regular g (span_of center (ybar s)) then
    check_chords g (line (Rat.neg (Rat.min m m')) :: hs) center (ybar s) &&
    check_chords (Curve.negated g) (line (Rat.max m m') :: negate hs) center (ybar s)
  else false.

Lemma check_moving_correct b : check_moving b = true -> band_holds b.
Proof.
  destruct b as [a center s]. unfold check_moving, band_holds, sigma, in_domain.
  generalize (function_of a); intros f. pose proof (Fn.smooth_sound f) as G.
  destruct check_regular eqn:D; [|easy]. intros [Lo Hi]%andb_prop y0 y Y0 Y. split.
  { apply Fn.regular_in_domain, (check_regular_correct _ _ G D). eauto using span_of_correct. }
  generalize (check_chords_correct _ _ _ _ _ _ G Lo Y0 Y)
             (check_chords_correct _ _ _ _ _ _ (Curve.negated_sound _ G) Hi Y0 Y). clear.
  unfold phi; cbn [broken Curve.negated Curve.height]. rewrite !broken_negate, !broken_app.
  unfold hinge_value; cbn [line weight acts]. to_reals. fold (dead_zones s). intros Lo Hi.
  destruct (fraction_of (real (theta s)) (y - y0) (real (sector_slope s) * (y - y0)
    - (dead_zones s y - dead_zones s y0) - (Fn.value f y - Fn.value f y0))) as (p & ? & ?).
  - rewrite !Fn.parts. revert Lo Hi. by_cases; destruct (Rle_or_lt y0 y); lra.
  - exists p. split; auto; lra.
Qed.

(** An operand that cannot move only has to be in the domain. *)
Definition check_still (b : band) :=
  let (a, center, s) := b in
  match ybar s with
  | Some r => if Rat.is_zero r then if image a center then true else false else false
  | None => false
  end.

Lemma check_still_correct b : check_still b = true -> band_holds b.
Proof.
  destruct b as [a center s]. unfold check_still, band_holds. destruct (ybar s) as [r|]; [|easy].
  destruct Rat.is_zero eqn:Zero; [|easy]. destruct (image a center) eqn:Image; [|easy].
  intros _ y0 y Y0 Reach. apply is_zero_correct in Zero. apply Rabs_between in Reach.
  replace y with y0 by lra. split; [exact (proj1 (image_correct _ _ _ _ Image Y0))|]. exists 0. lra.
Qed.

Definition check_band (b : band) := check_still b or_else check_moving b.

Lemma check_band_correct b : check_band b = true -> band_holds b.
Proof. intros [H|H]%or_else_elim; [now apply check_still_correct | now apply check_moving_correct]. Qed.

(** ** Identical bands are checked once *)

Definition same_option (a b : option bigQ) :=
  match a, b with Some a, Some b => Rat.eqb a b | None, None => true | _, _ => false end.

Definition same_knot (j k : knot) :=
  same_option (low j) (low k) && same_option (high j) (high k) &&
  Rat.eqb (knot_gain j) (knot_gain k).

Definition same_band (b c : band) :=
  let (a1, c1, s) := b in let (a2, c2, t) := c in
  if Rat.eqb (fst c1) (fst c2) then
    activation_beq a1 a2 && Rat.eqb (snd c1) (snd c2) &&
    Rat.eqb (sector_slope s) (sector_slope t) && Rat.eqb (theta s) (theta t) &&
    same_option (ybar s) (ybar t) && all2 same_knot (knots s) (knots t)
  else false.

Lemma same_dead_zones s t y :
  all2 same_knot (knots s) (knots t) = true -> dead_zones s y = dead_zones t y.
Proof.
  intros H%all2_correct. unfold dead_zones. induction H as [|j k ? ? E _ IH]; simpl; auto.
  rewrite !broken_app, !broken_knot, IH. unfold same_knot, dead_zone in *.
  destruct (low j), (low k), (high j), (high k); simpl in E; to_reals; congruence.
Qed.

Lemma same_band_correct b c : same_band b c = true -> band_holds c -> band_holds b.
Proof.
  destruct b as [a c1 s], c as [a2 c2 t]. simpl. destruct Rat.eqb eqn:E; [|easy].
  intros [[[[[A C]%andb_prop M]%andb_prop T]%andb_prop Y]%andb_prop K]%andb_prop H y0 y W B.
  apply internal_activation_dec_bl in A as <-. to_reals.
  rewrite !(same_dead_zones s t), M, T by auto. apply H.
  - unfold within in *. lra.
  - destruct (ybar s), (ybar t); simpl in *; to_reals; easy || lra.
Qed.

Fixpoint check_bands (seen bs : list band) :=
  match bs with
  | [] => true
  | b :: bs =>
    if existsb (same_band b) seen then check_bands seen bs
    else if check_band b then check_bands (b :: seen) bs else false
  end.

Lemma check_bands_correct bs : forall seen,
  check_bands seen bs = true -> Forall band_holds seen -> Forall band_holds bs.
Proof.
  induction bs as [|b bs IH]; simpl; auto. intros seen H S. destruct existsb eqn:E.
  - apply existsb_exists in E as (c & I & E). constructor; eauto.
    apply (same_band_correct _ _ E). rewrite Forall_forall in S. auto.
  - destruct check_band eqn:C; [|easy]. apply check_band_correct in C. eauto.
Qed.
