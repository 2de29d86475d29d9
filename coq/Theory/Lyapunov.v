(** * The general theorem

    Each activation is split into a slope and a few terms that obey quadratic
    facts ([obeys]). If the matrix inequality holds ([lmi]), then V decreases
    wherever the facts do ([general_theorem]). *)

From Certified Require Import Vectors Statement.

Lemma step_is_state L x : is_state L (step L x).
Proof. apply length_map. Qed.

Lemma trajectory_is_state L x k : is_state L x -> is_state L (trajectory L x k).
Proof. destruct k; auto. intros _. apply step_is_state. Qed.

(** A term w obeys  w (v - w + H e) >= 0,  where e = x - center. *)
Record term := { gain : R; multiplier : R; H_row : vector }.
Record split := { slope : R; terms : list term }.

(** The facts of one neuron, summed with their multipliers. *)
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
    is linear in z = (e, w), and the second quadratic. *)
Fixpoint sweep (ns : list neuron) (ps : list split) (e ds w : vector) :=
  match ns, ps with
  | n :: ns, p :: ps =>
    let v := linear (input n) e ds in
    let rest := sweep ns ps e (ds ++ [response p v w])
                      (skipn (length (terms p)) w) in
    (fst rest, supply e v (terms p) w + snd rest)
  | _, _ => (ds, 0)
  end.

(** F z *)
Definition advance (L : loop) (e ds : vector) :=
  map (fun f => linear f e ds) (next L).

(** [cost] plus the supply is at most [budget], for every z. *)
Definition dissipates (L : loop) (ps : list split)
    (cost : vector -> vector -> R) (budget : vector -> R) :=
  forall e w, is_state L e ->
  let z := sweep (neurons L) ps e [] w in cost e (fst z) + snd z <= budget e.

