(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  h2_bounded model (center region) (real_matrix Z) (real delta).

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
    row [0; 0; 0; 0] [-4076 # 10000; 6713 # 10000; 2865 # 10000; -8409 # 10000] (2205 # 10000);
    row [1; 0; 0; 0] [0; 0; 0; 0] 0;
    row [-127223 # 100000; -317977 # 1000000; -908432 # 10000000; 459695 # 1000000] [0; 0; 0; 0] 0;
    row [-1; 0; 0; 1] [0; 0; 0; 0] (2 # 10)]
  [
    fires Tanh (row [270221525 # 1000000000; 1441588475 # 10000000000; -62199444 # 1000000000; -1229684125 # 10000000000] [] (-2263 # 10000));
    fires Tanh (row [388682356 # 1000000000; 4424692044 # 10000000000; 3196250304 # 100000000000; -7906754 # 1000000000] [0] (5156 # 10000));
    fires Tanh (row [38742666 # 1000000000; 99175734 # 10000000000; 4400565344 # 100000000000; 39441831 # 1000000000] [0; 0] (745 # 10000));
    fires Tanh (row [-71092264 # 1000000000; 557678664 # 10000000000; 1844484224 # 100000000000; -194542924 # 1000000000] [0; 0; 0] (12369 # 10000))].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [8561233 # 268435456; 9035479 # 1073741824; 1048587 # 1073741824; -4451105 # 536870912];
    [9035479 # 1073741824; 31566839 # 4294967296; 8030979 # 17179869184; -3017259 # 2147483648];
    [1048587 # 1073741824; 8030979 # 17179869184; 11477409 # 34359738368; -4006571 # 17179869184];
    [-4451105 # 536870912; -3017259 # 2147483648; -4006571 # 17179869184; 27140711 # 4294967296]]
  [247588007857076054979824845 # 1237940039285380274899124224; 247588007857076054979824845 # 1237940039285380274899124224; 124936348183922533336175885 # 309485009821345068724781056; 1021177135500097152924727743 # 618970019642690137449562112].
Definition rate : bigQ := 2146973903 # 2147483648.
Definition floor : bigQ := 61 # 11692013098647223345629478661730264157247460343808.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0; 0; 0] [0; 0; 0; 0] 0) (-807222 # 100000) (847222 # 100000);
    keeps (row [0; 1; 0; 0] [0; 0; 0; 0] 0) (-141697 # 10000) (145697 # 10000);
    keeps (row [0; 0; 1; 0] [0; 0; 0; 0] 0) (-577673 # 10000) (585747 # 10000);
    keeps (row [0; 0; 0; 1] [0; 0; 0; 0] 0) (-140752 # 10000) (173748 # 10000);
    keeps (row [55 # 100; 0; 0; 0] [0; 0; 0; 0] 7) (256028 # 100000) (1165972 # 100000);
    keeps (row [-127223 # 100000; -317977 # 1000000; -908432 # 10000000; 459695 # 1000000] [0; 0; 0; 0] (1535 # 100)) (775408 # 100000) (2375331 # 100000)].

(** Z = Q + R K *)
Definition Z : list (list bigQ) := [
    [3 # 10; 0; 0; 0];
    [0; 0; 0; 3 # 10];
    [-254446 # 1000000; -635954 # 10000000; -1816864 # 100000000; 91939 # 1000000]].
Definition delta : bigQ := 18 # 10.

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector (519251295 # 536870912) (192869771 # 536870912) None [Knot (Some (-2326357 # 2097152)) (Some (2473619 # 2097152)) (3665057 # 4194304)];
    Sector (241760297 # 268435456) (251338501 # 536870912) None [Knot (Some (-14872991 # 8388608)) (Some (10985607 # 8388608)) (1360645 # 2097152)];
    Sector (1066334413 # 1073741824) (307464693 # 1073741824) None [Knot (Some (-8651159 # 8388608)) (Some (8598711 # 8388608)) (16317513 # 16777216)];
    Sector (449828335 # 536870912) (567847401 # 1073741824) None [Knot (Some (-11450393 # 4194304)) (Some (12580239 # 8388608)) (7933113 # 16777216)]];
  multipliers := [16527905 # 536870912; 4389561 # 536870912; 9847341 # 268435456; 8848393 # 268435456; 1627361 # 8388608; 14324493 # 1073741824; 14571293 # 536870912; 12220935 # 536870912];
  H_rows := [
    [-6035793 # 67108864; -2643437 # 134217728; -1573085 # 1073741824; 7758595 # 134217728];
    [4458153 # 134217728; -2320327 # 536870912; -281187 # 1073741824; -25137625 # 536870912];
    [1833819 # 33554432; 1209891 # 268435456; -484693 # 1073741824; -4392625 # 67108864];
    [-8908915 # 134217728; -3566001 # 268435456; -2101695 # 2147483648; 3066031 # 67108864]];
  rate0 := 8386609 # 8388608;
  inverse_bound := Some [
    [574027005 # 8388608; -1008409483 # 16777216; -269469061 # 4194304; 1242265151 # 16777216];
    [-1008409483 # 16777216; 433033217 # 2097152; -36660853 # 262144; -159845361 # 4194304];
    [-269469061 # 4194304; -36660853 # 262144; 1774115675 # 524288; 19916039 # 2097152];
    [1242265151 # 16777216; -159845361 # 4194304; 19916039 # 2097152; 2074273557 # 8388608]] |}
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

Definition gramian : list (list bigQ) := [
    [965459 # 1048576; 12008539 # 134217728; 7948147 # 268435456; -16849271 # 33554432];
    [12008539 # 134217728; 28704681 # 1073741824; 10966793 # 2147483648; -6370177 # 134217728];
    [7948147 # 268435456; 10966793 # 2147483648; 4549685 # 2147483648; -8503391 # 536870912];
    [-16849271 # 33554432; -6370177 # 134217728; -8503391 # 536870912; 8214807 # 16777216]].
Definition slopes : list sector := [
    Sector (14660229 # 16777216) (1 # 8388608) None [];
    Sector (10885161 # 16777216) (1 # 8388608) None [];
    Sector (8158757 # 8388608) (1 # 8388608) None [];
    Sector (3966557 # 8388608) (1 # 8388608) None []].

Lemma energy_bounded : h2_bounded model (center region) (real_matrix Z) (real delta).
Proof.
  apply (h2_proof _ _ _ _ gramian slopes [8723689 # 562949953421312; 13378577 # 562949953421312; 13055361 # 562949953421312; 16419781 # 140737488355328]).
  run_checker.
Defined.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges) /\
  h2_bounded model (center region) (real_matrix Z) (real delta).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  split; [exact stable |].
  split; [exact in_range |].
  exact energy_bounded.
Qed.
