(** * What the search found

    None of this is believed, and none of it appears in a theorem's statement.
    docs/certificates.md gives the meaning of each field. *)

From Bignums Require Import BigQ.
From Certified Require Export Sectors.

Record witness := {
  sectors : list sector;
  multipliers : list bigQ;
  H_rows : list (list bigQ);
  rate0 : bigQ;
  inverse_bound : option (list (list bigQ)) }.

Inductive range_witness := ByInverse | ByMultipliers (radius : bigQ) (mu : list bigQ).
