(** * The extent of a row of intervals on the ellipsoid

    [row_on_ellipsoid] is to a [row] what [on_ellipsoid] is to a list of rationals. *)

From Certified Require Export Guards.

Section Extents.
Context {A : arithmetic}.
Implicit Type r : row A.

(** The row's value where z is known only by intervals. *)
Fixpoint value_on r (z : list (number A)) : number A :=
  match r, z with
  | Skip r, _ :: z => value_on r z
  | Cons a r, b :: z => add (mul a b) (value_on r z)
  | _, _ => embed A Rat.zero
  end.

Lemma value_on_correct bs z : Forall2 holds bs z ->
  forall r t, gives r z t -> holds (value_on r bs) t.
Proof.
  assert (Zero : holds (embed A Rat.zero) 0) by (rewrite <- real_zero; apply embed_correct).
  induction 1 as [|b x bs z B _ IH]; intros r t Gives.
  - apply gives_nil in Gives as ->. now destruct r.
  - destruct r as [|r|a r]; simpl in *; [now subst | auto |].
    destruct Gives as (k & s & K & Rest & ->). auto with holds.
Qed.

Lemma coefficients e : forall r t, gives r e t -> exists g, length g = length e /\ t = dot g e /\
  forall z, length z = length e -> gives r z (dot g z).
Proof.
  induction e as [|x e IH]; intros r t Gives.
  - exists []. pose proof (gives_nil _ _ Gives) as ->. repeat split. now intros [|].
  - destruct r as [|r|a r]; simpl in Gives.
    + exists (repeat 0 (length (x :: e))). rewrite repeat_length, dot_zeros.
      repeat split; auto. intros z _. apply dot_zeros.
    + destruct (IH _ _ Gives) as (g & Size & -> & Everywhere). exists (0 :: g). simpl.
      repeat split; [congruence | lra |]. intros [|y z] [= Same].
      rewrite Rmult_0_l, Rplus_0_l. auto.
    + destruct Gives as (k & s & K & Rest & ->).
      destruct (IH _ _ Rest) as (g & Size & -> & Everywhere). exists (k :: g). simpl.
      repeat split; [congruence|]. intros [|y z] [= Same]. exists k, (dot g z). auto.
Qed.

Fixpoint is_blank r := match r with Nil => true | Skip r => is_blank r | Cons _ _ => false end.

Lemma is_blank_correct r : is_blank r = true -> forall z t, gives r z t -> t = 0.
Proof. induction r; simpl; eauto; easy. Qed.

(** Applied to S alone, it converts S once for many tests. *)
Definition row_on_ellipsoid (n : nat) (S : option (list (list bigQ))) : row A -> bigQ -> bool :=
  let fits := match S with
    | None => fun _ _ => false
    | Some M => let rows := map (map (embed A)) M in
      fun r b =>
        Intervals.positive (sub (embed A (Rat.mul b b)) (value_on r (map (value_on r) rows)))
    end in
  fun r b => Rat.leb Rat.zero b && (is_blank r or_else fits r b).

Definition rows_sound_at (test : row A -> bigQ -> bool) (e : vector) :=
  forall r b t, test r b = true -> gives r e t -> Rabs t <= real b.

Lemma row_on_ellipsoid_sound n S e : length e = n -> bounded_by n S e ->
  rows_sound_at (row_on_ellipsoid n S) e.
Proof.
  intros Size Bounded r b t [B [Blank|Fits]%or_else_elim]%andb_prop Gives; to_reals.
  { now rewrite (is_blank_correct _ Blank _ _ Gives), Rabs_R0. }
  destruct S as [M|]; [|easy]. destruct Bounded as [[Height Widths]%andb_prop Bounded].
  destruct (coefficients _ _ _ Gives) as (g & G & -> & Everywhere). rewrite Size in *.
  apply Bounded; auto. apply Nat.eqb_eq in Height. cbv beta zeta in Fits.
  apply positive_correct with (x := real (Rat.mul b b) - quadratic (real_matrix M) g) in Fits;
    [to_reals; lra|].
  apply sub_correct; [apply embed_correct|].
  apply value_on_correct with (z := apply (real_matrix M) g).
  - clear - Widths Everywhere. induction M as [|m M IH]; [constructor|].
    apply andb_prop in Widths as [Width%Nat.eqb_eq Widths]. constructor; [|auto].
    rewrite dot_comm. apply value_on_correct with (z := reals m).
    + apply Forall2_maps, embed_correct.
    + apply Everywhere. now rewrite reals_length.
  - apply Everywhere. unfold apply, real_matrix. now rewrite !length_map.
Qed.
End Extents.
