(** * Affine rows of the graph, as flights read them

    Defines the module [Readout]. The values that a row may read are listed with the latest node
    first and the state last. Read in that order, each node's own symbol joins the sum near its
    head, so a dense layer costs no more than its shared symbols do. *)

From Coq Require Import Floats.
From Certified Require Import Graph Numeric.Floats.
From Certified Require Export Symbols.
Open Scope R_scope.

Fixpoint map_option {A B} (f : A -> option B) (l : list A) : option (list B) :=
  match l with
  | [] => Some []
  | a :: l => match f a with Some b => option_map (cons b) (map_option f l) | None => None end
  end.

Lemma map_option_correct {A B} (f : A -> option B) l : forall m,
  map_option f l = Some m -> Forall2 (fun a b => f a = Some b) l m.
Proof.
  induction l as [|a l IH]; simpl; [now intros m [= <-]|].
  destruct (f a) eqn:Head; [|easy]. destruct (map_option f l); [|easy]. intros m [= <-]. auto.
Qed.

(** ** Rational weights *)

Definition weight (q : bigQ) : option (float * float) :=
  let w := Fl.near q in let W := (abs w + tiny)%float in
  let exact := Fl.to_bigQ w in
  let error := BigQ.mul (Rat.abs (BigQ.sub q exact)) (BigQ.Qz 1125899906842624) in
  if Fl.is_finite W && (Rat.leb error (Rat.abs exact) or_else Rat.leb error (Fl.to_bigQ W))
  then Some (w, W) else None.

(** Unlike [Rat]'s, these never look for a common factor. *)
Local Transparent real.
Lemma real_raw_mul a b : real (BigQ.mul a b) = real a * real b.
Proof. unfold real. rewrite <- Qreals.Q2R_mult. apply Qreals.Qeq_eqR, BigQ.spec_mul. Qed.

Lemma real_raw_sub a b : real (BigQ.sub a b) = real a - real b.
Proof. unfold real. rewrite <- Qreals.Q2R_minus. apply Qreals.Qeq_eqR, BigQ.spec_sub. Qed.
Local Opaque real.

Lemma weight_correct q w W : weight q = Some (w, W) -> weighs w W (real q).
Proof.
  unfold weight. generalize (Fl.near q). intros v. cbv zeta. destruct (_ && _) eqn:Test; [|easy].
  intros [= <- <-]. apply andb_prop in Test as [(_ & _ & Sum)%Fl.add_correct Close].
  assert (Size : Rabs (Fl.real v) <= Fl.real (abs v + tiny)).
  { rewrite Sum, <- Fl.real_abs, <- (Fl.round_real (abs v)) at 1. apply Fl.round_le.
    pose proof tiny_large. pose proof Fl.eta_positive. lra. }
  split; [easy|]. rewrite Fl.u_value. clear Sum.
  apply or_else_elim in Close as [Close|Close]; apply leb_correct in Close;
    rewrite real_raw_mul, !real_abs, real_raw_sub, real_integer, !Fl.to_bigQ_correct in Close;
    change (BigZ.to_Z _) with 1125899906842624%Z in Close; lra.
Qed.

Lemma dot_all_zero l v : forallb Rat.is_zero l = true -> dot (reals l) v = 0.
Proof.
  revert v. induction l as [|q l IH]; intros [|y v]; try easy. simpl.
  intros [->%is_zero_correct Rest]%andb_prop. fold (reals l). rewrite IH by easy. lra.
Qed.

(** The place of the only weight, if that is 1. *)
Fixpoint unit_place (l : list bigQ) : option nat :=
  match l with
  | [] => None
  | q :: l => if Rat.is_zero q then option_map S (unit_place l)
              else if Rat.eqb q Rat.one && forallb Rat.is_zero l then Some O else None
  end.

Lemma unit_place_correct l : forall i v, unit_place l = Some i -> dot (reals l) v = nth i v 0.
Proof.
  induction l as [|q l IH]; intros i v; [easy|]. change (reals (q :: l)) with (real q :: reals l).
  rewrite dot_cons. cbn [unit_place]. destruct (Rat.is_zero q) eqn:Zero.
  - destruct (unit_place l) as [j|]; [|easy]. intros [= <-]. to_reals.
    rewrite (IH j), nth_tl, Zero by easy. lra.
  - destruct (_ && _) eqn:Test; [|easy]. intros [= <-]. apply andb_prop in Test as [->%eqb_correct Rest].
    rewrite dot_all_zero, real_one by easy. destruct v; simpl; lra.
Qed.

Module Readout.
Inductive weights := Done | Skip (rest : weights) | Read (w W : float) (rest : weights).

Fixpoint weights_of (l : list bigQ) : option weights :=
  match l with
  | [] => Some Done
  | q :: l =>
    match weights_of l with
    | None => None
    | Some rest =>
      if Rat.is_zero q then Some (match rest with Done => Done | _ => Skip rest end)
      else match weight q with Some (w, W) => Some (Read w W rest) | None => None end
    end
  end.

(** [Form.axpy] for each weight, written out. *)
Fixpoint accumulate (r : weights) (fs : list Form.t) (c : float) (a : Terms.t) (s : float) : Form.t :=
  match r with
  | Done => Form.make c a s
  | Skip r => match fs with [] => Form.make c a s | _ :: fs => accumulate r fs c a s end
  | Read w W r =>
    match fs with
    | [] => Form.make c a s
    | Form.make c' a' s' :: fs => accumulate r fs (w * c' + c) (Terms.axpy w a' a) (spilled s W s')
    end
  end.

