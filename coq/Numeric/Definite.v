(** * Positive definiteness

    [definite] completes the square in one variable after another, as Cholesky's
    method does. Each square's coefficients are rounded to points, so intervals
    never compound. What the rounding leaves, e z0 zj, is at least
    - tau z0^2 - e^2 zj^2 / (4 tau), and is charged to the diagonal. Nothing
    here depends on the scaling of the variables. *)

From Certified Require Export Rows.

Section Definite.
Context {A : arithmetic}.
Implicit Types (r : row A) (p : piece A).

(** A form is z0 (first_row . z) plus the form of the [rest]. *)
Definition add_head (h r acc : row A) :=
  match h with Cons k _ => axpy k r acc | _ => acc end.

Definition first_row (acc : row A) p : row A :=
  match p with
  | Product a b => add_head a b (add_head b (Skip (tail a)) acc)
  | Square k (Cons g0 g) =>
    let h := mul k g0 in axpy h (Cons g0 Nil) (axpy (add h h) (Skip g) acc)
  | Square _ _ => acc
  end.

Definition rest p :=
  match p with
  | Product a b => Product (tail a) (tail b)
  | Square k g => Square k (tail g)
  end.

Lemma head_split h z s : gives h z s -> exists c u,
  s = c * hd 0 z + u /\ gives (tail h) (tl z) u /\
  forall r acc t a, gives r z t -> gives acc z a ->
                    gives (add_head h r acc) z (c * t + a).
Proof.
  destruct h; simpl; intros H.
  1, 2: exists 0, s; repeat split; auto; [lra|];
    intros; now rewrite Rmult_0_l, Rplus_0_l.
  destruct H as (c & u & ? & ? & ->). exists c, u. auto using axpy_correct.
Qed.

Lemma first_row_correct acc p z t q : gives acc z t -> worth p z q ->
  exists t' q', gives (first_row acc p) z t' /\ worth (rest p) (tl z) q' /\
                hd 0 z * t + q = hd 0 z * t' + q'.
