(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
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

Definition W_y : table := [
    [1]].

Definition K : table := [
    [-5 # 10; 4 # 10]].

Definition W_ih : table := [
    [3 # 10];
    [-2 # 10];
    [8 # 10]].

Definition W_hh : table := [
    [5 # 10];
    [4 # 10];
    [6 # 10]].

Definition b_hh : numbers := [1 # 10; -3 # 10; 2 # 10].

Definition reference : numbers := [2 # 10].

Local Open Scope R_scope.

Definition logistic (y : R) : R := 1 / (1 + exp (- y)).

Local Open Scope vector_scope.

Definition step (state d : vector) : vector :=
  let x := part 0 1 state in
  let x_i := part 1 1 state in
  let y := W_y @ part 0 1 x in
  let u := K @ (x ++ x_i) in
  let h := part 0 1 x in
  let from_input := W_ih @ u in
  let from_state := W_hh @ h + b_hh in
  let r := map logistic (part 0 1 from_input + part 0 1 from_state) in
  let z := map logistic (part 1 1 from_input + part 1 1 from_state) in
  let n := map tanh (part 2 1 from_input + r * part 2 1 from_state) in
  let h_next := n + z * (h - n) in
  h_next ++ (x_i + reference - y).

Definition signals (state d : vector) : vector :=
  let x := part 0 1 state in
  let x_i := part 1 1 state in
  let y := W_y @ part 0 1 x in
  let u := K @ (x ++ x_i) in
  part 0 2 state ++ y ++ u.

End Model.

Definition model : loop :=
  {| states := 2; disturbances := real_box []; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [19815909 # 67108864; -3921865 # 67108864];
    [-3921865 # 67108864; 10577141 # 268435456]]
  [247588007857076054979824845 # 1237940039285380274899124224; 205059751054242059582386643 # 618970019642690137449562112].
Definition rate : bigQ := 1073235139 # 1073741824.
Definition floor : bigQ := 229 # 93536104789177786765035829293842113257979682750464.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-198947 # 100000, 238947 # 100000));
    (1%nat, (-566237 # 100000, 632495 # 100000));
    (2%nat, (-198947 # 100000, 238947 # 100000));
    (3%nat, (-199291 # 100000, 205794 # 100000))].

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates.

Module Evidence.
Import Certificates.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 2 []
  [
    (State 0 1);
    (State 1 1);
    (Mapped Model.W_y (Part 0 1 (Var 1)));
    (Mapped Model.K (Stack (Var 2) (Var 1)));
    (Part 0 1 (Var 3));
    (Mapped Model.W_ih (Var 1));
    (Plus (Mapped Model.W_hh (Var 1)) (Constant Model.b_hh));
    (Map (Plain Registry.Logistic) (Plus (Part 0 1 (Var 1)) (Part 0 1 (Var 0))));
    (Map (Plain Registry.Logistic) (Plus (Part 1 1 (Var 2)) (Part 1 1 (Var 1))));
    (Map (Plain Registry.Tanh) (Plus (Part 2 1 (Var 3)) (Hadamard (Var 1) (Part 2 1 (Var 2)))));
    (Plus (Var 0) (Hadamard (Var 1) (Minus (Var 5) (Var 0))))]
  (Stack (Var 0) (Minus (Plus (Var 9) (Constant Model.reference)) (Var 8)))
  (Stack (State 0 2) (Stack (Var 8) (Var 7)))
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
    Sector (8173 # 32768) (729 # 16384) (Some (10943203 # 8388608)) [];
    Sector (1021 # 4096) (971 # 32768) (Some (3899207 # 4194304)) [];
    Sector (1674307 # 1048576) (2677525 # 1048576) (Some (10917823 # 33554432)) [];
    Sector (37687335 # 67108864) (2506575 # 134217728) (Some (5513257 # 4194304)) [];
    Sector (1015 # 1024) (675 # 1024) (Some (2476213 # 1048576)) [];
    Sector (1834119 # 16777216) (1834119 # 8388608) (Some (15551135 # 67108864)) [];
    Sector (5593631 # 8388608) (3744637 # 8388608) (Some (6226305 # 2097152)) []];
  multipliers := [4327815 # 268435456; 4154333 # 2147483648; 9843063 # 4194304; 8005277 # 2147483648; 10705761 # 134217728; 4393899 # 8388608; 617087 # 4194304];
  H_rows := [];
  pairs := [];
  rate0 := 4192317 # 4194304;
  inverse_bound := Some [
    [160852141 # 33554432; 238567447 # 33554432];
    [238567447 # 33554432; 75337735 # 2097152]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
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
  ranges_hold model region Model.signals (real_ranges ranges).
Proof.
  split; [exact Evidence.stable |].
  exact Evidence.in_range.
Qed.