Lemma accumulate_correct e fs vs : is_noise e -> Forall2 (Form.readable e) fs vs ->
  forall l r c a s y, weights_of l = Some r -> Form.encloses e (Form.make c a s) y ->
  Form.encloses e (accumulate r fs c a s) (dot (reals l) vs + y).
Proof.
  intros E. induction 1 as [|f v fs vs Readable _ IH]; intros l r c a s y.
  { intros _. rewrite dot_nil, Rplus_0_l. now destruct r. }
  destruct l as [|q l]; [intros [= <-]; simpl; now rewrite Rplus_0_l|]. cbn [weights_of].
  destruct (weights_of l) as [rest|] eqn:Rest; [|easy].
  change (dot _ _) with (real q * v + dot (reals l) vs).
  destruct (Rat.is_zero q) eqn:Zero.
  - intros [= <-] Sum. apply is_zero_correct in Zero as ->. rewrite Rmult_0_l, Rplus_0_l.
    specialize (IH l rest c a s y Rest Sum). now destruct rest.
  - destruct (weight q) as [[w W]|] eqn:Weight; [|easy]. intros [= <-] Sum.
    apply (Form.axpy_correct e w W _ f _ v y E (weight_correct _ _ _ Weight) Readable) in Sum.
    destruct f. apply (Form.encloses_eq _ _ _ _ (IH l rest _ _ _ _ Rest Sum)). ring.
Qed.

(** A row that is just a state takes its bounds from the hull, which is tighter. *)
Inductive sum := Copy (place : nat) | Sum (offset : Form.t) (r : weights).
Record t := { row : sum; state : option nat }.

Definition form (r : t) (fs : list Form.t) : Form.t :=
  match row r with
  | Copy i => nth i fs Form.zero
  | Sum (Form.make c a s) r => accumulate r fs c a s
  end.

Definition constant (q : bigQ) : option Form.t :=
  if Rat.is_zero q then Some Form.zero else
  option_map (fun w => Form.axpy (fst w) (snd w) (Form.exact 1 Terms.Nil) Form.zero) (weight q).

Lemma constant_correct e q f : is_noise e -> constant q = Some f -> Form.encloses e f (real q).
Proof.
  intros E. unfold constant. destruct (Rat.is_zero q) eqn:Zero.
  { intros [= <-]. apply is_zero_correct in Zero as ->. apply Form.zero_correct. }
  destruct (weight q) as [[w W]|] eqn:Weight; [|easy]. intros [= <-].
  apply Form.encloses_eq with (real q * (Fl.real 1 + Terms.value e Terms.Nil) + 0);
    [|rewrite Fl.real_1; simpl; ring].
  apply Form.axpy_correct; auto using weight_correct, Form.zero_correct.
  split; [apply Form.exact_correct|]. apply (Form.short_le 8192); [apply Form.exact_short | lra].
