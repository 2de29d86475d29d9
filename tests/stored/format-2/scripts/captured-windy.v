(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 591%N Model.signals (real_ranges settled) /\
  captured starts1 model region steps1 /\
  (forall after bounds, In (after, bounds) envelope1 ->
   ranges_from starts1 model after Model.signals (real_ranges bounds)) /\
  ranges_from starts1 model (steps1 + 591)%N Model.signals (real_ranges settled).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Coq Require Import BinNat Reals List.
From Bignums Require Import BigQ.
From Certified Require Import Statement.
Import ListNotations.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model, as it was written *)

Module Model.

Definition W_1 : table := [
    [0; 1]].

Definition W_2 : table := [
    [-25 # 100]].

Local Open Scope R_scope.

Definition relu (y : R) : R := Rmax 0 y.
Definition sat (y : R) : R := Rmax (-1) (Rmin y 1).

Definition next (x' u' d : vector) : vector :=
  let x := entry 0 x' in
  let y := entry 1 x' in
  let u := entry 0 u' in
  let wind := entry 0 d in
  [0.5 * x + relu (x - 1) + wind; 0.75 * y + 0.25 * x + u].

Local Open Scope vector_scope.

Definition step (state d : vector) : vector :=
  let x := part 0 2 state in
  let s_1 := map sat (W_1 @ x) in
  let u := W_2 @ s_1 in
  next x u (part 0 1 d).

Definition signals (state d : vector) : vector :=
  let x := part 0 2 state in
  let s_1 := map sat (W_1 @ x) in
  let u := W_2 @ s_1 in
  part 0 2 state ++ u.

End Model.

Definition model : loop :=
  {| states := 2; disturbances := real_box [
    (-1 # 100, 2 # 100)]; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [17679489 # 67108864; -2355 # 4294967296];
    [-2355 # 4294967296; 8136805 # 137438953472]]
  [1 # 100; 5 # 1000].
Definition rate : bigQ := 260015 # 262144.
Definition floor : bigQ := 944193 # 1048576.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-19383 # 10000, 19583 # 10000));
    (1%nat, (-129961 # 1000, 129971 # 1000));
    (2%nat, (-25 # 100, 25 # 100))].

Definition settled : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-227521 # 10000000, 427521 # 10000000));
    (1%nat, (-149537 # 10000000, 249537 # 10000000));
    (2%nat, (-623969 # 100000000, 373969 # 100000000))].

(** * Capture 1: these starts reach the ellipsoid within so many steps *)

Definition boxes1 : list (list (bigQ * bigQ)) := [
    [(-9, 175 # 100); (-5, 5)]].
Definition starts1 (x : vector) : Prop :=
  in_any (map real_box boxes1) x.
Definition steps1 := 4%N.

(** Each stage's ranges hold from its step on. *)
Definition envelope1 : list (BinNums.N * list (nat * (bigQ * bigQ))) := [
    (0%N, [(0%nat, (-9, 19583 # 10000)); (1%nat, (-129961 # 1000, 129971 # 1000)); (2%nat, (-25 # 100, 25 # 100))]);
    (1%N, [(0%nat, (-5222 # 1000, 19583 # 10000)); (1%nat, (-129961 # 1000, 129971 # 1000)); (2%nat, (-25 # 100, 25 # 100))]);
    (2%N, [(0%nat, (-3208 # 1000, 19583 # 10000)); (1%nat, (-129961 # 1000, 129971 # 1000)); (2%nat, (-25 # 100, 25 # 100))]);
    (3%N, [(0%nat, (-2053 # 1000, 19583 # 10000)); (1%nat, (-129961 # 1000, 129971 # 1000)); (2%nat, (-25 # 100, 25 # 100))]);
    (4%N, [(0%nat, (-19383 # 10000, 19583 # 10000)); (1%nat, (-129961 # 1000, 129971 # 1000)); (2%nat, (-25 # 100, 25 # 100))])].

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates Chain Captures.

Module Evidence.
Import Certificates Chain.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 2 [
    (-1 # 100, 2 # 100)]
  [
    (State 0 2);
    (Map (Plain Registry.Sat) (Mapped Model.W_1 (Var 0)));
    (Mapped Model.W_2 (Var 0))]
  (Bind (Var 2)
    (Bind (Var 1)
    (Bind (Var 5)
    (Bind (Entries [(Entry 2 0)])
    (Bind (Entries [(Entry 3 1)])
    (Bind (Entries [(Entry 3 0)])
    (Bind (Entries [(Entry 3 0)])
    (Entries [(Sum (Sum (Times (Number (fraction (5) 10)) (Only 3)) (Total (Plain Registry.Relu) (Difference (Only 3) (Number (fraction (1) 1))))) (Only 0)); (Sum (Sum (Times (Number (fraction (75) 100)) (Only 2)) (Times (Number (fraction (25) 100)) (Only 3))) (Only 1))]))))))))
  (Stack (State 0 2) (Var 0))
  (Entries []).
Definition rows := lowered written.
Notation graph := (graph_of rows).

Lemma lowers : lowers_to model
  Model.signals
  (meaning written performance_output)
  (conditions_of written) rows.
Proof. run_lowering written rows. Qed.

Definition found := {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector 0 0 None [Knot None (Some 0) (-1)]];
  multipliers := [4260095 # 262144; 2285197 # 137438953472; 4492841 # 8388608];
  H_rows := [
    [-10934669 # 33554432; -48613 # 2147483648];
    [-8525009 # 16777216; -12319 # 1073741824]];
  pairs := [];
  rate0 := 260015 # 262144;
  inverse_bound := Some [
    [63684027 # 16777216; 9 # 256];
    [9 # 256; 276742789 # 16384]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByInverse].

Lemma checked :
  check_model false rows region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

Definition stable := proj1 (model_proof lowers _ _ _ _ _ _ _ checked).
Definition in_range := proj1 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).
Definition in_domain := proj2 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).

Module Cover1.
Import Captures.
Definition whole := [(-0x1.2p+3, 0x1.cp+0); (-0x1.4p+2, 0x1.4p+2)]%float.
Definition found := {|
  root := whole;
  frame := [
    [134685 # 262144; -293941 # 274877906944];
    [0; 1033751 # 134217728]];
  level := 1;
  kept := 8;
  tables := [];
  cuts := unpack whole 400 (List.concat [
    [0x7]])%uint63 |}.

Lemma fits : check_cover graph region ranges [Boxes boxes1] envelope1 found = Accepted.
Proof. run_checker. Defined.

Definition run := replay graph (signal_rows rows) region steps1 envelope1 found 1.
Definition runs : run = replay graph (signal_rows rows) region steps1 envelope1 found 1 := eq_refl.
End Cover1.

Definition link1 := Link 467%N
  [
    [19161489 # 67108864; -319 # 536870912];
    [-319 # 536870912; 8818877 # 137438953472]]
  (127873 # 131072) (329575 # 4194304)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector 0 0 None [Knot None (Some 0) (-1)]];
  multipliers := [8937409 # 2097152; 5822341 # 274877906944; 2554629 # 4194304];
  H_rows := [
    [-11067857 # 33554432; -65319 # 2147483648];
    [-17750257 # 33554432; -24897 # 2147483648]];
  pairs := [];
  rate0 := 127873 # 131072;
  inverse_bound := Some [
    [235034147 # 67108864; 34007 # 1048576];
    [34007 # 1048576; 31917359 # 2048]] |}
  [].

Definition link2 := Link 70%N
  [
    [4279507 # 4194304; -11673 # 1073741824];
    [-11673 # 1073741824; 2121911 # 8589934592]]
  (5225 # 8192) (560159 # 536870912)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector 0 0 None [Knot None (Some 0) (-1)]];
  multipliers := [14088713 # 16777216; 6634197 # 137438953472; 187131375 # 1000];
  H_rows := [
    [-298899 # 524288; -247953 # 536870912];
    [-16777105 # 16777216; -11737 # 1073741824]];
  pairs := [];
  rate0 := 5225 # 8192;
  inverse_bound := Some [
    [263091417 # 268435456; 90457 # 2097152];
    [90457 # 2097152; 33162959 # 8192]] |}
  [].

Definition link3 := Link 18%N
  [
    [17436555 # 16777216; -1970653 # 33554432];
    [-1970653 # 33554432; 12197215 # 67108864]]
  (5225 # 8192) (560153 # 536870912)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector 0 0 None [Knot None (Some 0) (-1)]];
  multipliers := [14088563 # 16777216; 14898623 # 536870912; 5687369 # 32];
  H_rows := [
    [-564099 # 2097152; -2776343 # 16777216];
    [-16777197 # 16777216; 55 # 33554432]];
  pairs := [];
  rate0 := 5225 # 8192;
  inverse_bound := Some [
    [263089191 # 268435456; 10626555 # 33554432];
    [10626555 # 33554432; 47012465 # 8388608]] |}
  [].

Definition link4 := Link 18%N
  [
    [19883909 # 262144; -5665075 # 131072];
    [-5665075 # 131072; 4382101 # 32768]]
  (5225 # 8192) (66353 # 1048576)
  []
  {|
  sectors := [
    Sector 1 0 (Some (16693313 # 16777216)) [];
    Sector 0 0 (Some (16609427 # 16777216)) []];
  multipliers := [6675461 # 131072];
  H_rows := [];
  pairs := [];
  rate0 := 5225 # 8192;
  inverse_bound := Some [
    [277621995 # 17179869184; 89725763 # 17179869184];
    [89725763 # 17179869184; 157464721 # 17179869184]] |}
  [].

Definition link5 := Link 9%N
  [
    [9835875 # 16384; -8583873 # 16384];
    [-8583873 # 16384; 13290757 # 8192]]
  (5225 # 8192) (924591 # 2097152)
  []
  {|
  sectors := [
    Sector 1 0 (Some (16693313 # 16777216)) [];
    Sector 0 0 (Some (16609427 # 16777216)) []];
  multipliers := [11627335 # 32768];
  H_rows := [];
  pairs := [];
  rate0 := 5225 # 8192;
  inverse_bound := Some [
    [79693833 # 34359738368; 102940975 # 137438953472];
    [102940975 # 137438953472; 471821781 # 549755813888]] |}
  [].

Definition link6 := Link 9%N
  [
    [21274173 # 16384; -579545 # 512];
    [-579545 # 512; 14329379 # 4096]]
  (5219 # 8192) (499121 # 524288)
  [
    (0%nat, (-227521 # 10000000, 427521 # 10000000));
    (1%nat, (-149537 # 10000000, 249537 # 10000000));
    (2%nat, (-623969 # 100000000, 373969 # 100000000))]
  {|
  sectors := [
    Sector 1 0 (Some (16693313 # 16777216)) [];
    Sector 0 0 (Some (16609427 # 16777216)) []];
  multipliers := [6289463 # 8192];
  H_rows := [];
  pairs := [];
  rate0 := 5219 # 8192;
  inverse_bound := Some [
    [589720891 # 549755813888; 381615749 # 1099511627776];
    [381615749 # 1099511627776; 875531609 # 2199023255552]] |}
  [
    ByInverse;
    ByInverse;
    ByMultipliers (10715255 # 2147483648) [5023998613661 # 288230376151711744]].

Definition links : list link := [link1; link2; link3; link4; link5; link6].

Lemma links_checked :
  check_links rows (Exact.center region) (Exact.shape region) rate floor links = Accepted.
Proof. run_checker. Defined.

Lemma stays_settled : ranges_from (fun x0 => V region x0 <= 1)%R model 591%N Model.signals (real_ranges settled).
Proof.
  apply (settled_proof lowers false region rate floor ranges links stable in_range links_checked).
  run_checker.
Defined.
End Evidence.

(** * The flights, in shares that can be checked at the same time *)

Lemma flown1_0 : Evidence.Cover1.run 0%nat = Checker.Accepted.
Proof. Claims.run_checker. Defined.

(** * The theorem *)

Definition capture1 := Captures.capture_proof Evidence.lowers
  Evidence.stable Evidence.in_range (Captures.defined_inside Evidence.in_domain)
  Evidence.Cover1.fits Evidence.Cover1.runs
  (conj flown1_0 Logic.I).

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 591%N Model.signals (real_ranges settled) /\
  captured starts1 model region steps1 /\
  (forall after bounds, In (after, bounds) envelope1 ->
   ranges_from starts1 model after Model.signals (real_ranges bounds)) /\
  ranges_from starts1 model (steps1 + 591)%N Model.signals (real_ranges settled).
Proof.
  split; [exact Evidence.stable |].
  split; [exact Evidence.in_range |].
  split; [exact Evidence.stays_settled |].
  split; [exact (proj1 (proj1 capture1)) |].
  split; [exact (proj2 (proj2 capture1)) |].
  exact (Captures.after_capture Evidence.stable (proj1 (proj1 capture1)) _ _ Evidence.stays_settled).
Qed.
