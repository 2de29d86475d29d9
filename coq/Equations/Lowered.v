(** * A model's equations are its graph

    [lowered] runs the lowering and writes the forms out as rows.
    [lowered_correct] is what takes lowering out of the trusted base. *)

From Coq Require Import FunctionalExtensionality.
From Certified Require Export Lowering.

Record lowering := Lowering {
  is_complete : bool;
  graph_of : Exact.graph;
  signal_rows : list Exact.affine;
  performance_rows : list Exact.affine }.

Fixpoint all_some {A B} (f : A -> option B) (l : list A) : option (list B) :=
  match l with
  | [] => Some []
  | a :: l => match f a, all_some f l with Some b, Some rest => Some (b :: rest) | _, _ => None end
  end.

Definition node_rows (n : nat) (u : node Form.t) : option (node Exact.affine) :=
  match u with
  | Apply f y => option_map (Apply f) (Form.as_row n y)
  | Multiply a b => match Form.as_row n a, Form.as_row n b with
                    | Some a, Some b => Some (Multiply a b) | _, _ => None end
  end.

Definition reads_at_most (seen : nat) (u : node Exact.affine) :=
  forallb (fun y => Nat.leb (length (Exact.on_s (fst y))) seen) (operands [u]).

(** The nodes in order, each reading only the values before its own. *)
Fixpoint in_order (n first : nat) (ns : grown) (later : list (node Exact.affine)) :=
  match ns with
  | [] => Some later
  | (_, u) :: ns =>
    match node_rows n u with
    | Some u => if reads_at_most (first + length ns) u then in_order n first ns (u :: later) else None
    | None => None
    end
  end.

Definition build (q : equations) :=
  let m := length (disturbance_box q) in
  do scope <- lower_bindings m [map Form.output (seq 0 m)] (bindings q);
  do next <- lower m false scope (next_state q);
  do signals <- lower m false scope (all_signals q);
  do performance <- lower m false scope (performance_output q);
  give (next, signals, performance).

Definition lowered (q : equations) : lowering :=
  let n := state_count q in
  let '(next, signals, performance, ns) := build q [] in
  let rows := all_some (Form.as_row n) in
  match in_order n (length (disturbance_box q)) ns [], rows next, rows signals, rows performance with
  | Some ns, Some next, Some signals, Some performance =>
    Lowering (Nat.eqb (length next) n) (Exact.Build_graph next ns (disturbance_box q))
             signals performance
  | _, _, _, _ => Lowering false (Exact.Build_graph [] [] []) [] []
  end.

Section Correct.
Variable x : vector.

Lemma rows_correct n s fs : forall rows, all_some (Form.as_row n) fs = Some rows ->
  map (fun f => eval f x s) (map real_affine rows) = map (Form.value x s) fs.
Proof.
  induction fs as [|f fs IH]; simpl; intros rows; [now intros [= <-]|].
  destruct Form.as_row eqn:F; [|easy]. destruct all_some; [|easy]. intros [= <-].
  simpl. f_equal; eauto using Form.as_row_correct.
Qed.

Lemma fired_prefix ns : forall s, exists rest, fold_left (fire x) ns s = s ++ rest.
Proof.
  induction ns as [|u ns IH]; intros s; [exists []; now rewrite app_nil_r|].
  simpl. destruct (IH (fire x s u)) as (rest & ->). unfold fire. rewrite <- app_assoc. eauto.
Qed.

Lemma eval_prefix (f : Exact.affine) s rest :
  Nat.leb (length (Exact.on_s f)) (length s) = true -> eval f x (s ++ rest) = eval f x s.
Proof.
  intros H%Nat.leb_le. unfold eval, linear; simpl. do 2 f_equal. revert s H.
  induction (Exact.on_s f) as [|k ks IH]; intros [|s0 s] H; simpl in *; auto; try lia.
  rewrite IH; auto; lia.
Qed.

Lemma node_rows_correct n u v s rest :
  node_rows n u = Some v -> reads_at_most (length s) v = true ->
  let val := Form.value x (s ++ rest) in let v := map_node real_affine v in
  node_value (fun f => eval f x s) v = node_value val u /\
  (node_defined (fun f => eval f x s) v -> node_defined val u).
Proof.
  destruct u as [f y|a b]; simpl.
  - destruct Form.as_row eqn:Y; [|easy]. intros [= <-] [R _]%andb_prop. simpl in *.
    now rewrite <- (Form.as_row_correct x _ _ _ _ Y), eval_prefix.
  - destruct (Form.as_row n a) eqn:A; [|easy]. destruct (Form.as_row n b) eqn:B; [|easy].
    intros [= <-] [Ra [Rb _]%andb_prop]%andb_prop. simpl in *.
    now rewrite <- (Form.as_row_correct x _ _ _ _ A), <- (Form.as_row_correct x _ _ _ _ B),
      !eval_prefix.
Qed.

Lemma in_order_correct n d ns : forall later all, in_order n (length d) ns later = Some all ->
  exists s, length s = (length d + length ns)%nat /\
    fold_left (fire x) (real_nodes all) d = fold_left (fire x) (real_nodes later) s /\
    (all_defined (real_nodes all) x d -> all_defined (real_nodes later) x s) /\
    solved (length d) x (fold_left (fire x) (real_nodes all) d) (all_defined (real_nodes all) x d) ns.
