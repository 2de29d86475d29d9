(** Sector lemmas, with q = y - sigma and psi = sat - sigma. [real (p # q)] is the fraction p/q.
    To recheck:  coqc -Q LIBRARY Certified Certificate.v *)

From Certified Require Import Sigmoids.

Theorem width_fails :
  let theta := real (2384 # 10000) in
  let y := real 1 in
  psi Tanh y * (theta * y - psi Tanh y) < 0.
Proof.
  apply (refute_width_correct 168 Tanh (2384 # 10000) 1).
  vm_cast_no_check (eq_refl true).
Qed.
