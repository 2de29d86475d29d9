(** * The curve and the image of a function that has a jet *)

From Certified Require Export Jets.

Definition meet (a b : option bounds) : option bounds :=
  match a, b with
  | Some a, Some b => Some (Rat.max (fst a) (fst b), Rat.min (snd a) (snd b))
  | None, c | c, None => c
  end.

Lemma meet_correct a b x : maybe_within a x -> maybe_within b x -> maybe_within (meet a b) x.
Proof. destruct a, b; simpl; auto. unfold within; simpl. to_reals. by_cases; lra. Qed.

Definition join (a b : bounds) : bounds := (Rat.min (fst a) (fst b), Rat.max (snd a) (snd b)).

Lemma join_correct a b x : within a x \/ within b x -> within (join a b) x.
Proof. unfold within; simpl. to_reals. by_cases; lra. Qed.

Definition at_least_zero {A} (x : number A) :=
  positive x or_else match lower_bound x with Some l => Rat.leb Rat.zero l | None => false end.

Lemma at_least_zero_correct A (x : number A) y : at_least_zero x = true -> holds x y -> 0 <= y.
Proof.
  intros [P|P]%or_else_elim X; [left; exact (positive_correct _ _ _ X P)|].
  destruct lower_bound eqn:L; [|easy]. apply (lower_bound_correct _ _ _ _ X) in L. to_reals. lra.
Qed.

Module Smooth.
Record t := {
  jet : Jet.t;
  (** The value and the slope, where both are rational. *)
  exact : bigQ -> option (bigQ * bigQ);
  range : option bounds;
  all_slopes : option bounds;
  strip : option (list hinge * bounds) }.

