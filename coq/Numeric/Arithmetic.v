(** * Two interval arithmetics

    [doubles] runs on the processor's floats; [bits p] has p bits of mantissa.
    Both come from the Interval library. *)

From Flocq Require Import Zaux Raux.
From Interval Require Import Xreal Basic Sig Interval Float Float_full.
From Interval Require Import Primitive_ops Specific_ops Specific_bigint.
From Certified Require Import Rationals.
From Certified Require Export Intervals.

Definition rational_of_float {beta} (f : Basic.float beta) : option bigQ :=
  match f with
  | Basic.Fnan => None
  | Basic.Fzero => Some Rat.zero
  | Basic.Float s m e =>
    let m := BigZ.of_Z (if s then Zneg m else Zpos m) in
    let power p := BigZ.pow_pos (BigZ.of_Z beta) p in
    Some match e with
    | Z0 => BigQ.Qz m
    | Zpos p => BigQ.Qz (BigZ.mul m (power p))
    | Zneg p => Rat.div (BigQ.Qz m) (BigQ.Qz (power p))
    end
  end.

Lemma rational_of_float_correct beta (f : Basic.float beta) q :
  rational_of_float f = Some q -> FtoX f = Xreal (real q).
Proof.
  destruct f as [| |s m e]; try easy; intros [= <-].
  - now rewrite real_zero.
  - unfold FtoX, FtoR. f_equal.
    destruct e; now rewrite ?real_div, !real_integer, ?BigZ.spec_mul,
      ?BigZ.spec_pow_pos, !BigZ.spec_of_Z.
Qed.

Module Instance (F : FloatOps with Definition sensible_format := true).
Module I := FloatIntervalFull F.

Section Precision.
Variable bits : BinNums.positive.

Definition encloses (a : I.type) (x : R) := contains (I.convert a) (Xreal x).

(** Encloses n / unit. *)
Definition in_units p (unit n : bigZ) :=
  I.add p (I.fromZ p (BigZ.to_Z (BigZ.div n unit))) (I.join (I.fromZ p 0) (I.fromZ p 1)).

(** Converting digits is slow, so those that the precision cannot hold are dropped first. *)
Definition of_rational p (q : bigQ) :=
  match q with
  | BigQ.Qz n => I.fromZ p (BigZ.to_Z n)
  | BigQ.Qq n d =>
    let spare := BigZ.sub (BigZ.log2 (BigZ.min (BigZ.abs n) (BigZ.Pos d)))
                          (BigZ.of_Z (Zpos bits + 3)) in
    let unit := if BigZ.ltb (BigZ.of_Z 16) spare then BigZ.shiftl BigZ.one spare else BigZ.zero in
    if BigZ.ltb BigZ.zero unit
    then I.div p (in_units p unit n) (in_units p unit (BigZ.Pos d))
    else I.div p (I.fromZ p (BigZ.to_Z n)) (I.fromZ p (BigN.to_Z d))
  end.

Definition lower_point a :=
  let l := I.lower a in if F.real l then I.bnd l l else I.nai.

Lemma quotient_correct p a b x y :
  encloses a x -> encloses b y -> encloses (I.div p a b) (x / y).
Proof.
  intros A B. generalize (I.div_correct p _ _ _ _ A B). unfold encloses; simpl.
  unfold Xdiv'. destruct is_zero; auto. now destruct I.convert.
Qed.

Lemma ln_correct p a x : encloses a x -> encloses (I.ln p a) (ln x).
Proof.
  intros A. generalize (I.ln_correct p _ _ A). unfold encloses; simpl.
  unfold Xln'. destruct is_positive; auto. now destruct I.convert.
Qed.

Lemma join_correct a b x y z :
  encloses a x -> encloses b z -> x <= y <= z -> encloses (I.join a b) y.
Proof.
  intros A B. apply (contains_connected (I.convert (I.join a b))); apply I.join_correct; auto.
Qed.

Lemma in_units_correct p unit n : (0 < BigZ.to_Z unit)%Z ->
  encloses (in_units p unit n) (IZR (BigZ.to_Z n) / IZR (BigZ.to_Z unit)).
