(** * Condition 3: pairs of excesses

    A relu's output exceeds both 0 and its input. Excess 2 i is the first of these
    for node i, and 2 i + 1 the second. Neither is ever negative, and their product
    is 0. So for an excess a with its partner a', and any other b, a (b - r a') >= 0.
    If a is 0 at the center, and b - r a' is at most 0 there, the same holds of the changes. *)

From Certified Require Export Enclosures Inequality.

Lemma fire_prefix x ns : forall s, exists later, fold_left (fire x) ns s = s ++ later.
Proof.
  induction ns as [|n ns IH]; intros s; simpl; [exists []; now rewrite app_nil_r|].
  destruct (IH (fire x s n)) as [later ->]. unfold fire. rewrite <- app_assoc. eauto.
Qed.

Lemma output_of x n ns : forall i s, nth_error ns i = Some n -> exists before later,
  length before = (length s + i)%nat /\ fold_left (fire x) ns s = fire x before n ++ later.
Proof.
  induction ns as [|m ns IH]; intros [|i] s H; try discriminate H; simpl in *.
  - injection H as ->. destruct (fire_prefix x ns (fire x s n)) as [later ->]. exists s, later.
    split; [lia | easy].
  - destruct (IH _ (fire x s m) H) as (before & later & Length & ->). exists before, later.
    unfold fire in Length. rewrite length_app in Length. simpl in Length. split; [lia | easy].
Qed.

(** Keeps the first n values of f, for many calls. *)
Definition tabulated {T} (n : nat) (f : nat -> T) :=
  let table := map f (seq 0 n) in
  fun i => match nth_error table i with Some v => v | None => f i end.

Lemma tabulated_correct {T} n (f : nat -> T) i : tabulated n f i = f i.
Proof.
  unfold tabulated. change i with (0 + i)%nat at 3. generalize (f i : T) (eq_refl : f i = f (0 + i)%nat).
  generalize 0%nat. revert i. induction n as [|n IH]; intros [|i] start v V; simpl; auto.
  - now rewrite Nat.add_0_r.
  - rewrite Nat.add_succ_r in *. now apply (IH i (S start)).
Qed.

Section Pairs.
Variable G : Exact.graph.

Let m := length (Exact.disturbance_ranges G).

(** The operand of node i, if that is a relu. The disturbances count as the first nodes. *)
Definition relu_input (i : nat) :=
  match (if Nat.leb m i then nth_error (Exact.nodes G) (i - m) else None) with
  | Some (Apply Relu y) => Some (Exact.row (Exact.on_x y) (firstn i (Exact.on_s y)) (Exact.offset y))
  | _ => None
  end.

Lemma relu_input_correct i y x d : relu_input i = Some y -> length d = m ->
  nth i (outputs_under G x d) 0 = Rmax 0 (signal_under G x d y).
Proof.
  unfold relu_input. destruct (Nat.leb_spec m i); [|easy]. destruct nth_error as [[f u|]|] eqn:Node; try easy.
  destruct f; try easy. intros [= <-] Count.
  apply (map_nth_error (map_node real_affine)) in Node.
  destruct (output_of x _ _ _ d Node) as (before & later & Length & All).
  replace i with (length before) by lia. unfold signal_under.
  replace (outputs_under G x d) with (fire x before (Apply Relu (real_affine u)) ++ later) by easy.
  unfold fire. rewrite <- app_assoc. cbn [app]. rewrite nth_middle.
  unfold node_value, eval, linear. cbn [real_affine on_s Exact.on_s]. unfold reals.
  now rewrite <- firstn_map, dot_firstn.
Qed.

Definition node_of (k : N) := N.to_nat (N.div2 k).

(** The change of an excess of node i, for changes e of the state and ds of the outputs. *)
Definition excess (e ds : vector) (i : nat) (over_input : bool) :=
  nth i ds 0 - match relu_input i with Some y => if over_input then linear y e ds else 0 | None => 0 end.

Definition pair_product e ds (a b : N) (r : bigQ) :=
  excess e ds (node_of a) (N.odd a) *
  (excess e ds (node_of b) (N.odd b) - real r * excess e ds (node_of a) (negb (N.odd a))).

Fixpoint pair_supply (ps : list excess_pair) (e ds : vector) :=
  match ps with
  | [] => 0
  | Pair a b mu r :: ps => 2 * real mu * pair_product e ds a b r + pair_supply ps e ds
  end.

(** With no pairs, nothing is tabulated. *)
Definition table_size (ps : list excess_pair) :=
  match ps with [] => O | _ => (m + length (Exact.nodes G))%nat end.

