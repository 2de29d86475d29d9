(** * What a certificate says of an observer

    The plant's state x has n entries, as its estimate v has, and the input u has m. *)

From Coq Require Import Reals List.
From Certified Require Export Statement.

(** For every state, estimate and input, the error x - v shrinks in the norm of P. *)
Definition error_shrinks (n m : nat) (output : vector -> vector) plant observer P rate :=
  positive_definite n P /\ 0 <= rate < 1 /\
  forall x v u : vector, length x = n -> length v = n -> length u = m ->
  let x' := plant x u in let v' := observer v u (output x) in
  length x' = n /\ length v' = n /\
  quadratic P (x' - v')%vector <= rate * quadratic P (x - v)%vector.
