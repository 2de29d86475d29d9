(** * A differentiable function, with all that the checkers may know of it

    [Curve.t] declares, and [Curve.sound] says that the declarations are true.
    An enclosure may always be None, and a curvature [Mixed]. *)

From Certified Require Export Hinges.

(** An interval whose missing ends are infinite. *)
Definition span := (option bigQ * option bigQ)%type.
Definition from (a : option bigQ) (y : R) := match a with Some a => real a <= y | None => True end.
Definition in_span (s : span) (y : R) := from (fst s) y /\ upto (snd s) y.

Inductive curvature := Convex | Concave | Mixed.

Definition bends (c : curvature) (slope : R -> R) (s : span) :=
  forall u v, in_span s u -> in_span s v -> u <= v ->
  match c with Convex => slope u <= slope v | Concave => slope v <= slope u | Mixed => True end.

Lemma mean_value f f' u v : u <= v ->
  (forall y, u <= y <= v -> derivable_pt_lim f y (f' y)) ->
  exists t, u <= t <= v /\ f v - f u = f' t * (v - u).
Proof.
  intros [H | ->] D; [|exists v; lra].
  destruct (MVT_cor2 f f' u v H D) as (t & ? & ?). exists t. lra.
Qed.

Lemma derivative_eq f y k l : derivable_pt_lim f y k -> k = l -> derivable_pt_lim f y l.
Proof. now intros ? <-. Qed.

Module Curve.
Record t := {
  height : R -> R;
  slope : R -> R;
  (** Where the slope is the height's derivative. *)
  regular : R -> Prop;
  height_at : arithmetic -> bigQ -> option bounds;
  (** These two answer None unless every point is regular. *)
  slopes_over : arithmetic -> bounds -> option bounds;
  curvature_on : arithmetic -> span -> option curvature;
  (** The slopes over all reals. *)
  all_slopes : option bounds;
  (** The height less these hinges stays within these bounds, over all reals. *)
  strip : option (list hinge * bounds);
  (** Roughly where on a convex or concave span the slope is k. Nothing rests on it. *)
  where_slope : arithmetic -> span -> bigQ -> option bigQ }.

Record sound (g : t) : Prop := {
  derivative y : regular g y -> derivable_pt_lim (height g) y (slope g y);
  height_at_correct A q : maybe_within (height_at g A q) (height g (real q));
  slopes_over_correct A b d y : slopes_over g A b = Some d -> within b y ->
    regular g y /\ within d (slope g y);
  curvature_on_correct A s c : curvature_on g A s = Some c ->
    (forall y, in_span s y -> regular g y) /\ bends c (slope g) s;
  all_slopes_correct d y : all_slopes g = Some d -> regular g y /\ within d (slope g y);
  strip_correct hs b y : strip g = Some (hs, b) -> within b (height g y - broken hs y) }.

Definition opposite c := match c with Convex => Concave | Concave => Convex | Mixed => Mixed end.

(** y |-> - g y *)
Definition negated (g : t) := {|
  height y := - height g y;
  slope y := - slope g y;
  regular := regular g;
  height_at A q := option_map flip (height_at g A q);
  slopes_over A b := option_map flip (slopes_over g A b);
  curvature_on A s := option_map opposite (curvature_on g A s);
  all_slopes := option_map flip (all_slopes g);
  strip := option_map (fun p => (negate (fst p), flip (snd p))) (strip g);
  where_slope A s k := where_slope g A s (Rat.neg k) |}.

Lemma negated_sound g : sound g -> sound (negated g).
Proof.
  intros [D H S C All Strip]. split; simpl.
  - intros y Y. apply (derivable_pt_lim_opp (height g)); auto.
  - intros A q. specialize (H A q). destruct height_at; simpl; auto using flip_correct.
  - intros A b d y. destruct slopes_over as [e|] eqn:E; [|easy]. intros [= <-] Y.
    destruct (S _ _ _ _ E Y). auto using flip_correct.
  - intros A s c. destruct curvature_on as [e|] eqn:E; [|easy]. intros [= <-].
    destruct (C _ _ _ E) as [? B]. split; auto. intros u v U V L.
    specialize (B u v U V L). destruct e; simpl; auto; lra.
  - intros d y. destruct all_slopes as [e|]; [|easy]. intros [= <-].
    destruct (All e y eq_refl). auto using flip_correct.
  - intros hs b y. destruct strip as [[ks e]|]; [|easy]. intros [= <- <-].
    apply (within_eq _ _ _ (flip_correct _ _ (Strip ks e y eq_refl))). rewrite broken_negate. lra.
Qed.

Definition mirror (s : span) : span := (option_map Rat.neg (snd s), option_map Rat.neg (fst s)).

Lemma mirror_correct s y : in_span s y -> in_span (mirror s) (- y).
Proof. destruct s as [[|] [|]]; unfold in_span; simpl; to_reals; lra. Qed.

(** y |-> - g (- y) *)
Definition mirrored (g : t) := {|
  height y := - height g (- y);
  slope y := slope g (- y);
  regular y := regular g (- y);
  height_at A q := option_map flip (height_at g A (Rat.neg q));
  slopes_over A b := slopes_over g A (flip b);
  curvature_on A s := option_map opposite (curvature_on g A (mirror s));
  all_slopes := all_slopes g;
  strip := option_map (fun p => (reflect (fst p), flip (snd p))) (strip g);
  where_slope A s k := option_map Rat.neg (where_slope g A (mirror s) k) |}.

Lemma mirrored_sound g : sound g -> sound (mirrored g).
Proof.
  intros [D H S C All Strip]. split; simpl.
  - intros y Y. eapply derivative_eq.
    + apply (derivable_pt_lim_opp (comp (height g) Ropp)), derivable_pt_lim_comp;
        [apply (derivable_pt_lim_opp id), derivable_pt_lim_id | auto].
    + lra.
  - intros A q. specialize (H A (Rat.neg q)). to_reals.
    destruct height_at; simpl; auto using flip_correct.
  - eauto using flip_correct.
  - intros A s c. destruct curvature_on as [e|] eqn:E; [|easy]. intros [= <-].
    destruct (C _ _ _ E) as [? B]. split; auto using mirror_correct.
    intros u v U%mirror_correct V%mirror_correct L.
    specialize (B _ _ V U ltac:(lra)). now destruct e.
  - auto.
  - intros hs b y. destruct strip as [[ks e]|]; [|easy]. intros [= <- <-].
    apply (within_eq _ _ _ (flip_correct _ _ (Strip ks e (- y) eq_refl))).
    generalize (broken_reflect ks (- y)). rewrite Ropp_involutive. lra.
Qed.

Definition flat := {|
  height _ := 0;
  slope _ := 0;
  regular _ := True;
  height_at _ _ := Some (point Rat.zero);
  slopes_over _ _ := Some (point Rat.zero);
  curvature_on _ _ := Some Concave;
  all_slopes := Some (point Rat.zero);
  strip := None;
  where_slope _ _ _ := None |}.

Lemma flat_sound : sound flat.
Proof.
  split; simpl; try easy.
  - intros. apply (derivable_pt_lim_const 0).
  - intros. apply within_zero.
  - intros _ b d y [= <-]. auto using within_zero.
  - intros _ s c [= <-]. split; auto. intros u v. lra.
  - intros d _ [= <-]. auto using within_zero.
Qed.

(** The bounds on the slope bound every secant. *)
Lemma secant_within g d u v : sound g -> all_slopes g = Some d ->
  exists k, within d k /\ height g v - height g u = k * (v - u).
Proof.
  intros G E. pose proof (fun y => all_slopes_correct g G d y E) as All.
  destruct (Rle_or_lt u v) as [L|L%Rlt_le];
    (destruct (mean_value (height g) (slope g) _ _ L) as (y & _ & M);
      [intros; apply G, All | exists (slope g y); split; [apply All | lra]]).
Qed.
End Curve.