(** ** The supply is never negative *)

Definition excess_at (y : R) (over_input : bool) := Rmax 0 y - if over_input then y else 0.

Lemma excess_at_nonnegative y side : 0 <= excess_at y side.
Proof. unfold excess_at. destruct side; by_cases; lra. Qed.

Lemma partners y side : excess_at y side * excess_at y (negb side) = 0.
Proof. unfold excess_at. destruct side; simpl; by_cases; nra. Qed.

Definition excess_bounds (y : bounds) (over_input : bool) : bounds :=
  if over_input then (Rat.max Rat.zero (Rat.neg (snd y)), Rat.max Rat.zero (Rat.neg (fst y)))
  else (Rat.max Rat.zero (fst y), Rat.max Rat.zero (snd y)).

Lemma excess_bounds_correct b y side : within b y -> within (excess_bounds b side) (excess_at y side).
Proof.
  unfold within, excess_bounds, excess_at. destruct side; cbn [fst snd]; to_reals; by_cases; lra.
Qed.

Lemma changes_obey a a' b a0 a0' b0 r : 0 <= a -> a * a' = 0 -> 0 <= b -> a0 = 0 -> b0 <= r * a0' ->
  0 <= (a - a0) * (b - b0 - r * (a' - a0')).
Proof.
  intros A Zero B -> Below.
  replace ((a - 0) * _) with (a * (b + (r * a0' - b0)) - r * (a * a')) by lra.
  rewrite Zero. nra.
Qed.

Section Center.
Variables (c : list bigQ) (s0 : list bounds).

Definition input_bounds (i : nat) := option_map (fun y => eval_bounds y c s0) (relu_input i).

Definition check_pair (known : nat -> option bounds) (p : excess_pair) :=
  let (a, b, mu, r) := p in
  if N.ltb (N.div2 (N.max a b)) (N.of_nat (m + length (Exact.nodes G))) then
    match known (node_of a), known (node_of b) with
    | Some ya, Some yb =>
      Rat.leb Rat.zero mu && Rat.leb Rat.zero r &&
      Rat.leb (snd (excess_bounds ya (N.odd a))) Rat.zero &&
      Rat.leb (snd (excess_bounds yb (N.odd b))) (Rat.mul r (fst (excess_bounds ya (negb (N.odd a)))))
    | _, _ => false
    end
  else false.

Definition check_pairs (ps : list excess_pair) :=
  forallb (check_pair (tabulated (table_size ps) input_bounds)) ps.

Variables (x d d0 : vector).
Hypotheses (d_fits : length d = m) (d0_fits : length d0 = m).
Hypothesis same_length : length x = length (reals c).
Hypothesis enclosed : forall f, within (eval_bounds f c s0) (signal_under G (reals c) d0 f).
Let e := minus x (reals c).
Let ds := minus (outputs_under G x d) (outputs_under G (reals c) d0).

Lemma input_bounds_correct i b : input_bounds i = Some b -> exists y y0,
  within b y0 /\ forall side, excess e ds i side = excess_at y side - excess_at y0 side.
Proof.
  unfold input_bounds, excess, excess_at, e, ds. destruct relu_input as [y|] eqn:Input; [|easy].
  intros [= <-]. exists (signal_under G x d y), (signal_under G (reals c) d0 y).
  split; [apply enclosed|]. intros side.
  rewrite nth_minus, !(relu_input_correct _ _ _ _ Input) by (try apply outputs_length; congruence).
  rewrite <- signal_minus by congruence. destruct side; lra.
Qed.

Lemma check_pair_correct n a b mu r : check_pair (tabulated n input_bounds) (Pair a b mu r) = true ->
  0 <= real mu /\ 0 <= pair_product e ds a b r.
Proof.
  unfold check_pair, pair_product. rewrite !tabulated_correct. destruct N.ltb; [|easy].
  destruct (input_bounds (node_of a)) as [ba|] eqn:A; [|easy].
  destruct (input_bounds (node_of b)) as [bb|] eqn:B; [|easy].
  apply input_bounds_correct in A as (y & y0 & Y & A). apply input_bounds_correct in B as (u & u0 & U & B).
  rewrite !A, B. intros Tests. to_reals. split; [assumption|].
  destruct (excess_bounds_correct _ _ (N.odd a) Y), (excess_bounds_correct _ _ (negb (N.odd a)) Y),
    (excess_bounds_correct _ _ (N.odd b) U).
  pose proof (excess_at_nonnegative y0 (N.odd a)).
  apply changes_obey; auto using excess_at_nonnegative, partners; nra.
Qed.

Lemma check_pairs_correct ps : check_pairs ps = true -> 0 <= pair_supply ps e ds.
Proof.
  unfold check_pairs. generalize (table_size ps). intros n.
  induction ps as [|[a b mu r] ps IH]; cbn [forallb pair_supply]; [lra|].
  intros [[Mu Own]%check_pair_correct Rest%IH]%andb_prop. nra.
Qed.
End Center.

(** ** The supply as a quadratic form *)

Context {A : arithmetic}.
Variables (X rows : list (row A)).

Definition excess_row (over_input : bool) (i : nat) :=
  let own := nth i rows Nil in
  match relu_input i with
  | Some y => if over_input then add_scaled minus_one (linear_row X y rows) own else own
  | None => own
  end.

(** Minus [weight] times the supply. *)
Definition pair_facts (weight : bigQ) (ps : list excess_pair) :=
  let over_zero := tabulated (table_size ps) (excess_row false) in
  let over_input := tabulated (table_size ps) (excess_row true) in
  let known k (side : bool) := if side then over_input (node_of k) else over_zero (node_of k) in
  let factor := Rat.neg (Rat.mul Rat.two weight) in
  map (fun '(Pair a b mu r) => product (Rat.mul factor mu) (known a (N.odd a))
         (add_scaled (Rat.neg r) (known a (negb (N.odd a))) (known b (N.odd b)))) ps.

Variables (z e ds : vector).
Hypothesis X_correct : all_give X z e.
Hypothesis rows_correct : all_give rows z ds.

Lemma excess_row_correct i (side : bool) :
  gives (if side then excess_row true i else excess_row false i) z (excess e ds i side).
Proof.
  assert (Own : gives (nth i rows Nil) z (nth i ds 0)).
  { clear - rows_correct. revert i. induction rows_correct; intros [|i]; simpl; auto. }
  unfold excess_row, excess. destruct relu_input, side; try (apply (gives_eq _ _ _ _ Own); lra).
  eapply gives_eq; [apply add_scaled_correct; eauto using linear_row_correct|].
  unfold minus_one. to_reals. lra.
Qed.

Lemma pair_facts_correct weight ps :
  sums (pair_facts weight ps) z (- real weight * pair_supply ps e ds).
Proof.
  unfold pair_facts. cbv zeta. generalize (table_size ps). intros n.
  induction ps as [|[a b mu r] ps IH]; [simpl; lra|]. cbn [map pair_supply]. rewrite !tabulated_correct.
  eapply sums_eq.
  { apply sums_product; [| apply add_scaled_correct | exact IH]; apply excess_row_correct. }
  unfold pair_product. to_reals. lra.
Qed.
End Pairs.

(** ** The matrix inequality that makes V fall *)

Definition deviations_of (G : Exact.graph) (w : witness) :=
  deviations (Exact.disturbance_ranges G) (multipliers w).

(** The witness's splits with these multipliers, of which the first are the disturbances'. *)
Definition splits_with (G : Exact.graph) (w : witness) (ms : list bigQ) :=
  map real_split (splits_of (sectors w) (skipn (length (deviations_of G w)) ms) (H_rows w)).

Definition check_lmi (G : Exact.graph) P (w : witness) :=
  check_supplied (deviations_of G w) G (sectors w) (multipliers w) (H_rows w) (fun A X ds =>
    form (rate0 w) P X ++ form minus_one P (change_rows X (Exact.next G) ds) ++
    pair_facts G X ds Rat.one (pairs w)).

Lemma check_lmi_correct (G : Exact.graph) P w moved : check_lmi G P w = true ->
  dominated (reals (deviations_of G w)) moved ->
  let push := real (supplied (deviations_of G w) (multipliers w)) in
  nonnegative (multipliers w) = true /\ 0 <= push /\
  lmi_with (pair_supply G (pairs w)) moved push G (splits_with G w (multipliers w))
           (real_matrix P) (real (rate0 w)).
Proof.
  intros H Near.
  apply (check_supplied_correct _ _ _ _ _ _ _ (fun e => real (rate0 w) * quadratic (real_matrix P) e) _ H Near).
  intros. eapply sums_eq.
  - apply sums_app; [|apply sums_app]; [apply form_correct .. | apply pair_facts_correct];
      eauto using change_rows_correct.
  - unfold minus_one. to_reals. simpl. lra.
Qed.
