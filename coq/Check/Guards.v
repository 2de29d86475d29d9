(** * Condition 4: the facts hold on the ellipsoid *)

From Certified Require Export Enclosures Products.

(** A guard answers whether |g e| <= b. *)
Definition guard := list bigQ -> bigQ -> bool.
Definition sound_at (test : guard) (e : vector) :=
  forall g b, test g b = true -> Rabs (dot (reals g) e) <= real b.

Definition everywhere : guard := fun g b => Rat.leb Rat.zero b && forallb Rat.is_zero g.

Lemma everywhere_sound e : sound_at everywhere e.
Proof.
  intros g b [B G]%andb_prop. to_reals. enough (dot (reals g) e = 0) as -> by now rewrite Rabs_R0.
  revert e; induction g; intros []; simpl in *; auto. to_reals. rewrite IHg by auto. nra.
Qed.

(** [P, I; I, S] > 0 *)
Definition check_inverse (n : nat) (P : list (list bigQ)) (S : option (list (list bigQ))) :=
  match S with
  | None => true
  | Some M => is_square n M && definite (n + n) (fun _ =>
      let x := units 0 n in let u := units n n in
      form Rat.one P x ++ inner Rat.two x u ++ form Rat.one M u)
  end.

Definition on_ellipsoid (n : nat) (S : option (list (list bigQ))) : guard :=
  match S with
  | None => everywhere
  | Some M =>
    let at_most := form_at_most M in
    fun g b => everywhere g b
               or_else has_size n g && Rat.leb Rat.zero b && at_most g (Rat.mul b b)
  end.

Lemma schur_bound p s t b : 0 <= b -> p <= 1 -> s <= b * b ->
  (forall k, 0 <= p + 2 * (k * t) + k * k * s) -> Rabs t <= b.
Proof.
  intros B P S H. destruct (Req_dec t 0) as [->|N]; [now rewrite Rabs_R0|].
  specialize (H (- / t)). assert (E : / t * t = 1) by (field; auto).
  assert (1 <= / t * / t * s) by lra.
  assert (t * t <= (/ t * t) * (/ t * t) * s) by nra. rewrite E in *.
  apply Rabs_between. nra.
Qed.

Lemma on_ellipsoid_sound n P S e : check_inverse n P S = true ->
  length e = n -> quadratic (real_matrix P) e <= 1 -> sound_at (on_ellipsoid n S) e.
Proof.
  destruct S as [M|]; [|intros; apply everywhere_sound].
  intros [_ D]%andb_prop E V g b [H|[[G B]%andb_prop H]%andb_prop]%or_else_elim;
    [now apply everywhere_sound|].
  apply form_at_most_correct in H. unfold has_size in G. to_reals.
  apply (schur_bound _ _ _ _ B V H). intros k. set (u := scale k (reals g)).
  assert (U : length u = n) by (unfold u; now rewrite scale_length, reals_length).
  refine (proj1 (definite_correct _ _ (e ++ u) _ D _)). intros A.
  pose proof (@units_correct A (e ++ u) e 0 u eq_refl) as X.
  pose proof (@units_correct A (e ++ u) u (length e) []) as Y.
  rewrite skipn_prefix, app_nil_r, U, E in *. specialize (Y eq_refl). eapply sums_eq.
  - repeat apply sums_app; [apply form_correct | apply inner_correct | apply form_correct]; eauto.
  - unfold u. rewrite quadratic_scale, dot_scale_r, dot_comm. to_reals. lra.
Qed.

Section Guards.
Variable test : guard.

Definition check_knot (y0 : bounds) (k : knot) (g : list bigQ) :=
  match low k, high k with
  | Some l, Some h => test g (Rat.min (Rat.sub (fst y0) l) (Rat.sub h (snd y0)))
  | Some l, None => test g (Rat.sub (fst y0) l)
  | None, Some h => test g (Rat.sub h (snd y0))
  | None, None => true
  end.

Fixpoint check_knots y0 ks Hs :=
  match ks with
  | [] => true
  | k :: ks => check_knot y0 k (hd [] Hs) && check_knots y0 ks (tl Hs)
  end.

