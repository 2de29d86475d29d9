(** * What a function declares

    [Fn.t] is the one record that the checkers read. Each file of Each/ fills
    it in, most by [Fn.of_curve] or [Fn.of_hinges]. *)

From Certified Require Export Curves.

Module Fn.
Record t := {
  (** These two are the function's textbook definition. *)
  value : R -> R;
  domain : R -> Prop;
  (** The value is the sum of a piecewise linear part and a smooth part. *)
  kinks : list hinge;
  smooth : Curve.t;
  image : arithmetic -> bounds -> option bounds;
  range : option bounds;
  secants : option bounds;

  parts y : value y = Curve.height smooth y + broken kinks y;
  smooth_sound : Curve.sound smooth;
  regular_in_domain y : Curve.regular smooth y -> domain y;
  image_correct A b c y : image A b = Some c -> within b y -> domain y /\ within c (value y);
  range_correct y : maybe_within range (value y);
  secants_correct d u v : secants = Some d ->
    exists k, within d k /\ value v - value u = k * (v - u) }.

Definition encloses (image : arithmetic -> bounds -> option bounds) (domain : R -> Prop) f :=
  forall A b c y, image A b = Some c -> within b y -> domain y /\ within c (f y).

(** ** A function that never falls has its extremes at the ends *)

Definition by_ends (at_point : bigQ -> option bounds) (b : bounds) : option bounds :=
  if Rat.eqb (fst b) (snd b) then at_point (fst b) else
  match at_point (fst b), at_point (snd b) with
  | Some l, Some h => Some (fst l, snd h)
  | _, _ => None
  end.

Lemma by_ends_correct (f : R -> R) at_point b c y :
  (forall q, maybe_within (at_point q) (f (real q))) ->
  (forall u v, within b u -> within b v -> u <= v -> f u <= f v) ->
  by_ends at_point b = Some c -> within b y -> within c (f y).
Proof.
  intros P M E Y. generalize (P (fst b)) (P (snd b)). unfold by_ends in E.
  assert (f (real (fst b)) <= f y <= f (real (snd b)))
    by (split; apply M; unfold within in *; lra).
  destruct Rat.eqb eqn:Same.
  - rewrite E. to_reals. rewrite <- Same in *. unfold maybe_within, within. lra.
  - destruct (at_point (fst b)), (at_point (snd b)); try easy. injection E as <-.
    unfold maybe_within, within; simpl. lra.
Qed.

(** ** A function with no kinks *)

Lemma no_kinks x y : x = x + broken [] y.
Proof. simpl. lra. Qed.

Definition of_curve g (G : Curve.sound g) (domain : R -> Prop) image range
    (D : forall y, Curve.regular g y -> domain y) (I : encloses image domain (Curve.height g))
    (R : forall y, maybe_within range (Curve.height g y)) : t := {|
  value := Curve.height g; domain := domain; kinks := []; smooth := g;
  image := image; range := range; secants := Curve.all_slopes g;
  parts y := no_kinks _ y; smooth_sound := G; regular_in_domain := D;
  image_correct := I; range_correct := R;
  secants_correct d u v := Curve.secant_within g d u v G |}.

(** Its image, if it is defined everywhere and never falls. *)
Lemma rising_image g : Curve.sound g -> (forall y, Curve.regular g y /\ 0 <= Curve.slope g y) ->
  encloses (fun A => by_ends (Curve.height_at g A)) (fun _ => True) (Curve.height g).
Proof.
  intros G Up A b c y E Y. split; auto. revert E Y. apply by_ends_correct; [apply G|].
  intros u v _ _ L. destruct (mean_value (Curve.height g) (Curve.slope g) u v L) as (t & _ & M).
  - intros. apply G, Up.
  - destruct (Up t). nra.
Qed.

(** ** A piecewise linear function whose slopes lie within [slopes], none below 0 *)

Section Hinges.
Variables (f : R -> R) (hs : list hinge) (values : option bounds) (slopes : bounds).
Hypothesis same : forall y, f y = broken hs y.
Hypothesis bounded : forall y, maybe_within values (f y).
Hypothesis rises : forall u v, u <= v ->
  0 <= real (fst slopes) <= real (snd slopes) /\
  real (fst slopes) * (v - u) <= f v - f u <= real (snd slopes) * (v - u).

Lemma hinges_parts y : f y = 0 + broken hs y.
Proof. rewrite same. lra. Qed.

Lemma hinges_image :
  encloses (fun _ => by_ends (fun q => Some (point (broken_at hs q)))) (fun _ => True) f.
Proof.
  intros A b c y E Y. split; auto. revert E Y. apply by_ends_correct.
  - intros q. rewrite same, <- real_broken. apply point_correct.
  - intros u v _ _ L. generalize (rises u v L). nra.
Qed.

Lemma hinges_secants d u v : Some slopes = Some d ->
  exists k, within d k /\ f v - f u = k * (v - u).
Proof.
  intros [= <-]. unfold within. destruct (Req_dec u v) as [<-|N].
  - exists (real (fst slopes)). generalize (rises u u). lra.
  - exists ((f v - f u) / (v - u)).
    assert (E : f v - f u = (f v - f u) / (v - u) * (v - u)) by (field; lra).
    split; auto. revert E. generalize ((f v - f u) / (v - u)).
    destruct (Rle_or_lt u v) as [L|L%Rlt_le]; destruct (rises _ _ L) as [_ B]; intros; split; nra.
Qed.

Definition of_hinges : t := {|
  value := f; domain _ := True; kinks := hs; smooth := Curve.flat;
  range := values; secants := Some slopes;
  parts := hinges_parts; smooth_sound := Curve.flat_sound; regular_in_domain _ _ := I;
  image_correct := hinges_image; range_correct := bounded; secants_correct := hinges_secants |}.
End Hinges.
End Fn.

(** Proves the three hypotheses of [Fn.of_hinges]. *)
Ltac piecewise_linear :=
  intros; simpl; unfold within, hinge_value; simpl; to_reals; by_cases; auto; lra.
