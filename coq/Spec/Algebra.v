(** * Vectors and matrices

    Vectors are lists of reals, and a matrix is the list of its rows. *)

From Coq Require Import Reals List.
Import ListNotations.
Open Scope R_scope.

Definition vector := list R.
Definition matrix := list vector.

Fixpoint dot (a x : vector) : R :=
  match a, x with
  | a0 :: a, x0 :: x => a0 * x0 + dot a x
  | _, _ => 0
  end.

(** x - c *)
Fixpoint minus (x c : vector) : vector :=
  match x, c with
  | x0 :: x, c0 :: c => x0 - c0 :: minus x c
  | _, _ => []
  end.

(** M x and x' M x *)
Definition apply (M : matrix) (x : vector) := map (fun row => dot row x) M.
Definition quadratic (M : matrix) (x : vector) := dot x (apply M x).

Definition positive_definite (n : nat) (P : matrix) :=
  forall x, length x = n -> x <> repeat 0 n -> 0 < quadratic P x.

Definition basis (n i : nat) : vector := repeat 0 i ++ 1 :: repeat 0 (n - S i).
