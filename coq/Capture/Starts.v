(** * Every claimed start lies in a cell that is not left open *)

From Coq Require Import Floats.
From Certified Require Import Statement Definite Floats Trees.
Local Open Scope R_scope.

(** ** The nearest floats outside a side

    A side that ends on a cut must not be rounded across it. *)

Fixpoint lowered_to (tries : nat) (q : bigQ) (x : float) : float :=
  match tries with
  | O => x
  | S tries => let y := next_down x in
               if Fl.is_finite y && Rat.leb q (Fl.to_bigQ y) then lowered_to tries q y else x
  end.

Definition ceiling (q : bigQ) : option float := option_map (lowered_to 4 q) (Fl.above q).
Definition flooring (q : bigQ) : option float := option_map opp (ceiling (Rat.neg q)).

Lemma ceiling_correct q x : ceiling q = Some x -> Fl.finite x /\ real q <= Fl.real x.
Proof.
  unfold ceiling. generalize 4%nat (Fl.above_correct q). intros tries.
  destruct (Fl.above q) as [y|]; [|easy]. intros Above [= <-]. specialize (Above y eq_refl).
  revert y Above. induction tries as [|tries IH]; intros y Above; [exact Above|]. cbn [lowered_to].
  destruct (_ && _) eqn:Test; [|exact Above]. apply IH.
  apply andb_prop in Test as [Finite Le%Rationals.leb_correct]. now rewrite Fl.to_bigQ_correct in Le.
Qed.

Lemma flooring_correct q x : flooring q = Some x -> Fl.finite x /\ Fl.real x <= real q.
Proof.
  unfold flooring. destruct ceiling as [y|] eqn:Y; [|easy]. intros [= <-].
  apply ceiling_correct in Y. rewrite Fl.finite_opp, Fl.real_opp, real_neg in *. split; [easy | lra].
Qed.

Fixpoint outward (box : list (bigQ * bigQ)) : option (list span) :=
  match box with
  | [] => Some []
  | (low, high) :: box =>
    match flooring low, ceiling high, outward box with
    | Some low, Some high, Some box => Some ((low, high) :: box)
    | _, _, _ => None
    end
  end.

Lemma outward_correct box : forall floats x,
  outward box = Some floats -> in_box (real_box box) x -> encloses floats x.
Proof.
  induction box as [|[low high] box IH]; intros floats x; cbn [outward].
  { intros [= <-] B. inversion B. constructor. }
  destruct flooring eqn:Low; [|easy]. destruct ceiling eqn:High; [|easy].
  destruct outward; [|easy]. intros [= <-] B. inversion_clear B as [|? v ? ? Side Rest].
  apply flooring_correct in Low. apply ceiling_correct in High.
  constructor; [|now apply IH]. unfold spans; simpl in *. repeat split; try easy; lra.
Qed.

(** ** Inside the root *)

(** From the center to the nearer face. *)
Definition clearance (root : list span) (c : list bigQ) (i : nat) :=
  let q := nth i c Rat.zero in
  Rat.min (Rat.sub q (Fl.to_bigQ (fst (side i root)))) (Rat.sub (Fl.to_bigQ (snd (side i root))) q).

Lemma clearance_correct root : forall c x,
  is_finite_box root = true -> length c = length root -> length x = length root ->
  (forall i, (i < length root)%nat -> Rabs (entry i (minus x (reals c))) <= real (clearance root c i)) ->
  encloses root x.
Proof.
  induction root as [|b root IH]; intros [|q c] [|v x]; try easy.
  intros [[Low High]%andb_prop Finite]%andb_prop [= C] [= X] Near. constructor.
  - specialize (Near O ltac:(simpl; lia)). unfold clearance, side, entry in Near; simpl in Near.
    rewrite real_min, !real_sub, !Fl.to_bigQ_correct in Near. repeat split; auto;
      apply Rabs_between in Near; revert Near; unfold Rmin; destruct Rle_dec; lra.
  - apply (IH c); auto. intros i I. apply (Near (S i)). simpl. lia.
Qed.

(** ** Balls *)

(** At most the squared distance between two boxes. *)
Fixpoint distance2 (a b : list span) : float :=
  match a, b with
  | s :: a, t :: b =>
    let rest := distance2 a b in
    let gap := Fl.down (if (snd s <? fst t)%float then fst t - snd s else fst s - snd t)%float in
    if (0 <? gap)%float then Fl.down (rest + Fl.down (gap * gap)) else rest
  | _, _ => 0%float
  end.

Lemma distance2_correct a c : encloses a c -> forall b x, encloses b x ->
  Fl.finite (distance2 a b) -> Fl.real (distance2 a b) <= dot (minus x c) (minus x c).
