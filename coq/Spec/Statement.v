(** * What a certificate's theorem says

    Every notion in the theorem is defined here, over Coq's real numbers, but
    for vectors (Algebra.v) and the functions [sigma] (Functions/Registry.v). *)

From Coq Require Import Reals List.
From Certified Require Export Algebra Registry.
Import ListNotations.
Open Scope R_scope.

(** ** The loop

      x+ = A x + B s + b_x,    s_i = sigma_i (C_i x + D_i s + b_y,i) *)

(** One row of [A B b_x] or of [C D b_y], or a signal. *)
Record affine := { on_x : vector; on_s : vector; offset : R }.

Definition linear (f : affine) (x s : vector) :=
  dot (on_x f) x + dot (on_s f) s.
Definition eval (f : affine) (x s : vector) := linear f x s + offset f.

Record neuron := { kind : activation; input : affine }.
Record loop := { next : list affine; neurons : list neuron }.

(** The neurons fire in order; each sees x and the outputs before its own. *)
Definition fire (x s : vector) (n : neuron) : vector :=
  s ++ [sigma (kind n) (eval (input n) x s)].
Definition outputs (L : loop) (x : vector) := fold_left (fire x) (neurons L) [].

Definition signal (L : loop) (x : vector) (f : affine) := eval f x (outputs L x).
Definition step (L : loop) (x : vector) : vector := map (signal L x) (next L).
Definition trajectory (L : loop) (x0 : vector) (k : nat) := Nat.iter k (step L) x0.

Definition is_state (L : loop) (x : vector) := length x = length (next L).

(** ** The claim *)

Record ellipsoid := { shape : matrix; center : vector }.

(** V(x) = (x - center)' P (x - center), where P is the shape. *)
Definition V (E : ellipsoid) (x : vector) :=
  quadratic (shape E) (minus x (center E)).

Record stable_from (start : vector -> Prop)
    (L : loop) (E : ellipsoid) (rate floor : R) : Prop := {
  center_is_state : is_state L (center E);
  shape_positive : positive_definite (length (next L)) (shape E);
  rate_below_one : 0 <= rate < 1;
  invariant : forall x, is_state L x -> V E x <= 1 -> V E (step L x) <= 1;
  decay : forall x0, is_state L x0 -> start x0 ->
    forall k, V E (trajectory L x0 k) <= rate ^ k * V E x0 + floor }.

Definition regionally_stable L E := stable_from (fun x0 => V E x0 <= 1) L E.
Definition globally_stable L E := stable_from (fun _ => True) L E.

(** With floor 0 this follows from the claim: see Convergence.v. *)
Definition converges (L : loop) (x0 c : vector) :=
  forall i, Un_cv (fun k => nth i (trajectory L x0 k) 0) (nth i c 0).

(** ** What a claim may add *)

Record range := { quantity : affine; least : R; most : R }.

Definition ranges_hold (L : loop) (E : ellipsoid) (ranges : list range) :=
  forall r x, In r ranges -> is_state L x -> V E x <= 1 ->
  least r <= signal L x (quantity r) <= most r.

(** A box gives (low, high) for each state. *)
Definition covers_box (E : ellipsoid) (box : list (R * R)) :=
  forall x, Forall2 (fun side xi => fst side <= xi <= snd side) box x ->
  V E x <= 1.

Definition covers_ellipsoid (L : loop) (E inner : ellipsoid) :=
  forall x, is_state L x -> V inner x <= 1 -> V E x <= 1.

(** The input y_i of each neuron. *)
Fixpoint inputs (ns : list neuron) (x s : vector) : vector :=
  match ns with
  | [] => []
  | n :: ns => eval (input n) x s :: inputs ns x (fire x s n)
  end.

(** Linearising at c drops the biases, and puts in each activation's place its
    derivative at the neuron's input. *)
Definition slopes_at (L : loop) (c slopes : vector) :=
  Forall2 (fun n_y => derivable_pt_lim (sigma (kind (fst n_y))) (snd n_y))
    (combine (neurons L) (inputs (neurons L) c [])) slopes.

Definition linearised (L : loop) (slopes x : vector) : vector :=
  let fire s n_k := s ++ [snd n_k * linear (input (fst n_k)) x s] in
  let s := fold_left fire (combine (neurons L) slopes) [] in
  map (fun f => linear f x s) (next L).

Fixpoint sum (n : nat) (term : nat -> R) : R :=
  match n with O => 0 | S n => sum n term + term n end.

(** The impulse responses of z = Z x have a total energy of at most delta. *)
Definition h2_bounded (L : loop) (c : vector) (Z : matrix) (delta : R) :=
  let n := length (next L) in
  exists slopes, slopes_at L c slopes /\
  forall horizon,
    sum n (fun i => sum horizon (fun k =>
      let z := apply Z (Nat.iter k (linearised L slopes) (basis n i)) in dot z z))
    <= delta.
