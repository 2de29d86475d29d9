(** * Rational enclosures of signals and the step

    Values are exact wherever they are rational and short. [next_bounds]
    encloses the next state of a rational state. *)

From Certified Require Export Properties Graph.

Definition eval_bounds (f : Exact.affine) (x : list bigQ) (s : list bounds) :=
  shift (Rat.add (Rat.dot (Exact.on_x f) x) (Exact.offset f))
        (dot_bounds (Exact.on_s f) s).

Lemma eval_bounds_correct f x bs s :
  Forall2 within bs s -> within (eval_bounds f x bs) (eval f (reals x) s).
Proof.
  intros H. eapply within_eq; [apply shift_correct, dot_bounds_correct, H|].
  to_reals. rewrite real_dot. unfold eval, linear; simpl. lra.
Qed.

Definition times (a b : bounds) : bounds :=
  let l := add_multiple (fst a) b (point Rat.zero) in
  let h := add_multiple (snd a) b (point Rat.zero) in
  (Rat.min (fst l) (fst h), Rat.max (snd l) (snd h)).

Lemma times_correct a b x y : within a x -> within b y -> within (times a b) (x * y).
Proof.
  intros X Y. generalize (add_multiple_correct (fst a) _ _ _ _ Y within_zero)
    (add_multiple_correct (snd a) _ _ _ _ Y within_zero).
  unfold times. generalize (add_multiple (fst a) b (point Rat.zero))
    (add_multiple (snd a) b (point Rat.zero)). intros l h. unfold within in *. cbn [fst snd].
  to_reals. generalize (Rmin_l (real (fst l)) (real (fst h))) (Rmin_r (real (fst l)) (real (fst h)))
    (Rmax_l (real (snd l)) (real (snd h))) (Rmax_r (real (snd l)) (real (snd h))).
  destruct (Rle_dec 0 y).
  - assert (real (fst a) * y <= x * y <= real (snd a) * y) by nra. lra.
  - assert (real (snd a) * y <= x * y <= real (fst a) * y) by nra. lra.
Qed.

(** None if the operand can leave its function's domain. *)
Definition node_bounds (n : node bounds) :=
  match n with Apply f y => image f y | Multiply a b => Some (trim precise (times a b)) end.

Lemma node_bounds_correct enclose value n b : node_bounds (map_node enclose n) = Some b ->
  (forall f : Exact.affine, within (enclose f) (value (real_affine f))) ->
  within b (node_value value (map_node real_affine n)).
Proof.
  unfold node_bounds. generalize precise. intros A H Each. destruct n as [f y|y z].
  - exact (proj2 (image_correct _ _ _ _ H (Each y))).
  - injection H as <-. now apply trim_correct, times_correct.
Qed.

(** Encloses the operands, and the nodes' outputs. *)
Fixpoint fire_bounds (ns : list (node Exact.affine)) (x : list bigQ) (s : list bounds) :=
  match ns with
  | [] => Some ([], s)
  | n :: ns =>
    let enclosed := map_node (fun f => eval_bounds f x s) n in
    match node_bounds enclosed with
    | Some b => option_map (fun later => (map fst (operands [enclosed]) ++ fst later, snd later))
                           (fire_bounds ns x (s ++ [b]))
    | None => None
    end
  end.

Lemma fire_bounds_correct ns x : forall bs s at_x,
  fire_bounds ns x bs = Some at_x -> Forall2 within bs s ->
  Forall2 within (fst at_x) (operand_values (real_nodes ns) (reals x) s) /\
  Forall2 within (snd at_x) (fold_left (fire (reals x)) (real_nodes ns) s).
Proof.
  induction ns as [|n ns IH]; intros bs s at_x; [intros [= <-]; simpl; auto|]. cbn [fire_bounds].
  destruct node_bounds eqn:Output; [|easy]. destruct fire_bounds eqn:Later; [|easy].
  intros [= <-] S. pose proof (fun f => eval_bounds_correct f x _ _ S) as Each.
  apply (node_bounds_correct _ (fun f => eval f (reals x) s)) in Output; [|exact Each].
  destruct (IH _ _ _ Later (Forall2_snoc _ _ _ _ _ S Output)), n; simpl; auto.
Qed.

Definition graph_bounds (G : Exact.graph) x := fire_bounds (Exact.nodes G) x [].

Definition next_bounds (G : Exact.graph) x s := map (fun f => eval_bounds f x s) (Exact.next G).

Section At.
Variables (G : Exact.graph) (x : list bigQ) (at_x : list bounds * list bounds).
Hypothesis enclosed : graph_bounds G x = Some at_x.

Lemma operand_bounds_correct : Forall2 within (fst at_x) (operand_values (nodes G) (reals x) []).
Proof. now apply (fire_bounds_correct _ _ _ _ _ enclosed). Qed.

Lemma output_bounds_correct : Forall2 within (snd at_x) (outputs G (reals x)).
Proof. now apply (fire_bounds_correct _ _ _ _ _ enclosed). Qed.

Lemma signal_bounds_correct f : within (eval_bounds f x (snd at_x)) (signal G (reals x) f).
Proof. apply eval_bounds_correct, output_bounds_correct. Qed.

Theorem next_bounds_correct : Forall2 within (next_bounds G x (snd at_x)) (successor G (reals x)).
Proof.
  unfold successor; simpl next. rewrite map_map. apply Forall2_maps, signal_bounds_correct.
Qed.
End At.
