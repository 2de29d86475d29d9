(** * How each disturbance enters the conditions

    A step from (x, d) is compared with one from (center, d0). Where the multiplier is
    positive, d0 is the middle of the range, and d - d0 is a term that is bounded by its
    deviation. Where it is 0, d0 is d itself. The first multipliers are the disturbances'. *)

From Certified Require Export Bounds Definite Lyapunov.

Definition nonnegative := forallb (Rat.leb Rat.zero).

Lemma nonnegative_hd ms : nonnegative ms = true -> 0 <= real (hd Rat.zero ms).
Proof. destruct ms; simpl; intros; to_reals; lra. Qed.

Lemma nonnegative_tl ms : nonnegative ms = true -> nonnegative (tl ms) = true.
Proof. destruct ms; simpl; intros; now split_tests. Qed.

Lemma nonnegative_skipn k ms : nonnegative ms = true -> nonnegative (skipn k ms) = true.
Proof. revert ms; induction k; intros [] H; auto. apply IHk, (nonnegative_tl _ H). Qed.

(** ** The box *)

Definition is_inhabited := forallb (fun side : bounds => Rat.leb (fst side) (snd side)).

Lemma is_inhabited_correct box : is_inhabited box = true -> exists d, in_box (real_box box) d.
Proof.
  intros H. exists (map (fun side => real (fst side)) box).
  induction box as [|side box IH]; [constructor|].
  apply andb_prop in H as [Ordered%leb_correct Rest]. constructor; [simpl; lra | now apply IH].
Qed.

Lemma in_box_within box d : in_box (real_box box) d -> Forall2 within box d.
Proof. revert d. induction box as [|side box IH]; intros d H; inversion_clear H; auto. Qed.

(** The most that each |d - d0| can be. *)
Fixpoint deviations (box : list bounds) (ms : list bigQ) :=
  match box with
  | [] => []
  | side :: box =>
    (if Rat.is_zero (hd Rat.zero ms) then Rat.zero else half (Rat.sub (snd side) (fst side)))
    :: deviations box (tl ms)
  end.

(** Encloses each d0. *)
Fixpoint references (box : list bounds) (rs : list bigQ) : list bounds :=
  match box, rs with
  | side :: box, r :: rs => (Rat.add (fst side) r, Rat.sub (snd side) r) :: references box rs
  | _, _ => []
  end.

Lemma references_correct box d : Forall2 within box d -> forall ms, exists d0,
  length d = length d0 /\ Forall2 within (references box (deviations box ms)) d0 /\
  dominated (reals (deviations box ms)) (minus d d0).
Proof.
  induction 1 as [|side v box d Inside _ IH]; intros ms; [exists []; repeat constructor|].
  destruct (IH (tl ms)) as (d0 & Same & Enclosed & Near). cbn [deviations references].
  destruct Rat.is_zero; [exists (v :: d0) | exists ((real (fst side) + real (snd side)) / 2 :: d0)].
  all: split; [simpl; congruence|]; split; (constructor; [|assumption]).
  all: unfold within, half in *; cbn [fst snd]; rewrite ?Rabs_between; to_reals; lra.
Qed.

(** ** The facts *)

(** The most that the disturbances add to V in a step. *)
Fixpoint supplied (rs ms : list bigQ) :=
  match rs with
  | [] => Rat.zero
  | r :: rs => Rat.add (Rat.mul (Rat.mul Rat.two (hd Rat.zero ms)) (Rat.mul r r)) (supplied rs (tl ms))
  end.

(** A held disturbance keeps its place in z, with a weight of 1 and a value of 0. *)
Definition disturbance_weight (r mu : bigQ) := if Rat.is_zero r then Rat.one else Rat.mul Rat.two mu.

Fixpoint drawn (rs ms : list bigQ) (moved : vector) :=
  match rs, moved with
  | r :: rs, v :: moved =>
    real (disturbance_weight r (hd Rat.zero ms)) * (v * v) + drawn rs (tl ms) moved
  | _, _ => 0
  end.

Lemma drawn_supplied rs : forall ms moved, dominated (reals rs) moved -> nonnegative ms = true ->
  0 <= drawn rs ms moved <= real (supplied rs ms).
Proof.
  induction rs as [|r rs IH]; intros ms moved Near M.
  { simpl. to_reals. lra. }
  inversion_clear Near as [|? v ? rest Own Rest]. apply Rabs_between in Own.
  specialize (IH _ _ Rest (nonnegative_tl _ M)). apply nonnegative_hd in M.
  assert (0 <= v * v <= real r * real r) by nra. cbn [drawn supplied]. unfold disturbance_weight.
  destruct (Rat.is_zero r) eqn:Held; to_reals; [rewrite Held in *|]; nra.
Qed.

Section Rows.
Context {A : arithmetic}.

(** The disturbances' variables start at [place]. *)
Fixpoint disturbance_rows (rs : list bigQ) (place : nat) : list (row A) :=
  match rs with
  | [] => []
  | r :: rs => (if Rat.is_zero r then Nil else unit place) :: disturbance_rows rs (S place)
  end.

Fixpoint disturbance_facts (rs ms : list bigQ) (place : nat) : list (piece A) :=
  match rs with
  | [] => []
  | r :: rs => product (disturbance_weight r (hd Rat.zero ms)) (unit place) (unit place)
               :: disturbance_facts rs (tl ms) (S place)
  end.

Lemma disturbance_rows_correct z w rs : forall ms moved place,
  dominated (reals rs) moved -> skipn place z = moved ++ w ->
  all_give (disturbance_rows rs place) z moved /\
  sums (disturbance_facts rs ms place) z (drawn rs ms moved) /\ skipn (length rs + place) z = w.
Proof.
  induction rs as [|r rs IH]; intros ms moved place Near.
  { inversion_clear Near. now repeat constructor. }
  inversion_clear Near as [|? v ? rest Own Rest]. intros Z.
  destruct (IH (tl ms) _ (S place) Rest) as (Rows & Facts & Later); [now rewrite <- tl_skipn, Z|].
  pose proof (@unit_correct A place z) as Unit. rewrite Z in Unit. split; [|split].
  - constructor; [|exact Rows]. destruct (Rat.is_zero r) eqn:Held; [|exact Unit].
    apply is_zero_correct in Held. apply Rabs_between in Own. simpl. lra.
  - eapply sums_eq; [apply sums_product; [exact Unit | exact Unit | exact Facts] | simpl; lra].
  - now rewrite Nat.add_succ_r in Later.
Qed.
End Rows.
