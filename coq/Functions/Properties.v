(** * What the checkers may ask of a function

    Defines [image], [activation_range], [secants], [lipschitz] and [slopes_on].
    Bands.v has the sectors. *)

From Certified Require Export Arithmetic Declaration Registry.

(** Exact wherever the value is a short rational. None outside the domain. *)
Definition image (a : activation) : bounds -> option bounds := Fn.image (function_of a) precise.

Lemma image_correct a b c y :
  image a b = Some c -> within b y -> in_domain a y /\ within c (sigma a y).
Proof. apply Fn.image_correct. Qed.

Definition activation_range (a : activation) := Fn.range (function_of a).

Lemma activation_range_correct a y : maybe_within (activation_range a) (sigma a y).
Proof. apply Fn.range_correct. Qed.

(** Every difference quotient, over all reals. *)
Definition secants (a : activation) := Fn.secants (function_of a).

Lemma secants_correct a d u v : secants a = Some d ->
  exists k, within d k /\ sigma a v - sigma a u = k * (v - u).
Proof. apply Fn.secants_correct. Qed.

Definition lipschitz (a : activation) := option_map magnitude (secants a).

Lemma lipschitz_correct a l u v : lipschitz a = Some l ->
  Rabs (sigma a v - sigma a u) <= real l * Rabs (v - u).
Proof.
  unfold lipschitz. destruct secants as [d|] eqn:E; [|easy]. intros [= <-].
  destruct (secants_correct _ _ u v E) as (k & K%magnitude_correct & ->).
  rewrite Rabs_mult. apply Rmult_le_compat_r; auto using Rabs_pos.
Qed.

Lemma lipschitz_nonnegative a l : lipschitz a = Some l -> 0 <= real l.
Proof.
  intros H%(lipschitz_correct _ _ 0 1). rewrite Rminus_0_r, Rabs_R1 in H.
  generalize (Rabs_pos (sigma a 1 - sigma a 0)). lra.
Qed.

(** The derivative, if there is one at every point of b. *)
Definition slopes_on (a : activation) (b : bounds) : option bounds :=
  let f := function_of a in
  match forallb (clear_of b) (Fn.kinks f), broken_slope (fst b) (Some (snd b)) (Fn.kinks f) with
  | true, Some k => option_map (shift k) (Curve.slopes_over (Fn.smooth f) precise b)
  | _, _ => None
  end.

Lemma slopes_on_correct a b d y : slopes_on a b = Some d -> within b y ->
  exists k, derivable_pt_lim (sigma a) y k /\ within d k.
Proof.
  unfold slopes_on, sigma. generalize (function_of a) precise. intros f A.
  destruct forallb eqn:C; [|easy]. destruct broken_slope as [k|] eqn:K; [|easy].
  destruct Curve.slopes_over as [e|] eqn:E; [|easy]. intros [= <-] Y.
  destruct (Curve.slopes_over_correct _ (Fn.smooth_sound f) _ _ _ _ E Y) as [Regular Slope].
  exists (Curve.slope (Fn.smooth f) y + real k). split; [|now apply shift_correct].
  eapply derivable_pt_lim_ext; [intros; symmetry; apply Fn.parts|].
  apply derivable_pt_lim_plus; [now apply (Fn.smooth_sound f) | eauto using broken_derivative].
Qed.

Global Opaque image lipschitz slopes_on.
