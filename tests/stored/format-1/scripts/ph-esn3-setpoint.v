(** This file proves the theorem below. Statement.v defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges).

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
    row [-63906 # 1000000; -741258 # 1000000; -1072379 # 1000000; 1] [0; 0; 0] (4 # 10)]
  [
    fires Tanh (row [-59057816795 # 100000000000; -306024955532 # 1000000000000; -610900134917 # 1000000000000; 132012318364 # 1000000000000] [] 0);
    fires Tanh (row [14403890484 # 1000000000000; 37230479331 # 1000000000000; 5281564297 # 100000000000; 93993258362 # 1000000000000] [0] 0);
    fires Tanh (row [413165757784 # 1000000000000; 611845554157 # 1000000000000; 675410157176 # 1000000000000; -4674195149 # 100000000000] [0; 0] 0)].

(** * The claim: P, the centre, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [21727663 # 268435456; -2282881 # 134217728; 13168353 # 268435456; -1295763 # 268435456];
    [-2282881 # 134217728; 9659095 # 67108864; 726005 # 67108864; -33373 # 2097152];
    [13168353 # 268435456; 726005 # 67108864; 7616785 # 67108864; -10071117 # 1073741824];
    [-1295763 # 268435456; -33373 # 2097152; -10071117 # 1073741824; 961111 # 134217728]]
  [95718744471333466349472167 # 1237940039285380274899124224; 75363788356838863866573129 # 309485009821345068724781056; 247676399398638376218750333 # 1237940039285380274899124224; 1499852194340413693911781615 # 618970019642690137449562112].
Definition rate : bigQ := 134148623 # 134217728.
Definition floor : bigQ := 65 # 1461501637330902918203684832716283019655932542976.

(** [keeps (row g d offset) low high] says low <= g x + d s + offset <= high. *)
Definition ranges : list Exact.range := [
    keeps (row [1; 0; 0; 0] [0; 0; 0] 0) (-420581 # 100000) (436045 # 100000);
    keeps (row [0; 1; 0; 0] [0; 0; 0] 0) (-294579 # 100000) (343282 # 100000);
    keeps (row [0; 0; 1; 0] [0; 0; 0] 0) (-339367 # 100000) (379381 # 100000);
    keeps (row [0; 0; 0; 1] [0; 0; 0] 0) (-122542 # 10000) (171004 # 10000);
    keeps (row [63906 # 1000000; 741258 # 1000000; 1072379 # 1000000; 0] [0; 0; 0] 0) (-393589 # 100000) (473589 # 100000);
    keeps (row [-334616 # 1000000; -156245 # 1000000; -828536 # 1000000; 288914 # 1000000] [0; 0; 0] 0) (-351235 # 100000) (445314 # 100000)].

(** * The witness, which the theorem does not mention *)

Definition found := {|
  sectors := [
    Sector (536077293 # 536870912) (341755263 # 536870912) (Some (10563447 # 4194304)) [];
    Sector (528773925 # 536870912) (279218029 # 536870912) (Some (787067 # 524288)) [];
    Sector (531443781 # 536870912) (382583443 # 536870912) (Some (12035073 # 4194304)) []];
  multipliers := [12019043 # 536870912; 4995223 # 67108864; 8928183 # 67108864];
  H_rows := [];
  rate0 := 524017 # 524288;
  inverse_bound := Some [
    [1231119131 # 67108864; 268978323 # 67108864; -61643335 # 8388608; 195426267 # 16777216];
    [268978323 # 67108864; 341302843 # 33554432; -22975157 # 33554432; 102380089 # 4194304];
    [-61643335 # 8388608; -22975157 # 33554432; 433351545 # 33554432; 43792999 # 4194304];
    [195426267 # 16777216; 102380089 # 4194304; 43792999 # 4194304; 903542983 # 4194304]] |}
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

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region (real_ranges ranges).
Proof.
  destruct (check_correct _ _ _ _ _ _ _ _ checked) as [stable in_range].
  split; [exact stable |].
  exact in_range.
Qed.
