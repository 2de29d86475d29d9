(** * One trajectory, under a given sequence of disturbances

    With its disturbances fixed, a graph is a graph with none. Defines [holding],
    [in_sequence], [along] and [passes]. *)

From Certified Require Export RefutationBoxes.

(** ** A graph with its disturbances fixed *)

Definition holding_row (d : list bigQ) (f : Exact.affine) :=
  Exact.row (Exact.on_x f) (skipn (length d) (Exact.on_s f))
            (Rat.add (Exact.offset f) (Rat.dot (Exact.on_s f) d)).

Definition holding (G : Exact.graph) (d : list bigQ) :=
  Exact.Build_graph (map (holding_row d) (Exact.next G))
                    (map (map_node (holding_row d)) (Exact.nodes G)) [].

Lemma holding_undisturbed G d : undisturbed (holding G d).
Proof. reflexivity. Qed.

Lemma holding_is_state (G : Exact.graph) d x : is_state G x -> is_state (holding G d) x.
Proof. unfold is_state; simpl. now rewrite !length_map. Qed.

Lemma holding_row_correct d f x s : eval (holding_row d f) x s = eval f x (reals d ++ s).
Proof.
  unfold eval, linear; simpl. rewrite real_add, real_dot.
  enough (forall a, dot (reals a) (reals d ++ s) =
                    dot (reals a) (reals d) + dot (reals (skipn (length d) a)) s) as -> by lra.
  induction d as [|q d IH]; intros [|p a]; simpl; rewrite ?IH; lra.
Qed.

Lemma holding_outputs d x ns : forall s, fold_left (fire x) (real_nodes ns) (reals d ++ s) =
  reals d ++ fold_left (fire x) (real_nodes (map (map_node (holding_row d)) ns)) s.
Proof.
  induction ns as [|n ns IH]; intros s; [easy|]. cbn [map real_nodes fold_left].
  fold real_nodes. rewrite <- IH. f_equal. unfold fire. rewrite <- app_assoc.
  destruct n; cbn [map_node node_value]; now rewrite !holding_row_correct.
Qed.

Definition lies_in_box (x : list bigQ) box := lies_in (map point x) box.

Lemma lies_in_box_correct x box : lies_in_box x box = true -> in_box (real_box box) (reals x).
Proof.
  intros H. generalize (lies_in_correct _ _ H _ (boxed_point x)). clear H.
  induction 1; constructor; auto.
Qed.

Definition is_allowed (G : Exact.graph) d := lies_in_box d (Exact.disturbance_ranges G).

Lemma is_allowed_correct (G : Exact.graph) d : is_allowed G d = true -> is_disturbance G (reals d).
Proof. apply lies_in_box_correct. Qed.

Lemma whole_part (x : vector) : part 0 (length x) x = x.
Proof.
  apply (nth_ext _ _ 0 0); rewrite part_length; [easy|]. intros i I.
  exact (entry_part i 0 _ x I).
Qed.

Lemma holding_evaluated (G : Exact.graph) d fs x : is_allowed G d = true ->
  evaluated G (map real_affine fs) x (reals d) =
  map (fun f => signal (holding G d) x (holding_row d f)) fs.
Proof.
  intros Size%is_allowed_correct%Forall2_same_length. unfold evaluated, opening.
  simpl in Size |- *. rewrite Size, whole_part, map_map. apply map_ext. intros f.
  unfold signal. rewrite holding_row_correct. f_equal.
  rewrite <- (app_nil_r (reals d)) at 1. apply holding_outputs.
Qed.

Lemma holding_step (G : Exact.graph) d x : is_allowed G d = true ->
  step G x (reals d) = successor (holding G d) x.
Proof.
  intros D. etransitivity; [exact (holding_evaluated G d (Exact.next G) x D)|].
  unfold successor; simpl next. now rewrite !map_map.
Qed.

(** ** Sequences: the values in turn, and then the last for ever *)

Definition value_at (values : table) (k : nat) := nth k values (last values []).
Definition in_sequence (values : table) (k : nat) : vector := reals (value_at values k).

Lemma value_at_end values : forall k, (length values <= S k)%nat -> value_at values k = last values [].
Proof.
  unfold value_at. induction values as [|a [|b rest] IH]; intros [|k] Size; try easy.
  - now destruct k.
  - simpl in Size. lia.
  - apply (IH k). simpl in *. lia.
Qed.

Section Along.
Variables (G : Exact.graph) (x : list bigQ) (values : table).

Definition along := trajectory G (in_sequence values) (reals x).
Definition at_the_end := holding G (last values []).

Definition is_valid := has_size (order G) x && forallb (is_allowed G) (last values [] :: values).

Fixpoint along_box (k : nat) :=
  match k with
  | O => Some (map point x)
  | S k => match along_box k with
           | Some ys => step_box (holding G (value_at values k)) ys
           | None => None
           end
  end.

(** Does the enclosure of the state after k steps pass the test? *)
Definition passes (k : nat) (test : list bounds -> bool) :=
  is_valid && match along_box k with Some ys => test ys | None => false end.

Section Valid.
Hypothesis valid : is_valid = true.

Lemma value_allowed k : is_allowed G (value_at values k) = true.
Proof.
  apply andb_prop in valid as [_ All]. rewrite forallb_forall in All. apply All. unfold value_at.
  destruct (nth_in_or_default k values (last values [])) as [Listed | ->]; simpl; auto.
Qed.

Lemma sequence_admissible : admissible G (in_sequence values).
Proof. intros k. apply is_allowed_correct, value_allowed. Qed.

Lemma along_step k : along (S k) = successor (holding G (value_at values k)) (along k).
Proof. apply holding_step, value_allowed. Qed.

Lemma along_is_state k : is_state G (along k).
Proof.
  destruct k; [|apply length_map]. apply andb_prop in valid as [Size%Nat.eqb_eq _].
  unfold is_state. rewrite order_correct, <- Size. apply reals_length.
Qed.

Lemma along_the_end k : (length values <= S k)%nat ->
  forall j, along (j + k) = orbit at_the_end (along k) j.
Proof.
  intros Size. induction j as [|j IH]; [easy|]. change (S j + k)%nat with (S (j + k)).
  now rewrite along_step, IH, value_at_end by lia.
Qed.

Lemma along_box_correct k : forall ys, along_box k = Some ys -> boxed ys (along k).
Proof.
  induction k as [|k IH]; cbn [along_box]; intros ys; [intros [= <-]; apply boxed_point|].
  destruct (along_box k) as [zs|]; [|easy]. intros Step. rewrite along_step.
  exact (step_box_correct _ _ _ _ Step (IH zs eq_refl)).
Qed.
End Valid.

Lemma passes_correct k test : passes k test = true ->
  is_valid = true /\ exists ys, boxed ys (along k) /\ test ys = true.
Proof.
  intros [Valid Test]%andb_prop. split; [exact Valid|].
  destruct (along_box k) as [ys|] eqn:Box; [|easy]. exists ys. auto using along_box_correct.
Qed.
End Along.
