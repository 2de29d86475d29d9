(** * Steps of the loop, and values of V, on a box of states

    Defines [boxed], [follow], [V_bounds] and [drive]. *)

From Certified Require Export Ranges.

Definition boxed := Forall2 within.

Lemma boxed_point x : boxed (map point x) (reals x).
Proof. apply Forall2_maps, point_correct. Qed.

Definition plus_bounds := add_multiple Rat.one.

Lemma plus_bounds_correct a b x y : within a x -> within b y -> within (plus_bounds a b) (x + y).
Proof. intros. eapply within_eq; [apply add_multiple_correct; eauto | to_reals; lra]. Qed.

(** ** Trajectories *)

Definition eval_box (f : Exact.affine) (xs ss : list bounds) :=
  shift (Exact.offset f)
    (plus_bounds (dot_bounds (Exact.on_x f) xs) (dot_bounds (Exact.on_s f) ss)).

Lemma eval_box_correct f xs ss x s :
  boxed xs x -> boxed ss s -> within (eval_box f xs ss) (eval f x s).
Proof. intros. apply shift_correct, plus_bounds_correct; now apply dot_bounds_correct. Qed.

Fixpoint fire_box (xs : list bounds) (ns : list (node Exact.affine)) (ss : list bounds) :=
  match ns with
  | [] => Some ss
  | n :: ns =>
    match node_bounds (map_node (fun f => eval_box f xs ss) n) with
    | Some b => fire_box xs ns (ss ++ [b])
    | None => None
    end
  end.

Lemma fire_box_correct xs x ns out : boxed xs x -> forall ss s, fire_box xs ns ss = Some out ->
  boxed ss s -> boxed out (fold_left (fire x) (real_nodes ns) s).
Proof.
  intros X. induction ns as [|n ns IH]; intros ss s; simpl; [now intros [= <-]|].
  destruct node_bounds eqn:I; [|easy]. intros F S. apply (IH _ _ F), Forall2_snoc; auto.
  apply (node_bounds_correct _ _ _ _ I). intros f. now apply eval_box_correct.
Qed.

Definition step_box (G : Exact.graph) (xs : list bounds) :=
  option_map (fun ss => map (fun f => trim precise (eval_box f xs ss)) (Exact.next G))
             (fire_box xs (Exact.nodes G) []).

Lemma step_box_correct (G : Exact.graph) xs x ys :
  step_box G xs = Some ys -> boxed xs x -> boxed ys (successor G x).
Proof.
  unfold successor, step_box; simpl next. generalize precise; intros A.
  destruct fire_box eqn:F; [|easy]. intros [= <-] X. rewrite map_map. apply Forall2_maps. intros f.
  apply trim_correct, eval_box_correct; auto. apply (fire_box_correct _ _ _ _ X _ _ F). constructor.
Qed.

(** Does the enclosure of the state after k steps pass the test? *)
Fixpoint follow (G : Exact.graph) (xs : list bounds) (k : nat) (test : list bounds -> bool) :=
  match k with
  | O => test xs
  | S k => follow G xs k (fun ys => match step_box G ys with Some zs => test zs | None => false end)
  end.

Lemma follow_correct (G : Exact.graph) xs x k : boxed xs x -> forall test,
  follow G xs k test = true -> exists ys, boxed ys (orbit G x k) /\ test ys = true.
Proof.
  intros X. induction k as [|k IH]; intros test H; [now exists xs|].
  destruct (IH _ H) as (ys & Y & T). destruct step_box as [zs|] eqn:E; [|easy].
  exists zs. split; auto. exact (step_box_correct _ _ _ _ E Y).
Qed.

Definition lies_in := all2 (fun a b : bounds => Rat.leb (fst b) (fst a) && Rat.leb (snd a) (snd b)).

Lemma lies_in_correct a b : lies_in a b = true -> forall x, boxed a x -> boxed b x.
Proof.
  intros H%all2_correct. induction H; intros v X; inversion_clear X; constructor.
  - unfold within in *. to_reals. lra.
  - now apply IHForall2.
Qed.

(** ** V *)

Fixpoint dot_box (xs ys : list bounds) :=
  match xs, ys with
  | a :: xs, b :: ys => plus_bounds (times a b) (dot_box xs ys)
  | _, _ => point Rat.zero
  end.

Lemma dot_box_correct xs x : boxed xs x ->
  forall ys y, boxed ys y -> within (dot_box xs ys) (dot x y).
Proof.
  induction 1; intros ys v []; try apply within_zero.
  apply plus_bounds_correct; auto using times_correct.
Qed.

Fixpoint minus_box (xs : list bounds) (c : list bigQ) :=
  match xs, c with
  | b :: xs, q :: c => shift (Rat.neg q) b :: minus_box xs c
  | _, _ => []
  end.

Lemma minus_box_correct xs x : boxed xs x -> forall c, boxed (minus_box xs c) (minus x (reals c)).
Proof.
  induction 1; intros [|q c]; constructor; [|apply IHForall2].
  unfold Rminus. rewrite <- real_neg. now apply shift_correct.
Qed.

Definition V_bounds (E : Exact.ellipsoid) (xs : list bounds) :=
  let e := minus_box xs (Exact.center E) in
  dot_box e (map (fun row => dot_bounds row e) (Exact.shape E)).

Lemma V_bounds_correct (E : Exact.ellipsoid) xs x : boxed xs x ->
  real (fst (V_bounds E xs)) <= V E x <= real (snd (V_bounds E xs)).
Proof.
  intros X. apply minus_box_correct with (c := Exact.center E) in X.
  apply dot_box_correct; auto. unfold apply; simpl; unfold real_matrix. rewrite map_map.
  apply Forall2_maps. intros. now apply dot_bounds_correct.
Qed.

(** ** The range of B s + b_x, whatever the state *)

Fixpoint drive (fs : list Exact.affine) (ranges : list (option bounds)) :=
  match fs with
  | [] => Some []
  | f :: fs =>
    match dot_partial (Exact.on_s f) ranges, drive fs ranges with
    | Some b, Some rest => Some (shift (Exact.offset f) b :: rest)
    | _, _ => None
    end
  end.

Definition driven (s : vector) := map (fun f : Exact.affine => dot (on_s f) s + offset f).

Lemma drive_correct ranges s : Forall2 maybe_within ranges s ->
  forall fs box, drive fs ranges = Some box -> boxed box (driven s fs).
Proof.
  intros S. induction fs as [|f fs IH]; simpl; intros box; [intros [= <-]; constructor|].
  generalize (dot_partial_correct (Exact.on_s f) _ _ S).
  destruct dot_partial, drive; try easy. intros B [= <-].
  constructor; [now apply shift_correct | now apply IH].
Qed.
Global Opaque follow V_bounds.
