(** * Condition 4 for a ybar: no operand moves further

    Node by node, two things are known of a change of output: a bound on it (its
    move), and an [estimate] g e + h eps, where each eps is what the middle slopes
    of one node's sectors leave out. Either may prove a later operand's ybar. *)

From Certified Require Export Extents.

Definition around (m : bigQ) : bounds := (Rat.neg m, m).

Lemma around_correct m d : Rabs d <= real m -> within (around m) d.
Proof. unfold within; simpl. to_reals. apply Rabs_between. Qed.

(** ** Moves *)

Definition move_by_slope (a : activation) (reach : option bigQ) :=
  match lipschitz a, reach with Some l, Some b => Some (Rat.mul l b) | _, _ => None end.

Definition move_by_range (a : activation) (s0 : bounds) :=
  option_map (fun r : bounds => Rat.max (Rat.sub (snd r) (fst s0)) (Rat.sub (snd s0) (fst r)))
             (activation_range a).

Definition move_of a reach s0 :=
  match move_by_slope a reach, move_by_range a s0 with
  | Some p, Some q => Some (Rat.min p q)
  | None, m | m, None => m
  end.

Lemma move_of_correct a reach s0 y0 y : in_reach reach (y - y0) -> within s0 (sigma a y0) ->
  in_reach (move_of a reach s0) (sigma a y - sigma a y0).
Proof.
  intros Reach Center. set (d := sigma a y - sigma a y0).
  assert (Slope : in_reach (move_by_slope a reach) d).
  { unfold move_by_slope. destruct lipschitz as [l|] eqn:L, reach; try easy. simpl in *. to_reals.
    eapply Rle_trans; [exact (lipschitz_correct _ _ _ _ L)|].
    apply Rmult_le_compat_l; eauto using lipschitz_nonnegative. }
  assert (Range : in_reach (move_by_range a s0) d).
  { unfold move_by_range. pose proof (activation_range_correct a y) as Inside.
    destruct activation_range; [|easy]. unfold d. simpl in *. unfold within in *. to_reals.
    by_cases; lra. }
  unfold move_of. destruct move_by_slope, move_by_range; auto.
  simpl in *. to_reals. now apply Rmin_glb.
Qed.

(** ** What the middle slope leaves out *)

Definition middle_slope (s : sector) := Rat.sub (sector_slope s) (Rat.div (theta s) Rat.two).

