(** * The graph's linearisation

    Each operand gets a slope at the center: its function's derivative, or the
    other factor of its product. [linearised] then gives the derivative of the
    whole graph in every direction. *)

From Certified Require Export Lyapunov.

Fixpoint slopes_at (ns : list (node affine)) (c s slopes : vector) : Prop :=
  match ns, slopes with
  | [], _ => True
  | (Apply f y as n) :: ns, k :: slopes =>
    derivable_pt_lim (sigma f) (eval y c s) k /\ slopes_at ns c (fire c s n) slopes
  | (Multiply a b as n) :: ns, ka :: kb :: slopes =>
    ka = eval b c s /\ kb = eval a c s /\ slopes_at ns c (fire c s n) slopes
  | _, _ => False
  end.

(** The changes of the nodes' outputs. *)
Fixpoint linearised (ys : list (affine * bool)) (slopes e ds : vector) (pending : R) : vector :=
  match ys, slopes with
  | (y, last) :: ys, k :: slopes =>
    let d := k * linear y e ds + pending in
    linearised ys slopes e (if last then ds ++ [d] else ds) (if last then 0 else d)
  | _, _ => ds
  end.

(** The curve F has the velocity v at t = 0. *)
Definition tangent (F : R -> vector) (v : vector) :=
  (forall t, length (F t) = length v) /\
  forall i, derivable_pt_lim (fun t => entry i (F t)) 0 (entry i v).

Lemma same_derivative (f g : R -> R) k l :
  derivable_pt_lim g 0 l -> (forall t, f t = g t) -> k = l -> derivable_pt_lim f 0 k.
Proof. intros D E ->. revert D. apply derivable_pt_lim_ext. auto. Qed.

Lemma dot_derivative a : forall F v,
  (forall i, derivable_pt_lim (fun t => entry i (F t)) 0 (entry i v)) ->
  derivable_pt_lim (fun t => dot a (F t)) 0 (dot a v).
Proof.
  assert (Hd : forall v, hd 0 v = entry 0 v) by now intros [].
  induction a as [|a0 a IH]; intros F v D; [apply (derivable_pt_lim_const 0)|].
  eapply same_derivative; [|intros t; apply dot_cons | apply dot_cons].
  apply (derivable_pt_lim_plus (fun t => a0 * hd 0 (F t)) (fun t => dot a (tl (F t)))).
  - apply (derivable_pt_lim_scal (fun t => hd 0 (F t))).
    apply (same_derivative _ _ _ _ (D O)); auto.
  - apply IH. intros i. apply (same_derivative _ _ _ _ (D (S i))); intros; apply nth_tl.
Qed.

Lemma eval_derivative f X v S ds : tangent X v -> tangent S ds ->
  derivable_pt_lim (fun t => eval f (X t) (S t)) 0 (linear f v ds).
Proof.
  intros [_ DX] [_ DS]. rewrite <- (Rplus_0_r (linear f v ds)).
  apply (derivable_pt_lim_plus (fun t => linear f (X t) (S t)) (fun _ => offset f));
    [|apply derivable_pt_lim_const].
  apply (derivable_pt_lim_plus (fun t => dot _ (X t)) (fun t => dot _ (S t))); now apply dot_derivative.
Qed.

Lemma tangent_snoc S ds g d : tangent S ds -> derivable_pt_lim g 0 d ->
  tangent (fun t => S t ++ [g t]) (ds ++ [d]).
Proof.
  intros [Length D] G. split; [intros t; now rewrite !length_app, Length|]. intros i. unfold entry.
  destruct (Nat.lt_ge_cases i (length ds)).
  - apply (same_derivative _ _ _ _ (D i)); intros; apply app_nth1; now rewrite ?Length.
  - apply same_derivative with (fun t => nth (i - length ds) [g t] 0) (nth (i - length ds) [d] 0);
      [|intros; rewrite app_nth2; now rewrite ?Length ..].
    destruct (i - length ds)%nat as [|[|]]; [exact G | apply (derivable_pt_lim_const 0) ..].
Qed.

Lemma tangent_map {A} (g : A -> R -> R) (d : A -> R) l :
  (forall a, derivable_pt_lim (g a) 0 (d a)) -> tangent (fun t => map (fun a => g a t) l) (map d l).
Proof.
  intros D. split; [intros; now rewrite !length_map|].
  induction l as [|a l IH]; intros [|i]; try apply (derivable_pt_lim_const 0); [apply D | apply IH].
Qed.

Lemma tangent_outputs X v ns : tangent X v -> forall slopes S ds,
  slopes_at ns (X 0) (S 0) slopes -> tangent S ds ->
  tangent (fun t => fold_left (fire (X t)) ns (S t)) (linearised (operands ns) slopes v ds 0).
Proof.
  intros TX. induction ns as [|[f y|a b] ns IH]; [auto|..]; intros [|k slopes] S ds; try easy.
  - intros [K Later] TS. apply (IH _ (fun t => fire (X t) (S t) _) _ Later), tangent_snoc; auto.
    rewrite Rplus_0_r.
    apply (derivable_pt_lim_comp (fun t => eval y (X t) (S t))); auto using eval_derivative.
  - destruct slopes as [|kb slopes]; [easy|]. intros (-> & -> & Later) TS.
    apply (IH _ (fun t => fire (X t) (S t) _) _ Later), tangent_snoc; auto.
    apply (same_derivative _ _ _ _ (derivable_pt_lim_mult _ _ _ _ _
      (eval_derivative a _ _ _ _ TX TS) (eval_derivative b _ _ _ _ TX TS))); [easy | lra].
Qed.

Lemma tangent_line c : forall v, length v = length c ->
  tangent (fun t => c + scale t v)%vector v /\ (c + scale 0 v)%vector = c.
Proof.
  induction c as [|c0 c IH]; intros [|v0 v] Length; try easy.
  { repeat split. intros [|]; apply (derivable_pt_lim_const 0). }
  destruct (IH v) as [[Same D] Start]; auto. repeat split; simpl; [auto | | f_equal; auto; lra].
  intros [|i]; [|apply D]. unfold entry; simpl.
  apply (same_derivative _ _ _ _ (derivable_pt_lim_plus _ _ _ _ _ (derivable_pt_lim_const c0 0)
    (derivable_pt_lim_scal _ v0 _ _ (derivable_pt_lim_id 0))));
    cbv [plus_fct fct_cte mult_real_fct id]; intros; lra.
Qed.

Definition jacobian (G : graph) slopes (fs : list affine) (v : vector) :=
  changes fs v (linearised (operands (nodes G)) slopes v [] 0).

Theorem jacobian_correct G c slopes fs d : undisturbed G -> slopes_at (nodes G) c [] slopes ->
  linearisation (fun x => evaluated G fs x d) c (jacobian G slopes fs).
Proof.
  intros Calm At v i [Line Start]%tangent_line. unfold evaluated, jacobian, changes.
  rewrite opening_undisturbed, !length_map by auto. split; auto.
  apply (tangent_map (fun f t => eval f _ _)). intros f. apply eval_derivative; auto.
  apply (tangent_outputs _ _ _ Line _ (fun _ => [])); [now rewrite Start|].
  split; auto. intros [|]; apply (derivable_pt_lim_const 0).
Qed.
