(** * The processor's floats, with their rounding errors

    Defines the module [Fl]. Infinity and NaN spread through every operation
    here, so a finite result shows that all its inputs were finite. *)

From Coq Require Import ZArith Reals Lra Lia Floats.
From Coq Require Uint63.
From Flocq Require Import Core Relative Plus_error BinarySingleNaN.
From Flocq Require IEEE754.PrimFloat.
From Certified Require Import Rationals.
Import Flocq.IEEE754.PrimFloat.

Module Fl.
Local Notation float := Coq.Floats.PrimFloat.float.
Local Notation format := (generic_format radix2 (FLT_exp (-1074) 53)).
Local Existing Instance Hprec.
Local Existing Instance Hmax.

(** 0 for infinity and NaN. *)
Definition real (x : float) : R := B2R (Prim2B x).
Definition is_finite (x : float) : bool := (abs x <? infinity)%float.
Definition finite (x : float) : Prop := is_finite x = true.

Definition round : R -> R := Generic_fmt.round radix2 (FLT_exp (-1074) 53) ZnearestE.
Definition u : R := bpow radix2 (-53).
Definition eta : R := bpow radix2 (-1075).

Lemma finite_iff x : finite x <-> BinarySingleNaN.is_finite (Prim2B x) = true.
Proof.
  unfold finite, is_finite. rewrite ltb_equiv, abs_equiv, infinity_equiv, Prim2B_B2Prim.
  now destruct (Prim2B x).
Qed.

Lemma u_value : u = / 9007199254740992.
Proof. reflexivity. Qed.

Lemma eta_positive : 0 < eta.
Proof. apply bpow_gt_0. Qed.

(** ** Rounding to nearest *)

Local Instance precision_positive : Prec_gt_0 53 := eq_refl.

Lemma real_format x : format (real x).
Proof. exact (generic_format_B2R prec emax (Prim2B x)). Qed.

Lemma round_real x : round (real x) = real x.
Proof. apply round_generic; [typeclasses eauto | apply real_format]. Qed.

Lemma round_0 : round 0 = 0.
Proof. apply Generic_fmt.round_0. typeclasses eauto. Qed.

Lemma round_le a b : a <= b -> round a <= round b.
Proof. apply Generic_fmt.round_le; typeclasses eauto. Qed.

Lemma round_opp a : round (- a) = - round a.
Proof. apply round_NE_opp. Qed.

Lemma round_abs a : round (Rabs a) = Rabs (round a).
Proof. apply round_NE_abs. typeclasses eauto. Qed.

Lemma round_nonnegative a : 0 <= a -> 0 <= round a.
Proof. rewrite <- round_0 at 2. apply round_le. Qed.

Lemma round_error a : Rabs (round a - a) <= u * Rabs (round a) + eta.
Proof.
  assert (Half : Rabs (round a - a) <= / 2 * Ulp.ulp radix2 (FLT_exp (-1074) 53) (round a))
    by (apply error_le_half_ulp_round; typeclasses eauto).
  assert (Eta := eta_positive). assert (Size := Rabs_pos (round a)). rewrite u_value.
  destruct (Rlt_or_le (Rabs (round a)) (bpow radix2 (-1074 + 53))) as [Small|Large].
  - rewrite ulp_FLT_small in Half by (auto; typeclasses eauto).
    change (-1074)%Z with (1 + -1075)%Z in Half. rewrite bpow_plus in Half.
    change (bpow radix2 1) with 2 in Half. fold eta in Half. lra.
  - assert (Ulp : Ulp.ulp radix2 (FLT_exp (-1074) 53) (round a) <= Rabs (round a) * / 4503599627370496).
    { apply (ulp_FLT_le radix2 (-1074) 53). eapply Rle_trans; [|exact Large]. now apply bpow_le. }
    lra.
Qed.

(** A sum does not underflow. *)
Lemma sum_error a b : format a -> format b -> Rabs (round (a + b) - (a + b)) <= u * Rabs (round (a + b)).
Proof.
  intros A B.
  destruct (FLT_plus_error_N_round_ex radix2 (-1074) 53 (fun z => negb (Z.even z)) a b A B)
    as (e & Small & Sum).
  fold (round (a + b)) in Sum. revert Sum. generalize (round (a + b)). intros r ->.
  replace (r - r * (1 + e)) with (- e * r) by ring. rewrite Rabs_mult, Rabs_Ropp.
  apply Rmult_le_compat_r; [apply Rabs_pos|].
  change (u_ro radix2 53) with (/ 2 * / 4503599627370496) in Small. rewrite u_value. lra.
