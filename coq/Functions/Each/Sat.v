(** * The unit saturation *)

From Certified Require Import Declaration.

Definition function : Fn.t.
Proof.
  pose (minus_one := Rat.neg Rat.one).
  apply (Fn.of_hinges (fun y => Rmax (-1) (Rmin y 1))
    [line Rat.one; Hinge Above minus_one Rat.one; Hinge Below minus_one minus_one]
    (Some (minus_one, Rat.one)) (Rat.zero, Rat.one)); subst minus_one; abstract piecewise_linear.
Defined.
