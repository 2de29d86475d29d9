(** * The functions that a loop may use

    Each has a file in Each/. [sigma] and [in_domain] reduce to its textbook
    formula by plain conversion. *)

From Coq Require Import Reals.
From Certified Require Import Declaration.
From Certified Require Tanh Sat Softsign Logistic Relu Linear.
From Certified Require Softplus Elu Silu Gelu.
From Certified Require Sin Cos Tan Exp Log Sqrt Reciprocal Square Pi.

Inductive activation :=
  | Tanh | Sat | Softsign | Logistic | Relu | Linear | Softplus | Elu | Silu | Gelu
  | Sin | Cos | Tan | Exp | Log | Sqrt | Reciprocal | Square | Pi.

Scheme Equality for activation.

Definition function_of (a : activation) : Fn.t :=
  match a with
  | Tanh => Tanh.function
  | Sat => Sat.function
  | Softsign => Softsign.function
  | Logistic => Logistic.function
  | Relu => Relu.function
  | Linear => Linear.function
  | Softplus => Softplus.function
  | Elu => Elu.function
  | Silu => Silu.function
  | Gelu => Gelu.function
  | Sin => Sin.function
  | Cos => Cos.function
  | Tan => Tan.function
  | Exp => Exp.function
  | Log => Log.function
  | Sqrt => Sqrt.function
  | Reciprocal => Reciprocal.function
  | Square => Square.function
  | Pi => Pi.function
  end.

Definition sigma (a : activation) (y : R) : R := Fn.value (function_of a) y.
Definition in_domain (a : activation) (y : R) : Prop := Fn.domain (function_of a) y.