(** rate0 diag(P, 0) - F' P F - sum_j lambda_j (a_j b_j' + b_j a_j') >= 0 *)
Definition lmi (L : loop) (ps : list split) (P : matrix) (rate0 : R) :=
  dissipates L ps (fun e ds => quadratic P (advance L e ds))
                  (fun e => rate0 * quadratic P e).

(** Every neuron obeys its split between the states c and x. *)
Fixpoint all_obey ns ps (x c s s0 : vector) : Prop :=
  match ns, ps with
  | [], [] => True
  | n :: ns, p :: ps =>
    let y := eval (input n) x s in
    let y0 := eval (input n) c s0 in
    obeys p (minus x c) (y - y0) (sigma (kind n) y - sigma (kind n) y0) /\
    all_obey ns ps x c (fire x s n) (fire c s0 n)
  | _, _ => False
  end.

Definition facts_hold (L : loop) (ps : list split) (c x : vector) :=
  all_obey (neurons L) ps x c [] [].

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

Lemma outputs_length L x c : length (outputs L x) = length (outputs L c).
Proof.
  unfold outputs. generalize (eq_refl (@length R [])).
  generalize (@nil R) at 1 3. generalize (@nil R).
  induction (neurons L); simpl; auto using fire_length.
Qed.

Lemma sweep_realised x c ns : length x = length c ->
  forall ps s s0, length s = length s0 -> all_obey ns ps x c s s0 ->
  exists w, let z := sweep ns ps (minus x c) (minus s s0) w in
  fst z = minus (fold_left (fire x) ns s) (fold_left (fire c) ns s0) /\ 0 <= snd z.
Proof.
  intros Hx. induction ns as [|n ns IH]; intros [|p ps] s s0 Hs H; try easy.
  - exists []. simpl. split; auto; lra.
  - destruct H as [Hp H]. apply IH in H as (rest & Hd & Hq); auto using fire_length.
    destruct (obeys_prefix _ _ _ _ Hp rest) as (w & Hr & Hw & Hrest).
    exists w. simpl. rewrite <- eval_minus, Hr, Hrest, <- minus_snoc by auto.
    split; [exact Hd | now apply Rplus_le_le_0_compat].
Qed.

(** The S-procedure. *)
Lemma dissipation L ps cost budget c x :
  dissipates L ps cost budget -> is_state L c -> is_state L x ->
  facts_hold L ps c x ->
  cost (minus x c) (minus (outputs L x) (outputs L c)) <= budget (minus x c).
Proof.
  unfold is_state. intros D Hc Hx H.
  apply sweep_realised in H as (w & Hd & Hq); auto; try congruence.
  specialize (D (minus x c) w). simpl in *. rewrite Hd in D.
  unfold is_state in D. rewrite minus_length in D.
  specialize (D ltac:(lia)). unfold outputs. lra.
Qed.

Lemma signal_minus L x c f : length x = length c ->
  signal L x f - signal L c f =
  linear f (minus x c) (minus (outputs L x) (outputs L c)).
Proof. intros. apply eval_minus; auto using outputs_length. Qed.

Lemma step_minus L x c : length x = length c ->
  minus (step L x) (step L c) =
  advance L (minus x c) (minus (outputs L x) (outputs L c)).
Proof.
  intros. unfold step. rewrite minus_map. apply map_ext; auto using signal_minus.
Qed.

(** The gap between the two rates pays for the centre's residual. *)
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
Variables (L : loop) (E : ellipsoid) (ps : list split).
Variables (start : vector -> Prop) (rate0 rate floor : R).

Hypothesis center_fits : is_state L (center E).
Hypothesis P_positive : positive_definite (length (next L)) (shape E).
Hypothesis rates : 0 < rate0 <= rate /\ rate < 1.
Hypothesis floor_small : 0 <= floor <= 1.
Hypothesis inequality : lmi L ps (shape E) rate0.
Hypothesis residual_paid :
  rate * V E (step L (center E)) <= (rate - rate0) * ((1 - rate) * floor).

Lemma one_step x : is_state L x -> facts_hold L ps (center E) x ->
  V E (step L x) <= rate * V E x + (1 - rate) * floor.
Proof.
  intros Hx Hf. pose proof (dissipation _ _ _ _ _ _ inequality center_fits Hx Hf) as D.
  pose proof (definite_semidefinite _ _ P_positive) as HP.
  pose proof (step_is_state L x). pose proof (step_is_state L (center E)).
  unfold is_state in *. simpl in D. rewrite <- step_minus in D by congruence.
  unfold V in *. rewrite (minus_through _ (step L (center E))) by congruence.
  apply pay_residual with (length (next L)) rate0; auto;
    try (rewrite minus_length; lia); try nra.
  - apply HP. rewrite minus_length; lia.
  - intros ->. set (r := minus _ _) in *.
    destruct (list_eq_dec Req_EM_T r (repeat 0 (length (next L)))) as [|N]; auto.
    apply P_positive in N; [nra | unfold r; rewrite minus_length; lia].
Qed.

(** [start] is the ellipsoid, or the whole space. *)
Theorem general_theorem :
  start = (fun x => V E x <= 1) \/ start = (fun _ => True) ->
  (forall x, is_state L x -> start x -> facts_hold L ps (center E) x) ->
  stable_from start L E rate floor.
Proof.
  intros Hstart Hfacts.
  assert (Hinv : forall x, is_state L x -> V E x <= 1 -> V E (step L x) <= 1).
  { intros x Hx HV. eapply Rle_trans; [apply one_step; auto | nra].
    apply Hfacts; auto. now destruct Hstart as [-> | ->]. }
  split; auto; try lra. intros x0 Hx0 H0 k.
  enough (start (trajectory L x0 k) /\
          V E (trajectory L x0 k) <= rate ^ k * V E x0 + floor) by easy.
  induction k as [|k [Hk IH]]; [simpl; split; auto; lra|].
  pose proof (trajectory_is_state L x0 k Hx0).
  change (trajectory L x0 (S k)) with (step L (trajectory L x0 k)). split.
  - destruct Hstart as [-> | ->]; auto.
  - eapply Rle_trans; [apply one_step; auto | simpl; nra].
Qed.
End General.
