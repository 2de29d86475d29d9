(** * Interval arithmetic behind one record

    Arithmetic.v has the instances. A file that needs none of them builds
    without loading the Interval library. *)

From Certified Require Import Rationals.

Record arithmetic := {
  number : Type;
  holds : number -> R -> Prop;
  embed : bigQ -> number;
  add : number -> number -> number;
  mul : number -> number -> number;
  div : number -> number -> number;
  neg : number -> number;
  exponential : number -> number;
  logarithm : number -> number;
  root : number -> number;
  sine : number -> number;
  cosine : number -> number;
  half_turn : unit -> number;
  hull : number -> number -> number;
  (** The lower end, as a single point. *)
  lower_end : number -> number;
  lower_bound : number -> option bigQ;
  positive : number -> bool;
  precision : Z;

  embed_correct q : holds (embed q) (real q);
  add_correct a b x y : holds a x -> holds b y -> holds (add a b) (x + y);
  mul_correct a b x y : holds a x -> holds b y -> holds (mul a b) (x * y);
  div_correct a b x y : holds a x -> holds b y -> holds (div a b) (x / y);
  neg_correct a x : holds a x -> holds (neg a) (- x);
  exponential_correct a x : holds a x -> holds (exponential a) (exp x);
  logarithm_correct a x : holds a x -> holds (logarithm a) (ln x);
  root_correct a x : holds a x -> holds (root a) (sqrt x);
  sine_correct a x : holds a x -> holds (sine a) (sin x);
  cosine_correct a x : holds a x -> holds (cosine a) (cos x);
  half_turn_correct : holds (half_turn tt) PI;
  hull_correct a b x y z : holds a x -> holds b z -> x <= y <= z -> holds (hull a b) y;
  lower_end_correct a x : holds a x -> exists y, holds (lower_end a) y /\ y <= x;
  lower_bound_correct a x q : holds a x -> lower_bound a = Some q -> real q <= x;
  positive_correct a x : holds a x -> positive a = true -> 0 < x }.

Arguments holds {_}. Arguments add {_}. Arguments mul {_}. Arguments div {_}.
Arguments neg {_}. Arguments exponential {_}. Arguments lower_end {_}.
Arguments lower_bound {_}. Arguments positive {_}. Arguments logarithm {_}.
Arguments root {_}. Arguments sine {_}. Arguments cosine {_}. Arguments hull {_}.

Definition power_of_two (e : Z) : bigQ := BigQ.power Rat.two e.

Definition sub {A} (a b : number A) := add a (neg b).

Lemma sub_correct A (a b : number A) x y :
  holds a x -> holds b y -> holds (sub a b) (x - y).
Proof. intros. apply add_correct; auto using neg_correct. Qed.

Create HintDb holds.
#[export] Hint Resolve embed_correct add_correct sub_correct mul_correct
  div_correct neg_correct exponential_correct logarithm_correct root_correct
  sine_correct cosine_correct half_turn_correct : holds.
