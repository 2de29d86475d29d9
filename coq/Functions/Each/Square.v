(** * y * y *)

From Certified Require Import Smooth.

Definition jet := written_as (fun y => y * y) (product_jet identity_jet identity_jet).

Definition declared := {|
  Smooth.jet := jet; Smooth.exact q := Some (Rat.mul q q, Rat.add q q);
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; try easy.
  - apply written_sound; auto using product_sound, identity_sound.
  - intros q v d [= <- <-]. simpl. to_reals. intuition lra.
Qed.

(** Squares of squares would soon be enormous. *)
Definition image A (b : bounds) :=
  let near := Rat.max Rat.zero (Rat.max (fst b) (Rat.neg (snd b))) in
  let far := magnitude b in
  if Rat.leb far (power_of_two 512) then Some (trim A (Rat.mul near near, Rat.mul far far))
  else None.

Lemma image_correct : Fn.encloses image (fun _ => True) (fun y => y * y).
Proof.
  intros A b c y E Y. unfold image in E. cbv zeta in E. destruct Rat.leb; [|easy].
  injection E as <-. split; auto. apply trim_correct. pose proof (magnitude_correct _ _ Y).
  set (near := Rat.max Rat.zero _). assert (0 <= real near <= Rabs y).
  { destruct Y. unfold near. rewrite !real_max, real_neg, real_zero.
    split; [apply Rmax_l | repeat apply Rmax_lub; by_cases; lra]. }
  clearbody near. fold (Rsqr y). rewrite Rsqr_abs. unfold within, Rsqr; simpl. to_reals. nra.
Qed.

Definition function := Fn.of_curve _ (Smooth.curve_sound _ sound) (fun _ => True) image None
  (fun _ _ => I) image_correct (fun _ => I).
