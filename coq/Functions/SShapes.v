(** * Bounded, rising functions whose slope falls as |y| grows

    Such a function is convex on y <= 0 and concave on y >= 0. *)

From Certified Require Export Declaration.

Module SShape.
Record t := {
  height : R -> R;
  slope : R -> R;
  height_at : arithmetic -> bigQ -> bounds;
  slope_at : arithmetic -> bigQ -> bounds;
  range : bounds;
  steepest : bigQ;
  (** Roughly where on y >= 0 the slope is k, for 0 < k < steepest. *)
  where_slope : arithmetic -> bigQ -> option bigQ }.

Record sound (s : t) : Prop := {
  derivative y : derivable_pt_lim (height s) y (slope s y);
  slope_falls u v : Rabs u <= Rabs v -> slope s v <= slope s u;
  slope_bounded y : 0 <= slope s y <= real (steepest s);
  range_correct y : within (range s) (height s y);
  height_at_correct A q : within (height_at s A q) (height s (real q));
  slope_at_correct A q : within (slope_at s A q) (slope s (real q)) }.

Definition slopes_over s A (b : bounds) : bounds :=
  if Rat.eqb (fst b) (snd b) then slope_at s A (fst b) else
  let nearest := Rat.max Rat.zero (Rat.max (fst b) (Rat.neg (snd b))) in
  (fst (slope_at s A (magnitude b)), snd (slope_at s A nearest)).

Lemma slopes_over_correct s A b y : sound s -> within b y -> within (slopes_over s A b) (slope s y).
Proof.
  intros S Y. unfold slopes_over. destruct Rat.eqb eqn:E.
  { destruct Y. to_reals. replace y with (real (fst b)) by lra. apply S. }
  split; cbn [fst snd].
  - eapply Rle_trans; [apply (slope_at_correct s S) | apply S].
    eapply Rle_trans; [exact (magnitude_correct _ _ Y) | apply Rle_abs].
  - eapply Rle_trans; [|apply (slope_at_correct s S)]. apply S.
    destruct Y. rewrite !real_max, real_neg, real_zero, Rabs_pos_eq by apply Rmax_l.
    repeat apply Rmax_lub; by_cases; lra.
Qed.

Definition curvature_on (s : span) :=
  if ends_by (snd s) Rat.zero then Convex else
  match fst s with Some a => if Rat.leb Rat.zero a then Concave else Mixed | None => Mixed end.

Definition curve (s : t) : Curve.t := {|
  Curve.height := height s;
  Curve.slope := slope s;
  Curve.regular _ := True;
  Curve.height_at A q := Some (height_at s A q);
  Curve.slopes_over A b := Some (slopes_over s A b);
  Curve.curvature_on _ on := Some (curvature_on on);
  Curve.all_slopes := Some (Rat.zero, steepest s);
  Curve.strip := Some ([], range s);
  Curve.where_slope A on k :=
    if Rat.leb k Rat.zero then None
    else if Rat.leb (steepest s) k then Some Rat.zero
    else if ends_by (snd on) Rat.zero then option_map Rat.neg (where_slope s A k)
    else where_slope s A k |}.

Lemma curve_sound s : sound s -> Curve.sound (curve s).
Proof.
  intros S. split; simpl.
  - intros. apply S.
  - apply S.
  - intros A b d y [= <-]. auto using slopes_over_correct.
  - intros _ [a b] c [= <-]. split; auto. intros u v [U _] [_ V] L.
    unfold curvature_on. simpl in *. destruct ends_by eqn:E.
    + apply (ends_by_correct _ _ _ E) in V. apply S. to_reals. by_cases; lra.
    + destruct a as [a|]; auto. destruct (leb_spec Rat.zero a); auto.
      apply S. simpl in U. to_reals. by_cases; lra.
  - intros d y [= <-]. split; auto. unfold within; simpl. to_reals. apply S.
  - intros hs b y [= <- <-]. simpl. rewrite Rminus_0_r. apply S.
Qed.

Lemma curve_rises s : sound s -> forall y, True /\ 0 <= slope s y.
Proof. split; auto. now apply slope_bounded. Qed.

Definition function s (S : sound s) : Fn.t :=
  Fn.of_curve (curve s) (curve_sound s S) (fun _ => True) _ (Some (range s)) (fun _ _ => I)
    (Fn.rising_image _ (curve_sound s S) (curve_rises s S)) (range_correct s S).

Lemma rises s u v : sound s -> u <= v ->
  exists y, u <= y <= v /\ height s v - height s u = slope s y * (v - u).
Proof. intros S L. apply mean_value; auto. intros. apply S. Qed.
End SShape.
