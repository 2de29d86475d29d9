(** * Fresh symbols

    A [world] is the set of values that the symbols may still take. Giving a fresh symbol its value
    shrinks the set, so all that held of it holds on. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Rationals Numeric.Floats.
From Certified Require Export AffineForms.
Open Scope R_scope.

Definition world := noise -> Prop.
Definition inside (K L : world) := forall e, K e -> L e.
Definition update (e : noise) (j : int) (r : R) : noise := fun i => if (i =? j)%uint63 then r else e i.

(** The symbols from k on are free. *)
Record open_from (k : int) (K : world) : Prop := {
  open_inhabited : exists e, K e;
  open_noise : forall e, K e -> is_noise e;
  open_free : forall e j r, K e -> (to_Z k <= to_Z j)%Z -> Rabs r <= 1 -> K (update e j r) }.

Lemma all_open : open_from 0 is_noise.
Proof.
  split; [exists (fun _ => 0); intros _; by_signs | easy |]. intros e j r E _ Small i. unfold update.
  now destruct (i =? j)%uint63.
Qed.

Lemma assign k K s : open_from k K -> (k <? k + 1)%uint63 = true -> Rabs s <= 1 ->
  open_from (k + 1) (fun e => K e /\ e k = s).
Proof.
  intros [[e0 K0] Noise Free] Next%Uint63.ltb_spec Small. split.
  - exists (update e0 k s). split; [apply Free; auto; lia|]. unfold update. now rewrite Uint63.eqb_refl.
  - intros e []. auto.
  - intros e j t [Ke Is] Later T. split; [apply Free; auto; lia|]. unfold update.
    destruct (k =? j)%uint63 eqn:Same; [|easy]. apply Uint63.eqb_spec in Same as <-. lia.
Qed.

Lemma share_of r gap : exists s, Rabs s <= 1 /\ (Rabs r <= gap -> s * gap = r).
Proof.
  destruct (Rle_dec (Rabs r) gap), (Rlt_dec 0 gap); try (exists 0; split; [|intros]; by_signs).
  assert (Product : r / gap * gap = r) by (field; lra). exists (r / gap). split; [|easy].
  apply Rmult_le_reg_r with gap; [easy|]. apply (f_equal Rabs) in Product.
  rewrite Rabs_mult, (Rabs_pos_eq gap) in Product; lra.
Qed.

(** c + a + gap e_k can stand for any value within the gap of c + a. A gap of 0 needs no symbol. *)
Definition widened (k : int) (c : float) (a : Terms.t) (gap : float) :=
  Form.exact c (if (gap =? 0)%float then a else Terms.put k gap a).

Lemma fresh k K r gap : open_from k K -> (k <? k + 1)%uint63 = true ->
  exists L, open_from (k + 1) L /\ inside L K /\ forall e c a, L e ->
  (Fl.finite c -> Terms.finite a -> Fl.finite gap -> Rabs r <= Fl.real gap) ->
  Form.encloses e (widened k c a gap) (Fl.real c + Terms.value e a + r).
Proof.
  intros Open Next. destruct (share_of r (Fl.real gap)) as (s & Small & Share).
  exists (fun e => K e /\ e k = s). split; [now apply assign|]. split; [now intros e []|].
  intros e c a [_ Is] Near F. generalize (Form.exact_correct e c _ F). destruct F as (C & A & _).
  unfold widened in *. cbn [Form.exact Form.center Form.terms] in C, A. destruct (gap =? 0)%float eqn:Zero.
  - apply Fl.eqb_correct in Zero as [G Zero]; [|easy]. specialize (Near C A G).
    rewrite Zero, Fl.real_0 in Near.
    replace r with 0 by (clear - Near; by_signs). now rewrite Rplus_0_r.
  - apply (Terms.put_correct e) in A as (A & G & ->). rewrite Is, Share, Rplus_assoc; auto.
Qed.

(** ** Several at once *)

Record draft := { draft_center : float; draft_terms : Terms.t; draft_gap : float }.

Definition drafts (K : world) (d : draft) (v : R) := exists r,
  (Fl.finite (draft_center d) -> Terms.finite (draft_terms d) -> Fl.finite (draft_gap d) ->
   Rabs r <= Fl.real (draft_gap d)) /\
  forall e, K e -> v = Fl.real (draft_center d) + Terms.value e (draft_terms d) + r.

Definition all_readable (K : world) := Forall2 (fun f v => forall e, K e -> Form.readable e f v).

Lemma Forall2_weaken {A B} (P Q : A -> B -> Prop) l m :
  (forall a b, P a b -> Q a b) -> Forall2 P l m -> Forall2 Q l m.
Proof. induction 2; auto. Qed.

Lemma all_readable_inside K L fs vs : inside L K -> all_readable K fs vs -> all_readable L fs vs.
Proof. intros Inside. apply Forall2_weaken. auto. Qed.

Lemma all_readable_at (K : world) e fs vs : K e -> all_readable K fs vs -> Forall2 (Form.readable e) fs vs.
Proof. intros Ke. apply Forall2_weaken. auto. Qed.

Fixpoint widen_all (k : int) (ds : list draft) : option (list Form.t * int) :=
  match ds with
  | [] => Some ([], k)
  | d :: ds =>
    if (k <? k + 1)%uint63 then
      match widen_all (k + 1) ds with
      | Some (fs, next) => Some (widened k (draft_center d) (draft_terms d) (draft_gap d) :: fs, next)
      | None => None
      end
    else None
  end.

Lemma widen_all_correct J ds vs : Forall2 (drafts J) ds vs -> forall k K fs next,
  widen_all k ds = Some (fs, next) -> open_from k K -> inside K J ->
  exists L, open_from next L /\ inside L K /\ all_readable L fs vs.
Proof.
  induction 1 as [|d v ds vs (r & Near & Value) _ IH]; intros k K fs next; cbn [widen_all].
  { intros [= <- <-] Open _. exists K. split; [easy|]. split; [easy | constructor]. }
  destruct (k <? k + 1)%uint63 eqn:Next; [|easy]. destruct widen_all as [[rest last]|] eqn:Rest; [|easy].
  intros [= <- <-] Open KJ. destruct (fresh k K r (draft_gap d) Open Next) as (L & OpenL & LK & Encloses).
  destruct (IH _ L _ _ Rest OpenL) as (M & OpenM & ML & Readable); unfold inside in *; auto.
  exists M. split; [easy|]. split; [auto|]. constructor; [|easy]. intros e Me. split.
  - rewrite (Value e); auto.
  - apply (Form.short_le 8192); [apply Form.exact_short | lra].
Qed.

(** Any value between two floats. *)
Definition between (b : float * float) : draft :=
  let (low, high) := b in let c := ((low + high) * 0.5)%float in
  let above := Fl.up (high - c) in let below := Fl.up (c - low) in
  {| draft_center := c; draft_terms := Terms.Nil;
     draft_gap := if Fl.is_finite above && Fl.is_finite below
                  then if (above <=? below)%float then below else above else nan |}.

Lemma between_correct K box x : Forall2 within box x -> Forall2 (drafts K) (map between box) x.
Proof.
  induction 1 as [|[low high] v box x (_ & _ & Within)]; constructor; [|easy].
  exists (v - Fl.real ((low + high) * 0.5)). cbn [between draft_center draft_terms draft_gap fst snd] in *.
  split; [intros _ _ | simpl; intros; lra]. destruct (_ && _) eqn:Both; [intros _ | discriminate].
  apply andb_prop in Both as [Above Below]. destruct (Fl.leb_spec _ _ Above Below);
    apply Fl.sub_up in Above as (_ & _ & Above), Below as (_ & _ & Below); by_signs.
Qed.
