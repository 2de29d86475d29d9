(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  covers_box region (real_box box).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Certified Require Import Proofs.
Import Exact(row, fires, keeps).
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model

    First x+ = A x + B s + b_x, as [row A_i B_i b_x,i] for each state.
    Then s_i = sigma (C_i x + D_i s + b_y,i), as [fires sigma (row C_i D_i b_y,i)]. *)

Definition model := Exact.Build_loop
  [
    row [0; 0; 0; 0] [1; 0; 0] 0;
    row [0; 0; 0; 0] [0; 1; 0] 0;
    row [0; 0; 0; 0] [0; 0; 1] 0;
    row [-63906 # 1000000; -741258 # 1000000; -1072379 # 1000000; 1] [0; 0; 0] 0]
  [
    fires Tanh (row [-59057816795 # 100000000000; -306024955532 # 1000000000000; -610900134917 # 1000000000000; 132012318364 # 1000000000000] [] 0);
    fires Tanh (row [14403890484 # 1000000000000; 37230479331 # 1000000000000; 5281564297 # 100000000000; 93993258362 # 1000000000000] [0] 0);
    fires Tanh (row [413165757784 # 1000000000000; 611845554157 # 1000000000000; 675410157176 # 1000000000000; -4674195149 # 100000000000] [0; 0] 0)].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [24884125 # 67108864; -473189 # 4194304; 6846695 # 33554432; -1232437 # 67108864];
    [-473189 # 4194304; 12840133 # 16777216; 1244899 # 16777216; -3284211 # 67108864];
    [6846695 # 33554432; 1244899 # 16777216; 12080249 # 16777216; -729057 # 67108864];
    [-1232437 # 67108864; -3284211 # 67108864; -729057 # 67108864; 4663719 # 134217728]]
  [0; 0; 0; 0].
Definition rate : bigQ := 1044927 # 1048576.
Definition floor : bigQ := 0.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0; 0; 0] [0; 0; 0] 0) (-191922 # 100000) (191922 # 100000);
    keeps (row [0; 1; 0; 0] [0; 0; 0] 0) (-127711 # 100000) (127711 # 100000);
    keeps (row [0; 0; 1; 0] [0; 0; 0] 0) (-131378 # 100000) (131378 # 100000);
    keeps (row [0; 0; 0; 1] [0; 0; 0] 0) (-581055 # 100000) (581055 # 100000);
    keeps (row [63906 # 1000000; 741258 # 1000000; 1072379 # 1000000; 0] [0; 0; 0] 0) (-149969 # 100000) (149969 # 100000);
    keeps (row [-334616 # 1000000; -156245 # 1000000; -828536 # 1000000; 288914 # 1000000] [0; 0; 0] 0) (-182595 # 100000) (182595 # 100000)].

Definition box : list (bigQ * bigQ) := [
    (-3 # 10, 3 # 10);
    (-3 # 10, 3 # 10);
    (-3 # 10, 3 # 10);
    (-1, 1)].

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [9249069 # 16777216; 8176101 # 268435456; 12002301 # 8388608; 7173331 # 67108864; 4300729 # 4194304; 8777597 # 67108864];
  H_rows := [
    [8751199 # 33554432; 6566925 # 16777216; 4056943 # 8388608; -7453117 # 67108864];
    [1370389 # 16777216; 1339145 # 16777216; 2470741 # 16777216; -6355509 # 67108864];
    [-3968553 # 16777216; -237903 # 1048576; -2695461 # 8388608; 2288511 # 67108864]];
  rate0 := 1044927 # 1048576;
  inverse_bound := Some [
    [988747905 # 268435456; 443160283 # 536870912; -9119159 # 8388608; 185853507 # 67108864];
    [443160283 # 536870912; 13681669 # 8388608; -194597167 # 536870912; 351654755 # 134217728];
    [-9119159 # 8388608; -194597167 # 536870912; 926640445 # 536870912; -36602063 # 67108864];
    [185853507 # 67108864; 351654755 # 134217728; -36602063 # 67108864; 283219577 # 8388608]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse].

Lemma checked :
  check false model region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

Lemma box_covered : covers_box region (real_box box).
Proof.
  apply (box_proof _ _ None).
  run_checker.
Defined.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  covers_box region (real_box box).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  split; [exact stable |].
  split; [exact in_range |].
  exact box_covered.
Qed.

Corollary convergence : forall x0, is_state model x0 -> (V region x0 <= 1)%R ->
  converges model x0 (center region).
Proof. converge certificate. Qed.
