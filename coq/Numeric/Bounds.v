(** * Intervals with rational ends

    Defines [bounds], [within], their linear arithmetic, and the ways to and
    from an [arithmetic]. *)

From Certified Require Export Rationals Intervals.

(** Splits on every maximum, minimum and absolute value in the goal. *)
Ltac by_cases := unfold Rmax, Rmin, Rabs in *;
  repeat match goal with
  | |- context [Rle_dec ?a ?b] =>
    lazymatch b with context [Rle_dec] => fail | _ => destruct (Rle_dec a b) end
  | |- context [Rcase_abs ?a] =>
    lazymatch a with context [Rcase_abs] => fail | _ => destruct (Rcase_abs a) end
  end.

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

(** Is there an enclosure, and does it pass the test? *)
Definition passes (b : option bounds) (test : bounds -> bool) :=
  match b with Some b => test b | None => false end.

Lemma passes_correct b test x : passes b test = true -> maybe_within b x ->
  exists c, within c x /\ test c = true.
Proof. destruct b; [eauto | easy]. Qed.

Section Conversions.
Variable A : arithmetic.

Definition interval_of (b : bounds) :=
  if Rat.eqb (fst b) (snd b) then embed A (fst b) else hull (embed A (fst b)) (embed A (snd b)).

Lemma interval_of_correct b x : within b x -> holds (interval_of b) x.
Proof.
  intros W. unfold interval_of. destruct Rat.eqb eqn:E.
  - destruct W. to_reals. replace x with (real (fst b)) by lra. apply embed_correct.
  - exact (hull_correct A _ _ _ _ _ (embed_correct A _) (embed_correct A _) W).
Qed.

Definition bounds_of (t : number A) : option bounds :=
  match lower_bound t, lower_bound (neg t) with
  | Some l, Some h => Some (l, Rat.neg h)
  | _, _ => None
  end.

Lemma bounds_of_correct t x : holds t x -> maybe_within (bounds_of t) x.
Proof.
  intros T. unfold bounds_of.
  destruct (lower_bound t) eqn:L, (lower_bound (neg t)) eqn:H; try easy.
  apply (lower_bound_correct _ _ _ _ T) in L.
  apply (lower_bound_correct _ _ _ _ (neg_correct _ _ _ T)) in H.
  split; simpl; to_reals; lra.
Qed.

(** Rounds down a long fraction, whose denominator would grow from layer to layer. *)
Definition shorten (q : bigQ) : bigQ :=
  match BigQ.red q with
  | BigQ.Qq _ d as r =>
    if Z.leb (BigN.to_Z (BigN.log2 d)) (precision A) then r
    else match lower_bound (embed A q) with Some l => l | None => q end
  | r => r
  end.

Lemma shorten_correct q : real (shorten q) <= real q.
Proof.
  pose proof (real_red q). unfold shorten. destruct BigQ.red; [lra|].
  destruct Z.leb; [lra|]. destruct lower_bound eqn:L; [|lra].
  eapply lower_bound_correct; [apply embed_correct | exact L].
Qed.

Definition trim (b : bounds) : bounds := (shorten (fst b), Rat.neg (shorten (Rat.neg (snd b)))).

Lemma trim_correct b x : within b x -> within (trim b) x.
Proof.
  generalize (shorten_correct (fst b)) (shorten_correct (Rat.neg (snd b))).
  unfold within, trim. cbn [fst snd]. to_reals. lra.
Qed.
End Conversions.