Proof.
  induction 1 as [|s u a c (_ & _ & U) _ IH]; intros b x [|t v b' x' (_ & _ & W) B];
    try (intros _; cbn [distance2]; rewrite Fl.real_0; apply dot_self).
  specialize (IH _ _ B). cbn [distance2 entrywise dot]. set (gap := Fl.down (if _ : bool then _ else _)).
  destruct (0 <? gap)%float eqn:Positive.
  - intros (Rest%IH & (Gap & _ & Square)%Fl.mul_down & Sum)%Fl.add_down.
    apply Fl.ltb_correct in Positive; [|easy|exact Gap]. rewrite Fl.real_0 in Positive.
    enough (Fl.real gap <= v - u \/ Fl.real gap <= u - v) by nra.
    unfold gap in Gap |- *. destruct (snd s <? fst t)%float; apply Fl.sub_down in Gap; lra.
  - intros Rest%IH. pose proof (Rle_0_sqr (v - u)). unfold Rsqr in *. lra.
Qed.

Definition check_ball (t : tree) (root : list span) (c : list bigQ) (radius : bigQ) : bool :=
  match outward (map (fun q => (q, q)) c), ceiling (Rat.mul radius radius) with
  | Some middle, Some square =>
    Rat.leb Rat.zero radius &&
    forallb (fun i => Rat.leb radius (clearance root c i)) (seq 0 (length root)) &&
    avoids (fun box => let d := distance2 middle box in Fl.is_finite d && (square <? d)%float) t root
  | _, _ => false
  end.

Lemma entry_square z : forall i, entry i z * entry i z <= dot z z.
Proof.
  induction z as [|v z IH]; intros [|i]; unfold entry in *; simpl; try lra.
  - pose proof (dot_self z). lra.
  - specialize (IH i). nra.
Qed.

Section Starts.
Variables (t : tree) (root : list span) (x : vector).
Hypotheses (ranked : is_ranked t = true) (finite : is_finite_box root = true).
Hypothesis fits : length x = length root.

Lemma check_ball_correct c radius : check_ball t root c radius = true -> length c = length root ->
  in_ball (reals c) (real radius) x -> encloses root x /\ handed t 0 x.
Proof.
  unfold check_ball, in_ball. destruct outward as [middle|] eqn:Middle; [|easy].
  destruct ceiling as [square|] eqn:Square; [|easy].
  intros [[Radius Clear]%andb_prop Avoids]%andb_prop C Ball.
  apply ceiling_correct in Square as [Finite Square]. rewrite forallb_forall in Clear. to_reals.
  assert (Root : encloses root x).
  { apply (clearance_correct root c); auto. intros i I.
    apply Rle_trans with (real radius); [|apply Rationals.leb_correct, Clear, in_seq; lia].
    pose proof (entry_square (minus x (reals c)) i). apply Rabs_between. split; nra. }
  split; [exact Root|]. refine (avoids_correct _ x _ t root ranked Avoids Root).
  intros box [D Far]%andb_prop B. apply Fl.ltb_correct in Far; auto.
  apply (distance2_correct _ (reals c)) with (x := x) in D; [lra | | exact B].
  apply (outward_correct _ _ _ Middle). clear. induction c; constructor; simpl; auto. lra.
Qed.

(** ** Boxes *)

Definition check_part (box : list (bigQ * bigQ)) : bool :=
  forallb (fun s => Rat.leb (fst s) (snd s)) box &&
  match outward box with Some box => lies_within box root && admits t 0 box | None => false end.

Lemma check_part_correct box : check_part box = true -> in_box (real_box box) x ->
  encloses root x /\ handed t 0 x.
Proof.
  intros [_ Test]%andb_prop B. destruct outward as [floats|] eqn:Out in Test; [|easy].
  apply andb_prop in Test as [Within Admits]. apply (outward_correct _ _ _ Out) in B.
  eauto using lies_within_correct, admits_correct.
Qed.

(** ** Ellipsoids *)

(** Is |g . (x - center)| below [width] on the ellipsoid? *)
Definition in_slab (E : Exact.ellipsoid) (g : list bigQ) (width : bigQ) : bool :=
  let n := length root in
  Rat.ltb Rat.zero width &&
  definite n (fun A => product (Rat.neg Rat.one) (row_of g) (row_of g) ::
                       form (Rat.mul width width) (Exact.shape E) (units 0 n)).

Lemma in_slab_correct (E : Exact.ellipsoid) g width : in_slab E g width = true ->
  length (Exact.center E) = length root -> V E x <= 1 ->
  Rabs (dot (reals g) (minus x (center E))) < real width.
Proof.
  intros [Wide Test]%andb_prop C. unfold V. set (z := minus x (center E)).
  assert (Z : length z = length root) by (unfold z; simpl; rewrite minus_length, reals_length; lia).
  clearbody z. rewrite <- Z in Test. eapply definite_correct with (z := z) in Test as [_ Strict].
  2: { intros A. apply sums_product; try apply row_of_correct.
       apply form_correct, (units_correct z z 0 []). now rewrite app_nil_r. }
  to_reals. simpl. intros Inside. apply Rnot_le_lt. intros Far.
  assert (Zero : Forall (eq 0) z).
  { apply Strict; [|lia]. assert (0 <= real width * real width) by nra.
    revert Far. unfold Rabs. destruct Rcase_abs; nra. }
  rewrite (Forall_eq_repeat Zero), dot_comm, dot_zeros, Rabs_R0 in Far. lra.
Qed.

