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

Definition apply (M : matrix) (x : vector) : vector := map (fun row => dot row x) M.
Definition scale (c : R) : vector -> vector := map (Rmult c).

Fixpoint entrywise (op : R -> R -> R) (a b : vector) : vector :=
  match a, b with
  | a0 :: a, b0 :: b => op a0 b0 :: entrywise op a b
  | _, _ => []
  end.

Declare Scope vector_scope.
Delimit Scope vector_scope with vector.
Infix "@" := apply (at level 35, right associativity) : vector_scope.
Infix "+" := (entrywise Rplus) : vector_scope.
Infix "-" := (entrywise Rminus) : vector_scope.
Infix "*" := (entrywise Rmult) : vector_scope.
Infix "/" := (entrywise Rdiv) : vector_scope.
Notation "- x" := (map Ropp x) : vector_scope.

(** Entries count from 0. *)
Definition entry (i : nat) (x : vector) : R := nth i x 0.
Definition part (start count : nat) (x : vector) : vector :=
  map (fun i => entry i x) (seq start count).

Definition basis (n i : nat) : vector := repeat 0 i ++ 1 :: repeat 0 (n - S i).

Definition quadratic (M : matrix) (x : vector) := dot x (apply M x).

Definition positive_definite (n : nat) (P : matrix) :=
  forall x, length x = n -> x <> repeat 0 n -> 0 < quadratic P x.
