(** * Shedding symbols

    After a step, each coordinate in the frame keeps the box's own symbols and a few others. The rest
    become one gap. Any choice of the others is sound, so nothing is proved of [chosen]. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Numeric.Floats.
From Certified Require Export Symbols.
Open Scope R_scope.

(** ** The choice *)

(** For each symbol, the sum and the greatest of the sizes of its coefficients. *)
Inductive columns := NoColumn | Column (symbol : int) (sum most : float) (rest : columns).

Fixpoint add_size (i : int) (size : float) (rest : columns -> columns) (cs : columns) :=
  match cs with
  | NoColumn => Column i size size (rest cs)
  | Column j sum most cs' =>
    if (i =? j)%uint63 then Column j (sum + size) (if (most <? size)%float then size else most) (rest cs')
    else if (i <? j)%uint63 then Column i size size (rest cs)
    else Column j sum most (add_size i size rest cs')
  end.

Fixpoint add_sizes (own : int) (a : Terms.t) (cs : columns) : columns :=
  match a with
  | Terms.Nil => cs
  | Terms.Term i g a =>
    if (i <? own)%uint63 then add_sizes own a cs else
    match cs with
    | NoColumn => Column i (abs g) (abs g) (add_sizes own a cs)
    | Column j sum most cs' =>
      if (i =? j)%uint63
      then Column j (sum + abs g) (if (most <? abs g)%float then abs g else most) (add_sizes own a cs')
      else add_size i (abs g) (add_sizes own a) cs
    end
  end.

(** Girard's measure of what boxing a symbol loses. It is negative within 2^-20 of an axis: boxing
    those loses nothing, and so the choice does not hang on rounding. *)
Local Notation cost sum most := (sum - most * 0x1.00001p0)%float.

(** Symbols by rising cost. Of equals, the younger comes first. *)
Inductive ranking := Last | Rank (symbol : int) (cost : float) (rest : ranking).

Fixpoint rank (i : int) (c : float) (r : ranking) :=
  match r with
  | Last => Rank i c r
  | Rank j d r' => if (d <? c)%float then Rank j d (rank i c r') else Rank i c r
  end.

Fixpoint costliest (cs : columns) (r : ranking) :=
  match cs with
  | NoColumn => r
  | Column i sum most cs =>
    match r with
    | Last => r
    | Rank _ least r' => let c := cost sum most in costliest cs (if (least <? c)%float then rank i c r' else r)
    end
  end.

Fixpoint no_cheaper (last : int) (least : float) (cs : columns) : list int :=
  match cs with
  | NoColumn => []
  | Column i sum most cs =>
    let c := cost sum most in
    if if (c <? least)%float then false else if (least <? c)%float then true else (i <=? last)%uint63
    then i :: no_cheaper last least cs else no_cheaper last least cs
  end.

(** Room for [kept] symbols. *)
Definition places (kept : nat) := Nat.iter kept (Rank 0 0) Last.

(** In rising order. The symbols below [own] are the box's. *)
Definition chosen (own : int) (room : ranking) (zs : list Form.t) : list int :=
  let cs := fold_left (fun cs z => add_sizes own (Form.terms z) cs) zs NoColumn in
  match costliest cs room with Last => [] | Rank last least _ => no_cheaper last least cs end.

(** ** Boxing the rest *)

Fixpoint onward (i : int) (keep : list int) :=
  match keep with [] => keep | j :: keep' => if (j <? i)%uint63 then onward i keep' else keep end.

(** The terms that stay, all of which are below [next], and the others. *)
Fixpoint divide (own next : int) (keep : list int) (a : Terms.t) : Terms.t * Terms.t :=
  match a with
  | Terms.Nil => (a, a)
  | Terms.Term i g a =>
    let keep := onward i keep in
    let (stay, go) := divide own next keep a in
    if if (i <? next)%uint63
       then (i <? own)%uint63 or_else match keep with j :: _ => (i =? j)%uint63 | [] => false end
       else false
    then (Terms.Term i g stay, go) else (stay, Terms.Term i g go)
  end.

Lemma divide_correct own next e0 a : forall keep stay go, divide own next keep a = (stay, go) ->
  (Terms.finite stay -> Terms.finite go -> Terms.finite a) /\ Terms.norm go <= Terms.norm a /\
  Terms.value e0 a = Terms.value e0 stay + Terms.value e0 go /\
  forall e, agreeing next e0 e -> Terms.value e stay = Terms.value e0 stay.
Proof.
  induction a as [|i g a IH]; intros keep stay go; cbn [divide].
  { intros [= <- <-]. simpl. intuition lra. }
  destruct divide as [s t] eqn:Rest. destruct (IH _ _ _ Rest) as (Finite & Norm & Value & Same).
  pose proof (Rabs_pos (Fl.real g)).
  destruct (i <? next)%uint63 eqn:Earlier; [destruct ((i <? own)%uint63 or_else _)|]; intros [= <- <-]; simpl;
    (split; [tauto|]); do 2 (split; [lra|]); auto.
  intros e Agrees. now rewrite (Same e Agrees), (proj2 Agrees i Earlier).
Qed.

Definition boxed (own next : int) (keep : list int) (z : Form.t) : draft :=
  let (stay, go) := divide own next keep (Form.terms z) in
  {| draft_center := Form.center z; draft_terms := stay;
     draft_gap := Form.reach (Form.make (Form.center z) go (Form.spill z)) |}.

Lemma boxed_correct own next keep e0 z v : is_noise e0 -> Form.encloses e0 z v ->
  drafts (agreeing next e0) (boxed own next keep z) v.
Proof.
  intros E Encloses. unfold boxed. destruct divide as [stay go] eqn:Divide.
  destruct (divide_correct _ _ e0 _ _ _ _ Divide) as (Finite & Norm & Value & Same).
  exists (v - Terms.value e0 stay - Fl.real (Form.center z)). cbn [draft_center draft_terms draft_gap]. split.
  - intros C Stay Gap. apply (Form.reach_bound e0 (Form.make (Form.center z) go (Form.spill z))); auto. intros (_ & Go & Spill).
    lapply Encloses; [|split; auto]. unfold Form.value, Form.magnitude. simpl. rewrite Value. intros. by_signs.
  - intros e Agrees. rewrite (Same e Agrees). ring.
Qed.

Definition shed (own : int) (room : ranking) (next : int) (zs : list Form.t) :=
  widen_all next (map (boxed own next (chosen own room zs)) zs).

Lemma shed_correct own room next zs e0 vs fs k : is_noise e0 -> Forall2 (Form.encloses e0) zs vs ->
  shed own room next zs = Some (fs, k) -> exists K, open_from k K /\ all_readable K fs vs.
Proof.
  intros E Encloses. unfold shed. generalize (chosen own room zs). intros keep Widened.
  assert (Drafts : Forall2 (drafts (agreeing next e0)) (map (boxed own next keep) zs) vs).
  { clear Widened. induction Encloses; constructor; auto using boxed_correct. }
  destruct (widen_all_correct _ _ _ Drafts _ _ _ _ Widened (agreeing_open _ _ E)) as (K & Open & _ & Readable);
    [easy | eauto].
Qed.