Qed.

(** The first [count] weights, reversed, in front of [rest]. *)
Fixpoint latest_first (count : nat) (l rest : list bigQ) :=
  match count with O => rest | S count => latest_first count (tl l) (hd Rat.zero l :: rest) end.

Lemma latest_first_correct s : forall l rest x,
  dot (reals (latest_first (length s) l rest)) (rev s ++ x) = dot (reals l) s + dot (reals rest) x.
Proof.
  induction s as [|v s IH]; intros l rest x; [rewrite dot_nil; simpl; lra|].
  cbn [length latest_first rev]. rewrite <- app_assoc, IH.
  destruct l; simpl; rewrite ?real_zero; unfold reals; lra.
Qed.

(** For a row that comes after [known] nodes. *)
Definition prepare (known : nat) (f : Exact.affine) : option t :=
  let l := latest_first known (Exact.on_s f) (Exact.on_x f) in
  let is_linear := Rat.is_zero (Exact.offset f) in
  let state := if is_linear && forallb Rat.is_zero (Exact.on_s f) then unit_place (Exact.on_x f) else None in
  match (if is_linear then unit_place l else None) with
  | Some i => Some {| row := Copy i; state := state |}
  | None =>
    match constant (Exact.offset f), weights_of l with
    | Some c, Some r => Some {| row := Sum c r; state := state |}
    | _, _ => None
    end
  end.

Definition bounds (r : t) (hull : list (float * float)) (f : Form.t) :=
  match Form.bounds f with
  | Some b => match state r with Some i => nth_error hull i | None => Some b end
  | None => None
  end.

(** The bounds alone. A state needs no form for them. *)
Definition range (hull : list (float * float)) (fs : list Form.t) (r : t) :=
  match state r with Some i => nth_error hull i | None => Form.bounds (form r fs) end.

Lemma bounds_finite r hull f b : bounds r hull f = Some b -> Form.short 8192 f.
Proof. unfold bounds. destruct Form.bounds eqn:Bounds; [|easy]. now apply Form.bounds_finite in Bounds. Qed.

Section Correct.
Variables (e : noise) (x s : vector) (fs : list Form.t) (f : Exact.affine) (r : t).
Hypothesis E : is_noise e.
Hypothesis Readable : Forall2 (Form.readable e) fs (rev s ++ x).
Hypothesis Prepared : prepare (length s) f = Some r.

Lemma form_correct : Form.encloses e (form r fs) (eval f x s).
Proof.
  revert Prepared. unfold prepare. cbv zeta. set (l := latest_first _ _ _).
  replace (eval f x s) with (dot (reals l) (rev s ++ x) + real (Exact.offset f))
    by (unfold l, eval, linear; rewrite latest_first_correct; simpl; ring).
  destruct (if Rat.is_zero _ then unit_place l else None) as [i|] eqn:Unit.
  - intros [= <-]. destruct (Rat.is_zero _) eqn:Zero; [|easy]. apply is_zero_correct in Zero as ->.
    rewrite (unit_place_correct _ _ _ Unit), Rplus_0_r. unfold form. cbn [row]. clear - Readable. revert i.
    induction Readable as [|? ? ? ? []]; intros [|i]; simpl; auto using Form.zero_correct.
  - destruct constant as [[c a p]|] eqn:Constant; [|easy]. destruct weights_of eqn:Weights; [|easy].
    intros [= <-]. apply accumulate_correct; auto using constant_correct.
Qed.

Lemma state_correct hull i b : Forall2 within hull x -> state r = Some i -> nth_error hull i = Some b ->
  within b (eval f x s).
Proof.
  intros Hull State. assert (Value : eval f x s = nth i x 0).
  { revert Prepared State. unfold prepare. cbv zeta. set (place := if _ && _ then _ else _).
    intros Is State.
    assert (Place : place = Some i).
    { destruct (if Rat.is_zero _ then _ else _); [|destruct constant, weights_of; try easy];
        injection Is as <-; exact State. }
    clear Is. unfold place in Place. destruct (_ && _) eqn:Test; [|easy].
    apply andb_prop in Test as [Zero%is_zero_correct Rest]. unfold eval, linear. simpl.
    rewrite (unit_place_correct _ _ _ Place), dot_all_zero, Zero by easy. lra. }
  rewrite Value. clear - Hull. revert i. induction Hull; intros [|i]; simpl; auto; congruence.
