(** * Where a trajectory's limit can lie

    V is continuous, so a bound that V keeps meeting holds at the limit too. *)

From Certified Require Import Convergence Graph.

Definition tends (u : nat -> vector) (c : vector) :=
  forall i, Un_cv (fun k => nth i (u k) 0) (nth i c 0).

Lemma converges_tends (G : graph) x c : undisturbed G -> converges G x c -> tends (orbit G x) c.
Proof.
  intros Calm H i eps (N & Near)%(H (fun _ => []) (fun _ => nothing_disturbs G Calm) i).
  exists N. intros k. rewrite <- (trajectory_undisturbed G Calm (fun _ => [])). apply Near.
Qed.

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

Lemma V_tends (G : graph) E x c : is_state G x -> is_state G c -> tends (orbit G x) c ->
  Un_cv (fun k => V E (orbit G x k)) (V E c).
Proof.
  intros X C T. apply minus_tends with (d := center E) in T.
  2: { intros k. rewrite C. now apply orbit_is_state. }
  destruct (quadratic_products (shape E)) as (f & F). unfold V. rewrite F.
  eapply same_limit; [intros; apply F|]. clear F.
  induction f as [|[a b] f IH]; [exact (constant_limit 0)|].
  apply CV_plus; auto. apply CV_mult; exact (dot_tends _ _ _ T).
Qed.

Lemma orbit_add G x j k : orbit G (orbit G x j) k = orbit G x (k + j).
Proof. induction k; [easy|]. exact (f_equal (successor G) IHk). Qed.

Lemma tends_later G x c j : tends (orbit G x) c -> tends (orbit G (orbit G x j)) c.
Proof.
  intros H i eps (N & HN)%(H i). exists N. intros k ?. rewrite orbit_add. apply HN. lia.
Qed.

Definition limit_below (G : graph) (x : vector) (E : ellipsoid) (level : R) :=
  forall c, is_state G c -> tends (orbit G x) c -> V E c <= level.

Lemma limit_below_often (G : graph) x E level : is_state G x ->
  (forall eps N, 0 < eps -> exists k, (N <= k)%nat /\ V E (orbit G x k) <= level + eps) ->
  limit_below G x E level.
Proof.
  intros X H c C T%(V_tends _ E); auto. apply Rnot_lt_le. intros Above.
  destruct (T ((V E c - level) / 2)) as (N & HN); [lra|].
  destruct (H ((V E c - level) / 2) N) as (k & K%HN%Rabs_def2 & ?); lra.
Qed.

Lemma limit_below_earlier G x j E level :
  limit_below G (orbit G x j) E level -> limit_below G x E level.
Proof. intros H c C T. apply H; auto using tends_later. Qed.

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

(** A V that climbs ever faster leaves no limit. *)
Lemma no_limit (G : graph) E factor x : 1 < factor -> is_state G x -> 1 < V E x ->
  (forall y, is_state G y -> factor * (V E y - 1) <= V E (successor G y) - 1) ->
  forall c, is_state G c -> ~ tends (orbit G x) c.
Proof.
  intros F X Out Climb c C T%(V_tends _ E); auto.
  assert (Next := fun k => Climb _ (orbit_is_state G x k X)).
  assert (Far : forall k, V E x <= V E (orbit G x k)).
  { induction k; [simpl; lra|]. specialize (Next k).
    change (orbit G x (S k)) with (successor G (orbit G x k)). nra. }
  destruct (T ((factor - 1) * (V E x - 1) / 2)) as (N & HN); [nra|].
  generalize (Rabs_def2 _ _ (HN N (le_n N))) (Rabs_def2 _ _ (HN (S N) (le_S _ _ (le_n N))))
    (Next N) (Far N).
  change (orbit G x (S N)) with (successor G (orbit G x N)). nra.
Qed.
