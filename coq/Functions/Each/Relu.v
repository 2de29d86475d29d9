(** * max (0, y) *)

From Certified Require Import Declaration.

Definition function : Fn.t.
Proof.
  apply (Fn.of_hinges (fun y => Rmax 0 y) [Hinge Above Rat.one Rat.zero] None (Rat.zero, Rat.one));
    abstract piecewise_linear.
Defined.
