(** * Rational enclosures of activations, signals and the step

    Values are exact wherever they are rational and short. [step_bounds]
    encloses the next state of a rational state. *)

From Certified Require Export Rationals Arithmetic Activations.

Definition bounds := (bigQ * bigQ)%type.
Definition within (b : bounds) (x : R) := real (fst b) <= x <= real (snd b).

Definition point (q : bigQ) : bounds := (q, q).
Definition flip (b : bounds) : bounds := (Rat.neg (snd b), Rat.neg (fst b)).
Definition shift (q : bigQ) (b : bounds) : bounds :=
  (Rat.add (fst b) q, Rat.add (snd b) q).
Definition magnitude (b : bounds) := Rat.max (Rat.neg (fst b)) (snd b).
Definition half q := Rat.div q Rat.two.

Lemma point_correct q : within (point q) (real q).
Proof. split; simpl; lra. Qed.

Lemma flip_correct b x : within b x -> within (flip b) (- x).
Proof. unfold within; simpl. to_reals. lra. Qed.

Lemma shift_correct q b x : within b x -> within (shift q b) (x + real q).
Proof. unfold within; simpl. to_reals. lra. Qed.

Lemma magnitude_correct b x : within b x -> Rabs x <= real (magnitude b).
Proof. unfold within, magnitude. to_reals. by_cases; lra. Qed.

Lemma within_eq b x y : within b x -> x = y -> within b y.
Proof. now intros ? <-. Qed.

(** ** The smooth part *)

Definition top (a : activation) :=
  match a with Tanh | Softsign => Rat.one | Logistic => half Rat.one | _ => Rat.zero end.

Lemma real_top a : real (top a) = ceiling a.
Proof. destruct a; unfold top, half; now to_reals. Qed.

Section Smooth.
Variable A : arithmetic.

Definition tanh_interval (y : bigQ) :=
  let one := embed A Rat.one in
  sub one (div (embed A Rat.two) (add (exponential (embed A (Rat.mul Rat.two y))) one)).

Lemma tanh_interval_correct y : holds (tanh_interval y) (tanh (real y)).
Proof.
  rewrite tanh_exp, <- real_two, <- real_mul, <- real_one.
  unfold tanh_interval. auto 7 with holds.
Qed.

Definition lower_or (default : bigQ) (t : number A) :=
  match lower_bound t with Some l => Rat.max default l | None => default end.

Lemma lower_or_correct d t x :
  holds t x -> real d <= x -> real d <= real (lower_or d t) <= x.
Proof.
  intros T. generalize (lower_bound_correct A t x). unfold lower_or.
  destruct lower_bound as [l|]; [|lra]. intros L. specialize (L l T eq_refl).
  to_reals. by_cases; lra.
Qed.

(** Beyond [far], tanh is 1 to within the precision, and exp would be huge. *)
Definition tanh_bounds (y : bigQ) : bounds :=
  let far := BigQ.Qz (BigZ.of_Z (Z.abs (precision A))) in
  if Rat.is_zero y then point Rat.zero
  else if Rat.leb Rat.zero far && Rat.leb far y
  then (lower_or Rat.zero (tanh_interval far), Rat.one)
  else let t := tanh_interval y in
       (lower_or Rat.zero t, Rat.neg (lower_or (Rat.neg Rat.one) (neg t))).

Definition tight a (b : bounds) x :=
  within b x /\ 0 <= real (fst b) /\ real (snd b) <= ceiling a.

Lemma tanh_bounds_correct y : 0 <= real y -> tight Tanh (tanh_bounds y) (tanh (real y)).
Proof.
  intros Y. pose proof (smooth_nonnegative Tanh _ Y). unfold tanh_bounds, tight, within.
  generalize (BigQ.Qz (BigZ.of_Z (Z.abs (precision A)))); intros far.
  destruct Rat.is_zero eqn:Z; [|destruct (_ && _) eqn:F]; simpl in *; to_reals.
  - rewrite Z. generalize (smooth_zero Tanh). simpl. lra.
  - generalize (lower_or_correct Rat.zero _ _ (tanh_interval_correct far))
      (smooth_nonnegative Tanh (real far)) (smooth_rises Tanh (real far) (real y)).
    to_reals. simpl. lra.
  - pose proof (tanh_interval_correct y) as T.
    generalize (lower_or_correct Rat.zero _ _ T)
      (lower_or_correct (Rat.neg Rat.one) _ _ (neg_correct A _ _ T)). to_reals. lra.
Qed.

(** Encloses the smooth part at |y|. *)
Definition size_bounds (a : activation) (y : bigQ) : bounds :=
  let y := Rat.abs y in
  match a with
  | Tanh => tanh_bounds y
  | Logistic => let b := tanh_bounds (half y) in (half (fst b), half (snd b))
  | Softsign => point (Rat.div y (Rat.add Rat.one y))
  | _ => point Rat.zero
  end.

