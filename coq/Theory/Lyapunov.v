(** * The general theorem

    Each operand's effect on its node is split into a slope and a few terms that
    obey quadratic facts ([obeys]). If the matrix inequality holds ([lmi]), then
    V decreases, down to the floor, wherever the facts do ([general_theorem]). *)

From Certified Require Export Graph.

(** The values that follow from a state and a disturbance. With d = [] they are Graph.v's. *)
Definition outputs_under (G : graph) (x d : vector) := fold_left (fire x) (nodes G) d.
Definition signal_under (G : graph) (x d : vector) (f : affine) := eval f x (outputs_under G x d).
Definition successor_under (G : graph) (x d : vector) := map (signal_under G x d) (next G).

Lemma disturbance_length (G : graph) d : is_disturbance G d -> length d = length (disturbance_ranges G).
Proof. intros D. symmetry. exact (Forall2_same_length _ _ _ D). Qed.

Lemma opening_disturbance (G : graph) d : is_disturbance G d -> opening G d = d.
Proof.
  intros D%disturbance_length. unfold opening, part. rewrite <- D. clear D.
  induction d as [|v d IH]; [easy|]. simpl. f_equal. now rewrite <- seq_shift, map_map.
Qed.

Lemma evaluated_under (G : graph) fs x d : is_disturbance G d ->
  evaluated G fs x d = map (signal_under G x d) fs.
Proof. intros D. unfold evaluated. now rewrite opening_disturbance. Qed.

(** A term w obeys  w (v - w + H e) >= 0,  where e = x - center. *)
Record term := { gain : R; multiplier : R; H_row : vector }.
Record split := { slope : R; terms : list term }.

(** The facts of one operand, summed with their multipliers. *)
Fixpoint supply (e : vector) (v : R) (ts : list term) (w : vector) : R :=
  match ts with
  | [] => 0
  | t :: ts => 2 * multiplier t * hd 0 w * (v - hd 0 w + dot (H_row t) e)
               + supply e v ts (tl w)
  end.

Definition response (p : split) (v : R) (w : vector) :=
  slope p * v - dot (map gain (terms p)) w.

(** The split explains a change [d] of output for a change [v] of input. *)
Definition obeys (p : split) (e : vector) (v d : R) :=
  exists w, length w = length (terms p) /\
            d = response p v w /\ 0 <= supply e v (terms p) w.

(** Eliminates s: the changes of all outputs, and the total supply. The first
    is linear in z = (e, w), and the second quadratic. A node's change is the sum
    of its operands' effects, of which [pending] holds those so far. *)
Fixpoint sweep (ys : list (affine * bool)) (ps : list split) (e ds w : vector) (pending : R) :=
  match ys, ps with
  | (y, last) :: ys, p :: ps =>
    let v := linear y e ds in
    let d := response p v w + pending in
    let rest := sweep ys ps e (if last then ds ++ [d] else ds)
                      (skipn (length (terms p)) w) (if last then 0 else d) in
    (fst rest, supply e v (terms p) w + snd rest)
  | _, _ => (ds, 0)
  end.

(** F z *)
Definition changes (fs : list affine) (e ds : vector) := map (fun f => linear f e ds) fs.

(** [cost] plus the supply is at most [budget], for every z in which the disturbances have [moved] so. *)
Definition dissipates (moved : vector) (G : graph) (ps : list split)
    (cost : vector -> vector -> R) (budget : vector -> R) :=
  forall e w, is_state G e ->
  let z := sweep (operands (nodes G)) ps e moved w 0 in cost e (fst z) + snd z <= budget e.

(** rate0 diag(P, 0) - F' P F - sum_j lambda_j (a_j b_j' + b_j a_j') - shared + push >= 0, where
    [shared] is the supply of the facts that span several nodes, and [push] is the disturbances'. *)
Definition lmi_with (shared : vector -> vector -> R) (moved : vector) (push : R) (G : graph)
    (ps : list split) (P : matrix) (rate0 : R) :=
  dissipates moved G ps (fun e ds => quadratic P (changes (next G) e ds) + shared e ds)
                        (fun e => rate0 * quadratic P e + push).

Definition lmi := lmi_with (fun _ _ => 0) [] 0.

(** The splits explain how a change e of the state leads to these changes of the outputs. *)
Fixpoint explains (ys : list (affine * bool)) ps (e ds : vector) (pending : R) final : Prop :=
  match ys, ps with
  | [], _ => ds = final
  | (y, last) :: ys, p :: ps => exists d, obeys p e (linear y e ds) d /\
    explains ys ps e (if last then ds ++ [d + pending] else ds)
             (if last then 0 else d + pending) final
  | _, [] => False
  end.

Definition facts_hold (G : graph) (ps : list split) (c d0 x d : vector) :=
  explains (operands (nodes G)) ps (minus x c) (minus d d0) 0
           (minus (outputs_under G x d) (outputs_under G c d0)).

Lemma obeys_prefix p e v d : obeys p e v d -> forall rest, exists w,
  response p v w = d /\ 0 <= supply e v (terms p) w /\
  skipn (length (terms p)) w = rest.
Proof.
  intros (w & Hw & -> & Hq) rest. exists (w ++ rest). unfold response.
  enough (dot (map gain (terms p)) (w ++ rest) = dot (map gain (terms p)) w /\
          supply e v (terms p) (w ++ rest) = supply e v (terms p) w /\
          skipn (length (terms p)) (w ++ rest) = rest) as (-> & -> & ->) by auto.
  clear Hq. revert w Hw. induction (terms p); intros [|w0 w] Hw; try easy.
  simpl. destruct (IHl w) as (-> & -> & ->); auto.
Qed.

Lemma eval_minus f x c s s0 : length x = length c -> length s = length s0 ->
  eval f x s - eval f c s0 = linear f (minus x c) (minus s s0).
Proof. intros. unfold eval, linear. rewrite !dot_minus; auto. lra. Qed.

Lemma fire_length x c s s0 n :
  length s = length s0 -> length (fire x s n) = length (fire c s0 n).
Proof. unfold fire. rewrite !length_app. simpl. auto. Qed.

Lemma outputs_length G x c : forall d d0, length d = length d0 ->
  length (outputs_under G x d) = length (outputs_under G c d0).
Proof. unfold outputs_under. induction (nodes G); simpl; auto using fire_length. Qed.

Lemma explains_function f y ns p ps x c s s0 final :
  length x = length c -> length s = length s0 -> let n := Apply f y in
  obeys p (minus x c) (eval y x s - eval y c s0) (sigma f (eval y x s) - sigma f (eval y c s0)) ->
  explains (operands ns) ps (minus x c) (minus (fire x s n) (fire c s0 n)) 0 final ->
  explains (operands (n :: ns)) (p :: ps) (minus x c) (minus s s0) 0 final.
Proof.
  intros X S n Obeys Rest. rewrite eval_minus in Obeys by auto. eexists. split; [exact Obeys|].
  now rewrite Rplus_0_r, <- minus_snoc.
Qed.

Lemma explains_product a b ns p q ps x c s s0 final da db :
  length x = length c -> length s = length s0 -> let n := Multiply a b in
  obeys p (minus x c) (eval a x s - eval a c s0) da ->
  obeys q (minus x c) (eval b x s - eval b c s0) db ->
  eval a x s * eval b x s - eval a c s0 * eval b c s0 = da + db ->
  explains (operands ns) ps (minus x c) (minus (fire x s n) (fire c s0 n)) 0 final ->
  explains (operands (n :: ns)) (p :: q :: ps) (minus x c) (minus s s0) 0 final.
Proof.
  intros X S n A B Sum Rest. rewrite eval_minus in A, B by auto.
  exists da. split; [exact A|]. exists db. split; [exact B|].
  now rewrite Rplus_0_r, Rplus_comm, <- Sum, <- minus_snoc.
Qed.

Lemma sweep_realised e final ys : forall ps ds pending, explains ys ps e ds pending final ->
  exists w, let z := sweep ys ps e ds w pending in fst z = final /\ 0 <= snd z.
Proof.
  induction ys as [|[y last] ys IH]; intros ps ds pending.
  { intros <-. exists []. simpl. split; auto; lra. }
  destruct ps as [|p ps]; [easy|]. intros (d & Obeys & (rest & Final & Supply)%IH).
  destruct (obeys_prefix _ _ _ _ Obeys rest) as (w & Response & Own & Rest).
  exists w. simpl. rewrite Response, Rest. split; [exact Final | now apply Rplus_le_le_0_compat].
Qed.

(** The S-procedure. *)
Lemma explained_cost {moved} G ps cost budget e ds :
  dissipates moved G ps cost budget -> is_state G e ->
  explains (operands (nodes G)) ps e moved 0 ds -> cost e ds <= budget e.
Proof. intros D E (w & <- & Supply)%sweep_realised. specialize (D e w E). simpl in D. lra. Qed.

Lemma dissipation G ps cost budget c d0 x d :
  dissipates (minus d d0) G ps cost budget -> is_state G c -> is_state G x ->
  facts_hold G ps c d0 x d ->
  cost (minus x c) (minus (outputs_under G x d) (outputs_under G c d0)) <= budget (minus x c).
Proof.
  intros D C X. apply (explained_cost _ _ _ _ _ _ D). unfold is_state in *. rewrite minus_length. lia.
Qed.

Lemma signal_minus G x d c d0 f : length x = length c -> length d = length d0 ->
  signal_under G x d f - signal_under G c d0 f =
  linear f (minus x c) (minus (outputs_under G x d) (outputs_under G c d0)).
Proof. intros. apply eval_minus; auto using outputs_length. Qed.

Lemma successor_minus G x d c d0 : length x = length c -> length d = length d0 ->
  minus (successor_under G x d) (successor_under G c d0) =
  changes (next G) (minus x c) (minus (outputs_under G x d) (outputs_under G c d0)).
Proof.
  intros. unfold successor_under. rewrite minus_map. apply map_ext; auto using signal_minus.
Qed.

(** The gap between the two rates absorbs the center's residual. *)
Lemma pay_residual n P rate0 rate budget a r v :
  semidefinite n P -> length a = n -> length r = n ->
  0 < rate0 <= rate -> 0 <= budget -> 0 <= v ->
  quadratic P a <= rate0 * v ->
  rate * quadratic P r <= (rate - rate0) * budget ->
  (rate0 = rate -> r = repeat 0 n) ->
  quadratic P (plus a r) <= rate * v + budget.
Proof.
  intros HP Ha Hr Hrate Hb Hv Hav Hrb Hzero.
  destruct (Req_dec rate0 rate) as [E|].
  - replace (plus a r) with a; [subst rate0; lra|].
    rewrite (Hzero E), <- Ha. clear. induction a; simpl; f_equal; auto; lra.
  - pose proof (young n P (rate - rate0) rate0 a r HP Ha Hr) as Y.
    assert (0 < rate - rate0) by lra.
    assert (0 <= rate * (rate - rate0)) by nra.
    apply Rmult_le_reg_l with ((rate - rate0) * rate0); nra.
Qed.

Section General.
Variables (G : graph) (E : ellipsoid) (ps : list split).
Variables (start : vector -> Prop) (rate0 rate floor push : R) (shared : vector -> vector -> R).

(** What the disturbances leave of the floor, for the center's residual. *)
Definition spare := (1 - rate) * floor - rate * (push / rate0).

(** The step from (x, d) is compared with the step from (center, d0). *)
Record compared (x d d0 : vector) : Prop := {
  same_disturbances : length d = length d0;
  push_nonnegative : 0 <= push;
  inequality_holds : lmi_with shared (minus d d0) push G ps (shape E) rate0;
  own_facts_hold : facts_hold G ps (center E) d0 x d;
  shared_facts_hold :
    0 <= shared (minus x (center E)) (minus (outputs_under G x d) (outputs_under G (center E) d0));
  spare_nonnegative : 0 <= spare;
  residual_paid : rate * V E (successor_under G (center E) d0) <= (rate - rate0) * spare }.

Hypothesis inhabited_box : exists d, is_disturbance G d.
Hypothesis center_fits : is_state G (center E).
Hypothesis P_positive : positive_definite (states G) (shape E).
Hypothesis rates : 0 < rate0 <= rate /\ rate < 1.
Hypothesis floor_small : 0 <= floor <= 1.

Lemma one_step x d d0 : is_state G x -> compared x d d0 ->
  V E (successor_under G x d) <= rate * V E x + (1 - rate) * floor.
Proof.
  intros Hx [Same Push Lmi Hf Shared Spare Paid].
  pose proof (dissipation _ _ _ _ _ _ _ _ Lmi center_fits Hx Hf) as D.
  pose proof (definite_semidefinite _ _ P_positive) as HP.
  assert (States : forall x d, length (successor_under G x d) = states G) by (intros; apply length_map).
  unfold is_state in *. cbv beta in D. rewrite <- successor_minus in D by congruence.
  replace (rate * V E x + _) with (rate * (V E x + push / rate0) + spare) by (unfold spare; lra).
  assert (Share : rate0 * (push / rate0) = push) by (field; lra).
  assert (0 <= push / rate0) by nra.
  unfold V in *. rewrite (minus_through _ (successor_under G (center E) d0)) by now rewrite !States.
  apply pay_residual with (states G) rate0; auto;
    try (rewrite minus_length, !States; lia); try lra.
  - apply Rplus_le_le_0_compat; auto. apply HP. rewrite minus_length; lia.
  - intros Equal. set (r := minus (successor_under G (center E) d0) _) in *.
    destruct (list_eq_dec Req_EM_T r (repeat 0 (states G))) as [|N]; auto.
    apply P_positive in N; [rewrite Equal in *; nra | unfold r; rewrite minus_length, States; lia].
Qed.

(** [start] is the ellipsoid, or the whole space. *)
Theorem general_theorem :
  start = (fun x => V E x <= 1) \/ start = (fun _ => True) ->
  (forall x d, is_state G x -> is_disturbance G d -> start x -> exists d0, compared x d d0) ->
  stable_from start G E rate floor.
Proof.
  intros Hstart Hfacts.
  assert (Step : forall x d, is_state G x -> is_disturbance G d -> start x ->
                   V E (step G x d) <= rate * V E x + (1 - rate) * floor).
  { intros x d X D Start. destruct (Hfacts x d X D Start) as [d0 Compared]. cbn [step loop_of_graph].
    rewrite evaluated_under by exact D. exact (one_step _ _ _ X Compared). }
  assert (Hinv : forall x d, is_state G x -> is_disturbance G d -> V E x <= 1 -> V E (step G x d) <= 1).
  { intros x d Hx D HV. eapply Rle_trans; [apply Step; auto | nra]. now destruct Hstart as [-> | ->]. }
  split; auto; try lra.
  - intros x d. apply length_map.
  - intros x0 d Hx0 D H0 k.
    enough (start (trajectory G d x0 k) /\ V E (trajectory G d x0 k) <= rate ^ k * V E x0 + floor)
      by easy.
    induction k as [|k [Hk IH]]; [simpl; split; auto; lra|].
    assert (is_state G (trajectory G d x0 k)) by (destruct k; [exact Hx0 | apply length_map]).
    cbn [trajectory pow]. split.
    + destruct Hstart as [-> | ->]; auto.
    + eapply Rle_trans; [apply Step; auto | nra].
Qed.
End General.
