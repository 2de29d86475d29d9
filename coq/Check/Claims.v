(** * From a checker's answer to each word of the statement, for a graph *)

From Certified Require Export Convergence Checker Covers Energy.

Theorem box_proof E box ds :
  (require check_box E box ds as Box; Accepted) = Accepted -> covers_box E (real_box box).
Proof. intros [H _]%require_elim. exact (check_box_correct _ _ _ H). Qed.

Theorem ellipsoid_proof G E inner tau :
  (require check_ellipsoid G E inner tau as Inner_ellipsoid; Accepted) = Accepted ->
  covers_ellipsoid G E inner.
Proof. intros [H _]%require_elim. exact (check_ellipsoid_correct _ _ _ _ H). Qed.

(** The kernel runs the checker. If it fails, a second run names the condition.
    End the proof with [Defined]: [Qed] would run the checker again. *)
Ltac run_checker := first
  [ abstract (vm_cast_no_check (eq_refl Accepted))
  | lazymatch goal with |- ?run = _ => let v := eval vm_compute in run in fail 2 v end ].

Corollary convergence_exact start L E rate floor :
  stable_from start L E rate (real floor) -> Rat.is_zero floor = true ->
  forall x0, is_state L x0 -> start x0 -> converges L x0 (center E).
Proof. intros H Z%is_zero_correct. rewrite Z in H. exact (convergence _ _ _ _ H). Qed.

Ltac converge claim :=
  let stable := lazymatch type of claim with _ /\ _ => constr:(proj1 claim) | _ => claim end in
  intros; apply (convergence_exact _ _ _ _ _ stable); [now vm_compute | assumption | easy].

(** Leaves the computation to the kernel, which runs it once, at [Qed]. *)
Ltac run_test := vm_cast_no_check (eq_refl true).
