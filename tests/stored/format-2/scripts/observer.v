(** This file proves the theorem below. The library's folder Spec defines its words.

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  error_shrinks 3 1 Model.output Model.plant Model.observer error_P (real error_rate).

    To recheck:  coqc -Q LIBRARY Certified Certificate.v
    Numbers are exact: [p # q] is the fraction p/q, and [zeros k] is k zeros. *)

From Coq Require Import Reals List.
From Bignums Require Import BigQ.
From Certified Require Import ObserverStatement.
Import ListNotations.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

(** * The model, as it was written *)

Module Model.

Definition W_y : table := [
    [63906 # 1000000; 741258 # 1000000; 1072379 # 1000000]].

Definition K : table := [
    [-334616 # 1000000; -156245 # 1000000; -828536 # 1000000; 288914 # 1000000]].

Definition W_x : table := [
    [-442525 # 1000000; -290791 # 1000000; -313565 # 1000000];
    [107078 # 1000000; -997 # 10000; 5073 # 100000];
    [338126 # 1000000; 344099 # 1000000; 190586 # 1000000]].

Definition W_u : table := [
    [456926 # 1000000];
    [325333 # 1000000];
    [-161785 # 1000000]].

Definition W_xy : table := [
    [75761 # 1000000];
    [253302 # 1000000];
    [327104 # 1000000]].

Definition L : table := [
    [-2065 # 10000];
    [2844 # 10000];
    [511 # 1000]].

Local Open Scope R_scope.

Local Open Scope vector_scope.

Definition output (x : vector) : vector :=
  W_y @ x.

Definition observer (v u y : vector) : vector :=
  let y_v := output v in
  map tanh (W_x @ v + W_u @ u + W_xy @ y_v + L @ (y - y_v)).

Definition plant (x u : vector) : vector :=
  let y := output x in
  map tanh (W_x @ x + W_u @ u + W_xy @ y).

Definition step (state d : vector) : vector :=
  let x := part 0 3 state in
  let x_i := part 3 1 state in
  let v := part 4 3 state in
  let y := output x in
  let u := K @ (v ++ x_i) in
  plant x u ++ (x_i - y) ++ observer v u y.

Definition signals (state d : vector) : vector :=
  let x := part 0 3 state in
  let x_i := part 3 1 state in
  let v := part 4 3 state in
  let y := output x in
  let u := K @ (v ++ x_i) in
  part 0 7 state ++ y ++ u.

End Model.

Definition model : loop :=
  {| states := 7; disturbances := real_box []; step := Model.step |}.

(** * The claim: P, the center, the rate and the floor *)

Definition region := Exact.Build_ellipsoid
  [
    [5315135 # 134217728; 1478803 # 268435456; 6785753 # 268435456; -3609295 # 1073741824; -1794879 # 536870912; -2171881 # 1073741824; 4298279 # 536870912];
    [1478803 # 268435456; 7236169 # 134217728; 10421531 # 268435456; -9189423 # 1073741824; 604003 # 536870912; 622341 # 134217728; -132305 # 67108864];
    [6785753 # 268435456; 10421531 # 268435456; 8905791 # 134217728; -2430561 # 268435456; -841743 # 536870912; -4592579 # 1073741824; -1790467 # 134217728];
    [-3609295 # 1073741824; -9189423 # 1073741824; -2430561 # 268435456; 10560917 # 2147483648; -1179553 # 1073741824; -126551 # 134217728; -4092473 # 2147483648];
    [-1794879 # 536870912; 604003 # 536870912; -841743 # 536870912; -1179553 # 1073741824; 14508779 # 1073741824; 1906391 # 2147483648; 5380907 # 536870912];
    [-2171881 # 1073741824; 622341 # 134217728; -4592579 # 1073741824; -126551 # 134217728; 1906391 # 2147483648; 1715959 # 268435456; 7967623 # 2147483648];
    [4298279 # 536870912; -132305 # 67108864; -1790467 # 134217728; -4092473 # 2147483648; 5380907 # 536870912; 7967623 # 2147483648; 5973201 # 268435456]]
  [0; 0; 0; 0; 0; 0; 0].
Definition rate : bigQ := 4191983 # 4194304.
Definition floor : bigQ := 0.

(** (i, (low, high)) bounds entry i of the signals: the states, the outputs, then the inputs. *)
Definition ranges : list (nat * (bigQ * bigQ)) := [
    (0%nat, (-185276 # 10000, 185276 # 10000));
    (1%nat, (-106212 # 10000, 106212 # 10000));
    (2%nat, (-202857 # 10000, 202857 # 10000));
    (3%nat, (-240451 # 10000, 240451 # 10000));
    (4%nat, (-239368 # 10000, 239368 # 10000));
    (5%nat, (-154475 # 10000, 154475 # 10000));
    (6%nat, (-296603 # 10000, 296603 # 10000));
    (7%nat, (-144542 # 10000, 144542 # 10000));
    (8%nat, (-138624 # 10000, 138624 # 10000))].

Definition error_P : table := [
    [18181385 # 16777216; 3436277 # 16777216; 909627 # 33554432];
    [3436277 # 16777216; 9652849 # 67108864; -68559 # 33554432];
    [909627 # 33554432; -68559 # 33554432; 12225133 # 268435456]].
Definition error_rate : bigQ := 373 # 2048.

(** * The proof, which a reviewer need not read *)

From Certified Require Certificates.

Module Evidence.
Import Certificates.
Local Open Scope bigQ_scope.
Local Set Warnings "-notation-overridden".
Local Notation "[ x ]" := (cons x nil) : bigQ_scope. (* a list, not Bignums' coercion *)

Definition written := Equations 7 []
  [
    (State 0 3);
    (State 3 1);
    (State 4 3);
    (Bind (Var 2)
    (Mapped Model.W_y (Var 0)));
    (Mapped Model.K (Stack (Var 1) (Var 2)))]
  (Stack (Bind (Var 4)
    (Bind (Var 1)
    (Bind (Bind (Var 1)
    (Mapped Model.W_y (Var 0)))
    (Map (Plain Registry.Tanh) (Plus (Plus (Mapped Model.W_x (Var 2)) (Mapped Model.W_u (Var 1))) (Mapped Model.W_xy (Var 0))))))) (Stack (Minus (Var 3) (Var 1)) (Bind (Var 2)
    (Bind (Var 1)
    (Bind (Var 3)
    (Bind (Bind (Var 2)
    (Mapped Model.W_y (Var 0)))
    (Map (Plain Registry.Tanh) (Plus (Plus (Plus (Mapped Model.W_x (Var 3)) (Mapped Model.W_u (Var 2))) (Mapped Model.W_xy (Var 0))) (Mapped Model.L (Minus (Var 1) (Var 0)))))))))))
  (Stack (State 0 7) (Stack (Var 1) (Var 0)))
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
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1];
    Sector 1 (127995723 # 536870912) None [Knot (Some (-1)) (Some 1) 1]];
  multipliers := [4873527 # 67108864; 4513585 # 536870912; 11813969 # 67108864; 1855995 # 67108864; 5775557 # 67108864; 3468777 # 134217728; 10587177 # 536870912; 4917029 # 2147483648; 12706855 # 1073741824; 14743113 # 8589934592; 14195219 # 536870912; 4775953 # 1073741824];
  H_rows := [
    [2482685 # 33554432; 10391457 # 67108864; 6306721 # 33554432; -17953161 # 268435456; 1765719 # 134217728; 1695007 # 268435456; 1525763 # 134217728];
    [680731 # 16777216; 3416821 # 33554432; 3802571 # 33554432; -9342143 # 134217728; 1417013 # 67108864; 1414319 # 134217728; 4405499 # 134217728];
    [-696683 # 33554432; 314945 # 67108864; -97233 # 67108864; -7164359 # 134217728; -58949 # 8388608; -316269 # 134217728; 81423 # 8388608];
    [4059405 # 67108864; 9000321 # 67108864; 2653813 # 16777216; -18619513 # 268435456; 1142869 # 67108864; 1121219 # 134217728; 2851845 # 134217728];
    [1530793 # 67108864; 601545 # 8388608; 4861585 # 67108864; -18070611 # 268435456; 49991 # 2097152; 3225099 # 268435456; 5542899 # 134217728];
    [-3182463 # 33554432; -10488057 # 67108864; -14410961 # 67108864; 1119767 # 268435456; 2242569 # 134217728; 2422987 # 268435456; 6724569 # 134217728]];
  pairs := [];
  rate0 := 4191983 # 4194304;
  inverse_bound := Some [
    [2879558771 # 8388608; 20444632697 # 134217728; -11864414811 # 33554432; -9055101203 # 33554432; 13270771189 # 33554432; -2191208051 # 67108864; -17374351827 # 33554432];
    [20444632697 # 134217728; 1892612111 # 16777216; -24792193663 # 134217728; -6883849003 # 67108864; 11776642411 # 67108864; -2060459951 # 33554432; -15645567305 # 67108864];
    [-11864414811 # 33554432; -24792193663 # 134217728; 27615859453 # 67108864; 11197141693 # 33554432; -1757764617 # 4194304; 5289179363 # 67108864; 18849360903 # 33554432];
    [-9055101203 # 33554432; -6883849003 # 67108864; 11197141693 # 33554432; 9699996827 # 16777216; -689587319 # 2097152; 2278799235 # 33554432; 7958452659 # 16777216];
    [13270771189 # 33554432; 11776642411 # 67108864; -1757764617 # 4194304; -689587319 # 2097152; 9612816719 # 16777216; -466208523 # 16777216; -5533101019 # 8388608];
    [-2191208051 # 67108864; -2060459951 # 33554432; 5289179363 # 67108864; 2278799235 # 33554432; -466208523 # 16777216; 16013800595 # 67108864; 134645985 # 4194304];
    [-17374351827 # 33554432; -15645567305 # 67108864; 18849360903 # 33554432; 7958452659 # 16777216; -5533101019 # 8388608; 134645985 # 4194304; 14759367131 # 16777216]] |}
.
Definition range_witnesses : list range_witness := [
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
    ByInverse;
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

Definition plant_written := Equations 7 []
  []
  (State 0 7)
  (State 0 7)
  (Bind (State 0 3)
    (Bind (State 6 1)
    (Bind (Bind (Var 1)
    (Mapped Model.W_y (Var 0)))
    (Map (Plain Registry.Tanh) (Plus (Plus (Mapped Model.W_x (Var 2)) (Mapped Model.W_u (Var 1))) (Mapped Model.W_xy (Var 0))))))).
Definition observer_written := Equations 7 []
  []
  (State 0 7)
  (State 0 7)
  (Bind (State 3 3)
    (Bind (State 6 1)
    (Bind (Bind (State 0 3)
    (Mapped Model.W_y (Var 0)))
    (Bind (Bind (Var 2)
    (Mapped Model.W_y (Var 0)))
    (Map (Plain Registry.Tanh) (Plus (Plus (Plus (Mapped Model.W_x (Var 3)) (Mapped Model.W_u (Var 2))) (Mapped Model.W_xy (Var 0))) (Mapped Model.L (Minus (Var 1) (Var 0))))))))).
Definition error_sectors : list sector := [
    Sector 0 (-1) None [];
    Sector 0 (-1) None [];
    Sector 0 (-1) None []].

Lemma estimate_converges : error_shrinks 3 1 Model.output Model.plant Model.observer error_P (real error_rate).
Proof.
  apply (observer_proof _ _ plant_written observer_written _ _ _ error_P error_rate error_sectors
           [9175529 # 8388608; 6933011 # 8388608; 4788171 # 134217728]).
  - same_meaning.
  - same_meaning.
  - run_checker.
Defined.
End Evidence.

(** * The theorem *)

Theorem certificate :
  regionally_stable model region (real rate) (real floor) /\
  ranges_hold model region Model.signals (real_ranges ranges) /\
  error_shrinks 3 1 Model.output Model.plant Model.observer error_P (real error_rate).
Proof.
  split; [exact Evidence.stable |].
  split; [exact Evidence.in_range |].
  exact Evidence.estimate_converges.
Qed.

Corollary convergence : forall x0, is_state model x0 -> (V region x0 <= 1)%R ->
  converges model x0 (center region).
Proof. Claims.converge certificate. Qed.
