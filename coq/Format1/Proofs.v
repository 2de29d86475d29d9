(** * The names that scripts of the first release use

    Those scripts state their theorem about a graph of neurons, and not about the
    model as written. They must keep compiling; nothing new may use this file. *)

From Coq Require Import FunctionalExtensionality.
From Bignums Require Import BigQ.
From Certified Require Export Claims.

Module Exact.
  Definition row := Exact.row.
  Definition fires : activation -> Exact.affine -> node Exact.affine := Apply.
  Definition keeps := Exact.keeps.
  Definition Build_loop next neurons := Exact.Build_graph next neurons [].
End Exact.

Record witness := {
  sectors : list sector;
  multipliers : list bigQ;
  H_rows : list (list bigQ);
  rate0 : bigQ;
  inverse_bound : option (list (list bigQ)) }.

Definition check global G E rate floor ranges (w : witness) hows :=
  require is_undisturbed G as Disturbances;
  check global G E rate floor ranges
    (Witness.Build_witness (sectors w) (multipliers w) (H_rows w) [] (rate0 w) (inverse_bound w))
    hows.

Definition real_ranges (ranges : list Exact.range) := ranges.

Definition ranges_hold (G : graph) (E : ellipsoid) (ranges : list Exact.range) :=
  forall x, is_state G x -> V E x <= 1 -> Forall (in_range G x []) ranges.

Definition h2_bounded (L : loop) c (Z : matrix) := h2_bounded L (fun x _ => apply Z x) c.

Theorem check_correct global G E rate floor ranges w hows :
  check global G E rate floor ranges w hows = Accepted ->
  (if global then globally_stable else regionally_stable) G E (real rate) (real floor)
  /\ ranges_hold G E (real_ranges ranges).
Proof.
  intros [Calm%is_undisturbed_correct [Stable In_range _]%check_sound]%require_elim.
  split; [now destruct global|]. intros x X. exact (In_range x [] X (nothing_disturbs _ Calm)).
Qed.

Theorem h2_proof G (E : Exact.ellipsoid) Z delta P2 ss ms :
  (require check_h2 G (Exact.center E) (map (fun z => Exact.row z [] Rat.zero) Z) delta P2 ss ms
     as H2_bound; Accepted) = Accepted ->
  h2_bounded G (center E) (real_matrix Z) (real delta).
Proof.
  intros [H%check_h2_correct _]%require_elim. unfold h2_bounded.
  replace (fun x _ : vector => _) with (evaluated G (map real_affine (map (fun z => Exact.row z [] Rat.zero) Z)));
    [exact H|].
  extensionality x. extensionality d. unfold evaluated, apply, real_matrix. rewrite !map_map.
  apply map_ext. intros z. unfold eval, linear; simpl. to_reals. lra.
Qed.
