(** * A sector, as a witness writes it

    Bands.v gives the meaning. *)

From Bignums Require Import BigQ.

Record knot := Knot { low : option bigQ; high : option bigQ; knot_gain : bigQ }.

Record sector :=
  Sector { sector_slope : bigQ; theta : bigQ; ybar : option bigQ; knots : list knot }.