(** [moves] bounds how far each earlier node's output can move. *)
Definition check_reach (f : Exact.affine) (reach : option bigQ) moves :=
  match reach, dot_partial (Exact.on_s f) moves with
  | None, _ => true
  | Some b, Some d => test (Exact.on_x f) (Rat.sub b (magnitude d))
  | _, None => false
  end.

Definition move_of (a : activation) (reach : option bigQ) : option bounds :=
  match lipschitz a, reach with
  | Some l, Some b => let m := Rat.mul l b in Some (Rat.neg m, m)
  | _, _ => None
  end.

Lemma move_of_correct a reach y0 y :
  in_reach reach (y - y0) -> maybe_within (move_of a reach) (sigma a y - sigma a y0).
Proof.
  unfold move_of. destruct lipschitz as [l|] eqn:L, reach; try easy. intros R.
  unfold maybe_within, within; cbn [fst snd]. to_reals. apply Rabs_between.
  eapply Rle_trans; [exact (lipschitz_correct _ _ _ _ L)|].
  apply Rmult_le_compat_l; eauto using lipschitz_nonnegative.
Qed.

Fixpoint check_guards ns (ys : list bounds) ss Hs moves :=
  match ns, ys, ss with
  | [], [], [] => has_size 0 Hs
  | Apply f y :: ns, y0 :: ys, s :: ss =>
    check_knots y0 (knots s) Hs && check_reach y (ybar s) moves &&
    check_guards ns ys ss (skipn (length (knots s)) Hs) (moves ++ [move_of f (ybar s)])
  | Multiply a b :: ns, _ :: _ :: ys, sa :: sb :: ss =>
    check_reach a (ybar sa) moves && check_reach b (ybar sb) moves &&
    check_guards ns ys ss Hs (moves ++ [None])
  | _, _, _ => false
  end.

(** The functions' bands, and whether each product lies in its two sectors. *)
Fixpoint bands_of (ns : list (node Exact.affine)) (ys : list bounds) ss : list band * bool :=
  match ns, ys, ss with
  | Apply f _ :: ns, y0 :: ys, s :: ss =>
    let later := bands_of ns ys ss in (Band f y0 s :: fst later, snd later)
  | Multiply _ _ :: ns, a0 :: b0 :: ys, sa :: sb :: ss =>
    let later := bands_of ns ys ss in (fst later, check_product a0 b0 sa sb && snd later)
  | _, _, _ => ([], true)
  end.

Variables (x c : vector).
Hypothesis same_length : length x = length c.
Let e := minus x c.
Hypothesis test_sound : sound_at test e.

Lemma check_knot_correct b k g y0 y : check_knot b k g = true -> within b y0 ->
  dead_zone k y0 = 0 /\ 0 <= dead_zone k y * (y - y0 - dead_zone k y + dot (reals g) e).
Proof.
  unfold check_knot, dead_zone, within. intros H Y.
  destruct (low k), (high k); try (apply test_sound, Rabs_between in H); to_reals;
    revert H; by_cases; intros; split; nra.
Qed.

Lemma terms_obey b t p y0 y ks : within b y0 -> 0 <= p * (y - y0 - p) ->
  forall ms Hs, nonnegative ms = true -> check_knots b ks Hs = true ->
  let ts := map real_term (terms_of t ks ms Hs) in
  let dz := broken (flat_map knot_hinges ks) in
  exists w, length w = length ts /\ dot (map gain ts) w = dz y - dz y0 + real t * p /\
            0 <= supply e (y - y0) ts w.
Proof.
  intros Y P. induction ks as [|k ks IH]; intros ms Hs M; simpl;
    pose proof (nonnegative_hd _ M).
  - intros _. destruct Rat.is_zero eqn:Z; to_reals; [exists [] | exists [p]];
      simpl; repeat split; nra.
  - intros [K Ks]%andb_prop. destruct (check_knot_correct _ _ _ _ y K Y) as [Z F].
    destruct (IH _ _ (nonnegative_tl _ M) Ks) as (w & Lw & G & S).
    exists (dead_zone k y :: w). simpl. rewrite !broken_app, !broken_knot, G, Z, Lw.
    repeat split; nra.
Qed.

Lemma check_reach_correct f reach moves ds : check_reach f reach moves = true ->
  Forall2 maybe_within moves ds -> in_reach reach (linear f e ds).
Proof.
  unfold check_reach. intros H M. apply (dot_partial_correct (Exact.on_s f)) in M.
  destruct reach; [|easy]. destruct dot_partial; [|easy].
  apply test_sound in H. apply magnitude_correct in M. to_reals.
  eapply Rle_trans; [apply Rabs_triang | simpl; lra].
Qed.

Lemma reached (f : Exact.affine) reach moves s s0 : check_reach f reach moves = true ->
  length s = length s0 -> Forall2 maybe_within moves (minus s s0) ->
  in_reach reach (eval f x s - eval f c s0).
Proof. intros H Same Moves. rewrite eval_minus by auto. now apply check_reach_correct with moves. Qed.

Lemma check_guards_correct ns : forall ys ss ms Hs moves s s0,
  check_guards ns ys ss Hs moves = true ->
  Forall band_holds (fst (bands_of ns ys ss)) -> snd (bands_of ns ys ss) = true ->
  nonnegative ms = true -> length s = length s0 ->
  Forall2 within ys (operand_values (real_nodes ns) c s0) ->
  Forall2 maybe_within moves (minus s s0) ->
  all_defined (real_nodes ns) x s /\
  explains (operands (real_nodes ns)) (map real_split (splits_of ss ms Hs)) e (minus s s0) 0
    (minus (fold_left (fire x) (real_nodes ns) s) (fold_left (fire c) (real_nodes ns) s0)).
Proof.
  induction ns as [|[f y|a b] ns IH]; [easy|..]; intros [|y0 ys] [|sec ss] ms Hs moves s s0; try easy.
  - intros [[K R]%andb_prop G]%andb_prop [B Bs]%Forall_cons_iff Ps M Same Y Moves.
    inversion_clear Y as [|? ? ? ? Y0 Ys]. apply (reached _ _ _ s s0) in R; auto.
    destruct (B _ _ Y0 R) as (Domain & p & P & E).
    destruct (terms_obey _ (theta sec) _ _ _ _ Y0 P _ _ M K) as (w & Lw & W & S).
    set (n := Apply f (real_affine y)).
    destruct (IH _ _ (skipn (length (terms_of (theta sec) (knots sec) ms Hs)) ms) _ _
                 (fire x s n) (fire c s0 n) G) as [Later Explained];
      auto using nonnegative_skipn, fire_length.
    { unfold fire. rewrite minus_snoc by auto. apply Forall2_snoc; auto. now apply move_of_correct. }
    split; [exact (conj Domain Later)|]. apply explains_function; auto.
    exists w. repeat split; auto. unfold response, dead_zones in *. simpl in *. lra.
  - now destruct ys.
  - destruct ys as [|b0 ys], ss as [|other ss]; try easy.
    intros [[Ra Rb]%andb_prop G]%andb_prop Bs [P Ps]%andb_prop M Same Y Moves.
    inversion_clear Y as [|? ? ? ? A0 Rest]. inversion_clear Rest as [|? ? ? ? B0 Ys].
    apply (reached _ _ _ s s0) in Ra, Rb; auto.
    destruct (check_product_correct _ _ _ _ _ _ _ _ P A0 B0 Ra Rb) as (ka & kb & Ka & Kb & Sum).
    set (n := Multiply (real_affine a) (real_affine b)). cbn [splits_of].
    set (ms' := skipn _ ms). set (ms'' := skipn _ ms').
    assert (M' : nonnegative ms' = true) by now apply nonnegative_skipn.
    destruct (IH _ _ ms'' _ _ (fire x s n) (fire c s0 n) G) as [Later Explained];
      auto using fire_length; [now apply nonnegative_skipn | |].
    { unfold fire. rewrite minus_snoc by auto. now apply Forall2_snoc. }
    split; [exact (conj I Later)|].
    eapply explains_product; [exact same_length | exact Same | exact (slope_obeys _ _ _ _ _ _ Ka M)
                             | exact (slope_obeys _ _ _ _ _ _ Kb M') | exact Sum |].
    now rewrite (proj1 Ka), (proj1 Kb).
Qed.
End Guards.
