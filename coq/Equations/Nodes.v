(** * Growing a graph

    The nodes that each function, product and clip becomes. A witness has one
    sector for each operand, so certified/model/nodes.py follows the same rules. *)

From Coq Require Import QArith_base Qreals.
From Certified Require Export Expressions Forms.
Open Scope R_scope.

(** The nodes so far, latest first, each with whether it may be used again. *)
Definition grown := list (bool * node Form.t).
Definition builder (A : Type) := grown -> A * grown.

Definition give {A} (a : A) : builder A := fun ns => (a, ns).
Definition then_ {A B} (first : builder A) (rest : A -> builder B) : builder B :=
  fun ns => let (a, ns) := first ns in rest a ns.

Notation "'do' a <- first ; rest" := (then_ first (fun a => rest))
  (at level 200, a name, first at level 99, right associativity).

Fixpoint for_each {A B} (f : A -> builder B) (l : list A) : builder (list B) :=
  match l with [] => give [] | a :: l => do b <- f a; do rest <- for_each f l; give (b :: rest) end.

Definition exactly (q : Q) : bigQ := BigQ.of_Q q.

Lemma real_exactly q : real (exactly q) = literal q.
Proof.
  unfold exactly. rewrite real_of_Q. unfold literal, Q2R. destruct (Qden q); auto. lra.
Qed.
#[export] Hint Rewrite real_exactly : form.

Definition same_node (m n : node Form.t) :=
  match m, n with
  | Apply f y, Apply g z => if activation_beq f g then Form.same y z else false
  | Multiply a b, Multiply c d => if Form.same a c then Form.same b d else false
  | _, _ => false
  end.

Fixpoint find_node (n : node Form.t) (ns : grown) : option nat :=
  match ns with
  | [] => None
  | (shared, m) :: ns =>
    if (if shared then same_node m n else false) then Some (length ns) else find_node n ns
  end.

(** The value at a constant, where it is rational. *)
Definition worked_out (f : activation) (y : bigQ) : option bigQ :=
  match f with
  | Linear => Some y
  | Relu => Some (Rat.max Rat.zero y)
  | Sat => Some (Rat.max (Rat.neg Rat.one) (Rat.min y Rat.one))
  | Registry.Square => Some (Rat.mul y y)
  | Reciprocal => if Rat.eqb y Rat.zero then None else Some (Rat.div Rat.one y)
  | _ => None
  end.

Lemma worked_out_correct f y q :
  worked_out f y = Some q -> real q = sigma f (real y) /\ in_domain f (real y).
Proof.
  destruct f; try easy; cbn [worked_out]; try (intros [= <-]; split; [now to_reals | exact I]).
  destruct Rat.eqb eqn:Z; [easy|]. intros [= <-]. apply eqb_false in Z. to_reals.
  split; [exact (Rmult_1_l _) | exact Z].
Qed.