Proof.
  induction ns as [|[shared u] ns IH]; intros later all; cbn [in_order].
  { intros [= <-]. exists d. simpl. repeat split; auto. lia. }
  destruct node_rows as [v|] eqn:U; [|easy]. destruct reads_at_most eqn:Reads; [|easy].
  intros (s & Length & Same & Defined & Solved)%IH. rewrite <- Length in Reads.
  exists (fire x s (map_node real_affine v)). split; [|split; [exact Same | split]].
  - unfold fire. rewrite length_app. simpl. lia.
  - intros D. apply (Defined D).
  - split; [|exact Solved]. unfold satisfied. rewrite Same, <- Length. cbn [real_nodes map fold_left].
    destruct (fired_prefix (real_nodes later) (fire x s (map_node real_affine v))) as (rest & E).
    fold real_nodes. rewrite E. unfold fire. rewrite <- app_assoc.
    destruct (node_rows_correct _ _ _ s ([node_value (fun f => eval f x s) (map_node real_affine v)] ++ rest)
                U Reads) as [Value Domain].
    split; [rewrite <- Value; apply nth_middle | intros D; apply Domain, (Defined D)].
Qed.
End Correct.

Lemma lowered_at q x d : is_complete (lowered q) = true ->
  let G := real_graph (graph_of (lowered q)) in
  states G = state_count q /\ disturbances G = real_box (disturbance_box q) /\
  meaning q next_state x d = evaluated G (next G) x d /\
  meaning q all_signals x d = evaluated G (map real_affine (signal_rows (lowered q))) x d /\
  meaning q performance_output x d = evaluated G (map real_affine (performance_rows (lowered q))) x d /\
  (all_defined (nodes G) x (opening G d) -> all_hold (conditions_of q x d)).
Proof.
  unfold lowered. destruct (build q []) as [[[next signals] performance] ns] eqn:Built.
  destruct in_order as [all|] eqn:Order; [|easy].
  destruct (all_some _ next) eqn:Next; [|easy]. destruct (all_some _ signals) eqn:Signals; [|easy].
  destruct (all_some _ performance) eqn:Performance; [|easy]. intros Count%Nat.eqb_eq.
  unfold evaluated, opening; simpl. unfold real_box at 3 4 5 6. rewrite !length_map.
  do 2 (split; auto). set (m := length (disturbance_box q)) in *.
  rewrite <- (part_length 0 m d) in Order.
  destruct (in_order_correct x _ _ _ _ _ Order) as (_ & _ & _ & _ & Solved).
  rewrite part_length in Solved. set (s := fold_left _ _ _) in *.
  rewrite (rows_correct x _ s _ _ Next), (rows_correct x _ s _ _ Signals),
    (rows_correct x _ s _ _ Performance).
  assert (Opening : map (map (Form.value x s)) [map Form.output (seq 0 m)] = first_scope q d).
  { unfold first_scope. fold m. cbn [map]. f_equal. rewrite map_map. apply map_ext_in.
    intros i I%in_seq. rewrite Form.value_output. unfold s.
    destruct (fired_prefix x (real_nodes all) (part 0 m d)) as (rest & ->). unfold entry at 1.
    rewrite app_nth1 by (rewrite part_length; lia). apply (entry_part i 0). lia. }
  set (D := all_defined _ _ _) in *. clearbody s D.
  enough (Builds : builds m x s D (build q) (fun '(next, signals, performance) =>
    meaning q next_state x d = map (Form.value x s) next /\
    meaning q all_signals x d = map (Form.value x s) signals /\
    meaning q performance_output x d = map (Form.value x s) performance /\
    (D -> all_hold (conditions_of q x d)))).
  { specialize (Builds []). rewrite Built in Builds. now apply Builds. }
  unfold build. fold m. after lower_bindings_correct. do 3 after lower_correct. apply builds_give.
  rewrite Opening. intros [-> Np] [-> Ns] [-> Nn] [Scope Nb]. rewrite Scope in *.
  unfold conditions_of. rewrite spelt_out_same, !all_hold_app. tauto.
Qed.

(** The loop, its signals and its performance output are those of the graph. *)
Record lowers_to (L : loop) signals performance conditions (low : lowering) : Prop := {
  same_loop : L = graph_of low;
  same_signals : signals = evaluated (graph_of low) (map real_affine (signal_rows low));
  same_performance :
    performance = evaluated (graph_of low) (map real_affine (performance_rows low));
  conditions_follow : forall x d : vector,
    all_defined (nodes (graph_of low)) x (opening (graph_of low) d) -> all_hold (conditions x d) }.

Theorem lowered_correct q : is_complete (lowered q) = true ->
  lowers_to (loop_of q) (meaning q all_signals) (meaning q performance_output) (conditions_of q)
            (lowered q).
Proof.
  intros H. pose proof (fun x d => lowered_at q x d H) as At. cbv zeta in At. split.
  - destruct (At [] []) as (States & Box & _). unfold loop_of. rewrite <- States, <- Box.
    unfold loop_of_graph at 3. f_equal. extensionality x. extensionality d. apply At.
  - extensionality x. extensionality d. apply At.
  - extensionality x. extensionality d. apply At.
  - intros x d. apply At.
Qed.

(** The kernel leaves this to the virtual machine. *)
#[global] Strategy opaque [lowered].
