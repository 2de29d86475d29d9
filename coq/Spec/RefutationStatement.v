(** * What an audit's theorem says

    These words join those of Statement.v. E is the ellipsoid that someone claims. *)

From Coq Require Import Reals List.
From Certified Require Export Statement.

Definition inside (L : loop) (E : ellipsoid) (x : vector) := is_state L x /\ V E x <= 1.

(** ** The two halves of a claim *)

Definition is_invariant (L : loop) (E : ellipsoid) :=
  forall x d, inside L E x -> is_disturbance L d -> inside L E (step L x d).

Definition is_attracted (L : loop) (E : ellipsoid) :=
  exists c, inside L E c /\ forall x, inside L E x -> converges L x c.

(** For an equilibrium that is not rational: c is a point very near it. *)
Definition is_attracted_within (tolerance : R) (L : loop) (E : ellipsoid) :=
  exists c, inside L E c /\ forall x d, inside L E x -> admissible L d ->
  exists K, forall k, (K <= k)%nat ->
  quadratic (shape E) (trajectory L d x k - c)%vector <= tolerance.

(** The same ellipsoid, s times as wide. *)
Definition scaled (s : R) (E : ellipsoid) :=
  {| shape := map (map (fun p => p / (s * s))) (shape E); center := center E |}.

(** ** Counterexamples *)

Definition leaves (L : loop) (E : ellipsoid) (x : vector) :=
  inside L E x /\ exists d, is_disturbance L d /\ 1 < V E (step L x d).

Definition never_arrives (L : loop) (E : ellipsoid) (x : vector) :=
  inside L E x /\ forall c, inside L E c -> ~ converges L x c.

Definition part_ways (L : loop) (E : ellipsoid) (x y : vector) :=
  inside L E x /\ inside L E y /\
  forall c, is_state L c -> converges L x c -> ~ converges L y c.
