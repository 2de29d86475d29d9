(** * Condition 8: the H2 bound

    The linearised neurons obey their sectors' facts, so the matrix inequality
    makes P2 an upper bound on the observability Gramian. *)

From Certified Require Export Guards.

(** ** Slopes at the centre *)

Definition clear_of (b : bounds) (h : hinge) :=
  match acts h with
  | Whole => true
  | _ => Rat.ltb (corner h) (fst b) || Rat.ltb (snd b) (corner h)
  end.

Lemma hinge_derivative b h k y : clear_of b h = true ->
  hinge_slope (fst b) (Some (snd b)) h = Some k -> within b y ->
  derivable_pt_lim (hinge_value h) y (real k).
Proof.
  intros C K [Y1 Y2] eps E. unfold clear_of, hinge_slope, hinge_value, ends_by in *.
  assert (Exact : forall d t, t <> 0 -> d = real k * t -> Rabs (d / t - real k) < eps).
  { intros d t T ->. replace (_ - _) with 0 by (field; auto). now rewrite Rabs_R0. }
  destruct (acts h).
  { exists (mkposreal 1 Rlt_0_1). intros t T _. injection K as <-. apply Exact; auto; lra. }
  all: assert (D : 0 < Rabs (y - real (corner h)))
    by (apply orb_prop in C as [C|C]; to_reals; by_cases; lra).
  all: exists (mkposreal _ D); simpl; intros t T Small; apply Exact; auto; clear Exact.
  all: destruct (leb_spec (corner h) (fst b));
    [|destruct (leb_spec (snd b) (corner h)); [|easy]]; injection K as <-; to_reals.
  all: revert Small D; by_cases; intros; lra.
Qed.

Lemma broken_derivative b hs y : forall k, forallb (clear_of b) hs = true ->
  broken_slope (fst b) (Some (snd b)) hs = Some k -> within b y ->
  derivable_pt_lim (broken hs) y (real k).
Proof.
  induction hs as [|h hs IH]; intros k; cbn [forallb broken_slope].
  - intros _ [= <-] _. to_reals. apply (derivable_pt_lim_const 0).
  - intros [C Cs]%andb_prop. destruct hinge_slope eqn:K, broken_slope; try easy.
    intros [= <-] Y. to_reals.
    apply (derivable_pt_lim_plus (hinge_value h) (broken hs)); eauto using hinge_derivative.
Qed.

Definition check_slope (a : activation) (b : bounds) (s : sector) :=
  let m := sector_slope s in
  let m' := Rat.sub m (theta s) in
  let nearest := Rat.max Rat.zero (Rat.max (fst b) (Rat.neg (snd b))) in
  match knots s, ybar s, broken_slope (fst b) (Some (snd b)) (kinks a) with
  | [], None, Some k =>
    forallb (clear_of b) (kinks a) &&
    Rat.leb (Rat.min m m') (Rat.add k (fst (slope_bounds precise a (magnitude b)))) &&
    Rat.leb (Rat.add k (snd (slope_bounds precise a nearest))) (Rat.max m m')
  | _, _, _ => false
  end.

Definition slope_in (s : sector) (k : R) :=
  knots s = [] /\ exists t, 0 <= t * (1 - t) /\ real (sector_slope s) - k = real (theta s) * t.

Lemma check_slope_correct a b s y : check_slope a b s = true -> within b y ->
  exists k, derivable_pt_lim (sigma a) y k /\ slope_in s k.
Proof.
  unfold check_slope, slope_in. generalize precise; intros A. cbv zeta.
  set (nearest := Rat.max Rat.zero _).
  destruct (knots s), (ybar s); try easy. destruct broken_slope as [k|] eqn:K; [|easy].
  intros [[C Lo]%andb_prop Hi]%andb_prop Y. exists (0 + smooth' a y + real k). split.
  - eapply derivable_pt_lim_ext; [intros; symmetry; apply sigma_parts|].
    apply derivable_pt_lim_plus; [|eauto using broken_derivative].
    apply derivable_pt_lim_plus; [apply derivable_pt_lim_const | apply smooth_derivative].
  - split; auto. apply fraction_of.
    destruct (slope_bounds_correct A a (magnitude b)) as [Far _].
    destruct (slope_bounds_correct A a nearest) as [_ Near].
    pose proof (smooth'_falls a _ _ (conj (Rabs_pos y) (magnitude_correct _ _ Y))) as F.
    assert (N : smooth' a (Rabs y) <= smooth' a (real nearest)).
    { apply smooth'_falls. destruct Y. unfold nearest. rewrite !real_max, real_neg, real_zero.
      split; [apply Rmax_l | repeat apply Rmax_lub; by_cases; lra]. }
    rewrite smooth'_abs in *. clearbody nearest. to_reals. revert Lo Hi. by_cases; lra.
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
  check_slopes (Exact.neurons L) (fst (neuron_bounds L c)) ss &&
  check_dissipation L ss ms [] (fun A X ds =>
    let z := mixes Z X in
    form Rat.one P2 X ++ form minus_one P2 (advance_rows X L ds) ++ inner minus_one z z).

Theorem check_h2_correct L c Z delta P2 ss ms : check_h2 L c Z delta P2 ss ms = true ->
  h2_bounded L (reals c) (real_matrix Z) (real delta).
Proof.
  intros [[[[_ T]%andb_prop P]%andb_prop S]%andb_prop D]%andb_prop.
  apply definite_matrix_correct, definite_semidefinite in P. apply leb_correct in T.
  destruct (check_slopes_correct _ _ _ _ S (input_bounds_correct L c)) as (slopes & At & In).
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
