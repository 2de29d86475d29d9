(** * A function stays above its value at the center

    The function is a curve plus a sum of hinges. It is cut into cells at the
    hinges. Where it is convex or concave, one tangent or the cell's far end
    decides. Elsewhere the bounds on its slope do, once the cell is small. *)

From Certified Require Export Arithmetic Curves.
Import Curve.

Local Notation "a 'and_then' b" := (if a then b else false) (at level 59, right associativity).

Lemma and_then_elim (a b : bool) : (a and_then b) = true -> a = true /\ b = true.
Proof. now destruct a. Qed.

Fixpoint insert (c : bigQ) (l : list bigQ) :=
  match l with
  | [] => [c]
  | d :: rest => if Rat.eqb c d then l
                 else if Rat.leb c d then c :: l else d :: insert c rest
  end.

(** Where to split a cell. *)
Definition middle (a : bigQ) (b : option bigQ) :=
  match b with
  | Some b => half (Rat.add a b)
  | None => Rat.add a (Rat.max Rat.one (Rat.abs a))
  end.

Section Cells.
Variables (A : arithmetic) (g : Curve.t) (hs : list hinge) (center : bounds).
Hypothesis G : sound g.

Definition phi y := height g y + broken hs y.
Definition value_at y := option_map (shift (broken_at hs y)) (height_at g A y).

Lemma value_at_correct y : maybe_within (value_at y) (phi (real y)).
Proof.
  generalize (height_at_correct g G A y). unfold value_at, phi. rewrite <- real_broken.
  destruct height_at; simpl; auto using shift_correct.
Qed.

(** What is to be shown, as far as b. *)
Definition stays_above (b : option bigQ) :=
  forall y0 y, within center y0 -> y0 <= y -> upto b y -> phi y0 <= phi y.

