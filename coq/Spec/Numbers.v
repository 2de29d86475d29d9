(** * How a certificate writes its numbers

    Numbers are exact rationals: [3 # 10] is 3/10. *)

From Coq Require Import BinNat Reals List Qreals.
From Bignums Require Import BigQ.

Definition real (q : bigQ) : R := Q2R (BigQ.to_Q q).
Definition reals := map real.
Definition real_matrix := map reals.
Definition real_box := map (fun side => (real (fst side), real (snd side))).

(** A run of zeros in a sparse row. *)
Definition zeros (count : N) : list bigQ := repeat BigQ.zero (N.to_nat count).