Qed.

(** ** The operations *)

Lemma overflows (z : binary_float prec emax) s :
  B2SF z = binary_overflow prec emax mode_NE s -> BinarySingleNaN.is_finite z = true -> False.
Proof. now destruct z. Qed.

Lemma add_correct x y : finite (x + y) ->
  finite x /\ finite y /\ real (x + y) = round (real x + real y).
Proof.
  unfold real. rewrite !finite_iff, add_equiv. generalize (Prim2B x) (Prim2B y). intros a b F.
  assert (BinarySingleNaN.is_finite a = true /\ BinarySingleNaN.is_finite b = true) as [A B]
    by now destruct a as [|[]| |], b as [|[]| |].
  repeat split; auto. generalize (Bplus_correct prec emax Hprec Hmax mode_NE a b A B).
  destruct Rlt_bool; intros [E _]; [exact E | destruct (overflows _ _ E F)].
Qed.

Lemma sub_correct x y : finite (x - y) ->
  finite x /\ finite y /\ real (x - y) = round (real x - real y).
Proof.
  unfold real. rewrite !finite_iff, sub_equiv. generalize (Prim2B x) (Prim2B y). intros a b F.
  assert (BinarySingleNaN.is_finite a = true /\ BinarySingleNaN.is_finite b = true) as [A B]
    by now destruct a as [|[]| |], b as [|[]| |].
  repeat split; auto. generalize (Bminus_correct prec emax Hprec Hmax mode_NE a b A B).
  destruct Rlt_bool; intros [E _]; [exact E | destruct (overflows _ _ E F)].
Qed.

Lemma mul_correct x y : finite (x * y) ->
  finite x /\ finite y /\ real (x * y) = round (real x * real y).
Proof.
  unfold real. rewrite !finite_iff, mul_equiv. generalize (Prim2B x) (Prim2B y). intros a b F.
  generalize (Bmult_correct prec emax Hprec Hmax mode_NE a b). destruct Rlt_bool.
  - intros (E & Both & _). rewrite F in Both. symmetry in Both. now apply andb_prop in Both.
  - intros E. destruct (overflows _ _ E F).
Qed.

Lemma add_error x y : finite (x + y) ->
  Rabs (real (x + y) - (real x + real y)) <= u * Rabs (real (x + y)).
Proof. intros (_ & _ & ->)%add_correct. apply sum_error; apply real_format. Qed.

Lemma sub_error x y : finite (x - y) ->
  Rabs (real (x - y) - (real x - real y)) <= u * Rabs (real (x - y)).
Proof.
  intros (_ & _ & ->)%sub_correct. apply sum_error; [|apply generic_format_opp]; apply real_format.
Qed.

Lemma mul_error x y : finite (x * y) ->
  Rabs (real (x * y) - real x * real y) <= u * Rabs (real (x * y)) + eta.
Proof. intros (_ & _ & ->)%mul_correct. apply round_error. Qed.

Lemma real_abs x : real (abs x) = Rabs (real x).
Proof. unfold real. now rewrite abs_equiv, B2R_Babs. Qed.

Lemma finite_abs x : finite (abs x) <-> finite x.
Proof. now rewrite !finite_iff, abs_equiv, is_finite_Babs. Qed.

Lemma real_opp x : real (- x) = - real x.
Proof. unfold real. now rewrite opp_equiv, B2R_Bopp. Qed.

Lemma finite_opp x : finite (- x) <-> finite x.
Proof. now rewrite !finite_iff, opp_equiv, is_finite_Bopp. Qed.

(** The value of a literal: [rewrite real_literal], then [vm_compute] its [Prim2SF]. *)
Lemma real_literal x : real x = SF2R radix2 (Prim2SF x).
Proof. apply B2R_SF2B. Qed.

Lemma real_0 : real 0 = 0.
Proof. now rewrite real_literal. Qed.

Lemma real_1 : real 1 = 1.
Proof.
  rewrite real_literal. change (Prim2SF 1) with (S754_finite false 4503599627370496 (-52)).
  unfold SF2R, F2R; simpl. lra.
