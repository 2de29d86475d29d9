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

(** What S says of a state's distance e from the center. *)
Definition bounded_by (n : nat) (S : option (list (list bigQ))) (e : vector) :=
  match S with
  | None => True
  | Some M => is_square n M = true /\ forall g b, length g = n -> 0 <= b ->
      quadratic (real_matrix M) g <= b * b -> Rabs (dot g e) <= b
  end.

Lemma check_inverse_correct n P S e : check_inverse n P S = true ->
  length e = n -> quadratic (real_matrix P) e <= 1 -> bounded_by n S e.
Proof.
  destruct S as [M|]; [|easy]. intros [Square D]%andb_prop E V. split; auto. intros g b G B H.
  apply (schur_bound _ _ _ _ B V H). intros k. set (u := scale k g).
  assert (U : length u = n) by (unfold u; now rewrite scale_length).
  refine (proj1 (definite_correct _ _ (e ++ u) _ D _)). intros A.
  pose proof (@units_correct A (e ++ u) e 0 u eq_refl) as X.
  pose proof (@units_correct A (e ++ u) u (length e) []) as Y.
  rewrite skipn_prefix, app_nil_r, U, E in *. specialize (Y eq_refl). eapply sums_eq.
  - repeat apply sums_app; [apply form_correct | apply inner_correct | apply form_correct]; eauto.
  - unfold u. rewrite quadratic_scale, dot_scale_r, dot_comm. to_reals. lra.
Qed.

Lemma bounded_sound n S e : bounded_by n S e -> sound_at (on_ellipsoid n S) e.
Proof.
  destruct S as [M|]; [|intros; apply everywhere_sound].
  intros [_ Bounded] g b [H|[[G B]%andb_prop H%form_at_most_correct]%andb_prop]%or_else_elim;
    [now apply everywhere_sound|].
  unfold has_size in G. to_reals. apply Bounded; auto. now rewrite reals_length.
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

Fixpoint check_guards (ns : list (node Exact.affine)) (ys : list bounds) ss Hs :=
  match ns, ys, ss with
  | [], [], [] => has_size 0 Hs
  | Apply _ _ :: ns, y0 :: ys, s :: ss =>
    check_knots y0 (knots s) Hs && check_guards ns ys ss (skipn (length (knots s)) Hs)
  | Multiply _ _ :: ns, _ :: _ :: ys, _ :: _ :: ss => check_guards ns ys ss Hs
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

(** Every operand is within its ybar. Reaches.v proves this. *)
Fixpoint all_in_reach (ns : list (node affine)) ss (s s0 : vector) : Prop :=
  let reached sec f := in_reach (ybar sec) (eval f x s - eval f c s0) in
  match ns, ss with
  | (Apply _ y as n) :: ns, sec :: ss =>
    reached sec y /\ all_in_reach ns ss (fire x s n) (fire c s0 n)
  | (Multiply a b as n) :: ns, sa :: sb :: ss =>
    reached sa a /\ reached sb b /\ all_in_reach ns ss (fire x s n) (fire c s0 n)
  | _, _ => True
  end.

Lemma check_guards_correct ns : forall ys ss ms Hs s s0,
  check_guards ns ys ss Hs = true ->
  Forall band_holds (fst (bands_of ns ys ss)) -> snd (bands_of ns ys ss) = true ->
  nonnegative ms = true -> length s = length s0 ->
  Forall2 within ys (operand_values (real_nodes ns) c s0) ->
  all_in_reach (real_nodes ns) ss s s0 ->
  all_defined (real_nodes ns) x s /\
  explains (operands (real_nodes ns)) (map real_split (splits_of ss ms Hs)) e (minus s s0) 0
    (minus (fold_left (fire x) (real_nodes ns) s) (fold_left (fire c) (real_nodes ns) s0)).
Proof.
  induction ns as [|[f y|a b] ns IH]; [easy|..]; intros [|y0 ys] [|sec ss] ms Hs s s0; try easy.
  - intros [K G]%andb_prop [B Bs]%Forall_cons_iff Ps M Same Y [R Reached].
    inversion_clear Y as [|? ? ? ? Y0 Ys].
    destruct (B _ _ Y0 R) as (Domain & p & P & E).
    destruct (terms_obey _ (theta sec) _ _ _ _ Y0 P _ _ M K) as (w & Lw & W & S).
    set (n := Apply f (real_affine y)).
    destruct (IH _ _ (skipn (length (terms_of (theta sec) (knots sec) ms Hs)) ms) _
                 (fire x s n) (fire c s0 n) G) as [Later Explained];
      auto using nonnegative_skipn, fire_length.
    split; [exact (conj Domain Later)|]. apply explains_function; auto.
    exists w. repeat split; auto. unfold response, dead_zones in *. simpl in *. lra.
  - now destruct ys.
  - destruct ys as [|b0 ys], ss as [|other ss]; try easy.
    intros G Bs [P Ps]%andb_prop M Same Y (Ra & Rb & Reached).
    inversion_clear Y as [|? ? ? ? A0 Rest]. inversion_clear Rest as [|? ? ? ? B0 Ys].
    destruct (check_product_correct _ _ _ _ _ _ _ _ P A0 B0 Ra Rb) as (ka & kb & Ka & Kb & Sum).
    set (n := Multiply (real_affine a) (real_affine b)). cbn [splits_of].
    set (ms' := skipn _ ms). set (ms'' := skipn _ ms').
    assert (M' : nonnegative ms' = true) by now apply nonnegative_skipn.
    destruct (IH _ _ ms'' _ (fire x s n) (fire c s0 n) G) as [Later Explained];
      auto using fire_length; [now apply nonnegative_skipn|].
    split; [exact (conj I Later)|].
    eapply explains_product; [exact same_length | exact Same | exact (slope_obeys _ _ _ _ _ _ Ka M)
                             | exact (slope_obeys _ _ _ _ _ _ Kb M') | exact Sum |].
    now rewrite (proj1 Ka), (proj1 Kb).
Qed.
End Guards.
