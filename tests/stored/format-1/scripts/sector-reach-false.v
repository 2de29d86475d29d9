(** Sector lemmas, with q = y - sigma and psi = sat - sigma. [real (p # q)] is the fraction p/q.
    To recheck:  coqc -Q LIBRARY Certified Certificate.v *)

From Certified Require Import Sigmoids.

Theorem reach_fails :
  let h := real 1 in
  let ybar := real 9 in
  let y := real 9 in
  Rabs y <= ybar /\ y * (sigma Softsign y - h * q Softsign y) < 0.
Proof.
  apply (refute_narrowing_correct 152 Softsign 1 9 9).
  vm_cast_no_check (eq_refl true).
Qed.
