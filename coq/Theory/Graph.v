(** * The one graph

    Every model lowers to a list of nodes. Each reads the state x, and the
    values s before it, through affine forms. The disturbances open s. Defines
    [graph], its rational twin [Exact.graph], and the loop that a graph is. *)

From Certified Require Export Rationals Statement Registry.

Inductive node (form : Type) := Apply (f : activation) (y : form) | Multiply (a b : form).
Arguments Apply {form}. Arguments Multiply {form}.

Section Nodes.
Context {form : Type}.

Definition map_node {other} (g : form -> other) (n : node form) :=
  match n with Apply f y => Apply f (g y) | Multiply a b => Multiply (g a) (g b) end.

Definition node_value (value : form -> R) (n : node form) :=
  match n with Apply f y => sigma f (value y) | Multiply a b => value a * value b end.

Definition node_defined (value : form -> R) (n : node form) :=
  match n with Apply f y => in_domain f (value y) | Multiply _ _ => True end.

(** Each operand, and whether it is the last of its node. *)
Fixpoint operands (ns : list (node form)) : list (form * bool) :=
  match ns with
  | [] => []
  | Apply _ y :: ns => (y, true) :: operands ns
  | Multiply a b :: ns => (a, false) :: (b, true) :: operands ns
  end.
End Nodes.

Record affine := { on_x : vector; on_s : vector; offset : R }.

Definition linear (f : affine) (x s : vector) := dot (on_x f) x + dot (on_s f) s.
Definition eval (f : affine) (x s : vector) := linear f x s + offset f.

Record graph :=
  { next : list affine; nodes : list (node affine); disturbance_ranges : list (R * R) }.

Definition fire (x s : vector) (n : node affine) := s ++ [node_value (fun f => eval f x s) n].

Fixpoint all_defined (ns : list (node affine)) (x s : vector) : Prop :=
  match ns with
  | [] => True
  | n :: ns => node_defined (fun f => eval f x s) n /\ all_defined ns x (fire x s n)
  end.

(** The value of each operand. *)
Fixpoint operand_values (ns : list (node affine)) (x s : vector) : vector :=
  match ns with
  | [] => []
  | n :: ns => map (fun y => eval (fst y) x s) (operands [n]) ++ operand_values ns x (fire x s n)
  end.

Definition opening (G : graph) (d : vector) := part 0 (length (disturbance_ranges G)) d.

Definition evaluated (G : graph) (fs : list affine) (x d : vector) : vector :=
  map (fun f => eval f x (fold_left (fire x) (nodes G) (opening G d))) fs.

Coercion loop_of_graph (G : graph) : loop :=
  {| states := length (next G); disturbances := disturbance_ranges G; step := evaluated G (next G) |}.

(** ** With no disturbance *)

Definition undisturbed (G : graph) := disturbance_ranges G = [].

Definition outputs (G : graph) (x : vector) := fold_left (fire x) (nodes G) [].
Definition signal (G : graph) (x : vector) (f : affine) := eval f x (outputs G x).
Definition successor (G : graph) (x : vector) : vector := map (signal G x) (next G).
Definition orbit (G : graph) (x : vector) (k : nat) := Nat.iter k (successor G) x.

Lemma successor_is_state (G : graph) x : is_state G (successor G x).
Proof. apply length_map. Qed.

Lemma orbit_is_state (G : graph) x k : is_state G x -> is_state G (orbit G x k).
Proof. destruct k; auto. intros _. apply successor_is_state. Qed.

Section Undisturbed.
Variable G : graph.
Hypothesis calm : undisturbed G.

Lemma opening_undisturbed d : opening G d = [].
Proof. unfold opening. now rewrite calm. Qed.

Lemma evaluated_undisturbed fs x d : evaluated G fs x d = map (signal G x) fs.
Proof. unfold evaluated. now rewrite opening_undisturbed. Qed.

Lemma step_undisturbed x d : step G x d = successor G x.
Proof. apply evaluated_undisturbed. Qed.

Lemma trajectory_undisturbed d x k : trajectory G d x k = orbit G x k.
Proof. induction k as [|k IH]; [easy|]. cbn [trajectory]. now rewrite step_undisturbed, IH. Qed.

Lemma nothing_disturbs : is_disturbance G [].
Proof. unfold is_disturbance; simpl. rewrite calm. constructor. Qed.
End Undisturbed.

(** ** In exact numbers. Statement.v has the ellipsoid's twin. *)

Module Exact.
  Record affine := row { on_x : list bigQ; on_s : list bigQ; offset : bigQ }.
  Record graph :=
    { next : list affine; nodes : list (node affine); disturbance_ranges : list (bigQ * bigQ) }.
  Record range := keeps { quantity : affine; least : bigQ; most : bigQ }.
End Exact.

Coercion real_affine (f : Exact.affine) : affine :=
  {| on_x := reals (Exact.on_x f); on_s := reals (Exact.on_s f);
     offset := real (Exact.offset f) |}.

Definition real_nodes := map (map_node real_affine).

Coercion real_graph (G : Exact.graph) : graph :=
  {| next := map real_affine (Exact.next G); nodes := real_nodes (Exact.nodes G);
     disturbance_ranges := real_box (Exact.disturbance_ranges G) |}.

Definition real_operands := map (fun y : Exact.affine * bool => (real_affine (fst y), snd y)).

Lemma real_operands_correct ns : operands (real_nodes ns) = real_operands (operands ns).
Proof. induction ns as [|[]]; simpl; congruence. Qed.

Definition order (G : Exact.graph) := length (Exact.next G).

Lemma order_correct (G : Exact.graph) : states G = order G.
Proof. apply length_map. Qed.

Definition is_undisturbed (G : Exact.graph) := match Exact.disturbance_ranges G with [] => true | _ => false end.

Lemma is_undisturbed_correct G : is_undisturbed G = true -> undisturbed G.
Proof. unfold is_undisturbed, undisturbed; simpl. now destruct Exact.disturbance_ranges. Qed.