Section Nodes.
(** The disturbances come before the nodes' outputs. *)
Variable first : nat.

Definition add_node (shared : bool) (n : node Form.t) : builder Form.t := fun ns =>
  let n := map_node Form.prune n in
  match (if shared then find_node n ns else None) with
  | Some i => (Form.output (first + i), ns)
  | None => (Form.output (first + length ns), (shared, n) :: ns)
  end.

Definition function_node (simplify : bool) f y :=
  let known := if simplify then Form.as_constant y else None in
  match match known with Some q => worked_out f q | None => None end with
  | Some q => give (Form.constant q)
  | None => add_node simplify (Apply f y)
  end.

Definition kinked simplify slope y :=
  do r <- function_node simplify Relu y;
  give (Form.add (Form.scale slope y) (Form.scale (Rat.sub Rat.one slope) r)).

Definition unary_node simplify (f : unary) y :=
  match f with
  | Plain f => function_node simplify f y
  | Leaky slope => kinked simplify (exactly slope) y
  | Absolute => kinked simplify (Rat.neg Rat.one) y
  end.

Definition multiply (a b : Form.t) :=
  match Form.as_constant a, Form.as_constant b with
  | Some k, _ => give (Form.scale k b)
  | _, Some k => give (Form.scale k a)
  | _, _ => if Form.same (Form.prune a) (Form.prune b) then function_node true Registry.Square a
            else add_node true (Multiply a b)
  end.

Fixpoint power (base : Form.t) (exponent : BinNums.positive) :=
  match exponent with
  | xH => give base
  | xO half => do root <- power base half; function_node true Registry.Square root
  | xI half => do root <- power base half;
               do squared <- function_node true Registry.Square root; multiply base squared
  end.

Definition maximum simplify a b :=
  do r <- function_node simplify Relu (Form.sub a b); give (Form.add b r).
Definition minimum simplify a b :=
  do r <- function_node simplify Relu (Form.sub b a); give (Form.sub b r).

(** One sat between constant limits, and otherwise two ReLUs. *)
Definition clipped simplify y low high :=
  let by_relus := do top <- minimum simplify y high; maximum simplify top low in
  match Form.as_constant low, Form.as_constant high with
  | Some l, Some h =>
    let radius := BigQ.red (Rat.div (Rat.sub h l) Rat.two) in
    let middle := Form.constant (BigQ.red (Rat.add l radius)) in
    if Rat.ltb Rat.zero radius then
      do r <- function_node simplify Sat (Form.scale (Rat.div Rat.one radius) (Form.sub y middle));
      give (Form.add middle (Form.scale radius r))
    else by_relus
  | _, _ => by_relus
  end.

(** ** What the nodes mean

    s is any vector that satisfies the finished graph's equations. Where
    [defined] holds, each node's operand also lies in its domain. *)

Variables (x s : vector) (defined : Prop).
Notation val := (Form.value x s).

Definition satisfied (i : nat) (n : node Form.t) :=
  entry (first + i) s = node_value val n /\ (defined -> node_defined val n).

Fixpoint solved (ns : grown) : Prop :=
  match ns with [] => True | (_, n) :: ns => satisfied (length ns) n /\ solved ns end.

Definition builds {A} (b : builder A) (K : A -> Prop) :=
  forall ns, solved (snd (b ns)) -> solved ns /\ K (fst (b ns)).

Lemma builds_give {A} (a : A) (K : A -> Prop) : K a -> builds (give a) K.
Proof. now split. Qed.

Lemma builds_then {A B} (b : builder A) (rest : A -> builder B) (J : A -> Prop) (K : B -> Prop) :
  builds b J -> (forall a, builds (rest a) (fun r => J a -> K r)) -> builds (then_ b rest) K.
Proof.
  intros First Rest ns. unfold then_. specialize (First ns). destruct (b ns) as [a later].
  intros [Later%First Result]%Rest. simpl in *. tauto.
Qed.

Lemma builds_weaken {A} (b : builder A) (J K : A -> Prop) :
  builds b J -> (forall a, J a -> K a) -> builds b K.
Proof. intros H W ns []%H. auto. Qed.

Lemma builds_each {A B} (f : A -> builder B) (K : A -> B -> Prop) l :
  (forall a, builds (f a) (K a)) -> builds (for_each f l) (Forall2 K l).
Proof.
  intros H. induction l as [|a l IH]; [now apply builds_give|].
  apply (builds_then _ _ _ _ (H a)). intros b. apply (builds_then _ _ _ _ IH). intros rest.
  apply builds_give. auto.
Qed.

Definition makes (b : builder Form.t) (y : R) := builds b (fun r => val r = y).

End Nodes.

Ltac after H := eapply builds_then; [apply H | intros ?].
Ltac finally H := eapply builds_weaken; [apply H | cbv beta].
Ltac by_forms := apply builds_give; cbv beta; intros; autorewrite with form in *.

Section Correct.
Variables (first : nat) (x s : vector) (defined : Prop).
Notation val := (Form.value x s).
Notation builds := (builds first x s defined).
Notation makes := (makes first x s defined).
Notation solved := (solved first x s defined).
Notation satisfied := (satisfied first x s defined).

Lemma find_node_correct n ns i : find_node n ns = Some i -> solved ns -> satisfied i n.
Proof.
  induction ns as [|[shared m] ns IH]; [easy|]. cbn [find_node Nodes.solved]. intros F [M Ns].
  destruct shared; auto. destruct (same_node m n) eqn:E; auto. injection F as <-. clear IH.
  unfold Nodes.satisfied in *. destruct m as [f y|a b], n as [g z|c d]; try easy; simpl in *.
  - destruct activation_beq eqn:Name; [|easy]. apply internal_activation_dec_bl in Name as <-.
    now rewrite <- (Form.same_correct x s _ _ E).
  - destruct (Form.same a c) eqn:Left; [|easy].
    now rewrite <- (Form.same_correct x s _ _ E), <- (Form.same_correct x s _ _ Left).
Qed.

Lemma add_node_correct shared n :
  builds (add_node first shared n) (fun r => val r = node_value val n /\ (defined -> node_defined val n)).
Proof.
  assert (Pruned : forall i, satisfied i (map_node Form.prune n) -> satisfied i n).
  { intros i. unfold Nodes.satisfied. destruct n; simpl; now rewrite !Form.value_prune. }
  intros ns. unfold add_node. destruct (if shared then _ else _) as [i|] eqn:F;
    cbn [fst snd Nodes.solved]; rewrite Form.value_output.
  - destruct shared; [|easy]. intros Ns. split; auto. apply Pruned. now apply find_node_correct with ns.
  - intros [N%Pruned Ns]. auto.
Qed.

Lemma function_node_correct simplify f y : builds (function_node first simplify f y)
  (fun r => val r = sigma f (val y) /\ (defined -> in_domain f (val y))).
Proof.
  pose proof (add_node_correct simplify (Apply f y)) as Added. unfold function_node.
  destruct simplify; auto. destruct Form.as_constant as [q|] eqn:C; auto.
  destruct worked_out eqn:W; auto. apply worked_out_correct in W. by_forms.
  rewrite (Form.as_constant_correct x s _ _ C). tauto.
Qed.

Lemma relu_correct simplify y : makes (function_node first simplify Relu y) (Rmax 0 (val y)).
Proof. finally function_node_correct. now intros r [E _]. Qed.

Lemma square_correct y : makes (function_node first true Registry.Square y) (val y * val y).
Proof. finally function_node_correct. now intros r [E _]. Qed.

Lemma kinked_correct simplify slope y :
  makes (kinked first simplify slope y) (leaky_relu (real slope) (val y)).
Proof. after relu_correct. by_forms. unfold leaky_relu, Rmax, Rmin in *. destruct Rle_dec; nra. Qed.

Lemma unary_node_correct simplify f y : makes (unary_node first simplify f y) (unary_value f (val y)).
Proof.
  destruct f; cbn [unary_node unary_value].
  - finally function_node_correct. tauto.
  - rewrite <- real_exactly. apply kinked_correct.
  - finally kinked_correct. intros r ->. to_reals. unfold leaky_relu, Rmax, Rmin, Rabs.
    destruct Rle_dec, Rcase_abs; lra.
Qed.

Lemma multiply_correct a b : makes (multiply first a b) (val a * val b).
Proof.
  unfold multiply. generalize (Form.as_constant_correct x s a) (Form.as_constant_correct x s b).
  destruct (Form.as_constant a) as [k|]; [intros A _; by_forms; now rewrite (A k)|].
  destruct (Form.as_constant b) as [k|]; [intros _ B; by_forms; rewrite (B k); auto; lra|].
  intros _ _. destruct Form.same eqn:E; [|finally add_node_correct; tauto].
  apply (Form.same_correct x s) in E. rewrite !Form.value_prune in E. rewrite <- E.
  apply square_correct.
Qed.

Lemma power_correct base exponent : makes (power first base exponent) (val base ^ Pos.to_nat exponent).
Proof.
  assert (Twice : forall y n, y ^ (2 * n) = y ^ n * y ^ n).
  { intros. rewrite <- pow_add. f_equal. lia. }
  induction exponent as [half IH|half IH|]; cbn [power].
  - after IH. after square_correct. finally multiply_correct. intros r -> -> ->.
    now rewrite Pnat.Pos2Nat.inj_xI, <- Twice.
  - after IH. finally square_correct. intros r -> ->. now rewrite Pnat.Pos2Nat.inj_xO, Twice.
  - by_forms. symmetry. apply pow_1.
Qed.

Lemma maximum_correct simplify a b : makes (maximum first simplify a b) (Rmax (val a) (val b)).
Proof. after relu_correct. by_forms. unfold Rmax in *. repeat destruct Rle_dec; lra. Qed.

Lemma minimum_correct simplify a b : makes (minimum first simplify a b) (Rmin (val a) (val b)).
Proof. after relu_correct. by_forms. unfold Rmax, Rmin in *. repeat destruct Rle_dec; lra. Qed.

Lemma clip_by_sat y middle radius : 0 < radius ->
  middle + radius * Rmax (-1) (Rmin (1 / radius * (y - middle)) 1)
  = clip y (middle - radius) (middle + radius).
Proof.
  intros Wide. set (t := 1 / radius * _).
  replace y with (middle + radius * t) by (unfold t; field; lra). clearbody t.
  unfold clip, Rmin. destruct (Rle_dec t 1), (Rle_dec (_ + _)); unfold Rmax;
    repeat destruct Rle_dec; nra.
Qed.

Lemma clipped_correct simplify y low high :
  makes (clipped first simplify y low high) (clip (val y) (val low) (val high)).
Proof.
  unfold clipped. set (by_relus := then_ (minimum _ _ _ _) _).
  assert (Relus : makes by_relus (clip (val y) (val low) (val high))).
  { after minimum_correct. finally maximum_correct. intros r -> ->. apply Rmax_comm. }
  destruct (Form.as_constant low) as [l|] eqn:L; auto.
  destruct (Form.as_constant high) as [h|] eqn:H; auto.
  cbv zeta. destruct Rat.ltb eqn:Wide; auto. apply ltb_correct in Wide.
  after function_node_correct. apply builds_give. intros [E _]. autorewrite with form in *.
  rewrite E, (Form.as_constant_correct x s _ _ L), (Form.as_constant_correct x s _ _ H).
  etransitivity; [exact (clip_by_sat _ _ _ Wide) | f_equal; lra].
Qed.
End Correct.
