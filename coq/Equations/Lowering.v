(** * From equations to nodes and affine forms

    [lower_correct]: wherever the nodes' equations hold, the forms have the
    expression's value, and its conditions follow from the nodes' domains. *)

From Coq Require Import QArith_base.
From Certified Require Export Nodes.
Open Scope R_scope.

Definition forms := list Form.t.

Definition paired (op : Form.t -> Form.t -> Form.t) (a b : forms) : forms :=
  map (fun ab => op (fst ab) (snd ab)) (combine a b).

Definition portion (start count : nat) (a : forms) : forms :=
  map (fun i => nth i a Form.zero) (seq start count).

(** a + k b *)
Definition ahead (a : forms) (k : bigQ) (b : forms) := paired Form.add a (map (Form.scale k) b).

Definition substep (m : method) (f : forms -> builder forms) (h : bigQ) (x : forms) :=
  do k1 <- f x;
  match m with
  | Euler => give (ahead x h k1)
  | RK4 =>
    do k2 <- f (ahead x (Rat.div h Rat.two) k1);
    do k3 <- f (ahead x (Rat.div h Rat.two) k2);
    do k4 <- f (ahead x h k3);
    give (ahead x (Rat.div h (exactly 6))
                (paired Form.add (ahead (ahead k1 Rat.two k2) Rat.two k3) k4))
  end.

Fixpoint substeps (count : nat) m f h (x : forms) : builder forms :=
  match count with O => give x | S count => do x <- substep m f h x; substeps count m f h x end.

Section Lowering.
Variable first : nat.

Fixpoint lower_scalar (scope : list forms) (a : scalar) : builder Form.t :=
  let both a b (op : Form.t -> Form.t -> builder Form.t) :=
    do a <- lower_scalar scope a; do b <- lower_scalar scope b; op a b in
  match a with
  | Number q => give (Form.constant (exactly q))
  | Entry variable i => give (nth i (lookup variable scope) Form.zero)
  | Only variable => give (nth 0 (lookup variable scope) Form.zero)
  | Sum a b => both a b (fun a b => give (Form.add a b))
  | Difference a b => both a b (fun a b => give (Form.sub a b))
  | Times a b => both a b (multiply first)
  | Ratio a b => both a b (fun a b => do r <- function_node first true Reciprocal b; multiply first a r)
  | Least a b => both a b (minimum first true)
  | Greatest a b => both a b (maximum first true)
  | Negation a => do a <- lower_scalar scope a; give (Form.neg a)
  | Power a n => do a <- lower_scalar scope a;
                 match n with N0 => give (Form.constant Rat.one) | Npos n => power first a n end
  | Total f a => do a <- lower_scalar scope a; unary_node first true f a
  | Partial f a => do a <- lower_scalar scope a; function_node first true f a
  | Clamp a l h => do a <- lower_scalar scope a; both l h (clipped first true a)
  end.

Fixpoint lower_in_turn simplify (neurons : list (unary * list bigQ * Form.t)) (s : forms) :=
  match neurons with
  | [] => give s
  | (f, row, y) :: neurons =>
    do output <- unary_node first simplify f (Form.add y (Form.dot row s));
    lower_in_turn simplify neurons (s ++ [output])
  end.

