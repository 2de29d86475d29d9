(** Sector lemmas, with q = y - sigma and psi = sat - sigma. [real (p # q)] is the fraction p/q.
    To recheck:  coqc -Q LIBRARY Certified Certificate.v *)

From Certified Require Import Sigmoids.

Theorem width :
  let theta := real (2384058440442351118805418 # 10000000000000000000000000) in
  forall y, 0 <= psi Tanh y * (theta * y - psi Tanh y).
Proof.
  apply (check_width_correct 454 Tanh (2384058440442351118805418 # 10000000000000000000000000)).
  vm_cast_no_check (eq_refl true).
Qed.

Theorem reach_1 :
  let h := real 1 in
  let ybar := real (1915008048154537481353003 # 1000000000000000000000000) in
  forall y, Rabs y <= ybar -> 0 <= y * (sigma Tanh y - h * q Tanh y).
Proof.
  apply (check_narrowing_correct 454 Tanh 1 (1915008048154537481353003 # 1000000000000000000000000)).
  vm_cast_no_check (eq_refl true).
Qed.