(** How far into the knot's dead zone a reach of r goes. *)
Definition overshoot (y0 : bounds) (r : bigQ) (k : knot) :=
  Rat.max Rat.zero (Rat.max
    match low k with Some l => Rat.sub r (Rat.sub (fst y0) l) | None => Rat.zero end
    match high k with Some h => Rat.sub r (Rat.sub h (snd y0)) | None => Rat.zero end).

Fixpoint overshoots y0 r ks :=
  match ks with
  | [] => Rat.zero
  | k :: ks => Rat.add (Rat.mul (Rat.abs (knot_gain k)) (overshoot y0 r k)) (overshoots y0 r ks)
  end.

Definition contains (y0 : bounds) (k : knot) :=
  match low k with Some l => Rat.leb l (fst y0) | None => true end &&
  match high k with Some h => Rat.leb (snd y0) h | None => true end.

Lemma overshoots_correct b r y0 y ks : within b y0 -> Rabs (y - y0) <= real r ->
  forallb (contains b) ks = true ->
  let dz := broken (flat_map knot_hinges ks) in Rabs (dz y - dz y0) <= real (overshoots b r ks).
Proof.
  intros Center Reach%Rabs_between. induction ks as [|k ks IH]; simpl.
  { intros _. to_reals. by_cases; lra. }
  intros [Contains Rest%IH]%andb_prop.
  rewrite !broken_app, !broken_knot, real_add, real_mul, real_abs.
  assert (One : Rabs (dead_zone k y - dead_zone k y0) <= real (overshoot b r k)).
  { clear Rest IH. unfold dead_zone, overshoot, contains, within in *. apply Rabs_between.
    destruct (low k), (high k); to_reals; by_cases; lra. }
  apply (Rmult_le_compat_l _ _ _ (Rabs_pos (real (knot_gain k)))) in One.
  rewrite <- Rabs_mult in One. apply Rabs_between in One, Rest. apply Rabs_between. lra.
Qed.

Definition error_of (y0 : bounds) (s : sector) : option bigQ :=
  match ybar s, knots s with
  | Some r, ks => if forallb (contains y0) ks then
      Some (Rat.add (Rat.mul (Rat.div (Rat.abs (theta s)) Rat.two) r) (overshoots y0 r ks))
    else None
  | None, [] => if Rat.is_zero (theta s) then Some Rat.zero else None
  | None, _ => None
  end.

Lemma error_of_correct b s y0 y p : within b y0 -> in_reach (ybar s) (y - y0) ->
  0 <= p * (y - y0 - p) ->
  in_reach (error_of b s)
    (real (sector_slope s) * (y - y0) - (dead_zones s y - dead_zones s y0) - real (theta s) * p
     - real (middle_slope s) * (y - y0)).
Proof.
  unfold error_of, middle_slope, dead_zones. intros Center Reach Between. destruct (ybar s) as [r|].
  - destruct forallb eqn:Contains; [|easy]. simpl in *.
    pose proof (overshoots_correct _ _ _ _ _ Center Reach Contains) as Knots. cbv zeta in Knots.
    assert (Band : Rabs ((y - y0) / 2 - p) <= real r / 2).
    { apply Rabs_between in Reach. apply Rabs_between. split; nra. }
    apply (Rmult_le_compat_l _ _ _ (Rabs_pos (real (theta s)))) in Band.
    rewrite <- Rabs_mult in Band. apply Rabs_between in Band, Knots. apply Rabs_between.
    to_reals. lra.
  - destruct (knots s); [|easy]. destruct Rat.is_zero eqn:Flat; [|easy]. simpl. to_reals.
    rewrite Flat. apply Rabs_between. lra.
Qed.

Lemma factor_error b s y0 y k : within b y0 -> in_reach (ybar s) (y - y0) -> slope_in s k ->
  in_reach (error_of b s) (k * (y - y0) - real (middle_slope s) * (y - y0)).
Proof.
  intros Center Reach (Plain & Between).
  destruct (fraction_of (real (theta s)) 1 (real (sector_slope s) - k)) as (t & T & K).
  { unfold least_slope, most_slope in Between. to_reals. revert Between. by_cases; lra. }
  assert (Square : 0 <= t * (1 - t) * ((y - y0) * (y - y0)))
    by (apply Rmult_le_pos; [lra | apply Rle_0_sqr]).
  replace (k * (y - y0)) with (real (sector_slope s) * (y - y0)
    - (dead_zones s y - dead_zones s y0) - real (theta s) * (t * (y - y0))).
  - apply error_of_correct; auto. lra.
  - unfold dead_zones. rewrite Plain.
    replace k with (real (sector_slope s) - real (theta s) * t) by lra.
    simpl. lra.
Qed.

(** ** Estimates *)

Section Reaches.
Context {A : arithmetic}.
Variables (test : guard) (row_test : row A -> bigQ -> bool).

(** g and h. The latest node's eps comes first. *)
Definition estimate := option (row A * row A).
Definition no_change : estimate := Some (Nil, Nil).

(** k u + rest *)
Definition add_estimate (k : bigQ) (u rest : estimate) : estimate :=
  if Rat.is_zero k then rest else
  match u, rest with
  | Some (g, h), Some (g', h') => let k := embed A k in Some (axpy k g g', axpy k h h')
  | _, _ => None
  end.

Fixpoint mix_estimates (ks : list bigQ) (us : list estimate) (rest : estimate) :=
  match ks, us with
  | k :: ks, u :: us => mix_estimates ks us (add_estimate k u rest)
  | _, _ => rest
  end.

Record known := Known
  { moves : list (option bounds); estimates : list estimate; errors : list (number A) }.

Definition nothing_known := Known [] [] [].

(** Only an operand whose sector has an error needs one. *)
Definition operand_estimate (K : known) (f : Exact.affine) (error : option bigQ) : estimate :=
  if error then mix_estimates (Exact.on_s f) (estimates K) (Some (row_of (Exact.on_x f), Nil))
  else None.

Definition by_estimate K (u : estimate) (b : bigQ) :=
  match u with
  | Some (g, h) =>
    passes (bounds_of A (value_on h (errors K)))
           (fun d => row_test g (Rat.sub b (magnitude d)))
  | None => false
  end.

Definition by_moves K (f : Exact.affine) (b : bigQ) :=
  passes (dot_partial (Exact.on_s f) (moves K))
         (fun d => test (Exact.on_x f) (Rat.sub b (magnitude d))).

Definition check_reach K f u (reach : option bigQ) :=
  match reach with Some b => by_estimate K u b or_else by_moves K f b | None => true end.

Definition with_older (u : estimate) : estimate := option_map (fun u => (fst u, Skip (snd u))) u.

Definition with_node K (move : option bigQ) (u : estimate) (error : bigQ) :=
  let own h := if Rat.is_zero error then Skip h else Cons (embed A Rat.one) h in
  Known (moves K ++ [option_map around move])
        (map with_older (estimates K) ++ [option_map (fun u => (fst u, own (snd u))) u])
        (interval_of A (around error) :: errors K).

(** A node with no bound on its error has no slopes, and its eps is its whole move. *)
Definition learn K (move : option bigQ) (u : estimate) (error : option bigQ) :=
  match error, move with
  | Some m, _ => with_node K move u m
  | None, Some m => with_node K move no_change m
  | None, None => with_node K move None Rat.zero
  end.

(** A disturbance has no slopes, and its eps is its whole change. *)
Definition with_disturbances := fold_left (fun K r => with_node K (Some r) no_change r).

Definition both (p q : option bigQ) :=
  match p, q with Some p, Some q => Some (Rat.add p q) | _, _ => None end.

(** [ys] encloses the operands at the center, and [outs] the outputs. *)
Fixpoint check_reaches ns (ys outs : list bounds) ss (K : known) :=
  match ns, ys, outs, ss with
  | [], _, _, _ => true
  | Apply f y :: ns, y0 :: ys, s0 :: outs, s :: ss =>
    let error := error_of y0 s in
    let u := operand_estimate K y error in
    check_reach K y u (ybar s) && check_reaches ns ys outs ss
      (learn K (move_of f (ybar s) s0) (add_estimate (middle_slope s) u no_change) error)
  | Multiply a b :: ns, a0 :: b0 :: ys, _ :: outs, sa :: sb :: ss =>
    let u := operand_estimate K a (error_of a0 sa) in
    let v := operand_estimate K b (error_of b0 sb) in
    let sum := add_estimate (middle_slope sa) u (add_estimate (middle_slope sb) v no_change) in
    check_reach K a u (ybar sa) && check_reach K b v (ybar sb) &&
    check_reaches ns ys outs ss (learn K None sum (both (error_of a0 sa) (error_of b0 sb)))
  | _, _, _, _ => false
  end.

Variables (x c : vector).
Hypothesis same_length : length x = length c.
Let e := minus x c.
Hypotheses (test_sound : sound_at test e) (row_test_sound : rows_sound_at row_test e).

Definition estimated (eps : vector) (u : estimate) (d : R) :=
  match u with
  | Some (g, h) => exists p q, gives g e p /\ gives h eps q /\ d = p + q
  | None => True
  end.

Lemma estimated_eq eps u d d' : estimated eps u d -> d = d' -> estimated eps u d'.
Proof. now intros ? <-. Qed.

Lemma no_change_correct eps : estimated eps no_change 0.
Proof. exists 0, 0. simpl. lra. Qed.

Lemma add_estimate_correct eps k u rest d t : estimated eps u d -> estimated eps rest t ->
  estimated eps (add_estimate k u rest) (real k * d + t).
Proof.
  unfold add_estimate. intros U Rest. destruct Rat.is_zero eqn:Zero.
  { to_reals. now rewrite Zero, Rmult_0_l, Rplus_0_l. }
  destruct u as [[g h]|], rest as [[g' h']|]; try easy.
  destruct U as (p & q & P & Q & ->), Rest as (p' & q' & P' & Q' & ->).
  exists (real k * p + p'), (real k * q + q'). repeat split; auto using axpy_correct with holds.
  lra.
Qed.

Lemma mix_estimates_correct eps us ds : Forall2 (estimated eps) us ds -> forall ks rest t,
  estimated eps rest t -> estimated eps (mix_estimates ks us rest) (dot (reals ks) ds + t).
Proof.
  induction 1 as [|u d us ds U _ IH]; intros [|k ks] rest t Rest; simpl;
    try (apply (estimated_eq _ _ _ _ Rest); lra).
  eapply estimated_eq; [apply IH, add_estimate_correct; eassumption | fold (reals ks); lra].
Qed.

Definition knows (K : known) (eps ds : vector) :=
  Forall2 maybe_within (moves K) ds /\ Forall2 (estimated eps) (estimates K) ds /\
  Forall2 holds (errors K) eps.

Lemma operand_estimate_correct K eps ds f error : knows K eps ds ->
  estimated eps (operand_estimate K f error) (linear (real_affine f) e ds).
Proof.
  intros (_ & Estimates & _). destruct error; [|easy].
  apply estimated_eq with (dot (reals (Exact.on_s f)) ds + dot (reals (Exact.on_x f)) e).
  - apply mix_estimates_correct; auto. exists (dot (reals (Exact.on_x f)) e), 0.
    repeat split; [apply row_of_correct | lra].
  - apply Rplus_comm.
Qed.

Lemma check_reach_correct K eps ds f error reach : knows K eps ds ->
  check_reach K f (operand_estimate K f error) reach = true ->
  in_reach reach (linear (real_affine f) e ds).
Proof.
  intros Knows. pose proof (operand_estimate_correct _ _ _ f error Knows) as U.
  destruct Knows as (Moves & _ & Errors), reach as [b|]; [|easy]. intros [By|By]%or_else_elim.
  - destruct operand_estimate as [[g h]|]; [|easy]. destruct U as (p & q & P & Q & ->).
    destruct (passes_correct _ _ q By) as (d & Spread%magnitude_correct & Fits).
    { apply bounds_of_correct. now apply value_on_correct with eps. }
    apply (row_test_sound _ _ p) in Fits; auto. to_reals.
    eapply Rle_trans; [apply Rabs_triang | lra].
  - destruct (passes_correct _ _ _ By (dot_partial_correct _ _ _ Moves))
      as (d & Spread%magnitude_correct & Fits%test_sound). to_reals.
    eapply Rle_trans; [apply Rabs_triang | simpl; lra].
Qed.

Lemma with_node_correct K eps ds move u error d t : knows K eps ds -> in_reach move d ->
  estimated eps u t -> Rabs (d - t) <= real error ->
  knows (with_node K move u error) (d - t :: eps) (ds ++ [d]).
Proof.
  intros (Moves & Estimates & Errors) Move U Error. repeat split; simpl.
  - apply Forall2_snoc; auto. destruct move; [now apply around_correct | easy].
  - apply Forall2_snoc.
    + clear - Estimates. induction Estimates as [|[[g h]|]]; constructor; auto.
    + destruct u as [[g h]|]; [|easy]. destruct U as (p & q & P & Q & Sum).
      exists p, (d - t + q). repeat split; [exact P | | lra]. destruct Rat.is_zero eqn:Zero.
      * to_reals. apply Rabs_between in Error. apply (gives_eq _ _ _ _ Q). lra.
      * exists (real Rat.one), q. repeat split; auto with holds. to_reals. simpl. lra.
  - constructor; auto. now apply interval_of_correct, around_correct.
Qed.

Lemma learn_correct K eps ds move u error d t : knows K eps ds -> in_reach move d ->
  estimated eps u t -> in_reach error (d - t) ->
  exists eps', knows (learn K move u error) eps' (ds ++ [d]).
Proof.
  intros Knows Move U Error. unfold learn. destruct error; [|destruct move as [m|]]; eexists.
  - now apply (with_node_correct _ eps _ _ _ _ _ t).
  - apply (with_node_correct _ eps _ _ _ _ _ 0); auto using no_change_correct.
    now rewrite Rminus_0_r.
  - apply (with_node_correct _ eps _ _ _ _ _ d); try easy. to_reals. apply Rabs_between. lra.
Qed.

Lemma with_disturbances_correct rs : forall moved K eps ds, dominated (reals rs) moved ->
  knows K eps ds -> exists eps', knows (with_disturbances rs K) eps' (ds ++ moved).
Proof.
  induction rs as [|r rs IH]; intros moved K eps ds Near Knows.
  { inversion_clear Near. exists eps. now rewrite app_nil_r. }
  inversion_clear Near as [|? v ? rest Own Rest]. change (v :: rest) with ([v] ++ rest).
  rewrite app_assoc. apply (IH _ _ (v - 0 :: eps) _ Rest).
  apply with_node_correct; auto using no_change_correct. now rewrite Rminus_0_r.
Qed.

Fixpoint output_values (ns : list (node affine)) (s : vector) : vector :=
  match ns with
  | [] => []
  | n :: ns => node_value (fun f => eval f c s) n :: output_values ns (fire c s n)
  end.

Lemma output_values_correct ns : forall s, fold_left (fire c) ns s = s ++ output_values ns s.
Proof.
  induction ns as [|n ns IH]; intros s; simpl; [now rewrite app_nil_r|].
  rewrite IH. unfold fire at 1. now rewrite <- app_assoc.
Qed.

Lemma reaches_follow ns : forall ys outs ss K eps s s0, check_reaches ns ys outs ss K = true ->
  Forall band_holds (fst (bands_of ns ys ss)) -> snd (bands_of ns ys ss) = true ->
  length s = length s0 -> Forall2 within ys (operand_values (real_nodes ns) c s0) ->
  Forall2 within outs (output_values (real_nodes ns) s0) -> knows K eps (minus s s0) ->
  all_in_reach x c (real_nodes ns) ss s s0.
Proof.
  induction ns as [|[f y|a b] ns IH]; [easy|..];
    intros [|y0 ys] outs ss K eps s s0; try easy.
  - destruct outs as [|out outs], ss as [|sec ss]; try easy.
    intros [Reach Later]%andb_prop [Band Bands]%Forall_cons_iff Products Same Ys Outs Knows.
    inversion_clear Ys as [|? ? ? ? Y0 Ys']. inversion_clear Outs as [|? ? ? ? Out Outs'].
    pose proof (operand_estimate_correct _ _ _ y (error_of y0 sec) Knows) as U.
    apply (check_reach_correct _ _ _ _ _ _ Knows) in Reach.
    unfold e in U, Reach. rewrite <- eval_minus in U, Reach by auto.
    destruct (Band _ _ Y0 Reach) as (_ & p & Between & Change).
    pose proof (error_of_correct _ _ _ _ _ Y0 Reach Between) as Error.
    cbn [fst] in Change, Error.
    rewrite <- Change, <- (Rplus_0_r (real (middle_slope sec) * _)) in Error.
    destruct (learn_correct _ _ _ _ _ _ _ _ Knows (move_of_correct _ _ _ _ _ Reach Out)
                (add_estimate_correct _ _ _ _ _ _ U (no_change_correct _)) Error) as (eps' & Next).
    split; [exact Reach|].
    apply (IH _ _ _ _ eps' _ _ Later); auto using fire_length. unfold fire. now rewrite minus_snoc.
  - destruct ys as [|b0 ys]; [easy|]. destruct outs as [|out outs], ss as [|sa [|sb ss]]; try easy.
    intros [[Ra Rb]%andb_prop Later]%andb_prop Bands [Product Products]%andb_prop.
    intros Same Ys Outs Knows.
    inversion_clear Ys as [|? ? ? ? A0 Rest]. inversion_clear Rest as [|? ? ? ? B0 Ys'].
    inversion_clear Outs as [|? ? ? ? _ Outs']. cbn [fst] in A0, B0.
    pose proof (operand_estimate_correct _ _ _ a (error_of y0 sa) Knows) as U.
    pose proof (operand_estimate_correct _ _ _ b (error_of b0 sb) Knows) as V.
    apply (check_reach_correct _ _ _ _ _ _ Knows) in Ra, Rb.
    unfold e in U, V, Ra, Rb. rewrite <- eval_minus in U, V, Ra, Rb by auto.
    destruct (check_product_correct _ _ _ _ _ _ _ _ Product A0 B0 Ra Rb)
      as (ka & kb & Ka & Kb & Sum).
    apply (factor_error _ _ _ _ _ A0 Ra) in Ka. apply (factor_error _ _ _ _ _ B0 Rb) in Kb.
    set (d := _ - _) in Sum.
    destruct (learn_correct _ _ _ None _ (both (error_of y0 sa) (error_of b0 sb)) d _ Knows I
                (add_estimate_correct _ (middle_slope sa) _ _ _ _ U
                   (add_estimate_correct _ (middle_slope sb) _ _ _ _ V (no_change_correct _))))
      as (eps' & Next).
    { destruct (error_of y0 sa), (error_of b0 sb); try easy. cbn [in_reach both] in *.
      rewrite real_add. apply Rabs_between in Ka, Kb. apply Rabs_between. lra. }
    split; [exact Ra | split; [exact Rb|]].
    apply (IH _ _ _ _ eps' _ _ Later); auto using fire_length. unfold fire. now rewrite minus_snoc.
Qed.
End Reaches.

(** In doubles, and with more bits where a deep graph has widened those too far. *)
Definition check_ybars n S rs ns (at_c : list bounds * list bounds) ss :=
  let test := on_ellipsoid n S in
  let run A := @check_reaches A test (row_on_ellipsoid n S) ns (fst at_c)
                 (skipn (length rs) (snd at_c)) ss (with_disturbances rs nothing_known) in
  run doubles or_else run precise.

Theorem check_ybars_correct n S rs ns at_c ss x d c d0 : check_ybars n S rs ns at_c ss = true ->
  length x = n -> length c = n -> bounded_by n S (minus x c) ->
  length d = length d0 -> dominated (reals rs) (minus d d0) ->
  Forall band_holds (fst (bands_of ns (fst at_c) ss)) -> snd (bands_of ns (fst at_c) ss) = true ->
  Forall2 within (fst at_c) (operand_values (real_nodes ns) c d0) ->
  Forall2 within (snd at_c) (fold_left (fire c) (real_nodes ns) d0) ->
  all_in_reach x c (real_nodes ns) ss d d0.
Proof.
  intros Checked X C Bounded Same Near Bands Products Ys Outs. rewrite output_values_correct in Outs.
  assert (Size : length (minus x c) = n) by now rewrite minus_length, X, C, Nat.min_id.
  assert (Later : Forall2 within (skipn (length rs) (snd at_c)) (output_values c (real_nodes ns) d0)).
  { apply Forall2_same_length in Near. rewrite reals_length, minus_length, Same, Nat.min_id in Near.
    apply Forall2_app_inv_r in Outs as (first & later & First%Forall2_same_length & Rest & ->).
    rewrite Near, <- First, skipn_app, skipn_all, Nat.sub_diag. exact Rest. }
  assert (exists A, @check_reaches A (on_ellipsoid n S) (row_on_ellipsoid n S) ns (fst at_c)
    (skipn (length rs) (snd at_c)) ss (with_disturbances rs nothing_known) = true) as (A & Run).
  { apply or_else_elim in Checked as [Run|Run]; eexists; exact Run. }
  destruct (@with_disturbances_correct A x c rs _ nothing_known [] [] Near) as [eps Knows];
    [repeat constructor|].
  refine (reaches_follow _ _ x c _ (bounded_sound _ _ _ Bounded)
            (row_on_ellipsoid_sound _ _ _ Size Bounded) _ _ _ _ _ eps d d0 Run Bands Products
            Same Ys Later Knows). congruence.
Qed.