(** At most g . (x - c) on the box. *)
Fixpoint least_on (box : list span) (g c : list bigQ) : bigQ :=
  match box, g, c with
  | b :: box, k :: g, q :: c =>
    let corner := Fl.to_bigQ (if Rat.leb Rat.zero k then fst b else snd b) in
    Rat.add (Rat.mul k (Rat.sub corner q)) (least_on box g c)
  | _, _, _ => Rat.zero
  end.

Lemma least_on_correct box y : encloses box y ->
  forall g c, real (least_on box g c) <= dot (reals g) (minus y (reals c)).
Proof.
  induction 1 as [|b v box y (_ & _ & Between) _ IH]; intros [|k g] [|q c]; simpl;
    try (rewrite real_zero; lra).
  specialize (IH g c). rewrite real_add, real_mul, real_sub, Fl.to_bigQ_correct.
  destruct (Rationals.leb_spec Rat.zero k); rewrite real_zero in *; nra.
Qed.

(** The gradient at about the box's point of least V, by coordinate descent.
    Any direction would be sound. *)
Definition gradient (P : list (list float)) (c : list float) (box : list span) : list float :=
  let times a b := fold_left (fun sum ab => sum + fst ab * snd ab)%float (combine a b) 0%float in
  let clip (b : span) v := if (v <? fst b)%float then fst b else if (snd b <? v)%float then snd b else v in
  let box := map (fun '(low, high, q) => (low - q, high - q)%float) (combine box c) in
  let descend e '(i, row) :=
    let v := (nth i e 0 - times row e / nth i row 1)%float in
    firstn i e ++ clip (side i box) v :: skipn (S i) e in
  let sweep := fold_left descend (combine (seq 0 (length c)) P) in
  map (times (Nat.iter 16 sweep (map (fun b => clip b 0%float) box))) P.

Definition check_inner (E : Exact.ellipsoid) : bool :=
  let c := Exact.center E in
  let direction := gradient (map (map Fl.near) (Exact.shape E)) (map Fl.near c) in
  has_size (length root) c && is_square (length root) (Exact.shape E) &&
  forallb (fun i => in_slab E (repeat Rat.zero i ++ [Rat.one]) (clearance root c i)) (seq 0 (length root)) &&
  avoids (fun box => let g := map Fl.to_bigQ (direction box) in in_slab E g (least_on box g c)) t root.

Lemma check_inner_correct (E : Exact.ellipsoid) : check_inner E = true -> V E x <= 1 ->
  encloses root x /\ handed t 0 x.
Proof.
  intros [[[C%Nat.eqb_eq _]%andb_prop Clear]%andb_prop Avoids]%andb_prop Inside.
  rewrite forallb_forall in Clear. assert (Root : encloses root x).
  { apply (clearance_correct root (Exact.center E)); auto. intros i I. left.
    eapply Rle_lt_trans; [|apply (in_slab_correct E); [apply Clear, in_seq; lia | auto ..]].
    right. f_equal. simpl. generalize (minus x (reals (Exact.center E))). clear.
    induction i as [|i IH]; intros [|v z]; unfold entry in *; simpl; rewrite <- ?IH; to_reals; lra. }
  split; [exact Root|]. refine (avoids_correct _ x _ t root ranked Avoids Root).
  intros box Slab B. apply in_slab_correct in Slab; auto. apply Rabs_def2 in Slab as [Slab _].
  exact (Rlt_not_le _ _ Slab (least_on_correct _ _ B _ _)).
Qed.

(** ** Any of the three *)

Inductive start_set :=
  | Ball (radius : bigQ)
  | Boxes (boxes : list (list (bigQ * bigQ)))
  | Inner (E : Exact.ellipsoid).

Definition in_set (c : vector) (s : start_set) : Prop :=
  match s with
  | Ball radius => in_ball c (real radius) x
  | Boxes boxes => in_any (map real_box boxes) x
  | Inner E => V E x <= 1
  end.

Fixpoint in_sets (c : vector) (sets : list start_set) : Prop :=
  match sets with [] => False | [s] => in_set c s | s :: sets => in_set c s \/ in_sets c sets end.

Definition check_set (c : list bigQ) (s : start_set) : bool :=
  match s with
  | Ball radius => check_ball t root c radius
  | Boxes boxes => forallb check_part boxes
  | Inner E => check_inner E
  end.

Lemma check_sets_correct c sets : forallb (check_set c) sets = true -> length c = length root ->
  in_sets (reals c) sets -> encloses root x /\ handed t 0 x.
Proof.
  intros Test C. induction sets as [|s sets IH]; [easy|]. apply andb_prop in Test as [First Rest].
  intros Start. assert (in_set (reals c) s \/ in_sets (reals c) sets) as [Here|Later]
    by (destruct sets; [now left | exact Start]); [|now apply IH].
  destruct s as [radius|boxes|E]; cbn [check_set in_set] in First, Here.
  - now apply (check_ball_correct c radius).
  - apply Exists_exists in Here as (? & (box & <- & Listed)%in_map_iff & B).
    rewrite forallb_forall in First. now apply (check_part_correct box); [apply First|].
  - now apply (check_inner_correct E).
Qed.
End Starts.