Fixpoint lower (simplify : bool) (scope : list forms) (e : expression) : builder forms :=
  let one e (op : forms -> builder forms) := do a <- lower simplify scope e; op a in
  match e with
  | State start count => give (map Form.state (seq start count))
  | Var variable => give (lookup variable scope)
  | Constant v => give (map Form.constant v)
  | Entries l => for_each (lower_scalar scope) l
  | Part start count e => one e (fun a => give (portion start count a))
  | Stack a b => one a (fun a => one b (fun b => give (a ++ b)))
  | Plus a b => one a (fun a => one b (fun b => give (paired Form.add a b)))
  | Minus a b => one a (fun a => one b (fun b => give (paired Form.sub a b)))
  | Hadamard a b => one a (fun a => one b (fun b =>
      for_each (fun ab => multiply first (fst ab) (snd ab)) (combine a b)))
  | Quotient e v => one e (fun a =>
      give (map (fun aq => Form.scale (Rat.div Rat.one (snd aq)) (fst aq)) (combine a v)))
  | Opposite e => one e (fun a => give (map Form.neg a))
  | Mapped M e => one e (fun a => give (map (fun row => Form.dot row a) M))
  | Map f e => one e (for_each (unary_node first simplify f))
  | Each fs e => one e (fun a =>
      for_each (fun fy => unary_node first simplify (fst fy) (snd fy)) (combine fs a))
  | In_turn fs D e => one e (fun a => lower_in_turn simplify (combine (combine fs D) a) [])
  | Clip e l h => one e (fun a => one l (fun l => one h (fun h =>
      for_each (fun '(l, (a, h)) => clipped first simplify a l h) (combine l (combine a h)))))
  | Bind e body => one e (fun a => lower simplify (a :: scope) body)
  | Sampled m period n f x => one x
      (substeps n m (fun x => lower simplify (x :: scope) f)
                (BigQ.red (Rat.div (exactly period) (exactly (inject_Z (Z.of_nat n))))))
  | Simplified e => lower true scope e
  end.

Fixpoint lower_bindings (scope : list forms) (es : list expression) : builder (list forms) :=
  match es with
  | [] => give scope
  | e :: es => do a <- lower false scope e; lower_bindings (a :: scope) es
  end.

Variables (x s : vector) (defined : Prop).
Notation val := (Form.value x s).
Notation vals := (map val).
Notation builds := (builds first x s defined).

(** b builds a value that [read] sees as y, and whose conditions are these. *)
Definition lowers {A B} (read : A -> B) (b : builder A) (y : B) (conditions : list Prop) :=
  builds b (fun r => read r = y /\ (defined -> all_hold conditions)).

Lemma all_hold_app a b : all_hold (a ++ b) <-> all_hold a /\ all_hold b.
Proof. apply Forall_app. Qed.

Lemma all_hold_one (p : Prop) : all_hold [p] <-> p.
Proof. split; [apply Forall_inv | now repeat constructor]. Qed.

Lemma all_hold_nil : all_hold [] <-> True.
Proof. split; constructor. Qed.

(** Splits the goal into its value and its conditions, and proves the second. *)
Ltac sort_out := cbv beta; intros;
  repeat match goal with H : _ /\ _ |- _ => destruct H end;
  repeat match goal with H : _ = _ |- _ => rewrite H in *; clear H end;
  split; [| rewrite ?all_hold_app, ?all_hold_one, ?all_hold_nil; tauto].
Ltac given := apply builds_give; sort_out.

Lemma lookup_vals variable : forall scope,
  vals (lookup variable scope) = lookup variable (map vals scope).
Proof. induction variable; intros [|]; simpl; auto. Qed.

Lemma nth_vals i a : val (nth i a Form.zero) = entry i (vals a).
Proof. unfold entry. rewrite <- (Form.value_zero x s). symmetry. apply map_nth. Qed.

Lemma lower_scalar_correct scope a : lowers val (lower_scalar scope a)
  (scalar_value (map vals scope) a) (scalar_needs (map vals scope) a).
Proof.
  induction a as [q|variable i|variable|a A b B|a A b B|a A b B|a A b B|a A b B|a A b B|a A|a A n|f a A|f a A
                 |a A l L h H]; cbn [lower_scalar scalar_value scalar_needs];
    try after A; try after B; try (apply builds_give; autorewrite with form; sort_out; reflexivity).
  - given. now rewrite nth_vals, lookup_vals.
  - given. rewrite nth_vals, lookup_vals. now destruct lookup.
  - finally multiply_correct. now sort_out.
  - after function_node_correct. finally multiply_correct.
    change (in_domain Reciprocal ?y) with (y <> 0). now sort_out.
  - finally minimum_correct. now sort_out.
  - finally maximum_correct. now sort_out.
  - destruct n; [given; now autorewrite with form | finally power_correct; now sort_out].
  - finally unary_node_correct. now sort_out.
  - finally function_node_correct. now sort_out.
  - after L. after H. finally clipped_correct. now sort_out.
Qed.

Lemma paired_vals op (f : R -> R -> R) : (forall a b, val (op a b) = f (val a) (val b)) ->
  forall a b, vals (paired op a b) = entrywise f (vals a) (vals b).
Proof. intros H. induction a as [|a0 a IH]; intros [|b0 b]; simpl; auto. now rewrite H, <- IH. Qed.

Lemma ahead_vals a k b : vals (ahead a k b) = (vals a + scale (real k) (vals b))%vector.
Proof.
  unfold ahead, scale. rewrite (paired_vals _ Rplus), !map_map by apply Form.value_add.
  f_equal. apply map_ext, Form.value_scale.
Qed.

Lemma makes_each {A} (f : A -> builder Form.t) (g : A -> R) l :
  (forall a, makes first x s defined (f a) (g a)) ->
  builds (for_each f l) (fun r => vals r = map g l).
Proof.
  intros H. eapply builds_weaken; [apply builds_each, H|]. induction 1; simpl; congruence.
Qed.

Lemma lower_in_turn_correct simplify : forall fs D y outputs,
  builds (lower_in_turn simplify (combine (combine fs D) y) outputs) (fun r => vals r =
    fold_left (fun s '(f, row, y_i) => s ++ [f (y_i + dot row s)])
      (combine (combine (map unary_value fs) (real_matrix D)) (vals y)) (vals outputs)).
Proof.
  induction fs as [|f fs IH]; intros [|row D] [|y0 y] outputs; try now apply builds_give.
  cbn [combine lower_in_turn]. after unary_node_correct. finally IH. intros r -> E.
  rewrite map_app. cbn [map]. rewrite E. now autorewrite with form.
Qed.

Section Sampling.
Variables (f : forms -> builder forms) (F : vector -> vector) (needed : vector -> list Prop).
Hypothesis f_correct : forall a, lowers vals (f a) (F (vals a)) (needed (vals a)).

Definition follows (b : builder forms) (run : vector * list vector) :=
  builds b (fun r => vals r = fst run /\ (defined -> Forall (fun p => all_hold (needed p)) (snd run))).

Lemma substep_correct m h a : follows (substep m f h a) (scheme_of m F (real h) (vals a)).
Proof.
  after f_correct. destruct m; [|do 3 after f_correct]; apply builds_give;
    rewrite ?ahead_vals, ?(paired_vals _ Rplus), ?ahead_vals by apply Form.value_add;
    autorewrite with form.
  - intros [-> K1]. simpl. auto.
  - intros K4 K3 K2 [E1 K1]. rewrite E1 in *. destruct K2 as [E2 K2]. rewrite E2 in *.
    destruct K3 as [E3 K3]. rewrite E3 in *. destruct K4 as [-> K4].
    split; [reflexivity | intros; repeat apply Forall_cons; auto].
Qed.

Lemma substeps_correct m h count : forall a,
  follows (substeps count m f h a) (repeated count (scheme_of m) F (real h) (vals a)).
Proof.
  induction count as [|count IH]; intros a; [apply builds_give; simpl; auto|].
  after substep_correct. finally IH. intros r [-> Later] [E First]. rewrite E in *.
  cbn [repeated fst snd]. rewrite Forall_app. tauto.
Qed.
End Sampling.

Lemma map_combine {A B} (g : A -> R) (h : B -> R) op a : forall b,
  map (fun ab => op (g (fst ab)) (h (snd ab))) (combine a b) = entrywise op (map g a) (map h b).
Proof. induction a; intros [|]; simpl; f_equal; auto. Qed.

Theorem lower_correct e : forall simplify scope, lowers vals (lower simplify scope e)
  (value x (map vals scope) e) (needs x (map vals scope) e).
Proof.
  induction e as [start count|variable|v|l|start count e A|a A b B|a A b B|a A b B|a A b B|e A v|e A
                 |M e A|f e A|fs e A|fs D e A|e A l L h H|e A body Body|m period n f F e A|e A];
    intros simplify scope; cbn [lower value needs]; [.. | apply A]; try after A; try after B.
  - given. rewrite map_map. apply map_ext, Form.value_state.
  - given. apply lookup_vals.
  - given. rewrite map_map. apply map_ext, Form.value_constant.
  - eapply builds_weaken; [apply builds_each, lower_scalar_correct|].
    induction 1 as [|a r ? ? [E N] _ [Es Ns]]; simpl; rewrite ?all_hold_app, ?all_hold_nil;
      split; congruence || tauto.
  - apply builds_give. unfold portion. rewrite map_map, (map_ext _ _ (fun i => nth_vals i _)).
    now sort_out.
  - apply builds_give. rewrite map_app. now sort_out.
  - apply builds_give. rewrite (paired_vals _ Rplus) by apply Form.value_add. now sort_out.
  - apply builds_give. rewrite (paired_vals _ Rminus) by apply Form.value_sub. now sort_out.
  - eapply builds_weaken; [apply makes_each; intros ab; apply multiply_correct|].
    cbv beta. rewrite map_combine. now sort_out.
  - apply builds_give. intros [<- N]. split; auto. unfold reals. rewrite map_map, <- map_combine.
    apply map_ext. intros. autorewrite with form. lra.
  - apply builds_give. intros [<- N]. split; auto. rewrite !map_map. apply map_ext, Form.value_neg.
  - apply builds_give. intros [<- N]. split; auto. unfold apply, real_matrix. rewrite !map_map.
    apply map_ext. intros. apply Form.value_dot.
  - eapply builds_weaken; [apply makes_each; intros y; apply unary_node_correct|].
    intros r -> [<- N]. now rewrite map_map.
  - eapply builds_weaken; [apply makes_each; intros fy; apply unary_node_correct|].
    intros r -> [<- N]. split; auto. unfold each. clear. revert a.
    induction fs; intros [|]; simpl; f_equal; auto.
  - finally lower_in_turn_correct. now intros r -> [<- N].
  - eapply builds_then; [apply L | intros low]. eapply builds_then; [apply H | intros high].
    eapply builds_weaken.
    { apply makes_each with (g := fun '(l, (a, h)) => clip (val a) (val l) (val h)).
      intros (? & ? & ?). apply clipped_correct. }
    intros r -> [<- Nh] [<- Nl] [<- Na]. split; [|rewrite !all_hold_app; tauto].
    unfold clip_each. clear. revert a high.
    induction low; intros [|] [|]; simpl; f_equal; auto.
  - finally Body. cbn [map]. now sort_out.
  - eapply builds_weaken.
    { apply substeps_correct with (F := fun p => value x (p :: map vals scope) f)
        (needed := fun p => spelt_out (needs x (p :: map vals scope) f)).
      intros p. rewrite spelt_out_same. apply F. }
    cbv beta. autorewrite with form. change (literal (inject_Z ?k)) with (IZR k).
    rewrite <- INR_IZR_INZ. unfold sampled, visited. now sort_out.
Qed.

Lemma lower_bindings_correct es : forall scope, lowers (map vals) (lower_bindings scope es)
  (scope_after x (map vals scope) es) (bindings_need x (map vals scope) es).
Proof.
  induction es as [|e es IH]; intros scope; cbn [lower_bindings scope_after bindings_need]; [now given|].
  after lower_correct. finally IH. cbn [map]. now sort_out.
Qed.
End Lowering.
