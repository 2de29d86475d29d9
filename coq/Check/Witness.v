(** * What the search found

    None of this is believed, and none of it appears in a theorem's statement.
    docs/certificates.md gives the meaning of each field. *)

From Coq Require Import BinNat.
From Bignums Require Import BigQ.
From Certified Require Export Sectors.

(** Pairs.v gives the meaning. *)
Inductive excess_pair := Pair (first second : N) (mu ratio : bigQ).

Record witness := {
  sectors : list sector;
  multipliers : list bigQ;
  H_rows : list (list bigQ);
  pairs : list excess_pair;
  rate0 : bigQ;
  inverse_bound : option (list (list bigQ)) }.

Inductive range_witness :=
  | ByInverse
  | ByMultipliers (radius : bigQ) (mu : list bigQ)
  | ByPairs (radius : bigQ) (mu : list bigQ) (weight : bigQ).
