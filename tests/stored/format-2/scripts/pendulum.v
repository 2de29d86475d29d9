(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  regionally_defined model region Model.conditions /\
  ranges_hold model region Model.signals (real_ranges ranges).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Coq Require Import Reals List.
From Bignums Require Import BigQ.
From Certified Require Import Statement.
Import ListNotations.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model, as it was written *)

Module Model.

Definition W_1 : table := [
    [-3; -1]].

Definition b_1 : numbers := [1 # 10].

Definition W_2 : table := [
    [9]].

Definition anchor_at : numbers := [0; 0].

Definition input_high : numbers := [8].

Definition input_low : numbers := [-6].

Local Open Scope R_scope.

Definition g : R := 9.8.
Definition sampling_time : R := 0.05.

Definition derivative (x u : vector) : vector :=
  let theta := entry 0 x in
  let omega := entry 1 x in
  let torque := entry 0 u in
  let inertia := 0.5 + cos theta in
  [omega; (g * sin theta + torque) / inertia].

Definition derivative_conditions (x u : vector) : list Prop :=
  let theta := entry 0 x in
  let inertia := 0.5 + cos theta in
  [inertia <> 0].

Local Open Scope vector_scope.

Definition network (v : vector) : vector :=
  let s_1 := map tanh (W_1 @ v + b_1) in
  W_2 @ s_1.

Definition step (state d : vector) : vector :=
  let x := part 0 2 state in
  let u := clip_each (network x - network anchor_at) input_low input_high in
  sampled euler sampling_time 1 (fun point => derivative point u) x.

Definition signals (state d : vector) : vector :=
  let x := part 0 2 state in
  let u := clip_each (network x - network anchor_at) input_low input_high in
  part 0 2 state ++ u.

Definition conditions (state d : vector) : list Prop :=
  let x := part 0 2 state in
  let u := clip_each (network x - network anchor_at) input_low input_high in
  [Forall (fun point => all_hold (derivative_conditions point u))
     (visited euler sampling_time 1 (fun point => derivative point u) x)].

End Model.

Definition model : loop :=
  {| states := 2; disturbances := real_box []; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [4442981 # 1048576; 11309803 # 8388608];
    [11309803 # 8388608; 16092505 # 16777216]]
  [0; 0].
Definition rate : bigQ := 1073128039 # 1073741824.
Definition floor : bigQ := 99 # 102844034832575377634685573909834406561420991602098741459288064.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-653431 # 1000000, 653431 # 1000000));
    (1%nat, (-137337 # 100000, 137337 # 100000));
    (2%nat, (-6, 8))].

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates.

Module Evidence.
Import Certificates.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 2 []
  [
    (State 0 2);
    (Clip (Minus (Bind (Var 0)
    (Bind (Map (Plain Registry.Tanh) (Plus (Mapped Model.W_1 (Var 0)) (Constant Model.b_1)))
    (Mapped Model.W_2 (Var 0)))) (Simplified (Bind (Constant Model.anchor_at)
    (Bind (Map (Plain Registry.Tanh) (Plus (Mapped Model.W_1 (Var 0)) (Constant Model.b_1)))
    (Mapped Model.W_2 (Var 0)))))) (Constant Model.input_low) (Constant Model.input_high))]
  (Sampled Euler (fraction (5) 100) 1 (Bind (Var 0)
    (Bind (Var 2)
    (Bind (Entries [(Entry 1 0)])
    (Bind (Entries [(Entry 2 1)])
    (Bind (Entries [(Entry 2 0)])
    (Bind (Entries [(Sum (Number (fraction (5) 10)) (Total (Plain Registry.Cos) (Only 2)))])
    (Entries [(Only 2); (Ratio (Sum (Times (Number (fraction (98) 10)) (Total (Plain Registry.Sin) (Only 3))) (Only 1)) (Only 0))]))))))) (Var 1))
  (Stack (State 0 2) (Var 0))
  (Entries []).
Definition rows := lowered written.
Notation graph := (graph_of rows).

Lemma lowers : lowers_to model
  Model.signals
  (meaning written performance_output)
  Model.conditions rows.
Proof. run_lowering written rows. Qed.

Definition found := {|
  sectors := [
    Sector (2045 # 2048) (57 # 128) (Some (12389569 # 8388608)) [];
    Sector 0 0 (Some 0) [];
    Sector 1 0 (Some (15906115 # 8388608)) [Knot (Some (-1)) (Some 1) 1];
    Sector (649 # 2048) (649 # 1024) (Some (10962941 # 16777216)) [];
    Sector (16387 # 16384) (1147 # 16384) (Some (10962941 # 16777216)) [];
    Sector (-3197 # 8192) (515 # 4096) (Some (13896399 # 67108864)) [];
    Sector (12975787 # 16777216) (1749 # 8192) (Some (2444897 # 131072)) [];
    Sector (1140445 # 67108864) (1140445 # 33554432) (Some (14340841 # 134217728)) []];
  multipliers := [596533 # 16777216; 16040951 # 67108864; 2135111 # 4294967296; 2565561 # 67108864; 10171941 # 17179869184; 15472795 # 4294967296; 9930941 # 536870912];
  H_rows := [
    [14675989 # 8388608; 668427 # 1048576]];
  pairs := [];
  rate0 := 4191897 # 4194304;
  inverse_bound := Some [
    [1833826825 # 4294967296; -1288812409 # 2147483648];
    [-1288812409 # 2147483648; 2025205583 # 1073741824]] |}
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
End Evidence.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  regionally_defined model region Model.conditions /\
  ranges_hold model region Model.signals (real_ranges ranges).
Proof.
  split; [exact Evidence.stable |].
  split; [exact Evidence.in_domain |].
  exact Evidence.in_range.
Qed.
