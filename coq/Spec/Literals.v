(** * How a certificate writes its loop

    The records of Statement.v have rational twins here, which Coq reads as the
    real ones. *)

From Coq Require Import Reals List.
From Bignums Require Import BigQ.
From Certified Require Import Statement.
From Certified Require Export Numbers.

Module Exact.
  Record affine := row { on_x : list bigQ; on_s : list bigQ; offset : bigQ }.
  Record neuron := fires { kind : activation; input : affine }.
  Record loop := { next : list affine; neurons : list neuron }.
  Record ellipsoid := { shape : list (list bigQ); center : list bigQ }.
  Record range := keeps { quantity : affine; least : bigQ; most : bigQ }.
End Exact.

Coercion real_affine (f : Exact.affine) : affine :=
  {| on_x := reals (Exact.on_x f); on_s := reals (Exact.on_s f);
     offset := real (Exact.offset f) |}.

Coercion real_neuron (n : Exact.neuron) : neuron :=
  {| kind := Exact.kind n; input := Exact.input n |}.

Coercion real_loop (L : Exact.loop) : loop :=
  {| next := map real_affine (Exact.next L);
     neurons := map real_neuron (Exact.neurons L) |}.

Coercion real_ellipsoid (E : Exact.ellipsoid) : ellipsoid :=
  {| shape := real_matrix (Exact.shape E); center := reals (Exact.center E) |}.

Definition real_range (r : Exact.range) : range :=
  {| quantity := Exact.quantity r;
     least := real (Exact.least r); most := real (Exact.most r) |}.
Definition real_ranges := map real_range.