(** An upper bound on phi at the center's upper end. *)
Variable level : bigQ.
Hypothesis level_correct : phi (real (snd center)) <= real level.

Definition is_up (y : bigQ) := passes (value_at y) (fun v => Rat.leb level (fst v)).

Lemma is_up_correct y : is_up y = true -> real level <= phi (real y).
Proof.
  intros H. destruct (passes_correct _ _ _ H (value_at_correct y)) as (v & [] & ?). to_reals. lra.
Qed.

Section Cell.
(** The hinges have slope k on [a, b]. *)
Variables (a : bigQ) (b : option bigQ) (k : bigQ).

Definition phi' y := slope g y + real k.
Definition slopes (on : bounds) := option_map (shift k) (slopes_over g A on).

Lemma slopes_correct on y : within on y -> maybe_within (slopes on) (phi' y).
Proof.
  intros Y. unfold slopes. destruct slopes_over eqn:E; [|easy].
  apply shift_correct, (slopes_over_correct g G _ _ _ _ E Y).
Qed.

Definition never_negative (d : option bounds) := passes d (fun d => Rat.leb Rat.zero (fst d)).

Lemma never_negative_correct d x : never_negative d = true -> maybe_within d x -> 0 <= x.
Proof. intros H X. destruct (passes_correct _ _ _ H X) as (v & [] & ?). to_reals. lra. Qed.

(** *** phi rises *)

Definition rises (c : curvature) :=
  never_negative (option_map (shift k) (all_slopes g)) or_else
  match c, b with
  | Convex, _ => never_negative (slopes (point a))
  | Concave, Some b => never_negative (slopes (point b))
  | _, _ => false
  end.

(** *** phi is at least the level *)

Definition by_strip :=
  match strip g with
  | Some (ks, gap) =>
    match broken_slope a b ks with
    | Some l => Rat.leb Rat.zero (Rat.add k l) and_then
        Rat.leb level (Rat.add (Rat.add (broken_at hs a) (broken_at ks a)) (fst gap))
    | None => false
    end
  | None => false
  end.

Definition by_tangent (t : bigQ) :=
  passes (slopes (point t)) (fun d => passes (value_at t) (fun v =>
    let spare := Rat.sub (fst v) level in
    Rat.leb a t && Rat.leb (Rat.mul (snd d) (Rat.sub t a)) spare && Rat.leb Rat.zero spare &&
    match b with
    | Some b => Rat.leb t b && Rat.leb (Rat.mul (fst d) (Rat.sub t b)) spare
    | None => Rat.leb Rat.zero (fst d)
    end)).

(** Near phi's least point; on an unbounded cell, just beyond it. *)
Definition lowest :=
  match b with
  | Some e =>
    match where_slope g A (Some a, b) (Rat.neg k) with
    | Some t => Rat.max a (Rat.min e t)
    | None => e
    end
  | None =>
    let nudge := Rat.mul (Rat.abs k) (power_of_two (- (2 * precision A / 3))) in
    match where_slope g A (Some a, b) (Rat.sub nudge k) with Some t => Rat.max a t | None => a end
  end.

(** The steepest fall from a and the steepest rise to e meet above the level. *)
Definition by_ends (e : bigQ) (d : bounds) :=
  passes (value_at e) (fun last =>
    let last := Rat.sub (fst last) level in
    Rat.leb Rat.zero last and_then
    (Rat.leb (snd d) Rat.zero or_else passes (value_at a) (fun first =>
       let first := Rat.sub (fst first) level in
       let fall := Rat.neg (fst d) in
       Rat.ltb Rat.zero fall && Rat.ltb Rat.zero (snd d) &&
       Rat.leb (Rat.mul (Rat.sub e a) (Rat.mul fall (snd d)))
               (Rat.add (Rat.mul first (snd d)) (Rat.mul last fall))))).

Definition past_center := Rat.leb (snd center) a.

Definition cell_of (c : curvature) :=
  rises c or_else
  match c, b with
  | Convex, _ => past_center and_then (by_strip or_else by_tangent lowest)
  | Concave, Some e => past_center and_then is_up e
  | Mixed, Some e =>
    let d := slopes (a, e) in never_negative d or_else past_center and_then passes d (by_ends e)
  | _, None => past_center and_then by_strip
  end.

Hypothesis before : stays_above (Some a).
Hypothesis affine : forall u v, inside a b u -> inside a b v ->
  broken hs v - broken hs u = real k * (v - u).
Hypothesis all_regular : forall y, inside a b y -> regular g y.

Lemma inside_between v y : inside a b v -> real a <= y <= v -> inside a b y.
Proof. intros [] ?. split; [lra|]. destruct b; simpl in *; auto; lra. Qed.

Lemma start_inside y : inside a b y -> inside a b (real a).
Proof. intros Y. apply (inside_between y); auto. destruct Y. lra. Qed.

Lemma end_inside e y : b = Some e -> inside a b y -> inside a b (real e) /\ y <= real e.
Proof. intros ->. unfold inside; simpl. lra. Qed.

Lemma mean_slope u v : inside a b u -> inside a b v -> u <= v ->
  exists t, inside a b t /\ u <= t <= v /\ phi v - phi u = phi' t * (v - u).
Proof.
  intros U V L.
  assert (I : forall y, u <= y <= v -> inside a b y)
    by (intros; apply (inside_between v); auto; destruct U; lra).
  destruct (mean_value (height g) (slope g) u v L) as (t & T & M); [intros; apply G; auto|].
  exists t. generalize (affine u v U V). unfold phi, phi'. split; [auto | lra].
Qed.

Lemma by_monotony : (forall y, inside a b y -> 0 <= phi' y) -> stays_above b.
Proof.
  intros Up y0 y Y0 Y B. destruct (Rle_or_lt y (real a)); [now apply before|].
  assert (M : forall u, real a <= u <= y -> phi u <= phi y).
  { intros u U. assert (I : inside a b y) by (split; auto; lra).
    destruct (mean_slope u y) as (t & T%Up & _ & E); eauto using inside_between; nra. }
  destruct (Rle_or_lt y0 (real a)); [|apply M; lra].
  apply Rle_trans with (phi (real a)); [apply before; simpl; auto | apply M]; lra.
Qed.

Lemma by_values test : (past_center and_then test) = true ->
  (test = true -> forall y, inside a b y -> phi (real a) <= phi y \/ real level <= phi y) ->
  stays_above b.
Proof.
  unfold past_center. intros [P T]%and_then_elim M y0 y Y0 Y B. apply leb_correct in P.
  destruct (Rle_or_lt y (real a)); [now apply before|].
  generalize (before y0 (real a) Y0) (before y0 (real (snd center)) Y0).
  destruct Y0. simpl. destruct (M T y); [split; auto|..]; lra.
Qed.

Lemma rises_correct c : bends c (slope g) (Some a, b) -> rises c = true ->
  forall y, inside a b y -> 0 <= phi' y.
Proof.
  intros B [H|H]%or_else_elim y Y.
  { apply (never_negative_correct _ _ H). destruct all_slopes eqn:E; [|easy].
    now apply shift_correct, (all_slopes_correct g G). }
  destruct c; [| |easy].
  - generalize (never_negative_correct _ _ H (slopes_correct _ _ (point_correct a)))
      (B _ _ (start_inside _ Y) Y (proj1 Y)). unfold phi'. lra.
  - pose proof (fun e E => end_inside e y E Y) as End. destruct b as [e|]; [|easy].
    destruct (End e eq_refl) as [E L].
    generalize (never_negative_correct _ _ H (slopes_correct _ _ (point_correct e))) (B _ _ Y E L).
    unfold phi'. lra.
Qed.

Lemma by_strip_correct y : by_strip = true -> inside a b y -> real level <= phi y.
Proof.
  unfold by_strip. destruct strip as [[ks gap]|] eqn:S; [|easy].
  destruct broken_slope as [l|] eqn:L; [|easy]. intros [K H]%and_then_elim Y.
  destruct (strip_correct g G _ _ y S) as [Gap _]. to_reals. rewrite !real_broken in H.
  generalize (affine _ _ (start_inside _ Y) Y)
    (broken_slope_correct _ _ _ _ _ _ L (start_inside _ Y) Y). destruct Y. unfold phi. nra.
Qed.

Lemma above_tangent u v : bends Convex (slope g) (Some a, b) -> inside a b u -> inside a b v ->
  phi u + phi' u * (v - u) <= phi v.
Proof.
  intros B U V. destruct (Rle_or_lt u v) as [L|L%Rlt_le].
  - destruct (mean_slope u v U V L) as (t & T & [Between _] & M).
    generalize (B u t U T Between). unfold phi' in *. nra.
  - destruct (mean_slope v u V U L) as (t & T & [_ Between] & M).
    generalize (B t u T U Between). unfold phi' in *. nra.
Qed.

Lemma by_tangent_correct t y : bends Convex (slope g) (Some a, b) -> by_tangent t = true ->
  inside a b y -> real level <= phi y.
Proof.
  intros B H Y. pose proof (fun T => above_tangent (real t) y B T Y) as T.
  destruct (passes_correct _ _ _ H (slopes_correct _ _ (point_correct t))) as (d & [] & H').
  destruct (passes_correct _ _ _ H' (value_at_correct t)) as (v & [] & Test).
  clear H H' B affine all_regular. cbv zeta in Test. unfold inside in *.
  destruct b; simpl upto in *; to_reals; specialize (T ltac:(split; auto));
    destruct (Rle_or_lt y (real t)), (Rle_or_lt 0 (phi' (real t))); nra.
Qed.

(** The two mean slopes, from a to y and from y to the end e. *)
Lemma both_ways e y : b = Some e -> inside a b y -> exists s t,
  inside a b s /\ inside a b t /\ s <= t /\ real a <= y <= real e /\
  phi y - phi (real a) = phi' s * (y - real a) /\ phi (real e) - phi y = phi' t * (real e - y).
Proof.
  intros E Y. destruct (end_inside e y E Y) as [End L]. pose proof (proj1 Y) as Start.
  destruct (mean_slope _ _ (start_inside _ Y) Y Start) as (s & ? & ? & ?).
  destruct (mean_slope _ _ Y End L) as (t & ? & ? & ?). exists s, t. do 2 (split; auto). lra.
Qed.

Lemma by_ends_correct e y : b = Some e -> passes (slopes (a, e)) (by_ends e) = true ->
  inside a b y -> real level <= phi y.
Proof.
  intros E H Y. destruct (both_ways e y E Y) as (s & t & S & T & _ & Between & Left & Right).
  rewrite E in S, T. apply (slopes_correct (a, e)) in S, T.
  destruct slopes as [d|]; [|easy]. destruct S as [S _], T as [_ T].
  cbn [passes] in H. unfold by_ends in H.
  destruct (passes_correct _ _ _ H (value_at_correct e)) as (last & [Last _] & Test).
  assert (R : real (fst last) - real (snd d) * (real e - y) <= phi y) by nra.
  apply and_then_elim in Test as [Up [Falls|Test]%or_else_elim]; [to_reals; nra|].
  destruct (passes_correct _ _ _ Test (value_at_correct a)) as (first & [First _] & Meet).
  assert (L : real (fst first) + real (fst d) * (y - real a) <= phi y) by nra.
  cbv zeta in Meet. clear - L R Meet. to_reals.
  apply Rmult_le_reg_r with (real (snd d) - real (fst d)); nra.
Qed.

Lemma cell_of_correct c : bends c (slope g) (Some a, b) -> cell_of c = true -> stays_above b.
Proof using All.
  intros B [H|H]%or_else_elim; [now apply by_monotony, (rises_correct c)|].
  assert (Strip : (past_center and_then by_strip) = true -> stays_above b).
  { intros S. apply (by_values _ S). auto using by_strip_correct. }
  assert (Cases : b = None \/ exists e, b = Some e) by (destruct b; eauto).
  destruct c; [|destruct Cases as [E|[e E]]; rewrite E in H; auto ..].
  - apply (by_values _ H). intros [T|T]%or_else_elim; eauto using by_strip_correct, by_tangent_correct.
  - apply (by_values _ H). intros Up%is_up_correct y Y.
    destruct (both_ways e y E Y) as (s & t & S & T & L & ? & ? & ?).
    specialize (B s t S T L). unfold phi' in *.
    destruct (Rle_or_lt 0 (slope g s + real k)); [left | right]; nra.
  - apply or_else_elim in H as [H|H]; [|apply (by_values _ H); eauto using by_ends_correct].
    apply by_monotony. intros y Y. rewrite E in Y.
    exact (never_negative_correct _ _ H (slopes_correct (a, e) _ Y)).
Qed.
End Cell.

Definition cell (a : bigQ) (b : option bigQ) :=
  ends_by b a or_else
  match broken_slope a b hs, curvature_on g A (Some a, b) with
  | Some k, Some c => cell_of a b k c
  | _, _ => false
  end.

Lemma cell_correct a b : cell a b = true -> stays_above (Some a) -> stays_above b.
Proof.
  intros [H|H]%or_else_elim Before.
  { intros y0 y ? ? B. apply Before; auto. apply (ends_by_correct _ _ _ H B). }
  destruct broken_slope as [k|] eqn:K; [|easy]. destruct curvature_on as [c|] eqn:C; [|easy].
  destruct (curvature_on_correct g G _ _ _ C) as [Regular Bends].
  exact (cell_of_correct a b k Before (fun u v => broken_slope_correct _ _ _ _ u v K)
    Regular c Bends H).
Qed.

(** A cell that fails is split, unless its far end is already too low. *)
Fixpoint refine (depth : nat) (a : bigQ) (b : option bigQ) :=
  cell a b or_else
  match depth with
  | O => false
  | S depth =>
    match b with Some e => negb (past_center a) or_else is_up e | None => true end and_then
    let m := middle a b in refine depth a (Some m) and_then refine depth m b
  end.

Lemma refine_correct depth : forall a b,
  refine depth a b = true -> stays_above (Some a) -> stays_above b.
Proof.
  induction depth as [|depth IH]; intros a b; cbn [refine];
    (destruct (cell a b) eqn:C; [intros _; now apply cell_correct | intros H]).
  - easy.
  - apply and_then_elim in H as [_ [Left Right]%and_then_elim]. eauto.
Qed.
End Cells.

Fixpoint walk (test : bigQ -> option bigQ -> bool) a (cuts : list bigQ) last :=
  match cuts with
  | [] => test a last
  | c :: cuts => test a (Some c) and_then walk test c cuts last
  end.

Lemma walk_correct (K : option bigQ -> Prop) test last cuts :
  (forall a b, test a b = true -> K (Some a) -> K b) ->
  forall a, walk test a cuts last = true -> K (Some a) -> K last.
Proof.
  intros T. induction cuts as [|c cuts IH]; intros a; simpl; [apply T|].
  destruct test eqn:C; [eauto | easy].
Qed.

Definition cells_in A depth g hs (center : bounds) :=
  match value_at A g hs (snd center) with
  | Some level => refine A g hs center (snd level) depth
  | None => fun _ _ => false
  end.

Lemma cells_in_correct A depth g hs center a b : sound g -> cells_in A depth g hs center a b = true ->
  stays_above g hs center (Some a) -> stays_above g hs center b.
Proof.
  intros G. unfold cells_in. generalize (value_at_correct A g hs G (snd center)).
  destruct value_at; [|easy]. intros [_ L]. now apply refine_correct.
Qed.

(** Each cell is tried in doubles, and then in the slower precise intervals.
    Most functions bend at 0, so that is a cut too. *)
Definition check_above g hs (center : bounds) last :=
  let between c := Rat.ltb (fst center) c && negb (ends_by last c) in
  let cuts := filter between (Rat.zero :: snd center :: map corner hs) in
  let quick := cells_in doubles 50 g hs center in
  walk (fun a b => quick a b or_else cells_in precise 150 g hs center a b)
       (fst center) (fold_right insert [] cuts) last.

Theorem check_above_correct g hs center last : sound g ->
  check_above g hs center last = true -> stays_above g hs center last.
Proof.
  unfold check_above. generalize doubles precise 50%nat 150%nat; intros A B m n G W.
  eapply walk_correct; [| exact W |].
  - intros a b [H|H]%or_else_elim; revert H; now apply cells_in_correct.
  - intros y0 y [] ? ?. simpl in *. right. f_equal. lra.
Qed.
Global Opaque check_above.

(** ** Every point of a span is regular *)

Fixpoint regular_in A g (depth : nat) (s : span) :=
  match curvature_on g A s, depth, s with
  | Some _, _, _ => true
  | None, S depth, (Some a, Some b) =>
    let m := Some (middle a (Some b)) in
    regular_in A g depth (Some a, m) and_then regular_in A g depth (m, Some b)
  | None, _, _ => false
  end.

Lemma regular_in_correct A g y depth : sound g ->
  forall s, regular_in A g depth s = true -> in_span s y -> regular g y.
Proof.
  intros G. induction depth as [|depth IH]; intros s; cbn [regular_in];
    (destruct curvature_on eqn:C; [intros _; apply (curvature_on_correct g G _ _ _ C)|]); [easy|].
  destruct s as [[a|] [b|]]; try easy. intros [Left Right]%and_then_elim [].
  destruct (Rle_or_lt y (real (middle a (Some b)))) as [|L%Rlt_le];
    [apply (IH _ Left) | apply (IH _ Right)]; now split.
Qed.

Definition check_regular g s := regular_in doubles g 30 s or_else regular_in precise g 30 s.

Lemma check_regular_correct g s : sound g -> check_regular g s = true ->
  forall y, in_span s y -> regular g y.
Proof.
  unfold check_regular. generalize doubles precise 30%nat.
  intros A B n G [H|H]%or_else_elim y; revert H; now apply regular_in_correct.
Qed.
Global Opaque check_regular.
