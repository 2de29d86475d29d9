(** * Condition 8: the H2 bound

    The linearised neurons obey their sectors' facts, so the matrix inequality
    makes P2 an upper bound on the observability Gramian. *)

From Certified Require Export Guards Linearisation.

(** ** Slopes at the center *)

Definition encloses_slope (s : sector) (b : bounds) :=
  match ybar s with None => has_slopes s b | Some _ => false end.

Lemma encloses_slope_correct s b k : encloses_slope s b = true -> within b k -> slope_in s k.
Proof.
  unfold encloses_slope. destruct (ybar s); [easy|]. intros H K. rewrite <- (Rplus_0_r k).
  destruct (has_slopes_correct _ _ _ 0 H K) as [Room In]. apply In. now rewrite Rabs_R0.
Qed.

Fixpoint check_slopes (ns : list (node Exact.affine)) (ys : list bounds) ss :=
  match ns, ys, ss with
  | [], [], [] => true
  | Apply f _ :: ns, y :: ys, s :: ss =>
    passes (slopes_on f y) (encloses_slope s) && check_slopes ns ys ss
  | Multiply _ _ :: ns, a :: b :: ys, sa :: sb :: ss =>
    encloses_slope sa b && encloses_slope sb a && check_slopes ns ys ss
  | _, _, _ => false
  end.

Lemma check_slopes_correct c ns : forall ys ss s, check_slopes ns ys ss = true ->
  Forall2 within ys (operand_values (real_nodes ns) c s) ->
  exists slopes, slopes_at (real_nodes ns) c s slopes /\ Forall2 slope_in ss slopes /\
                 length ss = length (operands (real_nodes ns)).
Proof.
  induction ns as [|[f y|a b] ns IH]; intros [|y0 ys] [|sec ss] s; try easy.
  - exists []. simpl; auto.
  - intros [C Cs]%andb_prop Y. inversion_clear Y as [|? ? ? ? Y0 Ys].
    destruct slopes_on eqn:D; [|easy]. destruct (slopes_on_correct _ _ _ _ D Y0) as (k & ? & ?).
    destruct (IH _ _ _ Cs Ys) as (ks & ? & ? & ?). exists (k :: ks). simpl.
    repeat split; eauto using encloses_slope_correct.
  - now destruct ys.
  - destruct ys as [|b0 ys], ss as [|other ss]; try easy. intros [[A B]%andb_prop Cs]%andb_prop Y.
    inversion_clear Y as [|? ? ? ? A0 Rest]. inversion_clear Rest as [|? ? ? ? B0 Ys].
    destruct (IH _ _ _ Cs Ys) as (ks & ? & ? & ?). exists (eval b c s :: eval a c s :: ks). simpl.
    repeat split; eauto using encloses_slope_correct.
Qed.

(** ** The linearised loop dissipates *)

Lemma linearised_explained e ss slopes : Forall2 slope_in ss slopes ->
  forall ys ms Hs ds pending, length ss = length ys -> nonnegative ms = true ->
  explains ys (map real_split (splits_of ss ms Hs)) e ds pending (linearised ys slopes e ds pending).
Proof.
  induction 1 as [|s k ss ks K _ IH]; intros [|[y last] ys] ms Hs ds pending Length M; try easy.
  eexists. split; [exact (slope_obeys _ _ _ _ _ _ K M) | apply IH; auto using nonnegative_skipn].
Qed.

Lemma energy_telescopes (f : vector -> vector) (cost W : vector -> R) (ok : vector -> Prop) x N :
  (forall x, ok x -> ok (f x) /\ 0 <= W x /\ cost x + W (f x) <= W x) -> ok x ->
  sum N (fun k => cost (Nat.iter k f x)) <= W x.
Proof.
  intros H X. enough (ok (Nat.iter N f x) /\
    sum N (fun k => cost (Nat.iter k f x)) + W (Nat.iter N f x) <= W x) as [O%H S] by lra.
  induction N as [|N [O%H IH]]; simpl; split; try tauto; lra.
Qed.

Lemma sum_le n f g : (forall i, (i < n)%nat -> f i <= g i) -> sum n f <= sum n g.
Proof. induction n; simpl; intros; [lra | apply Rplus_le_compat; auto]. Qed.

Fixpoint trace (n : nat) (P : list (list bigQ)) :=
  match n with O => Rat.zero | S i => Rat.add (trace i P) (nth i (nth i P []) Rat.zero) end.

Lemma real_trace n m P : real (trace m P) = sum m (fun i => quadratic (real_matrix P) (basis n i)).
Proof.
  induction m as [|i IH]; simpl; to_reals; auto. rewrite IH. f_equal.
  unfold quadratic, apply, real_matrix. rewrite dot_basis, map_map.
  rewrite (map_nth (fun row => dot (reals row) (basis n i)) P [] i : nth i _ 0 = _).
  rewrite dot_comm, dot_basis, <- real_zero. symmetry. apply map_nth.
Qed.

Definition check_h2 (G : Exact.graph) c (z : list Exact.affine) delta P2 ss ms :=
  let n := order G in
  is_undisturbed G && has_size n c && forallb (fun f => has_size n (Exact.on_x f)) z &&
  Rat.leb (trace n P2) delta && definite_matrix n P2 &&
  match graph_bounds G c with
  | Some at_c => check_slopes (Exact.nodes G) (fst at_c) ss
  | None => false
  end &&
  check_dissipation G ss ms [] (fun A X ds =>
    let z := change_rows X z ds in
    form Rat.one P2 X ++ form minus_one P2 (change_rows X (Exact.next G) ds) ++ inner minus_one z z).

Theorem check_h2_correct G c z delta P2 ss ms : check_h2 G c z delta P2 ss ms = true ->
  h2_bounded G (evaluated G (map real_affine z)) (reals c) (real delta).
Proof.
  intros [[[[[[Calm%is_undisturbed_correct _]%andb_prop _]%andb_prop T]%andb_prop P]%andb_prop
          S]%andb_prop D]%andb_prop.
  apply definite_matrix_correct, definite_semidefinite in P. apply leb_correct in T.
  destruct graph_bounds as [at_c|] eqn:C; [|discriminate S].
  destruct (check_slopes_correct _ _ _ _ _ S (operand_bounds_correct _ _ _ C))
    as (slopes & At & In & Count).
  pose (energy (v : vector) := dot v v).
  apply check_dissipation_correct with (budget := quadratic (real_matrix P2))
    (cost := fun e ds => energy (changes (map real_affine z) e ds) +
                         quadratic (real_matrix P2) (changes (next G) e ds)) in D as [M D].
  2: { intros. eapply sums_eq.
       - repeat apply sums_app; [apply form_correct .. | apply inner_correct];
           eauto using change_rows_correct.
       - unfold minus_one, energy. to_reals. simpl. lra. }
  exists (jacobian G slopes (next G)), (jacobian G slopes (map real_affine z)).
  do 2 (split; [now apply jacobian_correct|]). intros N. eapply Rle_trans; [|exact T].
  rewrite order_correct, (real_trace (order G)). apply sum_le. intros i I.
  apply (energy_telescopes _ (fun e => energy (jacobian G slopes _ e)) _ (is_state G)).
  - intros e E. split; [apply length_map|]. split; [apply P; now rewrite <- order_correct|].
    now apply (explained_cost _ _ _ _ _ _ D E), linearised_explained.
  - unfold is_state, basis. rewrite order_correct, length_app. simpl.
    rewrite !repeat_length. lia.
Qed.
