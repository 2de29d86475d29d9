(** * Shedding symbols

    After a step, each coordinate in the frame keeps the box's own symbols and a few others, which
    are numbered anew from 0. The rest become one gap. Any choice of the others is sound, so nothing
    is proved of [chosen]. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Numeric.Floats.
From Certified Require Export Symbols.
Open Scope R_scope.

(** For each block, which of its four symbols stay. *)
Inductive choice := NoMore | Picks (first : int) (b0 b1 b2 b3 : bool) (rest : choice).

(** ** The choice *)

(** For each of four symbols, the sum and the greatest of the sizes of its coefficients. *)
Inductive columns :=
  NoColumns | Columns (first : int) (s0 s1 s2 s3 m0 m1 m2 m3 : float) (rest : columns).

Local Notation greater a b := (if PrimFloat.ltb a%float b%float then b%float else a%float) (only parsing).

Fixpoint add_block (i : int) (a b c d : float) (rest : columns -> columns) (cs : columns) :=
  match cs with
  | NoColumns => Columns i a b c d a b c d (rest cs)
  | Columns j s0 s1 s2 s3 m0 m1 m2 m3 cs' =>
    if (i =? j)%uint63
    then Columns j (s0 + a) (s1 + b) (s2 + c) (s3 + d)
           (greater m0 a) (greater m1 b) (greater m2 c) (greater m3 d) (rest cs')
    else if (i <? j)%uint63 then Columns i a b c d a b c d (rest cs)
    else Columns j s0 s1 s2 s3 m0 m1 m2 m3 (add_block i a b c d rest cs')
  end.

Fixpoint add_sizes (a : Terms.t) (cs : columns) : columns :=
  match a with
  | Terms.Nil => cs
  | Terms.Block i g0 g1 g2 g3 a => add_block i (abs g0) (abs g1) (abs g2) (abs g3) (add_sizes a) cs
  end.

(** Girard's measure of what boxing a symbol loses. It is negative within 2^-20 of an axis: boxing
    those loses nothing, and so the choice does not hang on rounding. *)
Local Notation cost sum most := (sum - most * 0x1.00001p0)%float.

Fixpoint costs (cs : columns) : Terms.t :=
  match cs with
  | NoColumns => Terms.Nil
  | Columns i s0 s1 s2 s3 m0 m1 m2 m3 cs =>
    Terms.Block i (cost s0 m0) (cost s1 m1) (cost s2 m2) (cost s3 m3) (costs cs)
  end.

(** Symbols by rising cost. Of equals, the younger comes first. *)
Inductive ranking := Last | Rank (symbol : int) (cost : float) (rest : ranking).

Fixpoint rank (i : int) (c : float) (r : ranking) :=
  match r with
  | Last => Rank i c r
  | Rank j d r' => if (d <? c)%float then Rank j d (rank i c r') else Rank i c r
  end.

Local Notation offer own i c r :=
  match r with
  | Last => r
  | Rank _ least r' => if (least <? c)%float then if (i <? own)%uint63 then r else rank i c r' else r
  end.

Fixpoint costliest (own : int) (a : Terms.t) (r : ranking) :=
  match a with
  | Terms.Nil => r
  | Terms.Block i c0 c1 c2 c3 a =>
    let r := offer own i c0 r in let r := offer own (i + 1) c1 r in
    let r := offer own (i + 2) c2 r in costliest own a (offer own (i + 3) c3 r)
  end.

Local Notation stays own last least i c :=
  ((least <? c)%float or_else (i <? own)%uint63 or_else
   if (c <? least)%float then false else (i <=? last)%uint63).

Fixpoint no_cheaper (own last : int) (least : float) (a : Terms.t) : choice :=
  match a with
  | Terms.Nil => NoMore
  | Terms.Block i c0 c1 c2 c3 a =>
    Picks i (stays own last least i c0) (stays own last least (i + 1) c1)
      (stays own last least (i + 2) c2) (stays own last least (i + 3) c3) (no_cheaper own last least a)
  end.

(** The symbols below [own] are the box's. They keep their numbers, even if no form has them. *)
Record rule := { own : int; own_columns : columns; places : ranking }.

Definition rule_of (states kept : nat) : rule :=
  {| own := of_Z (Z.of_nat states); places := Nat.iter kept (Rank 0 0) Last;
     own_columns := add_sizes (Terms.of_list 0 (repeat 0%float states)) NoColumns |}.

Definition chosen (r : rule) (zs : list Form.t) : choice :=
  let a := costs (fold_left (fun cs z => add_sizes (Form.terms z) cs) zs (own_columns r)) in
  match costliest (own r) a (places r) with
  | Last => no_cheaper (own r) 0 infinity a
  | Rank last least _ => no_cheaper (own r) last least a
  end.

(** ** Boxing the rest *)

Local Notation pick b x l := (if b then cons x l%list else l%list).
Local Notation unless b g := (if b then 0%float else g).

Fixpoint picked (c : choice) : list int :=
  match c with
  | NoMore => []
  | Picks i b0 b1 b2 b3 c => (
    let l := picked c in let l := pick b3 (i + 1 + 1 + 1) l in let l := pick b2 (i + 1 + 1) l in
    let l := pick b1 (i + 1) l in pick b0 i l)%uint63
  end.

(** The coefficient of each symbol that stays, and the other terms. *)
Fixpoint divide (c : choice) (a : Terms.t) : list float * Terms.t :=
  match c with
  | NoMore => ([], a)
  | Picks i b0 b1 b2 b3 c =>
    match (match a with Terms.Nil => a | Terms.Block j _ _ _ _ _ =>
             if (i =? j)%uint63 then a else Terms.Block i 0 0 0 0 a end) with
    | Terms.Nil => (map (fun _ => 0%float) (picked (Picks i b0 b1 b2 b3 c)), a)
    | Terms.Block _ g0 g1 g2 g3 a =>
      let (l, go) := divide c a in
      (let l := pick b3 g3 l in let l := pick b2 g2 l in let l := pick b1 g1 l in pick b0 g0 l,
       Terms.Block i (unless b0 g0) (unless b1 g1) (unless b2 g2) (unless b3 g3) go)
    end
  end.

Definition divides e (symbols : list int) a (stay : list float) go :=
  length stay = length symbols /\ (Forall Fl.finite stay -> Terms.finite go -> Terms.finite a) /\
  Terms.norm go <= Terms.norm a /\ Terms.value e a = dot (map e symbols) (map Fl.real stay) + Terms.value e go.

Lemma pick_correct (e : noise) (b : bool) i g symbols l :
  (length l = length symbols -> length (pick b g l) = length (pick b i symbols)) /\
  (Forall Fl.finite (pick b g l) -> Fl.finite (unless b g) -> Forall Fl.finite l /\ Fl.finite g) /\
  Rabs (Fl.real (unless b g)) <= Rabs (Fl.real g) /\
  dot (map e (pick b i symbols)) (map Fl.real (pick b g l)) + e i * Fl.real (unless b g)
  = dot (map e symbols) (map Fl.real l) + e i * Fl.real g.
Proof.
  destruct b; [|intuition lra]. simpl. rewrite Fl.real_0. split; [congruence|].
  split; [intros All _; now inversion All|]. split; by_signs.
Qed.

Lemma divide_correct e c : forall a, divides e (picked c) a (fst (divide c a)) (snd (divide c a)).
Proof.
  induction c as [|i b0 b1 b2 b3 c IH]; intros a; [unfold divides; simpl; intuition lra|].
  assert (Same : forall g0 g1 g2 g3 a, let whole := Terms.Block i g0 g1 g2 g3 a in
    let c := Picks i b0 b1 b2 b3 c in
    divides e (picked c) whole (fst (divide c whole)) (snd (divide c whole))).
  { clear a. intros g0 g1 g2 g3 a. cbn [divide picked]. rewrite Uint63.eqb_refl. specialize (IH a).
    destruct (divide c a) as [l go]. destruct IH as (Length & Finite & Norm & Value). cbn [fst snd] in *.
    pose proof (pick_correct e b3 (i + 1 + 1 + 1) g3 (picked c) l) as P3.
    set (l3 := pick b3 g3 l) in *. set (s3 := pick b3 _ (picked c)) in *.
    pose proof (pick_correct e b2 (i + 1 + 1) g2 s3 l3) as P2. set (l2 := pick b2 g2 l3) in *.
    set (s2 := pick b2 _ s3) in *.
    pose proof (pick_correct e b1 (i + 1) g1 s2 l2) as P1. set (l1 := pick b1 g1 l2) in *.
    set (s1 := pick b1 _ s2) in *.
    pose proof (pick_correct e b0 i g0 s1 l1) as P0. unfold divides.
    cbn [Terms.finite Terms.norm Terms.value].
    unfold four. split; [tauto|]. split; [tauto|].
    destruct P0 as (_ & _ & ? & ?), P1 as (_ & _ & ? & ?), P2 as (_ & _ & ? & ?), P3 as (_ & _ & ? & ?). lra. }
  destruct a as [|j g0 g1 g2 g3 a]; [|destruct (i =? j)%uint63 eqn:Is].
  - cbn [divide fst snd]. generalize (picked (Picks i b0 b1 b2 b3 c)). clear. intros symbols.
    split; [apply Vectors.length_map|]. split; [easy|]. split; [lra|].
    induction symbols; simpl in *; rewrite ?Fl.real_0; lra.
  - apply Uint63.eqb_spec in Is as <-. apply Same.
  - specialize (Same 0 0 0 0 (Terms.Block j g0 g1 g2 g3 a))%float. revert Same. cbn [divide].
    rewrite Is, Uint63.eqb_refl. set (whole := Terms.Block j g0 g1 g2 g3 a). unfold divides.
    cbn [Terms.finite Terms.norm Terms.value]. unfold four. rewrite Fl.real_0, Rabs_R0.
    intros (Length & Finite & Norm & Value). split; [easy|]. split; [tauto | lra].
Qed.

Definition boxed (c : choice) (z : Form.t) : draft :=
  let (stay, go) := divide c (Form.terms z) in
  {| draft_center := Form.center z; draft_terms := Terms.of_list 0 stay;
     draft_gap := Form.reach (Form.make (Form.center z) go (Form.spill z)) |}.

(** The symbols from k on have these values. *)
Definition renumbered (k : int) (values : vector) : world := fun e => Terms.noises e k (length values) = values.

Lemma boxed_correct c e0 z v : is_noise e0 -> Form.encloses e0 z v ->
  drafts (renumbered 0 (map e0 (picked c))) (boxed c z) v.
Proof.
  intros E Encloses. unfold boxed.
  destruct (divide_correct e0 c (Form.terms z)) as (Length & Finite & Norm & Value).
  destruct divide as [stay go]. cbn [fst snd] in *. set (kept := dot _ _) in Value.
  exists (v - kept - Fl.real (Form.center z)). cbn [draft_center draft_terms draft_gap]. split.
  - intros C Stay%(Terms.of_list_correct e0) Gap.
    apply (Form.reach_bound e0 (Form.make (Form.center z) go (Form.spill z))); auto.
    intros (_ & Go & Spill).
    lapply Encloses; [|split; auto]. unfold Form.value, Form.magnitude. simpl. rewrite Value.
    intros. by_signs.
  - intros e Renumbered. unfold renumbered in Renumbered.
    rewrite Vectors.length_map, <- Length in Renumbered.
    rewrite (proj2 (Terms.of_list_correct e _ _)), Renumbered. unfold kept. ring.
Qed.

(** The first number that is left, once these symbols have theirs from k on. *)
Fixpoint beyond (k : int) (symbols : list int) : option int :=
  match symbols with
  | [] => Some k
  | _ :: symbols => if (k <? k + 1)%uint63 then beyond (k + 1) symbols else None
  end.

Lemma beyond_correct e0 symbols : is_noise e0 ->
  forall k K next, beyond k symbols = Some next -> open_from k K ->
  exists L, open_from next L /\ inside L K /\ inside L (renumbered k (map e0 symbols)).
Proof.
  intros E. induction symbols as [|i symbols IH]; intros k K next; cbn [beyond].
  { intros [= <-] Open. now exists K. }
  destruct (k <? k + 1)%uint63 eqn:Next; [|easy]. intros Beyond Open.
  destruct (IH _ _ _ Beyond (assign k K (e0 i) Open Next (E i))) as (L & OpenL & LK & Rest).
  exists L. split; [easy|]. split; intros e Le; destruct (LK e Le) as [Ke Is]; [easy|].
  unfold renumbered. cbn [map length Terms.noises]. now rewrite Is, (Rest e Le).
Qed.

Definition shed (r : rule) (zs : list Form.t) : option (list Form.t * int) :=
  let c := chosen r zs in
  match beyond 0 (picked c) with Some k => widen_all k (map (boxed c) zs) | None => None end.

Lemma shed_correct r zs e0 vs fs k : is_noise e0 -> Forall2 (Form.encloses e0) zs vs ->
  shed r zs = Some (fs, k) -> exists K, open_from k K /\ all_readable K fs vs.
Proof.
  intros E Encloses. unfold shed. generalize (chosen r zs). intros c. cbv zeta.
  destruct beyond as [next|] eqn:Beyond; [|easy]. intros Widened.
  destruct (beyond_correct _ _ E _ _ _ Beyond all_open) as (K & Open & _ & Renumbered).
  assert (Drafts : Forall2 (drafts (renumbered 0 (map e0 (picked c)))) (map (boxed c) zs) vs).
  { clear Widened. induction Encloses; constructor; auto using boxed_correct. }
  destruct (widen_all_correct _ _ _ Drafts _ _ _ _ Widened Open Renumbered) as (L & OpenL & _ & Readable). eauto.
Qed.