Lemma size_bounds_correct a y : tight a (size_bounds a y) (smooth a (Rabs (real y))).
Proof.
  unfold size_bounds. pose proof (Rabs_pos (real y)) as Y. rewrite <- real_abs in *.
  revert Y. generalize (Rat.abs y). clear y. intros y Y.
  pose proof (smooth_nonnegative a _ Y) as S.
  destruct a; try (unfold tight, within; simpl; to_reals; lra).
  - now apply tanh_bounds_correct.
  - unfold tight, within; simpl in *. rewrite Rabs_pos_eq in * by auto. to_reals. lra.
  - generalize (tanh_bounds_correct (half y)). unfold tight, within, half; simpl.
    to_reals. lra.
Qed.

Definition smooth_bounds a y :=
  if Rat.leb Rat.zero y then size_bounds a y else flip (size_bounds a y).

Lemma smooth_bounds_correct a y : within (smooth_bounds a y) (smooth a (real y)).
Proof.
  destruct (size_bounds_correct a y) as [H _]. unfold smooth_bounds.
  destruct (leb_spec Rat.zero y); to_reals.
  - now rewrite Rabs_pos_eq in H.
  - apply flip_correct in H. now rewrite Rabs_left, smooth_odd, Ropp_involutive in H.
Qed.

Definition slope_for (a : activation) (t : bigQ) :=
  match a with
  | Tanh | Logistic => Rat.sub (Rat.mul (top a) (top a)) (Rat.mul t t)
  | Softsign => Rat.mul (Rat.sub Rat.one t) (Rat.sub Rat.one t)
  | _ => Rat.zero
  end.

Definition slope_bounds a y : bounds :=
  let b := size_bounds a y in (slope_for a (snd b), slope_for a (fst b)).

