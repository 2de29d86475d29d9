(** * What a certificate's theorem says

    The model is any function [step], which the certificate writes out. Nothing
    here mentions a graph, a witness or a checker. *)

From Coq Require Import BinNat Reals List.
From Bignums Require Import BigQ.
From Certified Require Export Language Numbers.

(** A box gives (low, high) for each entry. *)
Definition in_box (box : list (R * R)) (x : vector) :=
  Forall2 (fun side x_i => fst side <= x_i <= snd side) box x.

(** ** The loop: x+ = step x d, where the disturbance d stays in its box *)

Record loop := {
  states : nat;
  disturbances : list (R * R);
  step : vector -> vector -> vector }.

Definition is_state (L : loop) (x : vector) := length x = states L.
Definition is_disturbance (L : loop) (d : vector) := in_box (disturbances L) d.
Definition admissible (L : loop) (d : nat -> vector) := forall k, is_disturbance L (d k).

Fixpoint trajectory (L : loop) (d : nat -> vector) (x0 : vector) (k : nat) :=
  match k with O => x0 | S k => step L (trajectory L d x0 k) (d k) end.

(** ** The claim *)

Record ellipsoid := { shape : matrix; center : vector }.

Module Exact.
  Record ellipsoid := { shape : list (list bigQ); center : list bigQ }.
End Exact.

Coercion real_ellipsoid (E : Exact.ellipsoid) : ellipsoid :=
  {| shape := real_matrix (Exact.shape E); center := reals (Exact.center E) |}.

(** V(x) = (x - center)' P (x - center), where P is the shape. *)
Definition V (E : ellipsoid) (x : vector) := quadratic (shape E) (x - center E)%vector.

Record stable_from (start : vector -> Prop)
    (L : loop) (E : ellipsoid) (rate floor : R) : Prop := {
  center_is_state : is_state L (center E);
  step_is_state : forall x d, is_state L (step L x d);
  some_disturbance : exists d, is_disturbance L d;
  shape_positive : positive_definite (states L) (shape E);
  rate_below_one : 0 <= rate < 1;
  invariant : forall x d, is_state L x -> is_disturbance L d ->
    V E x <= 1 -> V E (step L x d) <= 1;
  decay : forall x0 d, is_state L x0 -> admissible L d -> start x0 ->
    forall k, V E (trajectory L d x0 k) <= rate ^ k * V E x0 + floor }.

Definition regionally_stable L E := stable_from (fun x0 => V E x0 <= 1) L E.
Definition globally_stable L E := stable_from (fun _ => True) L E.

(** With floor 0 this follows from the claim: see Convergence.v. *)
Definition converges (L : loop) (x0 c : vector) := forall d, admissible L d ->
  forall i, Un_cv (fun k => entry i (trajectory L d x0 k)) (entry i c).

(** ** What a claim may add *)

(** No divisor is zero, and no root or logarithm leaves its domain. *)
Definition defined_from (start : vector -> Prop) (L : loop) conditions :=
  forall x d, is_state L x -> is_disturbance L d -> start x -> all_hold (conditions x d).

Definition regionally_defined L E := defined_from (fun x => V E x <= 1) L.
Definition globally_defined L := defined_from (fun _ => True) L.

(** A range (i, (low, high)) bounds entry i of the signals, wherever V <= 1. *)
Definition ranges_hold (L : loop) (E : ellipsoid) signals (ranges : list (nat * (R * R))) :=
  forall i low high x d, In (i, (low, high)) ranges ->
  is_state L x -> is_disturbance L d -> V E x <= 1 -> low <= entry i (signals x d) <= high.

Definition covers_box (E : ellipsoid) (box : list (R * R)) :=
  forall x, in_box box x -> V E x <= 1.

Definition covers_ellipsoid (L : loop) (E inner : ellipsoid) :=
  forall x, is_state L x -> V inner x <= 1 -> V E x <= 1.

(** ** Along the way *)

Definition in_ball (c : vector) (radius : R) x := dot (x - c)%vector (x - c)%vector <= radius ^ 2.
Definition in_any boxes x := Exists (fun box => in_box box x) boxes.

(** From every such start, and for all disturbances, [holds x d] at every step from [after] on. *)
Definition always_from (start : vector -> Prop) (L : loop) (after : N) holds :=
  forall x0 d k, is_state L x0 -> admissible L d -> start x0 -> (N.to_nat after <= k)%nat ->
  holds (trajectory L d x0 k) (d k) : Prop.

Definition captured start L E steps := always_from start L steps (fun x _ => V E x <= 1).
Definition defined_along start L conditions :=
  always_from start L 0 (fun x d => all_hold (conditions x d)).
Definition ranges_from start L after signals (ranges : list (nat * (R * R))) :=
  always_from start L after (fun x d => forall i low high, In (i, (low, high)) ranges ->
                                        low <= entry i (signals x d) <= high).

(** [J v] is the derivative of f at c in the direction v. *)
Definition linearisation (f : vector -> vector) (c : vector) (J : vector -> vector) :=
  forall v i, length v = length c -> length (J v) = length (f c) /\
  derivable_pt_lim (fun t => entry i (f (c + scale t v)%vector)) 0 (entry i (J v)).

Fixpoint sum (n : nat) (term : nat -> R) : R :=
  match n with O => 0 | S n => sum n term + term n end.

(** Linearised at c, with no disturbance, the impulse responses of the output z
    have a total energy of at most delta. *)
Definition h2_bounded (L : loop) (z : vector -> vector -> vector) (c : vector) (delta : R) :=
  let n := states L in let calm := repeat 0 (length (disturbances L)) in
  exists A Z, linearisation (fun x => step L x calm) c A /\
              linearisation (fun x => z x calm) c Z /\
  forall horizon, sum n (fun i => sum horizon (fun k =>
    let z_k := Z (Nat.iter k A (basis n i)) in dot z_k z_k)) <= delta.
