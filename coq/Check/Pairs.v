(** * Condition 3: pairs of excesses

    A relu's output exceeds both 0 and its input. Excess 2 i is the first of these
    for node i, and 2 i + 1 the second. One that is 0 at the center never falls below
    its value there, so the product of two such changes is a fact for all states. *)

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

(** The operand of node i, if that is a relu. *)
Definition relu_input (i : nat) :=
  match nth_error (Exact.nodes G) i with
  | Some (Apply Relu y) => Some (Exact.row (Exact.on_x y) (firstn i (Exact.on_s y)) (Exact.offset y))
  | _ => None
  end.

Lemma relu_input_correct i y x : relu_input i = Some y ->
  nth i (outputs G x) 0 = Rmax 0 (signal G x y).
Proof.
  unfold relu_input. destruct nth_error as [[f u|]|] eqn:Node; try easy.
  destruct f; try easy. intros [= <-].
  apply (map_nth_error (map_node real_affine)) in Node.
  destruct (output_of x _ _ _ [] Node) as (before & later & Length & All). simpl in Length. subst i.
  unfold signal. replace (outputs G x) with (fire x before (Apply Relu (real_affine u)) ++ later) by easy.
  unfold fire. rewrite <- app_assoc. cbn [app]. rewrite nth_middle.
  unfold node_value, eval, linear. cbn [real_affine on_s Exact.on_s]. unfold reals.
  now rewrite <- firstn_map, dot_firstn.
Qed.

(** What an excess takes from its node's output. *)
Definition subtracted (k : nat) := if Nat.odd k then relu_input (Nat.div2 k) else None.

(** The change of an excess, for changes e of the state and ds of the outputs. *)
Definition excess (e ds : vector) (k : nat) :=
  nth (Nat.div2 k) ds 0 - match subtracted k with Some y => linear y e ds | None => 0 end.

Fixpoint pair_supply (ps : list excess_pair) (e ds : vector) :=
  match ps with
  | [] => 0
  | Pair a b mu :: ps =>
    2 * real mu * excess e ds (N.to_nat a) * excess e ds (N.to_nat b) + pair_supply ps e ds
  end.

(** ** The supply is never negative *)

Section Center.
Variables (c : list bigQ) (s0 : list bounds).

Definition vanishes (k : nat) :=
  match relu_input (Nat.div2 k) with
  | Some y => let y0 := eval_bounds y c s0 in
              if Nat.odd k then Rat.leb Rat.zero (fst y0) else Rat.leb (snd y0) Rat.zero
  | None => false
  end.

Definition excess_count (ps : list excess_pair) :=
  match ps with [] => O | _ => (2 * length (Exact.nodes G))%nat end.

Definition check_pairs (ps : list excess_pair) :=
  let known := tabulated (excess_count ps) vanishes in
  let is_signed k := if N.ltb k (N.of_nat (excess_count ps)) then known (N.to_nat k) else false in
  forallb (fun '(Pair a b mu) => Rat.leb Rat.zero mu && is_signed a && is_signed b) ps.

Variable x : vector.
Hypothesis same_length : length x = length (reals c).
Hypothesis enclosed : forall f, within (eval_bounds f c s0) (signal G (reals c) f).
Let e := minus x (reals c).
Let ds := minus (outputs G x) (outputs G (reals c)).

Lemma vanishes_correct k : vanishes k = true -> 0 <= excess e ds k.
Proof.
  unfold vanishes, excess, subtracted, e, ds. destruct relu_input as [y|] eqn:Input; [|easy].
  rewrite nth_minus, !(relu_input_correct _ _ _ Input) by apply outputs_length.
  generalize (enclosed y). generalize (eval_bounds y c s0). unfold within. intros y0 Y0.
  destruct (Nat.odd k); intros Side; [rewrite <- signal_minus by exact same_length|];
    to_reals; by_cases; lra.
Qed.

Lemma check_pairs_correct ps : check_pairs ps = true -> 0 <= pair_supply ps e ds.
Proof.
  unfold check_pairs. cbv zeta. generalize (excess_count ps). intros n.
  induction ps as [|[a b mu] ps IH]; cbn [forallb pair_supply]; [lra|].
  rewrite !tabulated_correct. intros [[[Mu A]%andb_prop B]%andb_prop Rest%IH]%andb_prop.
  destruct (N.ltb a); [|easy]. destruct (N.ltb b); [|easy].
  apply vanishes_correct in A, B. to_reals.
  apply Rplus_le_le_0_compat; [|exact Rest]. repeat apply Rmult_le_pos; auto; lra.
Qed.
End Center.

(** ** The supply as a quadratic form *)

Context {A : arithmetic}.
Variables (X rows : list (row A)).

Definition excess_row (k : nat) :=
  let own := nth (Nat.div2 k) rows Nil in
  match subtracted k with Some y => add_scaled minus_one (linear_row X y rows) own | None => own end.

(** Minus [weight] times the supply. *)
Definition pair_facts (weight : bigQ) (ps : list excess_pair) :=
  let known := tabulated (excess_count ps) excess_row in
  let factor := Rat.neg (Rat.mul Rat.two weight) in
  map (fun '(Pair a b mu) => product (Rat.mul factor mu) (known (N.to_nat a)) (known (N.to_nat b))) ps.

Variables (z e ds : vector).
Hypothesis X_correct : all_give X z e.
Hypothesis rows_correct : all_give rows z ds.

Lemma excess_row_correct k : gives (excess_row k) z (excess e ds k).
Proof.
  assert (Own : forall i, gives (nth i rows Nil) z (nth i ds 0)).
  { clear - rows_correct. induction rows_correct; intros [|i]; simpl; auto. }
  unfold excess_row, excess. destruct subtracted; [|eapply gives_eq; [apply Own | lra]].
  eapply gives_eq; [apply add_scaled_correct; eauto using linear_row_correct|].
  unfold minus_one. to_reals. lra.
Qed.

Lemma pair_facts_correct weight ps :
  sums (pair_facts weight ps) z (- real weight * pair_supply ps e ds).
Proof.
  unfold pair_facts. cbv zeta. generalize (excess_count ps). intros n.
  induction ps as [|[a b mu] ps IH]; [simpl; lra|]. cbn [map pair_supply]. rewrite !tabulated_correct.
  eapply sums_eq; [apply sums_product; [apply excess_row_correct .. | exact IH]|]. to_reals. lra.
Qed.
End Pairs.

(** ** The matrix inequality that makes V fall *)

Definition check_lmi (G : Exact.graph) P (w : witness) :=
  check_dissipation G (sectors w) (multipliers w) (H_rows w) (fun A X ds =>
    form (rate0 w) P X ++ form minus_one P (change_rows X (Exact.next G) ds) ++
    pair_facts G X ds Rat.one (pairs w)).

Lemma check_lmi_correct (G : Exact.graph) P w : check_lmi G P w = true ->
  nonnegative (multipliers w) = true /\
  lmi_with (pair_supply G (pairs w)) G (map real_split (splits_of (sectors w) (multipliers w) (H_rows w)))
           (real_matrix P) (real (rate0 w)).
Proof.
  intros H. apply (check_dissipation_correct _ _ _ _ _ _ _ H). intros. eapply sums_eq.
  - apply sums_app; [|apply sums_app]; [apply form_correct .. | apply pair_facts_correct];
      eauto using change_rows_correct.
  - unfold minus_one. to_reals. simpl. lra.
Qed.
