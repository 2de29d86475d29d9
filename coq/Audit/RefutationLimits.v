(** * Where a trajectory's limit can lie

    V is continuous, so a bound that V keeps meeting holds at the limit too. *)

From Certified Require Import Convergence Graph.

Definition tends (u : nat -> vector) (c : vector) :=
  forall i, Un_cv (fun k => nth i (u k) 0) (nth i c 0).

Lemma same_limit (u v : nat -> R) l : (forall k, u k = v k) -> Un_cv v l -> Un_cv u l.
Proof. intros E H eps (N & HN)%H. exists N. intros k. rewrite E. apply HN. Qed.

Lemma constant_limit l : Un_cv (fun _ => l) l.
Proof. intros eps ?. exists O. intros. now rewrite R_dist_eq. Qed.

Lemma dot_tends a : forall u c, tends u c -> Un_cv (fun k => dot a (u k)) (dot a c).
Proof.
  assert (Hd : forall v : vector, hd 0 v = nth 0 v 0) by now intros [].
  induction a as [|a0 a IH]; intros u c T; [exact (constant_limit 0)|].
  rewrite dot_cons, Hd. eapply same_limit; [intros; now rewrite dot_cons, Hd|].
  apply CV_plus; [apply CV_mult; [apply constant_limit | apply T]|].
  apply (IH (fun k => tl (u k))). intros i. rewrite nth_tl.
  eapply same_limit; [intros; apply nth_tl | apply T].
Qed.

Lemma minus_tends u c d : (forall k, length (u k) = length c) ->
  tends u c -> tends (fun k => minus (u k) d) (minus c d).
Proof.
  assert (N : forall i a d, nth i (minus a d) 0 =
    if Nat.ltb i (Nat.min (length a) (length d)) then nth i a 0 - nth i d 0 else 0).
  { induction i; intros [|] [|]; try easy. apply IHi. }
  intros Len T i. rewrite N. eapply same_limit; [intros; now rewrite N, Len|].
  destruct Nat.ltb; [apply CV_minus; [apply T|]|]; apply constant_limit.
Qed.

Lemma V_tends (L : loop) E u c : (forall k, is_state L (u k)) -> is_state L c -> tends u c ->
  Un_cv (fun k => V E (u k)) (V E c).
Proof.
  intros X C T. apply minus_tends with (d := center E) in T.
  2: { intros k. rewrite C. apply X. }
  destruct (quadratic_products (shape E)) as (f & F). unfold V. rewrite F.
  eapply same_limit; [intros; apply F|]. clear F.
  induction f as [|[a b] f IH]; [exact (constant_limit 0)|].
  apply CV_plus; auto. apply CV_mult; exact (dot_tends _ _ _ T).
Qed.

Lemma orbit_add G x j k : orbit G (orbit G x j) k = orbit G x (k + j).
Proof. induction k; [easy|]. exact (f_equal (successor G) IHk). Qed.

Definition often (u : nat -> vector) (holds : vector -> Prop) :=
  forall K, exists k, (K <= k)%nat /\ holds (u k).

Lemma often_later u v k (P Q : vector -> Prop) : (forall j, u (j + k)%nat = v j) ->
  (forall y, P y -> Q y) -> often v P -> often u Q.
Proof.
  intros Same Weaker Often K. destruct (Often K) as (j & Late & Holds).
  exists (j + k)%nat. rewrite Same. split; [lia | auto].
Qed.

Definition ends_below (L : loop) (u : nat -> vector) (E : ellipsoid) (level : R) :=
  forall c, is_state L c -> tends u c -> V E c <= level.

Lemma often_ends_below L u E level : (forall k, is_state L (u k)) ->
  (forall eps, 0 < eps -> often u (fun y => V E y <= level + eps)) -> ends_below L u E level.
Proof.
  intros X H c C T%(V_tends L E); auto. apply Rnot_lt_le. intros Above.
  destruct (T ((V E c - level) / 2)) as (N & HN); [lra|].
  destruct (H ((V E c - level) / 2)) with (K := N) as (k & K%HN%Rabs_def2 & ?); lra.
Qed.

Lemma settles start L E rate floor x d eps : stable_from start L E rate floor ->
  is_state L x -> admissible L d -> start x -> 0 < eps ->
  exists K, forall k, (K <= k)%nat -> V E (trajectory L d x k) <= floor + eps.
Proof.
  intros [_ _ _ _ Rate _ Decay] X D S Eps.
  pose proof (Rabs_pos (V E x)). pose proof (Rle_abs (V E x)).
  set (y := eps / (Rabs (V E x) + 1)).
  assert (y * (Rabs (V E x) + 1) = eps) by (unfold y; field; lra).
  destruct (pow_lt_1_zero rate) with (y := y) as (K & HK); [rewrite Rabs_pos_eq; lra | nra |].
  exists K. intros k Hk%HK. pose proof (pow_le rate k (proj1 Rate)).
  rewrite Rabs_pos_eq in Hk by auto. specialize (Decay x d X D S k). nra.
Qed.

(** A V that passes every bound leaves no limit. *)
Lemma no_limit L E u : (forall k, is_state L (u k)) ->
  (forall bound, often u (fun y => bound < V E y)) -> forall c, is_state L c -> ~ tends u c.
Proof.
  intros X Far c C T%(V_tends L E); auto. destruct (T 1) as (N & HN); [lra|].
  destruct (Far (V E c + 1) N) as (k & K%HN%Rabs_def2 & ?). lra.
Qed.

Lemma multiple_above gain bound : 0 < gain -> exists k, bound < INR k * gain.
Proof.
  intros Gain. destruct (archimed (bound / gain)) as [Above _]. set (z := up (bound / gain)) in *.
  exists (Z.to_nat z). rewrite INR_IZR_INZ.
  assert (IZR z <= IZR (Z.of_nat (Z.to_nat z))) by (apply IZR_le; lia).
  replace bound with (bound / gain * gain) at 1 by (field; lra). apply Rmult_lt_compat_r; lra.
Qed.

Lemma gains (height : vector -> R) gain u : 0 < gain ->
  (forall k, height (u k) + gain <= height (u (S k))) ->
  forall bound, often u (fun y => bound < height y).
Proof.
  intros Gain Step bound K. assert (Far : forall k, height (u O) + INR k * gain <= height (u k)).
  { induction k as [|k IH]; [simpl; lra|]. specialize (Step k). rewrite S_INR. lra. }
  destruct (multiple_above gain (bound - height (u O)) Gain) as (k & Past).
  exists (K + k)%nat. split; [lia|]. specialize (Far (K + k)%nat). rewrite plus_INR in Far.
  assert (0 <= INR K * gain) by (apply Rmult_le_pos; [apply pos_INR | lra]). lra.
Qed.

Lemma climbs (G : graph) E factor x : 1 < factor -> is_state G x -> 1 < V E x ->
  (forall y, is_state G y -> factor * (V E y - 1) <= V E (successor G y) - 1) ->
  forall bound, often (orbit G x) (fun y => bound < V E y).
Proof.
  intros F X Out Climb. assert (Next := fun k => Climb _ (orbit_is_state G x k X)).
  assert (Far : forall k, V E x <= V E (orbit G x k)).
  { induction k as [|k IH]; [simpl; lra|]. specialize (Next k).
    change (orbit G x (S k)) with (successor G (orbit G x k)). nra. }
  apply (gains (V E) ((factor - 1) * (V E x - 1))); [nra|]. intros k.
  generalize (Next k) (Far k). change (orbit G x (S k)) with (successor G (orbit G x k)). nra.
Qed.