Proof.
  intros Hacc. destruct p as [a b|k g].
  - intros (u & v & Ha & Hb & ->).
    destruct (head_split _ _ _ Ha) as (a0 & u' & Eu & Ta & Fa).
    destruct (head_split _ _ _ Hb) as (b0 & v' & Ev & Tb & Fb).
    exists (a0 * v + (b0 * u' + t)), (u' * v'). repeat split.
    + apply Fa, Fb; auto.
    + now exists u', v'.
    + subst; lra.
  - intros (c & s & K & G & ->). destruct g as [|g|g0 g].
    1, 2: exists t, (c * s * s); repeat split; auto; now exists c, s.
    destruct G as (x & u & X & G & ->).
    exists (c * x * (x * hd 0 z + 0) + ((c * x + c * x) * u + t)), (c * u * u).
    repeat split; [| now exists c, u | lra].
    unfold first_row. repeat apply axpy_correct; auto with holds. now exists x, 0.
Qed.

Lemma first_rows_correct f z : forall acc t q, gives acc z t -> sums f z q ->
  exists t' q', gives (fold_left first_row f acc) z t' /\
                sums (map rest f) (tl z) q' /\ hd 0 z * t + q = hd 0 z * t' + q'.
Proof.
  induction f as [|p f IH]; intros acc t q Hacc.
  - intros ->. now exists t, 0.
  - intros (u & v & Hp & Hf & ->).
    destruct (first_row_correct _ _ _ _ _ Hacc Hp) as (t1 & u' & H1 & ? & ?).
    destruct (IH _ _ _ H1 Hf) as (t2 & v' & ? & ? & ?).
    exists t2, (u' + v'). repeat split; auto; [now exists u', v' | lra].
Qed.

Fixpoint map_row (f : number A -> number A) r :=
  match r with
  | Nil => Nil
  | Skip r => Skip (map_row f r)
  | Cons a r => Cons (f a) (map_row f r)
  end.

(** [budget], less tau for each entry of r. *)
Fixpoint charge (tau budget : number A) r :=
  match r with
  | Nil => budget
  | Skip r => charge tau budget r
  | Cons _ r => sub (charge tau budget r) tau
  end.

Definition rounded (c2 a : number A) := lower_end (div a c2).
Definition loss (c2 tau4 a : number A) :=
  let e := sub a (mul c2 (rounded c2 a)) in div (mul e e) tau4.

Definition squares := map (fun x => x * x).

Lemma squares_hd z : hd 0 (squares z) = hd 0 z * hd 0 z.
Proof. destruct z; simpl; lra. Qed.

Lemma squares_tl z : tl (squares z) = squares (tl z).
Proof. now destruct z. Qed.

Lemma charge_correct tau budget r t b : holds tau t -> holds budget b ->
  exists n, holds (charge tau budget r) (b - n * t) /\
  forall c2 tau4 c z u, holds c2 c -> holds tau4 (4 * t) -> 0 < t -> gives r z u ->
  exists g l, gives (map_row (rounded c2) r) z g /\
              gives (map_row (loss c2 tau4) r) (squares z) l /\
              forall z0, - n * t * z0 * z0 - l <= z0 * (u - c * g).
Proof.
  intros T B. induction r as [|r (n & N & IH)|a r (n & N & IH)].
  - exists 0. split; [now rewrite Rmult_0_l, Rminus_0_r|].
    intros ? ? ? ? ? _ _ _ ->. exists 0, 0. repeat split. intros; lra.
  - exists n. split; auto. intros. simpl. rewrite squares_tl. now apply IH.
  - exists (n + 1). split.
    { replace (b - (n + 1) * t) with (b - n * t - t) by lra. now apply sub_correct. }
    intros c2 tau4 c z u C T4 Ht (x & s & X & Hr & ->).
    destruct (IH _ _ _ _ _ C T4 Ht Hr) as (g & l & G & L & I).
    destruct (lower_end_correct A (div a c2) (x / c)) as (y & Y & _); auto with holds.
    set (e := x - c * y). set (zj := hd 0 z).
    exists (y * zj + g), (e * e / (4 * t) * (zj * zj) + l). repeat split.
    + now exists y, g.
    + exists (e * e / (4 * t)), l. rewrite squares_tl, squares_hd. repeat split; auto.
      unfold loss, rounded, e. auto 7 with holds.
    + intros z0. specialize (I z0).
      assert (0 <= t * Rsqr (z0 + e * zj / (2 * t))) as S
        by (apply Rmult_le_pos; [lra | apply Rle_0_sqr]).
      replace (t * Rsqr _) with (t * z0 * z0 + z0 * e * zj + e * e / (4 * t) * (zj * zj))
        in S by (unfold Rsqr; field; lra).
      unfold e in *. lra.
Qed.

Definition is_nil r := match r with Nil => true | _ => false end.
Definition spent p :=
  match p with Product a b => is_nil a && is_nil b | Square _ g => is_nil g end.

Lemma spent_correct f z q : forallb spent f = true -> sums f z q -> q = 0.
Proof.
  revert q; induction f as [|p f IH]; simpl; auto.
  intros q [P F]%andb_prop (s & t & W & T & ->). rewrite (IH t F T).
  destruct p as [[] ?|? []]; try easy; destruct W as (? & ? & ? & ? & ->);
    simpl in *; subst; lra.
Qed.

Variables (one ulp : number A).

(** About the width of the pivot's interval, and never zero. *)
Definition allowance (pivot : number A) :=
  lower_end (add (sub (neg (lower_end (neg pivot))) (lower_end pivot)) (mul ulp pivot)).

Definition pay (debt : row A) (pivot : number A) :=
  match debt with Cons d _ => sub pivot d | _ => pivot end.

(** Is the form, less sum_j debt_j zj^2, positive definite in n variables? *)
Fixpoint eliminate (n : nat) (f : list (piece A)) (debt : row A) : bool :=
  match n with
  | O => forallb spent f && is_nil debt
  | S n =>
    match fold_left first_row f Nil with
    | Cons pivot r =>
      let tau := allowance pivot in
      let c := lower_end (charge tau (pay debt pivot) r) in
      let c2 := add c c in
      let tau4 := add (add tau tau) (add tau tau) in
      if positive tau && positive c
      then eliminate n (Square (neg c) (map_row (rounded c2) r) :: map rest f)
                       (axpy one (map_row (loss c2 tau4) r) (tail debt))
      else false
    | _ => false
    end
  end.

Hypothesis one_correct : holds one 1.
Hypothesis ulp_real : exists u, holds ulp u.

Lemma allowance_real pivot x : holds pivot x -> exists t, holds (allowance pivot) t.
Proof.
  intros X. destruct ulp_real as (u & U).
  destruct (lower_end_correct A _ _ X) as (l & L & _).
  destruct (lower_end_correct A _ _ (neg_correct A _ _ X)) as (h & H & _).
  edestruct lower_end_correct as (t & T & _); [|exists t; exact T].
  apply add_correct; [apply sub_correct; [apply neg_correct|] | apply mul_correct]; eauto.
Qed.

Lemma pay_correct debt pivot x z s : holds pivot x -> gives debt z s ->
  exists d s', holds (pay debt pivot) (x - d) /\ gives (tail debt) (tl z) s' /\
               s = d * hd 0 z + s'.
Proof.
  intros X H. destruct debt.
  1, 2: exists 0, s; rewrite Rminus_0_r; repeat split; auto; lra.
  destruct H as (d & s' & ? & ? & ?). exists d, s'. simpl. auto with holds.
Qed.

Definition strict (n : nat) (z : vector) (q : R) :=
  0 <= q /\ (q <= 0 -> (length z <= n)%nat -> Forall (eq 0) z).

Lemma gives_zeros r z t : Forall (eq 0) z -> gives r z t -> t = 0.
Proof.
  intros Z. revert r t. induction Z; [apply gives_nil|].
  intros [] t; simpl; eauto. intros (c & s & _ & S%IHZ & ->). subst; lra.
Qed.

Lemma eliminate_correct n : forall f debt z q s, eliminate n f debt = true ->
  sums f z q -> gives debt (squares z) s -> strict n z (q - s).
Proof.
  induction n as [|n IH]; simpl; intros f debt z q s H F D.
  { split_tests. rewrite (spent_correct f z q) by auto.
    destruct debt; try easy. rewrite D. split; [lra | now destruct z]. }
  destruct (first_rows_correct f z Nil 0 q eq_refl F) as (t0 & q' & R & F' & E).
  destruct fold_left as [| |pivot r]; try easy. destruct R as (x & u & X & R & ->).
  destruct (_ && _) eqn:P in H; try easy. apply andb_prop in P as [Pt Pc].
  destruct (allowance_real _ _ X) as (t & T).
  destruct (pay_correct _ _ _ _ _ X D) as (d & s' & B & D' & ->).
  rewrite squares_tl in D'. rewrite squares_hd.
  destruct (charge_correct _ _ r _ _ T B) as (m & M & Hr).
  destruct (lower_end_correct A _ _ M) as (c & C & Hc).
  apply (positive_correct A _ _ T) in Pt. apply (positive_correct A _ _ C) in Pc.
  assert (T2 := add_correct A _ _ _ _ T T). assert (T4 := add_correct A _ _ _ _ T2 T2).
  replace (t + t + (t + t)) with (4 * t) in T4 by lra.
  destruct (Hr _ _ _ _ _ (add_correct A _ _ _ _ C C) T4 Pt R) as (g & l & G & L & I).
  apply (IH _ _ (tl z) (- c * g * g + q') (1 * l + s')) in H as [H0 H1].
  2: { exists (- c * g * g), q'. repeat split; auto. exists (- c), g. auto with holds. }
  2: now apply axpy_correct.
  specialize (I (hd 0 z)). set (z0 := hd 0 z) in *.
  assert (0 <= (x - d - m * t - c) * (z0 * z0)) by (apply Rmult_le_pos; nra).
  assert (0 <= c * Rsqr (z0 + g)) by (apply Rmult_le_pos; [lra | apply Rle_0_sqr]).
  unfold Rsqr in *. split; [lra|]. intros Q N.
  destruct z as [|z1 z]; auto. simpl in *.
  assert (Z : Forall (eq 0) z) by (apply H1; [lra | lia]).
  rewrite (gives_zeros _ _ _ Z G) in *. constructor; auto.
  symmetry. apply Rsqr_0_uniq, Rmult_eq_reg_l with c; unfold Rsqr, z0 in *; lra.
Qed.
End Definite.

Definition definite_in (A : arithmetic) (n : nat) (f : list (piece A)) :=
  eliminate (embed A Rat.one) (embed A (power_of_two (- precision A))) n f Nil.

(** Tries doubles, and then the slower precise intervals. *)
Definition definite (n : nat) (f : forall A, list (piece A)) :=
  definite_in doubles n (f doubles) or_else definite_in precise n (f precise).

Theorem definite_correct n f z q :
  definite n f = true -> (forall A, sums (f A) z q) -> strict n z q.
Proof.
  intros H F. assert (exists A, definite_in A n (f A) = true) as (A & D).
  { apply or_else_elim in H as [H|H]; eexists; exact H. }
  rewrite <- (Rminus_0_r q). eapply eliminate_correct; [| | exact D | auto | easy].
  - rewrite <- real_one. apply embed_correct.
  - eexists. apply embed_correct.
Qed.
Global Opaque definite.

Definition has_size {T} (n : nat) (l : list T) := Nat.eqb (length l) n.
Definition is_square {T} (n : nat) (M : list (list T)) :=
  has_size n M && forallb (has_size n) M.

Definition definite_matrix (n : nat) (P : list (list bigQ)) :=
  is_square n P && definite n (fun _ => form Rat.one P (units 0 n)).

Lemma definite_matrix_correct n P :
  definite_matrix n P = true -> positive_definite n (real_matrix P).
Proof.
  intros [_ H]%andb_prop x <- N.
  eapply definite_correct with (z := x) in H as [_ H].
  2: { intros A. apply form_correct, (units_correct x x 0 []). now rewrite app_nil_r. }
  to_reals. apply Rnot_le_lt. intros Q. apply N, Forall_eq_repeat, H; auto. lra.
Qed.
