(** * Condition 8: the H2 bound

    The linearised neurons obey their sectors' facts, so the matrix inequality
    makes P2 an upper bound on the observability Gramian. *)

From Certified Require Export Guards.

(** ** Slopes at the centre *)

Definition check_slope (a : activation) (b : bounds) (s : sector) :=
  let m := sector_slope s in
  let m' := Rat.sub m (theta s) in
  match knots s, ybar s, slopes_on a b with
  | [], None, Some d => Rat.leb (Rat.min m m') (fst d) && Rat.leb (snd d) (Rat.max m m')
  | _, _, _ => false
  end.

Definition slope_in (s : sector) (k : R) :=
  knots s = [] /\ exists t, 0 <= t * (1 - t) /\ real (sector_slope s) - k = real (theta s) * t.

Lemma check_slope_correct a b s y : check_slope a b s = true -> within b y ->
  exists k, derivable_pt_lim (sigma a) y k /\ slope_in s k.
Proof.
  unfold check_slope, slope_in. cbv zeta.
  destruct (knots s), (ybar s); try easy. destruct slopes_on as [d|] eqn:D; [|easy].
  intros [Lo Hi]%andb_prop Y. destruct (slopes_on_correct _ _ _ _ D Y) as (k & ? & []).
  exists k. do 2 (split; auto). apply fraction_of. to_reals. revert Lo Hi. by_cases; lra.
Qed.

Fixpoint check_slopes ns (ys : list bounds) ss :=
  match ns, ys, ss with
  | [], [], [] => true
  | n :: ns, y :: ys, s :: ss => check_slope (Exact.kind n) y s && check_slopes ns ys ss
  | _, _, _ => false
  end.

Lemma check_slopes_correct ns : forall bs ss ys,
  check_slopes ns bs ss = true -> Forall2 within bs ys -> exists slopes,
  Forall2 (fun n_y => derivable_pt_lim (sigma (kind (fst n_y))) (snd n_y))
          (combine (map real_neuron ns) ys) slopes /\
  Forall2 slope_in ss slopes.
