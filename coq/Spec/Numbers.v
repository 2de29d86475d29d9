(** * How a certificate writes its numbers

    Numbers are exact rationals: [3 # 10] is 3/10. Coq reads a table as a matrix
    of reals, and a list of numbers as a vector. *)

From Coq Require Import BinNat Reals List Qreals.
From Bignums Require Import BigQ.
From Certified Require Export Algebra.

Definition numbers := list bigQ.
Definition table := list (list bigQ).

Definition real (q : bigQ) : R := Q2R (BigQ.to_Q q).
Coercion reals := map real : numbers -> vector.
Coercion real_matrix := map reals : table -> matrix.
Definition real_side (side : bigQ * bigQ) := (real (fst side), real (snd side)).
Definition real_box := map real_side.
Definition real_ranges := map (fun range : nat * _ => (fst range, real_side (snd range))).

(** A run of zeros in a sparse row. *)
Definition zeros (count : N) : list bigQ := repeat BigQ.zero (N.to_nat count).
