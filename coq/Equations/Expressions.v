(** * A model's equations as data

    A certificate writes its model twice: as plain Gallina, which the theorem
    mentions, and in this syntax, which Coq can lower. The kernel checks that
    [meaning] turns the second into the first, so nothing here need be believed. *)

From Coq Require Import QArith_base Qreals.
From Certified Require Export Graph.
Open Scope R_scope.

Notation fraction := Qmake.

Inductive unary := Plain (f : activation) | Leaky (negative_slope : Q) | Absolute.
Inductive method := Euler | RK4.

(** A variable is a vector, counted back from the latest binding. *)
Inductive scalar :=
  | Number (q : Q)
  | Entry (variable i : nat)
  | Only (variable : nat)
  | Sum (a b : scalar) | Difference (a b : scalar)
  | Times (a b : scalar) | Ratio (a b : scalar)
  | Least (a b : scalar) | Greatest (a b : scalar)
  | Negation (a : scalar)
  | Power (a : scalar) (exponent : N)
  | Total (f : unary) (a : scalar)
  | Partial (f : activation) (a : scalar)
  | Clamp (a low high : scalar).

Inductive expression :=
  | State (start count : nat)
  | Var (variable : nat)
  | Constant (v : numbers)
  | Entries (l : list scalar)
  | Part (start count : nat) (e : expression)
  | Stack (a b : expression)
  | Plus (a b : expression) | Minus (a b : expression) | Hadamard (a b : expression)
  | Quotient (e : expression) (v : numbers)
  | Opposite (e : expression)
  | Mapped (M : table) (e : expression)
  | Map (f : unary) (e : expression)
  | Each (fs : list unary) (e : expression)
  | In_turn (fs : list unary) (D : table) (e : expression)
  | Clip (e low high : expression)
  | Bind (e body : expression)
  | Sampled (m : method) (period : Q) (substeps : nat) (derivative x : expression)
  | Simplified (e : expression).

(** The disturbance is the first variable, and the bindings follow in order. *)
Record equations := Equations {
  state_count : nat;
  disturbance_box : list (bigQ * bigQ);
  bindings : list expression;
  next_state : expression;
  all_signals : expression;
  performance_output : expression }.

(** As Coq reads a literal. *)
Definition literal (q : Q) : R := match Qden q with xH => IZR (Qnum q) | _ => Q2R q end.

Definition unary_value (f : unary) : R -> R :=
  match f with Plain f => sigma f | Leaky slope => leaky_relu (literal slope) | Absolute => Rabs end.

Definition scheme_of (m : method) := match m with Euler => euler | RK4 => rk4 end.

Fixpoint lookup {A} (variable : nat) (scope : list (list A)) : list A :=
  match scope, variable with
  | [], _ => []
  | v :: _, O => v
  | _ :: scope, S variable => lookup variable scope
  end.

Fixpoint scalar_value (scope : list vector) (a : scalar) : R :=
  match a with
  | Number q => literal q
  | Entry variable i => entry i (lookup variable scope)
  | Only variable => match lookup variable scope with y :: _ => y | [] => 0 end
  | Sum a b => scalar_value scope a + scalar_value scope b
  | Difference a b => scalar_value scope a - scalar_value scope b
  | Times a b => scalar_value scope a * scalar_value scope b
  | Ratio a b => scalar_value scope a / scalar_value scope b
  | Least a b => Rmin (scalar_value scope a) (scalar_value scope b)
  | Greatest a b => Rmax (scalar_value scope a) (scalar_value scope b)
  | Negation a => - scalar_value scope a
  | Power a n => scalar_value scope a ^ N.to_nat n
  | Total f a => unary_value f (scalar_value scope a)
  | Partial f a => sigma f (scalar_value scope a)
  | Clamp a l h => clip (scalar_value scope a) (scalar_value scope l) (scalar_value scope h)
  end.

Fixpoint scalar_needs (scope : list vector) (a : scalar) : list Prop :=
  match a with
  | Number _ | Entry _ _ | Only _ => []
  | Sum a b | Difference a b | Times a b | Least a b | Greatest a b =>
    scalar_needs scope a ++ scalar_needs scope b
  | Ratio a b => scalar_needs scope a ++ scalar_needs scope b ++ [scalar_value scope b <> 0]
  | Negation a | Power a _ | Total _ a => scalar_needs scope a
  | Partial f a => scalar_needs scope a ++ [in_domain f (scalar_value scope a)]
  | Clamp a l h => scalar_needs scope a ++ scalar_needs scope l ++ scalar_needs scope h
  end.

