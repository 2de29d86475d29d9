(** * Condition 9: the observer's error

    The plant and the observer are two graphs over (x, v, u). They are twins if
    each pair of rows differs by C (x - v) alone. The rows C then form a graph for
    the error, in which each node's slope is a secant of its function. *)

From Certified Require Export Energy Lowered ObserverStatement.

Definition same_numbers := all2 Rat.eqb.

Lemma same_numbers_correct a b : same_numbers a b = true -> reals a = reals b.
Proof. intros H%all2_correct. induction H as [|? ? ? ? E%eqb_correct]; simpl; congruence. Qed.

Lemma dot_opposite C v : dot (reals (map Rat.neg C)) v = - dot (reals C) v.
Proof. revert v; induction C as [|c C IH]; intros [|]; simpl; rewrite ?IH, ?real_neg; lra. Qed.

Lemma dot_exact_zeros m u : dot (reals (repeat Rat.zero m)) u = 0.
Proof. revert u; induction m as [|m IH]; intros [|]; simpl; rewrite ?IH, ?real_zero; lra. Qed.

Lemma part_middle a b c : part (length a) (length b) (a ++ b ++ c) = b.
Proof.
  apply (nth_ext _ _ 0 0); rewrite part_length; auto. intros i I.
  fold (entry i (part (length a) (length b) (a ++ b ++ c))). rewrite entry_part by auto.
  unfold entry. now rewrite app_nth2_plus, app_nth1.
Qed.

Section Twins.
Variables n m : nat.

Definition error_row (f g : Exact.affine) :=
  Exact.row (firstn n (Rat.minus (Exact.on_x f) (Exact.on_x g))) (Exact.on_s f) Rat.zero.

Definition twin_rows (f g : Exact.affine) :=
  let C := Exact.on_x (error_row f g) in
  Nat.eqb (length (Exact.on_x f)) (length (Exact.on_x g)) && Nat.eqb (length C) n &&
  same_numbers (Rat.minus (Exact.on_x f) (Exact.on_x g)) (C ++ map Rat.neg C ++ repeat Rat.zero m) &&
  same_numbers (Exact.on_s f) (Exact.on_s g) && Rat.eqb (Exact.offset f) (Exact.offset g).

Fixpoint error_rows fs gs :=
  match fs, gs with f :: fs, g :: gs => error_row f g :: error_rows fs gs | _, _ => [] end.

Fixpoint error_nodes (ours theirs : list (node Exact.affine)) :=
  match ours, theirs with
  | Apply f y :: ours, Apply _ y' :: theirs => Apply f (error_row y y') :: error_nodes ours theirs
  | _, _ => []
  end.

Fixpoint twin_nodes (ours theirs : list (node Exact.affine)) ss :=
  match ours, theirs, ss with
  | [], [], [] => true
  | Apply f y :: ours, Apply g y' :: theirs, s :: ss =>
    activation_beq f g && twin_rows y y' && passes (secants f) (encloses_slope s) &&
    twin_nodes ours theirs ss
  | _, _, _ => false
  end.

Section Correct.
Variables x v u : vector.
Hypotheses (X : length x = n) (V : length v = n).
Let z := x ++ v ++ u.

Lemma twin_rows_correct f g s t : twin_rows f g = true -> length s = length t ->
  eval f z s - eval g z t = linear (error_row f g) (minus x v) (minus s t).
Proof.
  intros [[[[Same%Nat.eqb_eq Size%Nat.eqb_eq]%andb_prop On_x%same_numbers_correct]%andb_prop
           On_s%same_numbers_correct]%andb_prop Offset%eqb_correct]%andb_prop S.
  apply (f_equal (dot z)) in On_x. rewrite reals_minus, dot_minus in On_x by now rewrite !reals_length.
  unfold eval, linear. cbn [real_affine on_x on_s offset].
  set (C := Exact.on_x (error_row f g)) in *. rewrite !(dot_comm z) in On_x.
  unfold reals at 3 in On_x. rewrite !map_app in On_x. fold reals in On_x. unfold z at 3 in On_x.
  rewrite !dot_app, dot_opposite, dot_exact_zeros in On_x by (rewrite reals_length, ?length_map; congruence).
  rewrite !dot_minus, <- On_s by congruence. cbn [error_row Exact.on_s]. lra.
Qed.

Lemma error_rows_correct fs gs s t : all2 twin_rows fs gs = true -> length s = length t ->
  minus (map (fun f => eval f z s) (map real_affine fs)) (map (fun g => eval g z t) (map real_affine gs)) =
  changes (map real_affine (error_rows fs gs)) (minus x v) (minus s t).
Proof.
  intros H%all2_correct S. induction H; [easy|]. cbn [map entrywise error_rows changes].
  f_equal; auto using twin_rows_correct.
Qed.

Lemma twin_nodes_correct ours : forall theirs ss ms Hs s t, twin_nodes ours theirs ss = true ->
  nonnegative ms = true -> length s = length t ->
  let s' := fold_left (fire z) (real_nodes ours) s in
  let t' := fold_left (fire z) (real_nodes theirs) t in
  length s' = length t' /\
  explains (operands (real_nodes (error_nodes ours theirs))) (map real_split (splits_of ss ms Hs))
           (minus x v) (minus s t) 0 (minus s' t').
