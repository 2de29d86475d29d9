(** * Traps: sets that decide the rest of an orbit, once it is in one *)

From Certified Require Export Audits.

Lemma cycle_returns (G : Exact.graph) box period y :
  follow G box (S period) (fun ys => lies_in ys box) = true -> boxed box y ->
  often (orbit G y) (boxed box).
Proof.
  intros Returns Y N. exists (N * S period)%nat. split; [nia|].
  induction N as [|N IH]; [exact Y|].
  change (S N * S period)%nat with (S period + N * S period)%nat. rewrite <- orbit_add.
  destruct (follow_correct _ _ _ _ IH _ Returns) as (ys & Ys & In).
  exact (lies_in_correct _ _ In _ Ys).
Qed.

Lemma basin_settles start (G : graph) T rate floor y eps :
  undisturbed G -> stable_from start G T rate floor -> starts G T start -> inside G T y ->
  0 < eps -> often (orbit G y) (fun z => V T z <= floor + eps).
Proof.
  intros Calm Stable Starts Y Eps N.
  destruct (settles _ _ _ _ _ _ (fun _ => []) _ Stable (proj1 Y) (fun _ => nothing_disturbs G Calm)
              (Starts _ Y) Eps) as (K & Near).
  exists (K + N)%nat. rewrite <- (trajectory_undisturbed G Calm (fun _ => [])).
  split; [|apply Near]; lia.
Qed.

Definition check_escape (G : Exact.graph) T factor walls :=
  Rat.ltb Rat.one factor && check_fence G T (Rat.neg Rat.one) factor walls.

Lemma escape_climbs (G : Exact.graph) (T : Exact.ellipsoid) factor walls y :
  check_escape G T factor walls = true -> is_state G y -> 1 < V T y ->
  forall bound, often (orbit G y) (fun z => bound < V T z).
Proof.
  intros [F Fence]%andb_prop Y Out. apply climbs with (real factor); auto; [to_reals; lra|].
  intros z Z. generalize (check_fence_correct _ _ _ _ _ z Fence Z). to_reals. lra.
Qed.

(** ** A box about the states with V <= level *)

Definition cube (c : list bigQ) (radius : bigQ) : list bounds :=
  map (fun q => (Rat.sub q radius, Rat.add q radius)) c.

Lemma ball_in_cube radius c : 0 <= real radius -> forall y, length y = length c ->
  dot (minus y (reals c)) (minus y (reals c)) <= real radius * real radius ->
  boxed (cube c radius) y.
Proof.
  intros Radius. induction c as [|q c IH]; intros [|v y] Size Ball; try easy; [constructor|].
  simpl in Ball. pose proof (dot_self (minus y (reals c))) as Rest.
  pose proof (Rle_0_sqr (v - real q)) as Square. unfold Rsqr in Square.
  constructor; [|apply IH; [now injection Size | lra]].
  unfold within; cbn [fst snd]. to_reals. split; nra.
Qed.

(** Is level |e|^2 <= radius^2 e' P e? *)
Definition check_cube (T : Exact.ellipsoid) (level radius : bigQ) :=
  let n := length (Exact.center T) in
  Rat.ltb Rat.zero level && Rat.leb Rat.zero radius &&
  definite n (fun A => form (Rat.mul radius radius) (Exact.shape T) (units 0 n) ++
                       map (fun e => product (Rat.neg level) e e) (units 0 n)).

Lemma check_cube_correct (T : Exact.ellipsoid) level radius y : check_cube T level radius = true ->
  length y = length (Exact.center T) -> V T y <= real level ->
  boxed (cube (Exact.center T) radius) y.
Proof.
  intros [[Level Radius]%andb_prop Definite]%andb_prop Size Inside.
  apply ball_in_cube; [to_reals; lra | exact Size |].
  unfold V in Inside; simpl in Inside. set (e := minus y (reals (Exact.center T))) in *.
  replace (length (Exact.center T)) with (length e) in Definite
    by (unfold e; rewrite minus_length, reals_length; lia).
  apply definite_correct with (z := e)
    (q := real (Rat.mul radius radius) * quadratic (real_matrix (Exact.shape T)) e +
          real (Rat.neg level) * dot e e) in Definite as [Sign _].
  - to_reals. apply Rmult_le_reg_l with (real level); [lra|].
    apply (Rmult_le_compat_l (real radius * real radius)) in Inside; [lra | apply Rle_0_sqr].
  - intros A. assert (Units : all_give (units (A := A) 0 (length e)) e e).
    { apply (units_correct e e 0 []). now rewrite app_nil_r. }
    apply sums_app; [now apply form_correct|]. revert Units. generalize (units (A := A) 0 (length e)).
    generalize e at 1 3. intros z rows Rows. clear -Rows. induction Rows as [|r v rows e Row _ IH].
    + simpl. lra.
    + cbn [map]. eapply sums_eq; [apply sums_product; eauto | simpl; lra].
Qed.
