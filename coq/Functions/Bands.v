(** * Condition 2: each activation lies in its sector

    An activation plus its dead zones must have all its chords from the centre
    between two slopes. That is four calls to [check_above]: two slopes, on the
    right and, by reflection, on the left. *)

From Certified Require Export Cells Witness.

Definition negate := map (fun h => Hinge (acts h) (Rat.neg (weight h)) (corner h)).
Definition reflect := map (fun h =>
  Hinge match acts h with Whole => Whole | Above => Below | Below => Above end
        (weight h) (Rat.neg (corner h))).

Lemma broken_negate hs y : broken (negate hs) y = - broken hs y.
Proof. induction hs; simpl; unfold hinge_value; simpl; to_reals; lra. Qed.

Lemma broken_reflect hs y : broken (reflect hs) (- y) = - broken hs y.
Proof.
  induction hs as [|[s k c]]; simpl; [lra|]. rewrite IHhs, Ropp_plus_distr. f_equal.
  unfold hinge_value; simpl. rewrite Ropp_mult_distr_r. f_equal.
  destruct s; to_reals; by_cases; lra.
Qed.

Definition line (k : bigQ) := Hinge Whole k Rat.zero.

Definition kinks (a : activation) : list hinge :=
  let minus_one := Rat.neg Rat.one in
  match a with
  | Sat => [line Rat.one; Hinge Above minus_one Rat.one; Hinge Below minus_one minus_one]
  | Relu => [Hinge Above Rat.one Rat.zero]
  | Linear => [line Rat.one]
  | _ => []
  end.

Lemma sigma_parts a y :
  sigma a y = match a with Logistic => 1 / 2 | _ => 0 end + smooth a y + broken (kinks a) y.
Proof.
  destruct a; rewrite ?logistic_smooth; simpl; unfold hinge_value; simpl;
    to_reals; by_cases; lra.
Qed.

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

(** Every chord of phi from the centre has a slope of at least 0. *)
Definition check_chords a up hs (centre : bounds) (reach : option bigQ) :=
  let one_side hs (c : bounds) :=
    check_above a up hs c (option_map (Rat.add (snd c)) reach) in
  if one_side hs centre then one_side (reflect hs) (flip centre) else false.

Lemma check_chords_correct a up hs centre reach y0 y :
  check_chords a up hs centre reach = true -> within centre y0 -> in_reach reach (y - y0) ->
  (y0 <= y -> phi a up hs y0 <= phi a up hs y) /\
  (y <= y0 -> phi a up hs y <= phi a up hs y0).
Proof.
  unfold check_chords. destruct check_above eqn:Right; [|easy]. intros Left Y0 Y.
  apply check_above_correct in Right, Left. split; intros H.
  - apply Right; auto. destruct Y0, reach; simpl in *; auto.
    apply Rabs_between in Y. to_reals. lra.
  - enough (E : phi a up (reflect hs) (- y0) <= phi a up (reflect hs) (- y)).
    { unfold phi in *. rewrite !smooth_odd, !broken_reflect in E. lra. }
    apply Left; [now apply flip_correct | lra |].
    destruct Y0, reach; simpl in *; auto. apply Rabs_between in Y. to_reals. lra.
Qed.

Record band := Band { band_kind : activation; band_centre : bounds; band_sector : sector }.

(** psi = theta p, where p lies between 0 and v. *)
Definition band_holds (b : band) :=
  let (a, centre, s) := b in
  forall y0 y, within centre y0 -> in_reach (ybar s) (y - y0) ->
  exists p, 0 <= p * (y - y0 - p) /\
    sigma a y - sigma a y0 = real (sector_slope s) * (y - y0)
      - (dead_zones s y - dead_zones s y0) - real (theta s) * p.

Definition check_band (b : band) :=
  let (a, centre, s) := b in
  let hs := kinks a ++ flat_map knot_hinges (knots s) in
  let m := sector_slope s in
  let m' := Rat.sub m (theta s) in
  check_chords a true (line (Rat.neg (Rat.min m m')) :: hs) centre (ybar s) &&
  check_chords a false (line (Rat.max m m') :: negate hs) centre (ybar s).

Lemma check_band_correct b : check_band b = true -> band_holds b.
Proof.
  destruct b as [a centre s]. intros [Lo Hi]%andb_prop y0 y Y0 Y.
  generalize (check_chords_correct _ _ _ _ _ _ _ Lo Y0 Y)
             (check_chords_correct _ _ _ _ _ _ _ Hi Y0 Y). clear.
  unfold phi, sign; cbn [broken]. rewrite !broken_negate, !broken_app.
  unfold hinge_value; cbn [line weight acts]. to_reals. fold (dead_zones s). intros Lo Hi.
  destruct (fraction_of (real (theta s)) (y - y0) (real (sector_slope s) * (y - y0)
    - (dead_zones s y - dead_zones s y0) - (sigma a y - sigma a y0))) as (p & ? & ?).
  - rewrite !sigma_parts. revert Lo Hi. by_cases; destruct (Rle_or_lt y0 y); lra.
  - exists p. split; auto; lra.
Qed.

(** ** Identical bands are checked once *)

Scheme Equality for activation.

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