Record sound (s : t) : Prop := {
  jet_sound : Jet.sound (jet s);
  exact_correct q v d : exact s q = Some (v, d) ->
    Jet.regular (jet s) (real q) /\
    Jet.f (jet s) (real q) = real v /\ Jet.f' (jet s) (real q) = real d;
  range_correct y : maybe_within (range s) (Jet.f (jet s) y);
  all_slopes_correct d y : all_slopes s = Some d ->
    Jet.regular (jet s) y /\ within d (Jet.f' (jet s) y);
  strip_correct hs b y : strip s = Some (hs, b) -> within b (Jet.f (jet s) y - broken hs y) }.

(** For a function that is rational at one point only. *)
Definition only_at (y v d q : bigQ) := if Rat.eqb q y then Some (v, d) else None.

Lemma only_at_correct y v d q v' d' :
  only_at y v d q = Some (v', d') -> real q = real y /\ v' = v /\ d' = d.
Proof. unfold only_at. destruct Rat.eqb eqn:E; [|easy]. intros [= <- <-]. now to_reals. Qed.

Section Enclosures.
Variables (s : t) (A : arithmetic).
Let g := jet s.

Definition height_at (q : bigQ) : option bounds :=
  match exact s q with
  | Some (v, _) => Some (trim A (point v))
  | None => match Jet.on g A (embed A q) with
            | Some (v, _, _) => meet (bounds_of A v) (range s)
            | None => None
            end
  end.

(** On an interval, the jet's own bound meets that of the mean value theorem. *)
Definition slopes_over (b : bounds) : option bounds :=
  let x := interval_of A b in
  let is_point := Rat.eqb (fst b) (snd b) in
  match (if is_point then exact s (fst b) else None) with
  | Some (_, d) => Some (point d)
  | None =>
    match Jet.on g A x with
    | Some (_, d, c) =>
      if is_point then bounds_of A d else
      let m := embed A (half (Rat.add (fst b) (snd b))) in
      meet (bounds_of A d) match Jet.on g A m with
                           | Some (_, at_m, _) => bounds_of A (add at_m (mul c (sub x m)))
                           | None => None
                           end
    | None => None
    end
  end.

Definition curvature_on (on : span) : option curvature :=
  let everywhere := option_map (fun _ => Mixed) (all_slopes s) in
  match on with
  | (Some a, Some b) =>
    match Jet.on g A (interval_of A (a, b)) with
    | Some (_, _, c) =>
      Some (if at_least_zero c then Convex else if at_least_zero (neg c) then Concave else Mixed)
    | None => everywhere
    end
  | _ => everywhere
  end.

(** Bisection brings the point near enough for Newton's method. *)
Definition where_slope (on : span) (k : bigQ) : option bigQ :=
  let k := embed A k in
  let is_steeper t := match Jet.on g A t with Some (_, d, _) => positive (sub d k) | _ => false end in
  let middle (ends : number A * number A) := lower_end (div (add (fst ends) (snd ends)) (constant 2)) in
  let newton t :=
    match Jet.on g A t with Some (_, d, c) => lower_end (sub t (div (sub d k) c)) | None => t end in
  match on with
  | (Some a, Some b) =>
    let (a, b) := (embed A a, embed A b) in
    let at_a := is_steeper a in
    let halve ends :=
      let m := middle ends in if eqb (is_steeper m) at_a then (m, snd ends) else (fst ends, m) in
    if eqb at_a (is_steeper b) then None
    else lower_bound (Nat.iter 3 newton (middle (Nat.iter 4 halve (a, b))))
  | _ => None
  end.

(** Widens [known], which holds the values at a and b, to hold all between them. Only
    the pieces that may hold an extreme are split, until their values are nearly constant. *)
Fixpoint sweep (depth : nat) (a b : bigQ) (known : bounds) : option bounds :=
  let split depth :=
    let m := half (Rat.add a b) in
    match height_at m with
    | Some v => match sweep depth a m (join known v) with
                | Some known => sweep depth m b known
                | None => None
                end
    | None => None
    end in
  match Jet.on g A (interval_of A (a, b)) with
  | Some (v, d, _) =>
    if at_least_zero d or_else at_least_zero (neg d) then Some known else
    match meet (bounds_of A v) (range s), depth with
    | Some v, S depth =>
      if Rat.leb (fst known) (fst v) && Rat.leb (snd v) (snd known) ||
         Rat.leb (Rat.sub (snd v) (fst v)) (power_of_two (-24))
      then Some (join known v) else split depth
    | v, _ => option_map (join known) v
    end
  | None => match depth with S depth => split depth | O => None end
  end.
End Enclosures.

Section Correct.
Variable s : t.
Hypothesis S : sound s.
Local Notation g := (jet s).

Lemma jet_over A b v d c y : Jet.on g A (interval_of A b) = Some (v, d, c) -> within b y ->
  Jet.regular g y /\ holds v (Jet.f g y) /\ holds d (Jet.f' g y) /\ holds c (Jet.f'' g y).
Proof. intros E Y%(interval_of_correct A). exact (Jet.on_correct _ (jet_sound s S) _ _ _ _ _ _ E Y). Qed.

Lemma height_at_correct A q c : height_at s A q = Some c ->
  Jet.regular g (real q) /\ within c (Jet.f g (real q)).
Proof.
  unfold height_at. destruct exact as [[v d]|] eqn:E.
  { intros [= <-]. destruct (exact_correct s S _ _ _ E) as (? & -> & _).
    auto using trim_correct, point_correct. }
  destruct Jet.on as [[[v d] e]|] eqn:J; [|easy]. intros M.
  destruct (Jet.on_correct _ (jet_sound s S) _ _ _ _ _ _ J (embed_correct A q)) as (? & V & _).
  generalize (meet_correct _ _ _ (bounds_of_correct _ _ _ V) (range_correct s S _)).
  now rewrite M.
Qed.

Lemma mean_between f f' b u v : (forall y, within b y -> derivable_pt_lim f y (f' y)) ->
  within b u -> within b v -> exists y, within b y /\ f v = f u + f' y * (v - u).
Proof.
  unfold within. intros D U V. destruct (Rle_or_lt u v) as [L|L%Rlt_le];
    (destruct (mean_value f f' _ _ L) as (y & ? & ?); [intros; apply D | exists y]; lra).
Qed.

Lemma slopes_over_correct A b d y : slopes_over s A b = Some d -> within b y ->
  Jet.regular g y /\ within d (Jet.f' g y).
Proof.
  unfold slopes_over. cbv zeta. intros E Y.
  destruct (if Rat.eqb _ _ then exact s _ else None) as [[v k]|] eqn:Exact.
  { destruct Rat.eqb eqn:Point; [|easy]. injection E as <-. destruct Y. to_reals.
    replace y with (real (fst b)) by lra.
    destruct (exact_correct s S _ _ _ Exact) as (? & _ & ->). auto using point_correct. }
  clear Exact. destruct (Jet.on g A (interval_of A b)) as [[[v k] c]|] eqn:J; [|easy].
  pose proof (fun y => jet_over _ _ _ _ _ y J) as Over.
  destruct (Over y Y) as (? & _ & K%bounds_of_correct & _). split; auto.
  change (maybe_within (Some d) (Jet.f' g y)). rewrite <- E. clear E.
  destruct Rat.eqb; auto. apply meet_correct; auto.
  assert (M : within b (real (half (Rat.add (fst b) (snd b)))))
    by (unfold within, half in *; to_reals; lra).
  revert M. generalize (half (Rat.add (fst b) (snd b))). intros m M.
  destruct (Jet.on g A (embed A m)) as [[[w at_m] e]|] eqn:At; [|easy].
  destruct (Jet.on_correct _ (jet_sound s S) _ _ _ _ _ _ At (embed_correct A m)) as (_ & _ & ? & _).
  destruct (mean_between (Jet.f' g) (Jet.f'' g) b (real m) y) as (z & Z%Over & ->); auto.
  - intros z Z%Over. now apply (jet_sound s S).
  - destruct Z as (_ & _ & _ & Z). apply bounds_of_correct. auto using interval_of_correct with holds.
Qed.

Lemma curvature_on_correct A on c : curvature_on s A on = Some c ->
  (forall y, in_span on y -> Jet.regular g y) /\ bends c (Jet.f' g) on.
Proof.
  assert (Everywhere : option_map (fun _ => Mixed) (all_slopes s) = Some c ->
    (forall y, in_span on y -> Jet.regular g y) /\ bends c (Jet.f' g) on).
  { destruct all_slopes eqn:E; [|easy]. intros [= <-]. split; [|easy].
    intros y _. apply (all_slopes_correct s S _ _ E). }
  unfold curvature_on. destruct on as [[a|] [b|]]; auto.
  destruct Jet.on as [[[v d] e]|] eqn:J; auto. clear Everywhere. intros [= <-].
  pose proof (fun y => jet_over _ _ _ _ _ y J) as Over. split; [apply Over|]. intros u w U W L.
  destruct (mean_between (Jet.f' g) (Jet.f'' g) (a, b) u w) as (z & (_ & _ & _ & Z)%Over & M); auto.
  { intros z Z%Over. now apply (jet_sound s S). }
  destruct (at_least_zero e) eqn:P; [|destruct (at_least_zero (neg e)) eqn:N; auto].
  - generalize (at_least_zero_correct _ _ _ P Z). nra.
  - generalize (at_least_zero_correct _ _ _ N (neg_correct _ _ _ Z)). nra.
Qed.

Definition spans (a b : bigQ) (known wider : bounds) :=
  (forall x, within known x -> within wider x) /\
  forall y, within (a, b) y -> Jet.regular g y /\ within wider (Jet.f g y).

Lemma monotone_spans A a b v d c known : Jet.on g A (interval_of A (a, b)) = Some (v, d, c) ->
  (at_least_zero d or_else at_least_zero (neg d)) = true ->
  within known (Jet.f g (real a)) -> within known (Jet.f g (real b)) -> spans a b known known.
Proof.
  intros J Sign At_a At_b. pose proof (fun y => jet_over _ _ _ _ _ y J) as Over.
  split; auto. intros y Y. split; [now apply Over|].
  assert (D : forall z, within (a, b) z -> derivable_pt_lim (Jet.f g) z (Jet.f' g z)).
  { intros z Z%Over. now apply (jet_sound s S). }
  assert (Ends : within (a, b) (real a) /\ within (a, b) (real b))
    by (unfold within in *; simpl in *; lra).
  destruct (mean_between _ _ _ _ _ D (proj1 Ends) Y) as (t & (_ & _ & T & _)%Over & Left).
  destruct (mean_between _ _ _ _ _ D Y (proj2 Ends)) as (u & (_ & _ & U & _)%Over & Right).
  clear D Over Ends. unfold within in *. simpl in Y.
  apply or_else_elim in Sign as [P|P]; [|apply neg_correct in T, U];
    generalize (at_least_zero_correct _ _ _ P T) (at_least_zero_correct _ _ _ P U); nra.
Qed.

Lemma sweep_correct A depth : forall a b known wider, sweep s A depth a b known = Some wider ->
  within known (Jet.f g (real a)) -> within known (Jet.f g (real b)) -> spans a b known wider.
Proof.
  assert (Whole : forall a b v d c w known, Jet.on g A (interval_of A (a, b)) = Some (v, d, c) ->
    meet (bounds_of A v) (range s) = Some w -> spans a b known (join known w)).
  { intros a b v d c w known J M. split; [auto using join_correct|].
    intros y (? & V & _)%(jet_over _ _ _ _ _ y J). split; auto. apply join_correct. right.
    generalize (meet_correct _ _ _ (bounds_of_correct _ _ _ V) (range_correct s S _)).
    now rewrite M. }
  induction depth as [|depth IH]; intros a b known wider E At_a At_b; cbn [sweep] in E.
  - destruct Jet.on as [[[v d] c]|] eqn:J; [|easy].
    destruct (at_least_zero d or_else _) eqn:Sign; [injection E as <-; eauto using monotone_spans|].
    destruct meet eqn:M; [|easy]. injection E as <-. eauto.
  - revert E. generalize (half (Rat.add a b)). intros m.
    set (split := match height_at s A m with Some _ => _ | None => _ end).
    assert (Split : split = Some wider -> spans a b known wider).
    { unfold split. destruct height_at as [w|] eqn:W; [|easy]. apply height_at_correct in W as [_ W].
      destruct (sweep s A depth a m) as [next|] eqn:Left; [|easy]. intros Right.
      destruct (IH _ _ _ _ Left) as [Keeps Holds]; auto using join_correct.
      destruct (IH _ _ _ _ Right) as [Keeps' Holds']; auto using join_correct.
      split; [auto using join_correct|]. intros y [].
      destruct (Rle_or_lt y (real m)) as [|L%Rlt_le]; [|now apply Holds'].
      destruct (Holds y); [now split | auto]. }
    clearbody split. destruct Jet.on as [[[v d] c]|] eqn:J; auto.
    destruct (at_least_zero d or_else _) eqn:Sign; [intros [= <-]; eauto using monotone_spans|].
    destruct meet eqn:M; [|easy]. destruct (_ || _); auto. intros [= <-]. eauto.
Qed.

Definition curve : Curve.t := {|
  Curve.height := Jet.f g; Curve.slope := Jet.f' g; Curve.regular := Jet.regular g;
  Curve.height_at := height_at s; Curve.slopes_over := slopes_over s;
  Curve.curvature_on := curvature_on s; Curve.where_slope := where_slope s;
  Curve.all_slopes := all_slopes s; Curve.strip := strip s |}.

Lemma curve_sound : Curve.sound curve.
Proof.
  split; simpl; eauto using slopes_over_correct, curvature_on_correct; try apply S.
  intros A q. destruct height_at eqn:E; [now apply height_at_correct in E | easy].
Qed.

Definition image A (b : bounds) : option bounds :=
  if Rat.eqb (fst b) (snd b) then height_at s A (fst b) else
  match height_at s A (fst b), height_at s A (snd b) with
  | Some l, Some h => sweep s A 60 (fst b) (snd b) (join l h)
  | _, _ => None
  end.

Variable domain : R -> Prop.
Hypothesis regular_in_domain : forall y, Jet.regular g y -> domain y.

Lemma image_correct : Fn.encloses image domain (Jet.f g).
Proof.
  intros A b c y E Y. enough (Jet.regular g y /\ within c (Jet.f g y)) as [] by auto.
  unfold image in E. revert E. generalize 60%nat. intros depth. destruct Rat.eqb eqn:Point.
  { destruct Y. to_reals. replace y with (real (fst b)) by lra. apply height_at_correct. }
  destruct (height_at s A (fst b)) eqn:L, (height_at s A (snd b)) eqn:H; try easy.
  apply height_at_correct in L as [_ L], H as [_ H]. intros E.
  apply (sweep_correct _ _ _ _ _ _ E); auto using join_correct.
Qed.

Definition function : Fn.t :=
  Fn.of_curve curve curve_sound domain image (range s) regular_in_domain image_correct
    (range_correct s S).
End Correct.

(** For a function that is defined everywhere and never falls. *)
Definition rising s (S : sound s)
    (Up : forall y, Jet.regular (jet s) y /\ 0 <= Jet.f' (jet s) y) : Fn.t :=
  Fn.of_curve (curve s) (curve_sound s S) (fun _ => True) _ (range s) (fun _ _ => I)
    (Fn.rising_image _ (curve_sound s S) Up) (range_correct s S).
End Smooth.

(** The strip about relu, for a function that stays between [low] and [high] of it. *)
Definition about_relu (low high : bigQ) := Some ([Hinge Above Rat.one Rat.zero], (low, high)).

Lemma about_relu_correct low high hs b x y : real low <= x - Rmax 0 y <= real high ->
  about_relu low high = Some (hs, b) -> within b (x - broken hs y).
Proof.
  intros B [= <- <-]. unfold within; simpl; unfold hinge_value; simpl. to_reals.
  rewrite Rminus_0_r. lra.
Qed.
