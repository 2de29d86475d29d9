(** * Rational enclosures of signals and the step

    Values are exact wherever they are rational and short. [next_bounds]
    encloses the next state of a rational state. *)

From Certified Require Export Properties Statement Literals.

Definition eval_bounds (f : Exact.affine) (x : list bigQ) (s : list bounds) :=
  shift (Rat.add (Rat.dot (Exact.on_x f) x) (Exact.offset f))
        (dot_bounds (Exact.on_s f) s).

Lemma eval_bounds_correct f x bs s :
  Forall2 within bs s -> within (eval_bounds f x bs) (eval f (reals x) s).
Proof.
  intros H. eapply within_eq; [apply shift_correct, dot_bounds_correct, H|].
  to_reals. rewrite real_dot. unfold eval, linear; simpl. lra.
Qed.

(** Encloses the neurons' inputs, and their outputs. None if one leaves its domain. *)
Fixpoint fire_bounds (ns : list Exact.neuron) (x : list bigQ) (s : list bounds) :=
  match ns with
  | [] => Some ([], s)
  | n :: ns =>
    let y := eval_bounds (Exact.input n) x s in
    match image (Exact.kind n) y with
    | Some b => option_map (fun later => (y :: fst later, snd later)) (fire_bounds ns x (s ++ [b]))
    | None => None
    end
  end.

Lemma fire_bounds_correct ns x : forall bs s at_x,
  fire_bounds ns x bs = Some at_x -> Forall2 within bs s ->
  Forall2 within (fst at_x) (inputs (map real_neuron ns) (reals x) s) /\
  Forall2 within (snd at_x) (fold_left (fire (reals x)) (map real_neuron ns) s).
Proof.
  induction ns as [|n ns IH]; intros bs s at_x; simpl; [intros [= <-]; simpl; auto|].
  destruct image eqn:I; [|easy]. destruct fire_bounds eqn:F; [|easy]. intros [= <-] H.
  pose proof (eval_bounds_correct (Exact.input n) x _ _ H) as Y.
  destruct (IH _ _ _ F (Forall2_snoc _ _ _ _ _ H (proj2 (image_correct _ _ _ _ I Y)))); simpl; auto.
Qed.

Definition neuron_bounds (L : Exact.loop) x := fire_bounds (Exact.neurons L) x [].

Definition next_bounds (L : Exact.loop) x s :=
  map (fun f => eval_bounds f x s) (Exact.next L).

Section At.
Variables (L : Exact.loop) (x : list bigQ) (at_x : list bounds * list bounds).
Hypothesis enclosed : neuron_bounds L x = Some at_x.

Lemma input_bounds_correct : Forall2 within (fst at_x) (inputs (neurons L) (reals x) []).
Proof. now apply (fire_bounds_correct _ _ _ _ _ enclosed). Qed.

Lemma signal_bounds_correct f : within (eval_bounds f x (snd at_x)) (signal L (reals x) f).
Proof. now apply eval_bounds_correct, (fire_bounds_correct _ _ _ _ _ enclosed). Qed.

Theorem next_bounds_correct : Forall2 within (next_bounds L x (snd at_x)) (step L (reals x)).
Proof.
  unfold step; simpl next. rewrite map_map. apply Forall2_maps, signal_bounds_correct.
Qed.
End At.