Proof.
  induction ours as [|[f y|] ours IH]; intros [|[g y'|] theirs] [|sec ss] ms Hs s t; try easy.
  intros [[[Same%internal_activation_dec_bl Twin]%andb_prop Slopes]%andb_prop Rest]%andb_prop M S.
  subst g. destruct (secants f) as [b|] eqn:B; [|easy].
  destruct (secants_correct f b (eval y' z t) (eval y z s) B) as (k & K & Change).
  rewrite (twin_rows_correct _ _ _ _ Twin S) in Change.
  destruct (IH theirs ss (skipn (length (terms_of (theta sec) (knots sec) ms Hs)) ms)
              (skipn (length (knots sec)) Hs) (s ++ [sigma f (eval y z s)])
              (t ++ [sigma f (eval y' z t)]) Rest) as [Length Later];
    [now apply nonnegative_skipn | now rewrite !length_app, S |].
  split; [exact Length|]. rewrite minus_snoc, Change in Later by exact S.
  eexists. split; [exact (slope_obeys _ _ _ _ _ _ (encloses_slope_correct _ _ _ Slopes K) M)|].
  rewrite Rplus_0_r. exact Later.
Qed.
End Correct.

(** Each lowering has its next state as its performance output. *)
Definition check_observer (ours theirs : lowering) P rate ss ms :=
  let fs := performance_rows ours in let gs := performance_rows theirs in
  let G := graph_of ours in let G' := graph_of theirs in
  let E := Exact.Build_graph (error_rows fs gs) (error_nodes (Exact.nodes G) (Exact.nodes G')) [] in
  is_complete ours && is_complete theirs && is_undisturbed G && is_undisturbed G' &&
  Nat.eqb (length fs) n && Nat.eqb (order E) n && Rat.leb Rat.zero rate && Rat.ltb rate Rat.one &&
  definite_matrix n P && all2 twin_rows fs gs && twin_nodes (Exact.nodes G) (Exact.nodes G') ss &&
  check_dissipation E ss ms [] (fun A X ds =>
    form rate P X ++ form minus_one P (change_rows X (Exact.next E) ds)).

Theorem check_observer_correct q q' P rate ss ms output plant observer :
  (forall z, meaning q performance_output z [] = plant (part 0 n z) (part (n + n) m z)) ->
  (forall z, meaning q' performance_output z [] =
             observer (part n n z) (part (n + n) m z) (output (part 0 n z))) ->
  check_observer (lowered q) (lowered q') P rate ss ms = true ->
  error_shrinks n m output plant observer (real_matrix P) (real rate).
Proof.
  intros Plant Observer [[[[[[[[[[[Ours%lowered_correct Theirs%lowered_correct]%andb_prop
    Calm%is_undisturbed_correct]%andb_prop Calm'%is_undisturbed_correct]%andb_prop
    Count%Nat.eqb_eq]%andb_prop Order%Nat.eqb_eq]%andb_prop Least%leb_correct]%andb_prop
    Most%ltb_correct]%andb_prop Positive%definite_matrix_correct]%andb_prop Rows]%andb_prop
    Nodes]%andb_prop D]%andb_prop.
  rewrite (same_performance _ _ _ _ _ Ours) in Plant.
  rewrite (same_performance _ _ _ _ _ Theirs) in Observer. clear Ours Theirs.
  revert Plant Observer Calm Calm' Count Order Rows Nodes D.
  generalize (lowered q) (lowered q'). intros ours theirs Plant Observer Calm Calm' Count Order Rows Nodes D.
  set (E := Exact.Build_graph _ _ _) in *.
  apply check_dissipation_correct with (budget := fun e => real rate * quadratic (real_matrix P) e)
    (cost := fun e ds => quadratic (real_matrix P) (changes (next E) e ds)) in D as [M D].
  2: { intros. eapply sums_eq; [apply sums_app; apply form_correct; eauto using change_rows_correct|].
       unfold minus_one. rewrite real_neg, real_one. simpl. lra. }
  rewrite real_zero in Least. rewrite real_one in Most.
  split; [exact Positive|]. split; [lra|]. intros x v u X V U. cbv zeta.
  assert (Parts : part 0 n (x ++ v ++ u) = x /\ part n n (x ++ v ++ u) = v /\
                  part (n + n) m (x ++ v ++ u) = u).
  { generalize (part_middle [] x (v ++ u)) (part_middle x v u) (part_middle (x ++ v) u []).
    now rewrite length_app, app_nil_r, <- app_assoc, X, V, U. }
  specialize (Plant (x ++ v ++ u)). specialize (Observer (x ++ v ++ u)).
  destruct Parts as (Px & Pv & Pu). rewrite Px, ?Pv, Pu in Plant. rewrite Px, Pv, Pu in Observer.
  rewrite <- Plant, <- Observer. unfold evaluated. rewrite !opening_undisturbed, !length_map by auto.
  split; [exact Count|]. split; [now rewrite <- (Forall2_same_length _ _ _ (all2_correct _ _ _ Rows))|].
  destruct (twin_nodes_correct x v u X V _ _ _ ms [] [] [] Nodes M eq_refl) as [Length Explains].
  cbn [nodes real_graph]. rewrite (error_rows_correct x v u X V _ _ _ _ Rows Length).
  apply (explained_cost _ _ _ _ _ _ D); [|exact Explains].
  unfold is_state. now rewrite order_correct, Order, minus_length, X, V, Nat.min_id.
Qed.
End Twins.

(** The kernel checks, at [Qed], that the two forms of a definition are the same. *)
Ltac same_meaning := intros ?; lazymatch goal with |- ?a = _ => exact_no_check (eq_refl a) end.