Qed.

(** ** Comparisons *)

Lemma leb_spec x y : finite x -> finite y -> BoolSpec (real x <= real y) (real y < real x) (x <=? y)%float.
Proof.
  rewrite !finite_iff, leb_equiv. intros X Y. rewrite Bleb_correct by assumption. fold (real x) (real y).
  destruct (Rle_bool_spec (real x) (real y)); now constructor.
Qed.

Lemma ltb_spec x y : finite x -> finite y -> BoolSpec (real x < real y) (real y <= real x) (x <? y)%float.
Proof.
  rewrite !finite_iff, ltb_equiv. intros X Y. rewrite Bltb_correct by assumption. fold (real x) (real y).
  destruct (Rlt_bool_spec (real x) (real y)); now constructor.
Qed.

Lemma leb_correct x y : finite x -> finite y -> (x <=? y)%float = true -> real x <= real y.
Proof. intros X Y. now destruct (leb_spec x y X Y). Qed.

Lemma ltb_correct x y : finite x -> finite y -> (x <? y)%float = true -> real x < real y.
Proof. intros X Y. now destruct (ltb_spec x y X Y). Qed.

Lemma eqb_correct x y : finite y -> (x =? y)%float = true -> finite x /\ real x = real y.
Proof.
  unfold real. rewrite !finite_iff, eqb_equiv. generalize (Prim2B x) (Prim2B y). intros a b B E.
  assert (A : BinarySingleNaN.is_finite a = true) by now destruct a as [|[]| |], b.
  rewrite Beqb_correct in E by assumption. now destruct (Req_bool_spec (B2R a) (B2R b)).
Qed.

(** ** Rounding outward *)

(** The last term is there because the float after minus infinity is finite. *)
Definition up (x : float) : float := (next_up x + (x - x))%float.
Definition down (x : float) : float := (- up (- x))%float.

Lemma up_correct x : finite (up x) -> finite x /\ forall a, real x = round a -> a <= real (up x).
Proof.
  intros (Next & (X & _ & Nothing)%sub_correct & E)%add_correct. split; [exact X|]. intros a A.
  unfold up. rewrite E, Nothing. unfold Rminus. rewrite Rplus_opp_r, round_0, Rplus_0_r, round_real.
  rewrite finite_iff in X, Next. unfold real in *. rewrite next_up_equiv in *.
  generalize (Bsucc_correct prec emax Hprec Hmax _ X). destruct Rlt_bool.
  - intros [-> _]. rewrite A. apply (succ_round_ge_id radix2 (FLT_exp (-1074) 53)); typeclasses eauto.
  - intros Over. destruct (overflows _ false Over Next).
Qed.

Lemma down_correct x : finite (down x) -> finite x /\ forall a, real x = round a -> real (down x) <= a.
Proof.
  unfold down. rewrite finite_opp. intros [X Up]%up_correct. split; [now apply finite_opp|]. intros a A.
  rewrite real_opp in *. specialize (Up (- a)). rewrite round_opp, A in Up. specialize (Up eq_refl). lra.
Qed.

Lemma up_ge x : finite (up x) -> finite x /\ real x <= real (up x).
Proof. intros [X Up]%up_correct. auto using eq_sym, round_real. Qed.

Lemma down_le x : finite (down x) -> finite x /\ real (down x) <= real x.
Proof. intros [X Down]%down_correct. auto using eq_sym, round_real. Qed.

Lemma add_up x y : finite (up (x + y)) ->
  finite x /\ finite y /\ real x + real y <= real (up (x + y)).
Proof. intros [(X & Y & E)%add_correct Up]%up_correct. auto. Qed.

Lemma add_down x y : finite (down (x + y)) ->
  finite x /\ finite y /\ real (down (x + y)) <= real x + real y.
Proof. intros [(X & Y & E)%add_correct Down]%down_correct. auto. Qed.

Lemma sub_up x y : finite (up (x - y)) ->
  finite x /\ finite y /\ real x - real y <= real (up (x - y)).
Proof. intros [(X & Y & E)%sub_correct Up]%up_correct. auto. Qed.

Lemma sub_down x y : finite (down (x - y)) ->
  finite x /\ finite y /\ real (down (x - y)) <= real x - real y.
