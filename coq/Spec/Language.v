(** * The words in which a certificate writes its model

    A certificate defines its own activations. *)

From Coq Require Import Reals List.
From Certified Require Export Algebra.
Import ListNotations.

(** ** Layers *)

Definition leaky_relu (negative_slope y : R) := Rmax 0 y + negative_slope * Rmin 0 y.
Definition clip (y low high : R) := Rmax low (Rmin y high).
Definition clip_each (y low high : vector) := entrywise Rmax low (entrywise Rmin y high).

(** s_i = f_i (y_i) *)
Definition each (fs : list (R -> R)) (y : vector) : vector :=
  map (fun f_y => fst f_y (snd f_y)) (combine fs y).

(** s_i = f_i (y_i + D_i s), where each neuron sees the outputs before its own. *)
Definition in_turn (fs : list (R -> R)) (D : matrix) (y : vector) : vector :=
  fold_left (fun s '(f, row, y_i) => s ++ [f (y_i + dot row s)]) (combine (combine fs D) y) [].

(** ** Sampling x' = f x

    A scheme gives x after a step of length h, and the points at which it evaluated f. *)

Definition scheme := (vector -> vector) -> R -> vector -> vector * list vector.

Definition euler : scheme := fun f h x => (x + scale h (f x), [x])%vector.

Definition rk4 : scheme := fun f h x1 =>
  let x2 := (x1 + scale (h / 2) (f x1))%vector in
  let x3 := (x1 + scale (h / 2) (f x2))%vector in
  let x4 := (x1 + scale h (f x3))%vector in
  (x1 + scale (h / 6) (f x1 + scale 2 (f x2) + scale 2 (f x3) + f x4), [x1; x2; x3; x4])%vector.

Fixpoint repeated (count : nat) (s : scheme) f h x : vector * list vector :=
  match count with
  | O => (x, [])
  | S count => let first := s f h x in
               let rest := repeated count s f h (fst first) in (fst rest, snd first ++ snd rest)
  end.

Definition sampled s period substeps f x := fst (repeated substeps s f (period / INR substeps) x).
Definition visited s period substeps f x := snd (repeated substeps s f (period / INR substeps) x).

(** Coq gives a value even to 1 / 0, so a model lists what its formulas need. *)
Definition all_hold (conditions : list Prop) := Forall (fun condition : Prop => condition) conditions.