Proof.
  induction ns as [|n ns IH]; intros [|b bs] [|s ss] ys; try easy.
  - exists []. simpl; auto.
  - intros [C Cs]%andb_prop Y. inversion_clear Y as [|? y ? ys' Y0 Ys].
    destruct (check_slope_correct _ _ _ _ C Y0) as (k & ? & ?).
    destruct (IH _ _ _ Cs Ys) as (ks & ? & ?). exists (k :: ks). simpl; auto.
Qed.

(** ** The linearised loop dissipates *)

Lemma slope_obeys s k ms e v : slope_in s k -> nonnegative ms = true ->
  obeys (real_split (sector_slope s, terms_of (theta s) (knots s) ms [])) e v (k * v).
Proof.
  intros (-> & t & T & K) M%nonnegative_hd. simpl. unfold obeys, response.
  assert (0 <= t * (1 - t) * (v * v)) by (apply Rmult_le_pos; nra).
  replace k with (real (sector_slope s) - real (theta s) * t) by lra.
  destruct Rat.is_zero eqn:Z; to_reals; [exists [] | exists [t * v]]; simpl;
    rewrite ?Z; repeat split; nra.
Qed.

Lemma linear_realised e ss slopes : Forall2 slope_in ss slopes ->
  forall ns ms ds, nonnegative ms = true -> exists w,
  let z := sweep ns (map real_split (splits_of ss ms [])) e ds w in
  fst z = fold_left (fun s n_k => s ++ [snd n_k * linear (input (fst n_k)) e s])
                    (combine ns slopes) ds /\ 0 <= snd z.
Proof.
  induction 1 as [|s k ss ks K _ IH]; intros [|n ns] ms ds M;
    try (exists []; simpl; split; auto; lra).
  cbn [splits_of map sweep combine fold_left fst snd]. rewrite skipn_nil.
  set (ts := terms_of _ _ _ _). set (v := linear _ e ds).
  destruct (IH ns _ (ds ++ [k * v]) (nonnegative_skipn (length ts) _ M)) as (rest & D & Q).
  destruct (obeys_prefix _ _ _ _ (slope_obeys s k ms e v K M) rest) as (w & R & W & Rest).
  exists w. fold ts in R, W, Rest. rewrite R, Rest. split; [exact D | lra].
Qed.

Lemma energy_telescopes (f : vector -> vector) (cost W : vector -> R) (ok : vector -> Prop) x N :
  (forall x, ok x -> ok (f x) /\ 0 <= W x /\ cost x + W (f x) <= W x) -> ok x ->
  sum N (fun k => cost (Nat.iter k f x)) <= W x.
Proof.
  intros H X. enough (ok (Nat.iter N f x) /\
    sum N (fun k => cost (Nat.iter k f x)) + W (Nat.iter N f x) <= W x) as [O%H S] by lra.
  induction N as [|N [O%H IH]]; simpl; split; try tauto; lra.
Qed.

Lemma sum_le n f g : (forall i, (i < n)%nat -> f i <= g i) -> sum n f <= sum n g.
Proof. induction n; simpl; intros; [lra | apply Rplus_le_compat; auto]. Qed.

Fixpoint trace (n : nat) (P : list (list bigQ)) :=
  match n with O => Rat.zero | S i => Rat.add (trace i P) (nth i (nth i P []) Rat.zero) end.

Lemma real_trace n m P : real (trace m P) = sum m (fun i => quadratic (real_matrix P) (basis n i)).
Proof.
  induction m as [|i IH]; simpl; to_reals; auto. rewrite IH. f_equal.
  unfold quadratic, apply, real_matrix. rewrite dot_basis, map_map.
  rewrite (map_nth (fun row => dot (reals row) (basis n i)) P [] i : nth i _ 0 = _).
  rewrite dot_comm, dot_basis, <- real_zero. symmetry. apply map_nth.
Qed.

Definition check_h2 (L : Exact.loop) c Z delta P2 ss ms :=
  let n := states L in
  has_size n c && forallb (has_size n) Z && Rat.leb (trace n P2) delta &&
  definite_matrix n P2 &&
  match neuron_bounds L c with
  | Some at_c => check_slopes (Exact.neurons L) (fst at_c) ss
  | None => false
  end &&
  check_dissipation L ss ms [] (fun A X ds =>
    let z := mixes Z X in
    form Rat.one P2 X ++ form minus_one P2 (advance_rows X L ds) ++ inner minus_one z z).

Theorem check_h2_correct L c Z delta P2 ss ms : check_h2 L c Z delta P2 ss ms = true ->
  h2_bounded L (reals c) (real_matrix Z) (real delta).
Proof.
  intros [[[[_ T]%andb_prop P]%andb_prop S]%andb_prop D]%andb_prop.
  apply definite_matrix_correct, definite_semidefinite in P. apply leb_correct in T.
  destruct neuron_bounds as [at_c|] eqn:C; [|discriminate S].
  destruct (check_slopes_correct _ _ _ _ S (input_bounds_correct _ _ _ C)) as (slopes & At & In).
  pose (cost e := let z := apply (real_matrix Z) e in dot z z).
  apply check_dissipation_correct with (budget := quadratic (real_matrix P2))
    (cost := fun e ds => cost e + quadratic (real_matrix P2) (advance L e ds)) in D as [M D].
  2: { intros. eapply sums_eq.
       - repeat apply sums_app; [apply form_correct .. | apply inner_correct];
           eauto using advance_rows_correct, mixes_correct.
       - unfold minus_one, cost. to_reals. lra. }
  exists slopes. split; [exact At|]. intros N. eapply Rle_trans; [|exact T].
  rewrite states_correct, (real_trace (states L)). apply sum_le. intros i I.
  apply (energy_telescopes _ cost _ (is_state L)).
  - intros e E. split; [apply length_map|]. split; [apply P; now rewrite <- states_correct|].
    destruct (linear_realised e _ _ In (neurons L) ms [] M) as (w & F & Q).
    specialize (D e w E). cbv zeta in D. rewrite F in D. unfold linearised, advance in *. lra.
  - unfold is_state, basis. rewrite states_correct, length_app. simpl.
    rewrite !repeat_length. lia.
Qed.
