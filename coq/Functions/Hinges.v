(** * Piecewise linear functions, as sums of hinges *)

From Certified Require Export Bounds.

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

Definition negate := map (fun h => Hinge (acts h) (Rat.neg (weight h)) (corner h)).
Definition reflect := map (fun h =>
  Hinge match acts h with Whole => Whole | Above => Below | Below => Above end
        (weight h) (Rat.neg (corner h))).

Lemma broken_negate hs y : broken (negate hs) y = - broken hs y.
Proof. induction hs; simpl; unfold hinge_value; simpl; to_reals; lra. Qed.

Lemma broken_reflect hs y : broken (reflect hs) (- y) = - broken hs y.
Proof.
  induction hs as [|[s k c]]; simpl; [lra|]. rewrite IHhs, Ropp_plus_distr. f_equal.
  unfold hinge_value; simpl. rewrite Ropp_mult_distr_r. f_equal.
  destruct s; to_reals; by_cases; lra.
Qed.

Definition line (k : bigQ) := Hinge Whole k Rat.zero.

(** ** Derivatives away from the corners *)

Definition clear_of (b : bounds) (h : hinge) :=
  match acts h with
  | Whole => true
  | _ => Rat.ltb (corner h) (fst b) || Rat.ltb (snd b) (corner h)
  end.

Lemma hinge_derivative b h k y : clear_of b h = true ->
  hinge_slope (fst b) (Some (snd b)) h = Some k -> within b y ->
  derivable_pt_lim (hinge_value h) y (real k).
Proof.
  intros C K [Y1 Y2] eps E. unfold clear_of, hinge_slope, hinge_value, ends_by in *.
  assert (Exact : forall d t, t <> 0 -> d = real k * t -> Rabs (d / t - real k) < eps).
  { intros d t T ->. replace (_ - _) with 0 by (field; auto). now rewrite Rabs_R0. }
  destruct (acts h).
  { exists (mkposreal 1 Rlt_0_1). intros t T _. injection K as <-. apply Exact; auto; lra. }
  all: assert (D : 0 < Rabs (y - real (corner h)))
    by (apply orb_prop in C as [C|C]; to_reals; by_cases; lra).
  all: exists (mkposreal _ D); simpl; intros t T Small; apply Exact; auto; clear Exact.
  all: destruct (leb_spec (corner h) (fst b));
    [|destruct (leb_spec (snd b) (corner h)); [|easy]]; injection K as <-; to_reals.
  all: revert Small D; by_cases; intros; lra.
Qed.

Lemma broken_derivative b hs y : forall k, forallb (clear_of b) hs = true ->
  broken_slope (fst b) (Some (snd b)) hs = Some k -> within b y ->
  derivable_pt_lim (broken hs) y (real k).
Proof.
  induction hs as [|h hs IH]; intros k; cbn [forallb broken_slope].
  - intros _ [= <-] _. to_reals. apply (derivable_pt_lim_const 0).
  - intros [C Cs]%andb_prop. destruct hinge_slope eqn:K, broken_slope; try easy.
    intros [= <-] Y. to_reals.
    apply (derivable_pt_lim_plus (hinge_value h) (broken hs)); eauto using hinge_derivative.
Qed.