Proof.
  unfold in_units. rewrite BigZ.spec_div. generalize (BigZ.to_Z n) (BigZ.to_Z unit). intros a u U.
  destruct (Z.mod_pos_bound a u U) as [Low%IZR_le High%IZR_lt]. apply IZR_lt in U as U'.
  assert (Rest : IZR (a mod u) / IZR u * IZR u = IZR (a mod u)) by (field; lra).
  replace (IZR a / IZR u) with (IZR (a / u) + IZR (a mod u) / IZR u).
  - apply (I.add_correct p _ _ (Xreal _) (Xreal _)); [apply I.fromZ_correct|].
    apply join_correct with 0 1; [apply I.fromZ_correct .. | nra].
  - rewrite (Z.div_mod a u) at 3 by lia. rewrite plus_IZR, mult_IZR. field. lra.
Qed.

Lemma of_rational_correct p q : encloses (of_rational p q) (real q).
Proof.
  destruct q as [n|n d]; [rewrite real_integer; apply I.fromZ_correct|].
  rewrite real_fraction. unfold of_rational. cbv zeta.
  set (unit := if BigZ.ltb (BigZ.of_Z 16) _ then _ else _). clearbody unit.
  destruct BigZ.ltb eqn:U; [|apply quotient_correct; apply I.fromZ_correct].
  rewrite BigZ.spec_ltb, Z.ltb_lt in U. change (0 < BigZ.to_Z unit)%Z in U.
  generalize (quotient_correct p _ _ _ _
    (in_units_correct p _ n U) (in_units_correct p _ (BigZ.Pos d) U)).
  change (BigZ.to_Z (BigZ.Pos d)) with (BigN.to_Z d). apply IZR_lt in U.
  replace (_ / _ / _) with (IZR (BigZ.to_Z n) / IZR (BigN.to_Z d)); auto.
  unfold Rdiv. rewrite Rinv_mult, Rinv_inv. generalize (/ IZR (BigN.to_Z d)). intros. field. lra.
Qed.

Lemma lower_below a x l : encloses a x -> F.toX (I.lower a) = Xreal l -> l <= x.
Proof.
  intros A. rewrite I.lower_correct by now exists x.
  unfold encloses in A. destruct (I.convert a); try easy.
  simpl. intros ->. apply A.
Qed.

Lemma lower_point_correct a x :
  encloses a x -> exists y, encloses (lower_point a) y /\ y <= x.
Proof.
  intros A. unfold lower_point, encloses. rewrite F.real_correct.
  destruct (F.toX (I.lower a)) as [|l] eqn:E.
  - exists x. rewrite I.nai_correct. simpl. lra.
  - exists l. split; [|eauto using lower_below].
    rewrite I.bnd_correct, E; [simpl; lra | apply I.valid_lb_real | apply I.valid_ub_real];
      now rewrite E.
Qed.

Definition make : arithmetic.
Proof.
  pose (p := F.PtoP bits).
  refine {| number := I.type; holds := encloses; embed := of_rational p;
    add := I.add p; mul := I.mul p; div := I.div p; neg := I.neg;
    exponential := I.exp p; lower_end := lower_point;
    lower_bound a := rational_of_float (F.toF (I.lower a));
    positive a := match I.sign_strict a with Xgt => true | _ => false end;
    logarithm := I.ln p; root := I.sqrt p; sine := I.sin p; cosine := I.cos p;
    half_turn _ := I.pi p; hull := I.join; precision := Zpos bits |}.
  - apply of_rational_correct.
  - intros a b x y. exact (I.add_correct p a b (Xreal x) (Xreal y)).
  - intros a b x y. exact (I.mul_correct p a b (Xreal x) (Xreal y)).
  - apply quotient_correct.
  - intros a x. exact (I.neg_correct a (Xreal x)).
  - intros a x. exact (I.exp_correct p a (Xreal x)).
  - apply ln_correct.
  - intros a x. exact (I.sqrt_correct p a (Xreal x)).
  - intros a x. exact (I.sin_correct p a (Xreal x)).
  - intros a x. exact (I.cos_correct p a (Xreal x)).
  - exact (I.pi_correct p).
  - exact join_correct.
  - exact lower_point_correct.
  - abstract (intros a x q A Q; apply rational_of_float_correct in Q;
      exact (lower_below a x _ A Q)).
  - abstract (intros a x A; generalize (I.sign_strict_correct a);
      destruct I.sign_strict; try easy; intros S _; apply (S _ A)).
Defined.
End Precision.
End Instance.

Module Doubles := Instance PrimitiveFloat.
Module BigFloat := SpecificFloat BigIntRadix2.
Module Big := Instance BigFloat.

Definition doubles := Doubles.make 53.
Definition bits := Big.make.

(** Finer than the Python checker's enclosures, so that ours lie within them. *)
Definition precise := bits 200.
