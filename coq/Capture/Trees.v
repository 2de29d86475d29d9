(** * A cover's tree of cells

    [handed t k x] says that x lies in a cell that takes off at step k or
    later. [admits] and [avoids] test that, and [cells] lists those cells. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Floats.
Local Open Scope R_scope.

Definition span := (float * float)%type.
Definition spans (b : span) (v : R) :=
  Fl.finite (fst b) /\ Fl.finite (snd b) /\ Fl.real (fst b) <= v <= Fl.real (snd b).
Notation encloses := (Forall2 spans).

Definition side (axis : nat) (box : list span) : span := nth axis box (0, 0)%float.

Fixpoint change_side (f : span -> span) (axis : nat) (box : list span) :=
  match box, axis with
  | [], _ => []
  | b :: box, O => f b :: box
  | b :: box, S axis => b :: change_side f axis box
  end.

Definition lower_half axis (middle : float) := change_side (fun b => (fst b, middle)) axis.
Definition upper_half axis (middle : float) := change_side (fun b => (middle, snd b)) axis.

Lemma side_spans box x axis : encloses box x -> spans (side axis box) (entry axis x).
Proof.
  intros B. revert axis. induction B as [|b v box x Side _ IH]; intros [|axis]; try apply IH; auto.
  all: unfold spans, side, entry; simpl; rewrite Fl.real_0; repeat split; lra.
Qed.

Lemma change_side_encloses f box x : encloses box x -> forall axis,
  (forall b, spans b (entry axis x) -> spans (f b) (entry axis x)) ->
  encloses (change_side f axis box) x.
Proof. induction 1; intros [|axis] F; constructor; auto. Qed.

Lemma lower_half_encloses box x axis middle : encloses box x -> Fl.finite middle ->
  entry axis x <= Fl.real middle -> encloses (lower_half axis middle box) x.
Proof. intros B M X. apply change_side_encloses; [exact B|]. unfold spans; simpl. tauto. Qed.

Lemma upper_half_encloses box x axis middle : encloses box x -> Fl.finite middle ->
  Fl.real middle <= entry axis x -> encloses (upper_half axis middle box) x.
Proof. intros B M X. apply change_side_encloses; [exact B|]. unfold spans; simpl. tauto. Qed.

Definition is_finite_box := forallb (fun b : span => Fl.is_finite (fst b) && Fl.is_finite (snd b)).

Definition lies_within :=
  all2 (fun inner outer : span => (fst outer <=? fst inner)%float && (snd inner <=? snd outer)%float).

Lemma lies_within_correct inner x : encloses inner x -> forall outer,
  is_finite_box outer = true -> lies_within inner outer = true -> encloses outer x.
Proof.
  induction 1 as [|a v inner x (Low & High & Between) _ IH]; intros [|b outer]; try easy.
  intros [[Low' High']%andb_prop Finite]%andb_prop. unfold lies_within. cbn [all2].
  destruct (_ && _) eqn:Test; [|easy]. intros Rest. constructor; [|now apply IH].
  apply andb_prop in Test as [L%Fl.leb_correct U%Fl.leb_correct]; auto. repeat split; auto; lra.
Qed.

(** ** The tree *)

(** Every cell under a cut takes off at step [rank] - 1 or later. *)
Inductive tree :=
  | Open
  | Fly (takeoff steps : N)
  | Cut (rank : N) (axis : nat) (middle : float) (lower upper : tree).

Definition rank (t : tree) : N :=
  match t with Open => 0 | Fly takeoff _ => N.succ takeoff | Cut r _ _ _ _ => r end.

Fixpoint is_ranked (t : tree) : bool :=
  match t with
  | Cut r _ middle lower upper =>
    Fl.is_finite middle && N.leb r (rank lower) && N.leb r (rank upper) &&
    is_ranked lower && is_ranked upper
  | _ => true
  end.

Lemma is_ranked_cut r axis middle lower upper : is_ranked (Cut r axis middle lower upper) = true ->
  Fl.finite middle /\ (r <= rank lower /\ r <= rank upper)%N /\
  is_ranked lower = true /\ is_ranked upper = true.
Proof. cbn [is_ranked]. rewrite !andb_true_iff, !N.leb_le. tauto. Qed.

Fixpoint handed (t : tree) (k : N) (x : vector) : Prop :=
  match t with
  | Open => False
  | Fly takeoff _ => (k <= takeoff)%N
  | Cut _ axis middle lower upper =>
    entry axis x <= Fl.real middle /\ handed lower k x \/
    Fl.real middle <= entry axis x /\ handed upper k x
  end.

Lemma handed_sooner t k l x : (k <= l)%N -> handed t l x -> handed t k x.
Proof. intros Sooner. induction t; simpl; [easy | lia | tauto]. Qed.

Lemma rank_correct t k x : is_ranked t = true -> (k < rank t)%N -> handed t k x.
Proof.
  induction t as [| |r axis middle lower Lower upper Upper]; try (simpl; lia).
  intros (_ & Ranks & L & U)%is_ranked_cut Late. simpl in Late |- *.
  destruct (Rle_or_lt (entry axis x) (Fl.real middle)); [left | right];
    (split; [lra|]); [apply Lower | apply Upper]; auto; lia.
Qed.

(** Cells are closed, so a box that only touches a cell does not need it. *)
Fixpoint admits (t : tree) (k : N) (box : list span) : bool :=
  N.ltb k (rank t) or_else
  match t with
  | Cut _ axis middle lower upper =>
    let b := side axis box in
    if (snd b <=? middle)%float then admits lower k box
    else if (middle <=? fst b)%float then admits upper k box
    else if admits lower k box then admits upper k box else false
  | _ => false
  end.

Lemma admits_correct t k box x :
  is_ranked t = true -> admits t k box = true -> encloses box x -> handed t k x.
Proof.
  intros Ranked Test B. induction t as [| |r axis middle lower Lower upper Upper];
    apply or_else_elim in Test as [Late%N.ltb_lt|Test]; try easy; try now apply rank_correct.
  apply is_ranked_cut in Ranked as (M & _ & L & U). fold admits in Test. cbv zeta in Test.
  destruct (side_spans _ _ axis B) as (Low & High & Between). cbn [handed].
  destruct (Fl.leb_spec _ _ High M); [left; split; [lra | auto]|].
  destruct (Fl.leb_spec _ _ M Low); [right; split; [lra | auto]|].
  destruct (admits lower); [|easy].
  destruct (Rle_or_lt (entry axis x) (Fl.real middle)); [left | right]; split; auto; lra.
Qed.

(** Does every open cell pass the test? *)
Fixpoint avoids (misses : list span -> bool) (t : tree) (box : list span) : bool :=
  N.ltb 0 (rank t) or_else
  match t with
  | Cut _ axis middle lower upper =>
    if avoids misses lower (lower_half axis middle box)
    then avoids misses upper (upper_half axis middle box) else false
  | _ => misses box
  end.

Lemma avoids_correct misses x : (forall box, misses box = true -> ~ encloses box x) ->
  forall t box, is_ranked t = true -> avoids misses t box = true -> encloses box x -> handed t 0 x.
Proof.
  intros Misses t. induction t as [| |r axis middle lower Lower upper Upper]; intros box Ranked Test B;
    apply or_else_elim in Test as [Late%N.ltb_lt|Test]; try (now apply rank_correct);
    try now destruct (Misses box).
  apply is_ranked_cut in Ranked as (M & _ & L & U). fold avoids in Test.
  destruct (avoids misses lower) eqn:First; [|easy]. cbn [handed].
  destruct (Rle_or_lt (entry axis x) (Fl.real middle)) as [Below|Above%Rlt_le]; [left | right];
    eauto using lower_half_encloses, upper_half_encloses.
Qed.

Record cell := Cell { corners : list span; takeoff : N; duration : N }.

Fixpoint cells (t : tree) (box : list span) (rest : list cell) : list cell :=
  match t with
  | Open => rest
  | Fly takeoff steps => Cell box takeoff steps :: rest
  | Cut _ axis middle lower upper =>
    cells lower (lower_half axis middle box) (cells upper (upper_half axis middle box) rest)
  end.

Lemma cells_keeps c t : forall box rest, In c rest -> In c (cells t box rest).
Proof. induction t; simpl; auto. Qed.

Lemma cells_correct k x t : forall box rest, is_ranked t = true -> encloses box x -> handed t k x ->
  exists c, In c (cells t box rest) /\ encloses (corners c) x /\ (k <= takeoff c)%N.
Proof.
  induction t as [|start steps|r axis middle lower Lower upper Upper]; intros box rest; [easy|..].
  - exists (Cell box start steps). simpl. auto.
  - intros (M & _ & L & U)%is_ranked_cut B [[Below Handed]|[Above Handed]]; cbn [cells].
    + apply Lower; auto using lower_half_encloses.
    + destruct (Upper (upper_half axis middle box) rest) as (c & Listed & Fits);
        auto using upper_half_encloses. eauto using cells_keeps.
Qed.

(** ** Packed trees

    Coq reads one machine word far sooner than the nodes that it holds. Nothing
    here needs a proof, as [is_ranked] tests the result.

    A word has ten digits of six bits, the lowest first. A number has five bits
    in each digit, the highest first, and its last digit is below 32. In
    preorder, with n states, 0 is an open cell, 1 + axis a cut, and 1 + n + steps
    a flight, which its takeoff follows. *)

Fixpoint small (bits : nat) (i : int) : N :=
  match bits with
  | O => 0
  | S bits => if (i =? 0)%uint63 then 0
              else (if is_even i then N.double else N.succ_double) (small bits (i >> 1)%uint63)
  end.

Fixpoint digits (count : nat) (word : int) (rest : int -> list N) (high : int) : list N :=
  match count with
  | O => rest high
  | S count =>
    let number := (high << 5 + word land 31)%uint63 in
    if (word land 32 =? 0)%uint63
    then small 63 number :: digits count (word >> 6)%uint63 rest 0%uint63
    else digits count (word >> 6)%uint63 rest number
  end.

Fixpoint parse (depth : nat) (n : N) (box : list span) (codes : list N) : tree * list N :=
  match depth, codes with
  | O, _ | _, [] => (Open, [])
  | _, N0 :: codes => (Open, codes)
  | S depth, code :: codes =>
    if N.ltb n code then (Fly (hd N0 codes) (N.pred code - n), tl codes) else
    let axis := N.to_nat (N.pred code) in
    let middle := ((fst (side axis box) + snd (side axis box)) * 0.5)%float in
    let (lower, codes) := parse depth n (lower_half axis middle box) codes in
    let (upper, codes) := parse depth n (upper_half axis middle box) codes in
    (Cut (N.min (rank lower) (rank upper)) axis middle lower upper, codes)
  end.

Definition unpack (box : list span) (depth : nat) (words : list int) : tree :=
  let codes := fold_right (digits 10) (fun _ => []) words 0%uint63 in
  fst (parse (S depth) (N.of_nat (length box)) box codes).
