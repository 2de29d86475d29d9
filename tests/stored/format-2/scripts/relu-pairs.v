(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  globally_stable model region (real rate) (real floor).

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
    [1];
    [-1]].

Definition b_1 : numbers := [2 # 100; 1 # 100].

Definition W_2 : table := [
    [-7 # 10; 7 # 10]].

Definition A : table := [
    [12 # 10]].

Definition B : table := [
    [1]].

Local Open Scope R_scope.

Definition relu (y : R) : R := Rmax 0 y.

Local Open Scope vector_scope.

Definition step (state d : vector) : vector :=
  let x := part 0 1 state in
  let s_1 := map relu (W_1 @ x + b_1) in
  let u := W_2 @ s_1 in
  A @ x + B @ u.

End Model.

Definition model : loop :=
  {| states := 1; disturbances := real_box []; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [1]]
  [-7 # 1200].
Definition rate : bigQ := 1031 # 4096.
Definition floor : bigQ := 0.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [].

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates.

Module Evidence.
Import Certificates.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 1 []
  [
    (State 0 1);
    (Map (Plain Registry.Relu) (Plus (Mapped Model.W_1 (Var 0)) (Constant Model.b_1)));
    (Mapped Model.W_2 (Var 0))]
  (Plus (Mapped Model.A (Var 2)) (Mapped Model.B (Var 0)))
  (Stack (State 0 1) (Var 0))
  (Entries []).
Definition rows := lowered written.
Notation graph := (graph_of rows).

Lemma lowers : lowers_to model
  (meaning written all_signals)
  (meaning written performance_output)
  (conditions_of written) rows.
Proof. run_lowering written rows. Qed.

Definition found := {|
  sectors := [
    Sector 1 1 None [];
    Sector 1 1 None []];
  multipliers := [367045 # 1048576; 5872713 # 16777216];
  H_rows := [];
  pairs := [
    Pair 1 3 (11744259 # 16777216) 0;
    Pair 1 2 (11759705 # 72057594037927936) (1171939 # 1048576);
    Pair 3 0 (5387831 # 36028797018963968) (938201 # 1048576)];
  rate0 := 1031 # 4096;
  inverse_bound := None |}
.
Definition range_witnesses : list range_witness := [].

Lemma checked :
  check_model true rows region rate floor ranges found range_witnesses = Accepted.
Proof. run_checker. Defined.

Definition stable := proj1 (model_proof lowers _ _ _ _ _ _ _ checked).
Definition in_range := proj1 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).
Definition in_domain := proj2 (proj2 (model_proof lowers _ _ _ _ _ _ _ checked)).
End Evidence.

(** * The theorem *)

Theorem certificate :
  globally_stable model region (real rate) (real floor).
Proof.
  exact Evidence.stable.
Qed.

Corollary convergence : forall x0, is_state model x0 ->
  converges model x0 (center region).
Proof. Claims.converge certificate. Qed.
