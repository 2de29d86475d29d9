(** * A function stays above its value at the centre

    The function is plus or minus an activation's smooth part, plus a sum of
    [hinge]s. Cut at 0 and at the hinges, it is convex or concave on each cell,
    so one tangent or the cell's far end decides. *)

From Certified Require Export Enclosures.

Inductive side := Whole | Above | Below.
Record hinge := Hinge { acts : side; weight : bigQ; corner : bigQ }.

Definition hinge_value (h : hinge) (y : R) :=
  real (weight h) * match acts h with
                    | Whole => y
                    | Above => Rmax 0 (y - real (corner h))
                    | Below => Rmin 0 (y - real (corner h))
                    end.

Fixpoint broken (hs : list hinge) (y : R) : R :=
  match hs with [] => 0 | h :: hs => hinge_value h y + broken hs y end.

Fixpoint broken_at (hs : list hinge) (y : bigQ) : bigQ :=
  match hs with
  | [] => Rat.zero
  | Hinge side k c :: hs =>
    Rat.add (Rat.mul k match side with
                       | Whole => y
                       | Above => if Rat.leb y c then Rat.zero else Rat.sub y c
                       | Below => if Rat.leb c y then Rat.zero else Rat.sub y c
                       end) (broken_at hs y)
  end.

Lemma real_broken hs y : real (broken_at hs y) = broken hs (real y).
Proof.
  induction hs as [|[s k c] hs IH]; simpl; to_reals; auto.
  rewrite IH. unfold hinge_value; simpl. do 2 f_equal.
  destruct s; [| destruct (leb_spec y c) | destruct (leb_spec c y)];
    to_reals; by_cases; lra.
Qed.

Lemma broken_app a b y : broken (a ++ b) y = broken a y + broken b y.
Proof. induction a; simpl; lra. Qed.

(** A cell is [a, b], where None stands for infinity. *)
Definition upto (b : option bigQ) (y : R) :=
  match b with Some b => y <= real b | None => True end.
Definition ends_by (b : option bigQ) (c : bigQ) :=
  match b with Some b => Rat.leb b c | None => false end.

Lemma ends_by_correct b c y : ends_by b c = true -> upto b y -> y <= real c.
Proof. destruct b; simpl; intros; to_reals; easy || lra. Qed.

Definition hinge_slope (a : bigQ) (b : option bigQ) (h : hinge) : option bigQ :=
  let choose before after :=
    if Rat.leb (corner h) a then Some after
    else if ends_by b (corner h) then Some before else None in
  match acts h with
  | Whole => Some (weight h)
  | Above => choose Rat.zero (weight h)
  | Below => choose (weight h) Rat.zero
  end.

(** The slope on a cell with no corner inside. *)
Fixpoint broken_slope a b (hs : list hinge) : option bigQ :=
  match hs with
  | [] => Some Rat.zero
  | h :: hs => match hinge_slope a b h, broken_slope a b hs with
               | Some k, Some l => Some (Rat.add k l)
               | _, _ => None
               end
  end.

Definition inside a b y := real a <= y /\ upto b y.

Lemma broken_slope_correct a b hs k u v : broken_slope a b hs = Some k ->
  inside a b u -> inside a b v -> broken hs v - broken hs u = real k * (v - u).
Proof.
  intros H [Ua Ub] [Va Vb]. revert k H. induction hs as [|h hs IH]; simpl; intros k.
  { intros [= <-]. to_reals. lra. }
  destruct hinge_slope as [m|] eqn:M, broken_slope as [l|]; try easy. intros [= <-].
  specialize (IH l eq_refl). to_reals.
  enough (hinge_value h v - hinge_value h u = real m * (v - u)) by lra.
  unfold hinge_slope, hinge_value in *. destruct acts; [injection M as <-; lra | |].
  all: destruct (leb_spec (corner h) a); [|destruct ends_by eqn:E; [|easy];
    pose proof (ends_by_correct _ _ _ E Ub); pose proof (ends_by_correct _ _ _ E Vb)].
  all: injection M as <-; to_reals.
  1: rewrite !Rmax_right; lra. 1: rewrite !Rmax_left; lra.
  1: rewrite !Rmin_left; lra. rewrite !Rmin_right; lra.
Qed.

(** Roughly where on y >= 0 the smooth part has slope k. Nothing rests on it. *)
Definition where_slope (A : arithmetic) (a : activation) (k : bigQ) : option bigQ :=
  let one := embed A Rat.one in
  let for_tanh k := logarithm (div (add one (root (embed A (Rat.sub Rat.one k))))
                                   (root (embed A k))) in
  if Rat.leb k Rat.zero then None
  else if Rat.leb (slope_for a Rat.zero) k then Some Rat.zero else
  match a with
  | Tanh => lower_bound (for_tanh k)
  | Logistic => let t := for_tanh (Rat.mul (Rat.add Rat.two Rat.two) k) in
                lower_bound (add t t)
  | _ => lower_bound (sub (div one (root (embed A k))) one)
  end.

Fixpoint insert (c : bigQ) (l : list bigQ) :=
  match l with
  | [] => [c]
  | d :: rest => if Rat.eqb c d then l
                 else if Rat.leb c d then c :: l else d :: insert c rest
  end.

Section Cells.
Variables (A : arithmetic) (act : activation) (up : bool) (hs : list hinge).
Variable centre : bounds.

Definition sign := if up then 1 else -1.
Definition phi y := sign * smooth act y + broken hs y.

Definition signed (b : bounds) := if up then b else flip b.
Definition value_at y := shift (broken_at hs y) (signed (smooth_bounds A act y)).
Definition slope_at k y := shift k (signed (slope_bounds A act y)).

Lemma signed_correct b x : within b x -> within (signed b) (sign * x).
Proof.
  intros H. unfold signed, sign. destruct up; [|apply flip_correct in H];
    apply (within_eq _ _ _ H); lra.
Qed.

Lemma value_at_correct y : within (value_at y) (phi (real y)).
Proof.
  unfold phi. rewrite <- real_broken.
  apply shift_correct, signed_correct, smooth_bounds_correct.
Qed.

Definition phi' k y := sign * smooth' act y + real k.

Lemma slope_at_correct k y : within (slope_at k y) (phi' k (real y)).
Proof. apply shift_correct, signed_correct, slope_bounds_correct. Qed.

(** What is to be shown, as far as b. *)
Definition stays_above (b : option bigQ) :=
  forall y0 y, within centre y0 -> y0 <= y -> upto b y -> phi y0 <= phi y.

(** An upper bound on phi at the centre's upper end. *)
Variable level : bigQ.
Hypothesis level_correct : phi (real (snd centre)) <= real level.

Section Cell.
Variables (a : bigQ) (b : option bigQ) (k : bigQ).
Definition past_centre := Rat.leb (snd centre) a.

Definition concave_cell :=
  match b with
  | Some b => Rat.leb Rat.zero (fst (slope_at k b))
              or_else past_centre && Rat.leb level (fst (value_at b))
  | None => up && Rat.leb Rat.zero k
  end.

Definition tangent_at (t : bigQ) :=
  let d := slope_at k t in
  let at_t := Rat.sub (fst (value_at t)) level in
  Rat.leb a t && Rat.leb (Rat.mul (snd d) (Rat.sub t a)) at_t && Rat.leb Rat.zero at_t &&
  match b with
  | Some b => Rat.leb t b && Rat.leb (Rat.mul (fst d) (Rat.sub t b)) at_t
  | None => Rat.leb Rat.zero (fst d)
  end.

(** Near phi's least point; on an unbounded cell, just beyond it. *)
Definition lowest :=
  match b with
  | Some b =>
    match where_slope A act (if up then Rat.neg k else k) with
    | Some t => if Rat.is_zero (top act) then b
                else Rat.max a (Rat.min b (if up then Rat.neg t else t))
    | None => b
    end
  | None =>
    let nudge := Rat.sub Rat.one (power_of_two (- (2 * precision A / 3))) in
    match where_slope A act (Rat.mul nudge k) with Some t => Rat.max a t | None => a end
  end.

Definition by_range :=
  Rat.leb Rat.zero k && Rat.leb level (Rat.sub (broken_at hs a) (top act)).

Definition convex_cell :=
  Rat.leb Rat.zero (fst (slope_at k a))
  or_else past_centre && (by_range or_else tangent_at lowest).

Hypothesis before : stays_above (Some a).
Hypothesis affine : forall u v, inside a b u -> inside a b v ->
  broken hs v - broken hs u = real k * (v - u).

Lemma by_monotony :
  (forall u v, inside a b u -> inside a b v -> u < v -> phi u <= phi v) -> stays_above b.
Proof.
  intros M y0 y Y0 Y B. destruct (Rle_or_lt y (real a)); [now apply before|].
  assert (I : forall u, real a <= u <= y -> inside a b u).
  { split; [lra|]. destruct b; simpl in *; auto; lra. }
  destruct (Rle_or_lt y0 (real a)).
  - apply Rle_trans with (phi (real a)); [apply before; simpl; auto; lra|].
    apply M; auto; apply I; lra.
  - destruct Y as [Y | ->]; [|lra]. apply M; auto; apply I; lra.
Qed.

Lemma by_values : past_centre = true ->
  (forall y, inside a b y -> real a < y -> phi (real a) <= phi y \/ real level <= phi y) ->
  stays_above b.
Proof.
  unfold past_centre. intros P M y0 y Y0 Y B. to_reals.
  destruct (Rle_or_lt y (real a)); [now apply before|].
  generalize (before y0 (real a) Y0) (before y0 (real (snd centre)) Y0).
  destruct Y0. simpl. destruct (M y); auto; [split; auto|..]; lra.
Qed.

Lemma start_inside y : inside a b y -> inside a b (real a).
Proof. intros []. split; [lra|]. destruct b; simpl in *; auto; lra. Qed.

Lemma concave_cell_correct :
  (forall u v, inside a b u -> inside a b v -> phi v <= phi u + phi' k u * (v - u)) ->
  concave_cell = true -> stays_above b.
Proof.
  intros T H. pose proof by_monotony as Mono. pose proof by_values as Values.
  pose proof start_inside as Start. unfold concave_cell in H. destruct b as [e|].
  - assert (End : forall y, inside a (Some e) y -> inside a (Some e) (real e))
      by (unfold inside; simpl; intros; lra).
    apply or_else_elim in H as [H|[P H]%andb_prop]; to_reals.
    + apply Mono. intros u v U V Huv. destruct (slope_at_correct k e) as [D _].
      generalize (T v u V U) (T v _ V (End _ V)) (T _ v (End _ V) V).
      destruct V as [_ [V | ->]]; intros; [|nra].
      assert (phi' k (real e) <= phi' k v) by nra. nra.
    + apply Values; auto. intros y Y Hy. destruct (value_at_correct e) as [D _].
      generalize (T y _ Y (Start _ Y)) (T y _ Y (End _ Y)). destruct Y as [_ Y].
      simpl in Y. destruct (Rle_or_lt 0 (phi' k y)); [left | right]; nra.
  - apply Mono. intros u v U V Huv. to_reals.
    generalize (T v u V U) (smooth'_range act v). unfold phi', sign. rewrite H. nra.
Qed.

Lemma convex_cell_correct :
  (forall u v, inside a b u -> inside a b v -> phi u + phi' k u * (v - u) <= phi v) ->
  convex_cell = true -> stays_above b.
Proof.
  intros T [H|[P H]%andb_prop]%or_else_elim.
  - apply by_monotony. intros u v U V Huv. to_reals.
    destruct (slope_at_correct k a) as [D _]. pose proof (start_inside _ U) as S.
    generalize (T u v U V) (T u _ U S) (T _ u S U).
    destruct U as [[U | <-] _]; intros; [|nra].
    assert (phi' k (real a) <= phi' k u) by nra. nra.
  - apply by_values; auto. intros y Y Hy. right. apply or_else_elim in H as [H|H].
    + unfold by_range in H. to_reals. rewrite real_broken, real_top in *.
      generalize (affine _ _ (start_inside _ Y) Y) (smooth_bounded act y).
      rewrite Rabs_between. unfold phi, sign. destruct up; nra.
    + revert H. generalize lowest; intros t H. unfold tangent_at in H. cbv zeta in H.
      destruct (slope_at_correct k t), (value_at_correct t).
      specialize (T (real t) y). unfold inside in *.
      destruct b; simpl upto in *; to_reals; specialize (T ltac:(split; auto) Y);
        destruct (Rle_or_lt y (real t)), (Rle_or_lt 0 (phi' k (real t))); nra.
Qed.
End Cell.

Definition cell (a : bigQ) (b : option bigQ) :=
  ends_by b a or_else
  match broken_slope a b hs with
  | Some k =>
    if Rat.leb Rat.zero a then (if up then concave_cell else convex_cell) a b k
    else ends_by b Rat.zero && (if up then convex_cell else concave_cell) a b k
  | None => false
  end.

Lemma cell_correct a b : cell a b = true -> stays_above (Some a) -> stays_above b.
Proof.
  intros [H|H]%or_else_elim G.
  { intros y0 y ? ? B. apply G; auto. apply (ends_by_correct _ _ _ H B). }
  destruct broken_slope as [k|] eqn:K; [|easy].
  pose proof (fun u v => broken_slope_correct _ _ _ _ u v K) as L.
  pose proof (concave_cell_correct a b k G) as Concave.
  pose proof (convex_cell_correct a b k G L) as Convex.
  unfold phi, phi', sign in Concave, Convex. destruct (leb_spec Rat.zero a).
  - destruct up; [apply Concave | apply Convex]; auto; intros u v U V;
      generalize (L u v U V) (below_tangent act u v); destruct U, V; to_reals; lra.
  - apply andb_prop in H as [E H].
    destruct up; [apply Convex | apply Concave]; auto; intros u v U V;
      generalize (L u v U V) (above_tangent act u v)
        (ends_by_correct _ _ _ E (proj2 U)) (ends_by_correct _ _ _ E (proj2 V));
      to_reals; lra.
Qed.
End Cells.

Fixpoint walk (test : bigQ -> option bigQ -> bool) a (cuts : list bigQ) last :=
  match cuts with
  | [] => test a last
  | c :: cuts => if test a (Some c) then walk test c cuts last else false
  end.

Lemma walk_correct (K : option bigQ -> Prop) test last cuts :
  (forall a b, test a b = true -> K (Some a) -> K b) ->
  forall a, walk test a cuts last = true -> K (Some a) -> K last.
Proof.
  intros T. induction cuts as [|c cuts IH]; intros a; simpl; [apply T|].
  destruct test eqn:C; [eauto | easy].
Qed.

(** Each cell is tried in doubles, and then in the slower precise intervals. *)
Definition check_above act up hs (centre : bounds) last :=
  let between c := Rat.ltb (fst centre) c && negb (ends_by last c) in
  let cuts := filter between (Rat.zero :: snd centre :: map corner hs) in
  let cell_in A := cell A act up hs centre (snd (value_at A act up hs (snd centre))) in
  let quick := cell_in doubles in
  walk (fun a b => quick a b or_else cell_in precise a b)
       (fst centre) (fold_right insert [] cuts) last.

Theorem check_above_correct act up hs centre last :
  check_above act up hs centre last = true -> stays_above act up hs centre last.
Proof.
  unfold check_above. generalize doubles precise; intros A B W.
  eapply walk_correct; [| exact W |].
  - intros a b [H|H]%or_else_elim; revert H; apply cell_correct, value_at_correct.
  - intros y0 y [] ? ?. simpl in *. right. f_equal. lra.
Qed.
Global Opaque check_above.
