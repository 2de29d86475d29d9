(** * The square root

    It is defined at 0, but has no slope there. *)

From Certified Require Import Smooth.

Definition jet := {|
  Jet.f := sqrt;
  Jet.f' y := / (2 * sqrt y);
  Jet.f'' y := - (/ (2 * sqrt y) * / (2 * y));
  Jet.regular y := 0 < y;
  Jet.on A x :=
    if positive x then
      let v := root x in let d := inverse (mul (constant 2) v) in
      Some (v, d, neg (mul d (inverse (mul (constant 2) x))))
    else None |}.

Lemma jet_sound : Jet.sound jet.
Proof.
  split; simpl; auto with derivatives.
  - intros y Y. pose proof (sqrt_lt_R0 y Y). differentiate.
    replace (2 * y) with (2 * (sqrt y * sqrt y)) by (rewrite sqrt_sqrt; lra). field. lra.
  - intros A x y v d c. destruct positive eqn:P; [|easy]. intros [= <- <- <-] X.
    pose proof (positive_correct _ _ _ X P). repeat split; auto 8 with holds.
Qed.

(** The root, if q is a square. *)
Definition candidate (q : bigQ) : bigQ :=
  match q with
  | BigQ.Qz n => BigQ.Qz (BigZ.sqrt n)
  | BigQ.Qq n d => BigQ.Qq (BigZ.sqrt (BigZ.mul n (BigZ.Pos d))) d
  end.

Definition declared := {|
  Smooth.jet := jet;
  Smooth.exact q :=
    let r := candidate q in
    if Rat.ltb Rat.zero r && Rat.eqb (Rat.mul r r) q
    then Some (r, Rat.div Rat.one (Rat.mul Rat.two r)) else None;
  Smooth.range := None; Smooth.all_slopes := None; Smooth.strip := None |}.

Lemma sound : Smooth.sound declared.
Proof.
  split; simpl; try easy; [exact jet_sound|]. intros q v d. generalize (candidate q). intros r.
  destruct (_ && _) eqn:E; [|easy]. intros [= <- <-]. apply andb_prop in E as [P E]. to_reals.
  rewrite <- E, sqrt_square by lra. repeat split; nra.
Qed.

Definition value_at A q :=
  if Rat.is_zero q then Some (point Rat.zero) else Smooth.height_at declared A q.

Definition image A (b : bounds) :=
  if Rat.leb Rat.zero (fst b) then Fn.by_ends (value_at A) b else None.

Lemma image_correct : Fn.encloses image (fun y => 0 <= y) sqrt.
Proof.
  intros A b c y E Y. unfold image in E. destruct Rat.leb eqn:L; [|easy].
  split; [destruct Y; to_reals; lra|]. revert E Y. apply Fn.by_ends_correct.
  - intros q. unfold value_at. destruct Rat.is_zero eqn:Z.
    + apply is_zero_correct in Z. rewrite Z, sqrt_0. apply within_zero.
    + apply (Curve.height_at_correct _ (Smooth.curve_sound _ sound)).
  - intros u v _ _. apply sqrt_le_1_alt.
Qed.

Definition function := Fn.of_curve _ (Smooth.curve_sound _ sound) (fun y => 0 <= y) image None
  (Rlt_le 0) image_correct (fun _ => I).