(** Makes the kernel flatten a list before it compares it with another. *)
Fixpoint spelt_out (l : list Prop) := match l with [] => [] | p :: l => p :: spelt_out l end.

Lemma spelt_out_same l : spelt_out l = l.
Proof. induction l; simpl; congruence. Qed.

Section Meaning.
Variable state : vector.

Fixpoint value (scope : list vector) (e : expression) : vector :=
  match e with
  | State start count => part start count state
  | Var variable => lookup variable scope
  | Constant v => v
  | Entries l => map (scalar_value scope) l
  | Part start count e => part start count (value scope e)
  | Stack a b => value scope a ++ value scope b
  | Plus a b => value scope a + value scope b
  | Minus a b => value scope a - value scope b
  | Hadamard a b => value scope a * value scope b
  | Quotient e v => value scope e / v
  | Opposite e => - value scope e
  | Mapped M e => M @ value scope e
  | Map f e => map (unary_value f) (value scope e)
  | Each fs e => each (map unary_value fs) (value scope e)
  | In_turn fs D e => in_turn (map unary_value fs) D (value scope e)
  | Clip e l h => clip_each (value scope e) (value scope l) (value scope h)
  | Bind e body => value (value scope e :: scope) body
  | Sampled m period n f x =>
    sampled (scheme_of m) (literal period) n (fun x => value (x :: scope) f) (value scope x)
  | Simplified e => value scope e
  end%vector.

Fixpoint needs (scope : list vector) (e : expression) : list Prop :=
  match e with
  | State _ _ | Var _ | Constant _ => []
  | Entries l => flat_map (scalar_needs scope) l
  | Part _ _ e | Quotient e _ | Opposite e | Mapped _ e | Map _ e | Each _ e | In_turn _ _ e
  | Simplified e => needs scope e
  | Stack a b | Plus a b | Minus a b | Hadamard a b => needs scope a ++ needs scope b
  | Clip e l h => needs scope e ++ needs scope l ++ needs scope h
  | Bind e body => needs scope e ++ needs (value scope e :: scope) body
  | Sampled m period n f x => needs scope x ++
    [Forall (fun x => all_hold (spelt_out (needs (x :: scope) f)))
       (visited (scheme_of m) (literal period) n (fun x => value (x :: scope) f) (value scope x))]
  end.

Fixpoint scope_after (scope : list vector) (es : list expression) : list vector :=
  match es with [] => scope | e :: es => scope_after (value scope e :: scope) es end.

Fixpoint bindings_need (scope : list vector) (es : list expression) : list Prop :=
  match es with [] => [] | e :: es => needs scope e ++ bindings_need (value scope e :: scope) es end.
End Meaning.

Definition first_scope (q : equations) (d : vector) := [part 0 (length (disturbance_box q)) d].

Definition meaning (q : equations) (result : equations -> expression) (state d : vector) :=
  value state (scope_after state (first_scope q d) (bindings q)) (result q).

Definition conditions_of (q : equations) (state d : vector) : list Prop :=
  let scope := scope_after state (first_scope q d) (bindings q) in
  spelt_out (bindings_need state (first_scope q d) (bindings q) ++ needs state scope (next_state q) ++
             needs state scope (all_signals q) ++ needs state scope (performance_output q)).

Definition loop_of (q : equations) : loop :=
  {| states := state_count q; disturbances := real_box (disturbance_box q);
     step := meaning q next_state |}.

(** In comparing the two forms of a model the kernel must unfold the evaluator,
    and not the operations on vectors, which would multiply out every matrix. *)
#[global] Strategy expand [loop_of meaning conditions_of first_scope scope_after bindings_need value needs
  spelt_out scalar_value scalar_needs lookup scheme_of unary_value literal state_count disturbance_box
  bindings next_state all_signals performance_output].
#[global] Strategy 100 [entry].
#[global] Strategy 200 [map app].
#[global] Strategy 300 [apply entrywise part each in_turn clip_each sampled visited all_hold
  leaky_relu clip Rmin Rmax Rabs pow tanh sin cos tan exp ln sqrt PI].