Proof. intros [(X & Y & E)%sub_correct Down]%down_correct. auto. Qed.

Lemma mul_up x y : finite (up (x * y)) ->
  finite x /\ finite y /\ real x * real y <= real (up (x * y)).
Proof. intros [(X & Y & E)%mul_correct Up]%up_correct. auto. Qed.

Lemma mul_down x y : finite (down (x * y)) ->
  finite x /\ finite y /\ real (down (x * y)) <= real x * real y.
Proof. intros [(X & Y & E)%mul_correct Down]%down_correct. auto. Qed.

(** ** To and from the rationals *)

Definition to_bigQ (x : float) : bigQ :=
  match Prim2SF x with
  | S754_finite s m e =>
    let m := BigZ.of_Z (if s then Zneg m else Zpos m) in
    let power p := BigN.shiftl BigN.one (BigN.of_pos p) in
    match e with
    | Z0 => BigQ.Qz m
    | Zpos p => BigQ.Qz (BigZ.mul m (BigZ.Pos (power p)))
    | Zneg p => BigQ.Qq m (power p)
    end
  | _ => Rat.zero
  end.

Lemma to_bigQ_correct x : Numbers.real (to_bigQ x) = real x.
Proof.
  rewrite real_literal. unfold to_bigQ. destruct (Prim2SF x) as [s|s| |s m e]; try apply real_zero.
  assert (Power : forall p, BigN.to_Z (BigN.shiftl BigN.one (BigN.of_pos p)) = Z.pow_pos 2 p).
  { intros p. rewrite BigN.spec_shiftl, BigN.spec_of_pos, BigN.spec_1. apply Z.shiftl_1_l. }
  unfold SF2R, F2R. cbn [Fnum Fexp]. replace (cond_Zopp s (Zpos m)) with (if s then Zneg m else Zpos m)
    by now destruct s.
  destruct e as [|p|p]; cbv zeta.
  - rewrite real_integer, BigZ.spec_of_Z. simpl bpow. lra.
  - rewrite real_integer, BigZ.spec_mul, BigZ.spec_of_Z, mult_IZR. cbn [BigZ.to_Z]. now rewrite Power.
  - now rewrite real_fraction, BigZ.spec_of_Z, Power.
Qed.

(** A float m and an exponent e with n close to m 2^e. *)
Definition leading (n : bigN) : float * Z :=
  let e := BigN.sub (BigN.log2 n) (BigN.of_pos 61) in
  (of_uint63 (Uint63.of_Z (BigN.to_Z (BigN.shiftr n e))), BigN.to_Z e).

(** Within three units of the last place. Nothing rests on it. *)
Definition near (q : bigQ) : float :=
  let (n, d) := match q with BigQ.Qz n => (n, BigN.one) | BigQ.Qq n d => (n, d) end in
  let quotient n := let (a, e) := leading n in let (b, f) := leading d in Z.ldexp (a / b) (e - f) in
  match n with BigZ.Pos n => quotient n | BigZ.Neg n => (- quotient n)%float end.

Fixpoint first_above (tries : nat) (q : bigQ) (x : float) : option float :=
  match tries with
  | O => None
  | S tries => if is_finite x && Rat.leb q (to_bigQ x) then Some x else first_above tries q (next_up x)
  end.

Definition above (q : bigQ) : option float := first_above 6 q (near q).
Definition below (q : bigQ) : option float := option_map opp (above (Rat.neg q)).

Lemma above_correct q x : above q = Some x -> finite x /\ Numbers.real q <= real x.
Proof.
  unfold above. generalize 6%nat (near q). intros tries.
  induction tries as [|tries IH]; intros y; [easy|]. cbn [first_above].
  destruct (is_finite y && _) eqn:Test; [|apply IH]. intros [= <-].
  apply andb_prop in Test as [Y Le%Rationals.leb_correct]. now rewrite to_bigQ_correct in Le.
Qed.

Lemma below_correct q x : below q = Some x -> finite x /\ real x <= Numbers.real q.
Proof.
  unfold below. destruct above as [y|] eqn:Above; [|easy]. intros [= <-].
  apply above_correct in Above as [Y Le]. rewrite finite_opp, real_opp, real_neg in *. split; [easy | lra].
Qed.
End Fl.
