(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  covers_box region (real_box box) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 350%N Model.signals (real_ranges settling1) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 358%N Model.signals (real_ranges settled) /\
  ranges_from (in_box (real_box box)) model 4%N Model.signals (real_ranges box_settled1).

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
    [-7 # 10]].

Definition input_limit : numbers := [1].

Local Open Scope R_scope.

Definition next (x' u' d : vector) : vector :=
  let x := entry 0 x' in
  let u := entry 0 u' in
  let wind := entry 0 d in
  let pole := entry 1 d in
  [pole * x + u + wind].

Local Open Scope vector_scope.

Definition step (state d : vector) : vector :=
  let x := part 0 1 state in
  let v := W_1 @ x in
  let u := clip_each v (- reals input_limit) input_limit in
  next x u (part 0 2 d).

Definition signals (state d : vector) : vector :=
  let x := part 0 1 state in
  let v := W_1 @ x in
  let u := clip_each v (- reals input_limit) input_limit in
  part 0 1 state ++ u.

End Model.

Definition model : loop :=
  {| states := 1; disturbances := real_box [
    (-5 # 100, 1 # 10);
    (115 # 100, 12 # 10)]; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [13671491 # 268435456]]
  [1 # 21].
Definition rate : bigQ := 128691 # 131072.
Definition floor : bigQ := 235777 # 262144.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-43835 # 10000, 447874 # 100000));
    (1%nat, (-1, 1))].

Definition settling1 : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-299971 # 1000000, 395209 # 1000000));
    (1%nat, (-276684 # 1000000, 210018 # 1000000))].

Definition settled : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-118333 # 1000000, 213571 # 1000000));
    (1%nat, (-149543 # 1000000, 82876 # 1000000))].

Definition box_settled1 : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-299929 # 1000000, 395167 # 1000000));
    (1%nat, (-276658 # 1000000, 209991 # 1000000))].

Definition box : list (bigQ * bigQ) := [
    (-1, 1)].

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates Chain.

Module Evidence.
Import Certificates Chain.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 1 [
    (-5 # 100, 1 # 10);
    (115 # 100, 12 # 10)]
  [
    (State 0 1);
    (Mapped Model.W_1 (Var 0));
    (Clip (Var 0) (Opposite (Constant Model.input_limit)) (Constant Model.input_limit))]
  (Bind (Var 2)
    (Bind (Var 1)
    (Bind (Var 5)
    (Bind (Entries [(Entry 2 0)])
    (Bind (Entries [(Entry 2 0)])
    (Bind (Entries [(Entry 2 0)])
    (Bind (Entries [(Entry 3 1)])
    (Entries [(Sum (Sum (Times (Only 0) (Only 3)) (Only 2)) (Only 1))]))))))))
  (Stack (State 0 1) (Var 0))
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
    Sector (870643 # 16777216) (2295295 # 268435456) (Some (13421787 # 536870912)) [];
    Sector (40264557 # 33554432) (1676199 # 33554432) (Some (9841351 # 2097152)) []];
  multipliers := [11975517 # 8388608; 932359 # 4194304; 14186489 # 134217728; 4919549 # 67108864; 10927239 # 4294967296];
  H_rows := [
    [7319983 # 33554432]];
  pairs := [];
  rate0 := 128691 # 131072;
  inverse_bound := Some [
    [164707863 # 8388608]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse].

Lemma checked :
  check_model false rows region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

Definition stable := proj1 (model_proof lowers _ _ _ _ _ _ _ checked).
Definition in_range := proj1 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).
Definition in_domain := proj2 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).

Lemma box_covered : covers_box region (real_box box).
Proof.
  apply (box_proof _ _ None).
  run_checker.
Defined.

Definition link1 := Link 207%N
  [
    [14829393 # 268435456]]
  (128683 # 131072) (1024887 # 2097152)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector (870643 # 16777216) (2295295 # 268435456) (Some (13421787 # 536870912)) [];
    Sector (40264557 # 33554432) (1676199 # 33554432) (Some (9841351 # 2097152)) []];
  multipliers := [13058235 # 16777216; 1014023 # 8388608; 7913947 # 67108864; 10635841 # 268435456; 11962403 # 4294967296];
  H_rows := [
    [15247331 # 67108864]];
  pairs := [];
  rate0 := 128683 # 131072;
  inverse_bound := Some [
    [75923609 # 4194304]] |}
  [].

Definition link2 := Link 82%N
  [
    [20868173 # 268435456]]
  (61953 # 65536) (896511 # 4194304)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector (1105097 # 524288) (2160261 # 524288) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (8641023 # 2097152)) []];
  multipliers := [10235693 # 16777216; 16180675 # 4194304; 12479525 # 67108864; 15813207 # 1048576; 1074363 # 536870912];
  H_rows := [
    [18087299 # 67108864]];
  pairs := [];
  rate0 := 61953 # 65536;
  inverse_bound := Some [
    [107906047 # 8388608]] |}
  [].

Definition link3 := Link 34%N
  [
    [14359081 # 67108864]]
  (13701 # 16384) (366143 # 8388608)
  []
  {|
  sectors := [
    Sector 1 0 None [Knot (Some (-1)) (Some 1) 1];
    Sector (1352069 # 1048576) (1302137 # 524288) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (10417071 # 4194304)) []];
  multipliers := [14909827 # 33554432; 7209637 # 4194304; 16029697 # 16777216; 6942627 # 1048576; 12968841 # 2147483648];
  H_rows := [
    [15003595 # 33554432]];
  pairs := [];
  rate0 := 13701 # 16384;
  inverse_bound := Some [
    [156820765 # 33554432]] |}
  [].

Definition link4 := Link 25%N
  [
    [15783325 # 4194304]]
  (4175 # 8192) (52771 # 524288)
  []
  {|
  sectors := [
    Sector 1 0 (Some (16217959 # 16777216)) [];
    Sector (720845 # 2097152) (1241961 # 2097152) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (620979 # 1048576)) []];
  multipliers := [16509331 # 4194304; 8512285 # 2097152; 14662953 # 1048576; 6585515 # 67108864];
  H_rows := [];
  pairs := [];
  rate0 := 4175 # 8192;
  inverse_bound := Some [
    [142669689 # 536870912]] |}
  [].

Definition link5 := Link 2%N
  [
    [568783683025 # 68719476736]]
  (4175 # 8192) (1901708527 # 8589934592)
  [
    (0%nat, (-299971 # 1000000, 395209 # 1000000));
    (1%nat, (-276684 # 1000000, 210018 # 1000000))]
  {|
  sectors := [
    Sector 1 0 (Some (16217959 # 16777216)) [];
    Sector (720845 # 2097152) (1241961 # 2097152) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (620979 # 1048576)) []];
  multipliers := [594946761247 # 68719476736; 306757214545 # 34359738368; 528408837261 # 17179869184; 237322204055 # 1099511627776];
  H_rows := [];
  pairs := [];
  rate0 := 4175 # 8192;
  inverse_bound := Some [
    [71318606789459551587 # 590295810358705651712]] |}
  [
    ByInverse;
    ByMultipliers (16330963 # 67108864) [16844299378729 # 36028797018963968; 17369992392431 # 36028797018963968; 14960459034241 # 9007199254740992; 209972897719 # 18014398509481984]].

Definition link6 := Link 8%N
  [
    [1189839 # 32768]]
  (1581 # 4096) (998517 # 1048576)
  [
    (0%nat, (-118333 # 1000000, 213571 # 1000000));
    (1%nat, (-149543 # 1000000, 82876 # 1000000))]
  {|
  sectors := [
    Sector 1 0 (Some (16217959 # 16777216)) [];
    Sector (574611 # 4194304) (2999057 # 16777216) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (1499525 # 8388608)) []];
  multipliers := [6514633 # 131072; 1338979 # 65536; 13977587 # 262144; 6006643 # 8388608];
  H_rows := [];
  pairs := [];
  rate0 := 1581 # 4096;
  inverse_bound := Some [
    [59141459 # 2147483648]] |}
  [
    ByInverse;
    ByMultipliers (1949665 # 16777216) [11026079363641 # 18014398509481984; 566558727109 # 2251799813685248; 11828600596089 # 18014398509481984; 2541575343809 # 288230376151711744]].

Definition links : list link := [link1; link2; link3; link4; link5; link6].

Lemma links_checked :
  check_links rows (Exact.center region) (Exact.shape region) rate floor links = Accepted.
Proof. run_checker. Defined.

Definition box_link1 := Link 0%N
  [
    [3794737 # 4194304]]
  (975 # 2048) (965691 # 33554432)
  [
    (0%nat, (-100372 # 100000, 109896 # 100000));
    (1%nat, (-1, 1))]
  {|
  sectors := [
    Sector 1 0 (Some (16217959 # 16777216)) [];
    Sector (1363153 # 2097152) (2526577 # 2097152) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (5053143 # 4194304)) []];
  multipliers := [4620559 # 4194304; 2252375 # 1048576; 8348301 # 1048576; 11828721 # 536870912];
  H_rows := [];
  pairs := [];
  rate0 := 975 # 2048;
  inverse_bound := Some [
    [74175169 # 67108864]] |}
  [
    ByInverse;
    ByInverse].

Definition box_link2 := Link 4%N
  [
    [142230537497 # 17179869184]]
  (975 # 2048) (36195064371 # 137438953472)
  [
    (0%nat, (-299929 # 1000000, 395167 # 1000000));
    (1%nat, (-276658 # 1000000, 209991 # 1000000))]
  {|
  sectors := [
    Sector 1 0 (Some (16217959 # 16777216)) [];
    Sector (1363153 # 2097152) (2526577 # 2097152) (Some (13421787 # 536870912)) [];
    Sector (79691779 # 67108864) (3355455 # 134217728) (Some (5053143 # 4194304)) []];
  multipliers := [173183171879 # 17179869184; 84421267375 # 4294967296; 312902669781 # 4294967296; 443352291801 # 2199023255552];
  H_rows := [];
  pairs := [];
  rate0 := 975 # 2048;
  inverse_bound := Some [
    [71301248839423048319 # 590295810358705651712]] |}
  [
    ByInverse;
    ByMultipliers (16329189 # 67108864) [9804283683369 # 18014398509481984; 4779275291437 # 4503599627370496; 8857057260621 # 2251799813685248; 12549578556991 # 1152921504606846976]].

Definition box_links : list link := [box_link1; box_link2].

Lemma box_links_checked : check_from_box rows (Exact.center region) box
  None box_link1 (tl box_links) = Accepted.
Proof. run_checker. Defined.

Lemma stays_settling1 : ranges_from (fun x0 => V region x0 <= 1)%R model 350%N Model.signals (real_ranges settling1).
Proof.
  apply (settled_proof lowers false region rate floor ranges links stable in_range links_checked).
  run_checker.
Defined.

Lemma stays_settled : ranges_from (fun x0 => V region x0 <= 1)%R model 358%N Model.signals (real_ranges settled).
Proof.
  apply (settled_proof lowers false region rate floor ranges links stable in_range links_checked).
  run_checker.
Defined.

Lemma stays_box_settled1 : ranges_from (in_box (real_box box)) model 4%N Model.signals (real_ranges box_settled1).
Proof.
  apply (box_settled_proof lowers _ _ _ _ _ box_links_checked).
  run_checker.
Defined.
End Evidence.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  covers_box region (real_box box) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 350%N Model.signals (real_ranges settling1) /\
  ranges_from (fun x0 => V region x0 <= 1)%R model 358%N Model.signals (real_ranges settled) /\
  ranges_from (in_box (real_box box)) model 4%N Model.signals (real_ranges box_settled1).
Proof.
  split; [exact Evidence.stable |].
  split; [exact Evidence.in_range |].
  split; [exact Evidence.box_covered |].
  split; [exact Evidence.stays_settling1 |].
  split; [exact Evidence.stays_settled |].
  exact Evidence.stays_box_settled1.
Qed.