Qed.

Lemma range_correct hull b : Forall2 within hull x -> range hull fs r = Some b -> within b (eval f x s).
Proof.
  intros Hull. unfold range. destruct (state r) eqn:State; [now apply state_correct|].
  apply (Form.bounds_correct e); auto using form_correct.
Qed.

Lemma bounds_correct hull b : Forall2 within hull x -> bounds r hull (form r fs) = Some b ->
  within b (eval f x s).
Proof.
  intros Hull Bounds. apply (range_correct hull _ Hull). revert Bounds. unfold bounds, range.
  now destruct Form.bounds.
Qed.
End Correct.

(** ** Lists of rows *)

Fixpoint read (rs : list t) hull (fs : list Form.t) : option (list Form.t * list (float * float)) :=
  match rs with
  | [] => Some ([], [])
  | r :: rs =>
    let f := form r fs in
    match bounds r hull f, read rs hull fs with
    | Some b, Some (gs, bs) => Some (f :: gs, b :: bs)
    | _, _ => None
    end
  end.

(** Forms that others may read. *)
Definition forms (rs : list t) (fs : list Form.t) :=
  map (fun r => let f := form r fs in if Terms.fits Terms.longest (Form.terms f) then f else Form.failed) rs.

Section Lists.
Variables (x s : vector) (fs : list Form.t) (rows : list Exact.affine) (rs : list t).
Hypothesis Prepared : map_option (prepare (length s)) rows = Some rs.
Let values := map (fun f => eval f x s) (map real_affine rows).

Lemma forms_correct (K : world) : (forall e, K e -> is_noise e) -> all_readable K fs (rev s ++ x) ->
  all_readable K (forms rs fs) values.
Proof.
  intros E Readable. pose proof (map_option_correct _ _ _ Prepared) as Each. subst values. clear Prepared.
  induction Each as [|f r ? ? Is]; [constructor|]. constructor; [|easy]. intros e Ke. cbv zeta.
  destruct Terms.fits eqn:Fits; [|apply Form.failed_correct]. split.
  - apply form_correct; eauto using all_readable_at.
  - intros _. apply Terms.fits_correct in Fits. rewrite Terms.longest_value in Fits. lra.
Qed.

Variables (e : noise) (hull : list (float * float)).
Hypothesis E : is_noise e.
Hypothesis Readable : Forall2 (Form.readable e) fs (rev s ++ x).

Lemma all_forms_correct : Forall2 (Form.encloses e) (map (fun r => form r fs) rs) values.
Proof.
  pose proof (map_option_correct _ _ _ Prepared) as Each. subst values. clear Prepared.
  induction Each; constructor; auto using form_correct.
Qed.

Hypothesis Hull : Forall2 within hull x.

Lemma ranges_correct bs : map_option (range hull fs) rs = Some bs -> Forall2 within bs values.
Proof.
  intros Ranges%map_option_correct. pose proof (map_option_correct _ _ _ Prepared) as Each.
  subst values. clear Prepared. revert bs Ranges.
  induction Each; intros bs Ranges; inversion_clear Ranges; constructor; eauto using range_correct.
Qed.

Lemma read_correct gs bs : read rs hull fs = Some (gs, bs) ->
  Forall2 (Form.readable e) gs values /\ Forall2 within bs values.
Proof.
  pose proof (map_option_correct _ _ _ Prepared) as Each. subst values. clear Prepared. revert gs bs.
  induction Each as [|f r ? rest Is _ IH]; intros gs bs; cbn [read].
  { intros [= <- <-]. split; constructor. }
  destruct bounds eqn:Bounds; [|easy]. destruct (read rest hull fs) as [[]|]; [|easy]. intros [= <- <-].
  destruct (IH _ _ eq_refl). split; constructor; eauto using bounds_correct.
  split; [now apply form_correct|]. apply (Form.short_le _ _ _ (bounds_finite _ _ _ _ Bounds)). lra.
Qed.
End Lists.
End Readout.
