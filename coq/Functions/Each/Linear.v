(** * The identity *)

From Certified Require Import Declaration.

Definition function : Fn.t.
Proof.
  apply (Fn.of_hinges (fun y => y) [line Rat.one] None (point Rat.one)); abstract piecewise_linear.
Defined.
