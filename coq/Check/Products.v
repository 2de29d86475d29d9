(** * Condition 2 for a product

    a b - a0 b0 = (b0 + (1 - t) db) da + (a0 + t da) db, for any t. So each
    operand's slope lies in its sector if the two share the last term between them. *)

From Certified Require Export Bands Inequality.

Definition least_slope (s : sector) := Rat.min (sector_slope s) (Rat.sub (sector_slope s) (theta s)).
Definition most_slope (s : sector) := Rat.max (sector_slope s) (Rat.sub (sector_slope s) (theta s)).

Definition slope_in (s : sector) (k : R) :=
  knots s = [] /\ real (least_slope s) <= k <= real (most_slope s).

Lemma slope_obeys s k ms Hs e v : slope_in s k -> nonnegative ms = true ->
  obeys (real_split (sector_slope s, terms_of (theta s) (knots s) ms Hs)) e v (k * v).
Proof.
  intros (-> & Between) M%nonnegative_hd.
  destruct (fraction_of (real (theta s)) 1 (real (sector_slope s) - k)) as (t & T & K).
  { unfold least_slope, most_slope in Between. to_reals. revert Between. by_cases; lra. }
  simpl. unfold obeys, response.
  assert (0 <= t * (1 - t) * (v * v)) by (apply Rmult_le_pos; nra).
  replace k with (real (sector_slope s) - real (theta s) * t) by lra.
  destruct Rat.is_zero eqn:Z; to_reals; [exists [] | exists [t * v]]; simpl;
    rewrite ?Z; repeat split; nra.
Qed.

(** How far the enclosure b can move either way and stay among the sector's slopes. *)
Definition leeway (s : sector) (b : bounds) :=
  Rat.min (Rat.sub (fst b) (least_slope s)) (Rat.sub (most_slope s) (snd b)).

Definition has_slopes (s : sector) (b : bounds) :=
  match knots s with [] => Rat.leb Rat.zero (leeway s b) | _ => false end.

Lemma has_slopes_correct s b k0 dk : has_slopes s b = true -> within b k0 ->
  0 <= real (leeway s b) /\ (Rabs dk <= real (leeway s b) -> slope_in s (k0 + dk)).
Proof.
  unfold has_slopes, slope_in, within, leeway. destruct (knots s); [|easy].
  generalize (least_slope s) (most_slope s). intros least most H K. to_reals.
  rewrite Rabs_between. split; auto. revert H. by_cases; intros; split; auto; lra.
Qed.

Definition fits_in (reach : option bigQ) (room : bigQ) :=
  match reach with Some r => Rat.leb r room | None => false end.

Definition check_product (a0 b0 : bounds) (sa sb : sector) :=
  let room_a := leeway sa b0 in
  let room_b := leeway sb a0 in
  has_slopes sa b0 && has_slopes sb a0 &&
  (fits_in (ybar sa) room_b or_else fits_in (ybar sb) room_a or_else
   match ybar sa, ybar sb with
   | Some ra, Some rb => Rat.ltb Rat.zero ra && Rat.ltb Rat.zero rb &&
       Rat.leb (Rat.mul ra rb) (Rat.add (Rat.mul room_b rb) (Rat.mul room_a ra))
   | _, _ => false
   end).

Lemma shared_between da db ra rb room_a room_b : 0 < ra -> 0 < rb -> 0 <= room_a -> 0 <= room_b ->
  Rabs da <= ra -> Rabs db <= rb -> ra * rb <= room_b * rb + room_a * ra ->
  exists t, Rabs (t * da) <= room_b /\ Rabs ((1 - t) * db) <= room_a.
Proof.
  intros Ra Rb A B Da Db Enough. destruct (Rle_or_lt ra room_b).
  { exists 1. rewrite !Rabs_between in *. lra. }
  exists (room_b / ra). set (t := room_b / ra). assert (T : t * ra = room_b) by (unfold t; field; lra).
  assert (0 <= t <= 1) by nra. assert ((1 - t) * rb <= room_a) by (rewrite <- T in Enough; nra).
  rewrite !Rabs_mult, (Rabs_pos_eq t), (Rabs_pos_eq (1 - t)) by lra. split; nra.
Qed.

Theorem check_product_correct ba bb sa sb a0 b0 a b : check_product ba bb sa sb = true ->
  within ba a0 -> within bb b0 -> in_reach (ybar sa) (a - a0) -> in_reach (ybar sb) (b - b0) ->
  exists ka kb, slope_in sa ka /\ slope_in sb kb /\ a * b - a0 * b0 = ka * (a - a0) + kb * (b - b0).
Proof.
  intros [[Sa Sb]%andb_prop Shared]%andb_prop A0 B0 Da Db.
  pose proof (fun dk => has_slopes_correct _ _ _ dk Sa B0) as Ka.
  pose proof (fun dk => has_slopes_correct _ _ _ dk Sb A0) as Kb. clear Sa Sb.
  enough (exists t, Rabs (t * (a - a0)) <= real (leeway sb ba) /\
                    Rabs ((1 - t) * (b - b0)) <= real (leeway sa bb)) as (t & Tb & Ta).
  { do 2 eexists. split; [exact (proj2 (Ka _) Ta) | split; [exact (proj2 (Kb _) Tb) | lra]]. }
  destruct (Ka 0) as [Ra _], (Kb 0) as [Rb _]. clear Ka Kb. unfold in_reach, fits_in in *.
  apply or_else_elim in Shared as [H|[H|H]%or_else_elim].
  - destruct (ybar sa); [|easy]. exists 1. to_reals. rewrite !Rabs_between in *. lra.
  - destruct (ybar sb); [|easy]. exists 0. to_reals. rewrite !Rabs_between in *. lra.
  - destruct (ybar sa) as [ra|], (ybar sb) as [rb|]; try easy. to_reals.
    now apply shared_between with (real ra) (real rb).
Qed.
