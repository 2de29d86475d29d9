(** * The frame: coordinates z = T (x - c), and the way back

    The inverse of T is found by substitution, in rationals, and then checked. *)

From Certified Require Import Graph Readouts.
Open Scope R_scope.

Module Frame.
Fixpoint axpy (q : bigQ) (a b : list bigQ) : list bigQ :=
  match a with
  | [] => b
  | a0 :: a => Rat.add (Rat.mul q a0) (hd Rat.zero b) :: axpy q a (tl b)
  end.

Lemma axpy_correct q a : forall b y, dot (reals (axpy q a b)) y = real q * dot (reals a) y + dot (reals b) y.
Proof.
  unfold reals. induction a as [|a0 a IH]; intros b y; [simpl; lra|].
  destruct y; [rewrite !dot_nil; lra|]. simpl. rewrite IH. destruct b; simpl; to_reals; lra.
Qed.

(** v' T *)
Fixpoint mix (v : list bigQ) (T : list (list bigQ)) : list bigQ :=
  match v, T with q :: v, row :: T => axpy q row (mix v T) | _, _ => [] end.

Lemma mix_correct y v : forall T, dot (reals (mix v T)) y = dot (reals v) (apply (real_matrix T) y).
Proof. induction v as [|q v IH]; intros [|row T]; try easy. cbn [mix]. now rewrite axpy_correct, IH. Qed.

(** The v with v' T = r, for the rows of an upper triangular T from row i on. *)
Fixpoint solve (T : list (list bigQ)) (i : nat) (r : list bigQ) : list bigQ :=
  match T with
  | [] => []
  | row :: T =>
    let q := BigQ.red (Rat.div (nth i r Rat.zero) (nth i row Rat.zero)) in
    q :: solve T (S i) (axpy (Rat.neg q) row r)
  end.

Definition coordinates (T : list (list bigQ)) (c : list bigQ) (x : vector) :=
  apply (real_matrix T) (minus x (reals c)).

Definition into (T : list (list bigQ)) (c : list bigQ) : list Exact.affine :=
  map (fun row => Exact.row row [] (Rat.neg (Rat.dot row c))) T.

Lemma into_correct T c x : length x = length c ->
  map (fun f => eval f x []) (map real_affine (into T c)) = coordinates T c x.
Proof.
  intros Length. unfold into, coordinates, apply, real_matrix. rewrite !map_map. apply map_ext. intros row.
  unfold eval, linear. simpl. rewrite real_neg, real_dot, dot_minus by now rewrite reals_length. lra.
Qed.

Definition back_to (T : list (list bigQ)) (c : list bigQ) (i : nat) : option Exact.affine :=
  let v := solve T 0 (repeat Rat.zero i ++ [Rat.one]) in
  match unit_place (mix v T) with
  | Some j => if Nat.eqb j i then Some (Exact.row v [] (nth i c Rat.zero)) else None
  | None => None
  end.

Definition back T c := map_option (back_to T c) (seq 0 (length c)).

Lemma back_correct T c x rows : length x = length c -> back T c = Some rows ->
  map (fun f => eval f (coordinates T c x) []) (map real_affine rows) = x.
Proof.
  intros Length Rows%map_option_correct. transitivity (map (fun i => nth i x 0) (seq 0 (length c))).
  - induction Rows as [|i f ? ? Is _ IH]; [easy|]. cbn [map]. rewrite IH. f_equal. revert Is.
    unfold back_to. generalize (solve T 0 (repeat Rat.zero i ++ [Rat.one])). intros v. cbv zeta.
    destruct unit_place as [j|] eqn:Unit; [|easy].
    destruct (Nat.eqb_spec j i) as [->|]; [|easy]. intros [= <-].
    unfold eval, linear, coordinates. simpl.
    rewrite <- mix_correct, (unit_place_correct _ _ _ Unit), nth_minus by now rewrite reals_length.
    rewrite <- (map_nth real), real_zero. unfold reals. lra.
  - rewrite <- Length. clear. induction x as [|v x IH]; [easy|]. simpl.
    now rewrite <- seq_shift, map_map, IH.
Qed.
End Frame.
