(** * The paper's four conditions, as instances of the general theorem

    La Bella, Farina, D'Amico and Zaccarian treat loops with no biases and
    D = 0. Their matrix inequalities in S, U, R and L appear here after a
    congruence and a Schur complement: P = S^-1, H = L P, and the multipliers
    are the inverses of the diagonals of U and R. *)

From Certified Require Import Sigmoids Lyapunov.

(** The paper's loop: x+ = A x + B sigma(C x). *)
Record neuron := { kind : activation; C_row : vector }.

Definition as_node (u : neuron) := Apply (kind u) {| on_x := C_row u; on_s := []; offset := 0 |}.

Definition paper_loop (rows : list (vector * vector)) (neurons : list neuron) : graph :=
  {| next := map (fun AB => {| on_x := fst AB; on_s := snd AB; offset := 0 |}) rows;
     nodes := map as_node neurons; disturbance_ranges := [] |}.

Lemma eval_origin f m k : offset f = 0 -> eval f (repeat 0 m) (repeat 0 k) = 0.
Proof. unfold eval, linear. rewrite !(dot_comm _ (repeat _ _)), !dot_zeros. lra. Qed.

Lemma silent_at_origin m neurons : Forall (fun u => sigmoid (kind u)) neurons -> forall k,
  exists l, fold_left (fire (repeat 0 m)) (map as_node neurons) (repeat 0 k) = repeat 0 l.
Proof.
  induction 1 as [|u us Sig _ IH]; intros k; simpl; eauto.
  unfold fire at 2; simpl. rewrite eval_origin, sigmoid_zero, <- repeat_cons by auto.
  apply (IH (S k)).
Qed.

Section Paper.
Variables (rows : list (vector * vector)) (neurons : list neuron).
Variables (P : matrix) (ps : list split) (rate : R).
Let L := paper_loop rows neurons.
Let n := states L.
Let E := {| shape := P; center := repeat 0 n |}.

Hypothesis sigmoids : Forall (fun u => sigmoid (kind u)) neurons.
Hypothesis P_positive : positive_definite n P.
Hypothesis rate_small : 0 < rate < 1.
Hypothesis inequality : lmi L ps P rate.

(** [P, g'; g, b^2] >= 0 *)
Definition guarded (g : vector) (b : R) :=
  0 <= b /\ forall x, is_state L x -> Rsqr (dot g x) <= Rsqr b * quadratic P x.

Lemma minus_origin x : is_state L x -> minus x (repeat 0 n) = x.
Proof. unfold n. intros <-. induction x; simpl; f_equal; auto; lra. Qed.

Lemma guarded_bound g b x : guarded g b -> is_state L x -> V E x <= 1 -> Rabs (dot g x) <= b.
Proof.
  intros [B G] X. unfold V; simpl. rewrite minus_origin by auto. intros H.
  rewrite <- (Rabs_pos_eq b B). apply Rsqr_le_abs_0.
  generalize (G x X) (Rle_0_sqr b). nra.
Qed.

Lemma origin_is_fixed : successor L (repeat 0 n) = repeat 0 n.
Proof.
  destruct (silent_at_origin n _ sigmoids O) as (k & Silent).
  unfold successor, signal. replace (outputs L (repeat 0 n)) with (repeat 0 k) by easy.
  unfold n at 2. generalize n. simpl. generalize rows.
  intros some m. induction some; simpl; f_equal; auto using eval_origin.
Qed.

Lemma neuron_by_neuron start (condition : neuron -> split -> Prop) :
  start = (fun x => V E x <= 1) \/ start = (fun _ => True) ->
  Forall2 condition neurons ps ->
  (forall u p x, condition u p -> sigmoid (kind u) -> is_state L x -> start x ->
     let y := dot (C_row u) x in obeys p x y (sigma (kind u) y)) ->
  stable_from start L E rate 0.
Proof.
  intros Start All Obey. apply general_theorem with ps rate 0 (fun _ _ => 0); auto; try lra;
    [exists []; constructor | apply repeat_length |].
  intros x d X D S. inversion_clear D. exists [].
  split; auto using Rle_refl; unfold spare, Rdiv; try lra; cycle 1.
  - change (successor_under L (center E) []) with (successor L (repeat 0 n)).
    unfold V; cbn [shape center E]. rewrite origin_is_fixed, minus_origin by apply repeat_length.
    unfold quadratic. rewrite dot_zeros. lra.
  - unfold facts_hold, outputs_under; cbn [center E nodes L paper_loop].
    enough (Each : forall s s0, length s = length s0 ->
      explains (operands (map as_node neurons)) ps (minus x (repeat 0 n)) (minus s s0) 0
        (minus (fold_left (fire x) (map as_node neurons) s)
               (fold_left (fire (repeat 0 n)) (map as_node neurons) s0))) by now apply (Each [] []).
    generalize sigmoids. pattern neurons, ps. eapply Forall2_ind; [easy | | exact All].
    intros u p us qs C _ IH [Sig Us]%Forall_cons_iff s s0 Same.
    apply explains_function; [now rewrite repeat_length | exact Same | |
      now apply IH, fire_length].
    unfold eval, linear; simpl. rewrite minus_origin, (dot_comm _ (repeat _ _)), dot_zeros by auto.
    rewrite !Rplus_0_r, sigmoid_zero, !Rminus_0_r by auto. now apply Obey.
Qed.

Definition term_of g u H := {| gain := g; multiplier := u; H_row := H |}.
Definition identity_less ts := {| slope := 1; terms := ts |}.

(** Proposition 1. The one term is q = y - sigma y. *)
Theorem proposition_1 :
  Forall2 (fun _ p => exists u, 0 <= u /\ p = identity_less [term_of 1 u []]) neurons ps ->
  globally_stable L E rate 0.
Proof.
  intros All. eapply neuron_by_neuron; [auto | exact All |]. intros v p x (u & U & ->) S _ _ y.
  exists [q (kind v) y]. generalize (sigmoid_lemma_0 _ S y).
  unfold response, q; simpl. repeat split; nra.
Qed.

(** The generalised sector condition of the dead zone. *)
Lemma dead_zone_fact y t : Rabs t <= 1 -> 0 <= q Sat y * (y - q Sat y + t).
Proof. rewrite Rabs_between. unfold q. rewrite sigma_sat. by_cases; nra. Qed.

(** Proposition 2. The one term is the dead zone. *)
Theorem corollary_1 :
  Forall2 (fun v p => kind v = Sat /\ exists u H,
    0 <= u /\ guarded H 1 /\ p = identity_less [term_of 1 u H]) neurons ps ->
  regionally_stable L E rate 0.
Proof.
  intros All. eapply neuron_by_neuron; [auto | exact All |]. intros v p x (-> & u & H & U & G & ->) _ X S y.
  exists [q Sat y]. generalize (dead_zone_fact y _ (guarded_bound _ _ _ G X S)).
  unfold response, q. generalize (sigma Sat y). simpl. repeat split; nra.
Qed.

(** Theorem 1. The terms are the dead zone and psi / theta. *)
Theorem theorem_1 :
  Forall2 (fun v p => exists u r theta H,
    0 <= u /\ 0 <= r /\ 1 - sigma (kind v) 1 <= theta /\ guarded H 1 /\
    p = identity_less [term_of 1 u H; term_of theta r []]) neurons ps ->
  regionally_stable L E rate 0.
Proof.
  intros All. eapply neuron_by_neuron; [auto | exact All |].
  intros v p x (u & r & theta & H & U & R & T & G & ->) Sig X S y.
  destruct (fraction_of theta y (psi (kind v) y)) as (w & W & Psi).
  { generalize (lemma_3 _ _ Sig T y). generalize (psi (kind v) y) (theta * y). intros a b ?.
    destruct (Rtotal_order a 0) as [|[|]], (Rle_or_lt 0 b); (left; nra) || (right; nra). }
  exists [q Sat y; w]. generalize (dead_zone_fact y _ (guarded_bound _ _ _ G X S)) Psi.
  unfold response, q, psi. generalize (sigma Sat y). simpl. repeat split; nra.
Qed.

(** Theorem 2. The one term is (1 + h) q. *)
Theorem theorem_2 :
  Forall2 (fun v p => exists u h ybar,
    0 <= u /\ 0 < h /\ 0 < ybar /\ h * q (kind v) ybar <= sigma (kind v) ybar /\
    guarded (C_row v) ybar /\
    p = identity_less [term_of (/ (1 + h)) u []]) neurons ps ->
  regionally_stable L E rate 0.
Proof.
  intros All. eapply neuron_by_neuron; [auto | exact All |].
  intros v p x (u & h & ybar & U & H & B & End & G & ->) Sig X S y.
  pose proof (lemma_4 _ h ybar Sig (Rlt_le _ _ H) B End y (guarded_bound _ _ _ G X S)) as F.
  assert (Q : 0 <= q (kind v) y * (sigma (kind v) y - h * q (kind v) y)).
  { generalize (sigmoid_rises _ 0 y Sig) (sigmoid_rises _ y 0 Sig) F. unfold q.
    rewrite sigmoid_zero by auto. generalize (sigma (kind v) y). intros s Up Down ?.
    destruct (Rtotal_order y 0) as [|[|]].
    - assert (s - h * (y - s) <= 0) by nra. nra.
    - replace (y - s) with 0 by lra. lra.
    - apply Rmult_le_pos; nra. }
  exists [(1 + h) * q (kind v) y]. unfold response, q in *; simpl. repeat split; [field; lra|].
  apply (Rmult_le_pos (u * (1 + h))) in Q; nra.
Qed.
End Paper.
