(** * What the search found

    None of this is believed, and none of it appears in a theorem's statement.
    docs/certificates.md gives the meaning of each field. *)

From Bignums Require Import BigQ.

Record knot := Knot { low : option bigQ; high : option bigQ; knot_gain : bigQ }.

Record sector :=
  Sector { sector_slope : bigQ; theta : bigQ; ybar : option bigQ; knots : list knot }.

Record witness := {
  sectors : list sector;
  multipliers : list bigQ;
  H_rows : list (list bigQ);
  rate0 : bigQ;
  inverse_bound : option (list (list bigQ)) }.

Inductive range_witness := ByInverse | ByMultipliers (radius : bigQ) (mu : list bigQ).
