(** * A function on one cell of a table

    Defines [line] and [fits], makes a cell's line from exact enclosures, and
    bounds a line's distance from another slope in floats. *)

From Coq Require Import Floats.
From Flocq Require Raux Zaux.
From Certified Require Import Floats Properties Cells Smooth.

(** Slope, offset and gap. *)
Definition line := (float * float * float)%type.

(** An interval with finite ends. *)
Definition band := (float * float)%type.
Definition proper (b : band) := Fl.finite (fst b) /\ Fl.finite (snd b).
Definition contains (b : band) (x : R) := Fl.real (fst b) <= x <= Fl.real (snd b).

Definition unite (a b : band) : band :=
  let (p, q) := a in let (r, s) := b in (if p <=? r then p else r, if q <=? s then s else q)%float.

Lemma unite_correct a b : proper a -> proper b ->
  proper (unite a b) /\ forall x, contains a x \/ contains b x -> contains (unite a b) x.
Proof.
  destruct a as [p q], b as [r s]. unfold proper, contains. simpl. intros [P Q] [R S].
  destruct (Fl.leb_spec p r P R), (Fl.leb_spec q s Q S); (split; [auto | intros; lra]).
Qed.

(** ** The slopes on a cell *)

Section Slopes.
Variables (A : arithmetic) (g : Curve.t).

(** Halving cannot help where the cell's gap is lost in rounding, or is of no use anyway. *)
Definition worth_halving (b : bounds) (slopes : option bounds) :=
  match slopes with
  | Some (least, most) =>
    let gap := Rat.mul (Rat.sub most least) (Rat.sub (snd b) (fst b)) in
    Rat.leb (power_of_two (-32)) gap && Rat.leb gap (power_of_two 4)
  | None => true
  end.

(** Interval arithmetic overstates the slopes, and the Python checker knows their extremes. So
    these come from the ends where the curve bends one way, and from halves where it may not. *)
Fixpoint tight_slopes (depth : nat) (b : bounds) : option bounds :=
  let both u v := match u with Some u => option_map (join u) (v tt) | None => None end in
  match Curve.curvature_on g A (Some (fst b), Some (snd b)), depth with
  | Some (Convex | Concave), _ =>
    both (Curve.slopes_over g A (point (fst b))) (fun _ => Curve.slopes_over g A (point (snd b)))
  | _, O => Curve.slopes_over g A b
  | _, S depth =>
    let slopes := Curve.slopes_over g A b in
    if worth_halving b slopes then
      let m := half (Rat.add (fst b) (snd b)) in
      both (tight_slopes depth (fst b, m)) (fun _ => tight_slopes depth (m, snd b))
    else slopes
  end.

Hypothesis G : Curve.sound g.

Lemma end_slopes c b u v y : Curve.curvature_on g A (Some (fst b), Some (snd b)) = Some c ->
  c <> Mixed -> Curve.slopes_over g A (point (fst b)) = Some u ->
  Curve.slopes_over g A (point (snd b)) = Some v ->
  within b y -> Curve.regular g y /\ within (join u v) (Curve.slope g y).
Proof.
  intros [Regular Bends]%(Curve.curvature_on_correct g G) Known U V Y. split; [now apply Regular|].
  destruct (Curve.slopes_over_correct g G _ _ _ _ U (point_correct _)) as [_ At_start].
  destruct (Curve.slopes_over_correct g G _ _ _ _ V (point_correct _)) as [_ At_stop].
  generalize (join_correct u v _ (or_introl At_start)) (join_correct u v _ (or_intror At_stop)).
  generalize (Bends (real (fst b)) y) (Bends y (real (snd b))) Y. generalize (join u v).
  unfold in_span, within. simpl. destruct c; intros; [lra | lra | easy].
Qed.

Lemma tight_slopes_correct depth : forall b d y, tight_slopes depth b = Some d -> within b y ->
  Curve.regular g y /\ within d (Curve.slope g y).
Proof.
  induction depth as [|depth IH]; intros b d y; cbn [tight_slopes]; cbv zeta.
  all: destruct Curve.curvature_on as [[| |]|] eqn:Bends; try apply (Curve.slopes_over_correct g G).
  1-4: destruct (Curve.slopes_over g A (point (fst b))) eqn:U; [|easy];
    destruct (Curve.slopes_over g A (point (snd b))) eqn:V; [|easy];
    intros [= <-]; now apply (end_slopes _ _ _ _ _ Bends).
  all: destruct worth_halving; [|apply (Curve.slopes_over_correct g G)].
  all: generalize (half (Rat.add (fst b) (snd b))); intros m.
  all: destruct (tight_slopes depth (fst b, m)) eqn:Lower; [|easy].
  all: destruct (tight_slopes depth (m, snd b)) eqn:Upper; [|easy].
  all: intros [= <-] []; destruct (Rle_or_lt y (real m));
    [destruct (IH _ _ y Lower) | destruct (IH _ _ y Upper)]; auto using join_correct; split; simpl; lra.
Qed.
End Slopes.

(** Each halving leaves a quarter of the excess. *)
Definition halvings := 8%nat.

(** ** A cell's line *)

Section Function.
Variable f : Fn.t.
Local Notation g := (Fn.smooth f).

Definition fits (l : line) (a b : R) :=
  let '(k, o, gap) := l in
  Fl.finite k /\ Fl.finite o /\ Fl.finite gap /\
  forall y, a <= y <= b ->
    Curve.regular g y /\ Rabs (Fn.value f y - (Fl.real k * y + Fl.real o)) <= Fl.real gap.

(** Only a function with no kinks has bounds on its slope. *)
Definition has_slopes (slopes : option band) (a b : R) :=
  match slopes with
  | Some s => proper s /\ Fn.kinks f = [] /\
              forall y, a <= y <= b -> Curve.regular g y /\ contains s (Curve.slope g y)
  | None => True
  end.

(** The line of slope k through the middle, with its gap by the mean value theorem. *)
Definition through (k : float) (middle radius : bigQ) (value slopes : bounds) : option line :=
  let slope := Fl.to_bigQ k in
  let rest := shift (Rat.neg (Rat.mul slope middle)) value in
  let o := Fl.near (half (Rat.add (fst rest) (snd rest))) in
  let spread := Rat.mul (magnitude (shift (Rat.neg slope) slopes)) radius in
  match Fl.above (Rat.add (magnitude (shift (Rat.neg (Fl.to_bigQ o)) rest)) spread) with
  | Some gap => if Fl.is_finite k && Fl.is_finite o then Some (k, o, gap) else None
  | None => None
  end.

Lemma through_correct k middle radius value slopes l a b :
  through k middle radius value slopes = Some l -> within value (Fn.value f (real middle)) ->
  (forall y, a <= y <= b -> Curve.regular g y /\ Rabs (y - real middle) <= real radius /\
     exists s, within slopes s /\ Fn.value f y = Fn.value f (real middle) + s * (y - real middle)) ->
  fits l a b.
Proof.
  unfold through. cbv zeta. set (o := Fl.near _). clearbody o.
  destruct Fl.above as [gap|] eqn:Gap; [|easy]. destruct (_ && _) eqn:Finite; [|easy].
  apply andb_prop in Finite as [K O]. apply Fl.above_correct in Gap as [G Gap].
  intros [= <-] Value Mean. do 3 (split; [assumption|]).
  intros y (Regular & Near & s & Slope & ->)%Mean. split; [exact Regular|].
  apply (shift_correct (Rat.neg (Rat.mul (Fl.to_bigQ k) middle))),
    (shift_correct (Rat.neg (Fl.to_bigQ o))), magnitude_correct in Value.
  apply (shift_correct (Rat.neg (Fl.to_bigQ k))), magnitude_correct in Slope.
  pose proof (Rmult_le_compat _ _ _ _ (Rabs_pos _) (Rabs_pos _) Slope Near) as Spread.
  rewrite <- Rabs_mult in Spread. rewrite real_add, real_mul in Gap.
  rewrite !real_neg, real_mul, !Fl.to_bigQ_correct in Value.
  rewrite real_neg, Fl.to_bigQ_correct in Spread.
  apply Rabs_between in Value, Spread. apply Rabs_le. lra.
Qed.

Definition cell (start stop : float) : option (option band * line) :=
  let a := Fl.to_bigQ start in
  let b := Fl.to_bigQ stop in
  let middle := half (Rat.add a b) in
  match broken_slope a (Some b) (Fn.kinks f), tight_slopes doubles g halvings (a, b) with
  | Some hinges, Some smooth =>
    let slopes := shift hinges smooth in
    match value_at doubles g (Fn.kinks f) middle, Fl.below (fst slopes), Fl.above (snd slopes) with
    | Some value, Some least, Some most =>
      option_map (pair match Fn.kinks f with [] => Some (least, most) | _ => None end)
        (through ((least + most) * 0.5) middle (Rat.sub b middle) value slopes)
    | _, _, _ => None
    end
  | _, _ => None
  end.

Lemma cell_correct start stop s l : cell start stop = Some (s, l) ->
  has_slopes s (Fl.real start) (Fl.real stop) /\ fits l (Fl.real start) (Fl.real stop).
Proof.
  unfold cell. rewrite <- (Fl.to_bigQ_correct start), <- (Fl.to_bigQ_correct stop).
  generalize (Fl.to_bigQ start) (Fl.to_bigQ stop) doubles halvings. intros a b A depth. cbv zeta.
  assert (Middle : real (half (Rat.add a b)) = (real a + real b) / 2) by (unfold half; now to_reals).
  revert Middle. generalize (half (Rat.add a b)). intros middle Middle.
  destruct broken_slope as [hinges|] eqn:Hinges; [|easy].
  destruct tight_slopes as [smooth|] eqn:Smooth; [|easy].
  pose proof (fun y => tight_slopes_correct A g (Fn.smooth_sound f) _ _ _ y Smooth) as Over.
  pose proof (value_at_correct A g (Fn.kinks f) (Fn.smooth_sound f) middle) as Value.
  destruct value_at as [value|]; [|easy]. destruct Fl.below as [least|] eqn:Least; [|easy].
  destruct Fl.above as [most|] eqn:Most; [|easy]. destruct through as [m|] eqn:Through; [|easy].
  apply Fl.below_correct in Least as [? Least]. apply Fl.above_correct in Most as [? Most].
  intros [= <- <-]. split.
  - destruct (Fn.kinks f) eqn:Kinks; [|exact I]. injection Hinges as <-.
    split; [now split|]. split; [exact Kinks|]. intros y [Regular Slope]%Over. split; [exact Regular|].
    unfold contains, within in *. simpl in *. to_reals. lra.
  - apply (through_correct _ _ _ _ _ _ _ _ Through); [now rewrite Fn.parts|].
    intros y Y. split; [now apply Over|]. split; [rewrite real_sub; apply Rabs_le; lra|].
    assert (Mean : exists t, within (a, b) t /\
      Curve.height g y - Curve.height g (real middle) = Curve.slope g t * (y - real middle)).
    { unfold within in *. simpl in *. destruct (Rle_or_lt (real middle) y) as [L|L%Rlt_le];
        (destruct (mean_value (Curve.height g) (Curve.slope g) _ _ L) as (t & ? & ?);
          [intros; apply (Fn.smooth_sound f), Over | exists t]; lra). }
    destruct Mean as (t & [_ Slope]%Over & Mean). exists (Curve.slope g t + real hinges).
    split; [now apply shift_correct|]. rewrite !Fn.parts.
    enough (broken (Fn.kinks f) y - broken (Fn.kinks f) (real middle) = real hinges * (y - real middle))
      by lra.
    apply (broken_slope_correct _ _ _ _ _ _ Hinges); split; simpl; lra.
Qed.
End Function.

(** ** A line, less another slope *)

(** Four roundings lie behind [value], and three follow. None is more than 2^-53 of [size],
    but for underflow. *)
Definition residual (l : line) (k y : float) : option band := (
  let '(slope, offset, gap) := l in
  let own := slope * y in
  let other := k * y in
  let value := own - other + offset in
  let size := abs own + abs other + abs offset + gap in
  let radius := gap + (size * 0x1p-50 + 0x1p-1000) in
  let least := value - radius in
  let most := value + radius in
  if Fl.is_finite (most - least) then Some (least, most) else None)%float.

Lemma real_unit : Fl.real 0x1p-50 = 8 * Fl.u.
Proof.
  rewrite Fl.real_literal, Fl.u_value.
  change (Prim2SF 0x1p-50) with (S754_finite false 4503599627370496 (-102)).
  unfold BinarySingleNaN.SF2R, Defs.F2R; simpl. lra.
Qed.

Lemma real_tiny : 16 * Fl.eta <= Fl.real 0x1p-1000.
Proof.
  rewrite Fl.real_literal.
  change (Prim2SF 0x1p-1000) with (S754_finite false 4503599627370496 (-1052)).
  change (16 * Fl.eta <= 4503599627370496 * Raux.bpow Zaux.radix2 (-1052)).
  assert (Fl.eta <= Raux.bpow Zaux.radix2 (-1052)) by now apply Raux.bpow_le.
  generalize Fl.eta_positive. lra.
Qed.

(** An error that is a share of the result, as a share of any bound on the exact value. *)
Lemma error_within bound r x : Rabs (r - x) <= Fl.u * Rabs r -> - bound <= x <= bound ->
  - (bound / 9000000000000000) <= r - x <= bound / 9000000000000000.
Proof. rewrite Fl.u_value. by_cases; lra. Qed.

Lemma sum_within r x : Rabs (r - x) <= Fl.u * Rabs r -> 0 <= x -> 63 / 64 * x <= r <= 65 / 64 * x.
Proof. rewrite Fl.u_value. by_cases; lra. Qed.

Lemma product_within r x : Rabs (r - x) <= Fl.u * Rabs r + Fl.eta -> 0 <= x ->
  63 / 64 * x - 2 * Fl.eta <= r <= 65 / 64 * x + 2 * Fl.eta.
Proof. rewrite Fl.u_value. generalize Fl.eta_positive. by_cases; lra. Qed.

Lemma residual_correct slope offset gap k y b e : residual (slope, offset, gap) k y = Some b ->
  Rabs e <= Fl.real gap ->
  Fl.finite k /\ proper b /\
  contains b ((Fl.real slope - Fl.real k) * Fl.real y + Fl.real offset + e).
Proof.
  unfold residual. cbv zeta. destruct Fl.is_finite eqn:Finite; [|easy]. intros [= <-] E%Rabs_between.
  apply Fl.sub_correct in Finite as (Most & Least & _).
  destruct (Fl.add_correct _ _ Most) as (Value & Radius & _).
  destruct (Fl.add_correct _ _ Value) as (Difference & _).
  destruct (Fl.sub_correct _ _ Difference) as (Own & Other & _).
  destruct (Fl.add_correct _ _ Radius) as (_ & Padding & _).
  destruct (Fl.add_correct _ _ Padding) as (Share & _).
  destruct (Fl.mul_correct _ _ Share) as (Size & _).
  destruct (Fl.add_correct _ _ Size) as (Three & _). destruct (Fl.add_correct _ _ Three) as (Two & _).
  split; [apply (Fl.mul_correct _ _ Other)|]. split; [now split|].
  apply Fl.add_error in Most, Value, Radius, Padding, Size, Three, Two.
  apply Fl.sub_error in Least, Difference. apply Fl.mul_error in Own, Other, Share.
  rewrite real_unit in Share. rewrite Fl.real_abs in Three. rewrite !Fl.real_abs in Two.
  unfold contains. cbn [fst snd]. pose proof real_tiny as Tiny. pose proof Fl.eta_positive as Eta.
  set (own := (slope * y)%float) in *. set (other := (k * y)%float) in *.
  pose proof (Rle_refl (Rabs (Fl.real own))) as P%Rabs_between.
  pose proof (Rle_refl (Rabs (Fl.real other))) as Q%Rabs_between.
  pose proof (Rle_refl (Rabs (Fl.real offset))) as O%Rabs_between.
  pose (bound := 65 / 64 * (Rabs (Fl.real own) + Rabs (Fl.real other) + Rabs (Fl.real offset) +
    Fl.real gap) + 2 * Fl.real 0x1p-1000).
  apply Rabs_between in Own, Other. rewrite Fl.u_value in Own, Other.
  apply sum_within in Two; [|lra]. apply sum_within in Three; [|lra]. apply sum_within in Size; [|lra].
  apply product_within in Share; [|rewrite Fl.u_value; lra]. rewrite Fl.u_value in Share.
  apply sum_within in Padding; [|lra].
  apply (error_within bound) in Difference; [|unfold bound in *; lra].
  apply (error_within bound) in Value; [|unfold bound in *; lra].
  apply (error_within bound) in Radius; [|unfold bound in *; lra].
  apply (error_within bound) in Least; [|unfold bound in *; lra].
  apply (error_within bound) in Most; [|unfold bound in *; lra].
  unfold bound in *. lra.
Qed.