Lemma slope_bounds_correct a y : within (slope_bounds a y) (smooth' a (real y)).
Proof.
  assert (E : forall t, real (slope_for a t) = slope_at_value a (real t)).
  { intros t. destruct a; unfold slope_for; to_reals; now rewrite ?real_top. }
  destruct (size_bounds_correct a y) as ([] & ? & ?).
  rewrite <- smooth'_abs.
  unfold within, smooth'; simpl. rewrite !E, Rabs_pos_eq by lra.
  split; apply slope_falls; lra.
Qed.
End Smooth.

(** ** Activations *)

Definition sigma_bounds (A : arithmetic) (a : activation) (y : bigQ) : bounds :=
  match a with
  | Tanh | Softsign => smooth_bounds A a y
  | Logistic => shift (half Rat.one) (smooth_bounds A a y)
  | Sat => point (Rat.max (Rat.neg Rat.one) (Rat.min y Rat.one))
  | Relu => point (Rat.max Rat.zero y)
  | Linear => point y
  end.

Lemma sigma_bounds_correct A a y : within (sigma_bounds A a y) (sigma a (real y)).
Proof.
  pose proof (smooth_bounds_correct A a y) as H. destruct a; try exact H.
  2: eapply within_eq; [apply shift_correct, H |
       rewrite logistic_smooth; unfold half; to_reals; lra].
  all: eapply within_eq; [apply point_correct | now to_reals].
Qed.

(** Softsign's denominators would grow without end from layer to layer. *)
Definition shorten (q : bigQ) : bigQ :=
  match BigQ.red q with
  | BigQ.Qq _ d as r =>
    if BigN.leb (BigN.log2 d) 200%bigN then r
    else match lower_bound (embed precise q) with Some l => l | None => q end
  | r => r
  end.

Lemma shorten_correct q : real (shorten q) <= real q.
Proof.
  pose proof (real_red q).
  unfold shorten. generalize precise; intros A. destruct BigQ.red; [lra|].
  destruct BigN.leb; [lra|]. destruct lower_bound eqn:L; [|lra].
  eapply lower_bound_correct; [apply embed_correct | exact L].
Qed.

Definition image (a : activation) (y : bounds) : bounds :=
  let at_low := sigma_bounds precise a (fst y) in
  let b := if Rat.eqb (fst y) (snd y) then at_low
           else (fst at_low, snd (sigma_bounds precise a (snd y))) in
  match a with
  | Softsign => (shorten (fst b), Rat.neg (shorten (Rat.neg (snd b))))
  | _ => b
  end.

Lemma image_correct a b y : within b y -> within (image a b) (sigma a y).
Proof.
  intros [L H]. unfold image. generalize precise; intros A. cbv zeta.
  set (c := if Rat.eqb _ _ then _ else _). assert (W : within c (sigma a y)).
  { generalize (sigma_bounds_correct A a (fst b)) (sigma_bounds_correct A a (snd b))
      (sigma_rises a _ _ L) (sigma_rises a _ _ H).
    unfold c, within. destruct Rat.eqb eqn:E; to_reals; simpl; lra. }
  clearbody c. destruct a; auto.
  generalize (shorten_correct (fst c)) (shorten_correct (Rat.neg (snd c))).
  unfold within in *. cbn [fst snd]. to_reals. lra.
Qed.
Global Opaque image.

(** ** Signals *)

(** k b + rest *)
Definition add_multiple (k : bigQ) (b rest : bounds) : bounds :=
  if Rat.is_zero k then rest else
  let b := if Rat.leb Rat.zero k then b else (snd b, fst b) in
  (Rat.add (Rat.mul k (fst b)) (fst rest), Rat.add (Rat.mul k (snd b)) (snd rest)).

Lemma add_multiple_correct k b rest x y :
  within b x -> within rest y -> within (add_multiple k b rest) (real k * x + y).
Proof.
  unfold add_multiple, within.
  destruct Rat.is_zero eqn:Z; [|destruct (leb_spec Rat.zero k)]; simpl; to_reals; nra.
Qed.

Fixpoint dot_bounds (ks : list bigQ) (bs : list bounds) : bounds :=
  match ks, bs with
  | k :: ks, b :: bs => add_multiple k b (dot_bounds ks bs)
  | _, _ => point Rat.zero
  end.

Lemma within_zero : within (point Rat.zero) 0.
Proof. rewrite <- real_zero. apply point_correct. Qed.

Lemma dot_bounds_correct ks bs s :
  Forall2 within bs s -> within (dot_bounds ks bs) (dot (reals ks) s).
Proof.
  intros H. revert ks.
  induction H; intros []; simpl; auto using within_zero, add_multiple_correct.
Qed.

(** The same where some entries are unbounded: their weights must be zero. *)
Fixpoint dot_partial (ks : list bigQ) (bs : list (option bounds)) : option bounds :=
  match ks, bs with
  | k :: ks, Some b :: bs => option_map (add_multiple k b) (dot_partial ks bs)
  | k :: ks, None :: bs => if Rat.is_zero k then dot_partial ks bs else None
  | _, _ => Some (point Rat.zero)
  end.

Definition maybe_within (b : option bounds) x :=
  match b with Some b => within b x | None => True end.

Lemma dot_partial_correct ks bs s :
  Forall2 maybe_within bs s -> maybe_within (dot_partial ks bs) (dot (reals ks) s).
Proof.
  intros H. revert ks. induction H as [|b x bs s B _ IH]; intros [|k ks];
    try apply within_zero. specialize (IH ks). simpl. destruct b.
  - destruct dot_partial; simpl; auto using add_multiple_correct.
  - destruct Rat.is_zero eqn:Z; [|easy]. to_reals. now rewrite Z, Rmult_0_l, Rplus_0_l.
Qed.

Definition eval_bounds (f : Exact.affine) (x : list bigQ) (s : list bounds) :=
  shift (Rat.add (Rat.dot (Exact.on_x f) x) (Exact.offset f))
        (dot_bounds (Exact.on_s f) s).

Lemma eval_bounds_correct f x bs s :
  Forall2 within bs s -> within (eval_bounds f x bs) (eval f (reals x) s).
Proof.
  intros H. eapply within_eq; [apply shift_correct, dot_bounds_correct, H|].
  to_reals. rewrite real_dot. unfold eval, linear; simpl. lra.
Qed.

(** Encloses the neurons' inputs, and their outputs. *)
Fixpoint fire_bounds (ns : list Exact.neuron) (x : list bigQ) (s : list bounds) :=
  match ns with
  | [] => ([], s)
  | n :: ns =>
    let y := eval_bounds (Exact.input n) x s in
    let later := fire_bounds ns x (s ++ [image (Exact.kind n) y]) in
    (y :: fst later, snd later)
  end.

Lemma fire_bounds_correct ns x : forall bs s, Forall2 within bs s ->
  Forall2 within (fst (fire_bounds ns x bs)) (inputs (map real_neuron ns) (reals x) s) /\
  Forall2 within (snd (fire_bounds ns x bs))
          (fold_left (fire (reals x)) (map real_neuron ns) s).
Proof.
  induction ns as [|n ns IH]; intros bs s H; simpl; auto.
  pose proof (eval_bounds_correct (Exact.input n) x _ _ H) as Y.
  destruct (IH _ _ (Forall2_snoc _ _ _ _ _ H (image_correct (Exact.kind n) _ _ Y))); auto.
Qed.

Definition neuron_bounds (L : Exact.loop) x := fire_bounds (Exact.neurons L) x [].

Lemma input_bounds_correct (L : Exact.loop) x :
  Forall2 within (fst (neuron_bounds L x)) (inputs (neurons L) (reals x) []).
Proof. now apply fire_bounds_correct. Qed.

Lemma signal_bounds_correct (L : Exact.loop) x f :
  within (eval_bounds f x (snd (neuron_bounds L x))) (signal L (reals x) f).
Proof. now apply eval_bounds_correct, fire_bounds_correct. Qed.

Definition next_bounds (L : Exact.loop) x s :=
  map (fun f => eval_bounds f x s) (Exact.next L).
Definition step_bounds L x := next_bounds L x (snd (neuron_bounds L x)).

Theorem step_bounds_correct (L : Exact.loop) x :
  Forall2 within (step_bounds L x) (step L (reals x)).
Proof.
  unfold step; simpl next. rewrite map_map. apply Forall2_maps, signal_bounds_correct.
Qed.
